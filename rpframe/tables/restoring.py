"""Give a stored result the types that CSV, JSON or pandas lost: those of its empty columns."""

from collections.abc import Collection
from typing import Any

import polars as pl

from rpframe.tables.columns import typed
from rpframe.tables.vocabulary import ANALYSIS_KEYS, INDICES, STOCK_KEYS

_FLAGS = frozenset(("below_limit", "above_f_limit", "below_replacement"))
_TEXT = (*STOCK_KEYS, *ANALYSIS_KEYS, "status", "note", "error", "rule", "covariates")
_OF_RESULTS = frozenset(("a", "log_a", "status", "draw", "risk"))
_OF_DATA = frozenset(("potential", "age", "length", *INDICES))


def may_need_restoring(columns: Collection[str]) -> bool:
    """A quick test, as most tables are not results."""
    return "model" in columns or "status" in columns or not _FLAGS.isdisjoint(columns)


def restored(table: pl.DataFrame, keys: Collection[str]) -> pl.DataFrame:
    """A table with its results' own types. `keys` are the user's, and stay as they are."""
    schema = table.schema
    untyped = [name for name, dtype in schema.items() if isinstance(dtype, pl.String | pl.Null)]
    changed = [_flag(table[name]) for name in untyped if name in _FLAGS]
    if isinstance(fit := schema.get("fit"), pl.Struct):
        if (filled := _without_nulls("fit", fit)) is not fit:
            changed.append(table["fit"].cast(filled))
    elif _is_summary(schema.keys()):
        # No verb hands such a summary back, so here a type may depend on the values.
        quantities = [name for name in untyped if name not in (*_TEXT, *_FLAGS, *keys)]
        changed += [_quantity(table[name]) for name in quantities]
    return table.with_columns(changed) if changed else table


def _is_summary(columns: Collection[str]) -> bool:
    """Whether a table is one of parameters, points or risks."""
    analysed = "model" in columns or "index" in columns
    return analysed and not _OF_RESULTS.isdisjoint(columns) and _OF_DATA.isdisjoint(columns)


def _flag(column: pl.Series) -> pl.Series:
    return typed(column).cast(pl.Boolean)


def _quantity(column: pl.Series) -> pl.Series:
    return (
        column.cast(pl.Float64)
        if column.dtype == pl.Null
        else typed(column.alias("")).alias(column.name)
    )


def _without_nulls(name: str, dtype: Any) -> Any:
    """A type with text or floats in place of Null; the same object if it has none."""
    if isinstance(dtype, pl.Struct):
        fields = {field.name: _without_nulls(field.name, field.dtype) for field in dtype.fields}
        unchanged = all(fields[field.name] is field.dtype for field in dtype.fields)
        return dtype if unchanged else pl.Struct(fields)
    if isinstance(dtype, pl.Null):
        return pl.String() if name in _TEXT else pl.Float64()
    return dtype
