import math

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from polars import col
from pytest import approx
from scipy import optimize, stats
from support import CURVES, FORMULAS, MODELS, TRUE, arrays, one, pairs, same, seeds, shuffled

import rpframe as rp

ERRORS = ["lognormal", "normal"]


def fit(table, model="ricker", error="lognormal", **options):
    return one(table.rp.fit_sr(model, error, **options).rp.glance())


def series(s, r):
    return pl.DataFrame({"potential": s, "recruits": r}, strict=False)


def dense_search(model, s, r, error):
    """The least sum of squares on a fine grid of b and c, with the best a at each."""
    steps = np.linspace(-1, 1, 201)
    b, c = {
        "ricker": (np.linspace(-10, 30, 4000) / s.max(), [0]),
        "beverton_holt": (np.geomspace(1e-6, 1e6, 4000) * s.max(), [0]),
        "hockey_stick": (np.r_[s, np.geomspace(s.min(), s.max(), 4000)], [0]),
        "cushing": (np.linspace(-5, 5, 4000), [0]),
        "saila_lorda": (np.sinh(5 * steps) / s.max(), np.sinh(4.5 * steps)),
        "deriso_schnute": (1000 ** (steps + 0.1) / s.max(), 1 - np.geomspace(1e-3, 30, 100)),
        "shepherd": (s.max() * 1000 ** (steps - 0.6), np.geomspace(0.1, 60, 100)),
    }[model]
    with np.errstate(all="ignore"):
        shape = FORMULAS[model](s, 1, np.array(b)[:, None, None], np.array(c)[:, None])
        if error == "lognormal":
            return np.nanmin(np.log(r / shape).var(axis=-1)) * len(s)
        shape = shape / shape.max(axis=-1, keepdims=True)
        a = (shape @ r) / (shape**2).sum(axis=-1)
        return np.nanmin(((r - a[..., None] * shape) ** 2).sum(axis=-1))


@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize("model", CURVES)
def test_a_curve_without_noise_is_recovered(model, error):
    found = fit(pairs(model, sigma=0), model, error)
    assert [found[p] for p in "abc"] == [x and approx(x, rel=1e-7) for x in TRUE[model]]
    assert found["status"] == "ok"


@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize("model", CURVES[:-1])
@given(seed=seeds, truth=st.sampled_from(CURVES), n=st.integers(6, 20))
def test_no_grid_search_beats_the_fit(model, error, seed, truth, n):
    table = pairs(truth, seed, n, sigma=0.7)
    result = table.rp.fit_sr(model, error)
    rss = one(result.rp.glance())["rss"]
    assert rss <= dense_search(model, *arrays(table), error) * (1 + 1e-9)
    assert (result["residual"] ** 2).sum() == approx(rss)


@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize("model", MODELS)
def test_a_change_of_units_only_rescales(model, error):
    table = pairs("shepherd")
    units = {"a": (1, 1), "b": (1e6, 1e6), "c": (1e-5, 1e9), "d": (1e13, 1e-4)}
    stocks = pl.concat(
        table.with_columns(
            col("potential") * s, col("recruits") * r, stock=pl.lit(name), unit=r * 1.0
        )
        for name, (s, r) in units.items()
    )
    fitted = stocks.rp.fit_sr(model, error).select(col("fitted") / col("unit")).to_numpy()
    alone = table.rp.fit_sr(model, error)["fitted"].to_numpy()
    assert fitted.ravel() == approx(np.tile(alone, 4), rel=1e-7)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_keeps_the_same_contract(model):
    table = shuffled(pairs("shepherd").with_columns(note=col("year") % 7))
    table = table.with_columns(pl.when(col("year") < 2008).then("recruits").alias("recruits"))
    fits = table.rp.fit_sr(model)
    assert fits.columns == [*table.columns, "model", "fitted", "residual", "fit"]
    assert fits.select(table.columns).equals(table)
    assert (fits["fitted"].null_count(), fits["residual"].null_count()) == (0, 2)
    found, residual = one(fits.rp.glance()), fits["residual"].drop_nulls().to_numpy()
    assert (found["n"], found["n_dropped"]) == (28, 0)
    assert found["sigma"] == approx(math.sqrt(residual @ residual / 28))
    assert found["loglik"] == approx(stats.norm.logpdf(residual, 0, found["sigma"]).sum())
    assert found["r2"] == approx(1 - residual @ residual / table["recruits"].log().var() / 27)
    in_order = fits.sort("year")["residual"].drop_nulls().to_numpy()
    assert found["rho"] == approx(np.corrcoef(in_order[1:], in_order[:-1])[0, 1])
    bands = fits.rp.predict(table["potential"])
    assert bands["fitted"].to_numpy() == approx(fits["fitted"].to_numpy())
    limits = bands.select("pred_low", "conf_low", "fitted", "conf_high", "pred_high").to_numpy()
    assert (np.diff(limits) > 0).all()
    assert fits.rp.tidy()["estimate"].null_count() == 0
    expression = col("recruits").rp.fit_sr(model=model)
    same(table.select(expression), fits.head(1).select("fit"))


def test_the_expression_fits_each_group_in_agg_and_over():
    table = shuffled(pl.concat(pairs(seed=i, n=10 + i).with_columns(stock=i) for i in range(4)))
    expected = table.rp.fit_sr("bevholt").select("stock", rss=col("fit").struct["rss"])
    rss = col("recruits").rp.fit_sr("potential", model="bevholt").struct["rss"]
    same(table.select("stock", rss.over("stock")), expected)
    grouped = table.lazy().group_by("stock").agg(rss).sort("stock").collect()
    same(grouped, expected.unique("stock").sort("stock"))


def test_the_hockey_stick_finds_the_edge_where_a_local_search_stops_short():
    found = fit(series(range(10, 90, 10), [8, 23, 22, 23, 11, 96, 20, 81]), "hockey_stick")
    assert (found["rss"], found["status"]) == (approx(3.250, abs=5e-4), "boundary")


def test_a_fixed_changepoint_costs_no_parameter():
    table = pairs("hockey_stick")
    s, r = arrays(table)
    found = fit(table.with_columns(blim=50), "segreg", changepoint="blim")
    assert (found["a"], found["b"]) == approx((stats.gmean(r / np.minimum(s, 50)), 50))
    assert found["aic"] == approx(4 - 2 * found["loglik"])


@pytest.mark.parametrize("model", ["beverton_holt", "shepherd"])
def test_a_curve_at_its_limit_predicts_without_reporting_a_search_bound(model):
    fits = series([10, 20, 30, 40], [5, 20, 45, 80]).rp.fit_sr(model)
    found, slope = one(fits.rp.glance()), stats.gmean([0.5, 1, 1.5, 2])
    assert (found["status"], found["a"], found["b"]) == ("boundary", None, None)
    assert fits["fitted"].to_numpy() == approx(slope * np.array([10, 20, 30, 40]))
    assert fits.rp.glance().rp.predict(1000)["fitted"].item() == approx(1000 * slope)


@pytest.mark.parametrize("model", ["ricker", "cushing", "saila_lorda"])
def test_no_density_dependence_is_a_boundary(model):
    s = np.arange(10, 70, 10)
    assert fit(series(s, s * np.exp(s / 50)), model)["status"] == "boundary"


def test_saila_lorda_survives_an_a_that_no_float_can_hold():
    s = 1e12 * np.linspace(0.99, 1.01, 9)
    r = 1e6 * np.exp(400 * (np.log(s / 1e12) - s / 1e12 + 1))
    fits = series(s, r).rp.fit_sr("saila_lorda")
    found = one(fits.rp.glance())
    assert (found["a"], found["c"]) == (None, approx(400, rel=1e-5))
    assert fits["fitted"].to_numpy() == approx(r)
    assert fits.rp.glance().rp.predict(s)["fitted"].to_numpy() == approx(r)


def test_zeros_are_left_out_under_a_lognormal_error_with_one_warning():
    table = pl.concat([pairs().drop("year"), series([0.0, 50.0], [7.0, 0.0])])
    with pytest.warns(rp.DataWarning, match="2 pairs") as caught:
        fits = table.rp.fit_sr(["ricker", "bevholt"])
    assert len(caught) == 1
    assert fits.rp.glance().select("n", "n_dropped").rows() == [(30, 2)] * 2
    assert fits.rp.glance()["rss"][1] == approx(fit(pairs())["rss"])
    assert fits.tail(2).select("residual").null_count().item() == 2


@pytest.mark.parametrize("model", CURVES[:-1])
def test_zeros_count_under_a_normal_error(model):
    table = pl.concat([pairs().drop("year"), series([0.0], [7.0])])
    assert fit(table, model, "normal")["rss"] == approx(fit(pairs(), model, "normal")["rss"] + 49)


@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize("model", [m for m in MODELS if m != "mean"])
def test_hard_stocks_get_a_status_and_the_rest_go_on(model, error):
    good = pairs("shepherd")
    cases = {
        "constant": good.with_columns(recruits=5.0),
        "good": good,
        "missing": good.with_columns(recruits=math.nan),
        "short": good.head(2),
        "tied": good.with_columns(potential=7.0),
    }
    table = pl.concat(t.with_columns(stock=pl.lit(name)) for name, t in cases.items())
    result, alone = table.rp.fit_sr(model, error).rp.glance(), fit(good, model, error)
    assert result["status"].to_list() == ["boundary", alone["status"], *["too_few"] * 3]
    assert result["rss"].to_list()[1:] == [approx(alone["rss"]), None, None, None]


def test_a_later_filter_or_slice_changes_no_fit():
    table = pairs()
    fits = table.rp.fit_sr("shepherd")
    lazy = table.lazy().rp.fit_sr("shepherd")
    same(lazy.filter(col("year") > 2000).collect(), fits.filter(col("year") > 2000))
    for view in (rp.glance, rp.tidy, lambda t: t.rp.predict([5, 500])):
        same(view(lazy.head(2)).collect(), view(fits))


def test_reversing_a_fitted_table_keeps_its_type():
    fits = pairs().rp.fit_sr()
    same(pairs().reverse().rp.fit_sr().reverse(), fits)
    same(fits.reverse().rp.predict(pairs()), fits.rp.predict(pairs()))


def test_a_stored_fit_reads_back_whole(tmp_path):
    fits = pairs().rp.fit_sr(MODELS)
    fits.write_parquet(tmp_path / "fits.parquet")
    same(pl.read_parquet(tmp_path / "fits.parquet").rp.predict([50]), fits.rp.predict([50]))


def test_refitting_replaces_the_earlier_fits():
    same(pairs().rp.fit_sr(["ricker", "mean"]).rp.fit_sr("cushing"), pairs().rp.fit_sr("cushing"))


def test_fits_made_with_by_are_not_mixed_without_it():
    fits = pl.concat(pairs(seed=i).with_columns(area=i) for i in range(2)).rp.fit_sr(by="area")
    with pytest.raises(rp.DataError, match="more than one fit"):
        fits.rp.glance()
    assert fits.rp.glance(by="area").height == 2


def test_tidy_and_predict_equal_ordinary_least_squares():
    table = pairs("saila_lorda")
    s, r = arrays(table)
    at = np.array([5.0, 150, 600])
    ols = sm.OLS(np.log(r), np.c_[np.ones(30), -s, np.log(s)]).fit()
    fits = table.rp.fit_sr("saila_lorda")
    terms = fits.rp.tidy(level=0.9)
    limits = np.vstack([np.exp(ols.conf_int(0.1)[:1]), ols.conf_int(0.1)[1:]])
    assert terms.select("conf_low", "conf_high").to_numpy() == approx(limits)
    assert terms["std_error"].to_numpy() == approx(ols.bse * [np.exp(ols.params[0]), 1, 1])
    frame = ols.get_prediction(np.c_[np.ones(3), -at, np.log(at)]).summary_frame()
    bands = fits.rp.predict(at).select("fitted", "conf_low", "conf_high", "pred_low", "pred_high")
    assert bands.to_numpy() == approx(np.exp(frame.drop(columns="mean_se").to_numpy()))
    assert fits.rp.glance()["aic"].item() == approx(ols.aic + 2)
    assert fits.rp.glance()["aicc"].item() == approx(ols.aic + 2 + 2 * 4 * 5 / (30 - 5))


@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize("model", ["ricker", "beverton_holt", "shepherd", "hockey_stick"])
def test_standard_errors_equal_scipys(model, error):
    table = pairs(model, sigma=0.1)
    s, r = arrays(table)
    terms = table.rp.fit_sr(model, error).rp.tidy()
    scale = np.log if error == "lognormal" else np.asarray

    def curve(s, a, b, c=None):
        return scale(FORMULAS[model](s, a, b, c))

    best, covariance = optimize.curve_fit(curve, s, scale(r), terms["estimate"].to_numpy() * 1.001)
    assert terms["estimate"].to_numpy() == approx(best, rel=1e-4)
    assert terms["std_error"].to_numpy() == approx(np.sqrt(np.diag(covariance)), rel=1e-3)


def test_fitted_is_the_median_not_the_mean():
    table = pairs("mean", sigma=1)
    assert table.rp.fit_sr("mean")["fitted"][0] == approx(stats.gmean(table["recruits"]))


def test_predict_takes_potentials_for_each_index():
    wide = pairs().rename({"potential": "ssb"}).with_columns(tep=col("ssb") * 1e6)
    at = pl.DataFrame({"index": ["tep", "ssb"], "potential": [5e7, 50]})
    first, second = wide.rp.fit_sr().rp.predict(at)["fitted"]
    assert first == approx(second)
    assert wide.rp.fit_sr().rp.predict(0)["conf_high"].to_list() == [0, 0]


def test_akaike_weights_are_among_the_models_of_one_stock():
    table = pl.concat(pairs(seed=i).with_columns(stock=i) for i in range(2))
    for stock in table.rp.fit_sr(["ricker", "bevholt", "mean"]).rp.glance().partition_by("stock"):
        support = np.exp(-stock["aicc"].to_numpy() / 2)
        assert stock["aicc_weight"].to_numpy() == approx(support / support.sum())
    mixed = pl.concat([table.rp.fit_sr("ricker"), table.rp.fit_sr("mean", "normal")])
    with pytest.warns(rp.DataWarning, match="Akaike"):
        assert mixed.rp.glance()["aic_weight"].is_null().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "riker"}, "'ricker', 'beverton_holt'"),
        ({"error": "gamma"}, "lognormal"),
        ({"span": 0.5}, "only to the model loess"),
        ({"model": "loess", "span": 50}, "at most 1"),
        ({"model": "loess", "ar1": True}, "parametric"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        pairs().lazy().rp.fit_sr(**options)


@pytest.mark.parametrize(
    ("model", "s", "r", "start"),
    [
        ("saila_lorda", [2, 5, 10, 54, 79, 115, 285], [22, 28, 19, 4, 2, 3, 3], (17, 0.2, 0.9)),
        ("ricker", [2, 2, 10, 1047, 229214, 702005], [5, 29, 1, 11, 6, 20], (20, 0.5, 0)),
    ],
)
def test_a_normal_error_finds_an_optimum_among_the_smallest_potentials(model, s, r, start):
    local = optimize.least_squares(lambda x: r - FORMULAS[model](np.array(s), *x), start)
    assert fit(series(s, r), model, "normal")["rss"] == approx(2 * local.cost)


def test_refitting_keeps_years_that_only_some_models_still_have():
    stacked = pairs().rp.fit_sr(["ricker", "mean"])
    uneven = stacked.filter((col("model") == "ricker") | (col("year") > 2000))
    assert fit(uneven, "cushing")["n"] == 30


def test_a_key_named_like_a_result_is_refused():
    fits = pairs().with_columns(status=1).rp.fit_sr(by="status")
    with pytest.raises(rp.SchemaError, match="rename"):
        fits.rp.glance(by="status")
