"""Lay out mean lives, resampled years and known future years as the engine's population."""

from collections.abc import Callable, Mapping

import numpy as np

from rpframe.numerics.core.arrays import Floats, Ints
from rpframe.numerics.population import demography
from rpframe.numerics.simulation.engine import Population, Start
from rpframe.potential.definitions import Mapped, factor
from rpframe.potential.placeholders import without_placeholders
from rpframe.stock.history import History
from rpframe.stock.mean_life import MeanLife, vectors

# The share of the unfished potential that the youngest age may give at lag 0.
_TRACE = 0.05


class Outlook:
    """The vectors of a mean life's stocks in the years ahead, by (stock, period, sample, class).

    Parameters
    ----------
    history
        With it, the first period is the table's last year with numbers. That year and any later
        ones keep their own values where they have them.
    future
        Columns by (stock, year from that one, class) that replace all others where they are not
        NaN. The last year holds for later ones.
    samples
        A column, or `selectivity`, by (stock, sample, class), in place of its mean.
    """

    def __init__(
        self,
        life: MeanLife,
        history: History | None = None,
        future: Mapping[str, Floats] | None = None,
        samples: Callable[[str], Floats] | None = None,
    ) -> None:
        self.life, self.history, self.future, self.samples = life, history, future or {}, samples
        # The last year may have more ages than the years that were averaged.
        self.ages = life.ages if history is None else max(life.ages, history.ages_now)
        self.periods = 1
        if history is not None:
            ahead = max((values.shape[1] for values in self.future.values()), default=0)
            self.periods = max(history.known_recruits.shape[1] + 1, ahead)
        self.columns = Mapped(life.means.names, self._column)

    def _widened(self, values: Floats) -> Floats:
        """(..., class) values over the outlook's ages. Older ones are like the last."""
        by_sex = self.life.cube.by_sex(values)
        ages = np.minimum(np.arange(self.ages), by_sex.shape[-1] - 1)
        return by_sex[..., ages].reshape(*values.shape[:-1], -1)

    def _column(self, name: str) -> Floats:
        life, history = self.life, self.history
        mean = self._widened(life.selectivity if name == "selectivity" else life.means[name])
        usual = mean[:, None] if self.samples is None else self._widened(self.samples(name))
        values = np.repeat(usual[:, None], self.periods, axis=1)
        if history is None:
            return values
        values[:, 0] = mean[:, None]
        if name != "selectivity":
            own = self._widened(history.from_now(self._own(name), count=self.periods))
            values = np.where(np.isnan(own[:, :, None]), values, own[:, :, None])
        if name in self.future:
            years = np.minimum(np.arange(self.periods), self.future[name].shape[1] - 1)
            given = self._widened(self.future[name])[:, years, None]
            values = np.where(np.isnan(given), values, given)
        return values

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
        found = vectors(landed, life.index) | {"selectivity": self._column("selectivity")}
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
