"""Files that could be misread without a word. Every number here is made up."""

import polars as pl
import pytest

import rpframe as rp


@pytest.fixture
def file(tmp_path):
    def made(*lines, name="stock.csv"):
        (tmp_path / name).write_text("\n".join(lines) + "\n", "utf-8")
        return tmp_path / name

    return made


@pytest.mark.parametrize("row", ["2000,>2,all,91", "2O01,1,all,91", ",2,all,91"])
def test_all_in_another_column_does_not_make_a_row_a_total(file, row):
    with pytest.raises(rp.DataError, match="line 3"):
        rp.read_stock(file("year,age,area,n", "2000,1,all,5", row, "2002,1,all,5"))
    assert rp.read_stock(file("year,age,area,n", "2000,1,all,5", "2000,Total,all,5")).height == 1


@pytest.mark.parametrize(
    "lines",
    [
        ("Year,1,2,Note", "2000,1,2,", "2001a,3,4,mean of last three"),
        ("Year 1 2 3", "2000 1 2 3", "2001a NA NA 6"),
    ],
)
def test_a_note_or_a_gap_does_not_hide_an_unreadable_year(file, lines):
    with pytest.raises(rp.DataError, match="line 3"):
        rp.read_matrix(file(*lines))


@pytest.mark.parametrize(
    "header", ["Fecundity (eggs/g)", "Fecundity (eggs per g)", "Sex ratio (M:F)", "Weight (gonad)"]
)
def test_a_header_that_means_something_else_keeps_its_own_name(file, header):
    assert rp.read_stock(file(f"year,age,n,{header}", "2000,1,5,0.5")).columns[-1] == header


@pytest.mark.parametrize("header", ["Recruits (log10)", "R_log10", "Recruitment deviations"])
def test_transformed_recruits_are_not_recruits(file, header):
    assert "recruits" not in rp.read_series(file(f"year,ssb,{header}", "2000,5,1", "2001,6,2"))


def test_recruits_of_a_stated_age_ask_for_a_lag(file):
    path = file("year,R(age 1),SSB", "2000,10,5", "2001,20,6")
    with pytest.warns(rp.DataWarning, match="lag=1"):
        rp.read_series(path)
    assert rp.read_series(path, lag=1)["recruits"].to_list() == [20, None]


def test_a_footnote_mark_is_not_a_digit_of_the_age(file):
    assert rp.read_stock(file("year,age,n", "2000,1,5", "2000,2¹,4"))["age"].to_list() == [1, 2]


def test_a_column_of_another_quantity_is_warned_of(file):
    files = {
        name: file(f"year,age,{held}", "2000,1,1", name=f"{name}.csv")
        for name, held in [("n", "n"), ("weight", "maturity")]
    }
    with pytest.warns(rp.DataWarning, match='holds "maturity"'):
        rp.read_stock(files)


def test_years_at_the_start_of_lowestoft_rows_are_refused(file):
    with pytest.raises(rp.DataError, match="starts with its year"):
        rp.read_matrix(file("t", "1 2", "2000 2001", "1 3", "1", "2000 1 2", "2001 3 4"))


def test_rewriting_a_folder_names_the_files_left_over(tmp_path):
    table = pl.DataFrame({"year": 2000, "age": [1, 2], "n": 5, "f": 0.2})
    rp.write_lowestoft(table, tmp_path)
    with pytest.warns(rp.DataWarning, match=r"f\.txt"):
        rp.write_lowestoft(table.drop("f"), tmp_path, overwrite=True)
