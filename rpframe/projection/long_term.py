"""Run ensembles for the long term, and judge whether they have settled."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.arrays import Floats, even_slices
from rpframe.numerics.simulation import outcomes
from rpframe.numerics.simulation.runs import Simulation
from rpframe.projection.ensemble import Ensemble, Ensembles
from rpframe.tables.arguments import Numbers, amounts
from rpframe.tables.errors import warn
from rpframe.tables.execution import thread_count
from rpframe.tables.parallel import in_parallel, workers

# Levels of F in one task, and the values that a task may keep.
_LEVELS, _KEPT = 20, 2**24
# Levels times draws times years of one ensemble: about a quarter of an hour.
_MOST_STEPS = 40_000_000_000
# The potential must drift by less than this share of its level for a run to have settled.
_DRIFT = 0.03


def f_levels(f: Numbers | None) -> Floats:
    """The levels asked for, or 0 to 1.5 in steps of 0.025."""
    return np.arange(61) / 40 if f is None else amounts("f", f)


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
    threads = thread_count() if workers(n_jobs) == 1 else 1
    tasks, owners = [], []
    for place, (ensemble, simulation, f, limit) in enumerate(runs):
        if (steps := len(f) * ensemble.draws * horizon) > _MOST_STEPS:
            fault = f"levels of F times draws times years are {steps:,}, too many to finish"
            raise ValueError(f"{fault}: the limit is {_MOST_STEPS:,}")
        for part in _parts(simulation, len(f), keep, threads) if simulation else ():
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


def _parts(simulation: Simulation, levels: int, keep: int, threads: int) -> list[slice]:
    """Levels of F in even runs whose kept paths fit in memory.

    Single precision has room for twice as many. Threads gain by that, as they wait for each other
    at every call into NumPy; workers would only have fewer tasks to share.
    """
    room = 2 if threads > 1 and simulation.precision is np.float32 else 1
    values = 3 * max(keep, 50) * len(simulation.variation.places)
    return even_slices(0, levels, max(values, _KEPT // (room * _LEVELS)), _KEPT)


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
