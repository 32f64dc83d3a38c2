"""Fitted curves at chosen potentials, with their bands."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats, Ints, slices
from rpframe.numerics.recruitment.curves import Curve
from rpframe.numerics.recruitment.smoothers import Smoother
from rpframe.recruitment.fit_table import FitTable
from rpframe.recruitment.wald import covariance_root, residual_df, t_value
from rpframe.tables.arguments import By, Numbers, fraction
from rpframe.tables.columns import listed, numbers, require
from rpframe.tables.errors import warn
from rpframe.tables.groups import Groups
from rpframe.tables.matching import rows_for
from rpframe.tables.results import STATUSES, Results
from rpframe.tables.verb import Frame, eager, verb

At: TypeAlias = Numbers | Frame

_BANDS = ("fitted", "std_error", "conf_low", "conf_high", "pred_low", "pred_high")


def targets(groups: Groups, at: At) -> tuple[Ints, Floats]:
    """The group and potential of each prediction: `at` for all, or a table's rows by their keys."""
    if not isinstance(at, pl.DataFrame | pl.LazyFrame):
        if isinstance(at, str):
            raise TypeError(f'at takes numbers, or a table with a column "potential", not "{at}"')
        if isinstance(at, Mapping):
            raise TypeError(f"at takes numbers, or a polars table, not the mapping {at!r}")
        values = np.array(list(at) if isinstance(at, Iterable) else [at], float)
        at = pl.DataFrame({"potential": values})
    table = eager(at, "at")
    require(table, ["potential"], "at")
    ids, rows = rows_for(groups, table, "at")
    return ids, numbers(table, "potential")[rows]


@verb
def predict(
    table: pl.DataFrame, /, at: At | None = None, level: float = 0.95, *, by: By = None
) -> pl.DataFrame:
    """Predict recruits from each fit, with confidence and prediction bands.

    `fitted` is the median, at the covariates' mean; under a lognormal error the mean is
    exp(sigma²/2) times it. A parameter table gives `fitted` without bands. A loess or Cauchy
    fit is refused if rows were dropped after fitting. A fit with drift predicts at the
    productivity of its last fitted year.

    Parameters
    ----------
    at
        Potentials; or a table with `potential` and keys, so that each index has its own.
        The default is 101 points from 0 to each fit's largest potential.
    level
        The bands' coverage.
    by
        Extra key columns.

    Returns
    -------
    The keys, `potential`, `fitted`, its `std_error` (of ln R under a lognormal error),
    `conf_low`, `conf_high`, `pred_low`, `pred_high` and the fit's `status`. A fit with drift
    adds `drift_year`, the year whose productivity was used.

    Examples
    --------
    >>> curve = pl.DataFrame({"model": ["beverton_holt"], "a": [100], "b": [10]})
    >>> curve.rp.predict([10, 90])["fitted"].round(6).to_list()
    [50.0, 90.0]
    """
    fraction("level", level)
    fits = FitTable(table, by, "predict", fitted=at is None)
    if at is None:
        require(table, ["potential"], "predict without at=")
        largest = fits.groups.reduce(np.fmax, numbers(table, "potential", fits.keys))
        grid = largest[:, None] * np.linspace(0, 1, 101)
        ids: Ints = np.repeat(np.arange(len(grid)), grid.shape[1])
        s = grid.ravel()
    else:
        ids, s = targets(fits.groups, at)
    columns_given = set(at.collect_schema()) if isinstance(at, Frame) else set()
    if fits.fitted and columns_given and (given := columns_given & set(fits.effects["term"])):
        terms = listed(sorted(given))
        warn("covariates", f"predictions are at the mean of {terms}, not at its values in at")

    drifts = "drift_year" in fits.rows.columns
    if "year" in columns_given and (fits["drift_sd"] > 0).any():
        warn("drift", "predictions are at the last year's productivity, not that of the year in at")

    bands = np.full((len(_BANDS), len(s)), np.nan)
    curves = _CurveBands(fits, level)
    for form, rows in fits.recruitment.take(ids).parts():
        places = np.arange(len(s))[rows]
        if isinstance(form, Smoother):
            bands[:, places] = _smoother_bands(form, s[places], level)
            continue
        for part in slices(len(places), 4):
            bands[:, places[part]] = curves(form, ids[places[part]], s[places[part]])
    columns = {"potential": float, **dict.fromkeys(_BANDS, float), "status": str}
    if drifts:
        columns["drift_year"] = int
    results = Results(fits.groups, columns)
    values = dict(zip(_BANDS, bands, strict=True))
    values["drift_year"] = fits["drift_year"][ids]
    results.add(ids, {"potential": s, **values, "status": STATUSES[fits.status][ids]})
    return results.frame()


def _reaches(error: Floats, deviation: Floats | float, t: Floats) -> Floats:
    """How far the four limits lie from the fitted value, on the scale of the error."""
    wide = np.hypot(error, deviation)
    return t * np.stack([-error, error, -wide, wide])


class _CurveBands:
    """Bands by the delta method, from the covariance stored with each fit."""

    def __init__(self, fits: FitTable, level: float) -> None:
        self.fits, self.root = fits, covariance_root(fits)
        df = residual_df(fits)
        self.deviation, self.t = np.sqrt(fits["rss"] / df), t_value(level, df)

    def __call__(self, curve: Curve, ids: Ints, s: Floats) -> Floats:
        parameters, lognormal = self.fits.parameters.take(ids), self.fits.lognormal[ids]
        fitted = curve.median(s, parameters)
        slopes = np.stack(curve.sensitivities(s, parameters), axis=1)
        spread = np.vecdot(self.root[ids, : slopes.shape[1]].mT, slopes[:, None, :])
        error = np.linalg.norm(spread, axis=1) * np.where(lognormal, 1, fitted)
        # No spawners give no recruits for certain, but a fit that has no bands gets none here.
        certain = np.where(np.isnan(self.t[ids]), np.nan, 0)
        error = np.where((s == 0) & curve.needs_spawners, certain, error)
        reaches = _reaches(error, self.deviation[ids], self.t[ids])
        limits = np.where(lognormal, fitted * np.exp(reaches), fitted + reaches)
        return np.vstack([fitted, error, limits])


def _smoother_bands(smoother: Smoother, s: Floats, level: float) -> Floats:
    deviation, df = smoother.deviation()
    smooth, spread = smoother.within(s)
    error = spread * deviation
    limits = smoother.extend(s, smooth + _reaches(error, deviation, t_value(level, df)))
    # A value held by assumption has no sampling error to report.
    assumed = smoother.hold & (s < smoother.s.min())
    return np.vstack([smoother.extend(s, smooth), np.where(assumed, np.nan, [error, *limits])])
