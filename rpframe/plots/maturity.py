"""The plot of fitted ogives and their samples."""

import numpy as np
import polars as pl

from rpframe import verbs
from rpframe.biology import samples as sampled
from rpframe.biology.add_fitted import FittedCurves
from rpframe.plots.figure import Figure
from rpframe.plots.inputs import note_statuses, rows_of
from rpframe.plots.sheet import Chart
from rpframe.plots.style import Axis
from rpframe.tables.arguments import By, names
from rpframe.tables.columns import floats, require
from rpframe.tables.errors import DataError, SchemaError, collect_warnings, hinted
from rpframe.tables.matching import match
from rpframe.tables.replicates import REPLICATES, over
from rpframe.tables.verb import Frame, eager

_MOST_CLASSES = 40
_OUR_AXES = ("age", "length", "weight", "year", "cohort", "sex")


def ogives(table: Frame, /, samples: Frame | None = None, *, by: By = None) -> Chart:
    """Plot the result of `fit_ogive`, or ogives typed from a paper.

    Without samples, the ogives of a stock's cohorts or years share a panel and differ in colour.
    The sexes always share one, unless `by="sex"`. A fit of factors alone is drawn as points
    against its last factor.

    Parameters
    ----------
    samples
        The fish that were fitted. Each ogive then has a panel, with the observed proportions
        sized by their numbers. A predictor with more than 40 values is put into 40 classes.
    by
        Keys that get panels rather than colours.

    Examples
    --------
    >>> fish = rp.datasets.survey_fish().filter(year=2020)
    >>> chart = fish.rp.fit_ogive("mature", by="sex").rp.plot.ogives(fish)
    >>> chart.data["label"].unique().sort().to_list()
    ['Females', 'Males']
    """
    fits = rows_of(table, by, "ogives")
    curves = FittedCurves(fits, None)
    if curves.powers:
        raise SchemaError("plot.ogives draws the result of .rp.fit_ogive(), not power laws")
    keys = curves.keys
    own = [key for key in keys if key not in ("stock", "scenario", *REPLICATES)]
    if curves.flat:
        if not own:
            raise SchemaError(hinted("there is no factor to draw against", "fit with factors="))
        on = own.pop()
    else:
        on = _name(fits, "on") or "x"
    numeric = not curves.flat or fits.schema[on].is_numeric()
    shades = [key for key in own if fits.schema[key].is_numeric() and key not in names(by)]
    shade = shades[:1] if samples is None else []
    response = _name(fits, "response")
    x = Axis(
        on.capitalize() if on in _OUR_AXES else on,
        "names" if not numeric else "year" if on in ("year", "cohort") else "number",
    )
    y = Axis(f"Proportion {response or ''}".strip(), "share", common=True)
    sexes = [key for key in own if key == "sex" and key not in names(by)]
    panels = [key for key in (*own, *names(by)) if key not in (*shade, *sexes)]
    # Where years or cohorts take the colours, the sexes differ by their dashes.
    coloured = "sex" if sexes and not shade else "index"
    figure = Figure(x, y, panels, series=[*shade, *sexes], colour=coloured)
    figure.small = True
    colour = {"shade": shade[0]} if shade else {}
    if shade:
        figure.legends["shade"] = shade[0].capitalize() if shade[0] in _OUR_AXES else shade[0]

    if samples is not None:
        fish = _proportions(fits, eager(samples, "samples"), keys, on, numeric)
        figure.legends["size"] = "Fish"
        figure.add(
            "samples", "points", fish, plain=not sexes, along=None, x="rp:x", y="rp:p", size="rp:n"
        )
    if curves.flat:
        figure.add("ogive", "points", fits, colour, x=on, y="proportion")
    else:
        grid = _grid(fits, keys)
        with collect_warnings(silent=True):
            grid = verbs.add_fitted(grid, fits, "rp:p", on="rp:x", by=own)
        figure.add("ogive", "curve", grid, colour, x="rp:x", y="rp:p")
    note_statuses(figure, fits)
    return figure.chart("Ogives")


def _name(fits: pl.DataFrame, column: str) -> str | None:
    """The name of the sample's column that all the fits share."""
    found = fits[column].drop_nulls().unique().sort().to_list() if column in fits.columns else []
    if len(found) > 1:
        fault = f'the ogives differ in "{column}" ({found[0]}, {found[1]}), so share no axis'
        raise DataError(hinted(fault, "plot them apart"))
    return found[0] if found else None


def _grid(fits: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """Each fit's keys at points across its sample, or if it was typed, across its rise."""
    if {"x_min", "x_max"} <= set(fits.columns):
        low, high = pl.col("x_min"), pl.col("x_max")
        if "threshold" in fits.columns:
            low = pl.when(pl.col("threshold").is_null()).then(low).otherwise(0.0)
    else:
        slope = pl.col("slope")
        x50 = pl.col("x50") if "x50" in fits.columns else -pl.col("intercept") / slope
        low, high = (x50 - 6 / slope.abs()).clip(0), x50 + 6 / slope.abs()
    alike = [key for key in keys if key not in REPLICATES]
    low, high = over(low.min(), alike), over(high.max(), alike)
    ends = fits.with_columns(low.alias("rp:low"), high.alias("rp:high"))
    grid = ends.join(pl.DataFrame({"rp:step": np.linspace(0, 1, 61)}), how="cross")
    x = pl.col("rp:low") + pl.col("rp:step") * (pl.col("rp:high") - pl.col("rp:low"))
    grid = grid.with_columns(x.alias("rp:x"))
    return pl.DataFrame([grid[name] for name in (*keys, "rp:x")]).unique()


def _proportions(
    fits: pl.DataFrame, fish: pl.DataFrame, keys: list[str], on: str, numeric: bool
) -> pl.DataFrame:
    """The observed proportion and number of fish, by fit and class of the predictor."""
    require(fits, ["response"], "plot.ogives with samples")
    response, weights = _name(fits, "response"), _name(fits, "weights")
    fish = sampled.with_cohort(fish, [*keys, on])
    if response is None:
        fish = fish.head(0).with_columns(pl.lit(0.0).alias(name) for name in ("rp:none", on))
        response = "rp:none"
    require(fish, [response, on, *names(weights)], "samples")
    shared = [key for key in keys if key in fish.columns]
    left, right = (pl.DataFrame([each[key] for key in shared]) for each in (fish, fits))
    rows, fit = match(left, right, (fish.height, fits.height))
    x = floats("x", sampled.predictor(fish, on, shared)) if numeric else fish[on]
    cells = pl.DataFrame(
        {
            "x": x,
            "y": floats("y", sampled.outcomes(fish, response, shared)),
            "n": floats("n", sampled.counts(fish, weights, shared)),
        }
    )[rows].with_columns(fit=fit)
    cells = cells.drop_nulls().filter(pl.col("n") > 0)
    place, n = pl.col("x"), pl.col("n")
    size, centre = place, place.first()
    if numeric and cells["x"].n_unique() > _MOST_CLASSES:
        share = (place - place.min()) / (place.max() - place.min())
        size = (share * _MOST_CLASSES).floor().clip(0, _MOST_CLASSES - 1)
        centre = (place * n).sum() / n.sum()
    cells = cells.group_by("fit", size.alias("class")).agg(
        centre.alias("rp:x"),
        ((pl.col("y") * n).sum() / n.sum()).alias("rp:p"),
        n.sum().alias("rp:n"),
    )
    return cells.select("rp:x", "rp:p", "rp:n").with_columns(
        fits[key][cells["fit"]] for key in keys
    )
