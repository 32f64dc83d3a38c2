"""Long tables: a header of names, and a row per year or per year and age."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import polars as pl

from rpframe.io.cells import MISSING, Cells, label, mapped, parse, plainly_numeric, sex_of
from rpframe.io.grid import Body, Grid
from rpframe.io.names import KEYS, age_of, column_of, year_of
from rpframe.io.options import MAX_AGE, MAX_YEAR, Options
from rpframe.tables.columns import listed, locate
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.vocabulary import plain

# Each row's line in the file, and whether its age was marked as a plus group.
LINE, PLUS = "rp:line", "rp:plus"
_LABELS = (*KEYS, "slot", "units", "index", "plus_group")
# Columns of the user's own that tell rows apart even though they hold numbers.
_SPLITS = ("quarter", "month", "fleet", "region", "division", "subdivision", "run", "draw")


def places_of(
    top: str,
    header: Sequence[str],
    options: Options,
    recognise: Callable[[str], str | None] = column_of,
) -> dict[str, int]:
    """The place of each column that we know. The caller's choice wins, then the exact name."""
    places = {}
    for ours, theirs in options.columns.items():
        found = [place for place, cell in enumerate(header) if cell == theirs]
        found = found or [p for p, cell in enumerate(header) if plain(cell) == plain(theirs)]
        if len(found) != 1:
            raise SchemaError(f'{top} has {len(found)} columns "{theirs}" among {listed(header)}')
        places[ours] = found[0]
    candidates: dict[str, list[int]] = {}
    for place, cell in enumerate(header):
        name = recognise(cell)
        taken = name in places or place in places.values()
        if name and not taken and not {name, cell} & set(options.ignore):
            candidates.setdefault(name, []).append(place)
    for name, found in candidates.items():
        found = [place for place in found if plain(header[place]) == plain(name)] or found
        if len(found) > 1:
            fault = f'{top}: {listed(header[place] for place in found)} could each be "{name}"'
            hint = f'choose with columns={{"{name}": "{header[found[0]]}"}}'
            raise SchemaError(hinted(fault, hint))
        places[name] = found[0]
    return places


def body_of(grid: Grid, row: int, places: dict[str, int], options: Options) -> Body:
    """The rows below the header, with plain numbers already parsed if the file is long."""
    if grid.complete:
        return grid.body(row)
    names = {place: name for name, place in places.items()}
    numeric = []
    for place in range(len(grid.header(row))):
        start = [cells[place] for cells in grid.rows[row + 1 : row + 200] if place < len(cells)]
        name = names.get(place)
        separator = "," if name in ("year", "age") else grid.separator
        if name not in _LABELS and plainly_numeric(start, separator, options):
            numeric.append(place)
    return grid.body(row, numeric)


def read_long(
    body: Body, places: dict[str, int], options: Options, others: Sequence[int] | None = None
) -> pl.DataFrame:
    """The table with our names and types, `LINE`, and `PLUS` if it has ages.

    `others` are the places of the user's own columns to keep; by default all that have a name.
    """
    grid = body.grid
    measured = {name: place for name, place in places.items() if name not in _LABELS}
    axes = [name for name in ("year", "age") if name in measured]
    labels = pl.DataFrame(
        [column for name in axes for column in _axis(name, body[measured.pop(name)])]
    )
    if axes:
        labelled = labels["year"].is_not_null() if "year" in axes else labels[PLUS].is_not_null()
        labelled &= labels[PLUS].is_not_null() if "age" in axes else True
    else:
        numbered = (body[p].cast(pl.String).str.contains(r"^\W*\d") for p in measured.values())
        labelled = pl.select(pl.any_horizontal(numbered).fill_null(False))[:, 0]
        if body[0].dtype == pl.String:
            labelled &= ~body[0].str.contains(r"(?i)^(total|sum|mean|average)\b").fill_null(False)
    kept = body.data(labelled, list(measured.values()), " and ".join(axes) or "number")
    body = body.where(kept)
    body.check_shape()
    if grid.muted and any(places.get(name) == 0 for name in _LABELS):
        warn("muted", f"{grid.at(grid.muted[0])} starts with # and was left out; quote such a name")
    cells = [_cells(body, place) for place in measured.values()]
    columns = dict(zip(measured, parse(cells, options, grid.separator), strict=True))
    columns |= {name: _labels(body, name, places[name]) for name in _LABELS if name in places}
    if axes:
        columns |= (labels if kept.all() else labels.filter(kept)).to_dict()
    for place in range(len(body.header)) if others is None else others:
        name = label(body.header[place])
        if place in places.values() or name in options.ignore:
            continue
        if name and not name.startswith("rp:") and column_of(name) not in options.ignore:
            while name in columns:
                name += "_"
            columns[name] = _own(body, place, options)
        elif not name and place and body[place].count():
            warn("unnamed", f"{grid.name}: column {place + 1} has no name and was left out")
    return pl.DataFrame(columns | {LINE: body.lines})


def _cells(body: Body, place: int) -> Cells:
    return Cells(body[place], lambda row: f'{body.at(row)}, column "{body.header[place]}"')


def _axis(name: str, cells: pl.Series) -> list[pl.Series]:
    """Years, or ages and `PLUS`; null where the cell is no such label."""
    if cells.dtype != pl.String:
        whole = cells.cast(pl.Int64, strict=False).alias(name)
        valid = (whole == cells) & whole.is_between(0, MAX_YEAR if name == "year" else MAX_AGE)
        if not valid.all():
            whole = whole.set(~valid.fill_null(False), None)
        return [whole] if name == "year" else [whole, (whole < 0).alias(PLUS)]
    if name == "year":
        return [mapped(cells, year_of, pl.Int64).alias(name)]
    return [
        mapped(cells, partial(_of_age, part), dtype).alias(alias)
        for part, dtype, alias in ((0, pl.Int64, "age"), (1, pl.Boolean, PLUS))
    ]


def _of_age(part: int, cell: str) -> object:
    found = age_of(cell)
    return found[part] if found else None


def _labels(body: Body, name: str, place: int) -> pl.Series:
    seen: set[str | None] = set()

    def read(cell: str) -> str | None:
        text = sex_of(cell) if name == "sex" else label(cell)
        seen.add(text)
        return text

    values = mapped(body[place], read)
    names = sorted(text for text in seen if text)
    _doubt_encoding(body, names)
    if name == "stock":
        folded: dict[str, str] = {}
        for text in names:
            if (twin := folded.setdefault(text.casefold(), text)) != text:
                warn("case", f"{body.grid.name}: {listed([twin, text])} were kept as two stocks")
        if names and values.has_nulls():
            fault = f"{body.at(values.is_null().arg_true()[0])} has no stock, but other rows do"
            raise DataError(hinted(fault, "repeat the stock's name on each of its rows"))
    if name == "iter" and all(text.isdecimal() and text.isascii() for text in names):
        numbers = values.cast(pl.Int64, strict=False)
        return numbers if numbers.null_count() == values.null_count() else values
    return values


def _doubt_encoding(body: Body, names: Sequence[str]) -> None:
    text = body.grid.text
    if text and text.guessed and (odd := [name for name in names if not name.isascii()]):
        fault = f'{text.name} is not UTF-8; read as {text.guessed}, it holds "{odd[0]}"'
        warn("encoding", hinted(fault, f'pass encoding="{text.guessed}", or the right one'))


def _own(body: Body, place: int, options: Options) -> pl.Series:
    """A column of the user's own: numbers if every cell is one, else text. `007` is text."""
    cells = _cells(body, place)
    if cells.values.dtype != pl.String or not cells.values.str.contains(r"^0\d").any():
        lenient = Options(decimal=options.decimal, missing=options.codes)
        try:
            return parse([cells], lenient, body.grid.separator, signed=True)[0]
        except DataError:
            if cells.values.dtype != pl.String:
                return cells.values
    values = mapped(cells.values, lambda cell: None if cell.lower() in MISSING else label(cell))
    if body.grid.text and body.grid.text.guessed:
        _doubt_encoding(body, values.drop_nulls().unique().sort().to_list())
    return values


def ordered(table: pl.DataFrame, grid: Grid, keys: list[str], axes: list[str]) -> pl.DataFrame:
    """Sort by keys and axes. Rows that nothing tells apart are an error."""
    table, repeats = _sorted(table, [*keys, *axes])
    if not repeats:
        return table
    own = [
        name
        for name, dtype in table.schema.items()
        if name not in (*keys, *_LABELS) and (dtype == pl.String or plain(name) in _SPLITS)
    ]
    identity = [*keys, *own, *axes]
    twins = table.filter(pl.struct(identity).is_duplicated())
    if twins.height:
        twins = twins.join(twins.head(1), on=identity, how="semi", nulls_equal=True).sort(LINE)
        first, second = twins[LINE][:2]
        fault = f"{grid.at(second)} repeats {locate(twins, 0, keys)} (first at line {first})"
        raise DataError(hinted(fault, "remove one, or add a column that tells them apart"))
    return table


def _sorted(table: pl.DataFrame, by: list[str]) -> tuple[pl.DataFrame, bool]:
    """Sort on one integer per row, which is far quicker than on text. Say if any repeats."""
    code, span = np.zeros(table.height, np.int64), 1
    for name in by:
        column = table[name]
        if name in ("year", "age"):
            ranks = column.to_numpy()
        else:
            runs = column.rle().struct.unnest()
            dense = runs[:, 1].rank("dense").fill_null(0).to_numpy()
            ranks = np.repeat(dense, runs[:, 0].to_numpy())
        size = int(ranks.max(initial=0)) + 1
        if span * size >= 2**62:
            code, span = np.unique(code, return_inverse=True)[1], table.height
        code, span = code * size + ranks, span * size
    if (code[1:] < code[:-1]).any():
        order = np.argsort(code, kind="stable")
        table, code = table[order], code[order]
    return table, bool((code[1:] == code[:-1]).any())
