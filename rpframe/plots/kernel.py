"""The plot of the Cauchy kernel: its scale, and the recruitment that it predicts."""

import polars as pl

from rpframe import verbs
from rpframe.plots.figure import REPLICATES, Chart, Figure, keys_in, over
from rpframe.plots.inputs import firsts, needs, rows_of, years_of
from rpframe.plots.style import Axis
from rpframe.recruitment.fit_sr import without_fit
from rpframe.recruitment.predict import At
from rpframe.tables.arguments import By, names
from rpframe.tables.groups import Groups
from rpframe.tables.verb import Frame

_LEVELS = {0.1: "Low potential (10%)", 0.5: "Median potential", 0.9: "High potential (90%)"}
_MOST_REPLICATES = 10


def cauchy(table: Frame, /, at: At | None = None, *, by: By = None) -> Chart:
    """Plot the kernel's cross-validation curve above the distribution of recruitment.

    It takes the result of `cauchy_predict`, whose scale it uses, or a year or class table. The
    result of `cauchy_curve` or of `cauchy_cdf` gives that half alone. Replicates do not share
    their scales or recruitments, so the first ten are drawn, each as a line.

    Parameters
    ----------
    at
        The potentials at which to give the distribution, as in `cauchy_cdf`; by default the
        10th, 50th and 90th percentiles of each group's.
    by
        Extra key columns.
    """
    from rpframe.plots.drawing import stacked

    rows = rows_of(table, by, "cauchy")
    curve = Figure(
        Axis("Scale", "log"), Axis("Sum of squares / the mean's", "number"), by, apart=["index"]
    )
    spread = Figure(
        Axis("Recruits"),
        Axis("Chance of no more", "share"),
        by,
        apart=["index"],
        series=["potential"],
    )
    if pooled := [key for key in REPLICATES if key in rows.columns and key not in names(by)]:
        groups = Groups(rows, pooled)
        if groups.count > 1:
            count = min(groups.count, _MOST_REPLICATES)
            for figure in (curve, spread):
                figure.note(f"A line for each of the first {count} of {groups.count} replicates.")
        rows = rows.filter(groups.ids < _MOST_REPLICATES)
    headings = "Leave-one-out error of the Cauchy kernel", "Distribution of recruitment"
    if "ss_cauchy" in rows.columns:
        _curve(curve, rows)
        return curve.chart(headings[0])
    if "cdf" in rows.columns:
        _steps(spread, rows, by)
        return spread.chart(headings[1])

    years = without_fit(years_of(rows, by), by)
    if "cauchy_scale" not in years.columns:
        years = verbs.cauchy_predict(years, by=by)
    keys = keys_in(years, by)
    _curve(curve, verbs.cauchy_curve(years, by=by))
    # A scale of 0 or infinity is a limit, which the verbs find again when it is left out.
    scale = pl.col("cauchy_scale")
    years = years.with_columns(pl.when(scale.is_finite() & (scale > 0)).then(scale))
    chosen = firsts(years, keys)
    if chosen["cauchy_scale"].null_count():
        curve.note("A best scale of 0 or infinity has no line.")
    chosen = chosen.drop_nulls("cauchy_scale")
    curve.add("scale", "rule", chosen, name="Scale used", plain=True, along=None, x="cauchy_scale")
    if at is not None:
        _steps(spread, verbs.cauchy_cdf(years, at, "cauchy_scale", by=by), by)
    else:
        potential = pl.col("potential").cast(pl.Float64).fill_nan(None)
        for level, name in _LEVELS.items():
            places = years.with_columns(over(potential.quantile(level, "linear"), keys))
            places = firsts(places, keys).select(*keys, potential.fill_null(0))
            cdf = verbs.cauchy_cdf(years, places, "cauchy_scale", by=by)
            _steps(spread, cdf.drop("potential"), by, name)
    return stacked([curve.chart(headings[0]), spread.chart(headings[1])])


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
    steps = pl.concat([start.with_columns(pl.col("recruits", "cdf") * 0), cdf])
    figure.add("cdf", "step", steps, name=name, along=None, x="recruits", y="cdf")
