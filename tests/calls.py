"""A call of every verb for the contract tests: a table with two stocks, and the arguments."""

from functools import cache

import calls_biology
import polars as pl

import rpframe as rp


@cache
def classes():
    return pl.concat([rp.datasets.cod(), rp.datasets.herring()])


@cache
def years():
    return classes().rp.indices("ssb", "tep")


@cache
def fits():
    return years().rp.fit_sr(["ricker", "hockey_stick", "loess"])


@cache
def curves():
    return years().rp.fit_sr(["ricker", "saila_lorda"])


@cache
def draws():
    return years().rp.bootstrap(["ricker", "bevholt"], 12, seed=1)


@cache
def points():
    return classes().rp.reference_points(years().rp.fit_sr())


@cache
def simulated():
    return classes().rp.simulate(draws(), [0.1, 0.3, 0.5, 0.7, 1], limit=points(), seed=1)


def judged():
    return classes().rp.status(points())


# An argument that is a function stands for the table that it returns.
CALLS = {
    **calls_biology.CALLS,
    "prepare": (lambda: classes().rename({"n": "stock.n"}), {}),
    "check": (lambda: classes().with_columns(pl.col("maturity") * 1.001), {}),
    "indices": (classes, {}),
    "ssb": (classes, {}),
    "fsb": (classes, {}),
    "tep": (classes, {}),
    "align": (years, {"lag": 2}),
    "replacement": (years, {}),
    "replacement:average": (classes, {"method": "average"}),
    "replacement:cohort": (classes, {"method": "cohort"}),
    "fit_sr": (years, {"model": ["ricker", "shepherd", "cauchy"]}),
    "fit_sr:covariates": (years, {"covariates": "spr", "ar1": True}),
    "glance": (fits, {}),
    "tidy": (fits, {}),
    "predict": (fits, {}),
    "cauchy_predict": (years, {}),
    "cauchy_cdf": (years, {"at": [1e5, 1e6]}),
    "posterior": (years, {"model": ["ricker", "bevholt"], "draws": 20, "seed": 1}),
    "bootstrap": (years, {"draws": 20, "seed": 1}),
    "cross_predict": (years, {"models": ["ricker", "segreg"]}),
    "cross_validate": (years, {"models": ["ricker", "segreg"]}),
    "landmarks": (fits, {}),
    "limits": (years, {}),
    "index_ratios": (years, {"base": "ssb"}),
    "index_correlations": (years, {}),
    "productivity": (years, {}),
    "mean_biology": (classes, {}),
    "per_recruit": (classes, {"index": ["ssb", "tep"]}),
    "contributions": (classes, {"f": [0, 0.3]}),
    "equilibrium": (classes, {"fits": draws, "f": [0, 0.3]}),
    "reference_points": (classes, {"fits": curves, "fbar": (4, 8)}),
    "reference_points:alone": (classes, {}),
    "summarise_draws": (lambda: classes().rp.reference_points(draws()), {}),
    "status": (classes, {"limit": points}),
    "status:rule": (years, {"limit": "changepoint"}),
    "status_summary": (judged, {}),
    "agreement": (judged, {}),
    "index_sensitivity": (years, {"points": points, "base": "ssb"}),
    "project": (classes, {"fits": fits, "horizon": 5, "f": [0, 0.3], "limit": points}),
    "project:rule": (classes, {"fits": "regressed_rate", "horizon": 5, "f": 0}),
    "simulate": (classes, {"draws": draws, "f": [0.1, 0.4], "limit": points, "seed": 1}),
    "stochastic_points": (simulated, {}),
    "forecast": (classes, {"draws": draws, "horizon": 4, "f": 0.3, "limit": points, "seed": 1}),
    "forecast_paths": (classes, {"draws": draws, "horizon": 4, "f": 0.3, "seed": 1}),
    "index_experiment": (classes, {"draws": draws, "points": points, "seed": 1}),
    "cauchy_curve": (years, {}),
    "cauchy_test": (years, {"permutations": 49, "seed": 1}),
}
