"""Parameter draws in `add_fitted`."""

import runpy
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from polars import col
from support import arrays, same, shuffled

import rpframe as rp
from rpframe.datasets import survey

FISH = survey.survey_fish().filter(col("year").is_between(1980, 1982), col("age").is_between(5, 9))
AGES = pl.DataFrame({"age": [5, 7, 9]})
DRAWS = 20_000


def logits(table, name="p"):
    p = table[name].to_numpy().reshape(table["iter"].n_unique(), -1)
    return np.log(p / (1 - p))


def assert_normal(draws, design, peer, dispersion=1):
    """Draws of the linear predictor at some rows have the peer's mean and covariance."""
    covariance = dispersion * design @ peer.cov_params() @ design.T
    errors = np.sqrt(covariance.diagonal())
    assert (draws.mean(0) - design @ peer.params) / errors == pytest.approx(0, abs=0.04)
    assert (np.cov(draws.T) - covariance) / np.outer(errors, errors) == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize(
    ("on", "factors"),
    [(["age"], []), (["age"], ["year"]), (["age"], ["year", "sex"]), ([], ["year", "age"])],
)
def test_draws_of_an_ogive_have_the_joint_covariance(on, factors):
    def design(rows):
        levels = [(name, level) for name in factors for level in FISH[name].unique().sort()[1:]]
        columns = [(rows[name] == level).to_numpy() for name, level in levels]
        return np.column_stack([np.ones(rows.height), *columns, *(rows[name] for name in on)])

    rows = FISH.select(*on, *factors).unique().sort(pl.all()).gather_every(2)
    fits = FISH.drop("stock").rp.fit_ogive("mature", *on or [None], factors=factors)
    drawn = rows.rp.add_fitted(fits, "p", draws=DRAWS, seed=1)
    peer = sm.GLM(*arrays(FISH, "mature"), design(FISH), sm.families.Binomial()).fit()
    classes = FISH.group_by(*on, *factors).agg(yes=col("mature").sum(), no=(~col("mature")).sum())
    counts = classes.select("yes", "no").to_numpy()
    pooled = sm.GLM(counts, design(classes), sm.families.Binomial()).fit()
    telling = counts.sum(1) * pooled.mu * (1 - pooled.mu) >= 1
    df = telling.sum() - np.linalg.matrix_rank(design(classes)[telling])
    dispersion = 1 + max((pooled.resid_pearson[telling] ** 2).sum() - df, 0) / max(df - 2, 1)
    assert_normal(logits(drawn), design(rows), peer, dispersion)
    same(rows.rp.add_fitted(shuffled(fits), "p", draws=DRAWS, seed=1), drawn)


def test_draws_of_a_power_law_have_the_joint_covariance():
    ripe, on = survey.survey_fecundity(), ["length", "condition"]
    fits = ripe.rp.fit_power("fecundity", on)
    drawn = ripe.head(4).rp.add_fitted(fits, "eggs", draws=DRAWS, seed=1)
    design = sm.add_constant(np.log(ripe.select(on).to_numpy()))
    family = sm.families.Gamma(sm.families.links.Log())
    peer = sm.GLM(*arrays(ripe, "fecundity"), design, family).fit()
    assert_normal(drawn["eggs"].log().to_numpy().reshape(DRAWS, 4), design[:4], peer)
    with pytest.raises(rp.SchemaError, match="intercept_length_cov"):
        ripe.rp.add_fitted(fits.drop(pl.selectors.ends_with("_cov")), "eggs", draws=5)
    with pytest.raises(rp.DataError, match="too large for its standard errors"):
        ripe.rp.add_fitted(fits.with_columns(intercept_length_cov=-9.0), "eggs", draws=5)


def test_chained_calls_share_the_iterations_but_not_the_random_numbers():
    fits = FISH.rp.fit_ogive("mature")
    both = AGES.rp.add_fitted(fits, "p", draws=2000, seed=1).rp.add_fitted(
        fits, "q", draws=2000, seed=1
    )
    assert both["iter"].to_list() == np.repeat(range(1, 2001), 3).tolist()
    assert np.corrcoef(logits(both)[:, 0], logits(both, "q")[:, 0])[0, 1] == pytest.approx(
        0, abs=0.07
    )
    mixed = shuffled(both).rp.add_fitted(fits, "q", draws=2000, seed=1)
    same(mixed, shuffled(both))
    with pytest.raises(rp.DataError, match="pass draws=2000"):
        both.rp.add_fitted(fits, "q", draws=100)


def test_a_stock_draws_the_same_alone_and_lazily():
    fits = pl.concat(FISH.with_columns(stock=pl.lit(s)) for s in "ab").rp.fit_ogive("mature")
    table = pl.concat(AGES.with_columns(stock=pl.lit(s)) for s in "ab")
    drawn = table.lazy().rp.add_fitted(fits, "p", draws=9, seed=4).collect()
    alone = table.filter(stock="b").rp.add_fitted(fits[1], "p", draws=9, seed=4)
    same(drawn.filter(stock="b"), alone)
    assert drawn["p"].n_unique() == drawn.height
    assert not alone.equals(table.filter(stock="b").rp.add_fitted(fits[1], "p", draws=9, seed=5))


def test_an_ogive_of_the_first_release_implies_its_covariance():
    fits = FISH.rp.fit_ogive("mature", by="year")
    table = AGES.with_columns(year=1981)
    old = fits[:, : fits.columns.index("deviance")]
    binomial = fits.with_columns(variance_inflation=1.0)
    same(*(table.rp.add_fitted(each, "p", draws=5, seed=1) for each in (old, binomial)), rel=1e-7)
    common = FISH.rp.fit_ogive("mature", factors="year").select(old.columns)
    with pytest.warns(rp.DataWarning, match="share a slope"):
        FISH.rp.add_fitted(common, "p", draws=2)


def test_a_typed_ogive_varies_in_x50_and_slope():
    typed = pl.DataFrame({"on": "age", "x50": 7.0, "slope": 1.0, "x50_se": 0.3, "slope_se": 0.0})
    drawn = logits(AGES.rp.add_fitted(typed, "p", draws=DRAWS, seed=1))
    assert drawn.std(0) == pytest.approx(0.3, rel=0.02)
    assert np.diff(drawn) == pytest.approx(2)
    with pytest.raises(rp.SchemaError, match="x50_se"):
        AGES.rp.add_fitted(typed.drop("x50_se"), "p", draws=5)
    with pytest.warns(rp.DataWarning, match="do not vary"):
        AGES.rp.add_fitted(typed.with_columns(x50_se=None), "p", draws=5)


def test_part_of_a_fit_of_two_factors_keeps_its_errors_and_is_warned_of():
    fits = FISH.rp.fit_ogive("mature", factors=["year", "sex"])
    table = AGES.with_columns(year=1981)
    with pytest.warns(rp.DataWarning, match="lacks some rows"):
        part = table.rp.add_fitted(fits.filter(sex="male"), "p", draws=DRAWS, seed=1)
    whole = table.with_columns(sex=pl.lit("M")).rp.add_fitted(fits, "p", draws=DRAWS, seed=1)
    assert logits(part).std(0) == pytest.approx(logits(whole).std(0), rel=0.03)


def test_limits_and_held_values_do_not_vary():
    cells = pl.DataFrame({"age": [5, 7], "p": [0.5, 1.0], "k": 40})
    fits = cells.rp.fit_ogive("p", None, weights="k", factors="age")
    drawn = cells.rp.add_fitted(fits, "q", draws=50, seed=1)
    assert drawn.group_by("age").agg(col("q").n_unique()).sort("age")["q"].to_list() == [50, 1]
    held = AGES.rp.add_fitted(FISH.rp.fit_ogive("mature", threshold=6), "p", draws=50, seed=1)
    assert set(held.filter(age=5)["p"]) == {0.5}


@pytest.mark.parametrize(("rows", "draws"), [(3, 10**9), (10_000, 100_000)])
def test_too_many_draws_are_refused_at_once(rows, draws):
    with pytest.raises(ValueError, match="limit"):
        pl.DataFrame({"age": range(rows)}).rp.add_fitted(
            FISH.rp.fit_ogive("mature"), "p", draws=draws
        )


def test_iterations_reach_depletion_and_its_summary():
    fits = survey.survey_fecundity().rp.fit_power("fecundity", "length")
    drawn = rp.datasets.cod().rp.add_fitted(fits, "fecundity", beyond="hold", draws=20, seed=1)
    found = drawn.rp.depletion(index="tep").filter(year=2020)
    alone = drawn.filter(iter=7).rp.depletion(index="tep").filter(year=2020)
    same(found.filter(iter=7), alone)
    summary = found.rp.summarise_draws().filter(quantity="depletion").row(0, named=True)
    assert (summary["n"], summary["median"]) == (20, pytest.approx(found["depletion"].median()))
    assert summary["low"] < summary["high"]


def test_the_intervals_for_egg_production_cover():
    study = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "egg_coverage.py"))
    # Three standard errors of a share of 0.9 in 150 surveys.
    assert list(study["coverage"](150).values()) == pytest.approx([0.9, 0.9], abs=0.073)
