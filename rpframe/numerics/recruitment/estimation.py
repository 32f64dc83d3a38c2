"""Fit one curve to many series of equal length, with everything that is reported of a fit."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rpframe.numerics.core.ar1 import RHO_GRID, carried, half_log_determinant, shows_sign
from rpframe.numerics.core.arrays import (
    BOUNDARY,
    FAILED,
    OK,
    TOO_FEW,
    Bools,
    Floats,
    Ints,
    centred,
    slices,
    total,
)
from rpframe.numerics.core.linear import orthonormalise
from rpframe.numerics.core.search import best_of, golden_minimum, valleys
from rpframe.numerics.recruitment.curves import Curve, Parameters, SteepCurve
from rpframe.numerics.recruitment.drift import Drift, best_walk, path_errors
from rpframe.numerics.recruitment.losses import LogLoss, Loss, NormalLoss
from rpframe.numerics.recruitment.steepness import Steepness, best_under, prior_row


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
    # The walk of ln a, if one was fitted. `parameters` are then those of the last year.
    drift: Drift | None = None

    def take(self, series: slice) -> "Fit":
        """Some of the series."""

        def part(value: Any) -> Any:
            if isinstance(value, Parameters | Drift):
                return type(value)(*map(part, value))
            return value[series] if isinstance(value, np.ndarray) else value

        return Fit(*map(part, self))


class _Solution(NamedTuple):
    """A curve's optimum under one loss."""

    boundary: Bools
    parameters: Parameters
    effects: Floats
    # ln R at the data, with the covariates' effects.
    log_fitted: Floats
    # Minus the logarithm of a prior's density.
    penalty: Floats | float


def fit_curve(
    curve: Curve,
    s: Floats,
    r: Floats,
    *,
    lognormal: bool = True,
    covariates: Sequence[Floats] = (),
    ar1_years: Ints | None = None,
    ar1_rho: Floats | None = None,
    drift_years: Ints | None = None,
    steepness: Steepness | None = None,
    covariance: bool = False,
) -> Fit:
    """The maximum-likelihood curve through each series of potentials and recruits.

    Under a lognormal error all values must be positive. The other options need that error.

    Parameters
    ----------
    covariates
        Columns that act linearly on ln R. They should be centred.
    ar1_years, drift_years
        The rising years of the pairs. One asks for AR(1) residuals, the other for a walk in ln a.
    ar1_rho
        Each series' AR(1) coefficient, if it is not to be searched for.
    steepness
        What is assumed of a `SteepCurve` that does not drift.
    covariance
        Whether to give `root`, and the errors of a walk.
    """
    count = s.shape[1]
    free_terms = curve.free_terms - (steepness is not None and steepness.fixed)
    terms = free_terms + len(covariates)
    live = (s > 0) | (not curve.needs_spawners)
    if not lognormal:
        s = spawning(s)
    y = np.log(r) if lognormal else r
    needed = terms + 1 + (ar1_years is not None) + 2 * (drift_years is not None)
    enough = _distinct(s, free_terms) & (count >= needed)
    if not enough.any():
        return _too_few(s, terms, len(covariates))

    rho = carry = walk = None
    if ar1_years is not None:
        if ar1_rho is None:
            rho = _best_rho(curve, s, y, covariates, ar1_years, steepness)
        else:
            rho = ar1_rho.copy()
        carry = carried(rho, ar1_years)
    elif drift_years is not None:
        walk, lr = best_walk(curve, s, y, covariates, drift_years)
    loss = LogLoss(y, covariates, carry, walk) if lognormal else NormalLoss(y, live)
    boundary, parameters, effects, log_fitted, _ = _solve(curve, s, loss, steepness)
    fitted = log_fitted if lognormal else np.exp(log_fitted) * live
    residuals = y - fitted
    white = loss.whiten(residuals) if isinstance(loss, LogLoss) else residuals
    rss = np.vecdot(white, white)
    loglik = log_likelihood(rss, count) - half_log_determinant(carry)

    root, aliased = None, False
    if covariance or covariates:
        deviation = np.sqrt(rss / (count - terms))
        columns = [*covariates, *curve.sensitivities(s, parameters.column)]
        rows = [loss.whiten(c) if isinstance(loss, LogLoss) else c * fitted for c in columns]
        if steepness is not None:
            assert isinstance(curve, SteepCurve)
            extra: list[Floats] = [np.zeros(len(s))] * len(covariates)
            extra += prior_row(steepness, curve, parameters, deviation)
            rows = [np.column_stack(pair) for pair in zip(rows, extra, strict=True)]
        inverse = orthonormalise(rows).inverse
        root = inverse * deviation[:, None, None]
        if covariates:
            # A covariate that is constant, or repeats another or the potential, has no effect
            # of its own. At a curve's boundary, b and c are expected to be redundant.
            fixed = np.diagonal(inverse, axis1=1, axis2=2) == 0
            redundant = fixed[:, :terms].any(axis=1) & curve.linear
            aliased = fixed[:, : len(covariates) + 1].any(axis=1) | redundant

    drift = None
    if walk is not None:
        level = walk.smooth(residuals)
        errors = np.full((2, *s.shape), np.nan)
        if root is not None:
            errors[0], errors[1], root = path_errors(
                walk, columns, root, deviation**2, len(covariates)
            )
        scale = rss / (count - 1 - len(covariates) - len(curve.linear_columns(s)))
        sd, residual_sd = np.sqrt(scale * walk.share), np.sqrt(scale * (1 - walk.share))
        drift = Drift(sd, residual_sd, walk.share, lr, level - level[:, -1:], *errors)
        parameters = parameters._replace(log_a=parameters.log_a + level[:, -1])
        # The walk's mean is given the contrasts' typical variance. The likelihood is then that
        # of a constant curve at W = 0, and stays finite at V = 0.
        loglik -= total(np.log(walk.variances)) * count / (count - 1) / 2
        residuals, rss = residuals - level, rss * (1 - walk.share)
        boundary = boundary | (walk.share == 1)

    if curve.needs_spawners:
        boundary = boundary | ~_distinct(r, 2)
    if rho is not None:
        boundary = boundary | (np.abs(rho) > 0.998)
    status = np.where(boundary, BOUNDARY, OK)
    if (bad := ~(np.isfinite(rss + parameters.log_a) & enough) | aliased).any():
        status[bad] = np.where(enough[bad], FAILED, TOO_FEW)
        for values in (*parameters, rss, loglik, effects, residuals, rho, root, *(drift or ())):
            if values is not None:
                values[bad] = np.nan
    return Fit(parameters, status, rss, loglik, terms, effects, rho, residuals, root, drift)


def spawning(s: Floats) -> Floats:
    """Potentials with a positive stand-in for each 0, whose recruits `NormalLoss` takes as 0."""
    smallest = np.where(s > 0, s, np.inf).min(axis=1, keepdims=True)
    return np.where(s > 0, s, np.where(smallest < np.inf, smallest, 1.0))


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


def _distinct(values: Floats, least: int) -> Any:
    """Whether each series has at least so many different values (up to three)."""
    if least < 2:
        return np.ones(values.shape[:-1], bool)
    first = values[..., :1]
    # The two ends nearly always settle it.
    if least == 2 and (ends := np.abs(values[..., -1:] - first) > 1e-13 * np.abs(first)).all():
        return ends[..., 0]
    differs = np.abs(values - first) > 1e-13 * np.abs(first)
    if least == 2:
        return differs.any(axis=-1)
    second = np.take_along_axis(values, differs.argmax(axis=-1)[..., None], axis=-1)
    return (differs & (np.abs(values - second) > 1e-13 * np.abs(second))).any(axis=-1)


def _too_few(s: Floats, terms: int, covariates: int) -> Fit:
    log_a, b, c, power, rss, loglik = np.full((6, len(s)), np.nan)
    status, effects = np.full(len(s), TOO_FEW), np.full((len(s), covariates), np.nan)
    parameters = Parameters(log_a, b, c, power)
    return Fit(parameters, status, rss, loglik, terms, effects, None, np.full_like(s, np.nan), None)


def _solve(curve: Curve, s: Floats, loss: Loss, steepness: Steepness | None) -> _Solution:
    penalty: Floats | float = 0.0
    if steepness is None:
        boundary, parameters, shape = curve.best_shape(s, loss)
        coefficients = loss.coefficients(shape)
        parameters = parameters._replace(log_a=coefficients[:, 0])
    else:
        assert isinstance(curve, SteepCurve)
        assert isinstance(loss, LogLoss)
        boundary, parameters, penalty = best_under(steepness, curve, s, loss)
        shape = curve.log_median(s, parameters.column) - parameters.log_a[:, None]
        coefficients = loss.coefficients_at(shape, parameters.log_a)
    log_fitted = shape + coefficients[:, :1]
    for place, column in enumerate(loss.covariates, 1):
        log_fitted += coefficients[:, place, None] * column
    return _Solution(boundary, parameters, coefficients[:, 1:], log_fitted, penalty)


def _best_rho(
    curve: Curve,
    s: Floats,
    y: Floats,
    covariates: Sequence[Floats],
    years: Ints,
    steepness: Steepness | None,
) -> Floats:
    """The AR(1) coefficient that maximises the exact likelihood, refitting the curve at each."""

    def deviance(rho: Floats, ids: Ints) -> Floats:
        carry = carried(rho, years[ids])
        loss = LogLoss(y[ids], [column[ids] for column in covariates], carry)
        penalty: Floats | float = 0.0
        if steepness is None:
            rss = loss.score(curve.of(ids).best_shape(s[ids], loss)[2])[0]
        else:
            found = _solve(curve, s[ids], loss, steepness.take(ids))
            rss, penalty = total(loss.whiten(loss.y - found.log_fitted) ** 2), found.penalty
        return half_log_determinant(carry) - log_likelihood(rss, s.shape[1]) + penalty

    tried, owners = np.tile(RHO_GRID, len(s)), np.repeat(np.arange(len(s)), len(RHO_GRID))
    parts = [deviance(tried[part], owners[part]) for part in slices(len(tried), s.shape[1])]
    scan = np.concatenate(parts).reshape(len(s), -1)
    series, cells = valleys(scan, most=3)
    low, high = (RHO_GRID[np.clip(cells + step, 0, len(RHO_GRID) - 1)] for step in (-1, 1))
    dips = golden_minimum(lambda rho, _: deviance(rho, series), low, high, steps=18)
    depths = deviance(dips, series)
    best = best_of(series, depths)
    # Where the data cannot choose, rounding must not. Years that are all an even number apart
    # fit rho and −rho alike, and years far apart fit every small rho as well as 0.
    rho = np.where(shows_sign(years), dips[best], np.abs(dips[best]))
    no_gain = depths[best] > scan[:, RHO_GRID == 0][:, 0] - 1e-9
    exact = -log_likelihood(np.array(1e-24), s.shape[1]) > scan[:, RHO_GRID == 0][:, 0]
    return np.where(no_gain | exact, 0.0, rho)
