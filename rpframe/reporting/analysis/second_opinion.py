"""What our own curves and rules make of one stock. Nothing on the first page rests on it."""

import polars as pl

from rpframe import verbs
from rpframe.recruitment.limits import RULES
from rpframe.reporting.analysis.log import given
from rpframe.reporting.analysis.points import Points
from rpframe.reporting.analysis.recruitment import RecruitmentFits
from rpframe.reporting.analysis.stock import Stock
from rpframe.reporting.analysis.typical import columns_in, typical
from rpframe.tables.columns import require
from rpframe.tables.errors import DataError
from rpframe.tables.replicates import interval

_RUNS = 1000
PER_RECRUIT = ("f_spr30", "f_spr35", "f_spr40", "f_01", "f_max")


class SecondOpinion:
    """Each result is None if it was left out, and the log then says why.

    Attributes
    ----------
    fishing, resampled
        The reference points by index and curve, and the bootstrap's Fmsy by index.
    limits
        By rule and index: the limit, its status, and the latest potential over it.
    outlook
        The projection, by index, F and year.
    """

    def __init__(self, stock: Stock, points: Points, recruitment: RecruitmentFits) -> None:
        self.stock, self.points, self.recruitment = stock, points, recruitment
        self.settings, attempt = stock.settings, stock.log.attempt
        self.fishing = attempt("Our reference points", self._fishing, quiet=True)
        self.resampled = None
        if self.fishing is not None and recruitment.draws is not None:
            self.resampled = attempt("The interval of Fmsy", self._resampled, quiet=True)
        self.limits = attempt("Our limits", self._limits, quiet=True)
        self.depletion = attempt("Depletion", self._depletion)
        self.replacement = attempt("Replacement", self._replacement)
        self.outlook = None
        if self.settings.asks_projection or not self.settings.brief:
            self.outlook = attempt("Projection", self._outlook, quiet=True)

    @property
    def risk_rule(self) -> str:
        """The limit that the projection is judged by, which is never one of our own choice."""
        return self.settings.limit if isinstance(self.settings.limit, str) else "given"

    def _solve(self, fits: pl.DataFrame | None) -> pl.DataFrame:
        stock, settings = self.stock, self.settings
        index = stock.indices if fits is None else None
        return verbs.reference_points(
            stock.table, fits, settings.years, stock.fbar, index=index, lag=settings.lag
        )

    def _fishing(self) -> pl.DataFrame:
        self.stock.require("m", "f")
        points = self._solve(self.recruitment.fits)
        if not any(points[name].count() for name in PER_RECRUIT):
            raise DataError(str(points["note"].drop_nulls().first()))
        of_curves = "f_msy", "f_crash", "msy", "extrapolation", "status"
        return typical(points, ["index", "model"], *PER_RECRUIT, *of_curves)

    def _resampled(self) -> pl.DataFrame:
        f = pl.col("f_msy")
        solved = self._solve(self.recruitment.draws).group_by("index")
        return solved.agg(f.median(), **interval(f), found=f.count() / pl.len()).drop_nulls()

    def _limits(self) -> pl.DataFrame:
        years, pairs = given(self.stock.years, "an index by year"), self.recruitment.pairs
        found = [verbs.limits(years, "lowest")]
        if pairs is not None:
            smoothed = not self.settings.brief or self.risk_rule == "half_max"
            rules = [k for k in RULES if k != "lowest" and (smoothed or k != "half_max")]
            found.append(verbs.limits(pairs, rules))
        limits = typical(pl.concat(found, how="diagonal"), ["rule", "index"], "limit", "status")
        history = self.stock.history
        last = history.filter(year=self.stock.year).select("index", "potential")
        limits = pl.concat([self._given_limits(), limits], how="diagonal_relaxed")
        limits = limits.join(last, on="index", how="left", maintain_order="left")
        latest = pl.when(pl.col("limit") > 0).then(pl.col("potential") / pl.col("limit"))
        return limits.with_columns(latest=latest)

    def _given_limits(self) -> pl.DataFrame:
        """The agreed limit in each index."""
        found = (self.points.get("limit", index) for index in self.stock.indices)
        rows = [("given", each.index, each.value, "ok") for each in found if each and each.value]
        schema = {"rule": pl.String, "index": pl.String, "limit": pl.Float64, "status": pl.String}
        return pl.DataFrame(rows, schema, orient="row")

    def _depletion(self) -> pl.DataFrame:
        given(self.stock.years, "an index by year")
        self.stock.require("m")
        series = verbs.depletion(self.stock.table, index=self.stock.indices, lag=self.settings.lag)
        series = typical(series, ["index", "year"], "depletion")
        if series.drop_nulls()["year"].n_unique() < 2:
            raise DataError("missing values stop the run without fishing in its first year")
        return series

    def _replacement(self) -> pl.DataFrame:
        years = given(self.stock.years, "an index by year")
        if "spr" not in years.columns:
            self.stock.require("m", "f")
        require(years, ["recruits"], "replacement")
        years = verbs.replacement(years).drop_nulls("below_replacement")
        if not years.height:
            raise DataError("no year has both estimated recruits and a potential per recruit")
        return typical(years, ["index", "year"], "recruits", "replacement").drop_nulls()

    def _outlook(self) -> pl.DataFrame:
        stock, recruitment, settings = self.stock, self.recruitment, self.settings
        fits = given(recruitment.fits, "a stock-recruit curve")
        given(self.fishing, "the same data as reference points")
        if "survival" in stock.log.warnings:
            raise DataError("the table's F and M do not account for its numbers at age")
        fbar, f = stock.fbar if stock.f_is_proportional else None, settings.f
        if f is None:
            f = sorted({0.0, *(float(f"{f:.3g}") for f in stock.f_history(fbar)["f"].tail(1))})
        best = fits.filter(pl.col("index").is_in(stock.leading), model=recruitment.best)
        paths = verbs.forecast_paths(
            stock.table,
            best if recruitment.draws is None else recruitment.draws,
            settings.horizon,
            f,
            settings.years,
            fbar,
            seed=settings.seed,
            runs=max(_RUNS // stock.iterations, 20),
            lag=settings.lag,
        ).drop_nulls("potential")
        if not paths.height:
            raise DataError("missing values in the last year, or no fishing, leave it empty")
        limits = self._given_limits() if self.limits is None else self.limits
        limits = limits.filter(rule=self.risk_rule).select("index", "limit")
        potential = pl.col("potential")
        paths = paths.select(columns_in(paths, "index", "f", "year", "potential", "catch"))
        outlook = paths.join(limits, on="index", how="left").group_by("index", "f", "year")
        return outlook.agg(
            pl.col("potential", "catch", "limit").median(),
            **interval(potential),
            risk=(potential < pl.col("limit")).mean(),
        ).sort("index", "f", "year")
