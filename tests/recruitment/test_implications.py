import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx
from support import FORMULAS, TRUE, arrays, one, pairs

import rpframe as rp


def test_marshalls_table_3():
    typed = pl.DataFrame(
        {"stock": ["full", "recent", "recent, no low years"], "model": "saila_lorda", "a": 1.0}
    ).with_columns(
        b=pl.Series([1.48e-6, 3.17e-6, 3.17e-6]),
        c=pl.Series([1.044, 1.689, 1.689]),
        potential_min=pl.Series([1e5, 1e5, 2e5]),
    )
    result = typed.rp.landmarks()
    assert result["potential_peak"][0] == approx(705_400, abs=50)
    assert result["inflection_lower"][1] == approx(123_000, abs=500)
    assert result["depensatory"].to_list() == [False, True, False]
    assert typed.drop("potential_min").rp.landmarks()["depensatory"].null_count() == 3


@pytest.mark.parametrize(
    ("model", "truth", "origin"),
    [
        ("saila_lorda", "saila_lorda", 0),
        ("ricker", "ricker", "a"),
        ("saila_lorda", "beverton_holt", np.inf),
    ],
)
def test_landmarks_equal_a_fine_grid(model, truth, origin):
    table = pairs(truth, sigma=0.1)
    fits = table.rp.fit_sr(model)
    fit, found = one(fits.rp.glance()), one(fits.rp.landmarks())
    s = np.linspace(1e-3, 2000, 200_001)
    r = FORMULAS[model](s, fit["a"], fit["b"], fit["c"])
    slope, top = np.gradient(r, s), r.argmax()
    line = table["recruits"].median() / table["potential"].median()
    expected = {
        "potential_peak": s[top],
        "recruits_peak": r[top],
        "inflection_upper": s[slope.argmin()],
        "potential_half_max": np.interp(r[top] / 2, r[:top], s[:top]),
        "slope": np.interp(table["potential"].median(), s, slope),
        "potential_surplus": s[(r - line * s).argmax()],
        "potential_med": s[r > line * s][-1],
        "recruits_med": r[r > line * s][-1],
    }
    assert {name: found[name] for name in expected} == approx(expected, rel=3e-4)
    assert found["slope_origin"] == approx(fit.get(origin, origin))
    assert found["inflection_lower"] == (
        approx(s[slope.argmax()], rel=1e-3) if origin == 0 else None
    )


def test_landmarks_leave_other_models_alone_and_notice_dropped_rows():
    fits = pairs().rp.fit_sr(["ricker", "loess"])
    assert fits.rp.landmarks()["status"].to_list() == ["other_model", "ok"]
    with pytest.warns(rp.DataWarning, match="dropped"):
        assert fits.head(9).rp.landmarks()["potential_med"].item() is None


@pytest.mark.parametrize("model", ["ricker", "beverton_holt", "hockey_stick", "shepherd", "loess"])
def test_half_max_gives_half_the_most_recruits(model):
    fits = pairs("shepherd", sigma=0.1).rp.fit_sr(model)
    limit = fits.rp.limits("half_max")["limit"].item()
    most = fits.rp.predict(np.r_[np.linspace(0, 500, 5001), 1e12])["fitted"].max()
    assert fits.rp.predict(limit)["fitted"].item() == approx(most / 2, rel=1e-3)
    assert pairs("shepherd", sigma=0.1).rp.limits("half_max", model=model)["limit"].item() == limit


def test_the_changepoint_and_the_lowest_potential():
    table = pairs("hockey_stick", sigma=0)
    found = dict(table.rp.limits().select("rule", "limit").rows())
    assert (found["changepoint"], found["lowest"]) == approx((90, arrays(table)[0].min()))


def test_a_limit_that_the_data_do_not_show_says_why():
    flat = pairs("hockey_stick", sigma=0).filter(col("potential") > 100)
    assert flat.rp.limits("changepoint").select("limit", "status").row(0) == (None, "boundary")
    assert flat.rp.limits("half_max", model="mean").select("limit", "status").row(0) == (
        None,
        "no_limit",
    )
    high = pairs("beverton_holt", sigma=0).filter(col("potential") > 100)
    found = one(high.rp.limits("half_max", model="bevholt"))
    assert (found["limit"], found["status"]) == (approx(TRUE["beverton_holt"][1]), "extrapolated")


def test_the_changepoint_is_that_of_the_tables_own_hockey_stick():
    fits = pairs("hockey_stick").rp.fit_sr("hockey_stick", changepoint=50)
    assert fits.head(5).rp.limits(["changepoint", "half_max"])["limit"].to_list() == [50, 25]
