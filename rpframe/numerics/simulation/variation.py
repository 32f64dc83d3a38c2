"""The random numbers of a simulation, which are the same whatever the F, the index or the rule."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.ar1 import yearly_series
from rpframe.numerics.core.arrays import Floats, Ints
from rpframe.numerics.simulation.engine import Noise

# Each source of chance has its own stream, so that using one does not shift another.
_STREAMS = (
    "biology",
    "fishery",
    "f",
    "recruits",
    "measurement",
    "assessment",
    "walk",
    "present",
    "past",
)


class PastError(NamedTuple):
    """The spread of ln potential and of ln catch about their projections, and their correlation.

    Each is by (year from the table's last, case).
    """

    potential: Floats
    catch: Floats
    correlation: Floats

    def of_cases(self, cases: Ints) -> "PastError":
        """The error of some of the cases, which may repeat."""
        return PastError._make(each[:, cases] for each in self)


@dataclass(frozen=True, kw_only=True)
class LastResidual:
    """Each draw's last observed log residual, NaN if it has none, and how long ago that was."""

    value: Floats
    # Years from that year class's recruitment to the table's last year with numbers; negative
    # where later recruits are already known.
    years_ago: int
    # By draw, the same for the last year class from which a drifting fit knows its productivity.
    drift_years_ago: Floats


@dataclass(frozen=True, kw_only=True)
class Variation:
    """How a stock's future varies. `sigma`, `rho` and `drift_sd` are by draw.

    With `last_residual` the future continues the past: the noise has a first row for the table's
    last year, in which only unknown recruits vary, and productivity goes on drifting.
    """

    # For each iteration that is pooled, or else for the one stock: its seed and how many draws.
    seeds: tuple[tuple[list[int], int], ...]
    years: int
    # Each draw's place among all of those, which picks its random numbers.
    places: Ints
    sigma: Floats
    rho: Floats
    drift_sd: Floats
    trim: float
    f_cv: float
    f_phi: float
    potential_cv: float
    last_residual: LastResidual | None = None
    past_error: PastError | None = None

    @property
    def draws(self) -> int:
        """How many draws there are, with those that are not run."""
        return sum(draws for _, draws in self.seeds)

    def _generators(self, stream: str) -> Iterator[tuple[np.random.Generator, int]]:
        key = (_STREAMS.index(stream),)
        for seed, draws in self.seeds:
            yield np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key)), draws

    def _own(self, parts: list[np.ndarray]) -> np.ndarray:
        whole = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)
        return whole.take(self.places, axis=-1)

    def _normal(self, stream: str, *shape: int) -> Floats:
        generators = self._generators(stream)
        return self._own([random.standard_normal((*shape, draws)) for random, draws in generators])

    def _samples(self, stream: str, count: int) -> Ints:
        parts = [
            random.integers(count, size=(self.years, draws), dtype=np.int32)
            for random, draws in self._generators(stream)
        ]
        return self._with_last_year(self._own(parts))

    def _with_last_year(self, values: np.ndarray) -> np.ndarray:
        """Yearly values, after a 0 for the table's last year if that is run too."""
        if self.last_residual is None:
            return values
        return np.insert(values, 0, 0, axis=-2)

    def noise(self, biology_samples: int, fishery_samples: int) -> Noise:
        """The engine's noise, for a population with so many samples."""
        f_factor = None
        if self.f_cv:
            series = yearly_series(self._normal("f", self.years), self.f_phi)
            spread = self.f_cv / np.sqrt(1 - self.f_phi**2)
            f_factor = np.exp(self._with_last_year(spread * series))
        return Noise(
            biology_sample=self._samples("biology", biology_samples),
            fishery_sample=self._samples("fishery", fishery_samples),
            recruit_factor=np.exp(self._log_deviations()),
            f_factor=f_factor,
        )

    def _log_deviations(self) -> Floats:
        shocks, last = self._normal("recruits", self.years), self.last_residual
        if last is None:
            series = yearly_series(shocks, self.rho)
            return self.sigma * np.clip(series, -self.trim, self.trim)
        known = np.isfinite(last.value / self.sigma)
        ago, ahead = max(last.years_ago, 0), min(max(-last.years_ago, 0), self.years)
        memory = np.where(known, self.rho**ago, 0)
        now, walked = self._normal("present", 2)
        now = memory * np.where(known, last.value / self.sigma, 0) + np.sqrt(1 - memory**2) * now
        series = yearly_series(np.vstack([now, shocks[ahead:]]), self.rho)
        unseen = np.maximum(last.drift_years_ago + ahead, 0)
        steps = np.vstack([np.sqrt(unseen) * walked, self._normal("walk", self.years)[ahead:]])
        deviations = self.sigma * np.clip(series, -self.trim, self.trim)
        return np.pad(deviations + self.drift_sd * np.cumsum(steps, axis=0), [(ahead, 0), (0, 0)])

    def past_factors(self) -> tuple[Floats, Floats] | None:
        """The true over the projected potential, and catch, by (year, draw).

        A run errs to one side in all its years, as a change in weights or survival does.
        """
        if (error := self.past_error) is None:
            return None
        shared, own = self._normal("past", 2)
        of_catch = error.correlation * shared + np.sqrt(1 - error.correlation**2) * own
        years = slice(self.years + 1)
        return np.exp(error.potential * shared)[years], np.exp(error.catch * of_catch)[years]

    def assessment_factor(self) -> Floats | None:
        """The assessed over the true potential, by (year, draw)."""
        if not self.potential_cv:
            return None
        errors = self.potential_cv * self._normal("assessment", self.years)
        return np.exp(self._with_last_year(errors))

    def measurement_shocks(self, count: int) -> Floats:
        """Standard normal values by (error, year, draw)."""
        return self._with_last_year(self._normal("measurement", count, self.years))
