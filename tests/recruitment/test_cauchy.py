import itertools

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars import col
from pytest import approx
from scipy import stats
from support import arrays, cauchy_left_out, cauchy_weights, one, pairs, same, seeds, shuffled

import rpframe as rp
from examples.calibration import simulate

tables = st.builds(pairs, st.sampled_from(["ricker", "mean"]), seeds, st.integers(3, 20))
scales = st.floats(0.01, 1e4)


def means(table, scale=None):
    return table.rp.cauchy_predict(scale)["cauchy_mean"].to_numpy()


@given(tables, scales)
def test_the_fast_leave_one_out_equals_refitting_without_each_point(table, scale):
    s, r = arrays(table)
    found = means(table, scale)
    assert found == approx(cauchy_left_out(s, r, scale))
    assert r.min() <= found.min() <= found.max() <= r.max()
    curve = one(table.rp.cauchy_curve(scale))
    assert curve["ss_cauchy"] == approx(((r - found) ** 2).sum())


@given(tables, scales, st.sampled_from([None, 0, 1e9]))
def test_a_years_prediction_never_uses_its_own_recruits(table, scale, value):
    other = table.with_columns(
        pl.when(year=1981).then(value).otherwise("recruits").alias("recruits")
    )
    assert means(other, scale)[1] == approx(means(table, scale)[1])


@given(tables, st.sampled_from([1e12, np.inf]))
def test_a_huge_scale_gives_the_mean_of_the_others(table, scale):
    r = table["recruits"].to_numpy()
    assert means(table, scale) == approx((r.sum() - r) / (len(r) - 1))


@given(tables)
def test_no_scale_beats_the_chosen_one(table):
    s, r = arrays(table)
    found = one(table.rp.cauchy_test(0))
    sums = [((r - cauchy_left_out(s, r, x)) ** 2).sum() for x in np.geomspace(1e-4, 1e6, 150)]
    assert found["ss_cauchy"] <= min(sums) * (1 + 1e-9)
    assert ((r - means(table)) ** 2).sum() == approx(found["ss_cauchy"])
    assert found["status"] == ("ok" if 0 < found["scale"] < np.inf else "boundary")


@given(tables, scales, st.floats(0, 500))
def test_the_distribution_rises_from_0_to_1(table, scale, at):
    s, r = arrays(table.with_columns(col("recruits") // 10))
    found = pl.DataFrame({"potential": s, "recruits": r}).rp.cauchy_cdf(at, scale)
    weights = cauchy_weights(s, at, scale)
    assert found["recruits"].to_list() == sorted(set(r))
    assert found["cdf"].to_numpy() == approx([weights[r <= x].sum() for x in sorted(set(r))])
    assert found["cdf"][-1] == 1
    assert (found["cdf"].diff().drop_nulls() >= 0).all()


def test_quantiles_and_the_chance_of_falling_below_replacement():
    table = pairs().with_columns(replacement=col("potential") * 2)
    s, r = arrays(table)
    for i, row in enumerate(table.rp.cauchy_predict(30, quantiles=[0.025, 0.5]).rows(named=True)):
        others, weights = np.delete(r, i), cauchy_weights(np.delete(s, i), s[i], 30)
        assert row["p_below_replacement"] == approx(weights[others < 2 * s[i]].sum())
        expected = np.quantile(others, [0.025, 0.5], weights=weights, method="inverted_cdf")
        assert [row["cauchy_q02_5"], row["cauchy_q50"]] == list(expected)


def test_the_expression_equals_the_verb():
    table = shuffled(pl.concat(pairs(seed=i, n=9 + i).with_columns(stock=i) for i in range(3)))
    expected = table.rp.cauchy_predict().select("cauchy_mean")
    expression = col("recruits").rp.cauchy_predict("potential")
    same(table.select(expression.over("stock")), expected)
    same(table.lazy().select(expression.over("stock")).collect(), expected)
    grouped = table.group_by("stock").agg(expression).filter(stock=1)["cauchy_mean"][0]
    assert grouped.to_numpy() == approx(table.filter(stock=1).select(expression).to_series())


def test_the_simple_predictors_and_the_blend_equal_a_loop():
    random = np.random.default_rng(5)
    table = pairs().with_columns(col("recruits") * np.exp(np.cumsum(random.normal(0, 0.2, 30))))
    table = table.filter(col("year") != 1990)
    s, r = arrays(table)
    found = one(shuffled(table).rp.cauchy_test(0))
    for name, mean in (("ss_mean", np.mean), ("ss_geomean", stats.gmean)):
        assert found[name] == approx(sum((r[i] - mean(np.delete(r, i))) ** 2 for i in range(29)))
    now = np.flatnonzero(np.diff(table["year"]) == 1) + 1
    assert found["n_previous"] == len(now) == 27
    assert found["ss_previous"] == approx(((r[now] - r[now - 1]) ** 2).sum())

    def squares(weight, kernel):
        return ((r[now] - weight * kernel[now] - (1 - weight) * r[now - 1]) ** 2).sum()

    best = squares(found["blend_weight"], cauchy_left_out(s, r, found["blend_scale"]))
    assert found["ss_blend"] == approx(best)
    kernels = [cauchy_left_out(s, r, scale) for scale in np.geomspace(0.01, 1e4, 60)]
    assert best <= min(squares(w, k) for w in np.linspace(0, 1, 51) for k in kernels)


def test_the_p_value_approaches_that_of_all_permutations():
    table = pairs(seed=3, n=5, sigma=0.1)
    r = table["recruits"]
    every = pl.concat(
        table.with_columns(recruits=pl.Series(order), stock=i)
        for i, order in enumerate(itertools.permutations(r))
    ).rp.cauchy_test(0)
    found = one(table.rp.cauchy_test(20_000, seed=1))
    for p, ss in (("p_value", "ss_cauchy"), ("p_value_blend", "ss_blend")):
        assert found[p] == approx((every[ss] <= found[ss] * (1 + 1e-9)).mean(), abs=0.02)


def test_p_values_on_unrelated_data_are_about_uniform():
    table = pl.concat(pairs("mean", i, 15).with_columns(iter=i) for i in range(300))
    result = table.rp.cauchy_test(99, seed=1)
    # Shuffles tie wherever the plain mean wins, which pushes the large p-values to 1.
    for column in ("p_value", "p_value_blend"):
        for level in (0.05, 0.1, 0.25):
            assert stats.binomtest((result[column] <= level).sum(), 300, level).pvalue > 0.005


def test_a_short_series_gets_a_status_and_the_rest_go_on():
    table = pl.concat(pairs(n=n).with_columns(stock=n) for n in (2, 30))
    assert table.rp.cauchy_test(9, seed=1)["status"].to_list() == ["too_few", "ok"]
    with pytest.warns(rp.DataWarning, match="stock 2"):
        assert table.rp.cauchy_predict()["cauchy_mean"].null_count() == 2


def test_a_scale_at_its_limit_can_be_passed_back():
    predicted = pl.DataFrame({"potential": range(1, 7), "recruits": [1, 9] * 3}).rp.cauchy_predict()
    assert predicted["cauchy_scale"][0] == np.inf
    same(predicted.rp.cauchy_predict("cauchy_scale"), predicted)


def test_shuffles_that_keep_the_autocorrelation_find_only_real_relationships():
    def rejected(table, **options):
        tests = table.drop("tep").rp.cauchy_test(39, 1, **options)
        return tests.select((pl.col("p_value", "p_value_blend") <= 0.05).mean()).row(0)

    unrelated = simulate(120, 30, "mean", 0.7).filter(pl.col("year") != 11)
    assert max(rejected(unrelated, ar1=True)) <= 0.08
    with pytest.warns(rp.DataWarning, match="p-values are too small"):
        assert rejected(unrelated)[0] > 0.12
    related = simulate(20, 50, "hockey_stick", 0.3, truth="ssb", sigma=0.15, ratio_cv=0.5)
    assert min(rejected(related, ar1=True)) > 0.7
