"""Data that are sound, if untidy, are taken; and a refusal says how to go on."""

import re

import numpy as np
import polars as pl
import pytest
from polars import col

import rpframe as rp

YEAR = pl.DataFrame({"year": 2020, "age": [1, 2], "n": [80, 50], "weight": [1, 2]})


def with_ogive(last):
    return YEAR.with_columns(maturity=pl.Series([0.5, last]))


@pytest.mark.parametrize("last", [1.0004, 1.01])
def test_a_rounded_proportion_is_taken_as_one(last):
    with pytest.warns(rp.DataWarning, match="rounding, and taken as 1"):
        assert with_ogive(last).rp.ssb()["potential"].item() == 140
    assert with_ogive(last).rp.check().select("age", "severity").rows() == [(2, "warning")]


def test_a_proportion_beyond_rounding_is_refused():
    with pytest.raises(rp.DataError, match="between 0 and 1"):
        with_ogive(1.011).rp.ssb()
    assert with_ogive(1.011).rp.check()["severity"].to_list() == ["error"]


def test_a_difference_just_below_zero_is_zero():
    table = with_ogive(1).with_columns(m=0.1 + 0.2, f=pl.Series([0.3 - (0.1 + 0.2), 0.5]))
    with pytest.warns(rp.DataWarning, match="taken as 0"):
        assert table.rp.ssb().equals(table.with_columns(col("f").clip(0)).rp.ssb())
    with pytest.raises(rp.DataError, match="0 or more"):
        table.with_columns(f=pl.Series([-1e-6, 0.5])).rp.ssb()


@pytest.mark.parametrize("broken", [['Cod "north"'], ['Cod "north"', "ling"]])
def test_the_hint_leaves_out_the_impossible_stocks(broken):
    names = pl.DataFrame({"stock": ['Cod "north"', "hake", "ling"]})
    table = names.join(with_ogive(1), how="cross")
    table = table.with_columns(n=pl.when(col("stock").is_in(broken)).then(-9).otherwise("n"))
    with pytest.raises(rp.DataError, match="to go on without") as refusal:
        table.rp.ssb()
    remedy = re.search(r"use (\.filter.*)$", str(refusal.value))[1]
    left = eval(f"table{remedy}").rp.ssb()
    assert set(left["stock"]) == set(names["stock"]) - set(broken)


def test_a_mapping_is_not_taken_for_its_keys():
    herring = rp.datasets.herring()
    with pytest.raises(TypeError, match="mapping"):
        herring.rp.per_recruit({2021: 0.3})
    with pytest.raises(TypeError, match="list of names"):
        herring.rp.fit_sr({"ricker": 0.7, "mean": 0.3})
    assert herring.rp.per_recruit(np.array(0.3)).equals(herring.rp.per_recruit(0.3))


def test_prepare_takes_no_other_spelling_for_the_columns_of_readers():
    table = pl.DataFrame({"Sex": ["F"], "Spawning output": 3.0, "FbarMin": 2, "fbar_max": "4"})
    assert table.rp.prepare().equals(table)
    assert table.rp.prepare(sex="Sex").columns[0] == "sex"
