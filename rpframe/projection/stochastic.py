"""Long-term stochastic simulation, and the points that follow from it."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from rpframe.numerics import outcomes
from rpframe.numerics.arrays import Floats, slices
from rpframe.potential.averaging import Years
from rpframe.projection.samples import Sample, Samples, Settings
from rpframe.reference.fishery import Fbar
from rpframe.reference.thresholds import Threshold, threshold
from rpframe.tables.arguments import By, Numbers, amount, amounts, quantile_labels
from rpframe.tables.columns import duplicate_error, keys_of, numbers, require
from rpframe.tables.errors import warn
from rpframe.tables.groups import Groups
from rpframe.tables.parallel import in_parallel
from rpframe.tables.results import Results
from rpframe.tables.verb import Frame, verb

# Levels of F in one task, and the values that a task may keep (8 bytes each).
_LEVELS, _KEPT = 20, 2**24
# The potential must drift by less than this share of its level for a run to have settled.
_DRIFT = 0.03
# The usual standard deviation of the logarithm of an assessed potential.
ASSESSMENT_SIGMA = 0.2


def f_levels(f: Numbers | None) -> Floats:
    """The levels asked for, or 0 to 1.5 in steps of 0.025."""
    return np.arange(61) / 40 if f is None else amounts("f", f)


def level_chunks(sample: Sample, count: int, keep: int) -> list[slice]:
    """Levels of F in runs whose kept paths fit in memory."""
    return slices(count, max(3 * max(keep, 50) * len(sample.cases), _KEPT // _LEVELS), _KEPT)


def triggers_of(samples: Samples, trigger: Threshold) -> Floats:
    """Each sample's trigger: 0 for none, and NaN if the one given is missing."""
    found = threshold(samples.groups, trigger, "trigger")
    if trigger is not None and (lacking := np.isnan(found)).any():
        warn(
            "trigger", f"the trigger is null for {samples.groups.some(lacking)}, so its results are"
        )
    return np.zeros_like(found) if trigger is None else found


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
    `rho`, cut at 3 sigma. The same random numbers serve every F and every index.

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
    `settled` is false where the potential was still drifting.

    Examples
    --------
    >>> herring = rp.datasets.herring()
    >>> draws = herring.rp.bootstrap("beverton_holt", 100, seed=1)
    >>> herring.rp.simulate(draws, [0, 2], limit=2e5, seed=1)["risk"].round(1).to_list()
    [0.0, 1.0]
    """
    settings = Settings(
        years=years,
        fbar=fbar,
        f_cv=f_cv,
        f_phi=f_phi,
        seed=seed,
        horizon=horizon,
        keep=keep,
        runs=runs,
        selection_years=selection_years,
        resample=resample,
        index=index,
        lag=lag,
        by=by,
    )
    samples = Samples(table, draws, "simulate", settings)
    levels = quantile_labels([0.5, *amounts("quantiles", quantiles)])
    limits, triggers = threshold(samples.groups, limit, "limit"), triggers_of(samples, trigger)
    return long_term(samples, list(samples.each()), f_levels(f), limits, triggers, levels, n_jobs)


def long_term(
    samples: Samples,
    each: Sequence[Sample],
    f: Floats,
    limits: Floats,
    triggers: Floats,
    quantiles: Mapping[str, float],
    n_jobs: int | None,
) -> pl.DataFrame:
    """The table of `simulate`."""
    columns: dict[str, type] = dict.fromkeys(("f", *outcomes.columns(quantiles)), float)
    columns |= dict.fromkeys(("risk", "limit", "trigger"), float)
    results = Results(
        samples.groups, columns | {"n_draws": int, "n_excluded": int, "settled": bool}
    )
    tasks, owners = [], []
    for sample in each:
        trigger, limit = triggers[sample.group], limits[sample.group]
        sample.check_limit(limit)
        about = {"limit": limit, "trigger": trigger or np.nan, "n_excluded": sample.excluded}
        if sample.setup is None or np.isnan(trigger):
            results.add(sample.group, {"f": f, "n_draws": 0, **about})
            continue
        for part in level_chunks(sample, len(f), samples.settings.keep):
            tasks.append((sample.setup._replace(trigger=trigger), f[part], limit, quantiles))
            owners.append((sample, {"f": f[part], "n_draws": len(sample.cases), **about}))
    found = in_parallel(outcomes.long_term, tasks, n_jobs)
    for (sample, about), values in zip(owners, found, strict=True):
        results.add(sample.group, {**about, **values, "settled": settled(samples, sample, values)})
    return results.frame()


def settled(samples: Samples, sample: Sample, values: Mapping[str, Floats]) -> np.ndarray:
    """Whether each F's run has forgotten its start; warns if one has not.

    A stock that is dying out drifts for ever, so small potentials are held to the standard of a
    fifth of what the starting recruits would give unfished.
    """
    setup = sample.setup
    assert setup is not None
    floor = np.median(setup.recruits) * sample.batch.life.spr0[sample.stock] / 5
    steady = values["drift"] <= _DRIFT * np.maximum(values["potential_mean"], floor)
    steady &= setup.years - setup.kept >= len(setup.selectivity) + setup.lag
    if not steady.all():
        warn(
            "unsettled",
            f"the simulation of {samples.groups.name(sample.group)} is too short to settle: raise "
            f"horizon={setup.years} well above keep={setup.kept}",
        )
    return steady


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
    which also says if the points rest on runs that had not settled.
    """
    amount("sigma", sigma)
    require(table, ["f", "catch_q50"], "stochastic_points (after .rp.simulate)")
    keys = keys_of(table, by)
    f, catch, potential, risk, limit, steady = (
        numbers(table, name, keys) if name in table.columns else np.full(table.height, np.nan)
        for name in ("f", "catch_q50", "potential_q50", "risk", "limit", "settled")
    )
    groups = Groups(table, keys).sorted_by(f)
    if not groups.rising(f):
        raise duplicate_error(table, keys, ["f"])
    points = ("f_msy", "msy", "potential_msy", "f_msy_lower", "f_msy_upper", "f_p05", "f_p50")
    results = Results(
        groups, {**dict.fromkeys((*points, "limit", "limit_pa"), float), "status": str}
    )
    for group in groups.each():
        rows = groups.rows(group)
        values = {"limit": limit[rows[0]], "limit_pa": precautionary(limit[rows[0]], sigma)}
        if np.isnan(catch[rows]).any():
            results.add([group], {**values, "status": "not_simulated"})
            continue
        peak = outcomes.yield_peak(f[rows], catch[rows])
        values |= dict(zip(("f_msy", "msy", "f_msy_lower", "f_msy_upper"), peak, strict=True))
        values["potential_msy"] = np.interp(values["f_msy"], f[rows], potential[rows])
        if not np.isnan(risk[rows]).any():
            values["f_p05"] = outcomes.crossing(f[rows], risk[rows], 0.05)
            values["f_p50"] = outcomes.crossing(f[rows], risk[rows], 0.5)
        missing = [
            name for name in points if name.startswith("f_") and np.isnan(values.get(name, 0))
        ]
        reasons = [f"{name}_not_bracketed" for name in missing]
        reach = np.fmax.reduce(
            [values.get(name, np.nan) for name in points if name.startswith("f_")]
        )
        reasons += ["unsettled"] * bool(((steady[rows] == 0) & (f[rows] <= reach)).any())
        results.add([group], {**values, "status": ", ".join(reasons) or "ok"})
    return results.frame()


def precautionary(limit: Floats, sigma: float) -> Floats:
    """The assessed potential at which the true one is above the limit with 95% probability."""
    return limit * np.exp(1.645 * sigma)
