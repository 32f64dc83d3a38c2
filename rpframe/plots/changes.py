"""The plot of `benchmarks`: what another index changes."""

import polars as pl

from rpframe import verbs
from rpframe.plots.figure import Figure
from rpframe.plots.inputs import needs, rows_of, shown, stocks_together, with_range
from rpframe.plots.sheet import Chart
from rpframe.plots.style import Axis
from rpframe.tables.arguments import By, Names, names
from rpframe.tables.classes import is_class_table
from rpframe.tables.verb import Frame

_AXES = {
    "change": Axis("Change from the base index", "change", least_span=0.02, common=True),
    "latest": Axis("Latest F or potential, over the point", "amount"),
}
_NOTES = {
    "differs": "Our calculation misses a published point",
    "extrapolated": "A point is extrapolated",
    "boundary": "A point lies at a bound",
}


def benchmarks(
    table: Frame, /, show: Names = "change", *, together: bool | None = None, by: By = None
) -> Chart:
    """Plot what each index changes in the assessment's points.

    It takes the result of `benchmarks`, or a class table. Over iterations it draws the median and
    the middle 90%.

    Parameters
    ----------
    show
        `change`: that of the value for an F or a yield, and that of the latest status for an
        amount of potential. Or `latest`: the last year's F or potential over each point.
    together
        Give each stock a row, and each point a panel. By default, more than six stocks are so.
    by
        Extra key columns.

    Examples
    --------
    >>> points = rp.datasets.cod().rp.benchmarks(agreed={"f_msy": 0.3}, fbar=(5, 10))
    >>> points.rp.plot.benchmarks().title.text
    'What the index changes: simulated-cod'
    """
    if len(columns := shown(show)) > 1 or (column := columns[0]) not in _AXES:
        raise ValueError(f'show must be "change" or "latest", not {show!r}')
    rows = rows_of(table, by, "benchmarks")
    if is_class_table(rows):
        rows = verbs.benchmarks(rows, by=by)
    needs(rows, [column], "benchmarks", "benchmarks")
    stocks = stocks_together(rows, together)
    x, y = _AXES[column], Axis(None, "names", common=bool(stocks))
    figure = Figure(x, y, names(by), series=["point"], rows=["point"], stocks=stocks)
    own = pl.col("index") == pl.col("base") if "base" in rows.columns else pl.lit(False)
    for status, words in _NOTES.items() if "status" in rows.columns else ():
        figure.note(words, rows.filter(status=status).drop("index", *["point"] * bool(stocks)))
    if column == "change":
        figure.note("For an F or a yield it is that of the point; for an amount, that of status.")
        rows = rows.filter(~own)
    figure.add("point", "points", rows, with_range(rows, column, "x"))
    figure.guide(x=0 if column == "change" else 1)
    return figure.chart("What the index changes" if column == "change" else "Latest status")
