"""A table of year, SSB and recruits, under whatever names it has for them."""

import re
from dataclasses import replace

import polars as pl

from rpframe.io.names import QUALIFIERS, column_of, words
from rpframe.io.source import Source
from rpframe.io.tabular.grid import HEADER_ROWS, NUMBER, Body
from rpframe.io.tabular.long import LINE, body_of, places_of, read_long
from rpframe.io.tabular.order import ordered
from rpframe.potential.series import align, year_table
from rpframe.tables.columns import listed, locate
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.vocabulary import INDICES, STOCK_KEYS, plain

KEYS = (*STOCK_KEYS, "index")
_VALUES = ("potential", *INDICES, "recruits")
KNOWN = (*KEYS, "year", *_VALUES, "spr", "spr0", "recruitment_age")
_ALIASES = {"r": "recruits", "s": "potential", "spawners": "potential", "index": "index"}
_ALIASES |= dict.fromkeys(("yearclass", "cohort", "ssbyear", "spawningyear", "broodyear"), "year")
_ALIASES |= dict.fromkeys(("recruitmentage", "recruitage", "recage"), "recruitment_age")
_NUMBER_WORDS = ("one", "two", "three", "four", "five", "six")
# A unit's factor: 10^6, x10-3, 1e6, E03, '000, 1,000, 10 million, 50%.
_SCALE = re.compile(
    r"\d*(?:[,.' ]?000)+|(?<!\d)10(?:[\^*e\s._-]+\d+|[³⁶⁹])|(?<![a-z])\d*e[+-]?\d+"
    r"|\d+[\s_]*(?:%|mill|bill|thou)"
)


def _exactly(cell: str) -> str | None:
    name = _ALIASES.get("".join(words(cell))) or column_of(cell)
    return name if name in KNOWN else None


def _loosely(cell: str) -> str | None:
    """A name with units or a source after it: `SSB-MT`, `recruits_age3`; not `SSB_low`, `R/S`."""
    first, *rest = words(cell) or [""]
    other = QUALIFIERS - {"age"}
    if "/" in cell or any(word in other or _exactly(word) in _VALUES for word in rest):
        return None
    name = _exactly(first)
    return name if name in _VALUES and first != "s" else None


def header_row(source: Source) -> int | None:
    """The last row above the numbers that names most columns; a title may name one too."""
    grid, options = source.cells, source.options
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


def located(source: Source) -> tuple[Body, dict[str, int]]:
    """The rows below the header, and the place of each column that we know."""
    grid, options, row = source.cells, source.options, header_row(source)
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
    body = body_of(grid, row, places, options)
    if "year" not in places and _are_years(body[0], steady=0 in places.values()):
        if 0 in places.values():
            fault = (
                f'{top}: "{header[0]}" holds what look like years, so the header may have slipped'
            )
            raise SchemaError(hinted(fault, "give the years a name, and remove spaces from names"))
        if header[0]:
            fault = f'{top}: "{header[0]}" holds what look like years'
            raise SchemaError(hinted(fault, f'if they are, pass columns={{"year": "{header[0]}"}}'))
        places["year"] = 0  # R's row names
    by_class = "year" not in places or "".join(words(header[places["year"]])) in _ALIASES
    if (
        options.lag is None
        and not by_class
        and "recruits" in places
        and "recruitment_age" not in places
    ):
        place = places["recruits"]
        # The age may stand in a row of units below the name.
        below = [cells[place] for cells in grid.rows[row + 1 : row + 2] if place < len(cells)]
        below = [cell for cell in below if re.search("(?i)age|old|y(ea)?r", cell)]
        _warn_of_alignment(top, " ".join([header[place], *below]))
    return body, places


def read_years(source: Source) -> pl.DataFrame:
    """A plain table of year, SSB and recruits."""
    if source.options.assessment is not None:
        raise DataError(f"assessment= needs a column AssessmentKey, which {source.name} lacks")
    return finished(source, plain_table(source, *located(source)))


def plain_table(source: Source, body: Body, places: dict[str, int]) -> pl.DataFrame:
    """All the columns of a table by year."""
    table = read_long(body, places, source.options)
    # Beside SSB, "index" is a survey's, and must not pass for the key of that name.
    return table if "index" in places else table.rename({"index": "index_"}, strict=False)


def finished(source: Source, table: pl.DataFrame) -> pl.DataFrame:
    """The year table of rows that still know their line, with recruits by year class."""
    table = source.labelled(table)
    if source.options.stock in table["stock"]:
        table = table.filter(stock=source.options.stock)
    if "year" in table.columns:
        keys = [key for key in KEYS if key in table.columns]
        table = ordered(table, source.cells, keys, ["year"])
        if source.options.lag is not None or "recruitment_age" in table.columns:
            _refuse_rivals(source, table, [*keys, "year"])
    return _aligned(year_table(table.drop(LINE)), source.options.lag)


def _refuse_rivals(source: Source, table: pl.DataFrame, identity: list[str]) -> None:
    """Recruits cannot be moved among rows that only a column of the user's own tells apart."""
    twins = table.filter(table.select(identity).is_duplicated())
    if twins.height and "recruits" in table.columns:
        own = (c for c in twins.columns if c not in identity and twins[c].dtype == pl.String)
        apart = next(
            (c for c in own if twins.n_unique([*identity, c]) > twins.n_unique(identity)), "..."
        )
        fault = f"{source.cells.at(twins[LINE][1])} repeats {locate(twins, 0)}"
        raise DataError(
            hinted(fault, f'keep such rows apart with columns={{"scenario": "{apart}"}}')
        )


def _warn_of_alignment(top: str, recruits: str) -> None:
    """Recruits of a stated age are usually listed by the year in which they had it."""
    if age := _stated_age(recruits):
        warn(
            "lag",
            f'{top}: "{recruits}" is taken as listed by year class; if it is by calendar year, '
            f"pass lag={age}, and if not, lag=0",
        )


def _stated_age(header: str) -> int | None:
    """Any small number in the header of recruits that is not part of a unit is their age."""
    text = header.lower()
    for age, word in enumerate(_NUMBER_WORDS, 1):
        text = re.sub(rf"(?<![a-z]){word}(?![a-z])", str(age), text)
    for candidates in (
        re.findall(r"age[\W_]*(\d+)", text),
        re.findall(r"\d+", _SCALE.sub("", text)),
    ):
        if ages := [int(age) for age in candidates if len(age) < 3]:
            return ages[0]
    return None


def _are_years(cells: pl.Series, *, steady: bool) -> bool:
    """Whether most cells could be years; if `steady`, only a run of three or more counts."""
    text = cells.cast(pl.String).drop_nulls()
    years = text.filter(text.str.contains(r"^(1[89]|20)\d\d(\.0)?$")).cast(pl.Float64, strict=False)
    if steady and not (len(years) > 2 and (years.diff() == 1).all()):
        return False
    return len(years) > len(text) / 2


def _aligned(table: pl.DataFrame, lag: int | None) -> pl.DataFrame:
    if "recruitment_age" not in table.columns:
        return table if lag is None else align(table, lag)
    if "recruits" not in table.columns:
        return table
    age = pl.col("recruitment_age")
    keys = [key for key in KEYS if key in table.columns]
    age = age.fill_null(age.max().over(keys))
    table = table.with_columns(age if lag is None else age.fill_null(lag))
    # A stock with no recruits needs no age, and no warning that it has none.
    idle = pl.when(pl.col("recruits").count().over(keys) == 0).then(0.0)
    aligned = align(
        table.with_columns(pl.col("recruitment_age").fill_null(idle)), "recruitment_age"
    )
    return aligned.with_columns(table["recruitment_age"])
