"""`benchmarks` on real assessments: known answers, and what must change nothing."""

import json

import polars as pl
import pytest
from polars import col
from pytest import approx
from support import one

import rpframe as rp

pytestmark = pytest.mark.filterwarnings("ignore::rpframe.DataWarning")
RATIOS = ["latest", "change"]


def test_the_agreed_points_of_the_ices_stocks(data):
    stocks = rp.read_stock(data / "assessments/flr/icesdata.RData")
    result = stocks.rp.assume_eggs().rp.benchmarks()
    known = {
        "cod.27.1-2": (0.400, 0.3400, 4.6375, 0.0310),
        "cod.27.47d20": (0.280, 0.2562, 0.5640, 0.0351),
        "ple.27.420": (0.152, 0.1379, 2.1891, -0.0996),
        "pok.27.3a46": (0.363, 0.3258, 1.4844, 0.0280),
    }
    for stock, expected in known.items():
        f, limit = (result.filter(stock=stock, point=point) for point in ("f_msy", "limit"))
        assert (*f["value"], limit["latest"][0], limit["change"][1]) == approx(expected, abs=6e-5)
    assert result.filter(index="tep", point="f_msy")["change"].median() == approx(-0.104, abs=1e-3)


def test_gag_counts_males(data):
    result = rp.read_stock(data / "assessments/bam/GaGr.rdat.gz").rp.assume_eggs().rp.benchmarks()
    females, eggs = (one(result.filter(index=name, point="f_spr40")) for name in ("fsb", "tep"))
    assert females["change"] == approx(0.92, abs=0.01)
    assert eggs["value"] / females["value"] == approx(0.9, abs=0.02)


def in_other_units(table, fish=1000, weight=0.001):
    """Numbers and weights in other units, and the record's amounts with them."""
    record = json.loads(table["source_facts"][0])
    record["points"] = {
        name: value * (1 if name.startswith("f_") else fish * weight * 7)
        for name, value in record.get("points", {}).items()
    }
    record["point_recruits"] = {k: v * fish for k, v in record.get("point_recruits", {}).items()}
    if "r0" in record.get("curve", {}):
        record["curve"]["r0"] *= fish
    weights = [name for name in table.columns if name.endswith(("weight", "spawning_output"))]
    return table.drop("published_potential", "n_unit", "weight_unit", strict=False).with_columns(
        col("n") * fish, col(weights) * weight * 7, source_facts=pl.lit(json.dumps(record))
    )


@pytest.mark.parametrize("model", ["ss3", "bam", "asap", "wham", "sam", "vpa", "frasyr"])
def test_every_model_file_is_compared_whatever_the_units(data, model):
    paths = [p for p in (data / "assessments" / model).iterdir() if p.name != "brief_output"]
    assert paths
    for path in paths:
        table = rp.read_stock(path)
        result = table.rp.assume_eggs().rp.benchmarks()
        others = result.filter(col("index") != col("base"))
        assert others["change"].abs().max() > 1e-3, path
        assert result.filter(status="differs")["note"].null_count() == 0

        scaled = in_other_units(table).rp.assume_eggs().rp.benchmarks()
        assert scaled["status"].equals(result["status"]), path
        for name in RATIOS:
            assert scaled[name].to_list() == approx(result[name].to_list(), abs=1e-5), path

        # Only the step to females is left, where the assessment counts males.
        plain = table.rp.assume_eggs(exponent=1).rp.benchmarks()
        assumed = plain.filter("fecundity_assumed")["change"].fill_null(0).to_list()
        males = json.loads(table["source_facts"][0]).get("counts_males")
        expected = plain.filter(index="fsb")["change"].fill_null(0) if males else [0] * len(assumed)
        assert not assumed or assumed == approx(list(expected), abs=1e-5), path

        moved = table.with_columns(col("m") * 1.3).rp.benchmarks()
        same_point = moved.join(result, on=["index", "point"]).drop_nulls("rebuilt")
        assert (same_point["rebuilt"] / same_point["rebuilt_right"] - 1).abs().max() > 0.02, path
