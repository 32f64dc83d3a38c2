"""Cauchy-kernel prediction of recruits (Shelton and Morgan), and its randomisation test.

A scale of 0 means the limit of small scales, weights of 1/ΔS²; an infinite one, equal weights.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.ar1 import carried, colour, plausible_rho
from rpframe.numerics.core.arrays import Bools, Floats, Ints, centred, slices, total
from rpframe.numerics.core.search import best_of, golden_minimum, valleys

# The scales that stand for the two limits, and those scanned, as ln(scale / range of S).
_ZERO, _INFINITE = -100.0, 100.0
_SCAN = np.concatenate(
    [[_ZERO], np.arange(-16, -7, 1.0), np.arange(-7, 1, 0.25), [1, 1.5, 2, 3, 4, 6, _INFINITE]]
)


def _spread(s: Floats) -> Floats:
    spread = np.ptp(s, axis=-1)
    return np.where(spread > 0, spread, 1.0)


def _distances(s: Floats, at: Floats | None) -> Floats:
    """Squared distances over the range of S. Without `at`, a point is endlessly far from itself."""
    targets = s if at is None else at
    squares = ((targets[..., :, None] - s[..., None, :]) / _spread(s)[..., None, None]) ** 2
    if at is None:
        squares[..., np.arange(s.shape[-1]), np.arange(s.shape[-1])] = np.inf
    return squares


def _kernel(distances: Floats, log_scale: Floats) -> Floats:
    """Weights up to a factor."""
    spans = np.exp(2 * log_scale)[..., None, None] + distances
    return np.reciprocal(spans, out=spans)


def _normalised(kernel: Floats) -> Floats:
    return kernel / total(kernel)[..., None]


def _log_scale(s: Floats, scale: Floats) -> Floats:
    return np.clip(np.log(scale / _spread(s)), _ZERO, _INFINITE)


def _scale(s: Floats, log_scale: Floats) -> Floats:
    finite = np.exp(log_scale) * _spread(s)
    return np.where(log_scale <= _ZERO, 0, np.where(log_scale >= _INFINITE, np.inf, finite))


def weights(s: Floats, scale: Floats, at: Floats | None = None) -> Floats:
    """Each target's weights on the observations, (..., targets, n), summing to 1.

    Without `at`, the targets are the observations and each leaves itself out.
    """
    return _normalised(_kernel(_distances(s, at), _log_scale(s, scale)))


def _errors(distances: Floats, r: Floats, log_scale: Floats) -> Floats:
    kernel = _kernel(distances, log_scale)
    return r - np.vecdot(kernel, r[..., None, :]) / total(kernel)


def squares_at(s: Floats, r: Floats, scale: Floats) -> Floats:
    """The leave-one-out sum of squares."""
    errors = _errors(_distances(s, None), centred(r), _log_scale(s, scale))
    return np.vecdot(errors, errors)


def best_scale(s: Floats, r: Floats, previous: Ints | None = None) -> tuple[Floats, Floats]:
    """For each series, the scale with the least leave-one-out sum of squares, and that sum.

    With `previous` (see `blend`), the sum is that of the best blend.
    """
    distances, r = _distances(s, None), centred(r)

    def squares(log_scale: Floats, ids: Ints | slice) -> Floats:
        errors = _errors(distances[ids], r[ids], log_scale)
        if previous is None:
            return np.vecdot(errors, errors)
        return blend(errors, r[ids], previous)[1]

    every = slice(None)
    parts = slices(len(_SCAN), distances.size)
    scan = np.concatenate([squares(_SCAN[part, None], every) for part in parts]).T
    series, cells = valleys(scan[:, 1:-1], most=3)
    low, high = (_SCAN[np.clip(cells + step, 1, len(_SCAN) - 2)] for step in (0, 2))
    dips = golden_minimum(lambda x, _: squares(x, series), low, high, steps=16)
    # A limit wins unless a dip is lower by more than rounding.
    limits = np.arange(len(s))
    values = np.r_[scan[:, -1], scan[:, 0], squares(dips, series)]
    handicap = np.r_[np.zeros(len(s)), np.full(len(s), 1e-12), np.full(len(dips), 2e-12)]
    best = best_of(np.r_[limits, limits, series], values * (1 + handicap))
    log_scale = np.r_[np.full(len(s), _INFINITE), np.full(len(s), _ZERO), dips][best]
    return _scale(s, log_scale), values[best]


def blend(errors: Floats, r: Floats, previous: Ints) -> tuple[Floats, Floats]:
    """The best weight on the Cauchy prediction against the previous year, and its sum of squares.

    `previous` is the place of each pair's previous year, or −1; those without are not scored.
    """
    scored = previous >= 0
    errors, changes = errors * scored, (r - r[..., previous]) * scored
    return _blend(
        np.vecdot(errors, errors), np.vecdot(errors, changes), np.vecdot(changes, changes)
    )


def _blend(errors: Floats, cross: Floats, changes: Floats) -> tuple[Floats, Floats]:
    """`blend` from the two predictors' sums of squares and of products."""
    apart = errors - 2 * cross + changes
    weight = np.fmin(np.fmax((changes - cross) / apart, 0), 1)
    return weight, changes - weight * (2 * (changes - cross) - weight * apart)


def quantiles(shares: Floats, r: Floats, levels: Floats) -> Floats:
    """The smallest observed recruitment whose cumulative weight reaches each level.

    `shares` is (series, targets, n), and the result (levels, series, targets).
    """
    order = np.argsort(r, axis=-1)
    rising = np.take_along_axis(r, order, axis=-1)
    below = np.cumsum(np.take_along_axis(shares, order[:, None, :], axis=-1), axis=-1)
    places = [np.argmax(below >= level * (1 - 1e-12), axis=-1) for level in levels]
    found = np.stack([np.take_along_axis(rising, place, axis=-1) for place in places])
    return np.where(np.isnan(below[..., -1]), np.nan, found)


class PValues(NamedTuple):
    """The chance of doing as well with recruits shuffled among the years."""

    cauchy: float
    blend: float


def randomise(
    s: Floats,
    r: Floats,
    previous: Ints,
    shuffles: int,
    random: np.random.Generator,
    years: Ints | None = None,
) -> PValues:
    """Test one series. The data and each shuffle alike take their best scale of the scan.

    With `years`, the shuffles keep the recruits' autocorrelation. The previous year then predicts
    them too, so a blend is scored by how much potential adds to that year and the mean.
    """
    count = len(s)
    scored: Bools = previous >= 0
    first = np.argsort(~scored, kind="stable")
    used = int(scored.sum())
    distances = _distances(s, None)
    r = centred(r)
    shuffle = _plain_shuffles(r, random) if years is None else _shuffles_in_runs(r, years, random)

    def least(series: Floats) -> Floats:
        """The least sums of the kernel and of the blend, for series in columns."""
        changes = (series - series[previous])[first[:used]]
        change_squares = np.einsum("ij,ij->j", changes, changes)
        best = np.full((2, series.shape[1]), np.inf)
        for part in slices(len(_SCAN), count * count, 2**20):
            for hat in np.eye(count) - _normalised(_kernel(distances, _SCAN[part])):
                errors = hat[first] @ series
                head, tail = errors[:used], errors[used:]
                squares = np.einsum("ij,ij->j", head, head)
                mixed = _blend(squares, np.einsum("ij,ij->j", head, changes), change_squares)[1]
                np.minimum(best[0], squares + np.einsum("ij,ij->j", tail, tail), out=best[0])
                np.minimum(best[1], mixed, out=best[1])
        if years is not None:
            # The scan ended on the infinite scale, which is the mean.
            best[1] *= np.vecdot(r, r) / mixed
        return best

    # Shuffles that tie with the data must count, whatever the order of their sums.
    observed = least(r[:, None]) + 1e-11 * np.vecdot(r, r)
    as_good = np.zeros(2)
    for part in slices(shuffles, count, 2**17):
        shuffled = np.ascontiguousarray(shuffle(part.stop - part.start).T)
        as_good += (~(least(shuffled) > observed)).sum(axis=1)
    return PValues(*((1 + as_good) / (1 + shuffles)))


def _plain_shuffles(r: Floats, random: np.random.Generator) -> Callable[[int], Floats]:
    return lambda count: random.permuted(np.broadcast_to(r, (count, len(r))), axis=1)


def _shuffles_in_runs(
    r: Floats, years: Ints, random: np.random.Generator
) -> Callable[[int], Floats]:
    """Shuffles that put the recruits in the rank order of a simulated AR(1) series.

    Each has its own rho, drawn from what the recruits' normal scores leave plausible. One
    estimate for all would be too low half the time, and the test would reject too often.
    """
    from scipy.special import ndtri

    rising = np.sort(r)
    ranks = (np.searchsorted(rising, r, "left") + np.searchsorted(rising, r, "right")) / 2
    rho, chances = plausible_rho(ndtri(ranks / len(r)), years)

    def shuffle(count: int) -> Floats:
        shocks = random.standard_normal((count, len(r)))
        series = colour(shocks, carried(random.choice(rho, count, p=chances), years))
        shuffled = np.empty_like(series)
        np.put_along_axis(shuffled, np.argsort(series, axis=1), rising, axis=1)
        return shuffled

    return shuffle
