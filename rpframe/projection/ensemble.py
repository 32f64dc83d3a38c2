"""Turn a class table and its draws into a simulation for each stock and index."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import BOUNDARY, Bools, Floats, Ints, mean_known
from rpframe.numerics.recruitment.relationships import Recruitment
from rpframe.numerics.recruitment.smoothers import Smoother
from rpframe.numerics.simulation.runs import Simulation
from rpframe.numerics.simulation.variation import PastError, Variation
from rpframe.potential.averaging import Years
from rpframe.potential.definitions import factor
from rpframe.potential.placeholders import without_placeholders
from rpframe.projection.future import Future, future_keys
from rpframe.projection.harvest_rule import HarvestRule, harvest_rule
from rpframe.projection.past_error import past_error
from rpframe.projection.plans import LOOK_AHEAD
from rpframe.projection.residuals import last_residual, with_residual
from rpframe.projection.scenarios import in_scenarios
from rpframe.recruitment.fit_table import FitTable
from rpframe.reference.thresholds import Threshold, warn_of_units
from rpframe.stock.fishery import Fbar
from rpframe.stock.history import History
from rpframe.stock.mean_life import MeanLife
from rpframe.stock.outlook import Outlook
from rpframe.stock.pairing import Fits, FittedStocks, Pairing
from rpframe.tables.arguments import By, Names, amount, whole
from rpframe.tables.columns import numbers, require, unchecked
from rpframe.tables.errors import choice, warn
from rpframe.tables.groups import Groups, entropy
from rpframe.tables.replicates import pooled_labels
from rpframe.tables.verb import Frame, eager

# Draws times years of one simulation; each takes about 50 bytes while it runs.
MOST_DRAW_YEARS, MOST_YEARS = 40_000_000, 100_000


@dataclass(frozen=True, kw_only=True)
class SharedArguments:
    """The arguments that the stochastic verbs have in common."""

    years: Years
    fbar: Fbar
    f_cv: float
    f_phi: float
    seed: int | None
    horizon: int
    runs: int
    selection_years: Years | None
    resample: bool
    lag: int | None
    by: By
    index: Names | None = None
    keep: int = 1
    potential_cv: float = 0.0
    trim: float | None = 3
    future: Frame | None = None
    pool: bool = False
    past_error: bool = False

    def __post_init__(self) -> None:
        amount("f_cv", self.f_cv)
        amount("potential_cv", self.potential_cv)
        if self.trim is not None and not (isinstance(self.trim, Real) and float(self.trim) > 0):
            raise ValueError(
                f"trim must be a positive number of sigmas, or None, not {self.trim!r}"
            )
        if not (isinstance(self.f_phi, Real) and -1 < float(self.f_phi) < 1):
            raise ValueError(f"f_phi must lie between -1 and 1, not {self.f_phi!r}")
        whole("runs", self.runs, 1)
        if whole("horizon", self.horizon, 1, MOST_YEARS) < whole("keep", self.keep, 1):
            raise ValueError(f"keep={self.keep} years cannot exceed horizon={self.horizon}")


@dataclass(frozen=True, kw_only=True)
class Ensemble:
    """One stock and index with its usable draws. `simulation` is None if nothing can be run.

    Pooled iterations that are alike in their years are one ensemble, with a stock for each.
    """

    # By stock, its group; and by draw that is run, its stock.
    groups: Ints
    stock: Ints
    life: MeanLife
    history: History
    outlook: Outlook
    excluded: int
    # Whether every fit is at the edge of its domain.
    boundary: bool
    simulation: Simulation | None

    @property
    def group(self) -> int:
        """The first of its groups, which is the only one unless iterations are pooled."""
        return int(self.groups[0])

    @property
    def cases(self) -> Ints:
        """The stock of each of the engine's cases. One stock serves them all."""
        return self.stock if len(self.groups) > 1 else np.zeros(1, int)

    def under(self, rule: HarvestRule) -> Simulation | None:
        """The simulation under its groups' harvest rule; None if either is missing."""
        trigger, cutoff = (each[self.groups[self.cases]] for each in rule)
        if self.simulation is None or np.isnan(trigger).any():
            return None
        return replace(self.simulation, trigger=trigger, cutoff=cutoff)

    @property
    def draws(self) -> int:
        """How many draws are run."""
        return 0 if self.simulation is None else len(self.simulation.variation.places)


class Ensembles:
    """A class table's stocks with their draws. `groups` has a group for each ensemble."""

    def __init__(
        self,
        table: pl.DataFrame,
        draws: Fits,
        purpose: str,
        arguments: SharedArguments,
        needs: Sequence[str] = (),
        plan_keys: pl.DataFrame | None = None,
    ) -> None:
        self.arguments, self._seed = arguments, entropy(arguments.seed)
        paired = partial(
            Pairing,
            table,
            own_or_given(draws, "draws"),
            purpose,
            index=arguments.index,
            lag=arguments.lag,
            by=arguments.by,
            needs=["age", *needs],
            own_curve="median",
        )
        named = plan_keys, future_keys(arguments.future, arguments.by)
        self.pairing = pairing = in_scenarios(paired, *named)
        assert pairing.fits is not None
        self._fits = pairing.fits
        self._sigma, self._rho = _variability(self._fits)
        self._future = None
        if arguments.future is not None:
            self._future = Future(arguments.future, pairing)
        labels, keys = pairing.groups.labels, pairing.groups.keys
        self.groups = Groups(pooled_labels(labels, keys), [key for key in keys if key != "draw"])
        kept = [key for key in self.groups.keys if key != "iter" or not arguments.pool]
        self.pools = Groups(self.groups.labels, kept)
        self._draw_order = (
            labels["draw"].rank("dense").fill_null(0).to_numpy() if "draw" in keys else None
        )
        # Pooled iterations share the runs between them.
        iterations = labels["iter"].n_unique() if arguments.pool and "iter" in keys else 1
        self._runs = -(-int(arguments.runs) // max(iterations, 1))
        least = self._runs if self._draw_order is None else 1
        paths = self.groups.sizes * least
        self.paths = int(paths.sum())
        self.most_draws = most = int(np.bincount(self.pools.ids, paths).max(initial=least))
        if most * arguments.horizon > MOST_DRAW_YEARS:
            raise ValueError(
                f"{most:,} draws over {arguments.horizon:,} years would not fit in memory: "
                f"draws times years may be at most {MOST_DRAW_YEARS:,}"
            )

    def rule(self, trigger: Threshold, cutoff: Threshold) -> HarvestRule:
        """Each group's harvest rule."""
        if trigger is None and self.arguments.potential_cv:
            warn("potential_cv", "potential_cv acts through the trigger, and there is none")
        return harvest_rule(self.groups, trigger, cutoff)

    def warn_of_units(self, ensemble: Ensemble, **potentials: Floats) -> None:
        """Warn of limits and triggers, given by group, that cannot be in the table's units."""
        ids = ensemble.groups
        for name, values in potentials.items():
            warn_of_units(self.groups, ids, values[ids], *ensemble.history.extent, name=name)

    def each(
        self,
        *,
        from_now: bool = False,
        fished: bool = True,
        together: bool = False,
        apart: Bools | None = None,
    ) -> Iterator[Ensemble]:
        """Every ensemble: for the years that follow the table's, or else for the long term.

        The long term leaves out draws without a finite equilibrium. Groups that are `apart` do not
        join the others of their pool.
        """
        given = self.arguments
        for cases in self.pairing.with_lives(
            given.years,
            given.fbar,
            selection_years=given.selection_years,
            fished=fished,
            together=together,
        ):
            assert cases.recruitment is not None
            usable = (cases.recruitment.kind >= 0) & ~np.isnan(self._sigma[cases.fit])
            if not from_now:
                cases.life.warn_of_nulls(fished=fished)
                usable &= _bounded(cases.recruitment, cases.life.spr0[cases.stock])
            groups = self.groups.ids[cases.ids].astype(int)
            joined, error = groups, None
            if given.past_error:
                error = past_error(cases.life, cases.history, int(given.horizon) + LOOK_AHEAD)
            if given.pool:
                alone = ~np.isin(groups, groups[usable]) | (
                    False if apart is None else apart[groups]
                )
                marks = self.pools.ids[groups], _layouts(cases)[cases.stock], alone
                joined = np.unique(marks, axis=1, return_inverse=True)[1].ravel()
            order = np.lexsort([groups, joined])
            for own in np.split(order, np.flatnonzero(np.diff(joined[order])) + 1):
                yield self._ensemble(cases, own, usable, from_now, error)

    def _ensemble(
        self, cases: FittedStocks, own: Ints, usable: Bools, from_now: bool, error: PastError | None
    ) -> Ensemble:
        """The ensemble of some cases, which are in the order of their groups."""
        given, fits = self.arguments, self._fits
        if self._draw_order is None:
            own = np.repeat(own, self._runs)
        groups, firsts, stock, sizes = np.unique(
            self.groups.ids[cases.ids[own]].astype(int), True, True, True
        )
        places = np.arange(len(own))
        if self._draw_order is not None:
            places = np.argsort(np.lexsort([self._draw_order[cases.ids[own]], stock]))
        life = cases.life.take(cases.stock[own[firsts]])
        history = History(life.cube, life.index, self.pairing.lag)
        kept = usable[own]
        if (excluded := int((~kept).sum())) and (kept.any() or not from_now):
            warn(
                "excluded draws",
                f"{excluded} of {len(own)} draws for {self.groups.name(groups[0])} have no fit"
                f"{'' if from_now else ' or no finite equilibrium'}, and are left out",
            )
        changes = None
        if (future := self._future) is not None:
            scenario = self.groups.labels["scenario"][groups[:1]] if future.has_scenarios else None
            changes = future.changes(history, int(given.horizon), scenario)
        samples = _resampled(life) if given.resample else None
        outlook = Outlook(life, history if from_now else None, changes, samples)
        fit, stock = cases.fit[own[kept]], stock[kept]
        ensemble = Ensemble(
            groups=groups,
            stock=stock,
            life=life,
            history=history,
            outlook=outlook,
            excluded=excluded,
            boundary=bool(kept.any() and (fits.status[fit] == BOUNDARY).all()),
            simulation=None,
        )
        # A few years need no finite potential per recruit, only the vectors.
        lives = (
            life.problems[0] != "incomplete" if from_now else life.problems[0] in ("", "no_fishing")
        )
        if not (kept.any() and lives):
            return ensemble
        recruitment = fits.recruitment.take(fit)
        observed, spr0 = mean_known(history.recruits, axis=1)[stock], life.spr0[stock]
        seeds = (self.groups.seed(self._seed, group) for group in groups)
        variation = Variation(
            seeds=tuple(zip(seeds, sizes.tolist(), strict=True)),
            years=int(given.horizon),
            places=places[kept],
            sigma=self._sigma[fit],
            rho=self._rho[fit],
            drift_sd=np.nan_to_num(fits["drift_sd"][fit]),
            trim=np.inf if given.trim is None else given.trim,
            f_cv=given.f_cv,
            f_phi=given.f_phi,
            potential_cv=given.potential_cv,
            last_residual=last_residual(fits, fit, history, stock) if from_now else None,
            past_error=error and error.of_cases(cases.stock[own[firsts]][ensemble.cases]),
        )
        simulation = Simulation(
            population=outlook.population(ensemble.cases, history.lag),
            recruitment=recruitment,
            variation=variation,
            typical_recruits=np.where(observed > 0, observed, _unfished(recruitment, spr0) / spr0),
        )
        return replace(ensemble, simulation=simulation)


def own_or_given(fits: Fits, argument: str) -> Fits:
    """A verb's curves: `"table"` for the assessment's own, or else a table of them."""
    if isinstance(fits, str):
        choice(f"{argument}, if not a table,", fits, ["table"])
        return fits
    return eager(fits, argument)


def _layouts(cases: FittedStocks) -> Ints:
    """A number for each stock, the same for those whose years can be laid out alike."""
    life, history = cases.life, cases.history
    years = life.years.biology, life.years.complete, life.years.fishery, life.yearly_f > 0
    marks = [np.packbits(flags, axis=1) for flags in (*years, with_residual(history))]
    ends = [history.last_year, history.last_place, history.intermediate]
    rows = np.column_stack([*marks, *ends, life.problems == "incomplete"])
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


def _variability(fits: FitTable) -> tuple[Floats, Floats]:
    """Each fit's sigma and rho."""
    require(fits.rows, ["sigma"], "a simulation's parameter table")
    if not fits.lognormal.all():
        fault = (
            f"recruits vary lognormally, but {fits.groups.some(~fits.lognormal)} has a normal error"
        )
        raise fits.groups.refusal(~fits.lognormal, fault, 'fit with error="lognormal"')
    sigma = numbers(fits.rows, "sigma", fits.keys).copy()
    rho = unchecked(fits.rows, "rho") if "rho" in fits.rows.columns else np.zeros_like(sigma)
    if (wrong := np.abs(rho) > 1).any():
        raise fits.groups.refusal(
            wrong, f"rho must lie between -1 and 1, in {fits.groups.some(wrong)}"
        )
    # A smoother follows its own pairs closely, so their scatter about it understates the future's.
    for form, rows in fits.recruitment.parts():
        if isinstance(form, Smoother):
            sigma[rows] = form.deviation()[0]
    return sigma, np.nan_to_num(rho)


def _unfished(recruitment: Recruitment, spr0: Floats) -> Floats:
    """Each case's highest equilibrium potential without fishing."""
    return recruitment.settle(spr0[:, None], np.array(np.inf))[:, 0]


def _bounded(recruitment: Recruitment, spr0: Floats) -> Bools:
    """The cases in which an unfished stock cannot grow for ever."""
    far = 1e6 * _unfished(recruitment, spr0)
    escapes = np.isinf(far) | (spr0 * recruitment.function()(far[:, None])[:, 0] > far)
    return ~(escapes & np.isfinite(spr0))


def _resampled(life: MeanLife) -> Callable[[str], Floats]:
    """Like stocks' columns by (stock, chosen year, class), for the engine to draw from.

    A value that a usable year lacks, such as the catch weight of an age that was not fished
    then, is taken from the mean. The mean also stands in if no year is usable.
    """
    cube, years = life.cube, life.years
    fished = years.fishery[0] & (life.yearly_f[0] > 0)

    def samples(name: str) -> Floats:
        usable = (
            fished if name in ("selectivity", "landed") else (years.biology & years.complete)[0]
        )
        values: Floats
        if name == "selectivity":
            values, mean = life.patterns / life.pattern_scale[..., None], life.selectivity
        else:
            own = without_placeholders(cube, name) if name in cube else factor(cube, name)
            values, mean = life.trimmed(own), life.means[name]
        chosen = values[:, usable] if usable.any() else mean[:, None]
        return np.where(np.isnan(chosen), mean[:, None], chosen)

    return samples
