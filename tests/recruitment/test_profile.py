"""Profile-likelihood intervals, against refits with the parameter held."""

import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx
from scipy import optimize, stats
from support import CURVES, FORMULAS, arrays, one, pairs, same

import rpframe as rp

CUT = stats.chi2.ppf(0.95, 1)


def ends(fits, **options):
    rows = fits.rp.tidy(method="profile", **options).select("term", "conf_low", "conf_high")
    return {term: (low, high) for term, low, high in rows.rows()}


def assert_each_end_costs_the_cut(deviance, fits, terms):
    """Walk from the estimate to each end, refitting the other parameters on the way."""
    estimates = dict(fits.rp.tidy().select("term", "estimate").rows())
    best, found = np.array([estimates[term] for term in terms]), ends(fits)
    for place, term in enumerate(terms):
        for end in found[term]:
            others = np.ones(len(terms) - 1)
            for value in np.linspace(best[place], end, 4)[1:]:

                def held(x, value=value, place=place):
                    with np.errstate(all="ignore"):
                        result = deviance(*np.insert(x * np.delete(best, place), place, value))
                    return np.nan_to_num(result, nan=1e9)

                if others.size:
                    options = {"xatol": 1e-5, "fatol": 1e-7}
                    others = optimize.minimize(
                        held, others, method="Nelder-Mead", options=options
                    ).x
            assert held(others) - deviance(*best) == approx(CUT, abs=1e-3), term


@pytest.mark.parametrize("error", ["lognormal", "normal"])
@pytest.mark.parametrize("model", CURVES)
def test_each_end_is_where_the_likelihood_ratio_test_begins_to_reject(model, error):
    table = pairs(model, sigma=0.08)
    s, r = arrays(table)

    def deviance(a, b=0, c=0):
        curve = FORMULAS[model](s, a, b, c)
        return 30 * np.log(np.sum((np.log(r / curve) if error == "lognormal" else r - curve) ** 2))

    fits = table.rp.fit_sr(model, error)
    assert_each_end_costs_the_cut(deviance, fits, fits.rp.tidy()["term"].to_list())


@pytest.mark.parametrize("model", ["ricker", "beverton_holt"])
def test_covariates_and_rho_are_profiled_too(model):
    table = pairs(model, sigma=0.15).with_columns(warmth=(col("year") / 2).sin())
    table = table.filter(col("year") != 1990)
    s, r, year, warmth = arrays(table, "potential", "recruits", "year", "warmth")

    def deviance(a, b, effect, rho):
        e = np.log(r / FORMULAS[model](s, a, b, 0)) - effect * (warmth - warmth.mean())
        c = rho ** np.abs(year[:, None] - year)
        return 29 * np.log(e @ np.linalg.solve(c, e)) + np.linalg.slogdet(c)[1]

    fits = table.rp.fit_sr(model, covariates="warmth", ar1=True)
    assert_each_end_costs_the_cut(deviance, fits, ["a", "b", "warmth", "rho"])


def test_the_exact_limits_for_plaice(data):
    table = pl.read_csv(data / "peers" / "steepness_pairs.csv").rename({"ssb": "potential"})
    found = ends(table.rp.fit_sr())
    for term, _, low, high in pl.read_csv(data / "peers" / "profile_intervals_exact.csv").rows():
        assert found[term] == approx((low, high), rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(12))
def test_the_hockey_sticks_interval_spans_all_its_dips(seed):
    table = pairs("hockey_stick", seed, n=12, sigma=0.5)
    s, r = arrays(table)
    b = np.sort(np.r_[np.geomspace(s.min(), s.max(), 50_001), s])
    e = np.log(r / np.minimum(s, b[:, None]))
    allowed = e.var(axis=1).min() * np.exp(CUT / 12)
    inside = e.var(axis=1) <= allowed
    room = np.sqrt(allowed - e.var(axis=1)[inside])
    a = np.exp(e.mean(axis=1)[inside] + [-room, room])
    found = ends(table.rp.fit_sr("hockey_stick"))
    low, high = (np.nan if inside[end] else b[inside][end] for end in (0, -1))
    assert np.array(found["b"], float) == approx([low, high], rel=2e-4, nan_ok=True)
    most = np.nan if inside[0] else a.max()
    assert np.array(found["a"], float) == approx([a.min(), most], rel=1e-5, nan_ok=True)


def test_an_end_that_the_data_do_not_bound_is_null_and_the_other_is_given():
    line = pairs("mean").with_columns(col("recruits") * col("potential") ** 1.05)
    fits = line.rp.fit_sr("beverton_holt")
    assert one(fits.rp.glance())["status"] == "boundary"
    assert [[end is None for end in pair] for pair in ends(fits).values()] == [[False, True]] * 2
    flat = ends(pairs("mean").rp.fit_sr("beverton_holt"))
    assert [end is None for end in (*flat["a"], *flat["b"])] == [False, False, True, False]
    assert ends(pairs("mean").rp.fit_sr("shepherd"))["b"][0] is None


def test_fixed_parameters_have_no_interval_and_r0_follows_b():
    table = pairs("beverton_holt").with_columns(spr0=2.0)
    assert ends(table.rp.fit_sr("segreg", changepoint=80))["b"] == (None, None)
    assert ends(table.rp.fit_sr("ricker", steepness=1.2))["a"] == (None, None)
    s, r = arrays(table)

    def deviance(r0):
        return 30 * np.log(np.sum(np.log(r * (0.6 * r0 + 2.5 * s) / (2.8 * r0 * s)) ** 2))

    assert_each_end_costs_the_cut(deviance, table.rp.fit_sr("bevholt", steepness=0.7), ["r0"])


def test_stocks_and_models_together_equal_each_alone_in_any_units():
    models = ["beverton_holt", "hockey_stick", "loess", "ricker"]
    small = pairs("beverton_holt").with_columns(stock=1)
    large = small.with_columns(col("potential", "recruits") * 1e6, stock=2)
    both = pl.concat([small, large, small.head(1).with_columns(stock=3)]).lazy().rp.fit_sr(models)
    found = both.rp.tidy(0.8, method="profile").collect()
    alone = pl.concat(small.rp.fit_sr(model).rp.tidy(0.8, method="profile") for model in models)
    same(found.filter(stock=1), alone, rel=1e-7)
    ratios = col("conf_low", "conf_high") / col("estimate")
    same(found.filter(stock=2).select(ratios), alone.select(ratios), rel=1e-6)


def test_what_cannot_be_profiled_is_refused():
    table = pairs().with_columns(spr0=2.0)
    fits = table.rp.fit_sr()
    for changed in (fits.head(20), fits.with_columns(col("recruits") + 50)):
        with pytest.raises(rp.DataError, match="changed since"):
            ends(changed)
    for options, reason in (
        ({"drift": True}, "state of a walk"),
        ({"steepness": (1, 0.5)}, "prior"),
        ({"model": "shepherd", "ar1": True}, "minutes"),
    ):
        with pytest.raises(ValueError, match=reason):
            ends(table.rp.fit_sr(**options))
