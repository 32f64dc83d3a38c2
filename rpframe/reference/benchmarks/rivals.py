"""The indices that are set beside the base, made so that each differs from it in one way alone.

`tep` as `indices` sums it is rebuilt from maturity and weight, which need not give a model's own
output back. So assumed eggs are here the base's own output, times the assumed eggs per unit of
weight: an exponent of 1 then changes nothing. Where the base counts both sexes and their ratio
matters, they start from the females' share of it. Their unit is free, and is made that of `indices`
in the last year, so that a limit can be set against a forecast.
"""

from collections.abc import Sequence

import numpy as np

from rpframe.biology.eggs import GENERAL
from rpframe.numerics.core.arrays import Bools, Floats, any_over, last_known, median_known
from rpframe.numerics.core.caching import cached_property
from rpframe.numerics.population import demography
from rpframe.potential import sums
from rpframe.potential.definitions import (
    FACTORS,
    MODELS_OWN,
    SAME_INDEX,
    Columns,
    factor,
    has_weights,
    needed,
    output,
)
from rpframe.tables.assessment import EGG_UNIT, Assessment
from rpframe.tables.assumed import MARK
from rpframe.tables.classes import Cube

DEFAULT_RIVALS = ("fsb", "ssb", "tep")


def can_compute(index: str, base: str, columns: frozenset[str]) -> bool:
    """Whether some stock of a table with these columns may have an index beside this base."""
    weighed = has_weights(columns)
    derived = {"tep": {"fecundity", MARK} <= columns, "ssb": base == MODELS_OWN}
    return set(needed(index, columns)) <= columns or (weighed and derived.get(index, False))


class Rivals:
    """Any index of a cube's stocks, from the cube's own columns or from their means."""

    def __init__(self, cube: Cube, base: str, records: Sequence[Assessment]) -> None:
        self.cube, self.base, self._records = cube, base, records
        self._found: dict[str, tuple[Floats, Floats]] = {}
        self._none = np.zeros(len(cube.ids), bool)
        marked = cube[MARK] == 1 if MARK in cube else np.zeros(cube.shape, bool)
        has_eggs = cube["fecundity"] > 0 if "fecundity" in cube else np.zeros(cube.shape, bool)
        self._measured = any_over(has_eggs & ~marked, (1, 2))
        self._partly_assumed = any_over(has_eggs & marked, (1, 2))
        self._assumed = self._partly_assumed & ~self._measured & (base != "tep")
        self._counts_males = np.array([each.counts_males for each in records], bool)
        self._counts_males &= base in (MODELS_OWN, "ssb") and self._has("fsb").any()

    @cached_property
    def base_is_eggs(self) -> Bools:
        """The stocks whose base is no biomass, for which the question is what SSB would say."""
        if self.base != MODELS_OWN:
            return self._none | (self.base == "tep")
        kinds = np.array([str(record.output) for record in self._records])
        eggs, unsaid, classes = kinds == "eggs", kinds == "None", self.cube.classes
        if unsaid.any() and "potential_unit" in classes.columns:
            units = classes.table["potential_unit"].gather(classes.groups.firsts[self.cube.ids])
            eggs |= unsaid & units.cast(str).str.contains(EGG_UNIT).fill_null(False).to_numpy()
        if (unsaid & self._measured).any():
            eggs |= unsaid & self._measured & self._repeats_base("tep")
        return eggs

    def _has(self, index: str) -> Bools:
        """The stocks that have some value of each of an index's own columns."""
        names = needed(index, self.cube.classes.columns)
        if not all(name in self.cube for name in names):
            return self._none
        return np.logical_and.reduce([any_over(self.cube[name] > 0, (1, 2)) for name in names])

    @cached_property
    def _ssb_from_eggs(self) -> Bools:
        return self.base_is_eggs & ~self._has("ssb")

    def _repeats_base(self, index: str) -> Bools:
        """Where an index, as its own columns give it, is a multiple of the base."""
        if not (has := self._has(index)).any():
            return has
        ratio = sums.potential(self.cube, index) / self.potential(self.base)
        apart = np.abs(ratio / median_known(ratio)[:, None] - 1) > SAME_INDEX
        # A model may treat its first year, an equilibrium, in a way of its own.
        return has & ~any_over(apart[:, 1:], 1)

    @cached_property
    def _sexes_differ(self) -> Bools:
        """The stocks in which the females' share of the mature weight varies."""
        if not (has := self._has("fsb") & self._has("ssb")).any():
            return has
        share = output(self.cube, "fsb") / output(self.cube, "ssb")
        share = np.where(np.isfinite(share), share, np.nan).reshape(len(has), -1)
        return has & any_over(np.abs(share / median_known(share)[:, None] - 1) > SAME_INDEX, 1)

    @cached_property
    def _by_females(self) -> Bools:
        """The stocks whose base counts both sexes, in a share that matters."""
        if not (females := self._has("fsb") & ~self.base_is_eggs).any():
            return females
        # Where maturity and weight do not give the base, fsb would show that misfit too.
        return females & (self._counts_males | (self._repeats_base("ssb") & self._sexes_differ))

    def shown(self, index: str) -> Bools:
        """The stocks in which an index says something of its own, and so is given unasked."""
        if index == "tep":
            measured = self._measured & self._has("tep")
            if (measured & self.base_is_eggs).any():
                measured &= ~(self.base_is_eggs & self._repeats_base("tep"))
            return measured | (self._assumed & ~self.base_is_eggs)
        if index == "ssb":
            return self.base_is_eggs if self.base == MODELS_OWN else self._has("ssb")
        return self._by_females | (self.base_is_eggs & self._sexes_differ)

    def assumed(self, index: str) -> Bools:
        """The stocks in which an index rests on an assumed fecundity."""
        if index == "tep":
            return self._partly_assumed & ~(self._assumed & self.base_is_eggs)
        return self._ssb_from_eggs & ~self._measured if index == "ssb" else self._none

    def per_fish(self, index: str, values: Columns) -> Floats:
        """An index's output per fish, by (stock, ..., class)."""
        found = self._unscaled(index, values)
        return found * self._series(index)[1].reshape(-1, *[1] * (found.ndim - 1))

    def _unscaled(self, index: str, values: Columns) -> Floats:
        base = output(values, self.base)
        if index == self.base or index not in DEFAULT_RIVALS:
            return output(values, index)

        def where(stocks: Bools, first: Floats | float, second: Floats | float) -> Floats:
            return np.where(stocks.reshape(-1, *[1] * (base.ndim - 1)), first, second)

        def own(name: str) -> Floats:
            names = needed(name, self.cube.classes.columns)
            return output(values, name) if all(n in values for n in names) else base * np.nan

        females = base
        if self._by_females.any():
            females = where(self._by_females, demography.gated(own("fsb") / own("ssb"), base), base)
        if index == "fsb":
            return where(self._by_females, females, own(index))
        derived = self._assumed if index == "tep" else self._ssb_from_eggs
        if not derived.any():
            return own(index)
        weighed = has_weights(self.cube.classes.columns)
        weight = factor(values, FACTORS["fsb"][1]) if weighed else base * np.nan
        relative = weight ** (GENERAL[0] - 1)
        if "fecundity" in values:
            given = self._measured | self._partly_assumed
            relative = where(given, values["fecundity"] / weight, relative)
        if index == "ssb":
            return where(derived, demography.gated(1 / relative, base), own(index))
        eggs = where(self.base_is_eggs, base, demography.gated(relative, females))
        return eggs if derived.all() else where(derived, eggs, own(index))

    @cached_property
    def _spawners(self) -> Floats:
        return sums.spawners(self.cube)

    def potential(self, index: str) -> Floats:
        """An index by (stock, year)."""
        return self._series(index)[0]

    def _series(self, index: str) -> tuple[Floats, Floats]:
        """An index, and the factor that gives it the units of `indices` in the last year."""
        if index in self._found:
            return self._found[index]
        total, unit = self._total(self._unscaled(index, self.cube)), np.ones(len(self._none))
        if index != self.base and (derived := self._from_base(index) & self._has(index)).any():
            ratio = self._total(output(self.cube, index)) / total
            last = last_known(np.where(ratio > 0, ratio, np.nan), axis=1)[:, -1]
            unit = np.where(derived & np.isfinite(last), last, 1)
        return self._found.setdefault(index, (total * unit[:, None], unit))

    def _from_base(self, index: str) -> Bools:
        if index == "fsb":
            return self._by_females
        return self._assumed if index == "tep" else self._none

    def _total(self, per_fish: Floats) -> Floats:
        return sums.whole_years(self.cube, demography.potential(self._spawners, per_fish))
