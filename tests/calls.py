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
    "cauchy_curve": (years, {}),
    "cauchy_test": (years, {"permutations": 49, "seed": 1}),
}
