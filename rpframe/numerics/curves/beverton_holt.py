"""The Beverton-Holt curve."""

import numpy as np

from rpframe.numerics.arrays import Bools, Floats, Ints, slices
from rpframe.numerics.curves.base import Optimum, Parameters
from rpframe.numerics.curves.steep import SteepCurve
from rpframe.numerics.losses import Loss
from rpframe.numerics.search import best_of, find_root

# The scan's step in ln b. The curve bends over about four such units, so no dip is narrower.
_STEP = 0.9
# How near to an end of the search counts as that end.
_EDGE = 1e-10


class BevertonHolt(SteepCurve):
    """a·S/(b + S)"""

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

        def score(u: Floats, tilts: Floats, of: Loss) -> list[Floats]:
            height = 1 / (1 + u[..., None] * tilts)
            return of.score(np.log(height), height * -tilts)

        reach = np.ceil((np.log(most / middle) + 0.5) / _STEP)
        steps = np.arange(-reach.max(), reach.max() + 1)[:, None]
        inner = 1 / (1 + np.exp(-_STEP * np.clip(steps, -reach, reach)))
        grid = np.concatenate([np.zeros((1, len(s))), inner, np.ones((1, len(s)))])
        scan = [score(grid[part], tilt, loss) for part in slices(len(grid), s.size)]
        rss, slope = (np.concatenate(parts) for parts in zip(*scan, strict=True))

        place, series = np.nonzero((slope[:-1] < 0) & (slope[1:] >= 0))

        def score_dips(u: Floats, which: Ints) -> list[Floats]:
            return score(u, tilt[series[which]], loss.take(series[which]))

        dips = find_root(
            lambda u, which: score_dips(u, which)[1],
            grid[place, series],
            grid[place + 1, series],
            (slope[place, series], slope[place + 1, series]),
            tolerance=1e-11,
        )
        every = np.arange(len(s))
        depths = score_dips(dips, np.arange(len(dips)))[0]
        best = best_of(np.concatenate([every, every, series]), np.r_[rss[0], rss[-1], depths])
        u = np.r_[grid[0], grid[-1], dips][best]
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

    def log_slope_by_b(self, b: Floats) -> Floats:
        return -1 / b
