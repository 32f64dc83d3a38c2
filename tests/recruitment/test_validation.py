import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars import col
from pytest import approx
from sklearn.base import clone
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    LeaveOneOut,
    ShuffleSplit,
    TimeSeriesSplit,
    cross_val_predict,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler
from support import MODELS, arrays, cauchy_left_out, one, pairs, same, seeds, shuffled

import rpframe as rp
from examples.calibration import simulate
from rpframe.estimators import CauchyRegressor, StockRecruitRegressor

N = 13
SPLITTERS = [
    KFold(3),
    ShuffleSplit(3, test_size=4, random_state=1),
    TimeSeriesSplit(2, test_size=2),
]


def refitted(table, model, splits, **options):
    """Errors of ln R from fitting each training set by itself."""
    return np.concatenate(
        [
            table[test]["recruits"].log()
            - table[train].rp.fit_sr(model, **options).rp.predict(table[test])["fitted"].log()
            for train, test in splits
        ]
    )


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=5)
@given(seed=seeds, cv=st.sampled_from(["loo", "forward", *SPLITTERS]))
def test_cross_validation_equals_a_plain_refitting_loop(model, seed, cv):
    table = pairs("ricker", seed, N)
    splitter = {"loo": LeaveOneOut(), "forward": TimeSeriesSplit(N - 10, test_size=1)}.get(cv, cv)
    splits = list(splitter.split(np.zeros(N)))
    errors, naive = (refitted(table, name, splits) for name in (model, "mean"))
    found = one(shuffled(table).rp.cross_validate(model, cv))
    assert found["n"] == len(errors)
    assert found["rmse_log"] == approx(np.sqrt(np.mean(errors**2)), rel=1e-5)
    assert found["skill"] == approx(1 - errors @ errors / (naive @ naive), rel=1e-5, abs=1e-9)


def test_covariates_are_cross_validated_too():
    table = pairs().with_columns(heat=(col("year") * 1.0).sin())
    s, r, heat = arrays(table, "potential", "recruits", "heat")
    design = np.c_[np.ones(30), s, heat]
    hat = design @ np.linalg.pinv(design)
    press = (np.log(r / s) - hat @ np.log(r / s)) / (1 - np.diag(hat))
    found = table.rp.cross_validate(covariates="heat")["rmse_log"].item()
    assert found == approx(np.sqrt(np.mean(press**2)))


@settings(max_examples=6)
@given(seeds, st.sampled_from(["loo", "forward", KFold(3)]), st.floats(1e-3, 1e6))
def test_a_held_out_years_recruits_never_change_its_prediction(seed, cv, value):
    table = pairs("ricker", seed, N)
    other = table.with_columns(recruits=pl.when(year=1991).then(value).otherwise("recruits"))
    first, second = (t.rp.cross_predict(MODELS, cv).filter(year=1991) for t in (table, other))
    assert first["predicted"].to_list() == second["predicted"].to_list()
    assert first.height == len(MODELS)


def test_the_difference_from_the_best_index_is_paired_on_shared_years():
    blur = np.random.default_rng(1).lognormal(0, 0.5, 30)
    wide = (
        pairs()
        .rename({"potential": "tep"})
        .with_columns(ssb=pl.when(col("year") > 1984).then(col("tep") * blur))
    )
    held = wide.rp.cross_predict().filter(col("year") > 1984)
    ssb, tep = (
        held.filter(index=name).select((col("recruits") / col("predicted")).log() ** 2).to_numpy()
        for name in ("ssb", "tep")
    )
    worse, best = wide.rp.cross_validate().rows(named=True)
    roots = np.sqrt([ssb.mean(), tep.mean()])
    assert (best["n"], best["n_common"], best["rmse_diff"]) == (30, 25, 0)
    assert worse["rmse_diff"] == approx(roots[0] - roots[1])
    excess = (ssb - tep).ravel()
    alike = max(np.corrcoef(excess[1:], excess[:-1])[0, 1], 0)
    widening = np.sqrt((1 + alike) / (1 - alike))
    assert worse["rmse_diff_se"] == approx(excess.std(ddof=1) / 5 * widening / roots.sum())


def test_the_standard_error_widens_with_the_autocorrelation_of_consecutive_years():
    table = simulate(1, 50, rho=0.8, ratio_cv=0.4).filter(~col("year").is_in([9, 30]))
    squares = table.rp.cross_predict().with_columns(
        e=(col("recruits") / col("predicted")).log() ** 2
    )
    ssb, tep = squares["e"].to_numpy().reshape(2, -1)
    follows = np.diff(table["year"]) == 1
    alike = np.corrcoef((ssb - tep)[1:][follows], (ssb - tep)[:-1][follows])[0, 1]
    dated, plain = (
        t.rp.cross_validate()["rmse_diff_se"].max() for t in (table, table.drop("year"))
    )
    assert alike > 0.2
    assert dated / plain == approx(np.sqrt((1 + alike) / (1 - alike)))


@pytest.mark.parametrize("degree", [0, 1, 2])
@pytest.mark.parametrize("kind", ["plain", "ties", "many ties", "outlier", "exact", "normal"])
def test_leave_one_out_loess_equals_choosing_the_span_in_each_fold(kind, degree):
    s, error = col("potential"), "normal" if kind == "normal" else "lognormal"
    changes = {
        "ties": {"potential": (s / 8).ceil()},
        "many ties": {"potential": (s / 70).ceil()},
        "outlier": {"potential": pl.when(year=1985).then(1e5).otherwise(s)},
        "exact": {"recruits": (s / 100).exp()},
    }
    table = pairs("shepherd", degree, 18).with_columns(**changes.get(kind, {}))
    ours, folded = (
        table.rp.cross_predict("loess", cv, degree=degree, error=error)
        for cv in ("loo", LeaveOneOut())
    )
    same(ours, folded)


def test_a_minimum_of_training_years_without_forward_folds_is_warned_of():
    with pytest.warns(rp.DataWarning, match="min_train has no effect"):
        pairs().rp.cross_validate(min_train=20)


@pytest.mark.parametrize(
    ("verb", "options"),
    [
        ("cross_validate", {}),
        ("cross_validate", {"models": "loess"}),
        ("cross_predict", {"models": "cauchy", "cv": KFold(3)}),
        ("cauchy_predict", {"scale": 3}),
        ("cauchy_cdf", {"at": 50}),
        ("cauchy_curve", {}),
        ("cauchy_test", {}),
    ],
)
def test_a_series_too_long_to_finish_is_refused(verb, options):
    with pytest.raises(rp.DataError, match=r"20,001 pairs.*the limit"):
        getattr(pairs(n=20_001).rp, verb)(**options)


@pytest.mark.parametrize("driver", ["tep", "ssb"])
def test_the_index_that_drives_recruits_usually_wins(driver):
    wide = (
        rp.datasets.cod().rp.indices("ssb", "tep").pivot("index", index="year", values="potential")
    )
    x = wide[driver].to_numpy() / wide[driver].mean()
    noise = np.random.default_rng(1).lognormal(0, 0.35, (60, len(x)))
    stocks = pl.concat(
        wide.with_columns(stock=i, recruits=x * np.exp(-x) * e) for i, e in enumerate(noise)
    )
    winners = stocks.rp.cross_validate().filter(rmse_diff=0)["index"]
    assert (winners == driver).mean() > 0.85


@pytest.mark.parametrize("cv", ["loo", "forward", KFold(5)])
def test_hard_stocks_get_a_status_and_the_rest_go_on(cv):
    good = pairs(n=14)
    cases = [good, good.head(1), good.with_columns(potential=5.0), good.with_columns(recruits=5.0)]
    table = pl.concat(each.with_columns(stock=i) for i, each in enumerate(cases))
    result = table.rp.cross_validate(["ricker", "loess"], cv)
    assert result["status"].to_list() == ["ok"] * 2 + ["too_few"] * 4 + ["boundary"] * 2
    assert result["rmse_log"].null_count() == 4


@pytest.mark.parametrize(("cv", "message"), [("kfold", "splitter"), (GroupKFold(2), "groups")])
def test_a_wrong_cv_is_refused(cv, message):
    with pytest.raises(ValueError, match=message):
        pairs().rp.cross_validate(cv=cv)


@pytest.mark.parametrize("model", MODELS)
def test_the_regressor_equals_the_verb_in_a_pipeline(model):
    s, r = arrays(pairs("shepherd"))
    pipeline = clone(make_pipeline(MaxAbsScaler(), StockRecruitRegressor(model)))
    expected = pairs("shepherd").rp.fit_sr(model)["fitted"].to_numpy()
    assert pipeline.fit(s[:, None], r).predict(s[:, None]) == approx(expected)


def test_the_regressors_work_in_model_selection():
    s, r = arrays(pairs("hockey_stick", sigma=0.02))
    x = s[:, None]
    grid = {"model": ["ricker", "hockey_stick", "mean"]}
    assert GridSearchCV(StockRecruitRegressor(), grid).fit(x, r).best_estimator_.b_ == approx(
        90, rel=0.05
    )
    held = cross_val_predict(CauchyRegressor(scale=20), x, r, cv=LeaveOneOut())
    assert held == approx(cauchy_left_out(s, r, 20))
    assert cross_val_score(CauchyRegressor(), x, r, cv=2).min() > 0.5
    chosen = pairs("hockey_stick", sigma=0.02).rp.cauchy_test(0)["scale"].item()
    assert rp.estimators.CauchyRegressor().fit(x, r).scale_ == approx(chosen)


@pytest.mark.parametrize("estimator", [StockRecruitRegressor(), CauchyRegressor()])
def test_the_regressors_refuse_what_they_cannot_fit(estimator):
    with pytest.raises(ValueError, match="one column"):
        estimator.fit(np.ones((5, 2)), np.ones(5))
    with pytest.raises(rp.DataError, match="pairs"):
        estimator.fit([[1], [2]], [1, 2])


@pytest.mark.parametrize("estimator", [StockRecruitRegressor("loess"), CauchyRegressor()])
def test_a_fitted_regressor_is_safe_from_changes_to_the_callers_arrays(estimator):
    s, r = (values.copy() for values in arrays(pairs()))
    before = estimator.fit(s[:, None], r).predict([[50], [200]])
    s[:], r[:] = 1, 1
    assert estimator.predict([[50], [200]]).tolist() == before.tolist()


def test_the_cauchy_regressor_refuses_to_choose_a_scale_for_too_many_pairs():
    s, r = arrays(pairs(n=20_000))
    with pytest.raises(rp.DataError, match="limit"):
        CauchyRegressor().fit(s[:, None], r)
    assert CauchyRegressor(np.inf).fit(s[:, None], r).predict([[1]]) == approx(r.mean())
