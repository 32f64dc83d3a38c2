"""Summaries of simulated paths, and the points that are read off them."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from rpframe.numerics.core.arrays import Floats, Ints, on_threads
from rpframe.numerics.recruitment import loess
from rpframe.numerics.rules import MET_WITHIN
from rpframe.numerics.simulation.runs import QUANTITIES, Simulation


def columns(quantiles: Mapping[str, float]) -> list[str]:
    """The names of the summaries."""
    return [f"{name}_{end}" for name in QUANTITIES for end in ("mean", *quantiles)]


def described(paths: Floats, quantiles: Mapping[str, float]) -> dict[str, Floats]:
    """The mean and quantiles over the last axis of (3, ..., sample) paths."""
    means, levels = paths.mean(axis=-1, dtype=float), np.array(list(quantiles.values()))
    # NumPy sorts with vector instructions, which is quicker than its search for several quantiles.
    ordered, ranks = np.sort(paths, axis=-1), levels * (paths.shape[-1] - 1)
    low, high = (
        ordered[..., side(ranks).astype(int)].astype(float) for side in (np.floor, np.ceil)
    )
    values = np.moveaxis(low + ranks % 1 * (high - low), -1, 0)
    found = {"mean": means}
    found |= dict(zip(quantiles, np.where(np.isfinite(means), values, np.nan), strict=True))
    return {f"{name}_{end}": v[i] for end, v in found.items() for i, name in enumerate(QUANTITIES)}


def share_below(potential: Floats, limit: Floats | float) -> Floats:
    """The share of the last axis that is below a limit; NaN if either is unknown."""
    known = np.isfinite(potential).all(axis=-1) & ~np.isnan(limit).any()
    return np.where(known, (potential < limit).mean(axis=-1), np.nan)


def long_term(
    simulation: Simulation,
    f: Floats,
    kept: int,
    limit: float,
    quantiles: Mapping[str, float],
    batches: int,
    threads: int,
) -> dict[str, Floats]:
    """Run a simulation and pool its kept years, for each F.

    `drift` is how far mean potential moved between the last two stretches of 25 years (or halves
    of a shorter run), beyond what chance explains. `batch_catch_q50` and `batch_risk` are by
    (F, batch), for each of so many `batches` of the draws.
    """
    years = simulation.variation.years
    paths = simulation.at_constant_f(f, min(max(kept, 50), years), threads)
    stretch = max(min(years // 2, 25), 1)

    def summary(level: int) -> dict[str, Floats]:
        potential, catch = paths[0, level], paths[2, level]
        earlier, later = potential[-2 * stretch :][:stretch], potential[-stretch:]
        change = later.mean(axis=0, dtype=float) - earlier.mean(axis=0, dtype=float)
        found = {"drift": abs(change.mean()) - 4 * change.std() / np.sqrt(len(change))}
        found["risk"] = share_below(potential[-kept:].ravel(), limit)
        if batches:
            parts = [np.s_[-kept:, first::batches] for first in range(min(batches, len(change)))]
            found["batch_catch_q50"] = np.array([np.median(catch[part]) for part in parts])
            found["batch_risk"] = np.array(
                [share_below(potential[part].ravel(), limit) for part in parts]
            )
        return found | described(paths[:, level, -kept:].reshape(3, -1), quantiles)

    rows = on_threads(summary, range(len(f)), threads)
    return {name: np.array([row[name] for row in rows], float) for name in rows[0]}


def yearly(
    paths: Mapping[str, Floats], limit: Floats, quantiles: Mapping[str, float]
) -> dict[str, Floats]:
    """Describe (level, year, draw) paths in each year, given each draw's limit."""
    best_yet, limit = np.maximum.accumulate(paths["potential"], axis=1), limit * (1 - MET_WITHIN)
    found = {"risk": share_below(paths["potential"], limit), "f": np.median(paths["f"], axis=2)}
    found |= {"p_regained": 1 - share_below(best_yet, limit), "p_capped": paths["capped"].mean(2)}
    return found | described(np.stack([paths[name] for name in QUANTITIES]), quantiles)


def yield_peak(f: Floats, catch: Floats) -> tuple[float, float, float, float]:
    """The F and height of a noisy yield curve's peak, and the F on each side that gives 95%.

    The peak is that of the widest smooth, up to the width of the plateau, that stays within the
    curve's own noise there. A point that the grid does not bracket is NaN.
    """
    from scipy.interpolate import PchipInterpolator

    top = int(catch.argmax())
    if top in (0, len(f) - 1):
        return np.nan, np.nan, np.nan, np.nan
    at = _finely(f)
    joined, target = PchipInterpolator(f, catch)(at), 0.95 * catch[top]
    plateau = np.flatnonzero(catch >= target)
    # Fourth differences have 70 times the variance of the noise, and little of the curve.
    rough = np.abs(np.diff(catch[max(plateau[0] - 2, 0) : plateau[-1] + 3], 4))
    noise = np.median(rough) / 0.6745 / np.sqrt(70) if rough.size else 0.0
    smooth, tolerance = joined, 4 * noise + 1e-4 * catch[top]

    def faithful(curve: Floats, places: Ints | slice) -> bool:
        return bool(np.abs(np.interp(f[places], at, curve) - catch[places]).max() <= tolerance)

    for neighbours in np.unique(np.geomspace(4, max(4, len(plateau)), 8).astype(int))[::-1]:
        if neighbours <= len(f):
            trial = _smoother(tuple(f), int(neighbours)) @ catch
            if faithful(trial, plateau) and trial.max() <= 1.005 * catch[top]:
                smooth = trial
                break
    sides = smooth if faithful(smooth, slice(max(plateau[0] - 1, 0), plateau[-1] + 2)) else joined
    peak = int(smooth.argmax())
    lower = crossing(at[peak::-1], -sides[peak::-1], -target)
    return at[peak], smooth[peak], lower, crossing(at[peak:], -sides[peak:], -target)


def _finely(f: Floats) -> Floats:
    return np.interp(np.linspace(0, len(f) - 1, 4001), np.arange(len(f)), f)


@lru_cache(maxsize=16)
def _smoother(f: tuple[float, ...], neighbours: int) -> Floats:
    """Kept, since a Monte Carlo error smooths many curves over the same levels."""
    return loess.weights(np.array(f), _finely(np.array(f)), neighbours, 2)


def crossing(f: Floats, values: Floats, level: float) -> float:
    """The first F at which values rise past a level, by linear interpolation; NaN if none does."""
    place = int(np.argmax(values > level))
    if not place:
        return np.nan
    return float(np.interp(level, values[place - 1 : place + 1], f[place - 1 : place + 1]))
