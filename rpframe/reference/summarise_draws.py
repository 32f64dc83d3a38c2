"""The verb that pools a result's draws, and knows which of its columns are quantities."""

import polars as pl

from rpframe.reference.by_point import is_benchmarks
from rpframe.tables.arguments import By
from rpframe.tables.columns import keys_of, require
from rpframe.tables.replicates import REPLICATES, interval, pooled_labels
from rpframe.tables.verb import verb
from rpframe.tables.vocabulary import ANALYSIS_KEYS, columns_with

_OF_THE_FIT = ("potential_min", "log_a", "power", "extrapolation", "drift_year")
_NOT_QUANTITIES = (*columns_with("setting", "note"), *_OF_THE_FIT)
# F is an axis where it was chosen. These columns show that it was observed, or came of a plan.
_OBSERVED_F, _PLANNED_F = {"m", "year", "above_f_limit"}, {"capped", "p_capped"}
_OTHER_AXES = ("sex", "term", "rule", "other", "managed_by")


def _axes(table: pl.DataFrame, over: list[str]) -> list[str]:
    """The columns that say where a quantity belongs, and are not summarised."""
    if is_benchmarks(table):
        return ["point", "year"]
    columns = set(table.columns)
    projected = "fit_index" in columns
    chosen = _PLANNED_F.isdisjoint(columns)
    axes = ["year"]
    if projected:
        axes = ["fit_index", *(["fbar"] if chosen else []), *axes]
    elif chosen and (not ("iter" in over and "iter" in columns) or _OBSERVED_F.isdisjoint(columns)):
        # An observed F is the same in all draws, but differs between iterations.
        axes = ["f", *axes]
    if "fitted" in columns and "year" not in columns:
        axes.append("potential")
    if projected or "iter" in over:
        axes += ["age" if "age" in columns else "length", *_OTHER_AXES]
    return axes


@verb
def summarise_draws(
    table: pl.DataFrame, /, level: float = 0.9, *, pool: bool = False, by: By = None
) -> pl.DataFrame:
    """Summarise every numeric column over the draws: reference points, curves or parameters.

    The models of a bootstrap are pooled, except for parameters, whose meaning depends on the
    model. `f`, `year` and the `potential` of `predict` are kept as keys, and over iterations the
    class too. So is the `point` of `benchmarks`, whose `change` compares the indices within each
    iteration: its interval is paired, and far narrower than those of the two values.

    Parameters
    ----------
    level
        The share of the draws between `low` and `high`.
    pool
        Pool the iterations (`iter`) along with the draws. A table that has only `iter` is always
        pooled over it.
    by
        Extra key columns.

    Returns
    -------
    A row per group and `quantity`: `median`, `low`, `high`, the `n` draws in which it exists,
    and the `n_missing` in which it does not. The summary is of the former only.

    Examples
    --------
    >>> draws = pl.DataFrame({"draw": [1, 2, 3, 4], "f_msy": [0.1, 0.2, 0.6, None]})
    >>> draws.rp.summarise_draws().select("quantity", "median", "n_missing").row(0)
    ('f_msy', 0.2, 1)
    """
    value = pl.col("rp:value")
    ends = interval(value, level)
    over = [*REPLICATES] if pool or "draw" not in table.columns else ["draw"]
    require(table, [] if "iter" in table.columns else ["draw"], "summarise_draws")
    keys = keys_of(table, by)
    if "a" not in table.columns:
        table = pooled_labels(table, keys)
    axes = _axes(table, over)
    counts = () if {"age", "length"} & set(axes) & set(table.columns) else ("n",)
    kept = [
        key for key in dict.fromkeys((*keys, *axes)) if key in table.columns and key not in over
    ]
    quantities = [
        name
        for name, dtype in table.schema.items()
        if dtype.is_numeric()
        and name not in (*kept, *over, *ANALYSIS_KEYS, *_NOT_QUANTITIES, *counts)
    ]
    numbers = table.select(
        *kept, *(pl.col(name).cast(pl.Float64).fill_nan(None) for name in quantities)
    )
    return (
        numbers.unpivot(quantities, index=kept, variable_name="quantity", value_name="rp:value")
        .group_by(*kept, "quantity")
        .agg(
            median=value.median(),
            **ends,
            n=value.count().cast(pl.Int64),
            n_missing=value.null_count().cast(pl.Int64),
        )
        .sort(*kept, pl.col("quantity").cast(pl.Enum(quantities)), nulls_last=True)
    )
