"""Read the columns of a table of sampled fish."""

from collections.abc import Collection, Sequence

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats
from rpframe.tables.columns import floats, is_numeric, locate, numbers, require, unchecked
from rpframe.tables.errors import DataError, hinted, warn
from rpframe.tables.rules import ROUNDED_ONE
from rpframe.tables.vocabulary import TALLIES, plain

_VALUES_SHOWN = 24
SIZES = ("age", "length", "weight")
_CODES = (-9, -99, -999, -9999)


def column_names(**arguments: object) -> None:
    """Refuse an argument that should name a column, or be None, but does not."""
    for argument, value in arguments.items():
        if value is not None and not isinstance(value, str):
            fault = f"{argument} must be a column's name, not {value!r}"
            raise TypeError(hinted(fault, "compute the column first with .with_columns()"))


def outcomes(table: pl.DataFrame, name: str, keys: Sequence[str]) -> Floats:
    """A Boolean, 0/1 or proportion column. Anything else is a scale, which is never guessed."""
    column = table.get_column(name)
    if is_numeric(column.dtype):
        values = unchecked(table, name)
        wrong = (values < 0) | (values > ROUNDED_ONE)
    else:
        values, wrong = np.full(table.height, np.nan), column.is_not_null().to_numpy()
    if not wrong.any():
        known = table.with_columns(pl.Series(name, values))
        return np.minimum(numbers(known, name, keys, "proportion"), 1)
    found = column.drop_nulls().unique().sort()
    shown = ", ".join(repr(value) for value in found.head(_VALUES_SHOWN))
    if len(found) > _VALUES_SHOWN:
        shown += f" and {len(found) - _VALUES_SHOWN} more, up to {found[-1]!r}"
    fault = (
        f'"{name}" must be Boolean, 0/1 or a proportion, but holds {shown} '
        f"(first at fault: {locate(table, int(wrong.argmax()), keys)})"
    )
    hint = (
        f'say which codes count, as in pl.col("{name}").is_in([...]), after making codes for '
        "unknown null; divide per cent by 100, and counts by their total, passing it as weights="
    )
    raise DataError(hinted(fault, hint))


def counts(table: pl.DataFrame, weights: str | None, keys: Sequence[str]) -> Floats:
    """How many fish each row stands for."""
    return np.ones(table.height) if weights is None else numbers(table, weights, keys, "amount")


def warn_of_unused(table: pl.DataFrame, weights: str | None, used: Collection[str]) -> None:
    """Warn of a column that says the rows are not single fish, or not of one species."""
    unused = [name for name in table.columns if name not in used]
    for name in unused if weights is None else ():
        if plain(name) in TALLIES and (table[name].cast(pl.Float64, strict=False) != 1).any():
            warn(
                "tally",
                f'each row counts as one fish, though the table has the column "{name}"; if that '
                f'is the number of fish in the row, pass weights="{name}", and if not, drop it',
            )
    if (
        "species" in unused
        and (found := table["species"].cast(pl.String).drop_nulls().n_unique()) > 1
    ):
        warn("species", f'{found} species are pooled; filter to one, or pass by="species"')


def predictor(table: pl.DataFrame, name: str, keys: Sequence[str]) -> Floats:
    """A continuous predictor. Sizes cannot be negative, so a code such as −9 is caught."""
    refuse_codes(table, name, keys)
    return numbers(table, name, keys, "amount" if name in SIZES else "real")


def refuse_codes(table: pl.DataFrame, name: str, keys: Sequence[str]) -> None:
    """Under any name, a column whose only negative value is −9 or the like is using a code."""
    if table.schema[name].is_numeric():
        values = unchecked(table, name)
        negative = values[values < 0]
        if negative.size and negative.min() == negative.max() and negative[0] in _CODES:
            numbers(table, name, keys, "amount")


def whole_or_missing(table: pl.DataFrame, name: str, keys: Sequence[str] = ()) -> Floats:
    """The ages or years of sampled fish, of which some may be unknown."""
    values = unchecked(table, name)
    known = table.with_columns(pl.Series(name, np.where(np.isnan(values), 0.0, values)))
    numbers(known, name, keys, "count" if name == "age" else "whole")
    return values


def with_cohort(table: pl.DataFrame, wanted: Collection[str]) -> pl.DataFrame:
    """The table with `cohort` = year − age, if that is wanted and it has none of its own."""
    if "cohort" not in wanted or "cohort" in table.columns:
        return table
    require(table, ["year", "age"], "cohort, which is year − age,")
    born = whole_or_missing(table, "year") - whole_or_missing(table, "age")
    return table.with_columns(floats("cohort", born).cast(pl.Int64))
