"""The plot of the Cauchy kernel: its scale, and the recruitment that it predicts."""

import polars as pl

from rpframe import verbs
from rpframe.plots.figure import Figure, keys_in
from rpframe.plots.inputs import firsts, needs, number, rows_of, years_of
from rpframe.plots.sheet import Chart
from rpframe.plots.style import Axis
from rpframe.recruitment.predict import At
from rpframe.tables.arguments import By, Numbers, amounts
from rpframe.tables.errors import DataError, collect_warnings
from rpframe.tables.groups import Groups
from rpframe.tables.replicates import over, replicate_keys
from rpframe.tables.verb import Frame

_LEVELS = {0.1: "Low potential (10%)", 0.5: "Median potential", 0.9: "High potential (90%)"}
_MOST_REPLICATES = 10
_CURVE, _SPREAD = "Leave-one-out error of the Cauchy kernel", "Distribution of recruitment"


@collect_warnings()
def cauchy(
    table: Frame, /, at: At | None = None, *, years: Numbers | None = None, by: By = None
) -> Chart:
    """Plot the kernel's cross-validation curve above the distribution of recruitment.

    It takes the result of `cauchy_predict`, whose scale it uses, or a year or class table. The
    result of `cauchy_curve` or of `cauchy_cdf` gives that half alone. Replicates do not share
    their scales or recruitments, so the first ten are drawn, each as a line.

    Parameters
    ----------
    at
        The potentials at which to give the distribution, as in `cauchy_cdf`; by default the
        10th, 50th and 90th percentiles of each group's.
    years
        Draw only the distributions, at these years' potentials. If the table has `replacement`,
        each has an upright line there, which crosses it at the chance of falling below
        replacement (Figure 16 of Shelton and Morgan). A year class that has been seen counts in
        its own distribution here, though not in `cauchy_predict`.
    by
        Extra key columns.

    Examples
    --------
    >>> years = rp.datasets.cod().rp.replacement()
    >>> years.rp.plot.cauchy(years=[2019, 2020]).title.subtitle
    ["An upright line is that year's replacement."]
    """
    rows = rows_of(table, by, "cauchy")
    if years is not None and at is not None:
        raise ValueError("give at= or years=, not both")
    error = Axis("Sum of squares / the mean's", "number")
    curve = Figure(Axis("Scale", "log"), error, by, apart=["index"])
    spread = Figure(
        Axis("Recruits"),
        Axis("Chance of no more", "share"),
        by,
        apart=["index"],
        series=["potential"] if years is None else ["year"],
        colour="index" if years is None else "year",
    )
    if pooled := replicate_keys(rows, by):
        groups = Groups(rows, pooled)
        if groups.count > 1:
            count = min(groups.count, _MOST_REPLICATES)
            for figure in (curve, spread):
                figure.note(f"A line for each of the first {count} of {groups.count} replicates.")
        rows = rows.filter(groups.ids < _MOST_REPLICATES)
    if "ss_cauchy" in rows.columns:
        _curve(curve, rows)
        return curve.chart(_CURVE)
    if "cdf" in rows.columns:
        _steps(spread, rows, by)
        return spread.chart(_SPREAD)

    pairs = years_of(rows, by)
    if "cauchy_scale" not in pairs.columns:
        pairs = verbs.cauchy_predict(pairs, by=by)
    # A scale of 0 or infinity is a limit, which the verbs find again when it is left out.
    scale = pl.col("cauchy_scale")
    pairs = pairs.with_columns(pl.when(scale.is_finite() & (scale > 0)).then(scale))
    if years is not None:
        _in_years(spread, pairs, years, by)
        return spread.chart(_SPREAD)

    keys = keys_in(pairs, by)
    _curve(curve, verbs.cauchy_curve(pairs, by=by))
    chosen = firsts(pairs, keys)
    if chosen["cauchy_scale"].null_count():
        curve.note("A best scale of 0 or infinity has no line.")
    chosen = chosen.drop_nulls("cauchy_scale")
    curve.add("scale", "rule", chosen, name="Scale used", plain=True, along=None, x="cauchy_scale")
    if at is not None:
        _steps(spread, verbs.cauchy_cdf(pairs, at, "cauchy_scale", by=by), by)
    else:
        for level, name in _LEVELS.items():
            potential = over(number("potential").quantile(level, "linear"), keys).fill_null(0)
            places = firsts(pairs.with_columns(potential), keys).select(*keys, "potential")
            cdf = verbs.cauchy_cdf(pairs, places, "cauchy_scale", by=by)
            _steps(spread, cdf.drop("potential"), by, name)

    from rpframe.plots.charts import stacked

    return stacked([curve.chart(_CURVE), spread.chart(_SPREAD)])


def _in_years(figure: Figure, pairs: pl.DataFrame, years: Numbers, by: By) -> None:
    """The distribution at each of some years' potentials, and that year's replacement."""
    needs(pairs, ["year"], "cauchy", "cauchy_predict")
    keys = keys_in(pairs, by)
    for year in dict.fromkeys(amounts("years", years)):
        rows = pairs.filter(pl.col("year") == year, number("potential").is_not_null())
        if not rows.height:
            raise DataError(f"the table has no potential in {year:g}")
        having = pairs.join(rows, on=keys, how="semi", nulls_equal=True) if keys else pairs
        cdf = verbs.cauchy_cdf(having, rows.select(*keys, "potential"), "cauchy_scale", by=by)
        _steps(figure, cdf.with_columns(year=pl.lit(rows["year"][0])), by)
        if "replacement" in rows.columns:
            figure.add("replacement", "rule", rows, along=None, x="replacement")
            figure.note("An upright line is that year's replacement.")


def _curve(figure: Figure, curve: pl.DataFrame) -> None:
    needs(curve, ["scale", "ss_cauchy", "ss_mean"], "cauchy", "cauchy_curve")
    ratio = pl.col("ss_cauchy") / pl.col("ss_mean")
    figure.add("error", "curve", curve.filter(pl.col("scale") > 0), along=None, x="scale", y=ratio)
    figure.guide(y=1)


def _steps(figure: Figure, cdf: pl.DataFrame, by: By, name: str = "") -> None:
    """The distribution as steps that rise from 0."""
    needs(cdf, ["recruits", "cdf"], "cauchy", "cauchy_cdf")
    cdf = cdf.drop_nulls(["recruits", "cdf"]).sort("recruits")
    start = firsts(cdf, keys_in(cdf, by, "potential")).filter(pl.col("recruits") > 0)
    steps = pl.concat([start.with_columns(recruits=0.0, cdf=0.0), cdf], how="vertical_relaxed")
    figure.add("cdf", "step", steps, name=name, along=None, x="recruits", y="cdf")
