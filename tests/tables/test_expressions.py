"""Our expressions behave as polars' own do under keys, filters, selectors and lazy plans."""

import math

import polars as pl
import pytest
from polars import col, selectors

import rpframe as rp

TABLE = pl.DataFrame({"k": [1, 1, 2, 2], "x": [1.0, 2, 3, 4], "y": [4.0, 5, 6, 7]})
X, Y = col("x"), col("y")


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (col("x", "y"), 2),
        (selectors.float().as_expr(), col("k")),
        (X.mean(), 2),
        (X, Y.mean()),
        (pl.lit(2.0), Y),
        (X.filter(X > 1), 2),
        (X.reverse(), Y),
    ],
)
def test_a_curve_expands_and_broadcasts_as_a_product_does(first, second):
    ours, theirs = first.rp.fulton_k(1, second), first * second
    assert TABLE.select(ours).equals(TABLE.select(theirs))
    groups = TABLE.group_by("k", maintain_order=True)
    assert groups.agg(ours).equals(groups.agg(theirs))


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_a_curve_does_not_see_rows_that_a_filter_removed(engine):
    length = col("length")
    sound = pl.LazyFrame({"length": [12.0, -9, 35, 50]}).filter(length > 0)
    heavy = length.rp.power_law(math.log(0.01), 3) > 100
    assert sound.filter(heavy).collect(engine=engine)["length"].to_list() == [35, 50]
    marked = sound.with_columns(heavy=heavy).filter("heavy")
    assert marked.collect(engine=engine)["length"].to_list() == [35, 50]
    with pytest.raises(rp.DataError, match="0 or more"):
        sound.select((-length).rp.cod_weight()).collect(engine=engine)


N = col("n")
AGES = pl.DataFrame(
    {"year": 2020, "age": [1, 2, 3], "n": [900.0, 300, 40], "weight": [1.0, 2, 5]}
).with_columns(maturity=pl.Series([0.5, 1, 1]), m=0.4, f=0.0, sex_ratio=0.5, fecundity=10.0)


def yearly(table, value, *keys):
    return table.group_by("year", *keys).agg(value=value).sort("year", *keys)["value"].to_list()


@pytest.mark.parametrize("name", ["ssb", "fsb", "tep", "replacement", "fit_sr", "cauchy_predict"])
def test_one_filtered_value_is_not_spread_over_all_rows(name):
    table = AGES.with_columns(potential="weight").drop("year")
    filtered = getattr(N.filter(col("age") >= 3).rp, name)()
    with pytest.raises(pl.exceptions.ShapeError):
        table.select(filtered)
    with pytest.raises(pl.exceptions.ShapeError):
        table.group_by("m").agg(filtered)


def test_columns_that_are_filtered_alike_go_together():
    n, weight, maturity = (col(c).filter(col("age") >= 3) for c in ("n", "weight", "maturity"))
    assert yearly(AGES, n.rp.ssb(weight, maturity)) == [200]
    assert yearly(AGES, pl.lit(2).rp.ssb()) == [15]


def test_a_key_still_counts_as_a_column():
    timed = AGES.with_columns(m_spwn=0.5, plus_group=True)
    assert yearly(timed, N.rp.ssb(), "m_spwn", "m") == pytest.approx([1250 * math.exp(-0.2)])
    expected = timed.rp.replacement()["replacement"].to_list()
    assert yearly(timed, N.rp.replacement(), "m_spwn", "plus_group") == pytest.approx(expected)


def test_sums_and_fits_expand_over_several_columns():
    table = AGES.with_columns(twice=2 * N)
    both = col("n", "twice")
    assert table.select(both.rp.ssb()).to_dicts() == [{"n_ssb": 1250, "twice_ssb": 2500}]
    once, twice = table.group_by("year").agg(both.rp.replacement()).row(0)[1:]
    assert twice == pytest.approx(2 * once)
    assert table.select(col("^n$").rp.tep()).to_dicts() == [{"tep": 3950}]


def test_a_rounded_proportion_is_taken_as_one():
    with pytest.warns(rp.DataWarning, match="taken as 1"):
        assert yearly(AGES, N.rp.ssb(maturity=1.004)) == [1700]
    with pytest.raises(rp.DataError, match="above 1"):
        yearly(AGES, N.rp.ssb(maturity=1.02))


SEXES = pl.concat(
    [
        AGES.with_columns(sex=pl.lit("Female")),
        AGES.with_columns(N / 2, sex=pl.lit("M"), fecundity=pl.lit(None, pl.Float64)),
    ]
)


@pytest.mark.parametrize("table", [SEXES, SEXES.drop("sex_ratio")])
def test_ssb_counts_both_sexes_and_the_others_the_females(table):
    assert yearly(table, N.rp.ssb()) == [1250 + 625]
    assert yearly(table, N.rp.fsb()) == [1250]
    assert yearly(table, N.rp.tep()) == yearly(table, N.rp.tep(sex_ratio=0.5)) == [7900]
    assert yearly(table.filter((col("sex") != "M") | (col("age") != 2)), N.rp.ssb()) == [None]


def test_a_group_of_one_sex_is_counted_by_it_and_one_with_neither_is_refused():
    assert yearly(SEXES, N.rp.fsb(), "sex") == [1250, 0]
    for table in (SEXES, SEXES.drop("sex_ratio")):
        assert yearly(table, N.rp.tep(), "sex") == [7900, 0]
    alone = AGES.rp.replacement()["replacement"].item()
    assert yearly(SEXES.drop("sex_ratio"), N.rp.replacement(), "sex") == pytest.approx(
        [alone, alone / 2]
    )
    with pytest.raises(pl.exceptions.ColumnNotFoundError, match="sex_ratio"):
        yearly(AGES.drop("sex_ratio"), N.rp.tep())


def test_a_total_beside_the_sexes_is_not_counted_as_well():
    with pytest.raises(rp.DataError, match="sex holds other values"):
        yearly(pl.concat([SEXES, AGES.with_columns(sex=pl.lit("both"))]), N.rp.ssb())
    assert yearly(AGES.with_columns(sex=pl.lit("both")), N.rp.fsb()) == [625]


def test_replacement_of_two_sexes_is_the_verbs():
    stocks = pl.concat(
        [
            SEXES.drop("sex_ratio"),
            SEXES.head(3).drop("sex_ratio").with_columns(year=col("year") + 1),
        ]
    )
    expected = [part.rp.replacement()["replacement"].item() for part in stocks.partition_by("year")]
    assert yearly(stocks, N.rp.replacement()) == pytest.approx(expected)
    eggs = [
        part.rp.replacement("tep")["replacement"].item() for part in stocks.partition_by("year")
    ]
    assert yearly(stocks, N.rp.replacement("tep")) == pytest.approx(eggs)
