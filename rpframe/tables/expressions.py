"""Helpers for expressions: their other columns, and running a verb on all groups at once."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from polars import selectors

from rpframe.tables.errors import collect_warnings, hinted

Column: TypeAlias = str | float | pl.Expr

# polars merges two filters unless the second has an operation that it knows may fail. Merged,
# a formula would refuse rows that the first filter removed. So formulas carry such an operation.
_MAY_FAIL = pl.lit([0]).list.get(0)


def expression(value: Column) -> pl.Expr:
    """A column's name, an expression or a number as an expression."""
    if isinstance(value, pl.Expr):
        return value
    return pl.col(value) if isinstance(value, str) else pl.lit(value, pl.Float64)


def optional(*names: str) -> pl.Expr:
    """Those of some columns that the table has. Unlike a pattern, it finds the keys of an `agg`."""
    return selectors.by_name(*names, require_all=False).as_expr()


def _struct(columns: Mapping[str, Column | None]) -> pl.Expr:
    """Columns under our names. None stands for the column of that name if the table has one."""
    absent = [key for key, value in columns.items() if value is None]
    fields = [expression(value).alias(key) for key, value in columns.items() if value is not None]
    return pl.struct(*fields, *([optional(*absent)] if absent else []))


def spread(first: pl.Expr) -> pl.Expr:
    """An expression's subject with a value for each row, if it is only a number."""
    return pl.repeat(first, pl.len()) if first.meta.is_literal(allow_aliasing=True) else first


def refuse_unequal(name: str, own: ArrayLike, others: ArrayLike) -> None:
    """Refuse a subject of another length than its columns. polars would spread a single value."""
    if np.any(np.not_equal(own, others)):
        fault = f"{name} does not have as many values as the columns that go with it"
        hint = "filter the table first, or filter every column alike"
        raise pl.exceptions.ShapeError(hinted(fault, hint))


def named(result: pl.Expr, first: pl.Expr, name: str) -> pl.Expr:
    """A result under its own name; those of several columns as `column_name`."""
    several = first.meta.has_multiple_outputs() and not first.meta.is_regex_projection()
    return result.name.suffix(f"_{name}") if several else result.alias(name)


def row_by_row(
    formula: Callable[[pl.DataFrame], pl.Series], columns: Mapping[str, Column]
) -> pl.Expr:
    """Floats from a formula of some columns, named and expanded as the first of them is."""

    def batch(inputs: Sequence[pl.Series]) -> pl.Series:
        given = dict(zip(columns, inputs, strict=False))
        lengths = {len(values) for values in given.values()} - {1}
        if len(lengths) > 1:
            raise pl.exceptions.ShapeError(f"the lengths of {', '.join(columns)} differ")
        height = min(lengths, default=1)
        table = pl.DataFrame(
            {k: v if len(v) == height else v.new_from_index(0, height) for k, v in given.items()}
        )
        with collect_warnings(), np.errstate(all="ignore"):
            return formula(table).alias(inputs[0].name)

    inputs = [*map(expression, columns.values()), _MAY_FAIL]
    return pl.map_batches(inputs, batch, pl.Float64, is_elementwise=True)


def all_rows(
    function: Callable[[pl.DataFrame], pl.Series],
    first: pl.Expr,
    name: str,
    **others: Column | None,
) -> pl.Expr:
    """Floats from a function of a whole table of `first`, as `name`, and its other columns."""

    def batch(inputs: Sequence[pl.Series]) -> pl.Series:
        own, rest = inputs
        refuse_unequal(name, len(own), len(rest))
        with collect_warnings(), np.errstate(all="ignore"):
            return function(rest.struct.unnest().with_columns(own.alias(name))).alias(own.name)

    return pl.map_batches([spread(first), _struct(others)], batch, pl.Float64)


def per_group(
    function: Callable[[pl.DataFrame], pl.Series],
    dtype: pl.DataType,
    first: pl.Expr,
    name: str,
    others: Mapping[str, Column | None],
) -> pl.Expr:
    """One value for each group, from one call of `function` for many groups.

    `function` gets the groups' rows: `first` as `name`, the other columns, and the group's
    number in `group`. It returns a value for each group that has rows, in order.
    """

    def batch(inputs: Sequence[pl.Series]) -> pl.Series:
        sizes, other_sizes = (lists.list.len().fill_null(0).to_numpy() for lists in inputs)
        refuse_unequal(name, sizes, other_sizes)
        filled = sizes > 0
        own, rest = (
            lists.alias(name).filter(filled).explode(empty_as_null=False) for lists in inputs
        )
        rows = rest.struct.unnest().with_columns(own, group=np.repeat(np.arange(len(sizes)), sizes))
        with collect_warnings(), np.errstate(all="ignore"):
            values = function(rows)
        if not filled.all():
            values = values.gather(pl.Series(np.cumsum(filled) - 1).set(pl.Series(~filled), None))
        return values.alias(inputs[0].name)

    inputs = [spread(first).implode(), _struct(others).implode()]
    return pl.map_batches(inputs, batch, dtype, is_elementwise=True)
