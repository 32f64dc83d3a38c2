"""A plain table, as text or in a sheet: wide, long, or a series by year."""

from dataclasses import replace

import polars as pl

from rpframe.io.folders.assemble import lone
from rpframe.io.folders.naming import LATAGE, recognised
from rpframe.io.matrix import Matrix
from rpframe.io.names import quantity_of
from rpframe.io.source import Format, Source
from rpframe.io.tabular.classes import as_matrix, is_long, is_stacked, read_classes
from rpframe.io.tabular.grid import HEADER_ROWS, Grid
from rpframe.io.tabular.wide import Wide, read_row, read_wide, wide_at
from rpframe.io.yearly.table import read_years
from rpframe.tables.columns import listed
from rpframe.tables.errors import SchemaError, hinted


def layout_of(source: Source) -> Wide | int | None:
    """A wide table's layout, or the row of a long table's header."""
    grid = source.cells
    rows = range(min(len(grid.rows), HEADER_ROWS))
    for row in rows:
        if is_long(grid, row, source.options):
            return row
        if wide := wide_at(grid, row):
            return wide
    return next(filter(None, (wide_at(grid, row, lenient=True) for row in rows)), None)


def stock(source: Source, *labels: str) -> pl.DataFrame:
    """The class table. `labels` may say what a lone quantity is, before the file's name does."""
    grid, options, layout = source.cells, source.options, layout_of(source)
    if layout is None:
        raise _no_table(grid)
    if isinstance(layout, Wide):
        return lone(source, *labels)
    # In weight.csv, a column called only "value" is the weight.
    header = grid.header(layout)
    unnamed = [cell for cell in header if cell.lower() in ("value", "data")]
    if len(unnamed) == 1 and not (
        options.columns or any(map(quantity_of, header)) or is_stacked(header)
    ):
        named = [column for _, column in recognised([*labels, source.label]).values()]
        if named[:1] == [LATAGE]:
            return lone(source, *labels)
        options = replace(options, columns=dict.fromkeys(named[:1], unnamed[0]))
    return read_classes(grid, layout, options)


def _matrix(source: Source, column: str | None) -> Matrix:
    grid, layout = source.cells, layout_of(source)
    if layout is None:
        if row := read_row(grid, source.options, column):
            return row
        raise _no_table(grid)
    if isinstance(layout, Wide):
        return read_wide(grid, layout, source.options, column)
    return as_matrix(grid.name, read_classes(grid, layout, source.options, lone=True), column)


def _no_table(grid: Grid) -> SchemaError:
    start = f"it starts with {listed(c[:30] for c in grid.rows[0][:8])}" if grid.rows else "empty"
    hint = (
        "a wide table has ages across and years down, or the reverse; a long one has columns "
        'year and age (name others with columns={"age": ...}); a Lowestoft file has a title, '
        "then lines of 2, 2, 2 and 1 whole numbers. For a series by year, use read_series"
    )
    return SchemaError(hinted(f"{grid.name} has no table by year and age ({start})", hint))


FORMAT = Format("a table", lambda source: source.text or source.sheet, stock, read_years, _matrix)
