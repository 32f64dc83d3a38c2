"""Do the intervals from `add_fitted(draws=)` cover the true egg production? A simulation.

python examples/egg_coverage.py [SURVEYS]

Each simulated survey stages 400 females, sexes 400 fish and counts the eggs of 60. Two ogives and
a power law are fitted to it, and their draws are carried to egg production and to F30%. In the
second design the fish of a haul are alike in maturity, which the fits do not allow for.

A second study takes one ogive alone, from 2,770 fish whose ages are overdispersed: the fish of an
age are correlated in maturity, and so scatter about the curve by more than chance.
"""

import sys
import warnings

import numpy as np
import polars as pl
from polars import col

import rpframe as rp

FISH, RIPE, PER_HAUL, DRAWS, LEVEL = 400, 60, 40, 200, 0.9
# The standard deviation between hauls, in the log odds of being mature.
DESIGNS = {"independent fish": 0.0, "alike within hauls": 0.5}
MATURITY, SEX_RATIO = {"x50": 7.0, "slope": 1.1}, {"x50": 6.0, "slope": 0.2}
FECUNDITY = {"intercept": -1.3, "exponent": 3.6}
STOCK = rp.datasets.cod().filter(year=2020).select("year", "age", "n", "length", "m", "f")
STOCK = STOCK.with_columns(weight=col("length").rp.cod_weight(unit="kg"), plus_group=True)
FISH_AT_AGE = np.array([200, 500, 800, 600, 300, 200, 90, 50, 20, 10])
CORRELATIONS = (0, 0.01, 0.03)


def sampled(surveys: int, between_hauls: float, seed: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The aged fish and the ripe females of each survey, which is keyed as a `stock`."""
    random = np.random.default_rng(seed)
    size = surveys * FISH
    haul = np.repeat(random.normal(0, between_hauls, size // PER_HAUL), PER_HAUL)
    fish = pl.DataFrame({"stock": np.arange(size) // FISH, "age": random.integers(3, 13, size)})
    chances = fish.select(
        mature=(col("age") + haul / MATURITY["slope"]).rp.logistic(**MATURITY),
        female=col("age").rp.logistic(**SEX_RATIO),
    )
    fish = fish.with_columns(chance > pl.Series(random.random(size)) for chance in chances)
    size = surveys * RIPE
    ripe = pl.DataFrame({"stock": np.arange(size) // RIPE, "length": random.uniform(55, 120, size)})
    scatter = random.gamma(16, 1 / 16, size)
    return fish, ripe.with_columns(fecundity=col("length").rp.power_law(**FECUNDITY) * scatter)


def results(table: pl.DataFrame) -> pl.DataFrame:
    """Egg production and F30%, a row per stock and iteration."""
    eggs = rp.tep(table).select("stock", "iter", "potential")
    return eggs.with_columns(rp.reference_points(table, years=1, index="tep")["f_spr30"])


def coverage(surveys: int, between_hauls: float = 0.0, seed: int = 1) -> dict[str, float]:
    """The share of surveys whose interval holds the truth, for each quantity."""
    truth = results(
        STOCK.with_columns(
            stock=0,
            iter=0,
            maturity=col("age").rp.logistic(**MATURITY),
            sex_ratio=col("age").rp.logistic(**SEX_RATIO),
            fecundity=col("length").rp.power_law(**FECUNDITY),
        )
    ).drop("stock", "iter")
    fish, ripe = sampled(surveys, between_hauls, seed)
    table = pl.DataFrame({"stock": range(surveys)}).join(STOCK, how="cross")
    for name, fits in (
        ("maturity", rp.fit_ogive(fish, "mature")),
        ("sex_ratio", rp.fit_ogive(fish, "female")),
        ("fecundity", rp.fit_power(ripe, "fecundity", "length")),
    ):
        table = rp.add_fitted(table, fits, name, beyond="extrapolate", draws=DRAWS, seed=seed)
    below = results(table).group_by("stock").agg((col(t.name) < t.item()).mean() for t in truth)
    return below.select((col(truth.columns) - 0.5).abs() <= LEVEL / 2).mean().row(0, named=True)


def ogive_coverage(surveys: int, correlation: float, seed: int = 1) -> list[float]:
    """The share of intervals that hold maturity at age 4: as drawn, and with binomial errors."""
    random = np.random.default_rng(seed)
    ages = pl.DataFrame({"age": range(1, 11), "fish": FISH_AT_AGE})
    ages = pl.DataFrame({"stock": range(surveys)}).join(ages, how="cross")
    chance = ages.select(col("age").rp.logistic(4, 1.2)).to_series().to_numpy()
    if correlation:
        chance = random.beta(*(p * (1 / correlation - 1) for p in (chance, 1 - chance)))
    sample = ages.with_columns(
        mature=pl.Series(random.binomial(ages["fish"], chance)) / col("fish")
    )
    with warnings.catch_warnings(action="ignore", category=rp.DataWarning):
        fits = rp.fit_ogive(sample, "mature", weights="fish")
    shares = []
    for each in (fits, fits.with_columns(variance_inflation=1.0)):
        drawn = rp.add_fitted(ages.filter(age=4), each, "maturity", draws=DRAWS, seed=seed)
        below = drawn.group_by("stock").agg((col("maturity") < 0.5).mean())["maturity"]
        shares.append(((below - 0.5).abs() <= LEVEL / 2).mean())
    return shares


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    print(f"Coverage of {LEVEL:.0%} intervals in {count:,} simulated surveys")
    for design, spread in DESIGNS.items():
        eggs, f30 = coverage(count, spread).values()
        print(f"  {design:<20} egg production {eggs:.1%}, F30% {f30:.1%}")
    for correlation in CORRELATIONS:
        drawn, binomial = ogive_coverage(count, correlation)
        print(f"  correlation {correlation:<8} one ogive {drawn:.1%}, if binomial {binomial:.1%}")
