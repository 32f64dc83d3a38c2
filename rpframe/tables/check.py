"""List a table's problems instead of stopping at the first."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Bools
from rpframe.tables.arguments import By
from rpframe.tables.classes import class_column, is_class_table
from rpframe.tables.columns import floats, is_numeric, keys_of, typed, unchecked
from rpframe.tables.published import PUBLISHED, TOLERANCE, can_compare, own_over_published
from rpframe.tables.replicates import over
from rpframe.tables.rules import faults
from rpframe.tables.verb import verb
from rpframe.tables.vocabulary import COLUMNS, INDICES, IS_FEMALE, our_name

# Missing values in these do not matter in a class that adds nothing.
_PER_FISH = ("sex_ratio", "fecundity", "female_weight", "maturity", "spawning_output")
_OF_FEMALES = ("sex_ratio", "fecundity", "female_weight", "female_maturity")
_OGIVES = ("maturity", "female_maturity", "constant_maturity")
# While a table is checked, its `sex` is true for females, false for males, and otherwise null.
_FEMALE = (
    pl.col("sex")
    .cast(pl.String)
    .str.strip_chars()
    .str.to_lowercase()
    .replace_strict(IS_FEMALE, default=None, return_dtype=pl.Boolean)
)


class Problem(NamedTuple):
    """Something wrong with some rows, or with the whole table if `rows` is None."""

    severity: Literal["error", "warning"]
    column: str | None
    problem: str
    hint: str | pl.Series
    rows: Bools | None = None


@verb(marks=None)
def check(table: pl.DataFrame, /, *, by: By = None) -> pl.DataFrame:
    """List a class or year table's problems, a row for each. It never raises on values.

    An `error` would stop a verb; a `warning` makes a result null or doubtful. Rows for both
    values of `sex` are one stock of two sexes. Where a reader gave `published_potential`, the
    years in which the table's own sum is over 1% from it are listed too.

    Returns
    -------
    The keys, `year` and class of the row at fault, then `column`, `value`, `severity`,
    `problem` and `hint`, and `sex` if the table has it. A clean table gives no rows.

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
    sex = ["sex"] if size and "sex" in table.columns and "sex" not in keys else []
    texts = dict.fromkeys(("severity", "problem", "hint"), pl.String)
    schema: dict[str, Any] = {
        **table.select(place).schema,
        "column": pl.String,
        "value": pl.Float64,
        **texts,
        **table.select(sex).schema,
    }
    found = [pl.DataFrame(schema=schema)]
    for problem in _problems(table, keys, place, size, sex):
        about = {
            name: pl.lit(getattr(problem, name)).cast(pl.String) for name in ("column", *texts)
        }
        if problem.rows is None:
            found.append(pl.DataFrame().select(**about))
        elif problem.rows.any():
            shown = problem.column is not None and is_numeric(table.schema[problem.column])
            values = unchecked(table, str(problem.column)) if shown else problem.rows * np.nan
            rows = table.select(*place, *sex, floats("value", values, infinite=True))
            found.append(rows.with_columns(**about).filter(problem.rows))
    return pl.concat(found, how="diagonal").sort([*place, *sex, "column", "problem", "value"])


def _problems(
    table: pl.DataFrame, keys: list[str], place: list[str], size: list[str], sex: list[str]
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
    if sex:
        table = table.with_columns(_FEMALE)
        yield from _stray_sexes(table, keys)
    if len(place) > len(keys):
        hint = "drop repeats, or name the column that tells them apart with by="
        yield Problem("error", None, "duplicate rows", hint, _mask(table, _repeats([*place, *sex])))
    if not size and not {"potential", *INDICES} & set(table.columns):
        hint = "a class table needs age or length, and a year table potential"
        yield Problem("error", None, "neither a class table nor a year table", hint)
    clean = table.with_columns(
        floats(name, unchecked(table, name), infinite=True) for name in numeric if name not in keys
    )
    if size:
        yield from _missing_values(clean, numeric, [*keys, *sex, *size])
        if size == ["age"] and {"age", "year"} <= set(numeric):
            yield from _missing_ages(clean, [*keys, *sex])
        if sex and size[0] in numeric:
            yield from _lone_sexes(clean, keys, place, size[0])
        if can_compare(numeric):
            yield from _published(clean, numeric, keys, [*size, *sex])
    else:
        for name in {"potential", "recruits", *INDICES}.intersection(numeric):
            hint = "a fit with lognormal error leaves this year out"
            yield Problem("warning", name, f"{name} is 0", hint, _mask(clean, pl.col(name) == 0))
    if "year" in numeric:
        skipped = _next_is_absent("year", keys)
        if size and size[0] in numeric:
            skipped &= pl.col(size[0]) == pl.col(size[0]).min().over(*keys, "year")
        if sex:
            skipped &= _is_first(pl.struct(*place), sex)
        hint = "recruits are matched by year, so some potentials have none"
        yield Problem("warning", "year", "the next year is absent", hint, _mask(clean, skipped))


def _stray_sexes(table: pl.DataFrame, keys: list[str]) -> Iterator[Problem]:
    rows = _mask(table, _has_both(keys) & pl.col("sex").is_null())
    hint = 'drop the row if it is a total, recode it, or pass by="sex"'
    yield Problem("error", None, "sex is neither female nor male", hint, rows)


def _lone_sexes(
    table: pl.DataFrame, keys: list[str], place: list[str], size: str
) -> Iterator[Problem]:
    """Ages that one sex lacks. Those past its own plus group are empty, as are absent lengths."""
    if size != "age":
        return
    lone = _has_both(keys) & (pl.len().over(place) == 1)
    if table.schema.get("plus_group") == pl.Float64:
        year = [name for name in place if name != "age"]
        first_plus = over(pl.when(pl.col("plus_group") == 1).then("age").min(), year)
        lone &= ~(pl.col("age") > first_plus).fill_null(False)
    hint = "add the other sex's row, with n = 0 for no fish"
    yield Problem("warning", "age", "only one sex has this age", hint, _mask(table, lone))


def _has_both(keys: list[str]) -> pl.Expr:
    return over(pl.col("sex").drop_nulls().n_unique(), keys) == 2


def _published(
    table: pl.DataFrame, numeric: list[str], keys: list[str], within: list[str]
) -> Iterator[Problem]:
    """A row for each year whose own sum is not the source's."""
    error = table.select(own_over_published(numeric, keys) - 1).to_series()
    first = _mask(table, _is_first(pl.struct(*dict.fromkeys((*keys, "year"))), within))
    apart = (error.abs() > TOLERANCE).fill_null(False).to_numpy() & first
    own = "spawning_output" if "spawning_output" in numeric else "SSB"
    hints = error.to_frame("error").select(
        pl.format(
            f"the table's own sum of {own} is {{}}% too {{}}; look for missing ages, another "
            "spawning time (m_spwn, f_spwn), or values that were changed after reading",
            (100 * pl.col("error").abs()).round(1),
            pl.when(pl.col("error") > 0).then(pl.lit("high")).otherwise(pl.lit("low")),
        )
    )
    problem = f"the table's own sum is over {TOLERANCE:.0%} from {PUBLISHED}"
    yield Problem("warning", PUBLISHED, problem, hints.to_series(), apart)


def _is_first(group: pl.Expr, order: list[str]) -> pl.Expr:
    """The one row of each group that sorts first."""
    row = pl.int_range(pl.len())
    return (row == row.sort_by(order).first()).over(group)


def _missing_values(
    table: pl.DataFrame, numeric: list[str], same_class: list[str]
) -> Iterator[Problem]:
    ogives = [pl.col(name) == 0 for name in _OGIVES if name in numeric]
    empty = pl.col("n") == 0 if "n" in numeric else pl.lit(False)
    immature = pl.all_horizontal(ogives) if ogives else pl.lit(False)
    matters = ~(empty | immature).fill_null(False)
    male = (
        pl.col("sex").eq_missing(False) if table.schema.get("sex") == pl.Boolean else pl.lit(False)
    )
    ever_mature = pl.lit(False)
    if "maturity" in numeric and "constant_maturity" not in numeric:
        ever_mature = (pl.col("maturity").max().over(same_class) > 0) & ~empty.fill_null(False)
    for name in numeric:
        if name in ("n", "weight"):
            rows = matters | ever_mature  # the constant index uses the mean ogive
            hint = "this year's potential is null in the indices that count this class"
        elif name in (*_PER_FISH, *_OGIVES, "m_spwn", "f_spwn"):
            rows = matters & ~male if name in _OF_FEMALES else matters
            hint = "this year's potential is null in the indices that use it"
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
    short = oldest & (age < over(age.max(), keys))
    short |= (age == age.min().over(year)) & (age > over(age.min(), keys))
    hint = "this year's potential sums fewer ages than other years'"
    yield Problem("warning", "age", "the year lacks end ages", hint, _mask(table, short))


def _next_is_absent(name: str, keys: list[str]) -> pl.Expr:
    column = pl.col(name)
    following = over(column.sort(nulls_last=True).shift(-1).gather(column.rank("max") - 1), keys)
    return following > column + 1


def _repeats(place: list[str]) -> pl.Expr:
    """The first of each set of equal rows."""
    return pl.struct(place).is_duplicated() & pl.struct(place).is_first_distinct()


def _mask(table: pl.DataFrame, condition: pl.Expr) -> Bools:
    flagged = table.with_columns(condition.fill_null(False).alias("rp:flag"))
    return flagged["rp:flag"].to_numpy().copy()
