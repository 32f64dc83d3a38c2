"""Year tables: accept their several forms, and move recruits to their year class."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Bools, Floats, Ints
from rpframe.numerics.core.caching import cached_property
from rpframe.potential.definitions import default_index
from rpframe.potential.estimated import ESTIMATED
from rpframe.potential.indices import yearly
from rpframe.tables.arguments import By, whole
from rpframe.tables.classes import is_class_table
from rpframe.tables.columns import (
    duplicate_error,
    floats,
    integers,
    keys_of,
    numbers,
    require,
    unchecked,
)
from rpframe.tables.errors import SchemaError, hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.verb import verb
from rpframe.tables.vocabulary import INDICES, RECRUITMENT_AGES, plain

_ALIGNED = "recruits_aligned"


def year_table(table: pl.DataFrame, by: By = None) -> pl.DataFrame:
    """A table with `potential`: as given, from a class table's SSB, or from a column per index."""
    columns = table.columns
    if "potential" in columns:
        return table
    wide = [name for name in INDICES if name in columns]
    if is_class_table(table):
        return yearly(table, [default_index(table)], None, by)
    if not wide:
        return table
    if "index" in columns:
        fault = f'the table has both a column "index" and the index "{wide[0]}" as a column'
        raise SchemaError(hinted(fault, f'drop "index", or rename "{wide[0]}" to "potential"'))
    keys, rest = keys_of(table, by), table.drop(wide)
    return pl.concat(
        rest.with_columns(
            pl.lit(name).alias("index"), floats("potential", numbers(table, name, keys))
        )
        for name in wide
    )


def groups_by_year(table: pl.DataFrame, keys: list[str]) -> tuple[Groups, Ints]:
    """Groups with their rows in the order of `year`, which may not repeat."""
    groups, year = Groups(table, keys), integers(table, "year", keys)
    ordered = groups.sorted_by(year)
    if ordered is not groups and not ordered.rising(year):
        raise duplicate_error(table, keys, ["year"])
    return ordered, year


def _age_column(table: pl.DataFrame) -> str | None:
    """The column that gives the age of the recruits, if there is one."""
    return next((name for name in table.columns if plain(name) in RECRUITMENT_AGES), None)


def _are_older(ages: pl.Series) -> Bools:
    """Which recruits are counted after the year of spawning. Ages may be text, or missing."""
    return (ages.cast(pl.Float64, strict=False).fill_nan(None) > 0).fill_null(False).to_numpy()


def _aligned(table: pl.DataFrame) -> Bools:
    """The rows that `align` has marked."""
    if _ALIGNED not in table.columns:
        return np.zeros(table.height, bool)
    return np.asarray(unchecked(table, _ALIGNED) == 1)


class Series:
    """A year table by group, each group's rows in an order that the table's does not affect."""

    def __init__(
        self, table: pl.DataFrame, by: By, purpose: str, needs: Iterable[str] = ("recruits",)
    ) -> None:
        self.table = table = year_table(table, by)
        require(table, ["potential", *needs], purpose)
        self.keys = keys_of(table, by)
        self.potential = self["potential"]
        self.year: Ints | None = None
        if "year" in table.columns:
            self.groups, self.year = groups_by_year(table, self.keys)
        else:
            ties = [self.recruits] if "recruits" in table.columns else []
            self.groups = Groups(table, self.keys).sorted_by(self.potential, *ties)
        self._warn_of_alignment()

    def _warn_of_alignment(self) -> None:
        """Recruits listed with their age are listed by calendar year, until `align` moves them."""
        table, name = self.table, _age_column(self.table)
        if name is None or self.year is None or "recruits" not in table.columns:
            return
        # Aligning leaves the last year without recruits. That shows it where the mark is absent.
        last = self.year == self.groups.reduce(np.maximum, self.year)[self.groups.ids]
        suspect = last & ~np.isnan(self.recruits) & ~_aligned(table) & _are_older(table[name])
        if suspect.any():
            where = self.groups.some(self.groups.reduce(np.add, suspect) > 0)
            warn(
                "alignment",
                f'"{name}" suggests that recruits are listed by calendar year in {where}, but they '
                f'are paired with the same year\'s potential; call .rp.align("{name}") first, or '
                f'.drop("{name}") if they are by year class already',
            )

    def __getitem__(self, name: str) -> Floats:
        return numbers(self.table, name, self.keys)

    @cached_property
    def recruits(self) -> Floats:
        """The year class of each row."""
        return self["recruits"]

    @cached_property
    def estimated(self) -> Bools:
        """The rows whose recruits are evidence: all but those marked as not estimated."""
        if ESTIMATED not in self.table.columns:
            return np.ones(self.table.height, bool)
        return np.asarray(self[ESTIMATED] != 0)

    @cached_property
    def after_last_year(self) -> Bools:
        """The rows that follow a group's last potential. Their F and biology are a forecast's."""
        if self.year is None:
            return np.zeros(self.table.height, bool)
        last = self.groups.reduce(np.fmax, np.where(np.isnan(self.potential), np.nan, self.year))
        return np.asarray(self.year > last[self.groups.ids])

    @cached_property
    def complete(self) -> Bools:
        """The rows that have both potential and recruits."""
        return ~(np.isnan(self.potential) | np.isnan(self.recruits))

    @cached_property
    def paired(self) -> Bools:
        """The complete rows that a fit or a test may use; warns of the others."""
        if not (left_out := self.complete & ~self.estimated).any():
            return self.complete
        groups, kept = self.groups, self.complete & self.estimated
        counts = groups.reduce(np.add, left_out)
        bare = (counts > 0) & (groups.reduce(np.add, kept) == 0)
        first = int((counts > 0).argmax())
        more = int((counts > 0).sum()) - 1
        warn(
            "not estimated",
            f"{counts[first]} year classes of {groups.name(first)}"
            + (f" (and some of {more} more)" if more else "")
            + " were left out, as the assessment did not estimate them but took them from its own "
            + "curve"
            + (f", which leaves none in {groups.some(bare)}" if bare.any() else "")
            + f'; to use them all the same, .drop("{ESTIMATED}")',
        )
        return kept

    @property
    def paired_recruits(self) -> Floats:
        """`recruits` in the `paired` rows, and NaN in the others."""
        return np.where(self.paired, self.recruits, np.nan)

    def zeros(self) -> Bools:
        """The pairs that a lognormal error cannot use; warns if there are any."""
        zero = self.paired & ((self.potential == 0) | (self.recruits == 0))
        if zero.any():
            where = self.groups.some(self.groups.reduce(np.add, zero) > 0)
            warn(
                "zeros",
                f"{zero.sum()} pairs with zero recruits or potential have no logarithm and "
                f"were left out, in {where}",
            )
        return zero

    def pairs(self, *, lognormal: bool) -> Groups:
        """The groups with only the rows that a fit can use."""
        return self.groups.where(self.paired & ~self.zeros() if lognormal else self.paired)

    def setting(self, name: str, value: float | str | None) -> Floats:
        """An option for each group, from a number or a column; NaN where there is none."""
        if isinstance(value, str):
            require(self.table, [value], name)
            # A scale that an earlier verb reported may be infinite.
            finite = floats(value, np.minimum(unchecked(self.table, value), 1e300))
            found = self.groups.constant(self.table.with_columns(finite), value)
            return np.where(found == 1e300, np.inf, found)
        return np.full(self.groups.count, np.nan if value is None else float(value))


@verb(marks="year")
def align(table: pl.DataFrame, /, lag: int | str, *, by: By = None) -> pl.DataFrame:
    """Move recruits listed by calendar year to the year in which they were spawned.

    Years are matched by value. The rows stay as they are: the last `lag` years get null
    recruits, and year classes spawned before the first year are not kept. A table with a column
    `recruitment_age` gains `recruits_aligned`, without which later verbs warn of that column.
    `recruits_estimated` moves with the recruits.

    Parameters
    ----------
    lag
        The age at recruitment: a number, or a column with one value for each group.
    by
        Extra key columns.

    Examples
    --------
    >>> series = pl.DataFrame({"year": [2001, 2002, 2003], "recruits": [10, 20, 30]})
    >>> series.rp.align(2)["recruits"].to_list()
    [30.0, None, None]
    """
    if is_class_table(table) and "recruits" not in table.columns:
        fault = "align takes a year table, and a class table's recruits need no aligning"
        raise SchemaError(hinted(fault, "use .rp.ssb(lag=...) or .rp.indices(lag=...)"))
    require(table, ["year", "recruits", *([lag] if isinstance(lag, str) else [])], "align")
    keys = keys_of(table, by)
    groups, year = groups_by_year(table, keys)
    if isinstance(lag, str):
        lags = groups.constant(table, lag)
        if (broken := lags % 1 > 0).any():
            raise groups.refusal(
                broken, f'the lag "{lag}" must be a whole number, in {groups.some(broken)}'
            )
        if (unknown := np.isnan(lags)).any():
            warn("no lag", f'"{lag}" is missing in {groups.some(unknown)}, so recruits are null')
    else:
        lags = np.full(groups.count, float(whole("lag", lag)))
    counted = pl.DataFrame({"group": groups.ids, "year": year.astype(float)})
    spawned = counted.with_columns(pl.col("year") + lags[groups.ids])
    moving = [name for name in ("recruits", ESTIMATED) if name in table.columns]
    found = spawned.join(
        counted.with_columns(floats(name, numbers(table, name, keys)) for name in moving),
        on=["group", "year"],
        how="left",
        maintain_order="left",
    )
    if (again := _aligned(table) & (lags[groups.ids] > 0)).any():
        where = groups.some(groups.reduce(np.add, again) > 0)
        warn("aligned twice", f"the recruits of {where} were aligned already, and move again")
    table = table.with_columns(found["recruits"])
    if ESTIMATED in moving:
        table = table.with_columns(found[ESTIMATED].cast(pl.Boolean))
    return table if _age_column(table) is None else table.with_columns(**{_ALIGNED: True})
