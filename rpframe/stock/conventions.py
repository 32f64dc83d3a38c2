"""The years, selection and yield of an assessment's own benchmarks, as `years="table"` asks."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats, Ints
from rpframe.potential.averaging import Years, own_years
from rpframe.potential.definitions import source
from rpframe.tables.assessment import Assessment
from rpframe.tables.classes import Classes, Cube
from rpframe.tables.columns import floats, numbers
from rpframe.tables.errors import warn


def by_years(
    cube: Cube, records: Sequence[Assessment], years: Years, selection_years: Years | None
) -> Iterator[tuple[Ints, Years, Years | None]]:
    """The places of a cube's stocks that share their years of biology and of selection."""
    if "table" not in (years, selection_years):
        yield np.arange(len(cube.ids)), years, selection_years
        return
    alike: dict[tuple[Years, Years | None], list[int]] = {}
    for place, record in enumerate(records[stock] for stock in cube.ids):
        chosen = years, selection_years
        if selection_years in (None, "table") and record.selection_years:
            chosen = years, record.selection_years
        own = [each and own_years(each, record) for each in chosen]
        biology, selection = (tuple(each) if isinstance(each, list) else each for each in own)
        alike.setdefault((biology, selection), []).append(place)  # type: ignore[arg-type]
    for (biology_years, fishery_years), places in alike.items():
        yield np.array(places), biology_years, fishery_years


def by_class(cube: Cube, records: Sequence[Assessment], *names: str) -> dict[str, Floats]:
    """Those vectors of the records that some stock has, by (stock, class); NaN for the others."""
    found: dict[str, Floats] = {}
    for place, record in enumerate(records[stock] for stock in cube.ids):
        for name in names:
            if (given := getattr(record, name)) is None:
                continue
            ages = cube.age[place, : cube.ages]
            first, last = record.ages or (ages[0], ages[-1])
            if ages[0] < first or ages[-1] != last or len(given) != cube.sexes * (last - first + 1):
                warn(
                    "benchmark classes",
                    f"the ages or sexes of {cube.name(cube.ids == cube.ids[place])} are no longer "
                    "those of its assessment, so the table's own selection and weights stand in "
                    "for those of the benchmarks",
                )
                continue
            values = found.setdefault(name, np.full((len(cube.ids), cube.shape[2]), np.nan))
            values[place] = np.reshape(given, (cube.sexes, -1))[:, ages - first].ravel()
    return found


def with_own_yield(classes: Classes, records: Sequence[Assessment]) -> pl.DataFrame:
    """A table whose `catch_weight` and `landed` give yield as each stock's benchmarks count it."""
    table = classes.table
    landings = np.array([record.yields == "landings" for record in records], bool)
    if not landings.any() and all(record.yield_per_weight is None for record in records):
        return table

    def column(name: str, default: float = np.nan) -> Floats:
        name = source(name, classes.columns)
        return numbers(table, name).copy() if name in table else np.full(table.height, default)

    weight, landed = column("catch_weight"), column("landed", 1)
    if {"landings_weight", "landed_fraction"} <= classes.columns:
        rows = landings[classes.groups.ids]
        weight[rows], landed[rows] = (
            column("landings_weight")[rows],
            column("landed_fraction")[rows],
        )
    own = np.full(table.height, np.nan)
    for cube in classes.cubes() if "weight" in classes.columns else ():
        for ratio in by_class(cube, records, "yield_per_weight").values():
            cube.put(own, ratio[:, None] * cube["weight"])
    given = ~np.isnan(own)
    weight[given], landed[given] = own[given], 1
    return table.with_columns(floats("catch_weight", weight), floats("landed", landed))
