"""Turn a class table at age into one at length."""

import math

import numpy as np
import polars as pl

from rpframe.biology import lookup
from rpframe.biology.iterations import MOST_ROWS
from rpframe.biology.pooling import MORTALITY, Pool, mortality_columns
from rpframe.biology.sexes import with_sex
from rpframe.numerics.biology.interpolation import Weights
from rpframe.numerics.core.arrays import Bools, Floats, Ints
from rpframe.numerics.population.demography import product
from rpframe.potential.estimated import ESTIMATED, flags_by_year_class
from rpframe.potential.sums import recruits, whole_years
from rpframe.tables.arguments import By, names, whole
from rpframe.tables.classes import Classes
from rpframe.tables.columns import integers, locate, numbers, require
from rpframe.tables.errors import DataError, hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.matching import refuse_lost_keys
from rpframe.tables.results import Results
from rpframe.tables.verb import Frame, eager, verb
from rpframe.tables.vocabulary import COLUMNS, STOCK_KEYS

_SHARES = ("maturity", "constant_maturity", "sex_ratio", "female_maturity")
# A key typed from a paper is rounded, so its shares need only come this close to 1.
_ROUNDING = 0.02
# How the fish of a table of lengths grow, which a user may have added before the key.
_GROWTH = (
    "growth_l_inf", "growth_k", "growth_t0", "growth_cv", "recruit_age", "max_age", "steps_per_year"
)  # fmt: skip


@verb
def to_length(
    table: pl.DataFrame, /, key: Frame, *, nearest: int | None = None, by: By = None
) -> pl.DataFrame:
    """Spread numbers at age over length classes with an age-length key, conserving them.

    An age that has fish but no row in the key is a `DataError`. Weights and fecundity are
    not carried over, since an age's mean says little of a length class: add them with
    `add_fitted` or an expression.

    Every year gets all of its stock's length classes. A missing `n` makes its age's lengths null,
    and an age absent from the middle of a year makes the whole year null. A result of over 50
    million rows is refused.

    Parameters
    ----------
    key
        From `age_length_key`, or typed: `age`, `length`, `p_length`, and any of the table's
        keys and `year`. A key without `year` serves every year.
        Shares that sum to within 0.02 of 1 are rescaled, and others are refused.
    nearest
        An age that a year's key lacks takes the mean of so many of the nearest years that
        have it. `key_filled` marks the length classes that got such fish.
    by
        Extra key columns. The rows of each `sex` stay apart in any case, each with its own
        `recruits`.

    Returns
    -------
    A row per key, `year` and `length`: `n`, and whichever of the maturities, `sex_ratio`,
    `m`, `f`, `m_spwn`, `f_spwn` and `landed` the table has, pooled over each class's fish.
    Given years, `recruits` carries each year's year class on to the indices.
    `recruit_age` and the growth columns are carried over. `maturity` is the mature fish over all
    fish, and `female_maturity` counts females only. Marshall et al. (2005) also set some zeros at
    the largest lengths to 1; we change no value. Mortality is pooled as in `combine_sexes`.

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
    classes = Classes(table, with_sex(table, by))
    dated = ["year"] if "year" in table.columns else []
    labels = [
        name
        for name, dtype in table.schema.items()
        if not dtype.is_numeric() or (dtype.is_integer() and name not in COLUMNS)
    ]
    shared = [name for name in names([*classes.keys, *labels, *dated, "age"]) if name in key]
    ages, share, usable = _checked(key, shared)
    count = 0 if nearest is None else whole("nearest", nearest, 1)
    links, borrowed = lookup.serving(table, ages.labels, shared, usable, count)
    sources = _Runs(links.target, table.height)
    if (lost := (sources.sizes == 0) & (classes["n"] != 0)).any():
        raise _no_key(classes, lost)

    carried = {name: name for name in _SHARES if name in table.columns}
    if "sex_ratio" in carried and "maturity" in carried:
        carried.setdefault("female_maturity", "maturity")
    columns: dict[str, type] = dict.fromkeys(dated, int)
    columns |= dict.fromkeys(["length", "n", *carried, *mortality_columns(table.columns)], float)
    columns |= dict.fromkeys(["recruits"] * len(dated), float)
    columns |= {"key_filled": bool} if count else {}
    columns |= {ESTIMATED: bool} if dated and ESTIMATED in table.columns else {}
    growth = {name: _one_value(classes, name) for name in _GROWTH if name in table.columns}
    results = Results(classes.groups, columns | dict.fromkeys(growth, float))
    carried |= {name: name for name in MORTALITY if name in table.columns}
    filled = np.flatnonzero(share > 0)
    spreads = _Runs(ages.ids[filled], ages.count)
    lengths, length_ids = np.unique(numbers(key, "length"), return_inverse=True)
    _refuse_too_many(classes, spreads.sizes, links)
    everyone, plus = np.arange(table.height), np.zeros(table.height)
    for cube in classes.cubes():
        cube.put(plus, cube.plus.astype(float))
        rows = everyone[cube.rows]
        stocks = np.repeat(np.arange(len(cube.ids)), classes.groups.sizes[cube.ids])
        # A part is the fish of one row that one row of the key sends to one length.
        place, link = sources.of(rows)
        part, cell = spreads.of(links.donor[link])
        row, stock, cell = rows[place[part]], stocks[place[part]], filled[cell]
        given = {name: classes[source][row] for name, source in carried.items()}
        given["n"] = classes["n"][row] * links.weight[link[part]] * share[cell]

        # Every year gets all of its stock's lengths, so that an empty class is not a gap.
        rank, grid = _ranks(stock, length_ids[cell], len(cube.ids), lengths)
        shape = (*cube.shape[:2], grid.shape[2])
        year = classes.year[row] - cube.year[stock, 0]
        pool = Pool((stock * shape[1] + year) * shape[2] + rank, math.prod(shape), given)
        unknown = whole_years(cube, np.zeros(shape[:2]))[..., None]
        found = {name: values.reshape(shape) + unknown for name, values in _pooled(pool).items()}
        marks = pool.sum(borrowed[row] * (given["n"] != 0)).reshape(shape) > 0
        keep = cube.has_year[..., None] & ~np.isnan(grid)
        cells = {"year": cube.year[..., None], "length": grid, "key_filled": marks, **found}
        cells["recruits"] = recruits(cube, None)[..., None]
        cells[ESTIMATED] = flags_by_year_class(cube)[..., None]
        cells |= {name: values[cube.ids, None, None] for name, values in growth.items()}
        results.add(cube.ids[:, None, None], cells, keep)
    _warn_of_plus_groups(table.filter(plus == 1), ages.labels.filter(usable), shared)
    return results.frame()


class _Runs:
    """Items filed under numbered owners."""

    def __init__(self, owners: Ints, count: int) -> None:
        self.sizes = np.bincount(owners, minlength=count)
        self._order, self._ends = np.argsort(owners, kind="stable"), np.cumsum(self.sizes)

    def of(self, owners: Ints) -> tuple[Ints, Ints]:
        """Every item of some owners: its owner's place among them, and its own number."""
        sizes = self.sizes[owners]
        places = np.repeat(np.arange(len(owners)), sizes)
        shifts = self._ends[owners] - np.cumsum(sizes)
        return places, self._order[shifts[places] + np.arange(len(places))]


def _ranks(stock: Ints, length_id: Ints, stocks: int, lengths: Floats) -> tuple[Ints, Floats]:
    """Each part's place among its stock's lengths, and those lengths as (stock, 1, place)."""
    codes = stock * len(lengths) + length_id
    used = pl.Series(codes).unique().sort().to_numpy()
    owner, length = np.divmod(used, max(len(lengths), 1))
    rank = np.arange(len(used)) - np.searchsorted(owner, owner)
    grid = np.full((stocks, 1, rank.max(initial=-1) + 1), np.nan)
    grid[owner, 0, rank] = lengths[length]
    return rank[np.searchsorted(used, codes)], grid


def _checked(key: pl.DataFrame, shared: list[str]) -> tuple[Groups, Floats, Bools]:
    """The key's ages, its shares scaled to sum to exactly 1, and which ages have shares."""
    refuse_lost_keys(key, shared, "the key", (*STOCK_KEYS, "year"))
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


def _one_value(classes: Classes, name: str) -> Floats:
    """Each stock's value of a column that describes the whole stock."""
    low, high = classes.groups.extent(classes.checked(name, "real"))
    return np.where(low == high, low, np.nan)


def _refuse_too_many(classes: Classes, lengths: Ints, links: Weights) -> None:
    """Refuse a result that would not fit in memory. `lengths` counts those of each key's age."""
    widest = np.zeros(classes.groups.count)
    np.maximum.at(widest, classes.groups.ids[links.target], lengths[links.donor])
    if (rows := widest @ classes.years) > MOST_ROWS:
        fault = f"to_length would make over {rows:,.0f} rows, and the limit is {MOST_ROWS:,}"
        raise DataError(hinted(fault, "make the key with a larger width="))


def _no_key(classes: Classes, lost: Bools) -> DataError:
    ages = ", ".join(str(age) for age in np.unique(classes.place[lost]))
    fault = (
        f"the key has no row for age {ages}, which would lose the fish of {lost.sum()} rows "
        f"(first: {locate(classes.table, int(lost.argmax()), classes.keys)})"
    )
    hint = "borrow from other years with nearest=, pool the key's years, or filter those rows out"
    return DataError(hinted(fault, hint))


def _warn_of_plus_groups(plus: pl.DataFrame, ages: pl.DataFrame, shared: list[str]) -> None:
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
    given = pool.columns
    pooled = {name: pool.mean(given[name], pool.spawning) for name in _SHARES if name in given}
    if "sex_ratio" in given and "female_maturity" in given:
        females = product(pool.spawning, given["sex_ratio"])
        pooled["female_maturity"] = pool.mean_or_plain(given["female_maturity"], females)
    return {"n": pool.total, **pooled, **pool.mortality()}
