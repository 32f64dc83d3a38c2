"""Age-length keys and proportions at age, from fish that were sampled by length class."""

import numpy as np
import polars as pl

from rpframe.biology import samples
from rpframe.biology.raising import length_classes, raising, warn_of_other_catch
from rpframe.numerics.core.arrays import Floats
from rpframe.tables.arguments import By, names, whole
from rpframe.tables.columns import floats, integers, keys_of, listed, locate, require
from rpframe.tables.errors import SchemaError, hinted, warn
from rpframe.tables.verb import Frame, eager, verb

_SAMPLED, _RAISED = pl.col("rp:sampled"), pl.col("rp:raised")


@verb
def age_length_key(
    table: pl.DataFrame,
    /,
    lengths: Frame | None = None,
    *,
    width: float | None = None,
    weights: str | None = None,
    oldest: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Make an age-length key for each year from aged fish. Drop `year` to pool the years.

    Parameters
    ----------
    lengths
        The catch that the fish came from: `length`, `n` and keys. Without it the fish are
        taken as a random sample, which biases `p_length` if they were chosen by length.
    width
        Group lengths into classes of this width from 0, named by their midpoints.
        They are closed below. Without it, each distinct length is a class.
    weights
        The column with the number of fish in each row. A column `n` counts only if named here.
    oldest
        Count older fish as this age, for a plus group.
    by
        Extra key columns.

    Returns
    -------
    A row per key, `year`, `age` and `length`: `p_length`, the share of that age which has
    that length; `p_age`, the share of that length which has that age; and `n_sampled`.

    Examples
    --------
    >>> fish = pl.DataFrame({"age": [2, 2, 2, 2], "length": [21, 22, 24, 27]})
    >>> fish.rp.age_length_key(width=5).select("length", "p_length").rows()
    [(22.5, 0.75), (27.5, 0.25)]
    """
    fish, keys = _raised(table, lengths, width, weights, oldest, by, "age_length_key")
    _refuse_clash(keys, ["p_length", "p_age", "n_sampled"])
    cell = [*keys, "age", "length"]
    return (
        fish.group_by(cell)
        .agg(_SAMPLED.sum(), _RAISED.sum())
        .sort(cell, nulls_last=True)
        .select(
            *cell,
            p_length=(_RAISED / _RAISED.sum().over(*keys, "age")).fill_nan(None),
            p_age=(_SAMPLED / _SAMPLED.sum().over(*keys, "length")),
            n_sampled=_SAMPLED,
        )
    )


@verb
def proportion_at_age(
    table: pl.DataFrame,
    /,
    response: str,
    lengths: Frame,
    *,
    width: float | None = None,
    weights: str | None = None,
    oldest: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Estimate the proportion mature, or female, at age from a length-stratified sample.

    This is equation 1 of Shelton and Morgan: each length class counts by its share of the
    catch at that age, not by its share of the sample.

    Fish without an age are left out. A fish whose response is unknown counts only towards its
    class's ages, and a class with no known response at an age is left out at that age.

    There are warnings for catch in a class without aged fish, aged fish in a class without catch, a
    year without length frequencies, whose results are null, and fish of one sex, quarter, survey or
    species that are raised to the catch of several.

    Parameters
    ----------
    response
        A Boolean, 0/1 or proportion column.
    lengths
        The catch that the fish came from: `length`, `n` and keys. Its rows are summed within the
        keys and `year`, so it may be by haul. A `by` column that it lacks, such as `sex`, divides
        each class's catch as the aged fish do. So does catch whose `sex` is null or a label such as
        `U`, unless aged fish of that length carry the same label.
    width, weights, oldest, by
        As in `age_length_key`. `width` should be that of the sampling strata.

    Returns
    -------
    A row per key, `year` and `age`: the proportion, under the response's name;
    `uncorrected`; `n_sampled`, the fish with a known response; and `n_caught`.

    Examples
    --------
    >>> fish = pl.DataFrame({"age": 4, "length": [40, 50], "mature": [False, True]})
    >>> catch = pl.DataFrame({"length": [40, 50], "n": [900, 100]})
    >>> fish.rp.proportion_at_age("mature", catch).select("mature", "uncorrected").row(0)
    (0.1, 0.5)
    """
    samples.column_names(response=response)
    lengths = eager(lengths, "lengths")
    fish, keys = _raised(table, lengths, width, weights, oldest, by, "proportion_at_age", response)
    _refuse_clash([*keys, "age"], [response])
    _refuse_clash([*keys, response], ["uncorrected", "n_sampled", "n_caught"])
    yes, known = pl.col("rp:yes"), pl.col("rp:known")
    # A fish of unknown response still tells its length class's ages.
    cells = fish.group_by(*keys, "age", "length").agg(
        _RAISED.sum(),
        (_SAMPLED * yes).sum().alias("rp:yes"),
        (_SAMPLED * yes.is_not_null()).sum().alias("rp:known"),
    )
    counted = pl.when(known > 0).then(_RAISED)
    covered = (counted.sum() / _RAISED.sum()).over(*keys, "age")
    if (thin := cells.filter(covered > 0, covered < 0.8).sort(*keys, "age")).height:
        warn(
            "unknown response",
            f'over a fifth of the catch at an age is in length classes with no known "{response}", '
            f"and its proportion rests on the others (first: {locate(thin, 0, keys)})",
        )
    return (
        cells.group_by(*keys, "age")
        .agg(
            ((counted * (yes / known)).sum() / counted.sum()).fill_nan(None).alias(response),
            uncorrected=(yes.sum() / known.sum()).fill_nan(None),
            n_sampled=known.sum(),
            n_caught=_RAISED.sum().fill_nan(None),
        )
        .sort(*keys, "age", nulls_last=True)
    )


def _refuse_clash(kept: list[str], added: list[str]) -> None:
    if clash := [name for name in kept if name in added]:
        fault = f"{listed(clash)} would name two columns of the result"
        raise SchemaError(hinted(fault, "rename it first"))


def _raised(
    table: pl.DataFrame,
    lengths: Frame | None,
    width: float | None,
    weights: str | None,
    oldest: int | None,
    by: By,
    purpose: str,
    response: str | None = None,
) -> tuple[pl.DataFrame, list[str]]:
    """The fish with an age and a length, with the numbers sampled and the catch they stand for."""
    samples.column_names(weights=weights)
    require(table, ["age", "length", *names(weights), *names(response)], purpose)
    keys = [key for key in keys_of(table, by) if key not in ("year", "age", "length")]
    age, length = samples.whole_or_missing(table, "age", keys), length_classes(table, width, keys)
    sampled = samples.counts(table, weights, keys)
    samples.warn_of_unused(table, weights, [*keys, *names(response)])
    if oldest is not None:
        age = np.minimum(age, whole("oldest", oldest))
    columns = [table[key] for key in keys]
    if response is not None:
        columns.append(floats("rp:yes", samples.outcomes(table, response, keys)))
    if "year" in table.columns:
        columns.append(pl.Series("year", integers(table, "year", keys)))
        keys.append("year")
    if (lost := ~np.isnan(age) & np.isnan(length + sampled)).any():
        warn(
            "unmeasured",
            f"{lost.sum()} rows of aged fish lack a length or a count and are left out "
            f"(first: {locate(table, int(lost.argmax()), keys)})",
        )
    columns += [floats("age", age).cast(pl.Int64), floats("length", length)]
    fish = pl.DataFrame([*columns, floats("rp:sampled", sampled)])
    fish = fish.filter(~np.isnan(age + length) & (sampled > 0))
    factor: float | Floats = 1.0
    if lengths is not None:
        lengths = eager(lengths, "lengths")
        factor = raising(fish, lengths, width, keys)
        warn_of_other_catch(table, lengths, keys)
    return fish.with_columns(pl.Series("rp:raised", fish["rp:sampled"].to_numpy() * factor)), keys
