"""A progress bar for work that turns out to be long."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

DELAY_SECONDS = 1.5

_in_worker = ContextVar("rpframe_in_worker", default=False)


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
def unwatched() -> Iterator[None]:
    """Show no bar, in a worker whose caller shows one."""
    token = _in_worker.set(True)
    try:
        yield
    finally:
        _in_worker.reset(token)


def _watched() -> bool:
    if _in_worker.get():
        return False
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
