"""The stock as it is, against what it would have been without fishing."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats, Ints, any_over, nearest_known, slices
from rpframe.numerics.population.demography import gated
from rpframe.numerics.rules import ConstantF
from rpframe.numerics.simulation import engine
from rpframe.numerics.simulation.engine import Noise, RecruitFunction, Start
from rpframe.potential import sums
from rpframe.potential.definitions import Mapped, factor
from rpframe.potential.placeholders import past_the_plus_group, with_placeholders_filled
from rpframe.stock.history import History
from rpframe.stock.mean_life import vectors
from rpframe.stock.outlook import population_of
from rpframe.stock.pairing import Fits, Pairing
from rpframe.tables.arguments import By, Names
from rpframe.tables.classes import Cube
from rpframe.tables.errors import warn
from rpframe.tables.results import Results
from rpframe.tables.verb import KNOWN, verb

# Survival that is this near to exp(−Z) follows it, as far as a printed F can tell.
_ROUNDING = 0.005


@verb(reads=KNOWN)
def depletion(
    table: pl.DataFrame,
    /,
    fits: Fits | None = None,
    *,
    index: Names | None = None,
    lag: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Set each year's potential against that of the same years without fishing (dynamic B0).

    The stock is run again from its first year's numbers, with each year's own biology and F = 0.
    A stock that was already fished then starts depleted, so its first years read too high.

    Where a cohort departs from exp(−Z), as a state-space model lets it, the unfished one departs by
    the same factor. Only F is then put down to fishing. A plus group that departs alone, as in a
    VPA, is not followed. Without a column `f`, cohorts die at M.

    Parameters
    ----------
    fits
        A fitted year table or a parameter table. The observed recruits are then multiplied by
        curve(unfished potential)/curve(observed potential). Without it they stay as observed.
        `"table"` is the assessment's own curve, as its time series uses it.
    index, lag, by
        As in `reference_points`.

    Returns
    -------
    A row per fit, or index, and `year`: `potential`, `potential_unfished`, and `depletion`, which
    is their ratio.

    Examples
    --------
    >>> table = pl.DataFrame({"year": [1, 1, 2, 2], "age": [1, 2, 1, 2], "n": [100, 9, 100, 40]})
    >>> table = table.with_columns(weight=1, maturity=pl.col("age") - 1, m=0, plus_group=False)
    >>> table.rp.depletion()["depletion"].to_list()
    [1.0, 0.4]
    """
    needs = ["year", "age", "n"]
    pairing = Pairing(
        table, fits, "depletion", index=index, lag=lag, by=by, needs=needs, own_curve="past"
    )
    quantities = ("potential", "potential_unfished", "depletion")
    results = Results(pairing.groups, {"year": int, **dict.fromkeys(quantities, float)})
    for cube in pairing.cubes():
        plus = cube.plus.any(axis=(1, 2))
        for part in (cube.take(np.flatnonzero(plus == flag)) for flag in np.unique(plus)):
            for history in (History(part, name, pairing.lag) for name in pairing.indices):
                history.warn_of_survival()
                cases, stocks = pairing.cases_of(history)
                for chunk in slices(len(cases), part.shape[1] * part.shape[2], 2**20):
                    ids, stock, curve = cases[chunk], stocks[chunk], None
                    if pairing.fits is not None:
                        curve = pairing.fits.recruitment.take(pairing.fit[ids]).function()
                    observed, unfished = history.potential[stock], _unfished(history, stock, curve)
                    _warn_of_nulls(pairing, ids, history, stock, observed, unfished)
                    values = zip(quantities, (observed, unfished, observed / unfished), strict=True)
                    results.add(
                        ids[:, None],
                        {"year": part.year[stock], **dict(values)},
                        part.has_year[stock],
                    )
    return results.frame()


def _first_year(history: History) -> Ints:
    """The place of each stock's first year that has all its numbers and a potential."""
    cube = history.cube
    whole = ~np.isnan(np.where(cube.has_row, cube["n"], 0).sum(axis=2) + history.potential)
    return whole.argmax(axis=1)


def _departures(cube: Cube) -> Floats:
    """The logarithm of each class's survival over exp(−Z), by (stock, year, class).

    It is 0 where that cannot be told. The classes that meet in a plus group share one value.
    """
    n = cube.by_sex(np.where(cube.has_row, cube["n"], 0))
    left = gated(cube.by_sex(np.exp(-cube["f"] - cube["m"])), n)[:, :-1]
    found = np.pad(n[:, 1:, :, 1:], [(0, 0)] * 3 + [(0, 1)])
    # From this year's plus group on, and from the age before next year's.
    older = np.cumsum(cube.by_sex(cube.plus), axis=3) > 0
    pooled = older[:, :-1] | older[:, 1:, :, np.minimum(np.arange(cube.ages) + 1, cube.ages - 1)]
    left, found = (
        np.where(pooled, np.sum(each, axis=3, where=pooled, keepdims=True), each)
        for each in (left, found)
    )
    logs = np.where((left > 0) & (found > 0), np.log(found / left), np.nan)
    # A VPA has exact cohorts, but takes its plus group from each year's catch. That error of
    # estimation would compound in the far larger unfished group, in some real stocks fourfold.
    judged = ~pooled & ~np.isnan(logs)
    exact = judged & (np.abs(logs) < _ROUNDING)
    for axes in ((2, 3), (1, 2, 3)):
        pooled &= 2 * exact.sum(axes, keepdims=True) > judged.sum(axes, keepdims=True)
    logs = np.nan_to_num(np.where(pooled, 0, logs))
    return np.pad(logs, [(0, 0), (0, 1), (0, 0), (0, 0)]).reshape(cube.shape)


def _unfished(history: History, stock: Ints, curve: RecruitFunction | None) -> Floats:
    """The potential without fishing, by (case, year)."""
    cube, first = history.cube, _first_year(history)
    count, lag = cube.shape[1], history.lag if curve else 1

    def onward(values: Floats) -> Floats:
        """(stock, year, ...) values with each stock's first year first."""
        return sums.later(values, first.reshape(-1, *[1] * (values.ndim - 2)))

    def column(name: str) -> Floats:
        values = past_the_plus_group(
            cube, with_placeholders_filled(cube, name) if name in cube else factor(cube, name)
        )
        if not cube.full:
            # An age that a year does not list may still be reached by unfished fish.
            values = np.where(cube.has_row | ~np.isnan(values), values, nearest_known(values, 1))
        return onward(values)[:, :, None]

    names = (cube.classes.columns - {"f_spwn", "landed"}) | {"constant_maturity"}
    found = vectors(Mapped(names, column), history.index)
    found["selectivity"] = np.zeros_like(found["m"])
    n = cube.by_sex(onward(np.where(cube.has_row | ~cube.has_year[..., None], cube["n"], 0)))[stock]
    joining, observed = n[..., 0].copy(), onward(history.potential)[stock]
    # An unknown year class that is still immature in the last year changes nothing.
    idle = ~cube.by_sex(found["output"][stock, :, 0])[..., 0].any(axis=2)
    last = np.arange(count) == (count - 1 - first[stock, None])
    joining[idle & last] = np.nan_to_num(joining[idle & last])
    population = population_of(found, stock, np.ones((cube.sexes, 1)), bool(cube.plus.any()), lag)
    if "f" in cube:
        # After spawning, as `output` has the year's M in it already.
        extra = onward(_departures(cube)).reshape(-1, cube.shape[2])
        population = replace(population, m=population.m - np.nan_to_num(extra).T[..., None])
    numbers = n[:, 0] * (np.arange(cube.ages) > 0)
    # Year classes spawned before the first year are as observed. Without a curve, all are.
    known = joining.transpose(1, 2, 0)
    noise = Noise()
    if curve is not None:
        parents = np.pad(observed, [(0, 0), (lag, 0)], constant_values=np.nan)[:, :count]
        ratio = np.where(known == 0, 0, known / curve(parents).T[:, None])
        noise = Noise(recruit_factor=ratio[:, :, None])
        known = known[:lag]
    paths = {"potential": np.empty((1, count, len(stock)))}
    engine.run(
        population=population,
        curve=curve or partial(np.full_like, fill_value=np.nan),
        rule=ConstantF(f=np.zeros((1, 1))),
        noise=noise,
        start=Start(
            numbers=numbers.reshape(len(stock), -1).T[:, None],
            potentials=(np.full((1, 1), np.nan),) * lag,
            recruits=tuple(known),
        ),
        years=count,
        paths=paths,
    )
    places = np.arange(count) - first[stock, None]
    return np.where(places >= 0, np.take_along_axis(paths["potential"][0].T, places, 1), np.nan)


def _warn_of_nulls(
    pairing: Pairing, ids: Ints, history: History, stock: Ints, observed: Floats, unfished: Floats
) -> None:
    lost = ~np.isnan(observed) & ~np.isfinite(unfished)
    lost &= np.arange(lost.shape[1]) >= _first_year(history)[stock, None]
    if (cases := any_over(lost, 1)).any():
        year = history.cube.year[stock][lost][0]
        cause = "an earlier year is absent, or lacks values (.rp.check() lists the gaps)"
        if pairing.fits is not None:
            if pairing.fits.recruitment.kind[pairing.fit[ids[cases][0]]] < 0:
                cause = "it has no usable fit"
            elif np.fmax.reduce(unfished[cases][0]) > 1e6 * np.nanmax(observed[cases][0]):
                cause = "its curve lets the unfished stock grow without bound"
        warn(cause, f"the depletion of {pairing.name(ids, cases)} is null from {year}: {cause}")
