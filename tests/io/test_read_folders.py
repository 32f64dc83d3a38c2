"""TAF repositories, a folder's own SSB, `latage`, steps within the year, and codes."""

import inspect
import math
import re

import made_files as made
import pytest
import xlsxwriter
from pytest import approx

import rpframe as rp


def folder(path, header="Year,1,2", **files):
    """A file for each name, from its rows for 2020 and on, or from its whole text."""
    path.mkdir(parents=True, exist_ok=True)
    for name, rows in files.items():
        lines = [f"{2020 + k},{row}" for k, row in enumerate(rows.split())]
        text = rows if "\n" in rows else "\n".join([header, *lines])
        (path / f"{name}.csv").write_text(text)
    return path


STOCK = {"natage": "900,400 700,500", "wstock": "1,2 1,2", "maturity": ".5,1 .5,1"}


def summary(*values):
    return "Year,Rec,SSB,SSB_lo\n" + "".join(f"{2020 + k},1,{x},0\n" for k, x in enumerate(values))


def test_a_taf_root_joins_output_and_data_and_leaves_the_rounded_report(tmp_path):
    root = tmp_path / "cod"
    folder(root / "data", wstock=STOCK["wstock"], maturity=STOCK["maturity"], natmort="9,9 9,9")
    folder(
        root / "output", natage=STOCK["natage"], natmort=".2,.2 .2,.2", summary=summary(1.25, 1.35)
    )
    folder(root / "output", fatage="0,1 0,1", retro_F="1,1")
    folder(root / "report", natage="1,0 1,1")
    table = rp.read_stock(root)
    assert table.rp.ssb().select("stock", "potential").rows() == [("cod", 1250), ("cod", 1350)]
    assert table["m"].to_list() == [0.2] * 4
    assert table["published_potential"].to_list() == [1.25, 1.25, 1.35, 1.35]


def test_a_folder_with_its_own_table_is_no_taf_root(tmp_path):
    folder(tmp_path / "output", natage="1,1")
    assert rp.read_stock(folder(tmp_path, cod="year,age,n\n2020,1,900\n"))["n"].to_list() == [900]


def test_a_taf_root_without_whole_tables_gives_its_model_or_says_to_run_it(tmp_path):
    folder(tmp_path / "cod" / "data")
    folder(tmp_path / "cod" / "model")
    with pytest.raises(rp.SchemaError, match=r"TAF repository with no tables(?s:.*)run it"):
        rp.read_stock(tmp_path / "cod")
    made.rdat(tmp_path / "cod" / "model" / "run.rdat", made.asap())
    assert rp.read_stock(tmp_path / "cod").select("stock", "n").row(0) == ("cod", 900)


@pytest.mark.parametrize(
    ("ssb", "message"),
    [
        ((1250, 1000), r"35% high in 1 of 2 years \(2021\)(?s:.*)no spawning time"),
        ((1400, 1450), r"11% low in 2 of 2 years \(2020-2021\)(?s:.*)cut at age 2"),
    ],
)
@pytest.mark.parametrize("name", ["summary", "SSB"])
def test_a_folder_is_checked_against_its_own_ssb(tmp_path, ssb, message, name):
    folder(tmp_path, **STOCK, **{name: summary(*ssb)})
    with pytest.warns(rp.DataWarning, match=message):
        table = rp.read_stock(tmp_path)
    assert "published_potential" in str(table.rp.check().rows())
    assert "published_potential" not in rp.read_stock(tmp_path, ignore=f"{name}.csv").columns


@pytest.mark.parametrize(
    "text",
    ["Estimate,Low,year\n1250,1,2020\n1350,1,2021\n", "SSB\n1 0\n2020 2021\n1 2\n5\n1250\n1350\n"],
)
def test_an_ssb_file_need_not_name_its_column(tmp_path, text):
    table = rp.read_stock(folder(tmp_path, **STOCK, ssb=text))
    assert table["published_potential"].to_list() == [1250, 1250, 1350, 1350]


def test_a_workbook_is_checked_against_its_summary_sheet(tmp_path):
    sheets = {"n": (900, 400), "weight": (1, 2), "maturity": (0.5, 1)}
    with xlsxwriter.Workbook(tmp_path / "cod.xlsx") as book:
        for name, row in (sheets | {"Summary": (1000,)}).items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["Year", 1, 2] if name in sheets else ["Year", "SSB"])
            sheet.write_row(1, 0, [2020, *row])
    with pytest.warns(rp.DataWarning, match=r"against Summary.*25% high"):
        rp.read_stock(tmp_path / "cod.xlsx")


@pytest.mark.parametrize(
    ("latage", "others", "column", "warnings"),
    [
        ("20,35,45,52", {}, "length", False),
        ("50,2500,900,80", {}, "landings_n", False),
        ("50,2500,900,80", {"datage": "9,5,1,0"}, "landings_n", False),
        ("20,35,45,52", {"wlandings": "1,2,3,4"}, "length", True),
        ("20,35,45,52", {"length": "1,2,3,4"}, "landings_n", False),
        ("35,120,NA,NA", {"datage": "60,5,1,0"}, "landings_n", False),
    ],
)
def test_latage_is_told_by_its_values_and_neighbours(
    tmp_path, recwarn, latage, others, column, warnings
):
    table = rp.read_stock(folder(tmp_path, "Year,1,2,3,4", latage=latage, **others))
    assert table[column][1] == float(latage.split(",")[1])
    assert len(recwarn) == warnings


@pytest.mark.parametrize("per_year", [1, 2])
def test_half_years_become_years(tmp_path, per_year):
    def halves(first, second):
        return f"Year,Step,0,1+\n2020,1,{first}\n2020,2,{second}\n"

    rates = halves(f"0,{0.1 * per_year}", f"{0.3 * per_year},{0.2 * per_year}")
    n = halves("0,500", f"900,{500 * math.exp(-0.2)}")
    folder(tmp_path, natage=n, natmort=rates, fatage=rates, catage=halves("0,30", "5,10"))
    folder(tmp_path, wcatch=halves("9,2", "1,6"), wstock=halves("1,2", "3,4"))
    with pytest.warns(rp.DataWarning, match="2 steps a year"):
        table = rp.read_stock(tmp_path).select("n", "weight", "m", "f", "catch_n", "catch_weight")
    assert table.rows() == [approx((900, 1, 0.3, 0.3, 5, 1)), approx((500, 2, 0.3, 0.3, 40, 3))]
    assert rp.read_matrix(tmp_path / "catage.csv").row(-1) == (2020, 1, 10, 2)


def test_what_was_filled_in_stays_with_the_table(tmp_path):
    folder(tmp_path, natage="900,400", maturity="Year,2\n2020,1\n")
    with pytest.warns(rp.DataWarning, match="younger ages get 0"):
        notes = rp.read_stock(tmp_path)["source_notes"][0]
    assert notes == "maturity starts at age 2 in maturity.csv; younger ages get 0."


def test_a_code_stops_only_a_column_that_a_verb_needs_and_all_codes_are_given(tmp_path):
    folder(tmp_path, natage="900,400", catage="-1,30")
    with pytest.warns(rp.DataWarning, match="made null"):
        assert rp.read_stock(tmp_path)["catch_n"].to_list() == [None, 30]
    path = tmp_path / "long.txt"
    path.write_text("year,age,catch_n,n,m\n2020,1,-3,-1,0.2\n2020,2,5,7,-99\n")
    with pytest.raises(rp.DataError, match=r'column "n"(?s:.*)missing=\[-1, -3, -99\]'):
        rp.read_stock(path)
    assert rp.read_stock(path, missing=[-1, -3, -99]).null_count().sum_horizontal()[0] == 3


def test_discards_that_were_never_filled_in_do_not_make_all_the_catch_landed(tmp_path):
    folder(
        tmp_path,
        catage="100,80 90,110",
        latage="10,60 100,100",
        datage="0,0 0,0",
        wlandings="1,1 1,1",
    )
    with pytest.warns(rp.DataWarning, match="do not add up"):
        table = rp.read_stock(tmp_path, yields="landings")
    # The second year's catch is a fitted one, which lies to both sides of the landings.
    assert table["landed"].to_list() == [0.1, 0.75, 1, 1]


def test_values_past_a_lowestoft_headers_ages_are_left_out(tmp_path):
    def read(rows):
        (tmp_path / "sw.dat").write_text(f"Weights\n1 4\n2001 2002\n1 2\n1\n{rows}\n")
        return rp.read_matrix(tmp_path / "sw.dat")["value"].to_list()

    assert read("1 2 0\n3 4 0") == read("1,2,0\n3,4,0") == [1, 2, 3, 4]
    with pytest.warns(rp.DataWarning, match="3 values a row, not 2"):
        assert read("1 2 5\n3 4 6") == [1, 2, 3, 4]
    for rows, message in (("2001 1 2\n2002 3 4", "its year"), ("1 050 2\n3 400 4", "3 values")):
        with pytest.raises(rp.DataError, match=message):
            read(rows)


@pytest.mark.parametrize(
    "text",
    [
        "year,age,naa,numbers\n2020,1,1,1\n",
        "Harvest rate\nYear,1,2\n2020,1,2\n",
        "Year,SSB,R,Purpose,recruitment_age\n2020,1,2,a,1\n2020,1,2,b,1\n",
        "Year,SSB,R\n2020,-9,2\n",
        "Title\n1 4\n2001 2002\n1 2\n1\n1 2\n",
        "a,b\n1,2\n",
    ],
)
@pytest.mark.parametrize("reader", [rp.read_stock, rp.read_matrix, rp.read_series])
def test_a_hint_names_only_arguments_that_the_reader_has(tmp_path, reader, text):
    (tmp_path / "f.csv").write_text(text)
    try:
        reader(tmp_path / "f.csv")
    except (rp.DataError, rp.SchemaError) as error:
        message = str(error)
    else:
        assert reader is rp.read_matrix
        return
    assert set(re.findall(r"(\w+)=", message)) <= set(inspect.signature(reader).parameters)
