"""The verb `report`."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from rpframe.potential.averaging import USUAL_YEARS, Years, check_years
from rpframe.recruitment.limits import RULES
from rpframe.recruitment.models import model_names
from rpframe.reference.benchmarks.given import Agreed, given_points, is_f
from rpframe.reporting import annex, provenance
from rpframe.reporting.analysis.settings import Settings
from rpframe.reporting.forms.files import write_page
from rpframe.reporting.forms.markdown import as_text
from rpframe.reporting.forms.vega import converter
from rpframe.reporting.overview import overview
from rpframe.reporting.page import Block, Heading, Paragraph, Section
from rpframe.reporting.part import Part, write_part
from rpframe.stock.fishery import Fbar, defines_f
from rpframe.tables.arguments import By, Names, Numbers, amount, amounts, names, whole
from rpframe.tables.assessment import NO_FACTS, assessments
from rpframe.tables.columns import keys_of, label
from rpframe.tables.errors import DataError, choice, hinted
from rpframe.tables.groups import Groups
from rpframe.tables.matching import match
from rpframe.tables.parallel import in_parallel
from rpframe.tables.verb import Frame, eager

_LONGEST = 1000
# With more stocks than this, the annex goes without its figures and its slower fits.
_MOST_IN_FULL = 10


class _Unsaid(int):
    """A default that can be told from the same number, given on purpose."""


_THREE_YEARS = _Unsaid(USUAL_YEARS)


def report(
    table: Frame,
    /,
    path: str | PathLike[str],
    *,
    fbar: Fbar = None,
    years: Years = _THREE_YEARS,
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
    agreed: Agreed = None,
    files: str | PathLike[str] | None = None,
    call: str | None = None,
    echo: Callable[[str], object] | None = None,
) -> Path:
    """Write a page on what eggs would change in an assessment's own reference points.

    The first page fits one sheet of A4 and is built on `benchmarks`. An annex has our own curves,
    limits and projection, as a second opinion. Several stocks open with an overview.

    What the columns or values do not allow is left out and named, and one stock's failure stops no
    other. Warnings go into the page instead of being given.

    Parameters
    ----------
    path
        The file, which is replaced once the new one is whole. Its folder is made if need be. It is
        HTML that needs no network; or, if it ends in `.md`, Markdown with a folder of figures.
    fbar, years
        As in `benchmarks`. Unless they are given, F is the assessment's own, and so are the first
        page's years. The annex then uses the last three.
    index
        The indices to set beside the assessment's own. By default those of `benchmarks`, with the
        what-if of `assume_eggs` for a table without fecundity.
    models
        The annex's curves. The first of them tests the indices, unless the Ricker is among them.
    limit
        A number is an agreed limit, as in `agreed`, and a table has one for each index. A rule of
        `limits` is used for the annex's projection alone.
    horizon, f
        The projection's years and fishing mortalities; by default 0 and the latest year's F.
    lag
        As in `indices`.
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
    agreed
        Agreed points, as in `benchmarks`: `{"f_msy": 0.3, "limit": 1e5}`, or a table by stock.
    files
        A folder for each figure as SVG and PNG, each table as CSV, and `script.py`, which makes
        them again from a copy of the table.
    call
        What the page records as its call, for a program that wraps this one.
    echo
        A function such as `print`, which is given the first page or the overview as plain text.

    Returns
    -------
    The path of the file.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "hake.html"
    >>> "What eggs change" in rp.datasets.hake().rp.report(path).read_text(encoding="utf-8")
    True
    """
    arguments = _not_default(
        fbar=fbar,
        years=years,
        index=index,
        models=models,
        limit=limit,
        horizon=horizon,
        f=f,
        lag=lag,
        iterations=iterations,
        seed=seed,
        title=title,
        by=by,
        agreed=agreed,
    )
    rows, target = eager(table, "report"), Path(path).expanduser()
    if target.is_dir():
        raise IsADirectoryError(f'"{target}" is a folder: name a file, such as "report.html"')
    keys = [key for key in keys_of(rows, by) if key not in ("iter", "index", "model")]
    # A stock's errors go into the page, so those of the arguments must be raised here.
    check_years(years)
    own_limit = _checked_limit(limit)
    groups = Groups(rows, keys)
    settings = Settings(
        fbar=_checked_fbar(fbar),
        years=USUAL_YEARS if years is _THREE_YEARS else years,
        benchmark_years="table" if years is _THREE_YEARS else years,
        index=names(index),
        models=list(model_names(models)),
        agreed={"limit": own_limit} if isinstance(own_limit, float) else {},
        limit=None if isinstance(own_limit, float) else own_limit,
        horizon=whole("horizon", horizon, 1, _LONGEST),
        f=None if f is None else amounts("f", f).tolist(),
        lag=None if lag is None else whole("lag", lag),
        iterations=whole("iterations", iterations, 1),
        seed=whole("seed", seed),
        one_sex="sex" in keys,
        brief=groups.count > _MOST_IN_FULL,
        asks_projection=bool({"horizon", "f"} & arguments.keys()) or isinstance(own_limit, str),
        from_command=call is not None and call.startswith("rpframe "),
    )
    converter()
    call = provenance.call_text(arguments) if call is None else call
    tasks = [(*task, title, call) for task in _tasks(rows, groups, settings, agreed)]
    parts = in_parallel(write_part, tasks, n_jobs)
    if len(parts) == 1:
        opening = parts[0].page
    elif parts:
        opening = overview(parts, provenance.footer(assessments(rows, groups), call))
    else:
        opening = Section([Paragraph("The table has no rows.")], "sheet")
    others = [part.page for part in parts if part.page is not opening]
    blocks: list[Block] = [Heading(title, 1), opening, *others, *_annex(parts)]
    folder, extras = None if files is None else Path(files).expanduser(), {}
    if folder is not None:
        alone = parts[0] if len(parts) == 1 and by is None else None
        points, eggs = (alone.arguments, alone.assumes_eggs) if alone else (None, False)
        extras = provenance.script(rows, arguments, points, eggs)
    write_page(target, title, blocks, folder=folder, extras=extras, n_jobs=n_jobs)
    if echo is not None:
        echo(as_text([opening]))
    return target


def _not_default(**given: Any) -> dict[str, Any]:
    """Those of some arguments that the caller gave."""
    found, parameters = {}, inspect.signature(report).parameters
    for name, value in given.items():
        default = parameters[name].default
        if not (type(value) is type(default) and value == default):
            found[name] = value.collect() if isinstance(value, pl.LazyFrame) else value
    return found


def _tasks(
    rows: pl.DataFrame, groups: Groups, settings: Settings, agreed: Agreed
) -> list[tuple[pl.DataFrame, Settings, str, str]]:
    """Each stock's rows without its keys, its settings, its name and its anchor."""
    if not rows.height:
        return []
    points, tasks = given_points(groups, [NO_FACTS] * groups.count, agreed), []
    if settings.agreed and "limit" in points:
        raise ValueError("give the limit either as limit= or in agreed=, not both")
    if settings.fbar is None and any(map(is_f, points)) and not defines_f(rows, groups):
        fault = "an F was agreed, but the table does not define its F"
        raise DataError(hinted(fault, "pass fbar=(first, last), the ages that it is a mean of"))
    for group in range(groups.count):
        own = rows[groups.rows(group)]
        labels = pl.DataFrame([own[key].head(1) for key in groups.keys])
        stock = pl.DataFrame([column for column in own if column.name not in groups.keys])
        values = {k: float(v.value[group]) for k, v in sorted(points.items()) if v.known[group]}
        chosen = replace(_for_stock(settings, labels), agreed=settings.agreed | values)
        anchor = f"stock{group + 1}" * (groups.count > 1)
        tasks.append((stock, chosen, _name(labels), anchor))
    return tasks


def _annex(parts: Sequence[Part]) -> list[Block]:
    blocks: list[Block] = []
    for part in filter(lambda part: part.annex, parts):
        anchor = part.page.anchor and f"annex-{part.page.anchor}"
        blocks.append(Section([Heading(part.name, 3), *part.annex], "part", anchor))
    text = annex.OPENING + annex.BRIEF * (len(parts) > _MOST_IN_FULL)
    opening: list[Block] = [Heading("Annex: a second opinion", 2), Paragraph(text)]
    return [Section([*opening, *blocks], "sheet", "annex")] if blocks else []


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
    return None if limit is None else float(amount("limit", limit))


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
