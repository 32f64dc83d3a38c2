"""Fit one curve to many series of equal length, with everything that is reported of a fit."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rpframe.numerics.arrays import (
    BOUNDARY,
    FAILED,
    OK,
    TOO_FEW,
    Floats,
    Ints,
    centred,
    correlation,
)
from rpframe.numerics.curves import Curve, Parameters
from rpframe.numerics.linear import orthonormalise
from rpframe.numerics.losses import LogLoss, Loss, NormalLoss
from rpframe.numerics.search import best_of, golden_minimum, valleys

_RHO_GRID = np.array([-0.999, -0.9, -0.7, -0.45, -0.2, 0, 0.2, 0.4, 0.6, 0.75, 0.9, 0.97, 0.999])


class Fit(NamedTuple):
    """Each series' fit. Where `status` is TOO_FEW or FAILED the rest is NaN."""

    parameters: Parameters
    status: Ints
    rss: Floats
    loglik: Floats
    # Parameters estimated for the median, and the covariates' coefficients (series, covariates).
    terms: int
    effects: Floats
    # The AR(1) coefficient, if one was fitted.
    rho: Floats | None
    # Residuals of ln R or of R, (series, n).
    residuals: Floats
    # Upper triangular U, with U·U' the covariance of (covariates, ln a, b, c).
    root: Floats | None


def fit_curve(
    curve: Curve,
    s: Floats,
    r: Floats,
    *,
    lognormal: bool = True,
    covariates: Sequence[Floats] = (),
    ar1_years: Ints | None = None,
    covariance: bool = False,
) -> Fit:
    """The maximum-likelihood curve through each series of potentials and recruits.

    Under a lognormal error all values must be positive. Covariates should be centred.
    `ar1_years`, the rising years of the pairs, asks for AR(1) residuals.
    """
    count = s.shape[1]
    terms = curve.free_terms + len(covariates)
    live = (s > 0) | (not curve.needs_spawners)
    if not lognormal:
        smallest = np.where(s > 0, s, np.inf).min(axis=1, keepdims=True)
        s = np.where(s > 0, s, np.where(smallest < np.inf, smallest, 1.0))
    y = np.log(r) if lognormal else r
    enough = _distinct(s, curve.free_terms) & (count > terms + (ar1_years is not None))
    if not enough.any():
        return _too_few(s, terms, len(covariates))

    rho = carry = None
    if ar1_years is not None:
        rho = _best_rho(curve, s, y, covariates, ar1_years)
        carry = _carry(rho, ar1_years)
    loss = LogLoss(y, covariates, carry) if lognormal else NormalLoss(y, live)
    boundary, parameters, shape = _solve(curve, s, loss)
    coefficients = loss.coefficients(shape)
    parameters = parameters._replace(log_a=coefficients[:, 0])
    log_fitted = shape + coefficients[:, :1]
    for place, column in enumerate(covariates, 1):
        log_fitted += coefficients[:, place, None] * column
    fitted = log_fitted if lognormal else np.exp(log_fitted) * live
    residuals = y - fitted
    white = loss.whiten(residuals) if isinstance(loss, LogLoss) else residuals
    rss = np.vecdot(white, white)

    root, aliased = None, False
    if covariance or covariates:
        columns = [*covariates, *curve.sensitivities(s, parameters.column)]
        design = orthonormalise(
            [loss.whiten(c) if isinstance(loss, LogLoss) else c * fitted for c in columns]
        )
        root = design.inverse * np.sqrt(rss / (count - terms))[:, None, None]
        if covariates:
            # A covariate that is constant, or repeats another or the potential, has no effect
            # of its own. At a curve's boundary, b and c are expected to be redundant.
            fixed = np.diagonal(design.inverse, axis1=1, axis2=2) == 0
            redundant = fixed[:, :terms].any(axis=1) & (not curve.positive)
            aliased = fixed[:, : len(covariates) + 1].any(axis=1) | redundant

    if curve.needs_spawners:
        boundary = boundary | ~_distinct(r, 2)
    if rho is not None:
        boundary = boundary | (np.abs(rho) > 0.998)
    status = np.where(boundary, BOUNDARY, OK)
    status[~np.isfinite(rss + parameters.log_a) | aliased] = FAILED
    status[~enough] = TOO_FEW
    loglik = log_likelihood(rss, count) - _half_log_determinant(carry)
    effects = coefficients[:, 1:]
    if (bad := status > BOUNDARY).any():
        for values in (*parameters, rss, loglik, effects, residuals, rho, root):
            if values is not None:
                values[bad] = np.nan
    return Fit(parameters, status, rss, loglik, terms, effects, rho, residuals, root)


def log_likelihood(rss: Floats, count: int | Ints) -> Floats:
    """The Gaussian log-likelihood of residuals at sigma² = rss/n."""
    return -count / 2 * (np.log(2 * np.pi * rss / count) + 1)


def information(loglik: Floats, terms: Floats | float, count: int | Ints) -> tuple[Floats, Floats]:
    """AIC and AICc. `terms` does not count sigma, which is added here."""
    k = terms + 1
    aic = 2 * k - 2 * loglik
    spare = np.asarray(count - k - 1, float)
    return aic, np.where(spare > 0, aic + 2 * k * (k + 1) / spare, np.nan)


def explained(y: Floats, residuals: Floats) -> Floats:
    """The share of the variance of `y` that a fit explains; NaN if `y` is constant."""
    spread = centred(y)
    share = 1 - np.vecdot(residuals, residuals) / np.vecdot(spread, spread)
    return np.where(_distinct(y, 2), share, np.nan)


def autocorrelation(residuals: Floats, years: Ints) -> Floats:
    """The correlation between the residuals of consecutive years."""
    consecutive = years[..., 1:] - years[..., :-1] == 1
    later, earlier = residuals[..., 1:], residuals[..., :-1]
    use = None if consecutive.all() else np.broadcast_to(consecutive, later.shape)
    exact = np.vecdot(residuals, residuals) < 1e-24
    return np.where(exact, np.nan, correlation(later, earlier, use))


def _distinct(values: Floats, least: int) -> Any:
    """Whether each series has at least so many different values (up to three)."""
    if least < 2:
        return np.ones(values.shape[:-1], bool)
    first = values[..., :1]
    differs = np.abs(values - first) > 1e-13 * np.abs(first)
    if least == 2:
        return differs.any(axis=-1)
    second = np.take_along_axis(values, differs.argmax(axis=-1)[..., None], axis=-1)
    return (differs & (np.abs(values - second) > 1e-13 * np.abs(second))).any(axis=-1)


def _too_few(s: Floats, terms: int, covariates: int) -> Fit:
    log_a, b, c, power, rss, loglik = np.full((6, len(s)), np.nan)
    status, effects = np.full(len(s), TOO_FEW), np.full((len(s), covariates), np.nan)
    parameters = Parameters(log_a, b, c, power)
    return Fit(parameters, status, rss, loglik, terms, effects, None, s * np.nan, None)


def _solve(curve: Curve, s: Floats, loss: Loss) -> tuple[np.ndarray, Parameters, Floats]:
    """The optimum with ln a = 0, and its shape at the data."""
    optimum = curve.solve(s, loss)
    zero = np.zeros(len(s))
    parameters = Parameters(zero, zero + optimum.b, zero + optimum.c, zero + optimum.power)
    return optimum.boundary, parameters, curve.log_median(s, parameters.column)


def _carry(rho: Floats, years: Ints) -> Floats:
    """Each residual's correlation with the one before, which fades over missing years."""
    carry = rho[:, None] ** np.diff(years, axis=1, prepend=years[:, :1])
    carry[:, 0] = 0
    return carry


def _half_log_determinant(carry: Floats | None) -> Floats | float:
    return 0.0 if carry is None else np.log1p(-(carry**2)).sum(axis=1) / 2


def _best_rho(
    curve: Curve, s: Floats, y: Floats, covariates: Sequence[Floats], years: Ints
) -> Floats:
    """The AR(1) coefficient that maximises the exact likelihood, refitting the curve at each."""

    def deviance(rho: Floats, ids: Ints) -> Floats:
        carry = _carry(rho, years[ids])
        loss = LogLoss(y[ids], [column[ids] for column in covariates], carry)
        rss = loss.score(_solve(curve.of(ids), s[ids], loss)[2])[0]
        return _half_log_determinant(carry) - log_likelihood(rss, s.shape[1])

    every = np.arange(len(s))
    scan = np.stack([deviance(np.full(len(s), rho), every) for rho in _RHO_GRID], axis=1)
    series, cells = valleys(scan, most=3)
    low, high = (_RHO_GRID[np.clip(cells + step, 0, len(_RHO_GRID) - 1)] for step in (-1, 1))
    dips = golden_minimum(lambda rho, _: deviance(rho, series), low, high, steps=18)
    return dips[best_of(series, deviance(dips, series))]
