"""Input that a verb could pass over without a word, and tables of two sexes."""

import numpy as np
import polars as pl
import pytest
from polars import col
from support import classes, one, same

import rpframe as rp
from rpframe.datasets import survey

TALLY = pl.DataFrame(
    {"age": [1, 1, 2, 2], "length": [10, 20, 20, 30], "mature": [0, 1, 0, 1], "n": [90, 10, 50, 9]}
)
AGED = pl.DataFrame({"sex": list("FFMM"), "age": 3, "length": [20, 30] * 2, "mature": [0, 1] * 2})
SAMPLE_VERBS = {
    "age_length_key": (),
    "proportion_at_age": ("mature", TALLY),
    "fit_ogive": ("mature",),
    "fit_power": ("length", "age"),
}


@pytest.mark.parametrize("name", SAMPLE_VERBS)
def test_counts_and_species_that_go_unused_are_warned_of(name):
    def call(table, **options):
        return getattr(table.rp, name)(*SAMPLE_VERBS[name], **options)

    with pytest.warns(rp.DataWarning, match='weights="n"'):
        call(TALLY)
    with pytest.warns(rp.DataWarning, match='weights="Count"'):
        call(TALLY.rename({"n": "Count"}).lazy()).collect()
    same(call(TALLY.with_columns(n=1)), call(TALLY.drop("n")))
    two = pl.concat(TALLY.with_columns(species=pl.lit(each)) for each in ("cod", "dab"))
    with pytest.warns(rp.DataWarning, match="2 species are pooled"):
        call(two.lazy(), weights="n").collect()
    assert call(two, weights="n", by="species")["species"].n_unique() == 2


@pytest.mark.parametrize("unsexed", ["U", None])
def test_unsexed_catch_is_divided_as_the_aged_fish_are(unsexed):
    catch = pl.DataFrame(
        {"sex": [*"FFMM", unsexed], "length": [20, 30, 20, 30, 20], "n": [100, 100, 50, 100, 800]}
    )
    found = AGED.rp.proportion_at_age("mature", catch, by="sex")
    assert found["n_caught"].to_list() == [600, 550]
    assert found["mature"].to_list() == pytest.approx([100 / 600, 100 / 550])
    spelt = catch.with_columns(col("sex").replace({"F": "female", "M": "Male"}))
    same(AGED.rp.proportion_at_age("mature", spelt, by="sex"), found)


def test_a_catch_with_no_sex_recorded_is_one_without_the_column():
    aged = pl.concat([AGED, AGED.head(1).with_columns(sex=None)])
    catch = pl.DataFrame({"length": [20, 30], "n": [900, 100]})
    blank = catch.with_columns(sex=pl.lit(None, pl.String))
    same(*(aged.rp.age_length_key(each, by="sex") for each in (blank, catch)))


def test_juveniles_that_both_tables_call_unsexed_keep_their_own_catch():
    aged = pl.concat([AGED, AGED.head(1).with_columns(sex=pl.lit("U"))])
    catch = aged.select("sex", "length", n=pl.Series([1, 2, 3, 4, 500]))
    assert aged.rp.proportion_at_age("mature", catch, by="sex")["n_caught"].to_list() == [3, 7, 500]


def test_catch_that_cannot_be_placed_is_warned_of():
    catch = pl.DataFrame({"area": [1, 1, None], "length": [20, 30, 20], "n": [50, 50, 100]})
    with pytest.warns(rp.DataWarning, match="50% of the catch"):
        AGED.with_columns(area=1).rp.age_length_key(catch, by="area")
    coded = AGED.with_columns(col("sex").replace_strict({"F": 2, "M": 1}))
    with pytest.warns(rp.DataWarning, match="20% of the catch"):
        coded.rp.age_length_key(
            pl.concat([coded, coded.head(1).with_columns(col("sex") * 0)]).with_columns(n=1),
            by="sex",
        )


def test_chosen_fish_raised_to_the_whole_catch_are_warned_of():
    catch = AGED.with_columns(n=10)
    with pytest.warns(rp.DataWarning, match='all of sex "F"'):
        AGED.filter(sex="F").rp.age_length_key(catch)
    assert AGED.filter(sex="F").rp.age_length_key(catch, by="sex").height == 2


def test_arguments_that_have_no_effect_are_warned_of():
    with pytest.warns(rp.DataWarning, match="without threshold"):
        TALLY.rp.fit_ogive("mature", weights="n", held=0.4)
    with pytest.warns(rp.DataWarning, match="nearest=5 goes unused"):
        classes().rp.fill_gaps("weight", "linear", nearest=5)
    moved = survey.survey_fish().rp.fit_ogive("mature").with_columns(col("x50") - 1)
    with pytest.warns(rp.DataWarning, match="x50 .* goes unused"):
        TALLY.rp.add_fitted(moved, "p")


def test_a_rounded_response_is_one():
    table = pl.DataFrame({"age": [1, 2, 3], "p": [0.2, 0.6, 1.004], "k": 30})
    with pytest.warns(rp.DataWarning, match="rounding"):
        found = table.rp.fit_ogive("p", weights="k")
    same(found, table.with_columns(col("p").clip(0, 1)).rp.fit_ogive("p", weights="k"))


def test_a_table_in_other_units_than_the_sample_is_warned_of():
    fits, cod = survey.survey_fish().rp.fit_ogive("mature", "length"), rp.datasets.cod()
    for factor in (10, 0.01):
        with pytest.warns(rp.DataWarning, match="same unit"):
            cod.with_columns(col("length") * factor).rp.add_fitted(fits, "maturity")


def test_fitted_fecundity_is_no_longer_marked_as_assumed():
    fits = pl.DataFrame({"intercept": 1.0, "weight_exponent": 1.1})
    table = classes().drop("fecundity").rp.assume_eggs().rp.add_fitted(fits, "fecundity")
    assert not table["fecundity_assumed"].any()


def test_a_key_that_would_fill_the_memory_is_refused():
    key = pl.DataFrame({"age": 1, "length": np.arange(100_000), "p_length": 1e-5})
    with pytest.raises(rp.DataError, match="larger width"):
        pl.DataFrame({"year": range(1000), "age": 1, "n": 5}).rp.to_length(key)


def test_growth_is_carried_to_the_table_of_lengths():
    key = pl.DataFrame({"age": 1, "length": [10, 20], "p_length": 0.5})
    table = pl.DataFrame({"age": [1], "n": 4, "growth_cv": 0.1, "recruit_age": 1})
    assert table.rp.to_length(key).select("growth_cv", "recruit_age").rows() == [(0.1, 1)] * 2


SEXES = pl.concat(
    classes(seed, ages=2).with_columns(sex=pl.lit(sex)) for seed, sex in enumerate("FM")
).drop("sex_ratio")


@pytest.mark.parametrize(
    "call",
    [
        lambda table: table.rp.january_weight("weight", "january"),
        lambda table: table.with_columns(pl.when(col("year") != 2003).then("m")).rp.fill_gaps(
            "m", "linear"
        ),
        lambda table: table.rp.to_length(
            AGED.with_columns(age=col("mature") + 1).rp.age_length_key()
        ).drop("recruits"),
    ],
)
def test_each_sex_of_a_class_table_is_treated_alone(call):
    same(call(SEXES), pl.concat(call(SEXES.filter(sex=sex)) for sex in "FM"))


def test_two_sexes_at_length_keep_the_recruits_and_eggs_of_the_stock():
    key = pl.DataFrame({"age": [1, 2], "length": [20, 30], "p_length": 1})
    table = SEXES.with_columns(fecundity=5)
    at_length = table.rp.to_length(key).with_columns(fecundity=5)
    same(*(each.rp.tep().select("potential", "recruits") for each in (at_length, table)))
    apart = table.rp.to_length(key, by="sex").filter(sex="M", length=20)
    assert apart["recruits"][:-1].equals(table.filter(sex="M", age=1)["n"][1:])


def test_fits_meet_their_own_sex_however_it_is_spelt_and_males_need_no_eggs():
    fits = pl.DataFrame({"sex": ["female", "male"], "intercept": [0, 1], "weight_exponent": 0})
    assert SEXES.rp.add_fitted(fits, "x")["x"].to_list() == pytest.approx([1] * 16 + [np.e] * 16)
    assert (
        SEXES.rp.add_fitted(fits[0], "fecundity")["fecundity"].to_list() == [1] * 16 + [None] * 16
    )


def test_combining_sexes_keeps_a_models_output_the_catch_and_the_marks():
    table = pl.DataFrame({"sex": ["F", "M"], "n": [30, 10], "spawning_output": [2, 0]})
    table = table.with_columns(age=1, catch_n=4, m_filled=col("sex") == "M")
    row = one(table.rp.combine_sexes())
    assert (row["spawning_output"], row["catch_n"], row["m_filled"]) == (1.5, 8, True)
