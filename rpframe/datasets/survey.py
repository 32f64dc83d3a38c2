"""A simulated yearly trawl survey of the simulated cod, sampled by length class."""

from functools import cache
from statistics import NormalDist

import numpy as np
import polars as pl

from rpframe.datasets.simulated import cod
from rpframe.numerics.biology import relations

_CAUGHT, _AGED, _STRATUM = 5000, 15, 5
_LENGTH_CV = 0.09
# The correlation, within an age, between length and readiness to mature.
_EARLY_IF_LONG = 0.7
_FECUNDITY_YEARS, _RIPE = (1986, 1987, 1988, 1989, 1991, 1999, 2000), 70


def survey_lengths() -> pl.DataFrame:
    """The simulated survey's length frequencies: `stock`, `year`, `length` and `n`.

    Each year it catches 5,000 fish. Lengths are the midpoints of 1 cm classes. Old fish are
    easier to catch, but within an age every fish is as likely as another.
    """
    cell = ["stock", "year", "length"]
    return _catch().group_by(cell).agg(n=pl.len().cast(pl.Int64)).sort(cell)


def survey_fish() -> pl.DataFrame:
    """The simulated survey's aged fish: up to 15 a year from each 5 cm class of the catch.

    A row per fish: `stock`, `year`, `age`, `length` (cm), `weight` (kg), `sex` and `mature`.
    The longer fish of an age mature first, so plain proportions at age are biased.
    """
    turn = pl.int_range(pl.len()).over("year", pl.col("length") // _STRATUM)
    return _catch().filter(turn < _AGED).sort("year", "length", maintain_order=True)


def survey_fecundity() -> pl.DataFrame:
    """Simulated egg counts of 70 mature females of 55 to 110 cm in each of seven years.

    A row per fish: `stock`, `year`, `length` (cm), `weight` (kg), `condition` (Kn against
    the long-term weight of Marshall et al. 2005) and `fecundity` (eggs).
    """
    ripe = _catch().filter(
        "mature",
        pl.col("sex") == "female",
        pl.col("year").is_in(_FECUNDITY_YEARS),
        pl.col("length").is_between(55, 110),
    )
    fish = ripe.filter(pl.int_range(pl.len()).over("year") < _RIPE)
    length = fish["length"].to_numpy()
    condition = 1000 * fish["weight"].to_numpy() / relations.cod_weight(length)
    scatter = np.random.default_rng(22).gamma(25, 1 / 25, fish.height)
    eggs = (relations.cod_fecundity(length, condition) * scatter).round(-3)
    measured = fish.select("stock", "year", "length", "weight")
    return measured.with_columns(condition=condition, fecundity=eggs)


@cache
def _catch() -> pl.DataFrame:
    """Every fish caught, in random order within its year."""
    random = np.random.default_rng(21)
    stock = cod()
    ages = stock["age"].n_unique()
    chance = (stock["n"] * (0.5 * stock["age"]).exp()).to_numpy().reshape(-1, ages)
    rows = np.concatenate(
        [year * ages + random.choice(ages, _CAUGHT, p=p / p.sum()) for year, p in enumerate(chance)]
    )
    mean_length, mean_weight, both, hers, ratio = (
        stock[name].to_numpy()
        for name in ("length", "weight", "maturity", "female_maturity", "sex_ratio")
    )
    size, luck = random.standard_normal((2, len(rows)))
    length = np.floor(mean_length[rows] * (1 + _LENGTH_CV * size)) + 0.5
    condition = (mean_weight / relations.cod_weight(mean_length))[rows]
    weight = relations.cod_weight(length) * condition * random.gamma(150, 1 / 150, len(rows))
    female = random.random(len(rows)) < ratio[rows]
    his = (both - ratio * hers) / (1 - ratio)
    bars = np.vectorize(NormalDist().inv_cdf)(np.clip([his, hers], 1e-12, 1 - 1e-12))
    delay = np.sqrt(1 - _EARLY_IF_LONG**2) * luck - _EARLY_IF_LONG * size
    return stock.select("stock", "year", "age")[rows].with_columns(
        length=length,
        weight=weight.round(3),
        sex=pl.Series(["male", "female"]).gather(female.astype(int)),
        mature=delay < bars[female.astype(int), rows],
    )
