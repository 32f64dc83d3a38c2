"""Real assessments, against the series and reference points that their models wrote."""

import gzip
import re
import warnings

import polars as pl
import pytest
from polars import col
from pytest import approx

import rpframe as rp


@pytest.fixture(scope="module")
def folder(data):
    return data / "assessments"


def test_every_model_file_gives_its_published_series_or_warns_of_the_years(folder):
    published = pl.read_csv(folder / "published.csv")
    for (source,), expected in published.group_by("source"):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            own = rp.read_stock(folder / source).rp.indices("spawning_output")
        if source == "bam/Tile.rdat.gz":
            assert "the SSB of 2019 was left out" in str(caught.pop().message)
            expected = expected.filter(col("year") < 2019)
        assert not caught, source
        assert own["year"].to_list() == expected["year"].to_list(), source
        assert own["potential"].to_list() == approx(expected["potential"].to_list(), rel=1e-5), (
            source
        )


@pytest.mark.parametrize(
    "name", ["BigSkate_2019", "widow_2015", "sardine_om", "two_morph_seas_areas"]
)
def test_synthesis_gives_its_own_recruits_and_unfished_output_per_recruit(folder, name):
    text = gzip.decompress((folder / "ss3" / name / "Report.sso.gz").read_bytes()).decode()
    stated = {
        key: float(value) for key, value in re.findall(r"\n ?((?:Recr|SSB|SPB)_\w+) (\S+)", text)
    }
    years = rp.read_stock(folder / "ss3" / name).rp.indices("spawning_output")[1:-1]
    assert years["recruits"].to_list() == approx(
        [stated[f"Recr_{y}"] for y in years["year"]], rel=2e-5
    )
    virgin = stated.get("SSB_Virgin") or stated["SPB_Virgin"]
    assert years["spr0"][0] == approx(virgin / stated["Recr_Virgin"], rel=2e-5)


@pytest.mark.parametrize(
    ("name", "first"), [("ReSn.rdat.gz", 1951), ("rdat_AtlanticMenhaden.RData", 1955)]
)
def test_total_egg_production_is_bams(folder, name, first):
    expected = pl.read_csv(folder / "published.csv").filter(
        col("year") >= first, source=f"bam/{name}"
    )
    stock = rp.read_stock(folder / "bam" / name).drop("spawning_output")
    eggs = stock.rp.tep().filter(col("year") >= first)
    assert eggs["potential"].to_list() == approx(expected["potential"].to_list(), rel=1e-6)


def test_red_snappers_f30_in_eggs_is_bams(folder):
    path = folder / "bam" / "ReSn.rdat.gz"
    stock = rp.read_stock(path)
    assert stock.rp.reference_points(index="tep")["f_spr30"][0] == approx(0.206, rel=0.01)
    # BAM weights its fleets' selectivities in its own way, and prints the result.
    text = gzip.decompress(path.read_bytes()).decode()
    selectivity = re.search(r"sel\.v\.wgted\.tot = structure\(c\(([^)]*)\)", text)[1].split(",")
    last = stock.filter(year=2019).with_columns(f=pl.Series(map(float, selectivity)))
    assert last.rp.reference_points(years=1, index="tep")["f_spr30"][0] == approx(0.2057, abs=5e-5)


@pytest.mark.filterwarnings("ignore:.*put down to rounding:rpframe.DataWarning")
def test_faults_in_two_stocks_do_not_stop_the_other_80(folder):
    with (
        pytest.warns(rp.DataWarning, match="negative values are -1, -3"),
        pytest.warns(rp.DataWarning, match=r'had.27.6b": harvest.spwn is over 1.*copy of harvest'),
    ):
        stocks = rp.read_stock(folder / "flr" / "icesdata.RData")
    assert stocks.rp.ssb().drop_nulls("potential")["stock"].n_unique() == 82


def test_long_tables_by_sex_give_their_summarys_recruits(folder):
    with (
        pytest.warns(rp.DataWarning, match="sex 1 of .* was taken for the females"),
        pytest.warns(rp.DataWarning, match="may count eggs or pups"),
    ):
        shark = rp.read_stock(folder / "taf" / "whitetip-2025")
    expected = pl.read_csv(folder / "taf" / "whitetip-2025" / "summary.csv")
    assert shark.rp.indices("ssb")["recruits"].to_list() == approx(list(expected["Rec"]), rel=1e-5)
    biomass = shark.group_by("year").agg(b=(col("n") * col("weight")).sum()).sort("year")["b"]
    assert biomass.to_list() == approx(list(expected["TB"]), rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*starts at age:rpframe.DataWarning")
def test_taf_repositories_are_checked_against_their_summaries(folder):
    haddock = rp.read_stock(folder / "taf" / "had-iceg-2015")
    expected = pl.read_csv(
        folder / "taf" / "had-iceg-2015" / "output" / "summary.csv", null_values="NA"
    )
    both = (
        haddock.rp.ssb()
        .join(expected, left_on="year", right_on="Year")
        .drop_nulls(["SSB", "potential"])
    )
    assert (both["potential"] / 1000).to_list() == approx(both["SSB"].to_list(), rel=0.01)
    with pytest.warns(rp.DataWarning, match=r"10% low(?s:.*)cut at age 10"):
        rp.read_stock(folder / "taf" / "had-iceg-2015" / "report")
    with pytest.warns(rp.DataWarning, match=r"82% high(?s:.*)no spawning time"):
        rp.read_stock(folder / "taf" / "wham-taf")
    with pytest.warns(rp.DataWarning, match='no "maturity"'):
        plaice = rp.read_stock(folder / "taf" / "ple-eche-2016")
    assert plaice["landings_n"][1] == 2597.785
    assert "length" not in plaice.columns


def test_models_of_one_and_two_sexes_share_a_table(folder):
    paths = [
        folder / "ss3" / "hake_gsa6",
        folder / "sam" / "nsher.RData",
        folder / "ss3" / "herring",
    ]
    together = rp.read_stock(paths).rp.indices("spawning_output")
    each = (rp.read_stock(path).rp.indices("spawning_output") for path in paths)
    apart = pl.concat(each, how="diagonal").select(together.columns)
    assert together.equals(apart.sort("stock", "year"))
