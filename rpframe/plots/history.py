"""Plots against year: indices, their ratios, depletion and status."""

import polars as pl

from rpframe import verbs
from rpframe.plots.figure import Figure, keys_in
from rpframe.plots.inputs import (
    every_index,
    needs,
    number,
    part_for,
    rows_of,
    shown,
    stocks_together,
    with_range,
    years_of,
)
from rpframe.plots.sheet import Chart
from rpframe.plots.style import PALETTE, YEAR, Axis, index_order
from rpframe.plots.words import column_words, value_words
from rpframe.stock.fishery import Fbar
from rpframe.tables.arguments import By, Names
from rpframe.tables.classes import is_class_table
from rpframe.tables.errors import choice
from rpframe.tables.replicates import over
from rpframe.tables.verb import Frame


def indices(
    table: Frame, /, *, relative: bool = False, together: bool | None = None, by: By = None
) -> Chart:
    """Plot each index by year, in a panel of its own. It takes a year table or a class table.

    Parameters
    ----------
    relative
        Divide each index by its mean over the years that all of them have. That leaves no
        units, so a stock's indices share one panel.
    together
        Draw all stocks in one panel for each index, on a common scale, which implies `relative`.
        By default, more than six stocks are drawn so if their values have no units.
    by
        Extra key columns.

    Examples
    --------
    >>> chart = rp.datasets.cod().rp.plot.indices(relative=True)
    >>> chart.properties(width=600).to_dict()["width"]
    600
    """
    years = years_of(rows_of(table, by, "indices"), by)
    needs(years, ["year", "potential"], "indices", "indices")
    if relative or together:
        keys, value = keys_in(years, by), number("potential")
        stock = [key for key in keys if key != "index"]
        years = years.with_columns(value.count().over(*stock, "year").alias("rp:known"))
        shared = pl.col("rp:known") == over(pl.col("rp:known").max(), stock)
        years = years.with_columns(shared.alias("rp:shared"))
        mean = over(value.filter("rp:shared").mean(), keys)
        y = Axis("Potential / its mean", common=True)
        figure = Figure(YEAR, y, by, stocks=stocks_together(years, together))
        figure.add("potential", "line", years, with_range(years, "potential", unit=mean), x="year")
    else:
        figure = Figure(YEAR, Axis("Potential"), by, apart=["index"])
        figure.add("potential", "line", years, with_range(years, "potential"), x="year")
        if together is None and stocks_together(years, True) > len(PALETTE):
            figure.note("Each stock has its own units: relative=True draws them in one figure.")
    return figure.chart("Reproductive potential")


def ratios(
    table: Frame,
    /,
    base: str | None = None,
    *,
    standardise: bool = True,
    against: str = "year",
    together: bool | None = None,
    by: By = None,
) -> Chart:
    """Plot each index over a base index. A flat line means that its biology changes nothing.

    It takes the result of `index_ratios`, or a table that that verb takes.

    Parameters
    ----------
    base
        The index to divide by. By default the table's own ratios are drawn, or else those to
        its simplest index, which is `constant` if it has that.
    standardise
        Divide each ratio by its mean. Otherwise ratios have units, and a panel each.
    against
        A column to draw the ratios against, as points. For a class table it may be any column
        of `mean_biology`, such as `spawner_length` (Figure 8 of Marshall et al. 2005).
    together, by
        As in `indices`.

    Examples
    --------
    >>> chart = rp.datasets.cod().rp.plot.ratios("ssb", against="spawner_length")
    >>> chart.title.text
    'Ratio of each index to SSB: simulated-cod'
    """
    rows = years = rows_of(table, by, "ratios")
    if base is not None or "ratio" not in rows.columns:
        years = years_of(rows, by)
        present = (
            set(years["index"].drop_nulls().cast(pl.String)) if "index" in years.columns else set()
        )
        base = base or (*index_order(present), "constant")[0]
        years = verbs.index_ratios(years, base, by=by)
    if against not in years.columns and is_class_table(rows):
        biology = verbs.mean_biology(rows, by=by)
        needs(biology, [against], "ratios", "mean_biology")
        place = [*keys_in(biology, by), "year"]
        years = years.join(biology.select(*place, against), on=place, how="left", nulls_equal=True)
    column = "ratio_std" if standardise else "ratio"
    needs(years, ["year", against, column], "ratios", "index_ratios")
    if together and not standardise:
        raise ValueError("together=True needs standardise=True, as ratios have the stocks' units")

    stocks = (
        stocks_together(years, together) if together or (standardise and against == "year") else 0
    )
    base = base or _base_of(years)
    if base and (stocks or against != "year"):
        # The base's own ratio is worth one line at 1, but not one for each stock, or points.
        years = years.filter(pl.col("index").cast(pl.String).ne_missing(base))

    y = Axis("Ratio / its mean" if standardise else "Ratio", "number", common=standardise)
    apart = [] if standardise else ["index"]
    if against == "year":
        figure = Figure(YEAR, y, by, apart=apart, stocks=stocks)
        figure.add("ratio", "line", years, with_range(years, column), x="year")
    else:
        x = Axis(column_words(against), "number")
        figure = Figure(x, y, by, apart=apart, stocks=stocks)
        figure.legends["year"] = "Year"
        values = with_range(years, column)
        figure.add("ratio", "points", years, values, along="year", x=against, year="year")
    return figure.chart(f"Ratio of each index to {value_words('index', base or 'the base index')}")


def _base_of(ratios: pl.DataFrame) -> str | None:
    """The base of a table of ratios: the one index whose ratio is always 1."""
    if "index" not in ratios.columns:
        return None
    ones = ratios.filter((pl.col("ratio") == 1).all().over("index"))["index"].unique()
    return str(ones[0]) if len(ones) == 1 else None


def depletion(
    table: Frame,
    /,
    fits: Frame | None = None,
    show: Names = "depletion",
    *,
    together: bool | None = None,
    by: By = None,
) -> Chart:
    """Plot each year's potential as a share of what it would have been without fishing.

    It takes the result of `depletion`, or a class table.

    Parameters
    ----------
    fits
        For a class table, as in `depletion`.
    show
        `depletion`, or `potential` for the two series whose ratio it is, or both.
    together, by
        As in `indices`.

    Examples
    --------
    >>> chart = rp.datasets.cod().rp.plot.depletion()
    >>> chart.data["label"].unique().sort().to_list()
    ['Constant-maturity SSB', 'Egg production', 'Female SSB', 'SSB']
    """
    years, columns = rows_of(table, by, "depletion"), shown(show)
    if is_class_table(years):
        index = every_index(years, by) if fits is None else None
        years = verbs.depletion(years, fits, index=index, by=by)
    elif fits is not None:
        raise ValueError("fits= is for a class table, but this table holds depletion already")
    for column in columns:
        choice("show", column, ("depletion", "potential"))
    needs(years, ["year", *columns], "depletion", "depletion")
    alone = columns == ["depletion"]
    y = Axis("Potential / that without fishing" if alone else None, common=alone)
    figure = Figure(YEAR, y, by, stocks=stocks_together(years, together, columns))
    for column in columns:
        part = "" if alone else part_for(column, years)
        apart = ["index"] if column == "potential" else []
        values = with_range(years, column)
        figure.add(column, "line", years, values, part=part, apart=apart, x="year")
        if column == "potential":
            needs(years, ["potential_unfished"], "depletion", "depletion")
            values, name = with_range(years, "potential_unfished"), "Without fishing"
            figure.add(
                "unfished",
                "curve",
                years,
                values,
                part=part,
                apart=apart,
                name=name,
                plain=True,
                x="year",
            )
    return figure.chart("Depletion")


def status(
    table: Frame,
    /,
    limit: float | Names | Frame | None = None,
    *,
    fbar: Fbar = None,
    log: bool = True,
    together: bool | None = None,
    by: By = None,
) -> Chart:
    """Plot potential over its limit by year, and F over its limit where there is one.

    It takes the result of `status`, or a table that that verb takes.

    Parameters
    ----------
    limit, fbar
        As in `status`. A table without limits gets the rule `changepoint`.
    log
        Use a logarithmic axis, unless some value is 0.
    together, by
        As in `indices`.

    Examples
    --------
    >>> chart = rp.datasets.cod().rp.plot.status("lowest")
    >>> chart.data.filter(layer="status")["y"].min()
    1.0
    """
    years = rows_of(table, by, "status")
    if limit is not None or "relative_potential" not in years.columns:
        limit = "changepoint" if limit is None else limit
        if isinstance(limit, str | list | tuple) and limit != "table" and is_class_table(years):
            years = years_of(years, by)
        years = verbs.status(years, limit, fbar=fbar, by=by)
    needs(years, ["year", "relative_potential"], "status", "status")
    parts = {"Potential / limit": with_range(years, "relative_potential")}
    if {"f", "f_limit"} <= set(years.columns) and years["f_limit"].count():
        parts["F / limit"] = {"y": number("f") / number("f_limit")}
    zeros = any(years.select((part["y"] <= 0).any()).item() for part in parts.values())
    y = Axis(None, "log" if log and not zeros else "amount", common=len(parts) == 1)
    figure = Figure(YEAR, y, by, series=["rule"], stocks=stocks_together(years, together))
    for part, values in parts.items():
        figure.add("status", "line", years, values, part=part, x="year")
    figure.guide(y=1)
    if "limit" in years.columns:
        groups = [key for key in keys_in(years, by, "rule") if key not in ("iter", "draw")]
        unlimited = years.filter(over(pl.col("limit").is_null().all(), groups))
        figure.note("No limit, so no line", unlimited)
    return figure.chart("Status")
