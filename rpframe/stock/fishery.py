"""A year's mean F and its selection pattern."""

from typing import Literal, TypeAlias

import numpy as np

from rpframe.numerics.core.arrays import Floats
from rpframe.tables.arguments import amount
from rpframe.tables.classes import Classes, Cube
from rpframe.tables.columns import require
from rpframe.tables.errors import DataError, warn
from rpframe.tables.vocabulary import FBAR_COLUMNS

Fbar: TypeAlias = tuple[float | str, float | str] | Literal["table"] | None


def fbar_bounds(classes: Classes, fbar: Fbar) -> Floats:
    """Each stock's first and last class of the mean, (2, stocks); NaN for fully recruited F."""
    bounds = np.full((2, classes.groups.count), np.nan)
    if fbar is None:
        return bounds
    own = isinstance(fbar, str) and fbar == "table"
    ends = FBAR_COLUMNS if own else fbar
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise ValueError(
            f'fbar must be "table", or a pair of ages or of column names, not {fbar!r}'
        )
    require(classes.table, [end for end in ends if isinstance(end, str)], f"fbar={fbar!r}")
    for place, end in enumerate(ends):
        named = isinstance(end, str)
        bounds[place] = (
            classes.groups.constant(classes.table, str(end)) if named else amount("fbar", end)
        )
    if (unknown := np.isnan(bounds).any(axis=0)).any():
        where = classes.groups.some(unknown)
        if not own:
            raise DataError(f"fbar={tuple(ends)} is missing in {where}")
        warn(
            "no fbar", f"the table has no Fbar range for {where}, so its F is the largest over ages"
        )
        bounds[:, unknown] = np.nan
    return bounds


def warn_of_own_range(classes: Classes, fbar: Fbar) -> None:
    """Warn if F is to be the largest over ages although the table names a range of its own."""
    if fbar is None and classes.columns.issuperset(FBAR_COLUMNS):
        ranges = classes.table.select(FBAR_COLUMNS).drop_nulls()
        if ranges.height:
            warn(
                "own fbar",
                "F here is the largest over ages, not the assessment's Fbar (the mean from {} to "
                '{}); pass fbar="table" for that, or drop fbar_min and fbar_max'.format(
                    *ranges.row(0)
                ),
            )


def class_values(cube: Cube) -> Floats:
    """The age or length of each class, (stocks, classes)."""
    if cube.classes.by_age:
        return cube.age.astype(float)
    return cube.for_both(np.fmax.reduce(cube.by_sex(cube["length"]), axis=(1, 2)))


def mean_f(cube: Cube, f: Floats, bounds: Floats, oldest: Floats | None = None) -> Floats:
    """A cube's `f` by (stock, year): the mean between (2, stocks) bounds, or else the largest.

    `oldest` is each stock's last class, if that is not the cube's.
    """
    values = class_values(cube)
    first, last = bounds[..., None]
    oldest = values[:, -1:] if oldest is None else oldest[:, None]
    inside, ranged = (values >= first) & (values <= last), ~np.isnan(first)
    wrong = ranged[:, 0] & ~inside.any(axis=1)
    wrong |= ((first < values[:, :1]) | (last > oldest))[:, 0]
    if cube.classes.by_age:
        wrong |= (bounds % 1 > 0).any(axis=0)
    if wrong.any():
        stock, size = int(wrong.argmax()), cube.classes.size
        fault = (
            f"fbar runs from {first[stock, 0]:g} to {last[stock, 0]:g}, but the {size}s of "
            f"{cube.name(wrong)} run from {values[stock, 0]:g} to {oldest[stock, 0]:g}"
        )
        raise cube.refusal(
            wrong, fault, f"give the first and last {size} of the mean, within those"
        )
    # An empty class may have no F, and is then left out.
    counted = cube.inside
    if cube.has_zeros("n"):
        counted = counted & ~(np.isnan(f) & (cube["n"] == 0))
    largest = (
        np.nan if ranged.all() else (f if counted.all() else np.where(counted, f, 0)).max(axis=2)
    )
    if not ranged.any():
        return np.asarray(largest)
    used = inside.any(axis=0)
    counted = inside[:, None, used] & (counted | ~cube.inside)[..., used]
    return np.where(ranged, np.where(counted, f[..., used], 0).sum(2) / counted.sum(2), largest)
