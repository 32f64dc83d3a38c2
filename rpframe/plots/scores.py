"""The plot of how well indices predict recruits: cross-validation, and the test's verdicts."""

import polars as pl

from rpframe import verbs
from rpframe.plots.figure import Figure
from rpframe.plots.inputs import (
    needs,
    note_statuses,
    number,
    rows_of,
    shown,
    stocks_together,
    years_of,
)
from rpframe.plots.sheet import Chart
from rpframe.plots.style import Axis
from rpframe.plots.words import column_words
from rpframe.tables.arguments import By, Names
from rpframe.tables.columns import require
from rpframe.tables.replicates import has_replicates
from rpframe.tables.verb import Frame

_VERDICTS = {
    "better": ("Better than the base", "triangle-right"),
    "worse": ("Worse than the base", "triangle-left"),
    "undecided": ("Undecided", "circle"),
    "identical": ("A multiple of the base", "square"),
}
# Scores are of ln R or are shares, and a difference of a hundredth in either is slight.
_SCORE = Axis(None, "number", least_span=0.02)


def skill(
    table: Frame,
    /,
    show: Names = ("skill", "rmse_diff"),
    *,
    models: Names = ("ricker", "beverton_holt", "hockey_stick"),
    together: bool | None = None,
    by: By = None,
) -> Chart:
    """Plot how well each index and model predicts years that were held out.

    It takes the result of `cross_validate`, or a year or class table, which it validates. Of the
    result of `compare_indices` it draws each index's gain over the base, its verdict and its power.

    Parameters
    ----------
    show
        Of `cross_validate`: any of `skill`, `rmse_log` and `rmse_diff`. An index whose bar for
        `rmse_diff` reaches 0 cannot be told from the best. That panel is left out if there is one
        index.
    models
        The models, for a table that is not yet validated.
    together, by
        As in `reference_points`.

    Examples
    --------
    >>> verdicts = rp.datasets.herring().rp.indices("ssb", "fsb").rp.compare_indices(simulations=0)
    >>> verdicts.rp.plot.skill().data["state"].drop_nulls().to_list()
    ['A multiple of the base']
    """
    scores = rows_of(table, by, "skill")
    stocks = stocks_together(scores, together)
    y = Axis(None, "names", common=bool(stocks))
    if "verdict" in scores.columns:
        x = _SCORE._replace(title="Gain over the base (RMSE of ln R), ± 2 SE", common=True)
        apart = ["index"] if stocks else []
        return _verdicts(Figure(x, y, by, apart=apart, rows=["index"], stocks=stocks), scores, by)
    if "rmse_log" not in scores.columns:
        scores = verbs.cross_validate(years_of(scores, by), models, by=by)
    columns = shown(show)
    if "index" not in scores.columns or scores["index"].n_unique() < 2:
        columns = [column for column in columns if column != "rmse_diff"] or columns
    needs(scores, columns, "skill", "cross_validate")
    require(scores, ["model"], "plot.skill")
    figure = Figure(_SCORE, y, by, rows=["model"], stocks=stocks)
    for column in columns:
        bar = _bar(scores, column) if column == "rmse_diff" else {}
        figure.add(column, "points", scores, bar, part=column_words(column), along="", x=column)
    figure.guide(x=0)
    note_statuses(figure, scores)
    return figure.chart("Cross-validation")


def _verdicts(figure: Figure, verdicts: pl.DataFrame, by: By) -> Chart:
    needs(verdicts, ["gain"], "skill", "compare_indices")
    figure.shapes = dict(_VERDICTS.values())
    verdict = pl.col("verdict").cast(pl.String)
    state = verdict.replace({name: words for name, (words, _) in _VERDICTS.items()})
    figure.add("gain", "points", verdicts, _bar(verdicts, "gain"), along="", x="gain", state=state)
    if "power" in verdicts.columns and not figure.crowded and not has_replicates(verdicts, by):
        known = verdicts.filter(verdict == "undecided", number("power").is_not_null())
        power = pl.format("power {}%", (100 * number("power")).round().cast(pl.Int64))
        if known.height:
            figure.add("power", "text", known, plain=True, x="gain", text=power)
            figure.note("Power is the chance that the test would find this index if it were true.")
    figure.guide(x=0)
    if verdicts.select((verdict == "undecided").any()).item():
        figure.note("Undecided means that the data cannot tell, not that there is no difference.")
    figure.note("Too few years to compare", verdicts.filter(number("gain").is_null()))
    pooled = ", all stocks together" if "n_stocks" in verdicts.columns else ""
    return figure.chart(f"Prediction of recruits{pooled}")


def _bar(scores: pl.DataFrame, column: str) -> dict[str, pl.Expr]:
    """Two standard errors to each side, if the table has them."""
    if f"{column}_se" not in scores.columns:
        return {}
    reach = 2 * number(f"{column}_se")
    return {"low": number(column) - reach, "high": number(column) + reach}
