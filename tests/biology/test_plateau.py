"""Ogives that level off below 1, and ogives that their samples contradict."""

import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx
from scipy.optimize import minimize
from scipy.special import expit
from scipy.stats import binom, chi2
from support import one, same

import rpframe as rp

AGE = np.arange(1, 11)
FISH = np.array([200, 500, 800, 600, 300, 200, 90, 50, 20, 10])
TABLE = pl.DataFrame({"age": AGE})


def sample(p, fish=FISH):
    return pl.DataFrame({"age": AGE[: len(p)], "p": p}).with_columns(k=fish)


def fit(table, **arguments):
    return table.rp.fit_ogive("p", weights="k", plateau=True, **arguments)


def curve(parameters):
    intercept, slope, plateau = parameters
    return plateau * expit(intercept + slope * AGE)


@pytest.mark.parametrize("truth", [(-6, 2, 0.7), (-4, 1.2, 0.3), (12, -2, 0.85), (-5, 1.5, 1)])
def test_exact_proportions_give_their_curve_back_in_the_table_and_the_plot(truth):
    fits = fit(sample(curve(truth)))
    assert fits.select("intercept", "slope", "plateau").row(0) == approx(truth, rel=1e-5)
    assert one(fits)["x50"] == approx(-truth[0] / truth[1], rel=1e-5)
    assert TABLE.rp.add_fitted(fits, "m")["m"].to_numpy() == approx(curve(truth), rel=1e-4)
    assert fits.rp.plot.ogives().data["y"].max() == approx(curve(truth).max(), rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_the_fit_is_scipys_maximum_and_its_errors_are_fishers(seed):
    yes = np.random.default_rng(seed).binomial(FISH, curve((-4.5, 1.5, 0.75)))
    row = one(fit(sample(yes / FISH)))

    def loss(parameters):
        return -binom.logpmf(yes, FISH, curve(parameters)).sum()

    best = minimize(loss, (-4.5, 1.5, 0.75), method="Nelder-Mead", tol=1e-9)
    names = ("intercept", "slope", "plateau")
    assert [row[name] for name in names] == approx(best.x, rel=1e-5)
    slopes = np.array([curve(best.x + h) - curve(best.x - h) for h in 1e-6 * np.eye(3)]) / 2e-6
    p = curve(best.x)
    covariance = np.linalg.inv(slopes * FISH / (p * (1 - p)) @ slopes.T)
    assert [row[f"{name}_se"] for name in names] == approx(covariance.diagonal() ** 0.5, rel=1e-4)
    assert [row[f"{name}_plateau_cov"] for name in names[:2]] == approx(covariance[2, :2], rel=1e-4)
    plain = minimize(lambda line: loss((*line, 1)), (-2, 0.5), method="Nelder-Mead", tol=1e-9)
    assert row["plateau_p"] == approx(chi2.sf(2 * (plain.fun - best.fun), 1) / 2, rel=1e-4, abs=0)
    assert row["df_residual"] == 7


def test_where_1_fits_best_the_fit_is_the_plain_logistic():
    table = sample([0.02, 0.15, 0.5, 0.8, 0.97, 1, 1, 1, 1, 1])
    columns = ("intercept", "slope", "x50_se", "deviance", "status")
    same(fit(table).select(columns), table.rp.fit_ogive("p", weights="k").select(columns))
    assert fit(table).select("plateau", "plateau_se", "plateau_p").row(0) == (1, 0, 1)


@pytest.mark.parametrize(
    ("p", "status"),
    [
        ([0, 0, 0.7, 0.7, 0.7], "boundary"),
        ([0, 0.3, 0.72, 0.68, 0.7], "boundary"),
        ([0.7, 0.7, 0.3, 0, 0], "boundary"),
        ([0.5] * 5, "boundary"),
        ([0] * 5, "boundary"),
        ([0, 0, 1, 1], "boundary"),
        ([0.2, 0.6], "too_few"),
    ],
)
def test_a_jump_has_no_slope_and_two_ages_no_plateau(p, status):
    found = fit(sample(np.array(p, float), 100))
    assert found.select("status", "slope", "plateau").row(0) == (status, None, None)


def test_a_plateau_beyond_the_sample_is_warned_of_and_one_with_factors_refused():
    with pytest.warns(rp.DataWarning, match="ends before the curve levels off"):
        fit(sample(curve((-5, 1, 0.7))[:5], 500))
    with pytest.raises(ValueError, match="by="):
        fit(sample(curve((-6, 2, 0.7))).with_columns(year=1), factors="year")
    with pytest.raises(TypeError, match="True or False"):
        sample(curve((-6, 2, 0.7))).rp.fit_ogive("p", weights="k", plateau=0.7)


def test_draws_vary_as_the_estimates_of_repeated_surveys_do():
    truth, surveys = curve((-4.5, 1.5, 0.75)), 1500
    yes = np.random.default_rng(1).binomial(FISH, truth, (surveys, 10))
    repeats = pl.concat([sample(truth)] * surveys).with_columns(
        p=(yes / FISH).ravel(), stock=np.arange(surveys).repeat(10)
    )
    estimates = repeats.rp.add_fitted(fit(repeats), "m")["m"].to_numpy().reshape(-1, 10)
    draws = TABLE.rp.add_fitted(fit(sample(truth)), "m", draws=4000, seed=1)["m"].to_numpy()
    assert draws.reshape(-1, 10).std(axis=0) == approx(estimates.std(axis=0), rel=0.08)


def test_a_typed_plateau_is_used_and_its_draws_stay_proportions():
    typed = pl.DataFrame({"on": "age", "x50": 3.0, "slope": 2.0, "plateau": 0.95})
    assert TABLE.rp.add_fitted(typed, "m")["m"].to_numpy() == approx(curve((-6, 2, 0.95)))
    errors = typed.with_columns(x50_se=0.0, slope_se=0.0, plateau_se=0.1)
    oldest = TABLE.tail(1).rp.add_fitted(errors, "m", draws=2000, seed=1)["m"]
    assert oldest.max() <= 1
    assert oldest.quantile(0.1587) == approx(0.85, abs=0.01)


def test_plain_ogives_stacked_under_those_with_a_plateau_rise_to_1():
    low, whole = sample(curve((-6, 2, 0.7))), sample(curve((-6, 2, 1)))
    parts = fit(low).with_columns(year=1), whole.rp.fit_ogive("p", weights="k").with_columns(year=2)
    table = pl.DataFrame({"year": [1, 2], "age": 10})
    found = table.rp.add_fitted(pl.concat(parts, how="diagonal"), "m", draws=200, seed=1)
    means = found.group_by("year").agg(col("m").mean()).sort("year")
    assert means["m"].to_list() == approx([0.7, 1], abs=0.01)


@pytest.mark.parametrize("factors", [None, "year"])
def test_a_logistic_is_warned_of_where_it_misses_by_enough_to_matter(factors):
    def plain(plateau, fish):
        table = sample(curve((-6, 2, plateau)), fish).with_columns(year=2020)
        return table.rp.fit_ogive("p", weights="k", factors=factors)

    with pytest.warns(rp.DataWarning, match="rejects the ogive.*plateau=True"):
        plain(0.8, FISH)
    assert one(plain(0.99, 1000 * FISH))["lack_of_fit_p"] < 1e-9


def test_single_fish_with_measured_lengths_can_reject_a_logistic_too():
    random = np.random.default_rng(2)
    length = random.uniform(10, 90, 1500)
    fish = pl.DataFrame({"length": length, "y": random.random(1500) < expit((length - 35) / 3)})
    assert one(fish.rp.fit_ogive("y", "length"))["x50"] == approx(35, abs=1)
    with pytest.warns(rp.DataWarning, match="rejects the ogive"):
        fish.with_columns(col("y") & pl.Series(random.random(1500) < 0.7)).rp.fit_ogive(
            "y", "length"
        )


@pytest.mark.filterwarnings("ignore:the sample rejects")
def test_draws_widen_with_overdispersion_but_not_for_one_odd_fish():
    def widening(p, fish, *lacking):
        fits = sample(p, fish).rp.fit_ogive("p", weights="k")
        spreads = []
        for each in (fits.drop(lacking), fits.drop("dispersion", "variance_inflation")):
            drawn = TABLE[3].rp.add_fitted(each, "m", draws=50, seed=1)["m"]
            spreads.append((drawn / (1 - drawn)).log().std())
        return (spreads[0] / spreads[1]) ** 2, one(fits)

    uneven = expit(AGE - 4 + 0.5 * (-1) ** AGE)
    factor, row = widening(uneven, 3000)
    fitted = expit(row["intercept"] + row["slope"] * AGE)
    pearson = (3000 * (uneven - fitted) ** 2 / fitted / (1 - fitted)).sum()
    assert factor == approx(1 + (pearson - 8) / 6)
    assert widening(uneven, 3000, "variance_inflation")[0] == approx(pearson / 8)
    assert widening(expit(AGE - 4.0), 300)[0] == approx(1)
    odd = np.append(curve((-8, 2.5, 1))[:9], 0.9)
    factor, row = widening(odd, FISH)
    assert row["dispersion"] > 1000
    assert factor == approx(1)
    assert widening(odd, FISH, "variance_inflation")[0] < 10


@pytest.mark.filterwarnings("ignore:the sample rejects")
@pytest.mark.parametrize("alike", [1, 5])
def test_90_percent_intervals_hold_the_truth_also_where_fish_come_in_like_fives(alike):
    surveys, truth = 400, curve((-4.8, 1.2, 1))
    yes = alike * np.random.default_rng(1).binomial(FISH // alike, truth, (surveys, 10))
    repeats = pl.concat([sample(truth)] * surveys).with_columns(
        p=(yes / FISH).ravel(), stock=np.arange(surveys).repeat(10)
    )
    fits = repeats.rp.fit_ogive("p", weights="k")
    drawn = repeats.filter(age=4).rp.add_fitted(fits, "m", draws=200, seed=1)
    below = drawn.group_by("stock").agg((col("m") < 0.5).mean())["m"]
    assert below.is_between(0.05, 0.95).mean() == approx(0.9, abs=0.05)


def test_baltic_cod_that_skip_spawning_level_off_at_the_share_among_large_females(data):
    with pytest.warns(rp.DataWarning, match="national scales"):
        cod = rp.read_datras(data / "samples" / "BITS_1997.zip", "cod", skipped="immature")
    females = cod.fish.filter(sex="female", quarter=1).drop_nulls("mature")
    with pytest.warns(rp.DataWarning, match="rejects the ogive"):
        females.rp.fit_ogive("mature", "length", weights="n")
    row = one(females.rp.fit_ogive("mature", "length", weights="n", plateau=True))
    large = females.filter(col("length") > 55)
    assert row["plateau"] == approx(large.filter("mature")["n"].sum() / large["n"].sum(), abs=0.02)
