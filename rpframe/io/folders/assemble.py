"""Put one stock's quantities together, though they cover different years and ages."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path, PurePath

import polars as pl

from rpframe.io.folders.naming import recognised, settled
from rpframe.io.folders.steps import yearly
from rpframe.io.matrix import Matrix, refuse_harvest_rates
from rpframe.io.names import COUNTS
from rpframe.io.options import MAX_CELLS, within
from rpframe.io.source import Source, refuse_draws
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, SchemaError, collect_warnings, hinted, warn


def from_files(source: Source, files: dict[str, Path], spare: Collection[str] = ()) -> pl.DataFrame:
    """A class table from the file for each column. An unreadable `spare` one is left out."""
    refuse_draws(f"{source.name} is a set of tables", source.options)
    matrices = {}
    for column, path in files.items():
        try:
            matrices[column] = source.at(path).matrix(column)
        except (DataError, SchemaError) as error:
            if column not in spare or "n" not in files:
                raise
            warn(f"left out {column}", f"{column}, which no verb needs, was left out: {error}")
    return assembled(settled(matrices, source.options))


def lone(source: Source, *labels: str) -> pl.DataFrame:
    """A single quantity, which only its sheet's or file's name can identify."""
    for label in (*labels, source.label):
        for _, column in recognised([label]).values():
            options = replace(source.options, ignore=())
            return assembled(settled({column: source.matrix(column)}, options))
    fault = f"{source.name} holds one quantity, and its name does not say which"
    raise SchemaError(hinted(fault, 'pass a dict such as {"weight": path}, or use read_matrix'))


def assembled(matrices: dict[str, Matrix]) -> pl.DataFrame:
    """A class table. `n` sets the rows; without it, every year and age that any file has."""
    with collect_warnings() as pending:
        table = _joined(matrices)
    # A warning is gone once it is shown, and a report must say what was filled in.
    notes = "\n".join(f"{message}." for message in pending.values())
    for matrix in matrices.values():
        notes = notes.replace(matrix.name, PurePath(matrix.name).name)
    return table.with_columns(source_notes=pl.lit(notes)) if notes else table


def _joined(matrices: dict[str, Matrix]) -> pl.DataFrame:
    if "f" in matrices:
        for label in (matrices["f"].title, PurePath(matrices["f"].name).name):
            refuse_harvest_rates(matrices["f"].name, label)
    for column, matrix in matrices.items():
        if column in COUNTS and "age" not in matrix.cells.columns:
            fault = f"{matrix.name} has one value per year, but {column} needs one for each age"
            raise DataError(hinted(fault, "leave out a file of yearly totals"))
    matrices = yearly(matrices)
    table = _by_sex(_rows(matrices), matrices)
    oldest = int(table["age"].to_numpy().max())
    # "10+" on a rate may mean only that it holds from 10 on; on a count it is a plus group.
    said = [
        matrix.plus
        for column, matrix in sorted(matrices.items(), key=lambda item: item[0] != "n")
        if matrix.plus is not None and matrix.labels("age")[-1] == oldest
        if column in COUNTS or "n" not in matrices
    ]
    for column, matrix in matrices.items():
        values = _matched(table, column, matrix, oldest if said and said[0] else None)
        table = table.with_columns(values.alias(column))
    if said:
        table = table.with_columns(plus_group=(pl.col("age") == oldest) & said[0])
    if fbar := next((matrix.fbar for matrix in matrices.values() if matrix.fbar), None):
        table = table.with_columns(fbar_min=fbar[0], fbar_max=fbar[1])
    return _sexes_named(table, matrices.get("n", next(iter(matrices.values()))).name)


def _rows(matrices: dict[str, Matrix]) -> pl.DataFrame:
    if "n" in matrices and "year" in matrices["n"].cells.columns:
        return matrices["n"].cells.select("year", "age").unique().sort("year", "age")
    setters = list(matrices.values())
    years, ages = (sorted({x for m in setters for x in m.labels(axis)}) for axis in ("year", "age"))
    ages = matrices["n"].labels("age") if "n" in matrices else ages
    if not ages:
        raise SchemaError(f"{setters[0].name} has no ages")
    within(setters[0].name, "cells", len(years) * len(ages) * len(matrices), MAX_CELLS)
    table = pl.DataFrame({"age": ages})
    if years:
        table = pl.DataFrame({"year": years}).join(table, how="cross").sort("year", "age")
    return table


def _by_sex(rows: pl.DataFrame, matrices: dict[str, Matrix]) -> pl.DataFrame:
    """The rows once for each sex, if any file has sexes. A file without them holds for both."""
    split = {column: m for column, m in matrices.items() if "sex" in m.cells.columns}
    if not split:
        return rows
    first = split.get("n") or next(iter(split.values()))
    sexes = first.cells.select("sex").unique().sort("sex")
    for column, matrix in matrices.items():
        if column in COUNTS and column not in split:
            fault = f"{first.name} is by sex, but {matrix.name} counts both sexes together"
            raise DataError(hinted(fault, f'give each sex\'s, or pass ignore="{column}"'))
        if column in split and set(matrix.cells["sex"]) != set(sexes["sex"]):
            own = listed(matrix.cells["sex"].unique().sort())
            fault = f"{matrix.name} has the sexes {own}, but {first.name} {listed(sexes['sex'])}"
            raise DataError(hinted(fault, "label them alike in every file"))
    return sexes.join(rows, how="cross").sort("sex", *rows.columns)


def _sexes_named(table: pl.DataFrame, name: str) -> pl.DataFrame:
    """Sexes coded 1 and 2 come in either order. If only one is ever mature, it is the females."""
    if "sex" not in table.columns or set(table["sex"]) != {"1", "2"}:
        return table
    mature = set(table.filter(pl.col("maturity") > 0)["sex"]) if "maturity" in table else set()
    if len(mature) != 1:
        hint = (
            "say so before any verb; in Stock Synthesis's order that is "
            '.with_columns(pl.col("sex").replace({"1": "female", "2": "male"}))'
        )
        warn("sexes", hinted(f"{name} does not say which of its sexes is female", hint))
        return table
    (female,) = mature
    warn("sexes", f"sex {female} of {name} was taken for the females, as only it has a maturity")
    named = pl.when(sex=female).then(pl.lit("female")).otherwise(pl.lit("male"))
    return table.with_columns(sex=named).sort("sex", maintain_order=True)


def _matched(table: pl.DataFrame, column: str, matrix: Matrix, plus: int | None) -> pl.Series:
    """A quantity for each of the table's rows. `plus` is the age of the table's plus group."""
    cells, rows, age = matrix.cells, table, pl.col("age")
    on = [axis for axis in ("sex", "year", "age") if axis in cells.columns]
    ages = matrix.labels("age")
    if "age" in on and plus is not None and ages[-1] > plus:
        cells = _folded(column, matrix, plus)
    elif "age" in on and matrix.plus and (table["age"] > ages[-1]).any():
        if column in COUNTS:
            fault = f"{matrix.name} ends at {ages[-1]}+, which cannot be shared among older ages"
            warn(f"shared {column}", f"{fault}; {column} is null from that age on")
            cells = cells.filter(age < ages[-1])
        else:
            rows = table.with_columns(age.clip(upper_bound=ages[-1]))
    joined = rows.select(on).join(
        cells.with_columns(found=True), on=on, how="left", maintain_order="left"
    )
    if not joined["found"].any():
        warn(f"apart {column}", f"{matrix.name} has none of the stock's years and ages")
    zero = column in ("maturity", "female_maturity", "f")
    if not (zero or column in ("weight", "m")) or "age" not in on:
        return joined["value"]
    young = table["age"] < ages[0]
    if "year" in on:
        young &= table["year"].is_in(matrix.labels("year"))
    if young.any():
        fault = f"{column} starts at age {ages[0]} in {matrix.name}"
        remedy = f'are null, and so is what needs them; use .filter(pl.col("age") >= {ages[0]})'
        warn(f"young {column}", f"{fault}; younger ages {'get 0' if zero else remedy}")
    return joined["value"].set(young, 0.0) if zero else joined["value"]


def _folded(column: str, matrix: Matrix, plus: int) -> pl.DataFrame:
    """Counts add up into the plus group. A mean would need numbers that we do not have."""
    value, age = pl.col("value"), pl.col("age")
    year = [name for name in ("sex", "year") if name in matrix.cells.columns]
    if column in COUNTS:
        groups = matrix.cells.sort("age").group_by(*year, age.clip(upper_bound=plus))
        return groups.agg(pl.when(value.null_count() == 0).then(value.sum()))
    older = matrix.cells.filter(age >= plus).drop_nulls()
    if older.select((value.n_unique().over(year or pl.lit(0)) > 1).any()).item():
        fault = f"{matrix.name} goes on past the plus group, {plus}+"
        warn(f"past {column}", f"{fault}, which gets the {column} of age {plus} alone")
    return matrix.cells
