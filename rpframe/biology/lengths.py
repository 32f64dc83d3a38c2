"""Turn a class table at age into one at length."""

import numpy as np
import polars as pl

from rpframe.biology import lookup
from rpframe.biology.pooling import MORTALITY, Pool
from rpframe.numerics.arrays import Bools, Floats
from rpframe.numerics.demography import product
from rpframe.potential.sums import whole_years
from rpframe.tables.arguments import By, names, whole
from rpframe.tables.classes import Classes
from rpframe.tables.columns import floats, integers, locate, numbers, require
from rpframe.tables.errors import DataError, hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.matching import match
from rpframe.tables.verb import Frame, eager, verb

_SHARES = ("maturity", "constant_maturity", "sex_ratio", "female_maturity")
# A key typed from a paper is rounded, so its shares need only come this close to 1.
_ROUNDING = 0.02


@verb
def to_length(
    table: pl.DataFrame, /, key: Frame, *, nearest: int | None = None, by: By = None
) -> pl.DataFrame:
    """Spread numbers at age over length classes with an age-length key, conserving them.

    An age that has fish but no row in the key is a `DataError`. Weights and fecundity are
    not carried over, since an age's mean says little of a length class: add them with
    `add_fitted` or an expression.

    Parameters
    ----------
    key
        From `age_length_key`, or typed: `age`, `length`, `p_length`, and any of the table's
        keys and `year`. A key without `year` serves every year.
    nearest
        An age that a year's key lacks takes the mean of so many of the nearest years that
        have it. `key_filled` marks the length classes that got such fish.
    by
        Extra key columns.

    Returns
    -------
    A row per key, `year` and `length`: `n`, and whichever of the maturities, `sex_ratio`,
    `m`, `f`, `m_spwn`, `f_spwn` and `landed` the table has, pooled over each class's fish.

    Examples
    --------
    >>> key = pl.DataFrame({"age": [1, 1, 2], "length": [10, 20, 20], "p_length": [0.6, 0.4, 1]})
    >>> table = pl.DataFrame({"age": [1, 2], "n": [100, 10], "maturity": [0, 1]})
    >>> table.rp.to_length(key).rows()
    [(10.0, 60.0, 0.0), (20.0, 50.0, 0.2)]
    """
    require(table, ["age", "n"], "to_length")
    key = eager(key, "key")
    require(key, ["age", "length", "p_length"], "the key")
    classes = Classes(table, by)
    dated = ["year"] if "year" in table.columns else []
    labels = [name for name, dtype in table.schema.items() if not dtype.is_numeric()]
    shared = [name for name in names([*classes.keys, *labels, *dated, "age"]) if name in key]
    ages, share, usable = _checked(key, shared)
    count = 0 if nearest is None else whole("nearest", nearest, 1)
    loans, borrowed = lookup.serving(table, ages.labels, shared, usable, count)
    if (lost := ~np.isin(np.arange(table.height), loans.taker) & (classes["n"] != 0)).any():
        raise _no_key(classes, lost)
    incomplete, plus = np.zeros((2, table.height))
    for cube in classes.cubes():
        cube.put(incomplete, whole_years(cube, np.zeros(cube.shape[:2]))[..., None])
        cube.put(plus, cube.plus.astype(float))
    _doubt_plus_groups(table.filter(plus == 1), ages.labels.filter(usable), shared)

    filled = np.flatnonzero(share > 0)
    wanted, held = pl.DataFrame({"id": loans.giver}), pl.DataFrame({"id": ages.ids[filled]})
    loan, cell = match(wanted, held, (wanted.height, held.height))
    row, cell = loans.taker[loan], filled[cell]
    given = {name: classes[name][row] for name in (*_SHARES, *MORTALITY) if name in table.columns}
    given["n"] = classes["n"][row] * loans.weight[loan] * share[cell]
    stock, length = classes.groups.ids, numbers(key, "length")[cell]
    parts = pl.DataFrame({"stock": stock[row], "year": classes.year[row], "length": length})
    pool = Pool(Groups(parts, parts.columns), given)
    pooled = _pooled(pool)

    # Every year gets all of its stock's lengths, so that an empty class is not taken for a gap.
    years = pl.DataFrame({"stock": stock, "year": classes.year, "gap": np.isnan(incomplete)})
    lengths = pool.groups.labels.select("stock", "length").unique()
    grid = years.unique().join(lengths, on="stock").sort(parts.columns)
    place = lookup.places_in(grid, pool.groups.labels, parts.columns)
    gap = grid["gap"].to_numpy()
    columns = [column.gather(grid["stock"]) for column in classes.groups.labels]
    columns += grid.select(*dated, "length").get_columns()
    for name, values in pooled.items():
        spread = np.append(values, 0.0 if name == "n" else np.nan)[place]
        columns.append(floats(name, np.where(gap, np.nan, spread)))
    if count:
        marks = pool.sum(borrowed[row] * (given["n"] != 0.0)) > 0
        columns.append(pl.Series("key_filled", np.append(marks, False)[place]))
    return pl.DataFrame(columns)


def _checked(key: pl.DataFrame, shared: list[str]) -> tuple[Groups, Floats, Bools]:
    """The key's ages, its shares scaled to sum to exactly 1, and which ages have shares."""
    lookup.refuse_lost_keys(key, shared, "the key")
    lookup.refuse_repeats(key, [*shared, "length"], "the key")
    integers(key, "age")
    if (unknown := np.isnan(numbers(key, "length"))).any():
        raise DataError(f"the key lacks a length (first: {locate(key, int(unknown.argmax()))})")
    ages, share = Groups(key, shared), numbers(key, "p_length", shared, "proportion")
    sums = np.bincount(ages.ids, share, ages.count)
    if (wrong := (sums > 0) & (np.abs(sums - 1) > _ROUNDING + 1e-9)).any():
        fault = (
            f"p_length must sum to 1 over each age's lengths, but sums to {sums[wrong][0]:g} "
            f"for {ages.some(wrong)}"
        )
        raise DataError(hinted(fault, "it is the share of an age at a length, not the reverse"))
    return ages, share / sums[ages.ids], sums > 0


def _no_key(classes: Classes, lost: Bools) -> DataError:
    ages = ", ".join(str(age) for age in np.unique(classes.place[lost]))
    fault = (
        f"the key has no row for age {ages}, which would lose the fish of {lost.sum()} rows "
        f"(first: {locate(classes.table, int(lost.argmax()), classes.keys)})"
    )
    hint = "borrow from other years with nearest=, pool the key's years, or filter those rows out"
    return DataError(hinted(fault, hint))


def _doubt_plus_groups(plus: pl.DataFrame, ages: pl.DataFrame, shared: list[str]) -> None:
    rest = [name for name in shared if name != "age"]
    keys = Groups(ages, rest)
    oldest = np.append(keys.reduce(np.maximum, integers(ages, "age")), -1)
    older = oldest[lookup.places_in(plus, ages[keys.firsts], rest)] > integers(plus, "age")
    if older.any():
        first = int(older.argmax())
        warn(
            "plus group",
            f"the key has ages beyond the plus group ({locate(plus, first, rest)}), whose lengths "
            f"go unused; make the key with oldest={int(plus['age'][first])}",
        )


def _pooled(pool: Pool) -> dict[str, Floats]:
    """Shares of the fish at spawning time; `female_maturity` is a share of the females."""
    given = dict(pool.columns)
    if "sex_ratio" in given and "maturity" in given:
        given.setdefault("female_maturity", given["maturity"])
    pooled = {name: pool.mean(given[name], pool.spawning) for name in _SHARES if name in given}
    if "sex_ratio" in given and "female_maturity" in given:
        females = product(pool.spawning, given["sex_ratio"])
        pooled["female_maturity"] = pool.mean_or_plain(given["female_maturity"], females)
    return {"n": pool.total, **pooled, **pool.mortality()}
