"""Compare the indices with one another."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats
from rpframe.potential.definitions import SAME_INDEX
from rpframe.potential.indices import chosen, yearly
from rpframe.potential.series import Series
from rpframe.tables.arguments import By
from rpframe.tables.classes import is_class_table
from rpframe.tables.columns import floats, listed
from rpframe.tables.errors import DataError, hinted
from rpframe.tables.verb import verb


def index_series(table: pl.DataFrame, by: By, purpose: str) -> Series:
    """A year table of several indices. A class table gives all that its columns allow."""
    if is_class_table(table):
        table = yearly(table, chosen(table, [], by), None, by)
    return Series(table, by, purpose, ["index", "year"])


def with_sets(table: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Add `rp:set`, which is equal in the rows of different indices that are to be compared.

    They share their other keys, but their `model` only if some index has several: each may
    have its own best.
    """
    table = table.with_columns(pl.lit(0).alias("rp:set"))
    shared = ["rp:set", *(key for key in keys if key not in ("index", "model"))]
    if "model" not in keys:
        return table.with_columns(pl.struct(shared))
    models = pl.col("model").n_unique().over(*shared, *{"index"} & set(keys))
    table = table.with_columns(models.alias("rp:models"))
    several = pl.col("rp:models").max().over(shared) > 1
    return table.with_columns(pl.struct(*shared, pl.when(several).then("model")))


def beside_base(
    table: pl.DataFrame, keys: Sequence[str], base: str, name: str, on: Sequence[str] = ("year",)
) -> pl.Series:
    """For each row, a column's value for the index `base` under the same other keys."""
    is_base = pl.col("index").cast(pl.String) == base
    if table.height and not table.select(is_base.any()).item():
        fault = f'there is no index "{base}", only {listed(table["index"].unique().sort())}'
        raise DataError(hinted(fault, "compute it too, or choose another with base="))
    value = pl.col(name).filter(is_base).first()
    return with_sets(table, keys).with_columns(value.over("rp:set", *on))[name]


def copies(table: pl.DataFrame, keys: Sequence[str], base: str) -> pl.DataFrame:
    """The keys of the indices that are a multiple of `base`, or of one that sorts before them."""
    name, other = pl.col("index").cast(pl.String), pl.col("rp:other")
    rows = with_sets(table, keys).filter(pl.col("potential") > 0)
    others = rows.select(
        "rp:set", "year", name.alias("rp:other"), pl.col("potential").alias("rp:y")
    )
    ratio = pl.col("potential") / pl.col("rp:y")
    same = ((ratio / ratio.median() - 1).abs().max() <= SAME_INDEX) & (pl.len() > 2)
    return (
        rows.select("rp:set", *keys, "year", "potential")
        .join(others, on=["rp:set", "year"], nulls_equal=True)
        .filter(name != base, (other == base) | (other < name))
        .group_by(*keys, other)
        .agg(same.alias("rp:same"))
        .filter("rp:same")
        .select(keys)
        .unique()
    )


@verb
def index_ratios(table: pl.DataFrame, /, base: str = "constant", *, by: By = None) -> pl.DataFrame:
    """Divide each index by a base index, year by year (Morgan et al. 2009).

    A ratio that never changes means that the extra biology changes nothing. A class table
    gives every index that its columns allow.

    Returns
    -------
    The year table with `ratio`, `ratio_std` (the ratio over its mean, which has no units)
    and `ratio_cv` (its sample standard deviation over its mean).

    Examples
    --------
    >>> wide = pl.DataFrame({"year": [1, 2], "ssb": [10, 20], "fsb": [4, 12]})
    >>> wide.rp.index_ratios("ssb").filter(index="fsb")["ratio"].to_list()
    [0.4, 0.6]
    """
    series = index_series(table, by, "index_ratios")
    known = series.table.with_columns(floats("potential", series.potential))
    ratio = series.potential / beside_base(known, series.keys, base, "potential").to_numpy()
    standard = _standardised(series, ratio)
    count = series.groups.reduce(np.add, ~np.isnan(standard))
    squares = series.groups.reduce(np.add, np.nan_to_num(standard - 1) ** 2)
    cv = np.where(count > 1, np.sqrt(squares / (count - 1)), np.nan)
    return series.table.with_columns(
        floats("ratio", ratio),
        floats("ratio_std", standard),
        floats("ratio_cv", cv[series.groups.ids]),
    )


@verb
def index_correlations(table: pl.DataFrame, /, *, by: By = None) -> pl.DataFrame:
    """Correlate every index with each other index and with recruits, over their shared years.

    Returns
    -------
    A row per `index` and `other`: `n` years and Pearson's `correlation`, which is null for
    fewer than three years or a constant series.

    Examples
    --------
    >>> wide = pl.DataFrame({"year": [1, 2, 3], "ssb": [10, 20, 40], "fsb": [5, 10, 20]})
    >>> wide.rp.index_correlations().select("index", "other", pl.col("correlation").round(6)).row(0)
    ('fsb', 'ssb', 1.0)
    """
    series = index_series(table, by, "index_correlations")
    others = [key for key in series.keys if key != "index"]
    rows = series.table.select(*series.keys, "year", floats("x", series.potential))
    partners = [rows.select(*others, "year", other=pl.col("index").cast(pl.String), y="x")]
    pairs = [rows.join(partners[0], on=[*others, "year"], nulls_equal=True)]
    if "recruits" in series.table.columns:
        recruits = floats("y", series.paired_recruits)
        pairs.append(rows.with_columns(pl.lit("recruits").alias("other"), recruits))
    both = pl.col("x").is_not_null() & pl.col("y").is_not_null()
    x, y = (pl.col(name).filter(both) for name in "xy")
    defined = (both.sum() > 2) & (x.min() < x.max()) & (y.min() < y.max())
    return (
        pl.concat(pairs)
        .filter(pl.col("index").cast(pl.String) != pl.col("other"))
        .sort("year")
        .group_by(*series.keys, "other")
        .agg(n=both.sum().cast(pl.Int64), correlation=pl.when(defined).then(pl.corr(x, y)))
        .sort(*series.keys, "other", nulls_last=True)
    )


@verb
def productivity(table: pl.DataFrame, /, *, by: By = None) -> pl.DataFrame:
    """Add recruits per unit of potential, and standardise it and the potential per recruit.

    Returns
    -------
    The year table with `recruit_rate`, and with `recruit_rate_std`, `spr_std` and `spr0_std`:
    each over its own mean, so that indices in different units can be compared. A year class that
    the assessment did not estimate has no rate.

    Examples
    --------
    >>> pairs = pl.DataFrame({"potential": [10, 10], "recruits": [10, 30]})
    >>> pairs.rp.productivity()["recruit_rate_std"].to_list()
    [0.5, 1.5]
    """
    series = Series(table, by, "productivity")
    rate = series.paired_recruits / series.potential
    columns: dict[str, Floats] = {"recruit_rate": rate}
    for name in ("spr", "spr0"):
        if name in series.table.columns:
            columns[name] = np.where(series.after_last_year, np.nan, series[name])
    return series.table.with_columns(
        floats("recruit_rate", rate),
        *(floats(f"{name}_std", _standardised(series, value)) for name, value in columns.items()),
    )


def _standardised(series: Series, values: Floats) -> Floats:
    """Values over their group's mean."""
    groups, known = series.groups, np.isfinite(values)
    means = groups.reduce(np.add, np.where(known, values, 0)) / groups.reduce(np.add, known)
    return np.where(known, values / means[groups.ids], np.nan)
