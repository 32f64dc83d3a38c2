"""Class tables as cubes of (stock, year, class), so years and ages are matched by value."""

import copy
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rpframe.numerics.core.arrays import Bools, Floats, Ints, any_over
from rpframe.numerics.core.caching import cached_property
from rpframe.tables.arguments import By
from rpframe.tables.columns import duplicate_error, integers, keys_of, locate, numbers
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.two_sexes import female, with_both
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
    """A class table by stock. A table without `year` counts as one year.

    With `sexes`, a stock may have a row for each `sex`. A row that is labelled female or male
    then has a `sex_ratio` of 1 or 0, whatever the table says, even if the sexes are kept apart.
    """

    def __init__(self, table: pl.DataFrame, by: By = None, *, sexes: bool = False) -> None:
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
        self.sexes: Ints = np.ones(self.groups.count, int)
        if sexes and "sex" in self.columns:
            self._divide_by_sex()

    def __getitem__(self, name: str) -> Floats:
        return self.checked(name)

    def checked(self, name: str, kind: Kind | None = None) -> Floats:
        """A whole column, checked once."""
        if name not in self._checked:
            self._checked[name] = numbers(self.table, name, self.keys, kind)
        return self._checked[name]

    def cubes(self, chunks: int = 1) -> Iterator["Cube"]:
        """Every stock, stacked with others of its shape, in cubes of so many chunks of cells."""
        shapes = self.years * (self.places.max(initial=0) + 1) + self.places
        cells = self.years * self.places * self.sexes // chunks
        for ids in self.groups.batches(2 * shapes + self.sexes, lambda group: int(cells[group])):
            yield Cube(self, ids)

    def _divide_by_sex(self) -> None:
        females = female(self.table)
        self.sexes += with_both(self.table, self.groups, females)
        divided = self.sexes[self.groups.ids] == 2
        self.male: Bools = divided & (females == 0)
        if "sex_ratio" in self.columns:
            given = self["sex_ratio"]
            if (other := np.abs(given - females) > 0).any():
                warn(
                    "sex ratio",
                    "sex_ratio is not used in rows that have a sex: females count in full and "
                    f"males not at all (first: {locate(self.table, int(other.argmax()), self.keys)}"
                    '); use .drop("sex_ratio"), or .drop("sex") if the rows hold both sexes',
                )
            females = np.where(np.isnan(females), given, females)
        self._checked["sex_ratio"] = females
        self.columns |= {"sex_ratio"}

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
            raise self.groups.refusal(stray, fault, f"look for a mistyped year or {self.size}")


class Cube:
    """Stocks of one shape. Indexing by a column's name gives (stock, year, class) floats.

    Years and ages run without gaps, and a cell that has no row is NaN. With two sexes the classes
    are the females' `ages` and then the same ages of the males.
    """

    def __init__(self, classes: Classes, ids: Ints) -> None:
        self.classes, self.ids = classes, ids
        self.sexes, self.ages = int(classes.sexes[ids[0]]), int(classes.places[ids[0]])
        self.shape = (len(ids), int(classes.years[ids[0]]), self.sexes * self.ages)
        self.year: Ints = classes.first_year[ids, None] + np.arange(self.shape[1])
        self.age: Ints = self.for_both(classes.first_place[ids, None] + np.arange(self.ages))
        self.rows = classes.groups.rows_of(ids)
        self._cache: dict[str, Floats] = {}
        self._zeros: dict[str, bool] = {}
        self._whole: tuple[Cube, Ints] | None = None
        self._filled: tuple[Ints, Ints] | None = None
        self.cells: Ints | slice = slice(None)
        self.has_row: Bools = np.ones(self.shape, bool)
        self.full = True
        year, place = self._own(classes.year), self._own(classes.place)
        if not (
            self.sexes == 1
            and year.size == self.has_row.size
            and (year.reshape(self.shape) == self.year[:, :, None]).all()
            and (place.reshape(self.shape) == self.age[:, None, :]).all()
        ):
            self._scatter(year, place)

    def _own(self, column: NDArray[Any]) -> NDArray[Any]:
        """A whole column's values in these stocks' rows."""
        return column[self.rows] if isinstance(self.rows, slice) else column.take(self.rows)

    def _scatter(self, year: Ints, place: Ints) -> None:
        classes = self.classes
        _, years, places = self.shape
        origin = (np.arange(len(self.ids)) * years - self.year[:, 0]) * places - self.age[:, 0]
        self.cells = np.repeat(origin, classes.groups.sizes[self.ids]) + year * places + place
        grain = [name for name in ("year", classes.size) if name in classes.columns]
        if self.sexes == 2:
            self.cells += self.ages * classes.male[self.rows]
            grain.append("sex")
        self.has_row[...] = False
        self.has_row.reshape(-1)[self.cells] = True
        if np.count_nonzero(self.has_row) < year.size:
            raise duplicate_error(classes.table, classes.keys, grain)
        if self.sexes == 2:
            self._match_sexes()
        self.full = bool(self.has_row.all())

    def _match_sexes(self) -> None:
        """Give each sex the classes that only the other has.

        Past its own plus group they are empty and like that group. Missing lengths are empty too,
        and any other missing age is unknown.
        """
        own = self.by_sex(self.has_row)
        self.has_row = self.for_both(any_over(own, 2))
        lacking = self.has_row & ~own.reshape(self.shape)
        if not lacking.any():
            return
        cell = np.arange(own.size).reshape(own.shape)
        last = np.where(own, cell, 0).max(axis=3, keepdims=True)
        copied, empty = cell.reshape(self.shape), lacking
        if self.classes.by_age:
            flags = self["plus_group"] if "plus_group" in self else np.zeros(self.shape)
            beyond = (cell > last) & (flags.ravel()[last] == 1) & own.any(axis=3, keepdims=True)
            copied, empty = np.where(beyond, last, cell), lacking & beyond.reshape(self.shape)
        self._filled = np.flatnonzero(empty), copied.ravel()[empty.ravel()]
        self._cache.clear()
        if (unknown := lacking & ~empty).any():
            warn(
                "one sex",
                f"only one sex has a row for some ages (first: {self.where(unknown)}), so the "
                "other's values are missing; add the rows, with n = 0 for no fish",
            )

    def __contains__(self, name: str) -> bool:
        return name in self.classes.columns

    def __getitem__(self, name: str) -> Floats:
        if name not in self._cache:
            self._cache[name] = self._laid_out(name)
        return self._cache[name]

    def _laid_out(self, name: str) -> Floats:
        if self._whole is not None:
            return self._whole[0][name][self._whole[1]]
        values = self._own(self.classes[name])
        if not isinstance(self.cells, slice):
            rows, values = values, np.full(self.has_row.size, np.nan)
            values[self.cells] = rows
        if self._filled is not None:
            values[self._filled[0]] = 0 if name == "n" else values[self._filled[1]]
        return values.reshape(self.shape)

    def has_zeros(self, name: str) -> bool:
        """Whether the cube has a column, with a 0 somewhere in it."""
        if name not in self._zeros:
            self._zeros[name] = name in self and not self[name].all()
        return self._zeros[name]

    def take(self, stocks: Ints) -> Self:
        """Some of the stocks, which may repeat. The result can be read but not `put`."""
        if np.array_equal(stocks, np.arange(len(self.ids))):
            return self
        part = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and name not in ("rows", "cells"):
                setattr(part, name, value[stocks])
        part.shape, part._cache, part._whole = (len(stocks), *self.shape[1:]), {}, (self, stocks)
        part._zeros = {}
        return part

    def put(self, column: Floats, values: Floats) -> None:
        """Write a cube of values to their rows of a column."""
        column[self.rows] = np.broadcast_to(values, self.shape).reshape(-1)[self.cells]

    def by_sex(self, values: NDArray[Any]) -> NDArray[Any]:
        """Values by (..., class) as (..., sex, age)."""
        return values.reshape(*values.shape[:-1], self.sexes, values.shape[-1] // self.sexes)

    def for_both(self, values: NDArray[Any]) -> NDArray[Any]:
        """Values by (..., age) as (..., class), the same for each sex."""
        return values if self.sexes == 1 else np.tile(values, self.sexes)

    @cached_property
    def has_year(self) -> Bools:
        """(stock, year): whether the year has any row."""
        return self.has_row[..., 0] if self.full else np.logical_or.reduce(self.has_row, axis=2)

    @cached_property
    def inside(self) -> Bools:
        """The cells from each year's first class to its last."""
        if self.full:
            return self.has_row
        present = self.has_row[..., : self.ages]
        before_last = np.logical_or.accumulate(present[..., ::-1], axis=2)[..., ::-1]
        return self.for_both(np.logical_or.accumulate(present, axis=2) & before_last)

    @cached_property
    def has_gap(self) -> Bools:
        """(stock, year): whether a class is absent from the middle of the year."""
        return np.logical_or.reduce(self.inside & ~self.has_row, axis=2)

    @cached_property
    def oldest(self) -> Bools:
        """The cell of each year's last class."""
        last = self.inside[..., : self.ages].copy()
        last[..., :-1] &= ~self.inside[..., 1 : self.ages]
        return self.for_both(last)

    @cached_property
    def plus(self) -> Bools:
        """The cells that are plus groups. If one sex has one, so has the other."""
        if "plus_group" not in self:
            return np.zeros(self.shape, bool)
        flagged = self["plus_group"] == 1
        if self.sexes == 2:
            flagged = self.for_both(any_over(self.by_sex(flagged), 2))
        plus = self.oldest & flagged
        if self.full and plus[..., -1].all():
            return plus
        if (stray := flagged.any(axis=2) & ~plus.any(axis=2)).any():
            warn(
                "stray plus group",
                f"plus_group is true below the oldest age, where it has no effect (first: "
                f"{self.where(stray)}); drop the rows above the plus group",
            )
        return plus

    def name(self, stocks: Bools) -> str:
        """The first of some stocks, in words."""
        return self.classes.groups.name(self.ids[stocks.argmax()])

    def refusal(self, stocks: Bools, fault: str, hint: str | None = None) -> DataError:
        """The error for some stocks, with how to go on without them."""
        groups = self.classes.groups
        return groups.refusal(np.isin(np.arange(groups.count), self.ids[stocks]), fault, hint)

    def where(self, cells: Bools) -> str:
        """The first of some (stock, year) cells, in words."""
        stock, year = np.argwhere(cells)[0][:2]
        name = self.classes.groups.name(self.ids[stock])
        return f"{name}, year {self.year[stock, year]}" if "year" in self else name
