"""Put into words how a table differs from the spawning series that its source states."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats
from rpframe.tables.published import PUBLISHED, own_over_published


def ratios(table: pl.DataFrame) -> tuple[list[int], Floats]:
    """The years of one stock that have a published value, and the table's own sum over it."""
    rows = table.select("year", PUBLISHED, ratio=own_over_published(table.columns, []))
    rows = rows.filter(pl.col(PUBLISHED) > 0).unique("year").sort("year")
    return rows["year"].to_list(), rows["ratio"].to_numpy()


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
