"""What each index counts per fish, and when in the year it is counted."""

from collections.abc import Callable, Collection, Iterable
from functools import cache
from typing import Protocol

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats, mean_known
from rpframe.numerics.population import demography
from rpframe.potential.last_year import observed_years
from rpframe.potential.placeholders import without_placeholders
from rpframe.tables.arguments import By
from rpframe.tables.classes import Cube, class_column
from rpframe.tables.columns import require
from rpframe.tables.errors import SchemaError, hinted
from rpframe.tables.two_sexes import female, has_sex_rows

# Each index's ogive, then its other factors.
FACTORS = {
    "constant": ("constant_maturity", "weight"),
    "ssb": ("maturity", "weight"),
    "fsb": ("female_maturity", "female_weight", "sex_ratio"),
    "tep": ("female_maturity", "fecundity", "sex_ratio"),
}
# An assessment model's own output per fish, which its reader supplies.
MODELS_OWN = "spawning_output"
# Two indices are one if their ratio stays within this share of its median. Files print weights and
# ogives to three or four digits, so that much is their rounding.
SAME_INDEX = 0.002
# The column that stands in for one that the table lacks.
STAND_INS = {
    "constant_maturity": "maturity",
    "female_maturity": "maturity",
    "female_weight": "weight",
    "catch_weight": "weight",
}
TIMING = (("f", "f_spwn"), ("m", "m_spwn"))


class Columns(Protocol):
    """Arrays by column name: a cube, a dictionary, or means over years."""

    def __contains__(self, name: str, /) -> bool: ...

    def __getitem__(self, name: str, /) -> Floats: ...


class Mapped:
    """Columns whose values come from a function of their name."""

    def __init__(self, names: frozenset[str], values: Callable[[str], Floats]) -> None:
        self.names, self.values = names, cache(values)

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def __getitem__(self, name: str) -> Floats:
        return self.values(name)


def source(name: str, columns: Columns | Collection[str]) -> str:
    """The column that supplies `name`: itself, or its stand-in."""
    return name if name in columns else STAND_INS.get(name, name)


def needed(index: str, columns: Collection[str]) -> list[str]:
    """The columns that an index's output per fish is made of."""
    return [source(name, columns) for name in FACTORS.get(index, (index,))]


def has_weights(columns: Collection[str]) -> bool:
    """Whether the females have a weight, from which their eggs can be assumed."""
    return source("female_weight", columns) in columns


def available(table: pl.DataFrame, by: By = None) -> list[str]:
    """The standard indices that the columns allow, and an assessment model's own."""
    columns = set(table.columns)
    if has_sex_rows(table, by) and {0, 1} <= set(np.unique(female(table))):
        columns.add("sex_ratio")
    return [index for index in (*FACTORS, MODELS_OWN) if set(needed(index, columns)) <= columns]


def default_index(table: pl.DataFrame) -> str:
    """`ssb`, unless the table can give only its assessment model's own output."""
    lacking = not set(FACTORS["ssb"]) <= set(table.columns)
    return MODELS_OWN if lacking and MODELS_OWN in table.columns else "ssb"


def require_indices(
    table: pl.DataFrame, indices: Iterable[str], others: Iterable[str], by: By = None
) -> None:
    """Require the class column, each index's columns and some others, all in one message."""
    indices = list(indices)
    if wrong := [index for index in indices if not isinstance(index, str)]:
        raise TypeError(f"an index is named by a string, not {wrong[0]!r}")
    factors = [name for index in indices for name in needed(index, table.columns)]
    if "sex_ratio" in factors and has_sex_rows(table, by):
        sexed = table.is_empty() or not np.isnan(female(table)).all()
        factors = [name for name in factors if name != "sex_ratio" or not sexed]
    purpose = " and ".join(indices)
    if MODELS_OWN in table.columns and MODELS_OWN not in indices:
        purpose += f' (unlike the index "{MODELS_OWN}", the assessment\'s own)'
    require(table, [class_column(table), *others, *factors], purpose)


def factor(values: Columns, name: str) -> Floats:
    """One factor of an index. The constant ogive defaults to the stock's mean."""
    if name == "constant_maturity" and name not in values and isinstance(values, Cube):
        past = observed_years(values)[..., None]
        ogives = np.where(past, without_placeholders(values, "maturity"), np.nan)
        ogive = mean_known(ogives, axis=1, keepdims=True)
        return np.broadcast_to(ogive, values.shape)
    return values[source(name, values)]


def output(values: Columns, index: str) -> Floats:
    """Reproductive output per fish. A class without spawners gives 0, whatever else it lacks."""
    if index not in FACTORS:
        own = values[index]
        if "maturity" in values and np.isnan(own).any():
            return np.where(np.isnan(own) & (values["maturity"] == 0), 0.0, own)
        return own
    ogive, first, *rest = (factor(values, name) for name in FACTORS[index])
    per_fish = demography.gated(first * rest[0] if rest else first, ogive)
    if rest and np.isnan(per_fish).any():
        return np.where(rest[0] == 0, 0.0, per_fish)
    return per_fish


def before_spawning(values: Columns, f_multiplier: float = 1.0) -> list[tuple[Floats, Floats]]:
    """Each mortality that acts before spawning, with the fraction that does."""
    mortalities = []
    for rate, share in TIMING:
        multiplier = f_multiplier if rate == "f" else 1.0
        if share not in values or not multiplier or not values[share].any():
            continue
        if rate in values:
            mortalities.append((values[rate] * multiplier, values[share]))
        elif (values[share] > 0).any():
            fault = f'{share} puts some of {rate} before spawning, but there is no column "{rate}"'
            raise SchemaError(hinted(fault, f'add {rate}, or use .drop("{share}") for 1 January'))
    return mortalities
