"""What was observed of a stock: its pairs, and the state from which its future starts."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from rpframe.numerics import demography
from rpframe.numerics.arrays import Floats, Ints
from rpframe.numerics.per_recruit import Schedule
from rpframe.numerics.population import Start
from rpframe.potential import sums
from rpframe.reference.lives import Life
from rpframe.tables.errors import DataError, hinted


class History:
    """The observations of a life's stocks. Without `n` or `year`, everything is missing."""

    def __init__(self, life: Life, lag: int | None) -> None:
        self.life, self.cube, self.lag = life, life.cube, lag
        self.observed = "n" in self.cube and "year" in self.cube
        self.lags: Ints = sums.lags(self.cube, lag)[life.places]
        self.last_year: Ints = self.cube.year[life.places, -1]

    @cached_property
    def pairs(self) -> Floats:
        """Potential and recruits, (2, stocks, years)."""
        cube, places = self.cube, self.life.places
        if not self.observed:
            return np.full((2, len(places), cube.shape[1]), np.nan)
        return np.stack([sums.potential(cube, self.life.index), sums.recruits(cube, self.lag)])[
            :, places
        ]

    def by_lag(self, stocks: Ints) -> list[Ints]:
        """Places among `stocks`, split so that each part has one lag."""
        return [np.flatnonzero(self.lags[stocks] == lag) for lag in np.unique(self.lags[stocks])]

    def refuse_mature_recruits(self) -> None:
        """At lag 0 a year's potential must be known before its recruits."""
        life = self.life
        for place in np.flatnonzero((self.lags == 0) & (life.schedule.output[:, 0, 0] > 0))[:1]:
            fault = (
                f"at lag 0 the youngest age would spawn its own year class, but it adds to "
                f"{life.index} in {life.stocks.groups.name(life.ids[place])}"
            )
            raise DataError(hinted(fault, "make the youngest age immature, or pass lag=1"))

    def refuse_short(self) -> None:
        """The first recruits of the future were spawned in the last `lag` years."""
        for place in np.flatnonzero(self.lags > self.cube.shape[1])[:1]:
            fault = (
                f"too little history for a lag of {self.lags[place]} years: "
                f"{self.life.stocks.groups.name(self.life.ids[place])} has {self.cube.shape[1]}"
            )
            raise DataError(
                hinted(fault, "the first recruits come from the potentials of those years")
            )

    def start(self, stocks: Ints, curve: Callable[[Floats], Floats], f: Floats) -> Start:
        """The state on 1 January after the last year, for cases of one lag at (levels, cases) F.

        The last year's own mortality applies. Where that year has none yet, the mean M and
        the future F do, and where it has no recruits yet, the curve gives them.
        """
        life, lag = self.life, int(self.lags[stocks[0]])
        mean = life.schedule.take(stocks)

        # The last year may have more ages than the years that were averaged.
        extra = [(0, 0), (0, 0), (0, self.cube.shape[2] - life.ages)]
        mean = Schedule(*(np.pad(field, extra, "edge") for field in mean))  # type: ignore[arg-type]

        def last(name: str) -> Floats:
            return self.cube[name][life.places[stocks], -1]

        potentials = np.pad(self.pairs[0][stocks], [(0, 0), (lag + 1, 0)], constant_values=np.nan)
        n = last("n")
        n[:, life.ages :] = np.where(self.cube.present[life.places[stocks], -1], n, 0)[
            :, life.ages :
        ]
        n[:, 0] = np.where(np.isnan(n[:, 0]), curve(potentials[:, -1 - lag, None])[:, 0], n[:, 0])
        m = np.where(np.isnan(last("m")), mean.m[:, 0], last("m"))
        planned = demography.gated(mean.selectivity[:, 0], f[..., None])
        fishing = np.where(np.isnan(last("f")), planned, last("f"))
        timing = (fishing, mean.f_spwn[:, 0]), (m, mean.m_spwn[:, 0])
        filled = demography.potential(demography.at_spawning(n, *timing), mean.output[:, 0])
        latest = np.where(np.isnan(potentials[:, -1]), filled, potentials[:, -1])
        waiting = [*potentials.T[-lag:-1, None], latest] if lag else []
        numbers = demography.aged(n * np.exp(-fishing - m), mean.plus[:, 0])
        numbers[..., life.ages - 1] = numbers[..., life.ages - 1 :].sum(axis=-1)
        numbers = numbers[..., : life.ages]
        return Start(numbers.transpose(2, 0, 1), waiting, life.plus)
