"""Where a projection starts: an unfinished last year, a closed fishery, the last residual."""

import math
from functools import partial

import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx
from support import fishery, one, same, typed

import rpframe as rp

pytestmark = pytest.mark.filterwarnings("ignore:.*too short to tell how wrong")

CURVE = typed("bevholt", 1200, 300).with_columns(sigma=0.0)
LAST = col("year") == 2004


def blank(table, *names, where=LAST):
    return table.with_columns(pl.when(~where).then(col(*names)).name.keep())


def test_age_0_with_neither_f_nor_recruits_in_the_last_year():
    table = blank(fishery(years=5, youngest=0), "n", where=LAST & (col("age") == 0))
    found = blank(table, "f").rp.project(CURVE, 3, table["f"].max())
    assert not found["potential"].has_nulls()
    same(found, table.rp.project(CURVE, 3, table["f"].max()))


def test_a_last_year_without_f_keeps_its_own_weights():
    table = fishery(years=5).with_columns(col("weight") * pl.when(LAST).then(0.5).otherwise(1))
    found = blank(table, "f").rp.project(typed("cushing", 0.5, 1), 1, table["f"].max())
    assert found["recruits"].item() == approx(0.5 * table.rp.ssb()["potential"][-1])


def test_zero_recruits_in_a_year_without_f_are_not_yet_known():
    table = blank(fishery(years=5), "f")
    youngest = LAST & (col("age") == 1)
    with pytest.warns(rp.DataWarning, match="not yet known"):
        found = table.with_columns(col("n") * ~youngest).rp.project(CURVE, 3, 0.3)
    same(found, blank(table, "n", where=youngest).rp.project(CURVE, 3, 0.3))
    same(found, table.filter(~youngest).pipe(quietly, CURVE))


def quietly(table, curve):
    with pytest.warns(rp.DataWarning, match="lack ages"):
        return table.rp.project(curve, 3, 0.3)


def test_years_of_biology_or_recruits_after_the_last_numbers_are_part_of_the_future():
    table = fishery(years=5).with_columns(col("weight") * pl.when(LAST).then(2).otherwise(1))
    ahead = blank(blank(table, "f"), "n", where=LAST & (col("age") > 1))
    future = table.filter(LAST).select("year", "age", "weight")
    flat = typed("mean", 1000)
    same(
        ahead.rp.project(flat, 3, 0.3), table.filter(~LAST).rp.project(flat, 3, 0.3, future=future)
    )
    assert ahead.rp.project(CURVE, 1, 0.3)["recruits"].item() == approx(1000)


def test_a_closed_fishery_has_a_future_at_f_0_and_says_why_not_at_more():
    closed = fishery(years=6).with_columns(col("f") * (col("year") < 2002))
    expected = closed.rp.project(CURVE, 3, 0, selection_years=(2000, 2001))
    same(closed.rp.project(CURVE, 3, 0), expected)
    assert closed.rp.forecast(CURVE, 3, 0, past_error=False, runs=2)[
        "potential_q50"
    ].to_list() == approx(expected["potential"])
    unfished = one(closed.rp.simulate(CURVE, 0, runs=2))
    assert (unfished["potential_mean"], unfished["catch_mean"]) == approx(
        (closed.rp.equilibrium(CURVE, 0)["potential"].item(), 0)
    )
    for verb in (rp.project, partial(rp.forecast, past_error=False)):
        with pytest.warns(rp.DataWarning, match="no fishing.*selection_years") as said:
            verb(closed, CURVE, 3, 0.2)
        assert len(said) == 1


def test_a_selection_pattern_from_before_the_plus_group_moved_reaches_the_older_ages():
    table = fishery(years=8).with_columns(
        f=col("f").clip(upper_bound=col("f").filter(age=5).first())
    )
    moved = table.filter((col("year") > 2002) | (col("age") <= 5))
    found = moved.rp.simulate(CURVE, 0.3, selection_years=(2000, 2002), runs=1)
    same(found, table.rp.simulate(CURVE, 0.3, runs=1))


def test_a_trace_of_maturity_at_age_0_is_solved_for():
    table = fishery(youngest=0).with_columns(col("maturity").clip(0.02))
    settled = table.rp.equilibrium(CURVE, 0.2)["potential"].item()
    assert table.rp.simulate(CURVE, 0.2, runs=1)["potential_mean"].item() == approx(settled)
    path = table.rp.project(CURVE, 300, 0.2)
    assert path["recruits"].to_list() == approx(path["year_class"], rel=1e-12)
    assert path["potential"][-1] == approx(settled, rel=1e-9)


@pytest.mark.parametrize(
    ("table", "curve", "cause"),
    [
        (
            blank(fishery(years=5), "n", where=LAST & (col("age") == 4)),
            CURVE,
            "n is missing at age 4 in 2004",
        ),
        (
            blank(fishery(years=6, youngest=2), "n", where=LAST & (col("age") == 9)),
            CURVE,
            "potential of 2004",
        ),
        (fishery().with_columns(weight=None), CURVE, "lack values"),
        (fishery().with_columns(catch_weight=None), CURVE, "catch_weight"),
        (fishery(), CURVE.with_columns(status=pl.lit("too_few")), "no usable fit"),
    ],
)
@pytest.mark.parametrize("verb", [rp.project, rp.forecast, rp.forecast_paths])
def test_a_null_projection_names_its_one_cause(verb, table, curve, cause):
    with pytest.warns(rp.DataWarning) as said:
        verb(table, curve, 3, 0.2, **({} if verb is rp.project else {"past_error": False}))
    assert [cause in str(each.message) for each in said] == [True]


def test_a_calendar_year_as_the_horizon_is_warned_of():
    with pytest.warns(rp.DataWarning, match="not a calendar year"):
        fishery().rp.project(CURVE, 2030, 0.2)
    with pytest.raises(ValueError, match="too large"):
        fishery().rp.project(CURVE, 10**7, 0.2)


@pytest.mark.parametrize("unknown", [0, 1])
def test_a_forecast_goes_on_from_the_last_residual(unknown):
    youngest = col("age") == 1
    table = fishery(years=5).with_columns(n=pl.when(youngest).then(500).otherwise("n"))
    table = blank(table, "n", where=youngest & (col("year") > 2004 - unknown))
    curve = typed("mean", 1000).with_columns(sigma=0.5, rho=0.8)
    paths = table.rp.forecast_paths(curve, 4, 0.2, trim=None, runs=20_000, seed=1)
    logs = np.log(paths["recruits"].to_numpy() / 1000).reshape(-1, 4)
    memory = 0.8 ** (np.arange(1, 5) + unknown)
    assert logs.mean(axis=0) == approx(memory * math.log(0.5), abs=0.012)
    assert logs.std(axis=0) == approx(0.5 * np.sqrt(1 - memory**2), rel=0.02)


def test_a_forecast_continues_the_walk_of_productivity_and_a_simulation_holds_it():
    curve = typed("mean", 1000).with_columns(sigma=0.3, drift_sd=0.2)
    paths = fishery().rp.forecast_paths(curve, 9, 0.2, trim=None, runs=10_000, seed=1)
    logs = np.log(paths["recruits"].to_numpy()).reshape(-1, 9)
    assert logs.var(axis=0) == approx(0.09 + 0.04 * np.arange(1, 10), rel=0.05)
    held = [fishery().rp.simulate(c, 0.2, runs=9, seed=1) for c in (curve, curve.drop("drift_sd"))]
    same(*held)


def test_a_forecast_takes_future_biology_as_a_projection_does():
    future = pl.DataFrame({"year": [2004, 2005], "age": [5, 6], "weight": 9.0})
    found = fishery().rp.forecast(CURVE, 4, 0.3, future=future, runs=2)
    expected = fishery().rp.project(CURVE, 4, 0.3, future=future)
    assert found["catch_q50"].to_list() == approx(expected["catch"])
    assert expected["catch"][1] > 1.05 * fishery().rp.project(CURVE, 4, 0.3)["catch"][1]


def test_iterations_are_pooled_on_request():
    table = pl.DataFrame({"iter": range(11)}).join(fishery(), how="cross")
    table = table.with_columns(col("weight") * (1 + col("iter") / 100))
    each = table.rp.project(CURVE, 2, 0.3).filter(year=2004)["potential"]
    pooled = one(table.rp.forecast(CURVE, 2, 0.3, pool=True, runs=11).filter(year=2004))
    assert "iter" not in pooled
    assert (pooled["potential_q05"], pooled["n_draws"]) == approx((np.quantile(each, 0.05), 11))
    summary = table.rp.project(CURVE, 2, 0.3).rp.summarise_draws()
    assert summary.filter(year=2004, quantity="potential")["low"].item() == approx(
        pooled["potential_q05"]
    )


@pytest.mark.parametrize("name", ["weight", "maturity", "m", "n"])
def test_a_column_of_zeros_in_a_year_without_f_holds_the_place(name):
    table = blank(fishery(years=5), "f")
    zeros = table.with_columns(col(name) * (~LAST | ((col("age") == 1) & (name == "n"))))
    unknown = blank(table, name, where=LAST & ((col("age") > 1) | (name != "n")))
    same(zeros.rp.project(CURVE, 3, 0.3), unknown.rp.project(CURVE, 3, 0.3))


def test_a_forecast_goes_on_from_recruits_that_are_known_ahead():
    older = LAST & (col("age") > 1)
    table = blank(blank(fishery(years=5), "f"), "n", where=older)
    table = table.with_columns(col("n") * pl.when(LAST).then(2).otherwise(1))
    curve = typed("mean", 1000).with_columns(sigma=0.5, rho=0.8)
    found = table.rp.forecast(curve, 3, 0.2, runs=10_000, seed=1)
    assert found["recruits_q50"].to_list() == approx(1000 * 2 ** (0.8 ** np.arange(3)), rel=0.02)


def test_future_biology_reaches_the_intermediate_year_and_only_its_own_sex():
    table = blank(fishery(years=5), "f", "weight").with_columns(sex=pl.lit("F"))
    heavy = fishery(years=1).select("age", col("weight") * 2, year=2004)
    plan = pl.DataFrame({"year": [2004], "f": 0.3})
    usual = table.rp.project(CURVE, 1, plan)["catch"][0]
    assert table.rp.project(CURVE, 1, plan, future=heavy)["catch"][0] == approx(2 * usual)
    with pytest.warns(rp.DataWarning, match="no row"):
        males = table.rp.project(CURVE, 1, plan, future=heavy.with_columns(sex=pl.lit("M")))
    assert males["catch"][0] == usual
    with pytest.warns(rp.DataWarning, match="counted from 0"):
        table.rp.project(CURVE, 1, plan, future=heavy.with_columns(col("age") - 1))


def test_results_say_which_years_productivity_a_drifting_fit_has():
    cod = rp.datasets.cod()
    fit = cod.rp.fit_sr(drift=True)
    found = [
        cod.rp.project(fit, 1, 0.2),
        cod.rp.forecast(fit, 1, 0.2, runs=5),
        cod.rp.simulate(fit, 0.2, runs=50, seed=1),
        cod.rp.equilibrium(fit, 0.2),
    ]
    assert {each["drift_year"].item() for each in found} == {2017}
    assert "drift_year" not in cod.rp.project(cod.rp.fit_sr(), 1, 0.2).columns


def test_yearly_points_follow_a_drifting_fit():
    cod = rp.datasets.cod()
    cod = cod.with_columns(
        col("n") * pl.when(age=3).then(1 + (col("year") / 9).sin() / 3).otherwise(1)
    )
    fit = cod.rp.fit_sr(drift=True)
    assert "drifts" in cod.rp.reference_points(fit)["note"].item()
    then = fit.rp.glance().with_columns(col("a") * fit.filter(year=1990)["drift"].exp())
    expected = cod.rp.reference_points(then, years=(1988, 1990))["f_msy"].item()
    assert cod.rp.reference_points(fit, yearly=True).filter(year=1990)["f_msy"].item() == approx(
        expected
    )
    assert fit.filter(year=1990)["drift"].item() != 0
