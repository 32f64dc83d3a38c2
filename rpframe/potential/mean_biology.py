"""Describe the biology that makes the indices differ."""

from typing import Any

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats, mean_known, total
from rpframe.numerics.population import demography
from rpframe.potential import sums
from rpframe.potential.placeholders import with_placeholders_filled
from rpframe.tables.arguments import By
from rpframe.tables.classes import Classes, Cube, class_column
from rpframe.tables.columns import require
from rpframe.tables.results import Results
from rpframe.tables.verb import KNOWN, verb

_AGE_STRUCTURE = ("spawner_age_diversity", "first_time_spawners")


@verb(reads=KNOWN, marks="year")
def mean_biology(table: pl.DataFrame, /, *, by: By = None) -> pl.DataFrame:
    """Describe each year's fish: their mean biology, and the age structure of the spawners.

    Returns
    -------
    A row per stock and year. For whichever the table has of `maturity`, `sex_ratio` and
    `fecundity`, the mean weighted by `n` (Morgan et al. 2009) as `mean_maturity` and so on,
    and that over its mean across years as `mean_maturity_std`; an immature class without a
    value is left out, as are males from the fecundity.

    The other columns count mature fish at spawning time. `spawner_age` and `spawner_length` are
    their means (Marshall et al. 2005). Given ages, `spawner_age_diversity` is Shannon's
    −Σ p·ln p over their shares at age, and `first_time_spawners` is the share that was immature a
    year before, by the rise in maturity along each cohort. Without the year before, the year's
    own ogive stands in.

    Examples
    --------
    >>> table = pl.DataFrame({"year": 2020, "age": [1, 2], "n": [300, 100], "maturity": [0, 1]})
    >>> table.rp.mean_biology().select("mean_maturity", "spawner_age").row(0)
    (0.25, 2.0)
    """
    require(table, ["year", class_column(table), "n", "maturity"], "mean_biology")
    classes = Classes(table, by, sexes=True)
    traits = [name for name in ("maturity", "sex_ratio", "fecundity") if name in table.columns]
    sizes = [name for name in ("age", "length") if name in classes.columns]
    columns = [f"mean_{name}{end}" for end in ("", "_std") for name in traits]
    columns += [f"spawner_{name}" for name in sizes]
    if classes.by_age:
        columns += _AGE_STRUCTURE
    if "sex_ratio" in classes.columns and "sex_ratio" not in traits:
        traits.append("sex_ratio")
        columns += ["mean_sex_ratio", "mean_sex_ratio_std"]
    results = Results(classes.groups, {"year": int, **dict.fromkeys(columns, float)})
    for cube in classes.cubes():
        n = np.where(cube.has_row, cube["n"], 0)
        values: dict[str, Any] = {"year": cube.year}
        mature = demography.product(sums.spawners(cube), cube["maturity"])
        weights = {f"spawner_{name}": (cube[name], mature) for name in sizes}
        for name in traits:
            ignored = np.isnan(cube[name]) & (cube["maturity"] == 0)
            if name == "fecundity":
                ignored[..., cube.ages :] = True
            weights[f"mean_{name}"] = cube[name], np.where(ignored, 0, n)
        if classes.by_age:
            shares = cube.by_sex(mature).sum(axis=2) / total(mature)[..., None]
            weights["spawner_age_diversity"] = -np.log(shares), shares
            weights["first_time_spawners"] = _newly_mature(cube), mature
        for column, (trait, weight) in weights.items():
            mean = sums.whole_years(cube, total(demography.gated(trait, weight)) / total(weight))
            values |= {column: mean, f"{column}_std": mean / mean_known(mean, 1, keepdims=True)}
        results.add(cube.ids[:, None], values, cube.has_year)
    return results.frame()


def _newly_mature(cube: Cube) -> Floats:
    """The share of each class's mature fish that spawn for the first time."""
    now = cube.by_sex(with_placeholders_filled(cube, "maturity"))
    last_year = np.concatenate([now[:, :1], now[:, :-1]], axis=1)
    before = np.zeros_like(now)
    before[..., 1:] = np.where(np.isnan(last_year), now, last_year)[..., :-1]
    return np.maximum(1 - before / now, 0).reshape(cube.shape)
