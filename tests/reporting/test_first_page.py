"""What the first page concludes, on data for which the right conclusion is known."""

import re
import warnings

import numpy as np
import polars as pl
import pytest
from polars import col
from reference.test_benchmarks import (
    EXPONENT,
    FBAR,
    assessed,
    biomass,
    eggs,
    f_leaving,
    in_eggs,
    msy_points,
)
from reporting.stocks import cod, numbers, without_eggs

import rpframe as rp
from rpframe.tables.assessment import Assessment, OwnCurve

AGREED = {"f_msy": 0.3, "limit": 3e5}


def test_the_page_gives_the_assessments_own_points_and_the_same_in_eggs(written):
    page = written(
        in_eggs(assessed(program="ASAP", version="3", file="a.rdat", checksum="ab" * 32))
    )
    own, other = msy_points(biomass), msy_points(eggs)
    assert page.leads[:3] == ["What we read.", "What eggs change.", "What this rests on."]
    assert "Results of ASAP 3" in page.first
    assert "the points below within 0.1%" in page.first
    assert f"assessment's Fmsy of {own['f_msy']:.3f} would be {other['f_msy']:.3f}" in page.first
    assert page.column("Eggs (assumed)")["F40%"] == f"{other['f_spr40']:.3g}"
    assert "steepness (0.7) and R0" in page.first
    assert f"rpframe {rp.__version__} from a.rdat (SHA-256 abababababab): report(" in page.first
    assert "ab" * 32 in page.annex


def test_the_range_over_exponents_is_that_of_a_loop(written):
    page = written(in_eggs(assessed(points={"f_spr40": f_leaving(0.4, biomass)})))
    low, high, *ends = numbers(
        re.search("Powers of (.*?)\\. Held", page.first.replace("F40%", ""))[1]
    )
    assert (low + high) / 2 == pytest.approx(EXPONENT)
    expected = [
        f_leaving(0.4, lambda r, k=k: r["maturity"] * r["weight"] ** k) for k in (low, high)
    ]
    assert ends == pytest.approx(expected, rel=0.01)


def test_what_we_do_not_reproduce_is_said_first_with_its_cause(written):
    points = msy_points(biomass)
    points["f_msy"] /= 1.25
    page = written(assessed(points=points, msy_caveats=("the model has areas",)))
    assert page.leads[0] == "We do not fully reproduce this assessment."
    assert "our Fmsy is 25% higher" in page.first
    assert "Likely cause: the model has areas." in page.first


def test_an_fmsy_that_we_miss_keeps_its_status_on_the_page(written):
    for miss, leader in ((1.05, "Fmsy"), (1.5, "F40%")):
        points = msy_points(biomass)
        points["f_msy"] /= miss
        page = written(assessed(points=points))
        assert f"the assessment's {leader} of" in page.first
        assert page.column("SSB")["F in 2002 / Fmsy"] == f"{FBAR / points['f_msy']:.2f}"
        assert any(" / Bmsy" in name for name in page.column("SSB"))


def test_a_curve_that_we_lack_is_named_and_its_points_are_not_carried(written):
    page = written(assessed(curve=OwnCurve(model="Shepherd", steepness=0.7, r0=1000.0)))
    assert "we lack its stock-recruit curve (Shepherd)" in page.first
    assert "Fmsy" not in page.column("SSB")
    assert page.column("Eggs (assumed)")["F in 2002 / Fmsy"] == "–"
    assert "steepness" not in page.first


def test_an_ssb_that_we_miss_is_said_first(written):
    ssb = (col("n") * col("weight") * col("maturity")).sum().over("year")
    table = without_eggs().filter(col("year") > 2012)
    assert (
        "its SSB within 0.2%" in written(table.with_columns(published_potential=ssb / 1.0012)).first
    )
    page = written(table.with_columns(published_potential=ssb / 1.2))
    assert "this assessment. Our SSB is up to 20% too high, in 8 of 8 years." in page.first
    assert "m_spwn and f_spwn" in page.annex


def test_agreed_points_are_carried_and_a_number_as_limit_is_one(written):
    page = written(cod(), agreed=AGREED, fbar=(5, 10))
    years = cod().rp.indices("ssb", "tep").pivot("index", index="year", values="potential")
    near = years.sort((col("ssb") / 3e5).log().abs()).head(5)
    limit = 3e5 * np.exp((near["tep"] / near["ssb"]).log().mean())
    ssb, tep = years["ssb"][-1] / 3e5, years["tep"][-1] / limit
    assert (
        f"In 2020 the stock was at {ssb:.2f} times Blim in SSB and {tep:.2f} in eggs" in page.first
    )
    assert "the agreed Fmsy of 0.300 would be" in page.first
    assert "we assumed none" in page.first
    assert written(cod(), agreed={"f_msy": 0.3}, limit=3e5, fbar=(5, 10)).tables == page.tables


@pytest.mark.parametrize("limit", [None, "lowest"])
def test_without_points_it_gives_f30_and_no_status(written, limit):
    table = without_eggs().with_columns(fbar_min=5, fbar_max=10)
    page = written(table, limit=limit)

    def f_30(exponent):
        own = table.with_columns(own=col("maturity") * col("weight") ** exponent)
        return own.rp.reference_points(index="own", fbar=(5, 10))["f_spr30"].item()

    assert f"It is {f_30(1):.3f} in SSB and {f_30(1.29):.3f} in eggs" in page.first
    assert "the ratio of eggs to SSB" in page.first
    assert "run it again with agreed=" in page.first
    assert "Fecundity is assumed, not measured" in page.first
    assert not re.search("times|Blim|/ F30", page.first)
    assert not re.search(r"\b(tep|ssb|f_spr30|hockey_stick)\b", page.text)


def test_an_output_in_eggs_is_set_against_ssb(written):
    table = assessed(output="eggs", points={"f_spr40": f_leaving(0.4, eggs)})
    page = written(table.with_columns(spawning_output=col("maturity") * col("weight") ** EXPONENT))
    assert page.leads[1] == "What SSB would have said."
    assert page.column("SSB")["F40%"] == f"{f_leaving(0.4, biomass):.3g}"


def test_eggs_of_a_stock_that_changes_sex_are_set_against_female_ssb(written):
    table = assessed(output="eggs", points={}).with_columns(sex_ratio=0.8 ** col("age"))
    page = written(table.with_columns(col("spawning_output") * col("sex_ratio") * col("weight")))
    assert page.leads[1] == "What female SSB would have said."
    assert "The share of females changes with age" in page.first


def test_with_constant_recruits_the_proxy_leads_and_not_the_peak_of_yield(written):
    f, unfished = f_leaving(0.4, biomass), msy_points(biomass)["potential_virgin"]
    points = {"f_msy": 0.5, "f_spr40": f, "potential_spr40": 0.4 * unfished}
    page = written(assessed(points=points, curve=OwnCurve(model="mean", r0=1000.0)))
    assert re.search("assessment's F40% of .* times SSB.F40%. in SSB", page.first)
    assert "Fmsy" not in page.column("SSB")


def test_a_miss_that_is_no_f_is_not_blamed_on_the_definition_of_f(written):
    points = msy_points(biomass)
    points["msy"] *= 1.1
    page = written(assessed(points=points, f=None, caveats=("no F", "it fishes by season")))
    assert "causes: we cannot follow its definition of F; it fishes by season." in page.first


def test_a_copied_last_year_and_an_r0_far_below_the_recruits_are_cautions(written):
    record = Assessment(curve=OwnCurve(model="mean", r0=1e5), points={"potential_virgin": 1e6})
    f = pl.when(year=2020).then(col("f").shift().over("age")).otherwise("f")
    page = written(cod().with_columns(record.column(), f=f, fbar_min=5, fbar_max=10))
    assert f"{cod().rp.ssb()['recruits'].mean() / 1e5:.1f} times the file's R0" in page.first
    assert "a copy of the year before's" in page.text


def test_runs_of_one_stock_are_not_taken_for_separate_evidence(written):
    table = without_eggs().filter(col("year") > 2012)
    runs = pl.concat(table.filter(col("year") < k).with_columns(stock=k) for k in (2020, 2021))
    assert re.search("may be runs or scenarios of one stock.*all 2 runs", written(runs).first)
    assert "may be runs" not in written(runs.with_columns(col("weight") * col("stock"))).first


def test_males_that_an_assessment_counts_on_purpose_are_said(written):
    table = assessed(counts_males=True).with_columns(sex_ratio=0.8 ** col("age"))
    page = written(table)
    expected = f_leaving(0.4, lambda r: biomass(r) * 0.8 ** r["age"])
    assert "counts males in SSB on purpose" in page.first
    assert page.column("Female SSB")["F40%"] == f"{expected:.3f}"
    assert "shortage of males" in page.first


def test_an_f30_that_no_f_reaches_is_said_and_still_given_in_eggs(written):
    """Unfished recruits spawn over 30% of all the biomass that they ever will, but not of eggs."""
    young = col("age") == 3
    table = without_eggs().filter(col("year") > 2012, col("age") < 6).drop("plus_group")
    table = table.with_columns(
        maturity=1.0, weight=col("age") - 2.0, m=0.9, f=pl.when(young).then(0).otherwise(0.3)
    )
    assert "none brings SSB per recruit down to 30%" in written(table).first
    ssb, tep = table.with_columns(plus_group=False).rp.assume_eggs(5).rp.benchmarks()["value"]
    unfished, fished = (1 + 2**5 * np.exp(-0.9) + 3**5 * np.exp(-1.8 - f) for f in (0, tep))
    assert (ssb, fished / unfished) == (None, pytest.approx(0.3))


def test_eggs_that_the_user_assumed_stay_marked_in_a_year_table(written):
    page = written(without_eggs().rp.assume_eggs(1.5).rp.indices("ssb", "tep").head(-20))
    assert "Fecundity is assumed from weight, not measured" in page.first
    assert "1.29" not in page.text


def test_multiples_cannot_be_compared(written):
    table = cod().drop("female_maturity").with_columns(sex_ratio=0.5, fecundity=col("weight") * 4e5)
    page = written(table, index=["ssb", "fsb", "tep"])
    assert "the same in every year, so the two cannot be compared" in page.first
    assert "undecided" not in page.text.lower()


def test_the_index_that_made_the_recruits_wins(written):
    random = np.random.default_rng(1)
    tep, ssb = random.uniform(1, 10, (2, 40))
    recruits = 3 * tep * np.exp(-0.1 * tep + random.normal(0, 0.02, 40))
    table = pl.DataFrame({"year": range(40), "ssb": ssb, "tep": tep, "recruits": recruits})
    page = written(table, limit=pl.DataFrame({"index": ["ssb", "tep"], "limit": [4, 5]}))
    assert (
        "Yes: recruitment follows eggs better than SSB (40 year classes, p < 0.001)" in page.first
    )
    assert f"{ssb[-1] / 4:.2f} times Blim in SSB and {tep[-1] / 5:.2f} in eggs" in page.first


def troubled():
    """A table with five faults that could each change the conclusion."""
    late = pl.when(col("age") == 3).then(col("n") / 3).otherwise("n")
    return cod().with_columns(
        n=late,
        sex_ratio=0.7 ** (col("age") - 3),
        maturity_filled=col("year") < 2010,
        catch_n=pl.when(col("year") < 2018).then(1.0),
    )


def test_at_most_three_cautions_and_300_words(written):
    page = written(troubled(), agreed={"f_msy": 0.3, "limit": 1e4}, fbar=(5, 10))
    cautions = (
        *("do not account for the numbers at age", "seems to change sex", "was filled in"),
        *("no catch after 2017", "In no year was the stock near Blim"),
    )
    assert 0 < sum(text in page.first for text in cautions) <= 3
    assert all(text in page.text for text in cautions)
    assert len(page.first.split()) < 300
    assert "Projection" not in page.of("h4")


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("bam/ReSn.rdat.gz", "F30% of 0.206 would be"),
        ("bam/GaGr.rdat.gz", "0.20 times MSST in SSB"),
        ("ss3/Sablefish2015", "Pope's approximation"),
        ("taf/had-iceg-2015", "may be a forecast"),
    ],
)
def test_real_assessments(written, data, source, said):
    with warnings.catch_warnings(action="ignore", category=rp.DataWarning):
        page = written(rp.read_stock(data / "assessments" / source))
    assert said in page.first
    assert len(page.first.split()) < 300
