"""The contract, where features meet.

Each feature is another way to say the same thing: two like sexes for one, a stock among other
iterations or scenarios, eggs assumed rather than written out, and SSB as a model's own output. So
no set of them may change a result, with or without drift and a changed future.
"""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import polars as pl
import pytest
from polars import col
from support import same

import rpframe as rp
from rpframe.tables.assessment import Assessment

EXPONENT, FBAR = 1.3, (5, 10)
COD = rp.datasets.cod().filter(col("year") > 1995, col("age") < 13).with_columns(plus_group=False)
COD = COD.select("stock", "year", "age", "n", "weight", "maturity", "m", "f", "plus_group")
# With one ogive, the mean of a model's output is the output of the mean weights.
COD = COD.with_columns(col("maturity").mean().over("age"), m_spwn=0.2, f_spwn=0.1)
LIGHTER = COD.filter(year=2020).select("age", col("weight") * (1 - col("age") / 40))
PLAN = pl.DataFrame({"year": [2021, 2022], "f_multiplier": [1, None], "catch": [None, 3e5]})
LONG = {"fbar": FBAR, "seed": 1, "runs": 8, "horizon": 70, "keep": 20}
SHORT = {"fbar": FBAR, "seed": 1, "runs": 20}
GRID = [0.1, 0.2, 0.3, 0.45, 0.6, 0.9]
AGREED = {"f_msy": 0.3, "limit": 1e6}


class Case(NamedTuple):
    table: pl.DataFrame
    index: str
    years: pl.DataFrame
    fits: pl.DataFrame
    limits: pl.DataFrame
    future: pl.DataFrame | None


def benchmarks(c):
    base = None if c.index == "tep" else c.index
    rows = c.table.rp.benchmarks(c.index, base=base, agreed=AGREED, fbar=FBAR)
    return rows.filter(index=c.index).drop("base")


VERBS = {
    "indices": lambda c: c.years,
    "replacement": lambda c: c.table.rp.replacement(c.index, "cohort"),
    "fit_sr": lambda c: c.fits.drop("fit"),
    "tidy": lambda c: c.fits.rp.tidy(),
    "limits": lambda c: c.years.rp.limits(["changepoint", "large_year_class"]),
    "cross_validate": lambda c: c.years.rp.cross_validate("ricker"),
    "per_recruit": lambda c: c.table.rp.per_recruit(GRID, index=c.index, fbar=FBAR),
    "equilibrium": lambda c: c.table.rp.equilibrium(c.fits, GRID, fbar=FBAR),
    "reference_points": lambda c: c.table.rp.reference_points(c.fits, fbar=FBAR),
    "yearly": lambda c: c.table.rp.reference_points(c.fits, fbar=FBAR, yearly=True),
    "status": lambda c: c.table.rp.status(c.limits, 0.3, fbar=FBAR),
    "depletion": lambda c: c.table.rp.depletion(c.fits),
    "benchmarks": benchmarks,
    "hindcast": lambda c: c.table.rp.hindcast(2, index=c.index, origins=4),
    "simulate": lambda c: c.table.rp.simulate(c.fits, GRID[:2], limit=c.limits, **LONG),
    "advice_points": lambda c: c.table.rp.advice_points(c.fits, c.limits, GRID, **LONG),
    "index_experiment": lambda c: c.table.rp.index_experiment(c.fits, GRID, **LONG).select(
        *KEYS, pl.selectors.float()
    ),
    "project": lambda c: c.table.rp.project(
        c.fits, 4, PLAN, fbar=FBAR, future=c.future, limit=c.limits, trigger=c.limits["limit"][0]
    ),
    "forecast": lambda c: c.table.rp.forecast(
        c.fits, 4, PLAN, future=c.future, limit=c.limits, **SHORT
    ),
    "forecast_paths": lambda c: c.table.rp.forecast_paths(c.fits, 3, 0.3, future=c.future, **SHORT),
}
LOOK_AHEAD = ("project", "forecast", "forecast_paths")
# What a verb says of how its input was put, and not of the stock.
LABELS = ("index", "fecundity_assumed", "source_facts")
KEYS = {"iter": (2, 1), "scenario": ("this", "other")}


@cache
def case(index, features, drift, future):
    """The stock under some features. It always has the keys, since they choose the seeds."""
    table = COD.with_columns(**{key: pl.lit(own) for key, (own, _) in KEYS.items()})
    future = LIGHTER if future else None
    if "sexes" in features:
        sexes = pl.DataFrame({"sex": ["female", "male"]})
        table = table.with_columns(col("n") / 2).join(sexes, how="cross")
    else:
        table = table.with_columns(sex_ratio=0.5)
    for key in KEYS.keys() & features:
        other = table.with_columns(col("n") * 1.5, col("weight") ** 1.1, col("m") * 1.1)
        table = pl.concat([other.with_columns(pl.lit(KEYS[key][1]).alias(key)), table])
    if index == "tep" and "derived" in features:
        table = table.rp.assume_eggs(EXPONENT)
    elif index == "tep":
        eggs = (col("weight") ** EXPONENT).alias("fecundity")
        table, future = (
            table.with_columns(eggs),
            future if future is None else future.with_columns(eggs),
        )
    elif "derived" in features:
        index, record = "spawning_output", Assessment(output="biomass").column()
        table = table.with_columns(record, spawning_output=col("weight") * col("maturity"))
    years = table.rp.indices(index)
    limits = years.rp.limits("large_year_class")
    own = pl.all_horizontal(col(key) == value for key, (value, _) in KEYS.items())
    fits = years.rp.fit_sr("ricker", drift=drift)
    return Case(table, index, years, fits, limits.sort(~own), future)


def result(verb, *arguments):
    rows = VERBS[verb](case(*arguments)).filter(**{key: own for key, (own, _) in KEYS.items()})
    return rows.drop(LABELS, strict=False)


FEATURES = ("sexes", "iter", "scenario", "derived")
SETS = [*combinations(FEATURES, 2), FEATURES]


@pytest.mark.filterwarnings("ignore::rpframe.DataWarning")
@pytest.mark.parametrize("drift", [False, True], ids=["steady", "drift"])
@pytest.mark.parametrize("index", ["ssb", "tep"])
@pytest.mark.parametrize("verb", VERBS)
def test_no_set_of_features_changes_a_result(verb, index, drift):
    for future in (False, True) if verb in LOOK_AHEAD else (False,):
        expected = result(verb, index, (), drift, future)
        assert expected.select(pl.selectors.float().count()).max_horizontal().item()
        for features in SETS:
            try:
                same(result(verb, index, features, drift, future), expected, rel=1e-6)
            except AssertionError as error:
                raise AssertionError(f"with {features} and future={future}: {error}") from None


@pytest.mark.filterwarnings("ignore::rpframe.DataWarning")
@pytest.mark.parametrize("index", ["ssb", "tep"])
def test_every_result_can_be_summarised_under_all_features(index):
    own = case(index, FEATURES, True, True)
    for rows in (
        own.table,
        own.fits,
        own.fits.rp.glance(),
        *(verb(own) for verb in VERBS.values()),
    ):
        assert "cannot be read" not in rows.rp.summary()


@pytest.mark.filterwarnings("ignore::rpframe.DataWarning")
@pytest.mark.parametrize("index", ["ssb", "tep"])
@pytest.mark.parametrize("verb", LOOK_AHEAD)
def test_drift_and_the_future_do_change_them(verb, index):
    plain, drifting, lighter = (
        result(verb, index, FEATURES, *each).select("^potential(_q50)?$").to_series()
        for each in ((False, False), (True, False), (False, True))
    )
    assert lighter.mean() < 0.9 * plain.mean()
    assert (drifting / plain - 1).abs().max() > 1e-4
