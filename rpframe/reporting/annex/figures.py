"""The annex's figures, each with a caption that says what to see."""

import polars as pl

from rpframe import verbs
from rpframe.plots.style import YEAR, Axis
from rpframe.reporting.analysis import Analysis
from rpframe.reporting.analysis.log import given
from rpframe.reporting.analysis.typical import typical
from rpframe.reporting.drawing import Drawing, index_figure
from rpframe.reporting.numbers import number
from rpframe.reporting.page import Picture
from rpframe.reporting.wording import Words, curve, with_unit

# The observed years that a projection is drawn after.
_HISTORY_YEARS = 20
# A line stops at so many times the largest value observed, so that it does not flatten the data.
_CEILING = 3


def indices(analysis: Analysis, words: Words) -> Picture:
    """Each index over its mean, and over the base."""
    return index_figure("indices", words, analysis.stock.indices)


def residuals(analysis: Analysis, words: Words) -> Picture:
    """Recruitment about the best curve."""
    recruitment = analysis.recruitment
    figure, rows = (
        Drawing(words, YEAR, Axis("ln(observed / expected)", "number")),
        recruitment.residuals(),
    )
    figure.add("points", "points", rows, x="year", y="residual", text=_tips(rows, "residual"))
    figure.guide(y=0)
    caption = (
        f"Each year class against our {curve(recruitment.best)} curve for "
        f"{words(analysis.stock.base)}. Look for runs on one side of 0, above all lately."
    )
    return figure.picture("our-residuals", caption)


def curves(analysis: Analysis, words: Words) -> Picture:
    """The pairs and the curves, in a panel for each leading index."""
    fits = given(analysis.recruitment.fits, "a curve")
    fits = fits.filter(pl.col("index").is_in(analysis.stock.leading))
    pairs = typical(fits, ["index", "year"], "potential", "recruits").drop_nulls()
    figure = Drawing(words, Axis("Reproductive potential"), _recruits(analysis), apart=["index"])
    tips = _tips(pairs, "recruits")
    figure.add("pairs", "points", figure.scaled(pairs), x="potential", y="recruits", text=tips)
    steps = pl.DataFrame({"step": [step / 60 for step in range(61)]})
    at = pairs.group_by("index").agg(pl.col("potential").max()).join(steps, how="cross")
    at = at.select("index", potential=pl.col("potential") * pl.col("step"))
    predicted = verbs.predict(fits.join(at, on="index", how="semi"), at)
    lines = figure.scaled(typical(predicted, ["index", "model", "potential"], "fitted"))
    fitted = _up_to("fitted", 1.05 * pairs["recruits"].to_numpy().max())
    figure.add("curves", "curve", lines, x="potential", y=fitted, plain=True)
    caption = (
        "Each dot is a year class. The curves allow for runs of good and poor years, so they need "
        "not pass through the middle of the dots."
    )
    return figure.picture("our-curves", caption)


def depletion(analysis: Analysis, words: Words) -> Picture:
    """Each index over its value without fishing."""
    figure = Drawing(words, YEAR, Axis("Share of the unfished stock"))
    figure.add("line", "curve", given(analysis.second.depletion, "it"), x="year", y="depletion")
    caption = (
        "The lower a line, the more of that index fishing has removed. The run without fishing "
        "starts from the first year's numbers, so if the stock was already fished then, the "
        "first generation reads too high."
    )
    return figure.picture("our-depletion", caption)


def replacement(analysis: Analysis, words: Words) -> Picture:
    """Year classes against the recruits that would replace their parents."""
    rows = given(analysis.second.replacement, "replacement")
    seen = typical(rows, ["year"], "recruits")
    ceiling = _CEILING * seen["recruits"].drop_nulls().to_numpy().max()
    figure, tips = Drawing(words, YEAR, _recruits(analysis)), _tips(seen, "recruits")
    figure.add("line", "curve", rows, x="year", y=_up_to("replacement", ceiling))
    figure.add("points", "points", seen, plain=True, x="year", y="recruits", text=tips)
    caption = (
        "Dots are the year classes, and lines the recruits needed to replace their parents. "
        "A run of dots under the lines means a stock that will shrink at that F."
    )
    cut = bool((rows["replacement"] > ceiling).any())
    caption += f" The scale stops at {_CEILING} times the largest year class." * cut
    return figure.picture("our-replacement", caption)


def projection(analysis: Analysis, words: Words) -> Picture:
    """Recent years and the projected ones, in a panel for each index."""
    outlook, history = given(analysis.second.outlook, "a projection"), analysis.stock.history
    history = history.drop_nulls("potential").join(outlook, on="index", how="semi")
    largest = dict(history.group_by("index").agg(pl.col("potential").max()).rows())
    ceiling = _CEILING * pl.col("index").replace_strict(largest, return_dtype=pl.Float64)
    cut = outlook.select((pl.col("high") > ceiling).any()).item()
    y, amounts = Axis("Reproductive potential"), ("potential", "low", "high", "limit")
    figure = Drawing(words, YEAR, y, apart=["index"], series=["f"], colour="f")
    outlook = figure.scaled(outlook.with_columns(pl.col(amounts).clip(None, ceiling)), *amounts)
    figure.add("ahead", "curve", outlook, x="year", y="potential", low="low", high="high")
    recent = figure.scaled(history.filter(pl.col("year") > pl.col("year").max() - _HISTORY_YEARS))
    figure.add("past", "curve", recent, name="Assessed", plain=True, x="year", y="potential")
    if (limits := outlook.drop("f").drop_nulls("limit").unique("index")).height:
        figure.add("limit", "rule", limits, name="Limit", plain=True, y="limit")
    caption = "Lines are medians, and each band holds 90% of the runs."
    caption += f" The scale stops at {_CEILING} times the largest stock observed." * cut
    return figure.picture("our-projection", caption)


def _recruits(analysis: Analysis) -> Axis:
    return Axis(with_unit("Recruits", analysis.stock.stated("n_unit")))


def _up_to(column: str, ceiling: float) -> pl.Expr:
    return pl.when(pl.col(column) <= ceiling).then(column)


def _tips(rows: pl.DataFrame, column: str) -> pl.Series:
    pairs = rows.select("year", column).rows()
    return pl.Series(
        [None if v is None else f"Year class {year}: {number(v)}" for year, v in pairs],
        dtype=pl.String,
    )
