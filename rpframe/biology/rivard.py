"""Rivard's weights on 1 January, from mid-year weights."""

import numpy as np
import polars as pl

from rpframe.biology import samples
from rpframe.biology.sexes import with_sex
from rpframe.tables.arguments import By
from rpframe.tables.classes import Classes
from rpframe.tables.columns import floats, locate, require
from rpframe.tables.errors import choice, warn
from rpframe.tables.verb import verb

EDGES = ("null", "extrapolate")


@verb
def january_weight(
    table: pl.DataFrame,
    /,
    midyear: str = "catch_weight",
    name: str = "weight",
    *,
    edges: str = "null",
    by: By = None,
) -> pl.DataFrame:
    """Add weights on 1 January: the geometric mean of a cohort's mid-year weights around it.

    A plus group mixes cohorts, so it keeps its mid-year weight. A weight of 0 is taken as
    missing, with a warning.

    Parameters
    ----------
    midyear, name
        The column of mid-year weights, and the column to write.
    edges
        For a cohort with no weight the year before, as in the first year and at the
        youngest age: `"null"`, or `"extrapolate"` its next year's growth backwards, which
        `<name>_filled` marks.
        That is w·√(w / w(year + 1, age + 1)). A cohort that is seen only once stays null.
    by
        Extra key columns. `sex` is always one.

    Examples
    --------
    >>> table = pl.DataFrame({"year": [2000, 2001], "age": [3, 4], "catch_weight": [1, 4]})
    >>> table.rp.january_weight(edges="extrapolate")["weight"].to_list()
    [0.5, 2.0]
    """
    samples.column_names(midyear=midyear, name=name)
    choice("edges", edges, EDGES)
    require(table, ["year", "age", midyear], "january_weight")
    classes = Classes(table, with_sex(table, by))
    if (zero := classes.checked(midyear, "amount") == 0).any():
        where = locate(table, int(zero.argmax()), classes.keys)
        warn("zeros", f"{zero.sum()} mid-year weights are 0 and taken as missing (first: {where})")
    weights, guesses = np.full(table.height, np.nan), np.full(table.height, np.nan)
    for cube in classes.cubes():
        now = np.where(cube[midyear] > 0, cube[midyear], np.nan)
        before, after = np.full((2, *cube.shape), np.nan)
        single = np.where(cube.plus, np.nan, now)
        before[:, 1:, 1:], after[:, :-1, :-1] = single[:, :-1, :-1], single[:, 1:, 1:]
        cube.put(weights, np.where(cube.plus, now, np.sqrt(before * now)))
        cube.put(guesses, now * np.sqrt(now / after))
    guessed = np.isnan(weights) & ~np.isnan(guesses) & (edges == "extrapolate")
    marked = edges == "extrapolate" or f"{name}_filled" in table.columns
    marks = [pl.Series(f"{name}_filled", guessed)] if marked else []
    return table.with_columns(floats(name, np.where(guessed, guesses, weights)), *marks)
