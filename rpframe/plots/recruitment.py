"""Plots of stock-recruit fits: the curves, their residuals and their skill."""

from typing import Literal

import numpy as np
import polars as pl

from rpframe import verbs
from rpframe.plots.figure import REPLICATES, Chart, Figure, keys_in, over
from rpframe.plots.inputs import (
    firsts,
    fitted,
    needs,
    note_statuses,
    rows_of,
    shown,
    years_of,
)
from rpframe.plots.style import YEAR, Axis, title
from rpframe.recruitment.fit_sr import without_fit
from rpframe.tables.arguments import By, Names, names
from rpframe.tables.columns import require
from rpframe.tables.errors import choice
from rpframe.tables.verb import Frame

# Bands are cut off at this multiple of the most recruits, or a poor fit would hide its points.
_HEADROOM = 1.6
_ONE_LIMIT = pl.col("limit").n_unique() == 1
_GRID = np.linspace(0, 1, 101) ** 1.5


def stock_recruit(
    table: Frame,
    /,
    limits: float | Names | Frame | None = None,
    *,
    model: Names | None = None,
    level: float | None = 0.95,
    replacement: bool = True,
    by: By = None,
) -> Chart:
    """Plot recruits against potential, with the fitted curves. Later years are darker.

    It takes the result of `fit_sr` or `predict`, or a year or class table, which it fits.

    Parameters
    ----------
    limits
        Drawn as upright lines: the result of `limits` or `reference_points`, the names of
        rules of `limits`, or a number.
    model
        Models to fit, in place of the table's own; `ricker` if it has none.
    level
        The coverage of the confidence band, and for a single model of the prediction band.
        None draws no bands.
    replacement
        Draw the lines potential/`spr` and potential/`spr0`, at their medians over the years.
    by
        Extra key columns.

    Examples
    --------
    >>> fits = rp.datasets.cod().rp.indices("ssb", "tep").rp.fit_sr()
    >>> fits.rp.plot.stock_recruit(limits="changepoint").to_dict()["facet"]["field"]
    'panel'
    """
    fits = fitted(rows_of(table, by, "stock_recruit"), model, by)
    needs(fits, ["potential", "fitted"], "stock_recruit", "fit_sr")
    figure = Figure(Axis("Potential"), Axis("Recruits"), by, apart=["index"], series=["rule"])
    keys = keys_in(fits, by)
    pooled = [key for key in REPLICATES if key in keys and key not in names(by)]
    panel = [key for key in keys if key not in (*pooled, "model")]
    observed = "recruits" in fits.columns
    most = pl.col("recruits" if observed else "fitted").cast(pl.Float64).fill_nan(None).max()
    widest = pl.col("potential").cast(pl.Float64).fill_nan(None).max()
    fits = fits.with_columns(over(most, panel).alias("rp:top"), over(widest, panel).alias("rp:end"))
    extent = firsts(fits, panel).select(*panel, "rp:top", "rp:end")

    if "fit" in fits.columns:
        steps = pl.DataFrame({"rp:step": _GRID})
        at = extent.join(steps, how="cross").select(
            *panel, potential=pl.col("rp:step") * pl.col("rp:end").fill_null(0)
        )
        curves = verbs.predict(fits, at.unique(), 0.95 if level is None else level, by=by)
        curves = _beside(curves, extent, panel)
    else:
        curves = firsts(fits, [*keys, "potential"])
    if "status" in curves.columns:
        note_statuses(figure, curves, curves["status"], by)
    if level is not None and not (pooled and fits.select(pooled).n_unique() > 1):
        _bands(figure, curves, level if "fit" in fits.columns else None)
    figure.add("curve", "curve", curves, x="potential", y="fitted")

    if observed:
        pairs = without_fit(fits, by)
        if replacement:
            _replacement_lines(figure, pairs, by)
        _pairs(figure, pairs, by)
    if limits is not None:
        years = fits if observed else firsts(fits, keys)
        if isinstance(limits, str | list | tuple) and "half_max" not in limits:
            years = without_fit(years, by)
        judged = verbs.status(years.drop("f", strict=False), limits, by=by)
        judged = firsts(judged, keys_in(judged, by, "rule"))
        others = [key for key in keys_in(judged, by, "rule") if key != "model"]
        if "model" in judged.columns and judged.select(over(_ONE_LIMIT, others).all()).item():
            judged = firsts(judged, others).drop("model")
        if judged["limit"].null_count():
            figure.note("Limits that do not exist are not drawn.")
        judged = judged.drop_nulls("limit")
        figure.add("limit", "rule", judged, name="Limit", plain=True, along="", x="limit")
    return figure.chart("Stock and recruitment")


def _beside(table: pl.DataFrame, other: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    if not keys:
        return table.join(other, how="cross")
    return table.join(other, on=keys, nulls_equal=True)


def _bands(figure: Figure, curves: pl.DataFrame, level: float | None) -> None:
    kinds = {"pred": "prediction", "conf": "confidence"}
    if "model" in curves.columns and curves["model"].n_unique() > 1:
        del kinds["pred"]
    kinds = {kind: word for kind, word in kinds.items() if f"{kind}_low" in curves.columns}
    # The result of predict has no level to state, and no points to hide.
    top = pl.max_horizontal(_HEADROOM * pl.col("rp:top"), "fitted") if level else pl.lit(np.inf)
    for kind in kinds:
        low, high = (pl.col(f"{kind}_{end}").clip(0, top) for end in ("low", "high"))
        figure.add(kind, "band", curves, x="potential", low=low, high=high)
    if kinds:
        coverage = f"{level * 100:g}% " if level else ""
        figure.note(f"Bands: {coverage}{' and '.join(reversed(kinds.values()))}.")
        if any(curves.select((pl.col(f"{kind}_high") > top).any()).item() for kind in kinds):
            figure.note("They are cut off at the top.")


def _replacement_lines(figure: Figure, pairs: pl.DataFrame, by: By) -> None:
    """Lines from the origin to the edge of the observations."""
    keys = [key for key in keys_in(pairs, by) if key not in REPLICATES or key in names(by)]
    lines = {"spr": "Replacement, median year", "spr0": "Replacement at F = 0"}
    for column, name in lines.items():
        if column in pairs.columns:
            spr = pl.col(column)
            typical = pairs.with_columns(over(spr.cast(pl.Float64).fill_nan(None).median(), keys))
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
    if "year" not in pairs.columns:
        figure.add("pairs", "points", pairs, along=None, x="potential", y="recruits")
        return
    figure.legends["year"] = "Year class"
    figure.add("pairs", "points", pairs, along="year", x="potential", y="recruits", year="year")
    year, keys = pl.col("year").cast(pl.Int64), keys_in(pairs, by)
    panel = [key for key in keys if key not in REPLICATES or key in names(by)]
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
    axis = YEAR if x == "year" else Axis(title(x))
    figure = Figure(axis, Axis(scale, "number"), by, apart=["index", "model"])
    if "fit" in fits.columns:
        note_statuses(figure, fits, fits["fit"].struct.field("status"), by)
    if x == "year" or not dated:
        figure.add("residual", "stems", fits, along="x" if dated else None, x=x, y="residual")
    else:
        figure.add("residual", "stems", fits, along="year", x=x, y="residual", year="year")
    figure.guide(y=0)
    return figure.chart("Residuals")


def skill(
    table: Frame,
    /,
    show: Names = ("skill", "rmse_diff"),
    *,
    models: Names = ("ricker", "beverton_holt", "hockey_stick"),
    by: By = None,
) -> Chart:
    """Plot how well each index and model predicts years that were held out.

    It takes the result of `cross_validate`, or a year or class table, which it validates.

    Parameters
    ----------
    show
        Any of `skill`, `rmse_log` and `rmse_diff`. An index whose bar for `rmse_diff` reaches 0
        cannot be told from the best. That panel is left out if there is one index.
    models
        The models, for a table that is not yet validated.
    by
        Extra key columns.
    """
    scores = rows_of(table, by, "skill")
    if "rmse_log" not in scores.columns:
        scores = verbs.cross_validate(without_fit(years_of(scores, by), by), models, by=by)
    columns = shown(show)
    if "index" not in scores.columns or scores["index"].n_unique() < 2:
        columns = [column for column in columns if column != "rmse_diff"] or columns
    needs(scores, columns, "skill", "cross_validate")
    require(scores, ["model"], "plot.skill")
    figure = Figure(Axis(None, "number"), Axis("Model", "names"), by)
    for column in columns:
        part = title(column)
        if column == "rmse_diff" and "rmse_diff_se" in scores.columns:
            reach = 2 * pl.col("rmse_diff_se")
            low, high = pl.col(column) - reach, pl.col(column) + reach
            figure.add(
                column,
                "points",
                scores,
                part=part,
                along="y",
                x=column,
                y="model",
                low=low,
                high=high,
            )
        else:
            figure.add(column, "points", scores, part=part, along="y", x=column, y="model")
    figure.guide(x=0)
    if "status" in scores.columns:
        note_statuses(figure, scores, scores["status"], by)
    return figure.chart("Cross-validation")
