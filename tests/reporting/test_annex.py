"""The report's second opinion, and its account of the data."""

import re
import warnings

import numpy as np
import polars as pl
import pytest
from polars import col
from reporting.stocks import HEADINGS, cod, numbers, series, without_eggs

import rpframe as rp


def test_our_limits_are_in_the_annex_alone(written):
    table = series(lambda s: np.minimum(s, 50), noise=0.05)
    page = written(table)
    limits = {rule: numbers(cell)[0] for rule, cell in page.column("Limit on SSB").items()}
    large = table.filter(col("recruits") >= col("recruits").quantile(0.75, "linear"))["ssb"].min()
    assert limits["The hockey stick's changepoint"] == pytest.approx(50, rel=0.05)
    assert limits["The smallest stock that gave a large year class"] == round(large, 1)
    assert "second opinion" in page.annex
    assert "limit" not in page.first


def test_a_changepoint_that_the_data_do_not_fix_gives_no_status(written):
    page = written(series(lambda s: s**1.3))
    assert page.column("SSB / limit")["The hockey stick's changepoint"] == "–"


def test_a_fall_in_productivity_is_shown(written):
    def said(fall):
        text = written(series(lambda s: fall * s * np.exp(-s / 50), noise=0.3)).annex
        found = re.search(r"averaged (\d+)% of .* productivity gives p . ([\d.]+\d)", text)
        return map(float, found.groups())

    level, p = said(np.where(np.arange(40) < 28, 1, 0.25))
    assert level < 60
    assert p < 0.05
    level, p = said(1)
    assert 80 < level < 125
    assert p > 0.05


def test_fmsy_and_the_projection_are_the_verbs(written):
    table = rp.datasets.cod()
    page = written(table, index="ssb", fbar=(5, 10), f=0)
    fits = table.rp.ssb().rp.fit_sr(ar1=True)
    f_msy = table.rp.reference_points(fits, fbar=(5, 10))["f_msy"][0]
    assert page.column("Fmsy")["SSB"] == f"{f_msy:.3f}"
    draws = table.rp.ssb().drop("stock").rp.bootstrap("ricker", 40, 0, ar1=True)
    last = table.drop("stock").rp.forecast(draws, 10, 0, fbar=(5, 10), seed=0).row(-1, named=True)
    ratios = [last[f"potential_q{q}"] / table.rp.ssb()["potential"][-1] for q in ("50", "05", "95")]
    assert numbers(page.column("Stock / that of 2020")["SSB"]) == pytest.approx(ratios, abs=0.005)
    assert f"share left was {table.rp.depletion()['depletion'][-1]:.0%} in SSB" in page.annex


def test_recruits_that_were_not_estimated_are_no_evidence(written):
    page = written(cod().with_columns(recruits_estimated=col("year") > 2007))
    assert "did not estimate the year classes of 1996-2004" in page.annex
    assert "(13 year classes" in page.first


def test_the_years_lost_are_said(written):
    gap = pl.when((col("year") != 2015) | (col("age") != 8)).then("weight")
    page = written(without_eggs().filter(col("year") > 2012).with_columns(weight=gap))
    assert "no value of SSB in 1 of 8 years (2015), for want of weight at age 8" in page.annex
    assert "missing in 1 of 8 years (2015)" in page.first


def test_young_ages_without_mortality_are_set_aside_with_the_remedy(written):
    table = without_eggs().filter(col("year") > 2012)
    first = table["age"].min() + 1
    page = written(table.with_columns(m=pl.when(col("age") >= first).then("m")), index="ssb")
    assert f'.filter(pl.col("age") >= {first})' in page.annex
    assert page.tables[0] == written(table.filter(col("age") >= first), index="ssb").tables[0]


def test_a_smoother_is_projected_with_a_word_on_what_it_lacks(written):
    assert "whose uncertainty is left out" in written(cod(), index="ssb", models="loess").annex


@pytest.mark.parametrize("source", ["stocks/cod-iceland", "assessments/bam/ReSn.rdat.gz"])
def test_real_stocks_get_every_section(written, data, source):
    with warnings.catch_warnings(action="ignore", category=rp.DataWarning):
        page = written(rp.read_stock(data / source))
    assert page.of("h4") == HEADINGS
    assert ("(assumed)" in page.text) == ("cod" in source)
