"""Which year classes the assessment estimated. The others lie on its own curve, and are no data."""

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.potential import sums
from rpframe.tables.assessment import assessments
from rpframe.tables.classes import Cube

ESTIMATED = "recruits_estimated"


def flags_by_year_class(cube: Cube, lag: int | None = None) -> Floats:
    """`recruits_estimated` by (stock, year of spawning): 1, 0, or NaN where nothing is said.

    It moves as the recruits do: by the lag in a table of ages, and not at all in one of lengths.
    It speaks of the youngest age as it was read, also once the first ages have been filtered out.
    """
    if ESTIMATED not in cube:
        return np.full(cube.shape[:2], np.nan)
    flags: Floats = np.fmin.reduce(cube[ESTIMATED], axis=2)
    if not cube.classes.by_age:
        return flags
    records = assessments(cube.classes.table, cube.classes.groups)
    youngest = cube.age[:, 0]
    as_read = [(records[i].ages or (age,))[0] for i, age in zip(cube.ids, youngest, strict=True)]
    shift = sums.lags(cube, lag) - np.maximum(youngest - as_read, 0)
    places = np.arange(cube.shape[1]) + shift[:, None]
    inside = (places >= 0) & (places < cube.shape[1])
    return np.where(inside, np.take_along_axis(flags, places * inside, axis=1), np.nan)


def estimated_year_classes(cube: Cube, lag: int | None = None) -> Bools:
    """(stock, year of spawning): false only where the table says that it was not estimated."""
    return np.asarray(flags_by_year_class(cube, lag) != 0)


def is_estimated(table: pl.DataFrame) -> pl.Expr:
    """The same for the rows of a year table, as a filter."""
    if ESTIMATED not in table.columns:
        return pl.lit(True)
    return pl.col(ESTIMATED).cast(pl.Float64, strict=False).ne_missing(0)
