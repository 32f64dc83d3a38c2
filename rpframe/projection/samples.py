"""Turn a class table and draws into simulations, and run those in parallel."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np
import polars as pl

from rpframe.numerics.arrays import Floats, Ints, mean_known
from rpframe.numerics.population import Year
from rpframe.numerics.simulation import Setup
from rpframe.numerics.smoothers import Smoother
from rpframe.potential.averaging import Years, check_years, mean_over
from rpframe.potential.definitions import Columns, Mapped, factor, source
from rpframe.recruitment.fit_table import FitTable
from rpframe.reference.cases import Batch, Cases
from rpframe.reference.fishery import Fbar
from rpframe.reference.pooling import pooled_labels
from rpframe.tables.arguments import By, amount, whole
from rpframe.tables.columns import numbers, require, unchecked
from rpframe.tables.errors import DataError, hinted, warn
from rpframe.tables.groups import Groups, entropy
from rpframe.tables.verb import Frame, eager

# Draws times years of one simulation; each takes about 50 bytes while it runs.
MOST_DRAW_YEARS = 40_000_000


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments that the stochastic verbs share."""

    years: Years
    fbar: Fbar
    f_cv: float
    f_phi: float
    seed: int | None
    horizon: int
    keep: int
    runs: int
    selection_years: Years | None
    resample: bool
    index: str | None
    lag: int | None
    by: By

    def __post_init__(self) -> None:
        amount("f_cv", self.f_cv)
        if not (isinstance(self.f_phi, Real) and -1 < float(self.f_phi) < 1):
            raise ValueError(f"f_phi must lie between -1 and 1, not {self.f_phi!r}")
        whole("runs", self.runs, 1)
        if whole("horizon", self.horizon, 1) < whole("keep", self.keep, 1):
            raise ValueError(f"keep={self.keep} years cannot exceed horizon={self.horizon}")
        if self.selection_years is not None:
            check_years(self.selection_years, "selection_years")


class Sample(NamedTuple):
    """One stock and index with its usable draws; `setup` is None if nothing can be run."""

    group: int
    batch: Batch
    stock: int
    # Each draw's case among the batch's.
    cases: Ints
    excluded: int
    setup: Setup | None
    # The years that biology is drawn from, as columns of (years, ages).
    pool: Columns

    def check_limit(self, limit: float) -> None:
        """Warn of a limit that cannot be in the table's units."""
        limits = np.full(len(self.batch.ids), np.nan)
        limits[self.cases] = limit
        self.batch.check_limit(limits)


class Samples:
    """A class table's stocks with their draws. `groups` has a group for each sample."""

    def __init__(
        self,
        table: pl.DataFrame,
        draws: Frame,
        purpose: str,
        settings: Settings,
        needs: Sequence[str] = (),
    ) -> None:
        self.settings, self.seed = settings, entropy(settings.seed)
        self.cases = cases = Cases(
            table,
            eager(draws, "draws"),
            purpose,
            index=settings.index,
            years=settings.years,
            fbar=settings.fbar,
            lag=settings.lag,
            by=settings.by,
            needs=["age", *needs],
            selection_years=settings.selection_years,
        )
        assert cases.fits is not None
        self.fits = cases.fits
        self.sigma, self.rho = _variability(self.fits)
        labels, keys = cases.groups.labels, cases.groups.keys
        self.groups = Groups(pooled_labels(labels, keys), [key for key in keys if key != "draw"])
        self.numbers = None
        if "draw" in keys:
            self.numbers = labels["draw"].rank("dense").fill_null(0).to_numpy()
        most = settings.runs if self.numbers is None else self.groups.sizes.max(initial=0)
        if int(most) * settings.horizon > MOST_DRAW_YEARS:
            raise ValueError(
                f"{most:,} draws over {settings.horizon:,} years would not fit in memory: "
                f"draws times years may be at most {MOST_DRAW_YEARS:,}"
            )

    def each(self, *, together: bool = False, bounded: bool = True) -> Iterator[Sample]:
        """Every sample. With `bounded`, draws without a finite equilibrium are left out."""
        for batch in self.cases.batches(together=together):
            batch.life.doubt()
            batch.history.refuse_mature_recruits()
            usable = (batch.recruitment.kind >= 0) & ~np.isnan(self.sigma[batch.fit])
            if bounded:
                usable &= _bounded(batch)
            groups = self.groups.ids[batch.ids]
            for group in np.unique(groups):
                yield self._sample(batch, int(group), np.flatnonzero(groups == group), usable)

    def _sample(self, batch: Batch, group: int, cases: Ints, usable: np.ndarray) -> Sample:
        settings, life, stock = self.settings, batch.life, int(batch.stocks[cases[0]])
        if self.numbers is None:
            cases, places = np.repeat(cases, settings.runs), np.arange(settings.runs)
        else:
            places = np.argsort(np.argsort(self.numbers[batch.ids[cases]]))
        kept = usable[cases]
        if excluded := int((~kept).sum()):
            warn(
                "excluded draws",
                f"{excluded} of {len(cases)} draws for {self.groups.name(group)} have no fit or no "
                "finite equilibrium, and are left out; n_excluded counts them",
            )
        pool, selectivity, landed = _pools(batch, stock, settings)
        sample = Sample(group, batch, stock, cases[kept], excluded, None, pool)
        if life.problems()[stock] or not (kept.any() and len(selectivity) and len(pool["m"])):
            return sample
        recruitment, fits = batch.recruitment.take(sample.cases), batch.fit[sample.cases]
        unfished = _unfished(batch, sample.cases) / life.spr0[stock]
        observed = mean_known(batch.history.pairs[1, stock], axis=0)
        setup = Setup(
            Year.of(life.schedule_of(pool, np.ones_like(pool["m"]))),
            selectivity.T[:, None].copy(),
            landed.T[:, None].copy(),
            life.plus,
            int(batch.history.lags[stock]),
            recruitment,
            self.sigma[fits],
            self.rho[fits],
            np.where(observed > 0, observed, unfished[:, 0]),
            places[kept],
            len(cases),
            self.groups.seed(self.seed, group),
            settings.horizon,
            settings.keep,
            settings.f_cv,
            settings.f_phi,
        )
        return sample._replace(setup=setup)


def _variability(fits: FitTable) -> tuple[Floats, Floats]:
    """Each fit's sigma and rho."""
    require(fits.rows, ["sigma"], "a simulation's parameter table")
    if not fits.lognormal.all():
        fault = (
            f"recruits vary lognormally, but {fits.groups.some(~fits.lognormal)} has a normal error"
        )
        raise DataError(hinted(fault, 'fit with error="lognormal"'))
    sigma = numbers(fits.rows, "sigma", fits.keys).copy()
    rho = unchecked(fits.rows, "rho") if "rho" in fits.rows.columns else sigma * 0
    if (wrong := np.abs(rho) > 1).any():
        raise DataError(f"rho must lie between -1 and 1, in {fits.groups.some(wrong)}")
    # A smoother follows its own pairs closely, so their scatter about it understates the future's.
    for form, rows in fits.recruitment.parts():
        if isinstance(form, Smoother):
            sigma[rows] = form.deviation()[0]
    return sigma, np.nan_to_num(rho)


def _unfished(batch: Batch, cases: Ints) -> Floats:
    """Some cases' highest equilibrium potential without fishing, (cases, 1)."""
    spr0 = batch.life.spr0[batch.stocks[cases], None]
    return batch.recruitment.take(cases).settle(spr0, np.array(np.inf))


def _bounded(batch: Batch) -> np.ndarray:
    """The cases in which an unfished stock cannot grow for ever."""
    spr0 = batch.life.spr0[batch.stocks]
    far = 1e6 * _unfished(batch, np.arange(len(spr0)))
    escapes = np.isinf(far[:, 0]) | (spr0 * batch.recruitment.function()(far)[:, 0] > far[:, 0])
    return ~(escapes & np.isfinite(spr0))


def _pools(batch: Batch, stock: int, settings: Settings) -> tuple[Columns, Floats, Floats]:
    """One stock's biology, selection patterns and landed shares, each by (year, age).

    A value that a usable year lacks, such as the catch weight of an age that was not fished
    then, is taken from the mean.
    """
    life, cube = batch.life, batch.life.cube
    place, fished = life.places[stock], life.fished

    def years_of(values: Floats, chosen: np.ndarray, usable: np.ndarray) -> Floats:
        mean = life.own(mean_over(values, chosen))[stock, None]
        if not settings.resample:
            return mean
        rows = life.own(values)[stock, chosen[place] & usable]
        return np.where(np.isnan(rows), mean, rows)

    complete = life.period.complete(life.known)[place]
    yields = source("catch_weight", cube)

    def biology(name: str) -> Floats:
        return years_of(factor(cube, name), life.chosen, complete)

    open_years = ~np.isnan(life.own(life.patterns)[stock]).any(axis=1)
    selectivity = years_of(life.patterns, fished, open_years) / life.selectivity()[1][stock]
    selectivity = selectivity[~np.isnan(selectivity).any(axis=1)]
    landed = years_of(cube["landed"], fished, open_years) if "landed" in cube else selectivity**0
    landed = np.where(selectivity.any(axis=0), landed[: len(selectivity)], 0)
    counted = landed.any(axis=0)

    def pool(name: str) -> Floats:
        return np.where(counted, biology(yields), 0) if name == "catch_weight" else biology(name)

    return Mapped(life.averages.names - {"landed"} | {"catch_weight"}, pool), selectivity, landed
