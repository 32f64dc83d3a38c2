"""Independent draws from the posterior of a two-parameter curve with lognormal error.

One of ln a and the precision τ always integrates out. What is left is a density in two
dimensions, or three with AR(1) residuals, which a grid covers, so there is no chain to diagnose.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.ar1 import MOST_RHO, carried, shows_sign, whiten
from rpframe.numerics.core.arrays import Floats, Ints, centred, slices, total
from rpframe.numerics.recruitment.curves import Curve, SteepCurve
from rpframe.numerics.recruitment.steepness import Steepness, to_logit

# Cells more than this far below the peak, in log density, are left out of the next grid.
_DEPTH = 25
# Under a steepness, the unfished potential lies within this factor of the largest observed.
_UNFISHED = 100


class Priors(NamedTuple):
    """b ~ U(0, b_max); ln a ~ N(mean, precision); τ = 1/σ² ~ Gamma(shape, rate)."""

    b_max: float
    log_a: tuple[float, float]
    tau: tuple[float, float]


class Draws(NamedTuple):
    """Draws, the deviance information criterion, and whether they press on a prior's bounds."""

    log_a: Floats
    b: Floats
    sigma: Floats
    rho: Floats
    dic: float
    effective_terms: float
    bounded: bool


class _Profile(NamedTuple):
    """For given b and rho: the best ln a, and the sum of squares there.

    `weight` is the number of independent years that the series is worth to ln a, and
    `log_determinant` is that of the residuals' correlation matrix.
    """

    log_a: Floats
    squares: Floats
    weight: Floats
    log_determinant: Floats

    def squares_at(self, log_a: Floats) -> Floats:
        return self.squares + self.weight * (self.log_a - log_a) ** 2


class Likelihood:
    """A curve's likelihood for one series. With `years`, the residuals are AR(1)."""

    def __init__(self, curve: Curve, s: Floats, r: Floats, years: Ints | None) -> None:
        self.curve, self.s, self.y, self.years = curve, s, np.log(r), years
        self.rho_range = -MOST_RHO if years is None or shows_sign(years) else 0.0, MOST_RHO

    def rho_edges(self, low: float, high: float, cells: int) -> Floats:
        """Cells that narrow towards ±1, or for independent residuals one cell about 0."""
        if self.years is None:
            return np.array([-1.0, 1.0])
        return np.tanh(np.linspace(np.arctanh(low), np.arctanh(high), cells + 1))

    def profile(self, b: Floats, rho: Floats) -> _Profile:
        """The profile at each b and rho, which broadcast together and have as many axes."""
        shape = np.broadcast_shapes(b.shape, rho.shape)
        found = np.empty((len(_Profile._fields), *shape))
        for part in slices(len(b), len(self.s) * int(np.prod(shape[1:]))):
            residuals = self.y - self.curve.log_shape(
                self.s, b[part, ..., None], b[part, ..., None]
            )
            values = self._profile(residuals, rho[part] if len(rho) > 1 else rho)
            for whole, value in zip(found, values, strict=True):
                whole[part] = value
        return _Profile(*found)

    def _profile(self, residuals: Floats, rho: Floats) -> _Profile:
        count = len(self.s)
        mean, spread = total(residuals) / count, centred(residuals)
        if self.years is None:
            return _Profile(mean, np.vecdot(spread, spread), np.array(count), np.array(0))
        carry = carried(rho, self.years)
        white, level = whiten(spread, carry), whiten(np.ones(count), carry)
        weight = np.vecdot(level, level)
        shift = np.vecdot(white, level) / weight
        squares = np.maximum(np.vecdot(white, white) - weight * shift**2, 0)
        return _Profile(mean + shift, squares, weight, total(np.log1p(-(carry**2))))

    def draws(
        self, log_a: Floats, b: Floats, tau: Floats, rho: Floats, at: _Profile, bounded: bool
    ) -> Draws:
        """Draws with their DIC, from the deviance at the mean of the fitted ln R."""

        def deviance(profile: _Profile, log_a: Floats, tau: Floats) -> float:
            constant = len(self.s) * np.log(2 * np.pi / tau) + profile.log_determinant
            return float(np.mean(constant + tau * profile.squares_at(log_a)))

        shapes = sum(
            self.curve.log_shape(self.s, b[part, None], b[part, None]).sum(axis=0)
            for part in slices(len(b), len(self.s))
        )
        # The innovations' precision is averaged, since it is all but independent of rho.
        mean_rho = np.asarray(rho.mean())
        mean_tau = np.mean(tau / (1 - rho**2)) * (1 - mean_rho**2)
        at_mean = self._profile(self.y - shapes / len(b), mean_rho)
        mean_deviance = deviance(at, log_a, tau)
        terms = mean_deviance - deviance(at_mean, np.asarray(log_a.mean()), mean_tau)
        return Draws(log_a, b, tau**-0.5, rho, mean_deviance + terms, terms, bounded)


class _Grid:
    """A grid of three axes that has closed in on where a density's mass lies.

    `lay(box, final)` gives each axis's edges, and `log_density` takes the cells' middles.
    """

    def __init__(
        self,
        box: list[tuple[float, float]],
        lay: Callable[[list[tuple[float, float]], bool], list[Floats]],
        log_density: Callable[[Floats, Floats, Floats], Floats],
    ) -> None:
        for final in (False, False, False, True):
            self.edges = lay(box, final)
            self.density = log_density(*np.ix_(*((e[:-1] + e[1:]) / 2 for e in self.edges)))
            widths = np.ix_(*(np.log(np.diff(edges)) for edges in self.edges))
            self.mass = self.density + (widths[0] + widths[2]) + widths[1]
            matters = self.mass >= self.mass.max() - _DEPTH
            for axis, edges in enumerate(self.edges):
                cells = np.flatnonzero(matters.any(axis=tuple({0, 1, 2} - {axis})))
                box[axis] = edges[max(cells[0] - 2, 0)], edges[min(cells[-1] + 3, len(edges) - 1)]

    def draw(self, count: int, random: np.random.Generator) -> list[Floats]:
        """Points, evenly spread within their cells. An axis of one cell is held at its middle."""
        below = np.cumsum(np.exp(self.mass - self.mass.max()))
        chosen = np.searchsorted(below, random.random(count) * below[-1])
        return [
            edges[cell] + (random.random(count) if len(edges) > 2 else 0.5) * np.diff(edges)[cell]
            for edges, cell in zip(
                self.edges, np.unravel_index(chosen, self.mass.shape), strict=True
            )
        ]


def sample(data: Likelihood, priors: Priors, count: int, random: np.random.Generator) -> Draws:
    """Draw under priors on ln a and b. The grid is in b, the innovations' ln precision and rho."""
    n, (prior_mean, precision), (shape, rate) = len(data.s), priors.log_a, priors.tau

    def lay(box: list[tuple[float, float]], final: bool) -> list[Floats]:
        # A third axis leaves room for fewer cells on the other two.
        cells = (300 if final else 100) if data.years is None else (100 if final else 30)
        low, high = box[0]
        close = np.geomspace(max(low, 1e-12 * high), high, cells)
        return [
            np.unique(np.r_[np.linspace(low, high, cells), close[1:-1]]),
            np.linspace(*box[1], cells // 2 + 30 if data.years is None else cells // 2 + 10),
            data.rho_edges(*box[2], 40 if final else 16),
        ]

    def log_density(b: Floats, log_precision: Floats, rho: Floats) -> Floats:
        at, log_tau = data.profile(b, rho), log_precision + np.log1p(-(rho**2))
        tau, weight = np.exp(log_tau), at.weight[:1]
        combined = weight * tau + precision
        marginal = (shape + n / 2) * log_tau - rate * tau - np.log(combined) / 2
        density = marginal - at.log_determinant[:1] / 2 - at.squares * (tau / 2)
        if precision:
            density -= (at.log_a - prior_mean) ** 2 * (weight * tau * precision / combined / 2)
        return density

    grid = _Grid([(0.0, priors.b_max), (-20.0, 40.0), data.rho_range], lay, log_density)
    b, log_precision, rho = grid.draw(count, random)
    at, tau = data.profile(b, rho), np.exp(log_precision) * (1 - rho**2)
    combined = at.weight * tau + precision
    log_a = (at.weight * tau * at.log_a + precision * prior_mean) / combined
    log_a += random.standard_normal(count) / np.sqrt(combined)

    edges = grid.edges[0]
    by_b = np.exp(grid.density - grid.density.max()).sum(axis=1) @ np.diff(grid.edges[2])
    at_top = edges[-1] == priors.b_max and by_b[-1] > 0.25 * by_b.max()
    at_zero = edges[0] < 1e-6 * edges[-1] and by_b[0] > (1 - 1e-6) * by_b.max()
    return data.draws(log_a, b, tau, rho, at, bool(at_top or at_zero))


def sample_steep(
    data: Likelihood,
    assumed: Steepness,
    tau_prior: tuple[float, float],
    count: int,
    random: np.random.Generator,
) -> Draws:
    """Draw under one series' steepness. The grid is in ln b, the steepness's logit and rho.

    The other prior is flat in ln r0, which at any steepness is flat in ln b. One that was
    uniform in b would pull steepness away from the prior that was asked for.
    """
    curve, n, (shape, rate) = data.curve, len(data.s), tau_prior
    assert isinstance(curve, SteepCurve)
    centre, largest = float(to_logit(curve, assumed.centre)), data.s.max()

    def height(b: Floats, logit: Floats) -> tuple[Floats, Floats]:
        """ln a, and ln(unfished potential over the largest observed)."""
        compensation = (
            curve.log_compensation(assumed.centre)
            if assumed.fixed
            else curve.log_compensation_at_logit(logit)[0]
        )
        log_gain = compensation - curve.log_best_survival(b, b) + np.zeros_like(logit)
        return log_gain - np.log(assumed.spr0), np.log(curve.crossing(log_gain, b, b) / largest)

    def lay(box: list[tuple[float, float]], final: bool) -> list[Floats]:
        cells = (400 if final else 100) if data.years is None else (160 if final else 60)
        return [
            np.linspace(*box[0], cells),
            np.array([-1.0, 1.0]) if assumed.fixed else np.linspace(*box[1], cells * 2 // 3),
            data.rho_edges(*box[2], 32 if final else 12),
        ]

    def log_density(log_b: Floats, logit: Floats, rho: Floats) -> Floats:
        at, (log_a, unfished) = data.profile(np.exp(log_b), rho), height(np.exp(log_b), logit)
        prior = np.where(np.abs(unfished) < np.log(_UNFISHED), 0, -1e9 * np.abs(unfished))
        if not assumed.fixed:
            prior = prior - ((logit - centre) / assumed.sd) ** 2 / 2
        squares = rate + at.squares_at(log_a) / 2 + 1e-300
        return prior - at.log_determinant / 2 - (shape + n / 2) * np.log(squares)

    typical = float(np.log(curve.from_slope(np.zeros(1), np.ones(1), np.full(1, largest)).b[0]))
    # Even data that contradict the prior cannot drag the logit further than this.
    reach = float(assumed.sd * (8 + 3 * np.sqrt(n)))
    logits = max(centre - reach, -25), min(centre + reach, 25)
    grid = _Grid([(typical - 30, typical + 30), logits, data.rho_range], lay, log_density)
    log_b, logit, rho = grid.draw(count, random)
    at, log_a = data.profile(np.exp(log_b), rho), height(np.exp(log_b), logit)[0]
    tau = random.standard_gamma(shape + n / 2, count) / (rate + at.squares_at(log_a) / 2)

    # Bounds shape the result if more than a twentieth of it lies within a factor of 3 of them.
    shares = np.exp(grid.mass - grid.mass.max()).sum(axis=2)
    middles = np.ix_(*((edges[:-1] + edges[1:]) / 2 for edges in grid.edges[:2]))
    near = np.abs(height(np.exp(middles[0]), middles[1])[1]) > np.log(_UNFISHED / 3)
    return data.draws(log_a, np.exp(log_b), tau, rho, at, shares[near].sum() > 0.05 * shares.sum())
