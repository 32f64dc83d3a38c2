"""Carry the mark of assumed eggs from a verb's tables to the rows of its result that rest on them.

Only `tep` rests on fecundity. An index of the user's own may or may not, so its mark is null.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Bools, Ints
from rpframe.tables.arguments import names
from rpframe.tables.classes import is_class_table
from rpframe.tables.columns import unchecked
from rpframe.tables.groups import Groups
from rpframe.tables.matching import match
from rpframe.tables.vocabulary import STOCK_KEYS

MARK = "fecundity_assumed"
Marks: TypeAlias = Literal["stock", "year"] | None

# How far a row rests on assumed eggs. Of several sources, the largest counts.
_NO, _UNKNOWN, _YES = range(3)
_WITHOUT_EGGS = ["constant", "ssb", "fsb", "spawning_output", "recruits"]
# The result columns that name an index.
_INDEX_COLUMNS = ("index", "other", "managed_by")


def marked(
    result: pl.DataFrame,
    sources: Sequence[pl.DataFrame],
    marks: Marks,
    arguments: Mapping[str, Any],
) -> pl.DataFrame:
    """A result with the mark as its last column, from the verb's tables that have it."""
    by = names(arguments.get("by"))
    if MARK in by or (MARK in result.columns and _has_classes(result)):
        return result
    if "index" not in result.columns and not any("fecundity" in name for name in result.columns):
        sources = [source for source in sources if not _has_classes(source)]
    if not sources:
        return result
    keys = [*STOCK_KEYS, *by, *["year"] * (marks == "year")]
    indices = [result[name].cast(pl.String) for name in _INDEX_COLUMNS if name in result.columns]
    if indices and isinstance(base := arguments.get("base"), str):
        indices.append(pl.Series([base]).new_from_index(0, result.height))

    levels = np.full(result.height, _NO)
    for source in sources:
        shared = [key for key in names(keys) if key in source.columns and key in result.columns]
        labels = pl.DataFrame([result[key] for key in shared])
        if _has_classes(source):
            found = _largest(labels, result.height, source, _class_levels(source))
            each = [np.minimum(found, _use_of_eggs(index)) for index in indices] or [found]
        else:
            others = [column for column in labels if column.name != "index"]
            views = [pl.DataFrame([*others, index.alias("index")]) for index in indices]
            own = _result_levels(source)
            each = [_largest(view, result.height, source, own) for view in views or [labels]]
        levels = np.max([levels, *each], axis=0)
    mark = pl.Series(MARK, [False, None, True]).gather(levels)
    return result.drop(MARK, strict=False).with_columns(mark)


def _has_classes(table: pl.DataFrame) -> bool:
    return is_class_table(table) and "index" not in table.columns


def _class_levels(table: pl.DataFrame) -> Ints:
    """An immature class lays no eggs, whatever was assumed for it."""
    assumed: Bools = unchecked(table, MARK) == 1
    ogive = "female_maturity" if "female_maturity" in table.columns else "maturity"
    if ogive in table.columns:
        assumed &= unchecked(table, ogive) != 0
    return np.where(assumed, _YES, _NO)


def _result_levels(table: pl.DataFrame) -> Ints:
    marks = unchecked(table, MARK)
    return np.select([marks == 1, np.isnan(marks)], [_YES, _UNKNOWN], _NO)


def _use_of_eggs(index: pl.Series) -> Ints:
    eggs, none = (index.is_in(group).fill_null(False) for group in (["tep"], _WITHOUT_EGGS))
    return np.select([eggs.to_numpy(), none.to_numpy()], [_YES, _NO], _UNKNOWN)


def _largest(labels: pl.DataFrame, height: int, source: pl.DataFrame, levels: Ints) -> Ints:
    """For each of `height` rows of labels, the largest level of the source's rows that agree."""
    groups = Groups(source, [key for key in labels.columns if key in source.columns])
    rows, partners = match(labels, groups.labels, (height, groups.count))
    found = np.full(height, _NO)
    found[rows] = groups.reduce(np.maximum, levels)[partners]
    return found
