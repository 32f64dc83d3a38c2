"""Whether the indices agree about a stock's status and its Fmsy."""

import numpy as np
import polars as pl

from rpframe.potential.comparison import beside_base, copies, index_ratios, with_sets
from rpframe.potential.indices import yearly
from rpframe.reference.by_point import by_point, is_benchmarks, require_point
from rpframe.reference.status import status_keys
from rpframe.reference.thresholds import LIMIT_SHARE
from rpframe.tables.arguments import By, names
from rpframe.tables.classes import is_class_table
from rpframe.tables.columns import duplicate_error, floats, keys_of, require, unchecked
from rpframe.tables.groups import Groups
from rpframe.tables.matching import match
from rpframe.tables.verb import Frame, eager, verb

# The keys whose values tell of the same stocks over again.
_APART = ("iter", "scenario", "model", "draw")


def _status_keys(table: pl.DataFrame, by: By, purpose: str, needs: list[str]) -> list[str]:
    """The keys of a table that `status` returned."""
    require(table, ["year", "below_limit", *needs], f"{purpose} (after .rp.status)")
    keys = status_keys(table, keys_of(table, by))
    if table.select(*keys, "year").is_duplicated().any():
        raise duplicate_error(table, keys, ["year"])
    return keys


@verb
def status_summary(table: pl.DataFrame, /, *, by: By = None) -> pl.DataFrame:
    """Count the years beyond each limit in the result of `status` (Morgan et al. 2009, Table 2).

    Returns
    -------
    A row per group: `n_years` with a known status, `share_below_limit`, `share_above_f_limit`
    if there is a limit on F, and `same_years`: whether all of the stock's indices put the same
    years beyond the limits (null if there is only one).

    Examples
    --------
    >>> years = pl.DataFrame({"year": [1, 2, 3, 4], "potential": [50, 200, 300, 400]})
    >>> years.rp.status(100).rp.status_summary()["share_below_limit"].item()
    0.25
    """
    keys = _status_keys(table, by, "status_summary", [])
    flags = [name for name in ("below_limit", "above_f_limit") if name in table.columns]
    table = with_sets(table, keys)
    known, index = pl.col("below_limit").count(), pl.struct("rp:set", *keys)
    agree = [pl.col(flag).drop_nulls().n_unique().over("rp:set", "year") <= 1 for flag in flags]
    table = table.with_columns(
        pl.all_horizontal(agree).alias("same_years"), known.over(index).alias("n_years")
    )
    comparable = (pl.col("n_years").min() > 0) & (index.n_unique() > 1)
    same = pl.when(comparable).then(pl.col("same_years").all()).over("rp:set")
    return (
        table.with_columns(same_years=same)
        .group_by(*keys, "n_years")
        .agg(
            *(pl.col(flag).mean().alias(f"share_{flag}") for flag in flags), pl.first("same_years")
        )
        .cast({"n_years": pl.Int64})
        .sort(*keys, "n_years", nulls_last=True)
    )


@verb
def agreement(table: pl.DataFrame, /, base: str = "ssb", *, by: By = None) -> pl.DataFrame:
    """Tabulate the years in which each index and a base index agree (Marshall et al., Table 5).

    It takes the result of `status`.

    Returns
    -------
    A row per group other than `base`: of the `n_years` that both judge, those in which
    `both_above` and `both_below` the limit, those in which `only_index_below` or
    `only_base_below`, and `share_agreed`.

    Examples
    --------
    >>> wide = pl.DataFrame({"year": [1, 2, 3], "ssb": [5, 20, 30], "tep": [1, 2, 9]})
    >>> limits = pl.DataFrame({"index": ["ssb", "tep"], "limit": [10, 4]})
    >>> wide.rp.status(limits).rp.agreement().row(0)[:6]
    ('tep', 3, 1, 1, 1, 0)
    """
    keys = _status_keys(table, by, "agreement", ["index"])
    ours, theirs = pl.col("below_limit"), pl.col("rp:base")
    both = ours.is_not_null() & theirs.is_not_null()
    cells = {
        "n_years": both,
        "both_above": ~ours & ~theirs,
        "both_below": ours & theirs,
        "only_index_below": ours & ~theirs,
        "only_base_below": ~ours & theirs,
    }
    return (
        table.with_columns(beside_base(table, keys, base, "below_limit").alias("rp:base"))
        .filter(pl.col("index").cast(pl.String) != base)
        .group_by(keys)
        .agg(
            *(cell.sum().cast(pl.Int64).alias(name) for name, cell in cells.items()),
            share_agreed=(ours == theirs).mean(),
        )
        .sort(keys, nulls_last=True)
    )


@verb
def index_sensitivity(
    table: pl.DataFrame, /, points: Frame, base: str = "constant", *, by: By = None
) -> pl.DataFrame:
    """Relate how far each index departs from a base index to how much it moves Fmsy.

    This is Figure 7 of Morgan et al. (2009). The correlation pools all stocks and indices of
    one model, so it is the one result that depends on the other groups in the table.
    Iterations, scenarios and draws are no further evidence, so each has a correlation of its own.
    Nor is an index that is a multiple of the base or of another, so it is not counted.

    Parameters
    ----------
    points
        The result of `reference_points` or `benchmarks` for the same indices.
    base, by
        As in `index_ratios`.

    Returns
    -------
    A row per stock, index other than `base`, and model: `ratio_cv`, the absolute
    `f_msy_change`, and over the `n` rows that count Pearson's `correlation` and its `p_value`.

    Examples
    --------
    >>> cod = rp.datasets.cod()
    >>> points = cod.rp.reference_points(cod.rp.indices().rp.fit_sr())
    >>> cod.rp.index_sensitivity(points)["index"].to_list()
    ['fsb', 'ssb', 'tep']
    """
    from scipy.special import betainc

    found = eager(points, "points")
    if is_benchmarks(found):
        require_point(found, "f_msy")
        found = by_point(found, by, LIMIT_SHARE)
    require(found, ["index", "f_msy"], "index_sensitivity's points")
    if is_class_table(table):
        table = yearly(table, names([base, *found["index"].cast(pl.String)]), None, by)
    ratios = index_ratios(table, base, by=by)
    spread = Groups(ratios, keys_of(ratios, by))
    keys = keys_of(found, by)
    ids, rows = match(spread.labels, found.select(keys), (spread.count, found.height))
    change = (found["f_msy"] - beside_base(found, keys, base, "f_msy", [])).abs()
    both = pl.col("ratio_cv").is_not_null() & pl.col("f_msy_change").is_not_null()
    both &= ~pl.col("rp:copy")
    judged = pl.col("index").cast(pl.String).is_in([base, *found["index"].cast(pl.String).unique()])
    known = ratios.with_columns(floats("potential", unchecked(ratios, "potential"))).filter(judged)
    repeated = copies(known, spread.keys, base)
    is_copy = np.isin(ids, match(spread.labels, repeated, (spread.count, repeated.height))[0])
    r = pl.corr(*(pl.col(name).filter(both) for name in ("ratio_cv", "f_msy_change")))
    result = (
        found[rows]
        .select(keys)
        .with_columns(
            ratios["ratio_cv"].gather(spread.firsts[ids]),
            pl.Series("rp:copy", is_copy),
            f_msy_change=change.gather(rows),
        )
        .filter(pl.col("index").cast(pl.String) != base)
        .sort(keys, nulls_last=True)
    )
    # One correlation for each model, unless every index has just its own.
    stacked = with_sets(result, keys)["rp:set"].struct.unnest()
    sets = stacked.select(pl.struct("rp:set", *(key for key in keys if key in _APART))).to_series()
    pooled = {"n": both.sum().over("rp:set").cast(pl.Int64), "correlation": r.over("rp:set")}
    result = result.with_columns(sets).with_columns(**pooled).drop("rp:set", "rp:copy")
    n, value = unchecked(result, "n"), np.clip(unchecked(result, "correlation"), -1, 1)
    value = np.where(n > 2, value, np.nan)
    p = betainc((n - 2) / 2, 0.5, 1 - value**2)
    return result.with_columns(floats("correlation", value), floats("p_value", p))
