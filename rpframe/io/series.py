"""Read a year table: a plain file of year, SSB and recruits, or an ICES download."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import polars as pl

from rpframe.io import sag
from rpframe.io.files import HEADER_ROWS, only_sheet, opened, sheets_of
from rpframe.io.folders import stem_of
from rpframe.io.lowestoft import is_lowestoft
from rpframe.io.names import QUALIFIERS, column_of, words
from rpframe.io.options import Mark, Missing, Options, Source
from rpframe.io.stock import of_stock
from rpframe.io.tabular.excel import Workbook
from rpframe.io.tabular.grid import NUMBER, Grid, grid_of
from rpframe.io.tabular.long import LINE, body_of, places_of, read_long
from rpframe.io.tabular.order import ordered
from rpframe.potential.series import align, year_table
from rpframe.tables.arguments import whole
from rpframe.tables.columns import listed
from rpframe.tables.errors import SchemaError, doubts, hinted, warn
from rpframe.tables.vocabulary import INDICES, STOCK_KEYS, plain

_KEYS = (*STOCK_KEYS, "index")
_VALUES = ("potential", *INDICES, "recruits")
_KNOWN = (*_KEYS, "year", *_VALUES, "spr", "spr0", "recruitment_age")
_ALIASES = {"r": "recruits", "s": "potential", "spawners": "potential", "index": "index"}
_ALIASES |= dict.fromkeys(("yearclass", "cohort", "ssbyear", "spawningyear", "broodyear"), "year")
_ALIASES |= dict.fromkeys(("recruitmentage", "recruitage", "recage"), "recruitment_age")


def read_series(
    path: Source,
    *,
    stock: str | None = None,
    lag: int | None = None,
    assessment: int | Iterable[int] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: Mark | None = None,
    missing: Missing = None,
    encoding: str | None = None,
) -> pl.DataFrame:
    """Read stock and recruitment by year into a year table.

    A file with a column `RecruitmentAge`, such as a download of ICES stock assessment graphs,
    has its recruits moved to the year in which they were spawned. In any other file they are
    taken to be there already, unless `lag` is given.

    Parameters
    ----------
    stock
        The stock's name; by default the file's. If it holds several, the one to read.
    lag
        The age at recruitment, where the file gives none and lists recruits by calendar year.
    assessment
        The `AssessmentKey` of each ICES assessment to read. By default each stock's latest
        that was the basis for advice.
    columns
        Our name for the file's own, such as `{"ssb": "biomass", "recruits": "age3"}`.
    sheet, decimal, missing, encoding
        As in `read_stock`.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "cod.csv"
    >>> _ = path.write_text("Year,SSB (t),Recruits\\n2020,500,70\\n2021,450,90\\n")
    >>> rp.read_series(path, lag=1).row(0, named=True)
    {'stock': 'cod', 'index': 'ssb', 'year': 2020, 'potential': 500.0, 'recruits': 90.0}
    """
    if unknown := [name for name in columns or () if name not in _KNOWN]:
        raise SchemaError(f"columns= names {listed(unknown)}; a series has {listed(_KNOWN)}")
    lag = None if lag is None else whole("lag", lag)
    options = Options(decimal, missing, encoding, sheet=sheet, columns=columns or {})
    file = Path(path).expanduser()
    with doubts():
        grid = _grid(file, options)
        table = _table(grid, options, lag)
        table = of_stock(table, str(file), stock, stem_of(file))
        table = sag.described(sag.chosen(grid.name, table, assessment))
        if "year" in table.columns:
            table = ordered(table, grid, [key for key in _KEYS if key in table], ["year"])
        table = _aligned(year_table(table.drop(LINE)), lag)
    first = [name for name in (*_KEYS, "year", "potential", "recruits") if name in table.columns]
    table = table.sort([name for name in first if name not in _VALUES], maintain_order=True)
    return pl.DataFrame([table[name] for name in dict.fromkeys((*first, *table.columns))])


def _exactly(cell: str) -> str | None:
    name = _ALIASES.get("".join(words(cell))) or column_of(cell)
    return name if name in _KNOWN else None


def _loosely(cell: str) -> str | None:
    """A name with units or a source after it: `SSB-MT`, `recruits_age3`; not `SSB_low`, `R/S`."""
    first, *rest = words(cell) or [""]
    other = QUALIFIERS - {"age"}
    if "/" in cell or any(word in other or _exactly(word) in _VALUES for word in rest):
        return None
    name = _exactly(first)
    return name if name in _VALUES and first != "s" else None


def _header_row(grid: Grid, options: Options) -> int | None:
    """The last row above the numbers that names most columns; a title may name one too."""
    chosen = {plain(theirs): ours for ours, theirs in options.columns.items()}
    best, most = None, 0
    for row, cells in enumerate(grid.rows[:HEADER_ROWS]):
        if any(NUMBER.fullmatch(cell) for cell in cells):
            if most > 1:
                break
            continue
        found = {chosen.get(plain(cell)) or _exactly(cell) or _loosely(cell) for cell in cells}
        if found & set(_VALUES) and len(found - {None}) >= most:
            best, most = row, len(found - {None})
    return best


def _grid(file: Path, options: Options) -> Grid:
    content = opened(file, options)
    if isinstance(content, Workbook):
        grids = {sheet: content.grid(sheet) for sheet in sheets_of(content, options)}
        if len(grids) > 1:
            grids = {s: grid for s, grid in grids.items() if _header_row(grid, options) is not None}
        return only_sheet(content, grids, "a series of stock or recruits")
    if isinstance(content, bytes) or is_lowestoft(content):
        fault = f"{file} is {'an R' if isinstance(content, bytes) else 'a Lowestoft'} file"
        raise SchemaError(hinted(fault, "use read_stock and then .rp.ssb(), or read_matrix"))
    return grid_of(content)


def _table(grid: Grid, options: Options, lag: int | None) -> pl.DataFrame:
    row = _header_row(grid, options)
    if row is None:
        start = listed(cell[:30] for cell in grid.rows[0][:12]) if grid.rows else "nothing"
        fault = f"{grid.name} has no column of SSB or recruits; it starts with {start}"
        raise SchemaError(hinted(fault, 'name them with columns={"ssb": ..., "recruits": ...}'))
    header, top = grid.header(row), grid.at(grid.lines[row])
    if any(column_of(cell) == "age" for cell in header) and "recruits" not in map(_exactly, header):
        raise SchemaError(hinted(f"{top}: the table is by age", "use read_stock"))
    years = [cell for cell in header if _exactly(cell) == "year"]
    if len(years) > 1 and "year" not in options.columns:
        fault = f'{top}: {listed(years)} could each be "year"'
        hint = f'name the year of the SSB with columns={{"year": "{years[0]}"}}, and pass any lag='
        raise SchemaError(hinted(fault, hint))
    places = places_of(top, header, options, _exactly)
    settled = [*places, *(("potential", *INDICES) if places.keys() & set(_VALUES[:-1]) else ())]
    rest = ["" if place in places.values() else cell for place, cell in enumerate(header)]
    places |= places_of(top, rest, replace(options, columns={}, ignore=(*settled,)), _loosely)
    if "index" in places and "potential" not in places:
        del places["index"]
    by_class = "year" not in places or "".join(words(header[places["year"]])) in _ALIASES
    if lag is None and not by_class and "recruits" in places and "recruitment_age" not in places:
        _doubt_alignment(top, header[places["recruits"]])
    body = body_of(grid, row, places, options)
    if "year" not in places and 0 not in places.values() and _are_years(body[0]):
        if header[0]:
            fault = f'{top}: "{header[0]}" holds what look like years'
            raise SchemaError(hinted(fault, f'if they are, pass columns={{"year": "{header[0]}"}}'))
        places["year"] = 0  # R's row names
    if not sag.is_download(header):
        table = read_long(body, places, options)
        # Beside SSB, "index" is a survey's, and must not pass for the key of that name.
        return table if "index" in places else table.rename({"index": "index_"}, strict=False)
    return read_long(sag.trimmed(body, places), places, options, sag.kept(header))


def _doubt_alignment(top: str, recruits: str) -> None:
    """Recruits of a stated age are usually listed by the year in which they had it."""
    if age := re.search(r"(?i)age[\s_.-]*([1-9]\d?)", recruits):
        warn(
            "lag",
            f'{top}: "{recruits}" is taken as listed by year class; if it is by calendar year, '
            f"pass lag={age[1]}, and if not, lag=0",
        )


def _are_years(cells: pl.Series) -> bool:
    text = cells.cast(pl.String).drop_nulls()
    return text.str.contains(r"^(1[89]|20)\d\d(\.0)?$").sum() > len(text) / 2


def _aligned(table: pl.DataFrame, lag: int | None) -> pl.DataFrame:
    if "recruitment_age" not in table.columns:
        return table if lag is None else align(table, lag)
    if "recruits" not in table.columns:
        return table
    age = pl.col("recruitment_age")
    keys = [key for key in _KEYS if key in table.columns]
    age = age.fill_null(age.max().over(keys))
    table = table.with_columns(age if lag is None else age.fill_null(lag))
    return align(table, "recruitment_age")
