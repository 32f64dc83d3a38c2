"""Deterministic projections from the last year's numbers."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
import polars as pl

from rpframe.numerics import population, ratios
from rpframe.numerics.arrays import Floats, Ints, slices
from rpframe.potential.averaging import Years
from rpframe.potential.definitions import Mapped
from rpframe.reference.cases import Batch, Cases
from rpframe.reference.fishery import Fbar
from rpframe.reference.lives import Life
from rpframe.reference.thresholds import Threshold, threshold
from rpframe.tables.arguments import By, Names, Numbers, amounts, whole
from rpframe.tables.columns import duplicate_error, integers, listed, numbers, require
from rpframe.tables.errors import SchemaError, choice, hinted, warn
from rpframe.tables.matching import match
from rpframe.tables.results import Results
from rpframe.tables.verb import Frame, eager, verb

Rule: TypeAlias = Literal["recent_rate", "regressed_rate"]


@verb
def project(
    table: pl.DataFrame,
    /,
    fits: Frame | Rule,
    horizon: int,
    f: Numbers,
    years: Years = 3,
    fbar: Fbar = None,
    *,
    index: Names | None = None,
    limit: Threshold = None,
    future: Frame | None = None,
    rate_years: int = 3,
    lag: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Project each stock at constant F, with median recruitment.

    The last year's fish die at that year's own rates; if it has none yet, at the mean M and the
    projected F. The first recruits come from potentials already observed.

    Parameters
    ----------
    fits
        A fitted year table, a parameter table, or a rule: `recent_rate`, the mean recruits per
        unit of potential in the last `rate_years` pairs (Morgan 2005), or `regressed_rate`,
        that rate as a line in potential, held above the largest observed (Morgan et al. 2009).
    horizon, f
        The number of years, and one F or several.
    years, fbar, index, lag, by
        As in `reference_points`.
    limit
        A number, a table with `limit`, or reference points (30% of `potential_msy`).
    future
        Biology that replaces the means: `age`, maybe `year`, and any of the class table's
        columns but `n` and `f`. Where it is silent or null, the means apply.

    Returns
    -------
    A row per fit, `f` and future `year`: `potential`, `catch`, `recruits` (those that enter
    at the youngest age in that year) and `year_class` (those spawned in it). With a limit, also
    `limit`, `relative_potential`, and `year_regained`, the first year at or above it.

    Examples
    --------
    >>> plaice = rp.datasets.plaice()
    >>> plaice.rp.project("recent_rate", horizon=3, f=0)["year"].to_list()
    [2021, 2022, 2023]
    """
    levels, count = amounts("f", f), whole("horizon", horizon, 1)
    whole("rate_years", rate_years, 1)
    rule = fits if isinstance(fits, str) else None
    if rule is not None:
        choice("fits, if not a table,", rule, ("recent_rate", "regressed_rate"))
    cases = Cases(
        table,
        None if isinstance(fits, str) else eager(fits, "fits"),
        "project",
        index=index,
        years=years,
        fbar=fbar,
        lag=lag,
        by=by,
        needs=["year", "age", "n"],
        model=rule,
    )
    ahead = None if future is None else _checked_future(eager(future, "future"), cases)
    bounds = threshold(cases.groups, limit, "limit")
    columns = {"f": float, "year": int}
    columns |= dict.fromkeys(("potential", "recruits", "year_class", "catch"), float)
    if limit is not None:
        columns |= {"limit": float, "relative_potential": float, "year_regained": int}
    results = Results(cases.groups, columns)
    for batch in cases.batches():
        life, history = batch.life, batch.history
        life.doubt()
        history.refuse_short()
        history.refuse_mature_recruits()
        batch.check_limit(bounds[batch.ids])
        vectors = _future_years(life, ahead, count)
        for alike in history.by_lag(batch.stocks):
            for part in slices(len(alike), len(levels) * max(life.ages, count), 2**19):
                places = alike[part]
                stocks, ids = batch.stocks[places], batch.ids[places]
                curve = _curve(batch, places, rule, rate_years)
                start = history.start(stocks, curve, levels[:, None])
                each = (population.Year(*(v[..., stocks] for v in year)) for year in vectors)
                paths = population.project(start, curve, levels[:, None], each).transpose(
                    0, 3, 2, 1
                )
                if (lost := ~np.isfinite(paths).all(axis=(0, 2, 3))).any():
                    warn(
                        "no projection",
                        f"the projection of {cases.groups.name(ids[lost][0])} is null in part: "
                        "it has no usable fit, its last years lack values, or it overflows",
                    )
                year = history.last_year[stocks, None, None] + 1 + np.arange(count)
                values = _columns(paths, curve, year, bounds[ids, None, None])
                results.add(ids[:, None, None], {"f": levels[:, None], **values})
    return results.frame()


def _columns(
    paths: Floats, curve: Callable[[Floats], Floats], year: Ints, limit: Floats
) -> dict[str, Any]:
    """The result's columns from (3, cases, levels, years) paths."""
    potential, recruits, catch = paths
    safe = potential >= limit
    first = year[..., :1] + safe.argmax(axis=2, keepdims=True)
    return {
        "year": year,
        "potential": potential,
        "recruits": recruits,
        "year_class": curve(potential.reshape(len(potential), -1)).reshape(potential.shape),
        "catch": catch,
        "limit": limit,
        "relative_potential": potential / limit,
        "year_regained": np.where(safe.any(axis=2, keepdims=True), first, np.nan),
    }


def _curve(batch: Batch, places: Ints, rule: str | None, years: int) -> Callable[[Floats], Floats]:
    if rule is None:
        return batch.recruitment.take(places).function()
    s, r = batch.history.pairs[:, batch.stocks[places]]
    return ratios.recent_rate(s, r, years) if rule == "recent_rate" else ratios.regressed_rate(s, r)


def _checked_future(future: pl.DataFrame, cases: Cases) -> pl.DataFrame:
    """The future's keys and the columns that projections use."""
    require(future, ["age"], "future")
    classes = cases.stocks.classes
    place = [name for name in (*classes.keys, "year", "age") if name in future.columns]
    given = [name for name in future.columns if name not in (*place, "plus_group", "stock")]
    if wrong := [name for name in given if name not in classes.columns or name in ("n", "f")]:
        fault = f"future has {listed(wrong)}, but may only replace biology that the class table has"
        raise SchemaError(hinted(fault, "select the keys, year, age and the columns that change"))
    if future.select(place).is_duplicated().any():
        raise duplicate_error(future, place, [])
    return future.select(*place, *(pl.Series(name, numbers(future, name, place)) for name in given))


def _future_years(life: Life, future: pl.DataFrame | None, count: int) -> list[population.Year]:
    """Each projected year's vectors for a life's stocks."""
    if future is None:
        return [population.Year.of(life.schedule)] * count
    groups, cube = life.stocks.groups, life.cube
    labels = pl.DataFrame([key.gather(life.ids) for key in groups.labels])
    stock, rows = match(labels, future, (len(life.ids), future.height))
    age = integers(future, "age")[rows] - cube.age[life.places[stock], 0]
    ahead = np.full(len(rows), -1)
    if "year" in future.columns:
        ahead = integers(future, "year")[rows] - cube.year[life.places[stock], -1] - 1
    used = (
        (age >= 0)
        & (age < life.ages)
        & (((ahead >= 0) & (ahead < count)) | ("year" not in future.columns))
    )
    if not used.any():
        warn(
            "future",
            f"future has no row for the projected years and ages of {groups.name(life.ids[0])}",
        )

    def overlaid(name: str, time: int) -> Floats:
        means = life.averages[name]
        if name not in future.columns:
            return means
        now = used & np.isin(ahead, (time, -1))
        values = np.full(means.shape, np.nan)
        values[stock[now], age[now]] = future[name].to_numpy()[rows[now]]
        return np.where(np.isnan(values), means, values)

    years = (Mapped(life.averages.names, partial(overlaid, time=time)) for time in range(count))
    selectivity = life.schedule.selectivity[:, 0]
    return [population.Year.of(life.schedule_of(values, selectivity)) for values in years]
