"""The analysis of deviance of ogives and power laws, against statsmodels."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from polars import col
from scipy import stats
from support import arrays, one

import rpframe as rp
from rpframe.datasets import survey

FISH = survey.survey_fish().filter(col("year").is_between(1980, 1984), col("age") < 11)


def binomial(counts, on, factors):
    columns = [np.ones(counts.height), *(counts[name].to_numpy() for name in on)]
    for name in factors:
        columns += [
            (counts[name] == level).to_numpy() for level in counts[name].unique().sort()[1:]
        ]
    outcomes = np.column_stack(arrays(counts, "yes", "no"))
    return sm.GLM(outcomes, np.column_stack(columns), sm.families.Binomial()).fit(tol=1e-12)


def tally(fish, *names):
    return fish.group_by(names).agg(yes=col("mature").sum(), no=(~col("mature")).sum())


def assert_misfit(row, peer):
    found = [row[k] for k in ("deviance", "df_residual", "null_deviance", "dispersion")]
    expected = [peer.deviance, peer.df_resid, peer.null_deviance, peer.pearson_chi2 / peer.df_resid]
    assert found == pytest.approx(expected, rel=1e-6)
    assert row["lack_of_fit_p"] == pytest.approx(stats.chi2.sf(peer.deviance, peer.df_resid))


def test_an_ogive():
    row, peer = one(FISH.rp.fit_ogive("mature")), binomial(tally(FISH, "age"), ["age"], [])
    assert_misfit(row, peer)
    gain = peer.null_deviance - peer.deviance
    assert row["slope_deviance"] == pytest.approx(gain)
    assert row["slope_deviance_p"] == pytest.approx(stats.chi2.sf(gain, 1), rel=1e-6, abs=0)
    assert row["intercept_slope_cov"] == pytest.approx(peer.cov_params()[0, 1])


@pytest.mark.parametrize(("on", "factors"), [(["age"], ["year", "sex"]), ([], ["year", "age"])])
def test_each_term_given_the_others(on, factors):
    fish = FISH.filter(col("age") > 4)
    row = fish.rp.fit_ogive("mature", *on or [None], factors=factors).row(3, named=True)
    counts = tally(fish, *on, *factors)
    peer = binomial(counts, on, factors)
    assert_misfit(row, peer)
    for name in factors:
        less = binomial(counts, on, [other for other in factors if other != name])
        gain, df = less.deviance - peer.deviance, less.df_resid - peer.df_resid
        found = [row[f"{name}_{part}"] for part in ("deviance", "df", "p")]
        assert found == pytest.approx([gain, df, stats.chi2.sf(gain, df)], rel=1e-6, abs=0)
    if on:
        gain = binomial(counts, [], factors).deviance - peer.deviance
        assert row["slope_deviance"] == pytest.approx(gain)


def test_a_level_of_one_class_is_tested_at_its_limit():
    cells = pl.DataFrame({"year": [1, 2], "p": [0.5, 1.0], "k": 20})
    row = cells.rp.fit_ogive("p", None, weights="k", factors="year").row(0, named=True)
    g = stats.chi2_contingency([[10, 10], [20, 0]], correction=False, lambda_="log-likelihood")
    assert (row["year_deviance"], row["year_p"]) == pytest.approx((g.statistic, g.pvalue))
    assert (row["df_residual"], row["lack_of_fit_p"]) == (0, None)
    apart = cells.with_columns(p=col("year") - 1).rp.fit_ogive(
        "p", None, weights="k", factors="year"
    )
    assert apart["year_deviance"].to_list() == pytest.approx([80 * np.log(2)] * 2)


def test_a_dome_shows_as_lack_of_fit_and_sparse_classes_give_no_test():
    dome = pl.DataFrame({"length": range(7), "p": [0.1, 0.4, 0.8, 0.9, 0.8, 0.5, 0.3], "k": 50})
    with pytest.warns(rp.DataWarning, match="rejects the ogive"):
        assert one(dome.rp.fit_ogive("p", "length", weights="k"))["lack_of_fit_p"] < 1e-9
    sparse = one(FISH.rp.fit_ogive("mature", "weight"))
    assert (sparse["status"], sparse["lack_of_fit_p"]) == ("ok", None)


@pytest.mark.parametrize(
    ("x50", "outside", "kept"), [(5, False, 5), (9, True, 9), (20, True, None), (-0.5, True, None)]
)
def test_an_x50_beyond_the_sample_is_marked_and_far_beyond_it_is_null(x50, outside, kept):
    table = pl.DataFrame({"age": range(3, 8), "k": 100}).with_columns(
        p=col("age").rp.logistic(x50, 0.2)
    )
    fits = table.rp.fit_ogive("p", weights="k")
    assert fits.select("x50", "x50_outside").row(0) == (pytest.approx(kept), outside)
    assert (one(fits)["x50_se"] is None) == (kept is None)
    assert table.rp.add_fitted(fits, "q")["q"].to_list() == pytest.approx(table["p"].to_list())


@pytest.mark.parametrize("on", [["length"], ["length", "condition"]])
def test_a_power_law(on):
    ripe = survey.survey_fecundity().with_columns(k=1 + pl.int_range(pl.len()) % 4)
    row = one(ripe.rp.fit_power("fecundity", on, weights="k"))
    y, k, *xs = arrays(ripe, "fecundity", "k", *on)

    def gamma(columns):
        design = np.column_stack([np.ones(len(y)), *columns])
        family = sm.families.Gamma(sm.families.links.Log())
        return sm.GLM(y, design, family, var_weights=k).fit(tol=1e-13, tol_criterion="params")

    logs = list(np.log(xs))
    peer = gamma(logs)
    found = [row[name] for name in ("deviance", "df_residual", "null_deviance")]
    assert found == pytest.approx([peer.deviance, peer.df_resid, peer.null_deviance])
    for place, name in enumerate(on):
        gain = gamma(logs[:place] + logs[place + 1 :]).deviance - peer.deviance
        expected = [gain, gain / peer.scale, stats.f.sf(gain / peer.scale, 1, peer.df_resid)]
        found = [row[f"{name}_{part}"] for part in ("deviance", "f", "p")]
        assert found == pytest.approx(expected, rel=1e-6, abs=0)
        assert row[f"intercept_{name}_cov"] == pytest.approx(peer.cov_params()[0, place + 1])
    design = np.column_stack([np.ones(len(y)), *logs, np.log(peer.mu) ** 2])
    bent = sm.WLS(y / peer.mu - 1, design, weights=k).fit()
    assert row["lack_of_fit_p"] == pytest.approx(bent.pvalues[-1], rel=1e-5)


def test_a_perfect_or_tiny_power_sample_has_no_test_of_fit():
    exact = pl.DataFrame({"length": range(10, 60, 5)}).with_columns(weight=col("length") ** 3)
    assert one(exact.rp.fit_power("weight", "length"))["lack_of_fit_p"] is None
    three = one(FISH.gather_every(50).head(3).rp.fit_power("weight", "length"))
    assert (three["df_residual"], three["lack_of_fit_p"]) == (1, None)
