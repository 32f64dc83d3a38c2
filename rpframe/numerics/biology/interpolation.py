"""Weights with which points on a line, such as years, borrow from their group's other points."""

from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.arrays import Floats, Ints


class Points(NamedTuple):
    """Each point's group and its place on the line."""

    group: Ints
    place: Floats


class Loans(NamedTuple):
    """Pairs of a taker and a giver, by number. Each taker's weights sum to 1."""

    taker: Ints
    giver: Ints
    weight: Floats

    def mean(self, values: Floats, takers: int) -> Floats:
        """Each taker's weighted mean of a value for each pair; NaN for one without givers."""
        sums = np.bincount(self.taker, self.weight * values, takers)
        return np.where(np.bincount(self.taker, minlength=takers) > 0, sums, np.nan)


def nearest(takers: Points, givers: Points, count: int) -> Loans:
    """The `count` nearest givers, or all if there are fewer. Two that tie for last share it."""
    count = max(1, min(count, int(np.bincount(givers.group).max(initial=0))))
    found, distance = _around(takers, givers, count)
    last = np.sort(distance, axis=1)[:, count - 1 : count]
    closer, tied = distance < last, (distance == last) & np.isfinite(distance)
    left = (count - closer.sum(axis=1)) / np.maximum(tied.sum(axis=1), 1)
    return _loans(found, closer + tied * left[:, None])


def between(takers: Points, givers: Points, *, linear: bool) -> Loans:
    """The giver on each side, equally or along a straight line; none beyond the ends."""
    found, distance = _around(takers, givers, 1)
    inside = np.isfinite(distance).all(axis=1, keepdims=True)
    return _loans(found, np.where(inside, distance[:, ::-1] if linear else np.ones(2), 0.0))


def _around(takers: Points, givers: Points, reach: int) -> tuple[Ints, Floats]:
    """So many givers on each side of each taker, and their distances: infinite for none."""
    shape = (len(takers.group), 2 * reach)
    if not givers.group.size:
        return np.zeros(shape, np.int64), np.full(shape, np.inf)
    places = np.unique(np.concatenate([takers.place, givers.place]))
    wanted, held = (
        points.group.astype(np.int64) * len(places) + np.searchsorted(places, points.place)
        for points in (takers, givers)
    )
    order = np.argsort(held)
    window = np.searchsorted(held[order], wanted)[:, None] + np.arange(-reach, reach)
    found = order[window.clip(0, len(order) - 1)]
    distance = np.abs(givers.place[found] - takers.place[:, None])
    real = (window >= 0) & (window < len(order)) & (givers.group[found] == takers.group[:, None])
    return found, np.where(real & ~np.isnan(distance), distance, np.inf)


def _loans(found: Ints, weights: Floats) -> Loans:
    taker, side = np.nonzero(weights)
    return Loans(taker, found[taker, side], weights[taker, side] / weights.sum(axis=1)[taker])
