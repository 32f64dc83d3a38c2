"""Our own calculation of each point in one index, under the assessment's conventions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, mean_known
from rpframe.numerics.core.caching import cached_property
from rpframe.numerics.population.equilibrium import Equilibria
from rpframe.numerics.population.per_recruit import PerRecruit, Schedule
from rpframe.reference.benchmarks.given import spr_share
from rpframe.stock.own_curve import curve_values, own_curves
from rpframe.tables.assessment import Assessment

# The points that rest on yield per recruit alone, and so are the same in every index.
OF_YIELD = ("f_01", "f_max")
OF_MSY = ("f_msy", "msy", "potential_msy")
# An amount is carried by so many years, in which the base was nearest to it. On 72 ICES stocks,
# 3 or 10 instead moved the change in status by a median of 0.01.
NEAREST_YEARS = 5
# With no year within this factor of the amount, the ratio of the indices there is a guess.
NEAR_FACTOR = 1.5


class Definitions:
    """The points that a definition gives, for stocks that share a life, in one index.

    Each is by stock, and NaN where the stock lacks what the definition needs. An F is on the scale
    of the life's selection pattern.
    """

    def __init__(self, schedule: Schedule, records: Sequence[Assessment]) -> None:
        self.curves, self._records = PerRecruit(schedule), records
        self.stocks, self.spr0 = self.curves.stocks, self.curves.spr[:, 0]

    @cached_property
    def _equilibria(self) -> Equilibria:
        return Equilibria(self.curves, self.stocks, own_curves(self._records, self.spr0))

    @cached_property
    def _msy(self) -> dict[str, Floats]:
        if all(record.curve is None for record in self._records):
            return {}
        found = self._equilibria.msy()
        for proxy in {record.msy_proxy for record in self._records if record.msy_proxy}:
            own, f = np.array([each.msy_proxy == proxy for each in self._records]), self[proxy]
            potential, _, catch = self.settled(f)
            for point, value in zip(OF_MSY, (f, catch, potential), strict=True):
                found[point] = np.where(own, value, found[point])
        return found

    def __getitem__(self, point: str) -> Floats:
        if (share := spr_share(point)) is not None:
            f = self.f_leaving(share)
            if point.startswith("f_"):
                return f
            held = np.array([each.point_recruits.get(point) for each in self._records], float)
            return np.where(np.isnan(held), self.settled(f)[0], held * share * self.spr0)
        if point in OF_YIELD:
            return self.curves.f_max() if point == "f_max" else self.curves.f_01()
        if point == "potential_virgin":
            # Neither model that publishes it corrects it for bias.
            return curve_values(self._records, "r0") * self.spr0
        unknown = np.full(len(self.stocks), np.nan)
        return self._msy.get(point, unknown) if point in OF_MSY else unknown

    def settled(self, f: Floats) -> Floats:
        """The potential, recruits and yield at which each stock settles under its own curve."""
        return self._equilibria.at(f[:, None], self.stocks)[:3, :, 0]

    def per_recruit(self, f: Floats) -> Floats:
        """Potential, yield and biomass per recruit at each stock's F."""
        return self.curves.schedule.per_recruit(f[:, None], self.stocks)[..., 0]

    def f_leaving(self, share: Floats | float) -> Floats:
        """The F that leaves a share of the unfished potential per recruit."""
        return self.curves.f_at_spr(share * self.spr0, self.stocks)


class Ratio(NamedTuple):
    """An index over the base near some amount, and whether any year was near it at all."""

    value: Floats
    near: Bools


def ratio_near(amount: Floats, base: Floats, index: Floats) -> Ratio:
    """The geometric mean of (stock, year) index over base, in the years nearest to each amount."""
    logs = np.log(np.where((base > 0) & (index > 0), index / base, np.nan))
    distance = np.where(np.isnan(logs), np.inf, np.abs(np.log(base / amount[:, None])))
    nearest = np.argsort(distance, axis=1, kind="stable")[:, :NEAREST_YEARS]
    mean = mean_known(np.take_along_axis(logs, nearest, axis=1), axis=1)
    return Ratio(np.exp(mean), distance.min(axis=1) <= np.log(NEAR_FACTOR))
