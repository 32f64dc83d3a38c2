"""The points that real Stock Synthesis runs published, against `benchmarks`."""

import gzip
import re

import polars as pl
import pytest
from polars import col
from pytest import approx

import rpframe as rp
from rpframe.tables.assessment import FACTS, parsed

EGGS = ("chilean_hake", "vermillion_snapper", "yellowtail_2017")
BIOMASS = (
    *("BigSkate_2019", "Hake_2018", "Sablefish2015", "hake_gsa6", "herring", "opakapaka"),
    *("two_morph_seas_areas", "vendace", "widow_2015"),
)
# The points that we miss, and words of the cause. Each shows in the report's profile over F.
MISSED = {
    "Sablefish2015": (("f_msy", "potential_msy"), "Pope's approximation"),
    "vendace": (("f_msy", "potential_msy"), "stopped at its bound"),
    "vermillion_snapper": (("f_msy", "f_spr37", "potential_msy"), "bycatch"),
}


@pytest.mark.parametrize("name", [*EGGS, *BIOMASS])
def test_each_published_point_is_rebuilt_or_differs_for_its_true_cause(data, name):
    file = f"ss3/{name}/Report.sso.gz"
    published = pl.read_csv(data / "assessments/benchmarks.csv").filter(file=file)
    table = rp.read_stock(data / "assessments" / file)
    base = table.rp.benchmarks().filter(index="spawning_output")
    missed, cause = MISSED.get(name, ((), ""))
    assert published.height
    for point, value, reached in published["point", "value", "reached_in_trial"].rows():
        # The list rounds a target to a whole percent.
        row = base.filter(col("point").str.contains(rf"^{point}(_\d+)?$")).row(0, named=True)
        assert row["value"] == value
        if point in missed:
            assert (reached, row["status"]) == (False, "differs")
            assert cause in row["note"]
        else:
            assert (row["rebuilt"], row["status"]) == (approx(value, rel=0.02), "ok"), point

    text = gzip.decompress((data / "assessments" / file).read_bytes()).decode(errors="replace")
    year = max(map(int, re.findall(r"\n1 (\d+) TIME ", text)))
    f, ssb = (float(re.search(rf"\n ?{x}_{year} +(\S+)", text)[1]) for x in ("F", "S[SP]B"))
    points = {row["point"]: row for row in base.iter_rows(named=True)}
    f_msy, virgin = points["f_msy"], points["potential_virgin"]
    assert base["year"].drop_nulls().unique().to_list() == [year]
    assert f_msy["latest"] == approx(f if "(F)/(Fmsy)" in text else f / f_msy["value"], rel=2e-3)
    assert virgin["latest"] == approx(ssb / virgin["value"], rel=1e-4)
    record = parsed(table[FACTS][0])
    assert (record.output, record.counts_males) == ("eggs" if name in EGGS else "biomass", False)


@pytest.mark.parametrize("name", ["anchovy_taf", "hake_gsa6", "herring", "sedar84_sttj", "vendace"])
@pytest.mark.filterwarnings("ignore::rpframe.DataWarning")
def test_status_has_the_reports_own_f_in_every_year(data, name):
    path = data / "assessments/ss3" / name / "Report.sso.gz"
    text = gzip.decompress(path.read_bytes()).decode(errors="replace")
    table = rp.read_stock(path)
    years = table.rp.status(table.rp.benchmarks(), fbar="table").filter(col("f") > 0)
    ratios = [
        f / float(re.search(rf"\n ?F_{year} +(\S+)", text)[1])
        for year, f in years["year", "f"].rows()
    ]
    # The report may divide its F by a reference point.
    assert ratios == approx([ratios[-1]] * len(ratios), rel=0.011)
