from functools import partial

import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx
from scipy import optimize, stats
from support import FORMULAS, arrays, one, same

import rpframe as rp
from examples.calibration import MODELS, TELLING, named, share, simulate
from examples.pooled_verdict import SETTINGS


def stock(model="ricker", **options):
    return simulate(1, 45, model, truth="tep", **TELLING | options).drop("stock")


def held_out_innovations(table, index, rho):
    """Ricker's errors, refitting the innovations without each year in turn."""
    year, s, r = arrays(table, "year", index, "recruits")
    root = np.linalg.cholesky(rho ** np.abs(year[:, None] - year))
    root /= np.exp(np.log(np.diag(root)).mean())
    x, y = np.linalg.solve(root, np.c_[np.ones(len(s)), s]), np.linalg.solve(root, np.log(r / s))
    return np.array(
        [y[i] - x[i] @ np.linalg.lstsq(x[k], y[k])[0] for i, k in enumerate(np.eye(len(s)) == 0)]
    )


@pytest.mark.parametrize("missing", [[], [3, 4, 20, 31]])
def test_the_gain_is_that_of_refitting_the_innovations_without_each_year(missing):
    table = stock().filter(~col("year").is_in(missing))
    rho = dict(table.rp.fit_sr(ar1=True).rp.glance().select("index", "rho").rows())
    base, index = (held_out_innovations(table, name, rho[name]) ** 2 for name in ("ssb", "tep"))
    roots, excess = np.sqrt([base.mean(), index.mean()]), base - index
    alike = max(np.corrcoef(excess[1:], excess[:-1])[0, 1] - table.height**-0.5, 0)
    found = one(table.rp.compare_indices(simulations=0))
    assert (found["index"], found["n"], found["power"]) == ("tep", table.height, None)
    assert found["rho"] == approx(rho["tep"], abs=0.002)
    assert found["gain"] == approx(roots[0] - roots[1], rel=0.005)
    expected = stats.sem(excess) * np.sqrt((1 + alike) / (1 - alike)) / roots.sum()
    assert found["gain_se"] == approx(expected, rel=0.01)
    t = found["gain"] / found["gain_se"]
    assert found["p_value"] == approx(2 * stats.t.sf(abs(t), table.height - 1))


@pytest.mark.parametrize("model", [name for name in FORMULAS if name != "mean"])
def test_every_curve_is_fitted_as_fit_sr_fits_it(model):
    table = stock("beverton_holt", seed=3)
    fits = table.rp.fit_sr(model, ar1=True).rp.glance()
    found = one(table.rp.compare_indices(model=model, simulations=0))
    assert found["rho"] == approx(fits["rho"][1], abs=0.02)
    # The likelihood gives the innovations' size; leaving years out adds a little to both.
    base, index = np.exp(-fits["loglik"].to_numpy() / 45 - (1 + np.log(2 * np.pi)) / 2)
    assert found["gain"] == approx(base - index, rel=0.15, abs=0.003)


def test_with_drift_the_errors_are_those_of_a_kalman_filter():
    table = stock(drift=0.15).filter(col("year") != 10)
    year = table["year"].to_numpy()

    def filtered(values, ratio):
        level, unsure, errors, variances = values[0], 1.0, [], []
        for value, step in zip(values[1:], np.diff(year), strict=True):
            unsure += ratio * step
            errors.append(value - level)
            variances.append(unsure + 1)
            level, unsure = level + errors[-1] * unsure / (unsure + 1), unsure / (unsure + 1)
        return np.array(errors) * np.sqrt(stats.gmean(variances) / variances)

    def error(index):
        s, r = arrays(table, index, "recruits")

        def fit(log_ratio):
            y, *x = (filtered(v, np.exp(log_ratio)) for v in (np.log(r / s), s, year))
            rest = np.eye(len(y)) - np.linalg.pinv(x) @ x
            return y @ rest @ y, np.sqrt(np.mean((rest @ y / np.diag(rest)) ** 2))

        return fit(optimize.minimize_scalar(lambda x: fit(x)[0], bounds=(-6, 4)).x)[1]

    found = table.rp.compare_indices(drift=True, simulations=0)["gain"].item()
    assert found == approx(error("ssb") - error("tep"), rel=0.01)


def test_exchanging_the_indices_reverses_the_verdict_and_units_change_nothing():
    table = stock("hockey_stick")
    forward = table.rp.compare_indices("ssb", "segreg", seed=1)
    back = one(table.rp.compare_indices("tep", "segreg", seed=1))
    assert (forward["verdict"].item(), back["verdict"]) == ("better", "worse")
    assert (-back["gain"], back["p_value"]) == approx(forward.select("gain", "p_value").row(0))
    scaled = table.with_columns(col("tep") * 1e14, col("recruits") / 1e3, col("year") + 1950)
    same(scaled.rp.compare_indices("ssb", "segreg", seed=1), forward, rel=1e-6)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("years", "rho"), [(25, 0.8), (60, 0.4)])
def test_false_winners_are_rare(model, years, rho):
    assert named(simulate(200, years, model, rho, **TELLING), model) <= 0.07


@pytest.mark.parametrize("model", MODELS)
def test_the_true_index_is_found_as_often_as_the_power_says(model):
    table = simulate(120, 60, model, 0.6, truth="tep", **TELLING)
    verdicts = table.rp.compare_indices(model=model, simulations=20, seed=1)
    assert share(verdicts, "better") > 3 * 0.05
    assert share(verdicts, "worse") <= 0.01
    assert verdicts["power"].mean() == approx(share(verdicts, "better"), abs=0.15)


def test_the_true_index_is_found_about_as_often_as_by_two_standard_errors_of_the_innovations():
    table = simulate(60, 40, truth="tep", sigma=0.15, ratio_cv=0.4)
    rhos = table.rp.fit_sr(ar1=True).rp.glance()["rho"].to_numpy().reshape(-1, 2)
    excess = [
        held_out_innovations(each, "ssb", rho[0]) ** 2
        - held_out_innovations(each, "tep", rho[1]) ** 2
        for each, rho in zip(table.partition_by("stock"), rhos, strict=True)
    ]
    plain = np.mean(np.mean(excess, axis=1) > 2 * stats.sem(excess, axis=1))
    assert 0.2 < plain < 0.9
    assert share(table.rp.compare_indices(simulations=0), "better") == approx(plain, abs=0.07)


def test_drift_takes_away_the_credit_for_sharing_a_trend():
    table = simulate(100, 50, "hockey_stick", rho=0, truth="ssb").with_columns(
        tep=col("ssb") * 1.02 ** col("year"), recruits=col("recruits") * 1.03 ** col("year")
    )
    plain, drifting = (
        table.rp.compare_indices(model="segreg", simulations=0, drift=d) for d in (False, True)
    )
    assert share(plain, "better") > 0.2
    assert share(drifting, "better") <= 0.07
    assert named(simulate(200, 50, drift=0.2, rho=0), drift=True) <= 0.07


def test_stocks_together_decide_what_none_can_alone():
    table = simulate(80, truth="tep")
    alone = table.rp.compare_indices(simulations=20, seed=1)
    together = one(table.rp.compare_indices(pool=True, simulations=20, seed=1))
    assert share(alone, "better") < 0.15
    assert (together["verdict"], together["n"], together["n_stocks"]) == ("better", 3200, 80)
    assert together["power"] > 0.5
    assert together["gain"] == approx(alone["gain"].mean(), rel=0.25)
    pools = simulate(600).with_columns(iter=col("stock") // 6)
    assert named(pools, pool=True) <= 0.07


def test_noise_in_each_stocks_curve_does_not_add_up_to_power_in_a_pool():
    # Recruits ignore both indices, so neither can win, whatever the fitted curves suggest.
    table = simulate(200, 30, "mean", 0)
    pool = one(table.rp.compare_indices(model="cushing", pool=True, simulations=20, seed=1))
    assert pool["power"] <= 0.15


def test_a_pool_of_one_is_that_stock_and_stocks_that_disagree_decide_nothing():
    table = simulate(3, 60, "hockey_stick", truth="tep", sigma=0.1, ratio_cv=0.4)
    first = table.filter(stock=0)
    alone, pool = (first.rp.compare_indices(model="ricker", pool=p, seed=1) for p in (False, True))
    same(pool.drop("n_stocks"), alone.drop("stock"))
    same(alone, first.rp.compare_indices(seed=1))
    swapped = table.filter(stock=2).with_columns(ssb="tep", tep="ssb")
    mixed = pl.concat([table.filter(col("stock") < 2), swapped])
    verdicts = [mixed.rp.compare_indices(model="segreg", pool=p)["verdict"] for p in (False, True)]
    assert pl.concat(verdicts).to_list() == ["better", "better", "worse", "undecided"]


@pytest.mark.parametrize("model", ["beverton_holt", "hockey_stick"])
def test_a_curve_of_the_wrong_shape_does_not_decide_a_pool(model):
    stocks = SETTINGS["older_fish"](model, "tep", 1)
    table = pl.concat(
        pl.DataFrame({"stock": i, "year": year, "ssb": ssb[0], "tep": eggs[0], "recruits": r[0]})
        for i, (year, ssb, eggs, r) in enumerate(stocks)
    )
    verdict = partial(table.rp.compare_indices, pool=True, simulations=0)
    assert verdict(model="ricker")["verdict"].item() == "worse"
    assert verdict()["verdict"].item() != "worse"


def test_a_pool_takes_each_stocks_likeliest_curve_for_both_indices():
    table = simulate(9, 40, "beverton_holt", truth="tep").with_columns(iter="stock")
    fits = table.rp.fit_sr(MODELS, ar1=True).rp.glance()
    joint = fits.group_by("iter", "model").agg(col("loglik").sum()).sort("loglik")
    best = joint.group_by("iter").last()
    assert best["model"].n_unique() > 1
    found = table.rp.compare_indices(pool=True, simulations=3, seed=1)
    for stock, model in best.select("iter", "model").rows():
        own = table.filter(iter=stock).rp.compare_indices(
            "ssb", model, pool=True, simulations=3, seed=1
        )
        same(found.filter(iter=stock), own)


def test_a_multiple_is_identical_and_rounding_is_no_winner():
    table = simulate(100).with_columns(
        fsb=(col("ssb") * 0.37).round_sig_figs(4), tep=col("ssb").round_sig_figs(2)
    )
    verdicts = table.rp.compare_indices(simulations=5)
    assert set(verdicts.select("index", "verdict").rows()) == {
        ("fsb", "identical"),
        ("tep", "undecided"),
    }
    pooled = table.rp.compare_indices(pool=True, simulations=0)
    assert pooled["verdict"].to_list() == ["identical", "undecided"]
    assert pooled.select("gain", "p_value", "power").row(0) == (0, 1, None)


def test_only_the_years_that_both_indices_have_are_compared():
    table = stock()
    holed = table.with_columns(
        ssb=pl.when(col("year") > 4).then("ssb"), tep=pl.when(col("year") != 20).then("tep")
    )
    shared = table.filter(col("year") > 4, col("year") != 20)
    same(holed.rp.compare_indices(seed=1), shared.rp.compare_indices(seed=1))


def test_hard_stocks_are_undecided_with_a_warning_and_leave_the_pool_alone():
    good = stock()
    cases = [good, good.head(9), good.with_columns(recruits=5.0), good.with_columns(tep=2.0)]
    cases.append(good.with_columns(ssb=pl.lit(None, pl.Float64)))
    table = pl.concat(each.with_columns(stock=i) for i, each in enumerate(cases))
    with pytest.warns(rp.DataWarning, match=r"stock 1.*3 more.* could not be tested"):
        apart, pool = (
            table.rp.compare_indices(model="ricker", pool=p, seed=1) for p in (False, True)
        )
    assert apart["n"].to_list() == [45, 9, 45, 45, 0]
    assert set(apart[1:].select("gain", "gain_se", "p_value", "power", "verdict").rows()) == {
        (None, None, None, None, "undecided")
    }
    same(pool.drop("n_stocks"), apart[0].drop("stock"))


def test_a_class_table_gives_every_index_and_a_base_of_its_own():
    cod = rp.datasets.cod().with_columns(cubed=col("weight") ** 3 * col("maturity"))
    same(cod.rp.compare_indices(seed=1), cod.rp.indices().rp.compare_indices(seed=1))
    own = cod.rp.compare_indices("cubed", simulations=0)
    assert own["index"].to_list() == ["constant", "fsb", "ssb", "tep"]


def test_a_class_table_of_two_sexes_gives_the_indices_that_its_keys_allow():
    cod = rp.datasets.cod().drop("sex_ratio", "female_maturity")
    both = pl.concat(cod.with_columns(sex=pl.lit(sex)) for sex in "FM")
    verdicts = both.rp.compare_indices(simulations=0)
    assert verdicts["index"].to_list() == ["constant", "fsb", "tep"]
    assert verdicts.filter(index="fsb")["verdict"].item() == "identical"
    apart = both.rp.compare_indices(simulations=0, by="sex")
    assert apart.select("sex", "index").rows() == [("F", "constant"), ("M", "constant")]


def test_a_table_without_ssb_is_told_of_the_base_that_it_has():
    cod = rp.datasets.cod().with_columns(spawning_output=col("weight") * col("maturity"))
    with pytest.raises(rp.SchemaError, match='base="spawning_output"'):
        cod.drop("weight").rp.compare_indices()
    own = cod.drop("weight").rp.compare_indices("spawning_output", simulations=0)
    assert own["gain"].item() == approx(cod.rp.compare_indices(simulations=0)["gain"][-1])


def test_a_pool_of_beverton_holt_stocks_states_about_its_real_power():
    table = simulate(1200, 25, "beverton_holt", truth="tep", sigma=0.3, ratio_cv=0.4)
    pools = table.with_columns(iter=col("stock") // 10).rp.compare_indices(
        model="beverton_holt", pool=True, simulations=10, seed=1
    )
    assert pools["power"].mean() == approx((pools["verdict"] == "better").mean(), abs=0.15)


def test_workers_change_nothing():
    from joblib import parallel_config

    table = simulate(12, 30)
    with parallel_config("threading"):
        for verb, options in (("compare_indices", {"seed": 1}), ("cross_validate", {})):
            run = getattr(table.rp, verb)
            assert run(n_jobs=2, **options).equals(run(**options))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"model": "loess"}, "parametric"),
        (None, {"model": "mean"}, "ignores potential"),
        (None, {"model": ["ricker", "segreg"]}, "one model"),
        (None, {"base": "fsb"}, 'no index "fsb"'),
        (None, {"simulations": 10**9}, "limit is 100,000"),
        (None, {"pool": "no"}, "True or False"),
        (None, {"n_jobs": 0}, "n_jobs"),
        (lambda t: t.drop("tep"), {}, "nothing to compare"),
        (lambda t: t.drop("year"), {}, "year"),
        (lambda t: t.with_columns(iter=1), {"pool": True}, "no such column"),
        (lambda t: simulate(1, 1001), {}, "limit for compare_indices is 1,000"),
        (
            lambda t: (
                t.rp.align(1)
                .rp.productivity()
                .with_columns(
                    pl.when(index="tep").then(col("recruits").shift()).otherwise("recruits")
                )
            ),
            {},
            "same recruits",
        ),
    ],
)
def test_what_cannot_be_judged_is_refused(change, options, message):
    with pytest.raises(ValueError, match=message):
        (change(stock()) if change else stock()).rp.compare_indices(**options)
