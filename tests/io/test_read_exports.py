"""Series as ICES, NOAA and R print them. All numbers are made up."""

import made_files as made
import pytest
import xlsxwriter

import rpframe as rp


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "cod.csv").write_text(text)
        return rp.read_series(tmp_path / "cod.csv", **options)

    return from_text


def rows(table):
    return table.select("stock", "index", "year", "potential", "recruits").rows()


PAIRS = [("cod", "ssb", 2020, 500, 90), ("cod", "ssb", 2021, 450, None)]


@pytest.mark.parametrize(
    "text",
    [
        "Year,\tR(age 1),\tSSB\n2020,\t70,\t500\n2021,\t90,\t450\n",
        "Year;\t\tR(age 1);\tSSB\n2020;\t70,0;\t500\n2021;\t90,0;\t450\n",
        '"","R(age 1)","SSB"\n"2020",70,500\n"2021",90,450\n',
        "     R(age 1) Low SSB Low Fbar(2-4)\n2020  70 1 500 1 0.3\n2021  90 1 450 1 0.3\n",
    ],
)
def test_sams_summary_as_people_save_it(read, text):
    assert rows(read(text, lag=1)) == PAIRS
    with pytest.warns(rp.DataWarning, match="pass lag=1"):
        read(text)


def test_years_never_become_recruits(read):
    with pytest.raises(rp.SchemaError, match="look like years"):
        read("Recruits thousands SSB\n2019 5 400\n2020 70 500\n2021 90 450\n")


ICES = "AssessmentKey,AssessmentYear,FishStock,AssessmentComponent,Purpose,Year,"
ICES += "Recruitment,StockSize,RecruitmentAge\n"


def test_a_stocks_components_and_named_assessments_are_stocks_of_their_own(read):
    text = ICES + "1,2024,cod,North,Advice,2020,5,10,0\n2,2024,cod,South,Advice,2020,6,20,0\n"
    both = [("cod (North)", "ssb", 2020, 10, 5), ("cod (South)", "ssb", 2020, 20, 6)]
    assert rows(read(text)) == rows(read(text, assessment=[1, 2])) == both
    assert read(text, assessment=2)["stock"].to_list() == ["cod"]
    unnamed = text.replace("North", "").replace("South", "")
    assert read(unnamed, assessment=[1, 2])["stock"].to_list() == ["cod (1)", "cod (2)"]


def test_an_icessag_table_gives_the_advice_and_names_a_survey_index(read):
    text = (
        "fishstock,AssessmentYear,Purpose,Year,recruitment,SSB,recruitment_age,stockSizeDescription,stockSizeUnits\n"
        "cod,2022,Advice,2020,70,500,1,Stock Size: SSB,tonnes\n"
        "cod,2022,Advice,2021,90,450,1,Stock Size: SSB,tonnes\n"
        "cod,2022,InitAdvice,2021,1,1,1,SSB,tonnes\n"
        "dab,2022,Advice,2020,NA,36,NA,Biomass Index,kg/hour\n"
        "eel,2022,Advice,2020,NA,2,NA,NA,Stock Size: Relative\n"
    )
    with pytest.warns(rp.DataWarning, match='several assessments of "cod"'):
        table = read(text)
    assert rows(table) == [
        *PAIRS,
        ("dab", "Biomass Index", 2020, 36, None),
        ("eel", "stock size", 2020, 2, None),
    ]
    assert "stockSizeUnits" in table.columns


SMART = [
    ["Stock Name", "", "cod", "cod", "cod", "skate", "cod"],
    ["Assessment Year", "", 2022, 2022, 2022, 2022, 2019],
    ["Parameter", "Year", "Recruitment", "Abundance", "Fmort", "Abundance", "Abundance"],
    ["Description", "", "Recruits - Age 1", "Spawning Stock Biomass", "F", "Survey CPUE", "SSB"],
    ["Unit", "", "Thousands", "Metric Tons", "Rate", "kg / tow", "mt"],
    ["", 2019, "", "", "", "", 7],
    ["", 2020, 70, 500, 0.25, 1.5, ""],
    ["", 2021, 90, 450, 0.5, "", ""],
]


def test_a_stock_smart_export_in_a_workbook_or_as_text(tmp_path, read):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet("Export")
        for place, row in enumerate(SMART):
            sheet.write_row(place, 0, row)
        book.add_worksheet("Citation").write(0, 0, "Simulated")
    with pytest.warns(rp.DataWarning, match="the latest was read"):
        table = rp.read_series(tmp_path / "a.xlsx")
    assert rows(table) == [*PAIRS, ("skate", "Survey CPUE", 2020, 1.5, None)]
    assert table.select("fmort", "potential_unit").row(0) == (0.25, "Metric Tons")
    text = "\n".join(",".join(map(str, row)) for row in SMART)
    assert read(text, assessment=2022).equals(table)
    assert rows(read(text, assessment=2019)) == [("cod", "ssb", 2019, 7, None)]
    ageless = text.replace(" - Age 1", "")
    with pytest.warns(rp.DataWarning, match="recruits are null"):
        read(ageless, assessment=2022)
    assert rows(read(ageless, assessment=2022, lag=1, stock="cod")) == PAIRS
    with pytest.raises(rp.SchemaError, match=r"Stock SMART(?s:.*)read_series"):
        rp.read_stock(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    "change",
    [
        lambda row: row[1:],
        lambda row: ["", *row[1:]],
        lambda row: [*row[1:], row[0]],
        lambda row: row[::-1],
        lambda row: ["", *row],
        lambda row: [row[0].removesuffix(" Name"), *row[1:]],
    ],
    ids=["lost", "blank", "last", "reversed", "shifted", "renamed"],
)
def test_a_stock_smart_export_is_read_wherever_its_labels_are(read, change):
    text = "\n".join(",".join(map(str, change(row))) for row in SMART)
    assert rows(read(text, assessment=2022, stock="cod")) == PAIRS


def test_stock_smarts_long_table_as_an_r_data_frame(read):
    frame = {"stock_name": ["cod"] * 4, "assessment_id": [7] * 4, "year": [2020, 2021] * 2}
    frame |= {"metric": ["Abundance"] * 2 + ["Recruitment"] * 2, "value": [500, 450, 70.125, 90]}
    frame |= {"description": ["SSB"] * 2 + ["Age-1 fish"] * 2, "units": ["mt"] * 4}
    assert rows(read(f'structure({made.r(frame)}, class = "data.frame")')) == PAIRS


def test_a_pattern_gives_a_series_for_each_file(tmp_path):
    for name in ("cod", "eel"):
        (tmp_path / f"{name}.csv").write_text("Year,SSB,R\n2020,500,70\n2021,450,90\n")
    assert rows(rp.read_series(tmp_path / "*.csv", lag=1)) == PAIRS + [
        ("eel", *row[1:]) for row in PAIRS
    ]
