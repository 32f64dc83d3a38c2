"""Stochastic short projections from the last year's numbers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from rpframe.numerics import outcomes
from rpframe.numerics.arrays import Floats, Ints, slices
from rpframe.numerics.engine import Start
from rpframe.numerics.rules import Plan
from rpframe.numerics.simulation import QUANTITIES, Simulation
from rpframe.potential.averaging import Years
from rpframe.projection.ensemble import Ensemble, Ensembles, SharedArguments
from rpframe.projection.nulls import doubt_null
from rpframe.projection.plans import Fishing, doubt_capped
from rpframe.projection.project import doubt_horizon, refuse_rows
from rpframe.reference.fishery import Fbar
from rpframe.reference.thresholds import Threshold, threshold
from rpframe.tables.arguments import By, Numbers, amounts, quantile_labels
from rpframe.tables.errors import DataError
from rpframe.tables.groups import Groups
from rpframe.tables.parallel import in_parallel
from rpframe.tables.results import Results
from rpframe.tables.verb import Frame, verb

# Years times draws of the levels of F that are run together.
_PATH_CELLS = 2**22


@verb
def forecast(
    table: pl.DataFrame,
    /,
    draws: Frame,
    horizon: int,
    f: Numbers | Frame,
    years: Years = 3,
    fbar: Fbar = None,
    *,
    f_cv: float = 0.0,
    f_phi: float = 0.0,
    limit: Threshold = None,
    trigger: Threshold = None,
    potential_cv: float = 0.0,
    trim: float | None = 3,
    future: Frame | None = None,
    seed: int | None = None,
    quantiles: Numbers = (0.05, 0.5, 0.95),
    selection_years: Years | None = None,
    resample: bool = True,
    runs: int = 1000,
    index: str | None = None,
    lag: int | None = None,
    pool: bool = False,
    n_jobs: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Project stochastically: `project`'s start, `f` and `future`, with `simulate`'s model.

    Autocorrelated recruitment goes on from the last observed residual, and a drifting fit's
    productivity goes on drifting. A plan's catch or potential is aimed at in every run, before
    `trigger` and `f_cv` act.

    The starting numbers are taken as known, so the first years' spread leaves out the error of
    the assessment. Draws without a finite equilibrium are kept, as a few years cannot overflow.

    Parameters
    ----------
    pool
        Pool the iterations (`iter`) into one forecast. A fit with no `draw` shares its `runs`
        among them.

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
    arguments, fishing = SharedArguments.among(locals()), Fishing(f, by)
    ensembles = Ensembles(table, draws, "forecast", arguments, ["year", "n"], fishing.scenarios)
    groups = ensembles.groups
    levels = quantile_labels([0.5, *amounts("quantiles", quantiles)])
    limits = threshold(groups, limit, "limit")
    pools = Groups(groups.labels, [key for key in groups.keys if key != "iter" or not pool])
    numbers = dict.fromkeys((*outcomes.columns(levels), "risk", "p_regained", "limit"), float)
    last = {"p_capped": float} if fishing.levels is None else {}
    refuse_rows(pools.count * fishing.count * horizon)
    results = Results(pools, {"f": float, "year": int, **numbers, "n_draws": int, **last})
    together: dict[tuple[int, int], list[_Run]] = {}
    for run in _runs(ensembles, fishing, trigger, limits):
        together.setdefault((int(pools.ids[run.ensemble.group]), run.levels.start), []).append(run)
    tasks = [
        (
            [(*run.inputs, limits[run.ensemble.group]) for run in pooled if run.inputs],
            pooled[0].first,
            levels,
        )
        for pooled in together.values()
    ]
    found = in_parallel(_summarised, tasks, n_jobs)
    for ((group, _), pooled), values in zip(together.items(), found, strict=True):
        if len({(run.year[0], run.first) for run in pooled}) > 1:
            raise DataError(f"the iterations of {pools.name(group)} end in different years")
        for run in pooled:
            if not run.inputs or run is pooled[0]:
                run.doubt(
                    groups,
                    values.get("potential_mean"),
                    values.get("catch_mean"),
                    values.get("p_capped"),
                )
        own = limits[[run.ensemble.group for run in pooled]]
        values |= {"year": pooled[0].year, "limit": np.median(own)}
        values["n_draws"] = sum(run.ensemble.draws for run in pooled if run.inputs)
        if fishing.levels is not None:
            values["f"] = fishing.levels[pooled[0].levels, None]
        results.add(group, values)
    return results.frame()


def _summarised(
    runs: Sequence[tuple[Simulation, Plan, Start, float]],
    first: int,
    quantiles: Mapping[str, float],
) -> dict[str, Any]:
    """The yearly outcomes of some simulations taken together, each with its limit."""
    if not runs:
        return {}
    each = [simulation.under_plan(plan, start) for simulation, plan, start, _ in runs]
    paths = {
        name: np.concatenate([own[name][:, first:] for own in each], axis=2) for name in each[0]
    }
    limits = np.repeat([run[3] for run in runs], [own["f"].shape[2] for own in each])
    with np.errstate(all="ignore"):
        return outcomes.yearly(paths, limits, quantiles)


@verb
def forecast_paths(
    table: pl.DataFrame,
    /,
    draws: Frame,
    horizon: int,
    f: Numbers | Frame,
    years: Years = 3,
    fbar: Fbar = None,
    *,
    f_cv: float = 0.0,
    f_phi: float = 0.0,
    trigger: Threshold = None,
    potential_cv: float = 0.0,
    trim: float | None = 3,
    future: Frame | None = None,
    seed: int | None = None,
    selection_years: Years | None = None,
    resample: bool = True,
    runs: int = 1000,
    index: str | None = None,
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
    arguments, fishing = SharedArguments.among(locals()), Fishing(f, by)
    ensembles = Ensembles(
        table, draws, "forecast_paths", arguments, ["year", "n"], fishing.scenarios
    )
    groups = ensembles.groups
    refuse_rows(
        ensembles.paths * fishing.count * horizon, "rows of paths", "use forecast, or fewer"
    )
    columns = {"f": float, "draw": int, "year": int, **dict.fromkeys(QUANTITIES, float)}
    results = Results(groups, columns | ({"capped": bool} if fishing.levels is None else {}))
    for run in _runs(ensembles, fishing, trigger, np.full(groups.count, np.nan)):
        values: dict[str, Any] = {"year": run.year}
        if run.inputs:
            simulation, plan, start = run.inputs
            places = simulation.variation.places
            paths = simulation.under_plan(plan, start)
            values |= {
                k: v[:, run.first :, np.argsort(places)].swapaxes(1, 2) for k, v in paths.items()
            }
            values["draw"] = np.sort(places)[:, None] + 1
        run.doubt(groups, values.get("potential"), values.get("catch"), values.get("capped"))
        if fishing.levels is not None:
            values["f"] = fishing.levels[run.levels, None, None]
        results.add(run.ensemble.group, values)
    return results.frame()


@dataclass(frozen=True, kw_only=True)
class _Run:
    """An ensemble at some of the levels of F."""

    ensemble: Ensemble
    levels: slice
    # The years that are shown. The first is the table's last (0) or the one after it (1).
    year: Ints
    first: int
    # None if it cannot be run.
    inputs: tuple[Simulation, Plan, Start] | None

    def doubt(self, groups: Groups, potential: Any, catch: Any, capped: Any) -> None:
        """Warn of (..., year) results that are null, or short of their target."""
        ensemble, name = self.ensemble, groups.name(self.ensemble.group)
        if ensemble.simulation is None or (
            self.inputs and not np.isfinite(potential + catch).all()
        ):
            has_curve = ensemble.simulation is not None or not ensemble.excluded
            doubt_null(name, ensemble.life, ensemble.history, 0, has_curve=has_curve)
        elif self.inputs and (often := capped.reshape(-1, len(self.year)).mean(axis=0) > 0.5).any():
            doubt_capped(name, self.year[often][0])


def _runs(
    ensembles: Ensembles, fishing: Fishing, trigger: Threshold, limits: Floats
) -> Iterator[_Run]:
    groups, horizon = ensembles.groups, int(ensembles.arguments.horizon)
    fishing.check(groups)
    triggers, only = ensembles.triggers(trigger), np.zeros(1, int)
    most_draws = ensembles.paths if ensembles.arguments.pool else ensembles.most_draws
    for ensemble in ensembles.each(from_now=True, fished=fishing.fished):
        history, simulation, group = ensemble.history, ensemble.simulation, ensemble.group
        history.refuse_short()
        doubt_horizon(horizon, history)
        ensembles.doubt_units(ensemble, limit=limits, trigger=triggers)
        plan, named = fishing.plan(groups, only + group, only, ensemble.life, history, horizon)
        first = int(not named[0])
        for part in slices(fishing.count, horizon * most_draws, _PATH_CELLS):
            inputs = None
            if simulation is not None and not np.isnan(triggers[group]):
                own = Plan(targets={kind: values[:, part] for kind, values in plan.targets.items()})
                inputs = (
                    replace(simulation, trigger=triggers[group]),
                    own,
                    ensemble.outlook.start(only),
                )
            year = history.last_year[0] + np.arange(first, horizon + 1)
            yield _Run(ensemble=ensemble, levels=part, year=year, first=first, inputs=inputs)
