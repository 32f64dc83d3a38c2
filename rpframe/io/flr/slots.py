"""FLR's layout, a row per slot, age, year, unit, season, area and iteration, as a class table."""

import numpy as np
import polars as pl

from rpframe.io.matrix import refuse_harvest_rates
from rpframe.io.names import KEYS, QUANTITIES, quantity_of
from rpframe.io.options import MAX_CELLS, Options, within
from rpframe.io.tabular.cells import mapped, sex_of
from rpframe.io.tabular.long import PLUS
from rpframe.io.tabular.order import codes
from rpframe.tables.columns import floats, listed
from rpframe.tables.errors import DataError, hinted, warn
from rpframe.tables.vocabulary import FBAR_COLUMNS

SLOTS = {
    "n": "stock.n",
    "weight": "stock.wt",
    "maturity": "mat",
    "m": "m",
    "f": "harvest",
    "m_spwn": "m.spwn",
    "f_spwn": "harvest.spwn",
    "catch_weight": "catch.wt",
    "catch_n": "catch.n",
    "landings_n": "landings.n",
    "landings_weight": "landings.wt",
    "discards_n": "discards.n",
    "discards_weight": "discards.wt",
}
# Each dimension's label where a slot does not vary along it.
DIMENSIONS = {"unit": "unique", "season": "all", "area": "unique", "iter": "1"}
SHARED = ("unique", "all", "none", "1")
RANGE = ("plus_group", *FBAR_COLUMNS)


def unstacked(name: str, rows: pl.DataFrame, options: Options) -> pl.DataFrame:
    """A column per slot, from rows with `slot`, `year`, `age` and `data` that do not repeat."""
    held = rows["slot"].unique(maintain_order=True).to_list()
    columns = _columns(name, held, options)
    if len(columns) < len(held):
        rows = rows.filter(pl.col("slot").is_in(list(columns.values())))
    if not rows.height:
        raise DataError(f"{name} has no slot by age")
    if columns.get("f") and "units" in rows.columns:
        harvest = rows.lazy().filter(pl.col("data").is_not_null(), slot=columns["f"])
        labels = [label for label in ("stock", "units") if label in rows.columns]
        for *stock, units in harvest.select(labels).unique().sort(labels).collect().iter_rows():
            check_harvest(f'{name}, stock "{stock[0]}"' if stock else name, units or "")
    for dimension in DIMENSIONS:
        if dimension in rows.columns:
            rows = _along(name, rows, dimension)
    identity = [key for key in (*KEYS, "year", "age") if key in rows.columns]
    _, firsts, places = np.unique(codes(rows, identity), return_index=True, return_inverse=True)
    within(name, "cells", firsts.size * len(columns), MAX_CELLS)
    slots = rows["slot"].cast(pl.Enum(list(columns.values()))).to_physical().to_numpy()
    cells = slots.astype(np.int64) * firsts.size + places
    if np.bincount(cells).max() > 1:
        raise DataError(f"{name}: a slot has two values for one year and age")
    values = np.full((len(columns), firsts.size), np.nan)
    values.reshape(-1)[cells] = rows["data"].to_numpy()
    facts = [fact for fact in (*RANGE, PLUS) if fact in rows.columns]
    table = pl.DataFrame([rows[column].gather(firsts) for column in (*identity, *facts)])
    return table.with_columns(map(floats, columns, values))


def _columns(name: str, slots: list[str], options: Options) -> dict[str, str]:
    """Each column's slot. One that we do not know keeps its name."""
    columns: dict[str, str] = {}
    for slot in slots:
        column = quantity_of(slot) or slot
        if column in (*KEYS, *RANGE, "year", "age") or column.startswith(("rp:", "^", "*")):
            column = f"slot_{slot}"
        if column in options.ignore or slot in options.ignore:
            continue
        if column in columns:
            fault = f'{name}: slots {listed([columns[column], slot])} could each be "{column}"'
            raise DataError(hinted(fault, f'pass over one with ignore="{slot}"'))
        columns[column] = slot
    return {column: columns[column] for column in (*QUANTITIES, *columns) if column in columns}


def check_harvest(where: str, units: str) -> None:
    """FLR keeps either F or harvest rates in `harvest`, and says which in its units."""
    refuse_harvest_rates(where, units)
    if units.lower() != "f":
        warn("harvest", f'{where} has harvest in units "{units}", not "f"; it was taken for F')


def _along(name: str, rows: pl.DataFrame, dimension: str) -> pl.DataFrame:
    """Drop a dimension that does not vary; else repeat along it the slots that do not."""
    first = rows[dimension][0]
    if (rows[dimension].eq_missing(first)).all() and sex_of(str(first)) not in ("female", "male"):
        return rows.drop(dimension)
    if dimension == "unit":
        sexes = mapped(rows["unit"].cast(pl.String), sex_of)
        if "sex" not in rows.columns and sexes.is_in(["female", "male"]).any():
            rows, dimension = rows.with_columns(sex=sexes).drop("unit"), "sex"
    stock = ["stock"] if "stock" in rows.columns else []
    level = pl.col(dimension)
    shapes = rows.group_by(*stock, "slot").agg(level.unique())
    if dimension != "sex" and not (shapes[dimension].list.len() > 1).any():
        return rows.drop(dimension)
    plain = level.list.first().cast(pl.String).is_in(SHARED)
    shapes = shapes.with_columns(lone=(level.list.len() == 1) & plain.fill_null(True))
    levels = (
        shapes.filter(~pl.col("lone"))
        .select(*stock, level)
        .explode(dimension, empty_as_null=False)
        .unique()
    )
    lone = shapes.filter("lone").select(*stock, "slot")
    spread = lone.join(levels, on=stock) if stock else lone.join(levels, how="cross")
    if spread.height:
        on = [*stock, "slot"]
        sizes = rows.group_by(on).len().join(spread, on=on)
        within(name, "cells", int(sizes["len"].cast(pl.Int64).sum()), MAX_CELLS)
        repeated = rows.drop(dimension).join(spread, on=on).select(rows.columns)
        rows = pl.concat([rows.join(spread, on=on, how="anti"), repeated])
    if dimension == "sex":
        rows = rows.with_columns(pl.when(level != "unique").then(level))
    return rows
