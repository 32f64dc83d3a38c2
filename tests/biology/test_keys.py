"""Length-stratified samples, age-length keys, pooled sexes, and the example."""

import runpy
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from polars import col
from support import arrays, class_tables, classes, one, same, seeds

import rpframe as rp
from rpframe.datasets import survey

FISH = pl.DataFrame(
    {
        "length": [31, 32, 33, 34, 41, 42],
        "age": [3, 3, 3, 4, 3, 4],
        "mature": [False, False, None, True, True, True],
    }
)
CATCH = pl.DataFrame({"length": [30, 35, 44], "n": [500, 300, 100]})


def random_key(table, seed):
    """Three of eight lengths for each row of a class table."""
    random = np.random.default_rng(seed)
    return table.select(col("year", "age").gather(np.repeat(range(table.height), 3))).with_columns(
        length=np.concatenate([10 + 5 * random.permutation(8)[:3] for _ in range(table.height)]),
        p_length=random.dirichlet([1, 1, 1], table.height).ravel(),
    )


def sums(table, *totals):
    return table.group_by("year").agg(total.sum() for total in totals).sort("year")


SURVIVORS = [
    col("n"),
    (col("n") * (-col("m")).exp()).alias("unfished"),
    (col("n") * (-col("m") - col("f")).exp()).alias("fished"),
]


def test_equation_one_by_hand():
    three = one(FISH.rp.proportion_at_age("mature", CATCH, width=10).filter(age=3))
    assert three["mature"] == pytest.approx(100 / 2 / (800 * 3 / 4 + 100 / 2))
    assert [three[k] for k in ("uncorrected", "n_sampled", "n_caught")] == [1 / 3, 3, 650]


def test_a_key_by_hand():
    key = FISH.rp.age_length_key(CATCH, width=10)
    assert key.select("age", "length").rows() == [(3, 35), (3, 45), (4, 35), (4, 45)]
    assert key["p_length"].to_list() == pytest.approx([600 / 650, 50 / 650, 0.8, 0.2])
    assert key["p_age"].to_list() == [0.75, 0.5, 0.25, 0.5]
    assert FISH.rp.age_length_key(width=10, oldest=3)["p_length"].to_list() == [4 / 6, 2 / 6]


def test_the_sexes_share_a_catch_that_was_not_sexed():
    fish = FISH.with_columns(sex=pl.Series(list("FFMMFM")))
    by_sex = fish.rp.proportion_at_age("mature", CATCH, width=10, by="sex")
    assert by_sex["n_caught"].to_list() == [450, 200, 250]


def test_lengths_on_a_class_boundary_fall_alike_in_any_float_type():
    fish = pl.DataFrame({"age": 1, "length": [0.3, 0.7]})
    for dtype in (pl.Float32, pl.Float64):
        key = fish.cast({"length": dtype}).rp.age_length_key(width=0.1)
        assert key["length"].to_list() == [0.35, 0.75]


def test_a_catch_and_a_sample_that_disagree_are_reported():
    with pytest.warns(rp.DataWarning, match="11% of the catch .* length 45"):
        FISH.head(4).rp.age_length_key(CATCH, width=10)
    with pytest.warns(rp.DataWarning, match="no catch, so they count for nothing"):
        FISH.rp.age_length_key(CATCH.head(2), width=10)
    with pytest.warns(rp.DataWarning, match="no catch for year 2"):
        result = FISH.with_columns(year=2).rp.proportion_at_age(
            "mature", CATCH.with_columns(year=1)
        )
    assert result["mature"].null_count() == result["n_caught"].null_count() == 2
    with pytest.raises(rp.SchemaError, match='several values of "stock"'):
        FISH.rp.age_length_key(CATCH.with_columns(stock="n"))


@given(seeds)
def test_the_correction_recovers_the_true_proportion(seed):
    random = np.random.default_rng(seed)
    age = random.choice([3, 4, 5], 3000)
    length = random.normal(10 * age + 10, 5).round(1)
    mature = random.random(len(age)) < 1 / (1 + np.exp((50 - length) / 3))
    fish = pl.DataFrame({"age": age, "length": length, "mature": mature})
    # The catch holds each aged fish many times over, the short ones most often. So the sample is
    # true to each length class, and no sampling error stands between the answer and the truth.
    copies = np.ceil(5000 * np.exp(-0.25 * (length // 2))).astype(int)
    catch = fish[np.repeat(np.arange(len(age)), copies)]
    found = fish.rp.proportion_at_age("mature", catch.with_columns(n=1), width=2)
    truth = [catch.filter(age=each)["mature"].mean() for each in (3, 4, 5)]
    assert found["mature"].to_list() == pytest.approx(truth, rel=1e-12)
    assert found["uncorrected"][1] > truth[1] + 0.08


def test_the_simulated_survey_is_of_the_simulated_cod():
    fish, lengths = survey.survey_fish(), survey.survey_lengths()
    assert fish.group_by("year", col("length") // 5).len()["len"].max() == 15
    assert sums(lengths, col("n"))["n"].to_list() == [5000] * 60
    found = fish.rp.proportion_at_age("mature", lengths, width=5).filter(col("n_sampled") >= 20)
    both = found.join(rp.datasets.cod(), on=["year", "age"])
    assert (both["mature"] - both["maturity"]).mean() == pytest.approx(0, abs=0.01)
    fit = one(survey.survey_fecundity().rp.fit_power("fecundity", ["length", "condition"]))
    for term, truth in (("length_exponent", 3.595), ("condition_exponent", 1.578)):
        assert fit[term] == pytest.approx(truth, abs=3 * fit[f"{term}_se"])


@given(class_tables(), seeds)
def test_a_key_conserves_fish_survivors_and_spawners(table, seed):
    at_length = table.rp.to_length(random_key(table, seed))
    same(sums(at_length, *SURVIVORS), sums(table, *SURVIVORS))
    counted = (t.with_columns(weight=1).rp.indices("ssb", "fsb") for t in (at_length, table))
    same(*(each.select("index", "year", "potential") for each in counted))


@given(class_tables(), seeds)
def test_ssb_at_length_equals_ssb_at_age_when_length_alone_matters(table, seed):
    table, key = table.drop("weight", "maturity"), random_key(table, seed)
    biology = {"weight": col("length") ** 3, "maturity": col("length") / 50}
    output = (col("p_length") * biology["weight"] * biology["maturity"]).sum()
    at_age = table.join(key.group_by("year", "age").agg(weight=output, maturity=1), ["year", "age"])
    at_length = table.rp.to_length(key).with_columns(**biology)
    same(*(each.rp.ssb().select("year", "potential") for each in (at_length, at_age)))


def test_an_age_that_the_key_lacks_is_reported_or_borrowed_and_marked():
    table = classes(years=3, ages=2).select("year", "age", n=10)
    key = pl.DataFrame({"year": [2000, 2001, 2002, 2000, 2002], "age": [1, 1, 1, 2, 2]})
    key = key.with_columns(length=pl.Series([10, 10, 10, 20, 30]), p_length=1)
    with pytest.raises(rp.DataError, match=r"no row for age 2, .*year 2001, age 2"):
        table.rp.to_length(key)
    middle = table.rp.to_length(key, nearest=2).filter(year=2001)
    assert middle.select("n", "key_filled").rows() == [(10, False), (5, True), (5, True)]
    empty = table.with_columns(n=10 * (2 - col("age"))).rp.to_length(key)
    assert empty["n"].to_list() == [10, 0, 0] * 3


def test_missing_fish_never_become_a_smaller_sum_at_length():
    table = classes(years=3)
    key = random_key(table, 1)
    table = table.filter((col("year") != 2000) | (col("age") != 3))
    table = table.with_columns(pl.when((col("year") != 2001) | (col("age") != 3)).then("n"))
    potential = table.rp.to_length(key).with_columns(weight=1).rp.ssb()["potential"]
    assert potential.is_null().to_list() == [True, True, False]


def test_stocks_of_one_shape_keep_their_own_lengths():
    tables = [classes(seed).with_columns(iter=seed) for seed in (2, 1)]
    keys = [
        random_key(t, 1).with_columns(col("length") * i, iter=i)
        for i, t in zip((2, 1), tables, strict=True)
    ]
    keys[0] = keys[0].with_columns(col("length") + pl.int_range(pl.len()) % 2)
    apart = [table.rp.to_length(key) for table, key in zip(tables, keys, strict=True)]
    same(pl.concat(tables).rp.to_length(pl.concat(keys)), pl.concat(apart[::-1]))


def test_keys_are_checked():
    table = pl.DataFrame({"age": [3, 4], "n": 100})
    key = FISH.rp.age_length_key(width=10)
    with pytest.raises(rp.DataError, match=r"sums to 1\.25 for age 3"):
        table.rp.to_length(key.with_columns(p_length="p_age"))
    rounded = table.rp.to_length(key.with_columns(col("p_length") * 0.99))
    assert rounded["n"].to_list() == pytest.approx([125, 75])
    with pytest.raises(rp.DataError, match="more than one row"):
        table.rp.to_length(pl.concat([key, key]))
    with pytest.raises(rp.DataError, match="no row for age 3, 4"):
        table.with_columns(sex=pl.lit("F")).rp.to_length(key.with_columns(sex=pl.lit("M")))
    with pytest.warns(rp.DataWarning, match="oldest=3"):
        table.head(1).with_columns(plus_group=True).rp.to_length(key)


def two_sexes(seed):
    halves = [
        classes(seed + i).with_columns(sex=pl.lit(sex)) for i, sex in enumerate(["F", "Male"])
    ]
    return pl.concat(halves).drop("sex_ratio")


def assert_conserved(table):
    merged = table.rp.combine_sexes()
    same(sums(merged, *SURVIVORS), sums(table, *SURVIVORS))
    apart = table.with_columns(sex_ratio=col("sex") == "F").rp.indices(by="sex")
    expected = apart.group_by("index", "year").agg(col("potential").sum())
    found = merged.rp.indices().select(expected.columns)
    same(*(t.filter(col("index") != "constant").sort("index", "year") for t in (found, expected)))
    return merged


@given(seeds)
def test_combining_sexes_conserves_fish_and_every_index(seed):
    table = two_sexes(seed)
    assert_conserved(table)
    assert_conserved(table.with_columns(f_spwn=1).drop("m_spwn"))
    january = table.drop("m_spwn", "f_spwn")
    biomass = col("n") * col("weight")
    same(sums(assert_conserved(january), biomass), sums(january, biomass))


def test_what_the_sexes_share_is_kept_exactly():
    table = two_sexes(1).with_columns(m=0.2, m_spwn=0.25, f_spwn=0, area=pl.lit("IV"), note="sex")
    merged = table.rp.combine_sexes().select("m", "m_spwn", "f_spwn", "area", "note", "plus_group")
    assert merged.unique().rows() == [(0.2, 0.25, 0, "IV", None, True)]


def test_values_that_add_nothing_may_be_missing_for_one_sex():
    male, young = col("sex") == "Male", col("age") == 1
    table = two_sexes(2).with_columns(
        pl.when(male & young).then(0.0).otherwise("maturity").alias("maturity"),
        pl.when(~male & (col("age") == 2)).then(0.0).otherwise("n").alias("n"),
        pl.when(~male).then("fecundity"),
    )
    known = (col("n") > 0) & (col("maturity") > 0)
    assert_conserved(table.with_columns(pl.when(known).then("weight")))


def test_catch_weight_and_landed_are_means_over_the_catch():
    table = pl.DataFrame({"sex": ["f", "m"], "n": [300, 100], "landed": [1.0, 0.5]})
    table = table.with_columns(age=1, f=0.3, m=0.2, catch_weight=pl.Series([2, 1]), length="n")
    row = one(table.rp.combine_sexes())
    assert (row["landed"], row["catch_weight"]) == pytest.approx((350 / 400, 650 / 350))
    assert (row["length"], row["female_length"]) == (250, 300)


def test_sexes_that_do_not_pair_up_are_refused():
    table = two_sexes(3)
    with pytest.raises(rp.DataError, match="only one sex has a row for year 2000, age 1"):
        table[1:].rp.combine_sexes()
    with pytest.raises(rp.DataError, match='holds "U"'):
        table.with_columns(col("sex").replace("F", "U")).rp.combine_sexes()
    with pytest.raises(rp.DataError, match="duplicate rows"):
        table.with_columns(col("sex").replace("F", "m")).rp.combine_sexes()


def test_fsb_of_the_two_sex_plaice(data):
    slots = {"stock.n": "n", "stock.wt": "weight", "mat": "maturity", "m": "m", "harvest": "f"}
    slots |= {"m.spwn": "m_spwn", "harvest.spwn": "f_spwn"}
    long = pl.read_csv(data / "formats/flr/ple4sex.tidy.csv", infer_schema_length=None)
    table = long.filter(col("slot").is_in(list(slots))).cast({"age": int, "year": int})
    table = table.pivot("slot", index=["unit", "year", "age"], values="data")
    table = table.rename(slots | {"unit": "sex"})
    females = sums(table.filter(sex="F"), col("n") * col("weight") * col("maturity"))
    assert assert_conserved(table).rp.fsb()["potential"].to_numpy() == pytest.approx(females["n"])


def test_the_example_recovers_the_true_egg_production(capsys):
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "survey_to_eggs.py"))
    ratio = arrays(example["estimated_eggs"]())[0] / arrays(rp.datasets.cod().rp.tep())[0]
    # Eggs rise faster than length, so spreading an age over its lengths adds some.
    assert 1 < np.median(ratio) < 1.25
    assert np.log(ratio).std() < 0.15
    example["main"]()
    printed = capsys.readouterr().out
    assert "simulated" in printed
    assert "ricker" in printed


def test_a_key_for_another_quarter_is_not_applied():
    key = pl.DataFrame({"quarter": [1, 4], "age": 1, "length": [10, 20], "p_length": 1})
    table = pl.DataFrame({"quarter": [4], "age": 1, "n": 5})
    assert table.rp.to_length(key).filter(pl.col("n") > 0)["length"].to_list() == [20]
    with pytest.raises(rp.DataError, match="key"):
        table.rp.to_length(key.head(1))


def test_a_proportion_that_rests_on_little_of_the_catch_is_warned_of():
    fish = pl.DataFrame({"age": 4, "length": [40, 50], "mature": [None, True]})
    with pytest.warns(rp.DataWarning, match="over a fifth"):
        fish.rp.proportion_at_age("mature", pl.DataFrame({"length": [40, 50], "n": [900, 100]}))


def test_a_year_class_that_was_not_estimated_is_still_marked_at_length():
    cod = rp.datasets.cod().with_columns(recruits_estimated=pl.col("year") >= 1985)
    key = cod.select("age").unique().with_columns(length=10.0 * pl.col("age"), p_length=1.0)
    years = cod.drop("length").rp.to_length(key).with_columns(weight=1.0).rp.ssb()
    marked = years.filter(~pl.col("recruits_estimated"))["year"]
    assert marked.to_list() == list(range(cod["year"].min(), 1985 - cod["age"].min()))
