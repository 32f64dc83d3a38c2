"""One stock made ready for the report: its table, its indices, and what had to be assumed."""

from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from rpframe import verbs
from rpframe.biology.eggs import GENERAL
from rpframe.potential.definitions import MODELS_OWN, available, needed
from rpframe.potential.series import Series
from rpframe.recruitment.fit_sr import without_fit
from rpframe.reporting.analysis.log import Log
from rpframe.reporting.analysis.ranges import columns_in, typical
from rpframe.reporting.analysis.settings import Settings
from rpframe.tables.assumed import MARK
from rpframe.tables.classes import is_class_table
from rpframe.tables.columns import is_numeric, listed, require
from rpframe.tables.errors import DataError, SchemaError
from rpframe.tables.groups import Groups
from rpframe.tables.published import PUBLISHED

# The default exponent of weight in assumed eggs, and the ends of its published 95% interval.
EXPONENT = GENERAL[0]
EXPONENT_ENDS = (EXPONENT - 1.96 * GENERAL[1], EXPONENT + 1.96 * GENERAL[1])
# Two indices whose ratio stays this close to its median differ only by a file's rounding.
SAME = 0.002
# A model may treat its first year apart, so its output may differ in this share of the years.
_ODD_YEARS = 0.05
# Ages are set aside for want of data only if no more than this share of them is mature.
_HARDLY_MATURE = 0.05
_RATES = {"m": "natural mortality", "f": "fishing mortality"}
_BASES = ("ssb", MODELS_OWN)
# The order of the page after the base, in which the user's own indices take the place of None.
_ORDER = ("tep", None, "fsb", MODELS_OWN, "constant")


class Multiple(NamedTuple):
    """An index that is `factor` times the index `of`, in all years but the `odd` ones."""

    of: str
    factor: float
    odd: list[int]


class Stock:
    """The data of one part of the page.

    Attributes
    ----------
    table, years
        The table as analysed, and its year table for `indices`, if it has one.
    indices
        The indices that differ from each other, the base first.
    multiples
        For each other index, which of those it is a multiple of.
    assumed
        What the report itself supplied for egg production: `fecundity`, `sex_ratio` or both.
    lacking_young
        If the youngest ages were set aside: the columns that they lack, and the first age kept.
    """

    def __init__(self, table: pl.DataFrame, settings: Settings, log: Log) -> None:
        self.settings, self.log, self.classes = settings, log, is_class_table(table)
        self.lacking_young: tuple[list[str], float] | None = None
        self.assumed: list[str] = []
        self.multiples: dict[str, Multiple] = {}
        # In a table of several sources, a column that this stock lacks is there, but empty.
        empty = [k.name for k in table if not k.count() and k.name not in ("year", "age", "length")]
        self.table = table.drop(empty)
        log.attempt("The check of the youngest ages", self._set_young_aside)
        self.problems = verbs.check(self.table)
        self.all_iterations, self.iterations = self._sample()
        self.supplied = self.table
        self.indices = self._wanted()
        self.years = self._from_classes() if self.classes else log.attempt("Indices", self._given)
        if self.years is not None:
            self.indices = self.years["index"].unique().to_list()
        self.indices = _in_order(self.indices)
        if self.years is not None:
            self.years = self._distinct(self.years)

    @property
    def base(self) -> str:
        """The index that the others are set against."""
        return self.indices[0] if self.indices else "ssb"

    @property
    def eggs_assumed(self) -> bool:
        """Whether any fecundity was assumed, by the report or before it."""
        if MARK not in self.table.columns:
            return False
        return bool(self.table[MARK].cast(pl.Float64, strict=False).eq(1).any())

    def stated(self, column: str) -> str | None:
        """A reader's text about the whole stock, such as a unit."""
        if column not in self.table.columns:
            return None
        return str(self.table[column].drop_nulls().sort()[0])

    def require(self, *rates: str) -> None:
        """Leave a step out unless the table is by class and has some rates of mortality."""
        if not self.classes:
            raise SchemaError("it needs mortality, weight and maturity by age")
        if lacking := [f"{_RATES[k]} (the column {k})" for k in rates if k not in self.table]:
            raise SchemaError(f"it needs {' and '.join(lacking)}")

    def history(self) -> pl.DataFrame:
        """Potential and recruits by index and year, as medians over any iterations."""
        assert self.years is not None
        return typical(self.years, ["index", "year"], "potential", "recruits")

    def observed(self, index: str) -> tuple[float, float]:
        """The smallest and largest potential."""
        values = self.history().filter(index=index)["potential"].drop_nulls().to_numpy()
        return float(values.min()), float(values.max())

    def last_year(self, known: pl.DataFrame) -> int:
        """Of rows by index and year, the last year that has the base and the next index."""
        leading = [index for index in self.indices if index in known["index"]][:2]
        years = known.filter(pl.col("index").is_in(leading)).group_by("year").len()
        return int(years.sort("len", "year")["year"][-1])

    def at_exponent_ends(self) -> list[pl.DataFrame]:
        """The table with the report's assumed eggs at each end of the exponent's interval."""
        if "fecundity" not in self.assumed or "tep" not in self.indices:
            return []
        return [verbs.assume_eggs(self.supplied, end) for end in EXPONENT_ENDS]

    def _set_young_aside(self) -> None:
        """Start at the first age with mortality and weight, as a survey's ages often lack both."""
        table = self.table
        numeric = [name for name, dtype in table.schema.items() if is_numeric(dtype)]
        if self.settings.lag is not None or not {"age", "maturity"} <= set(numeric):
            return
        starts = {
            name: table.filter(pl.col(name).is_finite())["age"].min()
            for name in ("m", "weight")
            if name in numeric
        }
        late = {
            name: age
            for name, age in starts.items()
            if isinstance(age, int | float) and (table["age"] < age).any()
        }
        if not late:
            return
        first = max(late.values())
        mature = table.filter(pl.col("age") < first)["maturity"]
        if ("m" in late or (mature > 0).any()) and not (mature > _HARDLY_MATURE).any():
            self.table, self.lacking_young = table.filter(pl.col("age") >= first), ([*late], first)

    def _sample(self) -> tuple[int, int]:
        """Keep evenly spaced iterations. Gives how many there were, and how many are kept."""
        if "iter" not in self.table.columns:
            return 1, 1
        groups = Groups(self.table, ["iter"])
        kept = np.linspace(0, groups.count - 1, min(groups.count, self.settings.iterations))
        self.table = self.table.filter(np.isin(groups.ids, kept.round()))
        if len(kept) == 1:
            self.table = self.table.drop("iter")
        return groups.count, len(kept)

    def _wanted(self) -> list[str]:
        """The indices to compute, with egg production as a what-if if the table cannot give it."""
        asked = self.settings.index
        if not self.classes:
            return asked
        own = self.log.attempt("Indices", partial(available, self.table)) or []
        if "tep" in own or (asked and "tep" not in asked):
            return asked or own
        if self.log.attempt("Egg production", self._assume_eggs):
            own.append("tep")
        return asked or own

    def _assume_eggs(self) -> bool:
        table = self.table
        wanted = needed("tep", table.columns)[:1] + needed("fsb", table.columns)[1:2]
        if lacking := [name for name in wanted if name not in table.columns]:
            raise DataError(f"the table has no {listed(lacking)}, so eggs cannot even be assumed")
        if self.settings.one_sex:
            raise DataError("eggs are not assumed for a stock that is divided by sex")
        self.table = verbs.assume_eggs(table)
        self.assumed = ["fecundity"] * self.eggs_assumed
        if "sex_ratio" in self.table.columns and "sex_ratio" not in table.columns:
            self.assumed.append("sex_ratio")
        return True

    def _from_classes(self) -> pl.DataFrame | None:
        """The year table. An impossible value costs only the indices that use it."""
        if not self.indices and PUBLISHED in self.table.columns:
            self.classes = False
            return self.log.attempt("Indices", self._published)
        if not self.indices:
            self.log.attempt("Indices", partial(self._index, "ssb"))
        each = [self.log.attempt(f"Index {k}", partial(self._index, k)) for k in self.indices]
        found = [years for years in each if years is not None]
        return pl.concat(found, how="diagonal") if found else None

    def _index(self, name: str) -> pl.DataFrame:
        require(self.table, ["year", "n"], "an index by year")
        years = verbs.indices(self.table, name, lag=self.settings.lag)
        if not (years["potential"] > 0).any():
            raise DataError("missing values or zeros leave no year with a potential")
        return years

    def _published(self) -> pl.DataFrame:
        """The source's own series with the table's recruits, for a table that cannot give SSB."""
        keys = columns_in(self.table, "iter", "year")
        counted = self.table.select(*keys, *columns_in(self.table, "sex", "age", "n"), each=1.0)
        recruits = verbs.indices(counted, "each", lag=self.settings.lag).select(*keys, "recruits")
        stated = self.table.group_by(keys).agg(potential=pl.col(PUBLISHED).max())
        return recruits.join(stated, on=keys).with_columns(index=pl.lit(PUBLISHED)).sort(keys)

    def _given(self) -> pl.DataFrame:
        years = Series(without_fit(self.table, None), None, "a report", ["year"]).table
        label = pl.col("index").cast(pl.String) if "index" in years.columns else pl.lit("potential")
        years = years.with_columns(
            pl.col(columns_in(years, "potential", "recruits")).cast(pl.Float64).fill_nan(None),
            pl.col("year").cast(pl.Int64),
            index=label.fill_null("potential"),
        )
        if self.indices:
            years = years.filter(pl.col("index").is_in(self.indices))
        years = years.filter((pl.col("potential") > 0).any().over("index"))
        if not years.height:
            raise DataError("the table has no potentials for the indices asked for")
        return years.sort(columns_in(years, "index", "iter", "year"))

    def _distinct(self, years: pl.DataFrame) -> pl.DataFrame:
        """Keep one of each set of indices that are multiples of each other."""
        keys, kept = columns_in(years, "iter", "year"), list[str]()
        known = years.filter(pl.col("potential") > 0).select("index", *keys, "potential")
        for index in self.indices:
            for other in kept:
                both = known.filter(index=index).join(known.filter(index=other), on=keys)
                if both["year"].n_unique() < 3:
                    continue
                ratio = (both["potential"] / both["potential_right"]).to_numpy()
                factor = float(np.median(ratio))
                odd = np.abs(ratio / factor - 1) > SAME
                if odd.mean() <= (_ODD_YEARS if index == MODELS_OWN else 0):
                    odd_years = both["year"].filter(odd).unique().sort().to_list()
                    self.multiples[index] = Multiple(other, factor, odd_years)
                    break
            else:
                kept.append(index)
        self.indices = kept
        return years.filter(pl.col("index").is_in(kept))


def _in_order(indices: list[str]) -> list[str]:
    """The base, then the others from most biology to least."""
    ranked = sorted(indices, key=lambda k: (_ORDER.index(k if k in _ORDER else None), k))
    base = [index for index in (*_BASES, "fsb", "constant", *ranked) if index in indices][:1]
    return base + [index for index in ranked if index not in base]
