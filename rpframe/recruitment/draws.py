"""Uncertainty about a curve as a table of draws: from its posterior, or by bootstrap."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl

from rpframe.numerics.core.ar1 import autocorrelation
from rpframe.numerics.core.arrays import Floats, Ints, slices
from rpframe.numerics.recruitment import estimation
from rpframe.numerics.recruitment.bootstrap import Candidate, resample
from rpframe.numerics.recruitment.curves import CURVES, Parameters, SteepCurve
from rpframe.numerics.recruitment.posterior import Likelihood, Priors, sample, sample_steep
from rpframe.recruitment.fit_sr import Fitter
from rpframe.recruitment.inputs import pairs_only, warn_of_autocorrelation
from rpframe.recruitment.models import FitOptions, model_names
from rpframe.recruitment.record import reported
from rpframe.recruitment.sizes import MOST_DRAWS, refuse_many
from rpframe.recruitment.steepness import STEEP_CURVES, SteepnessArgument
from rpframe.tables.arguments import By, Names, amount, whole
from rpframe.tables.errors import choice, hinted, warn
from rpframe.tables.groups import Block, entropy
from rpframe.tables.results import STATUSES, CodedText, Results
from rpframe.tables.verb import KNOWN, verb

_COLUMNS = {
    "model": str,
    "draw": int,
    **dict.fromkeys(("a", "b", "c", "sigma", "rho"), float),
    "status": str,
    "n": int,
    **dict.fromkeys(("potential_min", "log_a", "power"), float),
}
_STEEPNESS = dict.fromkeys(("steepness", "r0", "spr0"), float)


class _BMax(NamedTuple):
    """The default upper bounds on b: from the potentials, and Cerviño's for thousand tonnes."""

    scaled: Callable[[Floats], float]
    cervino: float


# The curves that `posterior` takes.
_B_MAX = {
    "ricker": _BMax(lambda s: float(100 / s.mean()), 2.0),
    "beverton_holt": _BMax(lambda s: float(10 * s.max()), 1000.0),
}


@verb(reads=KNOWN)
def posterior(
    table: pl.DataFrame,
    /,
    model: Names = "ricker",
    draws: int = 1000,
    seed: int | None = None,
    *,
    priors: Literal["scaled", "cervino"] = "scaled",
    b_max: float | str | None = None,
    log_a: tuple[float, float] | None = None,
    tau: tuple[float, float] | None = None,
    ar1: bool = False,
    steepness: SteepnessArgument = None,
    by: By = None,
) -> pl.DataFrame:
    """Draw independently from the posterior of a Ricker or Beverton-Holt curve.

    Parameters
    ----------
    model
        `ricker`, `beverton_holt` or both. The error is lognormal.
    draws, seed
        How many draws for each group, and what makes them repeatable.
    priors
        `scaled` does not depend on units: ln a is flat, τ = 1/sigma² is Gamma(0.001, 0.001),
        and b is uniform up to 100/(mean potential) for Ricker or 10 times the largest
        potential for Beverton-Holt. `cervino` is ln a ~ N(0, precision 0.001),
        τ ~ Gamma(1, 0.1), and b up to 2 or 1000, which suits potential in thousand tonnes.
    b_max, log_a, tau
        Replace one prior: b's upper bound (a number or a column), ln a's (mean, precision),
        or τ's (shape, rate).
    ar1
        Let the residuals be AR(1), with rho uniform between −0.99 and 0.99. Without it,
        autocorrelated residuals make the draws too alike, and there is a warning.
    steepness
        A value or a prior (centre, sd), as in `fit_sr`. It takes the place of the priors on
        ln a and b. The prior on r0 is then flat in its logarithm, for unfished potentials
        from a hundredth to a hundred times the largest observed.
    by
        Extra key columns.

    Returns
    -------
    A parameter table with a row per `draw`. `sigma` is the standard deviation of the residuals,
    not of their innovations. `rho` is drawn with `ar1`, and is otherwise the autocorrelation of
    that draw's residuals. `dic` and its effective number of parameters `p_dic` describe the
    whole fit. The `status` is `boundary` if b or r0 presses on a bound of its prior, which then
    shapes the result. With `steepness` there are also `steepness`, `r0` and `spr0`.

    Examples
    --------
    >>> rp.datasets.cod().rp.posterior("ricker", draws=500, seed=1).height
    500
    """
    models = sorted(model_names(model, tuple(_B_MAX)))
    options = FitOptions(models, ar1=ar1, steepness=steepness)
    choice("priors", priors, ("scaled", "cervino"))
    cervino = priors == "cervino"
    if steepness is not None and (cervino or b_max is not None or log_a is not None):
        fault = 'steepness replaces the priors on ln a and b: log_a, b_max and priors="cervino"'
        raise ValueError(hinted(fault, "give one or the other"))
    log_a = _prior("log_a", log_a, (0.0, 0.001 if cervino else 0.0))
    tau = _prior("tau", tau, (1.0, 0.1) if cervino else (0.001, 0.001))
    for name, value in (("log_a's precision", log_a[1]), ("tau", tau[0]), ("tau", tau[1])):
        amount(name, value)
    if not np.isfinite(log_a[0]):
        raise ValueError(f"log_a's mean must be finite, not {log_a[0]!r}")
    drawing = _Drawing(table, by, options, "posterior", draws, seed, {"dic": float, "p_dic": float})
    assumed = drawing.fitter.steepness
    bounds = _bounds(drawing, b_max)
    if assumed is not None and any(STEEP_CURVES[m].is_flat(assumed.centre).any() for m in models):
        fault = "at a steepness of 1, b is 0 and recruitment is constant, so there is no curve"
        raise ValueError(hinted(fault, 'use 0.99, or .rp.bootstrap("mean")'))

    for group in drawing.pairs.each():
        s, r, years = drawing.data(group)
        for name in models:
            if len(s) < 3 + ar1 or not np.ptp(s):
                drawing.add(group, {"model": name, "status": "too_few"})
                continue
            if assumed is not None and np.isnan(assumed.spr0[group]):
                drawing.add(group, {"model": name, "status": "failed"})
                continue
            data, random = Likelihood(CURVES[name], s, r, years), drawing.random(group)
            if assumed is None:
                default = _B_MAX[name].cervino if cervino else _B_MAX[name].scaled(s)
                given = Priors(np.nan_to_num(bounds[group], nan=default), log_a, tau)
                drawn = sample(data, given, drawing.count, random)
            else:
                own = assumed.take(np.array(group))
                drawn = sample_steep(data, own, tau, drawing.count, random)
            parameters = Parameters(drawn.log_a, drawn.b, *np.full((2, drawing.count), np.nan))
            values = drawing.described(name, parameters, drawn.rho, group)
            values |= {"sigma": drawn.sigma, "dic": drawn.dic, "p_dic": drawn.effective_terms}
            odd = drawn.bounded or not np.ptp(r)
            drawing.add(group, {**values, "model": name, "status": "boundary" if odd else "ok"})
    return drawing.frame()


def _prior(name: str, given: Any, default: tuple[float, float]) -> tuple[float, float]:
    if given is None:
        return default
    if np.shape(given) != (2,):
        raise ValueError(f"{name} must be a pair of numbers, such as {default}, not {given!r}")
    return given[0], given[1]


def _bounds(drawing: "_Drawing", b_max: float | str | None) -> Floats:
    """Each group's upper bound on b; NaN where the default holds."""
    bounds = drawing.series.setting("b_max", b_max)
    if b_max is None:
        return bounds
    if ((bounds <= 0) | np.isinf(bounds)).any():
        raise ValueError(f"b_max must be positive and finite, not {b_max!r}")
    if (lacking := np.isnan(bounds)).any():
        warn("b_max", f"b_max is missing in {drawing.pairs.some(lacking)}, which gets the default")
    if len(drawing.fitter.options.models) > 1:
        warn(
            "b_max's units",
            "one b_max bounds both curves, but Beverton-Holt's b is a potential and Ricker's is "
            "one over a potential; draw each curve by itself",
        )
    return bounds


@verb(reads=KNOWN)
def bootstrap(
    table: pl.DataFrame,
    /,
    models: Names = ("ricker", "hockey_stick"),
    draws: int = 1000,
    seed: int | None = None,
    *,
    ar1: bool = False,
    changepoint: float | str | None = None,
    steepness: SteepnessArgument = None,
    by: By = None,
) -> pl.DataFrame:
    """Resample the pairs with replacement, and keep the best model of each resample.

    The best has the lowest AIC, so among curves with as many parameters it is the likeliest.
    But a curve with no finite equilibrium, such as a Ricker that bends upwards, never beats one
    that has. The error is lognormal. Indices with the same years get the same resamples.

    Parameters
    ----------
    models
        One parametric curve or several.
    draws, seed
        How many resamples for each group, and what makes them repeatable.
    ar1
        Keep the potentials, and resample the innovations of AR(1) residuals in place of the
        pairs. Without it, autocorrelated residuals make the draws too alike, and there is a
        warning.
    changepoint, steepness
        As in `fit_sr`. Each holds only the curves that have it, and any others are fitted
        freely. What is held still counts as a parameter in the AIC. A prior's centre is drawn
        afresh for each resample, so that the draws carry its uncertainty.
    by
        Extra key columns.

    Returns
    -------
    A parameter table with a row per `draw`, in that order. `sigma` is the standard deviation of
    the residuals, not of their innovations. With `ar1`, `rho` is the resample's estimate, less
    its bias. Otherwise it is the lag-1 autocorrelation of the draw's residuals on the original
    series, and needs `year`. With `steepness` there are also `steepness`, `r0` and `spr0`.

    Examples
    --------
    >>> draws = rp.datasets.cod().rp.bootstrap(["ricker", "mean"], draws=200, seed=1)
    >>> draws["model"].unique().to_list()
    ['ricker']
    """
    names = sorted(model_names(models, tuple(CURVES)))
    options = FitOptions(names, changepoint=changepoint, ar1=ar1, steepness=steepness)
    drawing = _Drawing(table, by, options, "bootstrap", draws, seed, {})
    originals: dict[int, list[estimation.Fit]] = defaultdict(list)
    if ar1:
        for block, fit in drawing.original_fits():
            for place, group in enumerate(block.ids.tolist()):
                originals[group].append(fit.take(slice(place, place + 1)))
    for group in drawing.pairs.each():
        s, r, years = drawing.data(group)
        if len(s) < 2:
            drawing.add(group, {"model": names[0], "status": "too_few"})
            continue
        candidates = [drawing.candidate(name, np.array([group])) for name in names]
        random = drawing.random(group)
        best = resample(candidates, s, r, years, originals[group], drawing.count, random)
        columns: dict[str, Any] = {"sigma": best.sigma}
        for place, name in enumerate(names):
            won = best.place == place
            values = drawing.described(name, best.parameters.take(won), best.rho[won], group)
            for column, value in values.items():
                columns.setdefault(column, np.full(drawing.count, np.nan))[won] = value
        words = {
            "model": CodedText(names, best.place),
            "status": CodedText(list(STATUSES), best.status),
        }
        drawing.add(group, columns | words)
    return drawing.frame()


class _Drawing:
    """What both verbs need of their table, and the draws made so far."""

    def __init__(
        self,
        table: pl.DataFrame,
        by: By,
        options: FitOptions,
        purpose: str,
        draws: int,
        seed: int | None,
        columns: dict[str, type],
    ) -> None:
        self.count, self._seed = whole("draws", draws, 1, MOST_DRAWS), entropy(seed)
        self.fitter = Fitter(pairs_only(table, by, purpose, options), by, options, purpose)
        self.series, self.pairs = self.fitter.series, self.fitter.pairs
        refuse_many(f"draws={self.count:,} for each group", self.count * self.pairs.count)
        steep = {} if options.steepness is None else _STEEPNESS
        self._results = Results(self.pairs, _COLUMNS | columns | steep)

    def data(self, group: int) -> tuple[Floats, Floats, Ints | None]:
        """A group's potentials and recruits, and its years if the residuals are AR(1)."""
        series, rows = self.series, self.pairs.rows(group)
        years = series.year[rows] if self.fitter.options.ar1 and series.year is not None else None
        return series.potential[rows], series.recruits[rows], years

    def random(self, group: int) -> np.random.Generator:
        """A group's random numbers, from their beginning."""
        return np.random.default_rng(self.pairs.seed(self._seed, group))

    def candidate(self, model: str, groups: Ints) -> Candidate:
        """A curve with these groups' changepoints or steepnesses, if it takes them."""
        curve, assumed = CURVES[model], self.fitter.steepness
        if self.fitter.options.changepoint is not None:
            curve = curve.with_changepoint(self.fitter.changepoint[groups])
        steep = assumed is not None and isinstance(curve, SteepCurve)
        return Candidate(curve, assumed.take(groups) if assumed and steep else None)

    def original_fits(self) -> Iterator[tuple[Block, estimation.Fit]]:
        """Each block of groups with its fit by each model in turn."""
        series, options = self.series, self.fitter.options
        for block in self.pairs.blocks():
            s, r = block.take(series.potential), block.take(series.recruits)
            years = block.take(series.year) if options.ar1 and series.year is not None else None
            for model in options.models:
                curve, assumed = self.candidate(model, block.ids)
                yield block, estimation.fit_curve(curve, s, r, ar1_years=years, steepness=assumed)

    def described(
        self, model: str, parameters: Parameters, rho: Floats, group: int
    ) -> dict[str, Any]:
        """Draws of one curve as columns. Without AR(1), `rho` is found from the residuals."""
        curve, assumed, (s, r, _) = CURVES[model], self.fitter.steepness, self.data(group)
        if not self.fitter.options.ar1:
            rho = np.full(len(rho), np.nan)
            if self.series.year is not None:
                years = self.series.year[self.pairs.rows(group)]
                for part in slices(len(rho), len(s)):
                    residuals = np.log(r) - curve.log_median(s, parameters.take(part).column)
                    rho[part] = autocorrelation(residuals, years)
        values = {**reported(parameters), "rho": rho, "n": len(s), "potential_min": s.min()}
        if assumed is not None and isinstance(curve, SteepCurve):
            spr0 = np.full(len(rho), assumed.spr0[group])
            values |= {"steepness": curve.steepness(parameters, spr0), "spr0": spr0}
            values["r0"] = curve.unfished_recruits(parameters, spr0)
        return values

    def add(self, group: int, values: dict[str, Any]) -> None:
        """Add a group's draws."""
        self._results.add(group, {"draw": np.arange(1, self.count + 1), **values})

    def frame(self) -> pl.DataFrame:
        """The draws, with a warning if they took autocorrelated years as independent."""
        series, options = self.series, self.fitter.options
        if series.year is not None and not options.ar1:
            # A curve that fits badly leaves runs of its own, so the lowest of the curves counts.
            rho = np.full(self.pairs.count, np.nan)
            for block, fit in self.original_fits():
                found = autocorrelation(fit.residuals, block.take(series.year))
                rho[block.ids] = np.fmin(rho[block.ids], found)
            warn_of_autocorrelation(self.pairs, rho, "the draws vary too little")
        return self._results.frame()
