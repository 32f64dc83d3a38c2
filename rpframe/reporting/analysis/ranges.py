"""A quantity under each index, its change from the base index, and the range of both."""

from collections.abc import Iterable
from typing import NamedTuple

import polars as pl

from rpframe.tables.replicates import REPLICATES, centre, interval, over

# A variant is a repeat under another assumption.
_REPLICATE = (*REPLICATES, "variant")


class Estimate(NamedTuple):
    """A value and its range. Both ends equal the value where nothing is known to move it."""

    value: float
    low: float
    high: float


class Measure(NamedTuple):
    """By index: a quantity, and its relative `change` from the base's."""

    level: dict[str, Estimate]
    change: dict[str, Estimate]


def columns_in(table: pl.DataFrame, *keys: str) -> list[str]:
    """Those of the keys that the table has."""
    return [key for key in keys if key in table.columns]


def typical(table: pl.DataFrame, keys: Iterable[str], *columns: str) -> pl.DataFrame:
    """A row for each key: over the iterations, the median of numbers and the commonest word.

    A number that most iterations lack is null.
    """
    summary = [
        pl.when(2 * pl.col(name).count() > pl.len()).then(centre(table, name))
        for name in columns_in(table, *columns)
    ]
    keys = columns_in(table, *keys)
    return table.group_by(keys).agg(summary).sort(keys)


def measure(
    column: str,
    base: str,
    central: pl.DataFrame,
    *,
    draws: Iterable[pl.DataFrame] = (),
    variants: Iterable[pl.DataFrame] = (),
) -> Measure:
    """Summarise `column` of tables that have a row for each index and replicate.

    The value is the median of `central` over any iterations. The range covers the middle 90% of
    those and of each table of `draws`, and every `variant`, which is a repeat under another
    assumption. A change is taken within each replicate, so what the indices share cancels.
    """
    tables = [_with_change(rows, column, base) for rows in (central, *draws)]
    others = [_with_change(rows, column, base) for rows in variants]

    def estimates(name: str) -> dict[str, Estimate]:
        values = pl.col(name)
        ends = [
            rows.group_by("index").agg(end) for rows in tables for end in interval(values).values()
        ]
        ends += [typical(rows, ["index", "variant"], name).drop("variant") for rows in others]
        middle = typical(tables[0], ["index"], name).drop_nulls()
        bounds = pl.concat([middle, *ends]).group_by("index")
        found = middle.join(bounds.agg(low=values.min(), high=values.max()), on="index")
        return {index: Estimate(*numbers) for index, *numbers in found.sort("index").rows()}

    level, change = estimates("value"), estimates("change")
    return Measure(level, {k: v for k, v in change.items() if k != base})


def _with_change(table: pl.DataFrame, column: str, base: str) -> pl.DataFrame:
    value, keys = pl.col(column).cast(pl.Float64), columns_in(table, *_REPLICATE)
    rows = table.select("index", *keys, value=pl.when(value.is_finite()).then(value))
    reference = over(pl.col("value").filter(pl.col("index") == base).first(), keys)
    return rows.with_columns(change=pl.when(reference > 0).then(pl.col("value") / reference - 1))
