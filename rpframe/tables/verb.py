"""Turn a function of eager tables into a verb that also takes lazy ones."""

import copy
import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any, Concatenate, ParamSpec, Protocol, TypeAlias, TypeVar, cast

import numpy as np
import polars as pl

from rpframe.tables.errors import SchemaError, doubts, hinted

Frame: TypeAlias = pl.DataFrame | pl.LazyFrame
FrameT = TypeVar("FrameT", pl.DataFrame, pl.LazyFrame)
P = ParamSpec("P")


class Verb(Protocol[P]):
    """A function that returns the kind of frame it is given."""

    __name__: str

    def __call__(self, table: FrameT, /, *args: P.args, **kwargs: P.kwargs) -> FrameT: ...


def verb(function: Callable[Concatenate[pl.DataFrame, P], pl.DataFrame]) -> Verb[P]:
    """Make a verb: eager in, eager out; lazy in, lazy out.

    For a lazy table, `function` first runs on empty tables of the same schemas. That
    checks columns and arguments at once and gives the result's schema, so `function`
    must accept empty tables, and its result's schema must not depend on any value.
    No filter or slice is pushed past the verb.
    """
    signature = inspect.signature(function)

    def run(table: pl.DataFrame, *args: Any, **kwargs: Any) -> pl.DataFrame:
        with doubts(), np.errstate(all="ignore"):
            try:
                return function(table, *args, **kwargs)
            except pl.exceptions.DuplicateError as error:
                fault = (
                    f"a column has the name of one in the result of {function.__name__}: {error}"
                )
                raise SchemaError(hinted(fault, "rename it first")) from None

    @functools.wraps(function)
    def dispatch(table: Frame, /, *args: Any, **kwargs: Any) -> Frame:
        if isinstance(table, pl.DataFrame):
            return run(table, *args, **kwargs)
        if not isinstance(table, pl.LazyFrame):
            raise TypeError(_not_a_frame(function.__name__, table))
        call = signature.bind(table, *map(_kept, args), **{k: _kept(v) for k, v in kwargs.items()})
        if "seed" in signature.parameters and call.arguments.get("seed") is None:
            # A plan may be run more than once within a query, and must agree with itself.
            call.arguments["seed"] = np.random.SeedSequence().entropy
        with doubts(silent=True):
            blank = run(*map(_blank, call.args), **{k: _blank(v) for k, v in call.kwargs.items()})
        return table.map_batches(
            lambda rows: run(rows, *call.args[1:], **call.kwargs),
            schema=blank.schema,
            predicate_pushdown=False,
            projection_pushdown=False,
            slice_pushdown=False,
        )

    return cast(Verb[P], dispatch)


def eager(table: Frame, argument: str) -> pl.DataFrame:
    """The rows of a verb's second table, which may be lazy."""
    if not isinstance(table, pl.DataFrame | pl.LazyFrame):
        raise TypeError(_not_a_frame(argument, table))
    return table.collect() if isinstance(table, pl.LazyFrame) else table


def _not_a_frame(what: str, value: object) -> str:
    kind = f"{type(value).__module__}.{type(value).__qualname__}".removeprefix("builtins.")
    return f"{what} takes a polars DataFrame or LazyFrame, not {kind}"


def _blank(value: Any) -> Any:
    if isinstance(value, pl.DataFrame | pl.LazyFrame):
        return pl.DataFrame(schema=value.collect_schema())
    return value


def _kept(value: Any) -> Any:
    """An argument as it is now, safe from the caller's changes before `collect`."""
    if isinstance(value, Iterator):
        return list(value)
    return copy.copy(value) if isinstance(value, list | dict | np.ndarray) else value
