"""Helpers for expressions: their other columns, and running a verb on all groups at once."""

import re
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import polars as pl

from rpframe.tables.errors import doubts

Column: TypeAlias = str | float | pl.Expr


def expression(value: Column) -> pl.Expr:
    """A column's name, an expression or a number as an expression."""
    if isinstance(value, pl.Expr):
        return value
    return pl.col(value) if isinstance(value, str) else pl.lit(value, pl.Float64)


def bundle(first: pl.Expr, name: str, **others: Column | None) -> pl.Expr:
    """A struct of an expression and its other columns, under our names.

    None stands for the column of that name if the table has one.
    """
    optional = [re.escape(key) for key, value in others.items() if value is None]
    fields = [expression(value).alias(key) for key, value in others.items() if value is not None]
    found = [pl.col(f"^({'|'.join(optional)})$")] if optional else []
    return pl.struct(first.alias(name), *fields, *found)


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
