"""Least squares for many small designs at once, by Gram-Schmidt on their columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.arrays import Floats


class OrthonormalDesign(NamedTuple):
    """Columns X written as orthonormal `basis` = X · `inverse`.

    `inverse` is (..., k, k) and upper triangular, and (X'X)⁻¹ is its product with its
    transpose. A column that repeats earlier ones has a zero basis vector and coefficient.
    """

    basis: list[Floats]
    inverse: Floats

    def coefficients(self, y: Floats) -> Floats:
        """The least-squares coefficients, (..., k)."""
        along = np.concatenate([np.vecdot(vector, y)[..., None] for vector in self.basis], axis=-1)
        return np.vecdot(self.inverse, along[..., None, :])

    def log_determinant(self) -> Floats:
        """ln|X'X|, without the columns that repeat earlier ones."""
        diagonal = np.diagonal(self.inverse, axis1=-2, axis2=-1)
        return -2 * np.log(np.where(diagonal > 0, diagonal, 1)).sum(axis=-1)


def orthonormalise(columns: Sequence[Floats]) -> OrthonormalDesign:
    """Factor a design given as columns of shape (..., n)."""
    basis: list[Floats] = []
    inverse = np.zeros((*columns[0].shape[:-1], len(columns), len(columns)))
    for place, column in enumerate(columns):
        size = np.vecdot(column, column)
        inverse[..., place, place] = 1
        for earlier, vector in enumerate(basis):
            along = np.vecdot(vector, column)[..., None]
            column = column - along * vector
            inverse[..., place] -= along * inverse[..., earlier]
        left = np.vecdot(column, column) if basis else size
        scale = np.where(left > 1e-22 * size, 1 / np.sqrt(left), 0.0)[..., None]
        basis.append(column * scale)
        inverse[..., place] *= scale
    return OrthonormalDesign(basis, inverse)
