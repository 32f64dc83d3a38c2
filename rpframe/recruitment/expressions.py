"""Stock-recruit fits and Cauchy predictions as expressions on recruits."""

from typing import Literal

import numpy as np
import polars as pl

from rpframe.potential.estimated import ESTIMATED
from rpframe.recruitment import cauchy
from rpframe.recruitment.fit_sr import Fitter
from rpframe.recruitment.models import FitOptions, check_scale, model_names
from rpframe.recruitment.record import FIT, fit_struct
from rpframe.tables.expressions import Column, named, per_group


def fit_sr(
    recruits: pl.Expr,
    /,
    potential: Column = "potential",
    model: str = "ricker",
    error: Literal["lognormal", "normal"] = "lognormal",
    *,
    year: Column | None = None,
    changepoint: float | None = None,
    span: float | None = None,
    degree: int = 1,
    scale: float | None = None,
    below: Literal["origin", "hold"] = "origin",
    ar1: bool = False,
    estimated: Column | None = None,
) -> pl.Expr:
    """Fit one stock-recruit model to each group, giving the struct `fit` of the verb `fit_sr`.

    `potential` and `year` are names or expressions. Years give `rho`, and may not repeat
    within a group; by default the column `year` is used if there is one. So is the column
    `recruits_estimated`, or else `estimated`: where it is false, the year class is left out.

    Examples
    --------
    >>> pairs = pl.DataFrame({"potential": [10, 20, 30, 40], "recruits": [20, 40, 50, 50]})
    >>> fit = pl.col("recruits").rp.fit_sr(model="hockey_stick")
    >>> pairs.select(fit.struct.field("b").round(6)).item()
    25.0
    """
    if not isinstance(model, str):
        raise TypeError("the expression fits one model; the verb fit_sr takes a list")
    options = FitOptions(model_names(model), error, changepoint, span, degree, scale, below, ar1)

    def each_group(rows: pl.DataFrame) -> pl.Series:
        fitter = Fitter(rows, "group", options)
        return fit_struct(fitter.fit(options.models[0])[0], np.arange(fitter.pairs.count))

    others = {"potential": potential, "year": year, ESTIMATED: estimated}
    return named(per_group(each_group, FIT, recruits, "recruits", others), recruits, "fit")


def cauchy_predict(
    recruits: pl.Expr,
    /,
    potential: Column = "potential",
    scale: float | None = None,
    *,
    estimated: Column | None = None,
) -> pl.Expr:
    """Predict each row's recruits from the group's other rows: the verb's `cauchy_mean`.

    `estimated` is as in the expression `fit_sr`.

    Examples
    --------
    >>> pairs = pl.DataFrame({"potential": [1, 2, 3], "recruits": [10, 99, 30]})
    >>> pairs.select(pl.col("recruits").rp.cauchy_predict(scale=1).round(6))[1, 0]
    20.0
    """
    check_scale(scale)

    def each_group(rows: pl.DataFrame) -> pl.Series:
        predicted = cauchy.cauchy_predict(rows, scale, by="group")
        return predicted.group_by("group", maintain_order=True).agg("cauchy_mean")["cauchy_mean"]

    others = {"potential": potential, ESTIMATED: estimated}
    means = per_group(each_group, pl.List(pl.Float64), recruits, "recruits", others)
    return named(means.explode(empty_as_null=False, keep_nulls=False), recruits, "cauchy_mean")
