"""Residuals with a memory, as matrices that turn them into independent innovations.

Each matrix has determinant 1, so among the settings of one kind of noise, the one that leaves
the least sum of squares is the likeliest.
"""

from abc import ABC, abstractmethod

import numpy as np

from rpframe.numerics.arrays import Floats, Ints


class Noise(ABC):
    """A kind of correlated residual, with one setting for the strength of its memory."""

    # Evenly spaced settings, close enough for a parabola to find the best between them.
    settings: Floats

    @abstractmethod
    def _innovations(self, setting: Floats, years: Ints) -> tuple[Floats, Floats]:
        """Matrices that give each year's error of prediction from the past, and its variance."""

    def whitener(self, setting: Floats, years: Ints) -> Floats:
        """The matrices (..., n, n) for residuals in these rising years."""
        errors, variance = self._innovations(setting, years)
        typical = np.exp(np.log(variance).mean(axis=-1, keepdims=True))
        return errors * np.sqrt(typical / variance)[..., None]

    def penalty(self, whitener: Floats) -> Floats:
        """The factor on each matrix's sum of squares when the setting is chosen."""
        return np.ones(whitener.shape[:-2])


class Autoregression(Noise):
    """AR(1) residuals, whose correlation fades over missing years. The setting is atanh(rho)."""

    settings = np.linspace(-1.9, 2.85, 20)

    def _innovations(self, setting: Floats, years: Ints) -> tuple[Floats, Floats]:
        carry = carried(np.tanh(setting), years)
        count = len(years)
        return np.eye(count) - carry[..., None] * np.eye(count, k=-1), 1 - carry**2


class Drift(Noise):
    """Independent residuals about a level that walks at random.

    The setting is asinh(20·sqrt(W/V)), for a walk with variance W a year and residuals with V.
    It is even in W near 0, which is an ordinary answer, and logarithmic further out.
    """

    settings = np.linspace(0, 6, 16)

    def _innovations(self, setting: Floats, years: Ints) -> tuple[Floats, Floats]:
        walked = np.minimum.outer(years, years) - years[0]
        ratio = (np.sinh(setting) / 20) ** 2
        root = np.linalg.cholesky(np.eye(len(years)) + ratio[..., None, None] * walked)
        spread = np.diagonal(root, axis1=-2, axis2=-1)
        return np.linalg.inv(root) * spread[..., None], spread**2

    def penalty(self, whitener: Floats) -> Floats:
        """The restricted likelihood's: an estimated first level would hide much of a walk."""
        level = whitener.sum(axis=-1)
        return np.vecdot(level, level) ** (1 / (whitener.shape[-1] - 1))


def carried(rho: Floats, years: Ints) -> Floats:
    """Each AR(1) residual's correlation with the one before, (..., n); 0 for the first."""
    carry = rho[..., None] ** np.diff(years, prepend=years[:1])
    carry[..., 0] = 0
    return carry
