"""Stochastic short projections from the last year's numbers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Bools, Floats, Ints, slices
from rpframe.numerics.rules import Plan
from rpframe.numerics.simulation import outcomes
from rpframe.numerics.simulation.engine import Start
from rpframe.numerics.simulation.runs import QUANTITIES, Simulation
from rpframe.potential.averaging import Years
from rpframe.projection.ensemble import Ensemble, Ensembles, SharedArguments
from rpframe.projection.harvest_rule import HarvestRule
from rpframe.projection.nulls import warn_of_null
from rpframe.projection.plans import Fishing, warn_of_capped_f
from rpframe.projection.project import warn_of_horizon
from rpframe.reference.thresholds import Threshold, threshold
from rpframe.stock.fishery import Fbar
from rpframe.stock.pairing import Fits
from rpframe.tables.arguments import By, Names, Numbers, amounts, quantile_labels
from rpframe.tables.errors import DataError
from rpframe.tables.groups import Groups
from rpframe.tables.parallel import in_parallel
from rpframe.tables.results import Results, refuse_rows
from rpframe.tables.verb import KNOWN, Frame, verb

# Years times draws of the levels of F that are run together.
_PATH_CELLS = 2**22
_MOST_PATH_ROWS = 20_000_000


_Inputs: TypeAlias = tuple[Simulation, Plan, Start]


class _Check(NamedTuple):
    """Whether a run's paths are all known, and the years in which most miss their target."""

    known: bool
    capped: Bools

    @classmethod
    def of(cls, paths: Mapping[str, Floats]) -> Self:
        known = bool(np.isfinite(paths["potential"] + paths["catch"]).all())
        return cls(known, paths["capped"].mean(axis=(0, 2)) > 0.5)


@verb(reads=KNOWN)
def forecast(
    table: pl.DataFrame,
    /,
    draws: Fits,
    horizon: int,
    f: Numbers | Frame,
    years: Years = 3,
    fbar: Fbar = None,
    *,
    f_cv: float = 0.0,
    f_phi: float = 0.0,
    limit: Threshold = None,
    trigger: Threshold = None,
    cutoff: Threshold = None,
    past_error: bool = True,
    potential_cv: float = 0.0,
    trim: float | None = 3,
    future: Frame | None = None,
    seed: int | None = None,
    quantiles: Numbers = (0.05, 0.5, 0.95),
    selection_years: Years | None = None,
    resample: bool = True,
    runs: int = 1000,
    index: Names | None = None,
    lag: int | None = None,
    pool: bool = False,
    n_jobs: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Project stochastically: `project`'s start, `f` and `future`, with `simulate`'s model.

    Autocorrelated recruitment goes on from the last observed residual, and a drifting fit's
    productivity goes on drifting. A plan's catch or potential is aimed at in every run, before
    `trigger` and `f_cv` act.

    The starting numbers are taken as known, unless the table has iterations of them, as from
    `read_stock(path, draws=1000)`. Draws without a finite equilibrium are kept, as a few years
    cannot overflow.

    Parameters
    ----------
    past_error
        Add the error that projections of this stock have had, as `hindcast` measures it. Each
        run's potential and catch are multiplied by a lognormal factor with that spread. A planned
        catch is still taken exactly. A planned potential is aimed at without knowing the factor,
        so about half the runs end below it.
    pool
        Pool the iterations (`iter`) into one forecast. A fit with no `draw` shares its `runs`
        among them. Draws without `iter` each meet every iteration: to pair them one to one, pass
        `draws.with_columns(iter="draw")`.

    Returns
    -------
    A row per group, `f` and `year`: the mean and quantiles of potential, recruits and catch;
    the `risk` of being below `limit` in that year; and `p_regained`, the chance of having been
    at or above it in some projected year up to then. Under a plan, `f` is the median F that was
    applied, and `p_capped` the chance that the target could not be met.

    Examples
    --------
    >>> plaice = rp.datasets.plaice()
    >>> fits = plaice.rp.fit_sr("beverton_holt")
    >>> fan = plaice.rp.forecast(fits, 30, 0, limit=2e5, seed=1)
    >>> fan["p_regained"][0], fan["p_regained"][-1]
    (0.0, 1.0)
    """
    arguments = SharedArguments(
        years=years,
        fbar=fbar,
        f_cv=f_cv,
        f_phi=f_phi,
        seed=seed,
        horizon=horizon,
        runs=runs,
        selection_years=selection_years,
        resample=resample,
        lag=lag,
        by=by,
        index=index,
        potential_cv=potential_cv,
        trim=trim,
        future=future,
        past_error=past_error,
        pool=pool,
    )
    fishing = Fishing(f, by)
    ensembles = Ensembles(table, draws, "forecast", arguments, ["year", "n"], fishing.keys)
    groups = ensembles.groups
    levels = quantile_labels([0.5, *amounts("quantiles", quantiles)])
    limits = threshold(groups, limit, "limit")
    pools = ensembles.pools
    numbers = dict.fromkeys((*outcomes.columns(levels), "risk", "p_regained", "limit"), float)
    last = {"p_capped": float} if fishing.levels is None else {}
    refuse_rows(pools.count * fishing.count * horizon)
    results = Results(pools, {"f": float, "year": int, **numbers, "n_draws": int, **last})
    together: dict[tuple[int, int], list[_Run]] = {}
    for run in _runs(ensembles, fishing, ensembles.rule(trigger, cutoff), limits):
        together.setdefault((int(pools.ids[run.ensemble.group]), run.levels.start), []).append(run)
    tasks = [
        (
            [(run.inputs, limits[run.ensemble.groups[run.ensemble.stock]]) for run in pooled],
            pooled[0].shown,
            levels,
        )
        for pooled in together.values()
    ]
    for (group, _), pooled in together.items():
        if len({(run.year[0], run.shown.start) for run in pooled}) > 1:
            raise DataError(f"the iterations of {pools.name(group)} end in different years")
    found = in_parallel(_summarised, tasks, n_jobs)
    for ((group, _), pooled), (values, checks) in zip(together.items(), found, strict=True):
        for run, check in zip(pooled, checks, strict=True):
            run.warn_of_nulls(groups, check)
        own = limits[np.concatenate([run.ensemble.groups for run in pooled])]
        values |= {"year": pooled[0].year, "limit": np.median(own)}
        values["n_draws"] = sum(run.ensemble.draws for run in pooled if run.inputs)
        if fishing.levels is not None:
            values["f"] = fishing.levels[pooled[0].levels, None]
        results.add(group, values)
    return ensembles.pairing.with_drift_year(results.frame())


def _summarised(
    runs: Sequence[tuple[_Inputs | None, Floats]], shown: slice, quantiles: Mapping[str, float]
) -> tuple[dict[str, Any], list[_Check | None]]:
    """The yearly outcomes of some simulations taken together, each with its draws' limits."""
    each = [_paths(inputs, shown) if inputs else {} for inputs, _ in runs]
    checks = [_Check.of(paths) if paths else None for paths in each]
    ran = [(paths, limit) for paths, (_, limit) in zip(each, runs, strict=True) if paths]
    if not ran:
        return {}, checks
    joined = {name: np.concatenate([paths[name] for paths, _ in ran], axis=2) for name in ran[0][0]}
    limits = np.concatenate([limit for _, limit in ran])
    with np.errstate(all="ignore"):
        return outcomes.yearly(joined, limits, quantiles), checks


def _paths(inputs: _Inputs, shown: slice) -> dict[str, Floats]:
    """The (level, year, draw) paths of the years that are shown."""
    simulation, plan, start = inputs
    return {name: path[:, shown] for name, path in simulation.under_plan(plan, start).items()}


@verb(reads=KNOWN)
def forecast_paths(
    table: pl.DataFrame,
    /,
    draws: Fits,
    horizon: int,
    f: Numbers | Frame,
    years: Years = 3,
    fbar: Fbar = None,
    *,
    f_cv: float = 0.0,
    f_phi: float = 0.0,
    trigger: Threshold = None,
    cutoff: Threshold = None,
    past_error: bool = True,
    potential_cv: float = 0.0,
    trim: float | None = 3,
    future: Frame | None = None,
    seed: int | None = None,
    selection_years: Years | None = None,
    resample: bool = True,
    runs: int = 1000,
    index: Names | None = None,
    lag: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Give the single paths that `forecast` summarises for the same arguments and seed.

    Returns
    -------
    A row per group, `f`, `draw` (numbered from 1 in the draws' order) and `year`: `potential`,
    `recruits` and `catch`. Under a plan, `f` is the F that was applied, and `capped` is added.

    Examples
    --------
    >>> plaice = rp.datasets.plaice()
    >>> plaice.rp.forecast_paths(plaice.rp.fit_sr("beverton_holt"), 3, 0.2, runs=10, seed=1).height
    30
    """
    arguments = SharedArguments(
        years=years,
        fbar=fbar,
        f_cv=f_cv,
        f_phi=f_phi,
        seed=seed,
        horizon=horizon,
        runs=runs,
        selection_years=selection_years,
        resample=resample,
        lag=lag,
        by=by,
        index=index,
        potential_cv=potential_cv,
        trim=trim,
        future=future,
        past_error=past_error,
    )
    fishing = Fishing(f, by)
    ensembles = Ensembles(table, draws, "forecast_paths", arguments, ["year", "n"], fishing.keys)
    groups = ensembles.groups
    refuse_rows(
        ensembles.paths * fishing.count * horizon,
        _MOST_PATH_ROWS,
        "rows of paths",
        "use forecast, or fewer",
    )
    columns = {"f": float, "draw": int, "year": int, **dict.fromkeys(QUANTITIES, float)}
    results = Results(groups, columns | ({"capped": bool} if fishing.levels is None else {}))
    for run in _runs(
        ensembles, fishing, ensembles.rule(trigger, cutoff), np.full(groups.count, np.nan)
    ):
        values: dict[str, Any] = {"year": run.year}
        paths = _paths(run.inputs, run.shown) if run.inputs else {}
        run.warn_of_nulls(groups, _Check.of(paths) if paths else None)
        if run.inputs:
            places = run.inputs[0].variation.places
            values |= {name: v[..., np.argsort(places)].swapaxes(1, 2) for name, v in paths.items()}
            values["draw"] = np.sort(places)[:, None] + 1
        if fishing.levels is not None:
            values["f"] = fishing.levels[run.levels, None, None]
        results.add(run.ensemble.group, values)
    return ensembles.pairing.with_drift_year(results.frame())


@dataclass(frozen=True, kw_only=True)
class _Run:
    """An ensemble at some of the levels of F."""

    ensemble: Ensemble
    levels: slice
    # The years that are shown, and their places from the table's last.
    year: Ints
    shown: slice
    # None if it cannot be run.
    inputs: _Inputs | None

    def warn_of_nulls(self, groups: Groups, check: _Check | None) -> None:
        """Warn of results that are null, or short of their target."""
        ensemble, name = self.ensemble, groups.name(self.ensemble.group)
        if ensemble.simulation is None or (check and not check.known):
            has_curve = ensemble.simulation is not None or not ensemble.excluded
            warn_of_null(name, ensemble.life, ensemble.history, 0, has_curve=has_curve)
        elif check and check.capped.any():
            warn_of_capped_f(name, self.year[check.capped][0])


def _runs(
    ensembles: Ensembles, fishing: Fishing, rule: HarvestRule, limits: Floats
) -> Iterator[_Run]:
    groups, horizon = ensembles.groups, int(ensembles.arguments.horizon)
    fishing.check(groups)
    triggers = rule.trigger
    for ensemble in ensembles.each(from_now=True, fished=fishing.fished, apart=np.isnan(triggers)):
        history, stocks = ensemble.history, np.arange(len(ensemble.groups))
        simulation = ensemble.under(rule)
        history.refuse_short()
        warn_of_horizon(horizon, history)
        ensembles.warn_of_units(ensemble, limit=limits, trigger=triggers)
        plan, named, years = fishing.plan(
            groups, ensemble.groups, stocks, ensemble.life, history, horizon
        )
        if named.any() != named.all():
            raise DataError("the plan names the last year for only some of the iterations")
        shown = slice(int(not named[0]), horizon + 1)
        year = history.last_year[0] + np.arange(horizon + 1)[shown]
        if simulation is not None:
            simulation = replace(simulation, variation=replace(simulation.variation, years=years))
        for part in slices(fishing.count, years * ensembles.most_draws, _PATH_CELLS):
            inputs = None
            if simulation is not None:
                own = Plan(targets={kind: values[:, part] for kind, values in plan.targets.items()})
                cases = ensemble.cases
                inputs = simulation, own.of_cases(cases), ensemble.outlook.start(cases)
            yield _Run(ensemble=ensemble, levels=part, year=year, shown=shown, inputs=inputs)
