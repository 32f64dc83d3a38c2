"""A limit or a trigger as the user gives it: a number, or a table with one for each group."""

from typing import TypeAlias

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats, Ints
from rpframe.reference.by_point import by_point, is_benchmarks, require_point
from rpframe.tables.arguments import amount
from rpframe.tables.columns import locate
from rpframe.tables.errors import DataError, hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.matching import rows_for, value_for
from rpframe.tables.verb import Frame, eager

Threshold: TypeAlias = float | Frame | None

# The default limit as a share of the potential at MSY (Morgan et al. 2009).
LIMIT_SHARE = 0.3
# At so many times the largest observed potential a curve is a guess, and then no guide at all.
EXTRAPOLATION_WARNED, EXTRAPOLATION_UNUSABLE = 3, 10


def extrapolated(times: float, name: str) -> str:
    """The warning for an MSY that lies far beyond the data."""
    return (
        f"the potential at MSY is {times:.3g} times the largest observed, for {name}; the curve "
        "has no data there, so prefer a point such as f_spr40"
    )


def with_limit(table: pl.DataFrame, share: float = LIMIT_SHARE) -> pl.DataFrame:
    """A table with `limit`: its own, or for reference points a share of the potential at MSY."""
    if "limit" in table.columns or "potential_msy" not in table.columns:
        return table
    return table.with_columns(limit=share * pl.col("potential_msy"))


def refuse_one_for_all(groups: Groups, name: str, columns: list[str]) -> None:
    """Indices have different units, so one potential cannot serve several."""
    if "index" not in groups.keys or "index" in columns:
        return
    served = [pl.col(key) for key in groups.keys if key in columns] or [pl.lit(0)]
    if groups.labels.select((pl.col("index").n_unique().over(served) > 1).any()).item():
        fault = f"one {name} cannot serve several indices, which have different units"
        raise DataError(hinted(fault, f'pass a table with the columns "index" and "{name}"'))


def warn_of_units(
    groups: Groups, ids: Ints, limits: Floats, low: Floats, high: Floats, *, name: str = "limit"
) -> None:
    """Warn of limits that lie far outside the observed potentials of their groups."""
    for place in np.flatnonzero((limits > 0) & ((limits < low / 50) | (limits > high * 50)))[:1]:
        warn(
            f"{name} units",
            f"the {name} for {groups.name(ids[place])} is {limits[place]:.3g}, but its potentials "
            f"run from {low[place]:.3g} to {high[place]:.3g}: are their units the same?",
        )


def warn_of_weak_limits(limits: pl.DataFrame) -> None:
    """Warn of limits that were given although the data do not support them."""
    if limits.schema.get("status") != pl.String or "limit" not in limits.columns:
        return
    weak = pl.col("status").str.contains("boundary|extrapolated|no_maximum")
    if (rows := limits.filter(weak, pl.col("limit").is_not_null())).height:
        warn(
            "weak limit",
            f'the limit for {locate(rows, 0)} has the status "{rows["status"][0]}", so the data do '
            "not support it; .rp.limits() has other rules",
        )


def threshold(groups: Groups, given: Threshold, name: str) -> Floats:
    """Each group's `limit` or `trigger`; NaN where there is none."""
    if given is None:
        return np.full(groups.count, np.nan)
    if not isinstance(given, pl.DataFrame | pl.LazyFrame):
        refuse_one_for_all(groups, name, [])
        return np.full(groups.count, amount(name, given))
    table = eager(given, name)
    if is_benchmarks(table):
        require_point(table, name, *["potential_msy"] * (name == "limit"))
        table = by_point(table, groups.keys, LIMIT_SHARE)
    elif name == "limit":
        table = with_limit(table)
    elif name not in table.columns and "limit_pa" in table.columns:
        table = table.rename({"limit_pa": name})
    refuse_one_for_all(groups, name, table.columns)
    if "draw" in table.columns and "draw" not in groups.keys:
        fault = f"the {name} table has a row for each draw, but one {name} must serve them all"
        raise DataError(hinted(fault, "take it from a single fit, or from the draws' median"))
    if "year" in table.columns and table["year"].n_unique() > 1:
        fault = f"the {name} table has a row for each year, but one {name} must serve them all"
        raise DataError(hinted(fault, "filter it to one year"))
    if "model" in table.columns and table["model"].n_unique() == 1:
        # One model's limit may be used to judge any model's future.
        table = table.drop("model")
    values = value_for(groups, table, name, f"the {name} table")
    if name == "limit":
        warn_of_weak_limits(table[np.unique(rows_for(groups, table, "the limit table")[1])])
    return values
