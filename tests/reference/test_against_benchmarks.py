"""The verbs that take reference points take the result of `benchmarks` too."""

import numpy as np
import polars as pl
import pytest
from polars import col
from polars.testing import assert_frame_equal
from pytest import approx

import rpframe as rp
from rpframe.tables.assessment import Assessment

COD, FBAR = rp.datasets.cod(), (5, 10)
EGGS = COD.drop("fecundity").rp.assume_eggs()
AGREED = {"f_msy": 0.3, "limit": 2e5, "trigger": 3e5}
POINTS = COD.rp.benchmarks("tep", agreed=AGREED, fbar=FBAR).drop("fecundity_assumed")


def wide(points):
    return points.pivot("point", index="index", values="value")


@pytest.mark.parametrize("lazy", [False, True])
def test_status_takes_the_limit_and_fmsy_of_each_index(lazy):
    found = (COD.lazy() if lazy else COD).rp.status(POINTS, fbar=FBAR).lazy().collect()
    assert_frame_equal(found, COD.rp.status(wide(POINTS), fbar=FBAR).select(found.columns))


@pytest.mark.parametrize("lacking", [[], ["maturity", "female_maturity", "sex_ratio"]])
def test_status_ends_where_the_benchmarks_do_though_eggs_are_assumed(lacking):
    table = EGGS.with_columns(spawning_output=col("weight") * col("maturity") / 7)
    table = table.drop(lacking, strict=False).with_columns(fbar_min=5, fbar_max=10)
    points = table.rp.benchmarks("tep", agreed={"f_msy": 0.3, "limit": 3e4})
    last = table.rp.status(points).filter(year=COD["year"].max())
    latest = points.pivot("point", index="index", values="latest")
    assert last["relative_potential"].to_list() == approx(latest["limit"].to_list())
    assert (last["f"] / last["f_limit"]).to_list() == approx(latest["f_msy"].to_list())
    assert last["fecundity_assumed"].to_list() == [False, True]


def test_stocks_keep_their_own_indices_and_a_missing_one_is_refused():
    table = pl.concat(COD.with_columns(stock=pl.lit(name)) for name in "ab")
    agreed = pl.DataFrame({"stock": ["a", "b"], "limit": [2e5, None], "potential_msy": 9e5})
    points = table.rp.benchmarks("tep", agreed=agreed, fbar=FBAR)
    points = points.filter((col("stock") == "a") | (col("index") == "ssb"))
    found = table.rp.status(points, share=0.5).select("stock", "index", "limit").unique()
    assert sorted(found.select("stock", "index").rows()) == [
        ("a", "ssb"),
        ("a", "tep"),
        ("b", "ssb"),
    ]
    assert found.filter(index="ssb").sort("stock")["limit"].to_list() == [2e5, 4.5e5]
    with pytest.raises(rp.DataError, match="no row for"):
        table.rp.status(points.filter(stock="a"))


def test_an_f_on_another_scale_is_warned_of_and_one_on_an_unknown_scale_is_not_judged():
    with pytest.warns(rp.DataWarning, match="pass it here too"):
        COD.rp.status(POINTS)
    table = COD.with_columns(Assessment(points={"f_msy": 0.3}).column())
    found = table.rp.status(table.rp.benchmarks("ssb"))
    assert found["above_f_limit"].count() == 0


def test_projections_take_the_limit_and_the_trigger():
    fits = COD.rp.indices("ssb", "tep").rp.fit_sr()
    found, expected = (
        COD.rp.forecast(fits, 3, 0.3, fbar=FBAR, limit=each, trigger=each, runs=20, seed=1)
        for each in (POINTS, wide(POINTS))
    )
    assert_frame_equal(found, expected)
    with pytest.raises(rp.DataError, match='no point "limit"'):
        COD.rp.project(fits, 3, 0.3, limit=POINTS.filter(point="f_msy"))


def test_a_limit_in_assumed_eggs_is_in_the_units_of_the_year_table():
    points = EGGS.rp.benchmarks("tep", agreed=AGREED, fbar=FBAR)
    limits, years = points.filter(point="limit"), EGGS.rp.indices("ssb", "tep")
    last = years.filter(year=limits["year"][0])
    assert (last["potential"] / limits["value"]).to_list() == approx(limits["latest"].to_list())
    assert years.rp.status(points)["limit"].unique().sort().equals(limits["value"].sort())


def test_plots_and_sensitivity_take_them():
    years = COD.rp.indices("ssb", "tep")
    lines = years.rp.plot.stock_recruit(POINTS).data.filter(layer="limit")
    assert sorted(lines["x"]) == approx(sorted(wide(POINTS)["limit"]))
    drawn = COD.rp.plot.status(POINTS, fbar=FBAR).data.filter(layer="status")
    assert drawn.height == 2 * years.height
    change = years.rp.index_sensitivity(POINTS, "ssb")["f_msy_change"].item()
    assert change == approx(abs(wide(POINTS)["f_msy"][1] - 0.3))


@pytest.mark.parametrize("lazy", [False, True])
def test_the_interval_for_change_is_paired(lazy):
    """Iterations that differ in the size of the last year's stock agree on what eggs change."""
    sizes = pl.DataFrame({"iter": range(21), "size": np.linspace(0.9, 1.1, 21)})
    last = pl.when(col("year") == col("year").max()).then("size").otherwise(1)
    table = COD.join(sizes, how="cross").with_columns(col("n") * last).drop("size")
    agreed = {"limit": COD.rp.ssb()["potential"].max()}
    points = table.rp.benchmarks("tep", agreed=agreed, fbar=FBAR)
    summary = (points.lazy() if lazy else points).rp.summarise_draws().lazy().collect()
    assert set(summary["n"] + summary["n_missing"]) == {21}
    eggs = summary.filter(index="tep", point="limit")
    single = COD.rp.benchmarks("tep", agreed=agreed, fbar=FBAR).filter(index="tep", point="limit")
    ends = {row[0]: row[1:] for row in eggs.select("quantity", "low", "high").rows()}
    assert ends["latest"] == approx(single["latest"].item() * np.array([0.91, 1.09]))
    assert ends["change"] == approx([single["change"].item()] * 2)
