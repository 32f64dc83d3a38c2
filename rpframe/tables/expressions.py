"""Helpers for expressions: their other columns, and running a verb on all groups at once."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import polars as pl
from polars import selectors

from rpframe.tables.errors import doubts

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


def bundle(first: pl.Expr, name: str, **others: Column | None) -> pl.Expr:
    """A struct of an expression and its other columns, under our names.

    None stands for the column of that name if the table has one.
    """
    absent = [key for key, value in others.items() if value is None]
    fields = [expression(value).alias(key) for key, value in others.items() if value is not None]
    return pl.struct(first.alias(name), *fields, *([optional(*absent)] if absent else []))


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
        with doubts(), np.errstate(all="ignore"):
            return formula(table).alias(inputs[0].name)

    inputs = [*map(expression, columns.values()), _MAY_FAIL]
    return pl.map_batches(inputs, batch, pl.Float64, is_elementwise=True)


def per_group(
    rows: pl.Expr, function: Callable[[pl.DataFrame], pl.Series], dtype: pl.DataType
) -> pl.Expr:
    """One value for each group of a struct, from one call of `function` for many groups.

    `function` gets the groups' rows, numbered in a column `group`. It returns a value for
    each group that has rows, in order.
    """

    def batch(lists: pl.Series) -> pl.Series:
        sizes = lists.list.len().fill_null(0).to_numpy()
        filled = sizes > 0
        flat = lists.filter(filled).explode(empty_as_null=False).struct.unnest()
        with doubts(), np.errstate(all="ignore"):
            values = function(flat.with_columns(group=np.repeat(np.arange(len(sizes)), sizes)))
        if filled.all():
            return values
        return values.gather(pl.Series(np.cumsum(filled) - 1).set(pl.Series(~filled), None))

    return rows.implode().map_batches(batch, return_dtype=dtype, is_elementwise=True)


def named_like(result: pl.Expr, source: pl.Expr) -> pl.Expr:
    """Give a result the name of the column it came from, as polars does."""
    name = source.meta.output_name(raise_if_undetermined=False)
    return result if name is None else result.alias(name)
