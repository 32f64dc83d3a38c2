"""Limits (Blim and its kin) by the rules that need only potentials and recruits."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rpframe.numerics.core.arrays import BOUNDARY, Floats
from rpframe.numerics.recruitment.smoothers import SMOOTHERS, Smoother
from rpframe.potential.series import Series, year_table
from rpframe.recruitment.fit_sr import fit_sr, without_fit
from rpframe.recruitment.fit_table import FitTable
from rpframe.recruitment.inputs import pairs_only
from rpframe.recruitment.models import CHANGEPOINT_MODELS, FitOptions, model_names
from rpframe.recruitment.record import has_field
from rpframe.tables.arguments import By, Names, fraction, names
from rpframe.tables.columns import keys_of
from rpframe.tables.errors import choice, warn
from rpframe.tables.groups import Groups
from rpframe.tables.results import STATUSES, Results
from rpframe.tables.verb import KNOWN, verb

DEFAULT_RULES = ("changepoint", "half_max", "lowest")
RULES = (*DEFAULT_RULES, "large_year_class")
_LARGE = 0.75
# With fewer pairs than this, no year class can be called large.
_FEWEST_PAIRS = 5

# Each group's limit and status.
Limits = tuple[Floats, NDArray[np.str_]]


@verb(reads=KNOWN)
def limits(
    table: pl.DataFrame,
    /,
    rule: Names = DEFAULT_RULES,
    *,
    model: str | None = None,
    large: float = _LARGE,
    by: By = None,
) -> pl.DataFrame:
    """Set a limit on each index by the rules that need only potentials and recruits.

    Parameters
    ----------
    rule
        One or several of `changepoint` (of the table's hockey stick, or else a new one), `half_max`
        (the potential that gives half the most recruits, Morgan 2005), `lowest` (the lowest
        observed potential) and `large_year_class` (the lowest that gave a large year class). A
        new curve drifts if the table's fits do.
    model
        The curve for `half_max`. By default it is the table's own fit if it holds one model,
        and loess if it is not fitted.
    large
        The quantile of the observed recruits that a large year class reaches.
    by
        Extra key columns.

    Returns
    -------
    A row per group and `rule`: `limit` and `status`. A limit that the data do not show is null:
    its status is `boundary` if the fit's is, as for a changepoint at the edge of the
    observations, and `no_limit` if the curve has none. Two statuses mark a limit that is given
    but should not be used as it stands. `extrapolated` rests on the curve's form alone, as it or
    the maximum that it halves lies outside the observed potentials. `no_maximum` halves the last
    value of a smoother that is still rising, so it depends on where the series happens to stop.

    Examples
    --------
    >>> pairs = pl.DataFrame({"potential": [10, 20, 30, 40], "recruits": [20, 40, 50, 50]})
    >>> pairs.rp.limits(["changepoint", "lowest"])["limit"].round(6).to_list()
    [25.0, 10.0]
    """
    rules = sorted(names(rule))
    for name in rules or [""]:
        choice("rule", name, RULES)
    fraction("large", large)
    for argument, given, owner in (
        ("model", model is not None, "half_max"),
        ("large", large != _LARGE, "large_year_class"),
    ):
        if given and owner not in rules:
            warn(argument, f'{argument}= is not used: it applies only to the rule "{owner}"')
    table = year_table(table, by)
    needs = [] if rules == ["lowest"] else ["recruits"]
    series = Series(without_fit(table, by), by, "limits", needs)
    groups = series.groups
    lowest, highest = groups.extent(series.potential)
    results = Results(groups, {"rule": str, "limit": float, "status": str})
    for name in rules:
        if name == "changepoint":
            fits = FitTable(_sticks(table, groups.count, by), by, "limits")
            limit, status = _with_status(fits, fits["b"])
        elif name == "half_max":
            limit, status = _half_maximum(FitTable(_fitted(table, model, by), by, "limits"), series)
        elif name == "large_year_class":
            limit, status = _large_year_class(series, large)
        else:
            limit, status = lowest, np.where(np.isnan(lowest), "too_few", "ok")
        outside = (limit < lowest) | (limit > highest)
        status = np.where(outside, "extrapolated", status)
        results.add(np.arange(groups.count), {"rule": name, "limit": limit, "status": status})
    return results.frame()


def _with_status(fits: FitTable, limit: Floats) -> Limits:
    """A limit that was read off each fit, unless the fit cannot bear it."""
    # A Cauchy kernel at a limit of its scale is still an average of the observed recruits.
    broken = fits.status >= np.where(fits.of("cauchy"), BOUNDARY + 1, BOUNDARY)
    status = np.select([broken, np.isnan(limit)], [STATUSES[fits.status], "no_limit"], "ok")
    return np.where(broken, np.nan, limit), status


def _half_maximum(fits: FitTable, series: Series) -> Limits:
    forms = fits.recruitment
    half = forms.each(lambda curve, fit: curve.half_maximum(fit.b, fit.c), Smoother.half_maximum)
    limit, status = _with_status(fits, half)
    used = series.complete & series.estimated
    largest = series.groups.reduce(np.fmax, np.where(used, series.potential, np.nan))
    rising, unseen = np.zeros((2, len(limit)), bool)
    for form, rows in forms.parts():
        if isinstance(form, Smoother):
            rising[rows] = not form.levels_off()
        else:
            unseen[rows] = ~form.shows_maximum(forms.parameters.take(rows), largest[rows])
    flags = [status != "ok", rising, unseen]
    return limit, np.select(flags, [status, "no_maximum", "extrapolated"], "ok")


def _large_year_class(series: Series, large: float) -> Limits:
    pairs = series.pairs(lognormal=False)
    limit = np.full(pairs.count, np.nan)
    for block in pairs.blocks():
        s, r = block.take(series.potential), block.take(series.recruits)
        # Among equal year classes none is large, and a potential of 0 cannot have spawned one.
        reaches = r >= np.quantile(r, large, axis=1, keepdims=True)
        counts = reaches & (r > r.min(axis=1, keepdims=True)) & (s > 0)
        limit[block.ids] = np.fmin.reduce(np.where(counts, s, np.nan), axis=1)
    few = pairs.sizes < _FEWEST_PAIRS
    status = np.select([few, np.isnan(limit)], ["too_few", "no_limit"], "ok")
    return np.where(few, np.nan, limit), status


def _sticks(table: pl.DataFrame, count: int, by: By) -> pl.DataFrame:
    """A hockey stick for each of `count` groups: the table's own, if it has them all."""
    if {"fit", "model"} <= set(table.columns):
        own = table.filter(pl.col("model").cast(pl.String) == CHANGEPOINT_MODELS[0])
        if Groups(own, keys_of(own, by)).count == count:
            return own
    return _refitted(table, CHANGEPOINT_MODELS[0], by)


def _refitted(table: pl.DataFrame, model: str, by: By) -> pl.DataFrame:
    """Another curve through a table's pairs. It drifts if the table's own fits do.

    A change of productivity would otherwise pass for a bend. Other options are warned of.
    """
    drift = False
    if "fit" in table.columns and has_field(table, "drift_sd") and model not in SMOOTHERS:
        fit = table["fit"].struct
        steady = (
            fit.field("detail").struct.field("drift_sd").is_null() & fit.field("rss").is_not_null()
        )
        drift = not steady.any()
    options = FitOptions(model_names(model), drift=drift)
    return fit_sr(pairs_only(table, by, "limits", options), model, drift=drift, by=by)


def _fitted(table: pl.DataFrame, model: str | None, by: By) -> pl.DataFrame:
    """One fit for each group: the table's own if no model is named."""
    if model is not None or not {"fit", "model"} <= set(table.columns):
        return _refitted(table, model or "loess", by)
    others = [pl.col(key) for key in keys_of(table, by) if key != "model"] or [pl.lit(0)]
    if table.select((pl.col("model").n_unique().over(others) > 1).any()).item():
        raise ValueError('the table holds several models: filter to one for "half_max"')
    return table
