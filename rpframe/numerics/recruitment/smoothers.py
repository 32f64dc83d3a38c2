"""Loess and the Cauchy kernel as stock-recruit curves, one series at a time."""

from dataclasses import dataclass

import numpy as np

from rpframe.numerics.core.arrays import Floats, pick, slices, total
from rpframe.numerics.core.caching import cached_property
from rpframe.numerics.core.search import find_root
from rpframe.numerics.recruitment import cauchy, loess
from rpframe.numerics.recruitment.curves.base import OVERSHOOT

# Each smoother, with the setting that says how smooth it is.
SMOOTHER_SETTINGS = {"loess": "span", "cauchy": "scale"}
SMOOTHERS = tuple(SMOOTHER_SETTINGS)

# Points in each of the two spacings of a smoother's table.
_TABLE_POINTS = 1000
# Evenly spaced points at which a smooth is checked for running wild.
_CHECKED_POINTS = 40
_LOG_FAR = np.log(OVERSHOOT)
# A smooth has levelled off if it gives this share of its most recruits by this share of the
# largest potential. A straight line through the origin gives only 75% there.
_NEAR_TOP, _EARLY = 0.9, 0.75


@dataclass(frozen=True)
class Smoother:
    """A weighted average of ln R or R: loess if `span` is given, or else the Cauchy kernel.

    Above the observed potentials it holds its last value. Below them it runs straight to
    the origin, or with `hold` stays at the lowest observed recruitment.
    """

    s: Floats
    r: Floats
    lognormal: bool
    hold: bool
    span: float = np.nan
    degree: int = 1
    scale: float = np.nan

    @property
    def is_loess(self) -> bool:
        """Whether this is loess rather than the Cauchy kernel."""
        return not np.isnan(self.span)

    @cached_property
    def y(self) -> Floats:
        """Recruits on the scale of the error."""
        return np.log(self.r) if self.lognormal else self.r

    def weights(self, at: Floats) -> Floats:
        """The weights on `y` at each potential, held at the ends of the observed range."""
        at = np.clip(at, self.s.min(), self.s.max())
        if not self.is_loess:
            return cauchy.weights(self.s, np.asarray(self.scale), at)
        return loess.weights(self.s, at, loess.window(self.span, len(self.s)), self.degree)

    def within(self, at: Floats) -> tuple[Floats, Floats]:
        """The smooth of `y`, and its standard error per unit of residual deviation."""
        smooth, spread = np.empty((2, at.size))
        for part in slices(at.size, len(self.s)):
            weights = self.weights(at.ravel()[part])
            smooth[part], spread[part] = weights @ self.y, np.sqrt(np.vecdot(weights, weights))
        return smooth.reshape(at.shape), spread.reshape(at.shape)

    def extend(self, at: Floats, inside: Floats) -> Floats:
        """Recruits from values of `y`, with the rule for potentials below those observed."""
        recruits, least = np.exp(inside) if self.lognormal else inside, self.s.min()
        return np.where(at < least, self.r.min() if self.hold else recruits * at / least, recruits)

    def median(self, at: Floats) -> Floats:
        """Recruits at any potentials."""
        return self.extend(at, self.within(at)[0])

    @cached_property
    def hat(self) -> Floats:
        """The weights at the observations."""
        return self.weights(self.s)

    @cached_property
    def residuals(self) -> Floats:
        """`y` less its smooth."""
        return self.y - self.hat @ self.y

    def deviation(self) -> tuple[float, float]:
        """The unbiased residual standard deviation, and its degrees of freedom."""
        rest = np.eye(len(self.s)) - self.hat
        moments = rest @ rest.T
        first, second = np.trace(moments), total(np.vecdot(moments, moments))
        if first < 1e-6:
            return np.nan, np.nan
        return float(np.sqrt(self.residuals @ self.residuals / first)), float(first**2 / second)

    @cached_property
    def table(self) -> tuple[Floats, Floats]:
        """Potentials from near 0 to the largest observed, closely spaced, and their recruits."""
        seen = np.unique(self.s[self.s > 0])
        places = np.linspace(0, len(seen) - 1, _TABLE_POINTS)
        inner = np.r_[np.interp(places, np.arange(len(seen)), seen), seen]
        below = np.r_[np.geomspace(1e-12, 1e-2, 11), np.linspace(0.02, 1 - 1e-12, 50)] * seen[0]
        potentials = np.unique(np.r_[below, inner, np.linspace(seen[0], seen[-1], _TABLE_POINTS)])
        return potentials, np.maximum(self.median(potentials), 0)

    def overshoots(self) -> bool:
        """Whether the smooth leaves the observed recruits far behind, as in a gap it can."""
        if not self.is_loess or self.degree == 0:
            return False  # An average with positive weights stays among its values.
        seen = np.unique(self.s)
        middles, even = (seen[1:] + seen[:-1]) / 2, np.linspace(seen[0], seen[-1], _CHECKED_POINTS)
        # The middle of the widest gaps is where a local line has run farthest.
        widest = middles[np.argsort(np.diff(seen))[-10:]]
        smooth = np.r_[self.y - self.residuals, self.within(np.r_[widest, even])[0]]
        if self.lognormal:
            return bool(np.abs(smooth - smooth.clip(self.y.min(), self.y.max())).max() > _LOG_FAR)
        return bool(smooth.max() > OVERSHOOT * self.r.max() or smooth.min() < 0)

    def levels_off(self) -> bool:
        """Whether the data show a maximum: the smooth nears its top early, or falls after it."""
        potentials, recruits = self.table
        near_top = recruits >= _NEAR_TOP * recruits.max()
        return bool(potentials[near_top][0] <= _EARLY * potentials[-1] or not near_top[-1])

    def crash_spr(self) -> float:
        """The potential per recruit below which no stock persists."""
        potentials, recruits = self.table
        return 0.0 if self.hold and self.r.min() > 0 else float((potentials / recruits).min())

    def settle(self, spr: Floats, origin: Floats) -> Floats:
        """The first crossing of S = spr·R(S) in the direction that S moves from `origin`."""
        potentials, recruits = self.table
        shape, last = spr.shape, len(potentials) - 1
        spr, origin = spr.ravel(), np.nan_to_num(origin.ravel(), nan=np.inf, posinf=np.inf)
        # The last point of the table at which the stock still grows, or −1.
        grown = np.empty(len(spr), int)
        places = np.arange(last + 1)
        for part in slices(len(spr), len(places)):
            grows = spr[part, None] * recruits >= potentials
            start = np.maximum(np.searchsorted(potentials, origin[part], "right") - 1, 0)
            stops = ~grows & (places > start[:, None])
            up = np.where(stops.any(axis=1), stops.argmax(axis=1) - 1, last)
            below = grows & (places <= start[:, None])
            down = np.where(below.any(axis=1), last - below[:, ::-1].argmax(axis=1), -1)
            grown[part] = np.where(pick(grows, start), up, down)
        extinct = np.where(np.isfinite(spr), 0, np.nan)
        potential = np.where(grown == last, spr * recruits[-1], extinct)
        inside = np.flatnonzero((grown >= 0) & (grown < last))
        ends = grown[inside], grown[inside] + 1
        surplus = [spr[inside] * recruits[end] - potentials[end] for end in ends]
        potential[inside] = find_root(
            lambda s, i: spr[inside[i]] * self.median(s) - s,
            potentials[ends[0]],
            potentials[ends[1]],
            (surplus[0], surplus[1]),
            tolerance=1e-11,
        )
        return np.where((origin == 0) & (not self.hold), extinct, potential).reshape(shape)

    def half_maximum(self) -> float:
        """The highest potential below the peak that gives half the most recruits; NaN if none."""
        potentials, recruits = self.table
        half = recruits.max() / 2
        poor = np.flatnonzero(recruits[: recruits.argmax()] < half)
        if not poor.size:
            return np.nan
        low, high = potentials[poor[-1:]], potentials[poor[-1:] + 1]
        return float(find_root(lambda at, _: self.median(at) - half, low, high)[0])


def fit_smoother(
    model: str,
    s: Floats,
    r: Floats,
    *,
    lognormal: bool = True,
    hold: bool = False,
    span: float = np.nan,
    degree: int = 1,
    scale: float = np.nan,
) -> Smoother | None:
    """Smooth one series, choosing a span or scale that is NaN. None if the pairs are too few."""
    if len(s) < 3 or np.ptp(s) <= 1e-13 * s.max():
        return None
    y = np.log(r) if lognormal else r
    if model == "cauchy":
        scale = float(cauchy.best_scale(s[None], y[None])[0][0]) if np.isnan(scale) else scale
        return Smoother(s, r, lognormal, hold, scale=scale)
    if np.isnan(span):
        span = (loess.best_window(s, y, degree) or 0) / len(s)
    if loess.window(span, len(s)) < loess.smallest_window(degree):
        return None
    return Smoother(s, r, lognormal, hold, span, degree)
