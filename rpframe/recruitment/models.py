"""The models that a user asks for by name, and the options that go with them."""

from dataclasses import dataclass, field

import numpy as np

from rpframe.numerics.recruitment.curves import ALIASES, CURVES
from rpframe.numerics.recruitment.smoothers import SMOOTHERS
from rpframe.recruitment.sizes import refuse_long
from rpframe.recruitment.steepness import SteepnessArgument, check_steepness
from rpframe.tables.arguments import Names, amount, names
from rpframe.tables.errors import choice
from rpframe.tables.groups import Groups

MODELS = (*CURVES, *SMOOTHERS)
CHANGEPOINT_MODELS = tuple(name for name, curve in CURVES.items() if curve.has_changepoint)
# A smoother keeps several arrays of this length squared.
MOST_SMOOTHED_PAIRS = 5000


def model_names(models: Names, allowed: tuple[str, ...] = MODELS) -> list[str]:
    """The models asked for, under their own names."""
    chosen = names([ALIASES.get(name, name) for name in names(models)])
    if not chosen:
        raise ValueError("no model was named")
    for name in chosen:
        choice("model", name, allowed)
    return chosen


def refuse_long_series(pairs: Groups, purpose: str) -> None:
    """Refuse a series that is too long for loess or the Cauchy kernel."""
    refuse_long(pairs, MOST_SMOOTHED_PAIRS, purpose)


def check_scale(scale: float | str | None) -> None:
    """A Cauchy scale is a number (0 and infinity are the two limits), a column or None."""
    if scale is not None and not isinstance(scale, str) and scale != np.inf:
        amount("scale", scale)


@dataclass(frozen=True)
class FitOptions:
    """The arguments of `fit_sr`, checked against the models."""

    models: list[str]
    error: str = "lognormal"
    changepoint: float | str | None = None
    span: float | str | None = None
    degree: int = 1
    scale: float | str | None = None
    below: str = "origin"
    ar1: bool = False
    covariates: list[str] = field(default_factory=list)
    drift: bool = False
    steepness: SteepnessArgument = None

    @property
    def lognormal(self) -> bool:
        """Whether the residuals are those of ln R."""
        return self.error == "lognormal"

    def __post_init__(self) -> None:
        choice("error", self.error, ("lognormal", "normal"))
        choice("degree", self.degree, (0, 1, 2))
        choice("below", self.below, ("origin", "hold"))
        choice("ar1", self.ar1, (False, True))
        choice("drift", self.drift, (False, True))
        check_scale(self.scale)
        check_steepness(self.steepness, self.models)
        if not isinstance(self.span, str | None) and not 0 < self.span <= 1:
            raise ValueError(f"span must lie above 0 and at most 1, not {self.span!r}")
        if not isinstance(self.changepoint, str | None) and not 0 < self.changepoint < np.inf:
            raise ValueError(f"changepoint must be a positive number, not {self.changepoint!r}")
        for option, given, owners in (
            ("changepoint", self.changepoint is not None, CHANGEPOINT_MODELS),
            ("span", self.span is not None, ("loess",)),
            ("degree", self.degree != 1, ("loess",)),
            ("scale", self.scale is not None, ("cauchy",)),
            ("below", self.below != "origin", SMOOTHERS),
        ):
            if given and not set(owners) & set(self.models):
                raise ValueError(f"{option} applies only to the model {' or '.join(owners)}")
        if (self.ar1 or self.covariates) and (
            not self.lognormal or set(SMOOTHERS) & set(self.models)
        ):
            raise ValueError("ar1 and covariates need a parametric curve and a lognormal error")
        if "recruits" in self.covariates:
            raise ValueError("recruits cannot be a covariate of themselves")
        for refused, reason in self._conflicts():
            if refused:
                raise ValueError(reason)

    def _conflicts(self) -> list[tuple[bool, str]]:
        steep = self.steepness is not None
        return [
            (
                self.drift and bool(set(SMOOTHERS) & set(self.models)),
                "drift needs a parametric curve: a smoother has no productivity a that could drift",
            ),
            (
                self.drift and not self.lognormal,
                "drift needs a lognormal error, as it is ln a that walks",
            ),
            (
                self.drift and self.ar1,
                "drift and ar1 cannot be combined: both explain runs of good and poor years, "
                "and one series cannot tell them apart",
            ),
            (
                self.drift and steep,
                "drift and steepness cannot be combined: steepness changes as productivity drifts",
            ),
            (
                steep and not self.lognormal,
                "steepness needs a lognormal error, under which its priors are stated",
            ),
        ]
