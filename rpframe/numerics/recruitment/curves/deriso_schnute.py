"""The Deriso-Schnute curve, which has Beverton-Holt, Ricker and Schaefer's parabola as cases."""

import numpy as np

from rpframe.numerics.core.arrays import Floats, Ints
from rpframe.numerics.core.search import lowest_dip
from rpframe.numerics.recruitment.curves.base import Curve, Domain, Optimum
from rpframe.numerics.recruitment.curves.log_linear import Cushing
from rpframe.numerics.recruitment.losses import LogLoss, Loss

# Below this |z|, a series has more digits than ln(1 − z)/z and its derivative.
_SERIES = 1e-4
# The scan of ln(1 − k): closely where the curve meets the axis, then out past the smallest S.
_NEAR_AXIS = -np.r_[30, 24, 18, 14, 11, np.arange(9, 0, -0.5)]
_PAST_THE_DATA = np.r_[np.linspace(0, 1, 24), 1.5, 2]
# In logs, a bend this far below the smallest potential is the power curve that it tends to.
_FAR = 8.0
# Under a normal error, the falls in ln(R/S) over the data that are scanned for each k.
_FALLS = np.r_[0, np.geomspace(0.02, 200, 25)]


def _crowding(z: Floats) -> tuple[Floats, Floats]:
    """−ln(1 − z)/z and its derivative. From z = 1 on, they are infinite and 0."""
    small, dead = np.abs(z) < _SERIES, z >= 1
    safe = np.where(small | dead, 0.5, z)
    value = np.where(small, 1 + z * (1 / 2 + z * (1 / 3 + z / 4)), -np.log1p(-safe) / safe)
    slope = np.where(small, 1 / 2 + z * (2 / 3 + z * 3 / 4), (1 / (1 - safe) - value) / safe)
    return np.where(dead, np.inf, value), np.where(dead, 0, slope)


class DerisoSchnute(Curve):
    """a·S·(1 − bcS)^(1/c), and 0 where bcS ≥ 1. It is Ricker's at c = 0."""

    label, formula = "Deriso-Schnute", "a S (1 - b c S)^(1/c)"
    domains = (
        Domain(low=0, units=-1),
        Domain(
            high=1,
            scanned=(-1e9, -1e6, *-np.geomspace(1e3, 0.05, 16), 0, 0.1, 0.3, 0.6, 1 - 1e-9, 1),
            trials=(-4, -2, -1.3, -1, -0.6, -0.3, 0, 0.4),
        ),
    )

    def log_shape(self, s: Floats, b: Floats, c: Floats) -> Floats:
        return np.log(s) - b * s * _crowding(b * c * s)[0]

    def gradient(self, s: Floats, b: Floats, c: Floats) -> list[Floats]:
        z = b * c * s
        return [np.where(z >= 1, 0, -s / (1 - z)), -((b * s) ** 2) * _crowding(z)[1]]

    def solve(self, s: Floats, loss: Loss) -> Optimum:
        """Search k = bc, in units of the largest S. Given k, ln R is linear in b.

        As k falls without end the curve tends to a power of S, with which it is compared.
        """
        largest = s.max(axis=1)
        x, count = s / largest[:, None], s.shape[1]

        def at(k: Floats, ids: Ints) -> tuple[Floats, Floats, Floats]:
            """The least sum of squares at each k, its derivative by k, and b."""
            own, relative = loss.take(ids), x[ids]
            value, slope = _crowding(k[:, None] * relative)
            alive = np.isfinite(value)
            line = np.where(alive, np.log(relative), -np.inf)
            drop = np.where(alive, relative * value, 0)
            # c ≤ 1 holds b at k or above.
            least = np.maximum(k, 0)
            b = _best_b(own, line, drop, least)
            rss, by_k, by_b = own.score(
                line - b[:, None] * drop, -b[:, None] * relative**2 * slope, -drop
            )
            return rss, by_k + np.where((b == least) & (k > 0), by_b, 0), b

        reach = _FAR - np.log(x.min(axis=1))
        logs = np.vstack([_NEAR_AXIS[:, None] + 0 * reach, _PAST_THE_DATA[:, None] * reach])
        grid = -np.expm1(logs)[::-1]
        if not isinstance(loss, LogLoss):
            # The curve may meet the axis between any two of the larger potentials.
            zeros = np.quantile(x, np.linspace(1, 0.2, 2 * min(count, 40)), axis=1)
            grid = np.vstack([grid, 1 / zeros * (1 + 1e-9)])
        k, rss, _ = lowest_dip(lambda k, ids: at(k, ids)[:2], grid, count, 1e-12, unit=1e-3)
        b = at(k, np.arange(len(s)))[2]

        power = np.minimum(Cushing().solve(s, loss).b, 1)
        power = np.where(power > 1 - 1e-10, 1, power)
        noise = 1e-26 * np.vecdot(loss.y, loss.y)
        limit = loss.score(power[:, None] * np.log(x))[0] <= rss * (1 + 1e-11) + noise
        limit |= (b == 0) | (k <= grid[0])
        return Optimum(
            limit | (b <= k * (1 + 1e-9)),
            np.where(limit, np.nan, b / largest),
            np.where(limit, np.nan, k / b),
            np.where(limit, power, np.nan),
        )

    def crossing(self, log_gain: Floats, b: Floats, c: Floats) -> Floats:
        gain = np.maximum(log_gain, 0)
        return np.where(c == 0, gain, -np.expm1(-c * gain) / c) / b

    def peak(self, b: Floats, c: Floats) -> Floats:
        return np.where(c > -1, 1 / (b * (1 + c)), np.nan)

    def half_maximum(self, b: Floats, c: Floats) -> Floats:
        return np.where(c == -1, 1 / b, super().half_maximum(b, c))


def _best_b(loss: Loss, line: Floats, drop: Floats, least: Floats) -> Floats:
    """The b, `least` or more, for which the shape `line` − b·`drop` fits best."""
    if isinstance(loss, LogLoss):
        column = loss.project(drop)
        free = np.vecdot(column, loss.project(line - loss.y)) / np.vecdot(column, column)
        return np.fmax(free, least)

    def score(b: Floats, ids: Ints) -> tuple[Floats, Floats]:
        rss, slope = loss.take(ids).score(line[ids] - b[:, None] * drop[ids], -drop[ids])
        return rss, slope

    grid = least + _FALLS[:, None] / np.ptp(drop, axis=1)
    return lowest_dip(score, grid, line.shape[1], 1e-12)[0]
