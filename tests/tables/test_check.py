"""What `check` says of an assessment's own series, and of two sexes."""

import math

import polars as pl
import pytest
from polars import col
from support import shuffled

import rpframe  # noqa: F401

AGES = pl.DataFrame({"age": [1, 2], "n": [100.0, 50], "weight": [1.0, 4], "maturity": [0.0, 1]})
YEARS = pl.DataFrame({"year": [2001, 2002, 2003]}).join(AGES, how="cross")
SEXES = pl.DataFrame({"sex": ["Female", "m"]}).join(YEARS, how="cross")


def published(table, *values):
    stated = dict(zip((2001, 2002, 2003), values, strict=True))
    return table.with_columns(published_potential=col("year").replace_strict(stated))


def problems(table, *columns):
    return shuffled(table).rp.check().select(*columns, "problem").rows()


def test_years_over_one_percent_from_the_published_series_are_listed_once():
    found = shuffled(published(YEARS, 201.9, 250.0, None)).rp.check()
    assert found.select("year", "column", "value", "severity").rows() == [
        (2002, "published_potential", 250, "warning")
    ]
    assert "SSB is 20.0% too low" in found["hint"].item()


def test_the_sum_is_at_spawning_time_over_both_sexes_and_for_each_stock():
    right = 400 * math.exp(-0.1)
    table = published(SEXES.with_columns(m=0.4, m_spwn=0.25), right, right, 400.0)
    stocks = pl.DataFrame({"stock": ["a", "b"]}).join(table, how="cross")
    assert stocks.rp.check().select("stock", "year").rows() == [("a", 2003), ("b", 2003)]
    assert set(table.rp.check(by="sex")["year"]) == {2003}


def test_only_a_separate_series_may_be_in_other_units():
    table = published(YEARS, 0.2, 0.2, 0.3)
    assert table.rp.check()["year"].to_list() == [2003]
    own = table.with_columns(spawning_output=col("maturity") * col("weight"))
    assert own.rp.check()["year"].to_list() == [2001, 2002, 2003]
    assert own.with_columns(col("spawning_output") / 1000).rp.check()["year"].to_list() == [2003]


@pytest.mark.parametrize("by", [None, "sex"])
def test_two_sexes_are_one_clean_stock(by):
    assert SEXES.rp.check(by=by).is_empty()


def test_problems_of_two_sexes_name_the_sex():
    male, old = col("sex") == "m", (col("year") == 2002) & (col("age") == 2)
    assert not problems(SEXES.with_columns(fecundity=pl.when(~male).then(5.0)))
    gappy = SEXES.with_columns(pl.when(~(male & old)).then("weight"))
    assert problems(gappy, "year", "sex") == [(2002, "m", "weight is missing")]
    twice = pl.concat([SEXES, SEXES.filter(male & old).with_columns(sex=pl.lit("MALE"))])
    assert problems(twice, "year") == [(2002, "duplicate rows")]
    assert ("Female", "only one sex has this age") in problems(SEXES.filter(~(male & old)), "sex")
    total = pl.concat([SEXES, SEXES.filter(male).with_columns(sex=pl.lit("both"))])
    assert set(problems(total, "sex")) == {("both", "sex is neither female nor male")}
    assert problems(SEXES.filter(col("year") != 2002), "year") == [
        (2001, "the next year is absent")
    ]
