"""Reference points for many draws, against a loop of SciPy's scalar optimiser."""

import warnings
from functools import partial

import numpy as np
import polars as pl
from scipy.optimize import minimize_scalar

import rpframe as rp
from benchmarks import seconds, show, show_memory

# The simulated cod's Beverton-Holt MSY lies beyond its data, which does not matter for timing.
warnings.filterwarnings("ignore", "the potential at MSY")


def draws_of(count: int) -> pl.DataFrame:
    return rp.datasets.cod().rp.posterior("beverton_holt", count, 1)


def points(draws: pl.DataFrame) -> pl.DataFrame:
    return rp.datasets.cod().rp.reference_points(draws, fbar=(5, 10))


def f_msy_loop(stock: pl.DataFrame, draws: pl.DataFrame) -> None:
    """Fmsy alone, one draw at a time."""
    weight, maturity, m, f = stock.filter(year=2020)["weight", "maturity", "m", "f"].to_numpy().T

    def loss(level, a, b):
        z = level * f + m
        alive = np.exp(z - np.cumsum(z))
        alive[-1] /= 1 - np.exp(-z[-1])
        spr, ypr = alive @ (weight * maturity), alive @ (weight * level * f / z * -np.expm1(-z))
        return -(a - b / spr) * ypr

    for row in draws.select("a", "b").rows():
        minimize_scalar(loss, bounds=(0, 10), args=row, options={"xatol": 1e-8})


def run(size: float) -> None:
    cod, count = rp.datasets.cod(), max(5, round(1000 * size))
    draws = draws_of(count)
    loop = ("a loop for Fmsy alone", seconds(lambda: f_msy_loop(cod, draws), 2))
    show(f"all points, {count:,} draws", seconds(lambda: cod.rp.reference_points(draws)), loop)
    iterations = pl.DataFrame({"iter": range(1, count + 1)}).join(cod, how="cross")
    noise = np.random.default_rng(1).lognormal(0, 0.05, iterations.height)
    iterations = iterations.with_columns(pl.col("weight") * noise)
    own = draws.rename({"draw": "iter"})
    taken = seconds(lambda: iterations.rp.reference_points(own))
    show(f"all points, {count:,} iterations with their own biology", taken, loop)
    agreed = {"f_msy": 0.3, "limit": 5e5, "trigger": 7e5}
    show(
        "benchmarks: three agreed points in three indices, those iterations",
        seconds(lambda: iterations.rp.benchmarks(agreed=agreed, fbar=(5, 10))),
        ("reference_points", taken),
    )
    for model in ("ricker", "loess"):
        show(
            f"all points, one {model} fit",
            seconds(partial(cod.rp.reference_points, cod.rp.fit_sr(model))),
        )
    depensatory = cod.rp.bootstrap("saila_lorda", 2 * count, 1).filter(pl.col("c") > 1).head(count)
    taken = seconds(lambda: cod.rp.reference_points(depensatory), 1)
    show(f"all points, {depensatory.height:,} depensatory draws, which need long runs", taken)
    show_memory(f"all points, {100 * count:,} draws", partial(draws_of, 100 * count), points)
