"""Give a stored result the types that CSV, JSON or pandas lost: those of its empty columns."""

from collections.abc import Collection
from typing import Any

import polars as pl

from rpframe.tables.columns import typed
from rpframe.tables.errors import SchemaError
from rpframe.tables.vocabulary import ANALYSIS_KEYS, INDICES, STOCK_KEYS

_FLAGS = frozenset(("below_limit", "above_f_limit", "below_replacement"))
_WORDS = ("status", "note", "error", "rule", "covariates", "point", "basis", "base")
_TEXT = (*STOCK_KEYS, *ANALYSIS_KEYS, *_WORDS)
_OF_RESULTS = frozenset(("a", "log_a", "status", "draw", "risk"))
_OF_DATA = frozenset(("potential", "age", "length", *INDICES))


def may_need_restoring(columns: Collection[str]) -> bool:
    """A quick test, as most tables are not results."""
    return "model" in columns or "status" in columns or not _FLAGS.isdisjoint(columns)


def restored(table: pl.DataFrame, keys: Collection[str]) -> pl.DataFrame:
    """A table with its results' own types. `keys` are the user's, and stay as they are."""
    columns = table.columns
    changed = [
        _flag(table[name]) for name in _FLAGS.intersection(columns) if _is_untyped(table[name])
    ]
    if "fit" in columns:
        changed += _retyped_fit(table["fit"])
    elif _is_summary(columns):
        # No verb hands such a summary back, so here a type may depend on the values.
        others = (*_TEXT, *_FLAGS, *keys)
        changed += [_quantity(c) for c in table if c.name not in others and _is_untyped(c)]
    return table.with_columns(changed) if changed else table


def _is_untyped(column: pl.Series) -> bool:
    return isinstance(column.dtype, pl.String | pl.Null)


def _retyped_fit(fit: pl.Series) -> list[pl.Series]:
    """The struct `fit` with a type for each field; nothing if it has kept its own."""
    try:
        # Looking at every field's type would slow each call. JSON and pandas widen `n` too.
        if fit.struct.unnest()["n"].dtype == pl.Int32:
            return []
    except (pl.exceptions.PolarsError, TypeError):  # a column of the user's own
        return []
    return [fit.cast(_without_nulls("fit", fit.dtype))]


def _is_summary(columns: Collection[str]) -> bool:
    """Whether a table is one of parameters, points or risks."""
    analysed = "model" in columns or "index" in columns
    return analysed and not _OF_RESULTS.isdisjoint(columns) and _OF_DATA.isdisjoint(columns)


def _flag(column: pl.Series) -> pl.Series:
    flags = typed(column)
    if flags.dtype == pl.String:
        raise SchemaError(f'column "{column.name}" must hold true or false, but holds other text')
    return flags.cast(pl.Boolean)


def _quantity(column: pl.Series) -> pl.Series:
    return (
        column.cast(pl.Float64)
        if column.dtype == pl.Null
        else typed(column.alias("")).alias(column.name)
    )


def _without_nulls(name: str, dtype: Any) -> Any:
    """A type with text or floats in place of Null."""
    if isinstance(dtype, pl.Struct):
        return pl.Struct({f.name: _without_nulls(f.name, f.dtype) for f in dtype.fields})
    if isinstance(dtype, pl.Null):
        return pl.String() if name in _TEXT else pl.Float64()
    return dtype
