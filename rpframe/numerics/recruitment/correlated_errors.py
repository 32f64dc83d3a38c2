"""The two kinds of residual that the test between indices allows, as whitening matrices."""

from abc import ABC, abstractmethod

import numpy as np

from rpframe.numerics.core.ar1 import carried
from rpframe.numerics.core.arrays import Floats, Ints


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
