"""A year's mean F and its selection pattern."""

from typing import TypeAlias

import numpy as np

from rpframe.numerics.arrays import Floats
from rpframe.tables.arguments import amount
from rpframe.tables.classes import Classes, Cube
from rpframe.tables.columns import require
from rpframe.tables.errors import DataError, hinted

Fbar: TypeAlias = tuple[float | str, float | str] | None


def fbar_bounds(classes: Classes, fbar: Fbar) -> Floats:
    """Each stock's first and last class of the mean, (2, stocks); NaN for fully recruited F."""
    bounds = np.full((2, classes.groups.count), np.nan)
    if fbar is None:
        return bounds
    if isinstance(fbar, str) or not isinstance(fbar, tuple | list) or len(fbar) != 2:
        raise ValueError(f"fbar must be a pair of ages or of column names, not {fbar!r}")
    require(classes.table, [end for end in fbar if isinstance(end, str)], "fbar")
    for place, end in enumerate(fbar):
        named = isinstance(end, str)
        bounds[place] = (
            classes.groups.constant(classes.table, str(end)) if named else amount("fbar", end)
        )
    if (unknown := np.isnan(bounds).any(axis=0)).any():
        raise DataError(f"fbar={tuple(fbar)} is missing in {classes.groups.some(unknown)}")
    return bounds


def class_values(cube: Cube) -> Floats:
    """The age or length of each class, (stocks, classes)."""
    return cube.age * 1.0 if cube.classes.by_age else np.fmax.reduce(cube["length"], axis=1)


def mean_f(cube: Cube, bounds: Floats, oldest: Floats | None = None) -> Floats:
    """F by (stock, year): the mean between (2, stocks) bounds, or else the largest.

    `oldest` is each stock's last class, if that is not the cube's.
    """
    values, f = class_values(cube), cube["f"]
    first, last = bounds[..., None]
    oldest = values[:, -1:] if oldest is None else oldest[:, None]
    inside = (values >= first) & (values <= last)
    wrong = ~np.isnan(first[:, 0]) & ~inside.any(axis=1)
    wrong |= ((first < values[:, :1]) | (last > oldest))[:, 0]
    if cube.classes.by_age:
        wrong |= (bounds % 1 > 0).any(axis=0)
    if wrong.any():
        stock, size = int(wrong.argmax()), cube.classes.size
        fault = (
            f"fbar runs from {first[stock, 0]:g} to {last[stock, 0]:g}, but the {size}s of "
            f"{cube.classes.groups.name(cube.ids[stock])} run from {values[stock, 0]:g} "
            f"to {oldest[stock, 0]:g}"
        )
        raise DataError(hinted(fault, f"give the first and last {size} of the mean, within those"))
    if np.isnan(first).all():
        return (f if cube.full else np.where(cube.inside, f, 0)).max(axis=2)
    used = inside.any(axis=0)
    sums = np.where(inside[:, None, used], f[..., used], 0).sum(axis=2)
    return sums / inside.sum(axis=1, keepdims=True)
