"""A workbook: a sheet for each quantity, or one sheet that holds the table."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from rpframe.io.folders.assemble import assembled
from rpframe.io.folders.naming import assigned, settled
from rpframe.io.folders.summary import checked, is_summary
from rpframe.io.matrix import Matrix
from rpframe.io.names import quantity_of
from rpframe.io.source import Format, Source
from rpframe.io.tabular import table
from rpframe.io.yearly.table import header_row
from rpframe.tables.columns import listed
from rpframe.tables.errors import SchemaError, hinted


def _sheets(source: Source) -> list[str]:
    """The sheets to look at: the one that the caller chose, or all that are not ignored."""
    assert source.book
    sheets, wanted = source.book.sheets, source.options.sheet
    if wanted is None:
        return [sheet for sheet in sheets if sheet not in source.options.ignore]
    for same in (str, lambda name: name.strip().lower()):
        if chosen := [sheet for sheet in sheets if same(sheet) == same(wanted)]:
            return chosen[:1]
    raise SchemaError(f'{source.name} has no sheet "{wanted}", only {listed(sheets)}')


def _sheet(source: Source, name: str) -> Source:
    assert source.book
    grid = source.book.grid(name)
    return source.holding(grid.name, source.label, grid)


def _only(
    source: Source, names: list[str], holds: Callable[[Source], bool], what: str
) -> tuple[str, Source]:
    """The one sheet that holds what is wanted."""
    assert source.book
    sheets = {name: _sheet(source, name) for name in names}
    if len(sheets) > 1:
        sheets = {name: sheet for name, sheet in sheets.items() if holds(sheet)}
    if len(sheets) == 1:
        return next(iter(sheets.items()))
    if not sheets:
        every = listed(source.book.sheets)
        raise SchemaError(f"{source.name} has {what} in none of its sheets, {every}")
    fault = f"{source.name} has {what} in each of the sheets {listed(sheets)}"
    raise SchemaError(hinted(fault, f'choose with sheet="{next(iter(sheets))}"'))


def _by_age(sheet: Source) -> bool:
    # A sheet of another known format is chosen so that the refusal can name it.
    return sheet.format is not table.FORMAT or table.layout_of(sheet) is not None


def _by_year(sheet: Source) -> bool:
    return sheet.format is not table.FORMAT or header_row(sheet) is not None


def _stock(source: Source) -> pl.DataFrame:
    names = _sheets(source)
    chosen = assigned(source.name, {name: name for name in names}, source.options)
    if chosen and len(names) > 1:
        matrices = {column: _sheet(source, name).matrix(column) for column, name in chosen.items()}
        summaries = (replace(_sheet(source, n), label=n) for n in names if is_summary(n))
        return checked(assembled(settled(matrices, source.options)), source.name, summaries)
    name, sheet = _only(source, names, _by_age, "a table by age")
    return table.stock(sheet, name) if sheet.format is table.FORMAT else sheet.stock()


def _series(source: Source) -> pl.DataFrame:
    return _only(source, _sheets(source), _by_year, "a series of stock or recruits")[1].series()


def _matrix(source: Source, column: str | None) -> Matrix:
    names = _sheets(source)
    names = [name for name in names if column and quantity_of(name) == column] or names
    return _only(source, names, _by_age, "a table by year and age")[1].matrix(column)


FORMAT = Format("a workbook", lambda source: source.book, _stock, _series, _matrix)
