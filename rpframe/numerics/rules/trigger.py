"""Cut F when the potential is below a trigger, as ICES's advice rule and the 40:10 rule do."""

from dataclasses import dataclass

import numpy as np

from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.simulation.engine import Decision, Rule, Year, in_year, summed


@dataclass(frozen=True, kw_only=True)
class ObservedIndex:
    """The index that managers see, laid out like a population's biology.

    Each error is the standard deviation of a yearly shock to the logit of a proportion, which
    stands beside it, or else to the logarithm of the output.
    """

    output: Floats
    errors: tuple[tuple[float, Floats | None], ...]


@dataclass(frozen=True, kw_only=True)
class Trigger:
    """Another rule's F, falling in a line to 0 as the assessed potential goes down to `cutoff`."""

    rule: Rule
    # By case.
    trigger: Floats
    cutoff: Floats
    # Earlier years are past, and no rule can change them.
    first_year: int = 0
    # The assessed over the true potential, (year, case).
    assessment_factor: Floats | None = None
    observed: ObservedIndex | None = None
    # Standard normal, (error, year, case).
    measurement_shocks: Floats | None = None

    def __call__(self, year: Year, last: Floats | None) -> Decision:
        decision = self.rule(year, last)
        if year.time < self.first_year:
            return decision
        # Spawning may follow some of the fishing, which is not yet set: last year's stands in.
        fishing = None
        if year.population.fished_before_spawning:
            fishing = year.fishing(decision.f if last is None else last)
        seen = summed(year.numbers, year.spawning_output(fishing, self._seen_output(year)))
        if self.assessment_factor is not None:
            seen *= in_year(self.assessment_factor, year.time)
        share = np.clip((seen - self.cutoff) / (self.trigger - self.cutoff), 0, 1)
        return decision._replace(f=decision.f * np.where(self.trigger == 0, 1, share))

    def _seen_output(self, year: Year) -> Floats | None:
        if self.observed is None or self.measurement_shocks is None:
            return None
        output = year.biology(self.observed.output)
        errors = zip(self.observed.errors, self.measurement_shocks, strict=True)
        for (spread, proportions), shocks in errors:
            if spread:
                odds = np.exp(spread * in_year(shocks, year.time))
                true = 0 if proportions is None else np.nan_to_num(year.biology(proportions))
                output = output * odds / (1 + true * (odds - 1))
        return output
