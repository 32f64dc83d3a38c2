"""Real files, against published values, FLR's own numbers and a plain reading of the text."""

import csv

import polars as pl
import pytest
from polars import col
from polars.testing import assert_frame_equal
from pytest import approx

import rpframe as rp


@pytest.fixture(scope="module")
def peers(data):
    return pl.read_csv(data / "peers" / "at_age.csv", infer_schema_length=None)


def same_as(table, expected):
    table = table.select(expected.columns)
    assert_frame_equal(table, expected, check_dtypes=False, rel_tol=1e-14, abs_tol=0)


@pytest.mark.parametrize("name", ["ple4.RData", "ple4.tidy.csv"])
def test_ple4_equals_flr(data, peers, name):
    same_as(rp.read_stock(data / "formats" / "flr" / name, "ple4"), peers.filter(stock="ple4"))


def test_a_list_of_stocks_equals_flr(data, peers):
    table = rp.read_stock(data / "formats" / "flr" / "icesStocks.rda")
    same_as(table, peers.filter(~col("stock").str.starts_with("ple4")).sort("stock", "year", "age"))
    ranges = table.group_by("stock").agg(
        col("age").filter("plus_group").max().alias("plus_group"),
        col("fbar_min", "fbar_max").first(),
    )
    stocks = pl.read_csv(data / "peers" / "stocks.csv").join(ranges, on="stock", how="semi")
    same_as(ranges.sort("stock"), stocks.select(ranges.columns).sort("stock"))


def test_a_stock_by_sex_is_the_same_from_r_and_from_csv(data):
    exported = rp.read_stock(data / "formats" / "flr" / "ple4sex.tidy.csv", "ple4sex")
    assert exported["sex"].value_counts().sort("sex").rows() == [("female", 645), ("male", 645)]
    same_as(rp.read_stock(data / "formats" / "flr" / "ple4sex.RData"), exported)


def test_mackerel_gives_its_published_ssb_and_egg_production(data):
    folder = data / "stocks" / "mackerel-nwa"
    stock = rp.read_stock(folder)
    published = pl.read_csv(folder / "ssb0.csv")["Estimate"].to_numpy()
    january = stock.drop("m_spwn", "f_spwn")
    assert january.rp.ssb()["potential"].to_numpy() * 1000 == approx(published, rel=4e-4)
    n = map(float, (folder / "n.csv").read_text().splitlines()[1].split(",")[1:])
    factors = (plain_rows(folder / f"{name}.dat")[1] for name in ("mo", "fec", "propFemale"))
    eggs = sum(a * b * c * d for a, b, c, d in zip(n, *factors, strict=True))
    assert january.rp.tep()["potential"][0] == approx(eggs)
    assert stock.rp.tep()["potential"].count() == 54


def plain_rows(path):
    rows = (line.partition("#")[0].split() for line in path.read_text().splitlines()[5:])
    return [[None if word == "NA" else float(word) for word in row] for row in rows if row]


# The files that are refused or warned of, and why.
DEFECTS = {
    "N.txt": "promises 61 rows.* are 62",
    "VIaS_data_natmor.txt": "promises 55 rows.* are 56",
    "VIa_Exploratory_Catch_1980_data_matprop.txt": "promises 38 rows.* are 37",
    "WoS_data_canum.txt": "promises 61 rows.* are 48",
    "WoS_data_weca.txt": "promises 61 rows.* are 48",
    "state-space_NScod_ct.dat": "promises 54 rows.* are 44",
    "survey.dat": "fleets or surveys",
    "fleet.txt": "fleets or surveys",
    "index.txt": "an index",
}


def test_every_lowestoft_file_gives_its_numbers_or_names_its_defect(data):
    paths = sorted((data / "formats" / "lowestoft").glob("*/*"))
    assert len(paths) > 50
    for path in paths:
        if path.name in DEFECTS:
            with pytest.raises((ValueError, rp.DataWarning), match=DEFECTS[path.name]):
                rp.read_matrix(path)
            continue
        by_year = rp.read_matrix(path).group_by("year", maintain_order=True).agg("value")
        expected = plain_rows(path)
        for place, row in enumerate(by_year["value"].to_list()):
            wanted = expected[place if len(expected) > 1 else 0]
            assert row == (wanted if len(wanted) > 1 else wanted * len(row)), path


@pytest.mark.filterwarnings("ignore::rpframe.DataWarning")
def test_folders_and_their_indexes_agree(data):
    folder = data / "formats" / "lowestoft"
    for name in ("her-celtic", "fishvice"):
        assert_frame_equal(rp.read_stock(folder / name / "index.txt"), rp.read_stock(folder / name))
    sam = pl.read_csv(data / "peers" / "sam_at_age.csv", infer_schema_length=None)
    same_as(rp.read_stock(folder / "nscod-sam"), sam.drop("stock", "n", "f"))


@pytest.mark.filterwarnings("ignore::rpframe.DataWarning")
@pytest.mark.parametrize("name", ["formats/sag/StockAssessmentGraphs.csv", "series/ices-2022.csv"])
def test_ices_recruits_pair_with_the_ssb_that_spawned_them(data, name):
    with open(data / name, encoding="utf-8") as file:
        advice = (row for row in csv.DictReader(file) if row["Purpose"] == "Advice")
        rows = {(row["FishStock"], int(row["Year"])): row for row in advice}
    expected = []
    for (stock, year), row in sorted(rows.items()):
        later = rows.get((stock, year + int(row["RecruitmentAge"] or 999)), {})
        values = (row["StockSize"], later.get("Recruitment"))
        expected.append((stock, year, *(float(value) if value else None for value in values)))
    table = rp.read_series(data / name)
    assert table.select("stock", "year", "potential", "recruits").rows() == expected


@pytest.mark.parametrize(
    ("name", "ssb", "recruits"),
    [
        ("cod-2j3kl", "ssb", "rec"),
        ("plaice-3lno", "SSB-MT", "R-E03"),
        ("cod-ne-arctic-2007", "ssb_t_rus", "recruits_thousands_rus"),
    ],
)
def test_plain_series(data, name, ssb, recruits):
    path = data / "series" / f"{name}.csv"
    table = rp.read_series(path, columns={"ssb": ssb, "recruits": recruits} if "rus" in ssb else {})
    expected = pl.read_csv(path, infer_schema_length=None)
    same_as(table, expected.select(potential=ssb, recruits=recruits))
