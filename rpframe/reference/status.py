"""Each year against its limits."""

from typing import Literal

import numpy as np
import polars as pl

from rpframe.potential.definitions import default_index
from rpframe.potential.indices import yearly
from rpframe.potential.last_year import observed_years
from rpframe.potential.series import Series
from rpframe.recruitment.fit_table import FitTable
from rpframe.recruitment.limits import limits as limits_by_rule
from rpframe.reference.against_benchmarks import on_their_scale, years_beside_base
from rpframe.reference.by_point import by_point, is_benchmarks, require_point
from rpframe.reference.points import reference_points
from rpframe.reference.thresholds import (
    LIMIT_SHARE,
    refuse_one_for_all,
    warn_of_units,
    warn_of_weak_limits,
    with_limit,
)
from rpframe.stock.fishery import Fbar, FScale, f_scale, yearly_f
from rpframe.tables.arguments import By, Names, amount, fraction, names
from rpframe.tables.classes import Classes, is_class_table
from rpframe.tables.columns import duplicate_error, floats, keys_of, numbers, require, unchecked
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.matching import match, refuse_lost_keys, rows_for
from rpframe.tables.results import Results
from rpframe.tables.verb import Frame, eager, verb
from rpframe.tables.vocabulary import FBAR_COLUMNS

_ADDED = ("limit", "relative_potential", "below_limit", "f_limit", "above_f_limit", "drift_year")


def status_keys(table: pl.DataFrame, by: By) -> list[str]:
    """The keys of a table of limits or of status, of which `rule` is one."""
    return keys_of(table, [key for key in (*names(by), "rule") if key in table.columns])


@verb
def status(
    table: pl.DataFrame,
    /,
    limit: float | Names | Frame,
    f_limit: float | None = None,
    *,
    share: float = LIMIT_SHARE,
    fbar: Fbar = None,
    lag: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Set each year's potential, and its F, against limits.

    Parameters
    ----------
    limit
        Reference points, which give `share` of `potential_msy` and `f_msy`; fits, whose
        reference points are then computed; `"table"`, for those of the assessment's own curve;
        the result of `benchmarks`, which gives its `limit`, or else as reference points do; a
        table with `limit`, as from `limits`; the name of a rule of `limits`; or a number.
        Several limits for one index stack the rows. Limits with a `year`, as from
        `reference_points(yearly=True)`, each judge their own year.
    f_limit
        A limit on F, in place of `f_msy`.
    share
        The limit as a share of the potential at MSY.
    fbar
        The ages over which a class table's F is a mean, or `"table"` for the assessment's own F.
        Reference points bring their own, and benchmarks need the one that they were given, if any.
        A year table gives its F in a column `f`.
    lag, by
        As in `indices`.

    Returns
    -------
    The year table with `limit`, `relative_potential` and `below_limit`, and where there is an
    F and a limit on it, `f`, `f_limit` and `above_f_limit`. Years after the last potential are
    not judged. A drifting fit judges every year by the productivity of its `drift_year`; for each
    year's own, pass `reference_points(yearly=True)`.

    Examples
    --------
    >>> years = pl.DataFrame({"year": [1, 2], "potential": [50, 200]})
    >>> years.rp.status(100)["below_limit"].to_list()
    [True, False]
    """
    fraction("share", share)
    given_by, classes = by, table if is_class_table(table) else None
    points = None
    if isinstance(limit, str) and limit == "table":
        if classes is None:
            fault = 'limit="table" needs the ages, but this is a year table'
            raise SchemaError(hinted(fault, "call .rp.status(...) on the reader's class table"))
        limit = _points_of(classes, "table", "table" if fbar is None else fbar, lag, by)
    if isinstance(limit, pl.DataFrame | pl.LazyFrame):
        given = eager(limit, "limit")
        by = [key for key in names(by) if key in table.columns or key not in given.columns]
        if classes is not None and {"fit", "a", "r0"} & set(given.columns):
            given = _points_of(classes, given, fbar, lag, given_by)
        if is_benchmarks(given):
            require_point(points := given, "limit", "potential_msy", "f_msy")
            given = by_point(points, given_by, share)
        given = with_limit(given, share)
        require(given, ["limit"], "a table of limits")
        if points is not None and classes is not None:
            table = years_beside_base(classes, points, lag, by)
        elif classes is not None:
            asked = given["index"].unique().sort().to_list() if "index" in given.columns else []
            table = yearly(classes, asked or [default_index(classes)], lag, by)
    else:
        table = table if classes is None else yearly(classes, [default_index(classes)], lag, by)
        if isinstance(limit, str | list | tuple):
            given = limits_by_rule(table, limit, by=by)
        else:
            given = pl.DataFrame({"limit": [amount("limit", limit)]})

    series = Series(table.drop(_ADDED, strict=False), by, "status", [])
    groups, table = series.groups, series.table
    refuse_one_for_all(groups, "limit", given.columns)
    dated = ["year"] if "year" in given.columns else []
    require(table, dated, "status against limits by year")
    given = _one_row_each(groups, given, given_by, dated)
    if dated:
        given = _every_year(given, table["year"], status_keys(given, given_by))
    ids, used = rows_for(groups, given, "the table of limits")
    bounds = numbers(given, "limit")
    warn_of_weak_limits(given[np.unique(used)])
    warn_of_units(groups, ids, bounds[used], *(end[ids] for end in groups.extent(series.potential)))
    shared = [key for key in groups.keys if key in given.columns] + dated
    rows, limits = match(table.select(shared), given.select(shared), (table.height, given.height))
    extra = [key for key in status_keys(given, given_by) if key not in table.columns]
    result = table[rows].with_columns(given[key].gather(limits) for key in extra)
    potential, bound = series.potential[rows], bounds[limits]
    result = result.with_columns(
        floats("limit", bound),
        floats("relative_potential", potential / bound),
        below_limit=floats("", potential) < floats("", bound),
    )
    if f_limit is not None:
        given = given.with_columns(f_limit=amount("f_limit", f_limit))
    elif "f_msy" in given.columns and "f_limit" not in given.columns:
        given = given.with_columns(f_limit="f_msy")
    if "f_limit" in given.columns and "f" in (table if classes is None else classes).columns:
        if classes is not None:
            stocks = Classes(classes, by, sexes=True)
            if points is None:
                scale = _scale_of(stocks, given[np.unique(used)], fbar)
            else:
                scale = f_scale(stocks, "table" if fbar is None else fbar, required=False)
            result = _with_f(result, stocks, scale)
        f, most = numbers(result, "f", series.keys), numbers(given, "f_limit")[limits]
        if points is not None and f_limit is None:
            most = np.where(on_their_scale(result, f, points, given_by), most, np.nan)
        if classes is None:
            f = np.where(series.after_last_year[rows], np.nan, f)
        result = result.with_columns(
            floats("f_limit", most), above_f_limit=floats("", f) > floats("", most)
        )
    elif f_limit is not None:
        raise SchemaError('f_limit needs a column "f"')
    if "drift_year" in given.columns:
        result = result.with_columns(given["drift_year"].gather(limits))
    if classes is None:
        return result
    return result.sort(*status_keys(result, given_by), "year", nulls_last=True)


def _one_row_each(groups: Groups, limits: pl.DataFrame, by: By, dated: list[str]) -> pl.DataFrame:
    """Limits in the order of their keys, which must tell them apart."""
    keys = status_keys(limits, by) + dated
    refuse_lost_keys(limits, groups.keys, "the table of limits", ("stock", "index"))
    ordered = Groups(limits, keys)
    if ordered.count < limits.height:
        if not keys:
            raise DataError('the table of limits has several rows and no key, such as "rule"')
        raise duplicate_error(limits, keys, [])
    return limits[ordered.firsts]


def _every_year(limits: pl.DataFrame, years: pl.Series, keys: list[str]) -> pl.DataFrame:
    """Yearly limits with a null one for each year that they lack, so that no year is lost."""
    standing = [*keys, *(name for name in (*FBAR_COLUMNS, "f_basis") if name in limits.columns)]
    wanted = years.unique().sort().cast(limits.schema["year"]).to_frame()
    if standing:
        wanted = limits.select(standing).unique(maintain_order=True).join(wanted, how="cross")
    return wanted.join(
        limits, on=[*standing, "year"], how="left", nulls_equal=True, maintain_order="left"
    )


def _points_of(
    classes: pl.DataFrame,
    fits: pl.DataFrame | Literal["table"],
    fbar: Fbar,
    lag: int | None,
    by: By,
) -> pl.DataFrame:
    """The reference points of fits, with the year whose productivity a drifting fit gives them."""
    points = reference_points(classes, fits, fbar=fbar, lag=lag, by=by)
    if isinstance(fits, str) or "drift_year" not in (table := FitTable(fits, by, "status")).rows:
        return points
    _, fit = match(
        points.select(table.keys), table.groups.labels, (points.height, table.groups.count)
    )
    return points.with_columns(floats("drift_year", table["drift_year"][fit]).cast(pl.Int64))


def _scale_of(classes: Classes, points: pl.DataFrame, fbar: Fbar) -> FScale:
    """Each stock's F as its reference points have it, which `fbar` may not contradict."""
    groups, asked = classes.groups, f_scale(classes, fbar)
    ranged = set(FBAR_COLUMNS) <= set(points.columns)
    if not ranged and "f_basis" not in points.columns:
        if fbar is None:
            text = "the limit on F is compared with the largest F over ages; pass fbar= for a mean"
            warn("fbar", text)
        return asked
    ids, rows = rows_for(groups, points, "the table of limits")
    unknown = np.full(points.height, np.nan)
    bounds = np.stack([unchecked(points, end) if ranged else unknown for end in FBAR_COLUMNS])
    kind = np.where(np.isnan(bounds[0]), "apical", "mean")
    ones = np.ones(points.height)
    theirs = FScale(kind, bounds, ones, ones > 0, np.full(points.height, None))
    # Points that give their F in words were made on the assessment's own scale.
    basis = points["f_basis"].to_list() if "f_basis" in points.columns else [None] * points.height
    scale = asked
    if fbar is None:
        own = f_scale(classes, "table", required=False)
        in_words = np.array([basis[row] is not None for row in rows], bool)
        for field, plain, stated in zip(scale, theirs, own, strict=True):
            field[..., ids] = np.where(in_words, stated[..., ids], plain[..., rows])
    ours = [scale.words(stock) for stock in range(groups.count)]
    for stock, row in zip(ids, rows, strict=True):
        if ours[stock] != (words := basis[row] or theirs.words(row)):
            fault = (
                f"the F of {groups.name(stock)} would be {ours[stock]}, but some of its reference "
                f"points use other ages or another scale: {words}"
            )
            raise DataError(hinted(fault, "leave fbar= out, and use one range for each stock"))
    return scale


def _with_f(years: pl.DataFrame, classes: Classes, scale: FScale) -> pl.DataFrame:
    """Add each year's F, but for the years of a forecast."""
    results = Results(classes.groups, {"year": int, "f": float})
    for cube in classes.cubes():
        values = {"year": cube.year, "f": yearly_f(cube, scale.take(cube.ids))}
        results.add(cube.ids[:, None], values, observed_years(cube))
    on = [*classes.keys, "year"]
    return years.join(results.frame(), on=on, how="left", nulls_equal=True, maintain_order="left")
