import numpy as np
import pytest
from polars import col

import rpframe as rp


def test_the_stocks_are_repeatable_and_say_that_they_are_simulated():
    stocks = rp.datasets.stocks()
    assert stocks.equals(rp.datasets.stocks())
    assert stocks["stock"].str.starts_with("simulated-").all()
    assert stocks.group_by("stock").agg(col("year").n_unique())["year"].to_list() == [60] * 3


def test_numbers_follow_their_cohorts():
    for stock in rp.datasets.stocks().partition_by("stock"):
        n, z = (stock.select(x).to_numpy().reshape(60, -1) for x in ("n", col("m") + col("f")))
        left = n * np.exp(-z)
        assert n[1:, 1:-1] == pytest.approx(left[:-1, :-2])
        assert n[1:, -1] == pytest.approx(left[:-1, -2] + left[:-1, -1])


def test_the_cod_collapses_and_recovers_while_its_indices_disagree():
    wide = rp.datasets.cod().rp.indices().pivot("index", index="year", values="potential")
    assert wide["ssb"].min() < 0.1 * wide["ssb"][0]
    assert wide["ssb"][-1] > 5 * wide["ssb"].min()
    for index, spread in (("constant", 2), ("fsb", 1.3), ("tep", 2)):
        ratio = wide[index] / wide["ssb"]
        assert ratio.max() > spread * ratio.min()


def test_the_cod_can_be_as_noisy_as_marshalls():
    noisy = rp.datasets.cod(sigma=0.62, compensation=40)
    fits = noisy.rp.indices("ssb", "fsb", "tep").rp.fit_sr("saila_lorda").rp.glance()
    assert fits["r2"].to_list() == pytest.approx([0.22, 0.18, 0.16], abs=0.06)  # their Table 3
    assert noisy.drop("n").equals(rp.datasets.cod().drop("n"))
    for wrong in ({"sigma": -1}, {"sigma": 62}, {"compensation": 1}):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            rp.datasets.cod(**wrong)
