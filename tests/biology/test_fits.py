"""Ogives and power laws, against statsmodels and closed forms."""

import math

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from hypothesis import given
from polars import col
from support import arrays, one, same, seeds

import rpframe as rp
from rpframe.datasets import survey

ESTIMATES = ("intercept", "slope", "intercept_se", "slope_se")


def glm(y, columns, family, **options):
    design = np.column_stack([np.ones(len(y)), *columns])
    return sm.GLM(y, design, family, **options).fit(tol=1e-13, tol_criterion="params")


def assert_ogive(row, fish, on="age", weights=None):
    y, x = arrays(fish, row["response"], on)
    counts = arrays(fish, weights)[0] if weights else np.ones(len(y))
    peer = glm(y, [x], sm.families.Binomial(), var_weights=counts)
    assert [row[name] for name in ESTIMATES] == pytest.approx([*peer.params, *peer.bse], rel=1e-6)
    assert [row["intercept_p"], row["slope_p"]] == pytest.approx(peer.pvalues, rel=1e-5)
    a, b = peer.params
    gradient = np.array([-1 / b, a / b**2])
    x50_se = math.sqrt(gradient @ peer.cov_params() @ gradient)
    assert [row["x50"], row["x50_se"]] == pytest.approx([-a / b, x50_se], rel=1e-6)
    assert (row["n"], row["x_min"], row["x_max"]) == (counts.sum(), x.min(), x.max())


def assert_power(row, fish, response, on, weights=None):
    y, *xs = arrays(fish, response, *on)
    options = {"var_weights": arrays(fish, weights)[0]} if weights else {}
    peer = glm(y, np.log(xs), sm.families.Gamma(sm.families.links.Log()), **options)
    terms = ["intercept", *(f"{name}_exponent" for name in on)]
    found = [row[name] for name in (*terms, *(f"{term}_se" for term in terms), "dispersion")]
    assert found == pytest.approx([*peer.params, *peer.bse, peer.scale], rel=1e-6)
    assert (row["n"], row[f"{on[0]}_max"], row["status"]) == (len(y), xs[0].max(), "ok")


def test_cohort_ogives_equal_statsmodels():
    fish = survey.survey_fish().with_columns(born=col("year") - col("age"))
    fits = fish.rp.fit_ogive("mature", by="cohort")
    assert fits["n"].sum() == fish.height
    for cohort in (1960, 1985, 2010):
        assert_ogive(one(fits.filter(cohort=cohort)), fish.filter(born=cohort))


def test_counts_give_what_single_fish_give():
    fish = survey.survey_fish().filter(year=1990)
    counts = fish.group_by("stock", "age").agg(col("mature").mean(), n=pl.len())
    fits = counts.rp.fit_ogive("mature", weights="n"), fish.rp.fit_ogive("mature")
    same(*(fit.drop("weights") for fit in fits))


@pytest.mark.filterwarnings("ignore:the sample rejects")
@given(seeds)
def test_a_fit_solves_the_likelihood_equations_or_the_sample_separates(seed):
    random = np.random.default_rng(seed)
    x = random.integers(1, 9, (40, 8)) * 10.0 ** random.integers(-3, 4)
    y = random.random(x.shape) < x / x.max()
    w = 10.0 ** random.integers(0, 5, x.shape)
    table = pl.DataFrame({"iter": np.repeat(range(40), 8), "x": x.flat[:], "y": y.flat[:]})
    fits = table.with_columns(w=w.ravel()).rp.fit_ogive("y", "x", weights="w")
    for row, xs, ys, ws in zip(fits.iter_rows(named=True), x, y, w, strict=True):
        signs = {np.sign(a - b) for a in xs[ys] for b in xs[~ys]}
        assert row["status"] == ("ok" if signs >= {-1, 1} else "boundary")
        if row["status"] == "ok":
            misfit = ws * (ys - 1 / (1 + np.exp(-row["intercept"] - row["slope"] * xs)))
            assert [misfit.sum(), misfit @ xs / xs.max()] == pytest.approx([0, 0], abs=1e-7)


def test_hard_samples_get_a_status_and_stop_nothing():
    cases = {
        "a fine": ([1, 2, 3, 4, 5, 6], [0, 0, 1, 0, 1, 1], "ok"),
        "b separates": ([1, 2, 3, 4, 5, 6], [0, 0, 0, 1, 1, 1], "boundary"),
        "c touches": ([1, 2, 3, 3, 5, 6], [0, 0, 0, 1, 1, 1], "boundary"),
        "d falls": ([1, 2, 3, 4], [1, 1, 0, 0], "boundary"),
        "e one class": ([1, 2, 3, 4], [1, 1, 1, 1], "boundary"),
        "f tiny": ([1, 2], [0, 1], "too_few"),
        "g one age": ([3] * 6, [0, 1] * 3, "too_few"),
        "h unknown": ([1, None], [None, 1], "too_few"),
    }
    rows = [(k, *fish) for k, (x, y, _) in cases.items() for fish in zip(x, y, strict=True)]
    fits = pl.DataFrame(rows, ["stock", "age", "mature"], orient="row").rp.fit_ogive("mature")
    assert fits["status"].to_list() == [case[2] for case in cases.values()]
    assert fits["slope"].is_null().to_list() == [False] + [True] * 7
    assert fits["n_dropped"].to_list() == [0] * 7 + [2]


def test_a_flat_ogive_has_no_x50():
    flat = pl.DataFrame({"age": [1, 2, 3], "p": 0.3, "n": 10})
    fit = one(flat.rp.fit_ogive("p", weights="n"))
    assert (fit["status"], fit["x50"]) == ("ok", None)


@pytest.mark.parametrize(
    ("values", "named"),
    [([1, 2, 2], "1, 2"), ([0, 1, -9], "-9, 0, 1"), (["I", "IV", None], "'I', 'IV'")],
)
def test_a_maturity_scale_is_refused_with_its_values(values, named):
    with pytest.raises(rp.DataError, match=f"holds {named} "):
        pl.DataFrame({"age": [1, 2, 3], "stage": values}).rp.fit_ogive("stage")


def test_other_bad_samples_are_named():
    fish = pl.DataFrame({"age": [1, 2, -9], "p": [0.1, 0.5, 0.9]})
    with pytest.raises(rp.DataError, match="code for missing"):
        fish.rp.fit_ogive("p")
    with pytest.warns(rp.DataWarning, match="each row counts as one fish"):
        fish.head(2).rp.fit_ogive("p")
    with pytest.raises(rp.SchemaError, match='cohort, which is year − age, needs "year"'):
        fish.rp.fit_ogive("p", by="cohort")
    with pytest.raises(ValueError, match="on=None"):
        fish.rp.fit_ogive("p", factors="age")
    with pytest.raises(TypeError, match="column's name"):
        fish.rp.fit_ogive(col("p") > 0)


def assert_cells(fits, fish, factors, on=None):
    """The fits of statsmodels with treatment contrasts, summed for each row's levels."""

    def indicators(table):
        levels = [(name, level) for name in factors for level in fish[name].unique().sort()[1:]]
        return [(table[name] == level).to_numpy() for name, level in levels]

    y, *x = arrays(fish, fits["response"][0], *([on] if on else []))
    peer = glm(y, [*indicators(fish), *x], sm.families.Binomial())
    ones = np.ones(fits.height)
    terms = peer.t_test(np.column_stack([ones, *indicators(fits), *[0 * ones] * len(x)]))
    assert fits["intercept"].to_numpy() == pytest.approx(terms.effect, rel=1e-6)
    assert fits["intercept_se"].to_numpy() == pytest.approx(terms.sd, rel=1e-6)
    if on:
        assert fits["slope"].to_numpy() == pytest.approx(peer.params[-1], rel=1e-6)
        assert fits["slope_se"].to_numpy() == pytest.approx(peer.bse[-1], rel=1e-6)


def test_year_and_season_share_a_slope_and_unsampled_seasons_are_predicted():
    fish = survey.survey_fish().filter(col("year").is_between(1980, 1984))
    fish = fish.with_columns(season=np.resize(["spring", "autumn"], fish.height))
    fish = fish.filter((col("year") > 1980) | (col("season") == "spring"))
    fits = fish.rp.fit_ogive("mature", factors=["year", "season"])
    assert fits.height == 10
    assert_cells(fits, fish, ["year", "season"], "age")


def test_a_year_of_one_class_is_boundary_and_leaves_the_other_years_alone():
    fish = survey.survey_fish().filter(col("year") < 1964)
    fits = fish.with_columns(col("mature") | (col("year") == 1961)).rp.fit_ogive(
        "mature", factors="year"
    )
    assert fits["status"].to_list() == ["boundary", "ok", "ok"]
    assert_cells(fits[1:], fish.filter(col("year") > 1961), ["year"], "age")


def test_sex_ratio_by_cohort_and_age_is_one_where_every_fish_is_female():
    fish = survey.survey_fish().with_columns(cohort=col("year") - col("age"))
    fish = fish.filter(col("cohort").is_between(1960, 1964), col("age").is_between(5, 10))
    fish = fish.with_columns(female=(col("sex") == "female") | (col("age") == 10))
    fits = fish.rp.fit_ogive("female", on=None, factors=["cohort", "age"])
    assert fits.filter(age=10).select("proportion", "status").rows() == [(1.0, "boundary")] * 5
    assert_cells(fits.filter(col("age") < 10), fish.filter(col("age") < 10), ["cohort", "age"])
    table = pl.DataFrame({"year": [1969, 1970], "age": [7, 10]}).rp.add_fitted(fits, "sex_ratio")
    logit = one(fits.filter(cohort=1962, age=7))["intercept"]
    assert table["sex_ratio"].to_list() == pytest.approx([1 / (1 + math.exp(-logit)), 1])


def test_levels_that_the_sample_cannot_link_or_that_pull_both_ways_are_null():
    cells = pl.DataFrame({"a": [1, 2], "b": [1, 2], "p": [0.2, 0.6], "n": 20})
    fits = cells.rp.fit_ogive("p", None, weights="n", factors=["a", "b"])
    assert fits["status"].to_list() == ["ok", "too_few", "too_few", "ok"]
    assert fits["proportion"].to_list() == pytest.approx([0.2, None, None, 0.6])
    cells = pl.DataFrame({"a": [1, 1, 2], "b": [1, 2, 1], "p": [0.5, 1, 0], "n": 20}, strict=False)
    fits = cells.rp.fit_ogive("p", None, weights="n", factors=["a", "b"])
    assert fits["proportion"].to_list() == pytest.approx([0.5, 1, 0, None])


def test_without_predictors_the_fit_is_the_plain_proportion():
    fit = one(pl.DataFrame({"female": [True] * 6 + [False] * 2}).rp.fit_ogive("female", None))
    assert (fit["proportion"], fit["intercept_se"]) == pytest.approx((0.75, (1 / 6 + 1 / 2) ** 0.5))


def test_a_threshold_fits_only_the_fish_above_it():
    fish = survey.survey_fish().with_columns(female=col("sex") == "female")
    fit = one(fish.rp.fit_ogive("female", "length", threshold=80))
    assert_ogive(fit, fish.filter(col("length") >= 80), "length")
    assert (fit["threshold"], fit["held"], fit["n_dropped"]) == (80, 0.5, 0)


def test_power_laws_equal_statsmodels():
    ripe = survey.survey_fecundity().with_columns(k=1 + pl.int_range(pl.len()) % 4)
    on = ["length", "condition"]
    assert_power(one(ripe.rp.fit_power("fecundity", on)), ripe, "fecundity", on)
    assert_power(one(ripe.rp.fit_power("fecundity", on, weights="k")), ripe, "fecundity", on, "k")
    for row in ripe.rp.fit_power("weight", "length", "year").iter_rows(named=True):
        assert_power(row, ripe.filter(year=row["year"]), "weight", ["length"])


def test_units_only_shift_the_intercept_of_a_power_law():
    ripe = survey.survey_fecundity()
    fit = one(ripe.rp.fit_power("fecundity", "length"))
    scaled = ripe.with_columns(col("fecundity") * 1e9, col("length") * 10)
    other = one(scaled.rp.fit_power("fecundity", "length"))
    shift = math.log(1e9) - fit["length_exponent"] * math.log(10)
    assert other["intercept"] == pytest.approx(fit["intercept"] + shift, rel=1e-10)
    assert other["length_exponent_se"] == pytest.approx(fit["length_exponent_se"], rel=1e-10)


def test_a_weight_in_the_wrong_units_does_not_break_the_search():
    fish = survey.survey_fish().head(200)
    y, x = arrays(fish, "weight", "length")
    y = np.where(np.arange(200) == 50, 1e6, 1) * y
    fit = one(fish.with_columns(weight=y).rp.fit_power("weight", "length"))
    misfit = y / np.exp(fit["intercept"]) / x ** fit["length_exponent"] - 1
    assert [misfit.sum(), misfit @ np.log(x)] == pytest.approx([0, 0], abs=1e-7)


def test_hard_power_samples_get_a_status():
    fish = pl.DataFrame(
        {
            "stock": list("aaaabbcccd"),
            "length": [1, 2, 3, 4, 1, 2, 5, 5, 5, None],
            "weight": [1, 8, 27, 0, 1, 8, 1, 2, 3, 1],
        }
    )
    with pytest.warns(rp.DataWarning, match="weight is 0 in 1 rows"):
        fits = fish.rp.fit_power("weight", "length")
    assert fits["status"].to_list() == ["ok", "too_few", "too_few", "too_few"]
    assert fits["length_exponent"].to_list() == pytest.approx([3, None, None, None])
    assert fits["n_dropped"].to_list() == [1, 0, 0, 1]
    with pytest.raises(rp.DataError, match="weight must be 0 or more"):
        fish.with_columns(weight=-9).rp.fit_power("weight", "length")


def datras(data, record):
    rows = pl.read_csv(
        data / f"samples/baltic-cod-{record}.csv", infer_schema=False, null_values="-9"
    )
    cm = col("LngtClass").cast(float) / col("LngtCode").replace_strict({".": 10, "1": 1})
    return rows.with_columns(
        year=col("Year").cast(int), quarter=col("Quarter").cast(int), length=cm
    )


@pytest.mark.filterwarnings("ignore:the sample rejects")
def test_the_maturity_steps_on_baltic_cod(data):
    fish = datras(data, "CA").with_columns(
        age=col("AgeRings").cast(int),
        count=col("CANoAtLngt").cast(int),
        mature=~col("Maturity").is_in(["1", "61", "I", "II"]),
    )
    with pytest.raises(rp.DataError, match=r"'1', '2', .*'61', .*'VIII'"):
        fish.rp.fit_ogive("Maturity")
    for on in ("age", "length"):
        known = fish.drop_nulls([on, "mature"])
        for row in fish.rp.fit_ogive("mature", on, ["year", "quarter"], "count").iter_rows(
            named=True
        ):
            assert_ogive(row, known.filter(year=row["year"], quarter=row["quarter"]), on, "count")

    fish = fish.filter(quarter=1).drop_nulls("age")
    catch = datras(data, "HL").filter(quarter=1).drop_nulls("length")
    catch = catch.with_columns(n=col("HLNoAtLngt").cast(float) * col("SubFactor").cast(float))
    at_age = fish.rp.proportion_at_age("mature", catch, width=5, weights="count")
    top = bottom = 0
    for low in range(0, 150, 5):
        inside = (col("length") // 5 == low // 5) & (col("year") == 2009)
        aged = fish.filter(inside)
        staged = aged.filter(age=3).drop_nulls("mature")
        if staged.height:
            share = aged.filter(age=3)["count"].sum() / aged["count"].sum()
            caught = catch.filter(inside)["n"].sum() * share
            top += caught * staged.filter("mature")["count"].sum() / staged["count"].sum()
            bottom += caught
    assert one(at_age.filter(year=2009, age=3))["mature"] == pytest.approx(top / bottom)
    fits = at_age.rp.fit_ogive("mature", by="year", weights="n_sampled")
    assert fits["x50"].is_between(1.5, 4).all()


def test_power_laws_on_real_samples_equal_statsmodels(data):
    def read(name):
        path = data / f"samples/{name}.csv"
        return pl.read_csv(path, null_values="NA", infer_schema_length=None, encoding="utf8-lossy")

    mackerel, on = read("mackerel-fecundity"), ["length", "weight"]
    fit = one(mackerel.rp.fit_power("fecundity", on))
    assert_power(fit, mackerel.drop_nulls(["fecundity", *on]), "fecundity", on)
    three, eggs = read("fecundity-cod-hake-plaice"), "Fecundity_nOfEggs_per_female"
    measured = three.drop_nulls([eggs, "FemaleSize_mm"])
    for row in three.rp.fit_power(eggs, "FemaleSize_mm", "Species").iter_rows(named=True):
        assert_power(row, measured.filter(Species=row["Species"]), eggs, ["FemaleSize_mm"])
    plaice = read("plaice-3lno-length-weight")
    for row in plaice.rp.fit_power("weight", "length", "year")[::6].iter_rows(named=True):
        assert_power(row, plaice.filter(year=row["year"]), "weight", ["length"])


@pytest.mark.parametrize("options", [{"on": "rings"}, {"on": None, "factors": "rings"}])
def test_a_code_for_missing_is_refused_under_any_name(options):
    fish = pl.DataFrame({"rings": [-9, 1, 2, 3, 4, 5], "mature": [1, 0, 1, 0, 1, 1]})
    with pytest.raises(rp.DataError, match="code for missing"):
        fish.rp.fit_ogive("mature", **options)
