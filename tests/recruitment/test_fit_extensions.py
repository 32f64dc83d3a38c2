"""Covariates and autocorrelated residuals."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from polars import col
from pytest import approx
from scipy import optimize, stats
from support import FORMULAS, TRUE, arrays, one, pairs, shuffled

import rpframe as rp


def warmed(model, sigma):
    temperature = np.random.default_rng(4).normal(3, 2, 30)
    effect = np.exp(-0.3 * (temperature - temperature.mean()))
    return pairs(model, sigma=sigma).with_columns(col("recruits") * effect, temperature=temperature)


def test_a_covariate_equals_ordinary_least_squares():
    table = warmed("ricker", 0.3)
    s, r, t = arrays(table, "potential", "recruits", "temperature")
    ols = sm.OLS(np.log(r / s), np.c_[np.ones(30), -s, t - t.mean()]).fit()
    fits = table.rp.fit_sr(covariates="temperature")
    terms = fits.rp.tidy()
    assert terms["term"].to_list() == ["a", "b", "temperature"]
    assert terms.select("conf_low", "conf_high").to_numpy()[1:] == approx(ols.conf_int()[1:])
    assert fits["fitted"].to_numpy() == approx(s * np.exp(ols.fittedvalues))
    assert fits.rp.glance()["aic"].item() == approx(ols.aic + 2)
    at_mean = ols.get_prediction([1, -100, 0])
    assert fits.rp.predict(100)["conf_high"].item() == approx(
        100 * np.exp(at_mean.conf_int()[0, 1])
    )


@pytest.mark.parametrize("model", ["beverton_holt", "hockey_stick", "shepherd", "mean"])
def test_any_curve_takes_covariates(model):
    estimates = warmed(model, 0).rp.fit_sr(model, covariates=["temperature"]).rp.tidy()["estimate"]
    assert estimates.to_list() == approx([*(x for x in TRUE[model] if x), -0.3])


@pytest.mark.parametrize("seed", range(4))
def test_a_hockey_stick_with_runs_a_covariate_gaps_and_ties_is_the_best_of_a_fine_grid(seed):
    random = np.random.default_rng(seed)
    year = np.sort(random.choice(45, 36, replace=False))
    s, t = random.integers(1, 12, 36) * 10.0, random.normal(size=36)
    y = np.log(np.minimum(s, 55)) + 0.3 * t + np.sin(year / 3) / 2 + random.normal(0, 0.2, 36)
    table = pl.DataFrame({"year": year, "potential": s, "recruits": np.exp(y), "t": t})
    found = one(table.rp.fit_sr("hockey_stick", covariates="t", ar1=True).rp.glance())
    white = np.linalg.inv(np.linalg.cholesky(found["rho"] ** np.abs(year[:, None] - year)))
    grid, design = np.arange(10, 110, 0.01), white @ np.c_[np.ones(36), t]
    squares = np.linalg.lstsq(design, white @ (y - np.log(np.minimum.outer(grid, s))).T)[1]
    assert found["b"] == approx(grid[squares.argmin()], abs=0.01)


def test_a_missing_covariate_leaves_its_year_out_and_a_constant_one_has_no_fit():
    table = warmed("ricker", 0.3)
    gappy = table.with_columns(pl.when(col("year") > 1980).then("temperature").alias("t"))
    fits = gappy.rp.fit_sr(covariates="t")
    assert (fits["fitted"][0], one(fits.rp.glance())["n"]) == (None, 29)
    flat = table.with_columns(temperature=0.1).rp.fit_sr(covariates="temperature")
    assert one(flat.rp.glance())["status"] == "failed"


@pytest.mark.parametrize("model", ["ricker", "beverton_holt", "hockey_stick"])
def test_ar1_maximises_the_multivariate_normal_likelihood_across_missing_years(model):
    random, noise = np.random.default_rng(2), [0.0]
    for _ in range(39):
        noise.append(0.7 * noise[-1] + random.normal(0, 0.2))
    table = pairs(model, n=40, sigma=0).with_columns(col("recruits") * np.exp(noise))
    table = table.filter(~col("year").is_in([1990, 2001, 2002]))
    s, r, year = arrays(table, "potential", "recruits", "year")

    def loglik(a, b, sigma, rho):
        covariance = sigma**2 * rho ** np.abs(year[:, None] - year)
        return stats.multivariate_normal.logpdf(
            np.log(r / FORMULAS[model](s, a, b, 0)), cov=covariance
        )

    found = one(shuffled(table).rp.fit_sr(model, ar1=True).rp.glance())
    ours = [found[name] for name in ("a", "b", "sigma", "rho")]
    assert found["loglik"] == approx(loglik(*ours))
    assert found["aic"] == approx(8 - 2 * found["loglik"])
    best = optimize.minimize(
        lambda x: -loglik(*np.exp(x[:3]), np.tanh(x[3])),
        [*np.log([*TRUE[model][:2], 0.3]), 0.5],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-10, "maxiter": 5000},
    )
    assert ours == approx([*np.exp(best.x[:3]), np.tanh(best.x[3])], rel=1e-4)


def test_ar1_finds_the_higher_of_two_peaks_in_rho():
    s = np.array([1.933, 8.822, 1, 5.412, 17.302, 21.13])
    r, year = np.array([190.7, 380, 123.7, 455, 291.8, 141]), np.arange(6)
    gls = sm.GLS(np.log(r / np.minimum(s, 1.43)), np.ones(6), (-0.62) ** abs(year[:, None] - year))
    table = pl.DataFrame({"year": year, "potential": s, "recruits": r})
    assert table.rp.fit_sr("segreg", ar1=True).rp.glance()["loglik"].item() >= gls.fit().llf


def test_skill_is_measured_against_a_mean_without_covariates_and_predict_says_it_ignores_them():
    table = warmed("ricker", 0.3)
    scores = table.rp.cross_validate(["mean", "ricker"], covariates="temperature")
    naive = table.rp.cross_validate("mean")["rmse_log"].item()
    assert scores["skill"].to_numpy() == approx(1 - (scores["rmse_log"].to_numpy() / naive) ** 2)
    with pytest.warns(rp.DataWarning, match='mean of "temperature"'):
        table.rp.fit_sr(covariates="temperature").rp.predict(table)
