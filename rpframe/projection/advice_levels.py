"""Simulate only those levels of F from which the advice points are read.

A pilot of a few draws sketches each curve. The levels that the sketch points to are run with all
the draws, and correct it, until it points to none that has not been run. The pilot only steers: no
result comes from it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.numerics.simulation import outcomes
from rpframe.projection.ensemble import Ensembles
from rpframe.projection.long_term import LongRun, f_levels, long_term
from rpframe.tables.errors import collect_warnings

# The risks at Flim and at Fp05.
EVEN_RISK, LOW_RISK = 0.5, 0.05
_QUANTILES = {"q05": 0.05, "q50": 0.5}
# The draws are dealt into batches, whose scatter gives the Monte Carlo errors.
_BATCHES = 20
# Levels that join the default ones where the points lie above them, or below `_SMALL`.
_HIGH_LEVELS, _LOW_LEVELS, _SMALL = np.arange(16, 51) / 10, np.arange(61) / 200, 0.15
_PILOT_DRAWS, _PILOT_YEARS, _PILOT_LEVELS = 24, 100, 24

Outcomes = Mapping[str, Floats]


class Curves(NamedTuple):
    """The outcomes by `f` without error, with error in F, and with the trigger too.

    One that cannot be simulated is empty.
    """

    exact: Outcomes
    unmanaged: Outcomes
    managed: Outcomes


# What is read off each of those.
READ = ("risk", "catch_q50", "risk")


def simulated_curves(
    ensembles: Ensembles, steps: Sequence[Sequence[LongRun]], given: bool, n_jobs: int | None
) -> list[Curves]:
    """Each stock's curves, from its three runs over all the levels.

    Levels that were `given` are never added to, and all of them enter the yield curve.
    """

    def run(runs: Sequence[LongRun], batches: int) -> list[Curves]:
        found = long_term(ensembles, runs, _QUANTILES, n_jobs, batches)
        found = [own and own | {"f": each.f} for each, own in zip(runs, found, strict=True)]
        return [Curves(*found[first : first + 3]) for first in range(0, len(found), 3)]

    with collect_warnings(silent=True):
        pilots = run([_pilot(each, given) for own in steps for each in own], 0)
    curves, margin = [Curves({}, {}, {})] * len(steps), 1
    while True:
        runs = [
            each._replace(f=levels)
            for own, pilot, known in zip(steps, pilots, curves, strict=True)
            for each, levels in zip(
                own, _lacking(own[0].f, pilot, known, given, margin), strict=True
            )
        ]
        if not any(each.simulation and each.f.size for each in runs):
            return curves
        added = zip(curves, run(runs, _BATCHES), strict=True)
        curves, margin = [Curves(*map(_joined, *pair)) for pair in added], 2 * margin


def _pilot(run: LongRun, given: bool) -> LongRun:
    levels = run.f if given else np.unique(np.r_[f_levels(None), _HIGH_LEVELS, _LOW_LEVELS])
    places = np.unique(np.linspace(0, len(levels) - 1, _PILOT_LEVELS).round().astype(int))
    if (simulation := run.simulation) is not None:
        simulation = simulation.thinned(_PILOT_DRAWS)
        years = min(simulation.variation.years, _PILOT_YEARS)
        simulation = replace(simulation, variation=replace(simulation.variation, years=years))
    return run._replace(simulation=simulation, f=levels[places])


def _joined(old: Outcomes, new: Outcomes) -> Outcomes:
    if not (old and new):
        return old or new
    order = np.argsort(np.r_[old["f"], new["f"]])
    return {name: np.concatenate([values, new[name]])[order] for name, values in old.items()}


def _sketch(f: Floats, pilot: Outcomes, known: Outcomes, name: str) -> Floats:
    """An outcome at any F: the pilot's, moved to pass through the levels that have been run."""
    if not pilot:
        return np.full(len(f), np.nan)
    if known and name == "risk":
        # A risk that the pilot misplaced is sought next to the levels that have been run.
        return np.interp(f, known["f"], known[name], left=0, right=1)
    values = np.interp(f, pilot["f"], pilot[name])
    if known:
        misses = known[name] - np.interp(known["f"], pilot["f"], pilot[name])
        values += np.interp(f, known["f"], misses)
    return values


def _lacking(f: Floats, pilot: Curves, known: Curves, given: bool, margin: int) -> list[Floats]:
    """For each curve, the levels that are needed and not yet run, and `margin` more beside them."""

    def sketches() -> list[Floats]:
        return [_sketch(f, *each) for each in zip(pilot, known, READ, strict=True)]

    if not given:
        f = _with_further_levels(f, *sketches())
    risk, catch, managed = sketches()
    needed = [
        _around_risk(f, risk, known.exact, EVEN_RISK),
        _around_yield(f, catch, outcomes.crossing(f, managed, LOW_RISK)) | given,
        _around_risk(f, managed, known.managed, LOW_RISK),
    ]
    found = []
    for wanted, own in zip(needed, known, strict=True):
        done = np.isin(f, own.get("f", []))
        found.append(f[_widened(wanted & ~done, margin) & ~done])
    # The lowest F is the slowest to settle, so the points' status needs it.
    if not known.unmanaged:
        found[1] = np.union1d(found[1], f[:1])
    return found


def _with_further_levels(f: Floats, risk: Floats, catch: Floats, managed: Floats) -> Floats:
    beyond = risk[-1] <= EVEN_RISK or managed[-1] <= LOW_RISK or catch[-1] >= 0.95 * catch.max()
    small = 0 < f[catch.argmax()] <= _SMALL or outcomes.crossing(f, managed, LOW_RISK) < _SMALL
    return np.unique(np.r_[f, _HIGH_LEVELS if beyond else [], _LOW_LEVELS if small else []])


def _around_risk(f: Floats, risk: Floats, known: Outcomes, level: float) -> Bools:
    """The levels between which the risk passes a level, or might with other random numbers."""
    error = np.zeros(len(f))
    if known:
        batches = known["batch_risk"]
        error = np.interp(f, known["f"], batches.std(axis=1) / np.sqrt(batches.shape[1]), 0, 0)
    return _bracket(risk + 4 * error > level, risk - 4 * error > level)


def _around_yield(f: Floats, catch: Floats, cap: float) -> Bools:
    """The levels that `yield_peak` smooths, and those of a capped Fmsy and its lower end."""
    wanted = _widened(catch >= 0.95 * catch.max(), 2)
    if cap < f[min(int(catch.argmax()) + 1, len(f) - 1)]:
        enough = catch > 0.95 * np.interp(cap, f, catch)
        wanted |= _bracket(f > cap, f > cap) | _bracket(enough, enough)
    return wanted


def _bracket(first: Bools, last: Bools) -> Bools:
    """From the level before one flag is first set, to where another is; or else the last level."""
    low, high = (np.append(flags, True).argmax() for flags in (first, last))
    return np.isin(np.arange(len(first)), np.arange(low - 1, high + 1))


def _widened(flags: Bools, reach: int) -> Bools:
    return np.convolve(flags, np.ones(2 * reach + 1))[reach:-reach] > 0
