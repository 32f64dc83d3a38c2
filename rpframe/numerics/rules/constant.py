"""Fish at a given F."""

from dataclasses import dataclass

from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.simulation.engine import Decision, Year


@dataclass(frozen=True, kw_only=True)
class ConstantF:
    """The same (level, case) F in every year."""

    f: Floats

    def __call__(self, year: Year, last: Floats | None) -> Decision:
        return Decision(self.f)


def fish_at(year: Year, f: Floats, next_f: Floats) -> Decision:
    """A plan's target that is an F already."""
    return Decision(f)
