"""Turn a function of eager tables into a verb, with all that verbs have in common."""

import copy
import functools
import inspect
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, Concatenate, NamedTuple, ParamSpec, Protocol, TypeAlias, TypeVar, overload

import numpy as np
import polars as pl

from rpframe.tables.arguments import names
from rpframe.tables.assumed import MARK, Marks, marked
from rpframe.tables.errors import (
    SchemaError,
    collect_warnings,
    hinted,
)
from rpframe.tables.patterns import is_pattern, respelled, safe_spellings
from rpframe.tables.restoring import may_need_restoring, restored
from rpframe.tables.vocabulary import ANALYSIS_KEYS, COLUMNS, RECRUITMENT_AGES, plain

Frame: TypeAlias = pl.DataFrame | pl.LazyFrame
FrameT = TypeVar("FrameT", pl.DataFrame, pl.LazyFrame)
P = ParamSpec("P")

Eager: TypeAlias = Callable[Concatenate[pl.DataFrame, P], pl.DataFrame]

# What a verb may read of a class table or a year table, if it returns none of its rows.
KNOWN = frozenset((*COLUMNS, *ANALYSIS_KEYS, "fit", "fitted", "residual", "recruits_aligned"))
KNOWN |= {"landings_weight", "landed_fraction"}

_PLAIN = (str, int, float, list, tuple, pl.DataFrame)


class Verb(Protocol[P]):
    """A function that returns the kind of frame it is given."""

    __name__: str

    def __call__(self, table: FrameT, /, *args: P.args, **kwargs: P.kwargs) -> FrameT: ...


@overload
def verb(function: Eager[P], /) -> Verb[P]: ...
@overload
def verb(
    *, reads: Collection[str] | None = ..., marks: Marks = ..., restores: bool = ...
) -> Callable[[Eager[P]], Verb[P]]: ...
def verb(
    function: Any = None,
    /,
    *,
    reads: Collection[str] | None = None,
    marks: Marks = "stock",
    restores: bool = True,
) -> Any:
    """Make a verb: eager in, eager out; lazy in, lazy out.

    For a lazy table, `function` first runs on empty tables of the same schemas. That
    checks columns and arguments at once and gives the result's schema, so `function`
    must accept empty tables, and its result's schema must not depend on any value.
    No filter or slice is pushed past the verb.

    Parameters
    ----------
    reads
        The columns that it may use, besides any that an argument names. A lazy query reads no
        others. By default it may use them all.
    marks
        What a row of the result rests on, for the mark of assumed eggs: any row of its `stock`,
        or those of its `year`. With None, the result is not marked.
    restores
        Whether stored results first get back the types that they lost.
    """
    if function is None:
        return functools.partial(verb, reads=reads, marks=marks, restores=restores)

    @functools.wraps(function)
    def dispatch(table: Frame, /, *args: Any, **kwargs: Any) -> Frame:
        call = Call(dispatch, args, kwargs)
        if isinstance(table, pl.DataFrame):
            return call.run(table)
        if not isinstance(table, pl.LazyFrame):
            raise TypeError(_not_a_frame(function.__name__, table))
        return call.deferred(table)

    vars(dispatch).update(reads=reads, marks=marks, restores=restores)
    return dispatch


class Call(NamedTuple):
    """A verb with all its arguments but the table. A serialised plan holds the verb by name."""

    verb: Any
    args: tuple[Any, ...]
    kwargs: dict[str, Any]

    @property
    def values(self) -> tuple[Any, ...]:
        """The arguments, however they were passed."""
        return (*self.args, *self.kwargs.values())

    def mapped(self, change: Callable[[Any], Any]) -> "Call":
        """The call with each argument changed."""
        kwargs = {name: change(value) for name, value in self.kwargs.items()}
        return Call(self.verb, tuple(map(change, self.args)), kwargs)

    def bound(self) -> inspect.BoundArguments:
        """The arguments by name, with None for the table."""
        return inspect.signature(self.verb).bind(None, *self.args, **self.kwargs)

    def run(self, table: pl.DataFrame) -> pl.DataFrame:
        """The verb's result for an eager table."""
        call = self.mapped(_collected)
        tables = [table, *(value for value in call.values if isinstance(value, pl.DataFrame))]
        columns = [name for each in tables for name in each.columns]
        if spellings := safe_spellings(columns):
            call = call.mapped(lambda value: respelled(value, spellings))
            result = call.run(respelled(table, spellings))
            return respelled(result, {safe: name for name, safe in spellings.items()})
        if may_need_restoring(columns) and self.verb.restores:
            keys = names(call.kwargs.get("by"))
            table = restored(table, keys)
            call = call.mapped(lambda v: restored(v, keys) if isinstance(v, pl.DataFrame) else v)
        with collect_warnings(), np.errstate(all="ignore"):
            try:
                result = self.verb.__wrapped__(table, *call.args, **call.kwargs)
            except pl.exceptions.DuplicateError as error:
                name = self.verb.__name__
                fault = f"a column has the name of one in the result of {name}: {error}"
                raise SchemaError(hinted(fault, "rename it first")) from None
        if MARK not in columns or self.verb.marks is None:
            return result
        arguments = call.bound()
        arguments.apply_defaults()
        sources = [each for each in tables if MARK in each.columns]
        return marked(result, sources, self.verb.marks, arguments.arguments)

    def deferred(self, table: pl.LazyFrame) -> pl.LazyFrame:
        """A query that ends with this call."""
        call = self.mapped(_kept)
        arguments = call.bound()
        if "seed" in arguments.signature.parameters and arguments.arguments.get("seed") is None:
            # A plan may be run more than once within a query, and must agree with itself.
            arguments.arguments["seed"] = np.random.SeedSequence().entropy
            call = Call(self.verb, arguments.args[1:], arguments.kwargs)
        blank = _blank(table)
        with collect_warnings(silent=True):
            schema = call.mapped(_blank).run(blank).schema
        if (read := call._read(blank.columns)) != blank.columns:
            table = table.select(read)
        return table.map_batches(
            call.run,
            schema=schema,
            predicate_pushdown=False,
            projection_pushdown=False,
            slice_pushdown=False,
        )

    def _read(self, columns: list[str]) -> list[str]:
        """The columns that the verb declares, and those that its arguments name."""
        wanted = {*(self.verb.reads or columns), "age" if "age" in columns else "length"}
        values = list(self.values)
        for value in values:
            if isinstance(value, str):
                wanted.add(value)
            elif isinstance(value, Mapping | list | tuple | set):
                values += value
            elif isinstance(value, pl.DataFrame | pl.LazyFrame):
                values += (own := value.collect_schema().names())
                if "index" in own and isinstance(value, pl.LazyFrame):
                    return columns  # its values may name any column, and are not known yet
                if "index" in own and isinstance(value, pl.DataFrame):
                    values += value["index"].unique().to_list()
        if any(map(is_pattern, columns)):
            return columns
        return [name for name in columns if name in wanted or plain(name) in RECRUITMENT_AGES]


def eager(table: Frame, argument: str) -> pl.DataFrame:
    """The rows of a verb's second table, which may be lazy."""
    if not isinstance(table, pl.DataFrame | pl.LazyFrame):
        raise TypeError(_not_a_frame(argument, table))
    return table.collect() if isinstance(table, pl.LazyFrame) else table


def _not_a_frame(what: str, value: object) -> str:
    kind = f"{type(value).__module__}.{type(value).__qualname__}".removeprefix("builtins.")
    fault = f"{what} takes a polars DataFrame or LazyFrame, not {kind}"
    return hinted(fault, "convert it with pl.from_pandas(table)") if _is_pandas(value) else fault


def _is_pandas(value: object) -> bool:
    return any(
        kind.__name__ == "DataFrame" and kind.__module__.partition(".")[0] == "pandas"
        for kind in type(value).__mro__
    )


def _collected(value: Any) -> Any:
    """An argument in a form that can be read more than once."""
    if value is None or isinstance(value, _PLAIN):
        return value
    if _is_pandas(value):
        raise TypeError(_not_a_frame("a verb", value))
    if isinstance(value, Iterator):
        return list(value)
    return value.collect() if isinstance(value, pl.LazyFrame) else value


def _blank(value: Any) -> Any:
    if isinstance(value, pl.DataFrame | pl.LazyFrame):
        return pl.DataFrame(schema=value.collect_schema())
    return value


def _kept(value: Any) -> Any:
    """An argument as it is now, safe from the caller's changes before `collect`."""
    if isinstance(value, Iterator):
        return list(value)
    # For a polars table or series, this shares the values, which polars copies before a change.
    mutable = (list, dict, set, np.ndarray, pl.DataFrame, pl.Series)
    return copy.deepcopy(value) if isinstance(value, mutable) else value
