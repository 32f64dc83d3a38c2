"""The points of an advice sheet, and the options of the simulations under them."""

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

STOCK = fishery().drop("n")
CURVE = typed("bevholt", 1200, 300).with_columns(sigma=0.5)
GRID = np.arange(41) / 25
ERROR = {"f_cv": 0.212, "f_phi": 0.423}


def simulated(**options):
    return STOCK.rp.simulate(CURVE, GRID, seed=1, runs=100, **options)


@pytest.mark.parametrize(("limit", "capped"), [(400, False), (2500, True)])
def test_the_points_follow_the_steps(limit, capped):
    found = one(STOCK.rp.advice_points(CURVE, limit, GRID, seed=1, runs=100))
    safe = limit * np.exp(1.645 * 0.2)
    curve = simulated(limit=limit, **ERROR)
    free = one(curve.rp.stochastic_points())
    cap = simulated(limit=limit, trigger=safe, **ERROR).rp.stochastic_points()["f_p05"].item()
    assert (cap < free["f_msy"]) == capped
    expected = {
        "limit_pa": safe,
        "trigger": safe,
        "f_lim": simulated(limit=limit).rp.stochastic_points()["f_p50"].item(),
        "f_msy_uncapped": free["f_msy"],
        "potential_q05": np.interp(free["f_msy"], GRID, curve["potential_q05"]),
        "f_p05": cap,
        "f_msy": min(cap, free["f_msy"]),
        "f_msy_upper": min(cap, free["f_msy_upper"]),
        "msy": np.interp(cap, GRID, curve["catch_q50"]) if capped else free["msy"],
        "status": "ok",
    }
    assert {name: found[name] for name in expected} == approx(expected)
    if capped:
        assert np.interp(found["f_msy_lower"], GRID, curve["catch_q50"]) == approx(
            0.95 * found["msy"]
        )
    else:
        assert found["f_msy_lower"] == free["f_msy_lower"]


@pytest.mark.parametrize(("limit", "m"), [(400, 1), (2500, 1), (3000, 0.5)])
def test_the_levels_that_are_left_out_move_no_point_by_its_monte_carlo_error(limit, m, monkeypatch):
    table, options = STOCK.with_columns(col("m") * m), {"seed": 1, "runs": 60, "horizon": 120}
    found = one(table.rp.advice_points(CURVE, limit, **options))
    monkeypatch.setattr("rpframe.projection.advice_levels._widened", lambda f, _: f | True)
    whole = one(table.rp.advice_points(CURVE, limit, **options))
    for name in ("f_lim", "f_p05", "f_msy", "f_msy_lower", "f_msy_upper"):
        assert found[name] == approx(whole[name], abs=whole[f"{name}_se"]), name
        assert found[f"{name}_se"] == approx(whole[f"{name}_se"], rel=0.2), name


def test_the_stated_errors_are_about_the_scatter_between_independent_simulations():
    copies = pl.DataFrame({"iter": range(30)}).join(STOCK, how="cross")
    rows = copies.rp.advice_points(CURVE, 600, np.arange(4, 25) / 50, seed=1, runs=20, horizon=90)
    for name in ("f_lim", "f_p05", "f_msy", "f_msy_lower"):
        assert 0.6 < rows[f"{name}_se"].mean() / rows[name].std() < 1.6, name


def test_a_peak_that_the_levels_cannot_resolve_has_their_spacing_in_its_error():
    found = one(STOCK.rp.advice_points(CURVE, 600, GRID[::2], seed=1, runs=20))
    assert found["f_msy_se"] >= 0.08 / 12**0.5 * 0.999


def test_the_default_levels_reach_points_beyond_them():
    flat = typed("mean", 1000).with_columns(sigma=0.5)
    limit = STOCK.rp.equilibrium(flat, 2)["potential"].item()
    found = one(STOCK.rp.advice_points(flat, limit, seed=1, runs=30))
    assert found["f_lim"] > 1.5
    at_f_lim = STOCK.rp.simulate(flat, found["f_lim"], limit=limit, seed=1, runs=30)
    assert at_f_lim["risk"].item() == approx(0.5, abs=0.02)


def test_no_f_is_advised_if_even_no_fishing_is_too_risky():
    found = one(STOCK.rp.advice_points(CURVE, 1e5, GRID, seed=1, runs=20))
    assert [found[name] for name in ("f_p05", "f_msy", "msy", "f_msy_lower")] == [None] * 4
    assert found["f_msy_uncapped"] > 0
    assert "f_p05_not_bracketed" in found["status"]


def test_draws_that_were_left_out_show_in_the_points():
    draws = pl.concat([typed("bevholt", 1200, 300)] * 3 + [typed("ricker", 2, -1e-3)])
    draws = draws.with_columns(draw=pl.int_range(4), sigma=0.0)
    with pytest.warns(rp.DataWarning, match="1 of 4 draws"):
        curve = STOCK.rp.simulate(draws, GRID[:12], seed=1)
    with pytest.warns(rp.DataWarning, match="1 of 4 draws"):
        advice = STOCK.rp.advice_points(draws, 1200, GRID[:12], f_cv=0, seed=1)
    for points in (curve.rp.stochastic_points(), advice):
        assert points.select("n_excluded", "status").row(0) == (1, "excluded_draws")


def test_the_trigger_sees_the_potential_with_the_assessments_error():
    year = {"year": [2000], "age": 1, "n": 1000, "weight": 1.0, "maturity": 1, "m": 0.2, "f": 0.5}
    table, flat = pl.DataFrame(year | {"plus_group": False}), typed("mean", 1000)
    plan = pl.DataFrame({"year": [2001], "f": 0.4})
    paths = table.rp.forecast_paths(
        flat.with_columns(sigma=0.0), 5, plan, trigger=10_000, potential_cv=0.3, seed=1
    )
    errors = np.log(paths["f"].to_numpy() / 0.04)
    assert stats.kstest(errors, stats.norm(0, 0.3).cdf).pvalue > 0.01
    with pytest.warns(rp.DataWarning, match="through the trigger"):
        STOCK.rp.simulate(CURVE, 0.2, potential_cv=0.3, runs=50, seed=1)


def test_deviations_are_trimmed_as_asked():
    paths = fishery().rp.forecast_paths(
        typed("mean", 1000).with_columns(sigma=0.5), 9, 0.2, trim=1, seed=1
    )
    assert np.log(paths["recruits"].to_numpy() / 1000).max() == approx(0.5)


def test_single_precision_changes_no_result_by_1e_4(monkeypatch):
    def run():
        return STOCK.rp.simulate(
            CURVE, GRID[::4], limit=500, trigger=800, seed=1, runs=200, **ERROR
        )

    single = run()
    monkeypatch.setattr("rpframe.numerics.simulation.runs._MANY_DRAWS", np.inf)
    assert not single.equals(run())
    same(single, run(), rel=1e-4)


@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
@pytest.mark.filterwarnings("ignore:.*fork")
def test_any_backend_gives_the_result_of_one_worker(backend):
    alone = STOCK.rp.simulate(CURVE, GRID, seed=1, runs=200)
    with parallel_config(backend):
        assert STOCK.rp.simulate(CURVE, GRID, seed=1, runs=200, n_jobs=2).equals(alone)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"models": "hockey_stick", "resample": False}, {"f_lim": 0.606}),
        ({"trigger": 0}, {"f_msy": 0.365, "f_msy_lower": 0.252, "f_p05": 0.475}),
        ({"trigger": 6386.836}, {"f_p05": 0.868, "f_msy_upper": 0.484}),
        ({"trigger": 6386.836, "potential_cv": 0.212}, {"f_p05": 0.781}),
    ],
)
def test_north_sea_turbot_agrees_with_eqsim(data, options, expected):
    turbot = pl.read_csv(data / "peers" / "turbot_at_age.csv", infer_schema_length=None)
    options = dict(options)
    models = options.pop("models", ["hockey_stick", "ricker"])
    draws = turbot.rp.bootstrap(models, 500, 1, changepoint=2974.077).drop("rho")
    points = turbot.rp.advice_points(
        draws, 2974.077, np.arange(51) / 50, (2012, 2016), "table", seed=1, **options
    )
    assert {name: points[name].item() for name in expected} == approx(expected, abs=0.015)


def test_points_from_a_boundary_fit_or_far_beyond_the_data_are_not_ok():
    options = {"seed": 1, "runs": 20}
    edge = CURVE.with_columns(status=pl.lit("boundary"))
    assert (
        STOCK.rp.simulate(edge, GRID, **options).rp.stochastic_points()["status"].item()
        == "boundary"
    )
    assert STOCK.rp.advice_points(edge, 500, GRID, **options)["status"].item() == "boundary"
    small = fishery().with_columns(col("n") / 5)
    with pytest.warns(rp.DataWarning, match="times the largest observed"):
        far = one(small.rp.advice_points(CURVE, 500, GRID, **options))
    points = one(small.rp.simulate(CURVE, GRID, **options, **ERROR).rp.stochastic_points())
    assert far["status"] == points["status"] == "extrapolated"
    assert far["extrapolation"] == approx(
        points["potential_msy"] / small.rp.ssb()["potential"].max()
    )
