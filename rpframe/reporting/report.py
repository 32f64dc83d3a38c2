"""The verb `report`."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path

import polars as pl

from rpframe.potential.averaging import Years, check_years
from rpframe.recruitment.limits import RULES
from rpframe.recruitment.models import model_names
from rpframe.reporting.analysis.settings import Settings
from rpframe.reporting.forms.files import write_page
from rpframe.reporting.forms.markdown import as_text
from rpframe.reporting.forms.svg import converter
from rpframe.reporting.overview import overview
from rpframe.reporting.page import (
    Block,
    Heading,
    Paragraph,
    leaves,
)
from rpframe.reporting.part import write_part
from rpframe.stock.fishery import Fbar
from rpframe.tables.arguments import By, Names, Numbers, amount, amounts, names, whole
from rpframe.tables.columns import keys_of, label
from rpframe.tables.errors import choice
from rpframe.tables.groups import Groups
from rpframe.tables.matching import match
from rpframe.tables.parallel import in_parallel
from rpframe.tables.verb import Frame, eager

_LONGEST = 1000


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
    n_jobs: int | None = None,
    by: By = None,
    files: str | PathLike[str] | None = None,
    call: str | None = None,
    echo: Callable[[str], object] | None = None,
) -> Path:
    """Write one HTML file on what the choice of index changes for each stock.

    It leads with F30%, Fmsy, depletion and status under each index, and with whether the recruits
    can tell the indices apart. The limit, curves, replacement, a projection and the assumptions
    follow. Several stocks open with an overview. The file needs no network, and prints.

    What the columns or values do not allow is left out and named, and one stock's failure stops no
    other. Warnings go into the page instead of being given.

    Parameters
    ----------
    path
        The file, which is replaced once the new one is whole. Its folder is made if need be.
    fbar, years, lag
        As in `reference_points`, but `fbar` defaults to the table's own range if it has one.
    index
        The indices. By default all that the columns allow, and for a table without fecundity the
        what-if of `assume_eggs`, marked as assumed.
    models
        The curves to fit. Fmsy comes from the one that fits SSB best, among those whose Fmsy the
        data support.
    limit
        One limit for each index, as in `status`; a number is a limit on SSB alone. By default the
        hockey stick's changepoint if the data fix it, or else the rule `large_year_class`.
    horizon, f
        The projection's years and fishing mortalities; by default 0 and the latest year's F.
    iterations
        The most values of `iter` to analyse, evenly spaced in their order.
    seed
        For the bootstrap and the simulations. The same call writes the same file.
    title
        The page's heading.
    n_jobs
        Workers among which the stocks are shared, as in joblib. The file does not depend on them.
    by
        Extra key columns. Like `stock` and `scenario`, they divide the page into parts.
    files
        A folder for each figure as SVG and PNG, and each table as CSV.
    call
        What the page records as its call, for a program that wraps this one.
    echo
        A function such as `print`, which is given the page's opening as plain text.

    Returns
    -------
    The path of the file.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "hake.html"
    >>> "Egg production" in rp.datasets.hake().rp.report(path).read_text(encoding="utf-8")
    True
    """
    rows, target = eager(table, "report"), Path(path).expanduser()
    if target.is_dir():
        raise IsADirectoryError(f'"{target}" is a folder: name a file, such as "report.html"')
    keys = [key for key in keys_of(rows, by) if key not in ("iter", "index", "model")]
    # A stock's errors go into the page, so those of the arguments must be raised here.
    check_years(years)
    settings = Settings(
        fbar=_checked_fbar(fbar),
        years=years,
        index=names(index),
        models=list(model_names(models)),
        limit=_checked_limit(limit),
        horizon=whole("horizon", horizon, 1, _LONGEST),
        f=None if f is None else amounts("f", f).tolist(),
        lag=None if lag is None else whole("lag", lag),
        iterations=whole("iterations", iterations, 1),
        seed=whole("seed", seed),
        one_sex="sex" in keys,
    )
    converter()
    groups, tasks = Groups(rows, keys), []
    for group in range(groups.count if rows.height else 0):
        own = rows[groups.rows(group)]
        labels = pl.DataFrame([own[key].head(1) for key in keys])
        stock = pl.DataFrame([column for column in own if column.name not in keys])
        tasks.append((stock, _for_stock(settings, labels), _name(labels), f"stock{group + 1}"))
    parts = in_parallel(write_part, tasks, n_jobs)
    blocks: list[Block] = [Heading(title, 1)]
    if len(parts) != 1:
        blocks.append(overview(parts) if parts else Paragraph("The table has no rows."))
    blocks += [part.page for part in parts]
    if call is not None:
        blocks.append(Paragraph(call, "Call:"))
    folder = None if files is None else Path(files).expanduser()
    write_page(target, title, blocks, folder=folder, extras={}, n_jobs=n_jobs)
    if echo is not None:
        echo(as_text([each for _, each in leaves(blocks)][:5]))
    return target


def _checked_fbar(fbar: Fbar) -> Fbar:
    if isinstance(fbar, tuple | list) and len(fbar) == 2:
        first, last = (end if isinstance(end, str) else amount("fbar", end) for end in fbar)
        return first, last
    if fbar is not None and not (isinstance(fbar, str) and fbar == "table"):
        raise ValueError(f'fbar must be "table", or a pair of ages or column names, not {fbar!r}')
    return fbar


def _checked_limit(limit: float | str | Frame | None) -> float | str | pl.DataFrame | None:
    if isinstance(limit, pl.DataFrame | pl.LazyFrame):
        return eager(limit, "limit")
    if isinstance(limit, list | tuple) and len(limit) == 1:
        (limit,) = limit
    if isinstance(limit, str):
        choice("limit", limit, RULES)
        return limit
    return None if limit is None else amount("limit", limit)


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
