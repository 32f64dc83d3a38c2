"""Sums over the classes of a cube: potential, recruits and potential per recruit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rpframe.numerics.core.arrays import Bools, Floats, Ints
from rpframe.numerics.population import demography
from rpframe.potential.definitions import Columns, Mapped, before_spawning, factor, output
from rpframe.potential.last_year import observed_years
from rpframe.potential.placeholders import with_placeholders_filled
from rpframe.tables.arguments import whole
from rpframe.tables.classes import Cube
from rpframe.tables.errors import DataError, warn


def spawners(cube: Cube) -> Floats:
    """Numbers at spawning time, with 0 in cells that have no row."""
    numbers = demography.at_spawning(cube["n"], *before_spawning(cube))
    return numbers if cube.full else np.where(cube.has_row, numbers, 0.0)


def whole_years(cube: Cube, sums: Floats) -> Floats:
    """Yearly sums, made missing after the last year, and where a year or middle age is absent."""
    observed = observed_years(cube)
    if cube.full:
        return sums if observed.all() else np.where(observed, sums, np.nan)
    short = ~cube.has_row[..., 0] | ~(cube.has_row[..., -1] | cube.plus.any(axis=2))
    gap = cube.has_gap
    if not cube.classes.by_age:
        # Length frequencies often leave out empty classes, so their sum may well be right.
        short, gap = gap, np.zeros_like(gap)
    if (short := short & observed & ~gap).any():
        warn(
            "short years",
            f"some years lack {cube.classes.size}s that the stock's other years have, so their "
            f"potential may be too small (first: {cube.where(short)}); add the rows, with n = 0 "
            "for no fish or null for unknown, or mark the year's oldest age as a plus_group",
        )
    return np.where(gap | ~observed, np.nan, sums)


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
    Each sex then gives its own.
    """
    if cube.classes.by_age:
        joining = cube.by_sex(cube["n"])[..., 0].sum(axis=-1)
        if not joining.all():
            # After the last year, a 0 only holds the place.
            joining = np.where((joining == 0) & ~observed_years(cube), np.nan, joining)
        return later(joining, lags(cube, lag))
    if lag is not None:
        raise ValueError("lag needs ages; a table of lengths gives its recruits by year class")
    if "recruits" not in cube:
        return np.full(cube.shape[:2], np.nan)
    low, high = (side.reduce(cube.by_sex(cube["recruits"]), axis=3) for side in (np.fmin, np.fmax))
    if (low < high).any():
        raise DataError(
            f"recruits must have one value a year, but varies in {cube.where(low < high)}"
        )
    return low.sum(axis=2)


def sex_shares(cube: Cube, n: Floats) -> Floats:
    """How recruits divide between the sexes, (..., sex), given numbers by (..., class).

    They divide as the youngest age does, and equally where it has no known fish.
    """
    youngest = cube.by_sex(n)[..., 0]
    shares = youngest / youngest.sum(axis=-1, keepdims=True)
    return np.where(np.isnan(shares), 1 / cube.sexes, shares)


def spawners_per_recruit(cube: Cube, values: Columns, plus: Bools, f_multiplier: float) -> Floats:
    """Fish in each of a cube's classes at spawning time, per recruit, at a multiple of F."""
    z = values["m"]
    if f_multiplier:
        z = z + (values["f"] if f_multiplier == 1 else f_multiplier * values["f"])
    alive = demography.survivors(cube.by_sex(z), cube.by_sex(plus))
    if cube.sexes == 2:
        alive *= sex_shares(cube, values["n"])[..., None]
    return demography.at_spawning(alive.reshape(z.shape), *before_spawning(values, f_multiplier))


def yearly_biology(cube: Cube) -> Columns:
    """Each year's own vectors, for following a recruit through classes that were then empty."""
    if not cube.has_zeros("n"):
        return cube

    def column(name: str) -> Floats:
        return with_placeholders_filled(cube, name) if name in cube else factor(cube, name)

    return Mapped(cube.classes.columns | {"constant_maturity"}, column)


def annual_spr(cube: Cube, indices: Sequence[str], f_multiplier: float) -> list[Floats]:
    """Potential per recruit on each year's own vectors, for each index."""
    values = yearly_biology(cube)
    alive = spawners_per_recruit(cube, values, cube.plus, f_multiplier)
    if cube.full:
        return [demography.potential(alive, output(values, index)) for index in indices]
    alive = np.where(cube.inside, alive, 0.0)
    unknown = np.where(cube.has_row[..., 0] & ~cube.has_gap, 0, np.nan)
    return [demography.potential(alive, output(values, index)) + unknown for index in indices]
