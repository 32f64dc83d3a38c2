"""Turn a function of eager tables into a verb, with all that verbs have in common."""

import copy
import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any, Concatenate, NamedTuple, ParamSpec, Protocol, TypeAlias, TypeVar, cast

import numpy as np
import polars as pl

from rpframe.tables import narrowing
from rpframe.tables.arguments import names
from rpframe.tables.assumed import MARK, marked
from rpframe.tables.columns import label
from rpframe.tables.errors import (
    GO_ON,
    DataError,
    SchemaError,
    collect_warnings,
    hinted,
    without_stocks,
)
from rpframe.tables.patterns import respelled, safe_spellings
from rpframe.tables.restoring import may_need_restoring, restored

Frame: TypeAlias = pl.DataFrame | pl.LazyFrame
FrameT = TypeVar("FrameT", pl.DataFrame, pl.LazyFrame)
P = ParamSpec("P")

_PLAIN = (str, int, float, list, tuple, pl.DataFrame)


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

    @functools.wraps(function)
    def dispatch(table: Frame, /, *args: Any, **kwargs: Any) -> Frame:
        call = Call(dispatch, args, kwargs)
        if isinstance(table, pl.DataFrame):
            return call.run(table)
        if not isinstance(table, pl.LazyFrame):
            raise TypeError(_not_a_frame(function.__name__, table))
        return call.deferred(table)

    return cast(Verb[P], dispatch)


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
        if may_need_restoring(columns) and self.verb.__name__ != "prepare":
            keys = names(call.kwargs.get("by"))
            table = restored(table, keys)
            call = call.mapped(lambda v: restored(v, keys) if isinstance(v, pl.DataFrame) else v)
        with collect_warnings(), np.errstate(all="ignore"):
            result = call._explaining_errors(table)
        if MARK not in columns:
            return result
        arguments = call.bound()
        arguments.apply_defaults()
        sources = [each for each in tables if MARK in each.columns]
        return marked(result, sources, self.verb.__name__, arguments.arguments)

    def _explaining_errors(self, table: pl.DataFrame) -> pl.DataFrame:
        try:
            result: pl.DataFrame = self.verb.__wrapped__(table, *self.args, **self.kwargs)
        except pl.exceptions.DuplicateError as error:
            fault = f"a column has the name of one in the result of {self.verb.__name__}: {error}"
            raise SchemaError(hinted(fault, "rename it first")) from None
        except DataError as error:
            error.args = (_with_way_on(str(error), table),)
            raise
        return result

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
        run: narrowing.Run = call.run
        read = narrowing.needed(self.verb.__name__, blank.columns, schema.names(), call.values)
        if 0 < len(read) < blank.width:
            narrow = narrowing.padded(blank.select(read), blank.columns)
            if call._schema_for(narrow) == schema:
                run = functools.partial(narrowing.run_narrow, run, table, blank.columns)
                table = table.select(read)
        return table.map_batches(
            run,
            schema=schema,
            predicate_pushdown=False,
            projection_pushdown=False,
            slice_pushdown=False,
        )

    def _schema_for(self, blank: pl.DataFrame) -> pl.Schema | None:
        """The result's schema; None if the verb cannot take the table."""
        try:
            with collect_warnings(silent=True):
                return self.mapped(_blank).run(blank).schema
        except (ValueError, TypeError, pl.exceptions.PolarsError):
            return None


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


def _with_way_on(message: str, table: pl.DataFrame) -> str:
    """A refusal that names one stock of several, with how to go on without that one."""
    if "stock" not in table.columns or GO_ON in message:
        return message
    stocks = table["stock"].drop_nulls().unique().to_list()
    # The last character keeps stock 1 from being found in "stock 12".
    named = [s for s in stocks if any(label("stock", s) + end in f"{message} " for end in ",:) \n")]
    if len(named) != 1 or len(stocks) == 1:
        return message
    way_on = without_stocks(named)
    return f"{message}; or, {way_on}" if "\nHint: " in message else hinted(message, way_on)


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
