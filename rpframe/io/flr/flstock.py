"""An FLStock's six-dimensional arrays as a class table."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from rpframe.io.conclusions import published
from rpframe.io.flr.slots import DIMENSIONS, SHARED, SLOTS, check_harvest
from rpframe.io.names import KEYS, age_of, year_of
from rpframe.io.options import MAX_AGE, MAX_CELLS, Options, within
from rpframe.io.r.values import RValue
from rpframe.io.source import Format, Source
from rpframe.io.tabular.cells import Cells, parse_all, sex_of
from rpframe.numerics.core.arrays import Floats
from rpframe.tables.assessment import Assessment, FDefinition
from rpframe.tables.columns import locate
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.rules import ROUNDED_ONE
from rpframe.tables.vocabulary import FBAR_COLUMNS, plain

_AXES = ("age", "year", *DIMENSIONS)
_AGREED = {"fmsy": "f_msy", "blim": "limit", "btrigger": "trigger", "msybtrigger": "trigger"}


class Quant(NamedTuple):
    """One slot: its values, the name of its first dimension, each dimension's labels, its units."""

    values: Floats
    first: str
    labels: list[list[str]]
    units: str


def quant_of(slot: RValue) -> Quant:
    """An FLQuant."""
    # FLR had five dimensions before it had iterations.
    labels = [*slot.axes, ["1"]][:6]
    values = slot.numbers.reshape([len(axis) for axis in labels], order="F")
    if values.ndim < 6:
        raise ValueError(f"an FLQuant has {values.ndim - 1} dimensions")
    return Quant(values, slot.slot("dimnames").names[0], labels, slot.slot("units").text)


def has_empty_biology(value: RValue) -> bool:
    """Whether weights or maturity are the one missing cell of an FLQuant that was never filled."""
    cells = (value.slot(name).numbers for name in ("stock.wt", "mat"))
    return any(each.size == 1 and np.isnan(each[0]) for each in cells)


def _is_flstock(source: Source) -> bool:
    value = source.value
    if not (value.slot("stock.n") and value.slot("range")):
        return False
    return "FLStock" in value.classes or bool(value.slot("m.spwn") and not has_empty_biology(value))


def read(source: Source) -> pl.DataFrame:
    """The class table of any object with an FLStock's slots."""
    value, ignored = source.value, set(source.options.ignore)
    quants = {
        column: quant_of(value.slot(slot))
        for column, slot in SLOTS.items()
        if value.slot(slot) and not {column, slot} & ignored
    }
    stated = dict(zip(value.slot("range").names, value.slot("range").numbers, strict=True))
    table = _table(source.name, quants, stated, source.options)
    if "n" in table.columns and not table["n"].count():
        fault = f"{source.name} has no numbers at age, as before an assessment is run"
        warn("no numbers", hinted(fault, "in R, add the fit to it (stock + fit), and save that"))
    table = _with_possible_timing(source.name, table)
    return table.with_columns(_concluded(source, table).column())


def _concluded(source: Source, table: pl.DataFrame) -> Assessment:
    """FLR holds the results of any model, so only a fit knows its program."""
    value = source.value
    info = value.slot("info")
    about = dict(zip(next(iter(info.axes), []), (info.items or (info,))[0].labels, strict=False))
    ages = table.select(FBAR_COLUMNS).row(0) if {*FBAR_COLUMNS} <= {*table.columns} else ()
    return Assessment(
        program="FLSAM" if "FLSAM" in value.classes else "FLR",
        version=about.get("FLSAM.version"),
        output="biomass",
        f=FDefinition(kind="mean", ages=(ages[0], ages[1])) if ages else None,
        points=_agreed(source, value.slot("benchmark") or source.points_beside),
    )


def _agreed(source: Source, given: RValue) -> dict[str, float]:
    """Points from a data frame of one row, a named vector or an FLPar."""
    names = given.names or next(iter(given.axes), [])
    if given.items:
        values = [_number(item) for item in given.items]
        single = all(len(item.labels) < 2 for item in given.items)
    else:
        values, single = given.numbers.tolist(), given.numbers.size <= len(names)
    if not single:
        fault = f"{source.name} has several values for each of its agreed points"
        warn("benchmark", hinted(f"{fault}, so none was read", "pass them with agreed="))
        return {}
    named = ((_AGREED.get(plain(name)), x) for name, x in zip(names, values, strict=False))
    return published({point: value for point, value in named if point})


def _number(cell: RValue) -> float:
    """A data frame's cell, which a spreadsheet may have made text or a factor."""
    try:
        return float(cell.labels[0])
    except (ValueError, IndexError):
        return math.nan


def _with_possible_timing(name: str, table: pl.DataFrame) -> pl.DataFrame:
    """Take stray shares of mortality before spawning that are over 1 as 1, with a warning.

    FLR does not check them, and one such cell would stop every verb for all the stocks of a file.
    If most are over 1, they are on another scale, which the verbs will point out.
    """
    notes = []
    for rate in ("m", "f"):
        if (column := f"{rate}_spwn") not in table.columns:
            continue
        share = table[column]
        over = share > ROUNDED_ONE
        if not 0 < over.sum() < (share > 0).sum() / 2:
            continue
        fault = (
            f"{SLOTS[column]} is over 1 in {over.sum()} rows, up to {share.max():.4g} "  # type: ignore[str-bytes-safe]
            f"(first: {locate(table, over.arg_true()[0])}), and was taken as 1 there"
        )
        if rate in table.columns and (share == table[rate]).filter(over).all():
            fault += f". It is a copy of {SLOTS[rate]}, so SSB is in doubt in every year"
        hint = f"set the true share of {rate.upper()} before spawning as the column {column}"
        warn(column, hinted(f"{name}: {fault}", hint))
        notes.append(f"{fault}.")
        table = table.with_columns(share.clip(upper_bound=1))
    return table.with_columns(source_notes=pl.lit("\n".join(notes))) if notes else table


def _table(
    name: str, quants: Mapping[str, Quant], stated: Mapping[str, float], options: Options
) -> pl.DataFrame:
    """The table of each column's slot, with the plus group and Fbar `stated` in the range."""
    if "f" in quants and not np.isnan(quants["f"].values).all():
        check_harvest(name, quants["f"].units)
    labels = {column: _labels(name, column, quant) for column, quant in quants.items()}
    levels = {axis: _levels([each[axis] for each in labels.values()]) for axis in _AXES}
    shape = [len(level) for level in levels.values()]
    within(name, "cells", math.prod(shape) * len(quants), MAX_CELLS)
    keys = {axis: axis for axis in _AXES if axis in ("age", "year") or len(levels[axis]) > 1}
    if {"female", "male"} & set(levels["unit"]):
        keys["unit"] = "sex"
    # With the dimensions in the keys' order, the rows come out sorted.
    order = sorted(range(6), key=lambda d: (*KEYS, "year", "age").index(keys.get(_AXES[d], "area")))
    places = np.indices([shape[d] for d in order], np.int32).reshape(6, -1)
    table = pl.DataFrame(
        pl.Series(keys[_AXES[d]], levels[_AXES[d]]).gather(place)
        for d, place in zip(order, places, strict=True)
        if _AXES[d] in keys
    )
    slots = []
    for column, quant in quants.items():
        full = np.full(shape, np.nan)
        own = (
            np.searchsorted(level, labels[column][axis])
            if labels[column][axis]
            else np.arange(len(level))
            for axis, level in levels.items()
        )
        full[np.ix_(*own)] = quant.values
        values = pl.Series(column, full.transpose(order).ravel(), nan_to_null=True)
        slots.append(Cells(values, partial(_place, f"{name}, {SLOTS[column]}", table), column))
    return _with_range(name, table.with_columns(parse_all(slots, options)[0]), stated)


def _place(name: str, table: pl.DataFrame, row: int) -> str:
    return f"{name}, {locate(table, row)}"


def _labels(name: str, column: str, quant: Quant) -> dict[str, list[Any]]:
    """Each dimension's labels as we write them; none where the slot holds for every level."""
    ages = [(age_of(label) or (None,))[0] for label in quant.labels[0]]
    years = [year_of(label) for label in quant.labels[1]]
    if quant.first not in ("age", "quant") or None in ages or None in years:
        found = f'"{quant.first}" {quant.labels[0][:3]} and {quant.labels[1][:3]}'
        fault = f"{name}: {SLOTS[column]} is not by age and year, but by {found}"
        raise SchemaError(hinted(fault, "only age-based stocks are read"))
    labels: dict[str, list[Any]] = {"age": ages, "year": years}
    for axis, own in zip(DIMENSIONS, quant.labels[2:], strict=True):
        if len(own) == 1 and (own[0] in SHARED or axis == "iter"):
            labels[axis] = []
        elif axis == "iter" and all(label.isdecimal() for label in own):
            labels[axis] = [int(label) for label in own]
        else:
            labels[axis] = [sex_of(label) for label in own] if axis == "unit" else own
    if repeated := [axis for axis, own in labels.items() if len(set(own)) < len(own)]:
        raise DataError(f"{name}: {SLOTS[column]} gives two of its {repeated[0]}s one label")
    return labels


def _levels(labels: list[list[Any]]) -> list[Any]:
    return sorted({label for own in labels for label in own}) or [None]


def _with_range(name: str, table: pl.DataFrame, stated: Mapping[str, float]) -> pl.DataFrame:
    plus, oldest = float(stated.get("plusgroup", math.nan)), table["age"][-1]
    if plus < oldest:
        fault = f"{name} declares a plus group at age {plus:g} but has ages up to {oldest}"
        warn("plus group", f"{fault}, so plus_group was not set")
    elif not math.isnan(plus):
        table = table.with_columns(plus_group=pl.col("age") == plus)
    for ours, theirs in (("fbar_min", "minfbar"), ("fbar_max", "maxfbar")):
        if math.isfinite(age := stated.get(theirs, math.nan)):
            table = table.with_columns(
                pl.lit(int(np.clip(age, -MAX_AGE, MAX_AGE)), pl.Int64).alias(ours)
            )
    return table


FORMAT = Format("an FLStock", _is_flstock, stock=read)
