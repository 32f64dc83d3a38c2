"""Raise the fish that were aged in each length class to the catch that they stand for."""

import numpy as np
import polars as pl

from rpframe.biology import lookup
from rpframe.biology.sexes import sex_of
from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.tables.arguments import amount
from rpframe.tables.columns import floats, label, locate, numbers, require
from rpframe.tables.errors import DataError, hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.matching import refuse_lost_keys
from rpframe.tables.vocabulary import STOCK_KEYS

# Columns by which a user may have chosen the aged fish, and forgotten to choose the catch.
_CHOICES = ("species", "survey", "quarter", "sex")


def length_classes(table: pl.DataFrame, width: float | None, keys: list[str]) -> Floats:
    """Each row's length class. Rounding makes Float32 and Float64 lengths agree."""
    length = numbers(table, "length", keys)
    if width is None:
        return pl.Series(length).round_sig_figs(6).to_numpy()
    if not amount("width", width):
        raise ValueError("width must be more than 0")
    return ((np.floor(length / width * (1 + 2e-7)) + 0.5) * width).round(9)


def raising(
    fish: pl.DataFrame, lengths: pl.DataFrame, width: float | None, keys: list[str]
) -> Floats:
    """The fish caught for each one sampled in its length class; NaN if the catch is unknown.

    A key of the fish that the catch lacks, such as sex, divides a class's catch as it does the
    aged fish. So the part of a catch that was not sexed goes to both sexes.
    """
    require(lengths, ["length", "n"], "lengths")
    shared = [key for key in keys if key in lengths.columns]
    refuse_lost_keys(lengths, shared, "lengths", (*STOCK_KEYS, "year"))
    classes, n = length_classes(lengths, width, shared), numbers(lengths, "n", shared)
    if (unknown := np.isnan(classes) & (n != 0)).any():
        where = locate(lengths, int(unknown.argmax()), shared)
        raise DataError(
            hinted(f"lengths has fish of no length (first: {where})", "drop those rows")
        )
    catch = lengths.select(*shared, floats("length", classes))
    strata = [key for key in keys if key in (*shared, *STOCK_KEYS, "year")]
    unsexed = _unsexed(catch, fish)
    parts = [(~unsexed, strata)]
    if unsexed.any():
        parts.append((unsexed, [key for key in strata if key != "sex"]))
    factors, surveyed = np.zeros(fish.height), np.zeros(fish.height, bool)
    in_use, unaged = np.zeros((2, catch.height), bool)
    for rows, own in parts:
        factor, found, in_use[rows], unaged[rows] = _part(fish, catch.filter(rows), n[rows], own)
        factors, surveyed = factors + factor, surveyed | found
    factors = np.where(surveyed, factors, np.nan)
    # Catch under a key that says nothing of where it belongs is lost, not someone else's.
    nameless = [catch[key].is_null().to_numpy() for key in shared if key != "sex"]
    if "sex" in shared:
        nameless.append(sex_of(catch).is_null().to_numpy() & ~unsexed)
    in_use |= np.any(nameless, axis=0) & bool(fish.height)
    _warn_of_sample(fish, [*strata, "length"], factors)
    if (lost := in_use & unaged & (n > 0)).any():
        cells = Groups(catch.filter(lost), catch.columns)
        percent = float(f"{100 * n[lost].sum() / np.nansum(n[in_use]):.2g}")
        warn(
            "not aged",
            f"{percent:g}% of the catch is in length classes "
            f"with no aged fish and is left out: {cells.some(np.ones(cells.count, bool))}; a "
            "larger width= would pool them",
        )
    return factors


def _unsexed(catch: pl.DataFrame, fish: pl.DataFrame) -> Bools:
    """The rows of a catch by sex that belong to no one sex of the aged fish.

    A label such as `U` that the aged fish of that length also carry is a class of its own.
    """
    if "sex" not in catch.columns:
        return np.zeros(catch.height, bool)
    unsexed = catch["sex"].is_null().to_numpy()
    if sex_of(fish).is_null().all():
        return unsexed
    cells = Groups(fish, catch.columns).labels
    unmatched = lookup.places_in(catch, cells, catch.columns) < 0
    return unsexed | (sex_of(catch).is_null().to_numpy() & unmatched)


def _part(
    fish: pl.DataFrame, catch: pl.DataFrame, n: Floats, keys: list[str]
) -> tuple[Floats, Bools, Bools, Bools]:
    """Share one part of the catch among the aged fish with the same `keys` and length.

    Returns each fish's factor, and whether its survey has any of this catch; then for each row
    of the catch, whether its survey has aged fish, and whether its length class lacks them.
    """
    shared = [key for key in keys if key in catch.columns]
    cells, surveys = Groups(catch, [*shared, "length"]), Groups(catch, shared)
    strata = Groups(fish, [*keys, "length"])
    place = lookup.places_in(strata.labels, cells.labels, cells.keys)
    survey = lookup.places_in(strata.labels, catch[surveys.firsts], shared)
    caught = np.append(np.bincount(cells.ids, n, cells.count), 0.0)[place]
    factor = caught / np.bincount(strata.ids, fish["rp:sampled"].to_numpy(), strata.count)
    in_use, unaged = np.isin(surveys.ids, survey), ~np.isin(cells.ids, place)
    return factor[strata.ids], (survey >= 0)[strata.ids], in_use, unaged


def _warn_of_sample(fish: pl.DataFrame, keys: list[str], factors: Floats) -> None:
    def some(rows: Bools) -> str:
        strata = Groups(fish.filter(rows), keys)
        return strata.some(np.ones(strata.count, bool))

    if (unknown := np.isnan(factors)).any():
        warn("no catch", f"lengths gives no catch for {some(unknown)}, so results are null")
    if (factors == 0).any():
        warn(
            "not caught",
            f"fish were sampled from a length class with no catch, so they count for nothing: "
            f"{some(factors == 0)}; check that both tables use the same units and classes",
        )


def warn_of_other_catch(fish: pl.DataFrame, lengths: pl.DataFrame, keys: list[str]) -> None:
    """Warn if the aged fish are of one quarter, sex or species, and the catch also of others."""
    for name in _CHOICES:
        if name in keys or name not in fish.columns or name not in lengths.columns:
            continue
        aged, caught = (table.select(name).drop_nulls().unique() for table in (fish, lengths))
        if aged.height == 1 and (lookup.places_in(caught, aged, [name]) < 0).any():
            warn(
                f"other {name}",
                f"the aged fish are all of {label(name, aged.item())}, but are raised to a catch "
                f'that has others too; filter lengths in the same way, or pass by="{name}"',
            )
