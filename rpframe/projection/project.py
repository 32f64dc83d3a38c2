"""Deterministic projections from the last year's numbers."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, Literal, TypeAlias, cast, get_args

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Bools, Floats, Ints, slices
from rpframe.numerics.recruitment import ratios
from rpframe.numerics.rules import MET_WITHIN, Trigger
from rpframe.numerics.simulation import engine
from rpframe.numerics.simulation.engine import RecruitFunction
from rpframe.potential.averaging import Years, warn_of_year_as_count
from rpframe.potential.estimated import estimated_year_classes
from rpframe.projection.ensemble import MOST_YEARS, own_or_given
from rpframe.projection.future import Future, future_keys
from rpframe.projection.future_classes import class_columns, class_values
from rpframe.projection.harvest_rule import HarvestRule, harvest_rule
from rpframe.projection.nulls import warn_of_null
from rpframe.projection.plans import Fishing, Planned, warn_of_capped_f
from rpframe.projection.scenarios import in_scenarios
from rpframe.reference.thresholds import EXTRAPOLATION_WARNED, Threshold, threshold, warn_of_units
from rpframe.stock.fishery import Fbar
from rpframe.stock.history import History
from rpframe.stock.outlook import Outlook
from rpframe.stock.pairing import Fits, FittedStocks, Pairing
from rpframe.tables.arguments import By, Names, Numbers, whole
from rpframe.tables.errors import choice, warn
from rpframe.tables.groups import Groups
from rpframe.tables.results import Results, refuse_rows
from rpframe.tables.verb import KNOWN, Frame, verb

RateRule: TypeAlias = Literal["recent_rate", "regressed_rate"]
# Levels of F times years or ages, times the cases that are run together.
_CELLS = 2**19


@verb(reads=KNOWN)
def project(
    table: pl.DataFrame,
    /,
    fits: Fits | RateRule,
    horizon: int,
    f: Numbers | Frame,
    years: Years = 3,
    fbar: Fbar = None,
    *,
    index: Names | None = None,
    limit: Threshold = None,
    trigger: Threshold = None,
    cutoff: Threshold = None,
    future: Frame | None = None,
    rate_years: int = 3,
    selection_years: Years | None = None,
    classes: bool = False,
    lag: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Project each stock at constant F or under a plan, with median recruitment.

    It starts from the last year that has numbers. That year keeps its own values; for those that
    it lacks, the means, the projected F and the curve's recruits stand in. The first recruits come
    from potentials already observed. A drifting fit keeps the productivity of `drift_year`.

    Parameters
    ----------
    fits
        A fitted year table, a parameter table, or a rule: `recent_rate`, the mean recruits per
        unit of potential in the last `rate_years` pairs (Morgan 2005), or `regressed_rate`,
        that rate as a line in potential, held above the largest observed (Morgan et al. 2009).
        `"table"` is the assessment's own curve, with the mean recruits of its benchmarks.
    horizon
        The number of years after that last one.
    f
        One F, several, or a plan: a table with `year`, maybe `scenario`, and in each row one of
        `f`, `f_multiplier` (of the last observed F), `catch`, and `potential` (to be left for the
        next year). A row holds until the next, and one with a null key serves all.
        If the last year has numbers but no F, the plan may
        name that intermediate year too.
    years, fbar, index, lag, by
        As in `reference_points`.
    limit
        A number, a table with `limit`, or reference points (30% of `potential_msy`).
    trigger, cutoff
        As in `simulate`: below the trigger F is cut, and at the cutoff it is 0. The rule starts
        after the table's last year. Without a plan, `f` stays the target, and `f_applied` is added.
    future
        Biology that replaces the means: `age`, maybe `year`, `sex` and `scenario`, and any of the
        class table's columns but `n` and `f`. Where it is silent or null, the means apply. Assumed
        eggs and `spawning_output` follow the weight and maturity. It may also have `selectivity`,
        each age's F over the mean F: the pattern is then scaled so that `f` is still that mean.
    selection_years
        The years of the selection pattern, if not `years`.
    classes
        Return the future as a class table, with `n`, `f` and `catch_n` by age. The mean F is then
        in `fbar`, the index that the curve was fitted to in `fit_index`, and its `output` per fish.

    Returns
    -------
    A row per fit, `f` and future `year`: `potential`, `catch`, `recruits` (those that enter
    at the youngest age in that year) and `year_class` (those spawned in it). With a limit, also
    `limit`, `relative_potential`, and `year_regained`, the first year at or above it. Under a plan,
    `f` is the F that was applied, and `capped` marks a target that no F from 0 to 5 meets.

    Examples
    --------
    >>> plaice = rp.datasets.plaice()
    >>> plaice.rp.project("recent_rate", horizon=3, f=0)["year"].to_list()
    [2021, 2022, 2023]
    >>> plan = pl.DataFrame({"year": [2021, 2022], "f": [0.2, None], "catch": [None, 5000]})
    >>> round(plaice.rp.project("recent_rate", 2, plan)["catch"][1])
    5000
    """
    fishing, count = Fishing(f, by), whole("horizon", horizon, 1, MOST_YEARS)
    whole("rate_years", rate_years, 1)
    if isinstance(fits, str):
        choice("fits, if not a table,", fits, (*get_args(RateRule), "table"))
    rule = fits if isinstance(fits, str) and fits != "table" else None
    if rate_years != 3 and rule != "recent_rate":
        warn("rate_years", 'rate_years has no effect without the rule "recent_rate"')
    if classes and limit is not None:
        raise ValueError("a limit judges the yearly potential, so it does not go with classes=True")
    paired = partial(
        Pairing,
        table,
        None if rule else own_or_given(cast(Fits, fits), "fits"),
        "project",
        index=index,
        lag=lag,
        by=by,
        needs=["year", "age", "n"],
        model=rule,
    )
    pairing = in_scenarios(paired, fishing.keys, future_keys(future, by))
    groups = pairing.groups
    fishing.check(groups)
    ahead = None if future is None else Future(future, pairing)
    limits, harvest = threshold(groups, limit, "limit"), harvest_rule(groups, trigger, cutoff)
    columns = class_columns(pairing.classes) if classes else _yearly_columns(limit is not None)
    if fishing.levels is None:
        columns["capped"] = bool
    elif trigger is not None:
        columns["f_target" if classes else "f_applied"] = float
    refuse_rows(
        groups.count
        * fishing.count
        * count
        * (pairing.classes.places.max(initial=1) if classes else 1)
    )
    results = Results(groups, columns)
    for cases in pairing.with_lives(
        years, fbar, selection_years=selection_years, fished=fishing.fished
    ):
        life, history = cases.life, cases.history
        history.refuse_short()
        warn_of_horizon(count, history)
        warn_of_year_as_count("rate_years", rate_years, history.cube.year, "a filter on the table")
        for name, given in (("limit", limits), ("trigger", harvest.trigger)):
            extent = history.extent[:, cases.stock]
            warn_of_units(groups, cases.ids, given[cases.ids], *extent, name=name)
        cells = fishing.count * (life.ages * count if classes else max(life.ages, count))
        for part, outlook in _parts(cases, groups, ahead, count, cells):
            ids, stocks = cases.ids[part], cases.stock[part]
            curve = _curve(cases, part, rule, rate_years)
            planned = fishing.plan(groups, ids, stocks, life, history, count)
            managed = None if trigger is None else HarvestRule(*(each[ids] for each in harvest))
            paths = _run(outlook, history.lag, stocks, curve, planned, managed, count, classes)
            year = history.last_year[stocks, None, None] + np.arange(count + 1)
            shown = planned.named[:, None, None] | (np.arange(count + 1) > 0)
            values = _yearly_values(paths, curve, year, shown, limits[ids, None, None])
            if fishing.levels is not None:
                values["f_applied"] = values["f"]
                values["f"] = values["f_target"] = fishing.levels[:, None]
            lost = (shown & ~np.isfinite(values["potential"] + values["catch"])).any((1, 2))
            if (lost := lost & ~np.isnan(harvest.trigger[ids])).any():
                has_curve = not np.isnan(curve(np.ones((len(ids), 1)))[lost][0, 0])
                warn_of_null(
                    pairing.name(ids, lost), life, history, stocks[lost][0], has_curve=has_curve
                )
            if (capped := values["capped"] & shown).any():
                warn_of_capped_f(pairing.name(ids, capped.any((1, 2))), year[capped][0])
            if rule is not None:
                _warn_of_runaway(pairing, ids, history, stocks, values["recruits"], rule)
            if classes:
                own = values.keys() & {"year", "capped", "f_target"}
                by_class = {name: values[name][..., None] for name in own}
                by_class |= class_values(outlook, stocks, paths, columns)
                results.add(ids[:, None, None, None], by_class, shown[..., None])
            else:
                results.add(ids[:, None, None], values, shown)
    return pairing.with_drift_year(results.frame()).rename(
        {"index": "fit_index"} if classes else {}
    )


def warn_of_horizon(horizon: int, history: History) -> None:
    """Warn of a horizon that looks like the calendar year in which to stop."""
    if horizon > history.last_year.max():
        warn_of_year_as_count("horizon", horizon, history.last_year, "that year less the last one")


def _parts(
    cases: FittedStocks, groups: Groups, future: Future | None, horizon: int, cells: int
) -> Iterator[tuple[Ints, Outlook]]:
    """The places of the cases that are run together, with their outlook."""
    scenarios: list[tuple[pl.Series | None, Ints]] = [(None, np.arange(len(cases.ids)))]
    if future is not None and future.has_scenarios:
        own = Groups(groups.labels[cases.ids], ["scenario"])
        scenarios = [(own.labels["scenario"][[each]], own.rows(each)) for each in range(own.count)]
    for scenario, places in scenarios:
        changes = None if future is None else future.changes(cases.history, horizon, scenario)
        outlook = Outlook(cases.life, cases.history, changes)
        yield from ((places[part], outlook) for part in slices(len(places), cells, _CELLS))


def _curve(cases: FittedStocks, part: Ints, rule: str | None, years: int) -> RecruitFunction:
    if cases.recruitment is not None:
        return cases.recruitment.take(part).function()
    history, stocks = cases.history, cases.stock[part]
    estimated = estimated_year_classes(history.cube, history.lag)
    s, r = history.potential[stocks], np.where(estimated, history.recruits, np.nan)[stocks]
    if rule == "recent_rate":
        return ratios.recent_rate(s, r, years)
    curve, floored = ratios.regressed_rate(s, r)
    if floored.any():
        name = cases.history.cube.classes.groups.name(
            cases.history.cube.ids[cases.stock[part][floored][0]]
        )
        warn(
            "regressed rate",
            f"the regressed rate of {name} falls to 0 within the observed potentials, so a line "
            "fits badly; it is held at the lowest observed rate, but prefer a fitted curve",
        )
    return curve


def _warn_of_runaway(
    pairing: Pairing, ids: Ints, history: History, stocks: Ints, recruits: Floats, rule: str
) -> None:
    """A rate has no ceiling, so a growing stock can leave all that was ever observed behind."""
    times = recruits.max(axis=(1, 2)) / np.fmax.reduce(history.recruits, axis=1)[stocks]
    if (far := times > EXTRAPOLATION_WARNED).any():
        warn(
            "runaway",
            f"under {rule}, the recruits of {pairing.name(ids, far)} reach {times[far][0]:.3g} "
            "times the largest year class on record, as nothing in that rule holds a large stock "
            "back; use a shorter horizon, or a fitted curve",
        )


def _run(
    outlook: Outlook,
    lag: int,
    stocks: Ints,
    curve: RecruitFunction,
    planned: Planned,
    harvest: HarvestRule | None,
    horizon: int,
    classes: bool,
) -> dict[str, Floats]:
    """The engine's paths without noise, from the table's last year to the horizon."""
    population, start = outlook.population(stocks, lag), outlook.start(stocks)
    shape = planned.plan.targets["f"].shape[1], planned.years + 1, len(stocks)
    paths: dict[str, Floats] = {
        name: np.empty(shape) for name in ("potential", "recruits", "catch", "f", "capped")
    }
    if classes:
        paths |= {name: np.empty((len(start.numbers), *shape)) for name in ("numbers", "fishing")}

    def run(rule: engine.Rule) -> None:
        if harvest is not None:
            rule = Trigger(rule=rule, trigger=harvest.trigger, cutoff=harvest.cutoff, first_year=1)
        engine.run(
            population=population, curve=curve, rule=rule, start=start, years=shape[1], paths=paths
        )

    planned.plan.follow(run, paths, population.fished_before_spawning)
    return {name: path[..., : horizon + 1, :] for name, path in paths.items()}


def _yearly_columns(limited: bool) -> dict[str, type]:
    columns: dict[str, type] = {"f": float, "year": int}
    columns |= dict.fromkeys(("potential", "recruits", "year_class", "catch"), float)
    if limited:
        columns |= {"limit": float, "relative_potential": float, "year_regained": int}
    return columns


def _yearly_values(
    paths: Mapping[str, Floats], curve: RecruitFunction, year: Ints, shown: Bools, limit: Floats
) -> dict[str, Any]:
    """The result's columns by (case, level, year)."""
    values: dict[str, Any] = {k: v.transpose(2, 0, 1) for k, v in paths.items() if v.ndim == 3}
    potential = values["potential"]
    safe = shown & (potential >= limit * (1 - MET_WITHIN))
    first = year[..., :1] + safe.argmax(axis=2, keepdims=True)
    return values | {
        "year": year,
        "year_class": curve(potential.reshape(len(potential), -1)).reshape(potential.shape),
        "limit": limit,
        "relative_potential": potential / limit,
        "year_regained": np.where(safe.any(axis=2, keepdims=True), first, np.nan),
        "capped": values["capped"] == 1,
    }
