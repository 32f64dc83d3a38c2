"""Stochastic simulation of a stock with nine ages, against a plain NumPy loop over years."""

from functools import partial

import numpy as np
import polars as pl

import rpframe as rp
from benchmarks import seconds, show, show_memory

LEVELS = np.linspace(0, 1.2, 40)


def stock() -> pl.DataFrame:
    return rp.datasets.herring().drop("m_spwn", "f_spwn")


def draws_of(count: int) -> pl.DataFrame:
    return stock().rp.bootstrap(["ricker", "hockey_stick"], count, 1)


def simulate(draws: pl.DataFrame, **options: float) -> pl.DataFrame:
    return stock().rp.simulate(draws, LEVELS, 10, (3, 6), 0.24, 0.42, 2e5, seed=1, **options)


def plain_numpy(count: int) -> None:
    """The same model with one curve and no autocorrelation, all draws and levels in one array."""
    random = np.random.default_rng(1)
    recent = stock().filter(pl.col("year") > 2010)
    weight, maturity, m, f = recent["weight", "maturity", "m", "f"].to_numpy().T.reshape(4, 10, -1)
    n, kept = np.full((len(LEVELS), count, m.shape[1]), 1e6), []
    for year in range(200):
        biology, fishery = random.integers(10, size=(2, count))
        fishing = LEVELS[:, None, None] * f[fishery] * random.lognormal(0, 0.24, (count, 1))
        z = fishing + m[biology]
        ssb, left = (n * (weight * maturity)[biology]).sum(axis=2), n * np.exp(-z)
        if year >= 150:
            kept.append([ssb, n[..., 0], ((n - left) * fishing / z * weight[biology]).sum(axis=2)])
        n = np.roll(left, 1, axis=2)
        n[..., -1] += left[..., -1]
        n[..., 0] = 40 * np.minimum(ssb, 2e5) * random.lognormal(0, 0.4, count)
    np.quantile(kept, [0.05, 0.5, 0.95], axis=(0, 3))


def run(size: float) -> None:
    count = max(5, round(1000 * size))
    draws, plain = draws_of(count), ("plain NumPy", seconds(lambda: plain_numpy(count), 2))
    case = f"simulate, {count:,} draws, 200 years, 40 levels of F"
    show(case, seconds(partial(simulate, draws)), plain)
    show("the same with a trigger", seconds(partial(simulate, draws, trigger=4e5)), plain)
    show("the same on two workers", seconds(partial(simulate, draws, n_jobs=2), 4, 10), plain)
    advice = partial(stock().rp.advice_points, draws, 2e5, LEVELS, 10, (3, 6), seed=1)
    show("advice_points: three such simulations, and the errors", seconds(advice, 2))
    for many in (count, 10 * count):
        show_memory(f"simulate, {many:,} draws, first call", partial(draws_of, many), simulate)
