import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx
from support import arrays, classes, one, shuffled

import rpframe as rp


def test_ratios_pair_years_by_value():
    years = classes().rp.indices()
    base, tep = (years.filter(index=name)["potential"].to_numpy() for name in ("constant", "tep"))
    gappy = shuffled(years.filter((col("index") != "constant") | (col("year") != 2000)))
    found = gappy.rp.index_ratios().filter(index="tep").sort("year")
    ratio = (tep / base)[1:]
    assert found["ratio"].to_list() == [None, *(approx(x) for x in ratio)]
    assert found["ratio_cv"][0] == approx(ratio.std(ddof=1) / ratio.mean())
    with pytest.raises(rp.DataError, match='no index "constant", only "ssb"'):
        classes().rp.ssb().rp.index_ratios()


def test_correlations_among_indices_and_recruits():
    years = classes().rp.indices("ssb", "tep")
    ssb, recruits = arrays(years.filter(index="ssb"))
    tep = years.filter(index="tep")["potential"].to_numpy()
    between = approx(np.corrcoef(ssb, tep)[0, 1])
    assert shuffled(years).rp.index_correlations().rows() == [
        ("ssb", "recruits", 7, approx(np.corrcoef(ssb[:7], recruits[:7])[0, 1])),
        ("ssb", "tep", 8, between),
        ("tep", "recruits", 7, approx(np.corrcoef(tep[:7], recruits[:7])[0, 1])),
        ("tep", "ssb", 8, between),
    ]


def test_productivity_is_standardised_within_each_index():
    for index in classes().rp.indices().rp.productivity().partition_by("index"):
        s, r, spr0 = arrays(index, "potential", "recruits", "spr0")
        assert index["recruit_rate_std"].to_numpy()[:7] == approx((r / s)[:7] / (r / s)[:7].mean())
        assert index["spr0_std"].to_numpy() == approx(spr0 / spr0.mean())


def test_mean_biology_is_weighted_by_numbers():
    table = pl.DataFrame(
        {
            "year": 1,
            "age": [1, 2, 3],
            "n": [60, 30, 10],
            "length": [None, 40, 60],
            "maturity": [0.0, 0.5, 1],
            "sex_ratio": [0.5, 0.5, 1],
            "fecundity": [None, 100, 500],
        }
    )
    found = one(table.rp.mean_biology())
    means = [found[f"mean_{name}"] for name in ("maturity", "sex_ratio", "fecundity")]
    assert means == approx([0.25, 0.55, 200])
    assert (found["spawner_age"], found["spawner_length"]) == approx((2.4, 48))
    assert (
        table.with_columns(n=pl.Series([None, 30, 10])).rp.mean_biology()["mean_maturity"][0]
        is None
    )


def test_age_diversity_and_first_time_spawners():
    table = pl.DataFrame(
        {
            "year": [1, 1, 1, 2, 2, 2],
            "age": [1, 2, 3] * 2,
            "n": [100, 40, 20] * 2,
            "maturity": [0.1, 0.5, 1, 0, 0.5, 1],
        }
    )
    found = table.rp.mean_biology().row(1, named=True)
    assert found["spawner_age_diversity"] == approx(np.log(2))
    assert found["first_time_spawners"] == approx((40 * (0.5 - 0.1) + 20 * (1 - 0.5)) / 40)
