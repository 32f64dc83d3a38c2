"""Find a table's keys, require its columns, and read them as checked arrays."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Bools, Floats, Ints
from rpframe.tables.arguments import By, names
from rpframe.tables.errors import DataError, SchemaError, hinted, warn, without_stocks
from rpframe.tables.rules import faults
from rpframe.tables.vocabulary import ANALYSIS_KEYS, COLUMNS, STOCK_KEYS, Kind, our_name

_MOST_NAMED = 30
# No result leaves these wholly empty, so text in them is always the user's to parse.
_NEVER_EMPTY = ("year", "age", "n", "weight", "maturity")
_NO_COLUMNS = pl.DataFrame()


def keys_of(table: pl.DataFrame, by: By = None) -> list[str]:
    """The table's keys in sorting order: the standard ones that it has, and `by`."""
    own = [name for name in names(by) if name not in STOCK_KEYS + ANALYSIS_KEYS]
    columns = table.columns
    if absent := [name for name in names(by) if name not in columns]:
        raise SchemaError(f"by= names {listed(absent)}, but the table has only {listed(columns)}")
    return [name for name in (*STOCK_KEYS, *own, *ANALYSIS_KEYS) if name in columns]


def require(table: pl.DataFrame, columns: Iterable[str], purpose: str) -> None:
    """Raise one SchemaError that names every missing column and how to supply it."""
    present = table.columns
    missing = [name for name in dict.fromkeys(columns) if name not in present]
    if missing:
        remedies = "".join(f"\n  {name}: {_remedy(name, present)}" for name in missing)
        fault = f"{purpose} needs {listed(missing)}, but the table has {listed(present)}"
        raise SchemaError(hinted(fault, f"supply{remedies}"))


def _remedy(name: str, present: Sequence[str]) -> str:
    known = COLUMNS.get(name)
    if known is None:
        return f"check the spelling, or add it with .with_columns({name}=...)"
    for other in present:
        if our_name(other) == name:
            return f'{known.meaning}; .rp.prepare() would take it from "{other}"'
    return (
        f'{known.meaning}; use .rp.prepare({name}="your column") '
        f"or .with_columns({name}={known.example or '...'})"
    )


def listed(items: Iterable[object]) -> str:
    """Names for a message: `"a", "b"`."""
    return ", ".join(f'"{item}"' for item in items) or "no columns"


def locate(table: pl.DataFrame, row: int, keys: Sequence[str] = ()) -> str:
    """Where a row is, in words: `stock "cod", year 1990, age 7`."""
    size = "age" if "age" in table.columns else "length"
    wanted = dict.fromkeys((*STOCK_KEYS, *keys, *ANALYSIS_KEYS, "year", size))
    parts = [label(name, table[name][int(row)]) for name in wanted if name in table.columns]
    return ", ".join(parts) or f"row {row}"


def label(name: str, value: object) -> str:
    """A column's name and one of its values, for a message."""
    if isinstance(value, float):
        return f"{name} {value:g}"
    return f'{name} "{value}"' if isinstance(value, str) else f"{name} {value}"


def is_numeric(dtype: pl.DataType) -> bool:
    """Whether a column can be read as numbers. Booleans count as 0 and 1."""
    return dtype.is_numeric() or dtype in (pl.Boolean, pl.Null)


def typed(column: pl.Series) -> pl.Series:
    """A column as numbers or Booleans, if only a reader's guess made it text.

    CSV and pandas lose the type of a column that is empty, or empty in its first rows. Text
    with no gaps in a column of the vocabulary is another matter, which is left to `prepare`.
    """
    if column.dtype != pl.String or column.name in _NEVER_EMPTY:
        return column
    if column.name in COLUMNS and len(column) and not column.has_nulls():
        return column
    values = column.cast(pl.Float64, strict=False)
    if values.null_count() > column.null_count():
        flags = {"true": True, "false": False}
        values = column.str.to_lowercase().replace_strict(
            flags, default=None, return_dtype=pl.Boolean
        )
    return values if values.null_count() == column.null_count() else column


def unchecked(table: pl.DataFrame, name: str) -> Floats:
    """A numeric column as Float64, with NaN for missing. The array may be read-only."""
    column = table.get_column(name)
    if not isinstance(column.dtype, pl.Float64):
        column = typed(column)
        if not is_numeric(column.dtype):
            fault = f'column "{name}" must hold numbers, but its type is {column.dtype}'
            raise SchemaError(hinted(fault, '.rp.prepare() parses numbers, and ages like "10+"'))
        if column.dtype == pl.Boolean and not column.has_nulls():
            return column.to_numpy().astype(float)
        column = column.cast(pl.Float64)
    return column.to_numpy()


def numbers(
    table: pl.DataFrame, name: str, keys: Sequence[str] = (), kind: Kind | None = None
) -> Floats:
    """A column as floats, or a DataError for its first impossible value.

    `kind` defaults to the vocabulary's, and to an amount for a column of the user's own.
    """
    values = unchecked(table, name)
    if kind is None:
        kind = COLUMNS[name].kind if name in COLUMNS else "amount"
    if kind == "flag" and table.get_column(name).dtype == pl.Boolean:
        return values
    for rule, hint, rows, taken_as in faults(name, kind, values):
        first, count = int(rows.argmax()), int(rows.sum())
        found = "null" if np.isnan(values[first]) else values[first]
        fault = (
            f"{name} must {rule}, but {count} {'row does' if count == 1 else 'rows do'} not "
            f"(first: {locate(table, first, keys)}: {found})"
        )
        if taken_as is None:
            raise refusal(table, rows, fault, hint)
        warn(f"rounded {name}", f"{fault}; {hint}")
        values = np.where(rows, taken_as, values)
    return values


def refusal(table: pl.DataFrame, rows: Bools, fault: str, hint: str | None = None) -> DataError:
    """The error for some rows, with how to go on without their stocks if others would be left."""
    hints = [hint] if hint else []
    if "stock" in table.columns:
        stocks = table["stock"].filter(rows).unique().sort()
        if not stocks.has_nulls() and len(stocks) < min(table["stock"].n_unique(), _MOST_NAMED + 1):
            hints.append(without_stocks(stocks.to_list()))
    return DataError(hinted(fault, "; or, ".join(hints)) if hints else fault)


def integers(table: pl.DataFrame, name: str, keys: Sequence[str] = ()) -> Ints:
    """A column that labels rows (`year`, `age`) as Int64; none may be missing."""
    column = table.get_column(name)
    kind: Kind = "count" if name == "age" else "whole"
    if column.dtype.is_signed_integer() and not column.null_count():
        values = column.to_numpy().astype(np.int64, copy=False)
        if kind == "whole" or values.min(initial=0) >= 0:
            return values
    return numbers(table, name, keys, kind).astype(np.int64)


def duplicate_error(table: pl.DataFrame, keys: Sequence[str], grain: Sequence[str]) -> DataError:
    """The error for rows that share their keys and `grain`, with the likely cause."""
    identity = list(dict.fromkeys((*keys, *grain)))
    rows = table.select(identity).is_duplicated()
    repeated = table.filter(rows)
    twins = repeated.join(repeated.head(1), on=identity, how="semi", nulls_equal=True)
    varying = [
        name
        for name, dtype in twins.schema.items()
        if name not in COLUMNS or name == "sex"
        if not (dtype.is_float() or dtype.is_nested() or dtype.is_object())
        if twins[name].n_unique() > 1
    ]
    hint = (
        f'the rows differ in {listed(varying)}; to keep them apart, pass by="{varying[0]}"'
        if varying
        else "drop repeats with .unique(), or name the column that tells them apart with by="
    )
    fault = (
        f"duplicate rows: {repeated.height} rows share their {', '.join(identity)} "
        f"(first: {locate(repeated, 0, keys)})"
    )
    return refusal(table, rows.to_numpy(), fault, hint)


def frame_of(columns: Sequence[pl.Series]) -> pl.DataFrame:
    """`pl.DataFrame(columns)` for columns of one length, in a fraction of its time."""
    return columns[0].to_frame().hstack(list(columns[1:])) if columns else _NO_COLUMNS.clone()


def floats(name: str, values: Floats, *, infinite: bool = False) -> pl.Series:
    """A result column: NaN becomes null, and so does infinity unless it is meant."""
    if np.isfinite(values).all():
        return pl.Series(name, np.asarray(values, float))
    kept = values if infinite else np.where(np.isinf(values), np.nan, values)
    return pl.Series(name, np.asarray(kept, float), nan_to_null=True)
