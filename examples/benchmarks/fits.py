"""Stock-recruit fits against a loop of SciPy's curve_fit, and the Cauchy randomisation test."""

import warnings
from functools import partial

import numpy as np
import polars as pl
from scipy.optimize import curve_fit

import rpframe as rp
from benchmarks import seconds, show, show_memory

YEARS = 50


def pairs(stocks: int) -> pl.DataFrame:
    random = np.random.default_rng(2)
    s = random.uniform(20, 400, stocks * YEARS)
    names = pl.Series([f"stock {i}" for i in range(stocks)])
    return pl.DataFrame(
        {
            "stock": names.gather(np.repeat(np.arange(stocks), YEARS)),
            "year": np.tile(np.arange(1971, 1971 + YEARS), stocks),
            "potential": s,
            "recruits": 900 * s / (80 + s) * random.lognormal(0, 0.4, s.size),
        }
    )


def curve_fit_loop(s: np.ndarray, r: np.ndarray) -> None:
    def log_curve(x, log_a, log_b):
        return log_a + np.log(x / (np.exp(log_b) + x))

    with warnings.catch_warnings(action="ignore"):
        for x, y in zip(s, np.log(r), strict=True):
            curve_fit(log_curve, x, y, p0=[y.max(), np.log(x.mean())], maxfev=5000)


def shuffle_loop(s: np.ndarray, r: np.ndarray, shuffles: int) -> None:
    """Choose the scale afresh for each shuffle, among as many scales as rpframe scans."""
    random = np.random.default_rng(1)
    scales = np.ptp(s) * np.geomspace(1e-3, 1e2, 49)[:, None, None]
    for _ in range(shuffles):
        shuffled = random.permutation(r)
        weights = (1 - np.eye(len(s))) / (1 + ((s[:, None] - s) / scales) ** 2)
        ((shuffled - weights @ shuffled / weights.sum(axis=2)) ** 2).sum(axis=1).min()


def run(size: float) -> None:
    stocks = max(2, round(10_000 * size))
    table, one = pairs(stocks), pairs(1)
    s, r = (table[name].to_numpy().reshape(stocks, YEARS) for name in ("potential", "recruits"))
    loop = ("curve_fit loop", seconds(lambda: curve_fit_loop(s, r), 2))
    for model in ("ricker", "hockey_stick", "beverton_holt", "saila_lorda", "shepherd"):
        show(f"fit_sr {model}, {stocks:,} stocks", seconds(partial(rp.fit_sr, table, model)), loop)
    for model in ("ricker", "hockey_stick", "beverton_holt", "shepherd", "loess"):
        show(f"fit_sr {model}, one stock", seconds(partial(rp.fit_sr, one, model), 50))
    for many in (stocks, 10 * stocks):
        work = partial(rp.fit_sr, model="beverton_holt")
        show_memory(
            f"fit_sr beverton_holt, {many:,} stocks, first call", partial(pairs, many), work
        )

    shuffles = max(9, round(9999 * size))
    loop = ("loop over shuffles", seconds(lambda: shuffle_loop(s[0], r[0], shuffles), 1))
    test = partial(rp.cauchy_test, seed=1)
    show(f"cauchy_test, {shuffles:,} shuffles", seconds(lambda: test(one, shuffles)), loop)
    work = partial(test, permutations=10 * shuffles)
    show_memory(f"cauchy_test, {10 * shuffles:,} shuffles", partial(pairs, 1), work)
