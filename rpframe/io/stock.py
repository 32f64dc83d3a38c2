"""Read a class table from a folder, a file or a dict of files; or one quantity from a file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal

import polars as pl

from rpframe.io.assemble import assembled
from rpframe.io.files import (
    layout_of,
    matrix_in,
    no_table,
    only_sheet,
    opened,
    sheets_of,
    table_grid,
)
from rpframe.io.folders import assigned, files_of, in_folder, in_index, recognised, stem_of
from rpframe.io.lowestoft import is_lowestoft, listed_files
from rpframe.io.names import KEYS, QUANTITIES, quantity_of
from rpframe.io.options import Anchor, Mark, Missing, Options, Source
from rpframe.io.r.files import read_r
from rpframe.io.tabular.classes import is_stacked, read_classes
from rpframe.io.tabular.excel import Workbook
from rpframe.io.tabular.grid import Grid
from rpframe.io.tabular.wide import Wide
from rpframe.io.text import Text
from rpframe.io.yields import with_yield
from rpframe.tables.arguments import By, names
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, SchemaError, choice, doubts, hinted

_RANGE = ("fbar_min", "fbar_max")
_ORDER = (*KEYS, "year", "age", *QUANTITIES, "plus_group", *_RANGE)


def read_stock(
    source: Source | Mapping[str, Source],
    stock: str | None = None,
    *,
    yields: Literal["catch", "landings"] | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: By = None,
    sheet: str | None = None,
    decimal: Mark | None = None,
    missing: Missing = None,
    encoding: str | None = None,
    anchor: Anchor | None = None,
) -> pl.DataFrame:
    """Read assessment files into a class table: a row per stock, year and age.

    Where each quantity has its own file or sheet, `n` sets the rows. A plus group in another
    file covers all older ages, ages younger than the first in the maturity or F file get 0
    with a warning, and a quantity with no file has no column.

    Parameters
    ----------
    source
        A folder of Lowestoft files or wide tables, a Lowestoft index file, a workbook with
        a sheet per quantity, a long table (FLR's too), an R file of FLStock objects, or a
        dict of column name to file. The format is told from the content.
    stock
        The stock's name; by default the folder's, file's or object's. If the source holds
        several stocks, the one to read.
    yields
        Make `catch_weight` and `landed` describe the whole `"catch"`, or the `"landings"`.
        By default both are as the files have them.
    columns
        Our name for a long table's own, such as `{"n": "count"}`.
    ignore
        Files, sheets or columns to pass over.
    sheet
        The one sheet of a workbook to read.
    decimal
        The decimal mark, for a file whose own numbers do not settle it (`1,234`).
    missing
        Numbers or words that stand for a missing value, such as `-9`. A negative number is
        refused unless it is named here; `[]` keeps negative numbers.
    encoding
        The encoding of text with no byte-order mark; by default UTF-8, else a guess.
    anchor
        For a Lowestoft file with more or fewer rows than years: whether its `"first"` row
        is the header's first year, or its `"last"` row the last.

    Examples
    --------
    >>> folder = getfixture("tmp_path")
    >>> _ = (folder / "n.csv").write_text("Year,1,2+\\n2020,900,400\\n")
    >>> _ = (folder / "natmor.txt").write_text("M\\n1 5\\n2020 2020\\n1 2\\n3\\n0.2\\n")
    >>> rp.read_stock(folder, "cod").row(1, named=True)
    {'stock': 'cod', 'year': 2020, 'age': 2, 'n': 400.0, 'm': 0.2, 'plus_group': True}
    """
    choice("yields", yields, (None, "catch", "landings"))
    if unknown := [name for name in columns or () if name not in _ORDER]:
        raise SchemaError(f"columns= names {listed(unknown)}; a stock has {listed(_ORDER)}")
    options = Options(decimal, missing, encoding, anchor, sheet, columns or {}, (*names(ignore),))
    with doubts():
        if isinstance(source, Mapping):
            files = _by_column(source)
            table, name = _from_files(files, options), _folder_name(next(iter(files.values())))
        elif (path := Path(source).expanduser()).is_dir():
            table, name = _from_folder(path, stock, options), path.resolve().name
        else:
            table, name = _from_file(path, stock, options)
        table = with_yield(of_stock(table, str(source), stock, name), yields)
    for bound in _RANGE:
        if bound in table.columns and not (table[bound] % 1 > 0).any():
            table = table.with_columns(table[bound].cast(pl.Int64, strict=False))
    order = dict.fromkeys(name for name in (*_ORDER, *table.columns) if name in table.columns)
    return pl.DataFrame([table[name] for name in order])


def read_matrix(
    path: Source,
    *,
    sheet: str | None = None,
    decimal: Mark | None = None,
    missing: Missing = None,
    encoding: str | None = None,
    anchor: Anchor | None = None,
) -> pl.DataFrame:
    """Read one quantity by year and age, as the columns `year`, `age` and `value`.

    The file may be a Lowestoft file, or a wide or long table as text or in a workbook. A
    Lowestoft file of one value per year, such as total landings, gives a null `age`. The
    options are those of `read_stock`, which also keeps the plus group.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "weights.csv"
    >>> _ = path.write_text("Age;2020;2021\\n1;0,25;0,3\\n")
    >>> rp.read_matrix(path).rows()
    [(2020, 1, 0.25), (2021, 1, 0.3)]
    """
    options, file = Options(decimal, missing, encoding, anchor, sheet), Path(path).expanduser()
    with doubts():
        cells = matrix_in(opened(file, options), str(file), None, options).cells
    axes = (pl.col(a) if a in cells else pl.lit(None, pl.Int64).alias(a) for a in ("year", "age"))
    return cells.select(*axes, "value").sort("year", "age")


def of_stock(table: pl.DataFrame, source: str, stock: str | None, default: str) -> pl.DataFrame:
    """Name a lone stock, or pick one of several."""
    if "stock" in table.columns and table["stock"].count():
        if stock is None:
            return table
        held = table["stock"].unique().sort().to_list()
        if len(held) > 1:
            if stock not in held:
                raise DataError(f'{source} has no stock "{stock}", only {listed(held[:100])}')
            return table.filter(stock=stock)
    return table.with_columns(stock=pl.lit(default if stock is None else stock, pl.String))


def _folder_name(path: Path) -> str:
    return path.absolute().parent.resolve().name


def _by_column(source: Mapping[str, Source]) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for name, path in source.items():
        column = quantity_of(name) or name
        if column in files or (column in _ORDER and column not in QUANTITIES):
            raise SchemaError(f'"{name}" is given twice or is no quantity, in {listed(source)}')
        files[column] = Path(path).expanduser()
    if not files:
        raise SchemaError("the dict of column name to file is empty")
    return dict(sorted(files.items(), key=lambda item: item[0] != "n"))


def _from_files(files: dict[str, Path], options: Options) -> pl.DataFrame:
    return assembled(
        {c: matrix_in(opened(path, options), str(path), c, options) for c, path in files.items()}
    )


def _from_folder(folder: Path, stock: str | None, options: Options) -> pl.DataFrame:
    if files := in_folder(folder, options):
        return _from_files(files, options)
    paths = [path for path in files_of(folder) if path.name not in options.ignore]
    tables = [path for path in paths if stem_of(path) != path.name]
    if len(tables) == 1:
        return _from_file(tables[0], stock, options)[0]
    held = listed(path.name for path in paths[:30]) if paths else "no files"
    hint = "use names such as n.csv, sw.dat or matprop.txt, or pass one file or a dict of files"
    raise SchemaError(hinted(f"{folder} has no file named for a quantity; it has {held}", hint))


def _from_file(path: Path, stock: str | None, options: Options) -> tuple[pl.DataFrame, str]:
    content, stem = opened(path, options), stem_of(path)
    if isinstance(content, bytes):
        return read_r(str(path), content, stem, stock, options), stem
    if isinstance(content, Workbook):
        return _from_workbook(content, stem, options), stem
    if is_lowestoft(content):
        return _lone(content, [stem], options), stem
    if listed_files(content):
        if not (files := in_index(path, content, options)):
            raise SchemaError(f"{path} lists no file of a quantity by year and age")
        generic = re.fullmatch(r"(?i)index|idx|ind", stem)
        return _from_files(files, options), _folder_name(path) if generic else stem
    return _from_grid(table_grid(content), [stem], options), stem


def _from_workbook(book: Workbook, stem: str, options: Options) -> pl.DataFrame:
    sheets = sheets_of(book, options)
    chosen = assigned(book.name, {sheet: sheet for sheet in sheets}, options)
    if chosen and len(sheets) > 1:
        grids = {column: book.grid(sheet) for column, sheet in chosen.items()}
        return assembled({c: matrix_in(g, g.name, c, options) for c, g in grids.items()})
    grids = {sheet: book.grid(sheet) for sheet in sheets}
    if len(grids) > 1:
        grids = {s: grid for s, grid in grids.items() if layout_of(grid, options) is not None}
    return _from_grid(only_sheet(book, grids, "a table by age"), [*grids, stem], options)


def _from_grid(grid: Grid, labels: list[str], options: Options) -> pl.DataFrame:
    layout = layout_of(grid, options)
    if layout is None:
        raise no_table(grid)
    if isinstance(layout, Wide):
        return _lone(grid, labels, options)
    # In weight.csv, a column called only "value" is the weight.
    header = grid.header(layout)
    unnamed = [cell for cell in header if cell.lower() in ("value", "data")]
    if len(unnamed) == 1 and not (
        options.columns or any(map(quantity_of, header)) or is_stacked(header)
    ):
        named = [column for _, column in recognised(labels).values()]
        options = replace(options, columns=dict.fromkeys(named[:1], unnamed[0]))
    return read_classes(grid, layout, options)


def _lone(content: Text | Grid, labels: list[str], options: Options) -> pl.DataFrame:
    """A single quantity, which only its file's or sheet's name can identify."""
    for label in labels:
        for _, column in recognised([label]).values():
            return assembled({column: matrix_in(content, content.name, column, options)})
    fault = f"{content.name} holds one quantity, and its name does not say which"
    raise SchemaError(hinted(fault, 'pass a dict such as {"weight": path}, or use read_matrix'))
