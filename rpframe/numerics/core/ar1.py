"""First-order autocorrelation: to estimate it, to remove it from a series, and to put it in."""

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, Ints, any_over, centred, correlation, total

# The bound on rho's uniform prior. At 1 the residuals would have no finite variance.
MOST_RHO = 0.99
# Where a curve is fitted again at each rho, these few bracket the dips for a search.
RHO_GRID = np.array([-0.999, -0.9, -0.7, -0.45, -0.2, 0, 0.2, 0.4, 0.6, 0.75, 0.9, 0.97, 0.999])
# Where the residuals stay as they are, every rho costs one matrix product, and needs no search.
_RHO = np.linspace(-MOST_RHO, MOST_RHO, 397)


def carried(rho: Floats, years: Ints) -> Floats:
    """Each residual's correlation with the one before, (..., n), which fades over missing years.

    It is 0 for the first.
    """
    carry = rho[..., None] ** np.diff(years, prepend=years[..., :1])
    carry[..., 0] = 0
    return carry


def shows_sign(years: Ints) -> Bools:
    """Whether rho can be told from −rho, which years an even number apart fit alike."""
    return any_over(np.diff(years) % 2, -1)


def whiten(residuals: Floats, carry: Floats) -> Floats:
    """The innovations of residuals (..., n), scaled to have the residuals' variance."""
    return (residuals - carry * np.roll(residuals, 1, axis=-1)) / np.sqrt(1 - carry**2)


def colour(innovations: Floats, carry: Floats) -> Floats:
    """The inverse of `whiten`."""
    residuals = innovations * np.sqrt(1 - carry**2)
    for place in range(1, residuals.shape[-1]):
        residuals[..., place] += carry[..., place] * residuals[..., place - 1]
    return residuals


def yearly_series(shocks: Floats, rho: Floats | float) -> Floats:
    """A stationary series from (year, draw) shocks, with their variance."""
    carry = np.where(np.arange(len(shocks))[:, None] > 0, rho, 0.0)
    return colour(shocks.T, carry.T).T


def half_log_determinant(carry: Floats | None) -> Floats | float:
    """What AR(1) correlation takes from the log-likelihood of the whitened residuals."""
    return 0.0 if carry is None else np.log1p(-(carry**2)).sum(axis=1) / 2


def autocorrelation(residuals: Floats, years: Ints) -> Floats:
    """The correlation between the residuals of consecutive years."""
    consecutive = years[..., 1:] - years[..., :-1] == 1
    later, earlier, squares = (
        residuals[..., 1:],
        residuals[..., :-1],
        np.vecdot(residuals, residuals),
    )
    if not consecutive.all() or later.shape[-1] < 3:
        use = np.broadcast_to(consecutive, later.shape)
        return np.where(squares < 1e-24, np.nan, correlation(later, earlier, use))
    # Without gaps, both sides are the whole series less one end.
    ends, count = residuals.T[[0, -1]], later.shape[-1]
    sums = total(residuals).T - ends
    spreads = squares.T - ends * ends - sums * sums / count
    shared = np.vecdot(later, earlier).T - sums[0] * sums[1] / count
    varies = np.minimum(*spreads) > 1e-12 * squares.T + 1e-24
    found = np.minimum(np.maximum(shared / np.sqrt(spreads[0] * spreads[1]), -1), 1)
    return np.where(varies, found, np.nan).T


def _deviances(values: Floats, rho: Floats, years: Ints) -> tuple[Floats, Floats, Floats]:
    """By rho: each series' sum of squares about its best level, that level's weight, and ln|C|."""
    carry, values = carried(rho, years), centred(values)
    precision, earlier = 1 / (1 - carry**2), np.roll(values, 1, axis=-1)
    squares = values**2 @ precision.T - 2 * (values * earlier) @ (precision * carry).T
    squares += earlier**2 @ (precision * carry**2).T
    level = precision * (1 - carry)
    weight, along = total(level * (1 - carry)), values @ level.T - earlier @ (level * carry).T
    return np.maximum(squares - along**2 / weight, 1e-24), weight, -total(np.log(precision))


def likeliest_rho(values: Floats, years: Ints) -> Floats:
    """The maximum-likelihood rho of each AR(1) series (series, n) of unknown mean and variance."""
    grid = _RHO if shows_sign(years) else _RHO[_RHO >= 0]
    squares, _, determinant = _deviances(values, grid, years)
    # Where the data cannot choose, the rho nearest 0 is taken.
    heights = squares * np.exp(determinant / len(years)) * (1 + 1e-9 * np.abs(grid))
    return np.where(squares.min(axis=-1) > 1e-24, grid[heights.argmin(axis=-1)], 0)


def plausible_rho(values: Floats, years: Ints) -> tuple[Floats, Floats]:
    """A grid of rho and its posterior, for one AR(1) series of unknown mean and variance."""
    squares, weight, determinant = _deviances(values, _RHO, years)
    deviance = (len(years) - 1) * np.log(squares) + np.log(weight) + determinant
    chances = np.exp((deviance.min() - deviance) / 2)
    return _RHO, chances / chances.sum()
