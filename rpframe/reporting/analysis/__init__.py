"""Run the verbs on one stock, and record what could not be done and why."""

import polars as pl

from rpframe import verbs
from rpframe.reporting.analysis.fishing import FishingPoints
from rpframe.reporting.analysis.limit import Limit
from rpframe.reporting.analysis.log import Log, given
from rpframe.reporting.analysis.ranges import Measure, columns_in, measure, typical
from rpframe.reporting.analysis.recruitment import RecruitmentFits
from rpframe.reporting.analysis.settings import Settings
from rpframe.reporting.analysis.stock import Stock
from rpframe.tables.columns import require
from rpframe.tables.errors import DataError
from rpframe.tables.replicates import interval

_RUNS = 1000
# Fishing cannot add fish, so a depletion above this shows that the numbers do not follow F and M.
_ABOVE_UNFISHED = 1.05


class Analysis:
    """One stock's results. Each is None if it was left out, and the log then says why.

    Attributes
    ----------
    depletion, depletion_year, unfished
        Depletion in the last year that has it, that year, and the whole series.
    outlook
        The projection, by index, F and year.
    """

    def __init__(self, table: pl.DataFrame, settings: Settings) -> None:
        self.settings, self.log = settings, Log()
        self.stock = Stock(table, settings, self.log)
        self.recruitment = RecruitmentFits(self.stock)
        self.fishing = FishingPoints(self.stock, self.recruitment)
        self.limit = Limit(self.stock, self.recruitment, self.fishing)
        self.depletion_year = 0
        self.unfished = self.log.attempt("Depletion", self._unfished)
        self.depletion = None
        if self.unfished is not None:
            self.depletion = self.log.attempt("Depletion", self._depletion, quiet=True)
        self.replacement = self.log.attempt("Replacement", self._replacement)
        self.outlook = self.log.attempt("Projection", self._outlook, quiet=True)

    @property
    def measures(self) -> dict[str, Measure]:
        """The four quantities that lead the page, as far as they are known."""
        found = {
            "f_30": self.fishing.f_30,
            "f_msy": self.fishing.f_msy,
            "depletion": self.depletion,
            "status": self.limit.status,
        }
        return {name: each for name, each in found.items() if each is not None and each.level}

    @property
    def follows_cohorts(self) -> bool:
        """Whether the table's F and M account for its numbers, as following a recruit requires."""
        return "survival" not in self.log.warnings

    @property
    def unreliable(self) -> dict[str, str]:
        """The leading quantities on which no sentence may rest, and why."""
        own = {k: m.level.get(self.stock.base) for k, m in self.measures.items()}
        if not self.follows_cohorts:
            return {name: "survival" for name in own if name != "status"}
        found = {}
        if (f_30 := own.get("f_30")) and self.fishing.is_untried(f_30.value):
            found["f_30"] = "untried"
        if (left := own.get("depletion")) and left.value > _ABOVE_UNFISHED:
            found["depletion"] = "above_unfished"
        return found

    @property
    def findings(self) -> dict[str, Measure]:
        """The measures that are reliable enough to state."""
        return {name: each for name, each in self.measures.items() if name not in self.unreliable}

    def _deplete(self, table: pl.DataFrame, fits: pl.DataFrame | None = None) -> pl.DataFrame:
        index = self.stock.indices if fits is None else None
        return verbs.depletion(table, fits, index=index, lag=self.settings.lag)

    def _unfished(self) -> pl.DataFrame:
        given(self.stock.years, "an index by year")
        self.stock.require("m")
        series = self._deplete(self.stock.table)
        known = typical(series, ["index", "year"], "depletion").drop_nulls()
        if known["year"].n_unique() < 2:
            raise DataError("missing values stop the run without fishing in its first year")
        self.depletion_year = self.stock.last_year(known)
        return series

    def _depletion(self) -> Measure:
        stock, last = self.stock, pl.col("year") == self.depletion_year
        variants = [
            self._deplete(table).filter(last).with_columns(variant=0)
            for table in stock.at_exponent_ends()
        ]
        draws = []
        if self.recruitment.fits is not None:
            # An unfished stock is beyond the data, where a dome or a rise says more than they can.
            sticks = self.recruitment.draws("hockey_stick")
            draws = [self._deplete(stock.table, sticks).filter(last)]
            # AR(1) residuals can take the blame for a collapse, so a plain fit is tried too.
            plain = verbs.fit_sr(given(self.recruitment.pairs, "recruits"), "hockey_stick")
            variants.append(self._deplete(stock.table, plain).filter(last).with_columns(variant=0))
        central = given(self.unfished, "depletion").filter(last)
        return measure("depletion", stock.base, central, draws=draws, variants=variants)

    def _replacement(self) -> pl.DataFrame:
        years = given(self.stock.years, "an index by year")
        if "spr" not in years.columns:
            self.stock.require("m", "f")
        require(years, ["recruits"], "replacement")
        years = verbs.replacement(years).drop_nulls("below_replacement")
        years = years.filter(~pl.col("year").is_in(self.recruitment.smooth))
        if not years.height:
            raise DataError("no year has both estimated recruits and a potential per recruit")
        return typical(years, ["index", "year"], "recruits", "replacement").drop_nulls()

    def _outlook(self) -> pl.DataFrame:
        recruitment, settings = self.recruitment, self.settings
        given(recruitment.fits, "a stock-recruit curve")
        given(self.fishing.points, "the same data as reference points")
        if not self.follows_cohorts:
            raise DataError("the table's F and M do not account for its numbers at age")
        f, latest = settings.f, self.fishing.latest
        if f is None:
            f = [0.0] if latest is None else sorted({0.0, float(f"{latest[1]:.3g}")})
        paths = verbs.forecast_paths(
            self.stock.table,
            recruitment.draws(*recruitment.curves)
            if recruitment.curves
            else recruitment.fit(recruitment.ranked[0]),
            settings.horizon,
            f,
            settings.years,
            self.fishing.fbar,
            seed=settings.seed,
            runs=max(_RUNS // self.stock.iterations, 20),
            lag=settings.lag,
        ).drop_nulls("potential")
        if not paths.height:
            raise DataError("missing values in the last year, or no fishing, leave it empty")
        if self.limit.judged is None or self.limit.status is None:
            paths = paths.with_columns(limit=pl.lit(None, pl.Float64))
        else:
            keys = columns_in(paths, "iter", "index")
            limits = self.limit.judged.filter(year=self.limit.year).select(*keys, "limit")
            paths = paths.join(limits, on=keys, how="left", nulls_equal=True)
        potential = pl.col("potential")
        outlook = paths.group_by("index", "f", "year").agg(
            pl.col("potential", "catch", "limit").median(),
            **interval(potential),
            risk=(potential < pl.col("limit")).mean(),
        )
        return outlook.sort("index", "f", "year")
