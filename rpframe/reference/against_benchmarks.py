"""What `status` needs to judge every year as `benchmarks` judges the last."""

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.potential import sums
from rpframe.potential.definitions import require_indices
from rpframe.potential.estimated import ESTIMATED, flags_by_year_class
from rpframe.reference.benchmarks.rivals import Rivals, can_compute
from rpframe.reference.benchmarks.rows import TOLERANCE
from rpframe.reference.by_point import point_keys
from rpframe.tables.arguments import By
from rpframe.tables.assessment import assessments
from rpframe.tables.classes import Classes
from rpframe.tables.columns import locate, require, unchecked
from rpframe.tables.errors import warn
from rpframe.tables.matching import match, rows_for
from rpframe.tables.results import Results


def years_beside_base(
    table: pl.DataFrame, points: pl.DataFrame, lag: int | None, by: By
) -> pl.DataFrame:
    """The year table of the indices that each stock has in its benchmarks, made as those are."""
    require(points, ["base"], "status against benchmarks")
    require(table, ["year", "n"], "status")
    classes = Classes(table, by, sexes=True)
    ids, rows = rows_for(classes.groups, points, "the table of benchmarks")
    used = points[rows].select(pl.col("base", "index").cast(pl.String), stock=ids)
    stocks = sorted(used.group_by("base", "index").agg("stock").rows(), key=lambda row: row[1])
    for base, index, _ in stocks:
        derived = can_compute(index, base, classes.columns)
        require_indices(table, [base] if derived else [base, index], [], by)

    columns = {"index": str, "year": int, "potential": float, "recruits": float}
    results = Results(classes.groups, columns | ({ESTIMATED: bool} if ESTIMATED in table else {}))
    records = assessments(table, classes.groups)
    for cube in classes.cubes():
        year = {"year": cube.year, "recruits": sums.recruits(cube, lag)}
        year[ESTIMATED] = flags_by_year_class(cube, lag)
        for base, index, own in stocks:
            if (kept := np.isin(cube.ids, own)).any():
                potential = Rivals(cube, base, [records[i] for i in cube.ids]).potential(index)
                row = year | {"index": index, "potential": potential}
                results.add(cube.ids[:, None], row, cube.has_year & kept[:, None])
    return results.frame()


def on_their_scale(years: pl.DataFrame, f: Floats, points: pl.DataFrame, by: By) -> Bools:
    """The rows of a status table whose F may be set against the benchmarks' Fmsy.

    Benchmarks do not state their scale of F, but they give one year's F on it. That is null if the
    scale of a published F is unknown. If ours is another, the scale or the assessment differs.
    """
    require(points, ["year", "latest"], "status against benchmarks")
    points = points.filter(pl.col("point").cast(pl.String) == "f_msy")
    keys = [key for key in point_keys(points, by) if key in years.columns]
    rows, own = match(years.select(keys), points.select(keys), (years.height, points.height))
    theirs = (unchecked(points, "latest") * unchecked(points, "value"))[own]
    usable = np.ones(years.height, bool)
    usable[rows[np.isnan(theirs)]] = False
    # Iterations scatter about benchmarks that have none.
    if "iter" in years.columns and "iter" not in keys:
        return usable
    same_year = unchecked(years, "year")[rows] == unchecked(points, "year")[own]
    for place in np.flatnonzero(same_year & (np.abs(f[rows] - theirs) > TOLERANCE * theirs))[:1]:
        warn(
            "other f",
            f"F is {f[rows[place]]:.3g} at {locate(years, rows[place])}, but the benchmarks had "
            f"{theirs[place]:.3g}; if they were given an fbar=, pass it here too",
        )
    return usable
