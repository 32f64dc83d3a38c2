"""Plots of a stock under constant fishing: per recruit, at equilibrium, and by age or length."""

from typing import Literal

import polars as pl

from rpframe import verbs
from rpframe.plots.figure import Figure, keys_in
from rpframe.plots.inputs import (
    every_index,
    fitted,
    needs,
    note_statuses,
    number,
    part_for,
    rows_of,
    shown,
    with_range,
    without_idle,
)
from rpframe.plots.sheet import Chart
from rpframe.plots.style import Axis, F, unit_keys
from rpframe.plots.words import column_words
from rpframe.stock.fishery import Fbar
from rpframe.tables.arguments import By, Names, Numbers
from rpframe.tables.classes import is_class_table
from rpframe.tables.errors import choice
from rpframe.tables.replicates import REPLICATES, over
from rpframe.tables.verb import Frame


def per_recruit(
    table: Frame,
    /,
    show: Names = ("ypr", "spr"),
    *,
    relative: bool = True,
    fbar: Fbar = None,
    by: By = None,
) -> Chart:
    """Plot yield and potential per recruit against F.

    It takes the result of `per_recruit`, or a class table.

    Parameters
    ----------
    show
        Any of `ypr`, `spr` and `bpr`.
    relative
        Give `spr` as a share of its value at F = 0, so that indices can share a panel. It
        applies if the table has F = 0.
    fbar
        For a class table, as in `per_recruit`.
    by
        Extra key columns.

    Examples
    --------
    >>> chart = rp.datasets.cod().rp.plot.per_recruit()
    >>> chart.data["panel"].unique(maintain_order=True).to_list()
    ['Yield per recruit', 'Potential / unfished']
    """
    rows = rows_of(table, by, "per_recruit")
    if is_class_table(rows):
        rows = verbs.per_recruit(rows, index=every_index(rows, by), fbar=fbar, by=by)
    needs(rows, ["f", *shown(show)], "per_recruit", "per_recruit")
    figure, keys = Figure(F, Axis(None), by), keys_in(rows, by)
    unfished = pl.col("f") == 0
    for column in shown(show):
        each, part, apart = rows, column_words(column), unit_keys(column)
        values = with_range(rows, column)
        if column == "spr" and relative and rows.select(over(unfished.any(), keys).all()).item():
            part, apart = "Potential / unfished", []
            values = {"y": number("spr") / over(number("spr").filter(unfished).first(), keys)}
        elif column != "spr":
            each = without_idle(rows, "index", column, [*keys, "f"])
        plain = "index" in keys and "index" not in each.columns
        figure.add(column, "curve", each, values, part=part, apart=apart, plain=plain, x="f")
    return figure.chart("Per recruit")


def equilibrium(
    table: Frame,
    /,
    fits: Frame | None = None,
    show: Names = ("catch", "biomass"),
    *,
    fbar: Fbar = None,
    by: By = None,
) -> Chart:
    """Plot the equilibrium yield and biomass against F.

    It takes the result of `equilibrium`, or a class table.

    Parameters
    ----------
    fits, fbar
        For a class table, as in `equilibrium`; by default a Ricker curve for each index.
    show
        Any of `catch`, `biomass`, `recruits` and `potential`.
    by
        Extra key columns.

    Examples
    --------
    >>> cod = rp.datasets.cod()
    >>> cod.rp.plot.equilibrium(cod.rp.indices("tep").rp.fit_sr(), "catch").title.text
    'Equilibrium: simulated-cod'
    """
    rows = rows_of(table, by, "equilibrium")
    if is_class_table(rows):
        curves = fitted(rows, None, by) if fits is None else fits
        rows = verbs.equilibrium(rows, curves, fbar=fbar, by=by)
    elif fits is not None:
        raise ValueError("fits= is for a class table, but this table holds equilibria already")
    needs(rows, ["f", *shown(show)], "equilibrium", "equilibrium")
    # Far beyond the last crash every curve is 0, which would squeeze the rest.
    stock = [key for key in keys_in(rows, by) if key not in ("index", "model", *REPLICATES)]
    alive = pl.any_horizontal(pl.col(column).ne_missing(0) for column in shown(show))
    crash = over(pl.col("f").filter(alive).max(), stock)
    first_zero = over(pl.col("f").filter(pl.col("f") > pl.col("rp:crash")).min(), stock)
    rows = rows.with_columns(crash.alias("rp:crash"))
    rows = rows.filter((pl.col("f") <= 1.1 * first_zero).fill_null(True))
    figure = Figure(F, Axis(None), by)
    for column in shown(show):
        part, apart = part_for(column, rows), unit_keys(column)
        figure.add(column, "curve", rows, with_range(rows, column), part=part, apart=apart, x="f")
    note_statuses(figure, rows)
    return figure.chart("Equilibrium")


def contributions(
    table: Frame,
    /,
    f: Numbers | None = None,
    *,
    on: Literal["length", "age"] | None = None,
    fbar: Fbar = None,
    by: By = None,
) -> Chart:
    """Plot each class's share of the potential per recruit, in a panel for each F.

    It takes the result of `contributions`, or a class table.

    Parameters
    ----------
    f, fbar
        For a class table, as in `contributions`; F = 0 by default.
    on
        `length` or `age`; by default `age` if the table has it.
    by
        Extra key columns.

    Examples
    --------
    >>> chart = rp.datasets.hake().rp.plot.contributions([0, 1 / 3])
    >>> chart.data["panel"].unique().sort().to_list()
    ['F = 0', 'F = 0.333']
    """
    rows = rows_of(table, by, "contributions")
    if "share" not in rows.columns and is_class_table(rows):
        index = every_index(rows, by)
        rows = verbs.contributions(rows, 0.0 if f is None else f, index, fbar=fbar, by=by)
    elif f is not None:
        raise ValueError("f= is for a class table; filter a table of contributions instead")
    size = on or ("age" if "age" in rows.columns else "length")
    choice("on", size, ("length", "age"))
    needs(rows, [size, "share"], "contributions", "contributions")
    x, y = Axis(size.capitalize()), Axis("Share of the potential", common=True)
    figure = Figure(x, y, by, apart=["f"], series=["f", "sex"])
    if size == "length" and "age" in rows.columns:
        # Old ages may have one mean length, and replicates each their own.
        figure.add("share", "points", rows, along="text", x=size, y="share", text="age")
    else:
        figure.add("share", "line" if size == "age" else "curve", rows, x=size, y="share")
    return figure.chart("Contribution to the potential per recruit")
