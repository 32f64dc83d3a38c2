"""Fit stock-recruit curves to every group of a year table."""

from typing import Literal

import numpy as np
import polars as pl

from rpframe.recruitment.fitter import Fitter
from rpframe.recruitment.models import MODELS, FitOptions, model_names
from rpframe.recruitment.record import fit_struct, has_field
from rpframe.recruitment.steepness import SteepnessArgument
from rpframe.tables.arguments import By, Names, names
from rpframe.tables.columns import floats, keys_of, listed
from rpframe.tables.errors import SchemaError, hinted
from rpframe.tables.verb import verb

__all__ = ["Fitter", "fit_sr", "without_fit"]

_DRIFT_COLUMNS = ("drift", "drift_se")
_MODEL_COLUMN = pl.Series("model", MODELS)


@verb
def fit_sr(
    table: pl.DataFrame,
    /,
    model: Names = "ricker",
    error: Literal["lognormal", "normal"] = "lognormal",
    *,
    changepoint: float | str | None = None,
    span: float | str | None = None,
    degree: int = 1,
    scale: float | str | None = None,
    below: Literal["origin", "hold"] = "origin",
    ar1: bool = False,
    covariates: Names | None = None,
    drift: bool = False,
    steepness: SteepnessArgument = None,
    by: By = None,
) -> pl.DataFrame:
    """Fit recruits to potential. The fit is the global optimum and needs no starting values.

    Year classes whose `recruits_estimated` is false are left out, and have no `residual`.

    Parameters
    ----------
    model
        One model or a list, whose rows are stacked: `ricker`, `beverton_holt`,
        `saila_lorda`, `hockey_stick`, `shepherd`, `deriso_schnute`, `cushing`, `mean`, `loess`,
        `cauchy`.
    error
        `lognormal` fits ln R, leaving out pairs with a zero; `normal` fits R.
    changepoint
        Fixes the hockey stick's `b`: a number, or a column with a value for each group.
    span, degree
        Loess's share of the points and its polynomial. A span that is None, or null in
        the column named, is chosen by AICc.
    scale
        The Cauchy kernel's scale, likewise; by default chosen by leave-one-out.
    below
        A smoother below the observed potentials: a line to the `origin`, or `hold` the
        lowest observed recruitment, which makes collapse impossible.
    ar1
        Fit first-order autocorrelation of the residuals too, by exact likelihood. It fades over
        missing years. If all pairs lie an even number of years apart, rho and −rho fit alike, and
        the positive one is reported.
    covariates
        Columns that act linearly on ln R. They are centred, so `a`, `b` and `c` describe
        the curve at their mean.
    drift
        Let ln a follow a random walk over the years (Peterman's method). `a` is then that of
        the last fitted year, which `predict`, reference points and projections use.
    steepness
        For `ricker` and `beverton_holt`: a value that fixes steepness, or `(centre, sd)` for a
        normal prior on the logit of its place between 0.2 and 1 (for Ricker, 20). Each may be a
        column. The table needs `spr0`, whose mean over the fitted years is used.
    by
        Extra key columns.

    Returns
    -------
    The year table with `model`, `fitted` (the median, also where `recruits` is null),
    `residual` (of ln R, or of R) and the struct `fit`, which `glance` spreads out. With
    `drift`, also `drift` (that year's ln a less the last fitted year's, which `fitted`
    includes) and `drift_se` (the standard error of that year's ln a, which widens in gaps and
    after the last pair). `glance` then has `drift_sd`, the standard deviation of a year's step;
    `drift_lr`, twice the gain in restricted log-likelihood over a constant curve; its p-value
    `drift_p`; and `drift_year`, the last with a pair. `rho` is null, as the noise is independent.

    Examples
    --------
    >>> pairs = pl.DataFrame({"potential": [10, 20, 30, 40], "recruits": [20, 40, 50, 50]})
    >>> pairs.rp.fit_sr("hockey_stick")["fitted"].round(6).to_list()
    [20.0, 40.0, 50.0, 50.0]
    """
    options = FitOptions(
        models=model_names(model),
        error=error,
        changepoint=changepoint,
        span=span,
        degree=degree,
        scale=scale,
        below=below,
        ar1=ar1,
        covariates=names(covariates),
        drift=drift,
        steepness=steepness,
    )
    fitter = Fitter(without_fit(table, by), by, options)
    series = fitter.series
    if drift and (clash := [name for name in _DRIFT_COLUMNS if name in series.table.columns]):
        fault = f"the table has a column {listed(clash)}, which drift=True would overwrite"
        raise SchemaError(hinted(fault, "drop or rename it"))
    replaces = not {"fitted", "residual"}.isdisjoint(series.table.columns)
    stacks = []
    for name in options.models:
        fields, fitted, columns = fitter.fit(name)
        residual = series.recruits / fitted if options.lognormal else series.recruits - fitted
        if options.lognormal:
            np.log(residual, out=residual)
            residual[series.potential == 0] = np.nan
        residual[~series.estimated] = np.nan
        added = [
            _MODEL_COLUMN.new_from_index(MODELS.index(name), len(fitted)),
            floats("fitted", fitted),
            floats("residual", residual),
            fit_struct(fields, series.groups.ids),
            *(floats(column, values) for column, values in columns.items()),
        ]
        stacks.append(series.table.with_columns(added) if replaces else series.table.hstack(added))
    return pl.concat(stacks) if len(stacks) > 1 else stacks[0]


def without_fit(table: pl.DataFrame, by: By) -> pl.DataFrame:
    """A fitted table's pairs once, however many models it stacks, without the fit's columns.

    The struct `fit` may have been dropped already, as it must be for a CSV file.
    """
    columns = table.columns
    if "model" not in columns and "fit" not in columns:
        return table
    drifted = has_field(table, "drift_sd") if "fit" in columns else "drift_se" in columns
    added = ["fit", *(_DRIFT_COLUMNS if drifted else ())]
    if "model" not in columns:
        return table.drop(added, strict=False)
    if "fit" not in columns and "fitted" not in columns:
        fault = 'the table has a column "model", which names the stock-recruit model in results'
        raise SchemaError(hinted(fault, "drop it, or rename it and pass its new name as by="))
    pair = ["year"] if "year" in columns else ["potential", "recruits"]
    place = [key for key in (*keys_of(table, by), *pair) if key != "model" and key in columns]
    if table["model"].n_unique() > 1:
        model = pl.col("model").cast(pl.String)
        table = table.filter(model.eq_missing(model.min().over(place or pl.lit(0))))
    return table.drop("model", "fitted", "residual", *added, strict=False)
