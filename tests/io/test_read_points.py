"""The readers' conclusions, through `benchmarks`, on simulated runs of several dialects."""

import math

import numpy as np
import pytest
from made_files import (
    EGGS,
    FEMALE,
    MATURITY,
    WEIGHT,
    YEARS,
    F,
    M,
    N,
    Raw,
    bam,
    frasyr,
    r,
    rdat,
    wham,
)
from pytest import approx

import rpframe as rp
from rpframe.tables.assessment import FDefinition, parsed

ONES = r({f"`{year}`": [1, 1, 1] for year in YEARS})


def record(table):
    return parsed(table["source_facts"][0])


def row(table, point, index="spawning_output"):
    return table.rp.benchmarks().filter(point=point, index=index).row(0, named=True)


def per_recruit(output, f, time):
    z = M[0] + f
    alive = np.exp(-np.array([0, z[0], z[0] + z[1]])) / [1, 1, 1 - math.exp(-z[2])]
    return float((alive * np.exp(-time * z) * output).sum())


def metric_bam(unit="eggs"):
    """In single fish and tonnes, with a fifth of the catch discarded and no `wgt.mt`."""
    run = bam(unit)
    del run["a.series"]["wgt.mt"], run["L.age.pred.knum"], run["L.age.pred.klb"]
    killed = N * F / (M + F) * (1 - np.exp(-M - F))
    for part, share in (("L", 0.8), ("D", 0.2)):
        run[f"{part}.age.pred.num"] = share * killed
        run[f"{part}.age.pred.mt"] = share * killed * WEIGHT[0] * 1.5
    run["B.age"] = np.vstack([N, N[:1]]) * WEIGHT[0]
    run["info"]["units.biomass"] = "mt"
    run["t.series"]["total.L.mt"] = run["L.age.pred.mt"].sum(1)
    run["sel.age"] = {"sel.v.wgted.tot": [0.2, 0.8, 1], "sel.v.wgted.L": [0.16, 0.64, 0.8]}
    run["a.series"]["wgt.wgted.L.mt"] = 1.5 * WEIGHT[0]
    run["parms"] |= {"msy.mt": 320, "SSBmsy": 700, "msst": 525}
    return run


def test_a_metric_bam_gives_its_msy_its_catch_and_the_share_that_its_limit_is(tmp_path):
    table = rp.read_stock(rdat(tmp_path / "run", metric_bam()))
    found = record(table)
    assert (found.points["msy"], found.limit_share) == (320, ("potential_msy", 0.75))
    assert found.yield_per_weight == approx([1.2] * 3)
    assert table["weight"].to_list() == approx([*WEIGHT[0]] * 3)
    assert table["landings_weight"].to_list() == approx([*1.5 * WEIGHT[0]] * 3)
    assert table["landed_fraction"].to_list() == approx([0.8] * 9)


def test_a_metric_bams_landings_are_checked(tmp_path):
    run = metric_bam()
    run["t.series"]["total.L.mt"] *= 2
    with pytest.warns(rp.DataWarning, match="total.L.mt, the table's landed catch is up to 50%"):
        rp.read_stock(rdat(tmp_path / "run", run))


def test_an_output_that_outweighs_the_fish_is_eggs_whatever_its_stated_unit(tmp_path):
    run = metric_bam("mt")
    run["a.series"]["fecundity"] = EGGS
    table = rp.read_stock(rdat(tmp_path / "run", run))
    assert (record(table).output, table["potential_unit"][0]) == ("eggs", "eggs")
    assert table["fecundity"][:3].to_list() == approx(list(EGGS))
    assert "taken for eggs" in table["source_notes"][0]


@pytest.mark.parametrize("naming", [{"SPR.proxy.level": 0.4}, {"F40": 0.3}])
def test_bams_ssb_at_its_proxy_is_for_the_recruits_that_it_states(tmp_path, naming):
    run = metric_bam()
    unfished = per_recruit(run["a.series"]["reprod"], 0, 0.5)
    # Under this curve the stock would collapse there.
    run["parms"] |= {"BH.biascorr": 1, "BH.steep": 0.3, "R0": 500, "SSB0": 500 * unfished}
    run["spr.brps"] = {"Fproxy": 0.3, "SSB.Fproxy": 120 * unfished, "R.Fproxy": 300} | naming
    table = rp.read_stock(rdat(tmp_path / "run", run))
    assert record(table).points["f_spr40"] == 0.3
    found = row(table, "potential_spr40")
    assert (found["status"], found["basis"]) == ("ok", "spr")
    assert found["rebuilt"] == approx(0.4 * 300 * unfished)
    mature = (FEMALE * MATURITY[0] + 1 - FEMALE) * WEIGHT[0]
    in_ssb = row(table, "potential_spr40", "ssb")["value"]
    assert in_ssb == approx(0.4 * 300 * per_recruit(mature, 0, 0.5))


def test_bams_status_is_that_of_its_last_fished_year(tmp_path):
    run = metric_bam()
    run["parms"]["spawn.time"] = 0
    run["N.age.spawn"] = np.vstack([N, N[:1]])
    run["t.series"]["SSB"] = ssb = run["N.age.spawn"] @ run["a.series"]["reprod"]
    table = rp.read_stock(rdat(tmp_path / "run", run))
    found = row(table, "limit")
    assert (table["year"].max(), found["year"]) == (2003, 2002)
    assert found["latest"] == approx(ssb[2] / 525)


def test_each_stock_of_a_wham_fit_gets_its_own_part_of_the_joint_point(tmp_path):
    """Two stocks, each alone in a region with a fleet, of which the second fishes twice as hard."""
    fit, f, output = wham(), np.stack([F, 2 * F]), MATURITY * WEIGHT
    data, rep = fit["input"]["data"], fit["rep"]
    data |= {"waa_pointer_ssb": [2, 2], "waa_pointer_fleets": [1, 2], "spawn_regions": [1, 2]}
    data |= {"mature": np.stack([MATURITY] * 2), "fracyr_SSB": np.full((3, 2), 0.4)}
    data |= {"avg_years_ind": [0], "avg_years_ind_static": [2], "which_F_age_static": 3}
    data["percentSPR"] = 40
    apart, killed = np.eye(2)[..., None, None], N * f / (M + f) * (1 - np.exp(-M - f))
    rep |= {"NAA": apart * N, "MAA": np.ones_like(apart) * M, "FAA": f, "FAA_by_region": f}
    rep["SSB"] = (N * output * np.exp(-0.4 * (M + f))).sum(2).T
    rep["pred_stock_CAA"] = apart * killed
    rep["pred_stock_catch"] = (apart * killed * data["waa"]).sum(3)
    static = 1.5 * f[:, 2]
    spr0, *spr = (per_recruit(output[2], each, 0.4) for each in (0, *static))
    rep["log_FAA_XSPR_static"] = np.log([*static, *static, static.sum(0)])
    rep |= {"log_SPR0_static": np.log([spr0] * 3), "log_SPR_FXSPR_static": np.log([*spr, 1])}
    rep["log_SSB_FXSPR_static"] = np.log([100 * spr[0], 200 * spr[1], 1])
    table = rp.read_stock(rdat(tmp_path / "fit", fit))
    points = table.rp.benchmarks()
    assert points["value"].to_list() == approx([0.3, 100 * spr[0], 0.6, 200 * spr[1]])
    assert points["rebuilt"].to_list() == approx(points["value"].to_list(), rel=0.003)
    shares = [float(x.removeprefix("f_spr").replace("_", ".")) for x in points["point"][::2]]
    assert shares == approx([100 * each / spr0 for each in spr], abs=0.05)
    assert table["catch_weight"].to_list() == approx(list(data["waa"].ravel()))


def test_a_fit_of_frasam_is_not_taken_for_one_of_sam(tmp_path):
    fit = frasyr() | {"ssb.coef": 0}
    fit["ssb"] = fit["naa"]
    fit["input"]["dat"]["waa"] = fit["input"]["dat"]["maa"] = Raw(ONES)
    fit["input"]["last.catch.zero"] = 1
    table = rp.read_stock(rdat(tmp_path / "fit", Raw(f'structure({r(fit)}, class = "sam")')))
    assert record(table).program == "frasam"
    assert table["n"].to_list() == [*N[0, :2], *N[1:].ravel()]
    assert "recruits_estimated" not in table.columns


def repository(folder, header, yearly_f):
    def write(name, names, rows):
        lines = [["Year", *names], *([year, *x] for year, x in zip(YEARS, rows, strict=True))]
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("".join(",".join(map(str, line)) + "\n" for line in lines))

    tables = {"output/natage": N, "output/fatage": F, "data/wstock": WEIGHT, "data/natmort": M}
    tables |= {"data/maturity": MATURITY, "data/catage": N / 9, "output/catage_fit": N / 8}
    for name, values in tables.items():
        write(f"{name}.csv", [1, 2, "3+"], values)
    ssb = (N * WEIGHT * MATURITY).sum(1)
    write("output/summary.csv", ["SSB", header], np.column_stack([ssb, yearly_f.round(3)]))
    return rp.read_stock(folder)


@pytest.mark.parametrize(
    ("header", "yearly_f", "expected"),
    [
        ("Fbar", F[:, :2].mean(1), FDefinition(kind="mean", ages=(1, 2))),
        ("F(1-3)", F.mean(1), FDefinition(kind="mean", ages=(1, 3))),
        ("Ffull", F.max(1), FDefinition(kind="apical")),
        ("Fbar", (N * F).sum(1) / N.sum(1), None),
        ("Fbar_lo", F.mean(1), None),
    ],
)
def test_a_repositorys_f_is_what_gives_that_of_its_summary(tmp_path, header, yearly_f, expected):
    table = repository(tmp_path, header, yearly_f)
    assert record(table).f == expected
    if expected:
        latest = table.rp.benchmarks(agreed={"f_msy": 0.2})["latest"][0]
        assert latest == approx(yearly_f[-1] / 0.2)
