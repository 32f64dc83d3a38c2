"""Plots of projections and of long-term simulations."""

import re

import polars as pl

from rpframe.plots.figure import Chart, Figure, keys_in
from rpframe.plots.inputs import needs, rows_of, shown, years_of
from rpframe.plots.sheet import Mark
from rpframe.plots.style import YEAR, Axis, F, title, unit_keys
from rpframe.recruitment.fit_sr import without_fit
from rpframe.tables.arguments import By, Names, fraction
from rpframe.tables.columns import require
from rpframe.tables.matching import match
from rpframe.tables.verb import Frame, eager


def projection(
    table: Frame,
    /,
    show: Names = "potential",
    *,
    history: Frame | None = None,
    by: By = None,
) -> Chart:
    """Plot the result of `project`, `forecast` or `forecast_paths`, with a line for each F.

    A forecast's quantiles are drawn as fans, and a limit as a level line.

    Parameters
    ----------
    show
        Any of `potential`, `catch` and `recruits`, or of a forecast `risk` and `p_regained`.
    history
        A year or class table, whose potential is drawn before the projection.
    by
        Extra key columns.
    """
    rows = rows_of(table, by, "projection")
    needs(rows, ["year"], "projection", "project")
    figure = Figure(YEAR, Axis(None), by, series=["f"])
    if "model" in rows.columns and rows["model"].n_unique() == 1:
        figure.note(f"Recruitment: {rows['model'][0]}.")
        rows = rows.drop("model")
    for column in shown(show):
        _fan(figure, rows, column, "year", "line", ("projection", "project"))
    if "potential" in shown(show):
        part = title("potential")
        if history is not None:
            past = _history(rows, without_fit(years_of(eager(history, "history"), by), by), by)
            figure.add(
                "history",
                "curve",
                past,
                part=part,
                apart=["index"],
                plain=True,
                x="year",
                y="potential",
            )
        _limit(figure, rows, by)
    return figure.chart("Projection")


def risk(
    table: Frame,
    /,
    show: Names = ("risk", "catch"),
    *,
    level: float | None = 0.05,
    by: By = None,
) -> Chart:
    """Plot the result of `simulate` against F: the risk of being below the limit, and the catch.

    Parameters
    ----------
    show
        Any of `risk`, `catch`, `recruits` and `potential`. The last three have fans.
    level
        The risk at which to draw a level line, or None.
    by
        Extra key columns.
    """
    rows = rows_of(table, by, "risk")
    needs(rows, ["f"], "risk", "simulate")
    figure, columns = Figure(F, Axis(None), by), shown(show)
    if "risk" in columns:
        columns.remove("risk")
        if columns and ("risk" not in rows.columns or not rows["risk"].count()):
            figure.note("There is no risk without a limit: pass limit= to simulate.")
        else:
            _fan(figure, rows, "risk", "f", "line", ("risk", "simulate"))
            if level is not None:
                figure.guide(y=fraction("level", level))
                figure.note(f"The grey line is a risk of {level * 100:g}%.")
    for column in columns:
        _fan(figure, rows, column, "f", "curve", ("risk", "simulate"))
    if "potential" in columns:
        _limit(figure, rows, by)
    return figure.chart("The long term")


def _fan(
    figure: Figure, rows: pl.DataFrame, column: str, x: str, mark: Mark, source: tuple[str, str]
) -> None:
    """A column as a line; or its median, within a band for each pair of its quantiles."""
    part, apart = title(column), unit_keys(column)
    pattern = re.compile(rf"{re.escape(column)}_q(\d+)(?:_(\d+))?")
    found = [each for name in rows.columns if (each := pattern.fullmatch(name))]
    levels = sorted((float(f"{each[1]}.{each[2] or 0}"), each[0]) for each in found)
    middle = next(
        (c for c in (column, f"{column}_q50", f"{column}_mean") if c in rows.columns), column
    )
    needs(rows, [middle], *source)
    for (first, low), (last, high) in zip(levels[: len(levels) // 2], levels[::-1], strict=False):
        figure.add(f"{low}:{high}", "band", rows, part=part, apart=apart, x=x, low=low, high=high)
        figure.note(f"Fan: {first:g}% to {last:g}%.")
    figure.add(column, mark, rows, part=part, apart=apart, x=x, y=middle)


def _limit(figure: Figure, rows: pl.DataFrame, by: By) -> None:
    if "limit" in rows.columns:
        limits = rows.select(*keys_in(rows, by), "limit").drop_nulls("limit").unique()
        part = title("potential")
        figure.add(
            "limit",
            "rule",
            limits,
            part=part,
            apart=["index"],
            name="Limit",
            plain=True,
            along="",
            y="limit",
        )


def _history(future: pl.DataFrame, past: pl.DataFrame, by: By) -> pl.DataFrame:
    """The observed years of the groups that are projected, under the projection's keys."""
    require(past, ["year", "potential"], "history")
    keys = [key for key in keys_in(future, by) if key not in ("model", "draw")]
    if "index" in keys and future["index"].n_unique() > 1:
        require(past, ["index"], "the history of several indices")
    own = keys_in(past, by)
    past = past.select(*own, "year", "potential")
    if not keys:
        return past
    panels = future.select(keys).unique()
    shared = [key for key in keys if key in own]
    rows, others = match(past.select(shared), panels.select(shared), (past.height, panels.height))
    return past[rows].with_columns(panels[key].gather(others) for key in keys)
