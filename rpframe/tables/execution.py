"""Work within one process: its threads, and a progress bar once it turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import TypeVar

import polars as pl

from rpframe.numerics.core.arrays import keep_working_memory, on_threads
from rpframe.tables.errors import collect_warnings, warn

DELAY_SECONDS = 1.5

_in_worker = ContextVar("rpframe_in_worker", default=False)
T = TypeVar("T")
U = TypeVar("U")

# Items are taken a few at a time, so that a progress bar over them stays true.
_PER_THREAD = 4


def progress(steps: Iterable[T], total: int, label: str = "rpframe") -> Iterator[T]:
    """Yield the steps. On a terminal or in a notebook, show a bar once they take a while."""
    steps = iter(steps)
    started = time.monotonic()
    for done, step in enumerate(steps, 1):
        yield step
        if done < total and time.monotonic() - started >= DELAY_SECONDS and _watched():
            from tqdm import tqdm

            yield from tqdm(steps, desc=label, total=total, initial=done, leave=False)
            return


@contextmanager
def as_worker() -> Iterator[None]:
    """Work on one thread and show no bar: other workers have the cores, and the caller a bar."""
    token = _in_worker.set(True)
    try:
        yield
    finally:
        _in_worker.reset(token)


def thread_count() -> int:
    """How many threads may share chunks of NumPy work: as many as polars has, but in a worker."""
    return 1 if _in_worker.get() else pl.thread_pool_size()


def _watched() -> bool:
    if _in_worker.get():
        return False
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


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

    threads, items = thread_count(), iter(items)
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
