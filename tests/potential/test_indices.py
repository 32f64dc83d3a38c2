import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars import col
from pytest import approx
from support import biomass, class_tables, classes, eggs, life, one, same, seeds, shuffled

import rpframe as rp

THREE_AGES = pl.DataFrame(
    {"year": 2000, "age": [1, 2, 3], "n": 10, "weight": 1, "maturity": 1, "m": 0.2, "f": 0}
)


def potential(table, index):
    return table.rp.indices(index)["potential"].to_numpy()


def at(year, age):
    return (col("year") == year) & (col("age") == age)


def changed(table, where, **values):
    return table.with_columns(
        pl.when(where).then(value).otherwise(name).alias(name) for name, value in values.items()
    )


@given(class_tables())
def test_indices_equal_a_loop_over_rows(table):
    youngest = table["age"].min()
    recruits = dict(table.filter(age=youngest).select("year", "n").rows())
    for index, output in (("ssb", biomass), ("tep", eggs)):
        for found in table.rp.indices(index).rows(named=True):
            rows = table.filter(year=found["year"]).rows(named=True)
            left = [r["n"] * math.exp(-r["f"] * r["f_spwn"] - r["m"] * r["m_spwn"]) for r in rows]
            assert found["potential"] == approx(np.dot(left, [output(row) for row in rows]))
            assert found["recruits"] == recruits.get(found["year"] + youngest)
            assert found["spr"] == approx(life(rows, output))
            assert found["spr0"] == approx(life(rows, output, 0))


@given(class_tables(), st.floats(1e-3, 1e9))
def test_identities_between_the_indices(table, k):
    ssb = potential(table, "ssb")
    assert potential(table.with_columns(sex_ratio=1), "fsb") == approx(ssb)
    assert potential(table.with_columns(sex_ratio=0.5), "fsb") == approx(ssb / 2)
    proportional = table.with_columns(fecundity=k * col("weight"))
    assert potential(proportional, "tep") == approx(k * potential(table, "fsb"))
    steady = table.with_columns(col("maturity").first().over("age"))
    assert potential(steady, "constant") == approx(potential(steady, "ssb"))


@given(class_tables(), st.floats(1e-6, 1e12))
def test_potential_is_linear_in_numbers_and_additive_over_ages(table, k):
    whole = potential(table, "tep")
    assert potential(table.with_columns(col("n") * k), "tep") == approx(k * whole)
    assert sum(potential(part, "tep") for part in table.partition_by("age")) == approx(whole)


@given(class_tables(), class_tables(), seeds)
def test_order_grouping_and_laziness_change_nothing(first, second, seed):
    named = [t.select(pl.lit(s).alias("stock"), pl.all()) for s, t in (("a", first), ("b", second))]
    together = shuffled(pl.concat(named), seed).lazy().rp.indices().collect()
    same(together, pl.concat(table.rp.indices() for table in named))


@given(class_tables(), st.sampled_from(["ssb", "fsb", "tep"]), st.booleans())
def test_the_expressions_equal_the_verbs(table, index, female):
    table = changed(table, at(2000, 2), weight=None, fecundity=np.nan)
    # A last year with no other fish would have been added for a forecast, which a verb knows.
    if table["age"].max() > 2:
        table = changed(table, at(2001, 2), n=None, maturity=0)
    if female:
        table = table.with_columns(female_maturity=col("maturity") ** 2, female_weight=col("m"))
    expected = table.rp.replacement(index).select("year", "potential", "replacement")
    columns = {
        "potential": getattr(col("n").rp, index)(),
        "replacement": col("n").rp.replacement(index),
    }
    mixed = shuffled(table)
    same(mixed.group_by("year").agg(**columns).sort("year"), expected)
    same(mixed.lazy().group_by("year").agg(**columns).sort("year").collect(), expected)
    windows = mixed.select("year", **{k: v.over("year") for k, v in columns.items()})
    same(windows.unique("year").sort("year"), expected)
    same(table.filter(year=2000).select(**columns), expected.head(1).drop("year"))


def test_an_expression_takes_names_expressions_and_numbers():
    table = pl.DataFrame({"N": [1000, 10], "W": [1, 2], "female_maturity": 0.1})
    timed = col("N").rp.ssb("W", col("W") < 2, f=0.4, m=0.2, f_spwn=0.25, m_spwn=0.5)
    assert table.select(timed).item() == approx(818.7308)
    assert table.select(col("N").rp.tep(3, maturity=1, sex_ratio=0.5)).item() == 1515


@pytest.mark.parametrize(
    ("values", "cause"), [({"maturity": 80}, "per cent"), ({"n": -9}, "negative")]
)
def test_an_expression_refuses_impossible_values(values, cause):
    with pytest.raises(rp.DataError, match=cause):
        changed(classes(), at(2001, 2), **values).group_by("year").agg(col("n").rp.ssb())


def test_recruits_pair_by_year_when_rows_are_shuffled_and_a_year_is_gone():
    table = classes(ages=3, youngest=3).with_columns(n=col("year") * 10 + col("age"))
    result = shuffled(table.filter(col("year") != 2004)).rp.ssb()
    assert result["year"].to_list() == [2000, 2001, 2002, 2003, 2005, 2006, 2007]
    assert result["recruits"].to_list() == [20033, None, 20053, 20063, None, None, None]
    assert table.rp.ssb(lag=1)["recruits"][0] == 20013


@pytest.mark.parametrize(
    ("m", "plus", "expected"),
    [([0.2] * 3, True, 5.516656), ([0.2] * 3, False, 2.489051), ([1, 0.5, 0.2], True, 2.598812)],
)
def test_unfished_potential_per_recruit(m, plus, expected):
    table = THREE_AGES.with_columns(m=pl.Series(m, dtype=float), plus_group=plus)
    assert table.rp.ssb()["spr0"].item() == approx(expected, abs=1e-6)


def test_mortality_before_spawning():
    table = THREE_AGES.head(1).with_columns(n=1000, f=0.4, f_spwn=0.25, m_spwn=0.5)
    found = one(table.rp.ssb())
    assert (found["potential"], found["spr"]) == approx((818.7308, 0.8187308))
    with pytest.raises(rp.SchemaError, match="f_spwn"):
        table.drop("f").rp.ssb()


def test_a_missing_f_matters_only_if_some_acts_before_spawning():
    table = THREE_AGES.with_columns(f=None)
    assert table.with_columns(f_spwn=0).rp.ssb().select("potential", "spr").row(0) == (30, None)
    assert table.with_columns(f_spwn=0.1).rp.ssb()["potential"].item() is None


def test_missing_fecundity_gives_null_eggs():
    assert THREE_AGES.with_columns(sex_ratio=1, fecundity=None).rp.tep()["potential"][0] is None


def test_integers_do_not_overflow():
    table = THREE_AGES.head(1).with_columns(n=5 * 10**12, fecundity=3 * 10**6, sex_ratio=1)
    assert table.rp.tep()["potential"].item() == 1.5e19
    assert table.select(col("n").rp.tep()).item() == 1.5e19


@pytest.mark.parametrize("missing", [None, math.nan])
def test_only_an_empty_or_immature_class_may_lack_values(missing):
    table = changed(THREE_AGES, col("age") == 1, weight=missing)
    assert table.rp.ssb()["potential"].item() is None
    assert changed(table, col("age") == 1, n=0).rp.ssb()["potential"].item() == 20
    immature = changed(table, col("age") == 1, n=missing, maturity=0)
    assert immature.rp.ssb()["potential"].item() == 20
    assert immature.rp.indices("weight")["potential"].item() == 20


def test_an_age_absent_from_the_middle_makes_the_year_null():
    table = classes().filter(~at(2002, 3))
    result = table.rp.indices("ssb", "constant")
    assert result.filter(col("potential").is_null())["year"].to_list() == [2002, 2002]
    assert result.filter(col("spr").is_null())["year"].to_list() == [2002, 2002]
    assert table.filter(year=2002).select(col("n").rp.ssb()).item() is None


def test_a_year_without_its_end_ages_is_warned_of():
    table = classes(plus=False).filter(~at(2002, 1), ~at(2003, 5))
    with pytest.warns(rp.DataWarning, match="year 2002") as caught:
        result = table.rp.indices()
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert result.filter(year=2002)["spr"].is_null().all()


def test_the_plus_group_may_move_between_years():
    table = classes().filter((col("year") < 2004) | (col("age") < 4))
    rows = table.filter(year=2006).rows(named=True)
    assert table.rp.ssb().filter(year=2006)["spr"].item() == approx(life(rows, biomass))


def test_constant_uses_the_mean_ogive_or_a_given_one():
    table = pl.DataFrame({"year": [1, 2], "age": 9, "n": 10, "weight": 1, "maturity": [0.2, 0.6]})
    assert potential(table, "constant") == approx([4, 4])
    assert potential(table.with_columns(constant_maturity=col("age") >= 9), "constant")[0] == 10


def test_length_classes():
    table = THREE_AGES.drop("age").with_columns(length=pl.Series([12.5, 17.5, 30]))
    result = table.rp.ssb()
    assert result.columns == ["index", "year", "potential", "recruits"]
    assert result.row(0) == ("ssb", 2000, 30, None)
    assert table.with_columns(recruits=7).rp.ssb()["recruits"].item() == 7
    with pytest.raises(rp.DataError, match="one value a year"):
        table.with_columns(recruits="length").rp.ssb()
    with pytest.warns(rp.DataWarning, match="lack lengths"):
        pl.concat([table, table[[0, 2]].with_columns(col("year") + 1)]).rp.ssb()


def test_no_names_gives_all_that_the_columns_allow():
    found = classes().drop("fecundity").rp.indices()["index"].unique(maintain_order=True)
    assert found.to_list() == ["constant", "fsb", "ssb"]


def test_every_missing_column_is_named_before_collecting():
    with pytest.raises(rp.SchemaError, match=r'(?s)"n", "fecundity", "sex_ratio".*from "N"'):
        THREE_AGES.rename({"n": "N"}).lazy().rp.tep()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"maturity": 80}, r'(?s)stock "cod", year 2001, age 2: 80.*percentages'),
        ({"n": -9}, r"(?s)0 or more.*code for missing"),
        ({"weight": math.inf}, "finite"),
        ({"age": 2.5}, "whole number"),
        ({"year": None}, "whole number"),
        ({"age": 3}, "duplicate rows.*year 2001, age 3"),
        ({"year": 20010101}, "mistyped year"),
    ],
)
def test_impossible_values_are_refused_with_their_place(values, message):
    table = changed(classes().with_columns(stock=pl.lit("cod")), at(2001, 2), **values)
    with pytest.raises(rp.DataError, match=message):
        table.rp.ssb()
    with pytest.raises(rp.DataError, match=message):
        table.lazy().rp.ssb().collect()


def test_duplicates_point_to_the_column_that_tells_them_apart():
    table = pl.concat(classes().with_columns(area=pl.lit(area)) for area in "NS")
    with pytest.raises(rp.DataError, match='by="area"'):
        table.rp.ssb()
    assert table.rp.ssb(by="area").height == 16


@pytest.mark.filterwarnings("ignore::rpframe.DataWarning")
@pytest.mark.parametrize(
    ("stock", "tolerance", "timing"),
    [("ne-arctic", 2e-4, 0), ("3no", 1e-3, 0), ("2j3kl", 0.05, 0), ("georges-bank", 0.055, 1 / 6)],
)
def test_published_spawning_biomass(data, stock, tolerance, timing):
    folder = data / "stocks" / f"cod-{stock}"
    table = rp.read_stock(folder).with_columns(m_spwn=timing, f_spwn=timing)
    if stock == "3no":  # its weights start at age 3
        table = table.filter(col("age") >= 3)
    both = table.rp.ssb().join(pl.read_csv(folder / "SSB.csv").rp.prepare(), on="year")
    assert both.height > 30
    assert both["potential"].to_numpy() == approx(both["ssb"].to_numpy(), rel=tolerance)


@pytest.mark.parametrize("prefix", ["", "sam_"])
def test_spawning_biomass_equals_flr_and_sam(data, prefix):
    table = pl.read_csv(data / "peers" / f"{prefix}at_age.csv", infer_schema_length=None)
    theirs = pl.read_csv(data / "peers" / f"{prefix}by_year.csv", infer_schema_length=None)
    expected = theirs.sort("stock", "year")["ssb"].to_numpy()
    assert table.rp.ssb()["potential"].to_numpy() == approx(expected, rel=1e-12)


def test_a_plus_group_below_the_oldest_age_is_warned_of():
    table = THREE_AGES.with_columns(plus_group=col("age") == 2)
    with pytest.warns(rp.DataWarning, match="below the oldest age"):
        table.rp.ssb()
    assert table.rp.check().select("age", "column").rows() == [(2, "plus_group")]
