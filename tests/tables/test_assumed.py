"""Results say which of their rows rest on assumed eggs."""

import polars as pl
import pytest
from polars import col

import rpframe as rp

MARK = "fecundity_assumed"
BOTH = pl.concat([rp.datasets.cod(), rp.datasets.herring()])
FIRST = BOTH["stock"][0]
ONE_ASSUMED = BOTH.with_columns((col("stock") == FIRST).alias(MARK))
EGGS_OF_FIRST = (col("stock") == FIRST) & (col("index") == "tep")


def fits(table):
    return table.rp.indices().rp.fit_sr()


def draws(table):
    return table.rp.indices("ssb", "tep").rp.bootstrap("ricker", 5, seed=1)


@pytest.mark.parametrize(
    "chain",
    [
        lambda t: t.rp.indices(),
        lambda t: t.rp.tep().rp.replacement(),
        lambda t: t.rp.ssb(),
        fits,
        lambda t: fits(t).rp.glance().rp.predict([1e5]),
        lambda t: t.rp.per_recruit(0.2, ["ssb", "tep"]),
        lambda t: t.rp.reference_points(draws(t)).rp.summarise_draws(),
        lambda t: t.rp.reference_points(fits(BOTH)),
        lambda t: BOTH.rp.project(fits(t), 2, 0.2),
        lambda t: t.lazy().rp.forecast(draws(t.lazy()), 2, 0.2, seed=1).collect(),
        lambda t: t.rp.compare_indices(simulations=0),
        lambda t: t.rp.depletion(fits(t)),
        lambda t: t.rp.depletion(index=["ssb", "tep"]),
    ],
)
def test_only_the_eggs_of_the_assumed_stock_are_marked_and_nothing_else_changes(chain):
    marked, plain = chain(ONE_ASSUMED), chain(BOTH)
    assert marked.columns == [*plain.columns, MARK]
    assert marked.equals(plain.with_columns(EGGS_OF_FIRST.alias(MARK)))


def test_a_comparison_with_eggs_rests_on_them():
    first = ONE_ASSUMED.filter(stock=FIRST)
    assert first.rp.index_ratios("tep")[MARK].all()
    pairs = first.rp.index_correlations()
    assert pairs[MARK].equals((pairs["index"] == "tep") | (pairs["other"] == "tep"))
    pooled = ONE_ASSUMED.rp.compare_indices(pool=True, simulations=0)
    assert pooled.filter(MARK)["index"].to_list() == ["tep"]


def test_a_year_is_marked_by_its_own_eggs_and_a_fit_by_any_year():
    table = rp.datasets.cod().with_columns((col("year") < 1990).alias(MARK))
    for years in (table.rp.tep(), table.rp.mean_biology()):
        assert years[MARK].equals(years["year"] < 1990)
    assert table.rp.tep().rp.fit_sr()[MARK].all()


def test_what_was_assumed_for_immature_fish_does_not_count():
    table = rp.datasets.cod().with_columns((col("female_maturity") == 0).alias(MARK))
    assert table[MARK].any()
    assert not table.rp.tep()[MARK].any()


def test_an_index_of_ones_own_may_or_may_not_rest_on_eggs():
    fitted = ONE_ASSUMED.with_columns(own="weight").rp.indices("own").rp.fit_sr().rp.glance()
    assert fitted.filter(stock=FIRST)[MARK].to_list() == [None]
    assert fitted.filter(col("stock") != FIRST)[MARK].to_list() == [False]


def test_a_table_without_keys_and_one_keyed_by_the_mark():
    first = ONE_ASSUMED.filter(stock=FIRST).drop("stock")
    assert first.rp.tep().drop("index").rp.fit_sr().rp.glance()[MARK].to_list() == [True]
    both = pl.concat([first, first.with_columns(~col(MARK))])
    assert both.rp.ssb(by=MARK)[MARK].mean() == 0.5
