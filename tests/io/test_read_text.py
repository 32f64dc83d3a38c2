"""Wide and long tables as people save them. Every number here is made up."""

import gzip
import re
import warnings

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import rpframe as rp

WIDE = "Year,1,2,3+\n2000,12345.5,2345,0.25\n2001,9000,,7\n"
CELLS = [(2000, 1, 12345.5), (2000, 2, 2345.0), (2000, 3, 0.25)]
CELLS += [(2001, 1, 9000.0), (2001, 2, None), (2001, 3, 7.0)]
LONG = "Stock,Year,Age,stock.n,Mat\n" + "".join(
    f"cod,{year},{age}{'+' * (age == 3)},{'' if n is None else n},{age / 4}\n"
    for year, age, n in CELLS
)


@pytest.fixture
def save(tmp_path):
    def saved(content, name="n.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return saved


def continental(text):
    return text.replace(",", ";").replace(".", ",").replace("stock,n", "stock.n")


SAVED = {
    "clean": str,
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": lambda t: t.encode("utf-16-be"),
    "cp1252": lambda t: f"Þorskur – Færøerne\n{t}".encode("cp1252"),
    "cp1251": lambda t: f"Численность трески по возрастам\n{t}".encode("cp1251"),
    "gzip": lambda t: gzip.compress(t.encode()),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "ctrl-z": lambda t: t + "\x1a",
    "decimal commas": continental,
    "sep line": lambda t: "sep=;\n" + continental(t),
    "thousands by points": lambda t: continental(t).replace("2345", "2.345"),
    "thousands by spaces": lambda t: continental(t).replace("2345", "2\xa0345"),
    "thousands by commas": lambda t: re.sub(r"(1?2)(345[.\d]*)", r'"\1,\2"', t),
    "aligned by spaces": lambda t: t.replace(",,", ",NA,").replace(",", "   "),
    "title": lambda t: f"Table 3.1, cod in 2021\nYears,2000,2001\n\n{t}",
    "empty rows and columns": lambda t: "".join(f",{r},,\n,,,\n" for r in t.splitlines()),
    "footnote": lambda t: f"{t}\n* 2001 is provisional, see the report\n",
    "total": lambda t: t + ("Total,21345.5,2345,7.25\n" if t == WIDE else "Total,,,23697.75,3\n"),
    "units": lambda t: t.replace("\n", "\n,(thousands),,\n", 1),
    **{word: lambda t, w=word: t.replace(",,", f",{w},") for word in ("NA", "-", ".", "#N/A")},
    "spaces and capitals": lambda t: t.upper().replace(",", " , ").replace("COD", "cod"),
    "comments": lambda t: "# made up\n" + t.replace("\n", " # checked, twice\n"),
    "tight comments": lambda t: re.sub(r"(\d)\n", r"\1#2000\n", t),
    "quoted": lambda t: "".join('"' + r.replace(",", '","') + '"\n' for r in t.splitlines()),
    "+gp": lambda t: t.replace("3+", "+gp"),
    "Age 3": lambda t: t.replace("3+", "Age 3+"),
    "starred year": lambda t: t.replace("2001", "2001*"),
}


@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_gives_the_same_table(save, way):
    for text in (WIDE, LONG):
        table = rp.read_stock(save(SAVED[way](text)))
        assert table.select("year", "age", "n").rows() == CELLS
        assert table["plus_group"].to_list() == [False, False, True] * 2
    assert table["maturity"].to_list() == [0.25, 0.5, 0.75] * 2
    assert list(table.schema.items()) == [
        *{"stock": pl.String, "year": pl.Int64, "age": pl.Int64}.items(),
        *{"n": pl.Float64, "maturity": pl.Float64, "plus_group": pl.Boolean}.items(),
    ]


@pytest.mark.parametrize(
    "text",
    [
        '"","1","2","3+"\n"2000",12345.5,2345,0.25\n"2001",9000,NA,7\n',
        '"","year","X1","X2","X3."\n"1",2000,12345.5,2345,0.25\n"2",2001,9000,NA,7\n',
        '"X1" "X2" "X3."\n"2000" 12345.5 2345 0.25\n"2001" 9000 NA 7\n',
        "age,X2000,X2001\n1,12345.5,9000\n2,2345,\n3+,0.25,7\nTotal,14690.75,9007\n",
        "Age/Year,2001,2000\n+gp,7,0.25\n2,,2345\n1,9000,12345.5\n",
        ",Age,,\nYear,1,2,3+,Total\n2000,12345.5,2345,0.25,14690.75\n2001,9000,,7,9007\n",
        "Age,1,2,3+\nYear,,,\n2000,12345.5,2345,25%\n2001,9e3,,7\n",
        "3+,1,Year,2\n0.25,12345.5,2000,2345\n7,9000,2001,\n",
    ],
)
def test_wide_layouts(save, text):
    assert rp.read_matrix(save(text)).rows() == CELLS
    assert rp.read_stock(save(text))["plus_group"].to_list() == [False, False, True] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('Year,1\n2000,"1,234"\n', r'n.csv, line 2.*1.234 or 1234(?s:.*)decimal=","'),
        ("Year;1\n2000;1.234\n", "line 2.*1.234 or 1234"),
        ("Year;1;2\n2000;0,5;0.25\n", "decimal commas .* mixed with points"),
        ("Year;1;2;3\n2000;0.5;1,234;2.5\n2001;0.5;1.5;2.5\n", "line 2.*1.234 or 1234"),
        ("Year,1,2\n2000,5,6\n\n2001,-9,6\n", "line 4.*negative(?s:.*)missing=-9"),
        ("Year,1,2\n2000,5,#DIV/0!\n", 'line 2, column "2": "#DIV/0!" is not a number'),
        ("Year,1,2\n2000,5,12¹\n", "not a number"),
        ("Year,1,2\n2000,5,1 2\n", "not a number"),
        ("Year,1,2\n2000,5,1\x002\n", "not a number"),
        ("Year,1,2\n2000,5,inf\n", "not a finite number"),
        ("Year,1,2\n2000,1,234,6\n2001,5,6\n", "line 2 has 4 cells under a header of 3"),
        ("Year 1 2\n2000 5 6\n2001 6\n", "line 3 has 2 cells"),
        ("Year,1,2\n2000,5,6\n2000,5,7\n", r"line 3: year 2000 comes twice \(first at line 2"),
        ("Year,1,1\n2000,5,6\n", "age 1 comes twice"),
        ("Year,1,2\n2OOO,5,6\n2001,5,6\n", "line 2 holds numbers, but no valid year"),
        ("Year,one,2\n2000,5,6\n", '"one" is no age'),
        ("Year,1+,2\n2000,5,6\n", "plus group .* is not the oldest"),
        ("Cohort,1,2\n2000,5,6\n", "by cohort"),
        ("Length,2000\n20,5\n", "by length"),
        ("Year,V1,V2\n2000,5,6\n", "no table by year and age"),
        ('Year,1,2\n2000,"5,6\n2001,5,6\n', "line 2: a quote opens and never closes"),
        ("Year,1\n1000,5\n9000,5\n", "limit of 2,000 years"),
        ("year,age,n\n2000,1,5\n2000,2,5\n2000,1,6\n", r"line 4 repeats .* \(first at line 2"),
        ("year,age,n\n2000,1.5,5\n2000,2,5\n", "line 2 holds numbers, but no valid year and age"),
        ("year,age,sw,west\n2000,1,5,6\n", '"sw", "west" could each be "weight"'),
        ("stock,year,age,n\ncod,2000,1,5\n,2000,2,5\n", "line 3 has no stock"),
        ("year,age,n\n", "no row"),
        ("year,age,F (harvest rate)\n2000,1,0.2\n", "harvest rates"),
        ("Year,1,2\n2000,5,6\n,7,8\n,9,9\n", "line 4 holds numbers, but no valid year"),
        (" \n", "is empty"),
        (bytes(range(256)), "is not text"),
    ],
)
def test_an_ambiguity_or_defect_is_named(save, text, message):
    with pytest.raises((rp.DataError, rp.SchemaError), match=message):
        rp.read_stock(save(text))


@pytest.mark.parametrize(
    ("cell", "options", "value"),
    [
        ("1,234", {"decimal": ","}, 1.234),
        ("1,234", {"decimal": "."}, 1234),
        ("1.234", {"decimal": ","}, 1234),
        ("-9.0", {"missing": -9}, None),
        ("-9", {"missing": "-9"}, None),
        ("-9", {"missing": []}, -9),
        ("ND", {"missing": [-1, "nd"]}, None),
        ("-0.3", {}, -0.3),
    ],
)
def test_an_option_settles_the_ambiguity(save, cell, options, value):
    assert rp.read_matrix(save(f"Year;1\n2000;{cell}\n"), **options).rows() == [(2000, 1, value)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year,1,2\n2000,12.340,875\n", "12.340 or 12340"),
        ("Year,1,2\n2000,5\n", "line 2 has 2 cells"),
        ("Year,1,2\n2000,1,234,\n2001,5,6\n", "line 2 ends in a comma"),
        ("Year,1,2\n2000,5,6\n,5,6\n", "line 3 has no year"),
        ("Year,1,2,SSB\n2000,5,6,7\n", '"SSB" is no age'),
        ("Year,1,3\n2000,5,6\n", "no age 2"),
        ("stock,year,age,n\nCod,2000,1,5\ncod,2000,2,5\n", '"Cod", "cod"'),
        ("stock,year,age,n\n#1,2000,1,5\ncod,2000,2,5\n", "line 2 starts with #"),
    ],
)
def test_a_lesser_ambiguity_is_a_warning(save, text, message):
    with pytest.warns(rp.DataWarning, match=message):
        rp.read_stock(save(text))


@pytest.mark.parametrize(
    ("name", "encoding"), [("Färöer ø", "cp1252"), ("Треска Баренцева моря", "cp1251")]
)
def test_a_guessed_code_page_is_warned_of_only_if_a_name_depends_on_it(save, name, encoding):
    path = save(LONG.replace("cod", name).encode(encoding))
    with pytest.warns(rp.DataWarning, match="encoding="):
        assert rp.read_stock(path)["stock"][0] == name
    assert rp.read_stock(path, encoding=encoding)["stock"][0] == name


def test_a_long_table_keeps_keys_and_the_users_own_columns(save):
    path = save(
        "Iteration,Sex,yr,age,count,Stock weights (kg),net,code,depth\n"
        "10,M,2000,1,5,0.5,net #2,007,-3.5\n2,M,2000,1,6,0.5,a,012,4\n2,f,2000,1,7,0.5,b,013,\n"
    )
    assert rp.read_stock(path, "cod", columns={"n": "count"}).to_dict(as_series=False) == {
        "stock": ["cod"] * 3,
        "iter": [2, 2, 10],
        "sex": ["female", "male", "male"],
        "year": [2000] * 3,
        "age": [1] * 3,
        "n": [7, 6, 5],
        "weight": [0.5] * 3,
        "net": ["b", "a", "net #2"],
        "code": ["013", "012", "007"],
        "depth": [None, 4, -3.5],
    }


def test_the_users_own_column_shares_the_files_decimal_mark(save):
    assert rp.read_stock(save("year\tage\tn\teggs\n2000\t1\t0,5\t1.234\n"))["eggs"][0] == 1234


def test_two_columns_with_a_gap_are_not_a_lowestoft_header(save):
    values = rp.read_matrix(save("Age,2000\n1,5\n2,6\n3,7\n4,\n5,9\n"))["value"]
    assert values.to_list() == [5, 6, 7, None, 9]


def test_a_column_called_value_is_what_the_file_is_named_for(save):
    assert rp.read_stock(save("year,age,value\n2000,1,5\n", "west.csv"))["weight"][0] == 5


def test_stock_picks_one_of_several(save):
    path = save("stock,year,age,n\nhad,2000,1+,5\ncod,2000,1,6\n")
    assert rp.read_stock(path)["plus_group"].to_list() == [None, True]
    assert rp.read_stock(path, "had")["n"].to_list() == [5]
    with pytest.raises(rp.DataError, match='no stock "eel", only "cod", "had"'):
        rp.read_stock(path, "eel")


def test_length_classes_and_tables_without_years(save):
    lengths = rp.read_stock(save("year,len,n\n2000,22.5,4\n2000,7.5,9\n"))
    assert lengths.select("length", "n").rows() == [(7.5, 9), (22.5, 4)]
    assert rp.read_stock(save("age,mat\n1,0\n2,0.5\n"), "a").rows() == [("a", 1, 0), ("a", 2, 0.5)]


def long_text(rows=150):
    """Whole numbers at first, so that a reader which guesses types from the start goes wrong."""
    lines = (
        f"s{row // 50},{2000 + row % 50 // 5},{row % 5},{row + 0.5 * (row > 120):g},0.25,a\n"
        for row in range(rows)
    )
    return "stock,year,age,n,mat,note\n" + "".join(lines)


def outcome(read, path):
    """A table and its warnings, or our error. Any other exception fails the test."""
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always", rp.DataWarning)
        try:
            return read(path), [str(warning.message) for warning in given]
        except (rp.DataError, rp.SchemaError) as error:
            return str(error), []


LATE = "s2,2009,3,148.5,0.25,a\n"


@pytest.mark.parametrize(
    "change",
    [
        str,
        continental,
        lambda t: "Title\n\n" + t.replace("\n", "\r\n") + "Total,,,99,9,\n",
        lambda t: t.replace("s0,", '"x, y",'),
        lambda t: t + 's2,"',
        *(
            lambda t, row=row: t.replace(LATE, row)
            for row in (
                "\n\n" + LATE.replace("148.5", "-9"),
                "s2 ,2009, 3,-,NA,\n",
                "s2,2009,3,148.5\n",
                "s2,2009,3,1,485,0.25,a\n",
                's2,2009,3,"1,485",0.25,"two\nlines"\n',
                "s2,2009,3,148.5,0.25,a # late\n",
                "s2,2009,2,148.5,0.25,a\n",
                "s2,2009.5,3,148.5,0.25,a\n",
                "s2,2009,3,NaN,inf,a\n",
            )
        ),
    ],
)
def test_a_large_file_reads_as_a_small_one_does(save, monkeypatch, change):
    path = save(change(long_text()))
    small, collect_warnings = outcome(rp.read_stock, path)
    monkeypatch.setattr("rpframe.io.tabular.grid.HEAD_BYTES", 600)
    large, same_warnings = outcome(rp.read_stock, path)
    assert collect_warnings == same_warnings
    if isinstance(small, str):
        assert large.replace(".0", "") == small.replace(".0", "")
    else:
        assert_frame_equal(large, small, check_exact=True)
        assert 149.5 in large["n"]


def test_many_shuffled_rows_come_back_sorted(tmp_path):
    table = pl.DataFrame({"stock": [f"s{i}" for i in range(30)]})
    for name, count in (("year", 40), ("age", 10)):
        table = table.join(pl.DataFrame({name: range(count)}), how="cross")
    table = table.sort(pl.all()).with_columns(n=pl.int_range(pl.len()) / 7)
    table.sample(fraction=1, shuffle=True, seed=1).write_csv(tmp_path / "big.csv")
    assert_frame_equal(rp.read_stock(tmp_path / "big.csv"), table, check_exact=True)


def test_a_file_past_the_limit_is_refused_before_it_is_read(save, monkeypatch):
    monkeypatch.setattr("rpframe.io.text.MAX_BYTES", 20)
    with pytest.raises(rp.DataError, match="limit of 20 bytes"):
        rp.read_matrix(save(WIDE))
    monkeypatch.undo()
    monkeypatch.setattr("rpframe.io.text.MAX_BYTES", 1000)
    with pytest.raises(rp.DataError, match="unpacked"):
        rp.read_matrix(save(gzip.compress(b"0" * 5000)))


@pytest.mark.parametrize("read", [rp.read_stock, rp.read_matrix, rp.read_series])
def test_a_path_that_does_not_exist(tmp_path, read):
    with pytest.raises(FileNotFoundError, match="absent"):
        read(tmp_path / "absent")


SAMPLES = [
    WIDE,
    LONG,
    continental(LONG),
    "age,2000,2001\n1,5,6\n+gp,7,8\n",
    "Weights\n1 4\n2000 2001\n1 2\n1\n0.5 1.5\n0.25 1.25\n",
    "Landings\n1 1\n2000 2001\n1 2\n5\n50\n60\n",
    "Year,SSB,Rec\n2000,5.5,6\n2001,7,8\n",
    "slot,age,year,unit,iter,data,units\nharvest,1,2000,F,1,0.5,f\nm,1,2000,unique,2,0.2,m\n",
    "AssessmentKey,FishStock,Purpose,Year,Recruitment,StockSize,RecruitmentAge,Published\n"
    "1,a,Advice,2000,5,6,1,True\n1,a,Advice,2001,7,8,1,True\n",
]
PIECES = [*',;\t\n\r"#+-. 0\0é\xa0²', "NA", "1e999", "9" * 25, "year", "age", "+gp", "Total", ""]


@st.composite
def mangled(draw):
    text = draw(st.sampled_from(SAMPLES))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(st.sampled_from(PIECES)) + text[at + draw(st.integers(0, 6)) :]
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8", "cp1252", "utf-16"])))


@settings(max_examples=100)
@given(mangled())
def test_mangled_text_gives_a_table_or_one_of_our_errors(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "mangled_weight.txt"
    path.write_bytes(content)
    for read in (rp.read_stock, rp.read_matrix, rp.read_series):
        result, _ = outcome(read, path)
        assert isinstance(result, str) or result.schema.get("year", pl.Int64) == pl.Int64
