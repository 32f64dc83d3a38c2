"""A working group's options: harvest rules, and futures that differ by scenario."""

import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx
from support import fishery, one, same, typed

import rpframe as rp
from rpframe.tables.assessment import Assessment

FLAT = typed("mean", 1000).with_columns(sigma=0.0)
STOCK = fishery(years=9).with_columns(f_spwn=0.0)
NOW = STOCK.rp.ssb()["potential"][0]
AGES = STOCK.filter(year=2008)


@pytest.mark.parametrize("cutoff", [None, 0.5 * NOW, 1.5 * NOW])
def test_the_rule_cuts_f_in_a_line_from_the_trigger_to_the_cutoff(cutoff):
    rule = {"trigger": 2 * NOW, "cutoff": cutoff}
    found = STOCK.rp.project(FLAT, 12, 0.15, **rule)
    share = (found["potential"] - (cutoff or 0)) / (2 * NOW - (cutoff or 0))
    assert share.max() > 1 > share.min()
    assert found["f_applied"].to_list() == approx(0.15 * share.clip(0, 1))
    replayed = STOCK.rp.project(FLAT, 12, found.select("year", f="f_applied"))
    assert replayed["catch"].to_list() == approx(found["catch"])
    median = STOCK.rp.forecast(FLAT, 12, 0.15, runs=2, **rule)["catch_q50"]
    assert median.to_list() == approx(found["catch"])


def test_the_long_term_under_a_cutoff_is_the_equilibrium_at_the_rules_f():
    found = one(STOCK.rp.simulate(FLAT, 0.4, trigger=4 * NOW, cutoff=NOW, runs=1))
    applied = 0.4 * (found["potential_q50"] - NOW) / (3 * NOW)
    assert found["catch_q50"] == approx(STOCK.rp.equilibrium(FLAT, applied)["catch"].item())


def test_a_cutoff_lets_the_advice_points_fish_harder_at_the_same_risk():
    noisy, grid = FLAT.with_columns(sigma=0.5), np.arange(16) / 10
    options = {"trigger": 2 * NOW, "runs": 20, "horizon": 80, "seed": 1}
    plain, steep = (
        STOCK.rp.advice_points(noisy, NOW, grid, cutoff=cutoff, **options)["f_p05"].item()
        for cutoff in (None, NOW / 2)
    )
    assert steep > 1.1 * plain


def test_a_cutoff_needs_a_trigger_above_it():
    with pytest.raises(ValueError, match="pass trigger= too"):
        STOCK.rp.project(FLAT, 1, 0.3, cutoff=NOW)
    with pytest.raises(rp.DataError, match="cutoff must be below the trigger"):
        STOCK.rp.project(FLAT, 1, 0.3, trigger=NOW, cutoff=NOW)


@pytest.mark.parametrize("verb", [rp.project, rp.forecast])
def test_each_scenario_of_a_future_gives_what_it_gives_alone(verb):
    futures = {"light": AGES.select("age", col("weight") * 0.7), "sick": AGES.select("age", m=0.5)}
    both = pl.concat(
        (rows.with_columns(scenario=pl.lit(name)) for name, rows in futures.items()), how="diagonal"
    )
    found = verb(STOCK, FLAT, 3, 0.3, future=both)
    for name, rows in futures.items():
        same(found.filter(scenario=name).drop("scenario"), verb(STOCK, FLAT, 3, 0.3, future=rows))


def test_a_future_selectivity_is_scaled_so_that_f_is_still_the_mean():
    mesh = AGES.select("age", selectivity=7.0 * (col("age") >= 4))
    found = STOCK.rp.project(FLAT, 2, 0.3, fbar=(3, 5), future=mesh, classes=True)
    assert found["f"].to_list() == approx(([0] * 3 + [0.45] * 9) * 2)
    with pytest.raises(rp.DataError, match="0 at every age of the mean F"):
        STOCK.rp.project(FLAT, 2, 0.3, fbar=(1, 3), future=mesh)


@pytest.mark.parametrize("exponent", [1, 1.29])
def test_assumed_eggs_follow_the_futures_weight(exponent):
    table, thin = STOCK.rp.assume_eggs(exponent), AGES.select("age", col("weight") * 0.6)
    usual, found = (
        table.rp.project(FLAT, 3, 0.3, index="tep", future=future)["potential"]
        for future in (None, thin)
    )
    assert found.to_list() == approx(usual * 0.6**exponent)


def test_measured_eggs_stay_with_a_warning():
    table, thin = STOCK.with_columns(fecundity=1e5, sex_ratio=0.5), AGES.select("age", weight=1.0)
    with pytest.warns(rp.DataWarning, match='"fecundity" stays as it was'):
        table.rp.project(FLAT, 1, 0.3, index="tep", future=thin)


@pytest.mark.parametrize(("kind", "power"), [("biomass", 1), ("eggs", 1.4)])
def test_the_models_own_output_follows_weight_and_maturity(kind, power):
    output = 3 * col("weight") ** power * col("maturity")
    table = STOCK.with_columns(Assessment(output=kind).column(), spawning_output=output)
    future = AGES.select("age", col("weight") * 0.8, col("maturity").sqrt().clip(0.1))
    options = {"index": "spawning_output", "fbar": (3, 5), "future": future, "classes": True}
    found = table.rp.project(FLAT, 2, 0.3, **options)
    assert found["output"].to_list() == approx(found.select(output).to_series())
    assert found["weight"][:12].to_list() == approx(future["weight"])


def test_a_future_without_years_stands_in_for_what_the_intermediate_year_lacks():
    table = STOCK.with_columns(pl.when(col("year") < 2008).then(col("f", "weight")).name.keep())
    plan = pl.DataFrame({"year": [2008], "f": 0.3})
    light = table.rp.project(FLAT, 1, plan, future=AGES.select("age", col("weight") * 0.7))
    assert light["catch"].to_list() == approx(0.7 * table.rp.project(FLAT, 1, plan)["catch"])


def test_an_option_for_one_stock_does_not_reach_another():
    both = pl.concat(STOCK.with_columns(stock=pl.lit(name)) for name in "AB")
    rows = [(None, None, 2009, 0.3), ("A", "target", 2010, 0.2), (None, "closed", 2010, 0.0)]
    plan = pl.DataFrame(rows, ["stock", "scenario", "year", "f"], orient="row")
    found = both.rp.project(FLAT.join(both.select("stock").unique(), how="cross"), 2, plan)
    expected = [("A", "closed", 0), ("A", "target", 0.2), ("B", "closed", 0)]
    assert found.filter(year=2010).select("stock", "scenario", "f").rows() == expected


def test_the_f_that_leaves_a_potential_does_not_depend_on_the_horizon():
    table, plan = STOCK.with_columns(f_spwn=0.4), pl.DataFrame({"year": [2009], "potential": NOW})
    short, long = (table.rp.project(FLAT, horizon, plan) for horizon in (1, 15))
    assert long["potential"][1:].to_list() == approx([NOW] * 14)
    assert short["f"][0] == approx(long["f"][0], rel=1e-3)


def test_fifty_years_of_a_potential_are_the_most():
    table, plan = STOCK.with_columns(f_spwn=0.01), pl.DataFrame({"year": [2009], "potential": NOW})
    assert table.rp.project(FLAT, 50, plan).height == 50
    with pytest.raises(ValueError, match="years with a target of potential"):
        table.rp.project(FLAT, 51, plan)


def test_projected_classes_state_the_ages_of_their_own_mean_f():
    table = STOCK.with_columns(fbar_min=1, fbar_max=3)
    found = table.rp.project(FLAT, 1, 0.3, fbar=(5, 8), classes=True)
    assert found.filter(col("age").is_between("fbar_min", "fbar_max"))["f"].mean() == approx(0.3)


def test_the_walk_of_productivity_goes_on_through_year_classes_that_the_fit_left_out():
    curve = FLAT.with_columns(sigma=0.2, drift_sd=0.25, drift_year=2003)
    paths = STOCK.rp.forecast_paths(curve, 1, 0.2, trim=None, runs=10_000, seed=1)
    # The recruits of 2009 were spawned in 2008.
    assert paths["recruits"].log().var() == approx(0.2**2 + 5 * 0.25**2, rel=0.05)


def test_a_pool_is_one_whichever_model_won_an_iterations_draws_and_has_one_size_limit():
    table = STOCK.join(pl.DataFrame({"iter": [1, 2]}), how="cross")
    curves = pl.concat([typed("ricker", 2, 6e-4)] * 3 + [typed("hockey_stick", 1.5, 700)])
    draws = curves.with_columns(iter=pl.Series([1, 1, 2, 2]), draw=pl.Series([1, 2] * 2), sigma=0.3)
    assert table.rp.forecast(draws, 1, 0.3, pool=True)["n_draws"].to_list() == [4]
    with pytest.raises(ValueError, match="would not fit in memory"):
        table.rp.forecast(FLAT, 100, 0.3, pool=True, runs=600_000)
