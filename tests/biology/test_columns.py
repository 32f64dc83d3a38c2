"""Columns for a class table: predictions, filled gaps, January weights and the curves."""

import math

import polars as pl
import pytest
from polars import col
from support import classes, same, shuffled

import rpframe as rp

COHORTS = pl.DataFrame(
    {
        "cohort": [1990, 1991, 1992, 1993, 1994, 1995],
        "on": "age",
        "intercept": [-4.0, -5.0, -9.0, -6.0, -7.0, None],
        "slope": [1.0, 1.1, 3.0, 1.3, 1.4, None],
        "intercept_p": 0.001,
        "slope_p": [0.001, 0.001, 0.3, 0.001, 0.001, None],
        "status": ["ok"] * 5 + ["boundary"],
    }
)
POWER = pl.DataFrame({"intercept": 0, "length_exponent": 2, "length_min": 40, "length_max": 80})


def at_five(cohort):
    fit = COHORTS.filter(cohort=cohort).row(0, named=True)
    return 1 / (1 + math.exp(-fit["intercept"] - 5 * fit["slope"]))


def born(*cohorts):
    return pl.DataFrame({"year": [cohort + 5 for cohort in cohorts], "age": 5})


def test_rows_meet_their_cohort_and_those_without_a_fit_are_null():
    with pytest.warns(rp.DataWarning, match="null in 2 rows .*cohort 1995, year 2000"):
        table = born(1993, 1995, 1990, 1980).rp.add_fitted(COHORTS, "maturity")
    assert table.columns == ["year", "age", "maturity"]
    assert table["maturity"].to_list() == pytest.approx([at_five(1993), None, at_five(1990), None])


def test_cohorts_without_a_significant_fit_take_the_mean_of_the_three_nearest():
    table = born(1985, 1991, 1992, 1995).rp.add_fitted(COHORTS, "p", nearest=3, significance=0.05)
    p = {cohort: at_five(cohort) for cohort in (1990, 1991, 1993, 1994)}
    expected = [
        (p[1990] + p[1991] + p[1993]) / 3,
        p[1991],
        (p[1991] + p[1993] + (p[1990] + p[1994]) / 2) / 3,
        (p[1991] + p[1993] + p[1994]) / 3,
    ]
    assert table["p"].to_list() == pytest.approx(expected)
    assert table["p_filled"].to_list() == [True, False, True, True]


def test_a_stock_never_borrows_from_another():
    table = born(1995, 1995).with_columns(stock=pl.Series(["a", "b"]))
    with pytest.warns(rp.DataWarning, match='stock "b"'):
        table = table.rp.add_fitted(COHORTS.with_columns(stock=pl.lit("a")), "p", nearest=1)
    assert table["p"].to_list() == pytest.approx([at_five(1994), None])


@pytest.mark.parametrize(
    ("beyond", "lengths"),
    [
        ("extrapolate", [20, 60, 100]),
        ("hold", [40, 60, 80]),
        (("extrapolate", "hold"), [20, 60, 80]),
        ("null", [None, 60, None]),
    ],
)
def test_the_user_chooses_what_lies_beyond_the_sampled_lengths(beyond, lengths):
    table = pl.DataFrame({"length": [20, 60, 100]}).rp.add_fitted(POWER, "eggs", beyond=beyond)
    assert table["eggs"].to_list() == pytest.approx([x and x**2 for x in lengths])


def test_extrapolating_a_power_law_without_choosing_to_is_warned_of():
    with pytest.warns(rp.DataWarning, match="extrapolated .*length 100"):
        pl.DataFrame({"length": [60, 100]}).rp.add_fitted(POWER, "eggs")


def test_marshalls_fecundity_can_be_typed_as_a_fit():
    fit = pl.DataFrame({"intercept": -15.090, "length_exponent": 3.595, "kn_exponent": 1.578})
    table = pl.DataFrame({"cm": 100, "k": [1, 1.2, None]}, strict=False)
    millions = table.rp.add_fitted(fit.lazy(), "eggs", on=["cm", "k"])["eggs"].to_list()
    assert millions == pytest.approx([4.33, 4.33 * 1.2**1.578, None], abs=0.007)


def test_sex_ratio_is_held_below_the_threshold_even_without_a_fit_above():
    fits = pl.DataFrame({"year": [1, 2], "intercept": [-6, None], "slope": [0.08, None]})
    fits = fits.with_columns(on=pl.lit("length"), threshold=80, held=0.5)
    table = pl.DataFrame({"year": [1, 1, 2], "length": [77.5, 100, 50]}).rp.add_fitted(fits, "s")
    z = math.exp(-6 + 0.08 * 100)
    assert table["s"].to_list() == pytest.approx([0.5, z / (1 + z), 0.5])


def test_fits_that_do_not_suit_the_table_are_refused():
    seasons = COHORTS.join(pl.DataFrame({"season": ["spring", "autumn"]}), how="cross")
    with pytest.raises(rp.DataError, match='differ in "season"'):
        born(1990).rp.add_fitted(seasons, "p")
    with pytest.raises(rp.SchemaError, match='several values of "stock"'):
        born(1990).rp.add_fitted(COHORTS.with_columns(stock="cohort"), "p")
    with pytest.raises(rp.SchemaError, match='pass on="age"'):
        born(1990).rp.add_fitted(COHORTS.drop("on"), "p")
    with pytest.raises(rp.SchemaError, match='needs "x_min", "x_max"'):
        born(1990).rp.add_fitted(COHORTS, "p", beyond="hold")
    with pytest.raises(rp.SchemaError, match="neither ogives nor power laws"):
        born(1990).rp.add_fitted(born(1990), "p")


GAPS = pl.DataFrame(
    {"year": [1, 2, 3, 4, 6, 9], "w": [None, 10, None, math.nan, 50, 90]}, strict=False
)


@pytest.mark.parametrize(("rule", "filled"), [("linear", [20, 30]), ("between", [30, 30])])
def test_gaps_between_years_are_filled_by_value_and_the_ends_reported(rule, filled):
    with pytest.warns(rp.DataWarning, match="still missing in 1 rows .*year 1"):
        table = shuffled(GAPS).rp.fill_gaps("w", rule).sort("year")
    assert table["w"].to_list() == pytest.approx([None, 10, *filled, 50, 90])
    assert table["w_filled"].to_list() == [False, False, True, True, False, False]
    ends = table.rp.fill_gaps("w", "nearest", nearest=2)
    assert ends["w"][0] == pytest.approx(30), "filled values are not sources"
    assert ends["w_filled"].sum() == 3


def test_gaps_are_filled_within_an_age_or_along_it():
    table = pl.DataFrame({"year": [1, 1, 2, 2], "age": [1, 2, 1, 2], "w": [1, 5, None, 7]})
    assert table.rp.fill_gaps("w", "nearest")["w"][2] == 1
    assert table.rp.fill_gaps("w", "nearest", along="age")["w"][2] == 7
    with pytest.raises(rp.DataError, match="duplicate rows"):
        table.drop("age").rp.fill_gaps("w", "nearest")


def test_january_weights_follow_the_cohort():
    table = shuffled(classes(plus=True).filter(col("year") != 2003))
    mid = {(year, age): w for year, age, w in table.select("year", "age", "weight").rows()}
    result = table.rp.january_weight("weight", "january")
    for year, age, found in result.select("year", "age", "january").rows():
        before = mid.get((year - 1, age - 1))
        expected = mid[year, age] if age == 5 else before and math.sqrt(before * mid[year, age])
        assert found == pytest.approx(expected)
    two = pl.concat([table.with_columns(col("weight") * k, iter=k) for k in (1, 2)])
    over = two.with_columns(january=col("weight").rp.january_weight().over("iter"))
    same(over, two.rp.january_weight("weight", "january"))


def test_january_weights_at_the_edges_are_exact_under_steady_growth():
    table = classes(years=3, ages=3, plus=False).with_columns(mid=(col("age") + 0.5).exp())
    result = table.rp.january_weight("mid", edges="extrapolate")
    assert result.filter(col("weight").is_null()).select("year", "age").rows() == [
        (2000, 3),
        (2002, 1),
    ]
    known = result.drop_nulls("weight")
    assert known["weight"].log().to_list() == pytest.approx(known["age"].to_list())
    assert known["weight_filled"].sum() == 3
    with pytest.warns(rp.DataWarning, match="taken as missing"):
        assert table.with_columns(mid=0).rp.january_weight("mid")["weight"].null_count() == 9


X = col("x").rp


@pytest.mark.parametrize(
    ("curve", "x", "expected", "error"),
    [
        (X.logistic(5, math.log(3)), 6, 0.75, 1e-12),
        (X.logistic(slope=math.log(3), intercept=0), -1, 0.25, 1e-12),
        (X.logistic(0, 1), -1000, 0, 0),
        (X.knife_edge(9), 9, 1, 0),
        (X.knife_edge(9), 8.9, 0, 0),
        (X.power_law(math.log(2), 3), 5, 250, 1e-10),
        (X.power_law(-2.68, 3.17, base=10), 100, 10**3.66, 1e-9),
        (X.von_bertalanffy(100, math.log(2), -1), 1, 75, 1e-12),
        (X.von_bertalanffy(100, 0.2, 0.6), 0, 0, 0),
        (X.relative_condition(-5.472, 3.171, length=100), 9237, 1, 1e-4),
        (X.fulton_k(50), 1250, 1, 1e-12),
        (X.cod_weight("prespawning"), 100, 9237, 0.5),
        (X.cod_weight(), 100, math.exp(-4.836) * 100**3.014, 1e-8),
        (X.cod_fecundity(), 100, 4.33e6, 5e3),
        (X.cod_fecundity(col("x") / 50), 100, 4.33e6 * 2**1.578, 1.5e4),
        (X.plaice_fecundity(), 100, 10**6.66, 1e-6),
        (X.cod_female_maturity(61), 0.5, 0.38, 0.001),
        (X.cod_female_maturity(61), 0.1, 0, 0),
        (X.cod_female_maturity(102.5), 0.9, 0.9, 0),
        (X.cod_female_maturity(37.5), 0.1, 0.1, 0),
    ],
)
def test_curves_give_the_worked_values_and_null_for_missing(curve, x, expected, error):
    table = pl.DataFrame({"x": [float(x), None, math.nan]})
    assert table.select(curve)["x"].to_list() == pytest.approx([expected, None, None], abs=error)
    assert table.lazy().select(curve).collect_schema() == {"x": pl.Float64}


def test_the_females_lag_peaks_near_61_cm():
    table = pl.DataFrame({"length": range(43, 98), "maturity": 1})
    lag = 1 - table.select(col("maturity").rp.cod_female_maturity()).to_series()
    assert table["length"][lag.arg_max()] == 61


def test_curves_work_in_groups_and_refuse_impossible_values():
    table = pl.DataFrame({"g": [1, 1, 2], "x": [1, 2, 3]})
    squares = X.power_law(0, 2).sum()
    assert table.group_by("g").agg(squares).sort("g")["x"].to_list() == pytest.approx([5, 9])
    assert table.select(squares.over("g"))["x"].to_list() == pytest.approx([5, 5, 9])
    with pytest.raises(rp.DataError, match="length must be 0 or more"):
        table.select((-col("x")).rp.cod_weight())
    with pytest.raises(rp.DataError, match="percentages"):
        table.select((col("x") * 30).rp.cod_female_maturity(60))
    with pytest.raises(ValueError, match="either x50 or intercept"):
        X.logistic(5, 1, intercept=2)
