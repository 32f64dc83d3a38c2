"""Check a model's table against the series that its file states.

A reader that misreads an option still makes a plausible table. So each series is rebuilt from the
table alone, as the verbs would, and a difference is a warning.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import polars as pl

from rpframe.io.published import difference, ratios, spans
from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.population import demography
from rpframe.numerics.population.demography import product
from rpframe.tables.published import PUBLISHED

# Files have six digits or more, so a series that was rebuilt rightly is closer than this.
EXACT = 1e-4
# For a series that the model sums over what the table pools, such as fleets, seasons or lengths.
# It is half of what a rebuilt reference point may miss by.
POOLED = 0.01
UNKNOWN = "the model has an option that this reader does not know"
# A value below this share of its series' largest is left out: it may have few digits.
_NEGLIGIBLE = 1e-4

Kind: TypeAlias = Literal["recruits", "biomass", "catch", "landings", "f", "spr", "spr0"]
_WORDS: dict[Kind, str] = {
    "recruits": "number of recruits",
    "biomass": "biomass",
    "catch": "catch",
    "landings": "landed catch",
    "f": "F",
    "spr": "spawning potential ratio",
    "spr0": "unfished output per recruit",
}


@dataclass(frozen=True)
class Stated:
    """A series by the table's years, in its units; NaN in a year that is not to be compared.

    Attributes
    ----------
    kind
        `recruits` at the youngest age, of both sexes. `biomass` on 1 January. The weight of the
        `catch` or of the `landings`. The mean `f` over the model's ages. `spr`, the output per
        recruit under the year's F and biology, over `spr0`, that without fishing.
    label
        What the file calls it.
    cause
        The likely cause of a difference, where the reader knows one.
    """

    kind: Kind
    label: str
    values: Floats
    tolerance: float = POOLED
    cause: str = UNKNOWN


class Rebuilt:
    """The series of one stock's class table. They are NaN where it lacks what they need."""

    def __init__(self, table: pl.DataFrame, years: Sequence[int]) -> None:
        self.table, self.years = table, years
        age, year = table["age"].to_numpy(), table["year"].to_numpy()
        self.ages = np.arange(age.min(), age.max() + 1)
        male = (table["sex"] == "male").to_numpy() if "sex" in table else np.zeros(len(age))
        self._cells = male.astype(int), year - years[0], age - self.ages[0]
        self._shape = int(male.max()) + 1, len(years), len(self.ages)

    def column(self, name: str, default: float = np.nan) -> Floats:
        """By sex, year and age; 0 at the ages past a year's oldest."""
        values = np.zeros(self._shape)
        given = name in self.table.columns
        values[self._cells] = self.table[name].cast(pl.Float64).to_numpy() if given else default
        return values

    def series(self, kind: Kind) -> Floats:
        """By year."""
        n = self.column("n")
        match kind:
            case "recruits":
                return n[..., 0].sum(0)
            case "biomass":
                return product(n, self.column("weight")).sum((0, 2))
            case "catch":
                return self._yield(self.column("catch_weight"))
            case "landings":
                landed = self.column("landed_fraction"), self.column("landings_weight")
                return self._yield(product(*landed))
            case "f":
                return self._f()
            case "spr":
                return self._per_recruit(self.column("f")) / self.series("spr0")
            case "spr0":
                return self._per_recruit(np.zeros(self._shape))

    def _yield(self, weight: Floats) -> Floats:
        f = self.column("f")
        caught = product(self.column("n"), demography.caught(f, f + self.column("m")))
        return product(caught, weight).sum((0, 2))

    def _f(self) -> Floats:
        if "fbar_min" not in self.table.columns:
            return np.full(len(self.years), np.nan)
        low, high = self.table.select("fbar_min", "fbar_max").row(0)
        return self.column("f")[..., (self.ages >= low) & (self.ages <= high)].mean((0, 2))

    def _per_recruit(self, f: Floats) -> Floats:
        m, recruits = self.column("m"), self.column("n")[..., :1]
        alive = demography.survivors(m + f, self.column("plus_group", 0) == 1)
        timing = (m, self.column("m_spwn", 0)), (f, self.column("f_spwn", 0))
        spawners = demography.at_spawning(alive * recruits / recruits.sum(0), *timing)
        return product(spawners, self.column("spawning_output")).sum((0, 2))


def mismatches(
    table: pl.DataFrame, years: Sequence[int], stated: Sequence[Stated], cause: str
) -> list[str]:
    """A caution for each series that the table does not give back.

    `cause` is the likely one if that series is the spawning output.
    """
    if "n" not in table.columns:
        return []
    return [*_of_spawning(table, cause), *_of_others(Rebuilt(table, years), stated)]


def _of_spawning(table: pl.DataFrame, cause: str) -> Iterator[str]:
    if "spawning_output" not in table.columns:
        yield "the file does not give the spawning output per fish"
        return
    years, ratio = ratios(table)
    if not years:
        yield "the file has no spawning series to check the table against"
        return
    if apart := difference(years, ratio, EXACT):
        yield (
            f"against the file's own series ({PUBLISHED}), the table's sum is {apart}; "
            f"probably {cause}"
        )
    if np.isnan(ratio).any():
        lost = spans(np.array(years)[np.isnan(ratio)])
        yield f"the file's spawning series cannot be rebuilt in {lost}, for lack of values by age"


def _of_others(rebuilt: Rebuilt, stated: Sequence[Stated]) -> Iterator[str]:
    for each in stated:
        theirs, given = np.full(len(rebuilt.years), np.nan), np.ravel(each.values)
        theirs[: len(given)] = given[: len(theirs)]
        ours = rebuilt.series(each.kind)
        known = np.isfinite(theirs) & np.isfinite(ours)
        known &= theirs > _NEGLIGIBLE * theirs[known].max(initial=0)
        years = np.array(rebuilt.years)[known]
        if apart := difference(years, ours[known] / theirs[known], each.tolerance):
            yield (
                f"against the file's own {each.label}, the table's {_WORDS[each.kind]} is {apart}; "
                f"probably {each.cause}"
            )
