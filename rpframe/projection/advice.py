"""The reference points of an advice sheet, from three long-term simulations."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.simulation import outcomes
from rpframe.numerics.simulation.runs import Simulation
from rpframe.potential.averaging import Years
from rpframe.projection.advice_levels import EVEN_RISK, LOW_RISK, READ, Curves, simulated_curves
from rpframe.projection.ensemble import Ensemble, Ensembles, SharedArguments
from rpframe.projection.harvest_rule import HarvestRule, with_cutoff
from rpframe.projection.long_term import LongRun, f_levels
from rpframe.projection.stochastic_points import precautionary, status_of
from rpframe.reference.thresholds import (
    EXTRAPOLATION_UNUSABLE,
    EXTRAPOLATION_WARNED,
    Threshold,
    extrapolated,
    threshold,
)
from rpframe.stock.fishery import Fbar
from rpframe.stock.pairing import Fits
from rpframe.tables.arguments import By, Names, Numbers, amount
from rpframe.tables.errors import warn
from rpframe.tables.results import Results
from rpframe.tables.verb import KNOWN, Frame, verb
from rpframe.tables.vocabulary import FBAR_COLUMNS

_F_POINTS = ("f_lim", "f_msy_uncapped", "f_p05", "f_msy", "f_msy_lower", "f_msy_upper")
# The scatter between batches of draws is replayed so many times for the errors.
_REPLAYS = 32


@verb(reads=KNOWN)
def advice_points(
    table: pl.DataFrame,
    /,
    draws: Fits,
    limit: float | Frame,
    f: Numbers | None = None,
    years: Years = 3,
    fbar: Fbar = None,
    *,
    trigger: Threshold = None,
    cutoff: Threshold = None,
    f_cv: float = 0.212,
    f_phi: float = 0.423,
    sigma: float = 0.2,
    seed: int | None = None,
    potential_cv: float = 0.0,
    trim: float | None = 3,
    horizon: int = 200,
    keep: int = 50,
    selection_years: Years | None = None,
    resample: bool = True,
    runs: int = 1000,
    index: Names | None = None,
    lag: int | None = None,
    n_jobs: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Compute Blim, Bpa, Flim, Fmsy with its range, and Fp05, for each index.

    The steps are those of ICES benchmark scripts. That is no claim to meet the guidelines.

    Parameters
    ----------
    limit
        Blim: a number, or a table with `limit` for each index, as from `limits`.
    f
        The levels of F between which the points are read. By default those of `simulate`, with
        higher or finer ones where a stock needs them. Only those near a point are run.
    trigger
        MSY Btrigger; by default `limit_pa`.
    sigma
        The standard deviation of the logarithm of the assessed potential, which sets `limit_pa`.
    draws, years, fbar, cutoff, f_cv, f_phi, seed, potential_cv, trim, horizon, keep
        As in `simulate`, as are the rest.

    Returns
    -------
    A row per stock and index.

    - `limit_pa` (Bpa) is limit·exp(1.645·sigma).
    - `f_lim` gives a 50% risk of being below `limit`, with no error in F and no trigger.
    - `f_msy_uncapped` maximises the median catch, with error and no trigger. `potential_q05` is
      the 5% quantile of the potential at that F.
    - `f_p05` gives a 5% risk with error and the trigger. It caps `f_msy` and `f_msy_upper`.
    - `msy` is the median catch at `f_msy`, and `f_msy_lower` gives 95% of it.
    - `n_excluded` and `status` are as in `stochastic_points`, and `extrapolation` as in
      `reference_points`.
    - Each F has its Monte Carlo standard error, as `f_msy_se` and so on. More draws shrink it.

    Examples
    --------
    >>> herring = rp.datasets.herring()
    >>> draws = herring.rp.bootstrap("beverton_holt", 100, seed=1)
    >>> points = herring.rp.advice_points(draws, limit=2e5, seed=1)
    >>> round(points["limit_pa"][0]), points["f_msy"][0] <= points["f_p05"][0]
    (277916, True)
    """
    arguments = SharedArguments(
        years=years,
        fbar=fbar,
        f_cv=f_cv,
        f_phi=f_phi,
        seed=seed,
        horizon=horizon,
        runs=runs,
        selection_years=selection_years,
        resample=resample,
        lag=lag,
        by=by,
        index=index,
        keep=keep,
        potential_cv=potential_cv,
        trim=trim,
    )
    amount("sigma", sigma)
    if limit is None:
        raise ValueError("advice_points needs a limit (Blim), such as a row of .rp.limits()")
    ensembles = Ensembles(table, draws, "advice_points", arguments)
    groups, levels = ensembles.groups, f_levels(f)
    limits = threshold(groups, limit, "limit")
    safe = precautionary(limits, sigma)
    rule = with_cutoff(groups, safe, cutoff) if trigger is None else ensembles.rule(trigger, cutoff)
    triggers = rule.trigger
    if (lacking := np.isnan(limits)).any():
        warn(
            "no limit",
            f"the limit is null for {groups.some(lacking)}, so only Fmsy before its cap is known",
        )

    each = list(ensembles.each())
    steps = [
        [LongRun(ensemble, step, levels, limits[ensemble.group]) for step in _steps(ensemble, rule)]
        for ensemble in each
    ]
    curves = simulated_curves(ensembles, steps, f is not None, n_jobs)
    numbers = ("limit", "limit_pa", "trigger", *_F_POINTS, "msy", "potential_q05")
    columns = {**dict.fromkeys(numbers, float), "n_excluded": int, "status": str}
    columns |= dict.fromkeys((*(f"{name}_se" for name in _F_POINTS), *FBAR_COLUMNS), float)
    columns |= dict.fromkeys(["extrapolation", *["cutoff"] * (cutoff is not None)], float)
    results = Results(groups, columns)
    for ensemble, own in zip(each, curves, strict=True):
        group = ensemble.group
        ensembles.warn_of_units(ensemble, limit=limits, trigger=triggers)
        row = {"limit": limits[group], "limit_pa": safe[group], "trigger": triggers[group]}
        row |= dict(zip(FBAR_COLUMNS, ensemble.life.fbar[:, 0], strict=True))
        row |= {
            "n_excluded": ensemble.excluded,
            "status": "not_simulated",
            "cutoff": rule.cutoff[group],
        }
        if own.unmanaged and not np.isnan(own.unmanaged["catch_q50"]).any():
            row |= _row(own, ensemble)
            if row["extrapolation"] > EXTRAPOLATION_WARNED:
                warn("extrapolation", extrapolated(row["extrapolation"], groups.name(group)))
            if np.isnan(limits[group] + triggers[group]):
                row["status"] = "no_limit" if lacking[group] else "no_trigger"
        results.add([group], row)
    return ensembles.pairing.with_drift_year(results.frame())


def _steps(ensemble: Ensemble, rule: HarvestRule) -> list[Simulation | None]:
    """The three simulations."""
    if (simulation := ensemble.simulation) is None:
        return [None] * 3
    exact = replace(simulation, variation=replace(simulation.variation, f_cv=0.0))
    return [exact, simulation, ensemble.under(rule)]


def _points(curves: Curves, risk: Floats, catch: Floats, managed_risk: Floats) -> dict[str, float]:
    """The points, from the risk without error, the catch with it, and the risk with the trigger."""
    f = curves.unmanaged["f"]
    peak, msy, lower, upper = outcomes.yield_peak(f, catch)
    f_lim = outcomes.crossing(curves.exact["f"], risk, EVEN_RISK)
    f_p05 = outcomes.crossing(curves.managed.get("f", f), managed_risk, LOW_RISK)
    # A risk that stays low over the whole grid caps nothing on it. One that is never low, or is
    # unknown, leaves no F that can be advised.
    cap = np.inf if (managed_risk <= LOW_RISK).all() else f_p05
    rising = np.isnan(peak) and catch.argmax() > 0
    f_msy = np.minimum(np.inf if rising else peak, cap)
    if np.isnan(upper) and (rising or peak > 0):
        upper = np.inf
    if f_msy == cap and np.isfinite(cap):
        msy = float(np.interp(cap, f, catch))
        lower = outcomes.crossing(f, catch, 0.95 * msy)
    elif np.isnan(cap):
        msy = lower = np.nan
    levels = f_lim, peak, f_p05, f_msy, lower, np.minimum(upper, cap)
    return {k: v if np.isfinite(v) else np.nan for k, v in zip(_F_POINTS, levels, strict=True)} | {
        "msy": msy
    }


def _read_off(curves: Curves, prefix: str = "") -> list[Floats]:
    """What `_points` needs of the curves; with the prefix `batch_`, for each batch of draws."""
    unknown = np.full_like(curves.unmanaged[f"{prefix}risk"], np.nan)
    return [each.get(prefix + name, unknown) for each, name in zip(curves, READ, strict=True)]


def _row(curves: Curves, ensemble: Ensemble) -> dict[str, Any]:
    """The points with their errors, and their status."""
    whole, batches = _read_off(curves), _read_off(curves, "batch_")
    points = _points(curves, *whole)
    row: dict[str, Any] = {**points, "n_excluded": ensemble.excluded}
    for name in ("extrapolation", "potential_q05"):
        row[name] = np.interp(
            points["f_msy_uncapped"], curves.unmanaged["f"], curves.unmanaged[name]
        )
    f, settled = (np.concatenate([c[name] for c in curves if c]) for name in ("f", "settled"))
    row["status"] = status_of(
        row,
        f,
        settled == 0,
        boundary=ensemble.boundary,
        extrapolated=row["extrapolation"] > EXTRAPOLATION_UNUSABLE,
    )
    if (count := batches[0].shape[1]) > 1:
        # Each replay flips the sign of some batches' departures, as another sample might have.
        signs = np.random.default_rng(0).choice([-1, 1], (_REPLAYS, count)) / np.sqrt(
            count * (count - 1)
        )
        departures = [each - each.mean(axis=1, keepdims=True) for each in batches]
        replays = [
            _points(curves, *(w + d @ flips for w, d in zip(whole, departures, strict=True)))
            for flips in signs
        ]
        for name in _F_POINTS:
            values = np.array([replay[name] for replay in replays])
            if not np.isnan(points[name]) and np.isfinite(values).sum() > _REPLAYS / 2:
                row[f"{name}_se"] = np.hypot(
                    np.nanstd(values, ddof=1), _unresolved(curves.unmanaged["f"], points[name])
                )
    return row


def _unresolved(f: Floats, point: float) -> float:
    """The error of a peak that sits on a level of F, because too few lie near it for a curve."""
    on_level = np.isclose(f, point, rtol=1e-9, atol=0)
    return float(np.gradient(f)[on_level].sum()) / 12**0.5
