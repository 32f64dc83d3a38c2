"""Tell a class table's females from its males, and find the stocks that have both."""

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.tables.arguments import By, names
from rpframe.tables.columns import listed, locate, refusal
from rpframe.tables.groups import Groups
from rpframe.tables.vocabulary import IS_FEMALE


def has_sex_rows(table: pl.DataFrame, by: By) -> bool:
    """Whether `sex` may divide each stock's rows, rather than name separate stocks."""
    return "sex" in table.columns and "sex" not in names(by)


def female(table: pl.DataFrame) -> Floats:
    """1 for a row of females, 0 for one of males, and NaN for any other."""
    sex = table["sex"].cast(pl.String)
    known = {word: IS_FEMALE.get(word.strip().lower()) for word in sex.drop_nulls().unique()}
    return (
        sex.replace_strict(known, default=None, return_dtype=pl.Boolean).cast(pl.Float64).to_numpy()
    )


def with_both(table: pl.DataFrame, stocks: Groups, females: Floats) -> Bools:
    """The stocks that have rows of both sexes. Those may have no other rows."""
    low, high = stocks.extent(females)
    both = low < high
    if (unsexed := both[stocks.ids] & np.isnan(females)).any():
        words = table["sex"].cast(pl.String).filter(unsexed).fill_null("null").unique().sort()
        fault = (
            f"beside females and males, sex holds {listed(words.head(10))} "
            f"(first: {locate(table, int(unsexed.argmax()), stocks.keys)})"
        )
        hint = 'drop those rows if they are totals, recode them, or pass by="sex"'
        raise refusal(table, unsexed, fault, hint)
    return both
