"""Logit and gamma regressions for many samples at once, by damped Newton steps.

Arrays are (samples, rows), and a design is a sequence of such columns.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rpframe.numerics.biology.relations import Value
from rpframe.numerics.core.arrays import BOUNDARY, FAILED, OK, TOO_FEW, Bools, Floats, Ints, total
from rpframe.numerics.core.linear import orthonormalise

# Each row's loss, and its first and second derivatives in the linear predictor.
Family = Callable[[Floats, Floats], tuple[Floats, Floats, Floats]]

_STEPS, _HALVINGS = 100, 40
# Newton's method squares the error, so a step this small leaves none.
_SMALL_STEP = 1e-7
# An ogive needs this many more fish than it has parameters.
SPARE_FISH = 2


class GlmFit(NamedTuple):
    """Estimates by sample, which are NaN unless the status is OK."""

    coefficients: Floats
    covariance: Floats
    status: Ints
    deviance: Floats
    pearson: Floats

    @property
    def errors(self) -> Floats:
        """The coefficients' standard errors."""
        return np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2))


def ogive(x: Floats, y: Floats, fish: Floats) -> GlmFit:
    """Intercept and slope of the log odds of proportions `y`, each from so many fish."""
    first_yes, last_yes = _extent(x, y > 0)
    first_no, last_no = _extent(x, y < 1)
    status = np.where((last_no <= first_yes) | (last_yes <= first_no), BOUNDARY, OK)
    mixed = np.isfinite(first_yes) & np.isfinite(first_no)
    status[(mixed & (np.ptp(x, axis=1) == 0)) | (total(fish) < 2 + SPARE_FISH)] = TOO_FEW
    return logit([np.ones_like(x), x], y, fish, status)


def logit(columns: Sequence[Floats], y: Floats, fish: Floats, status: Ints) -> GlmFit:
    """A binomial regression of the samples whose status is OK. None of them may separate."""
    smoothed = (y * fish + 0.5) / (fish + 1)
    start = np.log(smoothed / (1 - smoothed))
    x, back, status = _basis(columns, status)
    beta, status = _minimise(_binomial, x, y, fish, np.matmul(x, start[..., None])[..., 0], status)
    loss, residual, variance = _binomial(_predictor(x, beta), y)
    deviance = 2 * np.vecdot(fish, loss - entropy(y))
    pearson = np.vecdot(fish, np.where(residual == 0, 0, residual**2 / variance))
    return GlmFit(*_estimates(x, back, beta, fish * variance), status, deviance.clip(0), pearson)


def logit_null_deviance(y: Floats, fish: Floats) -> Floats:
    """The deviance of one proportion for all of a sample's rows."""
    mean = np.vecdot(fish, y) / total(fish)
    return np.maximum(2 * (total(fish) * entropy(mean) - np.vecdot(fish, entropy(y))), 0)


def gamma(columns: Sequence[Floats], y: Floats, weights: Floats) -> GlmFit:
    """A gamma regression with log link. The dispersion is Pearson's."""
    spare = y.shape[1] - len(columns)
    x, back, status = _basis(columns, np.full(len(y), OK if spare > 0 else TOO_FEW))
    log_y = np.log(y)
    start = np.matmul(x, log_y[..., None])[..., 0]
    beta, status = _minimise(_gamma, x, log_y, weights, start, status)
    residual = log_y - _predictor(x, beta)
    excess = np.expm1(residual)
    deviance, pearson = 2 * np.vecdot(weights, excess - residual), np.vecdot(weights, excess**2)
    coefficients, covariance = _estimates(x, back, beta, weights)
    return GlmFit(
        coefficients, covariance * (pearson / spare)[:, None, None], status, deviance, pearson
    )


def gamma_null_deviance(y: Floats, weights: Floats) -> Floats:
    """The deviance of one mean for all of a sample's rows."""
    mean = np.vecdot(weights, y) / total(weights)
    return np.maximum(2 * np.vecdot(weights, np.log(mean[:, None] / y)), 0)


def gamma_bend(fit: GlmFit, columns: Sequence[Floats], y: Floats, weights: Floats) -> Floats:
    """The F ratio for a bend: the score test of adding the square of the linear predictor."""
    x, df = np.stack(columns, axis=1), y.shape[1] - len(columns)
    line = _predictor(x, fit.coefficients)
    square = (line - line.mean(axis=1, keepdims=True)) ** 2
    inverse = fit.covariance * (df / fit.pearson)[:, None, None]
    square -= _predictor(x, (inverse @ (x @ (weights * square)[..., None]))[..., 0])
    weighted = weights * square
    gain = np.vecdot(weighted, y * np.exp(-line) - 1) ** 2 / np.vecdot(weighted, square)
    return gain / ((fit.pearson - gain) / (df - 1))


def chi_squared_tail(statistic: Value, df: Value) -> Floats:
    """The p-value of a deviance; NaN without degrees of freedom."""
    from scipy.special import chdtrc

    return np.where(np.greater(df, 0), chdtrc(df, statistic), np.nan)


def f_tail(statistic: Floats, df_residual: int) -> Floats:
    """The p-value of an F ratio for one parameter."""
    from scipy.special import fdtrc

    return fdtrc(1, df_residual, statistic)


def entropy(p: Floats) -> Floats:
    """The loss per fish of a model that fits the proportion exactly."""
    return np.where((p > 0) & (p < 1), -p * np.log(p) - (1 - p) * np.log1p(-p), 0.0)


def _extent(x: Floats, rows: Bools) -> tuple[Floats, Floats]:
    return np.where(rows, x, np.inf).min(axis=1), np.where(rows, x, -np.inf).max(axis=1)


def _binomial(eta: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    # Written for the rarer outcome, whose probability does not round to 0 or 1.
    size, rising = np.abs(eta), eta > 0
    odds = np.exp(-size)
    rare, seen = odds / (1 + odds), np.where(rising, 1 - y, y)
    gradient = np.where(rising, seen - rare, rare - seen)
    return np.log1p(odds) + seen * size, gradient, rare * (1 - rare)


def _gamma(eta: Floats, log_y: Floats) -> tuple[Floats, Floats, Floats]:
    residual = log_y - eta
    ratio = np.exp(residual)
    return ratio - residual, 1 - ratio, ratio


def _basis(columns: Sequence[Floats], status: Ints) -> tuple[Floats, Floats, Ints]:
    """An orthonormal design (samples, k, rows), and the map back to the columns' coefficients."""
    design = orthonormalise(columns)
    repeats = (np.diagonal(design.inverse, axis1=1, axis2=2) == 0).any(axis=1)
    status = np.where(repeats & (status == OK), TOO_FEW, status)
    return np.stack(design.basis, axis=1), design.inverse, status


def _predictor(x: Floats, beta: Floats) -> Floats:
    return np.matmul(beta[:, None, :], x)[:, 0]


def inverse_information(x: Floats, curvature: Floats) -> Floats:
    """(X'WX)⁻¹, with NaN for a singular sample so that it cannot stop the others."""
    information = np.matmul(x * curvature[:, None, :], x.mT)
    singular = ~np.isfinite(np.linalg.slogdet(information).logabsdet)
    information[singular] = np.eye(x.shape[1])
    inverse = np.linalg.inv(information)
    inverse[singular] = np.nan
    return inverse


def _minimise(
    family: Family, x: Floats, y: Floats, weights: Floats, start: Floats, status: Ints
) -> tuple[Floats, Ints]:
    """Each sample stops by its own test, so its result does not depend on the others."""
    result = np.full(start.shape, np.nan)
    active = np.flatnonzero(status == OK)
    x, y, weights, beta = x[active], y[active], weights[active], start[active]
    loss, gradient, curvature = family(_predictor(x, beta), y)
    for _ in range(_STEPS):
        if not active.size:
            break
        score = np.matmul(x, (weights * gradient)[..., None])
        step = np.matmul(inverse_information(x, weights * curvature), score)[..., 0]
        size = np.abs(_predictor(x, step)).max(axis=1)
        done = size < _SMALL_STEP
        result[active[done]] = (beta - step)[done]
        # Far from the optimum the loss is nearly straight, and a full step would overshoot.
        reach = 4 + np.abs(_predictor(x, beta)).max(axis=1)
        step *= np.minimum(1, reach / size)[:, None]
        ceiling = np.vecdot(weights, loss) * (1 + 1e-12)
        if not (going := size >= _SMALL_STEP).all():
            active, x, y, weights = active[going], x[going], y[going], weights[going]
            beta, step, ceiling = beta[going], step[going], ceiling[going]
        for _ in range(_HALVINGS):
            loss, gradient, curvature = family(_predictor(x, beta - step), y)
            if not (worse := ~(np.vecdot(weights, loss) <= ceiling)).any():
                break
            step[worse] /= 2
        beta = beta - step
    return result, np.where((status == OK) & np.isnan(result[:, 0]), FAILED, status)


def _estimates(x: Floats, back: Floats, beta: Floats, curvature: Floats) -> tuple[Floats, Floats]:
    """The columns' coefficients, and their covariance at a dispersion of 1."""
    covariance = back @ inverse_information(x, curvature) @ back.mT
    covariance[np.isnan(beta[:, 0])] = np.nan
    return np.vecdot(back, beta[:, None, :]), covariance
