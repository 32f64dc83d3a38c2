"""FLStock objects in R's .RData, .rda and .rds files.

Only the file's structure is parsed. No function, promise or class code in it is run.
"""

import bz2
import gzip
import io
import lzma
import math
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from rpframe.io import flr
from rpframe.io.cells import Cells, parse
from rpframe.io.names import age_of, year_of
from rpframe.io.options import MAX_BYTES, MAX_CELLS, Options, optional, within
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, SchemaError, hinted, warn

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_STARTS = (b"RDX2", b"RDX3", b"RDA2", b"RDA3", b"RDB2", b"RDB3", b"X\n\0\0", b"A\n2\n", b"A\n3\n")
_AXES = ("age", "year", *flr.DIMENSIONS)


def unpacked(name: str, data: bytes) -> bytes:
    """The content of gzip, bzip2 or xz data, within the limit. Other data is left as it is."""
    opener = next((o for start, o in _PACKED.items() if data.startswith(start)), None)
    if opener is None:
        return data
    parts, size = [], 0
    try:
        with opener(io.BytesIO(data)) as stream:
            while part := stream.read(2**24):
                parts.append(part)
                within(f"{name}, unpacked,", "bytes", size := size + len(part), MAX_BYTES)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise DataError(f"{name} is damaged or cut short: {error}") from None
    return b"".join(parts)


def is_r(data: bytes) -> bool:
    """Whether unpacked data is something that R saved."""
    return data.startswith(_STARTS)


def read_r(name: str, data: bytes, stem: str, stock: str | None, options: Options) -> pl.DataFrame:
    """Every FLStock in the file, or the one called `stock`. A lone .rds object is `stem`."""
    parser = optional("rdata", "r", "R files").parser
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed = parser.parse_data(data, altrep_constructor_dict=_constructors(name, parser))
        top = _target(parsed.object)
        objects = _pairs(top) if data.startswith(b"RD") else {stem: top}
        found = [each for label, node in objects.items() for each in _stocks(label, node)]
        if not found:
            fault = f"{name} holds no FLStock, only {listed(objects)}"
            raise SchemaError(hinted(fault, "save an FLStock or a list of them, or write a CSV"))
        stocks = _named(name, found)
        wanted = [stock] if stock in stocks else list(stocks)
        tables = [_table(f'{name}, stock "{s}"', stocks[s], options) for s in wanted]
    except (DataError, SchemaError):
        raise
    except Exception as error:
        # The parser trusts the file, so damage can surface as any exception.
        fault = f"{name} cannot be read as an R file ({type(error).__name__}: {error})"
        raise DataError(hinted(fault, "save the FLStock alone, with saveRDS()")) from error
    named = (t.with_columns(stock=pl.lit(s)) for s, t in zip(wanted, tables, strict=True))
    table = pl.concat(named, how="diagonal_relaxed")
    return table.sort("stock", maintain_order=True)


def _constructors(name: str, parser: Any) -> dict[bytes, Any]:
    """R stores 1:n in a few bytes, however large n is."""

    def bounded(expand: Any) -> Any:
        def checked(state: Any) -> Any:
            within(name, "cells", state.value[0], MAX_CELLS)
            return expand(state)

        return checked

    return {
        kind: bounded(expand) if kind.startswith(b"compact") else expand
        for kind, expand in parser.DEFAULT_ALTREP_MAP.items()
    }


def _target(node: Any) -> Any:
    return node.referenced_object if node.info.type.name == "REF" else node


def _text(node: Any) -> str:
    raw = _target(node).value or b""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def _texts(node: Any) -> list[str]:
    return [_text(item) for item in node.value] if node and node.info.type.name == "STR" else []


def _pairs(node: Any) -> dict[str, Any]:
    """An R pairlist, such as a workspace or an object's attributes, by name."""
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        pairs[_text(_target(node.tag).value)] = _target(node.value[0])
        node = node.value[1]
    return pairs


def _stocks(label: str, node: Any, within_list: str = "") -> Iterator[tuple[str, str, Any]]:
    """Each FLStock's name, its list's name and its slots, through lists at any depth."""
    slots = _pairs(node.attributes)
    if "stock.n" in slots and "range" in slots:
        yield label, within_list, slots
    elif node.info.type.name == "VEC":
        names = _texts(slots.get("names"))
        for place, item in enumerate(node.value):
            own = names[place] if place < len(names) else ""
            parent = f"{within_list}.{label}" if within_list else label
            yield from _stocks(own or f"{label}_{place + 1}", _target(item), parent)


def _named(name: str, found: list[tuple[str, str, Any]]) -> dict[str, Any]:
    labels = [label for label, _, _ in found]
    stocks = {
        f"{parent}.{label}" if parent and labels.count(label) > 1 else label: slots
        for label, parent, slots in found
    }
    if len(stocks) < len(found):
        raise DataError(f"{name} holds several stocks under one name: {listed(labels)}")
    return stocks


def _table(name: str, slots: dict[str, Any], options: Options) -> pl.DataFrame:
    wanted = [s for c, s in flr.SLOTS.items() if s in slots and not {c, s} & set(options.ignore)]
    rows = pl.concat(_rows(name, slot, slots[slot], options) for slot in wanted)
    table = flr.unstacked(name, rows, options)
    if "iter" in table.columns and not table["iter"].cast(pl.Int64, strict=False).has_nulls():
        identity = table.columns[: table.columns.index("age") + 1]
        table = table.cast({"iter": pl.Int64}).sort(identity)
    bounds = _texts(_pairs(slots["range"].attributes).get("names"))
    stated = dict(zip(bounds, _numbers(slots["range"]), strict=True))
    plus, oldest = stated.get("plusgroup", math.nan), table["age"].to_numpy().max()
    if plus < oldest:
        fault = f"{name} declares a plus group at age {plus:g} but has ages up to {oldest}"
        warn("plus group", f"{fault}, so plus_group was not set")
    elif not math.isnan(plus):
        table = table.with_columns(plus_group=pl.col("age") == plus)
    for ours, theirs in (("fbar_min", "minfbar"), ("fbar_max", "maxfbar")):
        if math.isfinite(age := stated.get(theirs, math.nan)):
            table = table.with_columns(pl.lit(int(age), pl.Int64).alias(ours))
    return table


def _numbers(node: Any) -> Any:
    return np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan).ravel()


def _rows(name: str, slot: str, quant: Any, options: Options) -> pl.DataFrame:
    """An FLQuant as rows. R's arrays run through their first dimension first."""
    attributes = _pairs(quant.attributes)
    labels = [_texts(_target(axis)) for axis in attributes["dimnames"].value]
    first = _texts(_pairs(attributes["dimnames"].attributes).get("names"))[0]
    ages = [(age_of(label) or (None,))[0] for label in labels[0]]
    years = [year_of(label) for label in labels[1]]
    if first not in ("age", "quant") or None in ages or None in years:
        fault = f'{name}: {slot} is not by age and year, but by "{first}" {labels[0][:3]}'
        raise SchemaError(hinted(f"{fault} and {labels[1][:3]}", "only age-based stocks are read"))
    # FLR gave five dimensions before it had iterations.
    levels: list[list[Any]] = [ages, years, *labels[2:], ["1"]][: len(_AXES)]
    values, shape = _numbers(quant), [len(level) for level in levels]
    if values.size != math.prod(shape):
        raise DataError(f"{name}: {slot} has {values.size} values for dimensions {shape}")
    places = np.unravel_index(np.arange(values.size), shape, order="F")
    rows = pl.DataFrame(
        pl.Series(axis, level).gather(place)
        for axis, level, place in zip(_AXES, levels, places, strict=True)
    )
    cells = Cells(
        pl.Series(values, nan_to_null=True),
        lambda row: f"{name}, {slot}, year {rows['year'][row]}, age {rows['age'][row]}",
    )
    units = "".join(_texts(attributes.get("units"))[:1])
    return rows.with_columns(
        slot=pl.lit(slot), units=pl.lit(units), data=parse([cells], options)[0]
    )
