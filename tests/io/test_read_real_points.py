"""Real assessments other than Stock Synthesis, against the points and status that they state."""

import gzip
import hashlib
import re
import warnings

import polars as pl
import pytest
from polars import col
from pytest import approx

import rpframe as rp
from rpframe.io.r import binary
from rpframe.io.text import unpacked
from rpframe.tables.assessment import parsed

PROGRAMS = {"asap": "ASAP", "bam": "BAM", "wham": "WHAM", "sam": "SAM", "frasyr": "frasyr"}
PROGRAMS |= {"vpa": "NOAA's VPA"}


def read(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rp.DataWarning)
        return rp.read_stock(path)


@pytest.fixture(scope="module")
def stocks(data):
    folder = data / "assessments"
    paths = [path for model in PROGRAMS for path in sorted((folder / model).iterdir())]
    return {path.relative_to(folder).as_posix(): read(path) for path in paths}


@pytest.fixture(scope="module")
def points(stocks):
    return pl.concat(
        stock.rp.assume_eggs().rp.benchmarks().with_columns(file=pl.lit(name))
        for name, stock in stocks.items()
    )


def test_every_published_point_is_quoted_as_it_is_and_rebuilt(data, points):
    published = pl.read_csv(data / "assessments" / "benchmarks.csv")
    published = published.filter(~col("file").str.starts_with("ss3/"))
    own = points.filter(index=col("base"))
    both = published.join(own, on=["file", "point"], how="left", suffix="_ours")
    assert both["value_ours"].to_list() == approx(both["value"].to_list(), rel=1e-8)
    assert both["rebuilt"].to_list() == approx(both["value"].to_list(), rel=0.02)
    assert set(both["status"]) == {"ok"}


def test_no_other_point_is_missed_and_every_file_has_a_comparison(stocks, points):
    assert set(points["status"]) == {"ok", "boundary"}
    assert points.filter(col("rebuilt").is_null(), status="ok").is_empty()
    assert set(points.filter(col("change").abs() > 0.01)["file"]) == set(stocks)


def test_every_reader_names_its_program_and_file(data, stocks):
    for name, stock in stocks.items():
        found, path = parsed(stock["source_facts"][0]), data / "assessments" / name
        assert (found.program, found.file) == (PROGRAMS[path.parent.name], path.name)
        assert found.checksum == hashlib.sha256(path.read_bytes()).hexdigest()
        # The other programs do not write theirs.
        assert bool(found.version) == (found.program in ("ASAP", "WHAM", "SAM")), name


@pytest.mark.parametrize("name", ["GaGr", "RePo", "ReSn", "Tile"])
def test_the_latest_status_is_bams_own(data, points, name):
    file = f"bam/{name}.rdat.gz"
    text = gzip.decompress((data / "assessments" / file).read_bytes()).decode()

    def stated(key):
        return float(re.search(rf"\b{re.escape(key)} ?= ?([\d.e+-]+)", text)[1])

    latest = dict(points.filter(file=file, index=col("base"))["point", "latest"].rows())
    limit = "SSBend.MSSTF30" if name == "ReSn" else "SSBend.MSST"
    theirs = {"f_msy": "Fend.Fmsy", "potential_msy": "SSBend.SSBmsy", "limit": limit}
    for point, key in (theirs | {"potential_spr30": "SSBend.SSBF30"}).items():
        assert latest[point] == approx(stated(key), rel=1e-4), point


def test_what_bams_output_counts(stocks):
    records = [parsed(x["source_facts"][0]) for name, x in stocks.items() if name[:3] == "bam"]
    eggs = {"ReSn", "Tile", "rdat_GrayTriggerfish", "rdat_AtlanticMenhaden"}
    assert {x.file.split(".")[0] for x in records if x.output == "eggs"} == eggs
    assert {x.file.split(".")[0] for x in records if x.counts_males} == {"GaGr", "RePo"}


def test_the_ices_stocks_give_the_points_in_their_attribute(data):
    path = data / "assessments" / "flr" / "icesdata.RData"
    facts = dict(read(path).select("stock", "source_facts").unique().rows())
    (stocks,) = binary.parsed(path.name, unpacked(path.name, path.read_bytes())).items
    theirs, names = {}, {"Fmsy": "f_msy", "Blim": "limit", "Btrigger": "trigger"}
    for stock, value in zip(stocks.names, stocks.items, strict=True):
        given = value.slot("benchmark")
        cells = zip(
            given.names,
            given.numbers if not given.items else [x.number for x in given.items],
            strict=True,
        )
        theirs[stock] = approx({names[key]: x for key, x in cells if key in names and x > 0})
    assert parsed(facts["pok.27.3a46"]).points["limit"] == 107_297
    assert len(facts) == len(theirs) == 82
    assert {stock: parsed(text).points for stock, text in facts.items()} == theirs


@pytest.mark.parametrize(
    ("name", "ages"), [("ple-eche-2016", (3, 6)), ("had-iceg-2015", (4, 7)), ("sandeel", (1, 2))]
)
def test_a_repository_has_the_ages_of_its_stocks_advice(data, name, ages):
    assert parsed(read(data / "assessments" / "taf" / name)["source_facts"][0]).f.ages == ages
