"""Fill missing values by a rule that the user names, and mark them."""

import numpy as np
import polars as pl

from rpframe.biology import samples
from rpframe.biology.sexes import with_sex
from rpframe.numerics.biology import interpolation
from rpframe.numerics.biology.interpolation import Points
from rpframe.tables.arguments import By, Names, names, whole
from rpframe.tables.classes import class_column
from rpframe.tables.columns import duplicate_error, floats, keys_of, locate, numbers, require
from rpframe.tables.errors import DataError, choice, warn
from rpframe.tables.groups import Groups
from rpframe.tables.verb import verb
from rpframe.tables.vocabulary import COLUMNS

_NEAREST = 3


@verb
def fill_gaps(
    table: pl.DataFrame,
    /,
    columns: Names,
    rule: str,
    *,
    nearest: int = _NEAREST,
    along: str = "year",
    by: By = None,
) -> pl.DataFrame:
    """Fill missing values from other years of the same age or length, and mark them.

    No row is added. A value that is marked as filled is never a source, so rules can be
    chained. Values that the rule cannot reach stay null, with a warning.

    Parameters
    ----------
    columns
        One column or several. Each gains a Boolean `<column>_filled`.
    rule
        `"linear"`: a straight line between the known years on each side. `"between"`: the
        mean of those two. `"nearest"`: the mean of the `nearest` known years, which also
        reaches the ends of a series.
        Two years that tie for the last place share it.
    along
        The column along which to borrow. With `age` or `length`, it is within each year.
    by
        Extra key columns. `sex` is always one.

    Examples
    --------
    >>> table = pl.DataFrame({"year": [2000, 2001, 2004], "weight": [1.0, None, 5.0]})
    >>> table.rp.fill_gaps("weight", "linear").row(1)
    (2001, 2.0, True)
    """
    choice("rule", rule, ("linear", "between", "nearest"))
    count = whole("nearest", nearest, 1)
    if count != _NEAREST and rule != "nearest":
        warn("unused", f'nearest={count} goes unused unless rule is "nearest"')
    require(table, names(columns), "fill_gaps")
    rows = samples.with_cohort(table, [along])
    require(rows, [along], "fill_gaps")
    keys = [key for key in keys_of(rows, with_sex(rows, by)) if key != along]
    across = "year" if along in ("age", "length") else class_column(rows)
    # Mean length is a value, not a class, in a table that has it filled.
    grain = [across] if across in rows.columns and across not in names(columns) else []
    place = numbers(rows, along, keys)
    if (unknown := np.isnan(place)).any():
        raise DataError(f"{along} is missing (first: {locate(rows, int(unknown.argmax()), keys)})")
    lines = Groups(rows, names([*keys, *grain]))
    if not lines.sorted_by(place).rising(place):
        raise duplicate_error(rows, keys, [*grain, along])

    filled = []
    for name in names(columns):
        values = numbers(rows, name, keys, None if name in COLUMNS else "real").copy()
        mark = f"{name}_filled"
        marked = np.zeros(rows.height, bool)
        if mark in rows.columns:
            marked = numbers(rows, mark, keys, "flag") == 1
        gaps, known = np.flatnonzero(np.isnan(values)), np.flatnonzero(~np.isnan(values) & ~marked)
        targets, donors = (Points(lines.ids[some], place[some]) for some in (gaps, known))
        if rule == "nearest":
            links = interpolation.nearest(targets, donors, count)
        else:
            links = interpolation.between(targets, donors, linear=rule == "linear")
        values[gaps] = links.mean(values[known[links.donor]], len(gaps))
        marked[gaps] = ~np.isnan(values[gaps])
        if (left := np.isnan(values)).any():
            reason = "at all" if rule == "nearest" else 'on one side; rule="nearest" reaches ends'
            warn(
                f"unfilled {name}",
                f"{name} is still missing in {left.sum()} rows (first: "
                f"{locate(rows, int(left.argmax()), keys)}), which have no known value {reason}",
            )
        filled += [floats(name, values), pl.Series(mark, marked)]
    return table.with_columns(filled)
