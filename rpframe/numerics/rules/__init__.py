"""Rules that set each year's F. A new kind of target is one module, listed in `plan.TARGETS`."""

from rpframe.numerics.rules.constant import ConstantF
from rpframe.numerics.rules.plan import TARGETS, Plan
from rpframe.numerics.rules.search import MOST_F
from rpframe.numerics.rules.trigger import ObservedIndex, Trigger

__all__ = ["MOST_F", "TARGETS", "ConstantF", "ObservedIndex", "Plan", "Trigger"]
