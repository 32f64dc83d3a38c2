"""Lay out mean lives, resampled years and known future years as the engine's population."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, Ints
from rpframe.numerics.population import demography
from rpframe.numerics.simulation.engine import Population, Start
from rpframe.potential.definitions import Mapped, factor, source
from rpframe.potential.placeholders import without_placeholders
from rpframe.stock import dependents
from rpframe.stock.fishery import class_values
from rpframe.stock.history import History
from rpframe.stock.mean_life import MeanLife, vectors
from rpframe.tables.errors import warn

# The share of the unfished potential that the youngest age may give at lag 0.
_TRACE = 0.05


class Changes(NamedTuple):
    """Columns, or `selectivity`, by (stock, year from the table's last, class); NaN for no change.

    The last year of each holds for later ones.
    """

    columns: Mapping[str, Floats]
    # The stocks whose last year takes them in place of its own values, not just where it has none.
    replace_now: Bools


class Outlook:
    """The vectors of a mean life's stocks in the years ahead, by (stock, period, sample, class).

    Parameters
    ----------
    history
        With it, the first period is the table's last year with numbers. That year and any later
        ones keep their own values where they have them.
    future
        Values that replace all others. The columns that were made from them follow.
    samples
        A column, or `selectivity`, by (stock, sample, class), in place of its mean.
    """

    def __init__(
        self,
        life: MeanLife,
        history: History | None = None,
        future: Changes | None = None,
        samples: Callable[[str], Floats] | None = None,
    ) -> None:
        self.life, self.history, self.samples = life, history, samples
        self.future = future or Changes({}, np.zeros(1, bool))
        # The last year may have more ages than the years that were averaged.
        self.ages = life.ages if history is None else max(life.ages, history.ages_now)
        self.periods = 1
        if history is not None:
            ahead = max((values.shape[1] for values in self.future.columns.values()), default=0)
            self.periods = max(history.known_recruits.shape[1] + 1, ahead)
        self._before = Mapped(life.means.names, self._usual)
        self.columns = Mapped(life.means.names, self._column)

    def _widened(self, values: Floats) -> Floats:
        """(..., class) values over the outlook's ages. Older ones are like the last."""
        by_sex = self.life.cube.by_sex(values)
        ages = np.minimum(np.arange(self.ages), by_sex.shape[-1] - 1)
        return by_sex[..., ages].reshape(*values.shape[:-1], -1)

    def _usual(self, name: str) -> Floats:
        life, history = self.life, self.history
        mean = self._widened(life.selectivity if name == "selectivity" else life.means[name])
        usual = mean[:, None] if self.samples is None else self._widened(self.samples(name))
        values = np.repeat(usual[:, None], self.periods, axis=1)
        if history is None:
            return values
        values[:, 0] = mean[:, None]
        if name == "selectivity":
            return values
        own = self._own_now(name)
        return np.where(np.isnan(own), values, own)

    def _own_now(self, name: str) -> Floats:
        assert self.history is not None
        return self._widened(self.history.from_now(self._own(name), count=self.periods))[:, :, None]

    def _given(self, name: str) -> Floats:
        """What the future gives of a column; NaN where it does not."""
        if (values := self.future.columns.get(name)) is None:
            return np.full((1, 1, 1, 1), np.nan)
        years = np.minimum(np.arange(self.periods), values.shape[1] - 1)
        given = self._widened(values)[:, years, None]
        if name != "selectivity":
            keeps = ~np.isnan(self._own_now(name)[:, 0]) & ~self.future.replace_now[:, None, None]
            given[:, 0][keeps] = np.nan
        return given

    def _column(self, name: str) -> Floats:
        values, changed = self._before[name], self.future.columns.keys()
        if changed & dependents.sources(name, self.columns.names):
            change = dependents.Change(
                self.life,
                self._before,
                self.columns,
                lambda other: ~np.isnan(self._given(other)),
                lambda by_class: self._widened(by_class)[:, None, None],
            )
            values = dependents.followed(name, change)
        if name not in changed:
            return values
        given = self._given(name)
        return np.where(np.isnan(given), values, given)

    def _selectivity(self) -> Floats:
        """The patterns. One that the future changes is scaled again, so F means what it did."""
        before = self._usual("selectivity")
        if "selectivity" not in self.future.columns:
            return before
        given, cube = self._given("selectivity"), self.life.cube
        mixed = np.where(np.isnan(given), before, given)
        found = on_f_scale(self.life, mixed)
        idle = ~np.isfinite(found) & ~np.isnan(mixed.sum(axis=3, keepdims=True))
        if idle.any():
            stocks = idle.any(axis=(1, 2, 3))
            fault = (
                f"the future's selectivity is 0 at every age of the mean F, in {cube.name(stocks)}"
            )
            raise cube.refusal(stocks, fault, "give fbar= ages that are fished; a closure is f=0")
        if (weight := source("catch_weight", self.columns)) in self.columns:
            unweighed = (found > 0) & (before == 0) & (self.columns[weight] == 0)
            if (stocks := unweighed.any(axis=(1, 2, 3))).any():
                warn(
                    "future catch weight",
                    f"the future's selectivity fishes an age whose {weight} is 0 in "
                    f"{cube.name(stocks)}, so it adds nothing to the yield; give that too",
                )
        return np.where(np.isnan(given).all(axis=3, keepdims=True), before, found)

    def _own(self, name: str) -> Floats:
        cube = self.life.cube
        values = without_placeholders(cube, name) if name in cube else factor(cube, name)
        # Until a year has been fished, a catch of 0 holds the place, as does a column of zeros.
        blank = ~(values > 0).any(axis=2, keepdims=True) | (name in ("catch_weight", "landed"))
        return np.where(blank & (values == 0) & np.isnan(cube["f"]), np.nan, values)

    def population(self, stocks: Ints, lag: int) -> Population:
        """The population with a case for each of `stocks`; one stock serves any number of cases."""
        life = self.life
        if not lag:
            _refuse_mature_recruits(life)
        used, case = np.unique(stocks, return_inverse=True)
        landed = Mapped(self.columns.names - {"landed"}, self.columns.values)
        found = vectors(landed, life.index) | {"selectivity": self._selectivity()}
        if self.history is None and "output_factor" in life.own:
            benchmarks = np.nan_to_num(life.trimmed(life.own["output_factor"]), nan=1)
            found["output"] = found["output"] * benchmarks[:, None, None]
        found["landed"] = np.ones_like(found["selectivity"])
        if "landed" in self.columns:
            found["landed"] = self.columns["landed"]
        return population_of(
            {name: values[used] for name, values in found.items()},
            case,
            life.sex_shares[stocks].T,
            life.plus_group,
            lag,
        )

    def start(self, stocks: Ints) -> Start:
        """The state in the first period, with a case for each of `stocks`."""
        assert self.history is not None
        return self.history.start(stocks, self.ages, self.life.ages)


def on_f_scale(life: MeanLife, pattern: Floats) -> Floats:
    """(stock, ..., class) patterns of selection, each scaled so that the life's F is 1."""
    cube, within = life.cube, (slice(None), *[None] * (pattern.ndim - 2))
    ages = cube.by_sex(class_values(cube))[..., : pattern.shape[-1] // cube.sexes]
    inside = life.scale.inside(ages.reshape(len(ages), -1))[within]
    mean = np.where(inside, pattern, 0).sum(axis=-1) / inside.sum(axis=-1)
    level = np.where(np.isnan(life.fbar[0])[within], pattern.max(axis=-1), mean)
    times = np.where(life.scale.proportional, life.scale.factor, 1)[within]
    return pattern / (level * times)[..., None]


def population_of(
    found: Mapping[str, Floats], stocks: Ints, sex_shares: Floats, plus_group: bool, lag: int
) -> Population:
    """A population from `vectors` and a `selectivity`, each (stock, period, sample, class)."""
    periods = found["m"].shape[1]
    # What is never fished, or never kept, needs no weight.
    landed = np.where(found["selectivity"] == 0, 0, found["landed"])
    kept = landed.any(axis=2, keepdims=True)
    laid_out = {name: found[name] for name in ("m", "f_spwn", "selectivity")} | {
        "output": demography.at_spawning(found["output"], (found["m"], found["m_spwn"])),
        "catch_weight": np.where(kept, found["catch_weight"], 0),
        "landed": landed,
    }
    return Population(
        **{
            name: np.ascontiguousarray(values.reshape(-1, *values.shape[2:]).transpose(2, 0, 1))
            for name, values in laid_out.items()
        },
        period=stocks * periods + np.arange(periods)[:, None],
        sex_shares=sex_shares,
        plus_group=plus_group,
        lag=lag,
    )


def _refuse_mature_recruits(life: MeanLife) -> None:
    """At lag 0 a year class may add a trace to the potential that it came from, but no more."""
    schedule = life.schedule
    youngest = schedule.share * schedule.output * np.exp(-schedule.m * schedule.m_spwn)
    share = youngest[..., 0].sum(axis=1) / life.spr0
    if (mature := share > _TRACE).any():
        fault = (
            f"at lag 0 the youngest age would spawn its own year class, but it gives "
            f"{share[mature][0]:.0%} of the unfished {life.index} in {life.cube.name(mature)}"
        )
        raise life.cube.refusal(mature, fault, "make the youngest age immature, or pass lag=1")
