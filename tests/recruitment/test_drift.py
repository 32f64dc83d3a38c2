"""Productivity that drifts, against a state-space model and against dense matrices."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from polars import col
from pytest import approx
from scipy import optimize, stats
from support import CURVES, FORMULAS, TRUE, arrays, one, pairs, same, shuffled

import rpframe as rp

GAPS = [1980, 1991, 2000, 2001, 2002, 2028, 2029]


def drifting(model="ricker", seed=3, step=0.2):
    walk = np.random.default_rng(seed).normal(0, step, 50).cumsum()
    table = pairs(model, seed, n=50).with_columns(col("recruits") * np.exp(walk))
    return table.with_columns(pl.when(~col("year").is_in(GAPS)).then("recruits"))


def restricted(y, x, year, v, w):
    """Minus the restricted log-likelihood, and the generalised least-squares coefficients."""
    c = v * np.eye(len(y)) + w * np.minimum.outer(year - year[0], year - year[0])
    information = x.T @ np.linalg.solve(c, x)
    beta = np.linalg.solve(information, x.T @ np.linalg.solve(c, y))
    r = y - x @ beta
    logs = np.linalg.slogdet(c)[1] + np.linalg.slogdet(information)[1]
    return (logs + r @ np.linalg.solve(c, r)) / 2, beta


def test_variances_path_and_errors_equal_a_kalman_smoothers_across_gaps():
    table = drifting().with_columns(warmth=(col("year") / 2).sin())
    s, r, warmth = arrays(table, "potential", "recruits", "warmth")
    exog = np.c_[-s, warmth - warmth[~np.isnan(r)].mean()]
    state_space = sm.tsa.UnobservedComponents(
        np.log(r / s), "llevel", exog=exog, mle_regression=False, use_exact_diffuse=True
    )
    fits = shuffled(table).rp.fit_sr(drift=True, covariates="warmth").sort("year")
    found = one(fits.rp.glance())
    variances = np.array([found["sigma"], found["drift_sd"]]) ** 2
    best = optimize.minimize(
        lambda x: -state_space.loglike(np.exp(x)), [-2, -3], method="Nelder-Mead", tol=1e-9
    )
    assert variances == approx(np.exp(best.x), rel=1e-5)

    smooth = state_space.smooth(variances, cov_type="none")
    states, covariance, last = smooth.smoothed_state, smooth.smoothed_state_cov, 2027 - 1980
    assert (found["drift_year"], found["status"], found["rho"]) == (2027, "ok", None)
    assert np.log(found["a"]) + fits["drift"].to_numpy() == approx(states[0])
    assert fits["drift_se"].to_numpy() == approx(np.sqrt(covariance[0, 0]), rel=1e-5)
    assert fits["fitted"].to_numpy() == approx(s * np.exp(states[0] + exog @ states[1:, -1]))
    terms = fits.rp.tidy().head(3)
    assert terms["estimate"][1:].to_numpy() == approx(states[1:, -1])
    errors = np.sqrt(np.diag(covariance[..., last])) * [found["a"], 1, 1]
    assert terms["std_error"].to_numpy() == approx(errors)
    at, slopes = one(fits.rp.predict(150)), np.array([1, -150, 0])
    assert at["fitted"] == approx(150 * np.exp(slopes @ states[:, last]))
    assert at["std_error"] == approx(np.sqrt(slopes @ covariance[..., last] @ slopes))
    assert at["drift_year"] == 2027


@pytest.mark.parametrize("model", CURVES)
def test_every_curve_reaches_the_restricted_likelihoods_optimum(model):
    table = drifting(model).drop_nulls()
    s, r, year = arrays(table, "potential", "recruits", "year")
    linear = {"ricker": [-s], "cushing": [np.log(s)], "saila_lorda": [-s, np.log(s)]}.get(model)
    x = np.column_stack([np.ones(len(s)), *(linear or [])])
    curved = [] if linear else [value for value in TRUE[model][1:] if value]

    def objective(v, w, b=0.0, c=0.0):
        return restricted(np.log(r / FORMULAS[model](s, 1, b, c)), x, year, v, w)[0]

    def least(function, start):
        options = {"xatol": 1e-6, "fatol": 1e-9, "maxiter": 3000}
        return optimize.minimize(
            lambda p: function(*np.sign(start) * np.exp(p)),
            np.log(np.abs(start)),
            method="Nelder-Mead",
            options=options,
        ).fun

    found = one(table.rp.fit_sr(model, drift=True).rp.glance())
    own = [found[name] for name in "bc"[: len(curved)]]
    ours = objective(found["sigma"] ** 2, found["drift_sd"] ** 2, *own)
    assert ours == approx(least(objective, [0.09, 0.04, *curved]), abs=1e-6)
    constant = one(table.rp.fit_sr(model).rp.glance())
    if constant["power"] is None:
        own = [constant[name] for name in "bc"[: len(curved)]]
        without = objective(constant["rss"] / (len(s) - x.shape[1]), 0, *own)
        assert found["drift_lr"] == approx(2 * (without - ours))
    assert found["drift_p"] == approx(stats.chi2.sf(found["drift_lr"], 1) / 2)


def test_no_drift_is_an_ordinary_answer_and_equals_the_constant_fit():
    seesaw = pairs(sigma=0).with_columns(col("recruits") * (0.3 * (col("year") % 2)).exp())
    fits, constant = seesaw.rp.fit_sr(drift=True), seesaw.rp.fit_sr()
    found = one(fits.rp.glance())
    assert [found[name] for name in ("drift_sd", "drift_lr", "drift_p")] == [0, 0, 1]
    shared = ["a", "b", "rss", "loglik", "status"]
    same(fits.rp.glance().select(shared), constant.rp.glance().select(shared))
    same(fits.rp.predict().drop("drift_year"), constant.rp.predict())
    assert pairs(sigma=0).rp.fit_sr(drift=True).rp.glance()["drift_sd"].item() == 0


def test_a_walk_without_noise_is_a_boundary_and_a_short_series_too_few():
    smooth = pairs(sigma=0).with_columns(col("recruits") * (col("year") / 5).sin().exp())
    found = one(smooth.rp.fit_sr(drift=True).rp.glance())
    assert (found["sigma"], found["status"]) == (0, "boundary")
    assert np.isfinite(found["aic"])
    short = pairs(n=4).rp.fit_sr(drift=True)
    assert (one(short.rp.glance())["status"], short["drift"].null_count()) == ("too_few", 4)


@pytest.mark.parametrize("model", ["ricker", "beverton_holt", "hockey_stick"])
def test_stocks_with_different_gaps_and_units_equal_their_single_fits(model):
    stocks = [
        drifting(model, seed).filter(col("year") != 2010 + seed).with_columns(stock=seed)
        for seed in range(3)
    ]
    stocks[2] = stocks[2].with_columns(col("potential", "recruits") * 1e6)
    together = pl.concat(stocks).lazy().rp.fit_sr(model, drift=True).collect()
    singly = pl.concat(stock.rp.fit_sr(model, drift=True) for stock in stocks)
    same(together.rp.glance(), singly.rp.glance(), rel=1e-6)
    for name in ("drift", "drift_se"):
        assert together[name].to_numpy() == approx(singly[name].to_numpy(), abs=1e-7)


def test_bocaccio(data):
    table = pl.read_csv(data / "series" / "bocaccio.csv").rp.prepare(
        potential="SSB_t", recruits="R"
    )
    found = one(table.rp.fit_sr(drift=True).rp.glance())
    assert (found["sigma"] ** 2, found["drift_sd"] ** 2) == approx((0.486, 0.071), abs=5e-4)


def test_a_refit_drops_the_walk_but_never_a_users_own_column():
    table = drifting()
    same(table.rp.fit_sr(drift=True).rp.fit_sr(), table.rp.fit_sr())
    own = table.with_columns(drift=1.0)
    assert own.rp.fit_sr().rp.fit_sr()["drift"].equals(own["drift"])
    with pytest.raises(rp.SchemaError, match="overwrite"):
        own.rp.fit_sr(drift=True)
    with pytest.warns(rp.DataWarning, match="last year's productivity"):
        table.rp.fit_sr(drift=True).rp.predict(table)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"ar1": True}, "tell them apart"),
        ({"model": ["ricker", "loess"]}, "smoother has no productivity"),
        ({"error": "normal"}, "lognormal"),
        ({"steepness": 0.8}, "steepness changes"),
        ({"drift": "no"}, "must be one of"),
    ],
)
def test_combinations_that_make_no_sense_are_refused(arguments, reason):
    with pytest.raises(ValueError, match=reason):
        drifting().lazy().rp.fit_sr(**{"drift": True, **arguments})
