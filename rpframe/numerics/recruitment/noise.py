"""Residuals with a memory, and the independent innovations that they are made of."""

from abc import ABC, abstractmethod

import numpy as np

from rpframe.numerics.core.arrays import Floats, Ints, centred, total

# The bound on rho's uniform prior. At 1 the residuals would have no finite variance.
MOST_RHO = 0.99
_RHO = np.linspace(-MOST_RHO, MOST_RHO, 397)


class CorrelatedErrors(ABC):
    """A kind of correlated residual, with one setting for the strength of its memory."""

    # Evenly spaced settings, close enough for a parabola to find the best between them.
    settings: Floats

    @abstractmethod
    def background(self, years: Ints) -> Floats:
        """The term that is estimated beside any curve's own, as a column."""

    @abstractmethod
    def _innovations(self, setting: Floats, years: Ints) -> tuple[Floats, Floats]:
        """Matrices that give each year's error of prediction from the past, and its variance."""

    def whitener(self, setting: Floats, years: Ints) -> Floats:
        """The matrices that turn residuals in these rising years into innovations.

        Each keeps volumes, so the setting with the least sum of squares is the likeliest.
        """
        errors, variance = self._innovations(setting, years)
        typical = np.exp(np.log(variance).mean(axis=-1, keepdims=True))
        return errors * np.sqrt(typical / variance)[..., None]


class AR1Errors(CorrelatedErrors):
    """AR(1) residuals, whose correlation fades over missing years. The setting is atanh(rho)."""

    settings = np.linspace(-1.9, 2.85, 20)

    def background(self, years: Ints) -> Floats:
        """The level, ln a."""
        return np.ones(len(years))

    def _innovations(self, setting: Floats, years: Ints) -> tuple[Floats, Floats]:
        carry = carried(np.tanh(setting), years)
        count = len(years)
        return np.eye(count) - carry[..., None] * np.eye(count, k=-1), 1 - carry**2


class RandomWalkErrors(CorrelatedErrors):
    """Independent residuals about a level that walks at random.

    The setting is asinh(20·sqrt(W/V)), for a walk with variance W a year and residuals with V.
    It is even in W near 0, which is an ordinary answer, and logarithmic further out.
    """

    settings = np.linspace(0, 6, 16)

    def background(self, years: Ints) -> Floats:
        """A steady trend, which a walk follows with a lag that a trending index would mend."""
        return (years - years[0]).astype(float)

    def _innovations(self, setting: Floats, years: Ints) -> tuple[Floats, Floats]:
        # The first level is unknown, so only the changes from year to year can be predicted.
        change = np.diff(np.eye(len(years)), axis=0)
        ratio = (np.sinh(setting) / 20) ** 2
        root = np.linalg.cholesky(
            change @ change.T + ratio[..., None, None] * np.diag(np.diff(years))
        )
        spread = np.diagonal(root, axis1=-2, axis2=-1)
        return np.linalg.inv(root) @ change * spread[..., None], spread**2


def carried(rho: Floats, years: Ints) -> Floats:
    """Each AR(1) residual's correlation with the one before, (..., n); 0 for the first."""
    carry = rho[..., None] ** np.diff(years, prepend=years[:1])
    carry[..., 0] = 0
    return carry


def shows_sign(years: Ints) -> bool:
    """Whether rho can be told from −rho, which years an even number apart fit alike."""
    return bool((np.diff(years) % 2).any())


def whiten(residuals: Floats, rho: Floats, years: Ints) -> Floats:
    """The innovations of AR(1) residuals (..., n), scaled to have the residuals' variance."""
    carry = carried(rho, years)
    return (residuals - carry * np.roll(residuals, 1, axis=-1)) / np.sqrt(1 - carry**2)


def colour(innovations: Floats, rho: Floats, years: Ints) -> Floats:
    """The inverse of `whiten`."""
    carry = carried(rho, years)
    residuals = innovations * np.sqrt(1 - carry**2)
    for place in range(1, len(years)):
        residuals[..., place] += carry[..., place] * residuals[..., place - 1]
    return residuals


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
