"""Our expressions behave as polars' own do under keys, filters, selectors and lazy plans."""

import math

import polars as pl
import pytest
from polars import col, selectors

import rpframe as rp

TABLE = pl.DataFrame({"k": [1, 1, 2, 2], "x": [1.0, 2, 3, 4], "y": [4.0, 5, 6, 7]})
X, Y = col("x"), col("y")


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (col("x", "y"), 2),
        (selectors.float().as_expr(), col("k")),
        (X.mean(), 2),
        (X, Y.mean()),
        (pl.lit(2.0), Y),
        (X.filter(X > 1), 2),
        (X.reverse(), Y),
    ],
)
def test_a_curve_expands_and_broadcasts_as_a_product_does(first, second):
    ours, theirs = first.rp.fulton_k(1, second), first * second
    assert TABLE.select(ours).equals(TABLE.select(theirs))
    groups = TABLE.group_by("k", maintain_order=True)
    assert groups.agg(ours).equals(groups.agg(theirs))


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_a_curve_does_not_see_rows_that_a_filter_removed(engine):
    length = col("length")
    sound = pl.LazyFrame({"length": [12.0, -9, 35, 50]}).filter(length > 0)
    heavy = length.rp.power_law(math.log(0.01), 3) > 100
    assert sound.filter(heavy).collect(engine=engine)["length"].to_list() == [35, 50]
    marked = sound.with_columns(heavy=heavy).filter("heavy")
    assert marked.collect(engine=engine)["length"].to_list() == [35, 50]
    with pytest.raises(rp.DataError, match="0 or more"):
        sound.select((-length).rp.cod_weight()).collect(engine=engine)
