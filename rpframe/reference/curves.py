"""Per-recruit and equilibrium quantities against F."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Bools, Floats, Ints, slices, total
from rpframe.numerics.population import demography, growth
from rpframe.numerics.population.equilibrium import Equilibria
from rpframe.numerics.population.per_recruit import PerRecruit
from rpframe.numerics.recruitment.relationships import Recruitment
from rpframe.numerics.simulation.long_run import long_run
from rpframe.potential.averaging import Years
from rpframe.stock.fishery import Fbar, class_values
from rpframe.stock.mean_life import MeanLife
from rpframe.stock.outlook import Outlook
from rpframe.stock.pairing import Fits, FittedStocks, Pairing
from rpframe.tables.arguments import By, Names, Numbers, amounts
from rpframe.tables.errors import warn
from rpframe.tables.execution import progress, side_by_side
from rpframe.tables.results import STATUSES, Results, refuse_rows
from rpframe.tables.verb import KNOWN, eager, verb

T = TypeVar("T")


def _levels(f: Numbers | None) -> Floats:
    return np.arange(201) / 100 if f is None else amounts("f", f)


@verb(reads=KNOWN)
def per_recruit(
    table: pl.DataFrame,
    /,
    f: Numbers | None = None,
    index: Names = "ssb",
    years: Years = 3,
    fbar: Fbar = None,
    *,
    by: By = None,
) -> pl.DataFrame:
    """Follow one recruit through its life at each F.

    Each column is averaged over the chosen years. The selection pattern is the mean of
    f/fbar over those that had fishing. A table of lengths also needs `growth_l_inf` and
    `growth_k`, and may have `growth_t0`, `growth_cv`, `recruit_age`, `max_age` and
    `steps_per_year`.

    Parameters
    ----------
    f
        Fishing mortalities; by default 0 to 2 in steps of 0.01.
    index
        One index or several.
    years
        The last so many complete years, `(first, last)` or `"all"`. `"table"` is the assessment's
        benchmark years, with their selection and their definition of yield; or else the last 3.
    fbar
        The first and last age over which F is a mean, as numbers or column names; `"table"`
        for the assessment's own F, which may also be a weighted mean or an exploitation rate.
        None means fully recruited F, the largest over ages. Both sexes count alike.
    by
        Extra key columns.

    Returns
    -------
    A row per stock, `index` and `f`: potential (`spr`), yield (`ypr`) and biomass at
    spawning time (`bpr`), per recruit at the youngest age.

    Examples
    --------
    >>> life = pl.DataFrame({"age": [1], "weight": 1, "maturity": 1, "m": 0.2, "f": 1})
    >>> life.with_columns(plus_group=True).rp.per_recruit(0.2)["ypr"].round(6).item()
    0.5
    """
    levels = _levels(f)
    pairing = Pairing(table, None, "per_recruit", index=index, by=by)
    refuse_rows(pairing.groups.count * len(levels))
    results = Results(pairing.groups, dict.fromkeys(("f", "spr", "ypr", "bpr"), float))
    for cases in pairing.with_lives(years, fbar, fished=bool(levels.any()), converts=True):
        cases.life.warn_of_nulls(fished=bool(levels.any()))
        grid = np.tile(levels, (len(cases.ids), 1))
        applied = cases.life.applied(grid, cases.stock)
        spr, ypr, bpr = cases.life.schedule.per_recruit(applied, cases.stock)
        results.add(cases.ids[:, None], {"f": grid, "spr": spr, "ypr": ypr, "bpr": bpr})
    return results.frame()


@verb(reads=KNOWN)
def contributions(
    table: pl.DataFrame,
    /,
    f: Numbers = 0.0,
    index: Names = "ssb",
    years: Years = 3,
    fbar: Fbar = None,
    *,
    by: By = None,
) -> pl.DataFrame:
    """Give each class's share of the potential per recruit at each F (Cerviño et al.).

    The arguments are those of `per_recruit`.

    Returns
    -------
    A row per stock, `index`, `f` and class: its `share`, and the mean over classes weighted
    by it, as `mean_age` and `mean_length` for whichever of those the table has. The sexes of a
    class are added together.

    Examples
    --------
    >>> round(rp.datasets.hake().rp.contributions(0.5)["share"].sum(), 6)
    1.0
    """
    levels = amounts("f", f)
    pairing = Pairing(table, None, "contributions", index=index, by=by)
    sizes: list[str] = [name for name in ("age", "length") if name in table.columns]
    columns: dict[str, type] = {
        "f": float,
        **{name: int if name == "age" else float for name in sizes},
    }
    columns |= {"share": float, **{f"mean_{name}": float for name in sizes}}
    refuse_rows(pairing.groups.count * len(levels) * int(pairing.classes.places.max(initial=1)))
    results = Results(pairing.groups, columns)
    for cases in pairing.with_lives(years, fbar, fished=bool(levels.any()), converts=True):
        life, stock = cases.life, cases.stock
        life.warn_of_nulls(fished=bool(levels.any()))
        schedule, classes = life.schedule, class_values(life.cube)[stock, : life.ages]
        spawning = schedule.spawners(life.applied(np.tile(levels, (len(stock), 1)), stock), stock)
        parts = demography.product(spawning, schedule.output[stock, None])
        at = {sizes[0]: classes[:, None]}
        if (lengths := life.spawning_lengths) is not None:
            shares = np.array([[growth.by_class(classes[0], lengths, each) for each in parts[0]]])
        else:
            shares = parts.sum(axis=2)
            if "length" in sizes:
                by_sex = life.cube.by_sex(life.means["length"])[stock, None]
                weights = np.nan_to_num(parts / shares[:, :, None], nan=1 / life.cube.sexes)
                at["length"] = demography.gated(by_sex, weights).sum(axis=2)
        shares = shares / total(shares)[..., None]
        means = {f"mean_{k}": total(demography.gated(v, shares))[..., None] for k, v in at.items()}
        results.add(
            cases.ids[:, None, None], {"f": levels[:, None], "share": shares, **at, **means}
        )
    return results.frame()


@verb(reads=KNOWN)
def equilibrium(
    table: pl.DataFrame,
    /,
    fits: Fits,
    f: Numbers | None = None,
    years: Years = 3,
    fbar: Fbar = None,
    *,
    index: str | None = None,
    lag: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Give the state at which each fit settles at each F.

    `f` is as in `per_recruit`, and the other arguments as in `reference_points`.

    Returns
    -------
    A row per fit and `f`: `potential`, `recruits`, `catch`, `biomass` and `status`. Beyond
    the crash they are 0; where nothing bounds the stock they are null. `not_reached` marks a
    smoother or depensatory curve whose 500-year run cycles or lingers short of that state.

    Examples
    --------
    >>> cod = rp.datasets.cod()
    >>> cod.rp.equilibrium(cod.rp.fit_sr(), [0, 5])["catch"].to_list()  # unfished, and crashed
    [0.0, 0.0]
    """
    levels = _levels(f)
    pairing = Pairing(
        table,
        fits if isinstance(fits, str) else eager(fits, "fits"),
        "equilibrium",
        index=index,
        lag=lag,
        by=by,
    )
    assert pairing.fits is not None
    refuse_rows(pairing.groups.count * len(levels))

    def read(life: MeanLife, states: Equilibria) -> tuple[Floats, Bools]:
        grid = life.applied(np.tile(levels, (len(states.every), 1)), states.stocks)
        return states.at(grid, states.every), states.misses(grid, states.every)

    quantities = ("potential", "recruits", "catch", "biomass")
    results = Results(pairing.groups, {**dict.fromkeys(("f", *quantities), float), "status": str})
    for cases in pairing.with_lives(years, fbar, fished=bool(levels.any()), converts=True):
        problems = cases.life.problems[cases.stock, None]
        curves = PerRecruit(cases.life.schedule)
        for places, (values, missed) in equilibria(cases, curves, partial(read, cases.life)):
            own = STATUSES[pairing.fits.status[cases.fit[places]], None]
            missing = np.where(np.isnan(values[0]), problems[places], "")
            reasons = [own != "ok", missing != "", np.isinf(values[0]), missed]
            status = np.select(reasons, [own, missing, "unbounded", "not_reached"], "ok")
            row = {"f": levels, "status": status}
            results.add(cases.ids[places, None], row | dict(zip(quantities, values, strict=False)))
    return pairing.with_drift_year(results.frame())


def equilibria(
    cases: FittedStocks, curves: PerRecruit, read: Callable[[Equilibria], T]
) -> Iterator[tuple[Ints, T]]:
    """What `read` finds in the equilibria of each chunk of cases, with its places among them."""
    recruitment, cells = cases.recruitment, curves.schedule.m[0].size
    assert recruitment is not None
    several = recruitment.several_states()
    simple = np.flatnonzero(~several)
    chunks = [(simple[part], False) for part in slices(len(simple), max(cells, 32), 2**17)]
    for kind in np.unique(recruitment.kind[several]):
        alike = np.flatnonzero(several & (recruitment.kind == kind))
        chunks += [(alike[part], True) for part in slices(len(alike), 10 * cells)]
    outlook = None
    if several.any() and cases.life.cube.classes.by_age and cases.history.observed:
        outlook = Outlook(cases.life, cases.history)

    def solved(chunk: tuple[Ints, bool]) -> tuple[Ints, T]:
        places, needs_runs = chunk
        stocks, own = cases.stock[places], recruitment.take(places)
        run = partial(_reached, cases, outlook, stocks, own) if needs_runs else None
        return places, read(Equilibria(curves, stocks, own, run))

    return side_by_side(solved, progress(chunks, len(chunks)), lambda chunk: len(chunk[0]) > 20)


def _reached(
    cases: FittedStocks,
    outlook: Outlook | None,
    stocks: Ints,
    recruitment: Recruitment,
    f: Floats,
    places: Ints,
    spr: Floats,
    near: Floats,
) -> Floats:
    """What some cases reach from their last year; where that is unknown, the highest state."""
    history, stocks, reached = cases.history, stocks[places], np.full((3, *f.shape), np.nan)
    if outlook is not None:
        population, start = outlook.population(stocks, history.lag), outlook.start(stocks)
        reached = long_run(population, start, recruitment.take(places), f, spr, near)
    elif history.observed:
        reached[1] = history.potential[stocks, -1:]
    if np.isnan(reached[1, :, 0][cases.life.problems[stocks] == ""]).any():
        warn(
            "no start",
            "a smoother or a depensatory curve may have several stable states; the last "
            "years' numbers are incomplete, so the highest state is reported",
        )
    reached[1, np.isnan(reached[1])] = np.inf
    return reached
