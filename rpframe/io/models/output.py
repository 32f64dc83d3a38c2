"""What all model readers share: from arrays by year and age to a checked class table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import polars as pl

from rpframe.io.models.guard import UNKNOWN, Stated, mismatches
from rpframe.io.names import age_of, year_of
from rpframe.io.options import MAX_AGE, MAX_CELLS, MAX_YEAR, MAX_YEARS, within
from rpframe.io.r.values import RValue
from rpframe.io.source import Source
from rpframe.io.tabular.cells import Cells, parse_all
from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.tables.assessment import Assessment
from rpframe.tables.columns import floats, locate
from rpframe.tables.errors import DataError, hinted, warn
from rpframe.tables.published import PUBLISHED

SEXES = ("female", "male")


@dataclass
class Output:
    """One stock as a model gives it.

    Each of `columns` is a number, or an array by age, by year and age, or by sex, year and age.
    """

    model: str
    years: Sequence[int]
    ages: Sequence[int]
    columns: dict[str, Floats | float]
    # The model's own spawning series, by year.
    published: Floats
    plus_group: bool | None = True
    fbar: Sequence[float] = ()
    # Of `n`, `weight` and `potential`, where the file or the format says.
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # What the user must be warned of, besides any difference from the published series.
    cautions: list[str] = field(default_factory=list)
    # The likely cause, should the published series differ from the table's sum.
    cause: str = UNKNOWN
    # The file's other series, which the table must give back too.
    stated: list[Stated] = field(default_factory=list)
    # By year, where the file tells: whether the fish at the youngest age were estimated.
    recruits_estimated: Bools | Sequence[bool] | None = None
    # What it concluded. Its `program` and `ages` default to this one's.
    assessment: Assessment | None = None

    def table(self, source: Source) -> pl.DataFrame:
        """The class table, with a warning if it does not give the file's own series back."""
        table = self._values(source)
        if self.plus_group is not None:
            oldest = pl.col("age") == pl.col("age").max().over("year")
            table = table.with_columns(plus_group=oldest & self.plus_group)
        if len(self.fbar) == 2 and np.isfinite(self.fbar).all():
            low, high = (pl.lit(int(np.clip(age, 0, MAX_AGE)), pl.Int64) for age in self.fbar)
            table = table.with_columns(fbar_min=low, fbar_max=high)
        published = floats(PUBLISHED, padded(self.published.ravel(), len(self.years)))
        table = table.with_columns(published.gather(table["year"] - self.years[0]))
        record = self.assessment or Assessment()
        ages = record.ages or (self.ages[0], self.ages[-1])
        record = replace(record, program=record.program or self.model, ages=ages)
        notes = [f"Read from {self.model}.", *self.notes]
        cautions, remarks = mismatches(table, self.years, self.stated, self.cause, record.f)
        for caution in (*cautions, *self.cautions):
            warn(f"{caution} {source.name}", f"{source.name}: {caution}")
        notes += [f"{text[0].upper()}{text[1:]}." for text in (*remarks, *cautions, *self.cautions)]
        units = {f"{name}_unit": pl.lit(unit) for name, unit in self.units.items() if unit}
        table = table.with_columns(**units, source_notes=pl.lit("\n".join(notes)))
        if (
            self.recruits_estimated is not None
            and "recruits_estimated" not in source.options.ignore
        ):
            flags = padded(np.asarray(self.recruits_estimated, float), len(self.years))
            estimated = floats("recruits_estimated", flags).cast(pl.Boolean)
            table = table.with_columns(estimated.gather(table["year"] - self.years[0]))
        return table.with_columns(record.column())

    def _values(self, source: Source) -> pl.DataFrame:
        _check_axis(source.name, "year", self.years, MAX_YEAR)
        _check_axis(source.name, "age", self.ages, MAX_AGE)
        within(source.name, "years", len(self.years), MAX_YEARS)
        shape = (2 if np.ndim(self.columns["n"]) == 3 else 1, len(self.years), len(self.ages))
        within(source.name, "cells", math.prod(shape) * len(self.columns), MAX_CELLS)
        sex, year, age = np.indices(shape).reshape(3, -1)
        table = pl.DataFrame({"year": year + self.years[0], "age": age + self.ages[0]})
        if shape[0] == 2:
            table = table.with_columns(sex=pl.Series(SEXES).gather(sex))
        columns = self.columns.copy()
        if "spawning_output" not in columns:
            columns["spawning_output"] = times(columns["maturity"], columns["weight"])
        cells = []
        for name, given in columns.items():
            values = np.broadcast_to(given, shape).flatten()
            if name == "n" and np.isnan(values).all():
                raise DataError(f"{source.name} has no numbers at age; did the model converge?")
            if name not in source.options.ignore and not np.isnan(values).all():
                place = partial(_place, f"{source.name}, {name}", table)
                cells.append(Cells(floats(name, values), place, name))
        table = table.with_columns(parse_all(cells, source.options)[0])
        if "n" not in table.columns:
            return table
        # Where the plus group was younger in some years, the older ages do not exist.
        oldest = pl.col("age").filter(pl.col("n").is_not_null()).max().over("year")
        return table.filter(pl.col("age") <= oldest)


def _check_axis(name: str, what: str, labels: Sequence[int], limit: int) -> None:
    steady = len(labels) and list(labels) == list(range(labels[0], labels[0] + len(labels)))
    if not steady or labels[0] < 0 or labels[-1] > limit:
        fault = f"{name}: the {what}s do not rise by one within the limit of 0 to {limit}"
        raise DataError(f"{fault} (they start {[*labels[:5]]})")


def _place(name: str, table: pl.DataFrame, row: int) -> str:
    return f"{name}, {locate(table, row)}"


def needed(source: Source, path: str) -> RValue:
    """A part of an R list without which there is no table."""
    if not (value := source.value[path]):
        assert source.format
        fault = f"{source.name} is {source.format.name}, but lacks {path}"
        raise DataError(hinted(fault, "give the whole object, as the model made it"))
    return value


def axes_of(
    source: Source, path: str, first_year: float = math.nan, first_age: float = math.nan
) -> tuple[list[int], list[int]]:
    """The years down and the ages across a matrix: by its labels, or counted from the first."""
    matrix = needed(source, path)
    down, across = matrix.axes or ([], [])
    if (not down and math.isnan(first_year)) or (not across and math.isnan(first_age)):
        raise DataError(f"{source.name}: {path} does not say which years and ages it holds")
    rows, columns = matrix.array.shape
    years = [year_of(label) or -1 for label in down] or [int(first_year) + k for k in range(rows)]
    return years, ages_in(across) or [int(first_age) + k for k in range(columns)]


def ages_in(labels: Sequence[str]) -> list[int]:
    """The ages that labels such as `6+` stand for; -1 for any that is no age."""
    ages = ((age_of(label) or (None,))[0] for label in labels)
    return [-1 if age is None else age for age in ages]


def padded(values: Floats, years: int) -> Floats:
    """An array with years down, cut to so many years or filled up with missing ones."""
    missing = np.full((max(years - len(values), 0), *values.shape[1:]), np.nan)
    return np.concatenate([values[:years], missing])


def times(first: Floats | float, second: Floats | float) -> Floats:
    """A product in which nothing times a missing value is nothing."""
    return np.where(np.equal(first, 0) | np.equal(second, 0), 0.0, np.multiply(first, second))


def ratio(above: Floats, below: Floats, otherwise: Floats | float = np.nan) -> Floats:
    """A quotient, or `otherwise` where the divisor is 0."""
    return np.where(below == 0, otherwise, above / below)


def weighted(values: Floats, weights: Floats, axis: int) -> Floats:
    """A weighted mean along an axis; the plain mean where all weights are 0."""
    values, weights = np.broadcast_arrays(values, weights)
    return ratio(times(values, weights).sum(axis), weights.sum(axis), values.mean(axis))


def caught(landed: Floats, landings: Floats, discards: Floats) -> dict[str, Floats | float]:
    """The catch's columns, from the landed share of its numbers and the weights of its parts.

    Yield is the whole catch; `yields="landings"` makes it the landed part.
    """
    weight = times(landed, landings) + times(1 - landed, discards)
    return {"catch_weight": weight, "landed_fraction": landed, "landings_weight": landings}
