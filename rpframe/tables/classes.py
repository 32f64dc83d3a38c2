"""Class tables as cubes of (stock, year, class), so years and ages are matched by value."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import polars as pl

from rpframe.numerics.arrays import Bools, Floats, Ints
from rpframe.tables.arguments import By
from rpframe.tables.columns import duplicate_error, integers, keys_of, locate, numbers
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.vocabulary import INDICES, Kind

# A stock may span this many cells however few rows it has.
_SPARSE_CELLS = 5_000_000


def is_class_table(table: pl.DataFrame) -> bool:
    """Whether a table has a row per age or length rather than a row per year."""
    columns = set(table.columns)
    summed = "potential" in columns or ("n" not in columns and not columns.isdisjoint(INDICES))
    return not summed and not columns.isdisjoint(("age", "length"))


def class_column(table: pl.DataFrame) -> str:
    """The column that names the classes: `age` unless there is only `length`."""
    return "length" if "length" in table.columns and "age" not in table.columns else "age"


class Classes:
    """A class table by stock. A table without `year` counts as one year."""

    def __init__(self, table: pl.DataFrame, by: By = None) -> None:
        if "index" in table.columns:
            fault = 'a class table cannot have a column "index": it names the index in results'
            raise SchemaError(hinted(fault, 'use .drop("index"), or rename it and pass by='))
        self.table = table
        self.columns = frozenset(table.columns)
        self.keys = keys_of(table, by)
        self.groups = Groups(table, self.keys)
        self.size = class_column(table)
        self.by_age = self.size == "age"
        self._checked: dict[str, Floats] = {}
        dated = "year" in self.columns
        self.year = integers(table, "year", self.keys) if dated else np.zeros(table.height, int)
        self.place = integers(table, "age", self.keys) if self.by_age else self._length_ranks()
        self.first_year, self.years = self._extent(self.year)
        self.first_place, self.places = self._extent(self.place)
        self._refuse_stray_labels()

    def __getitem__(self, name: str) -> Floats:
        return self.checked(name)

    def checked(self, name: str, kind: Kind | None = None) -> Floats:
        """A whole column, checked once."""
        if name not in self._checked:
            self._checked[name] = numbers(self.table, name, self.keys, kind)
        return self._checked[name]

    def cubes(self) -> Iterator["Cube"]:
        """Every stock, stacked with others that span as many years and classes."""
        shapes = self.years * (self.places.max(initial=0) + 1) + self.places
        for ids in self.groups.batches(shapes, lambda g: int(self.years[g] * self.places[g])):
            yield Cube(self, ids)

    def _extent(self, labels: Ints) -> tuple[Ints, Ints]:
        first = self.groups.reduce(np.minimum, labels)
        return first, self.groups.reduce(np.maximum, labels) - first + 1

    def _length_ranks(self) -> Ints:
        lengths = self["length"]
        if (missing := np.isnan(lengths)).any():
            where = locate(self.table, int(missing.argmax()), self.keys)
            raise DataError(f"length names the classes, but is missing (first: {where})")
        ranks = pl.DataFrame({"group": self.groups.ids, "length": lengths}).select(
            pl.col("length").rank("dense").over("group").cast(pl.Int64)
        )
        return ranks.to_series().to_numpy()

    def _refuse_stray_labels(self) -> None:
        cells = self.years.astype(float) * self.places
        if (stray := cells > np.maximum(_SPARSE_CELLS, 20 * self.groups.sizes)).any():
            group = int(stray.argmax())
            fault = (
                f"{self.groups.name(group)} spans {self.years[group]} years and "
                f"{self.places[group]} classes with only {self.groups.sizes[group]} rows"
            )
            raise DataError(hinted(fault, f"look for a mistyped year or {self.size}"))


class Cube:
    """Stocks of one shape. Indexing by a column's name gives (stock, year, class) floats.

    Years and ages run without gaps, and a cell that has no row is NaN.
    """

    def __init__(self, classes: Classes, ids: Ints) -> None:
        self.classes, self.ids = classes, ids
        self.shape = (len(ids), int(classes.years[ids[0]]), int(classes.places[ids[0]]))
        _, years, places = self.shape
        self.year: Ints = classes.first_year[ids, None] + np.arange(years)
        self.age: Ints = classes.first_place[ids, None] + np.arange(places)
        self.rows = classes.groups.rows_of(ids)
        self._cache: dict[str, Floats] = {}
        self.cells: Ints | slice = slice(None)
        self.present: Bools = np.ones(self.shape, bool)
        self.full = True
        year, place = classes.year[self.rows], classes.place[self.rows]
        if not (
            year.size == self.present.size
            and (year.reshape(self.shape) == self.year[:, :, None]).all()
            and (place.reshape(self.shape) == self.age[:, None, :]).all()
        ):
            self._scatter(year, place)

    def _scatter(self, year: Ints, place: Ints) -> None:
        classes = self.classes
        _, years, places = self.shape
        origin = (np.arange(len(self.ids)) * years - self.year[:, 0]) * places - self.age[:, 0]
        self.cells = np.repeat(origin, classes.groups.sizes[self.ids]) + year * places + place
        self.present[...] = False
        self.present.reshape(-1)[self.cells] = True
        filled = np.count_nonzero(self.present)
        if filled < year.size:
            grain = [name for name in ("year", classes.size) if name in classes.columns]
            raise duplicate_error(classes.table, classes.keys, grain)
        self.full = bool(filled == self.present.size)

    def __contains__(self, name: str) -> bool:
        return name in self.classes.columns

    def __getitem__(self, name: str) -> Floats:
        if name not in self._cache:
            values = self.classes[name][self.rows]
            if not isinstance(self.cells, slice):
                rows, values = values, np.full(self.present.size, np.nan)
                values[self.cells] = rows
            self._cache[name] = values.reshape(self.shape)
        return self._cache[name]

    def put(self, column: Floats, values: Floats) -> None:
        """Write a cube of values to their rows of a column."""
        column[self.rows] = np.broadcast_to(values, self.shape).reshape(-1)[self.cells]

    @cached_property
    def has_year(self) -> Bools:
        """(stock, year): whether the year has any row."""
        return self.present[..., 0] if self.full else np.logical_or.reduce(self.present, axis=2)

    @cached_property
    def inside(self) -> Bools:
        """The cells from each year's first class to its last."""
        if self.full:
            return self.present
        after_first = np.logical_or.accumulate(self.present, axis=2)
        return after_first & np.logical_or.accumulate(self.present[..., ::-1], axis=2)[..., ::-1]

    @cached_property
    def has_gap(self) -> Bools:
        """(stock, year): whether a class is absent from the middle of the year."""
        return np.logical_or.reduce(self.inside & ~self.present, axis=2)

    @cached_property
    def oldest(self) -> Bools:
        """The cell of each year's last class."""
        last = self.inside.copy()
        last[..., :-1] &= ~self.inside[..., 1:]
        return last

    @cached_property
    def plus(self) -> Bools:
        """The cells that are plus groups."""
        if "plus_group" not in self:
            return np.zeros(self.shape, bool)
        flagged = self["plus_group"] == 1
        plus = self.oldest & flagged
        if (stray := flagged.any(axis=2) & ~plus.any(axis=2)).any():
            warn(
                "stray plus group",
                f"plus_group is true below the oldest age, where it has no effect (first: "
                f"{self.where(stray)}); drop the rows above the plus group",
            )
        return plus

    def where(self, cells: Bools) -> str:
        """The first of some (stock, year) cells, in words."""
        stock, year = np.argwhere(cells)[0][:2]
        name = self.classes.groups.name(self.ids[stock])
        return f"{name}, year {self.year[stock, year]}" if "year" in self else name
