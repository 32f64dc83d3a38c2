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
from support import MODELS, arrays, cauchy_left_out, one, pairs, seeds, shuffled

import rpframe as rp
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
    assert worse["rmse_diff_se"] == approx((ssb - tep).std(ddof=1) / 5 / roots.sum())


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
