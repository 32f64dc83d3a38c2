"""Which year classes the assessment estimated. The others lie on its own curve, and are no data."""

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.potential import sums
from rpframe.tables.classes import Cube

ESTIMATED = "recruits_estimated"


def flags_by_year_class(cube: Cube, lag: int | None = None) -> Floats:
    """`recruits_estimated` by (stock, year of spawning): 1, 0, or NaN where nothing is said.

    It moves as the recruits do: by the lag in a table of ages, and not at all in one of lengths.
    """
    if ESTIMATED not in cube:
        return np.full(cube.shape[:2], np.nan)
    flags: Floats = np.fmin.reduce(cube[ESTIMATED], axis=2)
    return sums.later(flags, sums.lags(cube, lag)) if cube.classes.by_age else flags


def estimated_year_classes(cube: Cube, lag: int | None = None) -> Bools:
    """(stock, year of spawning): false only where the table says that it was not estimated."""
    return np.asarray(flags_by_year_class(cube, lag) != 0)


def is_estimated(table: pl.DataFrame) -> pl.Expr:
    """The same for the rows of a year table, as a filter."""
    if ESTIMATED not in table.columns:
        return pl.lit(True)
    return pl.col(ESTIMATED).cast(pl.Float64, strict=False).ne_missing(0)
