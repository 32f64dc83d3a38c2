"""`ok` must mean usable, and nothing that a user hands over is passed by without a word."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from polars import col
from pytest import approx
from support import arrays, one, pairs, typed

import rpframe as rp


def table_of(potential, recruits):
    return pl.DataFrame({"potential": potential, "recruits": recruits})


@pytest.mark.parametrize(
    ("error", "last"), [("lognormal", 400), ("normal", 900), ("lognormal", 20), ("normal", 1)]
)
def test_loess_that_runs_wild_in_a_gap_is_a_boundary(error, last):
    recruits = [90, 60, 110, 80, 100, 70, 120, 90, 100, 110, last, 150]
    fits = table_of([*range(20, 75, 5), 400], recruits).rp.fit_sr("loess", error, span=0.45)
    curve = fits.rp.predict(range(70, 400))
    assert curve["fitted"].max() > 2 * max(recruits) or curve["fitted"].min() < min(recruits) / 2
    assert curve["status"][0] == "boundary"
    assert fits.rp.limits("half_max").select("limit", "status").row(0) == (None, "boundary")


def test_a_curve_that_shoots_up_between_or_below_its_pairs_is_a_boundary():
    needle = table_of(
        [10, 20, 30, 40, 50, 52, 80, 82, 100, 110], [20, 35, 30, 25, 40, 300, 250, 30, 35, 30]
    )
    assert one(needle.rp.fit_sr("saila_lorda", "normal").rp.landmarks())["status"] == "boundary"
    falling = pairs("ricker", sigma=0.05).with_columns(col("potential") / 10 + 500)
    falling = falling.with_columns(recruits=col("potential") * (-0.02 * col("potential")).exp())
    assert one(falling.rp.fit_sr().rp.glance())["status"] == "boundary"


def test_a_peak_far_above_the_data_is_extrapolated():
    s = np.arange(10.0, 100, 10)
    fits = table_of(s, s * np.exp(-s / 2000)).rp.fit_sr()
    assert one(fits.rp.glance())["status"] == "ok"
    assert one(fits.rp.landmarks())["status"] == "extrapolated"


@pytest.mark.parametrize("model", ["loess", "cauchy"])
@pytest.mark.parametrize("power", [0.6, 1, 2])
def test_a_smoother_that_is_still_rising_has_no_half_maximum(model, power):
    rising = pairs("mean", sigma=0.03).with_columns(col("recruits") * col("potential") ** power)
    assert rising.rp.limits("half_max", model=model)["status"].item() == "no_maximum"


@pytest.mark.parametrize(("model", "half"), [("ricker", 29), ("beverton_holt", 60)])
def test_half_of_a_maximum_beyond_the_data_is_extrapolated(model, half):
    exact = pairs(model, sigma=0)
    for largest, status in ((100, "extrapolated"), (300, "ok")):
        found = one(exact.filter(col("potential") < largest).rp.limits("half_max", model=model))
        assert (found["limit"], found["status"]) == (approx(half, abs=0.01), status)


@pytest.mark.parametrize(("truth", "excludes"), [("saila_lorda", True), ("ricker", False)])
def test_landmarks_say_whether_the_interval_of_c_excludes_one(truth, excludes):
    table = pairs(truth, sigma=0.1)
    s, r = arrays(table)
    ols = sm.OLS(np.log(r), np.c_[np.ones(30), s, np.log(s)]).fit()
    found = table.rp.fit_sr(["ricker", "saila_lorda", "shepherd"]).rp.landmarks(level=0.99)
    assert found.select("c_low", "c_high").row(1) == approx(ols.conf_int(0.01)[2])
    assert found["c_excludes_one"].to_list() == [None, excludes, None]


def test_the_lowest_potential_with_a_large_year_class():
    table = table_of([0, 10, 20, 30, 40, 50, 60, 70, 5], [99, 1, 6, 2, 8, 3, 7, 4, None])
    assert table.rp.limits("large_year_class")["limit"].item() == 40
    assert table.rp.limits("large_year_class", large=0.5)["limit"].item() == 20
    assert table.head(4).rp.limits("large_year_class")["status"].item() == "too_few"
    flat = table.with_columns(recruits=5).rp.limits("large_year_class")
    assert flat.select("limit", "status").row(0) == (None, "no_limit")
    assert "large_year_class" not in pairs().rp.limits()["rule"]


@pytest.mark.parametrize("model", ["mean", "ricker"])
@pytest.mark.parametrize("step", [2, 4, 9])
def test_rho_across_missing_years_does_not_depend_on_units(model, step):
    runs = pairs(model, sigma=0.02).with_columns(col("recruits") * (col("year") / 2).sin().exp())
    seesaw = pairs(model, sigma=0).with_columns(col("recruits") * (col("year") % 2).exp())

    def rhos(table):
        units = pl.DataFrame({"stock": [1.0, 3, 10, 1e3, 1e6]}).join(table, how="cross")
        units = units.with_columns(col("year") * step, col("recruits") * col("stock"))
        return units.rp.fit_sr(model, ar1=True).rp.glance()["rho"].to_list()

    assert rhos(runs) == approx([abs(rhos(runs)[0])] * 5, abs=1e-5)
    if step % 2 == 0:
        assert rhos(seesaw) == [0] * 5


def test_alternate_years_give_rho_the_error_of_the_root_of_their_correlation():
    runs = pairs(sigma=0.5).with_columns(col("recruits") * (col("year") / 2).sin().exp())
    yearly, alternate = (
        one(runs.with_columns(col("year") * step).rp.fit_sr(ar1=True).rp.tidy().filter(term="rho"))
        for step in (1, 2)
    )
    root = np.sqrt(yearly["estimate"])
    assert alternate["estimate"] == approx(root, rel=1e-5)
    assert alternate["std_error"] == approx(yearly["std_error"] / (2 * root), rel=1e-4)


@pytest.mark.parametrize("options", [{"model": "loess"}, {"model": "cauchy"}, {"drift": True}])
def test_a_series_too_long_to_finish_is_refused_with_the_limit(options):
    with pytest.raises(rp.DataError, match=r"20,000 pairs.*the limit for \w+ is [25],000"):
        pairs(n=20_000).rp.fit_sr(**options)


def test_what_would_be_ignored_is_refused_or_warned_of():
    with pytest.warns(rp.DataWarning, match="ricker has no parameter c"):
        typed("ricker", 2, 0.01, 1.5).rp.predict(1)
    with pytest.warns(rp.DataWarning, match="model= is not used"):
        pairs().rp.limits("changepoint", model="ricker")
    with pytest.warns(rp.DataWarning, match=r'far outside the potentials of .*index "tep"'):
        rp.datasets.cod().rp.indices("ssb", "tep").rp.fit_sr("segreg", changepoint=4e5)
    with pytest.raises(ValueError, match="ar1 must be"):
        pairs().rp.fit_sr(ar1="no")
    with pytest.raises(TypeError, match="mapping"):
        pairs().rp.fit_sr().rp.predict({100: 1})
    curve = typed("ricker", 2, 0.01)
    assert curve.with_columns(status=pl.lit("Failed")).rp.predict(1)["fitted"].item() is None
    with pytest.raises(rp.DataError, match="gamma"):
        curve.with_columns(error=pl.lit("gamma")).rp.predict(1)


def test_a_fitted_table_that_lost_its_struct_can_be_fitted_again():
    stacked = pairs().rp.fit_sr(["ricker", "mean"], drift=True).drop("fit")
    assert stacked.rp.fit_sr("cushing").equals(pairs().rp.fit_sr("cushing"))
