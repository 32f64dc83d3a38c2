"""The Beverton-Holt curve."""

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, Ints, centred, slices
from rpframe.numerics.core.search import newton_minimum
from rpframe.numerics.recruitment.curves.base import Optimum, Parameters
from rpframe.numerics.recruitment.curves.steep import SteepCurve
from rpframe.numerics.recruitment.losses import LogLoss, Loss

# The scan's step in ln b. The curve bends over about four such units, so no dip is narrower.
_STEP = 0.9
# How near to an end of the search counts as that end.
_EDGE = 1e-10


class BevertonHolt(SteepCurve):
    """a·S/(b + S)"""

    label, formula = "Beverton-Holt", "a S / (b + S)"
    aliases = ("bevholt",)
    most_steepness = 1.0

    def impossible(self, b: Floats, c: Floats) -> Bools:
        # b = 0 is constant recruitment.
        return ~(b >= 0)

    def log_shape(self, s: Floats, b: Floats, c: Floats) -> Floats:
        return -np.log1p(b / s)

    def gradient(self, s: Floats, b: Floats, c: Floats) -> list[Floats]:
        return [-1 / (b + s)]

    def solve(self, s: Floats, loss: Loss) -> Optimum:
        """Search u = b/(b + middle S), on which both limits are ordinary points.

        Constant recruitment is u = 0 and proportional recruitment u = 1. Every dip that a
        scan brackets is refined, and the lowest of the dips and the two limits wins.
        """
        least, most = s.min(axis=1), s.max(axis=1)
        middle = np.sqrt(least) * np.sqrt(most)
        tilt = middle[:, None] / s - 1

        reach = np.ceil((np.log(most / middle) + 0.5) / _STEP)
        steps = np.arange(-reach.max() - 1, reach.max() + 2)[:, None]
        grid = 1 / (1 + np.exp(-_STEP * np.minimum(np.maximum(steps, -reach), reach)))
        grid[0], grid[-1] = 0, 1
        spread = most / least
        if isinstance(loss, LogLoss) and loss.plain and ((spread > 1.1) & (spread < 1e6)).all():
            rss, slope = _quick_scan(grid, s / middle[:, None], loss.y)
        else:
            rss, slope = _scan(grid, tilt, loss)
        series, place = np.nonzero(((slope[:-1] < 0) & (slope[1:] >= 0)).T)

        def derivatives(u: Floats, which: Ints) -> tuple[Floats, Floats, Floats]:
            ids = series[which]
            tilts = tilt[ids]
            height = 1 / (1 + u[:, None] * tilts)
            tilts *= height
            value, slopes, bends = loss.take(ids).expansion(np.log(height), [tilts], [tilts**2])
            return value, -slopes[0], bends[0]

        ends = np.array([place, place + 1]), series
        (low, high), start = grid[ends], _cubic_minimum(grid[ends], rss[ends], slope[ends])
        # The scan's rounding may have put a dip on the wrong side of a point.
        low, high = low - 0.01 * low * (1 - low), high + 0.01 * high * (1 - high)
        dips, depths = newton_minimum(derivatives, start, low, high, lambda u: u * (1 - u))
        # In order of preference: constant recruitment, proportional, and each dip.
        candidates = np.full((len(grid) + 1, len(s)), np.inf)
        candidates[:2], candidates[place + 2, series] = rss[[0, -1]], depths
        places = np.zeros(candidates.shape)
        places[1], places[place + 2, series] = 1, dips
        u = places[candidates.argmin(axis=0), np.arange(len(s))]
        b = middle * u / (1 - u)
        constant, linear = b < _EDGE * least, b > most / _EDGE
        b = np.where(linear, np.nan, np.where(constant, 0, b))
        return Optimum(constant | linear, b, power=np.where(linear, 1, np.nan))

    def crossing(self, log_gain: Floats, b: Floats, c: Floats) -> Floats:
        return np.maximum(np.exp(log_gain) - b, 0)

    def log_best_survival(self, b: Floats, c: Floats) -> Floats:
        return -np.log(b)

    def half_maximum(self, b: Floats, c: Floats) -> Floats:
        return np.where(b > 0, b, np.nan)

    def log_compensation(self, steepness: Floats) -> Floats:
        # A steepness of 1 has an infinite slope; this one differs from it only by rounding.
        return np.log(4 * steepness / np.maximum(1 - steepness, 1e-16))

    def steepness_at(self, log_compensation: Floats) -> Floats:
        return 1 / (1 + 4 * np.exp(-log_compensation))

    def log_compensation_at_logit(self, logit: Floats) -> tuple[Floats, Floats]:
        excess = 5 * np.exp(logit)
        return np.log1p(excess), 1 / (1 + 1 / excess)

    def survival_drop(self, fall: Floats, relative: Floats) -> tuple[Floats, Floats]:
        crowding = np.expm1(fall) * relative
        return np.log1p(crowding), (crowding + relative) / (1 + crowding)

    def from_slope(self, log_slope: Floats, fall: Floats, s: Floats) -> Parameters:
        linear, b = fall == 0, s / np.expm1(fall)
        log_a = np.where(linear, log_slope, log_slope + np.log(b))
        no_c = np.full_like(b, np.nan)
        return Parameters(log_a, np.where(linear, np.nan, b), no_c, np.where(linear, 1, np.nan))

    def is_flat(self, steepness: Floats) -> Bools:
        return steepness == self.most_steepness

    def log_slope_by_b(self, b: Floats) -> Floats:
        return -1 / b


def _scan(grid: Floats, tilt: Floats, loss: Loss) -> Floats:
    """The sum of squares and its slope at each (points, series) u."""
    found = np.empty((2, *grid.shape))
    for part in slices(len(grid), tilt.size):
        height = 1 / (1 + grid[part, :, None] * tilt)
        found[:, part] = loss.score(np.log(height), height * -tilt)
    return found


def _quick_scan(grid: Floats, relative: Floats, y: Floats) -> Floats:
    """`_scan` for plain residuals of ln R, given S over its middle.

    The inner points only bracket the dips, so single precision serves. They are worked in place
    and with the series last, where NumPy's loops are long.
    """
    found, count = np.empty((2, *grid.shape)), y.shape[1]
    level, survival = centred(y), centred(y - np.log(relative))
    found[:, 0] = np.vecdot(level, level), 2 * np.vecdot(level, 1 / relative)
    found[:, -1] = np.vecdot(survival, survival), -2 * np.vecdot(survival, relative)
    u, inner = grid[1:-1], found[:, 1:-1]
    b, s, target = (
        np.ascontiguousarray(x, np.float32) for x in (u / (1 - u), relative.T, survival.T)
    )
    ones = np.ones(count, np.float32)
    for part in slices(len(u), y.size):
        crowding = b[part, None] + s
        residual = np.log(crowding)
        residual += target
        residual -= (ones @ residual)[:, None] / count
        inner[1, part] = ones @ np.divide(residual, crowding, out=crowding)
        inner[0, part] = ones @ np.square(residual, out=residual)
    inner[1] *= 2 / (1 - u) ** 2
    return found


def _cubic_minimum(ends: Floats, values: Floats, slopes: Floats) -> Floats:
    """The minimum of the cubic with these values and slopes at (2, brackets) ends."""
    width = ends[1] - ends[0]
    bend = slopes[0] + slopes[1] - 3 * (values[1] - values[0]) / width
    root = np.sqrt(bend**2 - slopes[0] * slopes[1])
    back = (slopes[1] + root - bend) / (slopes[1] - slopes[0] + 2 * root)
    return ends[1] - width * np.fmin(np.fmax(back, 0), 1)
