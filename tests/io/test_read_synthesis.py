"""Stock Synthesis reports, written here from a simulated population."""

import itertools
import math
import re

import numpy as np
import pytest
from made_synthesis import YEARS, Synthesis
from pytest import approx

import rpframe as rp
from rpframe.tables.assessment import FACTS, parsed

SHAPES = [
    {},
    {"sexes": 1},
    {"areas": 2},
    {"month": 4},
    {"pope": True},
    {"m_trend": 0.3},
    {"seasons": 2, "month": 7},
    {"seasons": 4, "month": 6, "areas": 2},
    {"sexes": 1, "share": 0.4},
]


def series(table, index="spawning_output"):
    return table.rp.indices(index)["potential"].to_list()


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_the_table_has_the_models_series_numbers_and_mortality(tmp_path, shape, old):
    model = Synthesis(**shape)
    table = rp.read_stock(model.write(tmp_path / "cod", old=old))
    assert series(table) == approx(model.series(), rel=1e-5)
    assert table.select("stock", "age", "plus_group", "fbar_min", "fbar_max").row(-1) == (
        "cod",
        3,
        True,
        1,
        2,
    )

    def fish(sex, year, age):
        return sum(model.n[area + 1, sex, year, 1][age] for area in range(model.areas))

    for sex in range(1, model.sexes + 1):
        own = table.filter(sex=("female", "male")[sex - 1]) if model.sexes == 2 else table
        for year in YEARS:
            n, m, f = (own.filter(year=year)[name].to_list() for name in ("n", "m", "f"))
            assert n == approx([fish(sex, year, age) for age in range(4)], rel=1e-5)
            assert m == approx([model.m(sex, year)] * 4, abs=1e-4)
            left = [x * math.exp(-a - b) for x, a, b in zip(n, m, f, strict=True)]
            later = [fish(sex, year + 1, age) for age in (1, 2, 3)]
            assert [*left[:2], sum(left[2:])] == approx(later, rel=1e-4)


def test_biology_is_by_sex_and_males_have_no_output(tmp_path):
    Synthesis(month=4).write(tmp_path / "cod")
    (tmp_path / "cod" / "wtatage.ss_new").write_text("not read")
    table = rp.read_stock(tmp_path / "cod").filter(year=2002)
    females, males = table.filter(sex="female"), table.filter(sex="male")
    assert females["maturity"].to_list() == approx(Synthesis.MATURE)
    assert females["spawning_output"].to_list() == approx(Synthesis.FECUND)
    assert (females["fecundity"] * females["maturity"]).to_list() == approx(Synthesis.FECUND)
    assert males["weight"].to_list() == approx([w / 2 for w in Synthesis.WEIGHT])
    assert males["spawning_output"].to_list() == [0] * 4
    assert table["catch_weight"].to_list()[1:4] == approx([2, 3, 4])
    assert table.select("m_spwn", "f_spwn").unique().rows() == [(0.25, 0.25)]


def test_one_sex_has_a_sex_ratio_only_if_the_series_shows_it(tmp_path):
    assert "sex_ratio" not in rp.read_stock(Synthesis(sexes=1).write(tmp_path)).columns
    assert set(rp.read_stock(Synthesis(sexes=1, share=0.4).write(tmp_path))["sex_ratio"]) == {0.4}


def test_an_even_sex_ratio_is_tried_where_the_report_lists_none(tmp_path):
    path = changed(tmp_path, "FracFemale", "Other", Synthesis(sexes=1, share=0.5))
    assert set(rp.read_stock(path)["sex_ratio"]) == {0.5}


def test_fish_that_change_sex_share_a_row(tmp_path):
    model = Synthesis()
    table = rp.read_stock(model.write(tmp_path, eggs=("Herm_Infl_age 5",)))
    females, males = (model.n[1, sex, 2001, 1][2] for sex in (1, 2))
    assert table.filter(year=2001, age=2)["sex_ratio"][0] == approx(
        females / (females + males), rel=1e-5
    )
    assert series(table) == approx(model.series(), rel=1e-5)


@pytest.mark.parametrize("shape", [{}, {"pope": True}, {"seasons": 2}, {"areas": 2}], ids=str)
def test_a_changed_m_is_found_under_heavy_fishing(tmp_path, shape):
    model = type("Heavy", (Synthesis,), {"F_STEP": 0.5})(m_trend=0.3, **shape)
    table = rp.read_stock(model.write(tmp_path))
    assert table["f"].max() > 2.9
    expected = [model.m(1 + (sex == "male"), year) for sex, year in table["sex", "year"].rows()]
    assert table["m"].to_list() == approx(expected, abs=2e-4)


def test_m_that_is_printed_for_some_years_only_serves_a_run_without_a_forecast(tmp_path):
    model = Synthesis(sexes=1)
    lines = [line for line in model.text(old=True).split("\n") if "FORE" not in line]
    text = "\n".join(lines).replace("Bio_Pattern Gender BirthSeas Seas 0 1 2 3\n", "Yr M\n")
    text = re.sub(r"Yr M\n.*", "Yr Seas 0 1 2 3\n2000 1 .2 .2 .2 .2\n2002 1 .2 .2 .2 .2", text)
    (tmp_path / "Report.sso").write_text(text.replace(" .2", " 0.2"))
    table = rp.read_stock(tmp_path)
    assert table["m"].to_list() == approx([0.2] * 12, abs=1e-4)
    assert series(table) == approx(model.series(), rel=1e-5)


def test_a_last_year_with_no_known_mortality_keeps_its_output(tmp_path):
    model = type("Weight", (Synthesis,), {"FECUND": (0.01, 0.2, 0.9, 2)})(sexes=1)
    text = model.text(eggs=Grouper.PARAMETERS[1:]).replace("Natural_Mortality", "Other")
    (tmp_path / "Report.sso").write_text(re.sub(r".*FORE.*\n", "", text))
    table = rp.read_stock(tmp_path)
    assert table.filter(year=2002)["m"].null_count() == 4
    assert series(table) == approx(model.series(), rel=1e-5)
    assert parsed(table[FACTS][0]).output == "biomass"


def test_recruits_that_settle_next_year_were_taken_back_by_the_m_of_their_spawning_year(tmp_path):
    model = Synthesis(sexes=1, m_trend=0.5)
    settled = {y: model.n[1, 1, y + 1, 1][0] * math.exp(-model.m(1, y) / 4) for y in YEARS}
    text = model.text().replace("BirthSeas", "Settlement")
    text += "".join(f"\nRecr_{year} {n:.6g} 0" for year, n in settled.items())
    text += "\n\nRECRUITMENT_DIST\nSettle# settle_timing# Time_w/in_seas\n1 1 0.25\n\n"
    (tmp_path / "Report.sso").write_text(text)
    recruits = rp.read_stock(tmp_path).filter(age=1)["n"].to_list()
    assert recruits[1:] == approx([settled[2000], settled[2001]], rel=1e-4)


class Grouper(Synthesis):
    """Females turn into males with age, and a share of the males' biomass counts as spawning."""

    FEMALE, FECUND = (1, 0.9, 0.6, 0.25), (0.01, 0.2, 0.9, 2)
    PARAMETERS = ("Herm_Infl_age 2", "Eggs/kg_inter_Fem 1", "Eggs/kg_slope_wt_Fem 0")

    def __init__(self, males):
        super().__init__()
        self.m = lambda sex, year: 0.2
        for values, year in itertools.product((self.n, self.dead), range(2000, 2004)):
            both = np.array(values[1, 1, year, 1])
            values[1, 1, year, 1] = both * self.FEMALE
            values[1, 2, year, 1] = both - values[1, 1, year, 1]
        # The males are half as heavy.
        self.females = {y: self.n[1, 1, y, 1][1:] @ self.FECUND[1:] for y in range(2000, 2004)}
        for year, females in self.females.items():
            self.ssb[1, year] = females + males * self.n[1, 2, year, 1] @ self.WEIGHT / 2


@pytest.mark.parametrize("males", [0, 0.5, 1])
def test_the_males_that_a_model_counts_are_in_its_output_and_not_in_the_eggs(tmp_path, males):
    model = Grouper(males)
    table = rp.read_stock(model.write(tmp_path, eggs=model.PARAMETERS))
    assert series(table) == approx(model.series(), rel=1e-5)
    assert parsed(table[FACTS][0]).counts_males == (males > 0)
    assert series(table, "fsb") == approx([*model.females.values()][:3], rel=1e-5)
    assert series(table, "ssb") == approx(model.series(), rel=1e-5)
    females = rp.read_stock(Grouper(0).write(tmp_path, eggs=model.PARAMETERS)).rp.benchmarks()
    eggs = table.rp.assume_eggs(1).rp.benchmarks("tep").filter(index="tep")
    assert eggs["value"].item() == approx(females["value"].item(), rel=1e-4)


def test_males_that_cannot_be_told_from_the_females_output_warn(tmp_path):
    model = Grouper(1)
    model.MATURE = (-1,) * 4
    with pytest.warns(rp.DataWarning, match="assumed eggs would count males"):
        table = rp.read_stock(model.write(tmp_path, eggs=model.PARAMETERS))
    assert series(table) == approx(model.series(), rel=1e-5)


@pytest.mark.parametrize(
    ("eggs", "unit"),
    [
        (("Eggs/kg_inter_Fem 1", "Eggs/kg_slope_wt_Fem 0"), "tonnes"),
        (("Eggs_scalar_Fem 1", "Eggs_exp_wt_Fem 1"), "tonnes"),
        (("Eggs_intercept_Fem 0", "Eggs_slope_Wt_Fem 1"), "tonnes"),
        (("Eggs_scalar_Fem 1e-05", "Eggs_exp_len_Fem 3"), None),
        (("Eggs_scalar_Fem 1", "Eggs_exp_len_Fem 0"), None),
    ],
)
def test_a_multiple_of_weight_or_a_constant_is_no_fecundity(tmp_path, eggs, unit):
    table = rp.read_stock(Synthesis().write(tmp_path, eggs=eggs))
    assert "fecundity" not in table.columns
    assert table.row(0, named=True).get("potential_unit") == unit


def changed(path, old, new, model=None):
    text = (model or Synthesis()).text()
    assert old in text
    (path / "Report.sso").write_text(text.replace(old, new))
    return path / "Report.sso"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Spawn_month", "Empirical_wt_at_age(0,1): 1\nSpawn_month"),
        ("Spawn_month", "Maturity: 4 # age-fecundity\nSpawn_month"),
        (" 0.9 1\n", " 0.5 -1\n"),
        ("2002 1 1 1 x 0.5 2 ", "2002 1 1 1 x 0.7 2 "),
    ],
)
def test_maturity_is_not_taken_from_a_placeholder_or_from_another_year(tmp_path, old, new):
    assert not {"maturity", "fecundity"} & set(rp.read_stock(changed(tmp_path, old, new)).columns)


def test_recruits_that_settle_in_the_next_year_are_paired_with_their_spawners(tmp_path):
    model = Synthesis(sexes=1, seasons=2, month=7)
    spawned = {year: model.n[1, 1, year + 1, 1][0] for year in YEARS}
    listed = "".join(f"Recr_{year} {value} 0\n" for year, value in spawned.items())
    table = rp.read_stock(changed(tmp_path, "F_report", listed + "F_report", model))
    assert table.rp.indices("spawning_output")["recruits"].to_list()[:2] == [*spawned.values()][:2]
    assert table.select("age", "fbar_min", "fbar_max").row(0) == (1, 2, 3)


def test_the_first_and_last_years_follow_the_models_own_sum(tmp_path):
    model = Synthesis(sexes=1)
    model.ssb[1, 2000] += 3000 * Synthesis.FECUND[0]
    text = model.text().replace("2002 1 1 1 x 0.5 2 ", "2002 1 1 1 x 0.5 3 ")
    before = "Beg/Mid Era 0 1 2 3\n"
    text = text.replace(before, before + "1 1 1 1 1 1999 1 B INIT 3000 1 1 1\n")
    (tmp_path / "Report.sso").write_text(text)
    assert series(rp.read_stock(tmp_path)) == approx(model.series(), rel=1e-5)


def test_without_a_catch_f_is_what_m_leaves_unexplained(tmp_path):
    table = rp.read_stock(changed(tmp_path, "CATCH_AT_AGE report:40", "OFF"))
    assert table.filter(year=2000, sex="male")["f"].to_list()[:2] == approx([0, 0.05], abs=1e-4)


def bare(model, *sections, series="TIME_SERIES"):
    """A report with no forecast and no catch: numbers, output, a series and the named rates."""
    cells = [(sex, year) for sex in (1, 2) for year in YEARS]

    def rates(title, header, labels, fished, oldest=None):
        yield from (title, f"{header} 0 1 2 3")
        for sex, year in cells:
            z = [model.m(sex, year) + fished * 0.05 * age * (1 + year % 2) for age in range(4)]
            yield " ".join(map(str, [labels.format(sex, year), *z[:3], oldest or z[3]]))

    annual = "Bio_Pattern Sex Yr", "1 {} {}"
    by_morph = "Area Morph Yr Seas Era", "1 {} {} 1 TIME"
    known = {
        "M": rates("Natural_Mortality", "Sex Yr Seas Era", "{} {} 1 TIME", 0),
        "unfished": rates("Z_AT_AGE_Annual_1 No_fishery", *annual, 0, "_"),
        "annual": rates("Z_AT_AGE_Annual_2 With_fishery", *annual, 1, "_"),
        "by morph": rates("Report_Z_by_area_morph_platoon_2 With_fishery", *by_morph, 1),
    }
    lines = ["#V3.30.22", "MEAN_BODY_WT(Begin)", "PARAMETERS", "DERIVED_QUANTITIES", ""]
    lines += ["NUMBERS_AT_AGE", "Area Sex Morph Yr Seas Beg/Mid Era 0 1 2 3"]
    lines += [
        f"1 {s} {s} {y} 1 B TIME " + " ".join(map(str, model.n[1, s, y, 1])) for s, y in cells
    ]
    lines += ["", "DEFINITIONS", f"spawntiming as frac. of year: {model.gone}"]
    lines += ["", "PARAMETERS", "Num Label Value", "1 Eggs_scalar_Fem 1", "2 Eggs_exp_wt_Fem 1"]
    lines += ["", series, "Area Yr Era Seas SpawnBio" if series == "TIME_SERIES" else "Label Value"]
    row = "1 {} TIME 1 {}" if series == "TIME_SERIES" else "SSB_{} {}"
    lines += [row.format(year, model.ssb[1, year]) for year in YEARS]
    lines += [line for name in sections for line in ("", *known[name])]
    lines += ["", "Biology_at_age_in_endyr", "Morph Sex Age Len_Mat Age_Mat"]
    lines += [f"1 1 {age} {mature} 1" for age, mature in enumerate(model.MATURE)]
    lines += ["", "AGE_SELEX", "Factor Fleet Yr Seas Sex Morph Label 0 1 2 3"]
    lines += [f"bodywt 1 2000 1 {sex} {sex} x 1 2 3 4" for sex in (1, 2)]
    return "\n".join([*lines, "Fecund NA 2000 1 1 1 x " + " ".join(map(str, model.FECUND))])


@pytest.mark.parametrize("own", ["TIME_SERIES", "DERIVED_QUANTITIES"])
@pytest.mark.parametrize("z", ["annual", "by morph"])
@pytest.mark.parametrize("m", ["M", "unfished"])
def test_without_a_catch_mortality_is_as_printed(tmp_path, m, z, own):
    model = Synthesis(month=4 if z == "by morph" else 1, m_trend=0.3)
    (tmp_path / "Report.sso").write_text(bare(model, m, z, series=own))
    table = rp.read_stock(tmp_path)
    assert series(table) == approx(model.series())
    males = table.filter(sex="male")
    assert males["m"].to_list() == approx([model.m(2, year) for year in YEARS for _ in range(4)])
    f = [0.05 * age * (1 + year % 2) for year in YEARS for age in range(4)]
    # No later numbers show the last plus group's F, so it is that of the age before.
    f[-1] = f[-2] if z == "annual" else f[-1]
    assert males["f"].to_list() == approx(f, abs=1e-9)
    assert males["catch_weight"].to_list() == approx([1, 2, 3, 4] * 3)
    assert table["potential_unit"][0] == "tonnes"


def test_a_z_that_mixes_the_two_oldest_ages_is_not_used(tmp_path):
    text = bare(Synthesis(), "M", "unfished", "annual")
    note = " Note: Z calculation for maxage not possible, for maxage-1 includes numbers at maxage"
    (tmp_path / "Report.sso").write_text(re.sub(r"\S+ _\n", "9 _\n", text) + f"\n{note}\n")
    table = rp.read_stock(tmp_path).filter(sex="male")
    n, m, f = (table[name].to_list() for name in ("n", "m", "f"))
    assert m == approx([0.3] * 12)
    assert sum(n[age] * math.exp(-m[age] - f[age]) for age in (2, 3)) == approx(n[7])


def test_an_f_that_nothing_shows_is_null_and_not_zero(tmp_path):
    (tmp_path / "Report.sso").write_text(bare(Synthesis(), "M"))
    table = rp.read_stock(tmp_path).filter(age=1, sex="male")
    assert table["f"].to_list() == [approx(0.05), approx(0.1), None]


@pytest.mark.parametrize("old", [False, True])
def test_a_report_that_is_cut_short_is_refused(tmp_path, old):
    text = Synthesis().text(old=old)
    end = text.index("Natural_Mortality") if not old else text.rindex("Z_AT_AGE")
    for size in range(20, end - 5, 97):
        (tmp_path / "Report.sso").write_text(text[:size])
        with pytest.raises((rp.DataError, rp.SchemaError), match=r"cut short|whole Report.sso"):
            rp.read_stock(tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1000 600 300 200", "1000 600 300", "a row has 12 values, not 13"),
        ("1000 600 300 200", "1000 6OO 300 200", '"6OO" is not a number'),
        ("1000 600 300 200", "1000 nan 300 200", "undefined"),
        ("1 1 2 1 2 2001 1 B", "1 1 2 1 2 2001 1 M", "rows are lost"),
        ("NUMBERS_AT_AGE report:35", "OFF", "no NUMBERS_AT_AGE(?s:.*)starter.ss"),
    ],
)
def test_a_damaged_report_is_refused(tmp_path, old, new, message):
    with pytest.raises(rp.DataError, match=message):
        rp.read_stock(changed(tmp_path, old, new))
