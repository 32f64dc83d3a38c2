"""Plots against year: indices, their ratios, replacement and status."""

import polars as pl

from rpframe import verbs
from rpframe.plots.figure import Chart, Figure, keys_in, over
from rpframe.plots.inputs import needs, rows_of, years_of
from rpframe.plots.style import YEAR, Axis
from rpframe.recruitment.fit_sr import without_fit
from rpframe.reference.fishery import Fbar
from rpframe.tables.arguments import By, Names
from rpframe.tables.classes import is_class_table
from rpframe.tables.verb import Frame


def indices(table: Frame, /, *, relative: bool = False, by: By = None) -> Chart:
    """Plot each index by year, in a panel of its own. It takes a year table or a class table.

    Parameters
    ----------
    relative
        Divide each index by its mean over the years that all of them have. That leaves no
        units, so a stock's indices share one panel.
    by
        Extra key columns.

    Examples
    --------
    >>> chart = rp.datasets.cod().rp.plot.indices(relative=True)
    >>> chart.properties(width=600).to_dict()["width"]
    600
    """
    years = without_fit(years_of(rows_of(table, by, "indices"), by), by)
    needs(years, ["year", "potential"], "indices", "indices")
    value = pl.col("potential").cast(pl.Float64).fill_nan(None)
    if relative:
        keys = keys_in(years, by)
        stock = [key for key in keys if key != "index"]
        years = years.with_columns(value.count().over(*stock, "year").alias("rp:known"))
        shared = pl.col("rp:known") == over(pl.col("rp:known").max(), stock)
        years = years.with_columns(shared.alias("rp:shared"))
        value /= over(value.filter("rp:shared").mean(), keys)
    y = Axis("Potential / its mean" if relative else "Potential")
    figure = Figure(YEAR, y, by, apart=[] if relative else ["index"])
    figure.add("potential", "line", years, x="year", y=value)
    return figure.chart("Reproductive potential")


def ratios(
    table: Frame, /, base: str | None = None, *, standardise: bool = True, by: By = None
) -> Chart:
    """Plot each index over a base index. A flat line means that its biology changes nothing.

    It takes the result of `index_ratios`, or a table that that verb takes.

    Parameters
    ----------
    base
        The index to divide by; by default the table's own ratios are drawn, or those to
        `constant` computed.
    standardise
        Divide each ratio by its mean. Otherwise ratios have units, and a panel each.
    by
        Extra key columns.
    """
    years = without_fit(rows_of(table, by, "ratios"), by)
    if base is not None or "ratio" not in years.columns:
        base = base or "constant"
        years = verbs.index_ratios(years, base, by=by)
    column = "ratio_std" if standardise else "ratio"
    needs(years, ["year", column], "ratios", "index_ratios")
    y = Axis("Ratio / its mean" if standardise else "Ratio", "number")
    figure = Figure(YEAR, y, by, apart=[] if standardise else ["index"])
    figure.add("ratio", "line", years, x="year", y=column)
    return figure.chart(f"Ratio of each index to {base or 'the base index'}")


def replacement(table: Frame, /, *, log: bool = False, by: By = None) -> Chart:
    """Plot each year class against the recruits needed to replace its parents.

    It takes the result of `replacement`, a year table with `spr`, or a class table.

    Parameters
    ----------
    log
        Put recruits on a logarithmic axis, which leaves out zeros.
    by
        Extra key columns.
    """
    years = without_fit(years_of(rows_of(table, by, "replacement"), by), by)
    if "replacement" not in years.columns:
        years = verbs.replacement(years, by=by)
    needs(years, ["year", "recruits", "replacement"], "replacement", "replacement")
    y = Axis("Recruits", "log" if log else "amount")
    figure = Figure(Axis("Year class", "year"), y, by, apart=["index"])
    lines = {"replacement": "Replacement", "replacement_unfished": "Replacement at F = 0"}
    for column, name in lines.items():
        if column in years.columns:
            figure.add(column, "curve", years, name=name, plain=True, x="year", y=column)
    recruits, needed = (
        pl.col(c).cast(pl.Float64).fill_nan(None) for c in ("recruits", "replacement")
    )
    state = (
        pl.when(recruits < needed)
        .then(pl.lit("Below replacement"))
        .when(recruits >= needed)
        .then(pl.lit("At or above"))
        .otherwise(pl.lit("Replacement unknown"))
    )
    known = years.filter(recruits.is_not_null())
    figure.add("recruits", "points", known, x="year", y="recruits", state=state)
    return figure.chart("Recruits and replacement")


def status(
    table: Frame,
    /,
    limit: float | Names | Frame | None = None,
    *,
    fbar: Fbar = None,
    log: bool = True,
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
    by
        Extra key columns.
    """
    years = rows_of(table, by, "status")
    if limit is not None or "relative_potential" not in years.columns:
        limit = "changepoint" if limit is None else limit
        if isinstance(limit, str | list | tuple) and is_class_table(years):
            years = years_of(years, by)
        years = verbs.status(years, limit, fbar=fbar, by=by)
    needs(years, ["year", "relative_potential"], "status", "status")
    parts = {"Potential / limit": pl.col("relative_potential")}
    if {"f", "f_limit"} <= set(years.columns):
        parts["F / limit"] = pl.col("f") / pl.col("f_limit")
    log = log and not any(years.select((value <= 0).any()).item() for value in parts.values())
    y = Axis("Ratio to the limit", "log" if log else "amount")
    figure = Figure(YEAR, y, by, series=["rule"])
    for part, value in parts.items():
        figure.add("status", "line", years, part=part, x="year", y=value)
    figure.guide(y=1)
    if "limit" in years.columns and years["limit"].null_count():
        figure.note("An index that has no limit has no line.")
    return figure.chart("Status")
