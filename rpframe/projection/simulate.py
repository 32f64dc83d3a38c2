"""The long-term outcome at each F."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.simulation import outcomes
from rpframe.potential.averaging import Years
from rpframe.projection.ensemble import Ensemble, Ensembles, SharedArguments
from rpframe.projection.harvest_rule import HarvestRule
from rpframe.projection.long_term import LongRun, f_levels, long_term
from rpframe.reference.thresholds import EXTRAPOLATION_UNUSABLE, Threshold, threshold
from rpframe.stock.fishery import Fbar
from rpframe.stock.pairing import Fits
from rpframe.tables.arguments import By, Names, Numbers, amounts, quantile_labels
from rpframe.tables.results import Results
from rpframe.tables.verb import KNOWN, verb


@verb(reads=KNOWN)
def simulate(
    table: pl.DataFrame,
    /,
    draws: Fits,
    f: Numbers | None = None,
    years: Years = 3,
    fbar: Fbar = None,
    f_cv: float = 0.0,
    f_phi: float = 0.0,
    limit: Threshold = None,
    trigger: Threshold = None,
    seed: int | None = None,
    *,
    cutoff: Threshold = None,
    potential_cv: float = 0.0,
    trim: float | None = 3,
    horizon: int = 200,
    keep: int = 50,
    quantiles: Numbers = (0.05, 0.5, 0.95),
    selection_years: Years | None = None,
    resample: bool = True,
    runs: int = 1000,
    index: Names | None = None,
    lag: int | None = None,
    n_jobs: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Simulate the long term at each target F, with a run for each draw of the curve.

    Each year takes its biology from one of the chosen years, and its selection pattern from
    another. Recruits vary lognormally about the curve's median with each draw's `sigma` and
    `rho`. The same random numbers serve every F and every index. A drifting fit is held at its last
    year's productivity, since a random walk has no long term.

    Parameters
    ----------
    draws
        A parameter table with `sigma`, or a fitted year table. A bootstrap's models are pooled.
        A fit with no `draw` is run `runs` times. `"table"` is the assessment's own curve, with its
        `sigma`: the mean recruits are then those of its benchmarks.
    f
        Target fishing mortalities; by default 0 to 1.5 in steps of 0.025.
    years, fbar, index, lag, by
        As in `reference_points`.
    f_cv, f_phi
        The error in realised F: ln F follows an AR(1) process with coefficient `f_phi` and
        shocks of standard deviation `f_cv`.
    limit
        A number, a table with `limit`, or reference points (30% of `potential_msy`).
    trigger
        Below this potential, F is cut in proportion. A number, or a table with `trigger` or
        `limit_pa`.
    cutoff
        The potential at which that F reaches 0, if above 0: a number, or a table with `cutoff`.
        With 40% and 10% of the unfished potential, the two give the 40:10 rule.
    seed
        Makes the result repeatable, whatever `n_jobs`.
    potential_cv
        The error of the assessment: the trigger sees the potential times exp(N(0, cv²)), afresh
        each year.
    trim
        Recruitment deviations are cut at so many sigmas; None leaves them whole.
    horizon, keep
        The years run, and how many of the last are summarised.
    quantiles
        Levels to report. The median always is.
    selection_years
        The years of the selection pattern and landed share, if not `years`.
    resample
        If false, the years' means are used throughout.
    n_jobs
        Workers, as in joblib, whose `parallel_config` chooses the backend.

    Returns
    -------
    A row per stock, index, model and `f`. Over draws and kept years: the mean and quantiles of
    potential, recruits and catch (`catch_mean`, `catch_q50`, ...), and the `risk` of being
    below `limit`. `n_draws` were used; `n_excluded` had no fit or no finite equilibrium.
    `settled` is false where the potential was still drifting. `extrapolated` marks a median
    potential over 10 times the largest observed, and `boundary` a fit at the edge of its domain.

    Examples
    --------
    >>> herring = rp.datasets.herring()
    >>> draws = herring.rp.bootstrap("beverton_holt", 100, seed=1)
    >>> herring.rp.simulate(draws, [0, 2], limit=2e5, seed=1)["risk"].round(1).to_list()
    [0.0, 1.0]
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
        keep=keep,
        potential_cv=potential_cv,
        trim=trim,
    )
    ensembles = Ensembles(table, draws, "simulate", arguments)
    levels, labels = f_levels(f), quantile_labels([0.5, *amounts("quantiles", quantiles)])
    limits, rule = threshold(ensembles.groups, limit, "limit"), ensembles.rule(trigger, cutoff)
    each = list(ensembles.each(fished=bool(levels.any())))
    found = simulated(ensembles, each, levels, limits, rule, labels, n_jobs)
    return found.drop("cutoff") if cutoff is None else found


def simulated(
    ensembles: Ensembles,
    each: Sequence[Ensemble],
    f: Floats,
    limits: Floats,
    rule: HarvestRule,
    quantiles: Mapping[str, float],
    n_jobs: int | None,
) -> pl.DataFrame:
    """The table of `simulate`."""
    columns: dict[str, type] = dict.fromkeys(("f", *outcomes.columns(quantiles)), float)
    columns |= dict.fromkeys(("risk", "limit", "trigger"), float)
    columns |= {"n_draws": int, "n_excluded": int, "settled": bool}
    results = Results(
        ensembles.groups, columns | {"extrapolated": bool, "boundary": bool, "cutoff": float}
    )
    runs = []
    for ensemble in each:
        ensembles.warn_of_units(ensemble, limit=limits, trigger=rule.trigger)
        runs.append(LongRun(ensemble, ensemble.under(rule), f, limits[ensemble.group]))
    for run, values in zip(runs, long_term(ensembles, runs, quantiles, n_jobs), strict=True):
        ensemble = run.ensemble
        about: dict[str, Any] = {
            "f": f,
            "limit": run.limit,
            "trigger": rule.trigger[ensemble.group] or np.nan,
            "cutoff": rule.cutoff[ensemble.group],
        }
        about |= {
            "n_draws": ensemble.draws if run.simulation else 0,
            "n_excluded": ensemble.excluded,
        }
        about["extrapolated"] = values.get("extrapolation", 0) > EXTRAPOLATION_UNUSABLE
        results.add(ensemble.group, about | values | {"boundary": ensemble.boundary})
    return ensembles.pairing.with_drift_year(results.frame())
