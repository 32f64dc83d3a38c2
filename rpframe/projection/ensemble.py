"""Turn a class table and its draws into a simulation for each stock and index."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import BOUNDARY, Bools, Floats, Ints, mean_known
from rpframe.numerics.recruitment.relationships import Recruitment
from rpframe.numerics.recruitment.smoothers import Smoother
from rpframe.numerics.simulation.runs import Simulation
from rpframe.numerics.simulation.variation import LastResidual, Variation
from rpframe.potential.averaging import Years
from rpframe.potential.definitions import factor
from rpframe.potential.placeholders import without_placeholders
from rpframe.projection.future import Future
from rpframe.recruitment.fit_table import FitTable
from rpframe.reference.thresholds import Threshold, threshold, warn_of_units
from rpframe.stock.fishery import Fbar
from rpframe.stock.history import History
from rpframe.stock.mean_life import MeanLife
from rpframe.stock.outlook import Outlook
from rpframe.stock.pairing import FittedStocks, Pairing
from rpframe.stock.units import by_year
from rpframe.tables.arguments import By, amount, whole
from rpframe.tables.columns import numbers, require, unchecked
from rpframe.tables.errors import warn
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
    index: str | None = None
    keep: int = 1
    potential_cv: float = 0.0
    trim: float | None = 3
    future: Frame | None = None
    pool: bool = False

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
    """One stock and index with its usable draws. `simulation` is None if nothing can be run."""

    group: int
    life: MeanLife
    history: History
    outlook: Outlook
    excluded: int
    # Whether every fit is at the edge of its domain.
    boundary: bool
    simulation: Simulation | None

    def under(self, trigger: float) -> Simulation | None:
        """The simulation with a trigger, which is 0 for none; None if either is missing."""
        if self.simulation is None or np.isnan(trigger):
            return None
        return replace(self.simulation, trigger=trigger)

    @property
    def draws(self) -> int:
        """How many draws are run."""
        return 0 if self.simulation is None else len(self.simulation.variation.places)


class Ensembles:
    """A class table's stocks with their draws. `groups` has a group for each ensemble."""

    def __init__(
        self,
        table: pl.DataFrame,
        draws: Frame,
        purpose: str,
        arguments: SharedArguments,
        needs: Sequence[str] = (),
        scenarios: pl.DataFrame | None = None,
    ) -> None:
        self.arguments, self._seed = arguments, entropy(arguments.seed)
        self.pairing = pairing = Pairing(
            table,
            eager(draws, "draws"),
            purpose,
            index=arguments.index,
            lag=arguments.lag,
            by=arguments.by,
            needs=["age", *needs],
            options=scenarios,
        )
        assert pairing.fits is not None
        self._fits = pairing.fits
        self._sigma, self._rho = _variability(self._fits)
        self._future = None
        if arguments.future is not None:
            self._future = Future(arguments.future, pairing.classes, pairing.indices)
        labels, keys = pairing.groups.labels, pairing.groups.keys
        self.groups = Groups(pooled_labels(labels, keys), [key for key in keys if key != "draw"])
        self._draw_order = (
            labels["draw"].rank("dense").fill_null(0).to_numpy() if "draw" in keys else None
        )
        # Pooled iterations share the runs between them.
        iterations = labels["iter"].n_unique() if arguments.pool and "iter" in keys else 1
        self._runs = -(-int(arguments.runs) // max(iterations, 1))
        self.most_draws = most = (
            self._runs if self._draw_order is None else int(self.groups.sizes.max(initial=0))
        )
        self.paths = self.groups.height * (self._runs if self._draw_order is None else 1)
        if most * arguments.horizon > MOST_DRAW_YEARS:
            raise ValueError(
                f"{most:,} draws over {arguments.horizon:,} years would not fit in memory: "
                f"draws times years may be at most {MOST_DRAW_YEARS:,}"
            )

    def triggers(self, trigger: Threshold) -> Floats:
        """Each ensemble's trigger: 0 for none, and NaN if the one given is missing."""
        found = threshold(self.groups, trigger, "trigger")
        if trigger is None:
            if self.arguments.potential_cv:
                warn("potential_cv", "potential_cv acts through the trigger, and there is none")
            return np.zeros_like(found)
        if (lacking := np.isnan(found)).any():
            warn("trigger", f"{self.groups.some(lacking)} is not simulated, as its trigger is null")
        return found

    def warn_of_units(self, ensemble: Ensemble, **potentials: Floats) -> None:
        """Warn of limits and triggers, given by group, that cannot be in the table's units."""
        group = np.array([ensemble.group])
        for name, values in potentials.items():
            warn_of_units(self.groups, group, values[group], *ensemble.history.extent, name=name)

    def each(
        self, *, from_now: bool = False, fished: bool = True, together: bool = False
    ) -> Iterator[Ensemble]:
        """Every ensemble: for the years that follow the table's, or else for the long term.

        The long term leaves out draws without a finite equilibrium.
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
            groups = self.groups.ids[cases.ids]
            order = np.argsort(groups, kind="stable")
            for own in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
                yield self._ensemble(cases, int(groups[own[0]]), own, usable, from_now)

    def _ensemble(
        self, cases: FittedStocks, group: int, own: Ints, usable: Bools, from_now: bool
    ) -> Ensemble:
        given, fits = self.arguments, self._fits
        life = cases.life.take(cases.stock[own[:1]])
        history = History(life.cube, life.index, self.pairing.lag)
        if self._draw_order is None:
            own, places = np.repeat(own, self._runs), np.arange(self._runs)
        else:
            places = np.argsort(np.argsort(self._draw_order[cases.ids[own]]))
        kept = usable[own]
        if (excluded := int((~kept).sum())) and (kept.any() or not from_now):
            warn(
                "excluded draws",
                f"{excluded} of {len(own)} draws for {self.groups.name(group)} have no fit"
                f"{'' if from_now else ' or no finite equilibrium'}, and are left out",
            )
        outlook = Outlook(
            life,
            history if from_now else None,
            self._future.columns(history, given.horizon) if self._future else None,
            _resampled(life) if given.resample else None,
        )
        simulation, fit = None, cases.fit[own[kept]]
        # A few years need no finite potential per recruit, only the vectors.
        lives = (
            life.problems[0] != "incomplete" if from_now else life.problems[0] in ("", "no_fishing")
        )
        if kept.any() and lives:
            recruitment = fits.recruitment.take(fit)
            observed = mean_known(history.recruits[0], axis=0)
            unfished = _unfished(recruitment, np.repeat(life.spr0, len(fit))) / life.spr0
            variation = Variation(
                seed=self.groups.seed(self._seed, group),
                years=int(given.horizon),
                places=places[kept],
                draws=len(own),
                sigma=self._sigma[fit],
                rho=self._rho[fit],
                drift_sd=np.nan_to_num(fits["drift_sd"][fit]),
                trim=np.inf if given.trim is None else given.trim,
                f_cv=given.f_cv,
                f_phi=given.f_phi,
                potential_cv=given.potential_cv,
                last_residual=_last_residual(fits, fit, history) if from_now else None,
            )
            simulation = Simulation(
                population=outlook.population(np.zeros(1, int), history.lag),
                recruitment=recruitment,
                variation=variation,
                typical_recruits=np.where(observed > 0, observed, unfished),
            )
        return Ensemble(
            group=group,
            life=life,
            history=history,
            outlook=outlook,
            excluded=excluded,
            boundary=bool(kept.any() and (fits.status[fit] == BOUNDARY).all()),
            simulation=simulation,
        )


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


def _last_residual(fits: FitTable, fit: Ints, history: History) -> LastResidual:
    """Each draw's residual for the last year class that one stock's table has counted."""
    s, r = history.potential[0], history.recruits[0]
    counted = np.arange(len(s)) + history.lag
    pairs = np.flatnonzero((s > 0) & (r > 0))
    if not pairs.size:
        return LastResidual(value=np.full(len(fit), np.nan), years_ago=0)
    last = pairs[-1]
    value = np.log(r[last] / fits.recruitment.take(fit).function()(np.full((len(fit), 1), s[last])))
    if fits.fitted and {"year", "residual"} <= set(fits.table.columns) and fits.effects.height:
        # The covariates explain a part that the curve alone does not.
        own = by_year(fits, fit[:1], history.cube.year, "residual")[0, last]
        value = np.where(np.isnan(own), value, own)
    return LastResidual(value=value[:, 0], years_ago=int(history.last_place[0] - counted[last]))


def _unfished(recruitment: Recruitment, spr0: Floats) -> Floats:
    """Each case's highest equilibrium potential without fishing."""
    return recruitment.settle(spr0[:, None], np.array(np.inf))[:, 0]


def _bounded(recruitment: Recruitment, spr0: Floats) -> Bools:
    """The cases in which an unfished stock cannot grow for ever."""
    far = 1e6 * _unfished(recruitment, spr0)
    escapes = np.isinf(far) | (spr0 * recruitment.function()(far[:, None])[:, 0] > far)
    return ~(escapes & np.isfinite(spr0))


def _resampled(life: MeanLife) -> Callable[[str], Floats]:
    """One stock's columns by (stock, chosen year, class), for the engine to draw from.

    A value that a usable year lacks, such as the catch weight of an age that was not fished
    then, is taken from the mean. The mean also stands in if no year is usable.
    """
    cube, years = life.cube, life.years
    fished = years.fishery[0] & (life.yearly_f[0] > 0)

    def samples(name: str) -> Floats:
        usable = (
            fished if name in ("selectivity", "landed") else (years.biology & years.complete)[0]
        )
        values: Floats = life.patterns / life.pattern_scale
        mean = life.selectivity
        if name != "selectivity":
            values = life.trimmed(
                without_placeholders(cube, name) if name in cube else factor(cube, name)
            )
            mean = life.means[name]
        return (
            np.where(np.isnan(values), mean, values)[:, usable] if usable.any() else mean[:, None]
        )

    return samples
