"""Pool rows of a class table, conserving the fish, their survivors and their spawners."""

from collections.abc import Collection, Mapping

import numpy as np

from rpframe.numerics.core.arrays import Floats, Ints
from rpframe.numerics.population import demography
from rpframe.potential.definitions import before_spawning

MORTALITY = ("m", "f", "m_spwn", "f_spwn", "landed")


def mortality_columns(given: Collection[str]) -> list[str]:
    """The columns of mortality that pooling gives. `m_spwn` may have to help `f_spwn`."""
    kept = {*given, "m_spwn"} if "m" in given and "f_spwn" in given else given
    return [name for name in MORTALITY if name in kept]


class Pool:
    """Rows that become `count` classes, each row the one that `ids` gives it.

    Attributes
    ----------
    n, spawning
        Each row's weight in a mean over the fish of 1 January, and over those at spawning
        time. In a class without fish the rows count equally.
    """

    def __init__(self, ids: Ints, count: int, columns: Mapping[str, Floats]) -> None:
        self.ids, self.count, self.columns = ids, count, columns
        self.total = self.sum(columns["n"])
        self.n = np.where(self.total[ids] == 0, 1.0, columns["n"])
        self.spawning = demography.at_spawning(self.n, *before_spawning(columns))

    def sum(self, values: Floats) -> Floats:
        """Each class's sum, which is missing if a term is."""
        return np.bincount(self.ids, values, self.count).astype(float)

    def mean(self, values: Floats, weights: Floats) -> Floats:
        """Each class's weighted mean. Rows that agree give their value, whatever the weights."""
        low, high = (
            self._reduce(np.minimum, values, np.inf),
            self._reduce(np.maximum, values, -np.inf),
        )
        mean = self.sum(demography.gated(values, weights)) / self.sum(weights)
        return np.where(low == high, low, mean)

    def mean_or_plain(self, values: Floats, weights: Floats) -> Floats:
        """`mean`, but by numbers in a class whose weights are all 0."""
        return np.where(
            self.sum(weights) == 0, self.mean(values, self.n), self.mean(values, weights)
        )

    def mortality(self) -> dict[str, Floats]:
        """Rates and timing that leave as many fish at spawning and at the year's end.

        `m` alone leaves as many as it would without fishing, and `f` accounts for the rest.
        """
        given, zero = self.columns, np.zeros(len(self.n))
        if not (names := mortality_columns(given)):
            return {}
        m, f = given.get("m", zero), given.get("f", zero)
        early_m = demography.product(m, given.get("m_spwn", zero))
        early_f = demography.product(f, given.get("f_spwn", zero))
        pooled = {"m": self._rate(m, zero), "f": self._rate(f, np.nan_to_num(m))}
        before_m, before_f = self._rate(early_m, zero), self._rate(early_f, early_m)
        # Where m differs, more than all of f may be needed before spawning; m then takes the rest.
        excess = np.where(before_f > pooled["f"] * (1 + 1e-12), before_f - pooled["f"], 0.0)
        for rate, before in (("m", before_m + excess), ("f", before_f)):
            usual = self.mean(given.get(f"{rate}_spwn", zero), self.n)
            share = np.where(before == 0, 0.0, np.minimum(before / pooled[rate], 1))
            exact = np.abs(share - usual) < 1e-14
            pooled[f"{rate}_spwn"] = np.where(exact | (pooled[rate] == 0), usual, share)
        if "landed" in given:
            pooled["landed"] = self.mean_or_plain(given["landed"], self.catch())
        return {name: pooled[name] for name in names}

    def catch(self) -> Floats:
        """Each row's weight in a mean over the fish that are caught."""
        if "f" not in self.columns:
            return self.n
        f = self.columns["f"]
        return demography.product(self.n, demography.caught(f, f + self.columns.get("m", 0.0)))

    def _reduce(self, operation: np.ufunc, values: Floats, start: float) -> Floats:
        result = np.full(self.count, start)
        operation.at(result, self.ids, values)
        return result

    def _rate(self, rate: Floats, other: Floats) -> Floats:
        """The one rate that kills as many of the fish that `other` leaves."""
        low = self._reduce(np.fmin, rate, np.inf)
        alive = demography.gated(np.exp(-other), self.n)
        return low - np.log1p(self.mean(np.expm1(low[self.ids] - rate), alive))
