"""The verbs that turn a class table into a year table."""

from collections.abc import Callable, Sequence
from itertools import chain, islice
from typing import Any

import polars as pl

from rpframe.numerics.core.arrays import CHUNK, Bools, Floats, Ints
from rpframe.numerics.population import demography
from rpframe.potential import sums
from rpframe.potential.definitions import (
    FACTORS,
    MODELS_OWN,
    STAND_INS,
    TIMING,
    available,
    output,
    require_indices,
)
from rpframe.potential.estimated import ESTIMATED, flags_by_year_class
from rpframe.tables import arguments
from rpframe.tables.arguments import By, Names
from rpframe.tables.assessment import FACTS
from rpframe.tables.assumed import MARK
from rpframe.tables.classes import Classes, Cube
from rpframe.tables.execution import side_by_side
from rpframe.tables.results import Results
from rpframe.tables.verb import verb
from rpframe.tables.vocabulary import columns_with

# Potential per recruit by (stock, year), for each index, at a multiple of F.
PerRecruit = Callable[[Cube, Sequence[str], float], Sequence[Floats]]
# What every index reads, besides its own factors. These verbs often run on large scans.
_READS = {*columns_with("key"), "index", "n", "recruits", "plus_group", "maturity", MARK}
_READS |= {*chain(*TIMING), ESTIMATED, FACTS}


def _reads(*names: str) -> set[str]:
    factors = {name for index in names for name in FACTORS.get(index, (index,))}
    return _READS | factors | {STAND_INS.get(name, name) for name in factors}


def yearly(
    table: pl.DataFrame,
    names: Sequence[str],
    lag: int | None,
    by: By,
    per_recruit: PerRecruit = sums.annual_spr,
    f_multiplier: float = 1.0,
) -> pl.DataFrame:
    """The year table of some indices."""
    require_indices(table, names, ["year", "n"], by)
    if lag is not None:
        arguments.whole("lag", lag)
    classes = Classes(table, by, sexes=True)
    multipliers = {}
    if classes.by_age and "m" in classes.columns:
        if "f" in classes.columns or not f_multiplier:
            multipliers["spr"] = f_multiplier
        multipliers["spr0"] = 0.0
    columns = {"index": str, "year": int, "potential": float, "recruits": float}
    columns |= dict.fromkeys(multipliers, float)
    flagged = ESTIMATED in classes.columns
    results = Results(classes.groups, columns | ({ESTIMATED: bool} if flagged else {}))
    names = sorted(set(names))

    def summed(cube: Cube) -> tuple[Ints, list[dict[str, Any]], Bools]:
        spawners, recruits = sums.spawners(cube), sums.recruits(cube, lag)
        spr = {column: per_recruit(cube, names, times) for column, times in multipliers.items()}
        flags = {ESTIMATED: flags_by_year_class(cube, lag)} if flagged else {}
        rows = []
        for place, name in enumerate(names):
            potential = sums.whole_years(cube, demography.potential(spawners, output(cube, name)))
            row = {"index": name, "year": cube.year, "potential": potential, "recruits": recruits}
            rows.append(row | flags | {column: values[place] for column, values in spr.items()})
        return cube.ids, rows, cube.has_year

    # The first cube has the table's columns read and checked, which is polars' work.
    cubes = classes.cubes()
    first = map(summed, islice(cubes, 1))
    for ids, rows, keep in chain(
        first, side_by_side(summed, cubes, lambda cube: cube.has_row.size > CHUNK // 4)
    ):
        for row in rows:
            results.add(ids[:, None], row, keep)
    return results.frame()


def chosen(table: pl.DataFrame, names: Sequence[Names], by: By = None) -> list[str]:
    """The indices asked for; if none, all that the columns allow."""
    flat = [name for each in names for name in arguments.names(each)]
    return arguments.names(flat or available(table, by) or ["ssb"])


@verb(reads=_reads(*FACTORS, MODELS_OWN), marks="year")
def indices(
    table: pl.DataFrame, /, *names: Names, lag: int | None = None, by: By = None
) -> pl.DataFrame:
    """Compute indices of reproductive potential from numbers at age or at length.

    A class with `maturity` 0 or `n` 0 adds nothing. Any other missing value, or an age
    absent from the middle of a year, makes that year's potential null.

    A stock with rows for both values of `sex` is one stock: `ssb` and the recruits count both
    sexes, and `fsb` and `tep` the females.

    Parameters
    ----------
    *names
        `constant`, `ssb`, `fsb`, `tep`, or any column of output per fish. With none, all
        of the four that the columns allow, and `spawning_output` if a reader supplied it.
    lag
        Years from spawning until a year class is counted at the youngest age. The
        default is that age. To count recruits at an older age, filter the younger out.
    by
        Extra key columns.

    Returns
    -------
    A row per key, `index` and `year`: `potential`, `recruits` (the year class spawned in
    that year), `spr0` given `m`, and `spr` given `f` too. A table of lengths has no `spr`, and
    its `recruits` are its own column of that name, or null. A reader's `recruits_estimated` moves
    with the recruits, and fits leave out the year classes where it is false.

    Examples
    --------
    >>> rp.datasets.cod().rp.indices()["index"].unique(maintain_order=True).to_list()
    ['constant', 'fsb', 'ssb', 'tep']
    """
    return yearly(table, chosen(table, names, by), lag, by)


@verb(reads=_reads("ssb"))
def ssb(table: pl.DataFrame, /, lag: int | None = None, *, by: By = None) -> pl.DataFrame:
    """Compute spawning biomass, Σ n·weight·maturity at spawning time. See `indices`.

    Examples
    --------
    >>> table = pl.DataFrame({"year": 2020, "age": [1, 2], "n": [100, 50], "weight": [1, 3]})
    >>> table.with_columns(maturity=0.5).rp.ssb()["potential"].item()
    125.0
    """
    return yearly(table, ["ssb"], lag, by)


@verb(reads=_reads("fsb"))
def fsb(table: pl.DataFrame, /, lag: int | None = None, *, by: By = None) -> pl.DataFrame:
    """Compute female spawning biomass, Σ n·weight·female_maturity·sex_ratio. See `indices`.

    `female_maturity` defaults to `maturity`, and `female_weight` is used if it is there.
    `sex_ratio` is never assumed.

    Examples
    --------
    >>> table = pl.DataFrame({"year": 2020, "age": [1, 2], "n": [100, 50], "weight": [1, 3]})
    >>> table.with_columns(maturity=1, sex_ratio=0.6).rp.fsb()["potential"].round(6).item()
    150.0
    """
    return yearly(table, ["fsb"], lag, by)


@verb(reads=_reads("tep"), marks="year")
def tep(table: pl.DataFrame, /, lag: int | None = None, *, by: By = None) -> pl.DataFrame:
    """Compute total egg production, Σ n·fecundity·female_maturity·sex_ratio. See `indices`.

    `fecundity` is eggs per mature female. Neither it nor `sex_ratio` is ever assumed.

    Examples
    --------
    >>> table = pl.DataFrame({"year": 2020, "age": [1, 2], "n": [100, 50], "maturity": [0, 1]})
    >>> table.with_columns(sex_ratio=0.5, fecundity=1e6).rp.tep()["potential"].item()
    25000000.0
    """
    return yearly(table, ["tep"], lag, by)
