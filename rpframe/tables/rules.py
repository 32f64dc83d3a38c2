"""What a column's values may be. Verbs raise on a broken rule, and `check` lists them all."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.tables.vocabulary import Kind

# A computed proportion may exceed 1 by this much, which is not worth a word.
ONE = 1 + 1e-9
# A printed one may exceed it by this much, and is taken as 1 with a warning.
ROUNDED_ONE = 1.01 + 1e-7
# A difference such as Z − M, which should be 0, may come out this far below it.
ZERO = -1e-12
# Up to here a "proportion" is more likely a month, or a ratio of weights, than a percentage.
_SMALLEST_PERCENTAGE = 12
_LARGEST_WHOLE = 1e15
_LARGEST_BITS = {
    kind: np.float64(largest).view(np.uint64)
    for kind, largest in (("amount", np.finfo(float).max), ("proportion", ONE))
}


class Fault(NamedTuple):
    """The rows that break one rule. With `taken_as`, they are only rounded, and mean that."""

    rule: str
    hint: str
    rows: Bools
    taken_as: float | None = None


def faults(name: str, kind: Kind, values: Floats) -> Iterator[Fault]:
    """Each rule of `kind` that some of `values` break. NaN is missing."""
    if not values.size or _plainly_valid(kind, values):
        return
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if np.isinf(low) or np.isinf(high):
        hint = "an infinite value usually comes from a division by zero; use null for missing"
        yield Fault("be finite", hint, np.isinf(values))
        values = np.where(np.isinf(values), 0.0, values)
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if ZERO * min(high, 1) <= low < 0 and kind in ("amount", "proportion"):
        yield Fault("be 0 or more", "so small a value is taken as 0", values < 0, 0.0)
    elif low < 0 and kind not in ("real", "whole"):
        hint = (
            "a negative number is often a code for missing; if so, use "
            f'.with_columns(pl.col("{name}").replace({low:g}, None))'
        )
        yield Fault("be 0 or more", hint, values < 0)
    if kind == "proportion" and ONE < high <= 1.5:
        rounded = (values > ONE) & (values <= ROUNDED_ONE)
        if rounded.any():
            hint = "up to 1% over is put down to rounding, and taken as 1"
            yield Fault("lie between 0 and 1", hint, rounded, 1.0)
    if kind == "proportion" and high > ROUNDED_ONE:
        rows = values > (ROUNDED_ONE if high <= 1.5 else ONE)
        yield Fault("lie between 0 and 1", _over_one(name, high), rows)
    if kind == "flag":
        rows = (values > 0) & (values != 1)
        if rows.any():
            yield Fault("be true or false", 'use a Boolean, such as pl.col("age") == 10', rows)
    if kind in ("whole", "count"):
        rows = (values != np.rint(values)) | (np.abs(values) > _LARGEST_WHOLE)
        if rows.any():
            hint = f"every row needs its {name}; drop totals, notes and empty rows"
            yield Fault("be a whole number", hint, rows)


def _over_one(name: str, high: float) -> str:
    """What a proportion whose largest value is `high` probably is."""
    if _SMALLEST_PERCENTAGE < high <= 100:
        return f'the values look like percentages; use .with_columns(pl.col("{name}") / 100)'
    hint = f"a proportion cannot exceed 1; check what {name} holds"
    if name != "maturity":
        return hint
    return (
        f"{hint}. If it is output per unit of weight, as in an FLStock made from Stock Synthesis, "
        'use .with_columns(spawning_output=pl.col("maturity") * pl.col("weight")).drop("maturity")'
    )


def _plainly_valid(kind: Kind, values: Floats) -> bool:
    """One fast pass for the usual case, in which no value is missing either.

    Read as unsigned integers, positive floats keep their order, and NaN and negative ones
    lie above them all.
    """
    return (
        kind in _LARGEST_BITS and np.maximum.reduce(values.view(np.uint64)) <= _LARGEST_BITS[kind]
    )
