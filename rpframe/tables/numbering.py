"""Number a table's groups in the sorted order of their keys, without sorting its rows."""

from typing import NamedTuple

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Ints
from rpframe.tables.columns import frame_of

# So many rows are looked at first, to tell a small table or a shuffled one.
_GLANCE = 2048
# Most values of a key are found in this share of the rows.
_SAMPLE_EVERY = 16


class Runs(NamedTuple):
    """Runs of rows with equal keys.

    Attributes
    ----------
    heads
        The row at which each run begins; None if every row is taken as a run.
    ids
        Each run's group.
    labels
        The keys, with a row per group.
    """

    heads: Ints | None
    ids: Ints
    labels: pl.DataFrame


def runs_of(table: pl.DataFrame, keys: list[str]) -> Runs:
    """Find a table's runs, by the quickest way for its size and order."""
    columns = [table.get_column(key) for key in keys]
    height = table.height
    if not (keys and height) or (height <= _GLANCE and all(c.n_unique() == 1 for c in columns)):
        first = np.zeros(min(height, 1), np.int64)
        return Runs(first, first, frame_of([column.slice(0, 1) for column in columns]))
    labels = frame_of(columns)
    shuffled = height > 8 * _GLANCE and len(run_heads(labels.head(_GLANCE))) > _GLANCE // 4
    if shuffled and (by_codes := _by_codes(labels)) is not None:
        return by_codes
    heads = run_heads(labels)
    if len(heads) == 1:
        return Runs(heads, heads, labels.head(1))
    runs = labels[heads]
    if _in_order(runs):
        return Runs(heads, np.arange(len(heads)), runs)
    labels = runs.unique().sort(keys, nulls_last=True)
    numbered = runs.join(
        labels.with_row_index("rp:group"), on=keys, nulls_equal=True, maintain_order="left"
    )
    return Runs(heads, numbered["rp:group"].to_numpy().astype(np.int64), labels)


def _in_order(runs: pl.DataFrame) -> bool:
    """Whether runs differ in one key only, a whole number that rises, as iterations do."""
    varying = [key for key in runs if key.n_unique() > 1]
    if len(varying) != 1 or not varying[0].dtype.is_integer() or varying[0].has_nulls():
        return False
    return varying[0].is_sorted()


def run_heads(labels: pl.DataFrame) -> Ints:
    """Row 0, and each row that differs from the one before it."""
    changes = np.zeros(max(labels.height - 1, 0), bool)
    for column in labels:
        changes |= column[1:].ne_missing(column[:-1]).to_numpy()
    return np.append(0, np.flatnonzero(changes) + 1)


def _by_codes(labels: pl.DataFrame) -> Runs | None:
    """Number shuffled rows by arithmetic on their keys' codes; None if those do not allow it."""
    cells, size = np.zeros(labels.height, np.int64), 1
    for column in labels:
        codes = _codes(column)
        if codes is None or (size := size * (span := int(codes.max()) + 1)) > 4 * labels.height:
            return None
        cells *= span
        cells += codes
    used = np.flatnonzero(np.bincount(cells, minlength=size))
    if len(used) < size:
        numbers = np.zeros(size, np.int64)
        numbers[used] = np.arange(len(used))
        cells = numbers[cells]
    examples = np.empty(len(used), np.int64)
    examples[cells] = np.arange(labels.height)
    return Runs(None, cells, labels[examples])


def _codes(column: pl.Series) -> Ints | None:
    """Small whole numbers that sort as a key's values do, for text and integers without nulls."""
    if column.has_nulls():
        return None
    if column.dtype in (pl.String, pl.Categorical):
        text = column.cast(pl.String)
        words = text.gather_every(_SAMPLE_EVERY).unique().sort()
        column = text.cast(pl.Enum(words), strict=False)
        if column.has_nulls():
            words = words.append(text.filter(column.is_null()).unique()).sort()
            column = text.cast(pl.Enum(words))
    if isinstance(column.dtype, pl.Enum):
        return column.to_physical().to_numpy()
    if column.dtype not in (pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32):
        return None
    values = column.to_numpy().astype(np.int64, copy=False)
    low, high = int(values.min()), int(values.max())
    return values - low if high - low <= 4 * len(values) else None
