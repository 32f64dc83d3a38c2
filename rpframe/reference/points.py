"""Reference points for every stock, index and fit."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats, median_known
from rpframe.numerics.population.equilibrium import Equilibria
from rpframe.numerics.population.per_recruit import F_LIMIT, PerRecruit
from rpframe.potential.averaging import Years
from rpframe.potential.estimated import estimated_year_classes
from rpframe.reference.curves import equilibria
from rpframe.reference.thresholds import EXTRAPOLATION_UNUSABLE, EXTRAPOLATION_WARNED, extrapolated
from rpframe.stock.fishery import Fbar
from rpframe.stock.mean_life import NO_YIELD, REASONS
from rpframe.stock.pairing import Fits, FittedStocks, Pairing
from rpframe.stock.productivity import productivity_shift
from rpframe.tables.arguments import By, Names, Numbers, amounts, fraction, names, percent_label
from rpframe.tables.assessment import FACTS
from rpframe.tables.columns import keys_of
from rpframe.tables.errors import warn
from rpframe.tables.groups import Groups
from rpframe.tables.parallel import in_parts
from rpframe.tables.results import STATUSES, CodedText, Results
from rpframe.tables.verb import KNOWN, eager, verb
from rpframe.tables.vocabulary import ANALYSIS_KEYS, FBAR_COLUMNS, STOCK_KEYS

_WITH_FITS = (
    *("f_msy", "msy", "potential_msy", "biomass_msy", "recruits_msy", "spr_msy"),
    *("f_msy_lower", "f_msy_upper", "f_crash", "potential_virgin", "biomass_virgin", "steepness"),
)
_CLUES = ("unfished", "passed_over")
# Reasons for a note that leave the status as it is.
_REMARKS = ("msy_at_crash", "drifting", "short_period")
_NOTES = {
    **REASONS,
    "boundary": "the fit is at the edge of its domain, so its parameters are not to be trusted",
    "too_few": "there were too few pairs for a fit",
    "failed": "the fit failed, or its parameters are impossible",
    "unbounded": "the curve has no density dependence, so there is no finite equilibrium",
    "not_viable": "the stock dies out even without fishing",
    "not_reached": "a higher equilibrium yield is passed over, as a 500-year run does not reach it",
    "extrapolated": "the potential at MSY is over 100 times the largest observed",
    "extrapolated:less": (
        f"the potential at MSY is over {EXTRAPOLATION_UNUSABLE} times the largest observed"
    ),
    "drifting": "productivity drifts, and these points are for that of the fit's last year",
    "short_period": "fewer years were averaged than were asked for",
    "msy_at_crash": "Fmsy is the crash itself, from which a depleted stock does not recover",
    "no_yield": NO_YIELD,
    "no_biomass": "weight is missing at some age",
    "no_f_msy": f"equilibrium yield has no peak up to F = {F_LIMIT:g}",
    "no_f_msy_upper": f"yield stays above 95% of MSY up to F = {F_LIMIT:g}",
    "no_f_crash": f"the stock persists up to F = {F_LIMIT:g}",
    "no_f_max": f"yield per recruit has no peak up to F = {F_LIMIT:g}",
    "no_f_01": f"yield per recruit stays steep up to F = {F_LIMIT:g}",
    "no_f_med": "no F makes the median recruits per unit of potential a replacement",
}


@verb(reads=KNOWN)
def reference_points(
    table: pl.DataFrame,
    /,
    fits: Fits | None = None,
    years: Years = 3,
    fbar: Fbar = None,
    *,
    index: Names | None = None,
    spr: Numbers | None = None,
    yearly: bool = False,
    covariates: Mapping[str, float] | None = None,
    lag: int | None = None,
    n_jobs: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Compute equilibrium reference points for each fit or draw, in the index it was fitted to.

    Recruitment is the curve's median. Where a smoother or a depensatory curve allows several
    stable states, the one counts that a 500-year run from the last year's numbers reaches.

    Parameters
    ----------
    fits
        A fitted year table or a parameter table. `"table"` is the assessment's own curve, with the
        same steepness and R0 in any index. Without it, only the per-recruit points.
    years, fbar
        As in `per_recruit`.
    index
        The indices, when there are no fits or they have no column `index`; `ssb` by default, and
        for the assessment's curve its own index.
    spr
        Further shares of the unfished potential per recruit: 0.2 adds `f_spr20`.
    yearly
        Give a row for each `year`, from the window of `years` that ends there. A drifting fit then
        has that year's productivity, and otherwise its last year's.
    covariates
        The environment for a fit with covariates, as `{name: value}`. Any other is at its mean.
    n_jobs
        Workers among which stocks and draws are shared, as in joblib.
    lag, by
        As in `indices`.

    Returns
    -------
    A row per fit or draw. Given fits: `f_msy`, `msy`, `potential_msy`, `biomass_msy`,
    `recruits_msy`, `spr_msy` (as a share of `spr0`), `f_msy_lower` and `f_msy_upper` (which
    give 95% of MSY), `f_crash`, `potential_virgin`, `biomass_virgin`, `steepness`. Always:
    `spr0`, `f_max`, `f_01`, `f_spr30`, `f_spr35`, `f_spr40`, `f_med`, and the range that F
    refers to as `fbar_min` and `fbar_max`. Last, given fits, `extrapolation`: `potential_msy` over
    the largest observed potential. Above 3 it is warned of, and above 10 `status` says so too.
    Under `fbar="table"`, the table of a reader also gives `f_basis`, which is its F in words.

    A point that does not exist is null. `status` is the fit's own if that is not `ok`, and
    otherwise names what is missing, such as `no_f_max`; `note` gives every reason in words.

    Examples
    --------
    >>> cod = rp.datasets.cod()
    >>> points = cod.rp.reference_points(cod.rp.indices("ssb", "tep").rp.fit_sr(), fbar=(5, 10))
    >>> points.select("index", "status").rows()
    [('ssb', 'ok'), ('tep', 'ok')]
    """
    extra = [] if spr is None else [fraction("spr", float(x)) for x in amounts("spr", spr)]
    shares = {f"f_spr{percent_label(share)}": share for share in sorted([0.3, 0.35, 0.4, *extra])}
    if yearly and (isinstance(years, tuple | list) or years == "table"):
        raise ValueError(f'yearly=True moves a window of so many years, or "all", not {years!r}')
    if covariates is not None and fits is None:
        raise ValueError("covariates act through a fit, so they need fits")
    of_part = partial(
        _points,
        years=years,
        fbar=fbar,
        index=index,
        shares=shares,
        yearly=yearly,
        covariates=covariates,
        lag=lag,
        by=by,
    )
    tables = [table]
    if isinstance(fits, str):
        of_part = partial(of_part, fits=fits)
    elif fits is not None:
        tables.append(eager(fits, "fits"))
    keys = names([*STOCK_KEYS, *(k for k in names(by) if k not in ANALYSIS_KEYS), *ANALYSIS_KEYS])
    points = in_parts(of_part, tables, keys, n_jobs)
    if fits is not None:
        _warn_of_extrapolation(points, by)
    return points


def _points(
    table: pl.DataFrame,
    fits: Fits | None = None,
    *,
    years: Years,
    fbar: Fbar,
    index: Names | None,
    shares: dict[str, float],
    yearly: bool,
    covariates: Mapping[str, float] | None,
    lag: int | None,
    by: By,
) -> pl.DataFrame:
    needs = ["year"] if yearly else []
    pairing = Pairing(table, fits, "reference_points", index=index, lag=lag, by=by, needs=needs)
    numbers = (*(_WITH_FITS if pairing.fits else ()), "spr0", "f_max", "f_01", *shares, "f_med")
    columns = dict.fromkeys(needs, int) | dict.fromkeys((*numbers, *FBAR_COLUMNS), float)
    last: dict[str, type] = {"extrapolation": float} if pairing.fits else {}
    if fbar == "table" and FACTS in table.columns:
        last["f_basis"] = str
    results = Results(pairing.groups, {**columns, "status": str, "note": str, **last})
    shift = productivity_shift(pairing.fits, covariates) if pairing.fits else None
    for cases in pairing.with_lives(years, fbar, yearly=yearly, converts=True):
        life, stock = cases.life, cases.stock
        curves, problems = PerRecruit(life.schedule), life.problems[stock]
        values, unobserved = _per_recruit_points(cases, curves, shares)
        reasons = {}
        if pairing.fits is not None and shift is not None:
            values |= {name: np.full(len(stock), np.nan) for name in (*_WITH_FITS, *_CLUES)}
            shifted = replace(cases, recruitment=shift(cases))
            for places, points in equilibria(shifted, curves, Equilibria.points):
                for name, found in points.items():
                    values[name][places] = found
            own = STATUSES[pairing.fits.status[cases.fit]]
            reasons = {str(name): own == name for name in STATUSES[1:]}
            times = values["extrapolation"] = (
                values["potential_msy"] / cases.history.extent[1, stock]
            )
            reasons["extrapolated"] = times > 100
            reasons["extrapolated:less"] = (times > EXTRAPOLATION_UNUSABLE) & (times <= 100)
            reasons["drifting"] = (pairing.fits["drift_sd"][cases.fit] > 0) & (not yearly)
        if cases.until is not None:
            values["year"], count = cases.until[stock], life.years.biology.sum(axis=1)[stock]
            reasons["short_period"] = (count > 0) & (
                count < (years if isinstance(years, int) else 0)
            )
        reasons |= {name: problems == name for name in REASONS}
        reasons |= _absences(values, problems == "", np.isnan(curves.ypr[stock, 1]), unobserved)
        rates = [name for name in values if name.startswith("f_")]
        reported = life.reported(np.column_stack([values[name] for name in rates]), stock)
        values |= dict(zip(rates, reported.T, strict=True))
        values |= dict(zip(FBAR_COLUMNS, life.fbar[:, stock], strict=True))
        if "f_basis" in last:
            words = [life.scale.words(place) for place in range(len(life.cube.ids))]
            values["f_basis"] = CodedText(words, stock)
        results.add(cases.ids, values | _worded(reasons))
    rows = results.frame()
    return rows.sort(*pairing.groups.keys, "year", nulls_last=True) if yearly else rows


def _warn_of_extrapolation(points: pl.DataFrame, by: By) -> None:
    """Warn of fits whose MSY lies far beyond the data. Among draws, some always do."""
    times = points["extrapolation"].to_numpy()
    if not (times > EXTRAPOLATION_WARNED).any():
        return
    fits = Groups(points, [key for key in keys_of(points, by) if key not in ("iter", "draw")])
    far = 2 * fits.reduce(np.add, times > EXTRAPOLATION_WARNED) > fits.reduce(np.add, times >= 0)
    if far.any():
        usual = np.nanmedian(times[fits.rows(int(far.argmax()))])
        warn("extrapolation", extrapolated(usual, fits.some(far)))


def _per_recruit_points(
    cases: FittedStocks, curves: PerRecruit, shares: dict[str, float]
) -> tuple[dict[str, Any], Any]:
    """Each case's points that need no fit, and whether it has no pairs to give `f_med`."""
    potentials, recruits = cases.history.potential, cases.history.recruits
    pairs = (potentials > 0) & estimated_year_classes(cases.history.cube, cases.history.lag)
    rate = median_known(np.where(pairs, recruits / potentials, np.nan))
    spr0 = curves.spr[:, 0]
    targets = np.array([*(share * spr0 for share in shares.values()), 1 / rate])
    levels = curves.f_at_spr(targets.ravel(), np.tile(curves.stocks, len(targets)))
    points = {"spr0": spr0, "f_max": curves.f_max(), "f_01": curves.f_01()}
    points |= dict(zip((*shares, "f_med"), levels.reshape(targets.shape), strict=True))
    return {k: v[cases.stock] for k, v in points.items()}, np.isnan(rate)[cases.stock]


def _absences(
    values: dict[str, Floats], usable: Any, no_yield: Any, unobserved: Any
) -> dict[str, Any]:
    """Which points are missing for a reason of their own, rather than with the rest."""
    fished = usable & ~no_yield
    expected = {name: usable for name in values if name.startswith("f_spr")}
    expected |= {"f_max": fished, "f_01": fished, "f_med": usable & ~unobserved}
    reasons = {"no_yield": usable & no_yield}
    if "unfished" in values:
        unfished, viable = values["unfished"], ~np.isnan(values["potential_virgin"])
        reasons |= {
            "unbounded": usable & np.isinf(unfished),
            "not_viable": usable & (unfished == 0),
        }
        reasons["not_reached"] = values["passed_over"] > 1.001 * np.nan_to_num(values["msy"])
        reasons["msy_at_crash"] = values["f_msy"] > values["f_crash"] * (1 - 1e-6)
        reasons["no_biomass"] = viable & np.isnan(values["biomass_virgin"])
        expected |= {"f_msy": viable & fished, "f_crash": viable & usable}
        expected["f_msy_upper"] = ~np.isnan(values["f_msy"])
    return reasons | {f"no_{k}": due & np.isnan(values[k]) for k, due in expected.items()}


def _worded(reasons: dict[str, Any]) -> dict[str, Any]:
    """The status and the note of each case, from a mask for each reason."""
    masks = np.array(list(reasons.values())).T
    packed = np.packbits(masks, axis=1)
    keys = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}")[:, 0]
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    statuses, notes = [], []
    for mask in masks[firsts]:
        found = [name for name, holds in zip(reasons, mask, strict=True) if holds]
        named = [name.partition(":")[0] for name in found if name not in _REMARKS] or ["ok"]
        statuses.append(named[0] if named[0] in STATUSES else ", ".join(named))
        fallback = f"potential per recruit stays above that share up to F = {F_LIMIT:g}"
        notes.append("; ".join(dict.fromkeys(_NOTES.get(name, fallback) for name in found)) or None)
    return {"status": CodedText(statuses, kinds), "note": CodedText(notes, kinds)}
