"""Plots of projections and of long-term simulations."""

import re

import polars as pl

from rpframe.plots.figure import Figure, keys_in, models_pooled
from rpframe.plots.inputs import (
    firsts,
    needs,
    number,
    part_for,
    rows_of,
    shown,
    stocks_together,
    with_range,
    without_idle,
    years_of,
)
from rpframe.plots.sheet import Chart, Mark
from rpframe.plots.style import YEAR, Axis, F, unit_keys
from rpframe.plots.words import column_words, value_words
from rpframe.tables.arguments import By, Names, fraction, names
from rpframe.tables.columns import require
from rpframe.tables.matching import match
from rpframe.tables.replicates import over, replicate_keys
from rpframe.tables.verb import Frame, eager

_RELATIVE = "relative_potential"


def projection(
    table: Frame,
    /,
    show: Names = "potential",
    *,
    history: Frame | None = None,
    together: bool | None = None,
    by: By = None,
) -> Chart:
    """Plot the result of `project`, `forecast` or `forecast_paths`.

    Each F has a line, or under a plan each `scenario`. A forecast's quantiles are drawn as fans,
    and a limit as a level line.

    Parameters
    ----------
    show
        Any of `potential`, `catch` and `recruits`; with a limit `relative_potential`, in which
        indices share a panel; of a plan `f`; and of a forecast `risk` and `p_regained`.
    history
        A year or class table, whose potential is drawn before the projection.
    together, by
        As in `indices`. `by="scenario"` gives each of a plan's options its own panels.

    Examples
    --------
    >>> cod = rp.datasets.cod()
    >>> plan = pl.DataFrame({"scenario": ["close", "halve"], "year": 2021, "f": [0.0, 0.15]})
    >>> future = cod.rp.project(cod.rp.indices("tep").rp.fit_sr(), 5, plan)
    >>> future.rp.plot.projection(["potential", "f"]).data["label"].unique().sort().to_list()
    ['close', 'halve']
    """
    rows, columns = rows_of(table, by, "projection"), shown(show)
    needs(rows, ["year"], "projection", "project")
    option = "scenario" if _follows_plan(rows, by) else "f"
    # Colours tell fans apart better than dashes do, and one index has no need of them.
    one_index = "index" not in rows.columns or rows["index"].n_unique() == 1
    coloured = (
        option == "scenario" and option in rows.columns and option not in names(by) and one_index
    )
    figure = Figure(
        YEAR,
        Axis(None, common=columns == [_RELATIVE]),
        by,
        series=[option],
        colour=option if coloured else "index",
        stocks=stocks_together(rows, together, columns),
    )
    rows = models_pooled(rows, keys_in(rows, by))
    if "model" in rows.columns and rows["model"].n_unique() == 1:
        figure.note(f"Recruitment: {value_words('model', str(rows['model'][0]))}.")
        rows = rows.drop("model")
    if _RELATIVE in columns:
        rows = _with_relative(rows)
    for column in columns:
        _fan(figure, rows, column, "year", "line", ("projection", "project"))
        if column == _RELATIVE:
            figure.guide(y=1, part=column_words(column))
    if history is not None and {"potential", _RELATIVE} & set(columns):
        past = _history(rows, years_of(eager(history, "history"), by), option, by)
        if "potential" in columns:
            part = part_for("potential", rows)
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
        if _RELATIVE in columns:
            relative = number("potential") / number("limit")
            figure.add(
                "relative_history",
                "curve",
                past,
                part=column_words(_RELATIVE),
                x="year",
                y=relative,
            )
    if "potential" in columns:
        _limit(figure, rows, option, by)
    for mark, words in (("capped", "is not met"), ("p_capped", "is missed in most runs")):
        if mark in rows.columns:
            figure.note(f"In some year the target {words}", rows.filter(number(mark) > 0.5))
    return figure.chart("Projection")


def _follows_plan(rows: pl.DataFrame, by: By) -> bool:
    """Whether `f` is the F that a plan led to in each year, rather than a key."""
    if {"capped", "p_capped"} & set(rows.columns):
        return True
    if "f" not in rows.columns:
        return False
    keys = keys_in(rows, by)
    varies = rows.select(over(pl.col("f").n_unique() > 1, keys).any()).item()
    return varies and not rows.select(*keys, "year").is_duplicated().any()


def _with_relative(rows: pl.DataFrame) -> pl.DataFrame:
    """A forecast with the mean and quantiles of its potential as shares of the limit."""
    if _RELATIVE in rows.columns:
        return rows
    require(rows, ["limit"], f"plot.projection({_RELATIVE!r}), after limit= in the projection,")
    summaries = [name for name in rows.columns if re.fullmatch(r"potential(_mean|_q[\d_]+)?", name)]
    return rows.with_columns(
        (number(name) / number("limit")).alias(f"relative_{name}") for name in summaries
    )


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

    Examples
    --------
    >>> cod = rp.datasets.cod()
    >>> fits = cod.rp.indices("ssb").rp.fit_sr()
    >>> runs = cod.rp.simulate(fits, [0.1, 0.3, 0.5], limit=100_000, runs=20, seed=1)
    >>> runs.rp.plot.risk("risk").title.subtitle
    ['The grey line is a risk of 5%.']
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
        _limit(figure, rows, "f", by)
    return figure.chart("The long term")


def _fan(
    figure: Figure, rows: pl.DataFrame, column: str, x: str, mark: Mark, source: tuple[str, str]
) -> None:
    """A column as a line; or its median, within a band for each pair of its quantiles."""
    part, apart = part_for(column, rows), unit_keys(column)
    pattern = re.compile(rf"{re.escape(column)}_q(\d+)(?:_(\d+))?")
    found = [each for name in rows.columns if (each := pattern.fullmatch(name))]
    levels = sorted((float(f"{each[1]}.{each[2] or 0}"), each[0]) for each in found)
    middle = next(
        (c for c in (column, f"{column}_q50", f"{column}_mean") if c in rows.columns), column
    )
    needs(rows, [middle], *source)
    for (first, low), (last, high) in zip(levels[: len(levels) // 2], levels[::-1], strict=False):
        figure.add(f"{low}:{high}", "band", rows, part=part, apart=apart, x=x, low=low, high=high)
        if not figure.crowded:
            figure.note(f"Fan: {first:g}% to {last:g}%.")
    figure.add(column, mark, rows, with_range(rows, middle), part=part, apart=apart, x=x)


def _limit(figure: Figure, rows: pl.DataFrame, option: str, by: By) -> None:
    """A level line at the limit, once for all the options that share it."""
    if "limit" in rows.columns:
        keys = keys_in(rows, by)
        limits = rows.select(*keys, "limit").drop_nulls("limit").unique()
        if option not in names(by):
            limits = without_idle(limits, option, "limit", keys)
        part = part_for("potential", rows)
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


def _history(future: pl.DataFrame, past: pl.DataFrame, option: str, by: By) -> pl.DataFrame:
    """The observed years of the projected groups, under their keys and with their limit."""
    require(past, ["year", "potential"], "history")
    own = keys_in(past, by)
    unshared = {"model", *replicate_keys(future, by), option} - {*own, *names(by)}
    keys = [key for key in keys_in(future, by) if key not in unshared]
    if "index" in keys and future["index"].n_unique() > 1:
        require(past, ["index"], "the history of several indices")
    past = past.select(*own, "year", "potential")
    limit = over(number("limit").median(), keys) if "limit" in future.columns else pl.lit(None)
    panels = firsts(future.with_columns(limit=limit), keys)
    shared = [key for key in keys if key in own]
    rows, others = match(past.select(shared), panels.select(shared), (past.height, panels.height))
    return past[rows].with_columns(panels[name].gather(others) for name in (*keys, "limit"))
