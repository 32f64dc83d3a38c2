"""Stochastic short projections from the last year's numbers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from rpframe.numerics import outcomes, simulation
from rpframe.numerics.arrays import Floats
from rpframe.numerics.simulation import Setup
from rpframe.potential.averaging import Years
from rpframe.projection.samples import Sample, Samples, Settings
from rpframe.projection.stochastic import level_chunks, triggers_of
from rpframe.reference.fishery import Fbar
from rpframe.reference.thresholds import Threshold, threshold
from rpframe.tables.arguments import By, Numbers, amounts, quantile_labels
from rpframe.tables.errors import warn
from rpframe.tables.parallel import in_parallel
from rpframe.tables.results import Results
from rpframe.tables.verb import Frame, verb

_MOST_ROWS = 20_000_000


@verb
def forecast(
    table: pl.DataFrame,
    /,
    draws: Frame,
    horizon: int,
    f: Numbers,
    years: Years = 3,
    fbar: Fbar = None,
    *,
    f_cv: float = 0.0,
    f_phi: float = 0.0,
    limit: Threshold = None,
    trigger: Threshold = None,
    seed: int | None = None,
    quantiles: Numbers = (0.05, 0.5, 0.95),
    selection_years: Years | None = None,
    resample: bool = True,
    runs: int = 1000,
    index: str | None = None,
    lag: int | None = None,
    n_jobs: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Project stochastically: `project`'s start, with `simulate`'s model and arguments.

    The starting numbers are taken as known, so the first years' spread leaves out the error of
    the assessment. Draws without a finite equilibrium are kept, as a few years cannot overflow.

    Returns
    -------
    A row per group, `f` and `year`: the mean and quantiles of potential, recruits and catch;
    the `risk` of being below `limit` in that year; and `p_regained`, the chance of having been
    at or above it in some projected year up to then.

    Examples
    --------
    >>> plaice = rp.datasets.plaice()
    >>> fits = plaice.rp.fit_sr("beverton_holt")
    >>> fan = plaice.rp.forecast(fits, 30, 0, limit=2e5, seed=1)
    >>> fan["p_regained"][0], fan["p_regained"][-1]
    (0.0, 1.0)
    """
    settings = Settings(
        years=years,
        fbar=fbar,
        f_cv=f_cv,
        f_phi=f_phi,
        seed=seed,
        horizon=horizon,
        keep=horizon,
        runs=runs,
        selection_years=selection_years,
        resample=resample,
        index=index,
        lag=lag,
        by=by,
    )
    samples = Samples(table, draws, "forecast", settings, ["year", "n"])
    levels = quantile_labels([0.5, *amounts("quantiles", quantiles)])
    limits = threshold(samples.groups, limit, "limit")
    numbers = dict.fromkeys((*outcomes.columns(levels), "risk", "p_regained", "limit"), float)
    results = Results(samples.groups, {"f": float, "year": int, **numbers, "n_draws": int})
    runnable = list(_runs(samples, amounts("f", f), trigger, results))
    tasks = [(setup, at["f"][:, 0], limits[each.group], levels) for each, setup, at in runnable]
    for (each, _, at), found in zip(
        runnable, in_parallel(outcomes.yearly, tasks, n_jobs), strict=True
    ):
        each.check_limit(limits[each.group])
        about = {"limit": limits[each.group], "n_draws": len(each.cases)}
        results.add(each.group, at | found | about)
    return results.frame()


@verb
def forecast_paths(
    table: pl.DataFrame,
    /,
    draws: Frame,
    horizon: int,
    f: Numbers,
    years: Years = 3,
    fbar: Fbar = None,
    *,
    f_cv: float = 0.0,
    f_phi: float = 0.0,
    trigger: Threshold = None,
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
    `recruits` and `catch`.
    """
    settings = Settings(
        years=years,
        fbar=fbar,
        f_cv=f_cv,
        f_phi=f_phi,
        seed=seed,
        horizon=horizon,
        keep=horizon,
        runs=runs,
        selection_years=selection_years,
        resample=resample,
        index=index,
        lag=lag,
        by=by,
    )
    samples = Samples(table, draws, "forecast_paths", settings, ["year", "n"])
    levels = amounts("f", f)
    paths = samples.groups.height * (runs if samples.numbers is None else 1)
    if (rows := paths * len(levels) * horizon) > _MOST_ROWS:
        raise ValueError(
            f"{rows:,} rows of paths are more than {_MOST_ROWS:,}: use forecast, or fewer"
        )
    quantities = dict.fromkeys(outcomes.QUANTITIES, float)
    results = Results(samples.groups, {"f": float, "draw": int, "year": int, **quantities})
    for each, setup, at in _runs(samples, levels, trigger, results):
        order = np.argsort(setup.places)
        found = simulation.simulate(setup, at["f"][:, 0])[..., order].swapaxes(2, 3)
        values = {
            "f": at["f"][..., None],
            "draw": setup.places[order, None] + 1,
            "year": at["year"],
        }
        results.add(each.group, values | dict(zip(quantities, found, strict=True)))
    return results.frame()


def _runs(
    samples: Samples, f: Floats, trigger: Threshold, results: Results
) -> Iterator[tuple[Sample, Setup, dict[str, Any]]]:
    """Each run with its F and years. A sample that cannot be run gets null rows at once."""
    triggers, horizon = triggers_of(samples, trigger), samples.settings.horizon
    for sample in samples.each(bounded=False):
        history, setup = sample.batch.history, sample.setup
        history.refuse_short()
        years = history.last_year[sample.stock] + 1 + np.arange(horizon)
        if setup is None or np.isnan(triggers[sample.group]):
            results.add(sample.group, {"f": f[:, None], "year": years, "n_draws": 0})
            continue
        stocks, curve = np.full(len(sample.cases), sample.stock), setup.recruitment.function()
        for part in level_chunks(sample, len(f), horizon):
            start = history.start(stocks, curve, f[part, None])
            if any(np.isnan(known).any() for known in (start.numbers, *start.potentials)):
                name = samples.groups.name(sample.group)
                warn("no start", f"the forecast of {name} is null, as its last years lack values")
            run = setup._replace(start=start, trigger=triggers[sample.group])
            yield sample, run, {"f": f[part, None], "year": years}
