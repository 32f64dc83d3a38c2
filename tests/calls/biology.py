"""Calls of the biology verbs for the contract tests."""

from functools import cache

import polars as pl
from polars import col

import rpframe as rp
from rpframe.datasets import survey


def twice(table):
    """Two stocks from one: the second is its later years, made five years earlier."""
    other = table.filter(col("year") > 2012).with_columns(col("year") - 5, stock=pl.lit("twin"))
    return pl.concat([table.filter(col("year") > 2004), other])


@cache
def fish():
    return twice(survey.survey_fish()).with_columns(female=col("sex") == "female")


def skipping():
    return fish().with_columns(col("mature") & (pl.int_range(pl.len()) % 4 > 0))


@cache
def classes():
    return twice(rp.datasets.cod())


def sexes():
    both = classes().drop("sex_ratio")
    males = both.with_columns(col("n", "weight", "maturity") * 0.8, col("f") * 1.3, sex=pl.lit("M"))
    return pl.concat([both.with_columns(sex=pl.lit("F")), males]).with_columns(f_spwn=0.3)


def gappy():
    return classes().with_columns(pl.when(col("year") % 5 != 4).then("weight"))


def eggless():
    return classes().drop("fecundity", "sex_ratio")


LENGTHS = twice(survey.survey_lengths())
STRATA = {"lengths": LENGTHS, "width": 5}
COHORTS = {"name": "maturity", "nearest": 3, "significance": 0.05}
WEIGHTS = {"name": "weight", "beyond": "hold"}

CALLS = {
    "fit_ogive": (fish, {"response": "mature", "by": "cohort"}),
    "fit_ogive:factors": (fish, {"response": "mature", "factors": ["year", "sex"]}),
    "fit_ogive:levels": (fish, {"response": "mature", "on": None, "factors": ["cohort", "age"]}),
    "fit_ogive:threshold": (fish, {"response": "female", "on": "length", "threshold": 80}),
    "fit_ogive:plateau": (skipping, {"response": "mature", "plateau": True}),
    "fit_power": (fish, {"response": "weight", "on": "length", "by": "year"}),
    "add_fitted": (classes, {"fits": fish().rp.fit_ogive("mature", by="cohort"), **COHORTS}),
    "add_fitted:power": (classes, {"fits": fish().rp.fit_power("weight", "length"), **WEIGHTS}),
    "age_length_key": (fish, STRATA),
    "proportion_at_age": (fish, {"response": "mature", **STRATA}),
    "to_length": (classes, {"key": fish().rp.age_length_key(**STRATA), "nearest": 2}),
    "combine_sexes": (sexes, {}),
    "january_weight": (classes, {"midyear": "weight", "edges": "extrapolate"}),
    "fill_gaps": (gappy, {"columns": "weight", "rule": "nearest"}),
    "assume_eggs": (eggless, {}),
    "assume_eggs:species": (eggless, {"species": "Gadus morhua"}),
}
