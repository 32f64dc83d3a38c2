import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars import col
from pytest import approx
from support import arrays, classes, fishery, same, seeds, shuffled, typed

import rpframe as rp

pytestmark = pytest.mark.filterwarnings("ignore:.*are the units and the index the same")


def aged(left, plus):
    return np.r_[left[:-2], left[-2] + left[-1] * plus]


def unfished(table, curve):
    """Egg production without fishing, in a plain loop."""
    lag, observed, found = table["age"].min(), table.rp.tep()["potential"], []
    for time, year in enumerate(table.partition_by("year")):
        n, m, f, before = arrays(year, "n", "m", "f", "m_spwn")
        eggs = np.prod(arrays(year, "fecundity", "maturity", "sex_ratio"), axis=0)
        fish = n.copy()
        if time:
            fish[1:] *= spared  # noqa: F821
        output = eggs * np.exp(-m * before)
        if time >= lag:
            fish[0] *= curve(found[time - lag] if lag else fish @ output) / curve(
                observed[time - lag]
            )
        found.append(fish @ output)
        plus = year["plus_group"][0]
        spared = aged(fish * np.exp(-m), plus) / aged(n * np.exp(-m - f), plus)  # noqa: F841
    return found


@given(seeds, st.integers(0, 3), st.booleans())
def test_depletion_equals_a_plain_loop(seed, youngest, plus):
    table = classes(seed, youngest=youngest, plus=plus).with_columns(
        col("maturity") * (col("age") > 0)
    )
    plain = shuffled(table).rp.depletion(index="tep")
    assert plain["potential_unfished"].to_list() == approx(unfished(table, lambda s: 1))
    assert plain["depletion"].to_list() == approx(
        table.rp.tep()["potential"] / plain["potential_unfished"]
    )
    found = table.rp.depletion(typed("bevholt", 900, 2e8), index="tep")
    assert found["potential_unfished"].to_list() == approx(unfished(table, lambda s: s / (2e8 + s)))


def test_a_steady_stock_tends_to_its_share_of_the_unfished_potential_per_recruit():
    table = fishery(years=150)
    spr = table.rp.ssb().select(col("spr") / col("spr0"))[0, 0]
    assert table.rp.depletion()["depletion"][-1] == approx(spr, rel=1e-6)


def test_the_run_starts_with_the_first_whole_year_and_bears_an_unfinished_last():
    table = fishery(years=8)
    unknown = (col("year") == 2000) | ((col("year") == 2007) & (col("age") == 1))
    found = table.with_columns(n=pl.when(~unknown).then("n")).rp.depletion()
    assert found["depletion"][0] is None
    same(found[1:], table.filter(col("year") > 2000).rp.depletion())
    with pytest.warns(rp.DataWarning, match="null from 2004"):
        table.filter(col("year") != 2003).rp.depletion()


def test_a_plus_group_that_moves_changes_nothing_if_the_old_fish_are_alike():
    table = fishery(years=9).with_columns(
        pl.when(col("age") > 7).then(col(name).filter(age=7).first()).otherwise(name).alias(name)
        for name in ("weight", "maturity", "m", "f")
    )
    z = col("f") + col("m")
    alive = 1000 * (z - z.cum_sum()).exp() / pl.when(age=12).then(1 - (-z).exp()).otherwise(1)
    table = table.with_columns(n=alive.over("year"))
    early, older = col("year") < 2004, col("n").filter(col("age") >= 7).sum().over("year")
    moved = table.with_columns(n=pl.when(early, age=7).then(older).otherwise("n"))
    same(moved.filter(~early | (col("age") <= 7)).rp.depletion(), table.rp.depletion())


def test_us_herring_has_its_published_depletion(data):
    folder = data / "stocks" / "herring-us"
    curves = pl.read_csv(folder / "curves.csv").rename({"steepness": "scenario"})
    fits = curves.select("scenario", "a", "b", model=pl.lit("beverton_holt"))
    found = pl.read_csv(folder / "herring.csv").rp.depletion(fits).filter(year=2017)
    assert found["depletion"].to_list() == approx(curves["published_depletion_2017"], abs=5e-4)


def test_fish_that_appear_after_their_first_count_are_warned_of():
    late = fishery(years=20).with_columns(col("n") * pl.when(age=1).then(0.25).otherwise(1))
    with pytest.warns(rp.DataWarning, match="4 times as many fish of age 2"):
        late.rp.project(typed("mean", 250), 1, 0.2)
    with pytest.warns(rp.DataWarning, match="4 times as many fish of age 2"):
        same(late.rp.depletion(), fishery(years=20).rp.depletion())


@given(seeds, st.integers(1, 3), st.booleans())
def test_a_stock_that_was_never_fished_is_not_depleted_whatever_its_cohorts_did(seed, age, plus):
    table = classes(seed, youngest=age, plus=plus).with_columns(f=0.0)
    moved = table.filter((col("year") % 3 > 0) | (col("age") < age + 4) | (not plus))
    for each in (table, moved):
        assert each.rp.depletion(typed("bevholt", 900, 2e3))["depletion"].to_list() == approx(
            [1] * 8
        )


def test_a_plus_group_that_departs_alone_does_not_compound():
    table = fishery(years=40)
    vpa = table.with_columns(
        col("n") * pl.when(col("age") == 12, col("year") > 2000).then(1.5).otherwise(1)
    )
    same(
        vpa.rp.depletion().select("potential_unfished"),
        table.rp.depletion().select("potential_unfished"),
    )
