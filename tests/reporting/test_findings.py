"""What a report concludes, on data for which the right conclusion is known."""

import re
import warnings

import numpy as np
import polars as pl
import pytest
from polars import col

import rpframe as rp

LARGE = "The smallest stock that gave a large year class"


def cod():
    return rp.datasets.cod().filter(col("year") > 1995)


def without_eggs():
    return cod().select("year", "age", "n", "weight", "maturity", "m", "f", "plus_group")


def numbers(cell):
    return [float(text) for text in re.findall(r"-?[\d.]+", cell.replace(",", ""))]


def series(curve, noise=0.2, count=40, **more):
    """A simulated year table whose spawners have no trend."""
    random = np.random.default_rng(1)
    ssb = random.permutation(np.linspace(10, 100, count))
    recruits = curve(ssb) * np.exp(random.normal(0, noise, count))
    return pl.DataFrame({"year": range(count), "ssb": ssb, "recruits": recruits, **more})


def test_the_page_leads_with_what_assumed_eggs_change(written):
    table = without_eggs().with_columns(fbar_min=5, fbar_max=10)
    page = written(table, index=["ssb", "tep"])

    def f_30(exponent):
        own = table.with_columns(own=col("maturity") * col("weight") ** exponent)
        return own.rp.reference_points(index="own", fbar=(5, 10))["f_spr30"].item()

    assert page.of("p")[0].startswith(
        "Using egg production (assumed) in place of SSB changes F30% by "
        f"{f_30(1.29) / f_30(1) - 1:+.0%} ("
    )
    value, low, high = numbers(page.column("F30%")["Egg production (assumed)"])
    assert value == round(f_30(1.29), 3)
    assert low <= round(f_30(1.38), 3) < round(f_30(1.2), 3) <= high
    assert "ages 5 to 10, the table's own Fbar range" in page.text
    assert not re.search(r"\b(tep|ssb|f_msy|f_spr30|ricker|hockey_stick)\b", page.text)
    assert not any("Egg production" in cell and "assumed" not in cell for cell in page.of("td"))
    assert "is undecided, which is not evidence that they are equally good" in page.text
    assert "little difference" not in page.text
    depleted = table.rp.depletion()["depletion"][-1]
    assert page.column("Depletion, 2020")["SSB"].startswith(f"{depleted:.0%}")


def test_eggs_that_the_user_assumed_stay_marked_in_a_year_table(written):
    years = without_eggs().rp.assume_eggs(1.5).rp.indices("ssb", "tep").head(-20)
    page = written(years)
    assert "Egg production (assumed)" in page.of("b")
    assert "1.29" not in page.text


def test_multiples_cannot_be_compared(written):
    table = cod().drop("female_maturity").with_columns(sex_ratio=0.5, fecundity=col("weight") * 4e5)
    page = written(table, index=["ssb", "fsb", "tep"])
    assert "are constant multiples of SSB in these data, so they cannot be compared" in page.text
    assert "undecided" not in page.text


def test_the_index_that_made_the_recruits_wins_and_disagreements_are_counted(written):
    random = np.random.default_rng(1)
    eggs, ssb = random.uniform(1, 10, (2, 40))
    recruits = 3 * eggs * np.exp(-0.1 * eggs + random.normal(0, 0.02, 40))
    table = pl.DataFrame({"year": range(40), "ssb": ssb, "tep": eggs, "recruits": recruits})
    text = written(table, limit=pl.DataFrame({"index": ["ssb", "tep"], "limit": [4, 5]})).text
    assert "Egg production predicts recruits better than SSB (p < 0.001)." in text
    assert f"in {((ssb < 4) != (eggs < 5)).sum()} of 40 years" in text


def test_a_clear_changepoint_is_the_limit(written):
    table = series(lambda s: np.minimum(s, 50), noise=0.05)
    page = written(table)
    assert page.column("Remark")["The hockey stick's changepoint"] == "Used here"
    value, low, high = numbers(page.column("Stock / limit, 39")["SSB"])
    assert low < table["ssb"][-1] / 50 < high < 1.2 * value


def test_recruits_that_never_level_off_get_the_large_year_class(written):
    table = series(lambda s: s**1.3)
    page = written(table)
    assert page.column("Remark")[LARGE] == "Used here"
    large = table.filter(col("recruits") >= col("recruits").quantile(0.75, "linear"))["ssb"].min()
    assert numbers(page.column("Limit on SSB")[LARGE]) == [round(large, 1)]
    assert page.column("SSB / limit")["The hockey stick's changepoint"] == "–"


def test_a_stock_next_to_its_limit_is_on_neither_side(written):
    table = series(lambda s: s, count=5)
    for ratio, unsettled in ((0.9, True), (0.7, False)):
        assert ("not settled" in written(table, limit=table["ssb"][-1] / ratio).text) == unsettled


def test_a_fall_in_productivity_is_shown_and_is_a_caution(written):
    fall = np.where(np.arange(40) < 28, 1, 0.25)
    text = written(series(lambda s: fall * s * np.exp(-s / 50), noise=0.3)).text
    assert "come in runs" in text
    assert "A productivity that drifts fits better" in text
    assert re.search("Before you rely on this.*The last 10 year classes.*too hopeful", text)
    steady = written(series(lambda s: s * np.exp(-s / 50), noise=0.3)).text
    assert "No drift in productivity was detected" in steady
    assert "Before you rely on this" not in steady


def test_f_is_never_judged_against_an_fmsy_at_the_crash(written):
    """With catch rising in F without end, a hockey stick's best yield is at its last stable F."""
    table = rp.datasets.herring().with_columns(catch_weight=col("age").pow(-2.0))
    page = written(table, models="hockey_stick", index="ssb")
    assert "Not usable: it is at or next to the F that crashes the stock" in page.of("td")
    assert "No curve gives an Fmsy that the data support" in page.of("p")[1]
    assert "Fmsy" not in page.tables[0][0]


def test_a_sound_fmsy_is_the_verbs_and_the_projection_carries_its_curve(written):
    table = rp.datasets.cod()
    page = written(table, index="ssb", fbar=(5, 10))
    fits = table.rp.ssb().rp.fit_sr(ar1=True)
    value, low, high = numbers(page.column("Fmsy")["SSB"])
    assert low < value == round(table.rp.reference_points(fits, fbar=(5, 10))["f_msy"][0], 3) < high
    draws = table.rp.ssb().drop("stock").rp.bootstrap("ricker", 40, 0, ar1=True)
    last = table.drop("stock").rp.forecast(draws, 10, 0, fbar=(5, 10), seed=0).row(-1, named=True)
    ratios = [last[f"potential_q{q}"] / table.rp.ssb()["potential"][-1] for q in ("50", "05", "95")]
    assert numbers(page.column("Stock / that of 2020")["SSB"]) == pytest.approx(ratios, abs=0.005)


def test_recruits_that_a_model_took_from_its_own_curve_are_no_evidence(written):
    table = cod().with_columns(spawning_output=col("weight") * col("maturity"))
    early = (col("age") == col("age").min()) & (col("year") < 2008)
    table = table.with_columns(n=pl.when(early).then(1e6 + col("year")).otherwise("n"))
    last = 2007 - table["age"].min()
    assert f"year classes of 1996-{last} " in written(table, index="ssb").text


def test_the_match_with_the_source_and_the_years_lost_are_said(written):
    table = without_eggs().filter(col("year") > 2012)
    ssb = (col("n") * col("weight") * col("maturity")).sum().over("year")
    matched = written(table.with_columns(published_potential=ssb / 1.0012), index="ssb").text
    assert re.search("matches the source's own to within 0.1[23]% in all 8 years", matched)
    gap = pl.when((col("year") != 2015) | (col("age") != 8)).then("weight")
    table = table.with_columns(published_potential=ssb / 1.2, weight=gap)
    cautions = written(table, index="ssb").of("li")
    assert "is up to 20% high in 7 of 7 years" in cautions[0]
    assert "m_spwn and f_spwn" in cautions[0]
    assert cautions[1].startswith(
        "SSB is unknown in 1 of 8 years (2015), for want of weight at age 8"
    )


def test_young_ages_without_mortality_are_set_aside_with_the_remedy(written):
    table = without_eggs().filter(col("year") > 2012)
    first = table["age"].min() + 1
    page = written(table.with_columns(m=pl.when(col("age") >= first).then("m")), index="ssb")
    assert f'.filter(pl.col("age") >= {first})' in page.text
    assert page.tables[0] == written(table.filter(col("age") >= first), index="ssb").tables[0]


@pytest.mark.parametrize("source", ["stocks/cod-iceland", "assessments/bam/ReSn.rdat.gz"])
def test_real_stocks_get_every_section(written, data, source):
    with warnings.catch_warnings(action="ignore", category=rp.DataWarning):
        table = rp.read_stock(data / source)
    page = written(table, index=["ssb", "tep"])
    assert len(page.of("h3")) == 10
    assert ("(assumed)" in page.text) == ("cod" in source)


def test_no_sentence_rests_on_an_f_30_beyond_all_experience(written):
    """Recruits spawn at once and few live on, so only a huge F leaves as little as 30%."""
    table = without_eggs().filter(col("year") > 2012)
    table = table.with_columns(maturity=1.0, weight=1.0, m=1.0, f=0.2, f_spwn=0.5)
    page = written(table, index="ssb")
    assert numbers(page.column("F30%")["SSB"])[0] > 1
    assert "the data support no reference point to judge it by" in page.text
    assert "F30% lies far above any F" in page.text


def test_cohorts_that_gain_fish_are_not_followed(written):
    late = pl.when(col("age") == 3).then(col("n") / 3).otherwise("n")
    page = written(cod().with_columns(n=late), index=["ssb", "tep"])
    assert "changes the stock's ratio to its limit by" in page.of("p")[0]
    assert "do not account for its numbers at age. No conclusion rests on the F30%" in page.text
    assert "Projection" not in page.of("h3")


def test_a_change_of_sex_is_a_caution(written):
    table = cod().filter(col("year") > 2012).with_columns(sex_ratio=0.7 ** (col("age") - 3))
    assert "a species that changes sex" in written(table, index=["ssb", "tep"]).text
