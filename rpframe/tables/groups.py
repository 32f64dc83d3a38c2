"""The bridge from groups of rows to arrays.

Groups of equal size are stacked into dense blocks of bounded size, so the numerics see no
padding, and a group's result cannot depend on its neighbours.
"""

import copy
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rpframe.numerics.core.arrays import CHUNK, Bools, Floats, Ints
from rpframe.numerics.core.caching import cached_property
from rpframe.tables.arguments import whole
from rpframe.tables.columns import label, numbers, refusal
from rpframe.tables.errors import DataError
from rpframe.tables.execution import progress
from rpframe.tables.numbering import runs_of
from rpframe.tables.vocabulary import ANALYSIS_KEYS

_EXTREMES = (np.minimum, np.maximum, np.fmin, np.fmax)


class Block(NamedTuple):
    """Groups of one size: their ids, and the table rows that they hold, group by group."""

    ids: Ints
    rows: Ints | slice
    size: int

    def take(self, column: NDArray[Any]) -> NDArray[Any]:
        """A column's values as (groups, size)."""
        return column[self.rows].reshape(len(self.ids), self.size)

    def put(self, column: NDArray[Any], values: NDArray[Any]) -> None:
        """Write (groups, size) values to their rows of a column."""
        column[self.rows] = values.ravel()


class Groups:
    """A table's rows by key. Groups are numbered in the sorted order of their keys.

    Attributes
    ----------
    keys, labels
        The key columns' names, and their values with a row per group.
    order
        Row numbers that bring each group's rows together; None if they already are.
    starts, sizes
        Where in that order each group begins, and how many rows it has.
    """

    starts: Ints
    sizes: Ints

    def __init__(self, table: pl.DataFrame, keys: Sequence[str]) -> None:
        self.keys = list(keys)
        self.height = table.height
        heads, self._run_ids, self.labels = runs_of(table, self.keys)
        self.order: Ints | None = None
        self._run_sizes: Ints | None
        if heads is not None and len(heads) == 1:
            # One stock at the prompt should not pay for the counting that many need.
            self.count, self.starts = 1, heads
            self.sizes = self._run_sizes = np.array([self.height])
            return
        self.count = int(self._run_ids.max(initial=-1)) + 1
        self._run_sizes = None if heads is None else np.append(heads[1:], self.height) - heads
        self.sizes = np.bincount(self._run_ids, self._run_sizes).astype(np.int64)
        self.starts = self.sizes.cumsum() - self.sizes
        if heads is not None and len(heads) == self.count:
            self.starts[self._run_ids] = heads
        else:
            narrow = self.ids.astype(np.uint16) if self.count <= 2**16 else self.ids
            self.order = np.argsort(narrow, kind="stable")

    @cached_property
    def ids(self) -> NDArray[np.uint32]:
        """The group of each row of the table."""
        ids = self._run_ids.astype(np.uint32)
        return ids if self._run_sizes is None else ids.repeat(self._run_sizes)

    def arranged(self, column: NDArray[Any]) -> NDArray[Any]:
        """A column's values with each group's together."""
        return column if self.order is None else column[self.order]

    def rows(self, group: int) -> Ints:
        """One group's row numbers."""
        places = np.arange(self.starts[group], self.starts[group] + self.sizes[group])
        return places if self.order is None else self.order[places]

    def rows_of(self, ids: Ints) -> Ints | slice:
        """Several groups' row numbers, one group after another."""
        if len(ids) == 1 and self.order is None:
            start = int(self.starts[ids[0]])
            return slice(start, start + int(self.sizes[ids[0]]))
        starts, sizes = self.starts[ids], self.sizes[ids]
        ends = starts + sizes
        places: Ints | slice = slice(starts[0], ends[-1])
        if len(ids) > 1 and (starts[1:] != ends[:-1]).any():
            places = np.repeat(ends - np.cumsum(sizes), sizes) + np.arange(sizes.sum())
        return places if self.order is None else self.order[places]

    @property
    def firsts(self) -> Ints:
        """The first row of each group. No group may be empty."""
        return self.starts if self.order is None else self.order[self.starts]

    def reduce(self, operation: np.ufunc, column: NDArray[Any]) -> NDArray[Any]:
        """Each group's minimum, maximum or sum of a column. No group may be empty."""
        if self._run_sizes is None and operation in _EXTREMES and self.sizes.sum() == self.height:
            # Shuffled rows are read faster where they lie than group by group.
            extremes = column[self.firsts].astype(
                np.int64 if column.dtype == bool else column.dtype
            )
            operation.at(extremes, self._run_ids, column)
            return extremes
        by_place = self.starts.argsort()
        result = np.empty(self.count, np.int64 if column.dtype == bool else column.dtype)
        if self.count:
            values = self.arranged(column)
            result[by_place] = operation.reduceat(values, self.starts[by_place], dtype=result.dtype)
        return result

    def extent(self, column: Floats) -> tuple[Floats, Floats]:
        """Each group's smallest and largest value, passing over missing ones."""
        return self.reduce(np.fmin, column), self.reduce(np.fmax, column)

    def constant(self, table: pl.DataFrame, name: str) -> Floats:
        """The one value that a column has in each group, passing over missing ones."""
        low, high = self.extent(numbers(table, name, self.keys))
        if (varies := low < high).any():
            first = int(varies.argmax())
            raise self.refusal(
                varies,
                f'"{name}" must have one value per group, but in {self.name(first)} '
                f"it runs from {low[first]:g} to {high[first]:g}",
            )
        return low

    def where(self, keep: Bools) -> Self:
        """The same groups with only the rows where `keep` holds; some may be empty."""
        if keep.all():
            return self
        kept = self.arranged(keep)
        before = np.concatenate([[0], np.cumsum(kept)])
        subset = copy.copy(self)
        subset.order = np.flatnonzero(kept) if self.order is None else self.order[kept]
        subset.starts = before[self.starts]
        subset.sizes = before[self.starts + self.sizes] - subset.starts
        return subset

    def rising(self, column: NDArray[Any]) -> bool:
        """Whether a column strictly rises within every group. No group may be empty."""
        values = self.arranged(column)
        rises = np.ones(len(values), bool)
        np.greater(values[1:], values[:-1], out=rises[1:])
        rises[self.starts] = True
        return bool(rises.all())

    def sorted_by(self, *columns: NDArray[Any]) -> Self:
        """The same groups with their rows in the order of these columns."""
        if self.rising(columns[0]):
            return self
        result = copy.copy(self)
        order = np.arange(self.height) if self.order is None else self.order.copy()
        for block in self.blocks():
            within = np.lexsort([block.take(column) for column in reversed(columns)], axis=1)
            first = self.starts[block.ids, None]
            order[first + np.arange(block.size)] = order[first + within]
        result.order = order
        return result

    def batches(self, shapes: Ints, cells: Callable[[int], int]) -> Iterator[Ints]:
        """Ids of groups with equal `shapes`, in batches of about CHUNK `cells(id)` in all."""
        if self.count == 1:
            return iter([np.zeros(1, np.int64)])
        by_shape = np.lexsort([self.starts, shapes])
        batches = []
        for alike in np.split(by_shape, np.flatnonzero(np.diff(shapes[by_shape])) + 1):
            if alike.size:
                step = max(1, CHUNK // max(1, cells(int(alike[0]))))
                batches += [alike[start : start + step] for start in range(0, alike.size, step)]
        return progress(batches, len(batches))

    def blocks(self, cells: Callable[[int], int] = int) -> Iterator[Block]:
        """Every group that has rows, in blocks. `cells(size)` is one group's working memory."""
        for ids in self.batches(self.sizes, lambda group: cells(int(self.sizes[group]))):
            if size := int(self.sizes[ids[0]]):
                yield Block(ids, self.rows_of(ids), size)

    def each(self) -> Iterator[int]:
        """Every group's id, for work that is too large or too uneven to stack."""
        return progress(range(self.count), self.count)

    def name(self, group: int) -> str:
        """A group in words, for a message."""
        parts = [label(key, self.labels[key][int(group)]) for key in self.keys]
        return ", ".join(parts) or "the table"

    def some(self, chosen: Bools) -> str:
        """Some groups in words: the first, and how many more."""
        more = int(chosen.sum()) - 1
        return self.name(int(chosen.argmax())) + (f" (and {more} more)" if more else "")

    def refusal(self, chosen: Bools, fault: str, hint: str | None = None) -> DataError:
        """The error for some groups, with how to go on without their stocks."""
        return refusal(self.labels, chosen, fault, hint)

    def seed(self, seed: int, group: int) -> list[int]:
        """A group's entropy: the seed, and the keys that say which population it is.

        Indices, models and scenarios meet the same random numbers, so their differences are
        not noise, while stocks and iterations are independent.
        """
        keys = [key for key in self.keys if key not in ("scenario", *ANALYSIS_KEYS)]
        values = (str(self.labels[key][int(group)]).removesuffix(".0") for key in keys)
        return [seed, *(zlib.crc32(value.encode()) for value in values)]


def entropy(seed: int | None) -> int:
    """The user's seed, checked, or a fresh one."""
    return whole("seed", np.random.SeedSequence().entropy if seed is None else seed)
