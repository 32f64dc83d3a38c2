"""Give a class table the key `iter`, and each stock its own random numbers for it."""

import zlib

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats, Ints
from rpframe.tables.arguments import whole
from rpframe.tables.errors import DataError, hinted
from rpframe.tables.groups import Groups

MOST_ITERATIONS, MOST_ROWS = 100_000, 50_000_000


def repeated(table: pl.DataFrame, labels: pl.Series, argument: str) -> pl.DataFrame:
    """The table once for each label, in a new last column."""
    if (rows := table.height * len(labels)) > MOST_ROWS:
        fault = f"{argument} would make {rows:,} rows, and the limit is {MOST_ROWS:,}"
        raise ValueError(hinted(fault, "ask for fewer, or take fewer stocks or years at a time"))
    copies = table.select(pl.all().gather(np.tile(np.arange(table.height), len(labels))))
    return copies.with_columns(labels.gather(np.repeat(np.arange(len(labels)), table.height)))


class Iterations:
    """A table in so many iterations. One that has `iter` keeps its own, and each gets one draw.

    Attributes
    ----------
    table
        The table with `iter`.
    row, draw
        For each of its rows, the row that it came from and its draw, both counted from 0.
    """

    def __init__(self, table: pl.DataFrame, draws: int) -> None:
        self.count = whole("draws", draws, 1, MOST_ITERATIONS)
        self.row: Ints = np.arange(table.height)
        if "iter" in table.columns:
            self.table, self.draw = table, self._places(table)
        else:
            self.table = repeated(table, pl.Series("iter", range(1, self.count + 1)), "draws")
            self.draw, self.row = np.divmod(np.arange(self.table.height), max(table.height, 1))

    def _places(self, table: pl.DataFrame) -> Ints:
        stock = ["stock"] if "stock" in table.columns else []
        runs = Groups(table, [*stock, "iter"])
        stocks = Groups(runs.labels, stock)
        if (wrong := stocks.sizes != self.count).any():
            found = stocks.sizes[wrong][0]
            fault = f"draws is {self.count}, but {stocks.some(wrong)} has {found} values of iter"
            hint = f'each iteration gets one draw, so pass draws={found}, or use .drop("iter")'
            raise DataError(hinted(fault, hint))
        return (np.arange(runs.count) - stocks.starts[stocks.ids])[runs.ids]


def deviates(seed: list[int], purpose: str, draws: int, size: int) -> Floats:
    """Standard normals, (draws, size). One seed gives each purpose independent ones."""
    random = np.random.default_rng([*seed, zlib.crc32(purpose.encode())])
    return random.standard_normal((draws, size))
