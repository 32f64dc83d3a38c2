"""The `.rp` accessors. They only forward, so each signature and docstring is written once."""

import functools
from collections.abc import Callable
from typing import Any

import polars as pl

from rpframe import plots, verbs
from rpframe.biology import expressions as biology
from rpframe.potential import expressions as potential
from rpframe.recruitment import expressions as recruitment
from rpframe.reporting.report import report
from rpframe.reporting.summary import summary


class Accessor:
    """Holds the table or expression that a method passes on as the first argument."""

    def __init__(self, subject: pl.DataFrame | pl.LazyFrame | pl.Expr) -> None:
        self._subject = subject

    @classmethod
    def _forward(cls, *functions: Callable[..., Any]) -> None:
        for function in functions:
            setattr(cls, function.__name__, _method(function))


def _method(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def method(self: Accessor, /, *args: Any, **kwargs: Any) -> Any:
        return function(self._subject, *args, **kwargs)

    return method


class PlotAccessor(Accessor):
    """rpframe's charts. Each is also a typed function: `rp.plots.indices(df)`."""


class FrameAccessor(Accessor):
    """rpframe's verbs. Each is also a typed function: `df.rp.tep()` is `rp.tep(df)`."""

    @property
    def plot(self) -> PlotAccessor:
        """Altair charts of this table, such as `df.rp.plot.stock_recruit()`."""
        return PlotAccessor(self._subject)


class ExprAccessor(Accessor):
    """rpframe's expressions, for `select`, `group_by().agg` and `over`."""


FrameAccessor._forward(*(getattr(verbs, name) for name in verbs.NAMES), report, summary)
PlotAccessor._forward(*(getattr(plots, name) for name in plots.__all__))
ExprAccessor._forward(
    potential.ssb,
    potential.fsb,
    potential.tep,
    potential.replacement,
    recruitment.fit_sr,
    recruitment.cauchy_predict,
    biology.logistic,
    biology.knife_edge,
    biology.power_law,
    biology.von_bertalanffy,
    biology.relative_condition,
    biology.fulton_k,
    biology.cod_female_maturity,
    biology.cod_weight,
    biology.cod_length,
    biology.cod_fecundity,
    biology.plaice_fecundity,
    biology.january_weight,
)
