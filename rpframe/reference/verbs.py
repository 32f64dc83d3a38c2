"""The verbs of `reference`. A name listed here is both `rp.<name>` and a method of `.rp`."""

from rpframe.reference.agreement import agreement, index_sensitivity, status_summary
from rpframe.reference.benchmarks import benchmarks
from rpframe.reference.curves import contributions, equilibrium, per_recruit
from rpframe.reference.depletion import depletion
from rpframe.reference.points import reference_points
from rpframe.reference.status import status
from rpframe.reference.summarise_draws import summarise_draws

__all__ = [
    "agreement",
    "benchmarks",
    "contributions",
    "depletion",
    "equilibrium",
    "index_sensitivity",
    "per_recruit",
    "reference_points",
    "status",
    "status_summary",
    "summarise_draws",
]
