"""Plots of stock-recruit fits: the curves and their residuals."""

from typing import Literal

import numpy as np
import polars as pl

from rpframe import verbs
from rpframe.plots.figure import Figure, keys_in, models_pooled
from rpframe.plots.inputs import (
    firsts,
    fitted,
    needs,
    note_own_error,
    note_statuses,
    number,
    rows_of,
    with_usual_status,
    without_idle,
    years_of,
)
from rpframe.plots.sheet import Chart
from rpframe.plots.style import YEAR, Axis
from rpframe.plots.words import column_words
from rpframe.potential.estimated import is_estimated
from rpframe.recruitment.fit_sr import without_fit
from rpframe.tables.arguments import By, Names
from rpframe.tables.errors import SchemaError, choice, collect_warnings, hinted
from rpframe.tables.replicates import has_replicates, interval, over, replicate_keys
from rpframe.tables.verb import Frame, eager

# Bands are cut off at this multiple of the most recruits, or a poor fit would hide its points.
_HEADROOM = 1.6
_TOP = pl.max_horizontal(_HEADROOM * pl.col("rp:top"), "fitted")
# Nor is a limit drawn beyond this multiple of the largest potential.
_FARTHEST = 3
_GRID = np.linspace(0, 1, 101) ** 1.5


def stock_recruit(
    table: Frame,
    /,
    limits: float | Names | Frame | None = None,
    *,
    model: Names | None = None,
    level: float | None = 0.95,
    replacement: bool = True,
    draws: Frame | None = None,
    by: By = None,
) -> Chart:
    """Plot recruits against potential, with the fitted curves. Later years are darker.

    It takes the result of `fit_sr` or `predict`, or a year or class table, which it fits. So that
    the pairs stay readable, bands are cut off at 1.6 times the most recruits, and a limit beyond 3
    times the largest potential is named but not drawn.

    Parameters
    ----------
    limits
        Drawn as upright lines: the result of `limits`, `reference_points` or `benchmarks`, the
        names of rules of `limits`, or a number. That of `landmarks` marks each curve's peak.
    model
        Models to fit, in place of the table's own; `ricker` if it has none.
    level
        The coverage of the confidence band, and for a single model of the prediction band.
        None draws no bands.
    replacement
        Draw the lines potential/`spr` and potential/`spr0`, at their medians over the years.
    draws
        The result of `posterior` or `bootstrap`, to draw through the table's pairs in place of
        a fit: the median curve, and a band that holds `level` of the draws. Any other parameter
        table gives its curves.
    by
        Extra key columns.

    Examples
    --------
    >>> fits = rp.datasets.cod().rp.indices("ssb", "tep").rp.fit_sr()
    >>> fits.rp.plot.stock_recruit(limits="changepoint").to_dict()["facet"]["field"]
    'panel'
    >>> years = rp.datasets.cod().rp.indices("tep")
    >>> years.rp.plot.stock_recruit(draws=years.rp.posterior(seed=1)).title.subtitle
    ['The median curve of the draws, and a band that holds 95% of them.']
    """
    fits = rows_of(table, by, "stock_recruit")
    if {"a", "model"} <= set(fits.columns) and "potential" not in fits.columns:
        fault = "plot.stock_recruit needs the pairs, but this table holds only parameters"
        raise SchemaError(hinted(fault, "use years.rp.plot.stock_recruit(draws=parameters)"))
    if draws is None:
        fits = fitted(fits, model, by)
        needs(fits, ["potential", "fitted"], "stock_recruit", "fit_sr")
    elif model is not None:
        raise ValueError("give model= or draws=, not both: the draws bring their own models")
    else:
        fits = years_of(fits, by)
        needs(fits, ["potential", "recruits"], "stock_recruit", "indices")
    figure = Figure(Axis("Potential"), Axis("Recruits"), by, apart=["index"], series=["rule"])
    keys, observed = keys_in(fits, by), "recruits" in fits.columns
    panel = [key for key in keys if key not in (*replicate_keys(fits, by), "model")]
    fits = fits.with_columns(
        over(number("recruits" if observed else "fitted").max(), panel).alias("rp:top"),
        over(number("potential").max(), panel).alias("rp:end"),
    )
    extent = firsts(fits, panel).select(*panel, "rp:top", "rp:end")

    if draws is not None:
        curves = _drawn_curves(figure, eager(draws, "draws"), extent, level, by)
    else:
        if "fit" in fits.columns:
            curves = _predicted(fits, extent, 0.95 if level is None else level, by)
        else:
            curves = firsts(fits, [*keys, "potential"])
        note_statuses(figure, curves)
        if level is not None and not has_replicates(fits, by):
            _bands(figure, curves, level if "fit" in fits.columns else None)
        if "drift_year" in curves.columns:
            figure.note("Productivity drifts, and the curve is that of the last fitted year.")
        if "fit" in fits.columns:
            _note_assumptions(figure, fits)
    figure.add("curve", "curve", curves, x="potential", y="fitted")
    note_own_error(figure, curves, by)

    if observed:
        pairs = without_fit(fits, by)
        if replacement:
            _replacement_lines(figure, pairs, by)
        _pairs(figure, pairs, by)
    if limits is not None:
        _limits(figure, fits if observed else firsts(fits, keys), limits, by)
    return figure.chart("Stock and recruitment")


def _note_assumptions(figure: Figure, fits: pl.DataFrame) -> None:
    """Say what holds a curve besides the points, or its shape and bands would pass for theirs."""
    detail = fits["fit"].struct.field("detail").struct.unnest()
    fixed = pl.col("fixed")
    steep = pl.col("steepness").is_not_null() if "steepness" in detail.columns else pl.lit(False)
    for applies, note in (
        (fixed & steep, "Steepness is fixed, not estimated."),
        (~fixed & steep, "Steepness has a prior."),
        (fixed & ~steep, "The changepoint is fixed, not estimated."),
        (pl.col("covariates").is_not_null(), "The curve is at the covariates' mean."),
    ):
        if detail.select(applies.any()).item():
            figure.note(note)


def _predicted(fits: pl.DataFrame, extent: pl.DataFrame, level: float, by: By) -> pl.DataFrame:
    """Each fit's curve from 0 to the end of its panel, with the panel's extent."""
    panel = keys_in(extent, by)
    at = extent.join(pl.DataFrame({"rp:step": _GRID}), how="cross").select(
        *panel, potential=pl.col("rp:step") * pl.col("rp:end").fill_null(0)
    )
    return _beside(verbs.predict(fits, at.unique(), level, by=by), extent, panel)


def _drawn_curves(
    figure: Figure, draws: pl.DataFrame, extent: pl.DataFrame, level: float | None, by: By
) -> pl.DataFrame:
    """The median of the draws' curves, whose band is added to the figure."""
    # Parameters without a key, such as those typed from a paper, apply to each of its values.
    panel = keys_in(extent, by)
    shared = [key for key in panel if key in draws.columns]
    if "index" in panel and "index" not in shared and extent["index"].n_unique() > 1:
        fault = "one curve cannot serve several indices, which have different units"
        raise SchemaError(hinted(fault, 'give the draws a column "index"'))
    unmatched = extent.height and draws.height
    draws = _beside(draws, extent.select(panel), shared) if panel else draws
    if unmatched and not draws.height:
        raise SchemaError(hinted("no draw belongs to these pairs", "compare their stock and index"))
    curves = _predicted(draws, extent, 0.95, by)
    keys = keys_in(curves, by)
    kept = [key for key in keys if key not in replicate_keys(curves, by)]
    curves = models_pooled(curves, keys)
    note_statuses(figure, with_usual_status(curves, by))
    if not has_replicates(curves, by):
        return curves
    ends = interval(number("fitted"), 0.95 if level is None else level)
    curves = curves.group_by(*kept, "potential", "rp:top").agg(number("fitted").median(), **ends)
    band = "" if level is None else f", and a band that holds {level * 100:g}% of them"
    figure.note(f"The median curve of the draws{band}.")
    if level is not None:
        _band(figure, "conf", curves, "low", "high", _TOP)
    return curves


def _limits(figure: Figure, years: pl.DataFrame, limits: float | Names | Frame, by: By) -> None:
    name = "Limit"
    if isinstance(limits, pl.DataFrame | pl.LazyFrame):
        limits = eager(limits, "limits")
        if "potential_peak" in limits.columns and "limit" not in limits.columns:
            name, limits = "Peak", limits.select(*keys_in(limits, by), limit="potential_peak")
    elif isinstance(limits, str | list | tuple) and "half_max" not in limits:
        years = without_fit(years, by)
    # A limit far from the data may be in the wrong units, but a peak may lie anywhere.
    with collect_warnings(silent=name == "Peak"):
        judged = verbs.status(years.drop("f", strict=False), limits, by=by)
    keys = keys_in(judged, by, "rule")
    # Limits that change from year to year are drawn as they stand in the last.
    judged = (
        judged.sort("year", descending=True, nulls_last=True)
        if "year" in judged.columns
        else judged
    )
    judged = without_idle(firsts(judged, keys), "model", "limit", keys)
    if judged["limit"].null_count():
        figure.note(f"{name}s that do not exist are not drawn.")
    beyond = pl.col("limit") > _FARTHEST * pl.col("rp:end")
    figure.note(f"{name} too far to the right to draw", judged.filter(beyond))
    figure.add("limit", "rule", judged.filter(~beyond), name=name, plain=True, along="", x="limit")


def _beside(table: pl.DataFrame, other: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    if not keys:
        return table.join(other, how="cross")
    return table.join(other, on=keys, nulls_equal=True)


def _bands(figure: Figure, curves: pl.DataFrame, level: float | None) -> None:
    kinds = {"pred": "prediction", "conf": "confidence"}
    if "model" in curves.columns and curves["model"].n_unique() > 1:
        del kinds["pred"]
    kinds = {kind: word for kind, word in kinds.items() if f"{kind}_low" in curves.columns}
    if kinds:
        coverage = f"{level * 100:g}% " if level else ""
        figure.note(f"Bands: {coverage}{' and '.join(reversed(kinds.values()))}.")
    # The result of predict has no level to state, and no points to hide.
    top = _TOP if level else pl.lit(np.inf)
    for kind in kinds:
        _band(figure, kind, curves, f"{kind}_low", f"{kind}_high", top)


def _band(
    figure: Figure, layer: str, curves: pl.DataFrame, low: str, high: str, top: pl.Expr
) -> None:
    ends = {"low": pl.col(low).clip(0, top), "high": pl.col(high).clip(0, top)}
    figure.add(layer, "band", curves, ends, x="potential")
    if curves.select((pl.col(high) > top).any()).item():
        figure.note("Bands are cut off at the top.")


def _replacement_lines(figure: Figure, pairs: pl.DataFrame, by: By) -> None:
    """Lines from the origin to the edge of the observations."""
    keys = [key for key in keys_in(pairs, by) if key not in replicate_keys(pairs, by)]
    lines = {"spr": "Replacement, median year", "spr0": "Replacement at F = 0"}
    for column, name in lines.items():
        if column in pairs.columns:
            spr = pl.col(column)
            typical = pairs.with_columns(over(number(column).median(), keys))
            ends = firsts(typical, keys).filter(spr > 0, pl.col("rp:top") > 0, pl.col("rp:end") > 0)
            ends = ends.select(*keys, column, "rp:top", "rp:end").join(
                pl.DataFrame({"rp:step": [0, 1]}), how="cross"
            )
            x = pl.col("rp:step") * pl.min_horizontal("rp:end", pl.col("rp:top") * spr)
            figure.add(column, "curve", ends, name=name, plain=True, x=x, y=x / spr)


def _pairs(figure: Figure, pairs: pl.DataFrame, by: By) -> None:
    """The observations, with the year written beside the last and every tenth."""
    known = [pl.col(name).cast(pl.Float64).is_finite() for name in ("potential", "recruits")]
    pairs = pairs.filter(known)
    if (estimated := pairs.filter(is_estimated(pairs))).height < pairs.height:
        figure.note("Year classes that the assessment did not estimate are left out.")
        pairs = estimated
    if "year" not in pairs.columns:
        figure.add("pairs", "points", pairs, along=None, x="potential", y="recruits")
        return
    figure.legends["year"] = "Year class"
    figure.add("pairs", "points", pairs, along="year", x="potential", y="recruits", year="year")
    year, keys = pl.col("year").cast(pl.Int64), keys_in(pairs, by)
    panel = [key for key in keys if key not in replicate_keys(pairs, by)]
    named = pairs.filter((year % 10 == 0) | (year == over(year.max(), panel)))
    named = named.group_by(*panel, "year").agg(
        pl.col("potential", "recruits", "rp:end", "rp:top").median()
    )
    # A label gives way to a later one that it would overlap.
    spots = named.select(
        *panel,
        "year",
        (pl.col("potential") / pl.col("rp:end")).alias("rp:x"),
        (pl.col("recruits") / pl.col("rp:top")).alias("rp:y"),
    )
    later = spots.rename({name: f"{name}:later" for name in ("year", "rp:x", "rp:y")})
    hidden = _beside(spots, later, panel).filter(
        pl.col("year:later") > pl.col("year"),
        (pl.col("rp:x") - pl.col("rp:x:later")).abs() < 0.13,
        (pl.col("rp:y") - pl.col("rp:y:later")).abs() < 0.09,
    )
    named = named.join(hidden, on=[*panel, "year"], how="anti", nulls_equal=True)
    figure.add("years", "text", named, plain=True, x="potential", y="recruits", text=year)


def residuals(
    table: Frame,
    /,
    against: Literal["year", "potential", "fitted"] | None = None,
    *,
    model: Names | None = None,
    by: By = None,
) -> Chart:
    """Plot each fit's residuals. It takes the result of `fit_sr`, or a table to fit.

    Parameters
    ----------
    against
        `year`, `potential` or `fitted`; by default `year` if the table has it.
    model, by
        As in `stock_recruit`.

    Examples
    --------
    >>> rp.datasets.cod().rp.indices("tep").rp.plot.residuals("potential").title.text
    'Residuals: simulated-cod · Egg production · Ricker'
    """
    fits = fitted(rows_of(table, by, "residuals"), model, by)
    dated = "year" in fits.columns
    x = against or ("year" if dated else "potential")
    choice("against", x, ("year", "potential", "fitted"))
    needs(fits, [x, "residual"], "residuals", "fit_sr")
    scale = "Residual"
    if "fit" in fits.columns:
        logged = fits["fit"].struct.field("detail").struct.field("lognormal")
        scale = "Residual of ln R" if logged.all() else scale
    axis = YEAR if x == "year" else Axis(column_words(x))
    # The residuals of an exact fit are rounding noise, which must not fill the panel.
    size = (
        1
        if scale != "Residual" or "fitted" not in fits.columns
        else fits.select(number("fitted").min()).item()
    )
    y = Axis(scale, "number", least_span=0.1 * (size or 0), common=scale != "Residual")
    figure = Figure(axis, y, by, apart=["index", "model"])
    note_statuses(figure, fits)
    if x == "year" or not dated:
        figure.add("residual", "stems", fits, along="x" if dated else None, x=x, y="residual")
    else:
        figure.add("residual", "stems", fits, along="year", x=x, y="residual", year="year")
    figure.guide(y=0)
    return figure.chart("Residuals")
