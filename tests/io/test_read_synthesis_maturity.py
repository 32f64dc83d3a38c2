"""Maturity in Stock Synthesis reports whose output is eggs."""

import gzip
import re
import warnings

import numpy as np
import pytest
from made_synthesis import YEARS, Synthesis, row
from pytest import approx

import rpframe as rp

# The mature fish of each age are heavier than its mean.
MATURE_WEIGHT = (0.02, 0.3, 0.95, 2)


def read(tmp_path, biology, factor=1.0):
    """A model's table and its mature biomass, with other text for its biology in the last year."""
    model = Synthesis(sexes=1)
    series = [np.dot(model.n[1, 1, year, 1][1:], MATURE_WEIGHT[1:]) for year in YEARS]
    lines = ["SPAWN_RECRUIT Function: 3", "Yr SpawnBio era mature_bio mature_num"]
    lines += [row(year, 1, "Main", factor * x, 1) for year, x in zip(YEARS, series, strict=True)]
    text = re.sub(
        r"(?s)Biology_at_age_in.*?\n\n", "\n".join([*biology, "", *lines, "", ""]), model.text()
    )
    (tmp_path / "Report.sso").write_text(text)
    return rp.read_stock(tmp_path), series, model


def by_age(age_mat=1):
    head = "Seas Morph Sex int_Age Wt_Beg Wt_Mid Len_Mat Age_Mat Mat_F_wtatage"
    ages = zip(Synthesis.WEIGHT, Synthesis.MATURE, MATURE_WEIGHT, strict=True)
    rows = (row(1, 1, 1, age, w, 9, mature, age_mat, x) for age, (w, mature, x) in enumerate(ages))
    return ["Biology_at_age_in_endyr", head, *rows]


def by_length():
    pairs = zip(Synthesis.FECUND, MATURE_WEIGHT, strict=True)
    rows = (row(1, k, 1, 1, 2 * x, 0.5, eggs, 1, 1) for k, (eggs, x) in enumerate(pairs))
    return ["BIOLOGY", "GP Bin Len_lo Len_mean Wt_F Mat Mat*Fec Wt_M Fec", *rows]


@pytest.mark.parametrize("biology", [by_age(), by_age(-1), by_length()])
def test_ssb_is_the_reports_mature_biomass_and_eggs_stay_its_output(tmp_path, biology):
    table, series, model = read(tmp_path, biology)
    assert table.rp.ssb()["potential"].to_list() == approx(series, rel=1e-5)
    eggs = table.with_columns(sex_ratio=1.0).rp.tep()
    assert eggs["potential"].to_list() == approx(model.series(), rel=1e-5)


def test_an_ssb_that_misses_the_reports_is_warned_of_or_not_given(tmp_path):
    with pytest.warns(rp.DataWarning, match="mature_bio"):
        read(tmp_path, by_age(), 1.2)
    assert "maturity" not in read(tmp_path, by_length(), 1.2)[0].columns


@pytest.mark.parametrize("name", ["yellowtail_2017", "vermillion_snapper", "chilean_hake"])
def test_real_models_that_count_eggs_give_their_mature_biomass(data, name):
    path = data / "assessments/ss3" / name / "Report.sso.gz"
    with warnings.catch_warnings(action="ignore", category=rp.DataWarning):
        ours = dict(rp.read_stock(path).rp.ssb().select("year", "potential").rows())
    text = gzip.decompress(path.read_bytes()).decode(errors="replace")
    stated = re.findall(r"\n(\d{4}) [^\n]* Main +(\S+)", text)
    assert len(stated) > 10
    assert [ours[int(year)] for year, _ in stated] == approx(
        [float(x) for _, x in stated], rel=1e-4
    )
