"""Draws under autocorrelation, a fixed changepoint or a steepness."""

import warnings

import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx
from scipy import special
from support import FORMULAS, arrays, pairs

import rpframe as rp
from examples.calibration import RICKER_A, RICKER_B, coverage, simulate
from rpframe.numerics.recruitment.bootstrap import Candidate
from rpframe.numerics.recruitment.curves import CURVES

MOST_STEEPNESS = {"ricker": 20, "beverton_holt": 1}
SPR0 = 2.0
each_verb = pytest.mark.parametrize("verb", ["posterior", "bootstrap"])


def stocks(count, years=40, model="ricker", rho=0.6, **options):
    table = simulate(count, years, model, rho, truth="ssb", **options)
    return table.drop("tep").rename({"ssb": "potential"}).with_columns(spr0=SPR0)


def innovations(table, median, rho):
    """AR(1) residuals' sum of squares and log-determinant on a grid, a year at a time."""
    year, s, r = arrays(table, "year", "potential", "recruits")
    squares, log_determinant, last = 0, 0, 0
    for place in range(len(r)):
        carry = rho ** (year[place] - year[place - 1]) if place else 0
        error = np.log(r[place] / median(s[place]))
        squares = squares + (error - carry * last) ** 2 / (1 - carry**2)
        log_determinant, last = log_determinant + np.log(1 - carry**2), error
    return squares, log_determinant


def middles(*edges):
    return np.ix_(*((each[1:] + each[:-1]) / 2 for each in edges))


def assert_margins(log_density, edges, draws):
    """Each column of draws has the distribution of the density summed over the other axes."""
    mass = np.exp(log_density - log_density.max())
    for axis, values in enumerate(draws):
        margin = np.moveaxis(mass, axis, 0).reshape(mass.shape[axis], -1).sum(axis=1)
        below = np.searchsorted(np.sort(values), edges[axis][1:]) / len(values)
        assert below == approx(margin.cumsum() / margin.sum(), abs=0.015)


def test_the_autocorrelated_posterior_equals_a_sum_over_all_four_parameters():
    table = stocks(1, rho=0.5).filter(~col("year").is_in([7, 8, 21]))
    ranges = (-0.5, 3, 51), (0, 4, 51), (-1.4, 0.5, 41), (-0.495, 0.99, 37)
    edges = [np.linspace(*each) for each in ranges]
    log_a, b, log_sigma, rho = middles(*edges)
    squares, determinant = innovations(table, lambda s: np.exp(log_a - b * s) * s, rho)
    tau = np.exp(-2 * log_sigma)
    likelihood = (table.height * np.log(tau) - determinant - tau * squares) / 2
    prior = -4 * (log_a - 1) ** 2 / 2 + 3 * np.log(tau) - 0.5 * tau
    draws = table.rp.posterior("ricker", 20_000, 1, ar1=True, log_a=(1, 4), tau=(3, 0.5))
    ours = draws.select("log_a", "b", col("sigma").log(), "rho").to_numpy().T
    assert_margins(likelihood + prior, edges, ours)
    assert 2.5 < draws["p_dic"][0] < 4.5


def from_steepness(model, s, h, r0):
    if model == "ricker":
        return s / SPR0 * (5 * h) ** (1.25 * (1 - s / (r0 * SPR0)))
    return 4 * h * r0 * s / (r0 * SPR0 * (1 - h) + s * (5 * h - 1))


@pytest.mark.parametrize(
    ("model", "centre", "ar1"), [("beverton_holt", 0.75, False), ("ricker", 1.5, True)]
)
def test_the_posterior_under_a_prior_on_steepness_equals_a_sum_over_a_grid(model, centre, ar1):
    table, span = stocks(1, 25, model, 0.2), MOST_STEEPNESS[model] - 0.2
    edges = [
        special.logit((centre - 0.2) / span) + np.linspace(-2.5, 2.5, 61),
        np.log(table["potential"].max() / SPR0 * np.geomspace(0.01, 100, 301)),
        np.linspace(-0.99, 0.99, 61 if ar1 else 2),
    ]
    logit, log_r0, rho = middles(*edges)
    h = 0.2 + span * special.expit(logit)
    with np.errstate(all="ignore"):
        squares, determinant = innovations(
            table, lambda s: from_steepness(model, s, h, np.exp(log_r0)) + 1e-300, rho
        )
    density = -(25 * np.log(squares) + determinant + ((logit - logit.mean()) / 0.5) ** 2) / 2
    draws = table.rp.posterior(model, 20_000, 1, steepness=(centre, 0.5), ar1=ar1)
    drawn, r0, rhos = arrays(draws, "steepness", "r0", "rho")
    ours = [special.logit((drawn - 0.2) / span), np.log(r0), rhos]
    assert_margins(density, edges, ours[: 2 + ar1])
    mass = np.exp(density - density.max())
    assert (draws["sigma"] ** -2).mean() == approx(
        (mass * 25 / squares).sum() / mass.sum(), rel=0.01
    )


def test_a_steepness_that_leaves_the_stocks_size_to_the_prior_says_so():
    line = pairs().with_columns(recruits=col("recruits") / 200 * col("potential"), spr0=SPR0)
    status = [line.rp.posterior("bevholt", 5, 1, steepness=h)["status"][0] for h in (0.25, 0.8)]
    assert status == ["boundary", "ok"]


@each_verb
@pytest.mark.parametrize("ar1", [False, True])
@pytest.mark.parametrize(("model", "h"), [("beverton_holt", 0.7), ("ricker", 1.1)])
def test_a_fixed_steepness_holds_in_every_draw_at_each_indexs_own_spr0(verb, ar1, model, h):
    table = stocks(1, model=model, rho=0).with_columns(index=pl.lit("ssb"))
    eggs = table.with_columns(col("potential", "spr0") * 1e6, index=pl.lit("tep"))
    draws = getattr(pl.concat([table, eggs]).rp, verb)(model, 100, 1, steepness=h, ar1=ar1)
    a, b, r0, spr0 = arrays(draws, "a", "b", "r0", "spr0")
    assert spr0 == approx(np.repeat([SPR0, SPR0 * 1e6], 100))
    assert FORMULAS[model](r0 * spr0, a, b, None) == approx(r0)
    assert FORMULAS[model](0.2 * r0 * spr0, a, b, None) == approx(h * r0)
    assert r0[100:] == approx(r0[:100], rel=1e-4)
    fitted = table.rp.fit_sr(model, steepness=h).rp.glance()["r0"].item()
    assert np.median(r0) == approx(fitted, rel=0.05)


@each_verb
def test_data_that_say_nothing_of_steepness_give_back_its_prior(verb):
    random = np.random.default_rng(1)
    table = pl.DataFrame({"potential": random.uniform(99, 101, 30), "spr0": 20.0}).with_columns(
        recruits=random.lognormal(np.log(10), 0.4, 30)
    )
    h = getattr(table.rp, verb)("bevholt", 1500, 1, steepness=(0.8, 0.4))["steepness"].to_numpy()
    logit = special.logit((h - 0.2) / 0.8)
    assert (logit.mean(), logit.std()) == approx((np.log(3), 0.4), abs=0.04)


@pytest.mark.parametrize(("verb", "least"), [("posterior", 0.85), ("bootstrap", 0.8)])
def test_intervals_cover_the_truth_under_autocorrelation(verb, least):
    draws = getattr(stocks(100).rp, verb)("ricker", 100, 1, ar1=True)
    assert min(coverage(draws, a=RICKER_A, b=RICKER_B).values()) >= least
    assert (draws["rho"].median(), draws["sigma"].median()) == approx((0.6, 0.5), abs=0.06)


def test_the_autocorrelated_bootstrap_has_the_spread_of_generalised_least_squares():
    table = stocks(1, 200).filter(col("year") % 10 != 3)
    year, s = arrays(table, "year", "potential")
    fit = table.rp.fit_sr(ar1=True).rp.glance().row(0, named=True)
    design = np.c_[np.ones(len(s)), s]
    covariance = fit["sigma"] ** 2 * fit["rho"] ** np.abs(year[:, None] - year)
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ np.linalg.solve(covariance, design))))
    draws = table.rp.bootstrap("ricker", 600, 1, ar1=True)
    assert [draws["log_a"].std(), draws["b"].std()] == approx(errors, rel=0.1)
    for name in ("b", "sigma", "rho"):
        assert draws[name].mean() == approx(fit[name], rel=0.05)


@pytest.mark.parametrize("model", ["ricker", "beverton_holt", "hockey_stick"])
def test_a_resample_is_fitted_almost_as_well_as_by_a_search_over_every_rho(model):
    table = stocks(40, model=model).filter(col("year") != 9)
    year, s, r = (each.reshape(40, -1) for each in arrays(table, "year", "potential", "recruits"))
    quick = Candidate(CURVES[model], None).fit(s, r, year[0], np.full(40, 0.6), np.zeros(40))
    best = table.rp.fit_sr(model, ar1=True).rp.glance()
    assert np.quantile(best["loglik"].to_numpy() - quick.loglik, 0.9) < 0.01
    assert np.quantile(np.abs(best["rho"].to_numpy() - quick.rho), 0.9) < 0.01


@pytest.mark.parametrize("verb", ["posterior", "bootstrap", "cauchy_test"])
def test_clear_autocorrelation_is_warned_of_and_chance_is_not(verb):
    few = {"permutations" if verb == "cauchy_test" else "draws": 3}
    with pytest.warns(rp.DataWarning, match="autocorrelated.*ar1=True"):
        getattr(stocks(1, 60, rho=0.8).rp, verb)(**few)
    with warnings.catch_warnings(record=True) as alarms:
        warnings.simplefilter("always")
        for table in stocks(40, 30, rho=0).partition_by("stock"):
            getattr(table.rp, verb)(**few)
    assert len(alarms) <= 1
    with pytest.raises(rp.SchemaError, match="year"):
        getattr(pairs().drop("year").rp, verb)(ar1=True)


@each_verb
def test_alternate_years_give_a_positive_rho(verb):
    table = stocks(1, 80, rho=0.8).filter(col("year") % 2 == 0)
    assert getattr(table.rp, verb)("ricker", 50, 1, ar1=True)["rho"].min() >= 0


@each_verb
def test_hard_stocks_get_a_status_under_autocorrelation(verb):
    good = pairs()
    cases = [good, good.head(1), good.head(3), good.with_columns(potential=5.0)]
    cases.append(good.with_columns(recruits=5.0))
    table = pl.concat(each.with_columns(stock=i) for i, each in enumerate(cases))
    status = getattr(table.rp, verb)("bevholt", 1, 1, ar1=True)["status"].to_list()
    assert status[1:] == ["too_few"] * 3 + ["boundary"]


def test_a_changepoint_is_held_in_each_resample_and_may_differ_by_stock():
    table = pairs("hockey_stick", n=15)
    s, r = arrays(table)
    chosen = np.random.default_rng([3]).integers(15, size=(40, 15))
    draws = table.rp.bootstrap("segreg", 40, 3, changepoint=70)
    assert draws["log_a"].to_numpy() == approx(np.log(r / np.minimum(s, 70))[chosen].mean(axis=1))
    free = table.rp.bootstrap("ricker", 40, 3)
    mixed = table.rp.bootstrap(draws=40, seed=3, changepoint=70)
    assert mixed["sigma"].to_numpy() == approx(np.minimum(draws["sigma"], free["sigma"]))
    both = pl.concat(table.with_columns(stock=i, blim=50.0 + 30 * i) for i in range(2))
    for ar1 in (False, True):
        held = both.rp.bootstrap("segreg", 5, changepoint="blim", ar1=ar1)
        assert held["b"].to_list() == [50] * 5 + [80] * 5


@pytest.mark.parametrize("ar1", [False, True])
@pytest.mark.parametrize(
    ("model", "unbounded"),
    [
        ("ricker", col("b") <= 0),
        ("beverton_holt", col("power") == 1),
        ("cushing", col("b") >= 1),
        ("saila_lorda", (col("b") <= 0) & (col("c") >= 1)),
    ],
)
def test_a_curve_without_an_equilibrium_never_beats_one_that_has(model, unbounded, ar1):
    s = np.arange(20.0, 100, 5)
    noise = np.random.default_rng(1).lognormal(0, 0.15, len(s))
    table = pl.DataFrame({"year": range(len(s)), "potential": s, "recruits": s**1.1 * noise})

    def escaping(models):
        draws = table.rp.bootstrap(models, 60, 1, ar1=ar1)
        return draws.filter(unbounded, model=model).height / 60

    assert escaping(model) > 0.1
    assert escaping([model, "hockey_stick"]) == 0


@each_verb
@pytest.mark.parametrize(
    "options", [{"ar1": True}, {"covariates": "year"}, {"error": "normal"}, {"drift": True}]
)
def test_the_options_of_a_fitted_table_are_not_dropped_in_silence(verb, options):
    with pytest.warns(rp.DataWarning, match=f"fitted with {next(iter(options))}"):
        getattr(pairs().rp.fit_sr(**options).rp, verb)(draws=2)
    getattr(pairs().rp.fit_sr(ar1=True).rp, verb)(draws=2, ar1=True)


@each_verb
def test_a_fixed_steepness_is_not_taken_for_a_fixed_changepoint(verb):
    fits = pairs().with_columns(spr0=SPR0).rp.fit_sr(steepness=1.5)
    assert getattr(fits.rp, verb)("ricker", 2, steepness=1.5).height == 2
    with pytest.warns(rp.DataWarning, match="fitted with a fixed changepoint, but"):
        getattr(pairs().rp.fit_sr("segreg", changepoint=100).rp, verb)("ricker", 2)


@pytest.mark.parametrize("ar1", [False, True])
@pytest.mark.parametrize("model", MOST_STEEPNESS)
def test_rounding_is_no_density_dependence_under_a_steepness_prior(model, ar1):
    s = np.linspace(10, 300, 30)
    table = pl.DataFrame({"year": range(30), "potential": s, "recruits": 2 * s, "spr0": 3.0})
    draws = table.rp.bootstrap(model, 200, 1, steepness=(0.8, 0.5), ar1=ar1)
    assert set(draws["status"]) == {"boundary"}
    assert draws.rp.predict(100)["fitted"].to_numpy() == approx(200)


def test_a_stocks_autocorrelated_draws_do_not_depend_on_the_other_stocks():
    table = stocks(3).with_columns(knee=col("potential").median().over("stock"))
    options = {"draws": 5, "seed": 1, "ar1": True, "changepoint": "knee"}
    together = table.rp.bootstrap(**options).filter(stock=2)
    assert together["a"].to_numpy() == approx(table.filter(stock=2).rp.bootstrap(**options)["a"])


def test_a_bound_on_b_that_cannot_mean_what_it_says_is_warned_of():
    with pytest.warns(rp.DataWarning, match="bounds both curves"):
        pairs().rp.posterior(["ricker", "bevholt"], 2, b_max=500)
    with pytest.warns(rp.DataWarning, match="gets the default"):
        pairs().with_columns(top=pl.lit(None, pl.Float64)).rp.posterior(draws=2, b_max="top")


@pytest.mark.parametrize(
    ("verb", "options", "message"),
    [
        ("posterior", {"draws": 10**9}, "limit is 1,000,000"),
        ("bootstrap", {"draws": 10**9}, "limit is 1,000,000"),
        ("bootstrap", {"draws": 10**6, "by": "copy"}, "60,000,000 in all"),
        ("cauchy_test", {"permutations": 10**9}, "limit is 10,000,000"),
        ("bootstrap", {"models": "ricker", "changepoint": 50}, "only to the model hockey_stick"),
        ("bootstrap", {"models": "segreg", "steepness": 0.7}, "steepness applies only"),
        ("posterior", {"steepness": 0.7, "log_a": (0, 1)}, "replaces the priors"),
        ("posterior", {"steepness": 0.7, "priors": "cervino"}, "replaces the priors"),
        ("posterior", {"model": "bevholt", "steepness": 1}, "recruitment is constant"),
        ("posterior", {"log_a": (0, 1, 2)}, "pair of numbers"),
        ("posterior", {"ar1": "no"}, "ar1"),
    ],
)
def test_what_cannot_be_drawn_is_refused(verb, options, message):
    table = pairs(n=60).with_columns(copy="year", spr0=1.0)
    with pytest.raises(ValueError, match=message):
        getattr(table.rp, verb)(**options)
