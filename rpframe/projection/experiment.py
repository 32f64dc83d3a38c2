"""The cost of managing by one index when another drives recruitment."""

import numpy as np
import polars as pl

from rpframe.numerics import outcomes
from rpframe.numerics.arrays import Floats
from rpframe.numerics.simulation import Measured, Setup
from rpframe.potential.averaging import Years
from rpframe.potential.definitions import FACTORS, factor
from rpframe.projection.samples import Sample, Samples, Settings
from rpframe.projection.stochastic import (
    ASSESSMENT_SIGMA,
    f_levels,
    long_term,
    precautionary,
    settled,
    stochastic_points,
)
from rpframe.reference.fishery import Fbar
from rpframe.reference.thresholds import threshold
from rpframe.tables.arguments import By, Numbers, amount
from rpframe.tables.errors import DataError, hinted
from rpframe.tables.groups import Groups
from rpframe.tables.matching import value_for
from rpframe.tables.parallel import in_parallel
from rpframe.tables.results import Results
from rpframe.tables.verb import Frame, eager, verb

_MEDIAN = {"q50": 0.5}
_NUMBERS = ("f", "limit", "trigger", "catch", "risk", "lost_yield", "added_risk")


@verb
def index_experiment(
    table: pl.DataFrame,
    /,
    draws: Frame,
    f: Numbers | None = None,
    years: Years = 3,
    fbar: Fbar = None,
    *,
    points: Frame | None = None,
    maturity_sd: float = 0.0,
    sex_ratio_sd: float = 0.0,
    fecundity_sd: float = 0.0,
    f_cv: float = 0.0,
    f_phi: float = 0.0,
    seed: int | None = None,
    horizon: int = 200,
    keep: int = 50,
    selection_years: Years | None = None,
    resample: bool = True,
    runs: int = 1000,
    lag: int | None = None,
    n_jobs: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Let each index drive recruitment while each index in turn is used to manage.

    Managers fish at their own index's Fmsy, and cut F in proportion when that index is below its
    trigger. Every pair meets the same random numbers and the same years of biology.

    Parameters
    ----------
    draws
        Draws or fits for several indices: one model, or one bootstrap, for each.
    f
        The grid on which each index's Fmsy is found by `simulate` and `stochastic_points`. The
        limit is then 30% of its potential at MSY, and the trigger the limit times exp(1.645·0.2).
    points
        Instead, each index's `f_msy`, with `limit` or `potential_msy`, and maybe `trigger`.
    maturity_sd, sex_ratio_sd, fecundity_sd
        Errors in what managers measure: the standard deviation of a yearly shock, common to all
        ages, to the logit of the two proportions and to the logarithm of fecundity. They act
        through the trigger; the target F is not estimated again.
    years, fbar, f_cv, f_phi, seed, horizon, keep, selection_years, resample, runs, lag, n_jobs, by
        As in `simulate`.

    Returns
    -------
    A row per stock, true `index` and `managed_by`: the managers' `f` and `trigger`; the median
    `catch`; the `risk` that the true index is below its own `limit`; and against managing by the
    true index without error, `lost_yield` as a share and `added_risk`. Either may be negative.
    """
    spreads = {"maturity": maturity_sd, "sex_ratio": sex_ratio_sd, "fecundity": fecundity_sd}
    errors = {name: amount(f"{name}_sd", value) for name, value in spreads.items()}
    settings = Settings(
        years=years,
        fbar=fbar,
        f_cv=f_cv,
        f_phi=f_phi,
        seed=seed,
        horizon=horizon,
        keep=keep,
        runs=runs,
        selection_years=selection_years,
        resample=resample,
        index=None,
        lag=lag,
        by=by,
    )
    samples = Samples(table, draws, "index_experiment", settings)
    groups, stocks = samples.groups, _stocks(samples.groups)
    each = sorted(samples.each(together=True), key=lambda sample: sample.group)
    if points is None:
        none = np.zeros(groups.count)
        curves = long_term(samples, each, f_levels(f), none * np.nan, none, _MEDIAN, n_jobs)
        points = stochastic_points(curves, by=by).drop("limit", "limit_pa")
    given = eager(points, "points").drop("model", strict=False)
    if "fbar_min" in given.columns:
        bounds = samples.cases.stocks.bounds[:, samples.cases.stock[groups.firsts]]
        theirs = [value_for(groups, given, end, "points") for end in ("fbar_min", "fbar_max")]
        if not np.array_equal(theirs, bounds, equal_nan=True):
            raise DataError("the points' F is a mean over other ages: pass their fbar= here too")
    targets = value_for(groups, given, "f_msy", "points")
    limits = threshold(groups, given, "limit")
    triggers = precautionary(limits, ASSESSMENT_SIGMA)
    if "trigger" in given.columns:
        triggers = threshold(groups, given, "trigger")

    def managed(truth: Sample, manager: Sample, errors: dict[str, float]) -> Setup | None:
        if truth.setup is None or manager.setup is None:
            return None
        if np.isnan(targets[manager.group] + triggers[manager.group]):
            return None
        measured = _measured(manager, manager.setup, errors)
        return truth.setup._replace(trigger=triggers[manager.group], measured=measured)

    # The run under (truth, None) is the yardstick: the true index, measured without error.
    setups: dict[tuple[int, int | None], Setup | None] = {}
    for truth in each:
        setups[truth.group, None] = managed(truth, truth, dict.fromkeys(errors, 0.0))
        for manager in stocks.rows(stocks.ids[truth.group]):
            setups[truth.group, int(manager)] = managed(truth, each[manager], errors)
    tasks = {
        (true, manager): (
            setup,
            targets[[true if manager is None else manager]],
            limits[true],
            _MEDIAN,
        )
        for (true, manager), setup in setups.items()
        if setup is not None
    }
    found = dict(
        zip(tasks, in_parallel(outcomes.long_term, list(tasks.values()), n_jobs), strict=True)
    )

    results = Results(groups, {"managed_by": str, **dict.fromkeys(_NUMBERS, float), "status": str})
    for true, manager in setups:
        if manager is None:
            continue
        row = {"managed_by": each[manager].batch.life.index, "f": targets[manager]}
        row |= {"limit": limits[true], "trigger": triggers[manager], "status": "no_target"}
        if ours := found.get((true, manager)):
            row |= {"catch": ours["catch_q50"], "risk": ours["risk"], "status": "no_yardstick"}
            steady = settled(samples, each[true], ours).all()
            if best := found.get((true, None)):
                row["lost_yield"] = 1 - ours["catch_q50"] / best["catch_q50"]
                row |= {
                    "added_risk": ours["risk"] - best["risk"],
                    "status": "ok" if steady else "unsettled",
                }
        elif each[true].setup is None or each[manager].setup is None:
            row["status"] = "not_simulated"
        results.add([true], row)
    return results.frame()


def _stocks(samples: Groups) -> Groups:
    """The samples by stock. Each index may have only one."""
    indices = Groups(samples.labels, [key for key in samples.keys if key != "model"])
    if (several := indices.sizes > 1).any():
        fault = (
            f"the experiment takes one model for each index, but {indices.some(several)} has more"
        )
        raise DataError(hinted(fault, "filter to each index's best model, or use a bootstrap"))
    return Groups(samples.labels, [key for key in indices.keys if key != "index"])


def _measured(manager: Sample, setup: Setup, spreads: dict[str, float]) -> Measured:
    """An index as managers see it. The constant ogive is assumed, so it has no error."""
    factors = FACTORS.get(manager.batch.life.index, ())

    def error(trait: str) -> tuple[float, Floats | None]:
        used = [name for name in factors if name in (trait, f"female_{trait}")]
        if not used or trait == "fecundity":
            return spreads[trait] * bool(used), None
        return spreads[trait], factor(manager.pool, used[0]).T[:, None]

    return Measured(setup.biology.output, [error(trait) for trait in spreads])
