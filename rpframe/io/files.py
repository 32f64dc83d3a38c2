"""Open a file, tell its format from its content, and read one quantity from it."""

from pathlib import Path

from rpframe.io.lowestoft import is_lowestoft, is_tuning, listed_files, read_lowestoft
from rpframe.io.matrix import Matrix
from rpframe.io.names import quantity_of
from rpframe.io.options import Options
from rpframe.io.r.files import is_r
from rpframe.io.tabular.classes import as_matrix, is_long, read_classes
from rpframe.io.tabular.excel import Workbook, is_workbook
from rpframe.io.tabular.grid import Grid, grid_of
from rpframe.io.tabular.wide import Wide, read_wide, wide_at
from rpframe.io.text import Text, decoded, read_bytes, unpacked
from rpframe.tables.columns import listed
from rpframe.tables.errors import SchemaError, hinted

# A header must come within this many rows that are not blank.
HEADER_ROWS = 100


def opened(path: Path, options: Options) -> Text | Workbook | bytes:
    """A file as text, as a workbook, or as the bytes that R saved."""
    data = unpacked(str(path), read_bytes(path))
    if is_r(data):
        return data
    if is_workbook(data):
        return Workbook(str(path), data)
    return decoded(str(path), data, options.encoding)


def layout_of(grid: Grid, options: Options) -> Wide | int | None:
    """A wide table's layout, or the row of a long table's header."""
    rows = range(min(len(grid.rows), HEADER_ROWS))
    for row in rows:
        if is_long(grid, row, options):
            return row
        if wide := wide_at(grid, row):
            return wide
    return next(filter(None, (wide_at(grid, row, lenient=True) for row in rows)), None)


def sheets_of(book: Workbook, options: Options) -> list[str]:
    """The sheets to look at: the one that the caller chose, or all that are not ignored."""
    if options.sheet is None:
        return [sheet for sheet in book.sheets if sheet not in options.ignore]
    for same in (str, lambda name: name.strip().lower()):
        if chosen := [sheet for sheet in book.sheets if same(sheet) == same(options.sheet)]:
            return chosen[:1]
    raise SchemaError(f'{book.name} has no sheet "{options.sheet}", only {listed(book.sheets)}')


def only_sheet(book: Workbook, grids: dict[str, Grid], what: str) -> Grid:
    """The one sheet that holds what is wanted."""
    if len(grids) == 1:
        return next(iter(grids.values()))
    if not grids:
        raise SchemaError(f"{book.name} has {what} in none of its sheets, {listed(book.sheets)}")
    fault = f"{book.name} has {what} in each of the sheets {listed(grids)}"
    raise SchemaError(hinted(fault, f'choose with sheet="{next(iter(grids))}"'))


def matrix_in(
    content: Text | Workbook | Grid | bytes, name: str, column: str | None, options: Options
) -> Matrix:
    """The quantity in a file or sheet. `column` is what it is wanted as, if that is known."""
    if isinstance(content, bytes):
        raise SchemaError(hinted(f"{name} is an R file", "pass it to read_stock on its own"))
    if isinstance(content, Workbook):
        sheets = sheets_of(content, options)
        sheets = [sheet for sheet in sheets if column and quantity_of(sheet) == column] or sheets
        grids = {sheet: content.grid(sheet) for sheet in sheets}
        if len(grids) > 1:
            grids = {s: grid for s, grid in grids.items() if layout_of(grid, options) is not None}
        content = only_sheet(content, grids, "a table by year and age")
    if isinstance(content, Text):
        if is_lowestoft(content):
            return read_lowestoft(content, options, column)
        if listed_files(content):
            raise SchemaError(hinted(f"{name} is an index of other files", "use read_stock"))
        content = table_grid(content)
    layout = layout_of(content, options)
    if layout is None:
        raise no_table(content)
    if isinstance(layout, Wide):
        return read_wide(content, layout, options, column)
    return as_matrix(content.name, read_classes(content, layout, options, lone=True), column)


def table_grid(text: Text) -> Grid:
    """Text as a grid, unless it is a file of fleets, whose rows could pass for a table's."""
    if is_tuning(text):
        raise SchemaError(f"{text.name} is a Lowestoft file of fleets or surveys, not of a stock")
    return grid_of(text)


def no_table(grid: Grid) -> SchemaError:
    """The error for a file in which no header was found."""
    start = f"it starts with {listed(c[:30] for c in grid.rows[0][:8])}" if grid.rows else "empty"
    hint = (
        "a wide table has ages across and years down, or the reverse; a long one has columns "
        'year and age (name others with columns={"age": ...}); a Lowestoft file has a title, '
        "then lines of 2, 2, 2 and 1 whole numbers. For a series by year, use read_series"
    )
    return SchemaError(hinted(f"{grid.name} has no table by year and age ({start})", hint))
