"""Sums of squares of a curve's shape, with its height `a` profiled out.

A curve is ln R = ln a + g(S). A loss holds the recruits of many series, (series, n), and
scores candidate shapes g, which may have further leading axes.
"""

from collections.abc import Sequence
from typing import Self, TypeAlias

import numpy as np

from rpframe.numerics.arrays import Bools, Floats, Ints, centred, total
from rpframe.numerics.linear import orthonormalise


class LogLoss:
    """Squared residuals of ln R, after any covariates and AR(1) correlation.

    `carry` is each residual's correlation with the one before it (0 for the first).
    """

    def __init__(
        self, y: Floats, covariates: Sequence[Floats] = (), carry: Floats | None = None
    ) -> None:
        self.y, self.covariates, self.carry = y, covariates, carry
        self.plain = not covariates and carry is None
        if not self.plain:
            self.design = orthonormalise([self.whiten(c) for c in (np.ones_like(y), *covariates)])

    def take(self, series: Ints) -> Self:
        """The loss of some of the series."""
        carry = None if self.carry is None else self.carry[series]
        return type(self)(self.y[series], [column[series] for column in self.covariates], carry)

    def whiten(self, values: Floats) -> Floats:
        """Remove the AR(1) correlation, keeping the variance."""
        if self.carry is None:
            return values
        return (values - self.carry * np.roll(values, 1, axis=-1)) / np.sqrt(1 - self.carry**2)

    def project(self, values: Floats) -> Floats:
        """What neither the height nor the covariates can explain."""
        if self.plain:
            return centred(values)
        values = self.whiten(values)
        for vector in self.design.basis:
            values = values - vector * np.vecdot(vector, values)[..., None]
        return values

    def score(self, shape: Floats, *changes: Floats) -> list[Floats]:
        """The sum of squares, then its derivative along each change of the shape."""
        residual = self.project(self.y - shape)
        slopes = [-2 * np.vecdot(residual, self.whiten(change)) for change in changes]
        return [np.vecdot(residual, residual), *slopes]

    def coefficients(self, shape: Floats) -> Floats:
        """ln a and then each covariate's coefficient, (series, 1 + covariates)."""
        if self.plain:
            return total(self.y - shape)[:, None] / shape.shape[-1]
        return self.design.coefficients(self.whiten(self.y - shape))


class NormalLoss:
    """Squared residuals of R. Where `live` is false there are no spawners, so the curve is 0."""

    def __init__(self, y: Floats, live: Bools) -> None:
        self.y, self.live = y, live

    def take(self, series: Ints) -> Self:
        """The loss of some of the series."""
        return type(self)(self.y[series], self.live[series])

    def _height(self, shape: Floats) -> tuple[Floats, Floats, Floats]:
        top = shape.max(axis=-1)
        curve = np.exp(shape - top[..., None]) * self.live
        return curve, np.vecdot(curve, self.y) / np.vecdot(curve, curve), top

    def score(self, shape: Floats, *changes: Floats) -> list[Floats]:
        """The sum of squares, then its derivative along each change of the shape."""
        curve, height, _ = self._height(shape)
        fitted = curve * height[..., None]
        residual = self.y - fitted
        slopes = [-2 * np.vecdot(residual, fitted * change) for change in changes]
        return [np.vecdot(residual, residual), *slopes]

    def coefficients(self, shape: Floats) -> Floats:
        """ln a, as (series, 1)."""
        _, height, top = self._height(shape)
        return (np.log(height) - top)[:, None]


Loss: TypeAlias = LogLoss | NormalLoss
