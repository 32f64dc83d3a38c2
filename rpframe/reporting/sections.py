"""One stock's part of the page."""

from collections.abc import Iterator

import polars as pl

from rpframe import plots, verbs
from rpframe.reporting.analysis import Analysis, typical
from rpframe.reporting.markup import Html, Renderer, bullets, table, tag
from rpframe.tables.columns import locate
from rpframe.tables.errors import doubts

_POINTS = ("f_msy", "msy", "potential_msy", "biomass_msy", "f_crash", "f_max", "f_01", "f_spr30")
_HISTORY_YEARS = 20


def sections(analysis: Analysis, draw: Renderer) -> list[Html]:
    """Everything under a stock's verdict."""
    parts = (_indices, _fits, _replacement, _points, _status, _projection)
    with doubts(silent=True) as found:
        results = [block for part in parts for block in part(analysis, draw)]
    warnings = list(dict.fromkeys([*analysis.warnings, *found.values()]))
    return [*_problems(analysis.problems, warnings), *_left_out(analysis), *results]


def _problems(problems: pl.DataFrame, warnings: list[str]) -> Iterator[Html]:
    yield tag("h3", "Problems in the data")
    if problems.height:
        kinds = problems.with_row_index("rp:row").group_by("severity", "problem")
        counted = kinds.agg(rows=pl.len(), first=pl.col("rp:row").min()).sort("severity", "problem")
        first = problems[counted["first"]]
        place = [name for name in ("year", "age", "length") if name in first.columns]
        places = [
            locate(first, row) if any(first[name][row] is not None for name in place) else ""
            for row in range(first.height)
        ]
        yield table(counted.with_columns(first["value"], first["hint"], first=pl.Series(places)))
    else:
        yield tag("p", "The checks found none.")
    if warnings:
        yield tag("p", "The analysis gave these warnings:")
        yield bullets(warnings)


def _left_out(analysis: Analysis) -> Iterator[Html]:
    reasons: dict[str, list[str]] = {}
    for what, why in analysis.left_out.items():
        reasons.setdefault(why.replace("\n\n", "\n"), []).append(what)
    if reasons:
        yield tag("h3", "Left out")
        items = (tag("li", tag("b", ", ".join(what)), f": {why}") for why, what in reasons.items())
        yield tag("ul", *items)


def _indices(analysis: Analysis, draw: Renderer) -> Iterator[Html]:
    if analysis.years is not None:
        yield tag("h3", "Indices")
        yield tag("p", "Each index is in the units of the table.")
        yield draw(plots.indices(analysis.years))
    if analysis.years is not None and analysis.ratios is not None:
        yield draw(plots.ratios(analysis.years, analysis.base))


def _fits(analysis: Analysis, draw: Renderer) -> Iterator[Html]:
    if analysis.fits is None or analysis.chosen is None:
        return
    yield tag("h3", "Stock-recruit fits")
    why = (
        ": of the curves whose fits are most often sound, it has the least mean error"
        if len(analysis.settings.models) > 1
        else ""
    )
    yield tag("p", f"Errors are lognormal. Indices are compared under {analysis.model}{why}.")
    yield draw(plots.stock_recruit(analysis.fits))
    columns = "n", "a", "b", "c", "sigma", "rho", "aicc", "aicc_weight", "status"
    yield table(typical(verbs.glance(analysis.fits), ["index", "model"], *columns))
    yield draw(plots.residuals(analysis.chosen))
    if analysis.scores is not None:
        yield tag("h3", "Cross-validation")
        yield tag("p", "Each year is predicted from the others. Skill above 0 beats their mean.")
        yield draw(plots.skill(analysis.scores))
        scores = "n", "rmse_log", "skill", "rmse_diff", "rmse_diff_se", "status"
        yield table(typical(analysis.scores, ["index", "model"], *scores))


def _replacement(analysis: Analysis, draw: Renderer) -> Iterator[Html]:
    if (years := analysis.replacement) is None:
        return
    yield tag("h3", "Replacement")
    yield tag("p", "The recruits that would replace each year's potential, at that year's F.")
    yield draw(plots.replacement(years))
    below = pl.col("below_replacement")
    counts = years.group_by(key for key in ("iter", "index") if key in years.columns).agg(
        year_classes=below.count(), below_replacement=below.sum()
    )
    yield table(typical(counts, ["index"], "year_classes", "below_replacement"))


def _points(analysis: Analysis, draw: Renderer) -> Iterator[Html]:
    if (points := analysis.points) is None:
        return
    years, (low, high) = analysis.settings.years, points.select("fbar_min", "fbar_max").row(0)
    if isinstance(years, str) or "year" not in analysis.table.columns:
        period = "all years"
    elif isinstance(years, tuple | list):
        period = f"{years[0]} to {years[1]}"
    else:
        period = f"the last {years} complete years" if years > 1 else "the last complete year"
    f = "the largest over classes" if low is None else f"the mean over classes {low:g} to {high:g}"
    yield tag("h3", "Reference points")
    yield tag("p", f"Biology and selection are means over {period}. F is {f}.")
    if analysis.equilibrium is not None:
        yield draw(plots.equilibrium(analysis.equilibrium))
    if analysis.per_recruit is not None:
        yield draw(plots.per_recruit(analysis.per_recruit))
    yield table(typical(points, ["index", "model"], *_POINTS, "status", "note"))


def _status(analysis: Analysis, draw: Renderer) -> Iterator[Html]:
    if (status := analysis.status) is None:
        return
    fishing = " The limit on F is Fmsy." if "f_limit" in status.columns else ""
    yield tag("h3", "Status")
    yield tag("p", f"The limit on potential is {analysis.limit_rule}.{fishing}")
    yield draw(plots.status(status))
    known = status.drop_nulls("potential")
    last = known.filter(pl.col("year") == pl.col("year").max().over("index"))
    columns = "potential", "limit", "relative_potential", "f", "f_limit"
    yield table(typical(last.cast({"year": pl.Int64}), ["index", "year"], *columns))


def _projection(analysis: Analysis, draw: Renderer) -> Iterator[Html]:
    if (paths := analysis.paths) is None or analysis.years is None:
        return
    rates = "no fishing and the latest year's F" if analysis.settings.f is None else "constant F"
    yield tag("h3", "Projection")
    yield tag(
        "p",
        f"At {rates}. Recruits vary about the fitted curve, and biology among the chosen years. "
        "Errors in the curve and in the starting numbers are left out, so the ranges are too "
        "narrow for advice.",
    )
    recent = analysis.years.filter(pl.col("year") > pl.col("year").max() - _HISTORY_YEARS)
    yield draw(plots.projection(paths, history=recent))
    last = paths.filter(pl.col("year") == pl.col("year").max())
    if "limit" in last.columns:
        below = (pl.col("potential") < pl.col("limit")).mean().over("index", "f")
        last = last.with_columns(
            relative_potential=pl.col("potential") / pl.col("limit"), risk=below
        )
    columns = "potential", "catch", "relative_potential", "risk"
    yield tag("p", "Medians in the last year, and the risk of being below any limit then:")
    yield table(typical(last, ["index", "f", "year"], *columns))
