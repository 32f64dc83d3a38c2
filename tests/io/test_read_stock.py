"""Folders, Lowestoft files, indexes, dicts and workbooks. Every number here is made up."""

import sys

import pytest
import xlsxwriter
from polars import col

import rpframe as rp

N = "Year,1,2,3,4+\n2000,100,50,20,10\n2001,90,60,30,15\n"


def lowestoft(body="0.5 1 2 3\n0.25 1 2 4", flag=1, years="2000 2001", ages="1 4", kind=4):
    return f"Made up\n1 {kind}\n{years}\n{ages}\n{flag}\n{body}\n"


@pytest.fixture
def folder(tmp_path):
    def made(files):
        path = tmp_path / "cod"
        path.mkdir(exist_ok=True)
        for name, text in files.items():
            (path / name).write_text(text)
        return path

    return made


def test_n_sets_the_rows_and_a_missing_file_leaves_its_column_out(folder):
    weights = "Year,0,1,2,3\n2001,0.1,1,2,3\n2002,9,9,9,9\n"
    table = rp.read_stock(folder({"natage.csv": N, "wstock.csv": weights, "SSB.csv": "Year,SSB"}))
    assert table.columns == ["stock", "year", "age", "n", "weight", "plus_group"]
    assert table["stock"].to_list() == ["cod"] * 8
    assert table["n"].to_list() == [100, 50, 20, 10, 90, 60, 30, 15]
    assert table["weight"].to_list() == [None] * 4 + [1, 2, 3, None]
    assert table["plus_group"].to_list() == [False, False, False, True] * 2


def test_a_plus_group_of_another_file_covers_all_older_ages(folder):
    files = {"n.csv": N.replace("+", ""), "m.csv": "Year,1,2+\n2000,0.4,0.2\n"}
    table = rp.read_stock(folder(files))
    assert table["m"].to_list() == [0.4, 0.2, 0.2, 0.2] + [None] * 4
    assert "plus_group" not in table.columns


def test_counts_are_summed_into_a_plus_group_and_never_copied_out_of_one(folder):
    path = folder({"n.csv": N, "catage.csv": "Year,3,4,5,6+\n2000,1,2,3,4\n"})
    assert rp.read_stock(path)["catch_n"][:4].to_list() == [None, None, 1, 9]
    with pytest.warns(rp.DataWarning, match="cannot be shared"):
        table = rp.read_stock(folder({"catage.csv": "Year,1,2+\n2000,1,2\n"}))
    assert table["catch_n"][:4].to_list() == [1, None, None, None]


def test_a_weight_that_goes_on_past_the_plus_group_is_warned_of(folder):
    with pytest.warns(rp.DataWarning, match="weight of age 4 alone"):
        table = rp.read_stock(folder({"n.csv": N, "sw.csv": "Year,1,2,3,4,5\n2000,1,2,3,4,5\n"}))
    assert table["weight"][3] == 4


def test_younger_ages_get_no_weight_and_the_warning_says_what_to_do(folder):
    with pytest.warns(rp.DataWarning, match=r"weight starts at age 3.*filter"):
        table = rp.read_stock(folder({"n.csv": N, "sw.csv": "Year,3,4+\n2000,3,4\n"}))
    assert table["weight"][:4].to_list() == [None, None, 3, 4]


@pytest.mark.parametrize("name", ["maturity", "f"])
def test_younger_ages_are_immature_and_unfished(folder, name):
    with pytest.warns(rp.DataWarning, match=f"{name} starts at age 3") as given:
        table = rp.read_stock(folder({"n.csv": N, f"{name}.csv": "Year,3,4+\n2000,0.5,1\n"}))
    assert len(given) == 1
    assert table[name].to_list() == [0, 0, 0.5, 1] + [None] * 4


def test_a_file_that_shares_no_year_is_warned_of(folder):
    with pytest.warns(rp.DataWarning, match="none of the stock's years"):
        rp.read_stock(folder({"n.csv": N, "sw.dat": lowestoft(years="0 1")}))


def test_each_flag_and_a_folder_of_inputs_only(folder):
    path = folder(
        {
            "sw.dat": lowestoft(),
            "mo.dat": lowestoft("0 0.5 1 1", 2),
            "nm.dat": lowestoft("0.2", 3, "2000 2002"),
            "pf.dat": lowestoft("0.1\n0.3", 5),
        }
    )
    table = rp.read_stock(path, "x")
    assert table.columns == ["stock", "year", "age", "weight", "maturity", "m", "f_spwn"]
    assert table.filter(age=2).rows() == [
        ("x", 2000, 2, 1, 0.5, 0.2, 0.1),
        ("x", 2001, 2, 1, 0.5, 0.2, 0.3),
        ("x", 2002, 2, None, None, 0.2, None),
    ]
    assert rp.read_matrix(path / "pf.dat").rows() == [(2000, None, 0.1), (2001, None, 0.3)]
    with pytest.raises(rp.DataError, match="one value per year, but n needs"):
        rp.read_stock({"n": path / "pf.dat"})


@pytest.mark.parametrize(
    "text",
    [
        lowestoft().replace("\n", "\t\t\r\n"),
        lowestoft().replace("Made up", ""),
        lowestoft().replace(" ", ","),
        lowestoft().replace(" ", ", "),
        lowestoft().replace(".", ","),
        lowestoft().replace(".", ",").replace(" ", ";"),
        lowestoft(years="2000 2001  first and last year"),
        lowestoft("0.5 1 2 3 #2000\n\n# revised\n2.5D-1 1 2 4\nSource: report 12\n#' c(1, 2)"),
        lowestoft("0.5 1 2\n3\n0.25 1 2\n4"),
        lowestoft() + "Total 0.75 2 4 7\n",
        lowestoft() + "2001 is provisional\n",
    ],
)
def test_lowestoft_files_as_people_keep_them(folder, text):
    values = rp.read_matrix(folder({"x": text}) / "x")["value"]
    assert values.to_list() == [0.5, 1, 2, 3, 0.25, 1, 2, 4]


def test_a_lowestoft_header_says_nothing_of_a_plus_group_unless_it_is_marked(folder):
    assert "plus_group" not in rp.read_stock(folder({"n.txt": lowestoft()})).columns
    table = rp.read_stock(folder({"n.txt": lowestoft(ages="1 4+")}))
    assert table.filter("plus_group")["age"].to_list() == [4, 4]


def test_a_blank_between_tabs_keeps_its_place(folder):
    path = folder({"x": lowestoft("\t1\t2\t3\n0.25\t1\tNA\t4")}) / "x"
    assert rp.read_matrix(path)["value"].to_list() == [None, 1, 2, 3, 0.25, 1, None, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lowestoft("1 2 3 4"), r'line 3: .* promises 2 rows .* are 1(?s:.*)anchor="first"'),
        (lowestoft("1 2 3 4\n1 2 3"), "line 7 has 3 values where the header means 4"),
        (lowestoft("1 2 3 4 5\n1 2 3 4"), "line 6 has 5 values"),
        (lowestoft("1 2\n3 4\n5 6\n7 8"), "line 6 has 2 values"),
        (lowestoft("1 2 3 4\n1 -1 3 4"), "line 7.*negative(?s:.*)missing=-1"),
        (lowestoft("0,5 1,5\n2,5", ages="1 2"), "line 7 has 1 values"),
        (lowestoft(flag=2), "flag 2 means one row for all years"),
        (lowestoft(flag=4), "line 5: the layout flag 4"),
        (lowestoft(""), "no numbers follow"),
        (lowestoft(years="2001 2000"), "line 3: the header claims years 2001 to 2000"),
        (lowestoft("0.2", 3, years="1 999999999"), "limit of 0 to 9999"),
        (lowestoft("0.2", 3, years="1 9999"), "limit of 2,000 years"),
        (lowestoft("0.2", 3, ages="0 999999999"), "limit of 0 to 500"),
        (lowestoft("1 2 3 4\n1 2 3 __import__('os')"), "not a number"),
        ("Surveys\n101\nSpring\n2000 2001\n1 1 0 1\n1 2\n1 5 6\n1 7 8\n", "fleets or surveys"),
    ],
)
def test_a_lowestoft_defect_is_named(folder, text, message):
    with pytest.raises((rp.DataError, rp.SchemaError), match=message):
        rp.read_matrix(folder({"x": text}) / "x")


def test_anchor_says_which_end_of_the_header_is_right(folder):
    path = folder({"few": lowestoft("7", 5), "many": lowestoft("7\n8\n9", 5)})
    assert rp.read_matrix(path / "few", anchor="first").rows() == [(2000, None, 7)]
    assert rp.read_matrix(path / "few", anchor="last").rows() == [(2001, None, 7)]
    assert rp.read_matrix(path / "many", anchor="last")["value"].to_list() == [8, 9]
    with pytest.warns(rp.DataWarning, match="from line 8 on were left out"):
        assert rp.read_matrix(path / "many")["value"].to_list() == [7, 8]


@pytest.mark.parametrize(
    "names",
    [
        ("WEST.TXT", "MATPROP.LOW"),
        ("her-47d3_west.dat", "her-47d3_matprop.dat"),
        ("COD7SW.DAT", "COD7MO.DAT"),
        ("ple4west.txt", "ple4matprop.txt"),
        ("cod.sw", "cod.mo"),
        ("Stock weights at age (kg).csv", "Maturity ogive.csv"),
        ("stock.wt.csv", "mat.csv"),
    ],
)
def test_the_usual_file_names(folder, names):
    others = ["survey_n.csv", "mo_raw.dat", "maturity.pdf", "plot.m", "demo.txt", "._sw.dat"]
    files = dict.fromkeys(others, "no table") | {names[0]: lowestoft()}
    table = rp.read_stock(folder(files | {names[1]: lowestoft("0.75", 3)}))
    assert table.columns[3:] == ["weight", "maturity"]
    assert table.row(0) == ("cod", 2000, 1, 0.5, 0.75)


def test_two_candidates_are_both_named_and_one_can_be_ignored(folder):
    path = folder({"sw.dat": lowestoft(), "west.txt": lowestoft("9", 3)})
    with pytest.raises(rp.DataError, match=r'"sw.dat", "west.txt" could each be "weight"'):
        rp.read_stock(path)
    assert rp.read_stock(path, ignore="sw.dat")["weight"].to_list() == [9] * 8


def test_doubtful_names(folder):
    with pytest.raises(rp.SchemaError, match="no file named for a quantity"):
        rp.read_stock(folder({}))
    with pytest.warns(rp.DataWarning, match=r'"mo_new.dat" was passed over'):
        rp.read_stock(folder({"cod_n.csv": N, "mo_new.dat": lowestoft()}))
    with pytest.warns(rp.DataWarning, match="read as one stock's"):
        rp.read_stock(folder({"had_sw.dat": lowestoft()}), ignore="maturity")
    with pytest.raises(rp.SchemaError, match="its name does not say which"):
        rp.read_stock(folder({"table.csv": N}) / "table.csv")


def test_a_lone_prefix_may_be_no_stocks_name(folder):
    assert "weight" not in rp.read_stock(folder({"n.csv": N, "gonad_weight.csv": N}))
    with pytest.warns(rp.DataWarning, match="stomach_weight"):
        rp.read_stock(folder({"n.csv": N, "stomach_weight.csv": N}))


def test_an_index_finds_files_in_any_case_and_by_their_kind(folder):
    index = "Cod\n1\nC:\\VPA\\west.TXT\nb.dat\ncaton.txt\ncontrol.txt\n"
    files = {"index.txt": index, "WEST.txt": lowestoft(), "B.DAT": lowestoft("0.2", 3, kind=5)}
    path = folder(files | {"caton.txt": lowestoft("5\n6", 5, kind=1)})
    for source in (path, path / "index.txt"):
        assert rp.read_stock(source).row(0) == ("cod", 2000, 1, 0.5, 0.2)
    (path / "WEST.txt").rename(path.parent / "west.TXT")
    folder({"index.txt": index.replace("C:\\VPA\\", "../")})
    with pytest.raises(FileNotFoundError, match="line 3 lists a missing file"):
        rp.read_stock(path / "index.txt")


def test_a_dict_takes_aliases_own_names_and_any_layout(folder):
    path = folder({"a": N, "b": lowestoft(), "c": "age,p\n1,0\n2,0.5\n3,1\n4,1\n"})
    table = rp.read_stock({"stock.n": path / "a", "lipid": str(path / "b"), "mat": path / "c"})
    assert table.columns == ["stock", "year", "age", "n", "maturity", "plus_group", "lipid"]
    assert table.row(5) == ("cod", 2001, 2, 60, 0.5, False, 1)


def test_harvest_rates_are_not_taken_for_f(folder):
    rates = lowestoft("0.3", 3).replace("Made up", "harvest (units : hr )")
    path = folder({"n.csv": N, "f.txt": rates})
    with pytest.raises(rp.DataError, match="harvest rates"):
        rp.read_stock(path)
    assert "f" not in rp.read_stock(path, ignore="f").columns


def test_the_weight_and_the_share_that_make_yield_describe_the_same_fish(folder):
    values = {"cw": 2, "lw": 3, "lf": 0.5}
    path = folder({f"{name}.dat": lowestoft(value, 3) for name, value in values.items()})
    with pytest.warns(rp.DataWarning, match='yields="landings"'):
        rp.read_stock(path)
    landings = rp.read_stock(path, yields="landings")
    assert landings.select("catch_weight", "landed", "total_catch_weight").row(0) == (3, 0.5, 2)
    catch = rp.read_stock(path, yields="catch")
    assert "landed" not in catch.columns
    assert catch.select("catch_weight", "landed_fraction").row(0) == (2, 0.5)
    folder({"lanum.txt": lowestoft(30, 3), "dinum.txt": lowestoft(10, 3)})
    assert rp.read_stock(path, yields="landings", ignore="lf.dat")["landed"][0] == 0.75


def workbook(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for place, row in enumerate(rows):
                sheet.write_row(place + 2, 1, row)
    return path


def test_a_workbook_with_a_sheet_per_quantity(tmp_path):
    sheets = {
        "Read me": [["Made up"]],
        "Numbers": [["Table 1"], [], ["Year", 1, "2+"], [2000, 1.234, "2,5"], ["Total", 1, 2]],
        "Stock weights": [["Age", 2000], [1, 1 / 3], [2, 1e-12]],
        "Empty": [],
    }
    path = workbook(tmp_path / "cod.xlsx", sheets)
    assert rp.read_stock(path).rows() == [
        ("cod", 2000, 1, 1.234, 1 / 3, False),
        ("cod", 2000, 2, 2.5, 1e-12, True),
    ]
    assert rp.read_matrix(path, sheet="stock weights")["value"].to_list() == [1 / 3, 1e-12]
    assert rp.read_stock({"weight": path})["weight"].to_list() == [1 / 3, 1e-12]
    with pytest.raises(rp.SchemaError, match='sheet="Numbers"'):
        rp.read_matrix(path)


def test_a_long_sheet_and_the_row_of_its_defect(tmp_path):
    rows = [["Year", "Age", "N"], [2000, 1, 5.5], [2000, 2, -9]]
    path = workbook(tmp_path / "cod.dat", {"Notes": [["None"]], "Data": rows})
    with pytest.raises(rp.DataError, match='sheet "Data", row 5'):
        rp.read_stock(path)
    assert rp.read_stock(path, missing=-9).filter(col("n").is_null())["age"].to_list() == [2]


def test_workbooks_that_cannot_be_read(tmp_path, monkeypatch):
    path = tmp_path / "n.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    with pytest.raises(rp.DataError, match="cells in a sheet"):
        rp.read_stock(path)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(rp.DataError, match="cannot be read as a workbook"):
        rp.read_stock(path)
    monkeypatch.setitem(sys.modules, "fastexcel", None)
    with pytest.raises(ImportError, match=r"pip install .*\[excel\]"):
        rp.read_stock(path)
