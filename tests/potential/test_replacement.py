import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars import col
from pytest import approx
from support import biomass, class_tables, classes, eggs, life, seeds, shuffled

import rpframe as rp


@given(seeds, st.booleans(), st.sampled_from(["annual", "average", "cohort"]))
def test_a_population_at_equilibrium_exactly_replaces_itself(seed, plus, method):
    year = classes(seed, years=1, plus=plus)
    z = (year["f"] + year["m"]).to_numpy()
    n = 1000 * np.exp(-np.r_[0, np.cumsum(z[:-1])])
    n[-1] /= 1 - np.exp(-z[-1]) * plus
    table = pl.concat(year.with_columns(year=y, n=n) for y in range(2000, 2010))
    result = table.rp.replacement(["ssb", "tep"], method).drop_nulls("replacement")
    assert result.height == (10 if method == "cohort" else 20)
    assert result["replacement"].to_numpy() == approx(1000)


@given(class_tables(), st.floats(0, 3))
def test_a_multiplier_scales_f_but_not_the_observed_potential(table, multiplier):
    result = table.rp.replacement("tep", f_multiplier=multiplier)
    assert result["potential"].equals(table.rp.tep()["potential"])
    for row in result.rows(named=True):
        rows = table.filter(year=row["year"]).rows(named=True)
        assert row["replacement"] == approx(row["potential"] / life(rows, eggs, multiplier))
        assert row["replacement_unfished"] == approx(row["potential"] / life(rows, eggs, 0))


@pytest.mark.parametrize(("years", "first"), [("all", 2000), (3, 2005), ((2002, 2007), 2002)])
def test_average_replacement_uses_each_columns_mean(years, first):
    table = classes()
    means = table.filter(col("year") >= first).group_by("age").mean().sort("age")
    result = table.rp.replacement(method="average", years=years)
    assert result["spr"].to_numpy() == approx(life(means.rows(named=True), biomass))


@given(class_tables())
def test_cohort_replacement_follows_the_diagonal(table):
    for row in shuffled(table).rp.replacement(method="cohort").rows(named=True):
        lived = table.filter(col("year") - col("age") == row["year"]).rows(named=True)
        whole = len(lived) == table["age"].n_unique()
        assert row["spr"] == (approx(life(lived, biomass)) if whole else None)


def test_a_year_table_keeps_its_rows_and_gains_three_columns():
    table = pl.DataFrame({"year": [3, 1, 2], "potential": 60, "recruits": [10, 30, None], "spr": 3})
    result = table.rp.replacement()
    assert result.drop(table.columns).rows() == [
        (20, None, True),
        (20, None, False),
        (20, None, None),
    ]


def test_options_that_need_ages_are_refused_on_a_year_table():
    with pytest.raises(rp.SchemaError, match="class table"):
        classes().rp.ssb().rp.replacement(method="cohort")
    with pytest.raises(rp.SchemaError, match='"m", "f"'):
        classes().drop("m", "f").rp.replacement()
