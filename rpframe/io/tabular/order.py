"""Sort a long table and find its repeats on one integer per row, far quicker than on text."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from rpframe.io.tabular.grid import Grid
from rpframe.io.tabular.long import LABELS, LINE
from rpframe.numerics.core.arrays import Ints
from rpframe.tables.columns import locate
from rpframe.tables.errors import DataError, hinted
from rpframe.tables.numbering import run_heads
from rpframe.tables.vocabulary import plain

# Columns of the user's own that tell rows apart even though they hold numbers.
_SPLITS = ("quarter", "month", "fleet", "region", "division", "subdivision", "run", "draw")


def ordered(table: pl.DataFrame, grid: Grid, keys: list[str], axes: list[str]) -> pl.DataFrame:
    """Sort by keys and axes. Rows that nothing tells apart are an error."""
    code = codes(table, [*keys, *axes])
    if (code[1:] > code[:-1]).all():
        return table
    order = _order(code)
    if not np.diff(code[order]).all():
        own = [
            name
            for name, dtype in table.schema.items()
            if name not in (*keys, *LABELS) and (dtype == pl.String or plain(name) in _SPLITS)
        ]
        refuse_repeats(table, grid, [*keys, *own], axes)
    return table.rechunk()[order]


def refuse_repeats(table: pl.DataFrame, grid: Grid, keys: list[str], axes: list[str]) -> None:
    """Raise an error that gives the lines of two rows with the same keys and axes."""
    code = codes(table, [*keys, *axes])
    rising = np.sort(code)
    repeated = rising[1:][rising[1:] == rising[:-1]]
    if repeated.size:
        twins = table.filter(code == repeated[0])
        first, second = (grid.at(line) for line in twins[LINE][:2])
        fault = f"{second} repeats {locate(twins, 0, keys)} (first at {first.rpartition(', ')[2]})"
        raise DataError(hinted(fault, "remove one, or add a column that tells them apart"))


def codes(table: pl.DataFrame, by: Sequence[str]) -> Ints:
    """An integer for each row, which sorts as the columns `by` do."""
    code, span = np.zeros(table.height, np.int64), 1
    for name in by:
        ranks = table[name].to_numpy() if name in ("year", "age") else _ranks(table[name])
        ranks = ranks - (ranks.min() if ranks.size else 0)
        size = int(ranks.max(initial=0)) + 1
        if span * size >= 2**62:
            code, span = np.unique(code, return_inverse=True)[1], table.height
        code *= size
        code += ranks
        span *= size
    return code


def _order(code: Ints) -> Ints:
    # In a table with few gaps and no repeats, each row can be put straight into its place.
    if code.max() < 4 * code.size:
        places = np.full(code.max() + 1, -1, np.int32)
        places[code] = np.arange(code.size, dtype=np.int32)
        if len(order := places[places >= 0]) == code.size:
            return order
    return np.argsort(code, kind="stable")


def _ranks(column: pl.Series) -> Ints:
    """Small integers in the order of a column's values, with 0 for null."""
    starts = run_heads(column.to_frame())
    runs = column.gather(starts)
    if runs.dtype == pl.String:
        ranks = runs.cast(pl.Enum(runs.drop_nulls().unique().sort())).to_physical()
    else:
        ranks = runs.rank("dense")
    sizes = np.diff(starts, append=len(column))
    return np.repeat((ranks.cast(pl.Int64) + 1).fill_null(0).to_numpy(), sizes)
