"""What a fit implies: the landmarks of a domed curve, and limits that need only the series."""

import numpy as np
import polars as pl

from rpframe.numerics.arrays import BOUNDARY, Floats, median_known
from rpframe.numerics.curves import CURVES
from rpframe.numerics.search import find_root
from rpframe.potential.series import Series, year_table
from rpframe.recruitment.fit_sr import fit_sr, without_fit
from rpframe.recruitment.fit_table import FitTable
from rpframe.tables.arguments import By, Names, amount, names
from rpframe.tables.columns import keys_of
from rpframe.tables.errors import choice, warn
from rpframe.tables.groups import Groups
from rpframe.tables.results import STATUSES, Results
from rpframe.tables.verb import verb

RULES = ("changepoint", "half_max", "lowest")
_LIMIT_COLUMNS = {"rule": str, "limit": float, "status": str}
_LANDMARKS = (
    "potential_peak",
    "recruits_peak",
    "inflection_lower",
    "inflection_upper",
    "potential_half_max",
    "slope_origin",
    "slope",
    "replacement_slope",
    "potential_surplus",
    "potential_med",
    "recruits_med",
)


@verb
def landmarks(
    table: pl.DataFrame,
    /,
    *,
    at: float | None = None,
    replacement_slope: float | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Give the landmarks of Saila-Lorda and Ricker fits, and the verdict on depensation.

    This is Table 2 of Marshall et al. (2005). It takes a fitted table or a parameter table.

    Parameters
    ----------
    at
        The potential at which `slope` is taken; by default the median.
    replacement_slope
        Recruits per unit of potential on the replacement line; by default median recruits
        over median potential.
    by
        Extra key columns.

    Returns
    -------
    A row per fit. `potential_peak`, `recruits_peak`, `inflection_lower`, `inflection_upper`;
    `potential_half_max`, where recruits fall to half the peak; dR/dS as `slope_origin` and
    `slope`; `potential_surplus`, where recruits exceed the replacement line by most;
    `potential_med` and `recruits_med`, where the curve falls through that line.
    `depensatory` is true if c > 1 and the lower inflection lies above the smallest observed
    potential. Other models have the status `other_model`.

    Examples
    --------
    >>> curve = pl.DataFrame({"model": "saila_lorda", "a": [1], "b": [0.01], "c": [4]})
    >>> curve.rp.landmarks().select("potential_peak", "inflection_lower").row(0)
    (400.0, 200.0)
    """
    fits = FitTable(table, by, "landmarks")
    curve, ours = CURVES["saila_lorda"], fits.of("ricker", "saila_lorda")
    usable = ours & (fits.status <= BOUNDARY)
    log_a, b, c, power = (np.where(usable, values, np.nan) for values in fits.parameters)
    fit = fits.parameters._replace(
        log_a=log_a, b=b, c=np.where(fits.of("ricker"), 1, c), power=power
    )
    c = np.where(usable, fit.c, np.nan)
    potential, recruits = _medians(fits)
    line = recruits / potential
    if replacement_slope is not None:
        line = np.full_like(line, amount("replacement_slope", replacement_slope))

    def slope(s: Floats, rows: np.ndarray | slice = slice(None)) -> Floats:
        return curve.median(s, fit.take(rows)) * (c[rows] / s - b[rows])

    peak = curve.peak(b, c)
    lower = np.where((c > 1) & (b > 0), (c - np.sqrt(c)) / b, np.nan)
    steepest = np.log(np.where(c > 1, lower, peak * 1e-100))
    surplus = find_root(lambda x, i: slope(np.exp(x), i) - line[i], steepest, np.log(peak))
    crossing = curve.equilibrium(1 / line, fit)
    crossing = np.where(crossing > 0, crossing, np.nan)
    verdict = np.where(np.isnan(lower), 0, np.maximum(np.sign(lower - fits["potential_min"]), 0))
    values = {
        "potential_peak": peak,
        "recruits_peak": curve.median(peak, fit),
        "inflection_lower": lower,
        "inflection_upper": peak * (1 + c**-0.5),
        "potential_half_max": curve.half_maximum(b, c),
        "slope_origin": np.exp(log_a + np.select([c > 1, c < 1], [-np.inf, np.inf], 0)),
        "slope": slope(potential if at is None else np.full_like(line, amount("at", at))),
        "replacement_slope": line,
        "potential_surplus": np.where(np.isnan(crossing), np.nan, np.exp(surplus)),
        "potential_med": crossing,
        "recruits_med": line * crossing,
        "depensatory": np.where(usable, verdict, np.nan),
        "status": np.where(ours, STATUSES[fits.status], "other_model"),
    }
    columns = {**dict.fromkeys(_LANDMARKS, float), "depensatory": bool, "status": str}
    results = Results(fits.groups, columns, ["slope_origin"])
    results.add(np.arange(fits.groups.count), values)
    return results.frame()


def _medians(fits: FitTable) -> Floats:
    """The median potential and recruits of the pairs that were fitted, if they are all there."""
    medians = np.full((2, fits.groups.count), np.nan)
    if not (fits.fitted and {"potential", "recruits", "residual"} <= set(fits.table.columns)):
        return medians
    series = fits.series
    pairs = series.groups.where(fits.table["residual"].is_not_null().to_numpy())
    smallest = np.full(fits.groups.count, np.nan)
    for block in pairs.blocks():
        s, r = block.take(series.potential), block.take(series.recruits)
        medians[:, block.ids], smallest[block.ids] = (
            [median_known(s), median_known(r)],
            s.min(axis=1),
        )
    cut = (pairs.sizes != fits["n"]) | (smallest != fits["potential_min"])
    if (cut := cut & (fits.status <= BOUNDARY)).any():
        where = fits.groups.some(cut)
        warn("rows", f"rows were dropped or changed after fitting {where}, so its medians are null")
    return np.where(cut, np.nan, medians)


@verb
def limits(
    table: pl.DataFrame, /, rule: Names = RULES, *, model: str | None = None, by: By = None
) -> pl.DataFrame:
    """Set a limit on each index by the rules that need only potentials and recruits.

    Parameters
    ----------
    rule
        One or several of `changepoint` (of the table's hockey stick, or else a new one), `half_max`
        (the potential that gives half the most recruits, Morgan 2005) and `lowest` (the
        lowest observed potential).
    model
        The curve for `half_max`. By default it is the table's own fit if it holds one model,
        and loess if it is not fitted.
    by
        Extra key columns.

    Returns
    -------
    A row per group and `rule`: `limit` and `status`. A limit that the data do not show, such
    as a changepoint at the edge of the observations, is null with the status `boundary`;
    one that the curve lacks has `no_limit`. `extrapolated` marks a limit outside the
    observed potentials, which rests on the curve's form alone.

    Examples
    --------
    >>> pairs = pl.DataFrame({"potential": [10, 20, 30, 40], "recruits": [20, 40, 50, 50]})
    >>> pairs.rp.limits(["changepoint", "lowest"])["limit"].round(6).to_list()
    [25.0, 10.0]
    """
    rules = sorted(names(rule))
    for name in rules or [""]:
        choice("rule", name, RULES)
    table = year_table(table, by)
    series = Series(without_fit(table, by), by, "limits", ["recruits"] * (rules != ["lowest"]))
    groups = series.groups
    lowest, highest = groups.extent(series.potential)
    results = Results(groups, _LIMIT_COLUMNS)
    for name in rules:
        limit, status = lowest, np.where(np.isnan(lowest), "too_few", "ok")
        if name != "lowest":
            fitted = (
                _sticks(table, groups.count, by)
                if name == "changepoint"
                else _fitted(table, model, by)
            )
            fits = FitTable(fitted, by, "limits")
            limit = fits["b"] if name == "changepoint" else _half_maximum(fits)
            broken = fits.status >= np.where(fits.of("cauchy"), BOUNDARY + 1, BOUNDARY)
            limit = np.where(broken, np.nan, limit)
            status = np.select(
                [broken, np.isnan(limit), (limit < lowest) | (limit > highest)],
                [STATUSES[fits.status], "no_limit", "extrapolated"],
                "ok",
            )
        results.add(np.arange(groups.count), {"rule": name, "limit": limit, "status": status})
    return results.frame()


def _sticks(table: pl.DataFrame, count: int, by: By) -> pl.DataFrame:
    """A hockey stick for each of `count` groups: the table's own, if it has them all."""
    if {"fit", "model"} <= set(table.columns):
        own = table.filter(pl.col("model") == "hockey_stick")
        if Groups(own, keys_of(own, by)).count == count:
            return own
    return fit_sr(table, "hockey_stick", by=by)


def _fitted(table: pl.DataFrame, model: str | None, by: By) -> pl.DataFrame:
    """One fit for each group: the table's own if no model is named."""
    if model is not None or not {"fit", "model"} <= set(table.columns):
        return fit_sr(table, model or "loess", by=by)
    others = [pl.col(key) for key in keys_of(table, by) if key != "model"] or [pl.lit(0)]
    if table.select((pl.col("model").n_unique().over(others) > 1).any()).item():
        raise ValueError('the table holds several models: filter to one for "half_max"')
    return table


def _half_maximum(fits: FitTable) -> Floats:
    return fits.recruitment.each(
        lambda curve, fit: curve.half_maximum(fit.b, fit.c), lambda smooth: smooth.half_maximum()
    )
