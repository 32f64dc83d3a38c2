"""What was observed of some stocks, and the state from which their future starts."""

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, Ints, any_over
from rpframe.numerics.core.caching import cached_property
from rpframe.numerics.simulation.engine import Start
from rpframe.potential import sums
from rpframe.potential.last_year import last_place
from rpframe.tables.classes import Cube
from rpframe.tables.errors import warn

# The years and ages in which survival is checked, and the factor that chance does not explain.
_CHECKED_YEARS, _CHECKED_AGES, _BEYOND_CHANCE = 15, 3, 1.5


class History:
    """The observations of a cube's stocks, which have one lag, under one index.

    Without `n` or `year`, everything is missing.
    """

    def __init__(self, cube: Cube, index: str, lag: int | None) -> None:
        self.cube, self.index, self._lag = cube, index, lag
        self.observed = "n" in cube and "year" in cube
        self.lag = int(sums.lags(cube, lag)[0])

    @cached_property
    def potential(self) -> Floats:
        """The index, by (stock, year)."""
        return sums.potential(self.cube, self.index) if self.observed else self._unknown

    @cached_property
    def recruits(self) -> Floats:
        """The year class spawned in each year, by (stock, year)."""
        return sums.recruits(self.cube, self._lag) if self.observed else self._unknown

    @property
    def _unknown(self) -> Floats:
        return np.full(self.cube.shape[:2], np.nan)

    @cached_property
    def extent(self) -> Floats:
        """The smallest and largest potential, (2, stock)."""
        return np.stack([side.reduce(self.potential, axis=1) for side in (np.fmin, np.fmax)])

    @cached_property
    def last_place(self) -> Ints:
        """The place of each stock's last year."""
        return last_place(self.cube)

    @property
    def last_year(self) -> Ints:
        """That year."""
        return self.cube.year[:, 0] + self.last_place

    def from_now(self, values: np.ndarray, first: int = 0, count: int | None = None) -> Floats:
        """(stock, year, ...) values from `first` years after the last year, to the table's end."""
        if count is None:
            count = self.cube.shape[1] - int(self.last_place.min()) - first
        places = self.last_place[:, None] + first + np.arange(count)
        inside = (places >= 0) & (places < self.cube.shape[1])
        found = values[np.arange(len(places))[:, None], np.where(inside, places, 0)]
        return np.where(inside.reshape(*inside.shape, *[1] * (values.ndim - 2)), found, np.nan)

    @cached_property
    def unfinished(self) -> Bools:
        """The stocks whose last year has numbers, but no F yet at some age."""
        waiting = self.cube.has_row & np.isnan(self.cube["f"]) & (self.cube["n"] != 0)
        return any_over(self.from_now(waiting, count=1)[:, 0], 1)

    @cached_property
    def intermediate(self) -> Bools:
        """The stocks whose last year has no F at all, so that a plan may set it."""
        return ~any_over(self.from_now(self.cube["f"], count=1)[:, 0] > 0, 1) & self.unfinished

    @cached_property
    def known_recruits(self) -> Floats:
        """The fish that join in the last year and in later ones, (stock, year, sex)."""
        joining = self.from_now(self.cube.by_sex(self.cube["n"])[..., 0])
        pending = self.unfinished[:, None] | (np.arange(joining.shape[1]) > 0)
        if (blank := pending & (joining.sum(axis=2) == 0)).any():
            warn(
                "no recruits yet",
                f"{self.cube.name(blank.any(axis=1))} has 0 recruits in a year that has no F yet; "
                "they are taken as not yet known, and come from the curve",
            )
        return np.where(blank[..., None], np.nan, joining)

    @cached_property
    def ages_now(self) -> int:
        """How many ages the last year has, in the stock that has most."""
        rows = self.from_now(self.cube.has_row, count=1)[:, 0, : self.cube.ages] == 1
        return int(np.flatnonzero(rows.any(axis=0)).max(initial=0)) + 1

    def start(self, stocks: Ints, ages: int, needed: int) -> Start:
        """The last year's state over so many ages, with a case for each of `stocks`.

        Past the `needed` ages, a class that has no row is empty.
        """
        cube = self.cube

        def now(values: np.ndarray) -> Floats:
            return cube.by_sex(self.from_now(values, count=1)[stocks, 0])[..., :ages]

        numbers = np.where(
            (np.arange(ages) >= needed) & (now(cube.has_row) == 0), 0, now(cube["n"])
        )
        numbers[..., 0] = 0
        earlier = self.from_now(self.potential, -self.lag, self.lag)[stocks]
        return Start(
            numbers=numbers.reshape(len(stocks), -1).T[:, None],
            potentials=tuple(earlier.T[:, None]),
            recruits=tuple(self.known_recruits[stocks].transpose(1, 2, 0)),
            fishing=now(cube["f"]).reshape(len(stocks), -1).T,
        )

    def warn_of_survival(self) -> None:
        """Warn if young cohorts do not die at the table's own rates, as every result here assumes.

        The usual cause is a seasonal model whose recruits go on arriving after their first count.
        """
        cube = self.cube
        if not (
            self.observed and cube.classes.by_age and "f" in cube and cube.shape[1] > _CHECKED_YEARS
        ):
            return
        n, f, m = (
            cube.by_sex(cube[name][:, -_CHECKED_YEARS - 1 :])[..., :_CHECKED_AGES] for name in "nfm"
        )
        ages = min(cube.ages - 1, _CHECKED_AGES)
        expected, found = (n * np.exp(-f - m))[:, :-1, :, : ages - 1], n[:, 1:, :, 1:ages]
        known = ~np.isnan(expected + found)
        ratio = np.sum(found, (1, 2), where=known) / np.sum(expected, (1, 2), where=known)
        if (odd := np.abs(np.log(ratio)) > np.log(_BEYOND_CHANCE)).any():
            stock, age = np.argwhere(odd)[0]
            warn(
                "survival",
                f"in the last {_CHECKED_YEARS} years, {cube.name(any_over(odd, 1))} has "
                f"{ratio[stock, age]:.2g} times as many fish of age {cube.age[stock, age + 1]} as "
                "survive from the age before under its own F and M, so results that follow a "
                "recruit are off by as much; if it recruits late, filter the younger ages out",
            )

    def refuse_short(self) -> None:
        """The first recruits of the future were spawned in the last `lag` years."""
        if (short := self.lag > self.last_place + 1).any():
            fault = (
                f"too little history for a lag of {self.lag} years: "
                f"{self.cube.name(short)} has {self.last_place[short][0] + 1}"
            )
            raise self.cube.refusal(
                short, fault, "the first recruits come from the potentials of those years"
            )
