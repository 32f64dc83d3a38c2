"""Sources that overlap, lack a part, or are of a kind that is not read. All are simulated."""

from pathlib import Path, PureWindowsPath

import numpy as np
import polars as pl
import pytest
from made_files import Raw, r, rdat, sam
from pytest import approx

import rpframe as rp
from rpframe.io.several import differing_parts


def written(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_text(text)
    return root


HAUL = "Year,Quarter,Country,Ship,Gear,StNo,HaulNo"


def lengths(*rows):
    head = f"RecordType,{HAUL},Valid_Aphia,SubFactor,LngtCode,LngtClass,HLNoAtLngt\n"
    return head + "".join(f"HL,{y},1,DK,S,G,1,1,{kind},1,1,40,{n}\n" for y, kind, n in rows)


def survey(root, first, second):
    hauls = "".join(f"HH,{year},1,DK,S,G,1,1,60,V,R\n" for year in (2018, 2019))
    files = {"hh.csv": f"RecordType,{HAUL},HaulDur,HaulVal,DataType\n{hauls}"}
    written(root, files | {"a.csv": lengths(*first), "b.csv": lengths(*second)})
    return rp.read_datras(sorted(root.iterdir())).lengths.select("year", "species", "n").rows()


def test_a_haul_in_two_downloads_counts_once_and_equal_rows_of_one_both_count(tmp_path):
    shared = [(2019, 7, 10), (2019, 7, 10)]
    with pytest.warns(rp.DataWarning, match="2 repeated HL rows"):
        assert survey(tmp_path, [(2018, 7, 3), *shared], shared) == [(2018, 7, 3), *shared]


def test_downloads_of_different_species_do_not_overlap(tmp_path):
    assert survey(tmp_path, [(2019, 7, 10)], [(2019, 8, 10)]) == [(2019, 7, 10), (2019, 8, 10)]


def test_two_versions_of_a_haul_are_warned_of(tmp_path):
    with pytest.warns(rp.DataWarning, match="different HL records .* 2019:1:DK"):
        survey(tmp_path, [(2019, 7, 10)], [(2019, 7, 11)])


def test_the_accepted_species_code_wins_over_a_synonym(tmp_path):
    head = (
        f"RecordType,{HAUL},SpecCodeType,SpecCode,LngtCode,LngtClass,Maturity,Age,NoAtALK,AphiaID"
    )
    rows = [f"CA,2020,1,DK,S,G,1,1,W,{code},1,30,62,4,1,7" for code in (7, 8, 9)]
    (tmp_path / "ca.csv").write_text("\n".join([head, *rows]))
    assert rp.read_datras(tmp_path / "ca.csv", 7).fish.height == 3


def flr(kind, ages=("1", "2"), **slots):
    axes = {"age": list(ages), "year": ["2020", "2021"], "unit": "unique", "season": "all"}
    axes |= {"area": "unique", "iter": "1"}
    quants = (
        f"{name.replace('_', '.')} = structure({r(np.resize(values, 4))}, "
        f'dim = c(2, 2, 1, 1, 1, 1), dimnames = {r(axes)}, units = "f")'
        for name, values in slots.items()
    )
    return Raw(f'structure(list(), {", ".join(quants)}, range = c(min = 1), class = "{kind}")')


INPUT = flr("FLStock", stock_n=np.nan, harvest=np.nan, stock_wt=2, mat=1, m_spwn=0)


def test_a_stock_without_numbers_gets_those_of_each_fit_beside_it(tmp_path):
    fits = {name: flr("a4aFit", stock_n=n, harvest=0.3) for name, n in (("a", 100), ("b", 50))}
    with pytest.warns(rp.DataWarning, match='given those of the fit "a"'):
        one = rp.read_stock(rdat(tmp_path / "one.txt", {"cod": INPUT, "a": fits["a"]}))
    assert one.rp.ssb().select("stock", "potential").rows() == [("cod", 400)] * 2
    with pytest.warns(rp.DataWarning, match="given those of the fit"):
        both = rp.read_stock(rdat(tmp_path / "two.txt", {"cod": INPUT, **fits}))
    assert both.rp.ssb().select("stock", "potential").rows()[::2] == [("a", 400), ("b", 200)]


def test_a_fit_of_other_ages_is_not_joined(tmp_path):
    other = flr("a4aFit", ("2", "3"), stock_n=100, harvest=0.3)
    with pytest.warns(rp.DataWarning, match=r"no numbers at age(?s:.*)stock \+ fit"):
        assert not rp.read_stock(rdat(tmp_path / "x.txt", {"cod": INPUT, "a": other}))["n"].count()


def test_a_stray_spawning_time_over_one_is_capped_but_percentages_are_left(tmp_path):
    def read(shares):
        stock = flr("FLStock", stock_n=1, stock_wt=1, mat=1, harvest=0.2, harvest_spwn=shares)
        return rp.read_stock(rdat(tmp_path / "x.txt", {"cod": stock}))

    with pytest.warns(rp.DataWarning, match="over 1 in 1 rows, up to 1.3 .*year 2020, age 2"):
        capped = read([0.5, 1.3, 0.5, 0.5])
    assert capped["f_spwn"].to_list() == [0.5, 1, 0.5, 0.5]
    assert "taken as 1" in capped["source_notes"][0]
    with pytest.raises(rp.DataError, match="percentages"):
        read([0, 25]).rp.ssb()


@pytest.mark.parametrize("highest", [1.6, 2.4])
def test_a_maturity_a_little_over_one_is_not_called_a_percentage(highest):
    table = pl.DataFrame(
        {"year": 1, "age": [1, 2], "n": 1, "weight": 1, "maturity": [1.0, highest]}
    )
    with pytest.raises(rp.DataError, match="spawning_output"):
        table.rp.ssb()


@pytest.mark.parametrize(
    "name",
    [
        *("R(age 3)", "Recruits (3-year-olds)", "Recruit_3", "Rec (3 yr)", "Recruits age three"),
        *("Recruits 3 (10^6)", "Recruitment (x1000) 3-group", "Recruits\n,,Age 3"),
    ],
)
def test_a_header_that_states_the_recruits_age_is_warned_of(tmp_path, name):
    (tmp_path / "s.csv").write_text(f"Year,SSB,{name}\n1980,5,61\n1981,6,72\n")
    with pytest.warns(rp.DataWarning, match="pass lag=3"):
        rp.read_series(tmp_path / "s.csv")


@pytest.mark.parametrize(
    "unit", ["(10^6)", "(1e6)", "E03", "(x 1 000)", "('000)", "(10⁶)", "(10 million)", "(age 0)"]
)
def test_a_unit_of_recruits_is_no_age(tmp_path, unit):
    text = f"Year,SSB,Recruits {unit}\n1980,5,61\n1981,6,72\n"
    (tmp_path / "s.csv").write_text(text, encoding="utf-8")
    assert rp.read_series(tmp_path / "s.csv")["recruits"].to_list() == [61, 72]


def test_a_summary_from_icessag_keeps_its_f(tmp_path):
    head = "Year,recruitment,SSB,F,AssessmentKey,recruitment_age"
    (tmp_path / "s.csv").write_text(f"{head}\n2020,70,500,0.4,1,1\n2021,90,450,0.3,1,1\n")
    assert rp.read_series(tmp_path / "s.csv")["F"].to_list() == [0.4, 0.3]


@pytest.mark.parametrize("landed", [Raw("structure(numeric(0), .Dim = c(0, 3))"), np.ones((2, 2))])
def test_sam_is_read_without_a_landed_fraction_that_does_not_fit(tmp_path, landed):
    fit, _ = sam()
    fit["data"]["landFrac"] = landed
    table = rp.read_stock(rdat(tmp_path / "fit.txt", fit))
    assert "landed_fraction" not in table.columns
    assert table["catch_weight"].to_list()[:3] == approx([1, 2, 2])


def by_sex(column, *values, sexes="FM"):
    rows = (f"{sex},2020,{age},{x}" for sex, x in zip(sexes, values, strict=True) for age in (1, 2))
    return "\n".join([f"Sex,Yr,Age,{column}", *rows])


def test_a_folders_tables_may_be_by_sex_and_its_biology_in_one_table(tmp_path):
    biology = "Sex,Age,Wt,Mat\nF,1,1,0\nF,2,4,1\nM,1,1,0.5\nM,2,2,1\n"
    files = {"natage.csv": by_sex("N", 100, 60), "biology.csv": biology, "m.csv": "1,2\n0.4,0.3"}
    table = rp.read_stock(written(tmp_path, files))
    assert table.select("sex", "m").rows()[1:3] == [("female", 0.3), ("male", 0.4)]
    assert table.rp.indices("fsb", "ssb")["potential"].to_list() == [400, 550]


def test_numbered_sexes_are_named_only_if_maturity_tells(tmp_path):
    written(tmp_path, {"natage.csv": by_sex("N", 100, 60, sexes="12")})
    with pytest.warns(rp.DataWarning, match="does not say which of its sexes is female"):
        assert set(rp.read_stock(tmp_path)["sex"]) == {"1", "2"}
    written(tmp_path, {"mat.csv": by_sex("Mat", 0, 1, sexes="12")})
    with pytest.warns(rp.DataWarning, match="sex 2 of"):
        assert rp.read_stock(tmp_path).select("sex", "n").row(0) == ("female", 60)


def test_numbers_of_both_sexes_are_not_given_to_each(tmp_path):
    written(tmp_path, {"natage.csv": "Year,1,2\n2020,9,4", "wstock.csv": by_sex("Wt", 1, 2)})
    with pytest.raises(rp.DataError, match="counts both sexes together"):
        rp.read_stock(tmp_path)


TAF = {"output/natage.csv": "Year,1,2\n2020,9,4\n2021,7,5", "data/wstock.csv": "Age,Wt\n1,1\n2,2"}


@pytest.mark.parametrize(
    "text",
    [
        "Age_1,Age_2\n0.4,0.3\n",
        "M by age\n\n2,1,Note,\nper year,per year,,\n0.3,0.4,fixed,\n",
        '"","1","2"\n"M",0.4,0.3\n',
    ],
)
def test_one_row_by_age_holds_for_every_year(tmp_path, text):
    table = rp.read_stock(written(tmp_path, TAF | {"data/natmort.csv": text}))
    assert table["m"].to_list() == [0.4, 0.3] * 2


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"data/catage.csv": "see the report"}, "catch_n, which no verb needs, was left out"),
        ({"model/fit.rdat": "structure(list(a = c(1, "}, "model/fit.rdat was passed over"),
    ],
)
def test_a_repository_is_read_without_a_damaged_file_and_says_so(tmp_path, files, said):
    with pytest.warns(rp.DataWarning, match=said):
        assert rp.read_stock(written(tmp_path, TAF | files))["n"].to_list() == [9, 4, 7, 5]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("version https://git-lfs.github.com/spec/v1\n", "Git LFS(?s:.*)git lfs pull"),
        ("\n<!DOCTYPE html>\n", "a web page"),
        ("# Number of parameters = 3\n", "ADMB"),
        ('structure(list(a = 1), class = "spictcls")', "production model(?s:.*)read_series"),
        ('structure(list(), n = 1, class = "FLom")', r"operating model(?s:.*)stock\(x\)"),
        ('structure(list(), n = 1, class = "FLBiol")', 'FLBiol(?s:.*)"FLStock"'),
    ],
)
def test_a_known_kind_that_is_not_read_is_named(tmp_path, text, said):
    with pytest.raises(rp.SchemaError, match=said):
        rp.read_stock(written(tmp_path, {"file": text}) / "file")


def test_files_on_two_drives_are_told_apart():
    paths = [PureWindowsPath(path) for path in ("C:/runs/a/fit", "C:/runs/b/fit", "D:/a/fit")]
    assert differing_parts(paths[:2]) == ["a/fit", "b/fit"]
    assert differing_parts(paths[::2]) == ["C:/runs/a/fit", "D:/a/fit"]


def test_a_file_that_is_held_open_leaves_all_the_others_as_they_were(tmp_path, monkeypatch):
    table = pl.DataFrame({"year": 2020, "age": [1], "n": 1.0, "m": 0.2, "weight": 3.0})
    rp.write_lowestoft(table.drop("m"), tmp_path)
    before = {path.name: path.read_text() for path in tmp_path.iterdir()}
    replace = Path.replace

    def as_on_windows(draft, target):
        if target.name == "west.txt":
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(PermissionError, match=r"Excel.*west\.txt"):
        rp.write_lowestoft(table.with_columns(n=2.0), tmp_path, overwrite=True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == before
