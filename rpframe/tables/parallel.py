"""Run tasks on the workers that joblib is set to use."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from rpframe.tables.progress import progress

T = TypeVar("T")


def in_parallel(
    function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], n_jobs: int | None
) -> list[T]:
    """Each task's result, in order."""
    if not tasks:
        return []
    from joblib import Parallel, delayed

    running = Parallel(n_jobs, return_as="generator")(delayed(function)(*task) for task in tasks)
    return list(progress(running, len(tasks)))
