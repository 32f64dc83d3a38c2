"""Long-term stochastic simulation, and the points that follow from it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from rpframe.numerics import outcomes
from rpframe.numerics.arrays import Bools, Floats, slices
from rpframe.numerics.simulation import Simulation
from rpframe.potential.averaging import Years
from rpframe.projection.ensemble import Ensemble, Ensembles, SharedArguments
from rpframe.reference.fishery import Fbar
from rpframe.reference.thresholds import UNUSABLE, Threshold, threshold
from rpframe.tables.arguments import By, Numbers, amount, amounts, quantile_labels
from rpframe.tables.columns import duplicate_error, keys_of, numbers, require
from rpframe.tables.errors import warn
from rpframe.tables.groups import Groups
from rpframe.tables.parallel import in_parallel, workers
from rpframe.tables.results import Results
from rpframe.tables.verb import Frame, verb

# Levels of F in one task, and the values that a task may keep.
_LEVELS, _KEPT = 20, 2**24
# Levels times draws times years of one ensemble: about a quarter of an hour.
_MOST_STEPS = 40_000_000_000
# The potential must drift by less than this share of its level for a run to have settled.
_DRIFT = 0.03
# The usual standard deviation of the logarithm of an assessed potential.
ASSESSMENT_SIGMA = 0.2
_ABOUT_THE_RUNS = ("settled", "n_excluded", "extrapolated", "boundary")
MEDIAN = {"q50": 0.5}


def f_levels(f: Numbers | None) -> Floats:
    """The levels asked for, or 0 to 1.5 in steps of 0.025."""
    return np.arange(61) / 40 if f is None else amounts("f", f)


@verb
def simulate(
    table: pl.DataFrame,
    /,
    draws: Frame,
    f: Numbers | None = None,
    years: Years = 3,
    fbar: Fbar = None,
    f_cv: float = 0.0,
    f_phi: float = 0.0,
    limit: Threshold = None,
    trigger: Threshold = None,
    seed: int | None = None,
    *,
    potential_cv: float = 0.0,
    trim: float | None = 3,
    horizon: int = 200,
    keep: int = 50,
    quantiles: Numbers = (0.05, 0.5, 0.95),
    selection_years: Years | None = None,
    resample: bool = True,
    runs: int = 1000,
    index: str | None = None,
    lag: int | None = None,
    n_jobs: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Simulate the long term at each target F, with a run for each draw of the curve.

    Each year takes its biology from one of the chosen years, and its selection pattern from
    another. Recruits vary lognormally about the curve's median with each draw's `sigma` and
    `rho`. The same random numbers serve every F and every index. A drifting fit is held at its last
    year's productivity, since a random walk has no long term.

    Parameters
    ----------
    draws
        A parameter table with `sigma`, or a fitted year table. A bootstrap's models are pooled.
        A fit with no `draw` is run `runs` times.
    f
        Target fishing mortalities; by default 0 to 1.5 in steps of 0.025.
    years, fbar, index, lag, by
        As in `reference_points`.
    f_cv, f_phi
        The error in realised F: ln F follows an AR(1) process with coefficient `f_phi` and
        shocks of standard deviation `f_cv`.
    limit
        A number, a table with `limit`, or reference points (30% of `potential_msy`).
    trigger
        Below this potential, F is cut in proportion. A number, or a table with `trigger` or
        `limit_pa`.
    seed
        Makes the result repeatable, whatever `n_jobs`.
    potential_cv
        The error of the assessment: the trigger sees the potential times exp(N(0, cv²)), afresh
        each year.
    trim
        Recruitment deviations are cut at so many sigmas; None leaves them whole.
    horizon, keep
        The years run, and how many of the last are summarised.
    quantiles
        Levels to report. The median always is.
    selection_years
        The years of the selection pattern and landed share, if not `years`.
    resample
        If false, the years' means are used throughout.
    n_jobs
        Workers, as in joblib, whose `parallel_config` chooses the backend.

    Returns
    -------
    A row per stock, index, model and `f`. Over draws and kept years: the mean and quantiles of
    potential, recruits and catch (`catch_mean`, `catch_q50`, ...), and the `risk` of being
    below `limit`. `n_draws` were used; `n_excluded` had no fit or no finite equilibrium.
    `settled` is false where the potential was still drifting. `extrapolated` marks a median
    potential over 10 times the largest observed, and `boundary` a fit at the edge of its domain.

    Examples
    --------
    >>> herring = rp.datasets.herring()
    >>> draws = herring.rp.bootstrap("beverton_holt", 100, seed=1)
    >>> herring.rp.simulate(draws, [0, 2], limit=2e5, seed=1)["risk"].round(1).to_list()
    [0.0, 1.0]
    """
    ensembles = Ensembles(table, draws, "simulate", SharedArguments.among(locals()))
    levels, labels = f_levels(f), quantile_labels([0.5, *amounts("quantiles", quantiles)])
    limits, triggers = threshold(ensembles.groups, limit, "limit"), ensembles.triggers(trigger)
    each = list(ensembles.each(fished=bool(levels.any())))
    return simulated(ensembles, each, levels, limits, triggers, labels, n_jobs)


def simulated(
    ensembles: Ensembles,
    each: Sequence[Ensemble],
    f: Floats,
    limits: Floats,
    triggers: Floats,
    quantiles: Mapping[str, float],
    n_jobs: int | None,
) -> pl.DataFrame:
    """The table of `simulate`."""
    columns: dict[str, type] = dict.fromkeys(("f", *outcomes.columns(quantiles)), float)
    columns |= dict.fromkeys(("risk", "limit", "trigger"), float)
    columns |= {"n_draws": int, "n_excluded": int, "settled": bool}
    results = Results(ensembles.groups, columns | {"extrapolated": bool, "boundary": bool})
    runs = []
    for ensemble in each:
        ensembles.doubt_units(ensemble, limit=limits, trigger=triggers)
        runs.append(
            LongRun(ensemble, ensemble.under(triggers[ensemble.group]), f, limits[ensemble.group])
        )
    for run, values in zip(runs, long_term(ensembles, runs, quantiles, n_jobs), strict=True):
        ensemble = run.ensemble
        about: dict[str, Any] = {
            "f": f,
            "limit": run.limit,
            "trigger": triggers[ensemble.group] or np.nan,
        }
        about |= {
            "n_draws": ensemble.draws if run.simulation else 0,
            "n_excluded": ensemble.excluded,
        }
        about["extrapolated"] = values.get("extrapolation", 0) > UNUSABLE
        results.add(ensemble.group, about | values | {"boundary": ensemble.boundary})
    return results.frame()


class LongRun(NamedTuple):
    """An ensemble's simulation, if it has one, at some levels of F and against a limit."""

    ensemble: Ensemble
    simulation: Simulation | None
    f: Floats
    limit: float


def long_term(
    ensembles: Ensembles,
    runs: Sequence[LongRun],
    quantiles: Mapping[str, float],
    n_jobs: int | None,
    batches: int = 0,
) -> list[dict[str, Floats]]:
    """The outcomes of each run, by F.

    They are those of `outcomes.long_term`, with `settled` and `extrapolation`; none
    where there is no simulation.
    """
    keep, horizon = int(ensembles.arguments.keep), ensembles.arguments.horizon
    threads = pl.thread_pool_size() if workers(n_jobs) == 1 else 1
    tasks, owners = [], []
    for place, (ensemble, simulation, f, limit) in enumerate(runs):
        if (steps := len(f) * ensemble.draws * horizon) > _MOST_STEPS:
            fault = f"levels of F times draws times years are {steps:,}, too many to finish"
            raise ValueError(f"{fault}: the limit is {_MOST_STEPS:,}")
        cells = max(3 * max(keep, 50) * ensemble.draws, _KEPT // _LEVELS)
        for part in slices(len(f) if simulation else 0, cells, _KEPT):
            tasks.append((simulation, f[part], keep, limit, quantiles, batches, threads))
            owners.append(place)
    parts: list[list[dict[str, Floats]]] = [[] for _ in runs]
    for place, values in zip(owners, in_parallel(outcomes.long_term, tasks, n_jobs), strict=True):
        parts[place].append(values)
    found = []
    for (ensemble, *_), own in zip(runs, parts, strict=True):
        values = {
            name: np.concatenate([part[name] for part in own]) for name in next(iter(own), ())
        }
        if values:
            values["settled"] = _settled(ensembles, ensemble, values)
            values["extrapolation"] = values["potential_q50"] / ensemble.history.extent[1, 0]
        found.append(values)
    return found


def _settled(ensembles: Ensembles, ensemble: Ensemble, values: Mapping[str, Floats]) -> Floats:
    """Whether each F's run has forgotten its start, as 1 or 0; warns if one has not.

    A stock that is dying out drifts for ever, so small potentials are held to the standard of a
    fifth of what the starting recruits would give unfished.
    """
    assert ensemble.simulation is not None
    horizon, keep = ensembles.arguments.horizon, ensembles.arguments.keep
    floor = np.median(ensemble.simulation.typical_recruits) * ensemble.life.spr0[0] / 5
    steady = values["drift"] <= _DRIFT * np.maximum(values["potential_mean"], floor)
    steady &= horizon - keep >= ensemble.life.ages + ensemble.history.lag
    known = ~np.isnan(values["potential_mean"])
    if not steady[known].all():
        warn(
            "unsettled",
            f"the simulation of {ensembles.groups.name(ensemble.group)} is too short to settle: "
            f"raise horizon={horizon} well above keep={keep}",
        )
    return np.where(known, steady, np.nan)


@verb
def stochastic_points(
    table: pl.DataFrame, /, sigma: float = ASSESSMENT_SIGMA, *, by: By = None
) -> pl.DataFrame:
    """Read Fmsy and the precautionary points off the result of `simulate`.

    These follow the published description of EqSim, and are not a claim to meet any body's
    guidelines for advice.

    Parameters
    ----------
    sigma
        The standard deviation of the logarithm of the assessed potential.
    by
        Extra key columns.

    Returns
    -------
    A row per group. `f_msy` maximises the smoothed median catch, `msy`, at which the median
    potential is `potential_msy`; `f_msy_lower` and `f_msy_upper` give 95% of the highest median.
    `f_p05` and `f_p50` give a 5% and a 50% risk of being below `limit`, and `limit_pa` is
    limit·exp(1.645·sigma). A point that the grid of F does not bracket is null, named in `status`,
    which also says if the points rest on runs that had not settled, or on a sample from which
    `n_excluded` draws were left out, or on a `boundary` fit, or are `extrapolated` as in
    `reference_points`.

    Examples
    --------
    >>> f = pl.Series([step / 20 for step in range(21)])
    >>> curve = pl.DataFrame({"f": f, "catch_q50": f * (1 - f)})
    >>> round(curve.rp.stochastic_points()["f_msy"][0], 3)
    0.5
    """
    amount("sigma", sigma)
    require(table, ["f", "catch_q50"], "stochastic_points (after .rp.simulate)")
    keys = keys_of(table, by)
    given = {
        name: numbers(table, name, keys) if name in table.columns else np.full(table.height, np.nan)
        for name in ("f", "catch_q50", "potential_q50", "risk", "limit", *_ABOUT_THE_RUNS)
    }
    groups = Groups(table, keys).sorted_by(given["f"])
    if not groups.rising(given["f"]):
        raise duplicate_error(table, keys, ["f"])
    points = ("f_msy", "msy", "potential_msy", "f_msy_lower", "f_msy_upper", "f_p05", "f_p50")
    columns = {**dict.fromkeys((*points, "limit", "limit_pa"), float), "status": str}
    results = Results(groups, columns | {"n_excluded": int})
    for group in groups.each():
        curve = {name: values[groups.rows(group)] for name, values in given.items()}
        f, limit = curve["f"], curve["limit"][0]
        values = {"limit": limit, "limit_pa": precautionary(limit, sigma)}
        values["n_excluded"] = curve["n_excluded"][0]
        if np.isnan(curve["catch_q50"]).any():
            results.add([group], {**values, "status": "not_simulated"})
            continue
        peak = outcomes.yield_peak(f, curve["catch_q50"])
        values |= dict(zip(("f_msy", "msy", "f_msy_lower", "f_msy_upper"), peak, strict=True))
        values["potential_msy"] = np.interp(values["f_msy"], f, curve["potential_q50"])
        far = np.interp(values["f_msy"], f, curve["extrapolated"]) > 0.5
        if not np.isnan(curve["risk"]).any():
            values["f_p05"] = outcomes.crossing(f, curve["risk"], 0.05)
            values["f_p50"] = outcomes.crossing(f, curve["risk"], 0.5)
        status = status_of(
            values, f, curve["settled"] == 0, boundary=curve["boundary"][0] == 1, extrapolated=far
        )
        results.add([group], {**values, "status": status})
    return results.frame()


def status_of(
    row: Mapping[str, Any], f: Floats, unsettled: Bools, *, boundary: bool, extrapolated: bool
) -> str:
    """What is amiss with a row of points that were read off simulations at levels of F, or `ok`."""
    points = {name: value for name, value in row.items() if name.startswith("f_")}
    reasons = {"boundary": boundary, "extrapolated": extrapolated}
    reasons |= {f"{name}_not_bracketed": np.isnan(value) for name, value in points.items()}
    reasons["unsettled"] = (unsettled & (f <= np.fmax.reduce(list(points.values())))).any()
    reasons["excluded_draws"] = row["n_excluded"] > 0
    return ", ".join(name for name, holds in reasons.items() if holds) or "ok"


def precautionary(limit: Floats, sigma: float) -> Floats:
    """The assessed potential at which the true one is above the limit with 95% probability."""
    return limit * np.exp(1.645 * sigma)
