"""The package's errors, and warnings that are given once per cause and call."""

import json
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from sys import _getframe
from types import FrameType


class SchemaError(ValueError):
    """The table has the wrong shape: a column is missing or has the wrong type."""

    __module__ = "rpframe"


class DataError(ValueError):
    """The table holds an impossible value, or two tables contradict each other."""

    __module__ = "rpframe"


class DataWarning(UserWarning):
    """The result was computed, but something in the data deserves a look."""

    __module__ = "rpframe"


_pending: ContextVar[dict[str, str] | None] = ContextVar("rpframe_warnings", default=None)
_PACKAGE = str(Path(__file__).parents[1] / "_")[:-1]


def hinted(fault: str, hint: str) -> str:
    """Join a fault and its remedy in the form that every message takes."""
    return f"{fault}\n\nHint: {hint}"


def without_stocks(stocks: Sequence[object]) -> str:
    """The part of a hint that says how to leave some stocks out."""
    if len(stocks) == 1:
        return f'to go on without that stock, use .filter(pl.col("stock") != {_code(stocks[0])})'
    names = ", ".join(map(_code, stocks))
    return f'to go on without those stocks, use .filter(~pl.col("stock").is_in([{names}]))'


def _code(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)


def choice(argument: str, value: object, allowed: Collection[object]) -> None:
    """Refuse an argument that is not one of the allowed values."""
    if value not in list(allowed):
        options = ", ".join(repr(option) for option in allowed)
        raise ValueError(f"{argument} must be one of {options}, not {value!r}")


def warn(cause: str, message: str) -> None:
    """Give a DataWarning; inside `collect_warnings`, only the first message for each cause."""
    pending = _pending.get()
    if pending is None:
        warnings.warn(message, DataWarning, stacklevel=_callers_level())
    else:
        pending.setdefault(cause, message)


@contextmanager
def collect_warnings(*, silent: bool = False) -> Iterator[dict[str, str]]:
    """Gather the warnings of one call, and give them when it ends unless `silent`."""
    pending: dict[str, str] = {}
    token = _pending.set(pending)
    try:
        yield pending
    finally:
        _pending.reset(token)
    if not silent:
        for cause, message in pending.items():
            warn(cause, message)


def _callers_level() -> int:
    """The stack level of the first frame outside this package, so the user's line is blamed."""
    frame: FrameType | None = _getframe(1)
    level = 1
    while frame is not None and (
        frame.f_code.co_filename.startswith(_PACKAGE)
        or frame.f_globals.get("__name__", "").partition(".")[0] in ("contextlib", "polars")
    ):
        frame, level = frame.f_back, level + 1
    return level
