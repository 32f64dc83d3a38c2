"""Fit a curve whose steepness is fixed, or has a prior.

Given potential per recruit without fishing, a steepness is a slope at the origin. What is left
to find is how fast survival falls with potential, which is a search in one dimension.
"""

from typing import NamedTuple, Self

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, Ints
from rpframe.numerics.core.search import lowest_dip
from rpframe.numerics.recruitment.curves import Parameters, SteepCurve
from rpframe.numerics.recruitment.losses import LogLoss

LEAST_STEEPNESS = 0.2
# The falls in ln(R/S) from the origin to the mean potential that are scanned. The first stands
# for none: anything less is rounding, and must not pass for density dependence.
_FALLS = np.r_[1e-9, np.geomspace(0.004, 60, 21)]
# The distances from the prior's centre that are scanned, on its logit scale.
_DISTANCES = np.sinh(np.linspace(-4, 4, 21))
# A logit beyond this is within a thousandth of an end of the steepness's range.
_EXTREME = 7.0


class Steepness(NamedTuple):
    """What is assumed of each series: a normal prior on `to_logit`, or with `sd` 0 a value."""

    spr0: Floats
    centre: Floats
    sd: Floats

    def take(self, series: Ints) -> Self:
        """Some of the series."""
        return type(self)(*(values[series] for values in self))

    @property
    def fixed(self) -> bool:
        """Whether steepness is given rather than estimated, which holds for all series or none."""
        return not (self.sd > 0).any()


def to_logit(curve: SteepCurve, steepness: Floats) -> Floats:
    """A steepness on the scale of its prior."""
    return np.log((steepness - LEAST_STEEPNESS) / (curve.most_steepness - steepness))


def from_logit(curve: SteepCurve, logit: Floats) -> Floats:
    """The inverse of `to_logit`."""
    return LEAST_STEEPNESS + (curve.most_steepness - LEAST_STEEPNESS) / (1 + np.exp(-logit))


def best_under(
    assumed: Steepness, curve: SteepCurve, s: Floats, loss: LogLoss
) -> tuple[Bools, Parameters, Floats]:
    """Whether each optimum is at an edge, its parameters, and minus the log of its prior density.

    With a prior the optimum is the posterior's mode in ln r0, ln sigma and the logit.
    """
    count, typical = s.shape[1], s.mean(axis=1)
    relative, log_line = s / typical[:, None], np.log(s / assumed.spr0[:, None])
    centre = to_logit(curve, assumed.centre)

    def at_fall(fall: Floats, ids: Ints) -> tuple[Floats, Floats, Floats, Floats]:
        """The objective, its derivative, and the best ln(compensation) and logit."""
        own, (drop, steeper) = loss.take(ids), curve.survival_drop(fall[:, None], relative[ids])
        rss, rss_slope = own.score(log_line[ids] - drop, -steeper)
        free, weight = own.height(own.y - log_line[ids] + drop), own.height_precision
        if assumed.fixed:
            logit, penalty = centre[ids], np.zeros(len(ids))
            compensation = curve.log_compensation(assumed.centre[ids])
        else:
            logit = _best_logit(curve, centre[ids], assumed.sd[ids], rss / weight, free, count)
            compensation = curve.log_compensation_at_logit(logit)[0]
            penalty = ((logit - centre[ids]) / assumed.sd[ids]) ** 2 / 2
        rss = rss + weight * (compensation - free) ** 2 + 1e-300
        rss_slope = rss_slope - 2 * weight * (compensation - free) * own.height(steeper)
        # The posterior as a penalised sum of squares, which is smooth even at an exact fit.
        inflation = np.exp(np.minimum(2 * penalty / count, 500))
        return rss * inflation, rss_slope * inflation, compensation, logit

    grid = np.broadcast_to(_FALLS[:, None], (len(_FALLS), len(s)))
    fall = lowest_dip(lambda x, ids: at_fall(x, ids)[:2], grid, count, tolerance=1e-11)[0]
    fall = np.where(fall <= _FALLS[0], 0, fall)
    *_, compensation, logit = at_fall(fall, np.arange(len(s)))
    parameters = curve.from_slope(compensation - np.log(assumed.spr0), fall, typical)
    edge = (fall <= 0) | (fall >= _FALLS[-1])
    if assumed.fixed:
        return edge, parameters, np.zeros(len(s))
    edge |= np.abs(logit) > np.maximum(_EXTREME, np.abs(centre) + 1)
    return edge, parameters, ((logit - centre) / assumed.sd) ** 2 / 2


def _best_logit(
    curve: SteepCurve, centre: Floats, sd: Floats, scatter: Floats, free: Floats, count: int
) -> Floats:
    """The compromise between the prior and `free`, the ln(compensation) that the data prefer."""

    def objective(logit: Floats, ids: Ints) -> tuple[Floats, Floats]:
        compensation, rate = curve.log_compensation_at_logit(logit)
        apart, pull = compensation - free[ids], (logit - centre[ids]) / sd[ids]
        squares = scatter[ids] + apart**2 + 1e-300
        value = (count * np.log(squares) + pull**2) / 2
        # The derivative times `squares`: it has the same roots, and no pole beside an exact fit.
        return value, count * apart * rate + squares * pull / sd[ids]

    # Precise data make a narrow dip of their own, so the scan passes through it as well.
    preferred = to_logit(curve, curve.steepness_at(free))
    preferred = np.where(np.isfinite(preferred), preferred, centre)
    grid = np.sort(np.vstack([centre + _DISTANCES[:, None], preferred]), axis=0)
    return lowest_dip(objective, grid, 1, tolerance=1e-12, unit=1)[0]


def prior_row(
    assumed: Steepness, curve: SteepCurve, parameters: Parameters, deviation: Floats
) -> list[Floats]:
    """What is assumed, as one more observation: its derivatives by ln a and b.

    `deviation` is the real observations' standard deviation.
    """
    # A fixed steepness is an observation a million times as precise as the others.
    weight = np.full(len(deviation), 1e6)
    if not assumed.fixed:
        logit = to_logit(curve, curve.steepness(parameters, assumed.spr0))
        spread = assumed.sd * curve.log_compensation_at_logit(logit)[1]
        weight = np.fmin(weight, deviation / spread)
    return [weight, weight * np.nan_to_num(curve.log_slope_by_b(parameters.b))]
