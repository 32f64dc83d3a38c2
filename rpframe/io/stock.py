"""Read a class table from any source, or one quantity from a file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

import polars as pl

from rpframe.io.folders.assemble import assembled
from rpframe.io.formats import FORMATS
from rpframe.io.names import DESCRIPTIONS, KEYS, QUANTITIES, quantity_of
from rpframe.io.options import Anchor, FilePath, Mark, Missing, Options
from rpframe.io.several import read_all
from rpframe.io.source import Source, folder_name, opened, refuse_draws
from rpframe.io.yields import with_yield
from rpframe.tables.arguments import By, names, whole
from rpframe.tables.columns import listed
from rpframe.tables.errors import SchemaError, choice, collect_warnings
from rpframe.tables.groups import entropy
from rpframe.tables.vocabulary import FBAR_COLUMNS

_ORDER = (*KEYS, "year", "age", *QUANTITIES, "plus_group", *FBAR_COLUMNS)


def read_stock(
    source: FilePath | Sequence[FilePath] | Mapping[str, FilePath],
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
    draws: int | None = None,
    seed: int | None = None,
) -> pl.DataFrame:
    """Read assessment files into a class table: a row per stock, year and age.

    Where each quantity has its own file or sheet, `n` sets the rows. A plus group in another
    file covers all older ages, ages younger than the first in the maturity or F file get 0
    with a warning, and a quantity with no file has no column.

    A model's output also gives `spawning_output` per fish, and its own series as
    `published_potential`. A table that does not add up to that series gets a warning. What the
    assessment concluded is kept in `source_facts`, which only a model's output, an FLStock and a
    TAF repository have: any other table is the same however its numbers were saved.

    Rows are sorted by keys, year and age; `year` and `age` are Int64, and values Float64. A column
    that only some stocks have is null for the others, or its default if it has one (`m_spwn`,
    `landed`). An option holds for every file of a folder.

    Parameters
    ----------
    source
        The output of Stock Synthesis, SAM, WHAM, ASAP, BAM, NOAA's VPA or frasyr; an R file of
        FLStock objects; a TAF repository; a folder of Lowestoft files or wide tables, or its
        index file; a workbook with a sheet per quantity; a long table (FLR's too); or a dict of
        column name to file. The format is told from the content. A list or a glob pattern of
        sources gives one table of many stocks.
    stock
        The stock's name; by default the folder's, file's or object's. If the source holds
        several stocks, the one to read.
    yields
        Make `catch_weight` and `landed` describe the whole `"catch"`, or the `"landings"`.
        By default both are as the files have them. With `"catch"`, the file's `landed` is kept as
        `landed_fraction`. With `"landings"`, the catch's weight is kept as `total_catch_weight`,
        and `landed` is the file's, or else landings over landings plus discards in numbers (null
        where nothing was caught). In a year with next to no discards whose catch exceeds the
        landings, it is landings over catch, with a warning.
    columns
        Our name for a long table's own, such as `{"n": "count"}`.
    ignore
        Files, sheets or columns to pass over, such as `"old_mo.dat"`.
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
        is the header's first year, or its `"last"` row the last. Values past the header's ages
        in every row are left out, with a warning unless they are all 0.
    draws
        For a SAM fit, how many times to draw the last year's `n` and `f` from its covariance.
        Each draw is an `iter`, in which all else is the estimate. No other format has one.
    seed
        Makes the draws repeatable. Different fits get independent draws from one seed.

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
    ignored = (*names(ignore),)
    options = Options(decimal, missing, encoding, anchor, sheet, columns or {}, ignored, stock)
    if draws is not None:
        options = replace(options, draws=whole("draws", draws, 1), seed=entropy(seed))
    elif seed is not None:
        raise ValueError("seed= has no use without draws=")
    if isinstance(source, Mapping):
        refuse_draws("a dict of files is a set of tables", options)
        with collect_warnings():
            table = with_yield(_from_dict(_by_column(source), options), yields)
    else:
        table = read_all(source, options, FORMATS, Source.stock, partial(with_yield, yields=yields))
    for bound in FBAR_COLUMNS:
        if bound in table.columns and not (table[bound] % 1 > 0).any():
            table = table.with_columns(table[bound].cast(pl.Int64, strict=False))
    order = dict.fromkeys(name for name in (*_ORDER, *table.columns) if name in table.columns)
    dropped = {*DESCRIPTIONS} & {*ignored}
    return pl.DataFrame([table[name] for name in order if name not in dropped])


def read_matrix(
    path: FilePath,
    *,
    sheet: str | None = None,
    decimal: Mark | None = None,
    missing: Missing = None,
    encoding: str | None = None,
    anchor: Anchor | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: By = None,
) -> pl.DataFrame:
    """Read one quantity by year and age, as the columns `year`, `age` and `value`.

    The file may be a Lowestoft file, or a wide or long table as text or in a workbook. A
    Lowestoft file of one value per year, such as total landings, gives a null `age`, and
    a table that divides the year a column `step`. The options are those of `read_stock`, which
    also keeps the plus group. Here negative numbers are kept, unless all are codes such as −9.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "weights.csv"
    >>> _ = path.write_text("Age;2020;2021\\n1;0,25;0,3\\n")
    >>> rp.read_matrix(path).rows()
    [(2020, 1, 0.25), (2021, 1, 0.3)]
    """
    options = Options(decimal, missing, encoding, anchor, sheet, columns or {}, (*names(ignore),))
    with collect_warnings():
        cells = opened(Path(path).expanduser(), options, FORMATS).matrix().cells
    axes = (pl.col(a) if a in cells else pl.lit(None, pl.Int64).alias(a) for a in ("year", "age"))
    steps = ["step"] * ("step" in cells.columns)
    return cells.select(*axes, "value", *steps).sort("year", "age", *steps)


def _from_dict(files: dict[str, Path], options: Options) -> pl.DataFrame:
    matrices = {c: opened(path, options, FORMATS).matrix(c) for c, path in files.items()}
    name = folder_name(next(iter(files.values()))) if options.stock is None else options.stock
    return assembled(matrices).with_columns(stock=pl.lit(name, pl.String))


def _by_column(source: Mapping[str, FilePath]) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for name, path in source.items():
        column = quantity_of(name) or name
        if column in files or (column in _ORDER and column not in QUANTITIES):
            raise SchemaError(f'"{name}" is given twice or is no quantity, in {listed(source)}')
        files[column] = Path(path).expanduser()
    if not files:
        raise SchemaError("the dict of column name to file is empty")
    return dict(sorted(files.items(), key=lambda item: item[0] != "n"))
