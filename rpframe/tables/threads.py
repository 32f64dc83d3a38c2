"""Use polars' number of threads for chunks of NumPy work within one process."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TypeVar

import polars as pl

from rpframe.numerics.core.arrays import keep_working_memory, on_threads
from rpframe.tables.errors import collect_warnings, warn

T = TypeVar("T")
U = TypeVar("U")

# Items are taken a few at a time, so that a progress bar over them stays true.
_PER_THREAD = 4


def side_by_side(
    work: Callable[[T], U], items: Iterable[T], large: Callable[[T], bool] = lambda _: True
) -> Iterator[U]:
    """Each item's result, in order, with the warnings that working in order would give.

    Items that are not `large` spend their time in Python, where threads only take turns. `work`
    must start no polars query: in a lazy one, polars' own threads may all be waiting for it.
    """

    def apart(item: T) -> tuple[U, dict[str, str]]:
        with collect_warnings(silent=True) as pending:
            return work(item), pending

    threads, items = pl.thread_pool_size(), iter(items)
    while some := list(islice(items, _PER_THREAD * threads)):
        if count := sum(map(large, some)):
            keep_working_memory()
        if count < 2:
            yield from map(work, some)
            continue
        for result, pending in on_threads(apart, some, threads):
            for cause, message in pending.items():
                warn(cause, message)
            yield result
