"""The verb `report`."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import polars as pl

from rpframe.potential.averaging import Years
from rpframe.reference.fishery import Fbar
from rpframe.reporting.analysis import Analysis, Settings
from rpframe.reporting.findings import findings
from rpframe.reporting.markup import Html, Renderer, bullets, page, tag
from rpframe.reporting.sections import sections
from rpframe.tables.arguments import By, Names, Numbers, amounts, names, whole
from rpframe.tables.columns import keys_of, label
from rpframe.tables.groups import Groups
from rpframe.tables.matching import match
from rpframe.tables.verb import Frame, eager


def report(
    table: Frame,
    /,
    path: str | PathLike[str],
    *,
    fbar: Fbar = None,
    years: Years = 3,
    index: Names | None = None,
    models: Names = ("ricker", "beverton_holt", "hockey_stick"),
    limit: float | str | Frame | None = None,
    horizon: int = 10,
    f: Numbers | None = None,
    lag: int | None = None,
    iterations: int = 25,
    seed: int = 0,
    title: str = "Reproductive potential",
    by: By = None,
) -> Path:
    """Write one HTML file on whether the choice of index matters for each stock.

    It holds the problems in the data, indices, fits and their cross-validation, replacement,
    reference points, status and a projection, and opens with no network. What the columns or
    values do not allow is left out and named. Warnings go into the page instead of being given.

    Parameters
    ----------
    path
        The file, which is replaced if it exists. Its folder is made if need be.
    fbar, years, lag
        As in `reference_points`.
    index
        The indices; by default all that the columns allow.
    models
        The curves to fit. Indices are compared under one of them: among those whose fits are
        most often `ok`, the one with the least mean error in cross-validation.
    limit
        One limit for each index, as in `status`. By default 30% of the potential at MSY, or
        where there is none the hockey stick's changepoint.
    horizon, f
        The projection's years and fishing mortalities; by default 0 and the latest year's F.
    iterations
        The most values of `iter` to analyse, evenly spaced in their order.
    seed
        For the projection. The same call writes the same file.
    title
        The page's heading.
    by
        Extra key columns. Like `stock` and `scenario`, they divide the page into parts.

    Returns
    -------
    The path of the file.
    """
    rows, target = eager(table, "report"), Path(path).expanduser()
    if target.is_dir():
        raise IsADirectoryError(f'"{target}" is a folder: name a file, such as "report.html"')
    given = eager(limit, "limit") if isinstance(limit, pl.DataFrame | pl.LazyFrame) else limit
    settings = Settings(
        fbar=fbar,
        years=years,
        index=names(index),
        models=names(models),
        limit=given,
        horizon=whole("horizon", horizon, 1),
        f=None if f is None else amounts("f", f).tolist(),
        lag=lag,
        iterations=whole("iterations", iterations, 1),
        seed=whole("seed", seed),
    )
    keys = [key for key in keys_of(rows, by) if key not in ("iter", "index", "model")]
    groups, draw = Groups(rows, keys), Renderer()
    contents: list[Html] = []
    parts: list[Html] = []
    for group in groups.each():
        own = rows[groups.rows(group)]
        labels = pl.DataFrame([own[key].head(1) for key in keys])
        stock = pl.DataFrame([column for column in own if column.name not in keys])
        analysis = Analysis(stock, _for_stock(settings, labels))
        verdict, sentences = findings(analysis)
        name, anchor = _name(labels), f"stock{group + 1}"
        contents.append(tag("li", tag("a", name, href=f"#{anchor}"), f": {verdict}"))
        opening = [tag("h2", name), tag("p", verdict, class_="verdict")]
        if said := [text for text in (*sentences, analysis.sampling) if text]:
            opening.append(bullets(said))
        parts.append(tag("section", *opening, *sections(analysis, draw), id=anchor))
    top = [tag("h1", title)]
    if len(parts) != 1:
        top.append(
            tag("nav", tag("ul", *contents)) if parts else tag("p", "The table has no rows.")
        )
    text = page(title, [*top, *parts])
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(text, encoding="utf-8")
    return target


def _name(labels: pl.DataFrame) -> str:
    words = [
        str(key[0]) if key.name == "stock" and key[0] is not None else label(key.name, key[0])
        for key in labels
    ]
    return ", ".join(words) or "The stock"


def _for_stock(settings: Settings, labels: pl.DataFrame) -> Settings:
    """The settings with only this stock's rows of a table of limits."""
    if not isinstance(limits := settings.limit, pl.DataFrame):
        return settings
    shared = [key for key in labels.columns if key in limits.columns]
    _, rows = match(labels, pl.DataFrame([limits[key] for key in shared]), (1, limits.height))
    return replace(settings, limit=limits[rows].drop(shared))
