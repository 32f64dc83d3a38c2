"""Spawning biomass of many stock-years, against a bare grouped sum."""

from functools import partial

import numpy as np
import polars as pl

import rpframe as rp
from benchmarks import seconds, show, show_memory


def classes(stocks: int, years: int = 50, ages: int = 20) -> pl.DataFrame:
    random, rows = np.random.default_rng(1), stocks * years * ages
    names = pl.Series([f"stock {i}" for i in range(stocks)])
    return pl.DataFrame(
        {
            "stock": names.gather(np.repeat(np.arange(stocks), years * ages)),
            "year": np.tile(np.repeat(np.arange(1971, 1971 + years), ages), stocks),
            "age": np.tile(np.arange(1, ages + 1), stocks * years),
            **{name: random.random(rows) for name in ("n", "weight", "maturity", "m", "f")},
        }
    )


def run(size: float) -> None:
    stocks = max(2, round(2000 * size))
    table = classes(stocks)
    grouped = table.lazy().group_by("stock", "year")
    product = pl.col("n") * pl.col("weight") * pl.col("maturity")
    bare = ("bare sum", seconds(grouped.agg(product.sum()).collect, 15))
    rows = f"{table.height:,} rows"
    show(f"ssb expression, {rows}", seconds(grouped.agg(pl.col("n").rp.ssb()).collect, 15), bare)
    show(f"ssb verb with checks, spr and spr0, {rows}", seconds(table.rp.ssb), bare)
    shuffled = table.sample(fraction=1, shuffle=True, seed=1)
    bare = (
        "bare sum",
        seconds(shuffled.lazy().group_by("stock", "year").agg(product.sum()).collect),
    )
    show("the same with rows shuffled", seconds(shuffled.rp.ssb), bare)
    for many in (stocks, 10 * stocks):
        show_memory(f"ssb verb, {many * 1000:,} rows, first call", partial(classes, many), rp.ssb)
