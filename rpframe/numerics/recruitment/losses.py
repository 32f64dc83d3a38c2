"""Sums of squares of a curve's shape, with its height `a` profiled out.

A curve is ln R = ln a + g(S). A loss holds the recruits of many series, (series, n), and
scores candidate shapes g, which may have further leading axes.
"""

from collections.abc import Iterator, Sequence, Sized
from itertools import combinations_with_replacement
from typing import Self, TypeAlias

import numpy as np

from rpframe.numerics.core import ar1
from rpframe.numerics.core.arrays import Bools, Floats, Ints, centred, total
from rpframe.numerics.core.linear import orthonormalise
from rpframe.numerics.recruitment.walk import Walk

# A sum of squares, its first derivatives, and its second ones in the order of `_pairs`.
Expansion: TypeAlias = tuple[Floats, list[Floats], list[Floats]]


def _pairs(changes: Sized) -> Iterator[tuple[int, int]]:
    """(0, 0), (0, 1), (1, 1) for two changes."""
    return combinations_with_replacement(range(len(changes)), 2)


class LogLoss:
    """Squared residuals of ln R, after any covariates and any correlation between years.

    `carry` is each AR(1) residual's correlation with the one before it (0 for the first).
    `walk` instead makes the residuals noise about a random walk.
    """

    def __init__(
        self,
        y: Floats,
        covariates: Sequence[Floats] = (),
        carry: Floats | None = None,
        walk: Walk | None = None,
    ) -> None:
        self.y, self.covariates, self.carry, self.walk = y, covariates, carry, walk
        self.plain = not covariates and carry is None and walk is None
        self._whiten = None if carry is None else ar1.whitener(carry)
        if walk is not None:
            self._whiten = walk.whiten
        if not self.plain:
            self.design = orthonormalise([self.whiten(c) for c in (np.ones_like(y), *covariates)])

    def take(self, series: Ints) -> Self:
        """The loss of some of the series."""
        carry = None if self.carry is None else self.carry[series]
        walk = None if self.walk is None else self.walk.take(series)
        covariates = [column[series] for column in self.covariates]
        return type(self)(self.y[series], covariates, carry, walk)

    def whiten(self, values: Floats) -> Floats:
        """Remove the correlation between years, keeping the variance."""
        return values if self._whiten is None else self._whiten(values)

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

    def expansion(self, shape: Floats, changes: list[Floats], bends: list[Floats]) -> Expansion:
        """`score` with second derivatives. `bends` are the shape's, in the order of `_pairs`."""
        residual, moves = self.project(self.y - shape), [self.project(each) for each in changes]
        slopes = [-2 * np.vecdot(residual, move) for move in moves]
        curvatures = [
            2 * (np.vecdot(moves[i], moves[j]) - np.vecdot(residual, self.whiten(bend)))
            for (i, j), bend in zip(_pairs(changes), bends, strict=True)
        ]
        return np.vecdot(residual, residual), slopes, curvatures

    def coefficients(self, shape: Floats) -> Floats:
        """ln a and then each covariate's coefficient, (series, 1 + covariates)."""
        if self.plain:
            return total(self.y - shape)[:, None] / shape.shape[-1]
        return self.design.coefficients(self.whiten(self.y - shape))

    def height(self, values: Floats) -> Floats:
        """The intercept of any values' regression on the covariates."""
        if self.plain:
            return total(values) / values.shape[-1]
        return self.design.coefficients(self.whiten(values))[..., 0]

    @property
    def covariance(self) -> Floats:
        """The covariance of `coefficients` per unit of residual variance, (series, k, k)."""
        if self.plain:
            return np.full((len(self.y), 1, 1), 1 / self.y.shape[-1])
        return self.design.inverse @ self.design.inverse.mT

    @property
    def height_precision(self) -> Floats:
        """What the sum of squares gains when ln a is held 1 away from its best value."""
        return 1 / self.covariance[:, 0, 0]

    def coefficients_at(self, shape: Floats, log_a: Floats) -> Floats:
        """`coefficients` when ln a is given."""
        free, covariance = self.coefficients(shape), self.covariance[:, 0]
        return free + covariance / covariance[:, :1] * (log_a[:, None] - free[:, :1])


class NormalLoss:
    """Squared residuals of R. Where `live` is false there are no spawners, so the curve is 0."""

    covariates: Sequence[Floats] = ()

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

    def expansion(self, shape: Floats, changes: list[Floats], bends: list[Floats]) -> Expansion:
        """`score` with second derivatives. `bends` are the shape's, in the order of `_pairs`."""
        curve, height, _ = self._height(shape)
        fitted = curve * height[..., None]
        residual = self.y - fitted
        pull = residual * fitted
        weight = fitted * fitted - pull
        # The height follows each change, which takes this much of it away.
        moves = [each - (np.vecdot(weight, each) / total(weight))[..., None] for each in changes]
        curvatures = [
            2 * (np.vecdot(weight * moves[i], moves[j]) - np.vecdot(pull, bend))
            for (i, j), bend in zip(_pairs(changes), bends, strict=True)
        ]
        slopes = [-2 * np.vecdot(pull, change) for change in changes]
        return np.vecdot(residual, residual), slopes, curvatures

    def coefficients(self, shape: Floats) -> Floats:
        """ln a, as (series, 1)."""
        _, height, top = self._height(shape)
        return (np.log(height) - top)[:, None]


Loss: TypeAlias = LogLoss | NormalLoss
