"""Limits on work that could not finish. Each is far above any real use."""

import numpy as np

from rpframe.tables.errors import hinted
from rpframe.tables.groups import Groups

MOST_SIMULATIONS = 100_000
MOST_DRAWS = 1_000_000
MOST_PERMUTATIONS = 10_000_000
# Rows of a result, or simulated series, over all groups.
MOST_IN_ALL = 50_000_000


def refuse_many(what: str, count: int) -> None:
    """Refuse work that each group could do, but that would not fit in memory for them all."""
    if count > MOST_IN_ALL:
        fault = f"{what} makes {count:,} in all, too many to finish: the limit is {MOST_IN_ALL:,}"
        raise ValueError(hinted(fault, "ask for fewer, or take the stocks a few at a time"))


def refuse_long(pairs: Groups, most: int, purpose: str) -> None:
    """Refuse a series too long for a method whose cost grows with the square of its length."""
    if (long := pairs.sizes > most).any():
        fault = (
            f"{pairs.some(long)} has {pairs.sizes[long][0]:,} pairs, too many to finish: "
            f"the limit for {purpose} is {most:,}"
        )
        raise pairs.refusal(long, fault, "if these are several series, name their key with by=")


def flag(argument: str, value: object) -> bool:
    """True or False, and nothing that merely has a truth value."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{argument} must be True or False, not {value!r}")
    return bool(value)
