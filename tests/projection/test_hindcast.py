"""How wrong past projections have been, and the forecasts that carry that error."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars import col
from pytest import approx
from scipy import stats
from support import arrays, classes, fishery, one, same, seeds, shuffled, typed

import rpframe as rp

FLAT = typed("mean", 1000).with_columns(sigma=0.0)


def rms(errors, name="log_error"):
    return errors.group_by("lead").agg((col(name) ** 2).mean().sqrt()).sort("lead")[name].to_numpy()


def noisy_weights(years=30, seed=1):
    """A steady stock whose weights have an independent yearly factor with a spread of 0.1."""
    factors = np.random.default_rng(seed).lognormal(0, 0.1, years)
    return fishery(years=years).with_columns(col("weight") * np.repeat(factors, 12))


def stepped(table, origin, horizon):
    """The potential and catch from an origin, with the true recruits and mean F over ages 2-4."""

    def of(year, *names):
        return np.array(arrays(table.filter(year=year), *names))

    inside = np.isin(of(origin, "age")[0], [2, 3, 4])
    recent = range(origin - 2, origin + 1)
    names = "weight", "maturity", "m", "m_spwn", "f_spwn"
    weight, mature, m, m_spwn, f_spwn = np.mean([of(year, *names) for year in recent], axis=0)
    pattern = np.mean([of(year, "f")[0] / of(year, "f")[0, inside].mean() for year in recent], 0)
    n, z, rows = of(origin, "n")[0], of(origin, "f", "m").sum(axis=0), []
    for year in range(origin + 1, origin + horizon + 1):
        left = n * np.exp(-z)
        n = np.r_[of(year, "n")[0, 0], left[:-1]]
        n[-1] += left[-1] * table["plus_group"][0]
        f = pattern * of(year, "f")[0, inside].mean()
        z = f + m
        spawners = n * np.exp(-f * f_spwn - m * m_spwn)
        rows.append((spawners @ (weight * mature), n @ (f / z * (1 - np.exp(-z)) * weight)))
    return rows


@given(seeds, st.integers(0, 2), st.booleans())
def test_a_hindcast_equals_a_plain_loop(seed, youngest, plus):
    table = classes(seed, youngest=youngest, plus=plus)
    found = shuffled(table).rp.hindcast(3, fbar=(2, 4))
    expected = [row for t in range(2002, 2007) for row in stepped(table, t, min(3, 2007 - t))]
    assert found.select("projected", "projected_catch").to_numpy() == approx(np.array(expected))
    truth = found.select("year").join(table.rp.ssb(), on="year", maintain_order="left")
    assert found["log_error"].to_list() == approx((truth["potential"] / found["projected"]).log())


def test_constant_biology_and_exact_cohorts_have_no_error():
    errors = fishery(years=12).rp.hindcast()
    assert np.abs(errors.select("log_error", "catch_log_error").to_numpy()).max() < 1e-12


def test_weights_that_vary_independently_err_by_their_spread_and_that_of_the_mean():
    errors = noisy_weights(1500).rp.hindcast(1, origins=1500)
    assert rms(errors) == approx(0.1 * np.sqrt(4 / 3), rel=0.05)
    assert errors["catch_log_error"].to_list() == approx(errors["log_error"])


@pytest.mark.filterwarnings("ignore::rpframe.DataWarning")
def test_ices_stocks_have_the_errors_of_the_trial(data):
    stocks = rp.read_stock(data / "assessments" / "flr" / "icesdata.RData")
    for name, expected, first in [
        ("ple.27.420", [0.1128, 0.1487, 0.1798, 0.2079, 0.2345], 0.0996),
        ("pok.27.3a46", [0.0930, 0.0977, 0.1045, 0.1090, 0.1239], 0.0773),
    ]:
        stock = stocks.filter(stock=name)
        assert rms(stock.rp.hindcast(origins=24)) == approx(expected, abs=6e-5)
        assert rms(stock.rp.hindcast())[0] == approx(first, abs=6e-5)


def test_a_forecast_has_the_spread_of_the_hindcast_and_errs_to_one_side_in_each_run():
    table, options = noisy_weights(), {"resample": False, "runs": 4000, "seed": 1}
    plain = table.rp.forecast_paths(FLAT, 4, 0.3, past_error=False, **options)
    paths = table.rp.forecast_paths(FLAT, 4, 0.3, **options)
    assert paths["recruits"].equals(plain["recruits"])
    errors = table.rp.hindcast(4)
    for name, error in (("potential", "log_error"), ("catch", "catch_log_error")):
        z = (paths[name] / plain[name]).log().to_numpy().reshape(-1, 4) / rms(errors, error)
        assert z == approx(z[:, :1] * np.ones(4), abs=1e-6)
        assert stats.kstest(z[:, 0], "norm").pvalue > 0.01
    median = plain["potential"][0]
    band = one(table.rp.forecast(FLAT, 1, 0.3, limit=0.9 * median, **options))
    assert band["risk"] == approx(stats.norm.cdf(np.log(0.9) / rms(errors)[0]), abs=0.015)


def test_leads_with_few_errors_keep_the_last_spread_that_is_known():
    table = noisy_weights(10)
    paths = table.rp.forecast_paths(FLAT, 9, 0.3, resample=False, runs=5, seed=1)
    median = np.tile(table.rp.project(FLAT, 9, 0.3)["potential"], 5)
    spread = np.log(paths["potential"].to_numpy() / median)[:9]
    # Seven origins have three years behind them, so the third lead is the last with five errors.
    expected = rms(table.rp.hindcast(3))[[0, 1, *[2] * 7]]
    assert spread / spread[0] == approx(expected / expected[0])


def test_a_planned_catch_is_taken_and_a_planned_potential_is_missed_half_the_time():
    table, options = noisy_weights(), {"runs": 1000, "seed": 1, "resample": False}
    quota = table.rp.forecast_paths(FLAT, 1, pl.DataFrame({"year": 2030, "catch": 300}), **options)
    assert quota["catch"].to_list() == approx([300] * 1000)
    # A stock that turns out larger gives the same catch at a lower F.
    assert np.corrcoef(quota["f"], quota["potential"])[0, 1] < -0.9
    aim = table.rp.ssb()["potential"].mean()
    plan = pl.DataFrame({"year": [2030, 2031], "potential": [aim, None], "f": [None, 0.3]})
    assert table.rp.forecast(FLAT, 2, plan, limit=aim, **options)["risk"][1] == approx(
        0.5, abs=0.04
    )


def test_a_target_that_is_met_exactly_is_not_below_the_limit():
    table, noisy = fishery(years=9), FLAT.with_columns(sigma=0.4)
    for share in (0.9, 0.95, 1):
        aim = share * table.rp.ssb()["potential"][0]
        plan = pl.DataFrame({"year": [2009, 2010], "potential": [aim, None], "f": [None, 0.3]})
        found = table.rp.forecast(noisy, 2, plan, limit=aim, past_error=False, runs=50, seed=1)
        assert found["risk"][1] == 0


@pytest.mark.parametrize(("years", "words"), [(3, "is left out"), (6, "only 3 of its years")])
def test_a_series_that_is_too_short_to_tell_says_so(years, words):
    with pytest.warns(rp.DataWarning, match=f"too short to tell.*{words}"):
        fishery(years=years).rp.forecast(FLAT, 2, 0.3, runs=2)
    fishery(years=years).rp.forecast(FLAT, 2, 0.3, runs=2, past_error=False)


def test_a_stock_without_an_origin_is_left_out_of_a_hindcast_with_a_warning():
    both = pl.concat(fishery(years=n).with_columns(stock=pl.lit(f"{n} years")) for n in (3, 5))
    with pytest.warns(rp.DataWarning, match='"3 years".*is left out'):
        found = both.rp.hindcast()
    same(found.drop("stock"), fishery(years=5).rp.hindcast())


@pytest.mark.filterwarnings("ignore::rpframe.DataWarning")
def test_the_assessments_own_error_reaches_a_forecast(data):
    path = data / "assessments" / "sam" / "pok-ns-2025.RData"
    point, draws = rp.read_stock(path), rp.read_stock(path, draws=400, seed=1)
    curve = point.rp.fit_sr("mean").rp.glance()
    options = {"fbar": "table", "past_error": False, "pool": True, "runs": 2000, "seed": 1}
    limit = point.rp.forecast(curve, 1, 0.3, **options)["potential_q05"].item()
    assert draws.rp.forecast(curve, 1, 0.3, limit=limit, **options)["risk"].item() > 0.08
