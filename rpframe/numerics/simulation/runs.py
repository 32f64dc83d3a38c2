"""Stochastic futures of one stock: the engine run on many draws of its curve, chunk by chunk."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from rpframe.numerics.core.arrays import Floats, even_slices, on_threads
from rpframe.numerics.core.caching import cached_property
from rpframe.numerics.recruitment.relationships import Recruitment
from rpframe.numerics.rules import ConstantF, ObservedIndex, Plan, Trigger
from rpframe.numerics.simulation import engine
from rpframe.numerics.simulation.engine import Noise, Population, Record, Rule, Start, of_cases
from rpframe.numerics.simulation.variation import Variation

QUANTITIES = ("potential", "recruits", "catch")

# Bytes of numbers at age that are stepped together: enough to hide the cost of each call.
_CHUNK_BYTES = 2**20
# Single precision errs by about 1e-6. With this many draws it saves time that is worth having,
# and with this much variation its error is lost in that of the sampling.
_MANY_DRAWS, _NOISY = 200, 0.05
# Potentials and recruits that leave single precision room on both sides.
_SAFE_RANGE = 1e-6, 1e24


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """One stock's draws and how they vary: everything but the fishing that is asked for."""

    population: Population
    recruitment: Recruitment
    variation: Variation
    # The yearly recruits, by draw, of the age structure from which a long run starts.
    typical_recruits: Floats
    # Below the first potential F is cut, and at the second it is 0. A trigger of 0 is no rule.
    trigger: Floats | float = 0.0
    cutoff: Floats | float = 0.0
    observed: ObservedIndex | None = None

    def thinned(self, most: int) -> "Simulation":
        """One stock's simulation with at most so many of its draws, and other random numbers."""
        whole = self.variation
        count = min(most, len(whole.places))
        kept = np.linspace(0, len(whole.places) - 1, count).astype(int)
        variation = replace(
            whole,
            seeds=((whole.seeds[0][0], count),),
            places=np.arange(count),
            sigma=whole.sigma[kept],
            rho=whole.rho[kept],
            drift_sd=whole.drift_sd[kept],
        )
        return replace(
            self,
            variation=variation,
            recruitment=self.recruitment.take(kept),
            typical_recruits=self.typical_recruits[kept],
        )

    def at_constant_f(self, f: Floats, kept: int, threads: int) -> Floats:
        """The last `kept` years of a long run at each F, (quantity, level, year, draw)."""
        dtype = self.precision
        paths = np.empty((len(QUANTITIES), len(f), kept, len(self.variation.places)), dtype)
        population, noise = _as_type(self.population, dtype), _as_type(self._noise(), dtype)
        rule, managed = ConstantF(f=f[:, None].astype(dtype)), self._management(dtype)

        def run(part: slice) -> None:
            start = engine.equilibrium_start(
                self.population, f[:, None], self.typical_recruits[part]
            )
            start = _as_type(start, dtype)
            engine.run(
                population=population,
                curve=self.recruitment.take(part).function(exact=False),
                rule=managed(rule, part),
                noise=_of_draws(noise, part),
                start=start,
                years=self.variation.years,
                paths=dict(zip(QUANTITIES, paths[..., part], strict=True)),
            )

        on_threads(run, self._chunks(len(f) * paths.itemsize), threads)
        return paths

    def under_plan(self, plan: Plan, start: Start) -> dict[str, Floats]:
        """(level, year, draw) paths from a known start, whose own year is the first.

        The past error multiplies potential and catch. A catch that is planned is still taken, from
        a stock that is so much larger or smaller, and a trigger sees that stock. A potential that
        is planned is aimed at without knowing the error.
        """
        years, draws = self.variation.years + 1, len(self.variation.places)
        shape = plan.targets["f"].shape[1], years, draws
        paths: dict[str, Floats] = {name: np.empty(shape) for name in (*QUANTITIES, "f")}
        paths["capped"] = np.empty(shape, bool)
        noise, past = self._noise(), self.variation.past_factors()
        managed = self._management(np.float64, None if past is None else past[0])
        if past is not None and "catch" in plan.targets:
            plan = Plan(targets={**plan.targets, "catch": plan.targets["catch"] / past[1][:, None]})

        def run(part: slice) -> None:
            own = {name: path[..., part] for name, path in paths.items()}
            population = self.population.of_cases(part)
            plan.of_cases(part).follow(
                lambda rule: engine.run(
                    population=population,
                    curve=self.recruitment.take(part).function(exact=False),
                    rule=managed(rule, part),
                    noise=_of_draws(noise, part),
                    start=start.of_cases(part),
                    years=years,
                    paths=own,
                ),
                own,
                self.population.fished_before_spawning,
            )

        on_threads(run, self._chunks(shape[0] * 8), 1)
        if past is not None:
            paths["potential"] *= past[0]
            paths["catch"] *= past[1]
        return paths

    def _noise(self) -> Noise:
        return self.variation.noise(self.population.m.shape[2], self.population.landed.shape[2])

    def _management(
        self, dtype: Any, true_factor: Floats | None = None
    ) -> Callable[[Rule, slice], Rule]:
        """What adds the trigger, if there is one, to a rule for some of the draws."""
        if not np.any(self.trigger):
            return lambda rule, _: rule
        variation, observed = self.variation, self.observed
        factor = variation.assessment_factor()
        if true_factor is not None:
            factor = true_factor if factor is None else factor * true_factor
        shocks = None if observed is None else variation.measurement_shocks(len(observed.errors))
        return lambda rule, part: Trigger(
            rule=rule,
            trigger=of_cases(np.atleast_1d(self.trigger), part).astype(dtype),
            cutoff=of_cases(np.atleast_1d(self.cutoff), part).astype(dtype),
            first_year=int(variation.last_residual is not None),
            assessment_factor=None if factor is None else factor[:, part].astype(dtype),
            observed=observed,
            measurement_shocks=None if shocks is None else shocks[..., part],
        )

    def _chunks(self, bytes_each: int) -> list[slice]:
        """Runs of draws. Those of one model lie together, and a chunk of one model is quicker."""
        kinds = self.recruitment.kind
        changes = np.flatnonzero(np.diff(kinds)) + 1
        each = len(self.population.m) * bytes_each
        # Small arrays cost more in calls than a mixture of models does.
        apart = len(changes) < len(np.unique(kinds)) and 2 * each * len(kinds) > _CHUNK_BYTES
        edges = [0, *(changes if apart else []), len(kinds)]
        return [part for ends in pairwise(edges) for part in even_slices(*ends, each, _CHUNK_BYTES)]

    @cached_property
    def precision(self) -> Any:
        """Single where that is safe. It never depends on the F asked for, or on the workers."""
        sizes = np.median(self.typical_recruits) * np.array([1, np.max(self.population.output)])
        single = (
            self.variation.draws >= _MANY_DRAWS
            and np.median(self.variation.sigma) >= _NOISY
            and ((sizes > _SAFE_RANGE[0]) & (sizes < _SAFE_RANGE[1])).all()
            and not self.population.spawns_own_recruits
            and self.observed is None
        )
        return np.float32 if single else np.float64


def _as_type(record: Record, dtype: Any) -> Record:
    return engine.with_arrays(
        record, lambda v: v.astype(dtype, copy=False) if v.dtype.kind == "f" else v
    )


def _of_draws(noise: Noise, part: slice) -> Noise:
    return engine.with_arrays(noise, lambda values: values[:, part])
