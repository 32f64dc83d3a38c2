"""Exchange files of DATRAS. The small ones here are made up."""

import csv
import io
import zipfile
from collections import Counter

import polars as pl
import pytest
from support import one, same

import rpframe as rp

KEYS = "RecordType,Survey,Quarter,Country,Ship,Gear,StNo,HaulNo,Year"
HEADERS = {
    "HH": "HaulDur,StatRec,HaulVal,DataType",
    "HL": "SpecCodeType,SpecCode,SpecVal,Sex,TotalNo,SubFactor,LngtCode,LngtClass,HLNoAtLngt",
    "CA": "SpecCodeType,SpecCode,LngtCode,LngtClass,Sex,Maturity,PlusGr,AgeRings,CANoAtLngt,IndWgt",
}
ROWS = {
    "HH": [(1, "30,38G5,V,R"), (2, "20,38G6,V,C"), (3, "30,38G6,I,R")],
    "HL": [
        (1, "W,126436,1,-9,10,2.5,1,42,4"),
        (2, "T,164712,1,F,9,3,.,425,9"),
        (2, "W,126417,1,U,18,3,0,185,6"),
        (2, "W,126425,4,-9,50,-9,-9,-9,-9"),
        (3, "W,126436,1,-9,1,1,1,30,1"),
    ],
    "CA": [
        (1, "W,126436,1,42,F,62,-9,4,2,790.5"),
        (2, "T,164712,.,255,M,61,+,-9,1,-9"),
        (3, "W,126436,1,30,F,61,-9,2,1,250"),
        (-9, "W,126417,0,185,U,-9,-9,1,3,40"),
    ],
}


def text(headers=HEADERS, **changed):
    lines = []
    for kind, rows in (ROWS | changed).items():
        lines.append(f"{KEYS},{headers[kind]}")
        lines += [f"{kind},BITS,1,DK,26D4,TVL,-9,{haul},2020,{rest}" for haul, rest in rows]
    return "\r\n".join(lines) + "\r\n"


@pytest.fixture
def read(tmp_path):
    def written(content, *arguments, **options):
        path = tmp_path / "exchange.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return rp.read_datras(path, *arguments, **options)

    return written


def staged(read, codes, scale=None, **options):
    headers = HEADERS | ({"CA": HEADERS["CA"] + ",MaturityScale"} if scale else {})
    rows = [(1, f"W,126436,1,42,F,{c},-9,4,1,790" + (f",{scale}" if scale else "")) for c in codes]
    fish = read(text(headers, CA=rows), **options).fish
    assert fish["stage"].to_list() == codes
    return fish["mature"].to_list()


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("Disclaimer.txt", "RecordType, and other terms")
        archive.writestr("Exchange Data.csv", content)
    return buffer.getvalue()


def test_lengths_are_in_cm_and_numbers_per_hour(read):
    fish, lengths = read(text())
    assert lengths.select("species", "sex", "length", "length_width", "n").rows() == [
        (126436, None, 42, 1, 4 * 2.5 * 2),
        (126436, "female", 42.5, 0.1, 9),
        (126417, None, 18.5, 0.5, 6 * 3),  # per hour, but its total shows that it was subsampled
    ]
    assert fish.select("sex", "length", "n", "age", "weight", "mature", "plus_group").rows() == [
        ("female", 42, 2, 4, 790.5, True, False),
        ("male", 25.5, 1, None, None, False, True),
        (None, 18.5, 3, 1, 40, None, False),
    ]
    assert fish["haul"].to_list() == [*lengths["haul"][:2], None]
    assert fish.select("year", "quarter", "rectangle").row(0) == (2020, 1, "38G5")
    assert [table.height for table in read(text(), hauls=["V", "I"])] == [4, 4]


@pytest.mark.parametrize("species", [126436, "126436", "cod", "gadus morhua", ["Cod"]])
def test_a_species_by_number_or_name(read, species):
    assert [table["species"].to_list() for table in read(text(), species)] == [[126436] * 2] * 2


def test_a_species_that_is_unknown_or_absent(read):
    with pytest.raises(ValueError, match='nearest names are "Gadus morhua"'):
        read(text(), "Gadus morua")
    with pytest.raises(rp.DataError, match=r"no species 127143; the commonest are 126436 \(cod\)"):
        read(text(), "plaice")


def test_each_scale_by_its_vocabulary(read):
    immature = ["1", "51", "61", "S1", "A", "Ba", "R1_1", "R2_2", "RF1", "I"]
    mature = ["2", "4", "55", "62", "64", "S6", "B", "Bb", "Db", "R1_2", "R2_4", "RF6", "M"]
    assert staged(read, immature + mature) == [False] * 10 + [True] * 13
    assert staged(read, ["6", "66", "F"]) == [None] * 3
    assert staged(read, ["2", "6"], "R2") == [False, True]
    assert staged(read, ["1", "5"], "M5") == [False, True]


def test_skipped_spawning_is_a_choice(read):
    codes = ["5", "65", "E"]
    for skipped, value in (("mature", True), ("immature", False), ("null", None)):
        assert staged(read, codes, skipped=skipped) == [value] * 3
    with pytest.warns(rp.DataWarning, match="100% of the staged fish are resting"):
        assert staged(read, codes) == [True] * 3
    assert staged(read, ["65", *["62"] * 10]) == [True] * 11


def test_codes_without_a_meaning_are_null_unless_the_user_gives_one(read):
    with pytest.warns(rp.DataWarning, match='1 of 2 rows.*"7"'):
        assert staged(read, ["7", "2"]) == [None, True]
    with pytest.warns(rp.DataWarning, match='"2"'):
        assert staged(read, ["2"], "M10") == [None]
    with pytest.warns(rp.DataWarning, match="only immature fish would remain"):
        assert staged(read, ["I", "II", "1"]) == [None, None, False]
    assert staged(read, ["I", "II", "66"], stages={"II": True, 66: False}) == [False, True, False]


def test_rows_that_cannot_be_scaled_are_warned_of(read):
    rows = [*ROWS["HL"], (9, "W,126436,1,-9,1,1,1,30,1"), (1, "W,126436,1,-9,1,-9,1,30,1")]
    with pytest.warns(rp.DataWarning, match="2 of 5 rows"):
        assert read(text(HL=rows)).lengths.height == 3
    with pytest.warns(rp.DataWarning, match='LngtCode "9"'):
        assert one(read(text(CA=[(1, "W,126436,9,42,F,2,-9,4,1,7")])).fish)["length"] is None


def newer_names(content):
    names = {"RecordType": "RecordHeader", "Ship": "Platform", "HLNoAtLngt": "NumberAtLength"}
    for old, new in (names | {"AgeRings": "Age", "Maturity": "IndividualMaturity"}).items():
        content = content.replace(old, new)
    return content


@pytest.mark.parametrize(
    "saved",
    [
        zipped,
        newer_names,
        lambda content: "\n".join(",".join(x.split(",")[::-1]) for x in content.split()),
        lambda content: content.encode("utf-16"),
        lambda content: "A title\n\n" + content.replace(",-9", ",NA").replace("\r\n", ",,\n\n"),
        lambda content: content.replace(",", ";").replace(".5", ",5"),
        lambda content: "\n".join('"' + x.replace(",", '","') + '"' for x in content.split()),
    ],
)
def test_other_ways_of_saving_change_nothing(read, saved):
    for found, expected in zip(read(saved(text())), read(text()), strict=True):
        same(found, expected)


def test_records_may_come_in_several_files(read, tmp_path):
    paths = [tmp_path / f"{kind}.csv" for kind in ROWS]
    for path, part in zip(paths, text().split("RecordType")[1:], strict=True):
        path.write_text("RecordType" + part)
    same(rp.read_datras(paths).lengths, read(text()).lengths)
    assert [table.height for table in rp.read_datras(paths[2])] == [4, 0]
    with pytest.raises(rp.SchemaError, match="not the hauls"):
        rp.read_datras(paths[1])
    with pytest.raises(rp.DataError, match="listed twice"):
        rp.read_datras(paths * 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text()[:-6], "line 15: 18 fields, but the header has 19"),
        (text().replace("790.5", "heavy"), 'line 12: IndWgt must be a number, not "heavy"'),
        (text().replace("HaulDur", "Minutes"), 'HH records lack "HaulDur"'),
        (text().replace("HH,BITS", "CA,BITS", 1), "line 3: the record is of another kind"),
        (zipped(text())[:-30], "damaged"),
        ("year,age\n1,2\n", "no HH, HL or CA records"),
    ],
    ids=range(6),
)
def test_a_broken_file_is_refused_with_its_fault(read, content, message):
    with pytest.raises((rp.DataError, rp.SchemaError), match=message):
        read(content)


def test_the_baltic_survey_of_1997(data):
    path = data / "samples" / "BITS_1997.zip"
    with pytest.warns(rp.DataWarning, match='from "SWE"'):
        fish, lengths = rp.read_datras(path, "cod", skipped="mature")
    with zipfile.ZipFile(path) as archive:
        lines = archive.read(archive.namelist()[0]).decode().splitlines()
    hauls, caught, aged = {}, Counter(), Counter()
    for cells in filter(None, csv.reader(lines)):
        if cells[0] == "RecordType":
            header = cells
            continue
        row = dict(zip(header, cells, strict=True))
        haul = tuple(row[key] for key in ("Quarter", "Country", "Ship", "Gear", "StNo", "HaulNo"))
        if cells[0] == "HH":
            hauls[haul] = row
        elif row["ValidAphiaID"] == "126436" and cells[0] == "CA":
            aged[float(row["LngtClass"])] += int(row["CANoAtLngt"])
        elif row["ValidAphiaID"] == "126436" and hauls[haul]["HaulVal"] == "V":
            raw = hauls[haul]["DataType"] != "C"
            factor = float(row["SubFactor"]) * 60 / float(hauls[haul]["HaulDur"]) if raw else 1
            caught[float(row["LngtClass"])] += float(row["HLNoAtLngt"]) * factor
    for table, expected in ((fish, aged), (lengths, caught)):
        assert dict(table.group_by("length").agg(pl.sum("n")).rows()) == pytest.approx(expected)
    ogive = one(fish.filter(sex="female", quarter=1).rp.fit_ogive("mature", weights="n"))
    assert 2 < ogive["x50"] < 3


@pytest.mark.parametrize("code", [126436, 164712])
def test_a_known_species_code_needs_no_type(tmp_path, code):
    (tmp_path / "a.csv").write_text(
        "RecordType,Year,Quarter,Country,Ship,Gear,StNo,HaulNo,SpecCode,"
        "LngtCode,LngtClass,Maturity,Age,CANoAtLngt\n"
        f"CA,2020,1,DK,26D4,TVL,7,1,{code},1,41,62,3,2\n"
    )
    assert rp.read_datras(tmp_path / "a.csv", "cod").fish["species"].to_list() == [126436]


def test_the_other_readers_name_an_exchange_file(tmp_path):
    (tmp_path / "a.csv").write_text("RecordType,Year,Age,IndWgt\nCA,2020,3,500\n")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(tmp_path / "a.csv", "a.csv")
    for name in ("a.csv", "a.zip"):
        for reader in (rp.read_stock, rp.read_series, rp.read_matrix):
            with pytest.raises(rp.SchemaError, match=r"DATRAS(?s:.*)read_datras"):
                reader(tmp_path / name)
