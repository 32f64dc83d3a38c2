"""Limits on work that could not finish. Each is far above any real use."""

import numpy as np

from rpframe.tables.errors import DataError, hinted
from rpframe.tables.groups import Groups

MOST_SIMULATIONS = 100_000


def refuse_long(pairs: Groups, most: int, purpose: str) -> None:
    """Refuse a series too long for a method whose cost grows with the square of its length."""
    if (long := pairs.sizes > most).any():
        fault = (
            f"{pairs.some(long)} has {pairs.sizes[long][0]:,} pairs, too many to finish: "
            f"the limit for {purpose} is {most:,}"
        )
        raise DataError(hinted(fault, "if these are several series, name their key with by="))


def flag(argument: str, value: object) -> bool:
    """True or False, and nothing that merely has a truth value."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{argument} must be True or False, not {value!r}")
    return bool(value)
