"""Each stock's life history for one index: its vectors averaged over the chosen years."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import polars as pl

from rpframe.numerics import demography
from rpframe.numerics.arrays import Bools, Floats, Ints
from rpframe.numerics.per_recruit import Schedule
from rpframe.potential.averaging import Period, Years, check_years, mean_over, means_of
from rpframe.potential.definitions import Columns, Mapped, output, require_indices, source
from rpframe.reference.fishery import Fbar, class_values, fbar_bounds, mean_f
from rpframe.reference.lengths import length_life
from rpframe.tables.arguments import By
from rpframe.tables.classes import Classes, Cube, class_column
from rpframe.tables.errors import SchemaError, warn

REASONS = {
    "incomplete": "the chosen years lack values at some age (.rp.check() lists them)",
    "no_fishing": "there was no fishing in the chosen years, so there is no selection pattern",
    "immortal_plus_group": "the plus group has no natural mortality",
    "no_spawners": "no class has any reproductive output",
}


class Stocks:
    """A class table, with the years and the F range that a verb was given."""

    def __init__(
        self,
        table: pl.DataFrame,
        indices: Sequence[str],
        years: Years,
        fbar: Fbar,
        by: By,
        selection_years: Years | None = None,
    ) -> None:
        check_years(years)
        self.selection_years = selection_years
        if "year" not in table.columns and not isinstance(years, int | str):
            raise SchemaError(f'years={years} needs a column "year"')
        lengths = ["growth_l_inf", "growth_k"] if class_column(table) == "length" else []
        yields = source("catch_weight", table.columns)
        require_indices(table, indices, ["m", "f", yields, *lengths])
        self.classes, self.years, self.fbar = Classes(table, by), years, fbar
        self.groups = self.classes.groups
        self.bounds = fbar_bounds(self.classes, fbar)

    def lives(self, indices: Sequence[str], *, together: bool = False) -> Iterator["Life"]:
        """Every stock's life under each index. `together` gives all indices the same years."""
        for cube in self.classes.cubes():
            period = Period(cube, self.years)
            for index in indices:
                known = complete_cells(cube, indices if together else [index])
                chosen, spans = period.chosen(known), period.alive.sum(axis=1)
                spans = 2 * spans + period.plus.any(axis=1)
                if not self.classes.by_age:
                    parts = list(np.arange(len(spans))[:, None])
                else:
                    parts = [np.flatnonzero(spans == span) for span in np.unique(spans)]
                for places in parts:
                    yield Life(self, period, index, known, chosen, places)


def complete_cells(cube: Cube, indices: Sequence[str]) -> Bools:
    """The cells that have all that some indices, mortality and yield need."""
    fished = cube["f"] * (cube["landed"] != 0) if "landed" in cube else cube["f"]
    needs = cube["m"] + demography.gated(cube[source("catch_weight", cube)], fished)
    for values in (output(cube, index) for index in indices):
        needs = needs + values
    for name in ("m_spwn", "f_spwn"):
        needs = needs + cube[name] if name in cube else needs
    return ~np.isnan(needs)


class Life:
    """Some stocks of a cube, at `places`, alike in ages and plus group; or one stock of lengths."""

    def __init__(
        self, stocks: Stocks, period: Period, index: str, known: Bools, chosen: Bools, places: Ints
    ) -> None:
        self.stocks, self.period, self.cube = stocks, period, period.cube
        self.index, self.known, self.chosen, self.places = index, known, chosen, places
        self.ids: Ints = self.cube.ids[places]
        self.ages = int(period.alive[places[0]].sum())
        self.by_age = stocks.classes.by_age
        # The years of the selection pattern.
        self.fished = chosen
        if stocks.selection_years is not None:
            self.fished = Period(self.cube, stocks.selection_years).chosen(
                ~np.isnan(self.cube["f"])
            )
        self.plus = bool(period.plus[places[0]].any())

    def own(self, values: Floats) -> Floats:
        """These stocks' part of a (stock, ..., class) array of the cube."""
        return values[self.places][..., : self.ages]

    @cached_property
    def patterns(self) -> Floats:
        """F over the year's mean F, by (stock, year, class) of the cube; NaN in a closure."""
        oldest = np.where(self.period.alive, class_values(self.cube), 0).max(axis=1)
        level = mean_f(self.cube, self.stocks.bounds[:, self.cube.ids], oldest)
        return self.cube["f"] / np.where(level > 0, level, np.nan)[..., None]

    def selectivity(self) -> tuple[Floats, Floats]:
        """The mean pattern of selection, and what it was divided by.

        When the peak moves between ages, the mean of patterns that each reach 1 does not.
        Fully recruited F is then made the largest F again.
        """
        mean = self.own(mean_over(self.patterns, self.fished))
        peak = mean.max(axis=1, keepdims=True) if self.stocks.fbar is None else mean[:, :1] ** 0
        return mean / peak, peak

    def vectors(self, values: Columns, selectivity: Floats) -> dict[str, Floats]:
        """The fields of a schedule but `plus`, from columns that are already these stocks' own."""
        m = values["m"]
        fields = {name: values[name] if name in values else m * 0 for name in ("m_spwn", "f_spwn")}
        weight = values[source("catch_weight", values)]
        if "landed" in values:
            weight = demography.gated(weight, values["landed"])
        fields["catch_weight"] = np.where(selectivity == 0, 0, weight)
        fields["weight"] = values["weight"] if "weight" in values else m * np.nan
        fields |= {"m": m, "selectivity": selectivity, "output": output(values, self.index)}
        return fields

    def schedule_of(self, values: Columns, selectivity: Floats) -> Schedule:
        """An age-structured schedule from (rows, ages) columns; its rows are stocks or years."""
        fields = self.vectors(values, selectivity)
        oldest = np.arange(self.ages) == self.ages - 1
        plus = np.broadcast_to(self.plus & oldest, fields["m"].shape)
        return Schedule(**{k: v[:, None] for k, v in fields.items()}, plus=plus[:, None])

    @cached_property
    def averages(self) -> Mapped:
        """These stocks' mean columns."""
        means = means_of(self.cube, self.chosen)
        return Mapped(means.names, lambda name: self.own(means[name]))

    @cached_property
    def _built(self) -> tuple[Schedule, Floats | None]:
        selectivity = self.selectivity()[0]
        if not self.by_age:
            return length_life(self.cube, self.places[0], self.vectors(self.averages, selectivity))
        schedule = self.schedule_of(self.averages, selectivity)
        self._doubt_plus_group(schedule)
        return schedule, None

    @property
    def schedule(self) -> Schedule:
        """The mean life."""
        return self._built[0]

    @cached_property
    def spr0(self) -> Floats:
        """Each stock's unfished potential per recruit."""
        stocks = np.arange(len(self.ids))
        return self.schedule.per_recruit(np.zeros((len(stocks), 1)), stocks)[0, :, 0]

    @property
    def spawning_lengths(self) -> Floats | None:
        """For a stock of lengths, the length at each cell of its schedule."""
        return self._built[1]

    def problems(self) -> np.ndarray:
        """For each stock, why it has no usable life; empty where it has one."""
        life = self.schedule
        lacks = [np.isnan(field).any(axis=(1, 2)) for field in life[:7]]
        return np.select(
            [
                lacks[0] | lacks[2] | lacks[3] | lacks[4],
                lacks[1],
                (life.plus & (life.m == 0)).any(axis=(1, 2)),
                ~life.output.any(axis=(1, 2)),
            ],
            ["incomplete", "no_fishing", "immortal_plus_group", "no_spawners"],
            "",
        )

    def doubt(self) -> None:
        """Warn of stocks without a usable life, for verbs whose results have no status."""
        problems = self.problems()
        problems[(problems == "") & np.isnan(self.schedule.catch_weight).any(axis=(1, 2))] = (
            "incomplete"
        )
        for place in np.flatnonzero(problems != "")[:1]:
            name = self.stocks.groups.name(self.ids[place])
            warn(problems[place], f"some results for {name} are null: {REASONS[problems[place]]}")

    def _doubt_plus_group(self, schedule: Schedule) -> None:
        unsaid = ~self.period.says_plus[self.places]
        outlive = np.exp(-schedule.m.sum(axis=(1, 2)))
        for place in np.flatnonzero(unsaid & (outlive > 0.05))[:1]:
            warn(
                "plus group",
                f"{outlive[place]:.0%} of unfished recruits outlive the oldest age of "
                f"{self.stocks.groups.name(self.ids[place])}, and are left out because the table "
                "does not say whether it is a plus group; "
                "add .with_columns(plus_group=True), or False",
            )
