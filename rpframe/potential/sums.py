"""Sums over the classes of a cube: potential, recruits and potential per recruit."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rpframe.numerics import demography
from rpframe.numerics.arrays import Bools, Floats, Ints
from rpframe.potential.definitions import Columns, before_spawning, output
from rpframe.tables.arguments import whole
from rpframe.tables.classes import Cube
from rpframe.tables.errors import DataError, warn


def spawners(cube: Cube) -> Floats:
    """Numbers at spawning time, with 0 in cells that have no row."""
    numbers = demography.at_spawning(cube["n"], *before_spawning(cube))
    return numbers if cube.full else np.where(cube.present, numbers, 0.0)


def whole_years(cube: Cube, sums: Floats) -> Floats:
    """Yearly sums, made missing where the year or one of its middle ages is absent."""
    if cube.full:
        return sums
    short = ~cube.present[..., 0] | ~(cube.present[..., -1] | cube.plus.any(axis=2))
    gap = cube.has_gap
    if not cube.classes.by_age:
        # Length frequencies often leave out empty classes, so their sum may well be right.
        short, gap = gap, np.zeros_like(gap)
    if (short := short & cube.has_year & ~gap).any():
        warn(
            "short years",
            f"some years lack {cube.classes.size}s that the stock's other years have, so their "
            f"potential may be too small (first: {cube.where(short)}); add the rows, with n = 0 "
            "for no fish or null for unknown, or mark the year's oldest age as a plus_group",
        )
    return np.where(gap | ~cube.has_year, np.nan, sums)


def potential(cube: Cube, index: str) -> Floats:
    """An index by (stock, year)."""
    return whole_years(cube, demography.potential(spawners(cube), output(cube, index)))


def lags(cube: Cube, lag: int | None) -> Ints:
    """Years from spawning to the youngest age, for each stock."""
    return cube.age[:, 0] if lag is None else np.full(len(cube.ids), whole("lag", lag))


def later(values: NDArray[Any], years: Ints, fill: Any = np.nan) -> NDArray[Any]:
    """(stock, year, ...) values from so many years later; `fill` beyond the last year."""
    count = values.shape[1]
    places = np.arange(count).reshape(1, -1, *[1] * (values.ndim - 2)) + years[:, None]
    found = np.take_along_axis(values, np.minimum(places, count - 1), axis=1)
    return np.where(places < count, found, fill)


def recruits(cube: Cube, lag: int | None) -> Floats:
    """The year class spawned in each year: `n` at the youngest age, `lag` years later.

    Lengths say nothing of year classes, so a table of them gives `recruits` itself, if at all.
    """
    if cube.classes.by_age:
        return later(cube["n"][..., 0], lags(cube, lag))
    if lag is not None:
        raise ValueError("lag needs ages; a table of lengths gives its recruits by year class")
    if "recruits" not in cube:
        return np.full(cube.shape[:2], np.nan)
    low, high = (side.reduce(cube["recruits"], axis=2) for side in (np.fmin, np.fmax))
    if (low < high).any():
        raise DataError(
            f"recruits must have one value a year, but varies in {cube.where(low < high)}"
        )
    return low


def spawners_per_recruit(values: Columns, plus: Bools, f_multiplier: float) -> Floats:
    """Fish at each age at spawning time, per recruit, at a multiple of F."""
    z = values["m"]
    if f_multiplier:
        z = z + (values["f"] if f_multiplier == 1 else f_multiplier * values["f"])
    alive = demography.survivors(z, plus)
    return demography.at_spawning(alive, *before_spawning(values, f_multiplier))


def annual_spr(cube: Cube, outputs: dict[str, Floats], f_multiplier: float) -> list[Floats]:
    """Potential per recruit on each year's own vectors, for each output per fish."""
    alive = spawners_per_recruit(cube, cube.plus, f_multiplier)
    if not cube.full:
        whole_life = cube.present[..., 0] & ~cube.has_gap
        alive = np.where(cube.inside, alive, 0.0)
        return [
            np.where(whole_life, demography.potential(alive, o), np.nan) for o in outputs.values()
        ]
    return [demography.potential(alive, each) for each in outputs.values()]
