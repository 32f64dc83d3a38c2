"""The life of a recruit under the vectors of the chosen years, averaged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, Ints, any_over, last_true
from rpframe.numerics.core.caching import cached_property
from rpframe.numerics.core.search import find_root
from rpframe.numerics.population import demography
from rpframe.numerics.population.per_recruit import F_LIMIT, Schedule
from rpframe.numerics.population.reported_f import reported_f
from rpframe.potential import sums
from rpframe.potential.averaging import (
    USUAL_YEARS,
    Period,
    Years,
    complete_cells,
    mean_over,
    means_of,
)
from rpframe.potential.definitions import Columns, Mapped, output, source
from rpframe.potential.placeholders import (
    past_the_plus_group,
    with_placeholders_filled,
    without_placeholders,
)
from rpframe.stock.fishery import FScale, class_values, mean_f
from rpframe.stock.lengths import length_life
from rpframe.tables.classes import Cube
from rpframe.tables.errors import warn

REASONS = {
    "incomplete": "the chosen years lack values at some age (.rp.check() lists them)",
    "no_fishing": "there was no fishing in the chosen years, so there is no selection pattern",
    "immortal_plus_group": "the plus group has no natural mortality",
    "no_spawners": "no class has any reproductive output",
}
_ALL = slice(None)
NO_YIELD = "catch_weight or landed is missing at a fished age"


@dataclass(frozen=True, kw_only=True)
class ChosenYears:
    """Which (stock, year) cells of a cube are averaged, and the life that they cover."""

    biology: Bools
    fishery: Bools
    # The years that lack nothing.
    complete: Bools
    # By stock: the ages of the life, whether the last is a plus group, whether the table says so.
    ages: Ints
    plus_group: Bools
    says_plus: Bools

    def take(self, stocks: Ints) -> "ChosenYears":
        """Some of the stocks."""
        return ChosenYears(**{name: values[stocks] for name, values in vars(self).items()})


def choose_years(
    cube: Cube,
    indices: Sequence[str],
    years: Years,
    selection_years: Years | None = None,
    until: Ints | None = None,
) -> ChosenYears:
    """The years that have all that some indices, mortality and yield need. See `Period`."""
    period = Period(cube, years, until)
    known = complete_cells(cube, indices, [n for n in ("m", "f", "m_spwn", "f_spwn") if n in cube])
    yields = source("catch_weight", cube)
    if yields in cube and np.isnan((weights := without_placeholders(cube, yields)).min()):
        kept = (cube["f"] != 0) & (cube["landed"] != 0) if "landed" in cube else cube["f"] != 0
        weighed = known & ~(kept & np.isnan(weights))
        # A stock that never has the weights for a yield still has a potential per recruit.
        known = np.where(any_over(period.complete(weighed), 1)[:, None, None], weighed, known)
    fishery = biology = period.chosen(known)
    if until is not None:
        fishery = biology = biology & ~period.stale(biology)[:, None]
    if selection_years is not None:
        fishery = Period(cube, selection_years).chosen(~np.isnan(cube["f"]))
    return ChosenYears(
        biology=biology,
        fishery=fishery,
        complete=period.complete(known),
        ages=period.alive.sum(axis=1) // cube.sexes,
        plus_group=any_over(period.plus, 1),
        says_plus=period.says_plus,
    )


def before_closure(cube: Cube, chosen: ChosenYears, own: Mapping[str, Floats]) -> ChosenYears:
    """The same years, but with the last selection there was where nothing else gives one."""
    fished = any_over(cube["f"] > 0, 2)
    closed = ~any_over(chosen.fishery & fished, 1) & any_over(fished, 1)
    if "selectivity" in own:
        closed &= np.isnan(own["selectivity"][:, 0])
    if not closed.any():
        return chosen
    earlier = last_true(Period(cube, "all").complete(~np.isnan(cube["f"])) & fished, USUAL_YEARS)
    warn(
        "closure",
        f"{cube.name(closed)} was not fished in its benchmark years, so the selection is that of "
        f"the last {USUAL_YEARS} years with fishing",
    )
    return replace(chosen, fishery=np.where(closed[:, None], earlier, chosen.fishery))


class MeanLife:
    """Stocks that are alike in ages and plus group, or one stock of lengths, under one index.

    Its vectors are by (stock, class), over the classes of the life: a cube may have older ones
    from before the plus group moved.
    """

    def __init__(
        self,
        cube: Cube,
        index: str,
        years: ChosenYears,
        scale: FScale,
        own: Mapping[str, Floats] | None = None,
    ) -> None:
        """`own` has the `selectivity` and `output_factor` of the assessment's benchmarks.

        They are by (stock, class), and NaN for a stock that has none.
        """
        self.cube, self.index, self.years, self.scale, self.own = (
            cube,
            index,
            years,
            scale,
            own or {},
        )
        self.fbar = scale.bounds
        self.ages, self.plus_group = int(years.ages[0]), bool(years.plus_group[0])

    def take(self, stocks: Ints) -> "MeanLife":
        """Some of the stocks."""
        if (cube := self.cube.take(stocks)) is self.cube:
            return self
        own = {name: values[stocks] for name, values in self.own.items()}
        return MeanLife(cube, self.index, self.years.take(stocks), self.scale.take(stocks), own)

    def trimmed(self, values: Floats) -> Floats:
        """A (..., class) array of the cube, cut to the classes of the life."""
        return self.cube.by_sex(values)[..., : self.ages].reshape(*values.shape[:-1], -1)

    @cached_property
    def means(self) -> Mapped:
        """The mean of each column. The landed share goes with the selection pattern."""
        means = means_of(self.cube, self.years.biology)
        fishery = means_of(self.cube, self.years.fishery)
        return Mapped(
            means.names, lambda name: self.trimmed((fishery if name == "landed" else means)[name])
        )

    @cached_property
    def yearly_f(self) -> Floats:
        """Each year's F, by (stock, year), on the scale on which `selectivity` takes it."""
        return self._mean_f(without_placeholders(self.cube, "f"))

    def _mean_f(self, f: Floats, years: slice = _ALL) -> Floats:
        cube, oldest = self.cube, class_values(self.cube)[:, self.ages - 1]
        return mean_f(cube, past_the_plus_group(cube, f), self.fbar, oldest, years) * self._factor

    @cached_property
    def _averaged(self) -> tuple[slice, Bools, Floats]:
        """The span of the selection's years, which of those are each stock's, and their F."""
        span = slice(int(self.years.fishery.any(axis=0).argmax()), None)
        f = self._mean_f(without_placeholders(self.cube, "f"), span)
        return span, self.years.fishery[:, span], f

    @property
    def _factor(self) -> Floats:
        return np.where(self.scale.proportional, self.scale.factor, 1)[:, None]

    @cached_property
    def patterns(self) -> Floats:
        """F over the year's mean F, by (stock, year, class); NaN in a closure."""
        return self._own_patterns(self.yearly_f, _ALL)

    def _own_patterns(self, level: Floats, years: slice) -> Floats:
        found = self._patterns(without_placeholders(self.cube, "f"), level, years)
        if "selectivity" not in self.own:
            return found
        given = np.broadcast_to(self.own["selectivity"][:, None], self.cube.shape)
        given = self._patterns(given, self._mean_f(given, years), years)
        return np.where(np.isnan(given), found, given)

    def _patterns(self, f: Floats, level: Floats, years: slice) -> Floats:
        f = self.trimmed(past_the_plus_group(self.cube, f)[:, years])
        return f / np.where(level > 0, level, np.nan)[..., None]

    @cached_property
    def _mean_pattern(self) -> Floats:
        span, chosen, level = self._averaged
        mean = mean_over(self._own_patterns(level, span), chosen)
        if not np.isnan(mean).any():
            return mean
        # A class that was empty in all those years is fished as it was in the nearest other.
        filled = self._patterns(with_placeholders_filled(self.cube, "f"), level, span)
        return np.where(np.isnan(mean), mean_over(filled, chosen), mean)

    @cached_property
    def pattern_scale(self) -> Floats:
        """What patterns are divided by, (stock, 1).

        When the peak moves between ages, the mean of patterns that each reach 1 does not.
        Fully recruited F is then made the largest F again.
        """
        peak = np.fmax.reduce(self._mean_pattern, 1, keepdims=True) * self._factor
        return np.where(np.isnan(self.fbar[0, :, None]), peak, 1)

    @property
    def selectivity(self) -> Floats:
        """The mean pattern of selection."""
        return self._mean_pattern / self.pattern_scale

    @cached_property
    def sex_shares(self) -> Floats:
        """How recruits divide, (stock, sex)."""
        cube = self.cube
        counts = "n" if cube.classes.by_age else "recruits"
        if cube.sexes == 2 and counts in cube:
            by_class = self.means[counts]
            if not cube.classes.by_age:
                by_class = np.fmax.reduce(cube.by_sex(by_class), axis=2)
            return sums.sex_shares(cube, by_class)
        if cube.sexes == 2 and cube.classes.by_age:
            warn("sex shares", "without n, recruits are taken to divide equally between the sexes")
        return np.full((len(self.cube.ids), self.cube.sexes), 1 / self.cube.sexes)

    @cached_property
    def _built(self) -> tuple[Schedule, Floats | None]:
        return self._build(output(self.means, self.index))

    def with_output(self, per_fish: Floats) -> Schedule:
        """The schedule of the same life, with another index's (stock, class) output per fish."""
        return self._build(per_fish)[0]

    def _build(self, per_fish: Floats) -> tuple[Schedule, Floats | None]:
        if "output_factor" in self.own:
            per_fish = per_fish * np.nan_to_num(self.trimmed(self.own["output_factor"]), nan=1)
        fields = vectors(self.means, self.index)
        fields |= {"selectivity": self.selectivity, "output": per_fish}
        kept = demography.gated(fields["catch_weight"], fields.pop("landed"))
        fields["catch_weight"] = np.where(self.selectivity == 0, 0, kept)
        by_sex = {name: self.cube.by_sex(values) for name, values in fields.items()}
        if not self.cube.classes.by_age:
            return length_life(
                self.cube, {name: values[0] for name, values in by_sex.items()}, self.sex_shares[0]
            )
        shape = by_sex["m"].shape
        share = np.broadcast_to(self.sex_shares[..., None], shape)
        self._warn_of_plus_group(by_sex["m"])
        return Schedule(**by_sex, share=share, plus_group=self.plus_group), None

    @property
    def schedule(self) -> Schedule:
        """The mean life, as the numerics take it."""
        return self._built[0]

    @property
    def spawning_lengths(self) -> Floats | None:
        """For a stock of lengths, the length at each cell of its schedule."""
        return self._built[1]

    @cached_property
    def spr0(self) -> Floats:
        """Each stock's unfished potential per recruit."""
        stocks = np.arange(len(self.cube.ids))
        return self.schedule.per_recruit(np.zeros((len(stocks), 1)), stocks)[0, :, 0]

    def reported(self, f: Floats, stocks: Ints) -> Floats:
        """The F that each stock's assessment would report, at equilibrium under (stocks, k) F."""
        scale, life = self.scale.take(stocks), self.schedule
        for kind in np.unique(scale.kind[~scale.proportional]).tolist():
            fishing = demography.gated(life.selectivity[stocks, None], f[..., None, None])
            others = (each[stocks, None] for each in (life.m, life.weight, life.catch_weight))
            columns = fishing, life.numbers(fishing, stocks), *others
            inside = scale.inside(self.trimmed(class_values(self.cube))[stocks])[:, None]
            own = reported_f(kind, inside, *(v.reshape(*v.shape[:2], -1) for v in columns))
            f = np.where((scale.kind == kind)[:, None], own * scale.factor[:, None], f)
        return f

    def applied(self, reported: Floats, stocks: Ints) -> Floats:
        """The inverse of `reported`; NaN where no F gives so much, as an exploitation rate of 2."""
        if (direct := self.scale.proportional[stocks]).all():
            return reported
        each, target = stocks.repeat(reported.shape[1]), reported.ravel()
        found = find_root(
            lambda f, i: self.reported(f[:, None], each[i])[:, 0] - target[i],
            np.zeros(len(each)),
            np.full(len(each), F_LIMIT),
        )
        return np.where(direct[:, None], reported, found.reshape(reported.shape))

    @cached_property
    def problems(self) -> np.ndarray:
        """For each stock, the key in REASONS of why it has no usable life, or else ""."""
        life, (_, fished, f) = self.schedule, self._averaged
        lacking = np.isnan(life.m + life.m_spwn + life.output).any(axis=(1, 2))
        no_pattern = np.isnan(life.selectivity + life.f_spwn).any(axis=(1, 2))
        closed = (fished & (f == 0)).any(axis=1)
        closed &= ~(fished & (f > 0)).any(axis=1)
        return np.select(
            [
                lacking | (no_pattern & ~closed),
                life.plus_group & (life.m[..., -1] == 0).any(axis=1),
                ~life.output.any(axis=(1, 2)),
                no_pattern,
            ],
            ["incomplete", "immortal_plus_group", "no_spawners", "no_fishing"],
            "",
        )

    def warn_of_nulls(self, *, fished: bool = True) -> None:
        """Warn of stocks without a usable life, for verbs whose results have no status."""
        no_yield = (self.problems == "") & np.isnan(self.schedule.catch_weight).any(axis=(1, 2))
        causes = {text: self.problems == name for name, text in REASONS.items()}
        for text, stocks in (causes | {NO_YIELD: no_yield}).items():
            if stocks.any() and (fished or text not in (REASONS["no_fishing"], NO_YIELD)):
                warn(text, f"some results for {self.cube.name(stocks)} are null: {text}")

    def _warn_of_plus_group(self, m: Floats) -> None:
        outlive = np.exp(-m.sum(axis=2)).mean(axis=1)
        if (unsaid := ~self.years.says_plus & (outlive > 0.05)).any():
            warn(
                "plus group",
                f"{outlive[unsaid][0]:.0%} of unfished recruits outlive the oldest age of "
                f"{self.cube.name(unsaid)}, and are left out because the table "
                "does not say whether it is a plus group; "
                "add .with_columns(plus_group=True), or False",
            )


def vectors(values: Columns, index: str) -> dict[str, Floats]:
    """What a life needs of some columns, with the defaults of those that are absent."""
    m = values["m"]
    defaults = {
        "m_spwn": 0.0,
        "f_spwn": 0.0,
        "landed": 1.0,
        "weight": np.nan,
        "catch_weight": np.nan,
    }
    found = {
        name: values[source(name, values)]
        if source(name, values) in values
        else np.full_like(m, value)
        for name, value in defaults.items()
    }
    return found | {"m": m, "output": output(values, index)}
