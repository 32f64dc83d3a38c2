"""Steepness: fixed, as a prior, and typed into a parameter table."""

import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx
from scipy import optimize, special, stats
from support import arrays, one, pairs, same

import rpframe as rp

SPR0 = 2.0
FORMS = {
    "beverton_holt": lambda s, h, r0, p: 4 * h * r0 * s / (r0 * p * (1 - h) + s * (5 * h - 1)),
    "ricker": lambda s, h, r0, p: s / p * (5 * h) ** (1.25 * (1 - s / (r0 * p))),
}
MOST = {"beverton_holt": 1, "ricker": 20}


def series(model="beverton_holt", **options):
    return pairs(model, **options).with_columns(spr0=SPR0 + (col("year") - 1994.5) / 100)


def search(objective, start):
    options = {"xatol": 1e-9, "fatol": 1e-12, "maxiter": 10_000}
    options["initial_simplex"] = start + 0.1 * np.eye(len(start) + 1, len(start))
    return optimize.minimize(objective, start, method="Nelder-Mead", options=options).x


@pytest.mark.parametrize(("model", "h"), [("beverton_holt", 0.7), ("ricker", 1.2)])
def test_a_fixed_steepness_leaves_r0_to_least_squares(model, h):
    table = series(model)
    s, r = arrays(table)
    (log_r0,), variance = optimize.curve_fit(
        lambda x, log_r0: np.log(FORMS[model](x, h, np.exp(log_r0), SPR0)),
        s,
        np.log(r),
        [5.0],
        xtol=1e-14,
        ftol=1e-14,
    )
    fits = table.rp.fit_sr(model, steepness=h)
    found = one(fits.rp.glance())
    assert (found["steepness"], found["r0"], found["spr0"]) == approx((h, np.exp(log_r0), SPR0))
    assert found["aic"] == approx(4 - 2 * found["loglik"])
    assert fits["fitted"].to_numpy() == approx(FORMS[model](s, h, np.exp(log_r0), SPR0))
    at = [np.log(FORMS[model](100, h, np.exp(log_r0 + step), SPR0)) for step in (-1e-5, 1e-5)]
    error = (at[1] - at[0]) / 2e-5 * np.sqrt(variance.item())
    assert fits.rp.predict(100)["std_error"].item() == approx(error, rel=1e-5)


@pytest.mark.parametrize("extras", [False, True])
@pytest.mark.parametrize(
    ("model", "centre", "sd"),
    [("beverton_holt", 0.6, 0.2), ("beverton_holt", 0.9, 2), ("ricker", 0.8, 0.15)],
)
def test_a_prior_gives_the_posteriors_mode(model, centre, sd, extras):
    table = series(model).with_columns(warmth=(col("year") / 2).sin())
    s, r, year, warmth = arrays(table, "potential", "recruits", "year", "warmth")
    span = MOST[model] - 0.2

    def objective(p):
        effect, rho = (p[3], np.tanh(p[4])) if extras else (0, 0.0)
        curve = FORMS[model](s, 0.2 + span * special.expit(p[0]), np.exp(p[1]), SPR0)
        residuals = np.log(r / curve) - effect * (warmth - warmth.mean())
        covariance = np.exp(2 * p[2]) * rho ** np.abs(year[:, None] - year)
        likelihood = np.linalg.slogdet(covariance)[1] + residuals @ np.linalg.solve(
            covariance, residuals
        )
        return (likelihood + ((p[0] - logit) / sd) ** 2) / 2

    # A prior that contradicts the data makes a second mode, with long runs of residuals.
    logit = special.logit((centre - 0.2) / span)
    starts = [[logit, 5.5, -1, *[0.1, 0.1] * extras], [logit, 5, -0.2, *[0.1, 1.5] * extras]]
    best = min((search(objective, start) for start in starts), key=objective)
    options = {"covariates": "warmth", "ar1": True} if extras else {}
    found = one(table.rp.fit_sr(model, steepness=(centre, sd), **options).rp.glance())
    expected = 0.2 + span * special.expit(best[0]), *np.exp(best[1:3])
    assert (found["steepness"], found["r0"], found["sigma"]) == approx(expected, rel=1e-4)


@pytest.mark.parametrize("model", FORMS)
def test_a_vague_prior_is_the_free_fit_and_a_sharp_one_the_fixed_fit(model):
    def curve(**options):
        return series(model).rp.fit_sr(model, **options).rp.predict([20, 200])

    shown = ["fitted", "std_error"]
    same(curve(steepness=(0.7, 1e4)).select(shown), curve().select(shown), rel=1e-5)
    same(curve(steepness=(0.7, 1e-5))[["fitted"]], curve(steepness=0.7)[["fitted"]], rel=1e-5)


@pytest.mark.parametrize("model", FORMS)
def test_under_a_vague_prior_steepness_and_r0_have_the_errors_of_least_squares(model):
    s, r = arrays(series(model))
    best, covariance = optimize.curve_fit(
        lambda x, h, r0: np.log(FORMS[model](x, h, r0, SPR0)), s, np.log(r), [0.8, 250]
    )
    terms = series(model).rp.fit_sr(model, steepness=(0.7, 1e4)).rp.tidy().tail(2)
    assert terms["term"].to_list() == ["steepness", "r0"]
    assert terms["estimate"].to_numpy() == approx(best, rel=1e-5)
    assert terms["std_error"].to_numpy() == approx(np.sqrt(np.diag(covariance)), rel=1e-4)


def test_a_steepness_of_one_is_the_geometric_mean():
    found = one(series().rp.fit_sr("bevholt", steepness=1).rp.glance())
    assert found["r0"] == approx(stats.gmean(series()["recruits"]))


@pytest.mark.parametrize("model", FORMS)
def test_a_slope_below_all_the_data_has_no_finite_optimum(model):
    fits = series().rp.fit_sr(model, steepness=0.25)
    found = one(fits.rp.glance())
    assert (found["status"], found["r0"]) == ("boundary", None)
    assert fits["fitted"].to_numpy() == approx(FORMS[model](arrays(fits)[0], 0.25, 1e15, SPR0))


def test_each_index_has_its_own_spr0_and_may_have_its_own_steepness():
    cod = rp.datasets.cod()
    years = cod.rp.indices("ssb", "tep")
    years = years.with_columns(h=pl.when(col("index") == "ssb").then(0.8).otherwise(0.9))
    fits = years.rp.fit_sr(["bevholt", "mean"], steepness="h").rp.glance()
    found = fits.filter(model="beverton_holt")
    spr0 = years.drop_nulls("recruits").group_by("index").agg(col("spr0").mean()).sort("index")
    a, b, p = *arrays(found, "a", "b"), spr0["spr0"].to_numpy()
    assert a * p / (4 * b + a * p) == approx([0.8, 0.9])
    assert fits.filter(model="mean")["steepness"].null_count() == 2
    typed = found.select("stock", "index", "model", "steepness", "r0", "spr0")
    same(typed.rp.predict([1e5, 1e9]), found.rp.predict([1e5, 1e9]))


def test_the_peers_fits(data):
    table = pl.read_csv(data / "peers" / "steepness_pairs.csv").rename({"ssb": "potential"})
    for row in pl.read_csv(data / "peers" / "steepness_fits.csv").rows(named=True):
        prior = row["s_centre_used"], row["s_logit_sd"]
        found = one(table.rp.fit_sr(row["model"], steepness=prior).rp.glance())
        assert found["steepness"] == approx(row["s"], abs=0.002)
        assert (found["r0"], found["sigma"]) == approx((row["r0"], row["sigma"]), rel=0.005)
    assert one(table.rp.fit_sr("bevholt", steepness=0.75).rp.glance())["status"] == "boundary"


def test_a_parameter_table_may_give_steepness_in_some_rows():
    typed = pl.DataFrame(
        {
            "model": ["beverton_holt", "hockey_stick", "ricker"],
            "a": [None, 2.0, None],
            "b": [None, 10.0, None],
            "steepness": [0.7, None, 1.5],
            "r0": [100, None, 100],
            "spr0": 3,
        }
    )
    assert typed.rp.predict([60, 300])["fitted"].to_list() == approx([70, 100, 20, 20, 150, 100])
    with pytest.raises(rp.DataError, match="at most 20, but is 150"):
        typed.with_columns(col("steepness") * 100).rp.predict(1)
    with pytest.raises(rp.DataError, match="does not determine"):
        typed.head(1).with_columns(model=pl.lit("shepherd")).rp.predict(1)
    with pytest.raises(rp.SchemaError, match='"spr0"'):
        typed.drop("spr0").rp.predict(1)
    with pytest.warns(rp.DataWarning, match="missing or impossible"):
        assert typed.head(1).with_columns(r0=-1).rp.predict(1)["status"].item() == "failed"
    with pytest.warns(rp.DataWarning, match="contradict"):
        typed.head(1).with_columns(a=100.0, b=1.0).rp.predict(1)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"steepness": 0.2}, "above 0.2"),
        ({"steepness": 75}, "at most 1"),
        ({"steepness": (1, 0.3)}, "below 1"),
        ({"steepness": (0.7, 0)}, "sd must be above 0"),
        ({"steepness": (0.7, 0.2, 1)}, "centre, sd"),
        ({"steepness": True}, "centre, sd"),
        ({"steepness": 0.7, "model": "shepherd"}, "applies only"),
        ({"steepness": 0.7, "error": "normal"}, "lognormal"),
    ],
)
def test_a_steepness_that_makes_no_sense_is_refused(arguments, reason):
    with pytest.raises(ValueError, match=reason):
        series().lazy().rp.fit_sr(**{"model": "bevholt", **arguments})


@pytest.mark.parametrize("steepness", [0.7, (0.7, 0.3)])
def test_a_stock_without_spr0_fails_alone(steepness):
    with pytest.raises(rp.SchemaError, match="spr0"):
        pairs().rp.fit_sr(steepness=steepness)
    two = pl.concat([series().with_columns(stock=number) for number in (1, 2)])
    with pytest.warns(rp.DataWarning, match="stock 2"):
        fits = two.with_columns(pl.when(stock=1).then("spr0")).rp.fit_sr(steepness=steepness)
    assert fits.rp.glance()["status"].to_list() == ["ok", "failed"]
