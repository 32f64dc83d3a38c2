"""Pool the replicates of a result, its iterations and draws, into medians and intervals."""

from collections.abc import Sequence

import polars as pl

from rpframe.tables.arguments import By, fraction, names

# The keys whose values are samples of one thing, with the word for one of them.
REPLICATES = {"iter": "iteration", "draw": "draw"}
# The share of the replicates in an interval, unless the user asks for another.
COVERAGE = 0.9


def replicate_keys(table: pl.DataFrame, by: By = None) -> list[str]:
    """The table's replicate keys, but for any that `by` asks to see apart."""
    return [key for key in REPLICATES if key in table.columns and key not in names(by)]


def has_replicates(table: pl.DataFrame, by: By = None) -> bool:
    """Whether there is more than one iteration or draw to summarise."""
    keys = replicate_keys(table, by)
    return bool(keys) and table.select(keys).n_unique() > 1


def over(value: pl.Expr, keys: Sequence[str]) -> pl.Expr:
    """A value within each group, or the whole table if there are no keys."""
    return value.over(keys) if keys else value


def interval(value: pl.Expr, level: float = COVERAGE) -> dict[str, pl.Expr]:
    """The ends, `low` and `high`, of the middle share of the replicates that have a value."""
    tail = round((1 - fraction("level", level)) / 2, 15)
    return {"low": value.quantile(tail, "linear"), "high": value.quantile(1 - tail, "linear")}


def centre(table: pl.DataFrame, name: str) -> pl.Expr:
    """The median of a column of numbers, and the commonest value of any other."""
    value = pl.col(name)
    return value.median() if table.schema[name].is_numeric() else value.mode().sort().first()


def pooled_labels(labels: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """A table with its draws' models named together where they are one sample.

    A bootstrap keeps one model in each draw, so its models belong together
    (`hockey_stick+ricker`). Models that each have their own draws 1, 2, ... stay apart.
    """
    if not {"model", "draw"} <= set(keys):
        return labels
    # Iterations are one sample too, though in some of them one model may have won every draw.
    samples = [key for key in keys if key in REPLICATES]
    others = [pl.col(key) for key in keys if key not in ("model", *samples)] or [pl.lit(0)]
    model = pl.col("model").cast(pl.String)
    one_each = pl.struct(samples).n_unique() == pl.struct("model", *samples).n_unique()
    together = model.unique().sort().str.join("+").over(others)
    return labels.with_columns(model=pl.when(one_each.over(others)).then(together).otherwise(model))
