import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from polars import col
from pytest import approx
from scipy import stats
from support import FORMULAS, TRUE, arrays, pairs, same

LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]


def metropolis(model, s, r, b_max, log_a, tau):
    """Many random-walk chains on (ln a, ln b, ln τ), with the deviance of each state."""
    random, chains = np.random.default_rng(0), 400

    def deviance(x):
        fitted = FORMULAS[model](s, np.exp(x[:, :1]), np.exp(x[:, 1:2]), None)
        squares = (np.log(r / fitted) ** 2).sum(axis=1)
        return len(s) * (np.log(2 * np.pi) - x[:, 2]) + np.exp(x[:, 2]) * squares

    def log_posterior(x):
        prior = (
            -log_a[1] * (x[:, 0] - log_a[0]) ** 2 / 2 + tau[0] * x[:, 2] - tau[1] * np.exp(x[:, 2])
        )
        return np.where(x[:, 1] < np.log(b_max), prior + x[:, 1] - deviance(x) / 2, -np.inf)

    a, b, _ = TRUE[model]
    x = np.array([np.log(a), np.log(b), 2]) * random.normal(1, 0.02, (chains, 3))
    x[:, 1] = np.minimum(x[:, 1], np.log(b_max) - 1e-3)
    height, kept = log_posterior(x), []
    for step in range(1200):
        if step < 400:
            spread = np.linalg.cholesky(np.cov(x.T))
        trial = x + random.standard_normal((chains, 3)) @ spread.T
        new = log_posterior(trial)
        moved = np.log(random.random(chains)) < new - height
        x, height = np.where(moved[:, None], trial, x), np.where(moved, new, height)
        if step >= 400 and step % 8 == 0:
            kept.append(x)
    states = np.concatenate(kept)
    return states, deviance(states)


@pytest.mark.parametrize(
    ("model", "options", "priors"),
    [
        ("ricker", {"priors": "cervino"}, (2, (0, 0.001), (1, 0.1))),
        ("beverton_holt", {"priors": "cervino"}, (1000, (0, 0.001), (1, 0.1))),
        (
            "beverton_holt",
            {"b_max": 70, "log_a": (5.7, 200), "tau": (8, 2)},
            (70, (5.7, 200), (8, 2)),
        ),
    ],
)
def test_the_posterior_equals_a_markov_chain(model, options, priors):
    table = pairs(model, seed=1, n=22)
    s, r = arrays(table)
    states, deviances = metropolis(model, s, r, *priors)
    draws = table.rp.posterior(model, 40_000, 1, **options)
    ours = draws.select("log_a", col("b").log(), -2 * col("sigma").log()).to_numpy()
    gap = np.quantile(ours, LEVELS, axis=0) - np.quantile(states, LEVELS, axis=0)
    assert (np.abs(gap) < 0.08 * states.std(axis=0)).all()
    assert np.corrcoef(ours.T) == approx(np.corrcoef(states.T), abs=0.03)
    fitted = np.log(FORMULAS[model](s, np.exp(states[:, :1]), np.exp(states[:, 1:2]), None)).mean(
        axis=0
    )
    at_mean = -2 * stats.norm.logpdf(np.log(r), fitted, np.exp(states[:, 2]).mean() ** -0.5).sum()
    assert draws["dic"][0] == approx(2 * deviances.mean() - at_mean, abs=0.2)
    assert abs(np.corrcoef(ours[1:, 1], ours[:-1, 1])[0, 1]) < 0.02


def test_the_default_ricker_posterior_is_students_t():
    s, r = arrays(pairs())
    ols = sm.OLS(np.log(r / s), np.c_[np.ones(30), -s]).fit()
    b = pairs().rp.posterior("ricker", 5000, 1)["b"]
    assert stats.kstest(b, stats.t(28, ols.params[1], ols.bse[1]).cdf).pvalue > 0.01


@pytest.mark.parametrize("model", ["ricker", "beverton_holt"])
def test_credible_intervals_cover_the_truth(model):
    table = pl.concat(pairs(model, i, 40, 0.2).with_columns(iter=i) for i in range(120))
    truth = dict(zip(("a", "b", "sigma"), (*TRUE[model][:2], 0.2), strict=True))
    covers = [(col(k).quantile(0.1) < v) & (col(k).quantile(0.9) > v) for k, v in truth.items()]
    covered = table.rp.posterior(model, 400, 1).group_by("iter").agg(covers).drop("iter").sum()
    assert all(stats.binomtest(count, 120, 0.8).pvalue > 0.005 for count in covered.row(0))


@pytest.mark.parametrize("model", ["ricker", "beverton_holt"])
def test_the_default_priors_follow_the_units(model):
    table = pairs(model)
    small = table.rp.posterior(model, 200, 1).rp.predict(100)["fitted"]
    large = table.with_columns(col("potential") * 1e12, col("recruits") * 1e3)
    assert large.rp.posterior(model, 200, 1).rp.predict(1e14)["fitted"].to_numpy() == approx(
        small.to_numpy() * 1e3, rel=1e-6
    )


def test_a_posterior_that_presses_on_its_prior_says_so():
    table = pairs("beverton_holt")
    assert set(table.rp.posterior("bevholt", 9, 1)["status"]) == {"ok"}
    assert set(table.rp.posterior("bevholt", 9, 1, b_max=20)["status"]) == {"boundary"}


def test_each_bootstrap_draw_is_the_likeliest_fit_to_a_resample():
    table = pairs("shepherd", n=15)
    s, r = arrays(table)
    draws = table.rp.bootstrap(["ricker", "segreg"], 40, seed=3)
    assert set(draws["model"]) == {"ricker", "hockey_stick"}
    resamples = np.random.default_rng([3]).integers(15, size=(40, 15))
    for row, chosen in zip(draws.rows(named=True), resamples, strict=True):
        fits = table[chosen].drop("year").rp.fit_sr(["ricker", "segreg"]).rp.glance()
        best = fits.sort("rss").row(0, named=True)
        assert row["model"] == best["model"]
        assert [row[p] for p in ("a", "b", "sigma")] == approx(
            [best[p] for p in ("a", "b", "sigma")]
        )
        residuals = np.log(r / FORMULAS[row["model"]](s, row["a"], row["b"], None))
        assert row["rho"] == approx(np.corrcoef(residuals[1:], residuals[:-1])[0, 1])


@pytest.mark.parametrize("verb", ["posterior", "bootstrap"])
def test_seeds_repeat_and_hard_stocks_get_a_status(verb):
    cases = [pairs(), pairs().head(1), pairs().with_columns(potential=5.0)]
    table = pl.concat(each.with_columns(stock=i) for i, each in enumerate(cases))
    draw = getattr(table.rp, verb)
    same(draw("ricker", 5, 1), draw("ricker", 5, 1))
    assert draw("ricker", 5, 1)["a"][0] != draw("ricker", 5, 2)["a"][0]
    assert draw("ricker", 5, 1)["status"].to_list() == ["ok"] * 5 + ["too_few"] * 10
    unseeded = getattr(table.lazy().rp, verb)("ricker", 5)
    same(unseeded.collect(), unseeded.collect())


def test_the_bootstrap_of_saithe_agrees_with_eqsim(data):
    table = pl.read_csv(data / "peers" / "eqsim_sr_pairs.csv").rp.prepare()
    theirs = pl.read_csv(data / "peers" / "eqsim_sr_draws.csv")
    ours = table.rp.bootstrap(["ricker", "segreg"], 4000, 1)
    assert (ours["model"] == "ricker").mean() == approx(0.122, abs=0.03)
    assert ours["sigma"].median() == approx(theirs["cv"].median(), abs=0.01)
    assert ours["rho"].median() == approx(theirs["rho"].median(), abs=0.01)


def test_stocks_are_independent_while_indices_share_their_resamples():
    table = pairs().rename({"potential": "ssb"}).with_columns(tep="ssb")
    draws = pl.concat(table.with_columns(stock=i) for i in range(2)).rp.bootstrap("ricker", 500, 1)
    correlations = np.corrcoef(draws["b"].to_numpy().reshape(4, 500))[0]
    assert correlations == approx([1, 1, 0, 0], abs=0.15)
