"""The Shepherd curve."""

import numpy as np

from rpframe.numerics.arrays import Floats, Ints, slices
from rpframe.numerics.curves.base import Curve, Optimum
from rpframe.numerics.curves.log_linear import Cushing
from rpframe.numerics.losses import Loss
from rpframe.numerics.search import best_of, descend, valleys

# The domain of (ln(b/S), ln c), with S the data's middle. Past c = 200 the curve is a cliff.
_LOW, _HIGH = np.array([-200.0, np.log(0.02)]), np.array([200.0, np.log(200.0)])
_POWERS = np.array([0.1, 0.3, 0.6, 1, 1.5, 2.2, 3.3, 5, 8, 13, 22, 40, 90, 200])
# How far past the data b is tried, in units of 1/c.
_BEYOND = np.array([0.5, 1.5, 3, 5])


def _softplus(x: Floats, far: int = 700) -> Floats:
    """ln(1 + exp(x)) without overflow. Beyond ±`far`, exp would underflow, which is slow."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.minimum(np.abs(x), far)))


class Shepherd(Curve):
    """a·S/(1 + (S/b)^c)"""

    terms = ("a", "b", "c")

    def log_shape(self, s: Floats, b: Floats, c: Floats) -> Floats:
        return np.log(s) - _softplus(c * np.log(s / b))

    def gradient(self, s: Floats, b: Floats, c: Floats) -> list[Floats]:
        past = np.log(s / b)
        bent = 1 / (1 + np.exp(-c * past))
        return [bent * c / b, -bent * past]

    def solve(self, s: Floats, loss: Loss) -> Optimum:
        """Descend from the dips of a grid, and compare with the power curves at its edges.

        As b goes to 0 the curve tends to S^(1 − c), and as b grows, to S.
        """
        middle = np.sqrt(s.min(axis=1)) * np.sqrt(s.max(axis=1))
        x = np.log(s / middle[:, None])
        series, starts = _starts(x, loss)

        def objective(point: Floats, which: Ints) -> tuple[Floats, Floats]:
            logs, c = x[series[which]], np.exp(point[:, 1:])
            past = c * (logs - point[:, :1])
            drop = _softplus(past)
            bent = np.exp(past - drop)
            value, *slopes = loss.take(series[which]).score(logs - drop, bent * c, -bent * past)
            return value, np.stack(slopes, axis=1)

        points, values, settled = descend(objective, starts, _LOW, _HIGH)
        best = best_of(series, values)
        point = points[best]
        power = np.minimum(Cushing().solve(s, loss).b, 1)
        power = np.where(power > 1 - 1e-10, 1, power)
        noise = 1e-26 * np.vecdot(loss.y, loss.y)
        limit = loss.score(power[:, None] * x)[0] <= values[best] * (1 + 1e-11) + noise
        edge = ((point <= _LOW) | (point >= _HIGH)).any(axis=1) | ~settled[best]
        return Optimum(
            limit | edge,
            np.where(limit, np.nan, middle * np.exp(point[:, 0])),
            np.where(limit, np.nan, np.exp(point[:, 1])),
            np.where(limit, power, np.nan),
        )

    def crossing(self, log_gain: Floats, b: Floats, c: Floats) -> Floats:
        return b * np.expm1(np.maximum(log_gain, 0)) ** (1 / c)

    def peak(self, b: Floats, c: Floats) -> Floats:
        return np.where(c > 1, b * (c - 1) ** (-1 / c), np.nan)

    def half_maximum(self, b: Floats, c: Floats) -> Floats:
        return np.where(c == 1, b, super().half_maximum(b, c))


def _starts(x: Floats, loss: Loss) -> tuple[Ints, Floats]:
    """The series and (ln b, ln c) of each start, from a grid that follows the data."""
    # A steep curve bends between neighbouring points, so b is tried evenly and at the top ones.
    top = np.sort(x, axis=1)[:, -6:]
    inside = np.concatenate([x.max(axis=1)[:, None] * np.linspace(-1, 1, 24)[:-1], top], axis=1)
    bends = np.empty((len(x), len(_POWERS), inside.shape[1] + 2 * len(_BEYOND)))
    bends[...] = np.pad(np.sort(inside, axis=1), [(0, 0), (len(_BEYOND),) * 2], "edge")[:, None]
    bends[..., : len(_BEYOND)] -= _BEYOND[::-1] / _POWERS[:, None]
    bends[..., -len(_BEYOND) :] += _BEYOND / _POWERS[:, None]
    powers = np.repeat(_POWERS, bends.shape[2])
    flat = bends.reshape(len(x), -1)
    # Single precision is enough to choose the starts, and twice as fast.
    logs, steep, at = (v.astype(np.float32) for v in (x, powers[:, None, None], flat.T[..., None]))
    heights = np.concatenate(
        [
            loss.score(logs - _softplus(steep[part] * (logs - at[part]), 40))[0]
            for part in slices(len(powers), x.size)
        ]
    )
    series, cells = valleys(heights.T.reshape(bends.shape), most=5)
    return series, np.stack([flat[series, cells], np.log(powers[cells])], axis=1)
