"""Curves that are linear in logs. They are left unconstrained, as in Marshall et al. (2005)."""

from abc import abstractmethod

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, Ints, centred, slices
from rpframe.numerics.core.linear import orthonormalise
from rpframe.numerics.core.search import best_of, descend, valleys, with_differences
from rpframe.numerics.recruitment.curves.base import (
    REAL,
    Curve,
    Domain,
    Optimum,
    Parameters,
    power_crossing,
)
from rpframe.numerics.recruitment.curves.steep import SteepCurve
from rpframe.numerics.recruitment.losses import LogLoss, Loss, NormalLoss

# A term that changes ln R by less than this over the data is rounding, not biology.
_NEGLIGIBLE = 1e-10


class LogLinear(Curve):
    """A curve whose `log_shape` is linear in b and c."""

    domains: tuple[Domain, ...] = (REAL,)
    linear = True

    @abstractmethod
    def outside_domain(self, s: Floats, b: Floats, c: Floats) -> Bools:
        """Whether each fit lacks density dependence or does not rise from the origin."""

    def linear_columns(self, s: Floats) -> list[Floats]:
        zero = np.zeros((len(s), 1))
        return self.gradient(s, zero, zero)

    def solve(self, s: Floats, loss: Loss) -> Optimum:
        zero = np.zeros((len(s), 1))
        offset, columns = self.log_shape(s, zero, zero), self.linear_columns(s)
        settled = np.ones(len(s), bool)
        if isinstance(loss, LogLoss):
            design = orthonormalise([loss.project(column) for column in columns])
            best = design.coefficients(loss.project(loss.y - offset))
        else:
            best = np.empty((len(s), len(columns)))
            for part in slices(len(s), 100 * s.shape[1]):
                ids = np.arange(len(s))[part]
                best[part], settled[part] = _normal_optimum(
                    offset[part], [column[part] for column in columns], loss.take(ids)
                )
        b, c = best[:, 0], best[:, 1] if len(columns) > 1 else np.full(len(s), np.nan)
        return Optimum(self.outside_domain(s, b, c) | ~settled, b, c)


def _normal_optimum(
    offset: Floats, columns: list[Floats], loss: NormalLoss
) -> tuple[Floats, Bools]:
    """The coefficients with the least squared error in R, and whether their search settled.

    A grid that is logarithmic in each coefficient suits potentials that span many orders of
    magnitude. Over a narrow range two columns are nearly collinear, and rays in coordinates
    where they are orthonormal do better, so both are tried.
    """
    spreads = np.stack([np.ptp(column, axis=1) for column in columns], axis=1)
    basis = np.stack([centred(column) for column in columns], axis=1) / spreads[..., None]
    axes = [np.arange(-12, 26, 0.4), np.arange(-8, 10, 0.4)][: len(columns)]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(len(axes[0]), -1, len(axes))
    x, value, settled = _search(offset, basis, np.tile(grid, (len(basis), 1, 1, 1)), loss, True)
    best = x / spreads
    if len(columns) > 1:
        design = orthonormalise([centred(column) for column in columns])
        basis = np.stack(design.basis, axis=1)
        grid = _rays(basis)[:, :, None, :] * np.geomspace(0.3, 1e4, 24)[:, None]
        x, other, steady = _search(offset, basis, grid, loss, False)
        better = (other < value * (1 - 1e-12)) | (~settled & (other <= value * (1 + 1e-12)))
        best[better], settled[better] = (
            np.vecdot(design.inverse, x[:, None])[better],
            steady[better],
        )
    return best, settled


def _search(
    offset: Floats, basis: Floats, grid: Floats, loss: NormalLoss, stretched: bool
) -> tuple[Floats, Floats, Bools]:
    """Descend from the dips of a (series, i, j, columns) grid of points.

    A point is the basis's coefficients, or if `stretched` their inverse hyperbolic sines.
    """
    coefficients = np.sinh if stretched else np.asarray
    heights = [
        loss.score(offset + (coefficients(points) @ basis).transpose(1, 0, 2))[0].T
        for points in grid.transpose(2, 0, 1, 3)
    ]
    series, cells = valleys(np.stack(heights, axis=2), most=6)

    def objective(x: Floats, which: Ints) -> tuple[Floats, Floats]:
        ids = series[which]
        shape = offset[ids] + (coefficients(x)[:, None, :] @ basis[ids])[:, 0]
        value, *slopes = loss.take(ids).score(shape, *basis[ids].transpose(1, 0, 2))
        return value, np.stack(slopes, axis=1) * (np.cosh(x) if stretched else 1)

    edge = np.full(basis.shape[1], 40 if stretched else np.inf)
    starts = grid.reshape(len(basis), -1, len(edge))[series, cells]
    x, value, settled = descend(with_differences(objective), starts, -edge, edge)
    best = best_of(series, value)
    return coefficients(x[best]), value[best], settled[best]


def _rays(basis: Floats) -> Floats:
    """Unit directions (series, rays, columns): all round, and to a peak between each two points."""
    ordered = np.take_along_axis(basis, np.argsort(basis[:, :1], axis=2), axis=2)
    steps = np.diff(ordered, axis=2)
    peaks = np.arctan2(steps[:, 0], -steps[:, 1])[:, :: 1 + basis.shape[2] // 100]
    around = np.broadcast_to(np.linspace(-np.pi, np.pi, 32, endpoint=False), (len(basis), 32))
    angles = np.sort(np.concatenate([around, peaks], axis=1), axis=1)
    return np.stack([np.cos(angles), np.sin(angles)], axis=2)


class Ricker(LogLinear, SteepCurve):
    """a·S·exp(−bS)"""

    label, formula = "Ricker", "a S exp(-b S)"
    # A dome has no natural limit. This is the one that priors are usually stated under.
    most_steepness = 20.0
    fixed_term = "a"

    def log_shape(self, s: Floats, b: Floats, c: Floats) -> Floats:
        return np.log(s) - b * s

    def gradient(self, s: Floats, b: Floats, c: Floats) -> list[Floats]:
        return [-s]

    def outside_domain(self, s: Floats, b: Floats, c: Floats) -> Bools:
        return b * s.max(axis=1) <= _NEGLIGIBLE

    def crossing(self, log_gain: Floats, b: Floats, c: Floats) -> Floats:
        return np.where(b > 0, np.maximum(log_gain, 0) / b, np.inf)

    def log_best_survival(self, b: Floats, c: Floats) -> Floats:
        return np.where(b >= 0, 0, np.inf)

    def peak(self, b: Floats, c: Floats) -> Floats:
        return np.where(b > 0, 1 / b, np.nan)

    def saila_lorda_power(self, c: Floats) -> Floats:
        return np.ones_like(c)

    def log_slope(self, fit: Parameters) -> Floats:
        return fit.log_a

    def log_compensation(self, steepness: Floats) -> Floats:
        return 1.25 * np.log(5 * steepness)

    def steepness_at(self, log_compensation: Floats) -> Floats:
        return 0.2 * np.exp(0.8 * log_compensation)

    def log_compensation_at_logit(self, logit: Floats) -> tuple[Floats, Floats]:
        place = 1 / (1 + np.exp(-logit))
        excess = (5 * self.most_steepness - 1) * place
        return 1.25 * np.log1p(excess), 1.25 * excess * (1 - place) / (1 + excess)

    def survival_drop(self, fall: Floats, relative: Floats) -> tuple[Floats, Floats]:
        return fall * relative, relative

    def from_slope(self, log_slope: Floats, fall: Floats, s: Floats) -> Parameters:
        return Parameters(log_slope, fall / s, *np.full((2, len(fall)), np.nan))


class SailaLorda(LogLinear):
    """a·S^c·exp(−bS)"""

    label, formula = "Saila-Lorda", "a S^c exp(-b S)"
    domains = (REAL, REAL)

    def log_shape(self, s: Floats, b: Floats, c: Floats) -> Floats:
        return c * np.log(s) - b * s

    def gradient(self, s: Floats, b: Floats, c: Floats) -> list[Floats]:
        return [-s, np.log(s)]

    def outside_domain(self, s: Floats, b: Floats, c: Floats) -> Bools:
        return (b * s.max(axis=1) <= _NEGLIGIBLE) | (c <= _NEGLIGIBLE)

    def crossing(self, log_gain: Floats, b: Floats, c: Floats) -> Floats:
        from scipy.special import lambertw, wrightomega

        # log_gain + k·ln S − b·S = 0 is Lambert's equation in w = −b·S/k.
        log_gain, b, k = np.broadcast_arrays(log_gain, b, c - 1)
        log_size = np.log(np.abs(b / k)) - log_gain / k
        w = np.full(k.shape, np.nan)
        single = (b > 0) & (k < 0)
        w[single] = wrightomega(log_size[single])
        # Where b and k share a sign there are two crossings or none, and one is stable.
        double = (b * k > 0) & (log_size <= -1)
        w[double & (b < 0)] = lambertw(-np.exp(log_size[double & (b < 0)])).real
        w[double & (b > 0)] = _lower_lambert(log_size[double & (b > 0)])
        potential = np.where(single | double, -k * w / b, np.where(b > 0, 0, np.inf))
        potential = np.where(k == 0, Ricker().crossing(log_gain, b, c), potential)
        return np.where(b == 0, power_crossing(log_gain, k + 1), potential)

    def log_best_survival(self, b: Floats, c: Floats) -> Floats:
        best = np.where(c > 1, (c - 1) * (np.log((c - 1) / b) - 1), 0)
        return np.where((b > 0) & (c >= 1), best, np.inf)

    def peak(self, b: Floats, c: Floats) -> Floats:
        return np.where((b > 0) & (c > 0), c / b, np.nan)

    def depensatory(self, b: Floats, c: Floats) -> Bools:
        return (c > 1) & (b > 0)

    def saila_lorda_power(self, c: Floats) -> Floats:
        return c


def _lower_lambert(log_size: Floats) -> Floats:
    """The w ≤ −1 with w·exp(w) = −exp(log_size), where exp(log_size) may underflow."""
    excess = -1 - log_size
    above = np.sqrt(2 * excess) + excess
    for _ in range(6):
        above -= (above - np.log1p(above) - excess) * (1 + above) / np.maximum(above, 1e-300)
    return -1 - above


class Cushing(LogLinear):
    """a·S^b"""

    label, formula = "Cushing", "a S^b"

    def log_shape(self, s: Floats, b: Floats, c: Floats) -> Floats:
        return b * np.log(s)

    def gradient(self, s: Floats, b: Floats, c: Floats) -> list[Floats]:
        return [np.log(s)]

    def outside_domain(self, s: Floats, b: Floats, c: Floats) -> Bools:
        return (b <= _NEGLIGIBLE) | (b >= 1 - _NEGLIGIBLE)

    def crossing(self, log_gain: Floats, b: Floats, c: Floats) -> Floats:
        return power_crossing(log_gain, b)

    def log_best_survival(self, b: Floats, c: Floats) -> Floats:
        return np.where(b == 1, 0, np.inf)


class Mean(Curve):
    """a, whatever the potential."""

    label, formula = "Mean recruitment", "a"
    domains = ()
    needs_spawners = False

    def log_shape(self, s: Floats, b: Floats, c: Floats) -> Floats:
        return np.where(np.isnan(s), np.nan, 0.0)

    def gradient(self, s: Floats, b: Floats, c: Floats) -> list[Floats]:
        return []

    def solve(self, s: Floats, loss: Loss) -> Optimum:
        return Optimum(np.zeros(len(s), bool))

    def crossing(self, log_gain: Floats, b: Floats, c: Floats) -> Floats:
        return np.exp(log_gain)

    def log_best_survival(self, b: Floats, c: Floats) -> Floats:
        return np.full_like(b, np.inf)
