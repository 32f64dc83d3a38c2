"""Pair one table's groups with another table's rows by the keys that they share."""

from collections.abc import Collection, Sequence

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats, Ints
from rpframe.tables.columns import keys_of, listed, numbers, require
from rpframe.tables.errors import SchemaError, hinted
from rpframe.tables.groups import Groups


def match(left: pl.DataFrame, right: pl.DataFrame, counts: tuple[int, int]) -> tuple[Ints, Ints]:
    """The pairs of row numbers whose shared columns are equal, in the order of `left`.

    `counts` are the two heights, which tables without columns do not know.
    """
    shared = [name for name in left.columns if name in right.columns]
    if not shared:
        rows, others = np.divmod(np.arange(counts[0] * counts[1]), max(counts[1], 1))
        return rows, others
    types = {
        name: pl.Float64
        if left.schema[name].is_numeric() and right.schema[name].is_numeric()
        else pl.String
        for name in shared
    }
    first, second = (
        table.select(pl.col(name).cast(dtype) for name, dtype in types.items()).with_row_index(row)
        for table, row in ((left, "rp:left"), (right, "rp:right"))
    )
    pairs = first.join(second, on=shared, nulls_equal=True, maintain_order="left_right")
    rows, others = pairs.select("rp:left", "rp:right").to_numpy().astype(np.int64).T
    return rows, others


def refuse_lost_keys(
    other: pl.DataFrame,
    own: Collection[str],
    what: str,
    keys: Sequence[str] = ("stock",),
    *,
    whose: str = "the table",
    error: type[ValueError] = SchemaError,
) -> None:
    """Refuse a table that differs by a key which its partner, with the columns `own`, lacks.

    Matching would give one stock's values, or one index's, to another.
    """
    for key in keys:
        if key in other.columns and key not in own and other[key].n_unique() > 1:
            fault = f'{what} has several values of "{key}", but {whose} has no such column'
            raise error(hinted(fault, f"add {key} to {whose}, or filter {what} to one"))


def rows_for(groups: Groups, other: pl.DataFrame, what: str) -> tuple[Ints, Ints]:
    """`match` for a table that must say something about every group."""
    shared = pl.DataFrame([other[key] for key in groups.keys if key in other.columns])
    ids, rows = match(groups.labels, shared, (groups.count, other.height))
    if (absent := np.bincount(ids, minlength=groups.count) == 0).any():
        raise groups.refusal(absent, f"{what} has no row for {groups.some(absent)}")
    return ids, rows


def value_for(groups: Groups, other: pl.DataFrame, name: str, what: str) -> Floats:
    """Each group's one value of a column in another table."""
    require(other, [name], what)
    refuse_lost_keys(other, groups.keys, what)
    ids, rows = rows_for(groups, other, what)
    if (several := np.bincount(ids, minlength=groups.count) > 1).any():
        extra = [key for key in (*keys_of(other), "rule") if key in other.columns]
        fault = f"{what} has more than one row for {groups.some(several)}"
        hint = f"filter it to one row for each; its keys are {listed(extra)}"
        raise groups.refusal(several, fault, hint)
    return numbers(other, name)[rows]
