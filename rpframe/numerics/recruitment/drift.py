"""Productivity that drifts (Peterman's method): ln a follows a random walk under the curve.

No drift lies on an edge, so the p-value of `lr` is half the tail of χ²(1). Restricted likelihoods
cannot compare curves, so a fit's `loglik` is the full Gaussian model's at the same W/V. It equals
the constant curve's when there is no drift, and AIC counts one more parameter.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.arrays import Floats, Ints, total
from rpframe.numerics.core.linear import orthonormalise
from rpframe.numerics.core.search import lowest_dip
from rpframe.numerics.recruitment.curves import Curve
from rpframe.numerics.recruitment.losses import LogLoss
from rpframe.numerics.recruitment.walk import Walk

# Ratios W/V that are scanned between the two edges, evenly in the logarithm.
_RATIOS = 12


class Drift(NamedTuple):
    """Each series' walk.

    Attributes
    ----------
    sd, residual_sd, share
        sqrt(W), sqrt(V) and W/(V + W).
    lr
        Twice the gain in restricted log-likelihood over W = 0.
    path
        ln a in each fitted year less the last year's, (series, n).
    variance, covariance
        The error variance of each year's ln a, and its covariance with the next fitted year's.
        They are NaN unless the fit was asked for its covariance.
    """

    sd: Floats
    residual_sd: Floats
    share: Floats
    lr: Floats
    path: Floats
    variance: Floats
    covariance: Floats


def best_walk(
    curve: Curve, s: Floats, y: Floats, covariates: Sequence[Floats], years: Ints
) -> tuple[Walk, Floats]:
    """The walk with the highest restricted likelihood, and its `lr`.

    The terms that are linear in ln R are integrated out, and the others refitted at each W/V.
    """
    walk, count = Walk.over(years), s.shape[1]
    linear = curve.linear_columns(s)
    spare = count - 1 - len(covariates) - len(linear)

    def deviance(share: Floats, ids: Ints) -> tuple[Floats, Floats]:
        trial = walk.take(ids).with_share(share)
        loss = LogLoss(y[ids], [column[ids] for column in covariates], walk=trial)
        squares = loss.project(loss.y - curve.of(ids).best_shape(s[ids], loss)[2]) ** 2
        rss = total(squares)
        designs = [loss.design]
        if linear:
            designs.append(orthonormalise([loss.project(column[ids]) for column in linear]))
        leverage = sum(vector**2 for design in designs for vector in design.basis)
        variances = trial.variances
        value = spare * np.log(rss) + total(np.log(variances))
        value += sum(design.log_determinant() for design in designs)
        growth = (trial.spectrum - 1) / variances
        return value, np.vecdot(growth, 1 - leverage - spare * squares / rss[:, None])

    ratios = np.geomspace(0.3 / walk.spectrum[:, -1], 3 / walk.spectrum[:, 0], _RATIOS)
    grid = np.vstack([np.zeros(len(s)), ratios / (1 + ratios), np.ones(len(s))])
    share, least, without = lowest_dip(deviance, grid, walk.axes[0].size, tolerance=1e-9)
    # Rounding must not pass for drift in a curve that fits exactly.
    exact = without < spare * np.log(1e-20)
    return walk.with_share(np.where(exact, 0, share)), np.where(exact, 0, without - least)


def drift_p_value(lr: Floats) -> Floats:
    """The chance of so large an `lr` without drift. W = 0 is an edge, so half the time it is 0."""
    from scipy.special import chdtrc

    return np.where(lr == 0, 1, chdtrc(1, lr) / 2)


def path_errors(
    walk: Walk, columns: Sequence[Floats], root: Floats, scale: Floats, height: int
) -> tuple[Floats, Floats, Floats]:
    """The errors of the smoothed ln a, which include those of the curve's other parameters.

    `columns` are the derivatives of ln R by the parameters, and `root` times its transpose is
    their covariance; the one at the place `height` is the walk's mean. `scale` is V + W.

    Returns
    -------
    `Drift.variance`, `Drift.covariance`, and a `root` that has the last year's ln a for the mean.
    """
    # (series, n, parameters): how each year's ln a moves with each independent error in `root`.
    moves = np.zeros((*columns[0].shape, len(columns)))
    for place, column in enumerate(columns):
        if place != height:
            moves -= walk.smooth(column)[..., None] * root[:, None, place]
    own, shared = (scale[:, None] * errors for errors in walk.smoothing_errors())
    variance = own + np.vecdot(moves, moves)
    covariance = shared + np.vecdot(moves, np.roll(moves, -1, axis=1))

    wide = np.pad(root, [(0, 0), (0, 0), (0, 1)])
    wide[:, height] = np.column_stack([moves[:, -1], np.sqrt(np.maximum(own[:, -1], 0))])
    # A QR factorisation of the reversed rows makes the root upper triangular again.
    triangle = np.linalg.qr(np.nan_to_num(wide[:, ::-1].mT)).R
    return variance, covariance, triangle.mT[:, ::-1, ::-1].copy()


def path_in_all_years(
    years: Ints, path: Floats, variance: Floats, covariance: Floats, sd: Floats
) -> tuple[Floats, Floats]:
    """A path and its standard error, filled in for the years in which the path is NaN.

    The walk is expected to run straight across a gap and to stay level beyond the ends, and it
    is less certain with every year from the nearest pair.
    """
    count, fitted = years.shape[1], ~np.isnan(path)
    places = np.arange(count)
    before = np.maximum.accumulate(np.where(fitted, places, -1), axis=1)
    after = np.minimum.accumulate(np.where(fitted, places, count)[:, ::-1], axis=1)[:, ::-1]
    before, after = np.where(before < 0, after, before), np.where(after == count, before, after)

    def ends(values: Floats) -> list[Floats]:
        return [np.take_along_axis(values, end.clip(0, count - 1), 1) for end in (before, after)]

    (first, last), (start, stop), (early, late) = (
        ends(years.astype(float)),
        ends(path),
        ends(variance),
    )
    along = np.where(last > first, (years - first) / (last - first), 0)
    steps = np.abs(years - first) * (1 - along)
    spread = (1 - along) ** 2 * early + along**2 * late + steps * sd[:, None] ** 2
    spread += 2 * along * (1 - along) * ends(covariance)[0]
    return start + along * (stop - start), np.sqrt(np.maximum(spread, 0))
