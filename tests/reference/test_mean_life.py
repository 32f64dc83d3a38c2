"""What enters the mean biology, and what a user hands over that must not be passed over."""

import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx
from support import fishery, one, same, typed

import rpframe as rp

CURVE = typed("bevholt", 1200, 300).with_columns(sigma=0.0)


def zeroed(table, where, *names):
    return table.with_columns(
        pl.when(where).then(0.0).otherwise(name).alias(name) for name in names
    )


@pytest.mark.parametrize("years", [3, "all", (2004, 2004)])
@pytest.mark.parametrize("name", ["weight", "maturity", "m", "f", "catch_weight"])
def test_a_zero_in_an_empty_class_is_not_data(name, years):
    empty = (col("year") == 2004) & (col("age") == 9)
    table = zeroed(fishery(years=6).with_columns(catch_weight="weight"), empty, "n")
    placeholder = zeroed(table, empty, name)
    same(placeholder.rp.per_recruit(0.3, years=years), table.rp.per_recruit(0.3, years=years))
    same(placeholder.rp.ssb(), table.rp.ssb())
    same(placeholder.rp.depletion(), table.rp.depletion())
    same(*(t.rp.simulate(CURVE, 0.3, years, runs=1, seed=1) for t in (placeholder, table)))


def test_zeros_of_a_closed_year_do_not_cut_the_yield():
    table = fishery(years=5).with_columns(catch_weight="weight", landed=0.8)
    closed = zeroed(table, col("year") == 2003, "f", "catch_weight", "landed", "f_spwn")
    same(closed.rp.per_recruit(0.3), table.rp.per_recruit(0.3))
    same(
        *(
            t.rp.simulate(CURVE, 0.3, runs=1, seed=1).select("catch_mean")
            for t in (closed.with_columns(n=None), table.with_columns(n=None))
        )
    )


def test_faroe_saithe_has_the_f40_of_its_measured_weights(data):
    saithe = pl.read_csv(data / "peers" / "at_age.csv", infer_schema_length=None)
    saithe = saithe.filter(stock="saiFO").with_columns(plus_group=True)
    unknown = saithe.with_columns(col("weight", "catch_weight").replace(0, None))
    found, expected = (
        t.rp.reference_points(fbar=(4, 8))["f_spr40"].item() for t in (saithe, unknown)
    )
    assert found == approx(expected)


def test_the_tables_own_fbar_range_is_used_on_request_and_otherwise_mentioned():
    table = fishery().with_columns(fbar_min=2, fbar_max=4)
    same(table.rp.reference_points(fbar="table"), fishery().rp.reference_points(fbar=(2, 4)))
    with pytest.warns(rp.DataWarning, match='from 2 to 4.*fbar="table"'):
        same(table.rp.reference_points(), fishery().rp.reference_points())
    same(table.rp.per_recruit(0), fishery().rp.per_recruit(0))
    with pytest.raises(rp.SchemaError, match="fbar_min"):
        fishery().rp.reference_points(fbar="table")


def test_a_stock_without_its_own_range_does_not_stop_those_with_one():
    ranged = fishery().with_columns(stock=pl.lit("a"), fbar_min=2, fbar_max=4)
    plain = fishery(1).with_columns(stock=pl.lit("b"))
    with pytest.warns(rp.DataWarning, match='no Fbar range for stock "b"'):
        found = pl.concat([ranged, plain], how="diagonal").rp.reference_points(fbar="table")
    same(found, pl.concat([ranged.rp.reference_points(fbar=(2, 4)), plain.rp.reference_points()]))


def test_a_calendar_year_given_as_a_count_is_warned_of():
    with pytest.warns(rp.DataWarning, match=r"years=\(2001, 2001\)"):
        fishery().rp.per_recruit(years=2001)


def test_a_models_own_output_needs_no_weight_or_maturity():
    table = fishery(years=5)
    bare = table.with_columns(spawning_output=col("weight") * col("maturity")).drop(
        "weight", "maturity"
    )
    assert bare.rp.indices().drop("index").equals(table.rp.ssb().drop("index"))
    found = one(bare.rp.reference_points())
    assert (found["index"], found["status"]) == ("spawning_output", "no_yield")
    assert found["f_spr40"] == approx(table.rp.reference_points()["f_spr40"].item())
    with pytest.raises(rp.SchemaError, match="spawning_output"):
        bare.rp.ssb()


def test_lengths_that_start_long_after_recruitment_are_warned_of():
    table = pl.DataFrame({"length": np.arange(15.0, 30, 2)}).with_columns(
        weight=col("length") ** 3, maturity=1, m=1.1, f=1, growth_l_inf=27.0, growth_k=0.75
    )
    with pytest.warns(rp.DataWarning, match="start at 15"):
        table.rp.per_recruit(1)
    assert table.with_columns(recruit_age=1).rp.per_recruit(1)["ypr"].item() > 0


def test_extrapolation_is_reported_warned_of_and_at_last_a_status():
    table = fishery()
    largest = table.rp.ssb()["potential"].max()
    found = one(table.rp.reference_points(CURVE.with_columns(col("a", "b") / 2)))
    assert found["extrapolation"] == approx(found["potential_msy"] / largest)
    for times, status in ((5, "ok"), (15, "extrapolated")):
        scale = times / 2 / found["extrapolation"]
        with pytest.warns(rp.DataWarning, match=f"is {times} times the largest"):
            far = table.rp.reference_points(CURVE.with_columns(col("a", "b") * scale))
        assert ("extrapolated" in far["status"].item()) == (status == "extrapolated")


def test_yearly_points_are_those_of_each_window_and_judge_their_own_year():
    cod = rp.datasets.cod()
    fits = cod.rp.indices("ssb", "tep").rp.fit_sr()
    found = cod.rp.reference_points(fits, 5, (5, 10), yearly=True)
    assert found.height == 2 * cod["year"].n_unique()
    for year in (1965, 1990, 2020):
        expected = cod.rp.reference_points(fits, (year - 4, year), (5, 10))
        same(found.filter(year=year).drop("year"), expected, rel=1e-6)
    assert "fewer years" in found["note"][0]
    judged = cod.rp.status(found.filter(col("year") > 1961))
    assert judged["limit"].to_list() == approx(
        [None if y == 1961 else 0.3 * p for y, p in found.select("year", "potential_msy").rows()]
    )
    assert judged["f_limit"][-1] == found["f_msy"][-1]


def test_points_under_a_stated_environment():
    cod = rp.datasets.cod()
    fits = cod.rp.ssb().with_columns(warmth=(col("year") / 3).sin()).rp.fit_sr(covariates="warmth")
    effect = fits.rp.tidy().filter(term="warmth")["estimate"].item()
    mean = fits.drop_nulls("recruits")["warmth"].mean()
    warmer = fits.rp.glance().with_columns(col("a") * np.exp(effect * (2 - mean)))
    same(
        cod.rp.reference_points(fits, covariates={"warmth": 2}),
        cod.rp.reference_points(warmer),
        rel=1e-6,
    )
    with pytest.raises(rp.DataError, match='no covariate "wind"'):
        cod.rp.reference_points(fits, covariates={"wind": 2})


def test_workers_give_the_same_points():
    stocks = rp.datasets.stocks()
    draws = stocks.rp.bootstrap("ricker", 9, seed=1)
    same(stocks.rp.reference_points(draws, n_jobs=2), stocks.rp.reference_points(draws), rel=0)


def test_one_stray_draw_does_not_put_the_units_in_doubt_but_most_do():
    draws = pl.DataFrame({"draw": range(10)}).join(CURVE, how="cross")
    stray = draws.with_columns(col("a") * pl.when(draw=0).then(50).otherwise(1))
    assert fishery().rp.project(stray, 1, 0.2).height == 10
    with pytest.warns(rp.DataWarning, match="are the units"):
        fishery().rp.project(draws.with_columns(col("a") * 50), 1, 0.2)
