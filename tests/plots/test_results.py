"""Each kind of result is drawn where its numbers say: draws, drift, plans, verdicts and sexes."""

import numpy as np
import polars as pl
import pytest
from plots.charts_drawn import cod, drawn, fish, fits, notes, svg, words, years
from polars import col
from pytest import approx

import rpframe as rp

PAIRS = pl.DataFrame({"potential": [1.0, 2, 4], "recruits": [300.0, 200, 900]})
PLAN = pl.DataFrame(
    {"scenario": ["shut", "ramp", "ramp"], "year": [2021, 2021, 2022], "f": [0.0, 0.2, 0.4]}
)


def iterations(**columns):
    """Iterations 0 to 100 of two years."""
    rows = pl.DataFrame({"iter": range(101)}).join(pl.DataFrame({"year": [1, 2]}), how="cross")
    return rows.with_columns(**columns)


def test_draws_give_a_median_curve_and_a_band_through_the_pairs():
    draws = pl.DataFrame({"draw": range(101), "model": "ricker", "a": range(100, 201), "b": 0.1})
    chart = PAIRS.rp.plot.stock_recruit(draws=draws, level=0.8)
    x, y = drawn(chart, "curve").select("x", "y").to_numpy().T
    assert y == approx(150 * x * np.exp(-0.1 * x))
    band = drawn(chart, "conf")
    assert band["low"].to_numpy() == approx(y * 110 / 150)
    assert band["high"].to_numpy() == approx(y * 190 / 150)
    assert drawn(chart, "pairs").select("x", "y").rows() == PAIRS.rows()


def test_a_bootstraps_models_are_one_curve_and_a_posteriors_are_two():
    boot = years().rp.bootstrap(draws=20, seed=1, ar1=True)
    posterior = years().rp.posterior(["ricker", "beverton_holt"], 20, seed=1, ar1=True)
    for draws, curves in ((boot, 2), (posterior, 4)):
        assert (
            drawn(fits().rp.plot.stock_recruit(draws=draws), "curve")["group"].n_unique() == curves
        )


def test_draws_that_do_not_belong_to_the_pairs_are_refused():
    typed = pl.DataFrame({"model": ["ricker"], "a": 1.0, "b": 0.1})
    with pytest.raises(rp.SchemaError, match="draws="):
        typed.rp.plot.stock_recruit()
    with pytest.raises(rp.SchemaError, match="several indices"):
        years().rp.plot.stock_recruit(draws=typed)
    with pytest.raises(rp.SchemaError, match="no draw belongs"):
        years().rp.plot.stock_recruit(draws=typed.with_columns(index=pl.lit("fsb")))
    with pytest.raises(ValueError, match="not both"):
        PAIRS.rp.plot.stock_recruit(draws=typed, model="ricker")


@pytest.mark.parametrize(("b", "peaks"), [(0.2, [5]), (0.001, [])])
def test_landmarks_mark_the_peak_unless_it_would_squeeze_out_the_pairs(b, peaks):
    s = np.arange(1.0, 13)
    fit = pl.DataFrame({"potential": s, "recruits": 4 * s * np.exp(-b * s)}).rp.fit_sr()
    chart = fit.rp.plot.stock_recruit(fit.rp.landmarks())
    assert drawn(chart, "limit")["x"].to_list() == approx(peaks)
    assert ("too far" in notes(chart)) == (not peaks)


def test_productivity_is_the_recruits_per_spawner_at_the_origin_with_its_band():
    fit = rp.datasets.cod().rp.indices("ssb").rp.fit_sr(drift=True)
    b, s = fit.rp.glance()["b"].item(), fit["potential"].to_numpy()
    chart = fit.rp.plot.productivity()
    line, points = drawn(chart, "productivity"), drawn(chart, "observed")
    assert fit["drift"].abs().max() > 0.1
    assert line["y"].to_numpy() == approx(fit["fitted"].to_numpy() / s * np.exp(b * s))
    assert points["y"].to_numpy() == approx(
        fit["recruits"].to_numpy() / s * np.exp(b * s), nan_ok=True
    )
    assert np.log(line["high"] / line["y"]).to_numpy() == approx(
        1.959964 * fit["drift_se"].to_numpy()
    )
    relative = drawn(fit.drop("fit").rp.plot.productivity(relative=True), "productivity")
    assert relative["y"].head(fit["recruits"].count()).log().mean() == approx(0, abs=1e-12)


def test_productivity_warns_of_the_options_that_its_own_fit_drops():
    fit = rp.datasets.cod().rp.fit_sr("hockey_stick", changepoint=4e5)
    with pytest.warns(rp.DataWarning, match="fitted with a fixed changepoint"):
        fit.rp.plot.productivity()


@pytest.mark.parametrize(
    ("model", "options", "said"),
    [
        ("beverton_holt", {}, []),
        ("beverton_holt", {"steepness": 0.9}, ["Steepness is fixed"]),
        ("beverton_holt", {"steepness": (0.9, 0.5)}, ["a prior"]),
        ("hockey_stick", {"changepoint": 4e5, "covariates": "year"}, ["changepoint", "covariates"]),
    ],
)
def test_a_curve_says_what_holds_it_besides_the_points(model, options, said):
    text = notes(rp.datasets.cod().rp.fit_sr(model, **options).rp.plot.stock_recruit())
    possible = ["Steepness is fixed", "a prior", "changepoint", "covariates"]
    assert [phrase for phrase in possible if phrase in text] == said


def test_a_steady_productivity_is_said_to_show_no_drift():
    s = np.linspace(1, 9, 30)
    recruits = s * np.exp(-0.2 * s + 0.3 * (-1) ** np.arange(30))
    table = pl.DataFrame({"year": range(30), "potential": s, "recruits": recruits})
    assert "No clear drift" in notes(table.rp.plot.productivity())


def test_productivity_draws_the_standardised_series_of_two_verbs():
    for table, column in (
        (years().rp.productivity(), "spr0_std"),
        (cod().rp.mean_biology(), "mean_maturity_std"),
    ):
        assert sorted(drawn(table.rp.plot.productivity(), column)["y"]) == sorted(table[column])


def test_points_by_year_are_lines_and_potentials_keep_their_own_axes():
    points = cod().rp.reference_points(fits(), yearly=True)
    chart = points.rp.plot.reference_points()
    line = drawn(chart, "f_msy").filter(index="tep")
    assert line.select("x", "y").rows() == points.filter(index="tep").select("year", "f_msy").rows()
    assert drawn(chart, "potential_msy")["panel"].n_unique() == 2


def test_points_from_a_poor_curve_or_far_beyond_the_data_are_named():
    points = pl.DataFrame(
        {
            "index": ["ssb", "tep"],
            "f_msy": 0.2,
            "f_spr30": 0.2,
            "status": ["boundary", "ok"],
            "extrapolation": [1, 5],
        }
    )
    text = notes(points.rp.plot.reference_points())
    assert "boundary: SSB." in text
    assert "seen: Egg production." in text
    assert not notes(points.rp.plot.reference_points("f_spr30"))


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("indices", "potential"),
        ("depletion", "depletion"),
        ("reference_points", "f_msy"),
        ("status", "relative_potential"),
        ("projection", "potential"),
    ],
)
def test_iterations_and_their_summary_give_the_same_band(name, column):
    table = iterations(**{column: (col("iter") + 1) * col("year")})
    for rows in (table, table.rp.summarise_draws()):
        band = drawn(getattr(rows.rp.plot, name)()).filter(col("layer") != "guide")
        assert band.select("low", "y", "high").to_numpy() == approx(
            np.array([[6, 51, 96], [12, 102, 192]])
        )


def test_depletion_shows_both_of_its_series_in_each_indexs_own_panel():
    table = cod().rp.depletion(index=["ssb", "tep"])
    chart = table.rp.plot.depletion(show="potential")
    assert drawn(chart, "unfished")["y"].to_list() == table["potential_unfished"].to_list()
    assert set(drawn(chart)["panel"]) == {"SSB", "Egg production"}


def test_ratios_against_the_spawners_length_pair_the_years():
    chart = cod().rp.plot.ratios("ssb", standardise=False, against="spawner_length")
    eggs = drawn(chart).filter(index="tep").sort("year")
    ssb, tep = (years().filter(index=index)["potential"] for index in ("ssb", "tep"))
    assert eggs["y"].to_list() == approx((tep / ssb).to_list())
    assert eggs["x"].to_list() == cod().rp.mean_biology()["spawner_length"].to_list()
    assert "ssb" not in drawn(chart)["index"]


def test_a_plans_options_share_a_panel_with_one_history_and_one_limit():
    ssb = fits().filter(index="ssb")
    future = cod().rp.project(ssb, 3, PLAN, limit=1e5)
    for table in (future, future.drop("capped")):
        chart = table.rp.plot.projection(["potential", "f"], history=ssb)
        lines = drawn(chart, "f").group_by("label").agg("y")
        assert dict(lines.rows()) == {"shut": [0, 0, 0], "ramp": [0.2, 0.4, 0.4]}
        assert drawn(chart)["panel"].n_unique() == 2
        assert (drawn(chart, "history").height, drawn(chart, "limit").height) == (ssb.height, 1)
    assert drawn(future.rp.plot.projection(by="scenario"), "limit")["panel"].n_unique() == 2


def test_paths_under_a_catch_are_one_fan_though_each_has_its_own_f():
    plan = pl.DataFrame({"year": [2021], "catch": [1e12]})
    with pytest.warns(rp.DataWarning):
        paths = cod().rp.forecast_paths(fits().filter(index="ssb"), 3, plan, runs=20, seed=1)
    chart = paths.rp.plot.projection()
    assert drawn(chart).height == 3
    assert "target is not met" in notes(chart)


def test_a_forecast_relative_to_its_limit_puts_indices_in_one_panel():
    table = pl.DataFrame(
        {
            "index": ["ssb", "tep"],
            "year": 2,
            "limit": [2, 200],
            "potential_q05": [1, 100],
            "potential_q50": [3, 100],
            "potential_q95": [4, 800],
        }
    )
    past = pl.DataFrame({"index": ["ssb", "tep"], "year": 1, "potential": [8, 20]})
    chart = table.rp.plot.projection("relative_potential", history=past)
    assert drawn(chart, "relative_potential")["y"].to_list() == [1.5, 0.5]
    assert drawn(chart).drop_nulls("high")["high"].to_list() == [2, 4]
    assert drawn(chart, "relative_history")["y"].to_list() == [4, 0.1]
    assert drawn(chart)["panel"].n_unique() == 1


def test_verdicts_are_drawn_with_their_errors_and_power():
    verdicts = pl.DataFrame(
        {
            "index": ["constant", "fsb", "tep"],
            "gain": [None, 0.01, 0.5],
            "gain_se": [None, 0.02, 0.125],
            "power": [None, 0.12, 0.9],
            "verdict": ["undecided", "undecided", "better"],
        }
    )
    chart = verdicts.rp.plot.skill()
    assert drawn(chart, "gain").select("y", "low", "high", "state").row(2) == (
        "Egg production",
        0.25,
        0.75,
        "Better than the base",
    )
    assert "power 12%" in words(svg(chart))
    assert "not that there is no difference" in notes(chart)
    assert "Too few years to compare: Constant-maturity SSB" in notes(chart)


def test_replacement_per_spawner_marks_year_classes_by_the_first_line():
    table = pl.DataFrame({"year": [1], "potential": 10, "spr": 2, "spr0": 5, "recruits": 4})
    chart = table.rp.plot.replacement(per_spawner=True, show="replacement_unfished")
    assert drawn(chart).select("y", "state").rows() == [(0.2, None), (0.4, "At or above")]


def test_a_years_distribution_crosses_its_replacement_at_the_chance_of_falling_below():
    table = years().filter(index="ssb").rp.replacement().rp.cauchy_predict()
    chart = table.rp.plot.cauchy(years=[2018, 2020])
    for year, chance in (
        table.filter(col("year").is_in([2018, 2020])).select("year", "p_below_replacement").rows()
    ):
        needed = drawn(chart, "replacement").filter(label=str(year))["x"].item()
        assert drawn(chart, "cdf").filter(col("x") < needed, label=str(year))["y"].max() == approx(
            chance
        )
    with pytest.raises(rp.DataError, match="no potential in 1900"):
        table.rp.plot.cauchy(years=1900)


def test_ogives_overlay_the_sexes_unless_asked_not_to():
    ogives = fish().rp.fit_ogive("mature", by=["year", "sex"])
    sampled = drawn(ogives.rp.plot.ogives(fish()))
    assert set(sampled["panel"]) == {"2018", "2019", "2020"}
    assert set(sampled.filter(panel="2020", layer="samples")["label"]) == {"Females", "Males"}
    assert set(drawn(ogives.rp.plot.ogives())["line"]) == {"Females", "Males"}
    assert set(drawn(ogives.rp.plot.ogives(by="sex"))["panel"]) == {"Females", "Males"}


@pytest.mark.parametrize("name", ["indices", "depletion", "per_recruit", "contributions"])
def test_two_equal_sexes_and_a_models_own_output_draw_as_ssb_does(name):
    one = cod().select("year", "age", "n", "weight", "maturity", "m", "f", "plus_group")
    one = one.with_columns(col("maturity").mean().over("age"))
    two = pl.concat(one.with_columns(col("n") / 2, sex=pl.lit(sex)) for sex in ("female", "male"))
    own = one.with_columns(spawning_output=col("weight") * col("maturity")).drop("maturity")
    ssb = drawn(getattr(one.rp.plot, name)()).filter(index="ssb")["y"].to_list()
    for table, label in ((two, "SSB"), (own, "Spawning output")):
        rows = drawn(getattr(table.rp.plot, name)()).filter(col("layer") != "ypr", label=label)
        assert rows["y"].to_list() == approx(ssb)
