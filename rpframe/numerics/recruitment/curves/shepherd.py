"""The Shepherd curve."""

import numpy as np

from rpframe.numerics.core.arrays import Floats, Ints, centred, slices
from rpframe.numerics.core.search import best_of, descend, valleys
from rpframe.numerics.recruitment.curves.base import POTENTIAL, Curve, Domain, Optimum
from rpframe.numerics.recruitment.curves.log_linear import Cushing
from rpframe.numerics.recruitment.losses import LogLoss, Loss

# The search's domain. At the highest c the curve is a cliff.
_LOW, _HIGH = np.array([[-1e4, 1e4], [0.02, 200]]).T
# A b this far from the data, in logs, is a boundary; beyond the second a float cannot hold it.
_FAR, _LARGEST_LOG = 200, 600
_POWERS = np.array([0.1, 0.3, 0.6, 1, 1.5, 2.2, 3.3, 5, 8, 13, 22, 40, 90, 200])
# How far past the data b is tried, in units of 1/c.
_BEYOND = np.array([0.5, 1.5, 3, 5])
# A curvature of the sum of squares, as a share of it, that leaves b and c undetermined.
_FLAT_RIDGE = 1e-7
_EVEN = np.linspace(-1, 1, 24)[:-1]
# Cells in one array of a Newton step, of which a dozen must stay in cache together.
_CACHED = 2**13


def _softplus(x: Floats, far: int = 700) -> Floats:
    """ln(1 + exp(x)) without overflow. Beyond ±`far`, exp would underflow, which is slow."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.minimum(np.abs(x), far)))


class Shepherd(Curve):
    """a·S/(1 + (S/b)^c)"""

    label, formula = "Shepherd", "a S / (1 + (S/b)^c)"
    domains = (
        POTENTIAL,
        Domain(
            low=0,
            scanned=tuple(np.geomspace(_LOW[1], _HIGH[1], 24)),
            trials=(0.3, 0.6, 1, 1.5, 2.2, 3.5, 6, 12),
        ),
    )

    def log_shape(self, s: Floats, b: Floats, c: Floats) -> Floats:
        return np.log(s) - _softplus(c * np.log(s / b))

    def gradient(self, s: Floats, b: Floats, c: Floats) -> list[Floats]:
        past = np.log(s / b)
        bent = 1 / (1 + np.exp(-c * past))
        return [bent * c / b, -bent * past]

    def solve(self, s: Floats, loss: Loss) -> Optimum:
        """Descend from the dips of a grid, and compare with the power curves at its edges.

        As b goes to 0 the curve tends to S^(1 − c), and as b grows, to S. The search
        is in c and c·ln(S/b) at the middle S, in which the surface's ridges are nearly straight.
        """
        middle = np.sqrt(s.min(axis=1)) * np.sqrt(s.max(axis=1))
        x = np.log(s / middle[:, None])
        power = np.minimum(Cushing().solve(s, loss).b, 1)
        power = np.where(power > 1 - 1e-10, 1, power)
        at_limit = loss.score(power[:, None] * x)[0]
        series, starts = _starts(x, loss)

        def objective(points: Floats, which: Ints) -> tuple[Floats, Floats, Floats]:
            found = np.empty((6, len(which)))
            for part in slices(len(which), x.shape[1], _CACHED):
                ids = series[which[part]]
                found[:, part] = _expansion(x[ids], loss.take(ids), points[part])
            return found[0], found[1:3].T, found[[3, 4, 4, 5]].T.reshape(-1, 2, 2)

        # Under a normal error, a start that looks hopeless can still find a deep and narrow dip.
        rivals = (series, at_limit) if isinstance(loss, LogLoss) else None
        points, values, settled = descend(objective, starts, _LOW, _HIGH, rivals)
        best = best_of(series, values)
        middle_bend, c = points[best].T
        log_b = -middle_bend / c
        noise = 1e-26 * np.vecdot(loss.y, loss.y)
        limit = (at_limit <= values[best] * (1 + 1e-11) + noise) | (np.abs(log_b) > _LARGEST_LOG)
        edge = (c <= _LOW[1]) | (c >= _HIGH[1]) | (np.abs(log_b) >= _FAR) | ~settled[best]
        # On a ridge that is level in ln b and ln c, rounding decides where the search stops.
        by_logs = np.array([[-c, middle_bend], [np.zeros_like(c), c]]).transpose(2, 0, 1)
        hessian = by_logs.mT @ np.nan_to_num(objective(points[best], best)[2]) @ by_logs
        edge |= np.linalg.eigvalsh(hessian)[:, 0] < _FLAT_RIDGE * values[best]
        return Optimum(
            limit | edge,
            np.where(limit, np.nan, middle * np.exp(log_b)),
            np.where(limit, np.nan, c),
            np.where(limit, power, np.nan),
        )

    def crossing(self, log_gain: Floats, b: Floats, c: Floats) -> Floats:
        return b * np.expm1(np.maximum(log_gain, 0)) ** (1 / c)

    def peak(self, b: Floats, c: Floats) -> Floats:
        return np.where(c > 1, b * (c - 1) ** (-1 / c), np.nan)

    def half_maximum(self, b: Floats, c: Floats) -> Floats:
        return np.where(c == 1, b, super().half_maximum(b, c))


def _expansion(x: Floats, loss: Loss, point: Floats) -> list[Floats]:
    """The sum of squares at each point, its gradient, and the three terms of its Hessian."""
    past = x * point[:, 1:]
    past += point[:, :1]
    # Beyond ±40 the curve is one of its two lines to within rounding.
    odds = np.exp(past.clip(-40, 40))
    drop = np.maximum(np.log1p(odds), past)
    falling = -1 - odds
    change = odds / falling
    bend = change / -falling
    mixed = bend * x
    value, slopes, curves = loss.expansion(x - drop, [change, change * x], [bend, mixed, mixed * x])
    return [value, *slopes, *curves]


def _starts(x: Floats, loss: Loss) -> tuple[Ints, Floats]:
    """The series and point of each start, from a grid that follows the data."""
    # A steep curve bends between neighbouring points, so b is tried evenly and at the top ones.
    top = np.sort(x, axis=1)[:, -6:]
    inside = np.sort(np.concatenate([top[:, -1:] * _EVEN, top], axis=1), axis=1)
    places = np.arange(-len(_BEYOND), inside.shape[1] + len(_BEYOND)).clip(0, inside.shape[1] - 1)
    outward = np.concatenate([-_BEYOND[::-1], np.zeros(inside.shape[1]), _BEYOND])
    bends = inside[:, None, places] + outward / _POWERS[:, None]
    powers, flat = np.repeat(_POWERS, len(places)), bends.reshape(len(x), -1)
    if isinstance(loss, LogLoss) and loss.plain:
        heights = _plain_heights(x, loss.y, powers, flat)
    else:
        # Single precision is enough to choose the starts, and twice as fast.
        logs, steep, at = (v.astype(np.float32) for v in (x, powers, flat.T[..., None]))
        scans = [
            loss.score(logs - _softplus(steep[part, None, None] * (logs - at[part]), 40))[0]
            for part in slices(len(powers), x.size)
        ]
        heights = np.concatenate(scans).T
    series, cells = valleys(heights.reshape(bends.shape), most=5)
    return series, np.stack([-flat[series, cells] * powers[cells], powers[cells]], axis=1)


def _plain_heights(x: Floats, y: Floats, powers: Floats, bends: Floats) -> Floats:
    """The sums of squares of ln R on a (series, points) grid, less a constant for each series.

    This is most of a fit's time. So it works in single precision, in place and in cache, and
    uses matrix products both to spread the grid over the pairs and to sum over them.
    """
    count, points = x.shape[1], len(powers)
    pairs = np.stack([x, np.ones_like(x)], axis=2, dtype=np.float32)
    grid = np.stack(np.broadcast_arrays(powers, -powers * bends), axis=1, dtype=np.float32)
    survival, ones = centred(y - x), np.ones(count, np.float32)
    weights = np.stack([np.ones_like(x), 2 * survival], axis=1, dtype=np.float32)
    sums, squares = np.empty((len(x), 2, points), np.float32), np.empty(bends.shape, np.float32)
    parts = slices(len(x), count * points)
    work = np.empty((2, parts[0].stop, count, points), np.float32)
    for part in parts:
        past, drop = work[:, : part.stop - part.start]
        np.matmul(pairs[part], grid[part], out=past)
        past.clip(-20, 20, out=drop)
        np.exp(drop, out=drop)
        drop += 1
        np.log(drop, out=drop)
        np.maximum(drop, past, out=drop)
        np.matmul(weights[part], drop, out=sums[part])
        np.matmul(ones, np.square(drop, out=drop), out=squares[part])
    return squares + sums[:, 1] - sums[:, 0] ** 2 / count
