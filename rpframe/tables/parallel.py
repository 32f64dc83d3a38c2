"""Run tasks, or a verb's groups, on the workers that joblib is set to use."""

import gc
import sys
import threading
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Ints
from rpframe.tables.errors import collect_warnings, warn
from rpframe.tables.execution import as_worker, progress
from rpframe.tables.groups import Groups
from rpframe.tables.matching import match

T = TypeVar("T")

# More parts than workers even out uneven groups, and give the progress bar something to count.
_PARTS_PER_WORKER = 4


def workers(n_jobs: int | None) -> int:
    """How many workers `n_jobs` means here. None is one, unless a `parallel_config` says more."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}")
    # A `parallel_config` cannot be active unless joblib has been imported.
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        return 1
    from joblib import Parallel, effective_n_jobs

    count = int(effective_n_jobs(Parallel(n_jobs).n_jobs))
    if n_jobs is None and count == 1 and _misses_config():
        warn(
            "workers",
            "polars ran this verb on a thread of its own, as it does below a join, where "
            "joblib.parallel_config does not reach, so it used no workers; collect the verb's "
            "result first, or pass n_jobs=",
        )
    return count


def _misses_config() -> bool:
    """Whether this is one of polars' threads, while a `parallel_config` is open on another.

    joblib keeps its setting by thread, so only the open block itself shows that there is one.
    """
    from joblib import parallel_config

    foreign = threading.current_thread().name.startswith("Dummy")
    return foreign and any(
        isinstance(x, parallel_config) for x in gc.get_referrers(parallel_config)
    )


def in_parallel(
    function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], n_jobs: int | None
) -> list[T]:
    """Each task's result, in order. Warnings from the workers are given here."""
    if workers(n_jobs) == 1 or not tasks:
        return [function(*task) for task in progress(tasks, len(tasks))]
    from joblib import Parallel, delayed
    from joblib.parallel import MultiprocessingBackend, get_active_backend

    backend, _ = get_active_backend()
    if isinstance(backend, MultiprocessingBackend):
        # Its workers are forked, and polars hangs in a fork. Loky's are local processes too.
        pool = Parallel(workers(n_jobs), "loky", return_as="generator")
    else:
        pool = Parallel(
            n_jobs, return_as="generator" if backend.supports_return_generator else "list"
        )
    results = []
    running = pool(delayed(_with_warnings)(function, task) for task in tasks)
    for result, pending in progress(running, len(tasks)):
        results.append(result)
        for cause, message in pending.items():
            warn(cause, message)
    return results


def _with_warnings(function: Callable[..., T], task: tuple[Any, ...]) -> tuple[T, dict[str, str]]:
    with collect_warnings(silent=True) as pending, as_worker(), np.errstate(all="ignore"):
        return function(*task), pending


def in_parts(
    function: Callable[..., pl.DataFrame],
    tables: Sequence[pl.DataFrame],
    keys: Sequence[str],
    n_jobs: int | None,
) -> pl.DataFrame:
    """`function(*tables)`, with the groups of `keys` shared out among workers.

    `function` must treat those groups independently, and sort its result by `keys` before
    anything else. The table with the most groups is cut, and each part goes with the rows of
    the other tables that agree with it in the keys that they share.
    """
    count = workers(n_jobs) * _PARTS_PER_WORKER
    if count == _PARTS_PER_WORKER or _stocks_are_unmatched(tables):
        return function(*tables)
    groups = [Groups(table, [key for key in keys if key in table.columns]) for table in tables]
    cut = max(groups, key=lambda each: each.count)
    partners = [match(cut.labels, each.labels, (cut.count, each.count)) for each in groups]
    # Each part gets groups that every table knows. The rest, of which the function may warn,
    # go with the first.
    known = np.all([np.isin(np.arange(cut.count), own) for own, _ in partners], axis=0)
    if known.sum() < 2:
        return function(*tables)
    count = min(count, int(known.sum()))
    part_of: Ints = np.where(known, (np.cumsum(known) - 1) * count // known.sum(), 0)

    def rows(side: int, part: int) -> pl.DataFrame:
        own, theirs = partners[side]
        wanted = np.full(groups[side].count, part == 0)
        wanted[theirs] = False
        wanted[theirs[part_of[own] == part]] = True
        return tables[side].filter(wanted[groups[side].ids])

    tasks = [tuple(rows(side, part) for side in range(len(tables))) for part in range(count)]
    result = pl.concat(in_parallel(function, tasks, n_jobs), rechunk=True)
    order = [key for key in keys if key in result.columns]
    return result.sort(order, nulls_last=True, maintain_order=True)


def _stocks_are_unmatched(tables: Sequence[pl.DataFrame]) -> bool:
    """Whether one table has several stocks and another names none, which no part would show."""
    named = [table["stock"] for table in tables if "stock" in table.columns]
    return len(named) < len(tables) and any(stocks.n_unique() > 1 for stocks in named)
