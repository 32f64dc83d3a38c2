"""Draws, cross-validation and the verdict on indices, against loops of single fits."""

import numpy as np
import polars as pl
from sklearn.model_selection import LeaveOneOut

from benchmarks import seconds, show
from benchmarks.fits import YEARS, curve_fit_loop, pairs


def run(size: float) -> None:
    one, draws = pairs(1), max(5, round(1000 * size))
    s, r = one["potential"].to_numpy(), one["recruits"].to_numpy()
    chosen = np.random.default_rng(1).integers(YEARS, size=(draws, YEARS))
    each = seconds(lambda: curve_fit_loop(s[chosen], r[chosen]), 2) / draws
    show(
        f"bootstrap, {draws:,} draws of ricker and hockey_stick",
        seconds(lambda: one.rp.bootstrap(["ricker", "hockey_stick"], draws, 1)),
        ("as many curve_fit calls", 2 * draws * each),
    )
    show(
        "the same with AR(1) residuals",
        seconds(lambda: one.rp.bootstrap(["ricker", "hockey_stick"], draws, 1, ar1=True)),
    )
    taken = seconds(lambda: one.rp.posterior("ricker", 4 * draws, 1, ar1=True))
    show(f"posterior, {4 * draws:,} draws of ricker with AR(1) residuals", taken)
    for model in ("ricker", "beverton_holt"):
        taken = seconds(lambda model=model: one.rp.posterior(model, 4 * draws, 1))
        show(f"posterior, {4 * draws:,} draws of {model}", taken)

    stocks = max(1, round(100 * size))
    table = pairs(4 * stocks).with_columns(
        stock=pl.int_range(pl.len()) // (4 * YEARS), index=pl.int_range(pl.len()) // YEARS % 4
    )
    for models in (["ricker", "beverton_holt", "hockey_stick", "saila_lorda"], ["shepherd"]):
        show(
            f"leave-one-out, {stocks} stocks, 4 indices, {len(models)} curves ({models[-1]})",
            seconds(lambda models=models: table.rp.cross_validate(models), 2),
            ("as many curve_fit calls", len(models) * table.height * each),
        )
    show(
        f"leave-one-out loess, {YEARS} pairs",
        seconds(lambda: one.rp.cross_validate("loess")),
        (
            "each fold's span by itself",
            seconds(lambda: one.rp.cross_validate("loess", LeaveOneOut()), 2),
        ),
    )

    # The indices of a stock must share their recruits.
    rivals = table.with_columns(
        pl.col("recruits").first().over("stock", "year"), pl.col("index").cast(pl.String)
    )
    for model in ("ricker", "hockey_stick"):
        fit = seconds(lambda model=model: one.rp.fit_sr(model, ar1=True))
        show(
            f"compare_indices with power, {stocks} stocks, 4 indices, {model}",
            seconds(lambda model=model: rivals.rp.compare_indices("0", model, seed=1), 2),
            ("as many fit_sr(ar1=True) calls", stocks * 3 * 2 * 201 * fit),
        )
