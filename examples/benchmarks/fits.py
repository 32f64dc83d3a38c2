"""Stock-recruit fits against loops of SciPy and statsmodels, and the Cauchy randomisation test."""

import warnings
from functools import partial
from importlib.util import find_spec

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


def drifting(stocks: int) -> pl.DataFrame:
    steps = np.random.default_rng(3).normal(0, 0.15, (stocks, YEARS))
    return pairs(stocks).with_columns(pl.col("recruits") * np.exp(steps.cumsum(axis=1)).ravel())


def state_space_loop(s: np.ndarray, r: np.ndarray) -> None:
    """A Ricker curve with a local level, whose b is a diffuse state as in rpframe."""
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    with warnings.catch_warnings(action="ignore"):
        for x, y in zip(s, np.log(r / s), strict=True):
            UnobservedComponents(
                y, "llevel", exog=-x / x.mean(), mle_regression=False, use_exact_diffuse=True
            ).fit(disp=False)


def changing_productivity(stocks: int) -> None:
    table, loop = drifting(stocks), None
    if find_spec("statsmodels"):
        # The loop's time is in proportion to the stocks, so a tenth of them stand for all.
        some = max(1, stocks // 10)
        s, r = (table[name].to_numpy().reshape(-1, YEARS) for name in ("potential", "recruits"))
        taken = seconds(lambda: state_space_loop(s[:some], r[:some]), 1)
        loop = ("statsmodels loop", taken * stocks / some)
    work = partial(rp.fit_sr, drift=True)
    show(f"fit_sr ricker with drift, {stocks:,} stocks", seconds(partial(work, table)), loop)
    for many in (stocks, 10 * stocks):
        show_memory(f"fit_sr ricker with drift, {many:,} stocks", partial(drifting, many), work)
    table = pairs(stocks).with_columns(spr0=1.0)
    prior = partial(rp.fit_sr, table, "beverton_holt", steepness=(0.7, 0.5))
    show(f"fit_sr beverton_holt with a prior, {stocks:,} stocks", seconds(prior))
    profile = partial(rp.tidy, rp.fit_sr(table, "beverton_holt"), method="profile")
    show(f"profile intervals of beverton_holt, {stocks:,} stocks", seconds(profile))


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
    show("fit_sr ricker, from a class table", seconds(partial(rp.fit_sr, rp.datasets.cod()), 50))
    for many in (stocks, 10 * stocks):
        work = partial(rp.fit_sr, model="beverton_holt")
        show_memory(
            f"fit_sr beverton_holt, {many:,} stocks, first call", partial(pairs, many), work
        )

    changing_productivity(max(2, stocks // 10))

    shuffles = max(9, round(9999 * size))
    loop = ("loop over shuffles", seconds(lambda: shuffle_loop(s[0], r[0], shuffles), 1))
    test = partial(rp.cauchy_test, seed=1)
    show(f"cauchy_test, {shuffles:,} shuffles", seconds(lambda: test(one, shuffles)), loop)
    work = partial(test, permutations=10 * shuffles)
    show_memory(f"cauchy_test, {10 * shuffles:,} shuffles", partial(pairs, 1), work)
