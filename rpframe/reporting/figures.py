"""The figures of one stock's part, each with a caption that says what to see."""

import itertools

import polars as pl

from rpframe import verbs
from rpframe.numerics.recruitment.index_test import SIGNIFICANCE
from rpframe.plots.figure import Figure
from rpframe.plots.style import YEAR, Axis, F
from rpframe.reporting.analysis import Analysis
from rpframe.reporting.analysis.log import given
from rpframe.reporting.analysis.ranges import typical
from rpframe.reporting.page import (
    Block,
    Picture,
)
from rpframe.reporting.wording import QUANTITIES, Words, curve, number, with_unit
from rpframe.tables.assumed import MARK

# The observed years that a projection is drawn after.
_HISTORY_YEARS = 20
# A line stops at so many times the largest value observed, so that it does not flatten the data.
_CEILING = 3


class Figures:
    """Draws one stock's figures."""

    def __init__(self, analysis: Analysis, words: Words, anchor: str) -> None:
        self.analysis, self.stock, self.words = analysis, analysis.stock, words
        self.names = (f"{anchor}-figure{number}" for number in itertools.count(1))

    def draw(self, figure: Figure, caption: str) -> Picture:
        """A figure with its caption."""
        return Picture(next(self.names), figure.sheet(), caption)

    def indices(self) -> Block:
        """Each index over its mean, and over the base."""
        history, base, words = self.stock.history(), self.stock.base, self.words
        if len(self.stock.indices) == 1:
            y = Axis(with_unit(words.label(base), words.unit(base)))
            figure = self._lines(self._scaled(history), "potential", y)
            return self.draw(figure, f"{words.start(base)} by year.")
        potential = pl.col("potential")
        own = potential.filter(pl.col("index") == base).first().over("year")
        rows = history.with_columns(ratio=pl.when(own > 0).then(potential / own))
        shared = (potential.count().over("year") == len(self.stock.indices)).alias("shared")
        rows = self._marked(rows.with_columns(shared)).with_columns(
            (pl.col(name) / pl.col(name).filter("shared").mean()).over("index")
            for name in ("potential", "ratio")
        )
        figure = Figure(YEAR, Axis("Relative to its mean", "number"), None)
        for column, part in (("potential", "Each index"), ("ratio", f"Each over {words(base)}")):
            figure.add("line", "curve", rows, part=part, x="year", y=column)
        caption = (
            "On the left, the stock's history by each index. On the right, what an index adds: "
            f"where its line is below 1, {words(base)} makes that year look better "
            "than the index does."
        )
        return self.draw(figure, caption)

    def residuals(self) -> Block:
        """Recruitment about the curve, with any drift."""
        recruitment = self.analysis.recruitment
        figure = Figure(YEAR, Axis("ln(observed / expected)", "number"), None)
        rows = recruitment.residuals()
        figure.add("points", "points", rows, x="year", y="residual", text=_tips(rows, "residual"))
        figure.guide(y=0)
        caption = (
            f"Each year class against the {curve(recruitment.test_model)} curve for "
            f"{self.words(self.stock.base)}. Look for runs on one side of 0, above all in the last "
            "years."
        )
        drift = recruitment.drift
        if drift is not None and drift["drift_p"][0] < SIGNIFICANCE and drift["status"][0] == "ok":
            name = "Productivity if it drifts, with a 90% band"
            path, error = pl.col("drift"), 1.645 * pl.col("drift_se")
            band = {"x": pl.col("year"), "y": path, "low": path - error, "high": path + error}
            rows = drift.select("year", "drift", "drift_se")
            figure.add("drift", "curve", rows, band, name=name, plain=True)
        return self.draw(figure, caption)

    def curves(self) -> Block:
        """The pairs, the curves and the limit, in a panel for each index."""
        recruitment, limit = self.analysis.recruitment, self.analysis.limit
        fits = given(recruitment.fits, "a curve")
        pairs = typical(fits, ["index", "year"], "potential", "recruits").drop_nulls()
        y = Axis(with_unit("Recruits", self.stock.stated("n_unit")))
        figure = Figure(Axis("Reproductive potential"), y, None, apart=["index"])
        tips = _tips(pairs, "recruits")
        figure.add("pairs", "points", self._scaled(pairs), x="potential", y="recruits", text=tips)
        steps = pl.DataFrame({"step": [step / 60 for step in range(61)]})
        at = pairs.group_by("index").agg(pl.col("potential").max()).join(steps, how="cross")
        at = at.select("index", potential=pl.col("potential") * pl.col("step"))
        predicted = verbs.predict(fits.join(at, on="index", how="semi"), at)
        lines = self._scaled(typical(predicted, ["index", "model", "potential"], "fitted"))
        fitted = _up_to("fitted", 1.05 * pairs["recruits"].to_numpy().max())
        figure.add("curves", "curve", lines, x="potential", y=fitted, plain=True)
        if limit.status is not None:
            values = limit.values(limit.rule)
            levels = [(index, values[index]) for index in limit.status.level]
            rows = self._scaled(pl.DataFrame(levels, ["index", "potential"], orient="row"))
            figure.add("limit", "rule", rows, name="Limit", x="potential")
        caption = (
            "Each dot is a year class. See how far the dots scatter about the curves, and whether "
            "any lie where the curves part. The curves allow for runs of good and poor years, so "
            "they need not pass through the middle of the dots."
        )
        return self.draw(figure, caption)

    def status(self) -> Block:
        """Each index over its limit."""
        judged = given(self.analysis.limit.judged, "a limit")
        rows = typical(judged, ["index", "year"], "relative_potential")
        figure = self._lines(rows, "relative_potential", Axis("Stock / limit"))
        figure.guide(y=1)
        caption = "The stock is below its limit wherever its line is under 1."
        caption += " Each index has its own limit." * (rows["index"].n_unique() > 1)
        return self.draw(figure, caption)

    def per_recruit(self) -> Block:
        """Potential per recruit against F."""
        rows = self._marked(given(self.analysis.fishing.per_recruit, "per-recruit curves"))
        figure = Figure(F, Axis("Share of unfished spawning per recruit", "share"), None)
        figure.add("line", "curve", rows, x="f", y="share")
        figure.guide(y=0.3)
        return self.draw(figure, "F30% is where a line crosses 0.3.")

    def fishing(self) -> Block:
        """Past F against the reference points."""
        fishing, base = self.analysis.fishing, self.stock.base
        figure, history = Figure(YEAR, F, None), given(fishing.history, "a history of F")
        figure.add("line", "curve", history, x="year", y=history.columns[1])
        for key, point in {"f_30": fishing.f_30, "f_msy": fishing.f_msy}.items():
            if point is not None and base in point.level and key in self.analysis.findings:
                name, f = f"{QUANTITIES[key]} for {self.words(base)}", point.level[base].value
                figure.add("point", "rule", history.head(1), name=name, plain=True, y=f)
        caption = (
            "The reference points are for recent growth and selection, and may not suit the early "
            "years."
        )
        return self.draw(figure, caption)

    def depletion(self) -> Block:
        """Each index over its value without fishing."""
        rows = typical(given(self.analysis.unfished, "depletion"), ["index", "year"], "depletion")
        caption = (
            "The lower a line, the more of that index fishing has removed. The run without fishing "
            "starts from the first year's numbers, so if the stock was already fished then, the "
            "first generation reads too high."
        )
        return self.draw(
            self._lines(rows, "depletion", Axis("Share of the unfished stock")), caption
        )

    def replacement(self) -> Block:
        """Year classes against the recruits that would replace their parents."""
        rows = given(self.analysis.replacement, "replacement")
        seen = typical(rows, ["year"], "recruits")
        ceiling = _CEILING * seen["recruits"].drop_nulls().to_numpy().max()
        y = Axis(with_unit("Recruits", self.stock.stated("n_unit")))
        figure = self._lines(rows.with_columns(_up_to("replacement", ceiling)), "replacement", y)
        tips = _tips(seen, "recruits")
        figure.add("points", "points", seen, plain=True, x="year", y="recruits", text=tips)
        caption = (
            "Dots are the year classes, and lines the recruits needed to replace their parents. "
            "A run of dots under the lines means a stock that will shrink at that F."
        )
        cut = bool((rows["replacement"] > ceiling).any())
        caption += f" The scale stops at {_CEILING} times the largest year class." * cut
        return self.draw(figure, caption)

    def projection(self) -> Block:
        """Recent years and the projected ones, in a panel for each index."""
        outlook, history = given(self.analysis.outlook, "a projection"), self.stock.history()
        largest = {index: self.stock.observed(index)[1] for index in outlook["index"].unique()}
        ceiling = _CEILING * pl.col("index").replace_strict(largest, return_dtype=pl.Float64)
        cut = outlook.select((pl.col("high") > ceiling).any()).item()
        amounts = "potential", "low", "high", "limit"
        outlook = self._scaled(outlook.with_columns(pl.col(amounts).clip(None, ceiling)), *amounts)
        figure = Figure(
            YEAR, Axis("Reproductive potential"), None, apart=["index"], series=["f"], colour="f"
        )
        figure.add("ahead", "curve", outlook, x="year", y="potential", low="low", high="high")
        recent = history.filter(pl.col("year") > pl.col("year").max() - _HISTORY_YEARS)
        recent = self._scaled(recent.filter(pl.col("index").is_in(list(largest))))
        figure.add("past", "curve", recent, name="Assessed", plain=True, x="year", y="potential")
        caption = "Lines are medians, and each band holds 90% of the runs."
        if (limits := outlook.drop("f").drop_nulls("limit").unique("index")).height:
            figure.add("limit", "rule", limits, name="Limit", plain=True, y="limit")
            caption += " See whether a band reaches below the limit."
        caption += f" The scale stops at {_CEILING} times the largest stock observed." * cut
        return self.draw(figure, caption)

    def _lines(self, rows: pl.DataFrame, column: str, y: Axis) -> Figure:
        figure = Figure(YEAR, y, None)
        figure.add("line", "curve", self._marked(rows), x="year", y=column)
        return figure

    def _marked(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows with the mark by which a legend says that eggs were assumed."""
        return rows.with_columns(((pl.col("index") == "tep") & self.stock.eggs_assumed).alias(MARK))

    def _scaled(self, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        """Rows with assumed eggs over their mean: they have no unit, so their size is not shown."""
        mean = self.stock.history().filter(index="tep")["potential"].mean()
        scale = pl.when(MARK).then(mean).otherwise(1.0)
        return self._marked(rows).with_columns(pl.col(columns or "potential") / scale)


def _up_to(column: str, ceiling: float) -> pl.Expr:
    return pl.when(pl.col(column) <= ceiling).then(column)


def _tips(rows: pl.DataFrame, column: str) -> pl.Series:
    pairs = rows.select("year", column).rows()
    return pl.Series(
        [None if v is None else f"Year class {year}: {number(v)}" for year, v in pairs],
        dtype=pl.String,
    )
