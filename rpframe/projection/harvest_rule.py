"""The arguments `trigger` and `cutoff`, between which a harvest rule's F falls to 0."""

from typing import NamedTuple

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats
from rpframe.reference.thresholds import Threshold, threshold
from rpframe.tables.columns import require
from rpframe.tables.errors import hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.verb import eager


class HarvestRule(NamedTuple):
    """Each group's trigger and cutoff. The trigger is 0 for no rule, and NaN if either is null."""

    trigger: Floats
    cutoff: Floats


def harvest_rule(groups: Groups, trigger: Threshold, cutoff: Threshold) -> HarvestRule:
    """The rule that a verb's arguments give."""
    if trigger is None:
        if cutoff is not None:
            fault = (
                "cutoff is where F reaches 0 on its way down from the trigger, and there is none"
            )
            raise ValueError(hinted(fault, "pass trigger= too"))
        return HarvestRule(*np.zeros((2, groups.count)))
    triggers = threshold(groups, trigger, "trigger")
    if (lacking := np.isnan(triggers)).any():
        warn("trigger", f"{groups.some(lacking)} is not simulated, as its trigger is null")
    return with_cutoff(groups, triggers, cutoff)


def with_cutoff(groups: Groups, triggers: Floats, cutoff: Threshold) -> HarvestRule:
    """The rule of some triggers that are known already."""
    if isinstance(cutoff, pl.DataFrame | pl.LazyFrame):
        require(eager(cutoff, "cutoff"), ["cutoff"], "the cutoff table")
    elif not cutoff:
        return HarvestRule(triggers, np.zeros(groups.count))
    cutoffs = threshold(groups, cutoff, "cutoff")
    if (wrong := (cutoffs >= triggers) & (cutoffs > 0)).any():
        fault = (
            f"cutoff must be below the trigger, but for {groups.some(wrong)} it is "
            f"{cutoffs[wrong][0]:g} against {triggers[wrong][0]:g}"
        )
        raise groups.refusal(wrong, fault, "give both in the units of the index")
    if (lacking := np.isnan(cutoffs)).any():
        warn("cutoff", f"{groups.some(lacking)} is not simulated, as its cutoff is null")
    return HarvestRule(np.where(lacking, np.nan, triggers), cutoffs)
