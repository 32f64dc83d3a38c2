"""Compare a table's own spawning series with the one that its source states."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from rpframe.numerics.arrays import Floats

PUBLISHED = "published_potential"


def own_series(table: pl.DataFrame) -> pl.DataFrame:
    """Each `year` that has a published value: that value, and `own`, null if a class lacks one."""
    columns = table.columns
    if "spawning_output" in columns:
        output = pl.col("spawning_output")
    else:
        output = _product(pl.col("maturity"), pl.col("weight"))
    spawned = _product(pl.col("n"), output)
    for rate in ("m", "f"):
        if f"{rate}_spwn" in columns and rate in columns:
            spawned = _product(spawned, (-_product(pl.col(f"{rate}_spwn"), pl.col(rate))).exp())
    own = pl.when(spawned.null_count() == 0).then(spawned.sum())
    by_year = table.group_by("year").agg(pl.col(PUBLISHED).first(), own=own)
    return by_year.filter(pl.col(PUBLISHED) > 0).sort("year")


def _product(first: pl.Expr, second: pl.Expr) -> pl.Expr:
    """Nothing times a missing value is nothing."""
    return pl.when((first == 0) | (second == 0)).then(0.0).otherwise(first * second)


def difference(years: Iterable[int], ratio: Floats, tolerance: float) -> str | None:
    """In which years and by how much a ratio of ours to theirs is not 1, in words."""
    error = ratio - 1
    apart = np.abs(error) > tolerance
    if not apart.any():
        return None
    sizes = [(error[apart].max(), "high"), (-error[apart].min(), "low")]
    size = " and ".join(f"up to {_percent(most)} {way}" for most, way in sizes if most > 0)
    return f"{size} in {apart.sum()} of {ratio.size} years ({spans(np.array([*years])[apart])})"


def _percent(share: float) -> str:
    return f"{100 * share:.0f}%" if share >= 0.1 else f"{100 * share:.2g}%"


def spans(years: Iterable[int]) -> str:
    """Rising years in short: `1990-1994, 1997`."""
    runs: list[list[int]] = []
    for year in years:
        if runs and year == runs[-1][1] + 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
