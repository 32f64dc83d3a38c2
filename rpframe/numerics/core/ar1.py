"""First-order autocorrelation: to estimate it, to remove it from a series, and to put it in."""

from collections.abc import Callable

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
    steps = years[..., 1:] - years[..., :-1]
    carry = np.zeros((*np.broadcast_shapes(rho.shape, years.shape[:-1]), years.shape[-1]))
    carry[..., 1:] = rho[..., None] if (steps == 1).all() else rho[..., None] ** steps
    return carry


def shows_sign(years: Ints) -> Bools:
    """Whether rho can be told from −rho, which years an even number apart fit alike."""
    return any_over(np.diff(years) % 2, -1)


def whiten(residuals: Floats, carry: Floats) -> Floats:
    """The innovations of residuals (..., n), scaled to have the residuals' variance."""
    return whitener(carry)(residuals)


def whitener(carry: Floats) -> Callable[[Floats], Floats]:
    """`whiten`, for many uses of one `carry`."""
    spread = np.sqrt(1 - carry**2)

    def white(residuals: Floats) -> Floats:
        found = carry * before(residuals)
        np.subtract(residuals, found, out=found)
        return np.divide(found, spread, out=found)

    return white


def before(values: Floats) -> Floats:
    """Each value's predecessor. The first gets the last, which a `carry` of 0 cancels."""
    return np.concatenate([values[..., -1:], values[..., :-1]], axis=-1)


def after(values: Floats) -> Floats:
    """The inverse of `before`."""
    return np.concatenate([values[..., 1:], values[..., :1]], axis=-1)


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
    # Years that follow equal gaps have the same carry, so only their sums are needed.
    steps = np.diff(years, prepend=years[:1])
    _, places, counts = np.unique(steps, return_index=True, return_counts=True)
    alike, carry = (steps[:, None] == steps[places]) * 1.0, carried(rho, years)[:, places]
    values, precision = centred(values), 1 / (1 - carry**2)
    earlier, level = before(values), precision * (1 - carry)
    weight = (level * (1 - carry)) @ counts

    def summed(*terms: tuple[Floats, Floats]) -> Floats:
        sums = np.concatenate([each @ alike for each, _ in terms], axis=-1)
        return sums @ np.concatenate([factor for _, factor in terms], axis=-1).T

    squares = summed(
        (values**2, precision),
        (values * earlier, -2 * precision * carry),
        (earlier**2, precision * carry**2),
    )
    level = level / np.sqrt(weight)[:, None]
    along = summed((values, level), (earlier, -level * carry))
    squares -= np.square(along, out=along)
    return np.maximum(squares, 1e-24, out=squares), weight, -np.log(precision) @ counts


def likeliest_rho(values: Floats, years: Ints) -> Floats:
    """The maximum-likelihood rho of each AR(1) series (series, n) of unknown mean and variance."""
    grid = _RHO if shows_sign(years) else _RHO[_RHO >= 0]
    squares, _, determinant = _deviances(values, grid, years)
    # Where the data cannot choose, the rho nearest 0 is taken.
    exact = squares.min(axis=-1) <= 1e-24
    squares *= np.exp(determinant / len(years)) * (1 + 1e-9 * np.abs(grid))
    return np.where(exact, 0, grid[squares.argmin(axis=-1)])


def plausible_rho(values: Floats, years: Ints) -> tuple[Floats, Floats]:
    """A grid of rho and its posterior, for one AR(1) series of unknown mean and variance."""
    squares, weight, determinant = _deviances(values, _RHO, years)
    deviance = (len(years) - 1) * np.log(squares) + np.log(weight) + determinant
    chances = np.exp((deviance.min() - deviance) / 2)
    return _RHO, chances / chances.sum()
