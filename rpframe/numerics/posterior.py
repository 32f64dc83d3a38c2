"""Independent draws from the posterior of a two-parameter curve with lognormal error.

Given b and the precision τ, ln a is normal and integrates out. What is left is a density in
two dimensions, which a grid covers, so there is no chain to diagnose.
"""

from typing import NamedTuple

import numpy as np

from rpframe.numerics.arrays import Floats, centred, slices, total
from rpframe.numerics.curves import Curve

# Cells more than this far below the peak, in log density, are left out of the next grid.
_DEPTH = 25


class Priors(NamedTuple):
    """b ~ U(0, b_max); ln a ~ N(mean, precision); τ = 1/σ² ~ Gamma(shape, rate)."""

    b_max: float
    log_a: tuple[float, float]
    tau: tuple[float, float]


class Draws(NamedTuple):
    """Draws, the deviance information criterion, and whether b presses on its prior's bounds."""

    log_a: Floats
    b: Floats
    sigma: Floats
    dic: float
    effective_terms: float
    bounded: bool


def sample(
    curve: Curve, s: Floats, r: Floats, priors: Priors, count: int, random: np.random.Generator
) -> Draws:
    """Draw from the posterior of one series."""
    y, n = np.log(r), len(s)
    (prior_mean, precision), (shape, rate) = priors.log_a, priors.tau

    def profile(b: Floats) -> tuple[Floats, Floats, Floats]:
        """For each b the best ln a and its sum of squares, and the sum of the shapes."""
        means, squares, shapes = np.empty(len(b)), np.empty(len(b)), np.zeros(n)
        for part in slices(len(b), n):
            shaped = curve.log_shape(s, b[part, None], b[part, None])
            spread = centred(y - shaped)
            means[part], squares[part] = total(y - shaped) / n, np.vecdot(spread, spread)
            shapes += shaped.sum(axis=0)
        return means, squares, shapes

    def log_density(b: Floats, log_tau: Floats) -> Floats:
        means, squares, _ = profile(b)
        tau = np.exp(log_tau)
        combined = n * tau + precision
        marginal = (shape + n / 2) * log_tau - rate * tau - np.log(combined) / 2
        pull = (means[:, None] - prior_mean) ** 2 * (n * tau * precision / combined)
        return marginal - (squares[:, None] * tau + pull) / 2

    box = [0.0, priors.b_max, -20.0, 40.0]
    for cells in (100, 100, 100, 300):
        close = np.geomspace(max(box[0], 1e-12 * box[1]), box[1], cells)
        b_edges = np.unique(np.r_[np.linspace(box[0], box[1], cells), close[1:-1]])
        tau_edges = np.linspace(box[2], box[3], cells // 2 + 30)
        density = log_density(_middles(b_edges), _middles(tau_edges))
        mass = density + np.log(np.diff(b_edges))[:, None]
        matters = np.nonzero(mass >= mass.max() - _DEPTH)
        for axis, edges in enumerate((b_edges, tau_edges)):
            first, last = max(matters[axis].min() - 2, 0), matters[axis].max() + 3
            box[2 * axis : 2 * axis + 2] = edges[first], edges[min(last, len(edges) - 1)]

    uniform = random.random((3, count))
    below = np.cumsum(np.exp(mass - mass.max()))
    row, column = np.divmod(np.searchsorted(below, uniform[0] * below[-1]), mass.shape[1])
    b = b_edges[row] + uniform[1] * np.diff(b_edges)[row]
    tau = np.exp(tau_edges[column] + uniform[2] * np.diff(tau_edges)[column])
    means, squares, shapes = profile(b)
    combined = n * tau + precision
    log_a = (n * tau * means + precision * prior_mean) / combined
    log_a += random.standard_normal(count) / np.sqrt(combined)

    def deviance(rss: Floats, tau: Floats) -> float:
        return float(np.mean(n * np.log(2 * np.pi / tau) + tau * rss))

    mean_deviance = deviance(squares + n * (means - log_a) ** 2, tau)
    residuals = y - log_a.mean() - shapes / count
    terms = mean_deviance - deviance(residuals @ residuals, tau.mean(keepdims=True))
    by_b = np.exp(density - density.max()).sum(axis=1)
    at_top = b_edges[-1] == priors.b_max and by_b[-1] > 0.25 * by_b.max()
    at_zero = b_edges[0] < 1e-6 * b_edges[-1] and by_b[0] > (1 - 1e-6) * by_b.max()
    return Draws(log_a, b, tau**-0.5, mean_deviance + terms, terms, bool(at_top or at_zero))


def _middles(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:]) / 2
