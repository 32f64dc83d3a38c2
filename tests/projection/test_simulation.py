import numpy as np
import polars as pl
import pytest
from joblib import parallel_config
from polars import col
from pytest import approx
from scipy import stats
from support import fishery, one, same, typed

import rpframe as rp

pytestmark = pytest.mark.filterwarnings("ignore:.*too short to tell how wrong")

HERRING = rp.datasets.herring()
FLAT = typed("mean", 1000).with_columns(sigma=0.0)


def one_age(**columns):
    """Recruits that spawn at once and live one year, so the noise can be read off directly."""
    year = pl.DataFrame({"year": [2000], "age": 1, "n": 1000, "weight": 1.0, "maturity": 1})
    return year.with_columns(m=0.2, f=0.5, plus_group=False, **columns)


@pytest.mark.parametrize("model", ["ricker", "beverton_holt", "hockey_stick", "shepherd"])
@pytest.mark.parametrize("index", ["ssb", "tep"])
def test_with_no_noise_the_results_equal_the_reference_points(model, index):
    curve = HERRING.rp.indices(index).rp.fit_sr(model).rp.glance().with_columns(sigma=0.0)
    points = one(HERRING.rp.reference_points(curve))
    quiet = {"resample": False, "runs": 1, "horizon": 600}
    f = [0, points["f_msy"] * 0.9]
    found, expected = HERRING.rp.simulate(curve, f, **quiet), HERRING.rp.equilibrium(curve, f)
    for name in ("potential", "recruits", "catch"):
        assert found[f"{name}_q05"].to_list() == approx(expected[name].to_list())
    if model != "hockey_stick":  # whose peak is a corner, which smoothing rounds
        grid = np.linspace(0, 2.5 * points["f_msy"], 100)
        found = one(HERRING.rp.simulate(curve, grid, **quiet).rp.stochastic_points())
        for name in ("f_msy", "msy", "f_msy_lower", "f_msy_upper", "potential_msy"):
            assert found[name] == approx(points[name], rel=0.01)


def test_recruits_are_lognormal_about_the_median_and_autocorrelated():
    curve = FLAT.with_columns(sigma=0.5, rho=0.6)
    found = one(one_age().rp.simulate(curve, 0.3, limit=600, seed=1, runs=4000))
    expected = stats.lognorm(0.5, scale=1000)
    assert [found[f"recruits_q{q}"] for q in ("05", "50", "95")] == approx(
        expected.ppf([0.05, 0.5, 0.95]), rel=0.02
    )
    assert found["recruits_mean"] == approx(expected.mean(), rel=0.01)
    assert found["risk"] == approx(expected.cdf(600), abs=0.005)
    logs = (
        np.log(one_age().rp.forecast_paths(curve, 20, 0.3, seed=1)["recruits"] / 1000)
        .reshape((-1, 20))
        .to_numpy()
    )
    assert np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1] == approx(0.6, abs=0.02)
    assert np.abs(logs).max() == approx(1.5)


def test_the_error_in_f_is_an_ar1_process():
    paths = one_age(f_spwn=1).rp.forecast_paths(FLAT, 30, 0.3, f_cv=0.2, f_phi=0.5, seed=1)
    errors = np.log(-np.log(paths["potential"].to_numpy() / 1000) / 0.3).reshape(-1, 30)
    assert errors.mean() == approx(0, abs=0.01)
    assert errors.std(axis=0)[[0, -1]] == approx([0.2 / np.sqrt(0.75)] * 2, rel=0.07)
    assert np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1] == approx(0.5, abs=0.02)


def test_biology_and_fishery_are_resampled_independently_from_the_chosen_years():
    table = pl.concat(
        one_age(landed=share).with_columns(year=year, weight=weight)
        for year, weight, share in [(1, 9.0, 0.1), (2, 1.0, 1.0), (3, 2.0, 0.3)]
    )
    caught = 1000 * 0.3 / 0.5 * (1 - np.exp(-0.5))

    def outcomes(**options):
        paths = table.rp.forecast_paths(FLAT, 10, 0.3, years=2, past_error=False, seed=1, **options)
        counts = (paths["catch"] / caught).round(6).value_counts(normalize=True)
        return dict(counts.rows())

    assert outcomes() == approx(dict.fromkeys([0.3, 0.6, 1, 2], 0.25), abs=0.02)
    assert outcomes(selection_years=(1, 1)) == approx({0.1: 0.5, 0.2: 0.5}, abs=0.02)
    assert outcomes(resample=False) == {0.975: 1}  # 1.5 kg, of which 0.65 is landed


def test_the_trigger_cuts_f_in_proportion():
    table = fishery()
    trigger = table.rp.equilibrium(FLAT, 0.1)["potential"].item()
    found = one(table.rp.simulate(FLAT, 0.6, trigger=trigger, runs=1))
    realised = 0.6 * found["potential_q50"] / trigger
    expected = one(table.rp.equilibrium(FLAT, realised))
    assert 0.1 < realised < 0.6
    assert (found["potential_q50"], found["catch_q50"]) == approx(
        (expected["potential"], expected["catch"])
    )


def test_the_same_random_numbers_serve_every_f():
    draws = HERRING.rp.bootstrap("bevholt", 30, 1)
    many = HERRING.rp.simulate(draws, np.arange(25) / 50, f_cv=0.2, seed=1)
    same(HERRING.rp.simulate(draws, 0.3, f_cv=0.2, seed=1), many.filter(f=0.3))


def test_one_worker_two_and_dask_give_identical_results():
    distributed = pytest.importorskip("distributed")
    stocks = rp.datasets.stocks()
    draws = stocks.rp.bootstrap(["ricker", "segreg"], 20, 1)

    def run(**options):
        return stocks.rp.simulate(draws, np.arange(12) / 40, f_cv=0.2, limit=1e5, seed=7, **options)

    alone = run()
    assert run(n_jobs=2).equals(alone)
    local = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, protocol="tcp", **local
        ) as cluster,
        distributed.Client(cluster) as client,
        parallel_config("dask"),
    ):
        assert run().equals(alone)
        assert any(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize(("horizon", "keep"), [(20, 15), (40, 20)])
def test_a_run_too_short_to_settle_is_warned_of(horizon, keep):
    plaice = rp.datasets.plaice()
    slow = plaice.with_columns(m=0.03).rp.simulate
    with pytest.warns(rp.DataWarning, match="too short to settle"):
        found = slow(plaice.rp.fit_sr("bevholt"), 0, horizon=horizon + 10, keep=keep, runs=50)
    assert not found["settled"].item()


def test_draws_without_a_finite_equilibrium_are_counted_and_left_out():
    rows = [
        typed("ricker", 2, 1e-3),
        typed("ricker", 2, -1e-3),
        typed("cushing", 1, 1.2),
        typed("mean", None),
    ]
    draws = pl.concat(rows).with_columns(draw=pl.int_range(4), sigma=0.0)
    with pytest.warns(rp.DataWarning) as caught:
        found = one(fishery().drop("n").rp.simulate(draws, 0.2))
    assert "3 of 4 draws" in str(caught[-1].message)
    assert (found["n_draws"], found["n_excluded"]) == (1, 3)
    assert found["catch_mean"] == approx(
        fishery().drop("n").rp.equilibrium(rows[0], 0.2)["catch"].item()
    )


def test_what_cannot_be_simulated_is_refused_at_once():
    with pytest.raises(ValueError, match="would not fit in memory"):
        HERRING.lazy().rp.simulate(FLAT, runs=10**7)
    with pytest.raises(ValueError, match="rows of paths"):
        fishery().rp.forecast_paths(FLAT, 100, np.arange(300))
    with pytest.raises(rp.SchemaError, match="sigma"):
        HERRING.lazy().rp.simulate(typed("mean", 1))
    with pytest.raises(rp.DataError, match="normal error"):
        HERRING.rp.simulate(HERRING.rp.fit_sr(error="normal").rp.glance())


def test_points_are_read_off_a_known_curve_or_null_if_not_bracketed():
    f = np.linspace(0, 1, 41)
    curve = pl.DataFrame({"f": f, "catch_q50": f * (1 - f), "risk": f, "limit": 100})
    found = one(curve.rp.stochastic_points(sigma=0.3))
    names = ("f_msy", "f_msy_lower", "f_msy_upper", "f_p05", "f_p50", "limit_pa")
    reach = np.sqrt(0.05) / 2
    expected = [0.5, 0.5 - reach, 0.5 + reach, 0.05, 0.5, 100 * np.exp(1.645 * 0.3)]
    assert [found[name] for name in names] == approx(expected)
    low = one(curve.filter(col("f").is_between(0.1, 0.4)).rp.stochastic_points())
    assert [low[name] for name in names[:5]] == [None] * 5
    assert "f_msy_not_bracketed" in low["status"]
    assert (
        one(curve.filter(col("f") < 0.58).rp.stochastic_points())["status"]
        == "f_msy_upper_not_bracketed"
    )


def test_a_forecast_without_noise_is_the_projection():
    curve = HERRING.rp.tep().rp.fit_sr("bevholt").rp.glance().with_columns(sigma=0.0)
    found = HERRING.rp.forecast(curve, 8, [0, 0.4], resample=False, past_error=False, runs=2)
    expected = HERRING.rp.project(curve, 8, [0, 0.4]).select(
        "f", "year", "potential", "recruits", "catch"
    )
    same(found.select("f", "year", col("^.*_q50$").name.replace("_q50", "")), expected)


def test_a_forecast_summarises_its_paths():
    draws = HERRING.rp.bootstrap(["ricker", "bevholt"], 80, 1)
    arguments = {"horizon": 6, "f": [0.2, 0.5], "f_cv": 0.3, "seed": 4}
    limit = HERRING.rp.forecast(draws, **arguments)["potential_q95"].median()
    found = HERRING.rp.forecast(draws, limit=limit, **arguments)
    safe = col("potential") >= limit
    expected = (
        HERRING.rp.forecast_paths(draws, **arguments)
        .with_columns(regained=safe.cum_sum().over("f", "draw") > 0)
        .group_by("f", "year")
        .agg(
            catch_q95=col("catch").quantile(0.95, "linear"),
            risk=(~safe).mean(),
            p_regained=col("regained").mean(),
        )
        .sort("f", "year")
    )
    assert 0 < expected["p_regained"].mean() < 1
    same(found.select(expected.columns), expected)


def test_proportional_indices_cost_nothing():
    table = HERRING.with_columns(fecundity=col("weight") * 3e5)
    draws = table.rp.indices("ssb", "fsb", "tep").rp.bootstrap("bevholt", 25, 1)
    found = table.rp.index_experiment(draws, np.arange(20) / 10, years=10, f_cv=0.2, seed=1)
    assert found["status"].to_list() == ["ok"] * 9
    assert np.abs(found.select("lost_yield", "added_risk").to_numpy()).max() < 1e-8


def test_the_experiment_equals_simulating_the_truth_at_the_other_index_target():
    cod = rp.datasets.cod()
    draws = cod.rp.indices("ssb", "tep").rp.bootstrap("ricker", 40, 1)
    points = pl.DataFrame(
        {"index": ["ssb", "tep"], "f_msy": [0.9, 0.5], "limit": [4e5, 1e11], "trigger": 0}
    )
    found = one(
        cod.rp.index_experiment(draws, points=points, seed=1).filter(index="tep", managed_by="ssb")
    )
    right, wrong = cod.rp.simulate(draws.filter(index="tep"), [0.5, 0.9], limit=1e11, seed=1).rows(
        named=True
    )
    assert found["lost_yield"] == approx(1 - wrong["catch_q50"] / right["catch_q50"])
    assert found["added_risk"] == approx(wrong["risk"] - right["risk"])
    assert found["added_risk"] > 0


def test_an_error_of_measurement_costs_only_the_indices_that_use_it():
    years = HERRING.rp.indices("constant", "ssb", "fsb", "tep")
    draws = years.rp.bootstrap("bevholt", 10, 1)
    points = years.group_by("index").agg(
        f_msy=0.5, limit=col("potential").min(), trigger=col("potential").median()
    )
    for error, affected in [
        ("fecundity_sd", ["tep"]),
        ("sex_ratio_sd", ["fsb", "tep"]),
        ("maturity_sd", ["fsb", "ssb", "tep"]),
    ]:
        found = HERRING.rp.index_experiment(
            draws, points=points, seed=1, horizon=80, **{error: 0.5}
        )
        own = found.filter(col("index") == col("managed_by"), col("lost_yield") != 0)
        assert own["index"].to_list() == affected


@pytest.mark.parametrize(
    ("trigger", "expected", "tolerance"),
    [
        (None, {"f_msy": 0.304, "f_msy_lower": 0.188, "f_msy_upper": 0.411, "f_p05": 0.375}, 0.015),
        (200_000, {"f_p05": 0.548, "f_msy": 0.341}, 0.02),
    ],
)
def test_north_sea_saithe_agrees_with_eqsim(data, trigger, expected, tolerance):
    saithe = pl.read_csv(data / "peers" / "at_age.csv", infer_schema_length=None).filter(
        stock="saiNS"
    )
    saithe = saithe.with_columns(
        plus_group=True, catch_weight="landings_weight", landed=col("landings_n") / col("catch_n")
    )
    draws = pl.read_csv(data / "peers" / "eqsim_sr_draws.csv").rename({"cv": "sigma"})
    grid = np.linspace(0, 1.2, 40)
    curve = saithe.rp.simulate(draws, grid, (2004, 2013), (3, 6), 0.24, 0.42, 106_000, trigger, 1)
    found = one(curve.rp.stochastic_points())
    assert {name: found[name] for name in expected} == approx(expected, abs=tolerance)


@pytest.mark.parametrize("sigma", [0.0, 0.2])
def test_a_cliff_beside_the_peak_does_not_move_f_msy(sigma):
    table = fishery().drop("n")
    f_max = table.rp.reference_points()["f_max"].item()
    stick = typed("hockey_stick", 1 / table.rp.per_recruit(2 * f_max)["spr"].item(), 300)
    grid = np.linspace(0, 3 * f_max, 61)
    curve = table.rp.simulate(stick.with_columns(sigma=sigma), grid, horizon=400, runs=200, seed=1)
    found = one(curve.rp.stochastic_points())
    assert found["f_msy"] == approx(f_max, rel=0.08 if sigma else 0.005)
    assert found["msy"] == approx(curve["catch_q50"].max(), rel=2e-3)


def test_few_kept_years_do_not_hide_a_drift_and_the_points_say_so():
    slow = fishery().with_columns(m=0.02)
    with pytest.warns(rp.DataWarning, match="too short"):
        curve = slow.rp.simulate(
            typed("cushing", 1, 0.8).with_columns(sigma=0.0), horizon=40, keep=1, runs=1
        )
    assert "unsettled" in curve.rp.stochastic_points()["status"].item()


def test_selection_years_reach_back_past_a_closure():
    table = fishery(years=6)
    closed = table.with_columns(col("f") * (col("year") < 2003))
    same(
        closed.rp.simulate(FLAT, 0.3, selection_years=(2000, 2002), runs=1),
        table.rp.simulate(FLAT, 0.3, runs=1),
    )


def test_the_experiment_refuses_points_for_another_range_of_f():
    fits = HERRING.rp.indices("ssb", "tep").rp.fit_sr()
    with pytest.raises(rp.DataError, match="other ages"):
        HERRING.rp.index_experiment(fits, points=HERRING.rp.reference_points(fits, fbar=(2, 4)))


@pytest.mark.parametrize("sigma", [0.0, 0.6])
def test_quantiles_of_a_large_sample_are_exact(sigma):
    curve, arguments = FLAT.with_columns(sigma=sigma), {"runs": 12_000, "seed": 1}
    found = one(one_age().rp.forecast(curve, 1, 0.3, quantiles=[1e-4, 0.3], **arguments))
    expected = np.quantile(
        one_age().rp.forecast_paths(curve, 1, 0.3, **arguments)["catch"], [1e-4, 0.3, 0.5]
    )
    assert [found[f"catch_q{q}"] for q in ("00_01", "30", "50")] == approx(expected, rel=1e-12)
