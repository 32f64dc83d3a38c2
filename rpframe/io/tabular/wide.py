"""Wide tables: ages across and years down, or the other way round."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from rpframe.io.matrix import Matrix
from rpframe.io.names import QUANTITIES, TOTAL, age_of, column_of, year_of
from rpframe.io.options import MAX_YEARS, Options, within
from rpframe.io.tabular.cells import MISSING, Cells, mapped, parse
from rpframe.io.tabular.grid import HEADER_ROWS, NUMBER, Body, Grid
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.vocabulary import plain

_STEPS = ("step", "season", "quarter", "half", "halfyear", "semester", "month")
_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "source", "unit", "units")


class Wide(NamedTuple):
    """Where a wide table is: its header's row, its column of labels, and what runs across."""

    row: int
    side: int
    across: str


def _is(axis: str, label: str) -> bool:
    if axis == "age":
        return age_of(label) is not None
    return (year_of(label) or 0) >= 1000


def wide_at(grid: Grid, row: int, *, lenient: bool = False) -> Wide | None:
    """The layout, if this row is the header of a wide table.

    If `lenient`, the first rows may have bad labels, which reading will then point out.
    """
    header = grid.header(row)
    for across, down in (("age", "year"), ("year", "age")):
        places = [place for place, cell in enumerate(header) if _is(across, cell)]
        if not places:
            continue
        named = [place for place, cell in enumerate(header) if column_of(cell) == down]
        for side in named or reversed(range(min(places[0], 8))):
            if NUMBER.fullmatch(header[side]):
                break
            # Units or "Year" may come between. Under a doubtful corner, the first numbers decide.
            sure = lenient or bool(named) or not header[side]
            for cells in grid.rows[row + 1 : row + 4]:
                label = cells[side] if side < len(cells) else ""
                if _is(down, label) or (named and down == "year" and year_of(label) is not None):
                    return Wide(row, side, across)
                if not sure and any(NUMBER.fullmatch(cell) for cell in cells):
                    break
    return None


def read_wide(grid: Grid, layout: Wide, options: Options, column: str | None = None) -> Matrix:
    """Read a wide table, passing over titles, notes and totals."""
    body = grid.body(layout.row)
    header, across = body.header, layout.across
    down, top = "year" if across == "age" else "age", grid.at(grid.lines[layout.row])
    _refuse_other_axes(top, header[layout.side], down)
    places = [p for p, cell in enumerate(header) if p != layout.side and _is(across, cell)]
    read = year_of if down == "year" else age_of
    labelled = mapped(body[layout.side], lambda cell: read(cell) is not None, pl.Boolean)
    body = body.where(body.data(labelled.fill_null(False), [layout.side], places, down))
    body.check_shape()
    step = _step_column(body, layout)
    _other_columns(body, top, [*places, *step], layout, options)
    labels = {
        across: [(header[place], top) for place in places],
        down: [(cell, body.at(row)) for row, cell in enumerate(body[layout.side])],
    }
    years = [year_of(cell) or 0 for cell, _ in labels["year"]]
    within(grid.name, "years", max(years) - min(years) + 1, MAX_YEARS)
    ages, plus = _ages(labels["age"])
    numbers = {"year": years, "age": ages}
    steps = [int(cell) for place in step for cell in body[place]]
    _refuse_repeats(across, numbers[across], labels[across])
    _refuse_repeats(down, [*map("{}, step {}".format, years, steps)] or numbers[down], labels[down])
    if gaps := sorted(set(range(min(ages), max(ages))) - set(ages)):
        warn("age gap", f"{grid.name} has ages {min(ages)} to {max(ages)}, but no age {gaps[0]}")
    height = body.frame.height
    cells = Cells(
        pl.concat(body[place] for place in places),
        lambda cell: f'{body.at(cell % height)}, column "{header[places[cell // height]]}"',
        column,
    )
    table = pl.DataFrame(
        {
            across: np.repeat(numbers[across], height),
            down: np.tile(numbers[down], len(places)),
            "value": parse(cells, options, grid.separator, signed=column not in QUANTITIES),
        }
    )
    title = " ".join([*(c for row in grid.rows[: layout.row] for c in row), header[layout.side]])
    table = table.select("year", "age", "value")
    if steps:
        table = table.with_columns(step=np.tile(steps, len(places)))
    return Matrix(grid.name, table, plus or None, title)


def read_row(grid: Grid, options: Options, column: str | None = None) -> Matrix | None:
    """A header of ages above one row of values, which hold for every year; else None."""
    rows = grid.rows[:HEADER_ROWS]
    aged = (row for row, cells in enumerate(rows) if sum(_is("age", cell) for cell in cells) > 1)
    if not grid.complete or (row := next(aged, None)) is None:
        return None
    body = grid.body(row)
    header, top = body.header, grid.at(grid.lines[row])
    places = [place for place, cell in enumerate(header) if _is("age", cell)]
    # Units or notes may stand around the values.
    filled = (body[place].str.contains(r"^\W*\d").fill_null(False) for place in places)
    body = body.where(pl.select(pl.any_horizontal(filled))[:, 0])
    if body.frame.height != 1:
        return None
    # The row may have a name, such as R's row name, but no other number.
    others = (body[place][0] or "" for place in range(len(header)) if place not in places)
    ages, plus = _ages([(header[place], top) for place in places])
    steady = sorted(ages) == list(range(min(ages), min(ages) + len(ages)))
    if not steady or any(NUMBER.fullmatch(cell) and cell != "1" for cell in others):
        return None
    body.check_shape()
    cells = Cells(
        pl.concat(body[place] for place in places),
        lambda cell: f'{body.at(0)}, column "{header[places[cell]]}"',
        column,
    )
    values = parse(cells, options, grid.separator, signed=column not in QUANTITIES)
    return Matrix(grid.name, pl.DataFrame({"age": ages, "value": values}), plus or None)


def _step_column(body: Body, layout: Wide) -> list[int]:
    """The place of a column that numbers the parts of a year, if years come more than once."""
    if layout.across != "age" or body[layout.side].is_unique().all():
        return []
    named = (place for place, cell in enumerate(body.header) if plain(cell) in _STEPS)
    return [p for p in named if body[p].str.contains(r"^[0-9]{1,2}$").fill_null(False).all()][:1]


def _refuse_other_axes(top: str, corner: str, down: str) -> None:
    if re.match("cohort|yearclass", plain(corner)):
        fault = f'{top}: the table is by cohort ("{corner}"), not by year'
        raise SchemaError(hinted(fault, "arrange it by the year in which each age was reached"))
    if down == "age" and column_of(corner) == "length" and "age" not in plain(corner):
        fault = f'{top}: the table is by length ("{corner}"), not by age'
        raise SchemaError(hinted(fault, "give length classes as a long table: year, length, ..."))


def _other_columns(body: Body, top: str, places: list[int], layout: Wide, options: Options) -> None:
    """A column with numbers but no label must not go missing unnoticed."""
    for place, cell in enumerate(body.header):
        if place in places or place == layout.side or TOTAL.fullmatch(cell):
            continue
        numeric = any(NUMBER.fullmatch(value) for value in body[place].drop_nulls())
        row_names = place < layout.side and plain(cell) in ("", "x", "unnamed0", "1")
        if not numeric or row_names or plain(cell) in _NOTES or cell in options.ignore:
            continue
        fault = f'{top}: column {place + 1} holds numbers, but "{cell}" is no {layout.across}'
        among = layout.side < place < max(places) and column_of(cell) is None
        if among or re.match(r"\W*\d|#", cell) or not plain(cell) or cell.lower() in MISSING:
            raise DataError(hinted(fault, 'label it, like 3, 10+ or 1990, or call it "Total"'))
        warn("other column", f"{fault}; it was left out")


def _ages(labels: list[tuple[str, str]]) -> tuple[list[int], bool]:
    """The ages, and whether the oldest is a plus group. `+gp` follows the oldest true age."""
    read = [age_of(cell) or (None, False) for cell, _ in labels]
    known = [age for age, _ in read if age is not None]
    if not known:
        raise DataError(f'{labels[0][1]}: "{labels[0][0]}" follows no age, so its own is unknown')
    ages = [max(known) + 1 if age is None else age for age, _ in read]
    for age, (_, plus), (cell, place) in zip(ages, read, labels, strict=True):
        if plus and age < max(ages):
            fault = f'{place}: the plus group "{cell}" is not the oldest age, {max(ages)}'
            raise DataError(hinted(fault, 'if it is a sum over ages, call it "Total"'))
    return ages, any(plus for _, plus in read)


def _refuse_repeats(axis: str, numbers: Sequence[object], labels: list[tuple[str, str]]) -> None:
    seen: dict[object, str] = {}
    for number, (_, place) in zip(numbers, labels, strict=True):
        if number in seen:
            first = seen[number].rpartition(", ")[2]
            fault = f"{place}: {axis} {number} comes twice (first at {first})"
            raise DataError(hinted(fault, "keep one table to a file or sheet, each label once"))
        seen[number] = place
