"""One stock made ready for the report: its table, its indices, and what had to be assumed."""

from functools import partial

import numpy as np
import polars as pl

from rpframe import verbs
from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.core.caching import cached_property
from rpframe.potential.definitions import MODELS_OWN, SAME_INDEX, available, has_weights, needed
from rpframe.potential.series import Series
from rpframe.recruitment.fit_sr import without_fit
from rpframe.reference.benchmarks.rivals import DEFAULT_RIVALS, Rivals, can_compute
from rpframe.reporting.analysis.log import Log
from rpframe.reporting.analysis.settings import Settings
from rpframe.reporting.analysis.typical import columns_in, typical
from rpframe.stock.fishery import Fbar, FScale, f_scale, yearly_f
from rpframe.tables.assessment import assessments
from rpframe.tables.assumed import MARK
from rpframe.tables.classes import Classes, is_class_table
from rpframe.tables.columns import floats, is_numeric, require
from rpframe.tables.errors import DataError, SchemaError
from rpframe.tables.groups import Groups
from rpframe.tables.published import PUBLISHED

# Ages are set aside for want of data only if no more than this share of them is mature.
_HARDLY_MATURE = 0.05
_RATES = {"m": "natural mortality", "f": "fishing mortality"}
_BASES = (MODELS_OWN, "ssb", "fsb", "constant")
# The order of the page after the base, in which the user's own indices take the place of None.
_ORDER = ("tep", None, "fsb", "ssb", "constant")
# Marks a column of ours that holds an index's output per fish as `benchmarks` has it.
_DERIVED = "as in benchmarks: "


class Stock:
    """The data of one part of the page.

    Attributes
    ----------
    supplied, table, years
        The table before and after eggs were assumed, and its year table, if it has one.
    indices
        The indices that differ from each other, the base first, by the names that verbs take.
    multiples
        For each other index, which of those it is a multiple of.
    assumed
        The indices that rest on an assumed fecundity.
    assumes_eggs
        Whether it was the report that called `assume_eggs`.
    base_is_eggs
        Whether the base is no body mass, so that the question is what SSB would have said.
    lacking_young
        If the youngest ages were set aside: the columns that they lack, and the first age kept.
    """

    def __init__(self, table: pl.DataFrame, settings: Settings, log: Log) -> None:
        self.settings, self.log, self.classes = settings, log, is_class_table(table)
        self.lacking_young: tuple[list[str], float] | None = None
        self.assumed: set[str] = set()
        self.multiples: dict[str, str] = {}
        self.base_is_eggs = self.assumes_eggs = False
        # In a table of several sources, a column that this stock lacks is there, but empty.
        empty = [k.name for k in table if not k.count() and k.name not in ("year", "age", "length")]
        self.table = table.drop(empty)
        (self.record,) = assessments(self.table, Groups(self.table, []))
        log.attempt("The check of the youngest ages", self._set_young_aside)
        self.problems = verbs.check(self.table)
        self.all_iterations, self.iterations = self._sample()
        self.supplied = self.table
        self.indices = settings.index
        if self.classes:
            self.indices = log.attempt("Indices", self._wanted) or []
        self.years = self._from_classes() if self.classes else log.attempt("Indices", self._given)
        if self.years is not None:
            self.indices = self.years["index"].unique().to_list()
        self.indices = self._in_order(self.indices)
        if self.years is not None:
            self.years = self._distinct(self.years)
        if not self.classes and _marks(self.table).any():
            self.assumed.add("tep")

    @property
    def base(self) -> str:
        """The index that the others are set against: the assessment's own, if it is known."""
        return self.indices[0] if self.indices else "ssb"

    @property
    def leading(self) -> list[str]:
        """The base, and the index that the first page sets against it."""
        return self.indices[:2]

    @staticmethod
    def kind(index: str) -> str:
        """An index's usual name."""
        return index.removeprefix(_DERIVED)

    def of_kind(self, kind: str) -> str | None:
        """The index of a usual name, if the stock has it."""
        return next((index for index in self.indices if self.kind(index) == kind), None)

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

    @cached_property
    def history(self) -> pl.DataFrame:
        """Potential and recruits by index and year, as medians over any iterations."""
        assert self.years is not None
        return typical(self.years, ["index", "year"], "potential", "recruits")

    @cached_property
    def year(self) -> int | None:
        """The last year that has the leading indices, and is in the source's own series."""
        if self.years is None:
            return None
        known = self.history.filter(pl.col("index").is_in(self.leading)).drop_nulls("potential")
        if self.classes and self.table.schema.get(PUBLISHED, pl.Null()).is_numeric():
            stated = self.table.filter(pl.col(PUBLISHED) > 0)["year"].max()
            known = known.filter(pl.col("year") <= (stated or pl.col("year")))
        return known.group_by("year").len().sort("len", "year")["year"].last()  # type: ignore[return-value]

    @cached_property
    def exponent(self) -> float | None:
        """The power of weight that the fecundity is, if all of it was assumed."""
        if not self.classes or not {MARK, "fecundity"} <= set(self.table.columns):
            return None
        weight = needed("fsb", self.table.columns)[1]
        if weight not in self.table.columns:
            return None
        rows = self.table.filter(pl.col("fecundity") > 0, pl.col(weight) > 0)
        if not _marks(rows).all():
            return None
        x, y = pl.col(weight).log(), pl.col("fecundity").log()
        each = rows.group_by(columns_in(rows, "iter") or [pl.lit(0)])
        slope = each.agg(slope=pl.cov(x, y) / x.var())["slope"].drop_nans().median()
        return round(slope, 6) if isinstance(slope, float) else None

    @cached_property
    def scale(self) -> FScale:
        """What F means on the page."""
        return f_scale(self._by_class, self.settings.fbar or "table", required=False)

    @property
    def fbar(self) -> Fbar:
        """The argument that gives that F."""
        return self.settings.fbar or "table" if self.scale.stated.all() else None

    @property
    def f_is_proportional(self) -> bool:
        """Whether that F can be set in a projection."""
        return bool(self.scale.proportional.all())

    def f_history(self, fbar: Fbar) -> pl.DataFrame:
        """Each year's `f`, as a median over any iterations."""
        scale, parts = f_scale(self._by_class, fbar), []
        for cube in self._by_class.cubes():
            f = yearly_f(cube, scale.take(cube.ids))
            years = np.broadcast_to(cube.year, f.shape)
            parts.append(pl.DataFrame([pl.Series("year", years.ravel()), floats("f", f.ravel())]))
        return typical(pl.concat(parts), ["year"], "f").drop_nulls()

    @cached_property
    def _by_class(self) -> Classes:
        return Classes(self.table, sexes=True)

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
        """The base, and the indices asked for or else those that say something of their own."""
        asked, own = self.settings.index, available(self.table)
        bases = [k for k in (*_BASES, *asked, *own) if k in own or k in asked]
        if not bases:
            return []
        base, columns = bases[0], self.table.columns
        weighed = has_weights(columns)
        lacks_eggs = "fecundity" not in columns or "tep" not in own
        if weighed and lacks_eggs and not self.settings.one_sex and (not asked or "tep" in asked):
            self.log.attempt("Egg production", self._assume_eggs)
        rivals = [self.log.attempt(f"Index {k}", partial(self._rival, k, base)) for k in asked]
        if not asked:
            for kind in DEFAULT_RIVALS:
                rivals.append(self.log.attempt(f"Index {kind}", partial(self._rival, kind, base)))
            # A constant ogive is set against SSB as maturity and weight give it.
            rivals += ["constant"] * ("constant" in own and base == "ssb")
        return list(dict.fromkeys([base, *filter(None, rivals)]))

    def _assume_eggs(self) -> None:
        self.table, self.assumes_eggs = verbs.assume_eggs(self.table), True

    def _rival(self, kind: str, base: str) -> str | None:
        """The name of an index beside the base. Where need be it is given a column of its own."""
        if kind == base or kind not in DEFAULT_RIVALS:
            return kind
        if not can_compute(kind, base, frozenset(self.table.columns) | {"sex_ratio"}):
            return kind if self.settings.index else None
        if "n" not in self.table.columns:
            # There is no series to anchor an index to the base, or to show that it repeats it.
            if kind == "tep" and _marks(self.table).any():
                self.assumed.add(kind)
            return kind if kind in available(self.table) else None
        classes, per_fish = Classes(self.table, sexes=True), np.full(self.table.height, np.nan)
        shown, derived = bool(self.settings.index), self.record.counts_males
        for cube in classes.cubes():
            rivals = Rivals(cube, base, [self.record] * len(cube.ids))
            self.base_is_eggs = bool(rivals.base_is_eggs.all())
            shown = shown or bool(rivals.shown(kind).any())
            derived |= bool(rivals.assumed(kind).any()) or self.base_is_eggs
            cube.put(per_fish, rivals.per_fish(kind, cube))
        if not shown or not derived:
            return kind if shown else None
        if rivals.assumed(kind).any():
            self.assumed.add(_DERIVED + kind)
        self.table = self.table.with_columns(floats(_DERIVED + kind, per_fish))
        return _DERIVED + kind

    def _from_classes(self) -> pl.DataFrame | None:
        """The year table. An impossible value costs only the indices that use it."""
        if not self.indices:
            self.log.attempt("Indices", partial(self._index, "ssb"))
        each = [self.log.attempt(f"Index {k}", partial(self._index, k)) for k in self.indices]
        if found := [years for years in each if years is not None]:
            return pl.concat(found, how="diagonal")
        if PUBLISHED not in self.table.columns:
            return None
        self.classes = False
        return self.log.attempt("The published series", self._published)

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

    def _in_order(self, indices: list[str]) -> list[str]:
        """The base, then the others from most biology to least; but against eggs, the nearest."""
        order = ("fsb", "ssb", *_ORDER) if self.base_is_eggs else _ORDER
        kinds = {index: self.kind(index) for index in indices}
        ranked = sorted(
            kinds, key=lambda k: (order.index(kinds[k] if kinds[k] in order else None), k)
        )
        base = [index for index in (*_BASES, *ranked) if index in indices][:1]
        return base + [index for index in ranked if index not in base]

    def _distinct(self, years: pl.DataFrame) -> pl.DataFrame:
        """Keep one of each set of indices that are multiples of each other."""
        keys, kept = columns_in(years, "iter", "year"), list[str]()
        known = years.filter(pl.col("potential") > 0).select("index", *keys, "potential")
        for index in self.indices:
            for other in kept:
                both = known.filter(index=index).join(known.filter(index=other), on=keys)
                own, others = both["potential"].to_numpy(), both["potential_right"].to_numpy()
                if both["year"].n_unique() > 2 and self._is_multiple(own, others):
                    self.multiples[index] = other
                    break
            else:
                kept.append(index)
        self.indices = kept
        return years.filter(pl.col("index").is_in(kept))

    def _is_multiple(self, own: Floats, other: Floats) -> bool:
        # In a steady stock every index is a multiple of every other, yet they differ per recruit.
        return _is_steady(own / other) and not (self.classes and _is_steady(other))


def _marks(rows: pl.DataFrame) -> pl.Series:
    """Whether each row's fecundity is marked as assumed."""
    marks = rows.get_column(MARK, default=pl.zeros(rows.height, eager=True))
    return marks.cast(pl.Float64, strict=False).eq_missing(1)


def _is_steady(values: Floats) -> bool:
    return bool(np.abs(values / np.median(values) - 1).max() <= SAME_INDEX)
