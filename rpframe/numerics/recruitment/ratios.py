"""Recruitment as a rate per unit of potential, the two projection rules that need no curve."""

from collections.abc import Callable

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, last_true, mean_known


def recent_rate(s: Floats, r: Floats, years: int) -> Callable[[Floats], Floats]:
    """Morgan (2005): the mean of R/S over each stock's last pairs, given as (stocks, years)."""
    rates = np.where(s > 0, r / s, np.nan)
    recent = np.where(last_true(~np.isnan(rates), years), rates, np.nan)
    rate = mean_known(recent, axis=1, keepdims=True)
    return lambda potential: rate * potential


def regressed_rate(s: Floats, r: Floats) -> tuple[Callable[[Floats], Floats], Bools]:
    """Morgan et al. (2009): R/S as a line in S, held above the largest S and never negative.

    A line through curved rates can fall to 0 at the largest S, where recruits never did. Those
    stocks, which are marked, are not let below their lowest observed rate.
    """
    rates = np.where(s > 0, r / s, np.nan)
    s = np.where(np.isnan(rates), np.nan, s)

    def mean(values: Floats) -> Floats:
        return mean_known(values, axis=1, keepdims=True)

    middle, level, largest = mean(s), mean(rates), np.fmax.reduce(s, axis=1, keepdims=True)
    spread = mean((s - middle) ** 2)
    slope = np.where(spread > 1e-24 * middle**2, mean((s - middle) * rates) / spread, np.nan)
    floored = level + slope * (largest - middle) <= 0
    least = np.where(floored, np.fmin.reduce(rates, axis=1, keepdims=True), 0)

    def recruits(at: Floats) -> Floats:
        return at * np.maximum(level + slope * (np.minimum(at, largest) - middle), least)

    return recruits, floored[:, 0]
