"""Find the rows of a second table, such as fits or a key, that serve each row of the first."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from rpframe.biology.sexes import sex_of
from rpframe.numerics.biology import interpolation
from rpframe.numerics.biology.interpolation import Points, Weights
from rpframe.numerics.core.arrays import Bools, Ints
from rpframe.tables.columns import listed, numbers
from rpframe.tables.errors import DataError, SchemaError, hinted
from rpframe.tables.groups import Groups
from rpframe.tables.matching import match


def refuse_repeats(other: pl.DataFrame, shared: Sequence[str], what: str) -> None:
    """Refuse a second table that has more than one answer for a row of the first."""
    groups = Groups(_spelt_alike(other) if "sex" in shared else other, shared)
    if (several := groups.sizes > 1).any():
        twins = other[groups.rows(int(several.argmax()))]
        differ = [c.name for c in twins if not c.dtype.is_float() and c.n_unique() > 1]
        hint = "filter it to one row for each, or give the table the column that tells them apart"
        raise DataError(
            hinted(
                f"{what} has more than one row for {groups.some(several)}",
                hint + (f"; they differ in {listed(differ)}" if differ else ""),
            )
        )


def places_in(table: pl.DataFrame, other: pl.DataFrame, shared: Sequence[str]) -> Ints:
    """For each row, the one row of `other` with the same `shared` values, or −1."""
    groups = Groups(table, shared)
    ids, rows = match(
        _spelt_alike(groups.labels),
        _spelt_alike(other.select(shared)),
        (groups.count, other.height),
    )
    places = np.full(groups.count, -1)
    places[ids] = rows
    return places[groups.ids]


def _spelt_alike(labels: pl.DataFrame) -> pl.DataFrame:
    """A survey may write `F` where the assessment writes `female`."""
    if "sex" not in labels.columns or labels.schema["sex"].is_numeric():
        return labels
    known = sex_of(labels).replace_strict({True: "female", False: "male"}, return_dtype=pl.String)
    return labels.with_columns(sex=known.fill_null(labels["sex"].cast(pl.String)))


def serving(
    table: pl.DataFrame, other: pl.DataFrame, shared: Sequence[str], usable: Bools, nearest: int
) -> tuple[Weights, Bools]:
    """Each row's own usable row of `other`; failing that, the nearest cohorts' or years'.

    Also says which rows borrowed. With `nearest` 0, none does.
    """
    own = places_in(table, other, shared)
    served = np.append(usable, False)[own]
    exact = Weights(np.flatnonzero(served), own[served], np.ones(served.sum()))
    borrowed = np.zeros(table.height, bool)
    if not nearest:
        return exact, borrowed
    along = next((name for name in ("cohort", "year") if name in shared), None)
    if along is None:
        fault = (
            'nearest= borrows between cohorts or years, but the tables share no "cohort" or "year"'
        )
        raise SchemaError(hinted(fault, "estimate by cohort or year, or leave nearest= out"))
    rest = [name for name in shared if name != along]
    lines = Groups(other, rest)
    line = places_in(table, other[lines.firsts], rest)
    wanted, held = numbers(table, along, kind="real"), numbers(other, along, kind="real")
    targets, donors = (
        np.flatnonzero(~served & (line >= 0)),
        np.flatnonzero(usable & ~np.isnan(held)),
    )
    target, donor, weight = interpolation.nearest(
        Points(line[targets], wanted[targets]), Points(lines.ids[donors], held[donors]), nearest
    )
    borrowed[targets[target]] = True
    target, donor = np.append(exact.target, targets[target]), np.append(exact.donor, donors[donor])
    return Weights(target, donor, np.append(exact.weight, weight)), borrowed
