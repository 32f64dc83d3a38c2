"""Choose years, and average a cube's columns over them."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from rpframe.numerics.arrays import Bools, Floats, last_true, mean_known
from rpframe.potential.definitions import Mapped, factor
from rpframe.tables.arguments import whole
from rpframe.tables.classes import Cube
from rpframe.tables.errors import DataError, warn

Years: TypeAlias = int | tuple[int, int] | Literal["all"]


def check_years(years: Years, argument: str = "years") -> None:
    """Refuse anything but a count, a pair (first, last) or "all"."""
    if isinstance(years, str) or (isinstance(years, Sequence) and len(years) != 2):
        if years != "all":
            raise ValueError(f'{argument} must be a count, (first, last) or "all", not {years!r}')
    elif isinstance(years, Sequence):
        first, last = (whole(argument, year, -(10**9)) for year in years)
        if first > last:
            raise ValueError(f"{argument} must be (first, last), but {first} is after {last}")
    else:
        whole(argument, years, 1)


class Period:
    """The years of a cube that `years` asks for, and the ages that they cover.

    If the plus group has moved, only years with the latest one's ages are comparable.
    """

    def __init__(self, cube: Cube, years: Years) -> None:
        self.cube, self.years = cube, years
        within = cube.has_year
        if isinstance(years, Sequence) and not isinstance(years, str):
            within = within & (cube.year >= years[0]) & (cube.year <= years[1])
            _check_range(cube, within, years)
        self.last_year = np.where(within, cube.year, cube.year[:, :1]).max(axis=1)
        # An unfinished last year, with numbers but no mortality, says nothing of the ages.
        rates = sum(cube[name] for name in ("m", "f") if name in cube)
        finished = within & ~(cube.present & np.isnan(rates)).any(axis=2)
        candidates = np.where(finished.any(axis=1, keepdims=True), finished, within)
        last = within.shape[1] - 1 - np.argmax(candidates[:, ::-1], axis=1)
        stocks = np.arange(len(last))
        self.says_plus: Bools = np.zeros(len(last), bool)
        if "plus_group" in cube:
            flags = np.where(cube.oldest[stocks, last], cube["plus_group"][stocks, last], np.nan)
            self.says_plus = ~np.isnan(np.fmax.reduce(flags, axis=1))
        self.plus: Bools = cube.plus[stocks, last]
        closed = self.plus.any(axis=1, keepdims=True)
        # Whether each class is part of the life history, (stock, class).
        self.alive: Bools = ~closed | np.logical_or.accumulate(self.plus[:, ::-1], axis=1)[:, ::-1]
        if not cube.full:
            same_end = (cube.oldest == self.plus[:, None]).all(axis=2)
            open_ended = ~cube.plus[..., :-1].any(axis=2)
            within = within & np.where(closed, same_end, open_ended)
        self.within: Bools = within

    def chosen(self, known: Bools) -> Bools:
        """(stock, year): the years to average, given the cells that have every value needed.

        A count takes the last complete years. A pair or "all" takes every year, and each
        mean then passes over missing values.
        """
        if isinstance(self.years, str | Sequence):
            return self.within
        chosen = last_true(self.complete(known), self.years)
        count = chosen.sum(axis=1)
        latest = np.where(chosen, self.cube.year, self.cube.year[:, :1]).max(axis=1)
        groups, ids = self.cube.classes.groups, self.cube.ids
        if (few := (count > 0) & (count < np.minimum(self.years, self.within.sum(axis=1)))).any():
            where, found = groups.name(ids[few][0]), count[few][0]
            warn("few years", f"years={self.years}, but {where} has only {found} complete")
        if (stale := (count > 0) & (self.last_year - latest > 2)).any():
            warn(
                "stale years",
                f"the last complete year of {groups.name(ids[stale][0])} is {latest[stale][0]}, "
                f"though the table runs to {self.last_year[stale][0]}; .rp.check() lists the gaps",
            )
        return chosen

    def complete(self, known: Bools) -> Bools:
        """(stock, year): the years that lack nothing."""
        return self.within & (known | ~self.alive[:, None]).all(axis=2)


def _check_range(cube: Cube, within: Bools, years: Sequence[int]) -> None:
    groups, first, last = cube.classes.groups, cube.year[:, 0], cube.year[:, -1]
    outside = (first > years[0]) | (last < years[1])
    if outside.any() or not within.any(axis=1).all():
        empty = ~within.any(axis=1)
        stock = int((empty if empty.any() else outside).argmax())
        name, span = groups.name(cube.ids[stock]), f"{first[stock]} to {last[stock]}"
        if empty.any():
            raise DataError(f"years={tuple(years)} holds no year of {name}, which runs from {span}")
        warn("years outside", f"years={tuple(years)} reaches beyond {name}, which runs from {span}")


def mean_over(values: Floats, chosen: Bools) -> Floats:
    """(stock, class) means over the chosen years, passing over missing values."""
    used = chosen.any(axis=0)
    return mean_known(np.where(chosen[:, used, None], values[:, used], np.nan), axis=1)


def means_of(cube: Cube, chosen: Bools) -> Mapped:
    """A cube's columns, each averaged over the chosen years."""
    names = cube.classes.columns | {"constant_maturity"}
    return Mapped(names, lambda name: mean_over(factor(cube, name), chosen))
