"""Assemble a verb's result from arrays that were computed block by block."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from rpframe.tables.columns import floats, frame_of, listed
from rpframe.tables.errors import SchemaError, hinted
from rpframe.tables.groups import Groups

STATUSES = np.array(["ok", "boundary", "too_few", "failed"])
_TYPES: dict[type, pl.DataType] = {int: pl.Int64(), bool: pl.Boolean()}


class CodedText(NamedTuple):
    """A column of text as its distinct words, and each row's place among them."""

    distinct: Sequence[str | None]
    places: NDArray[Any]


class Results:
    """Rows under their groups' keys, sorted by group and then in the order of adding.

    `columns` maps each name to `float`, `int`, `bool` or `str`. NaN becomes null, as does
    infinity except in the columns named in `infinite`.
    """

    def __init__(
        self, groups: Groups, columns: Mapping[str, type], infinite: Collection[str] = ()
    ) -> None:
        if clash := [key for key in groups.keys if key in columns]:
            fault = f"the key {listed(clash)} has the name of a column of this verb's result"
            raise SchemaError(hinted(fault, "rename or drop it first"))
        self._groups, self._columns, self._infinite = groups, columns, infinite
        self._ids: list[NDArray[Any]] = [np.empty(0, np.int64)]
        self._parts: dict[str, list[NDArray[Any]]] = {
            name: [np.empty(0, np.int64 if kind is str else float)]
            for name, kind in columns.items()
        }
        self._words: dict[str | None, int] = {None: 0}

    def add(self, ids: ArrayLike, values: Mapping[str, Any], keep: ArrayLike = True) -> None:
        """Add a row for each cell that `ids` and `values` broadcast to, where `keep` holds.

        A column that `values` lacks is null.
        """
        arrays = [
            self._coded(values.get(name)) if kind is str else values.get(name, np.nan)
            for name, kind in self._columns.items()
        ]
        shape = np.broadcast_shapes(*{np.shape(array) for array in (keep, ids, *arrays)})
        kept = slice(None) if np.all(keep) else np.broadcast_to(keep, shape).ravel()
        for part, array in zip((self._ids, *self._parts.values()), (ids, *arrays), strict=True):
            cells = np.empty(shape, np.asarray(array).dtype)
            cells[...] = array
            part.append(cells.ravel()[kept])

    def _coded(self, words: Any) -> Any:
        if words is None or isinstance(words, str):
            return self._words.setdefault(words, len(self._words))
        if not isinstance(words, CodedText):
            distinct, places = np.unique(words, return_inverse=True)
            words = CodedText(distinct.tolist(), places)
        return np.array([self._coded(word) for word in words.distinct], np.int64)[words.places]

    def frame(self) -> pl.DataFrame:
        """The table of everything added."""
        ids = np.concatenate(self._ids)
        in_order = (ids[1:] >= ids[:-1]).all()
        order = slice(None) if in_order else np.argsort(ids, kind="stable")
        columns = [_taken(key, ids[order]) for key in self._groups.labels]
        for name, kind in self._columns.items():
            values = np.concatenate(self._parts[name])[order]
            if kind is str:
                columns.append(_taken(pl.Series(name, list(self._words), pl.String), values))
            else:
                column = floats(name, values, infinite=name in self._infinite)
                columns.append(column if kind is float else column.cast(_TYPES[kind]))
        return frame_of(columns)


def _taken(column: pl.Series, places: NDArray[Any]) -> pl.Series:
    """`column.gather(places)`, which takes long to start, unless one value is repeated."""
    if len(places) and (places == places[0]).all():
        return column.new_from_index(int(places[0]), len(places))
    return column.gather(places)


def refuse_rows(
    rows: int, most: int = 100_000_000, what: str = "rows", remedy: str = "ask for fewer"
) -> None:
    """Refuse a result that would not fit in memory."""
    if rows > most:
        raise ValueError(f"{rows:,} {what} are more than the limit of {most:,}: {remedy}")
