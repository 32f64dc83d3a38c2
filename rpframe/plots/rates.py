"""Plots of how productive a stock has been: drift, rates, and recruits against replacement."""

from statistics import NormalDist

import polars as pl

from rpframe import verbs
from rpframe.numerics.recruitment.index_test import SIGNIFICANCE
from rpframe.plots.figure import Figure, keys_in
from rpframe.plots.inputs import (
    needs,
    note_own_error,
    note_statuses,
    number,
    rows_of,
    shown,
    stocks_together,
    with_range,
    years_of,
)
from rpframe.plots.sheet import Chart
from rpframe.plots.style import YEAR, Axis
from rpframe.plots.words import column_words
from rpframe.potential.estimated import is_estimated
from rpframe.recruitment.inputs import pairs_only
from rpframe.recruitment.models import FitOptions
from rpframe.tables.arguments import By, Names, fraction
from rpframe.tables.columns import require
from rpframe.tables.errors import choice
from rpframe.tables.replicates import has_replicates, over
from rpframe.tables.verb import Frame

_RATES = (
    "recruit_rate_std",
    "spr0_std",
    "mean_maturity_std",
    "mean_sex_ratio_std",
    "mean_fecundity_std",
)
_REPLACEMENTS = {
    "replacement": "Replacement",
    "replacement_unfished": "Replacement at F = 0",
    "replacement_average": "Average replacement",
    "replacement_cohort": "Cohort replacement",
}
_STATES = {
    "At or above": "circle",
    "Below replacement": "triangle-down",
    "Replacement unknown": "square",
}
_YEAR_CLASS = Axis("Year class", "year")


def productivity(
    table: Frame,
    /,
    show: Names | None = None,
    *,
    relative: bool = False,
    level: float | None = 0.95,
    together: bool | None = None,
    by: By = None,
) -> Chart:
    """Plot how productivity has drifted, with its band and each year class's own value.

    It takes the result of `fit_sr(drift=True)`, whose productivity is the curve's `a` in each
    year; or a year or class table, to which it fits a drifting Ricker curve. Of the result of
    `productivity` or `mean_biology` it draws the standardised series instead.

    Parameters
    ----------
    show
        Columns to draw by year in place of the drift. The default for those two verbs is
        `recruit_rate_std` and `spr0_std`, or the standardised maturity, sex ratio and fecundity.
    relative
        Divide the drifting productivity by its geometric mean, so that indices share a panel.
    level
        The coverage of the band, or None for no band.
    together, by
        As in `indices`.

    Examples
    --------
    >>> fits = rp.datasets.cod().rp.indices("ssb").rp.fit_sr(drift=True)
    >>> fits.rp.plot.productivity().title.text
    'Productivity: simulated-cod · SSB · Ricker'
    """
    rows = rows_of(table, by, "productivity")
    rates = [] if "drift" in rows.columns else [name for name in _RATES if name in rows.columns]
    if show is not None or rates:
        return _rates(rows, shown(rates if show is None else show), together, by)
    if "drift_se" not in rows.columns:
        models = (
            rows["model"].unique().sort().to_list()
            if "fitted" in rows.columns and "model" in rows.columns
            else []
        )
        options = FitOptions(models or ["ricker"], drift=True)
        if "fit" in rows.columns:
            rows = pairs_only(rows, by, "plot.productivity", options)
        rows = verbs.fit_sr(years_of(rows, by), options.models, drift=True, by=by)
    return _drift(rows, relative or bool(together), level, together, by)


def _rates(rows: pl.DataFrame, columns: list[str], together: bool | None, by: By) -> Chart:
    needs(rows, ["year", *columns], "productivity", "productivity")
    standardised = all(column.endswith("_std") for column in columns)
    # A stock's mean biology is all on one scale, so that it shows which part varies most.
    y = Axis(
        None, "number", common=standardised and ("index" not in rows.columns or len(columns) == 1)
    )
    stocks = stocks_together(rows, together if standardised else together or False, columns)
    figure = Figure(YEAR, y, by, stocks=stocks)
    for column in columns:
        apart = [] if column.endswith("_std") else ["index"]
        values = with_range(rows, column)
        figure.add(column, "line", rows, values, part=column_words(column), apart=apart, x="year")
    return figure.chart("Productivity" if "index" in rows.columns else "Mean biology")


def _drift(
    fits: pl.DataFrame, relative: bool, level: float | None, together: bool | None, by: By
) -> Chart:
    needs(fits, ["year", "drift", "drift_se", "residual"], "productivity", "fit_sr")
    keys, drift = keys_in(fits, by), number("drift")
    if relative:
        log_a = drift - over(drift.filter(number("residual").is_not_null()).mean(), keys)
        y = Axis("Productivity / its mean", "log", common=True)
        figure = Figure(_YEAR_CLASS, y, by, stocks=stocks_together(fits, together))
    else:
        require(fits, ["fit"], "plot.productivity without relative=True")
        log_a = drift + pl.col("fit").struct.field("a").log()
        figure = Figure(_YEAR_CLASS, Axis("Productivity (a)", "log"), by, apart=["index", "model"])
        own = (log_a + number("residual")).exp()
        figure.add("observed", "points", fits, plain=True, x="year", y=own)
        figure.note("Points are the year classes' own values.")
    band = {}
    if level is not None and not has_replicates(fits, by) and not figure.crowded:
        reach = NormalDist().inv_cdf((1 + fraction("level", level)) / 2) * number("drift_se")
        band = {"low": (log_a - reach).exp(), "high": (log_a + reach).exp()}
        figure.note(f"Band: {level * 100:g}% confidence.")
    figure.add("productivity", "curve", fits, band, x="year", y=log_a.exp())
    note_own_error(figure, fits, by)
    if "fit" in fits.columns and not has_replicates(fits, by):
        tests = verbs.glance(fits, by=by)
        if "drift_p" in tests.columns:
            unsure = tests.filter(pl.col("drift_p") > SIGNIFICANCE)
            figure.note(f"No clear drift (p above {SIGNIFICANCE})", unsure)
    note_statuses(figure, fits)
    return figure.chart("Productivity")


def replacement(
    table: Frame,
    /,
    *,
    log: bool = False,
    per_spawner: bool = False,
    show: Names | None = None,
    by: By = None,
) -> Chart:
    """Plot each year class against the recruits needed to replace its parents.

    It takes the result of `replacement`, a year table with `spr`, or a class table. Year classes
    that the assessment did not estimate are not drawn.

    Parameters
    ----------
    log
        Put recruits on a logarithmic axis, which leaves out zeros.
    per_spawner
        Divide by each year's potential, which leaves the trend in mortality and biology.
    show
        The lines to draw, of which the first marks the year classes. The default is all that the
        table has of `replacement`, `replacement_unfished`, and two that you may add from the
        verb's other methods: `replacement_average` and `replacement_cohort`.
    by
        Extra key columns.

    Examples
    --------
    >>> year = pl.DataFrame({"year": [2000], "potential": [100], "recruits": [40], "spr": [2]})
    >>> year.rp.plot.replacement(per_spawner=True).data.drop_nulls("y")["y"].to_list()
    [0.5, 0.4]
    """
    years = years_of(rows_of(table, by, "replacement"), by)
    if "replacement" not in years.columns:
        years = verbs.replacement(years, by=by)
    present = [name for name in _REPLACEMENTS if name in years.columns]
    lines = present if show is None else shown(show)
    for line in lines:
        choice("show", line, tuple(_REPLACEMENTS))
    divisor = ["potential"] if per_spawner else []
    needs(years, ["year", "recruits", *lines, *divisor], "replacement", "replacement")
    unit = number("potential") if per_spawner else 1
    y = Axis(
        column_words("recruit_rate" if per_spawner else "recruits"), "log" if log else "amount"
    )
    figure = Figure(_YEAR_CLASS, y, by, apart=["index"])
    for line in lines:
        values = with_range(years, line, unit=unit)
        figure.add(line, "curve", years, values, name=_REPLACEMENTS[line], plain=True, x="year")
    recruits, needed = number("recruits"), number(lines[0])
    above, below, unknown = map(pl.lit, _STATES)
    state = pl.when(recruits >= needed).then(above).when(recruits < needed).then(below)
    figure.shapes = _STATES
    known = years.filter(recruits.is_not_null(), is_estimated(years))
    figure.add(
        "recruits", "points", known, x="year", y=recruits / unit, state=state.otherwise(unknown)
    )
    return figure.chart("Recruits and replacement")
