"""Each paper's example reaches that paper's result, and also runs on a user's own files."""

import importlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from polars import col
from pytest import approx

import rpframe as rp

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
# Each example's last table, and the numbers of the paper's figures that it draws.
PAPERS = {
    "morgan_2009": ("Figure 7", {2, 3, 4, 5, 6, 7}),
    "marshall_2005": ("Table 5", {8, 9, 10}),
    "morgan_2005": ("Figure 5", {2, 3, 4, 5}),
    "cervino_hake": ("Figure 8", {5, 6, 7, 8}),
    "shelton_morgan": ("Figure 16", {6, 7, 8, 10, 11, 13, 16}),
}
# What an example must admit.
SHORTFALLS = {
    "cervino_hake": "needs 3.17, a number that we inferred",
    "shelton_morgan": "does not reproduce",
    "morgan_2009": "after we had seen the result",
}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run an example in this process, check what all have in common, and give its tables."""
    monkeypatch.syspath_prepend(EXAMPLES)

    def tables(name, *own):
        show = importlib.import_module(name).main([*map(str, own), "--figures", str(tmp_path)])
        printed, (last, figures) = capsys.readouterr().out, PAPERS[name]
        assert f"\n{last}:" in printed
        assert own or SHORTFALLS.get(name, "") in " ".join(printed.split())
        assert ("simulated" in printed) == (not own)
        saved = {path.name.split("-")[1] for path in tmp_path.glob(f"{name}-*.svg")}
        assert saved >= set(map(str, figures))
        return show.tables

    return tables


def by_index(table, column):
    return dict(table.select("index", column).rows())


def spawners_per_recruit(ages):
    """SSB per recruit of rows in order of age, whose last is a plus group."""
    z = (ages["f"] + ages["m"]).to_numpy()
    alive = np.exp(-np.concatenate([[0], z[:-1].cumsum()]))
    alive[-1] /= 1 - np.exp(-z[-1])
    return alive @ (ages["weight"] * ages["maturity"]).to_numpy()


def test_cervino_eggs_lower_f_spr_but_raise_steepness_and_fmsy_as_in_table_3(run):
    tables = run("cervino_hake")
    left, right = tables["Table 3, left"], tables["Table 3, right"]
    paper = [[0.23, 0.20, 0.17], [0.21, 0.18, 0.16], [0.19, 0.16, 0.14], [0.16, 0.14, 0.12]]
    ours = left.select("f_spr30", "f_spr35", "f_spr40").to_numpy()
    assert np.round(np.abs(ours - paper).max(), 3) <= 0.011
    assert (np.diff(ours, axis=0) < 0).all()
    ricker, saturating = right.partition_by("model")
    assert ricker["f_msy"].to_list() == approx([0.56, 0.58, 0.59, 0.60], abs=0.025)
    assert saturating["f_msy"].to_list() == approx([0.23, 0.23, 0.24, 0.24], abs=0.025)
    assert ricker["msy"][0] == approx(14.84, rel=0.005)
    for column in ("msy", "f_crash", "spr_msy"):
        assert right[column].to_list() == approx(right[f"{column}_paper"].to_list(), rel=0.11)
    for curve in (ricker, saturating):
        assert curve["steepness"].is_sorted()
        assert (curve["f_msy"].arg_min(), curve["f_msy"].arg_max()) == (0, 3)


def test_marshall_small_spawners_have_fewer_eggs_and_only_ssb_suggests_depensation(run):
    tables = run("marshall_2005")
    mature, female = (
        col("n") * col("maturity"),
        col("n") * col("female_maturity") * col("sex_ratio"),
    )
    sums = (
        rp.datasets.cod(sigma=0.62, compensation=40)
        .group_by("year")
        .agg(
            ssb=(mature * col("weight")).sum(),
            tep=(female * col("fecundity")).sum(),
            recruits=col("n").filter(col("age") == 3).first(),
        )
        .sort("year")
    )
    eggs, ratios = sums["tep"] / sums["ssb"], tables["Figure 8"]
    assert ratios.filter(index="tep").row(0)[1:3] == approx((eggs.min(), eggs.max()))
    # The paper has 0.71 and 0.70.
    assert ratios["correlation"].min() > 0.7

    full = tables["Table 3"].filter(scenario="full")
    assert by_index(full, "r2") == approx({"ssb": 0.22, "fsb": 0.18, "tep": 0.16}, abs=0.04)
    gamma = by_index(full, "c")
    assert gamma["ssb"] > 1 > gamma["fsb"] > gamma["tep"]
    s, r = sums["ssb"].to_numpy()[:-3], sums["recruits"].to_numpy()[3:]
    _, c, b = np.linalg.lstsq(np.column_stack([np.ones_like(s), np.log(s), -s]), np.log(r))[0]
    assert full.filter(index="ssb").select("c", "potential_peak").row(0) == approx((c, c / b))
    assert set(tables["Beyond the paper"]["verdict"]) == {"undecided"}
    # Those are the shares in the paper.
    agreed = tables["Table 5"].filter(scenario="full")["share_agreed"]
    assert agreed.to_list() == approx([0.857, 0.875], abs=0.05)


def test_morgan_2005_only_the_knife_edge_stays_below_its_limit_after_a_closure(run):
    table = run("morgan_2005")["Figure 5"]
    now, then = by_index(table, "now"), by_index(table, "in_ten_years")
    assert min(now, key=now.get) == "constant"
    assert max(now.values()) < 0.5
    assert [index for index, share in then.items() if share < 1] == ["constant"]
    last = rp.datasets.plaice().filter(col("age") >= 9, year=2020)
    knife_edge = (last["n"] * last["weight"]).sum()
    assert now["constant"] == approx(knife_edge / by_index(table, "limit")["constant"])


def test_morgan_2009_the_index_changes_fmsy_and_recovery_and_none_is_always_highest(run):
    tables = run("morgan_2009")
    variation = tables["Figure 2"]
    assert (variation["mean_maturity_std"] > variation["mean_fecundity_std"]).all()
    assert (variation["mean_fecundity_std"] > variation["mean_sex_ratio_std"]).all()
    points = tables["Table 2"]
    f = points.group_by("stock").agg(
        spread=col("f_msy").max() / col("f_msy").min(), top=col("index").sort_by("f_msy").last()
    )
    assert f["spread"].min() > 1.05
    assert f["top"].n_unique() > 1
    assert not points["same_years"].any()
    assert len(set(tables["Figure 6"].drop("stock").to_numpy().argmax(axis=1))) > 1

    unfished = [
        spawners_per_recruit(year.with_columns(f=0.0))
        for year in rp.datasets.cod().partition_by("year")
    ]
    ends = tables["Figure 5"].filter(stock="simulated-cod", index="ssb").row(0)[2:]
    assert ends == approx((min(unfished) / np.mean(unfished), max(unfished) / np.mean(unfished)))
    # Half of the herring are female at every age, so its fsb is a copy of its SSB.
    changes = tables["Figure 7"].remove(stock="simulated-herring", index="fsb")
    r = np.corrcoef(changes["ratio_cv"], changes["f_msy_change"])[0, 1]
    assert changes["correlation"][0] == approx(r)
    assert r > 0
    overruled, chosen = tables["Figure 7, both ways"]["correlation"]
    assert overruled == approx(r)
    assert chosen < 0


def test_shelton_and_morgan_the_average_hides_how_hard_replacement_became(run):
    tables = run("shelton_morgan")
    rates = tables["Figures 7, 8 and 10"].filter(col("year") <= 1990)
    late = rates.row(-1, named=True)
    cod = rp.datasets.cod().filter(year=1990)
    assert late["annual"] == approx(1 / spawners_per_recruit(cod))
    assert late["unfished"] == approx(1 / spawners_per_recruit(cod.with_columns(f=0.0)))
    assert rates["average"].to_list() == approx([late["average"]] * rates.height)
    assert rates["annual"][0] < late["average"] < late["annual"] / 2
    assert ((rates["unfished"] < rates["recruits"]) & (rates["recruits"] < rates["annual"])).all()

    test = dict(tables["Figures 13 and 15"].rows())
    assert test["ss_cauchy"] < test["ss_mean"] < test["ss_geomean"]
    assert test["ss_blend"] < test["ss_previous"]
    assert test["p_value"] < 0.05
    fished, halved = tables["Figure 16"].partition_by("scenario")
    assert fished["p_below_replacement"].min() > 0.5 > halved["p_below_replacement"].max()


@pytest.mark.parametrize("name", PAPERS)
def test_each_example_takes_a_folder_without_sex_ratios_or_fecundity(name, run, tmp_path):
    folder = tmp_path / "my stock"
    folder.mkdir()
    for column in ("n", "weight", "maturity", "m", "f"):
        wide = rp.datasets.cod().pivot("age", index="year", values=column)
        wide.rename({"15": "15+"}).write_csv(folder / f"{column}.csv")
    tables = run(name, folder, "--fbar", 5, 10)
    assert all(table.height for table in tables.values())


def test_an_example_runs_as_a_script_and_names_a_missing_folder(tmp_path):
    command = [sys.executable, EXAMPLES / "cervino_hake.py", "nowhere"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert "nowhere" in done.stderr
    assert "Traceback" not in done.stderr
