"""Plots of a stock under constant fishing: per recruit, at equilibrium, and reference points."""

from typing import Literal

import polars as pl

from rpframe import verbs
from rpframe.plots.figure import HIGH, LOW, REPLICATES, Chart, Figure, keys_in, over
from rpframe.plots.inputs import firsts, fitted, needs, note_statuses, rows_of, shown
from rpframe.plots.style import Axis, F, index_order, title, unit_keys
from rpframe.potential.definitions import available
from rpframe.reference.fishery import Fbar
from rpframe.reference.pooling import pooled_labels
from rpframe.tables.arguments import By, Names, Numbers, names
from rpframe.tables.classes import is_class_table
from rpframe.tables.errors import choice
from rpframe.tables.verb import Frame

_POINTS = ("f_msy", "msy", "biomass_msy", "f_crash")
_PER_RECRUIT_POINTS = ("f_max", "f_01", "f_spr30", "f_spr40")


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
    """
    rows = rows_of(table, by, "per_recruit")
    if is_class_table(rows):
        rows = verbs.per_recruit(rows, index=available(rows, by) or "ssb", fbar=fbar, by=by)
    needs(rows, ["f", *shown(show)], "per_recruit", "per_recruit")
    figure, keys = Figure(F, Axis(None), by), keys_in(rows, by)
    unfished = pl.col("f") == 0
    for column in shown(show):
        if column == "spr" and relative and rows.select(over(unfished.any(), keys).all()).item():
            share = pl.col("spr") / over(pl.col("spr").filter(unfished).first(), keys)
            figure.add(column, "curve", rows, part="Potential / unfished", x="f", y=share)
        elif column in ("ypr", "bpr") and _same_for_indices(rows, column, keys):
            once = firsts(rows, [*(key for key in keys if key != "index"), "f"])
            once = once.drop("index", strict=False)
            figure.add(column, "curve", once, part=title(column), plain=True, x="f", y=column)
        else:
            apart = unit_keys(column)
            figure.add(column, "curve", rows, part=title(column), apart=apart, x="f", y=column)
    return figure.chart("Per recruit")


def _same_for_indices(rows: pl.DataFrame, column: str, keys: list[str]) -> bool:
    value, place = pl.col(column), [*(key for key in keys if key != "index"), "f"]
    return rows.select((value.max() - value.min() <= 1e-9 * value.max()).over(place).all()).item()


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
        apart = unit_keys(column)
        figure.add(column, "curve", rows, part=title(column), apart=apart, x="f", y=column)
    if "status" in rows.columns:
        note_statuses(figure, rows, rows["status"], by)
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
    """
    rows = rows_of(table, by, "contributions")
    if "share" not in rows.columns and is_class_table(rows):
        index = available(rows, by) or "ssb"
        rows = verbs.contributions(rows, 0.0 if f is None else f, index, fbar=fbar, by=by)
    elif f is not None:
        raise ValueError("f= is for a class table; filter a table of contributions instead")
    size = on or ("age" if "age" in rows.columns else "length")
    choice("on", size, ("length", "age"))
    needs(rows, [size, "share"], "contributions", "contributions")
    x, y = Axis(size.capitalize(), "number"), Axis("Share of the potential")
    figure = Figure(x, y, by, apart=["f"], series=["f"])
    if size == "length" and "age" in rows.columns:
        # Old ages may have one mean length, and replicates each their own.
        figure.add("share", "points", rows, along="text", x=size, y="share", text="age")
    else:
        figure.add("share", "line" if size == "age" else "curve", rows, x=size, y="share")
    return figure.chart("Contribution to the potential per recruit")


def reference_points(
    table: Frame, /, show: Names | None = None, *, fbar: Fbar = None, by: By = None
) -> Chart:
    """Plot reference points by index and model, with their spread over any draws.

    It takes the result of `reference_points`, that of `summarise_draws` for it, or a class
    table, for which it fits Ricker curves. A point is the median, the thick bar the middle half
    and the thin one the middle 90% of the draws in which the quantity exists.

    Parameters
    ----------
    show
        The columns to draw; by default `f_msy`, `msy`, `biomass_msy` and `f_crash`, or without
        fits `f_max`, `f_01`, `f_spr30` and `f_spr40`.
    fbar
        For a class table, as in `reference_points`.
    by
        Extra key columns.
    """
    rows = rows_of(table, by, "reference_points")
    if is_class_table(rows):
        rows = verbs.reference_points(rows, fitted(rows, None, by), fbar=fbar, by=by)
    summarised = {"quantity", "median", "low", "high"} <= set(rows.columns)
    present = rows["quantity"].unique().to_list() if summarised else rows.columns
    usual = _POINTS if "f_msy" in present else _PER_RECRUIT_POINTS
    columns = shown(([c for c in usual if c in present] or usual) if show is None else show)
    keys = keys_in(rows, by)
    pooled = [key for key in REPLICATES if key in keys and key not in names(by)]
    kept = [key for key in keys if key not in pooled]
    rows = pooled_labels(rows, keys)
    named = [pl.col(key).cast(pl.String) for key in ("index", "model") if key in keys]
    if "model" in keys and rows["model"].n_unique() == 1 and "index" in keys:
        named, model = named[:1], f" ({rows['model'][0]})"
    else:
        model = ""
    name = pl.concat_str(named, separator=" · ", ignore_nulls=True) if named else pl.lit(" ")
    figure = Figure(Axis(None, "number"), Axis(None, "names"), by)
    for column in columns:
        part, apart = title(column), unit_keys(column)
        if summarised:
            choice("show", column, index_order(present))
            each = rows.filter(quantity=column)
            low, high = pl.col("low"), pl.col("high")
            figure.add(
                "point",
                "points",
                each,
                part=part,
                apart=apart,
                along="y",
                x="median",
                y=name,
                low=low,
                high=high,
            )
            missing = each["n_missing"].sum() if "n_missing" in each.columns else 0
        else:
            needs(rows, [column], "reference_points", "reference_points")
            value = pl.col(column).cast(pl.Float64).fill_nan(None)
            levels = {"rp:x": 0.5, "rp:low": LOW, "rp:q1": 0.25, "rp:q3": 0.75, "rp:high": HIGH}
            each = rows.with_columns(
                over(value.quantile(level, "linear"), kept).alias(end)
                for end, level in levels.items()
            )
            each = firsts(each, kept).drop(pooled)
            if each.height < rows.height:
                figure.note("Medians, with the middle 50% and 90% of the replicates.")
                figure.add(
                    "box", "box", each, part=part, apart=apart, y=name, low="rp:q1", high="rp:q3"
                )
                figure.add(
                    "point",
                    "points",
                    each,
                    part=part,
                    apart=apart,
                    x="rp:x",
                    y=name,
                    low="rp:low",
                    high="rp:high",
                )
            else:
                figure.add("point", "points", each, part=part, apart=apart, x="rp:x", y=name)
            missing = rows.select(value.null_count()).item()
        if missing:
            figure.note(f"{column} does not exist in {missing} of the fits or draws.")
    return figure.chart(f"Reference points{model}")
