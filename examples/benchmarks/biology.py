"""Ogives and power laws against statsmodels, a length key against a join, and draws to points."""

from functools import partial

import numpy as np
import polars as pl

import rpframe as rp
from benchmarks import seconds, show, show_memory
from rpframe.datasets import survey

FISH = 300


def sample(cohorts: int) -> pl.DataFrame:
    random = np.random.default_rng(5)
    cohort = np.repeat(np.arange(cohorts), FISH)
    age = random.integers(2, 14, cohort.size)
    middle = random.uniform(5, 9, cohorts)[cohort]
    length = 12.0 * age**0.85 * random.lognormal(0, 0.1, age.size)
    return pl.DataFrame(
        {
            "cohort": cohort,
            "age": age,
            "mature": random.random(age.size) < 1 / (1 + np.exp(middle - age)),
            "length": length,
            "weight": 1e-5 * length**3 * random.gamma(100, 0.01, age.size),
        }
    )


def statsmodels_loop(table: pl.DataFrame, y: str, x: str, weights: str | None = None):
    """The time of a GLM per cohort, with the arrays made ready beforehand."""
    try:
        import statsmodels.api as sm
    except ImportError:
        print("  statsmodels is not installed, so there is no baseline")
        return None
    gamma = y == "weight"
    family = sm.families.Gamma(sm.families.links.Log()) if gamma else sm.families.Binomial()
    arrays = [
        (
            part[y].cast(pl.Float64).to_numpy(),
            sm.add_constant((part[x].log() if gamma else part[x].cast(pl.Float64)).to_numpy()),
            part[weights].to_numpy() if weights else None,
        )
        for part in table.partition_by("cohort")
    ]

    def loop() -> list:
        return [sm.GLM(ys, xs, family, var_weights=w).fit().bse for ys, xs, w in arrays]

    return "statsmodels loop", seconds(loop, 1)


def survey_to_points(fish: pl.DataFrame, ripe: pl.DataFrame, stock: pl.DataFrame, draws: int):
    """Fit cohort ogives and fecundity, draw both, fit recruits to the eggs, and find the points."""
    ogives = rp.fit_ogive(fish, "mature", by="cohort")
    eggs = rp.fit_power(ripe, "fecundity", "length")
    table = rp.add_fitted(stock, ogives, "female_maturity", nearest=3, draws=draws, seed=1)
    table = rp.add_fitted(table, eggs, "fecundity", beyond="extrapolate", draws=draws, seed=1)
    return rp.reference_points(table, rp.fit_sr(rp.tep(table)))


def run(size: float) -> None:
    cohorts = max(2, round(2000 * size))
    fish = sample(cohorts)
    counts = fish.group_by("cohort", "age").agg(pl.col("mature").mean(), n=pl.len())
    ogive = partial(rp.fit_ogive, response="mature", by="cohort")
    show(
        f"fit_ogive, {cohorts:,} cohorts of {FISH} single fish",
        seconds(lambda: ogive(fish)),
        statsmodels_loop(fish, "mature", "age"),
    )
    show(
        f"fit_ogive, {cohorts:,} cohorts of counts at 12 ages",
        seconds(lambda: ogive(counts, weights="n")),
        statsmodels_loop(counts, "mature", "age", "n"),
    )
    show(
        f"fit_power, {cohorts:,} groups of {FISH} fish",
        seconds(lambda: rp.fit_power(fish, "weight", "length", "cohort")),
        statsmodels_loop(fish, "weight", "length"),
    )
    show_memory(f"fit_ogive, {10 * cohorts * FISH:,} fish", partial(sample, 10 * cohorts), ogive)

    key = survey.survey_fish().drop("year").rp.age_length_key(width=5)
    runs = pl.DataFrame({"iter": range(max(2, round(200 * size)))})
    table = runs.join(rp.datasets.cod().select("year", "age", "n", "maturity"), how="cross")

    def by_hand() -> pl.DataFrame:
        parts = table.join(key, "age").with_columns(pl.col("n") * pl.col("p_length"))
        mature = pl.col("maturity").dot("n") / pl.col("n").sum()
        cell = ["iter", "year", "length"]
        return parts.group_by(cell).agg(pl.col("n").sum(), mature).sort(cell)

    taken = seconds(lambda: rp.to_length(table, key))
    show(f"to_length, {table.height:,} rows at age", taken, ("unchecked join", seconds(by_hand)))

    draws = max(2, round(1000 * size))
    females = survey.survey_fish().filter(sex="female")
    chain = partial(survey_to_points, females, survey.survey_fecundity(), rp.datasets.cod())
    show(
        f"{draws:,} iterations from ogives to reference points (target 3 s)",
        seconds(lambda: chain(draws), 3),
        ("one at a time, scaled up", draws * seconds(lambda: chain(1))),
    )
