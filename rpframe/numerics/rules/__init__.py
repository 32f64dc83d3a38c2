"""Rules that set each year's F. A new kind of target is one function, listed in `plan.TARGETS`."""

from rpframe.numerics.rules.plan import TARGETS, ConstantF, Plan
from rpframe.numerics.rules.search import MET_WITHIN, MOST_F
from rpframe.numerics.rules.trigger import ObservedIndex, Trigger

__all__ = ["MET_WITHIN", "MOST_F", "TARGETS", "ConstantF", "ObservedIndex", "Plan", "Trigger"]
