"""Calls of the verbs of `tables` for the contract tests."""

import polars as pl

from calls.inputs import classes

CALLS = {
    "prepare": (lambda: classes().rename({"n": "stock.n"}), {}),
    "check": (lambda: classes().with_columns(pl.col("maturity") * 1.001), {}),
}
