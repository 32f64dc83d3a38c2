"""Fecundity that is assumed from weight, and the table of exponents by species."""

import runpy
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars import col
from support import classes, one, same

import rpframe as rp

PLAIN = classes(years=3).drop("fecundity", "sex_ratio")
SCRIPT = Path(__file__).parents[2] / "examples" / "fecundity_exponents.py"


def exponents(table, *keys):
    """The slope of ln fecundity on ln weight in each group."""
    slope = pl.cov(col("fecundity").log(), col("weight").log()) / col("weight").log().var()
    return table.group_by(keys).agg(slope=slope).sort(keys)["slope"].to_numpy()


def test_eggs_are_a_power_of_the_females_weight():
    found = PLAIN.rp.assume_eggs()
    assert found.columns == [*PLAIN.columns, "fecundity", "fecundity_assumed", "sex_ratio"]
    assert found["fecundity"].to_numpy() == pytest.approx(PLAIN["weight"].to_numpy() ** 1.29)
    assert found["fecundity_assumed"].all()
    hers = PLAIN.with_columns(female_weight=3).rp.assume_eggs(2, sex_ratio=0.6)
    assert hers.select("fecundity", "sex_ratio").unique().rows() == [(9, 0.6)]
    edges = pl.DataFrame({"weight": [0.0, None]}).rp.assume_eggs(0)
    assert edges["fecundity"].to_list() == [0, None]


def test_an_exponent_of_one_gives_back_spawning_biomass():
    eggs = PLAIN.rp.assume_eggs(1, sex_ratio=1).rp.tep()
    same(eggs.select("potential"), PLAIN.rp.ssb().select("potential"))


def test_measured_values_stay_and_gaps_take_their_scale():
    counted = pl.when(col("year") == 2000).then(5e5 * col("weight") ** 1.29)
    table = pl.concat(
        [
            PLAIN.with_columns(stock=pl.lit("a"), fecundity=counted, sex_ratio=0.7),
            PLAIN.with_columns(stock=pl.lit("b")),
        ],
        how="diagonal",
    )
    found = table.rp.assume_eggs()
    scale = (found["fecundity"] / found["weight"] ** 1.29).to_list()
    assert scale == pytest.approx([5e5] * 15 + [1] * 15)
    assert found["fecundity"][:5].equals(table["fecundity"][:5])
    assert found["fecundity_assumed"].to_list() == [False] * 5 + [True] * 25
    assert found["sex_ratio"].to_list() == [0.7] * 15 + [0.5] * 15
    same(table.rp.assume_eggs(2).rp.assume_eggs(), found)


def test_a_stock_with_its_own_eggs_is_not_marked_for_its_immature_ages():
    young = col("age") == 1
    table = classes().with_columns(col("maturity") * ~young, pl.when(~young).then("fecundity"))
    same(table.rp.assume_eggs(), table.with_columns(fecundity_assumed=False))
    with pytest.warns(rp.DataWarning, match="nothing was assumed"):
        table.rp.assume_eggs(1.5)
    with pytest.warns(rp.DataWarning, match="sex_ratio=0.4 went unused"):
        table.rp.assume_eggs(sex_ratio=0.4)


def test_males_get_no_eggs():
    males = PLAIN.with_columns(col("weight") / 2, col("n") * 3, sex=pl.lit("male"))
    both = pl.concat([PLAIN.with_columns(sex=pl.lit("female")), males]).rp.assume_eggs()
    assert "sex_ratio" not in both.columns
    assert both.filter(sex="male")["fecundity"].sum() == 0
    merged, hers = both.rp.combine_sexes(), PLAIN.rp.assume_eggs(sex_ratio=1)
    assert merged["fecundity_assumed"].all()
    same(both.rp.tep().select("potential"), hers.rp.tep().select("potential"))
    same(merged.rp.tep().select("potential"), hers.rp.tep().select("potential"))


def test_stocks_with_and_without_sexes_in_one_table():
    two = pl.concat(PLAIN.with_columns(stock=pl.lit("a"), sex=pl.lit(sex)) for sex in "FM")
    mixed = pl.concat([two, PLAIN.with_columns(stock=pl.lit("b"))], how="diagonal")
    with pytest.warns(rp.DataWarning, match='stock "b" has no rows by sex'):
        mixed.rp.assume_eggs()
    eggs = mixed.with_columns(sex_ratio=None).rp.assume_eggs().rp.tep()["potential"]
    assert (eggs[:3] / eggs[3:]).to_list() == pytest.approx([2] * 3)


def test_several_exponents_are_scenarios():
    found = PLAIN.rp.assume_eggs([1.5, 1])
    assert found["scenario"].unique(maintain_order=True).to_list() == ["weight^1", "weight^1.5"]
    assert exponents(found, "scenario") == pytest.approx([1, 1.5])
    crossed = PLAIN.with_columns(scenario=pl.lit("closed")).rp.assume_eggs([1, 2])
    assert set(crossed["scenario"]) == {"closed, weight^1", "closed, weight^2"}


def test_draws_follow_the_published_interval_in_any_unit_of_weight():
    drawn = PLAIN.rp.assume_eggs(draws=4000, seed=1)
    quantiles = np.quantile(exponents(drawn, "iter"), [0.025, 0.5, 0.975])
    assert quantiles == pytest.approx([1.20, 1.29, 1.38], abs=0.006)
    grams = PLAIN.with_columns(col("weight") * 1000).rp.assume_eggs(draws=4000, seed=1)
    assert (grams["fecundity"] / drawn["fecundity"]).to_numpy() == pytest.approx(1000**1.29)


def test_draws_depend_on_the_seed_and_the_stock_alone():
    two = pl.concat(PLAIN.with_columns(stock=pl.lit(name)) for name in "ab")
    drawn = two.rp.assume_eggs(draws=5, seed=3)
    same(drawn.filter(stock="b"), two.filter(stock="b").rp.assume_eggs(draws=5, seed=3))
    assert len(set(exponents(drawn, "stock", "iter").round(9))) == 10
    again = drawn.drop("fecundity", "fecundity_assumed", "sex_ratio")
    same(again.rp.assume_eggs(draws=5, seed=3), drawn)
    with pytest.raises(rp.DataError, match="has 5 values of iter"):
        again.rp.assume_eggs(draws=6)


def test_a_species_has_its_own_exponent_and_error():
    cod = one(rp.datasets.fecundity_exponents().filter(species="Gadus morhua"))
    drawn = exponents(PLAIN.rp.assume_eggs(species="gadus  Morhua", draws=2000, seed=1), "iter")
    assert (drawn.mean(), drawn.std()) == pytest.approx(
        (cod["exponent"], cod["exponent_se"]), abs=0.004
    )
    two = pl.concat(PLAIN.with_columns(stock=pl.lit(name)) for name in "ab")
    named = two.rp.assume_eggs(species={"a": "Gadus morhua"})
    assert exponents(named, "stock") == pytest.approx([cod["exponent"], 1.29])
    with pytest.warns(rp.DataWarning, match='stock "c"'):
        two.rp.assume_eggs(species={"c": "Gadus morhua"})


@pytest.mark.parametrize("name", ["Gadus morua", "cod", "Gadus macrocephalus"])
def test_an_unknown_species_gets_the_nearest_names(name):
    with pytest.raises(ValueError, match=r"nearest names are .*Gadus morhua"):
        PLAIN.rp.assume_eggs(species=name)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"exponent": 1.2, "species": "Gadus morhua"}, "not both"),
        ({"exponent": "Gadus morhua"}, "species="),
        ({"exponent": 1.2, "draws": 5}, "uncertainty"),
        ({"exponent": -1}, "0 or more"),
        ({"exponent": 129}, "at most 5"),
        ({"sex_ratio": 50}, "proportion female"),
        ({"draws": 10**9}, "too large"),
    ],
)
def test_wrong_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        PLAIN.rp.assume_eggs(**arguments)


def test_the_script_allows_for_the_study():
    random = np.random.default_rng(1)
    size = np.r_[random.uniform(300, 500, 200), random.uniform(600, 900, 200)]
    eggs = np.repeat([1, 5], 200) * size**3.6 * random.gamma(100, 0.01, 400)
    fish = pl.DataFrame({"study": np.repeat(["a", "b"], 200), "size": size, "fecundity": eggs})
    fish = fish.with_columns(species=pl.lit("x"), place=0, measured=pl.lit("length"))
    row = one(runpy.run_path(str(SCRIPT))["exponents"](fish))
    assert row["exponent"] == pytest.approx(1.2, abs=0.04)
    assert row["exponent_se"] == pytest.approx(1.2 * 0.1 / 3, abs=0.005)
    assert (row["n"], row["n_studies"], row["sources"]) == (400, 2, "a; b")


def test_the_script_makes_the_table_that_is_shipped(data):
    script = runpy.run_path(str(SCRIPT))
    fish = script["records"](data / "samples" / "fecundity-177-species.csv.gz")
    same(script["exponents"](fish), rp.datasets.fecundity_exponents())


def test_f30_of_the_northeast_arctic_cod(data):
    cod = rp.read_stock(data / "stocks" / "cod-ne-arctic")
    points = cod.rp.assume_eggs().rp.reference_points(index=["ssb", "tep"], fbar=(5, 10))
    assert points["f_spr30"].to_list() == pytest.approx([0.159, 0.148], abs=0.001)
