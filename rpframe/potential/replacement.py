"""The recruitment that would replace each year's spawners (Shelton and Morgan)."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.population import demography
from rpframe.potential import sums
from rpframe.potential.averaging import (
    Period,
    Years,
    check_years,
    complete_cells,
    means_of,
    own_years,
)
from rpframe.potential.definitions import Mapped, default_index, output, require_indices
from rpframe.potential.indices import PerRecruit, yearly
from rpframe.potential.last_year import observed_years
from rpframe.potential.series import Series
from rpframe.tables.arguments import By, Names, amount, names
from rpframe.tables.assessment import assessments
from rpframe.tables.classes import Cube, is_class_table
from rpframe.tables.columns import floats
from rpframe.tables.errors import SchemaError, choice, hinted
from rpframe.tables.verb import verb


@verb
def replacement(
    table: pl.DataFrame,
    /,
    index: Names | None = None,
    method: Literal["annual", "average", "cohort"] = "annual",
    f_multiplier: float = 1.0,
    *,
    years: Years = "all",
    lag: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Add the recruits needed to replace each year's potential: `potential / spr`.

    A year table needs `spr`. The other arguments apply to a class table, from which the
    year table is computed first.

    Parameters
    ----------
    index
        One index or several; `ssb` by default.
    method
        `annual` uses each year's own mortality and biology, `average` their means over
        `years`, and `cohort` what the year class met as it aged, which is null until it
        has reached the oldest age.
    f_multiplier
        Scales F in `spr`: 0.5 asks what replacement would be at half the fishing. The
        observed potential stays as it is.
    years
        For `average`: the last so many complete years, `(first, last)`, `"all"`, or `"table"`
        for the assessment's benchmark years.
    lag, by
        As in `indices`.

    Returns
    -------
    The year table with `replacement`, `replacement_unfished` (at F = 0) and
    `below_replacement` (`recruits < replacement`), which is null for a year class that the
    assessment did not estimate.

    Examples
    --------
    >>> year = pl.DataFrame({"potential": [100], "recruits": [40], "spr": [2], "spr0": [5]})
    >>> year.rp.replacement().row(0)[-3:]
    (50.0, 20.0, True)
    """
    choice("method", method, ("annual", "average", "cohort"))
    amount("f_multiplier", f_multiplier)
    check_years(years)
    if years != "all" and method != "average":
        raise ValueError('years applies only to method="average"')
    if is_class_table(table):
        chosen = names(index) or [default_index(table)]
        require_indices(table, chosen, ["year", "age", "n", "m", *["f"] * bool(f_multiplier)], by)
        methods: dict[str, PerRecruit] = {
            "annual": sums.annual_spr,
            "average": partial(_average, years=years),
            "cohort": partial(_cohort, lag=lag),
        }
        table = yearly(table, chosen, lag, by, methods[method], f_multiplier)
    elif (index, method, f_multiplier, lag) != (None, "annual", 1, None):
        fault = "index, method, f_multiplier and lag need the ages, but this is a year table"
        raise SchemaError(hinted(fault, "call .rp.replacement(...) on the class table"))

    series = Series(table, by, "replacement", ["spr"])
    table, unknown = series.table, series.potential * np.nan
    spr0 = series["spr0"] if "spr0" in table.columns else unknown
    recruits = series.paired_recruits if "recruits" in table.columns else unknown
    needed = series.potential / series["spr"]
    return table.with_columns(
        floats("replacement", needed),
        floats("replacement_unfished", series.potential / spr0),
        below_replacement=floats("", recruits) < floats("", needed, infinite=True),
    )


def _average(cube: Cube, indices: Sequence[str], f_multiplier: float, years: Years) -> list[Floats]:
    """Potential per recruit on the mean biology. Stocks may each have years of their own."""
    if years != "table":
        return _average_over(cube, indices, f_multiplier, years)
    records = assessments(cube.classes.table, cube.classes.groups)
    own = [own_years(years, records[stock]) for stock in cube.ids]
    found = np.empty((len(indices), len(own), 1))
    for period in dict.fromkeys(own):
        stocks = np.flatnonzero([each == period for each in own])
        found[:, stocks] = _average_over(cube.take(stocks), indices, f_multiplier, period)
    return list(found)


def _average_over(
    cube: Cube, indices: Sequence[str], f_multiplier: float, years: Years
) -> list[Floats]:
    period = Period(cube, years)
    rates = [name for name in ("m", "f") if name in cube]
    result = []
    for index in indices:
        known = complete_cells(cube, [index], rates)
        means = means_of(cube, period.chosen(known))
        alive = sums.spawners_per_recruit(cube, means, period.plus, f_multiplier)
        spr = demography.potential(np.where(period.alive, alive, 0), output(means, index))
        result.append(spr[:, None])
    return result


def _cohort(
    cube: Cube, indices: Sequence[str], f_multiplier: float, lag: int | None
) -> list[Floats]:
    ahead = sums.lags(cube, lag)[:, None] + cube.age - cube.age[:, :1]
    values = sums.yearly_biology(cube)
    lived = Mapped(cube.classes.columns, lambda name: sums.later(values[name], ahead))
    plus = sums.later(cube.plus, ahead, False)
    alive = sums.spawners_per_recruit(cube, lived, plus, f_multiplier)
    oldest = cube.by_sex(sums.later(cube.oldest, ahead, False))
    beyond = (np.cumsum(oldest, axis=3) > oldest).reshape(cube.shape)
    met = sums.later(cube.has_row & observed_years(cube)[..., None], ahead, False)
    seen = oldest.any(axis=(2, 3)) & (beyond | met).all(axis=2)
    alive = np.where(beyond, 0, alive)
    outputs = (sums.later(output(values, index), ahead) for index in indices)
    return [np.where(seen, demography.potential(alive, each), np.nan) for each in outputs]
