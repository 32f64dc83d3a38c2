"""One value for a stock that has iterations."""

from collections.abc import Iterable

import polars as pl

from rpframe.tables.replicates import centre


def columns_in(table: pl.DataFrame, *keys: str) -> list[str]:
    """Those of the keys that the table has."""
    return [key for key in keys if key in table.columns]


def typical(table: pl.DataFrame, keys: Iterable[str], *columns: str) -> pl.DataFrame:
    """A row for each key: over the iterations, the median of numbers and the commonest word.

    A number that most iterations lack is null.
    """
    keys, names = columns_in(table, *keys), columns_in(table, *columns)
    summary = [pl.when(2 * pl.col(k).count() > pl.len()).then(centre(table, k)) for k in names]
    return table.group_by(keys).agg(summary).sort(keys)
