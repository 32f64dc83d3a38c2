"""Choose years, and average a cube's columns over them."""

from collections.abc import Sequence
from functools import reduce
from typing import Literal, TypeAlias

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, Ints, any_over, last_true, mean_known
from rpframe.potential.definitions import Mapped, factor, needed, output
from rpframe.potential.last_year import observed_years
from rpframe.potential.placeholders import with_placeholders_filled, without_placeholders
from rpframe.tables.arguments import whole
from rpframe.tables.assessment import Assessment
from rpframe.tables.classes import Cube
from rpframe.tables.errors import warn

Years: TypeAlias = int | tuple[int, int] | Literal["all", "table"]
# The years that are averaged where an assessment names none, as is usual in ICES.
USUAL_YEARS = 3


def check_years(years: Years, argument: str = "years") -> None:
    """Refuse anything but a count, a pair (first, last), "all" or "table"."""
    if isinstance(years, str) or (isinstance(years, Sequence) and len(years) != 2):
        if years not in ("all", "table"):
            kinds = 'a count, (first, last) or "all", or else "table"'
            raise ValueError(f"{argument} must be {kinds}, not {years!r}")
    elif isinstance(years, Sequence):
        first, last = (whole(argument, year, -(10**9)) for year in years)
        if first > last:
            raise ValueError(f"{argument} must be (first, last), but {first} is after {last}")
    else:
        whole(argument, years, 1)


def own_years(years: Years, record: Assessment) -> Years:
    """One stock's years, with `"table"` replaced by its assessment's benchmark years."""
    return (record.years or USUAL_YEARS) if years == "table" else years


class Period:
    """The years of a cube that `years` asks for, and the ages that they cover.

    If the plus group has moved, only years with the latest one's ages are comparable. With
    `until`, each stock's table is taken to end in that year, and a short period is no surprise.
    """

    def __init__(self, cube: Cube, years: Years, until: Ints | None = None) -> None:
        assert years != "table", "own_years gives each stock its own"
        self.cube, self.years, self._quiet = cube, years, until is not None
        self._count = 0 if isinstance(years, str | Sequence) else int(years)
        asked = observed_years(cube)
        if until is not None:
            asked = asked & (cube.year <= until[:, None])
        if isinstance(years, Sequence) and not isinstance(years, str):
            asked = asked & (cube.year >= years[0]) & (cube.year <= years[1])
            _check_range(cube, asked, years)
        self._asked = asked
        self.last_year = self._latest(asked)
        # An unfinished last year, with numbers but no mortality, says nothing of the ages.
        finished = asked
        for unknown in (np.isnan(cube[name]) for name in ("m", "f") if name in cube):
            if unknown.any():
                finished = finished & ~(cube.has_row & unknown).any(axis=2)
        candidates = np.where(finished.any(axis=1, keepdims=True), finished, asked)
        last = asked.shape[1] - 1 - np.argmax(candidates[:, ::-1], axis=1)
        stocks = np.arange(len(last))
        self.says_plus: Bools = np.zeros(len(last), bool)
        if "plus_group" in cube:
            flags = np.where(cube.oldest[stocks, last], cube["plus_group"][stocks, last], np.nan)
            self.says_plus = ~np.isnan(np.fmax.reduce(flags, axis=1))
        self.plus: Bools = cube.plus[stocks, last]
        closed, reversed_plus = self.plus.any(axis=1, keepdims=True), self.plus[:, ::-1]
        up_to_plus = np.logical_or.accumulate(reversed_plus[:, : cube.ages], axis=1)[:, ::-1]
        # Whether each class is part of the life history, (stock, class).
        self.alive: Bools = ~closed | cube.for_both(up_to_plus)
        self.within: Bools = asked
        if not cube.full:
            same_end = (cube.oldest == self.plus[:, None]).all(axis=2)
            open_ended = ~cube.plus[..., : cube.ages - 1].any(axis=2)
            self.within = asked & np.where(closed, same_end, open_ended)

    def chosen(self, known: Bools) -> Bools:
        """(stock, year): the years to average, given the cells that have every value needed.

        A count takes the last complete years. A pair or "all" takes every year, and each
        mean then passes over missing values.
        """
        if not self._count:
            self._warn_of_dropped(self._asked & ~self.within)
            return self.within
        chosen = last_true(self.complete(known), self._count)
        if "n" in self.cube and (poor := np.logical_or(*self._shortfalls(chosen))).any():
            # An empty class has no values to give, so a year must do without them.
            lenient = last_true(self.complete(known | (self.cube["n"] == 0)), self._count)
            chosen = np.where(poor[:, None], lenient, chosen)
        if not self._quiet:
            self._warn_of_count(chosen)
        return chosen

    def complete(self, known: Bools) -> Bools:
        """(stock, year): the years that lack nothing."""
        if known.all():
            return self.within
        return self.within & (known | ~self.alive[:, None]).all(axis=2)

    def stale(self, chosen: Bools) -> Bools:
        """The stocks whose chosen years end well before their table does."""
        return self.last_year - self._latest(chosen) > 2

    def _latest(self, years: Bools) -> Ints:
        return np.where(years, self.cube.year, self.cube.year[:, :1]).max(axis=1)

    def _shortfalls(self, chosen: Bools) -> tuple[Bools, Bools]:
        wanted = np.minimum(self._count, self.within.sum(axis=1))
        return chosen.sum(axis=1) < wanted, self.stale(chosen)

    def _warn_of_count(self, chosen: Bools) -> None:
        cube, count = self.cube, chosen.sum(axis=1)
        few, stale = (flags & (count > 0) for flags in self._shortfalls(chosen))
        if few.any():
            found = count[few][0]
            warn("few years", f"years={self.years}, but {cube.name(few)} has only {found} complete")
        if stale.any():
            latest = self._latest(chosen)[stale][0]
            warn(
                "stale years",
                f"the last complete year of {cube.name(stale)} is {latest}, "
                f"though the table runs to {self.last_year[stale][0]}; .rp.check() lists the gaps",
            )
        short = (count < self._count)[:, None]
        self._warn_of_dropped(short & last_true(self._asked, self._count) & ~self.within)
        if "year" in cube:
            warn_of_year_as_count("years", self._count, cube.year, f"years={(self.years,) * 2}")

    def _warn_of_dropped(self, dropped: Bools) -> None:
        # The last year may be unfinished, and then has nothing to add.
        dropped = dropped & (self.cube.year < self.last_year[:, None])
        if not self._quiet and (stocks := dropped.any(axis=1)).any():
            warn(
                "dropped years",
                f"{dropped[stocks][0].sum()} of the chosen years are left out of the means, as "
                f"their oldest age is not the latest year's (first: {self.cube.where(dropped)}); "
                "choose years with one plus group",
            )


def warn_of_year_as_count(argument: str, count: int, years: Ints, remedy: str) -> None:
    """Warn of a number of years that is more likely to have been meant as a calendar year."""
    if years.size and years.min() > 1000 and years.min() - 50 <= count <= years.max() + 100:
        warn(
            f"{argument} as a year",
            f"{argument}={count} is a number of years, not a calendar year; for that, use {remedy}",
        )


def complete_cells(cube: Cube, indices: Sequence[str], others: Sequence[str]) -> Bools:
    """The cells that have all that some indices need, and some other columns."""
    values = _without_placeholders(cube)
    used = [name for index in indices for name in needed(index, cube.classes.columns)]
    # Most tables lack nothing, which one pass over each column shows.
    if all(name in cube and not np.isnan(values[name].min()) for name in {*used, *others}):
        return np.ones(cube.shape, bool)
    needs = [*(output(values, index) for index in indices), *(values[name] for name in others)]
    return ~reduce(np.logical_or, map(np.isnan, needs))


def _without_placeholders(cube: Cube) -> Mapped:
    def column(name: str) -> Floats:
        return without_placeholders(cube, name) if name in cube else factor(cube, name)

    return Mapped(cube.classes.columns | {"constant_maturity"}, column)


def _check_range(cube: Cube, within: Bools, years: Sequence[int]) -> None:
    groups, first, last = cube.classes.groups, cube.year[:, 0], cube.year[:, -1]
    outside = (first > years[0]) | (last < years[1])
    if outside.any() or not within.any(axis=1).all():
        empty = ~any_over(within, 1)
        stock = int((empty if empty.any() else outside).argmax())
        name, span = groups.name(cube.ids[stock]), f"{first[stock]} to {last[stock]}"
        if empty.any():
            raise cube.refusal(
                empty, f"years={tuple(years)} holds no year of {name}, which runs from {span}"
            )
        warn("years outside", f"years={tuple(years)} reaches beyond {name}, which runs from {span}")


def mean_over(values: Floats, chosen: Bools) -> Floats:
    """(stock, class) means over the chosen years, passing over missing values."""
    used = chosen.any(axis=0)
    return mean_known(np.where(chosen[:, used, None], values[:, used], np.nan), axis=1)


def means_of(cube: Cube, chosen: Bools) -> Mapped:
    """A cube's columns, each averaged over the chosen years without its placeholders.

    A class that has only placeholders in those years takes the values of the nearest others.
    """
    values = _without_placeholders(cube)

    def mean(name: str) -> Floats:
        means = mean_over(values[name], chosen)
        if name in cube and np.isnan(means).any():
            return np.where(
                np.isnan(means), mean_over(with_placeholders_filled(cube, name), chosen), means
            )
        return means

    return Mapped(values.names, mean)
