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
from rpframe.numerics.population.reported_f import reported_f
from rpframe.tables.assessment import FDefinition
from rpframe.tables.published import PUBLISHED
from rpframe.tables.vocabulary import FBAR_COLUMNS

# Files have six digits or more, so a series that was rebuilt rightly is closer than this.
EXACT = 1e-4
# For a series that the model sums over what the table pools, such as fleets, seasons or lengths.
# It is what a rebuilt reference point may miss by.
POOLED = 0.02
UNKNOWN = "the model has an option that this reader does not know"
_OVER_LENGTHS = "because the model averages over lengths, as the index spawning_output does"
# A value below this share of its series' largest is left out: it may have few digits.
_NEGLIGIBLE = 1e-4

Kind: TypeAlias = Literal["recruits", "biomass", "ssb", "catch", "landings", "f", "spr", "spr0"]
_WORDS: dict[Kind, str] = {
    "recruits": "number of recruits",
    "biomass": "biomass",
    "ssb": "SSB",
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
        `catch` or of the `landings`. `f` as the model defines it, or else the mean
        over its ages. `spr`, the output per
        recruit under the year's F and biology, over `spr0`, that without fishing. `ssb` is the
        mature weight.
    at_most
        Whether the table's may be lower, as where the model averages over lengths.
    label
        What the file calls it.
    tolerance
        A larger difference is a warning. A smaller one that is over `POOLED` is a note.
    cause
        The likely cause of a difference, where the reader knows one.
    """

    kind: Kind
    label: str
    values: Floats
    tolerance: float = POOLED
    cause: str = UNKNOWN
    at_most: bool = False


class Rebuilt:
    """The series of one stock's class table. They are NaN where it lacks what they need."""

    def __init__(self, table: pl.DataFrame, years: Sequence[int], f: FDefinition | None) -> None:
        self.table, self.years, self.definition = table, years, f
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
            case "ssb":
                mature = product(self.column("maturity"), self.column("weight"))
                return self._spawned(n, self.column("f"), mature * self.column("sex_ratio", 1))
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
        definition = self.definition
        if definition is None and set(FBAR_COLUMNS) <= set(self.table.columns):
            definition = FDefinition(kind="mean", ages=self.table.select(FBAR_COLUMNS).row(0))
        if definition is None:
            return np.full(len(self.years), np.nan)
        low, high = definition.ages or (0, np.inf)
        inside = np.tile((self.ages >= low) & (self.ages <= high), self._shape[0])
        by_class = (np.hstack([*self.column(x)]) for x in ("f", "n", "m", "weight", "catch_weight"))
        return definition.scale * reported_f(definition.kind, inside, *by_class)

    def _per_recruit(self, f: Floats) -> Floats:
        m, recruits = self.column("m"), self.column("n")[..., :1]
        alive = demography.survivors(m + f, self.column("plus_group", 0) == 1)
        return self._spawned(alive * recruits / recruits.sum(0), f, self.column("spawning_output"))

    def _spawned(self, n: Floats, f: Floats, per_fish: Floats) -> Floats:
        timing = (self.column("m"), self.column("m_spwn", 0)), (f, self.column("f_spwn", 0))
        return product(demography.at_spawning(n, *timing), per_fish).sum((0, 2))


def mismatches(
    table: pl.DataFrame,
    years: Sequence[int],
    stated: Sequence[Stated],
    cause: str,
    f: FDefinition | None,
) -> tuple[list[str], list[str]]:
    """Warnings of the series that the table does not give back, and notes of near misses.

    `cause` is the likely one if that series is the spawning output.
    """
    if "n" not in table.columns:
        return [], []
    cautions, notes = list(_of_spawning(table, cause)), []
    rebuilt = Rebuilt(table, years, f)
    for each in stated:
        known, ratio = _compared(rebuilt, each)
        start = f"against the file's own {each.label}, the table's {_WORDS[each.kind]} is"
        floor = 1 if each.at_most else 0
        if apart := difference(known, np.maximum(ratio, floor), each.tolerance):
            cautions.append(f"{start} {apart}; probably {each.cause}")
        elif apart := difference(known, ratio, POOLED):
            notes.append(
                f"{start} {apart}; probably {_OVER_LENGTHS if each.at_most else each.cause}"
            )
    return cautions, notes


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


def _compared(rebuilt: Rebuilt, stated: Stated) -> tuple[list[int], Floats]:
    """The years in which both have a value, and ours over theirs."""
    theirs, given = np.full(len(rebuilt.years), np.nan), np.ravel(stated.values)
    theirs[: len(given)] = given[: len(theirs)]
    ours = rebuilt.series(stated.kind)
    known = np.isfinite(theirs) & np.isfinite(ours)
    known &= theirs > _NEGLIGIBLE * theirs[known].max(initial=0)
    ratio = ours[known] / theirs[known]
    years = np.array(rebuilt.years)[known].tolist()
    return years, ratio
