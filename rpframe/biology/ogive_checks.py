"""Warn of ogives that their own samples contradict, or do not determine."""

import numpy as np
import polars as pl

from rpframe.numerics.biology import glm
from rpframe.numerics.biology.relations import expit
from rpframe.numerics.core.arrays import Floats
from rpframe.tables.columns import locate
from rpframe.tables.errors import warn
from rpframe.tables.groups import Groups

# Classes are pooled into at most so many, so that measured lengths too have fish enough to test.
_BANDS = 16
# A large survey rejects every curve. A miss of less than this is no reason to change the model.
_HARMLESS_MISS = 0.05
# The chance of a false alarm in one call, however many ogives it fits.
_FALSE_ALARM = 0.001
# A curve that has come this near to its plateau has been seen to level off.
_LEVELLED = 0.9


def warn_of_misfit(cells: pl.DataFrame, groups: Groups, on: str, remedy: str) -> None:
    """Warn of curves that miss their samples by more than chance, and by enough to matter.

    `cells` has a row per `group` and class: `x`, `fish`, `yes` and the `fitted` proportion.
    """
    x, fish = pl.col("x"), pl.col("fish")
    along = ((x - x.min()) / (x.max() - x.min())).over("group")
    bands = (
        cells.filter(pl.col("fitted").is_not_nan())
        .group_by("group", (along * (_BANDS - 1)).round().alias("band"))
        .agg(
            fish.sum(),
            (x * fish).sum() / fish.sum(),
            seen=pl.col("yes").sum() / fish.sum(),
            fitted=(pl.col("fitted") * fish).sum() / fish.sum(),
        )
        .sort("group", "band")
    )
    group, n, seen, fitted = (bands[c].to_numpy() for c in ("group", "fish", "seen", "fitted"))
    deviance = np.where(np.abs(seen - fitted) > _HARMLESS_MISS, 2 * n * _gap(seen, fitted), 0)
    sums, df = np.bincount(group, deviance, groups.count), np.bincount(group, None, groups.count)
    # Two bands' worth is spent on the line.
    rejected = glm.chi_squared_tail(sums, df - 2) < _FALSE_ALARM / max(int((df > 0).sum()), 1)
    if rejected.any():
        worst = bands.row(int((deviance * (group == rejected.argmax())).argmax()), named=True)
        warn(
            "misfit",
            f"the sample rejects the ogive of {groups.some(rejected)}: at {on} {worst['x']:.3g} "
            f"the curve gives {worst['fitted']:.2f}, and {worst['fish']:,.0f} fish give "
            f"{worst['seen']:.2f}; look at it with .rp.plot.ogives(samples), and {remedy}",
        )


def warn_of_unseen_plateau(fits: pl.DataFrame, keys: list[str]) -> None:
    """Warn of a plateau below 1 that lies beyond the sample, and so rests on the curve's form."""
    intercept, slope, low, high, plateau = (
        fits[name].to_numpy() for name in ("intercept", "slope", "x_min", "x_max", "plateau")
    )
    reached = expit(intercept + np.maximum(slope * low, slope * high))
    if (unseen := (reached < _LEVELLED) & (plateau < 1)).any():
        warn(
            "unseen plateau",
            f"the sample ends before the curve levels off in {unseen.sum()} fits (first: "
            f"{locate(fits, int(unseen.argmax()), keys)}), so their plateau is a guess; pool "
            "cohorts or years, or leave plateau= out",
        )


def _gap(seen: Floats, fitted: Floats) -> Floats:
    """Half the binomial deviance of one fish."""
    p = fitted.clip(1e-12, 1 - 1e-12)
    return -seen * np.log(p) - (1 - seen) * np.log1p(-p) - glm.entropy(seen)
