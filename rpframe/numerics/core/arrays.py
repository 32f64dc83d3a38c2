"""Array types, the size of a chunk of work, and small reductions."""

from collections.abc import Callable, Sequence
from contextvars import copy_context
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

T = TypeVar("T")
U = TypeVar("U")

# Cells in one working array: enough to hide Python's overhead, and few enough to stay in cache.
CHUNK = 2**16

# A fit's status, as the numerics report it.
OK, BOUNDARY, TOO_FEW, FAILED = range(4)


def total(values: Floats) -> Floats:
    """Sum over the last axis; several times faster than `sum` when that axis is short."""
    return np.vecdot(values, _ones(values.shape[-1]))


@lru_cache(maxsize=64)
def _ones(count: int) -> Floats:
    return np.ones(count)


def any_over(flags: NDArray[Any], axis: int | tuple[int, ...]) -> Bools:
    """Whether any value along some axes is true, typed as the array that it is."""
    # NumPy is slow along a short axis, and one pass over the whole usually tells.
    if flags.size > CHUNK and not flags.any():
        return np.zeros(np.delete(flags.shape, axis), bool)
    return np.asarray(flags.any(axis=axis))


def centred(values: Floats) -> Floats:
    """Values less their mean over the last axis."""
    return values - (total(values) / values.shape[-1])[..., None]


def mean_known(values: Floats, axis: int, keepdims: bool = False) -> Floats:
    """The mean of the values that are not NaN, or NaN if there are none."""
    known = ~np.isnan(values)
    sums = np.where(known, values, 0).sum(axis=axis, keepdims=keepdims)
    return sums / known.sum(axis=axis, keepdims=keepdims)


def median_known(values: Floats) -> Floats:
    """The median over the last axis of the values that are not NaN, or NaN."""
    ordered = np.sort(values, axis=-1)
    count = (~np.isnan(values)).sum(axis=-1)
    return (pick(ordered, np.maximum(count - 1, 0) // 2) + pick(ordered, count // 2)) / 2


def pick(values: NDArray[Any], places: Ints) -> NDArray[Any]:
    """One element of the last axis for each series."""
    return np.take_along_axis(values, places[..., None], axis=-1)[..., 0]


def last_true(flags: Bools, count: int) -> Bools:
    """The last `count` true places on the last axis."""
    return flags & (np.cumsum(flags[..., ::-1], axis=-1)[..., ::-1] <= count)


def correlation(x: Floats, y: Floats, use: Bools | None = None) -> Floats:
    """Pearson's r over the last axis, among the places in `use`; NaN for fewer than three."""
    count: Any = x.shape[-1]
    if use is None:
        size, x, y = np.vecdot(x, x) * np.vecdot(y, y), centred(x), centred(y)
    else:
        count = use.sum(axis=-1)
        x, y = np.where(use, x, 0), np.where(use, y, 0)
        size = np.vecdot(x, x) * np.vecdot(y, y)
        x, y = (use * (v - (total(v) / count)[..., None]) for v in (x, y))
    spread = np.vecdot(x, x) * np.vecdot(y, y)
    varies = (count > 2) & (spread > 1e-26 * size)
    return np.where(varies, np.clip(np.vecdot(x, y) / np.sqrt(spread), -1, 1), np.nan)


def slices(count: int, cells_each: int, budget: int = CHUNK) -> list[slice]:
    """Split `count` items of `cells_each` cells into runs of about `budget` cells."""
    step = max(1, budget // max(1, cells_each))
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def even_slices(first: int, end: int, cells_each: int, budget: int) -> list[slice]:
    """As many runs as `slices` would make of the items from `first` to `end`, of equal length."""
    cuts = np.linspace(first, end, len(slices(end - first, cells_each, budget)) + 1).astype(int)
    return [slice(*pair) for pair in pairwise(cuts.tolist())]


def last_known(values: Floats, axis: int) -> Floats:
    """Values with each NaN replaced by the last known one before it along an axis."""
    shape = [-1 if each == axis % values.ndim else 1 for each in range(values.ndim)]
    places = np.where(np.isnan(values), 0, np.arange(values.shape[axis]).reshape(shape))
    return np.take_along_axis(values, np.maximum.accumulate(places, axis=axis), axis)


def nearest_known(values: Floats, axis: int) -> Floats:
    """`last_known`, with the first known value standing in for those before it."""
    return np.flip(last_known(np.flip(last_known(values, axis), axis), axis), axis)


@cache
def keep_working_memory() -> None:
    """Have the C library reuse the memory of a chunk's working arrays.

    glibc hands free memory back to the system once it exceeds twice the largest array yet freed.
    Chunks are small, so each would fault all its pages in again, which doubled the time of many
    fits. Freeing one larger array, never touched, lets it keep 16 MB, for the whole process, as any
    program that frees an array of 8 MB does. Elsewhere this does nothing.
    """
    np.empty(16 * CHUNK)


def on_threads(function: Callable[[T], U], items: Sequence[T], threads: int) -> list[U]:
    """Each item's result, in order. NumPy's loops over whole chunks run side by side."""

    def quietly(item: T) -> U:
        with np.errstate(all="ignore"):
            return function(item)

    if min(threads, len(items)) <= 1:
        return [quietly(item) for item in items]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        running = [pool.submit(copy_context().run, quietly, item) for item in items]
        return [each.result() for each in running]
