"""FLStock objects in R's .RData, .rda and .rds files.

Only the file's structure is parsed. No function, promise or class code in it is run.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from rpframe.io.flr import SLOTS
from rpframe.io.options import MAX_CELLS, Options, optional, within
from rpframe.io.r.flstock import Quant, flstock
from rpframe.numerics.arrays import Floats
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, SchemaError, hinted

_STARTS = (b"RDX2", b"RDX3", b"RDA2", b"RDA3", b"RDB2", b"RDB3", b"X\n\0\0", b"A\n2\n", b"A\n3\n")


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
    quants = {
        column: _quant(slots[slot])
        for column, slot in SLOTS.items()
        if slot in slots and not {column, slot} & set(options.ignore)
    }
    bounds = _texts(_pairs(slots["range"].attributes).get("names"))
    return flstock(name, quants, dict(zip(bounds, _numbers(slots["range"]), strict=True)), options)


def _numbers(node: Any) -> Floats:
    return np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan).ravel()


def _quant(node: Any) -> Quant:
    attributes = _pairs(node.attributes)
    names = _texts(_pairs(attributes["dimnames"].attributes).get("names"))
    labels = [_texts(_target(axis)) for axis in attributes["dimnames"].value]
    # FLR had five dimensions before it had iterations.
    labels = [*labels, ["1"]][:6]
    # R's arrays run through their first dimension first.
    values = _numbers(node).reshape([len(axis) for axis in labels], order="F")
    return Quant(values, names[0], labels, "".join(_texts(attributes.get("units"))[:1]))
