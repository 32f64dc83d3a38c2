"""The cost of managing by one index when another drives recruitment."""

from dataclasses import replace

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.rules import ObservedIndex
from rpframe.numerics.simulation.runs import Simulation
from rpframe.potential.averaging import Years
from rpframe.potential.definitions import FACTORS, factor
from rpframe.projection.ensemble import Ensemble, Ensembles, SharedArguments
from rpframe.projection.harvest_rule import harvest_rule, with_cutoff
from rpframe.projection.long_term import LongRun, f_levels, long_term
from rpframe.projection.simulate import simulated
from rpframe.projection.stochastic_points import ASSESSMENT_SIGMA, precautionary, stochastic_points
from rpframe.reference.thresholds import threshold
from rpframe.stock.fishery import Fbar
from rpframe.stock.pairing import Fits
from rpframe.tables.arguments import By, Names, Numbers, amount
from rpframe.tables.errors import DataError, warn
from rpframe.tables.groups import Groups
from rpframe.tables.matching import value_for
from rpframe.tables.results import Results
from rpframe.tables.verb import KNOWN, Frame, eager, verb
from rpframe.tables.vocabulary import FBAR_COLUMNS

_MEDIAN = {"q50": 0.5}
_NUMBERS = ("f", "limit", "trigger", "catch", "risk", "lost_yield", "added_risk")


@verb(reads=KNOWN)
def index_experiment(
    table: pl.DataFrame,
    /,
    draws: Fits,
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
    index: Names | None = None,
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
        Draws or fits for several indices: one model, or one bootstrap, for each. Or `"table"`, the
        assessment's own curve in each of the indices that `index` names.
    f
        The grid on which each index's Fmsy is found by `simulate` and `stochastic_points`. The
        limit is then 30% of its potential at MSY, and the trigger the limit times exp(1.645·0.2).
    points
        Instead, each index's `f_msy`, with `limit` or `potential_msy`, and maybe `trigger` and
        `cutoff`.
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

    Examples
    --------
    >>> cod = rp.datasets.cod()
    >>> fits = cod.rp.indices("ssb", "tep").rp.fit_sr()
    >>> cost = cod.rp.index_experiment(fits, points=cod.rp.reference_points(fits), runs=20, seed=1)
    >>> cost.select("index", "managed_by").rows()
    [('ssb', 'ssb'), ('ssb', 'tep'), ('tep', 'ssb'), ('tep', 'tep')]
    """
    spreads = {"maturity": maturity_sd, "sex_ratio": sex_ratio_sd, "fecundity": fecundity_sd}
    errors = {name: amount(f"{name}_sd", value) for name, value in spreads.items()}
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
        keep=keep,
        index=index,
    )
    ensembles = Ensembles(table, draws, "index_experiment", arguments)
    groups, stocks = ensembles.groups, _stocks(ensembles.groups)
    each = sorted(ensembles.each(together=True), key=lambda ensemble: ensemble.group)
    if points is None:
        no_limit, no_rule = np.full(groups.count, np.nan), harvest_rule(groups, None, None)
        curves = simulated(ensembles, each, f_levels(f), no_limit, no_rule, _MEDIAN, n_jobs)
        points = stochastic_points(curves, by=by).drop("limit", "limit_pa")
    elif f is not None:
        warn(
            "f unused", "f is the grid on which targets are sought, so with points= it is not used"
        )
    given = eager(points, "points").drop("model", strict=False)
    if "fbar_min" in given.columns:
        theirs = np.transpose([value_for(groups, given, end, "points") for end in FBAR_COLUMNS])
        if not all(
            np.array_equal(theirs[e.group], e.life.fbar[:, 0], equal_nan=True) for e in each
        ):
            raise DataError("the points' F is a mean over other ages: pass their fbar= here too")
    targets = value_for(groups, given, "f_msy", "points")
    limits = threshold(groups, given, "limit")
    triggers = precautionary(limits, ASSESSMENT_SIGMA)
    if "trigger" in given.columns:
        triggers = threshold(groups, given, "trigger")
    triggers, cutoffs = with_cutoff(groups, triggers, given if "cutoff" in given.columns else None)

    def managed(truth: Ensemble, manager: Ensemble, errors: dict[str, float]) -> Simulation | None:
        if truth.simulation is None or manager.simulation is None:
            return None
        if np.isnan(targets[manager.group] + triggers[manager.group]):
            return None
        observed = _observed_index(manager, manager.simulation, errors)
        return replace(
            truth.simulation,
            trigger=triggers[manager.group],
            cutoff=cutoffs[manager.group],
            observed=observed,
        )

    pairs = [(true, each[other]) for true in each for other in stocks.rows(stocks.ids[true.group])]
    trials = [
        LongRun(true, managed(true, other, errors), targets[[other.group]], limits[true.group])
        for true, other in pairs
    ]
    # The yardstick is the true index measured without error, which may be among the runs already.
    yardsticks = [place for place, (true, other) in enumerate(pairs) if true is other]
    if any(errors.values()):
        exact, yardsticks = dict.fromkeys(errors, 0.0), list(len(trials) + np.arange(len(each)))
        trials += [
            LongRun(e, managed(e, e, exact), targets[[e.group]], limits[e.group]) for e in each
        ]
    found = long_term(ensembles, trials, _MEDIAN, n_jobs)

    results = Results(groups, {"managed_by": str, **dict.fromkeys(_NUMBERS, float), "status": str})
    for (true, manager), ours in zip(pairs, found, strict=False):
        row = {"managed_by": manager.life.index, "f": targets[manager.group], "status": "no_target"}
        row |= {"limit": limits[true.group], "trigger": triggers[manager.group]}
        if true.simulation is None or manager.simulation is None or true.life.problems[0]:
            row["status"] = "not_simulated"
        elif ours:
            row |= {"catch": ours["catch_q50"], "risk": ours["risk"], "status": "no_yardstick"}
            if best := found[yardsticks[true.group]]:
                row["lost_yield"] = 1 - ours["catch_q50"] / best["catch_q50"]
                row["added_risk"] = ours["risk"] - best["risk"]
                row["status"] = "ok" if ours["settled"].all() else "unsettled"
        results.add([true.group], row)
    return results.frame()


def _stocks(ensembles: Groups) -> Groups:
    """The ensembles by stock. Each index may have only one."""
    indices = Groups(ensembles.labels, [key for key in ensembles.keys if key != "model"])
    if (several := indices.sizes > 1).any():
        fault = (
            f"the experiment takes one model for each index, but {indices.some(several)} has more"
        )
        raise indices.refusal(
            several, fault, "filter to each index's best model, or use a bootstrap"
        )
    return Groups(ensembles.labels, [key for key in indices.keys if key != "index"])


def _observed_index(
    manager: Ensemble, simulation: Simulation, spreads: dict[str, float]
) -> ObservedIndex:
    """An index as managers see it. The constant ogive is assumed, so it has no error."""
    factors = FACTORS.get(manager.life.index, ())

    def error(trait: str) -> tuple[float, Floats | None]:
        used = [name for name in factors if name in (trait, f"female_{trait}")]
        if not used or trait == "fecundity":
            return spreads[trait] * bool(used), None
        if trait == "sex_ratio" and manager.life.cube.sexes == 2 and "n" in manager.life.means:
            n = manager.life.cube.by_sex(manager.life.means["n"])[0]
            shares = np.tile(n[0] / n.sum(axis=0), 2)[:, None, None]
            return spreads[trait], np.broadcast_to(shares, simulation.population.output.shape)
        return spreads[trait], factor(manager.outlook.columns, used[0])[0].transpose(2, 0, 1)

    return ObservedIndex(output=simulation.population.output, errors=tuple(map(error, spreads)))
