"""What the readers keep of an assessment's conclusions. The files are simulated."""

import gzip
import hashlib
import math

import numpy as np
import polars as pl
import pytest
from made_files import (
    FEMALE,
    MATURITY,
    WEIGHT,
    F,
    M,
    N,
    Raw,
    asap,
    bam,
    frasyr,
    r,
    rdat,
    sam,
    vpa,
    wham,
)
from polars.testing import assert_frame_equal
from pytest import approx

import rpframe as rp
from rpframe.tables.assessment import FDefinition, parsed


def record(path, content):
    return parsed(rp.read_stock(rdat(path / "run.rdat", content))["source_facts"][0])


def concluding_bam(unit="eggs (1E8)", **parms):
    run = bam(unit)
    run["parms"] |= {"BH.biascorr": 1.1, "BH.steep": 0.8, "R0": 500, "SSB0": 2000, "Fmsy": 0.3}
    run["parms"] |= {"SSBmsy": 700, "msy.klb": 100, "smsy2msst75": 0.75, "msst": 450} | parms
    run["spr.brps"] = {"F30": 0.25, "F20": 1, "SSB.F30": 600, "msst.F30": 450}
    run |= {"eq.series": {"F.eq": [0, 1]}, "pr.series": {"F.spr": [0, 1]}}
    run["sel.age"] = {"sel.v.wgted.tot": [0.2, 0.8, 1], "sel.v.wgted.L": [0, 0.4, 1]}
    run["a.series"]["gutwgt.wgted.L.klb"] = 0.9 * WEIGHT[0] / 0.45359237
    run["t.series"]["logR.dev"] = [0, 0.2, -0.1, 0]
    return run


def test_bam_gives_its_curve_selection_and_points(tmp_path):
    found = record(tmp_path, concluding_bam())
    assert (found.program, found.output, found.yields) == ("BAM", "eggs", "landings")
    assert (found.f, found.years) == (FDefinition(kind="apical"), (2002, 2002))
    curve = found.curve
    assert (curve.steepness, curve.r0, curve.spr0, curve.bias_correction) == (0.8, 500, 4, 1.1)
    assert found.selectivity == (0.2, 0.8, 1)
    assert found.yield_per_weight == approx([0, 0.45, 0.9])
    expected = {"f_msy": 0.3, "msy": 45.359237, "potential_msy": 700, "potential_virgin": 2000}
    expected |= {"f_spr30": 0.25, "f_spr20": 1, "potential_spr30": 600, "limit": 450}
    assert found.points == approx(expected)
    assert (found.limit_share, found.at_bound) == (("potential_spr30", 0.75), ("f_spr20",))


def test_bams_ricker_parameter_becomes_a_steepness(tmp_path):
    run = concluding_bam(**{"Ricker.biascorr": 1, "Ricker.steep": 1.5})
    del run["parms"]["BH.biascorr"]
    # Its curve is S / spr0 * exp(h (1 - S / S0)), here at a fifth of S0 and over R0.
    assert record(tmp_path, run).curve.steepness == approx(0.2 * math.exp(1.5 * (1 - 0.2)))


def test_bam_counts_males_if_its_output_is_the_mature_weight_of_both_sexes(tmp_path):
    run = concluding_bam("metric tons")
    assert not record(tmp_path, run).counts_males
    both = (FEMALE * MATURITY[0] + 1 - FEMALE) * WEIGHT[0]
    run["a.series"]["reprod"] = both
    run["t.series"]["SSB"] = [*(run["N.age.spawn"] * both).sum(1), math.nan]
    found = record(tmp_path, run)
    assert (found.output, found.counts_males) == ("biomass", True)


def test_recruits_with_a_deviation_of_exactly_zero_were_not_estimated(tmp_path):
    table = rp.read_stock(rdat(tmp_path / "run", concluding_bam()))
    assert table["recruits_estimated"].to_list() == [False] * 3 + [True] * 6


def test_asap_gives_the_last_years_points_and_a_weighted_f_as_a_multiple(tmp_path):
    run = asap() | {"Fref": {"F40": 0.2, "Fmax": 9.99999, "F01": math.nan}}
    run["SR.parms"] = {"SR.steepness": 1, "SR.R0": 800, "SR.SPR0": 3}
    found = record(tmp_path, run)
    assert (found.points, found.at_bound) == ({"f_spr40": 0.2, "f_max": 9.99999}, ("f_max",))
    assert (found.curve.model, found.years, found.f.ages) == ("mean", (2002, 2002), (2, 3))
    run["options"] |= {"Freport.wtopt": 2, "Freport.agemin": 1}
    run["F.report"] = (N * F).sum(1) / N.sum(1)
    assert record(tmp_path, run).f.scale * F[-1].mean() == approx(run["F.report"][-1])


def test_wham_gives_its_static_point_at_its_own_age(tmp_path):
    fit = wham()
    fit["input"]["data"] |= {"avg_years_ind": [1, 2], "which_F_age_static": 2, "percentSPR": 35}
    fit["rep"]["log_FXSPR_static"] = math.log(0.3)
    found = record(tmp_path, fit)
    assert (found.years, found.f.ages) == ((2001, 2002), (1, 1))
    assert found.points == approx({"f_spr35": 0.3})
    assert found.selectivity == approx(F[1:].mean(0))


@pytest.mark.parametrize("code", [1, 2])
def test_sams_curve_gives_the_recruits_that_its_parameters_do(tmp_path, code):
    fit, _ = sam()
    fit["conf"]["stockRecruitmentModelCode"] = code
    fit["pl"]["rec_pars"] = np.log([2, 0.001])
    curve = record(tmp_path, fit).curve

    def recruits(s):
        return 2 * s * (math.exp(-0.001 * s) if code == 1 else 1 / (1 + 0.001 * s))

    virgin = curve.r0 * curve.spr0
    assert (recruits(virgin), recruits(virgin / 5)) == approx(
        (curve.r0, curve.steepness * curve.r0)
    )
    alive = np.exp(-np.array([0, 0.4, 0.7]) - 0.5 * M[0]) / [1, 1, 1 - math.exp(-0.2)]
    assert curve.spr0 == approx((alive * 0.9 * MATURITY.mean(0) * WEIGHT.mean(0)).sum())


def test_sams_recruits_that_nothing_has_seen_were_not_estimated(tmp_path):
    fit, _ = sam()
    seen = np.array([[2001, 1, 1], [2002, 2, 2], [2002, 3, -1], [2002, 2, 1]])
    fit["data"] |= {"aux": seen, "logobs": [1, 1, 1, math.nan]}
    table = rp.read_stock(rdat(tmp_path / "fit", fit))
    assert table.filter(~pl.col("recruits_estimated"))["year"].to_list() == [2002] * 3


@pytest.mark.parametrize(
    ("content", "stated", "said"),
    [
        (asap, {"F.report": F[:, 1:].mean(1) * 1.1}, "F.report, the table's F is up to 9.1% low"),
        (asap, {"catch.pred": np.ones((1, 3))}, "catch.pred, the table's landed catch"),
        (vpa, {"avgf2_3": {"avgf": F[:, 1:].mean(1) / 2}}, "avgf, the table's F is up to 100%"),
    ],
)
def test_the_files_other_series_are_checked(tmp_path, content, stated, said):
    with pytest.warns(rp.DataWarning, match=said):
        rp.read_stock(rdat(tmp_path / "run", content() | stated))


def flstock(benchmark):
    axes = {"age": ["1"], "year": ["2020"], "unit": "unique", "season": "all", "area": "unique"}
    n = f"structure(5, dim = c(1, 1, 1, 1, 1), dimnames = {r(axes)})"
    slots = f"stock.n = {n}, range = c(minfbar = 1, maxfbar = 1), benchmark = {benchmark}"
    return Raw(f'structure(list(), {slots}, class = "FLStock")')


@pytest.mark.parametrize(
    "benchmark",
    [
        "c(Fmsy = 0.2, Fpa = 0.3, Blim = 50, Btrigger = NA)",
        'structure(list(stock = "a", Blim = "50", FMSY = 0.2, Btrigger = 0), class = "data.frame")',
        'structure(c(0.2, 50), dim = c(2, 1), dimnames = list(params = c("fmsy", "blim"), "1"))',
    ],
)
def test_an_flstocks_benchmark_is_read_in_any_shape(tmp_path, benchmark):
    assert record(tmp_path, flstock(benchmark)).points == {"f_msy": 0.2, "limit": 50}


def test_points_that_were_saved_beside_a_lone_flstock_are_its_own(tmp_path):
    points = Raw("c(Fmsy = 0.2, Blim = 50)")
    found = record(tmp_path, {"run": flstock("NULL"), "refpts": points})
    assert found.points == {"f_msy": 0.2, "limit": 50}
    assert not record(
        tmp_path, {"a": flstock("NULL"), "b": flstock("NULL"), "refpts": points}
    ).points


def test_a_benchmark_of_several_rows_is_not_guessed_at(tmp_path):
    with pytest.warns(rp.DataWarning, match="several values for each of its"):
        assert not record(tmp_path, flstock("list(Fmsy = c(0.2, 0.3))")).points


def test_the_record_names_the_file_as_it_is_on_disk_also_inside_a_folder(tmp_path):
    packed = gzip.compress(rdat(tmp_path / "plain", vpa()).read_bytes())
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / "cod.rdat.gz").write_bytes(packed)
    found = parsed(rp.read_stock(tmp_path / "run")["source_facts"][0])
    assert (found.file, found.checksum) == ("cod.rdat.gz", hashlib.sha256(packed).hexdigest())


def test_a_repositorys_checksum_is_that_of_the_list_of_its_tables_checksums(tmp_path):
    (tmp_path / "output").mkdir()
    (tmp_path / "output" / "natage.csv").write_bytes(text := b"Year,1,2\n2020,9,4\n")
    listing = f"{hashlib.sha256(text).hexdigest()}  output/natage.csv\n".encode()
    found = parsed(rp.read_stock(tmp_path)["source_facts"][0])
    assert (found.file, found.checksum) == (tmp_path.name, hashlib.sha256(listing).hexdigest())


def test_each_stock_keeps_its_record_through_csv_and_parquet(tmp_path):
    runs = {"a": concluding_bam(), "b": asap(), "c": frasyr()}
    table = rp.read_stock([rdat(tmp_path / name, run) for name, run in runs.items()])
    records = table["source_facts"].unique(maintain_order=True)
    assert [parsed(text).file for text in records] == list(runs)
    table.write_csv(tmp_path / "all.csv")
    table.write_parquet(tmp_path / "all.parquet")
    assert_frame_equal(rp.read_stock(tmp_path / "all.csv"), table, check_column_order=False)
    assert pl.read_csv(tmp_path / "all.csv")["source_facts"].equals(table["source_facts"])
    assert pl.read_parquet(tmp_path / "all.parquet").equals(table)


@pytest.mark.parametrize("spelt", [str.upper, lambda name: name.replace("_", " ").title()])
def test_a_saved_table_keeps_its_record_if_its_header_is_respelt(tmp_path, spelt):
    table = rp.read_stock(rdat(tmp_path / "run", concluding_bam()))
    table.rename(spelt).write_csv(tmp_path / "saved.csv")
    assert_frame_equal(rp.read_stock(tmp_path / "saved.csv"), table, check_column_order=False)


def test_the_record_survives_a_filter_and_is_in_no_summary(tmp_path):
    table = rp.read_stock(rdat(tmp_path / "run", asap() | {"Fref": {"F40": 0.2}}))
    later = table.filter(pl.col("year") > 2000)
    assert later.rp.benchmarks()["value"].to_list() == [0.2]
    assert "facts" not in str(later.rp.summary()) + later.rp.check().write_json()


def test_the_writers_take_neither_the_record_nor_the_flag_for_a_quantity(tmp_path):
    table = rp.read_stock(rdat(tmp_path / "run", concluding_bam()))
    paths = [*rp.write_lowestoft(table, tmp_path / "vpa"), rp.write_flr(table, tmp_path / "a.csv")]
    text = "".join(path.name + path.read_text() for path in paths)
    assert "facts" not in text
    assert "estimated" not in text


def test_newer_wham_counts_its_benchmark_years_before_it_lists_them(tmp_path):
    fit = wham()
    fit["input"]["data"] |= {"which_F_age_static": 2, "percentSPR": 40}
    fit["input"]["data"]["avg_years_ind_static_sel"] = np.array([[1], [2], [0], [0]])
    fit["input"]["data"]["avg_years_ind_static_waassb"] = np.array([[[2, 1, 2, 0]]])
    found = record(tmp_path, fit)
    assert (found.years, found.selection_years) == ((2001, 2002), (2002, 2002))


def test_bams_yearly_output_and_sex_ratio_are_read_and_its_biomass_may_be_in_pounds(tmp_path):
    run, female = bam("metric tons"), np.outer([1, 0.8, 0.5], FEMALE)
    run |= {"prop.female.age": female, "reprod": female * MATURITY[0] * WEIGHT[0]}
    run["t.series"]["SSB"] = (run["N.age.spawn"] * run["reprod"]).sum(1)
    run["info"]["units.biomass"] = "1000 lb"
    run["t.series"]["B"] = (N * WEIGHT[0]).sum(1) / 0.45359237
    table = rp.read_stock(rdat(tmp_path / "run", run))
    assert table.rp.indices("fsb")["potential"].to_list() == approx(list(run["t.series"]["SSB"]))
