import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx
from scipy import stats
from support import fishery, one, same, typed

import rpframe as rp

HAKE_INDICES = ["ssb", "fsb", "tep_capped", "tep"]


def length_at(age):
    return 100 * (1 - np.exp(-0.2 * (age + 0.5)))


def vectors(spawning, middle):
    return {
        "weight": 1e-5 * spawning**3,
        "maturity": 1 / (1 + np.exp((50 - spawning) / 5)),
        "catch_weight": 1e-5 * middle**3,
        "f": 1 / (1 + np.exp((35 - middle) / 4)),
        "m": 0.2 + 5 / (middle + 10),
    }


def by_length(width, **columns):
    length = np.arange(0, 160, width)
    table = pl.DataFrame({"length": length, **vectors(length, length)})
    return table.with_columns(
        growth_l_inf=100, growth_k=0.2, growth_t0=-0.5, recruit_age=1, **columns
    )


def test_with_no_spread_it_converges_on_the_age_model():
    age = np.arange(1, 41)
    ages = pl.DataFrame({"age": age, **vectors(length_at(age + 0.3), length_at(age + 0.5))})
    ages = ages.with_columns(m_spwn=0.3, f_spwn=0.3)
    curve, shown = typed("ricker", 5, 0.001), ["f_msy", "msy", "f_crash", "f_max", "f_spr35"]
    expected = ages.rp.reference_points(curve).select(shown).to_numpy()
    errors = []
    for width in (5, 1, 0.1):
        lengths = by_length(width, steps_per_year=1, max_age=40, m_spwn=0.3)
        found = lengths.rp.reference_points(curve).select(shown).to_numpy()
        errors.append(np.abs(found / expected - 1).max())
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 1e-4


def test_quarterly_steps_with_spread_equal_a_loop_over_fish():
    spr = ypr = weighted = 0.0
    sizes = 1 + 0.1 * stats.norm.ppf((np.arange(400) + 0.5) / 400)
    alive = np.full(400, 1 / 400)
    for step in range(200):
        age = 1 + step / 4
        now = vectors(sizes * length_at(age), sizes * length_at(age + 1 / 8))
        f, z = 0.4 * now["f"], 0.4 * now["f"] + now["m"]
        if step % 4 == 1:
            spr += alive @ (now["weight"] * now["maturity"])
            weighted += alive @ (now["weight"] * now["maturity"] * sizes * length_at(age))
        ypr += alive @ (f / z * (1 - np.exp(-z / 4)) * now["catch_weight"])
        alive = alive * np.exp(-z / 4)
    table = by_length(0.25, growth_cv=0.1, m_spwn=0.25)
    found = one(table.rp.per_recruit(0.4))
    assert (found["spr"], found["ypr"]) == approx((spr, ypr), rel=1e-3)
    assert table.rp.contributions(0.4)["mean_length"][0] == approx(weighted / spr, rel=1e-3)


def test_hake_follows_the_papers_order():
    hake = rp.datasets.hake()
    points = dict(hake.rp.reference_points(index=HAKE_INDICES).select("index", "f_spr35").rows())
    assert np.diff([points[index] for index in HAKE_INDICES]).max() < 0
    shares = hake.rp.contributions([0, 0.35, 0.7], HAKE_INDICES)
    assert shares.group_by("index", "f").agg(col("share").sum())["share"].to_list() == approx(
        [1] * 12
    )
    lengths = shares.pivot("index", index="f", values="mean_length", aggregate_function="first")
    assert (np.diff(lengths.select(HAKE_INDICES), axis=1) > 0).all()
    assert (np.diff(lengths.select(HAKE_INDICES), axis=0) < 0).all()


def test_contributions_by_age():
    table = fishery().with_columns(length=10 * col("age"))
    last = table.filter(year=2002)
    left = (-col("f") * col("f_spwn") - col("m") * col("m_spwn")).exp()
    parts = last.select(col("n") * left * col("weight") * col("maturity")).to_numpy()[:, 0]
    found = table.rp.contributions(last["f"].max())
    assert found["share"].to_numpy() == approx(parts / parts.sum())
    assert found["mean_length"][0] == approx(10 * np.average(last["age"], weights=parts))


def test_stocks_of_lengths_do_not_affect_each_other():
    hake = rp.datasets.hake()
    other = hake.with_columns(stock=pl.lit("z"), growth_k=0.3)
    same(
        pl.concat([other, hake]).rp.per_recruit(0.3),
        pl.concat(t.rp.per_recruit(0.3) for t in (hake, other)),
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop("growth_l_inf", "growth_k"), '"growth_l_inf", "growth_k"'),
        (lambda t: t.with_columns(growth_cv=10), "per cent"),
        (lambda t: t.with_columns(growth_l_inf=1300), "same unit"),
        (lambda t: t.with_columns(growth_k="length"), "one value per stock"),
        (lambda t: t.with_columns(f_spwn=0.9), "one spawning time"),
    ],
)
def test_impossible_growth_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        change(rp.datasets.hake()).rp.per_recruit(0.3)
