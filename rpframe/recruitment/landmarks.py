"""The landmarks of a domed curve, and what they say of depensation."""

from typing import NamedTuple

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import BOUNDARY, OK, Bools, Floats, median_known
from rpframe.numerics.core.search import find_root
from rpframe.numerics.recruitment.curves import CURVES, Parameters
from rpframe.numerics.recruitment.curves.base import OVERSHOOT
from rpframe.numerics.recruitment.curves.log_linear import SailaLorda
from rpframe.recruitment.fit_table import FitTable
from rpframe.recruitment.wald import wald_terms
from rpframe.tables.arguments import By, amount, fraction
from rpframe.tables.errors import warn
from rpframe.tables.results import STATUSES, Results
from rpframe.tables.verb import verb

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
    level: float = 0.95,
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
    level
        The coverage of c's interval.
    by
        Extra key columns.

    Returns
    -------
    A row per fit. `potential_peak`, `recruits_peak`, `inflection_lower`, `inflection_upper`;
    `potential_half_max`, where recruits fall to half the peak; dR/dS as `slope_origin` and
    `slope`; `potential_surplus`, where recruits exceed the replacement line by most;
    `potential_med` and `recruits_med`, where the curve falls through that line.
    `depensatory` is true if c > 1 and the lower inflection lies above the smallest observed
    potential. That rule is no test: it often fires on a true Ricker curve. `c_low` and `c_high`
    are the Wald interval of a fitted Saila-Lorda curve's c, and `c_excludes_one` says whether
    the data rule out Ricker's c = 1; depensation is supported only if `c_low` is above 1.
    The `status` is the fit's; or `extrapolated` if the peak lies beyond the data, at over twice
    the largest recruitment; or `other_model`.

    Examples
    --------
    >>> curve = pl.DataFrame({"model": "saila_lorda", "a": [1], "b": [0.01], "c": [4]})
    >>> curve.rp.landmarks().select("potential_peak", "inflection_lower").row(0)
    (400.0, 200.0)
    """
    fraction("level", level)
    fits = FitTable(table, by, "landmarks")
    curve, (ours, fit) = SailaLorda(), _as_saila_lorda(fits)
    log_a, b, c, _ = fit
    usable = ~np.isnan(log_a)
    potential, recruits, most_recruits = _observed(fits)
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
    c_low, c_high = np.where(usable, _interval_of_c(fits, level), np.nan)
    top = curve.median(peak, fit)
    unseen = (fits.status == OK) & (top > OVERSHOOT * most_recruits)
    values = {
        "potential_peak": peak,
        "recruits_peak": top,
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
        "status": np.select(
            [~ours, unseen], ["other_model", "extrapolated"], STATUSES[fits.status]
        ),
        "c_low": c_low,
        "c_high": c_high,
        "c_excludes_one": np.where(np.isnan(c_low), np.nan, (c_low > 1) | (c_high < 1)),
    }
    columns = {**dict.fromkeys(_LANDMARKS, float), "depensatory": bool, "status": str}
    columns |= {"c_low": float, "c_high": float, "c_excludes_one": bool}
    results = Results(fits.groups, columns, ["slope_origin"])
    results.add(np.arange(fits.groups.count), values)
    return results.frame()


class _Observed(NamedTuple):
    """What each fit's pairs were like; NaN if they are not all there."""

    median_potential: Floats
    median_recruits: Floats
    most_recruits: Floats


def _observed(fits: FitTable) -> _Observed:
    found = np.full((4, fits.groups.count), np.nan)
    if not (fits.fitted and {"potential", "recruits", "residual"} <= set(fits.table.columns)):
        return _Observed(*found[1:])
    for block in fits.pairs.blocks():
        s, r = block.take(fits.series.potential), block.take(fits.series.recruits)
        found[:, block.ids] = s.min(axis=1), median_known(s), median_known(r), r.max(axis=1)
    cut = (fits.pairs.sizes != fits["n"]) | (found[0] != fits["potential_min"])
    if (cut := cut & (fits.status <= BOUNDARY)).any():
        where = fits.groups.some(cut)
        warn("rows", f"rows were dropped or changed after fitting {where}, so its medians are null")
    return _Observed(*np.where(cut, np.nan, found[1:]))


def _as_saila_lorda(fits: FitTable) -> tuple[Bools, Parameters]:
    """The fits whose curve is a case of Saila-Lorda's, and their parameters if they have any."""
    ours, c = np.zeros(fits.groups.count, bool), fits.parameters.c
    for name, curve in CURVES.items():
        if (power := curve.saila_lorda_power(c)) is not None:
            ours, c = ours | fits.of(name), np.where(fits.of(name), power, c)
    usable = ours & (fits.status <= BOUNDARY)
    return ours, Parameters(*np.where(usable, fits.parameters._replace(c=c), np.nan))


def _interval_of_c(fits: FitTable, level: float) -> Floats:
    ends = np.full((2, fits.groups.count), np.nan)
    for term in wald_terms(fits, level) if fits.fitted else ():
        if term.name == "c" and not term.is_covariate:
            ends[:, term.ids] = term.ends
    return ends
