"""Warn where a table and a fitted sample seem to be in different units."""

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats, Ints
from rpframe.tables.columns import is_numeric, unchecked
from rpframe.tables.errors import warn
from rpframe.tables.groups import Groups

# Fewer sizes than this are a look-up, and need not span a stock's life.
_FEWEST_SIZES = 5
# A stock's oldest class is over a fifth as long as the longest fish of a sample, but cm are a tenth
# of mm. Weight goes as the cube.
_SHORTEST_TOP = 5
_WEIGHTS = ("weight", "female_weight", "catch_weight")
# Two weights of one class differ by far less than this, and grams and kilograms by far more.
_WEIGHTS_APART = 100


def warn_of_predictor(
    name: str, x: Floats, fit: Ints, stocks: Groups, low: Floats, high: Floats
) -> None:
    """Warn if a stock lies mostly far to one side of its samples, or is dwarfed by them.

    A sample that goes down to the smallest fish in grams covers a table in kilograms, so only
    their largest sizes tell them apart. `fit` is the row of the fits that serves each `x`, and
    `stocks`, `low` and `high` are by that row.
    """
    stock, x = stocks.ids[fit][x > 0], x[x > 0]
    if not x.size:
        return
    low, high = stocks.reduce(np.fmin, low), stocks.reduce(np.fmax, high)
    count, top = np.bincount(stock, minlength=stocks.count), np.zeros(stocks.count)
    np.maximum.at(top, stock, x)
    sides = (x > 2 * high[stock], x < low[stock] / 2)
    astray = np.maximum(*(np.bincount(stock, side, stocks.count) for side in sides)) > count * 2 / 3
    dwarfed = top * _SHORTEST_TOP ** (1 if "len" in name.lower() else 3) < high
    if (odd := (astray | dwarfed) & (count >= _FEWEST_SIZES) & (low >= 0)).any():
        first = int(odd.argmax())
        warn(
            "units",
            f"{name} runs from {x[stock == first].min():g} to {top[first]:g} in "
            f"{stocks.name(first)}, but from {low[first]:g} to {high[first]:g} in the fitted "
            "sample; are they in the same unit?",
        )


def warn_of_weights(table: pl.DataFrame, name: str, values: Floats) -> None:
    """Warn if a predicted weight is out of all proportion to the table's other weights."""
    others = [
        c for c in _WEIGHTS if c != name and c in table.columns and is_numeric(table[c].dtype)
    ]
    for other in others if name in _WEIGHTS else ():
        ratios = values / unchecked(table, other)
        ratios = ratios[(ratios > 0) & np.isfinite(ratios)]
        if ratios.size and not 1 / _WEIGHTS_APART < (ratio := np.median(ratios)) < _WEIGHTS_APART:
            warn(
                "weight units",
                f"the fitted {name} is about {ratio:.2g} times the table's {other}; are the "
                "sample and the table in the same unit?",
            )
