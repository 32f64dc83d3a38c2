"""Long tables: a header of names, and a row per year or per year and age."""

from collections.abc import Callable, Sequence

import polars as pl

from rpframe.io.names import KEYS, age_of, column_of, tidy, year_of
from rpframe.io.options import MAX_AGE, MAX_YEAR, Mark, Options
from rpframe.io.tabular.cells import (
    MISSING,
    Cells,
    label,
    mapped,
    parse,
    parse_all,
    plainly_numeric,
    sex_of,
)
from rpframe.io.tabular.grid import Body, Grid
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.vocabulary import plain

# Each row's line in the file, and whether its age was marked as a plus group.
LINE, PLUS = "rp:line", "rp:plus"
LABELS = (*KEYS, "slot", "units", "index", "plus_group")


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
    # With no point anywhere, a comma can only be a decimal comma or ambiguous.
    comma = options.decimal != "." and grid.separator != "," and not grid.holds(".", row)
    numeric = []
    for place in range(len(grid.header(row))):
        start = [cells[place] for cells in grid.rows[row + 1 : row + 200] if place < len(cells)]
        name = names.get(place)
        separator = "," if name in ("year", "age") else grid.separator
        if comma:
            start = [cell.replace(",", ".") for cell in start]
        if name not in LABELS and plainly_numeric(start, separator):
            numeric.append(place)
    if options.decimal == "," and not comma:
        return grid.body(row)
    return grid.body(row, numeric, "," if comma else ".")


def read_long(
    body: Body, places: dict[str, int], options: Options, others: Sequence[int] | None = None
) -> pl.DataFrame:
    """The table with our names and types, `LINE`, and `PLUS` if it has ages.

    `others` are the places of the user's own columns to keep; by default all that have a name.
    """
    grid = body.grid
    measured = {name: place for name, place in places.items() if name not in LABELS}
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
    kept = body.data(
        labelled,
        [places[name] for name in axes],
        list(measured.values()),
        " and ".join(axes) or "number",
    )
    body = body.where(kept)
    body.check_shape()
    if grid.muted and any(places.get(name) == 0 for name in LABELS):
        warn("muted", f"{grid.at(grid.muted[0])} starts with # and was left out; quote such a name")
    cells = [_cells(body, place)._replace(column=name) for name, place in measured.items()]
    values, mark = parse_all(cells, options, grid.separator, body.mark)
    columns = dict(zip(measured, values, strict=True))
    decimal: Mark | None = "," if "," in (mark, body.mark) else options.decimal
    columns |= {name: _labels(body, name, places[name]) for name in LABELS if name in places}
    if "stock" in columns and not columns["stock"].count():
        del columns["stock"]
    if axes:
        columns |= (labels if kept.all() else labels.filter(kept)).to_dict()
    for place in range(len(body.header)) if others is None else others:
        name = label(body.header[place])
        if place in places.values() or name in options.ignore:
            continue
        if name and not name.startswith("rp:") and column_of(name) not in options.ignore:
            while name in columns:
                name += "_"
            columns[name] = _own(body, place, Options(decimal, options.codes))
        elif not name and place and body[place].count():
            warn("unnamed", f"{grid.name}: column {place + 1} has no name and was left out")
    return pl.DataFrame(columns | {LINE: body.lines})


def _cells(body: Body, place: int) -> Cells:
    return Cells(body[place], lambda row: f'{body.at(row)}, column "{body.header[place]}"')


def _axis(name: str, cells: pl.Series) -> list[pl.Series]:
    """Years, or ages and `PLUS`; null where the cell is no such label."""
    if cells.dtype != pl.String:
        whole = cells.cast(pl.Int64, strict=False).alias(name)
        limit = MAX_YEAR if name == "year" else MAX_AGE
        if not ((whole >= 0).all() and (whole <= limit).all() and (cells.floor() == cells).all()):
            valid = (whole == cells) & whole.is_between(0, limit)
            whole = whole.set(~valid.fill_null(False), None)
        return [whole] if name == "year" else [whole, (whole < 0).alias(PLUS)]
    if name == "year":
        return [mapped(cells, year_of, pl.Int64).alias(name)]
    seen = cells.drop_nulls().unique()
    read = [age_of(cell) or (None, None) for cell in seen]
    ages = pl.DataFrame(read, {"age": pl.Int64, PLUS: pl.Boolean}, orient="row")
    codes = cells.cast(pl.Enum(seen)).to_physical()
    return [column.gather(codes) for column in ages]


def _labels(body: Body, name: str, place: int) -> pl.Series:
    seen: set[str | None] = set()

    def read(cell: str) -> str | None:
        text = sex_of(cell) if name == "sex" else label(cell)
        if name in ("unit", "season", "area") and plain(tidy(cell)) in ("all", "unique"):
            text = plain(tidy(cell))
        seen.add(text)
        return text

    values = mapped(body[place], read)
    names = sorted(text for text in seen if text)
    _warn_of_encoding(body, names)
    if name in KEYS and name != "iter":
        folded: dict[str, str] = {}
        for text in names:
            if (twin := folded.setdefault(tidy(text).rstrip("."), text)) != text:
                fault = f"{body.grid.name} has both {listed([twin, text])} as {name}"
                warn("spelling", f"{fault}; they were kept apart")
    if name == "stock" and names and values.has_nulls():
        fault = f"{body.at(values.is_null().arg_true()[0])} has no stock, but other rows do"
        raise DataError(hinted(fault, "repeat the stock's name on each of its rows"))
    if name == "iter" and all(text.isdecimal() and text.isascii() for text in names):
        numbers = values.cast(pl.Int64, strict=False)
        return numbers if numbers.null_count() == values.null_count() else values
    return values


def _warn_of_encoding(body: Body, names: Sequence[str]) -> None:
    text = body.grid.text
    if text and text.guessed and (odd := [name for name in names if not name.isascii()]):
        fault = f'{text.name} is not UTF-8; read as {text.guessed}, it holds "{odd[0]}"'
        warn(
            "encoding",
            hinted(fault, 'save it as UTF-8, or pass its encoding, such as encoding="cp1252"'),
        )


def _own(body: Body, place: int, options: Options) -> pl.Series:
    """A column of the user's own: numbers if every cell is one, else text. `007` is text."""
    cells = _cells(body, place)
    if cells.values.dtype != pl.String or not cells.values.str.contains(r"^0\d").any():
        try:
            return parse(cells, options, body.grid.separator, signed=True)
        except DataError:
            if cells.values.dtype != pl.String:
                return cells.values
    values = mapped(cells.values, lambda cell: None if cell.lower() in MISSING else label(cell))
    if body.grid.text and body.grid.text.guessed:
        _warn_of_encoding(body, values.drop_nulls().unique().sort().to_list())
    return values
