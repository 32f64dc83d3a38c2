"""Set a class table's own spawning series against the one that its source states."""

from collections.abc import Collection, Sequence

import polars as pl

PUBLISHED = "published_potential"
TOLERANCE = 0.01


def can_compare(numeric: Collection[str]) -> bool:
    """Whether a table with these numeric columns has both series."""
    has_output = "spawning_output" in numeric or {"weight", "maturity"} <= set(numeric)
    return has_output and {"year", "n", PUBLISHED} <= set(numeric)


def own_over_published(numeric: Collection[str], keys: Sequence[str]) -> pl.Expr:
    """For each row, its year's own sum over the published value; null if either is unknown.

    The sum is of `spawning_output`, or else SSB. A series from a separate file may be in
    other units than SSB, so there the power of ten nearest the median ratio is divided out.
    """
    model = "spawning_output" in numeric
    output = pl.col("spawning_output") if model else _product(pl.col("maturity"), pl.col("weight"))
    if model and "maturity" in numeric:
        output = output.fill_null(pl.when(pl.col("maturity") == 0).then(0.0))
    spawned = _product(pl.col("n"), output)
    for rate in ("m", "f"):
        if rate in numeric and f"{rate}_spwn" in numeric:
            spawned = _product(spawned, (-_product(pl.col(f"{rate}_spwn"), pl.col(rate))).exp())
    stock = [key for key in keys if key not in ("sex", "year")]
    own, published = pl.when(spawned.null_count() == 0).then(spawned.sum()), pl.col(PUBLISHED).max()
    ratio = pl.when(published > 0).then(own / published).over(*stock, "year")
    if model:
        return ratio
    power = pl.when(ratio > 0).then(ratio).median().log10().round().fill_null(0)
    return ratio / 10 ** (power.over(stock) if stock else power)


def _product(first: pl.Expr, second: pl.Expr) -> pl.Expr:
    """Nothing times a missing value is nothing."""
    return pl.when((first == 0) | (second == 0)).then(0.0).otherwise(first * second)
