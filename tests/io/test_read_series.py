"""Plain series and ICES downloads. Every number here is made up."""

import pytest

import rpframe as rp

HEADER = (
    "AssessmentKey,AssessmentYear,FishStock,Purpose,Year,Low_Recruitment,Recruitment,StockSize,"
    "StockSizeDescription,RecruitmentAge,Published,Notes\n"
)


def download(key=1, stock="a", purpose="Advice", age=2, size="SSB", note="", made=2022):
    return "".join(
        f"{key},{made},{stock},{purpose},{2000 + i},0,{10 * key + i},{100 + i},{size},{age},True,"
        f"{note}\n"
        for i in (3, 0, 2)
    )


@pytest.fixture
def read(tmp_path):
    def reader(text, **options):
        (tmp_path / "cod.csv").write_text(text, encoding="utf-8")
        return rp.read_series(tmp_path / "cod.csv", **options)

    return reader


@pytest.mark.parametrize(
    "header",
    [
        "year,ssb,rec",
        "Year class,SSB (t),Recruitment (age 3)",
        "SSB\nYEAR,SSB-MT,R-E03",
        "cohort,Spawning stock biomass,recruits_age3",
        "yr,Spawning stock biomass,recruits",
        '"","ssb","rec"',
    ],
)
def test_a_plain_file_is_a_year_table(read, header):
    table = read(f"{header}\n2001,450.5,\n2000,500,70\nMean,475,70\n")
    assert table.columns == ["stock", "index", "year", "potential", "recruits"]
    assert table.rows() == [("cod", "ssb", 2000, 500, 70), ("cod", "ssb", 2001, 450.5, None)]


def test_lag_moves_recruits_by_year_and_indices_stack(read):
    table = read("year,ssb,tep,rec,SSB_low\n2000,1,5,10,0\n2002,2,6,20,0\n", lag=2, stock="x")
    assert table.drop("SSB_low").rows() == [
        ("x", "ssb", 2000, 1, 20),
        ("x", "ssb", 2002, 2, None),
        ("x", "tep", 2000, 5, 20),
        ("x", "tep", 2002, 6, None),
    ]


def test_pairs_need_no_year(read):
    assert read("S,R\n5,7\n3,4\nTotal,11\n").rows() == [("cod", 5, 7), ("cod", 3, 4)]


def test_columns_settles_a_choice(read):
    text = "year,ssb_a,ssb_b,young\n2000,1,2,3\n"
    with pytest.raises(rp.SchemaError, match='"ssb_a", "ssb_b" could each be "ssb"'):
        read(text)
    table = read(text, columns={"ssb": "ssb_b", "recruits": "young"})
    assert table.select("potential", "recruits", "ssb_a").row(0) == (2, 3, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,ssb,rec\n2000,1,-9\n", "line 2.*missing"),
        ("year,ssb,rec\n2000,1,2\n2000,1,3\n", "line 3 repeats"),
        ("year,yearclass,ssb,rec\n2003,2000,1,2\n", 'could each be "year"'),
        ("Jahr,ssb,rec\n2000,1,2\n", "look like years"),
        ("year,low,high\n2000,1,2\n", "no column of SSB or recruits"),
        (HEADER + download(size="SSB, total"), "line 2 has more cells"),
        (HEADER + download() + download(2), 'several assessments of "a"'),
    ],
)
def test_a_defect_is_named(read, text, message):
    with pytest.raises((rp.DataError, rp.SchemaError), match=message):
        read(text)


def test_a_download_is_aligned_stock_by_stock(read):
    table = read(HEADER + download(note="Bmgt, Bpa") + download(2, "b", age=0, size="Biomass 1+"))
    assert table.select("stock", "index", "year", "potential", "recruits").rows() == [
        ("a", "ssb", 2000, 100, 12),
        ("a", "ssb", 2002, 102, None),
        ("a", "ssb", 2003, 103, None),
        *(("b", "Biomass 1+", 2000 + i, 100 + i, 20 + i) for i in (0, 2, 3)),
    ]


def test_one_assessment_of_each_stock_is_read(read):
    text = HEADER + download(1, made=2021) + download(2) + download(3, purpose="Replaced")
    with pytest.warns(rp.DataWarning, match="assessment="):
        assert read(text)["recruits"][0] == 22
    assert read(text, assessment=3)["recruits"][0] == 32


def test_without_an_age_recruits_are_null_until_lag_gives_one(read):
    with pytest.warns(rp.DataWarning, match="recruitment_age"):
        assert read(HEADER + download(age=""))["recruits"].count() == 0
    assert read(HEADER + download(age=""), lag=1)["recruits"].to_list() == [None, 13, None]
