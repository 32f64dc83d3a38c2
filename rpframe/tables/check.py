"""List a table's problems instead of stopping at the first."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl

from rpframe.numerics.arrays import Bools
from rpframe.tables.arguments import By
from rpframe.tables.classes import class_column, is_class_table
from rpframe.tables.columns import floats, is_numeric, keys_of, typed, unchecked
from rpframe.tables.rules import faults
from rpframe.tables.verb import verb
from rpframe.tables.vocabulary import COLUMNS, INDICES, our_name

# Missing values in these do not matter in a class that adds nothing.
_PER_FISH = ("sex_ratio", "fecundity", "female_weight", "maturity")
_OGIVES = ("maturity", "female_maturity", "constant_maturity")


class Problem(NamedTuple):
    """Something wrong with some rows, or with the whole table if `rows` is None."""

    severity: Literal["error", "warning"]
    column: str | None
    problem: str
    hint: str
    rows: Bools | None = None


@verb
def check(table: pl.DataFrame, /, *, by: By = None) -> pl.DataFrame:
    """List a class or year table's problems, a row for each. It never raises on values.

    An `error` would stop a verb; a `warning` makes a result null or doubtful.

    Returns
    -------
    The keys, `year` and class of the row at fault, then `column`, `value`, `severity`,
    `problem` and `hint`. A clean table gives no rows.

    Examples
    --------
    >>> table = pl.DataFrame({"year": 2020, "age": [1, 2], "n": [9, 5], "maturity": [0, 80]})
    >>> table.rp.check().select("age", "problem").rows()
    [(2, 'maturity must lie between 0 and 1')]
    """
    keys = keys_of(table, by)
    table = table.with_columns(
        typed(table[name])
        for name in table.columns
        if name in COLUMNS and COLUMNS[name].kind != "label" and name not in (*keys, "length")
    )
    size = [class_column(table)] if is_class_table(table) else []
    place = list(dict.fromkeys(name for name in (*keys, "year", *size) if name in table.columns))
    texts = dict.fromkeys(("severity", "problem", "hint"), pl.String)
    schema: dict[str, Any] = {
        **table.select(place).schema,
        "column": pl.String,
        "value": pl.Float64,
        **texts,
    }
    found = [pl.DataFrame(schema=schema)]
    for problem in _problems(table, keys, place, size):
        about = {name: pl.lit(getattr(problem, name), pl.String) for name in ("column", *texts)}
        if problem.rows is None:
            found.append(pl.DataFrame().select(**about))
        elif problem.rows.any():
            shown = problem.column is not None and is_numeric(table.schema[problem.column])
            values = unchecked(table, str(problem.column)) if shown else problem.rows * np.nan
            rows = table.select(*place, floats("value", values, infinite=True))
            found.append(rows.filter(problem.rows).with_columns(**about))
    return pl.concat(found, how="diagonal").sort([*place, "column", "problem", "value"])


def _problems(
    table: pl.DataFrame, keys: list[str], place: list[str], size: list[str]
) -> Iterator[Problem]:
    numeric = []
    for name, dtype in table.schema.items():
        ours = our_name(name)
        if name not in COLUMNS:
            if ours is not None and ours not in table.columns:
                yield Problem("warning", name, f"{name} looks like {ours}", "use .rp.prepare()")
        elif COLUMNS[name].kind != "label" and not is_numeric(dtype):
            yield Problem("error", name, f"{name} must hold numbers", "use .rp.prepare()")
        elif COLUMNS[name].kind != "label":
            numeric.append(name)
            for rule, hint, rows, taken_as in faults(
                name, COLUMNS[name].kind, unchecked(table, name)
            ):
                yield Problem(
                    "error" if taken_as is None else "warning",
                    name,
                    f"{name} must {rule}",
                    hint,
                    rows,
                )
    if len(place) > len(keys):
        hint = "drop repeats, or name the column that tells them apart with by="
        yield Problem("error", None, "duplicate rows", hint, _mask(table, _repeats(place)))
    if not size and not {"potential", *INDICES} & set(table.columns):
        hint = "a class table needs age or length, and a year table potential"
        yield Problem("error", None, "neither a class table nor a year table", hint)
    clean = table.with_columns(
        floats(name, unchecked(table, name), infinite=True) for name in numeric if name not in keys
    )
    if size:
        yield from _missing_values(clean, numeric, [*keys, *size])
        if size == ["age"] and {"age", "year"} <= set(numeric):
            yield from _missing_ages(clean, keys)
    else:
        for name in {"potential", "recruits", *INDICES}.intersection(numeric):
            hint = "a fit with lognormal error leaves this year out"
            yield Problem("warning", name, f"{name} is 0", hint, _mask(clean, pl.col(name) == 0))
    if "year" in numeric:
        skipped = _next_is_absent("year", keys)
        if size and size[0] in numeric:
            skipped &= pl.col(size[0]) == pl.col(size[0]).min().over(*keys, "year")
        hint = "recruits are matched by year, so some potentials have none"
        yield Problem("warning", "year", "the next year is absent", hint, _mask(clean, skipped))


def _missing_values(
    table: pl.DataFrame, numeric: list[str], same_class: list[str]
) -> Iterator[Problem]:
    ogives = [pl.col(name) == 0 for name in _OGIVES if name in numeric]
    empty = pl.col("n") == 0 if "n" in numeric else pl.lit(False)
    immature = pl.all_horizontal(ogives) if ogives else pl.lit(False)
    matters = ~(empty | immature).fill_null(False)
    ever_mature = pl.lit(False)
    if "maturity" in numeric and "constant_maturity" not in numeric:
        ever_mature = (pl.col("maturity").max().over(same_class) > 0) & ~empty.fill_null(False)
    for name in numeric:
        if name in ("n", "weight"):
            rows = matters | ever_mature  # the constant index uses the mean ogive
            hint = "this year's potential is null in the indices that count this class"
        elif name in (*_PER_FISH, *_OGIVES, "m_spwn", "f_spwn"):
            rows, hint = matters, "this year's potential is null in the indices that use it"
        elif name in ("m", "f"):
            rows, hint = pl.lit(True), "this year's potential per recruit is null"
        else:
            continue
        missing = _mask(table, rows & pl.col(name).is_null())
        yield Problem("warning", name, f"{name} is missing", hint, missing)


def _missing_ages(table: pl.DataFrame, keys: list[str]) -> Iterator[Problem]:
    age, year = pl.col("age"), [*keys, "year"]
    gap = _mask(table, _next_is_absent("age", year))
    yield Problem("warning", "age", "the next age is absent", "this year's potential is null", gap)
    table = table.with_columns((age == age.max().over(year)).alias("rp:oldest"))
    oldest = pl.col("rp:oldest")
    if table.schema.get("plus_group") == pl.Float64:
        oldest &= pl.col("plus_group").ne_missing(1)
        stray = _mask(table, (pl.col("plus_group") == 1) & oldest.any().over(year))
        hint = "it has no effect there; drop the rows above it"
        yield Problem("warning", "plus_group", "the plus group is not the oldest age", hint, stray)
    short = oldest & (age < _over(age.max(), keys))
    short |= (age == age.min().over(year)) & (age > _over(age.min(), keys))
    hint = "this year's potential sums fewer ages than other years'"
    yield Problem("warning", "age", "the year lacks end ages", hint, _mask(table, short))


def _next_is_absent(name: str, keys: list[str]) -> pl.Expr:
    column = pl.col(name)
    following = _over(column.sort(nulls_last=True).shift(-1).gather(column.rank("max") - 1), keys)
    return following > column + 1


def _repeats(place: list[str]) -> pl.Expr:
    """The first of each set of equal rows."""
    return pl.struct(place).is_duplicated() & pl.struct(place).is_first_distinct()


def _over(value: pl.Expr, keys: list[str]) -> pl.Expr:
    return value.over(keys) if keys else value


def _mask(table: pl.DataFrame, condition: pl.Expr) -> Bools:
    flagged = table.with_columns(condition.fill_null(False).alias("rp:flag"))
    return flagged["rp:flag"].to_numpy().copy()
