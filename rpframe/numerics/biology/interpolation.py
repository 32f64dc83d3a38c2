"""Weights with which points on a line, such as years, borrow from their group's other points."""

from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.arrays import Floats, Ints


class Points(NamedTuple):
    """Each point's group and its place on the line."""

    group: Ints
    place: Floats


class Weights(NamedTuple):
    """Interpolation weights: pairs of a target and a donor, by number. A target's sum to 1."""

    target: Ints
    donor: Ints
    weight: Floats

    def mean(self, values: Floats, targets: int) -> Floats:
        """Each target's weighted mean of a value for each pair; NaN for one without donors."""
        sums = np.bincount(self.target, self.weight * values, targets)
        return np.where(np.bincount(self.target, minlength=targets) > 0, sums, np.nan)


def nearest(targets: Points, donors: Points, count: int) -> Weights:
    """The `count` nearest donors, or all if there are fewer. Two that tie for last share it."""
    count = max(1, min(count, int(np.bincount(donors.group).max(initial=0))))
    found, distance = _around(targets, donors, count)
    last = np.sort(distance, axis=1)[:, count - 1 : count]
    closer, tied = distance < last, (distance == last) & np.isfinite(distance)
    left = (count - closer.sum(axis=1)) / np.maximum(tied.sum(axis=1), 1)
    return _weights(found, closer + tied * left[:, None])


def between(targets: Points, donors: Points, *, linear: bool) -> Weights:
    """The donor on each side, equally or along a straight line; none beyond the ends."""
    found, distance = _around(targets, donors, 1)
    inside = np.isfinite(distance).all(axis=1, keepdims=True)
    return _weights(found, np.where(inside, distance[:, ::-1] if linear else np.ones(2), 0.0))


def _around(targets: Points, donors: Points, reach: int) -> tuple[Ints, Floats]:
    """So many donors on each side of each target, and their distances: infinite for none."""
    shape = (len(targets.group), 2 * reach)
    if not donors.group.size:
        return np.zeros(shape, np.int64), np.full(shape, np.inf)
    places = np.unique(np.concatenate([targets.place, donors.place]))
    wanted, held = (
        points.group.astype(np.int64) * len(places) + np.searchsorted(places, points.place)
        for points in (targets, donors)
    )
    order = np.argsort(held)
    window = np.searchsorted(held[order], wanted)[:, None] + np.arange(-reach, reach)
    found = order[window.clip(0, len(order) - 1)]
    distance = np.abs(donors.place[found] - targets.place[:, None])
    real = (window >= 0) & (window < len(order)) & (donors.group[found] == targets.group[:, None])
    return found, np.where(real & ~np.isnan(distance), distance, np.inf)


def _weights(found: Ints, weights: Floats) -> Weights:
    target, side = np.nonzero(weights)
    return Weights(target, found[target, side], weights[target, side] / weights.sum(axis=1)[target])
