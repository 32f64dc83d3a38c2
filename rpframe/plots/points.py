"""The plot of reference points: by index, by stock or by year."""

import polars as pl

from rpframe import verbs
from rpframe.plots.figure import Figure, keys_in, models_pooled
from rpframe.plots.inputs import (
    firsts,
    fitted,
    needs,
    note_statuses,
    number,
    rows_of,
    shown,
    stocks_together,
    with_range,
    with_usual_status,
)
from rpframe.plots.sheet import Chart
from rpframe.plots.style import YEAR, Axis, unit_keys
from rpframe.plots.words import column_words, value_words
from rpframe.stock.fishery import Fbar
from rpframe.tables.arguments import By, Names
from rpframe.tables.classes import is_class_table
from rpframe.tables.replicates import has_replicates, interval, over, replicate_keys
from rpframe.tables.verb import Frame

_POINTS = ("f_msy", "msy", "biomass_msy", "f_crash")
_YEARLY_POINTS = ("f_msy", "f_spr40", "potential_msy")
_COMMON_POINTS = ("f_msy", "f_spr30")
_PER_RECRUIT_POINTS = ("f_max", "f_01", "f_spr30", "f_spr40")
# The points that depend on the stock-recruit curve, and so on whether it can be trusted.
_FROM_CURVE = ("msy", "crash", "virgin", "steepness")
_FAR = 3


def reference_points(
    table: Frame,
    /,
    show: Names | None = None,
    *,
    fbar: Fbar = None,
    together: bool | None = None,
    by: By = None,
) -> Chart:
    """Plot reference points by index and model, with their spread over any draws or iterations.

    It takes the result of `reference_points`, that of `summarise_draws` for it, or a class
    table, for which it fits Ricker curves. A point is the median, the thick bar the middle half
    and the thin one the middle 90% of the draws in which the quantity exists. Points that have
    several years, from `reference_points(yearly=True)`, are drawn as lines.

    Parameters
    ----------
    show
        Any numeric columns. The default is `f_msy`, `msy`, `biomass_msy` and `f_crash`; by year
        `f_msy`, `f_spr40` and `potential_msy`; for stocks together `f_msy` and `f_spr30`; and
        without fits `f_max`, `f_01`, `f_spr30` and `f_spr40`.
    fbar
        For a class table, as in `reference_points`.
    together
        Give each stock a row, or by year a line, on one scale. By default, more than six stocks
        are drawn so, unless a column is in their own units.
    by
        Extra key columns.

    Examples
    --------
    >>> points = rp.datasets.cod().rp.reference_points(index=["ssb", "tep"], yearly=True)
    >>> points.rp.plot.reference_points("f_spr30").title.text
    'Reference points by year: simulated-cod'
    """
    rows = rows_of(table, by, "reference_points")
    if is_class_table(rows):
        rows = verbs.reference_points(rows, fitted(rows, None, by), fbar=fbar, by=by)
    keys = keys_in(rows, by)
    yearly = (
        "year" in rows.columns
        and rows.select(over(pl.col("year").n_unique() > 1, keys).any()).item()
    )
    stocks = stocks_together(rows, together, () if show is None else shown(show))
    usual = _COMMON_POINTS if stocks else _YEARLY_POINTS if yearly else _POINTS
    usual = usual if "f_msy" in rows.columns else _PER_RECRUIT_POINTS
    columns = shown(([c for c in usual if c in rows.columns] or usual) if show is None else show)
    needs(rows, columns, "reference_points", "reference_points")
    rows = models_pooled(rows, keys)
    heading = "Reference points by year" if yearly else "Reference points"
    if "model" in keys and rows["model"].n_unique() == 1 and "index" in keys:
        heading += f" ({value_words('model', str(rows['model'][0]))})"
        rows = rows.drop("model")

    if yearly:
        y = Axis(None, common=bool(stocks) and len(columns) == 1)
        figure = Figure(YEAR, y, by, stocks=stocks)
    else:
        x, y = Axis(None, "number"), Axis(None, "names", common=bool(stocks))
        figure = Figure(x, y, by, rows=["index", "model"], stocks=stocks)
    for column in columns:
        if yearly:
            part, apart = column_words(column), unit_keys(column)
            figure.add(
                column, "line", rows, with_range(rows, column), part=part, apart=apart, x="year"
            )
        else:
            _spread(figure, rows, column, by)
        _note_missing(figure, rows, column, "years, fits or draws" if yearly else "fits or draws")
    if any(word in column for column in columns for word in _FROM_CURVE):
        _note_problems(figure, rows, by)
    return figure.chart(heading)


def _spread(figure: Figure, rows: pl.DataFrame, column: str, by: By) -> None:
    """A column's value in each named row, or its median and two ranges over the replicates."""
    part, apart, values = column_words(column), unit_keys(column), with_range(rows, column, "x")
    if has_replicates(rows, by):
        pooled = replicate_keys(rows, by)
        kept = [key for key in keys_in(rows, by) if key not in pooled]
        value = number(column)
        box = {f"box_{end}": each for end, each in interval(value, 0.5).items()}
        summary = {"median": value.median(), **interval(value), **box}
        rows = rows.with_columns(over(each, kept).alias(f"rp:{k}") for k, each in summary.items())
        rows = firsts(rows, kept).drop(pooled)
        figure.note("Medians, with the middle 50% and 90% of the replicates.")
        figure.add("box", "box", rows, part=part, apart=apart, low="rp:box_low", high="rp:box_high")
        values = {"x": pl.col("rp:median"), "low": pl.col("rp:low"), "high": pl.col("rp:high")}
    figure.add("point", "points", rows, values, part=part, apart=apart)


def _note_missing(figure: Figure, rows: pl.DataFrame, column: str, cases: str) -> None:
    counted = f"{column}:missing"
    missing = rows.select(
        pl.col(counted).sum() if counted in rows.columns else number(column).null_count()
    ).item()
    if missing:
        figure.note(f"{column_words(column)} does not exist in {missing} of the {cases}.")


def _note_problems(figure: Figure, rows: pl.DataFrame, by: By) -> None:
    """Name the fits most of whose points rest on a poor curve, or lie far beyond the data."""
    kept = [key for key in keys_in(rows, by) if key not in replicate_keys(rows, by)]
    if "status" in rows.columns:
        note_statuses(figure, with_usual_status(rows, by))
    if "extrapolation" in rows.columns:
        far = rows.filter(over(number("extrapolation").median(), kept) > _FAR)
        figure.note(f"MSY needs over {_FAR} times the largest potential seen", far)
