"""Zeros that stand where nothing could be measured, and must not be taken as data.

Assessments write a weight of 0 for a class with no fish, and a catch weight of 0 for one that
was not fished. That is harmless in the year's own sums, and wrong in any other use.
"""

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, nearest_known
from rpframe.tables.classes import Cube

_OF_THE_CATCH = ("catch_weight", "landed", "f_spwn")
_NEVER = ("n", "plus_group")


def _unmeasurable(cube: Cube, name: str) -> Bools | None:
    """The cells in which a column could not have been measured; None if there are none."""
    counts = ("n", "f") if name in _OF_THE_CATCH else () if name in _NEVER else ("n",)
    cells = [cube[count] == 0 for count in counts if cube.has_zeros(count)]
    return np.logical_or.reduce(cells) if cells else None


def without_placeholders(cube: Cube, name: str) -> Floats:
    """A column with NaN for its placeholders. A class that is 0 in every year stays so."""
    values, cells = cube[name], _unmeasurable(cube, name)
    if cells is None:
        return values
    # Under a closure every class has an F of 0, the empty ones too.
    zeros = cells & (values == 0) & (values > 0).any(axis=1, keepdims=True)
    if name == "f":
        zeros &= (values > 0).any(axis=2, keepdims=True)
    return np.where(zeros, np.nan, values)


def with_placeholders_filled(cube: Cube, name: str) -> Floats:
    """A column whose unmeasurable gaps hold the value of the class's nearest measured year."""
    values, cells = without_placeholders(cube, name), _unmeasurable(cube, name)
    if cells is None:
        return values
    return np.where(cells & np.isnan(values), nearest_known(values, axis=1), values)


def past_the_plus_group(cube: Cube, values: Floats) -> Floats:
    """A cube's values, with each year's plus group standing for the older ages that it holds."""
    if cube.full:
        return values
    plus, by_sex = cube.by_sex(cube.plus), cube.by_sex(values)
    own = np.where(plus, by_sex, 0).sum(axis=3, keepdims=True)
    return np.where(np.cumsum(plus, axis=3) > 0, own, by_sex).reshape(cube.shape)
