"""A table with a row for each sex is one stock."""

import math

import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx
from scipy.optimize import minimize_scalar
from support import biomass, classes, fishery, life, one, same, shuffled, typed

import rpframe as rp

CURVE = typed("bevholt", 1200, 300).with_columns(sigma=0.3)
pytestmark = pytest.mark.filterwarnings("ignore:the potential at MSY is")


def both(females, males):
    return pl.concat(
        [females.with_columns(sex=pl.lit("F")), males.with_columns(sex=pl.lit("male"))]
    )


def unlike():
    return both(fishery(1), fishery(2).with_columns(col("n") * 0.6, col("f") * 1.5))


def rows_of(table):
    return [part.sort("age").rows(named=True) for part in table.partition_by("sex")]


@pytest.mark.parametrize(
    "call",
    [
        lambda t: t.rp.ssb(),
        lambda t: t.rp.replacement(method="average"),
        lambda t: t.rp.replacement(method="cohort"),
        lambda t: t.rp.mean_biology().select(col("^(spawner|first|mean_mat).*$")),
        lambda t: t.rp.contributions([0, 0.4]),
        lambda t: t.rp.reference_points(CURVE, fbar=(3, 6)),
        lambda t: t.rp.reference_points(typed("saila_lorda", 0.2, 1e-3, 1.5)),
        lambda t: t.rp.reference_points(yearly=True),
        lambda t: t.rp.status(t.rp.reference_points(CURVE)),
        lambda t: t.rp.depletion(CURVE),
        lambda t: t.rp.project(CURVE, 4, pl.DataFrame({"year": [2014], "catch": 200})),
        lambda t: t.rp.forecast(CURVE, 4, 0.3, f_cv=0.2, seed=1, runs=20),
        lambda t: t.rp.simulate(CURVE, [0, 0.3], trigger=2000, seed=1, runs=20),
    ],
)
def test_two_identical_sexes_equal_one(call):
    whole = fishery(years=14).with_columns(col("weight", "n") * (1 + col("year") % 3 / 10))
    half = whole.with_columns(col("n") / 2)
    same(call(shuffled(both(half, half))), call(whole), rel=1e-6)


def test_ssb_and_recruits_count_both_sexes_and_eggs_the_females():
    females, males = classes(1).drop("sex_ratio"), classes(2).drop("sex_ratio")
    found = both(females, males.with_columns(fecundity=pl.lit(None, pl.Float64))).rp.indices()
    hers, his = females.with_columns(sex_ratio=1).rp.indices(), males.rp.ssb()
    assert found["index"].equals(hers["index"])
    for index in ("fsb", "tep"):
        assert found.filter(index=index)["potential"].to_list() == approx(
            hers.filter(index=index)["potential"]
        )
    columns = col("potential", "recruits")
    same(
        found.filter(index="ssb").select(columns),
        females.rp.ssb().select(columns) + his.select(columns),
    )
    share = females.filter(age=1)["n"] / (females.filter(age=1)["n"] + males.filter(age=1)["n"])
    expected = share * females.rp.ssb()["spr"] + (1 - share) * his["spr"]
    assert found.filter(index="ssb")["spr"].to_list() == approx(expected)


def test_a_projection_equals_the_sum_of_a_plain_loop_over_each_sex():
    table = unlike()
    sexes = rows_of(table.filter(year=2002))
    n, z = (
        [np.array([of(row) for row in rows]) for rows in sexes]
        for of in (lambda r: r["n"], lambda r: r["f"] + r["m"])
    )
    potential, expected, scale = table.rp.ssb()["potential"][-1], [], 0.3 / table["f"].max()
    for _ in range(6):
        recruits, potential, catch = 1200 * potential / (300 + potential), 0, 0
        for sex, (rows, share) in enumerate(zip(sexes, (1 / 1.6, 0.6 / 1.6), strict=True)):
            left = n[sex] * np.exp(-z[sex])
            n[sex] = np.r_[share * recruits, left[:-2], left[-2:].sum()]
            z[sex] = np.array([row["f"] * scale + row["m"] for row in rows])
            for fish, total, row in zip(n[sex], z[sex], rows, strict=True):
                f = row["f"] * scale
                potential += (
                    fish * math.exp(-f * row["f_spwn"] - row["m"] * row["m_spwn"]) * biomass(row)
                )
                catch += fish * f / total * -math.expm1(-total) * row["weight"]
        expected.append((potential, recruits, catch))
    found = table.rp.project(CURVE, 6, 0.3)
    assert found.select("potential", "recruits", "catch").to_numpy() == approx(np.array(expected))
    future = table.rp.project(CURVE, 6, 0.3, classes=True)
    assert future.rp.ssb()["potential"].to_list() == approx(found["potential"])


def test_a_sex_may_have_a_younger_plus_group():
    males = fishery(2).with_columns(
        pl.when(col("age") > 7).then(col(name).filter(age=7).first()).otherwise(name).alias(name)
        for name in ("weight", "maturity", "m", "f")
    )
    older = col("n").filter(col("age") >= 7).sum().over("year")
    short = males.with_columns(n=pl.when(col("age") == 7).then(older).otherwise("n")).filter(
        col("age") <= 7
    )
    for call in (
        rp.ssb,
        lambda t: t.rp.project(CURVE, 3, 0.3),
        lambda t: t.rp.reference_points(CURVE),
    ):
        same(call(both(fishery(1), short)), call(both(fishery(1), males)), rel=1e-6)


def test_stocks_of_one_and_of_two_sexes_share_a_table():
    two, single = (
        unlike().with_columns(stock=pl.lit("a")),
        fishery(3).with_columns(stock=pl.lit("b")),
    )
    found = pl.concat([two, single], how="diagonal").rp.reference_points()
    same(found, pl.concat([two.rp.reference_points(), single.rp.reference_points()]))


def test_rows_that_do_not_fit_two_sexes_are_refused_or_warned_of():
    table = unlike()
    with pytest.raises(rp.DataError, match='holds "total"'):
        pl.concat([table, fishery().with_columns(sex=pl.lit("total"))]).rp.ssb()
    with pytest.raises(rp.DataError, match="duplicate"):
        pl.concat([table, table.head(1)]).rp.ssb()
    with pytest.warns(rp.DataWarning, match="only one sex"):
        assert table[:5].vstack(table[6:]).rp.ssb()["potential"][0] is None
    with pytest.warns(rp.DataWarning, match="sex_ratio is not used"):
        same(table.with_columns(sex_ratio=0.5).rp.fsb(), table.rp.fsb())
    assert table.rp.ssb(by="sex").height == 6


@pytest.mark.filterwarnings("ignore:some results for sex")
@pytest.mark.parametrize(
    ("verb", "column"), [("indices", "potential"), ("replacement", "spr"), ("per_recruit", "spr")]
)
def test_sexes_kept_apart_count_the_females_in_full_and_the_males_not_at_all(verb, column):
    table = unlike().with_columns(sex_ratio=0.5)

    def call(rows, index, **arguments):
        if verb == "indices":
            return rows.rp.indices(index, **arguments)[column].to_list()
        return getattr(rows.rp, verb)(index=index, **arguments)[column].to_list()

    hers = call(table.filter(sex="F").drop("sex"), "ssb")
    with pytest.warns(rp.DataWarning, match="sex_ratio is not used"):
        apart = call(table, "fsb", by="sex")
    with pytest.warns(rp.DataWarning, match="sex_ratio is not used"):
        alone = call(table.filter(sex="F"), "fsb")
    assert alone == approx(hers)
    assert apart == approx(hers + [0] * len(hers))


def test_each_sex_of_a_length_table_grows_in_its_own_way():
    hake = rp.datasets.hake()
    small = hake.with_columns(col("growth_l_inf") * 0.7, col("m") * 1.5)
    table = both(hake, small).drop("sex_ratio")
    found = one(table.rp.per_recruit(0.3))
    for name in ("spr", "ypr"):
        assert found[name] == approx(
            (hake.rp.per_recruit(0.3)[name] + small.rp.per_recruit(0.3)[name])[0] / 2
        )


def test_north_sea_plaice_by_sex_equals_a_plain_loop(data):
    table = rp.read_stock(data / "formats" / "flr" / "ple4sex.RData")
    recent = table.filter(col("year") > 1997)
    fbar = col("f").filter(col("age").is_between(2, 6)).mean().over("year")
    means = (
        recent.with_columns(col("f") / fbar)
        .group_by("sex", "age", maintain_order=True)
        .agg(
            col("n", "weight", "catch_weight", "maturity", "m", "f").mean(),
            col("plus_group").first(),
        )
    )
    sexes = rows_of(means)
    shares = np.array([rows[0]["n"] for rows in sexes]) / means.filter(age=1)["n"].sum()
    fit = table.rp.fit_sr("ricker").rp.glance()

    def catch(f):
        def landed(row):
            z = f * row["f"] + row["m"]
            return row["catch_weight"] * f * row["f"] / z * -math.expm1(-z)

        spr, ypr = (
            shares @ [life(rows, output, f) for rows in sexes] for output in (biomass, landed)
        )
        return math.log(fit["a"][0] * spr) / fit["b"][0] / spr * ypr

    best = minimize_scalar(lambda f: -catch(f), bounds=(0.05, 1), options={"xatol": 1e-9})
    found = one(table.rp.reference_points(fit, fbar="table"))
    assert (found["f_msy"], found["msy"]) == approx((best.x, -best.fun), rel=1e-5)
    # On the scale of the combined table's Fbar, which weights the sexes by their numbers:
    pooled = recent.rp.combine_sexes().select("year", pooled=fbar).unique()
    scale = (
        recent.with_columns(plain=fbar).join(pooled, on="year").select(col("plain") / col("pooled"))
    )
    assert found["f_msy"] / scale.mean().item() == approx(0.497, abs=0.001)
