"""The fits and .rdat files of ASAP, VPA, BAM, SAM, WHAM and frasyr, from made-up numbers."""

import math
from pathlib import Path

import made_files as made
import numpy as np
import pytest
from made_files import EGGS, FEMALE, MATURITY, WEIGHT, F, M, N, Raw, rdat, spawned
from pytest import approx

import rpframe as rp

FILES = Path(__file__).parent / "files"


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: rp.read_stock(rdat(tmp_path / "cod.rdat", content), **options)


def grid(table, column):
    return table[column].to_numpy().reshape(3, 3)


def series(table, index="spawning_output"):
    return table.rp.indices(index)["potential"].to_list()


def facts(table):
    return table.select("stock", "age", "plus_group", "fbar_min", "fbar_max").row(-1)


def test_asaps_fecundity_is_not_eggs_and_its_catch_includes_dead_discards(read):
    table = read(made.asap())
    expected = spawned(MATURITY * WEIGHT, 0.25, 0.25)
    assert series(table) == approx(expected)
    assert series(table, "ssb") == approx(expected)
    assert grid(table, "published_potential")[:, 0] == approx(expected)
    assert not {"fecundity", "sex_ratio"} & set(table.columns)
    assert facts(table) == ("cod", 3, True, 2, 3)
    assert grid(table, "catch_weight") == approx(1.75 * WEIGHT)
    landed = read(made.asap(), yields="landings")
    assert grid(landed, "catch_weight") * grid(landed, "landed") == approx(1.5 * WEIGHT)


def test_asaps_output_per_fish_is_not_taken_for_maturity(read):
    run = made.asap() | {"maturity": 50 * MATURITY, "SSB": spawned(50 * MATURITY, 0.25, 0.25)}
    run["options"]["isfecund"] = 1
    table = read(run)
    assert "maturity" not in table.columns
    assert series(table) == approx(run["SSB"])


def test_a_vpa_has_two_spawning_times_and_may_have_no_plus_group(read):
    table = read(made.vpa())
    assert series(table, "ssb") == approx(spawned(MATURITY * WEIGHT, 0.5, 0.25))
    assert facts(table) == ("cod", 3, False, 2, 3)


def test_bam_gives_fecundity_only_where_its_ssb_is_eggs(read):
    table = read(made.bam())
    assert series(table, "tep") == approx(spawned(FEMALE * MATURITY[0] * EGGS, 0.5, 0.5))
    assert grid(table, "fecundity")[1] == approx(EGGS)
    assert grid(table, "maturity")[1] == approx(FEMALE * MATURITY[0] + 1 - FEMALE)
    assert table["catch_weight"].to_list() == approx([2000 * 0.45359237 / 1000] * 9)
    assert table.select("n_unit", "potential_unit").row(0) == ("number fish", "eggs (1E8)")
    assert "2003 was left out" in table["source_notes"][0]
    assert "fecundity" not in read(made.bam("metric tons")).columns


def test_bams_yearly_output_and_first_year_follow_the_model(read):
    run = made.bam()
    run["N.age.spawn"][0] *= 0.95
    run["SSB.age.pred"] = run["N.age.spawn"] * MATURITY * EGGS
    run["t.series"]["SSB"] = [*run["SSB.age.pred"].sum(1), math.nan]
    assert series(read(run)) == approx(run["t.series"]["SSB"][:3])


def test_bams_last_year_biology_is_used_only_if_it_gives_every_years_ssb(read):
    run = made.bam("metric tons")
    for name, last in (("reprod", "reprod.endyr"), ("mat.female", "mat.fem.endyr")):
        run["a.series"][last] = run["a.series"].pop(name)
    assert "maturity" in read(run).columns
    run["t.series"]["SSB"][0] *= 2
    with pytest.warns(rp.DataWarning, match=r"50% low in 1 of 3 years \(2000\).*last year's"):
        assert "maturity" not in read(run).columns


def test_sam_sums_its_fleets_through_the_key_and_uses_estimated_maturity(read):
    fit, f = made.sam()
    table = read(fit)
    assert grid(table, "f") == approx(f)
    assert grid(table, "maturity") == approx(0.9 * MATURITY)
    assert grid(table, "f_spwn")[0] == approx([0.2, 0.4, 0.4])
    assert grid(table, "catch_weight") == approx(np.array([[1, 2, 2]] * 3))
    assert grid(table, "landed_fraction")[0] == approx([1, 0.5, 0.5])
    assert facts(table) == ("cod", 3, True, 2, 3)


def test_sams_estimated_weights_and_m_replace_their_data(read):
    fit, _ = made.sam()
    # The estimates go on for some years past the data.
    ahead = np.zeros((2, 3))
    fit["pl"] |= {
        "logSW": np.vstack([np.log(WEIGHT), ahead]),
        "logNM": np.vstack([np.log(M), ahead]),
    }
    fit["data"] |= {"stockMeanWeight": WEIGHT * math.nan, "natMor": 2 * M}
    fit["conf"] |= {"stockWeightModel": 1, "mortalityModel": 1}
    table = read(fit)
    assert grid(table, "weight") == approx(WEIGHT)
    assert grid(table, "m") == approx(M)
    assert "`m` is the model's estimate" in table["source_notes"][0]


def without(run, *paths):
    for path in paths:
        *parents, name = path.split("$")
        part = run
        for parent in parents:
            part = part[parent]
        del part[name]
    return run


def test_sam_gives_catch_weights_without_the_landed_share(read):
    fit = without(made.sam()[0], "data$landFrac", "data$landMeanWeight", "data$disMeanWeight")
    assert grid(read(fit), "catch_weight") == approx(np.array([[1, 2, 2]] * 3))


def bare_wham():
    rep = {"NAA": N[None, None], "MAA": M[None, None], "FAA": np.stack([F / 4, 3 * F / 4])}
    rep |= {"waa_ssb": WEIGHT[None], "mature_all": MATURITY[None]}
    rep |= {"fracyr_SSB_all": np.full((3, 1), 0.4), "SSB": spawned(MATURITY * WEIGHT, 0.4, 0.4)}
    return {"years": made.YEARS, "ages.lab": ["1", "2", "3+"], "rep": rep}


@pytest.mark.parametrize(
    "run",
    [
        bare_wham(),
        without(made.vpa(), "catchnumbers", "catchwt", "runopt") | {"fcalc": F},
        without(made.asap(), "F.age", "fleet.FAA")
        | {"N.age": N, "Z.age": M + F, "parms": {"styr": 2000}},
        without(made.bam(), "Z.age", "N.age.spawn") | {"N.age": np.vstack([N, N[:1]])},
        without(made.bam(), "F.age"),
    ],
    ids=["wham", "vpa", "asap", "bam without Z", "bam without F"],
)
def test_a_model_needs_only_the_parts_that_determine_the_table(read, run):
    table = read(run)
    assert table.select("year", "age").rows() == [(y, a) for y in made.YEARS for a in made.AGES]
    assert grid(table, "f") == approx(F)
    assert series(table) == approx(grid(table, "published_potential")[:, 0])


def test_bams_weights_keep_their_unit_if_there_are_none_in_tonnes(read):
    run = without(made.bam(), "a.series$wgt.mt")
    run["info"]["units.weight"] = "lb"
    table = read(run)
    assert grid(table, "weight")[0] == approx(2205 * WEIGHT[0])
    assert table["weight_unit"][0] == "lb"


def test_frasyrs_spawning_time_may_be_given_in_words(read):
    run = without(made.frasyr(), "ssb.coef")
    run["input"]["ssb.def"] = "m"
    assert set(read(run)["m_spwn"]) == {0.5}


@pytest.mark.parametrize("path", sorted(FILES.glob("fit*")), ids=lambda path: path.name)
def test_compiled_functions_environments_and_pointers_are_stepped_over(path):
    survivors = [math.exp(-0.05 - f / 2) for f in (0.3, 0.4)]
    table = rp.read_stock(path)
    assert table["n"].to_list() == approx([100, 50, 120, 60])
    assert series(table, "ssb") == approx([150 * survivors[0], 180 * survivors[1]])
    assert facts(table) == (path.stem, 2, True, 1, 2)


@pytest.mark.parametrize("version", [1, 2])
def test_wham_takes_ages_from_its_labels_and_weights_by_pointer(read, version):
    table = read(made.wham(version))
    assert series(table, "ssb") == approx(spawned(MATURITY * WEIGHT, 0.4, 0.4))
    assert grid(table, "catch_weight") == approx(2 * WEIGHT)
    assert facts(table) == ("cod", 2, True, 1, 2)


def test_whams_stocks_are_apart_and_its_regions_pooled(read):
    fit = made.wham()
    at_home = np.stack([N, 3 * N]) * np.exp(-0.4 * (M + F))
    ssb = (at_home * MATURITY * WEIGHT).sum(2).T
    fit["input"] |= {"stock_names": ["north", "south"]}
    fit["input"]["data"] |= {"mature": np.stack([MATURITY] * 2), "waa_pointer_ssb": [2, 2]}
    fit["rep"] |= {"NAA": np.array([[N, N], [N, 3 * N]]), "MAA": np.array([[M, M]] * 2)}
    fit["rep"] |= {"FAA_by_region": np.stack([F, 0 * F]), "NAA_spawn": at_home, "SSB": ssb}
    fit["rep"] |= {"fracyr_SSB_all": np.full((3, 2), 0.4)}
    south = read(fit).filter(stock="cod (south)")
    assert grid(south, "n") == approx(4 * N)
    assert grid(south, "f") == approx(-np.log((np.exp(-F) + 3) / 4))
    assert series(south) == approx(ssb[:, 1])


def test_frasyrs_plus_group_may_change_age(read):
    table = read(made.frasyr())
    assert table.filter("plus_group").select("year", "age").rows() == [
        (2000, 1),
        (2001, 2),
        (2002, 2),
    ]
    expected = spawned(MATURITY * WEIGHT, 0.5, 0.5)[1:]
    assert series(table.filter(table["year"] > 2000), "ssb") == approx(expected)


def test_a_difference_from_the_files_series_is_warned_of_and_listed_by_check(read):
    run = made.asap()
    run["SSB"][1] /= 1.2
    with pytest.warns(rp.DataWarning, match=r"20% high in 1 of 3 years \(2001\); probably"):
        table = read(run)
    assert "20% high" in table["source_notes"][0]
    assert "published_potential" in str(table.rp.check().rows())
    run = made.asap() | {"maturity": np.where(N == 520, math.nan, MATURITY)}
    with pytest.warns(rp.DataWarning, match="cannot be rebuilt in 2001"):
        read(run)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"F.age": Raw("NULL")}, "ASAP's output, but lacks F.age"),
        ({"F.age": F[:2]}, "damaged, or laid out"),
        ({"M.age": -M}, "m, year 2000, age 1.* negative"),
        ({"N.age": made.labelled(N * math.nan)}, "no numbers at age"),
        ({"SSB": Raw('system("touch ran")')}, r'line \d+: "system\(" is not plain R data'),
        ({"SSB": Raw("c(1, 2 + 3)")}, "is not plain R data"),
        ({"SSB": Raw("list(" * 200 + ")" * 200)}, "limit of 100 levels"),
        ({"SSB": Raw("1:999999999")}, "limit of 50,000,000 cells"),
        ({"SSB": Raw("c(1, 2")}, "cut short"),
    ],
)
def test_a_damaged_rdat_file_is_refused_with_the_cause(read, change, message):
    with pytest.raises(rp.DataError, match=message):
        read(made.asap() | change)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.DAT", "# ASAP VERSION 3.0\n# Number of Years\n44\n", "ASAP's input(?s:.*)the .rdat"),
        ("a.REP", "Age Structured Assessment Program (ASAP)\n1 2\n", "ASAP's(?s:.*)the .rdat"),
        ("a.dat", "VPA/ADAPT V 3.0\n##\nMODEL ID\ncod\n", "NOAA's VPA(?s:.*)the .rdat"),
        ("data.ss", "#C data\n2000 #_styr\n", "Stock Synthesis(?s:.*)Report.sso"),
        ("CompReport.sso", "#V3.30.22\nStartTime\n", "Stock Synthesis(?s:.*)Report.sso"),
        ("a.txt", "list(propMat = 1, fleetTypes = 0, logobs = 1)", "SAM's input(?s:.*)sam.fit"),
        ("a.txt", "list(data = list(waa_pointer_ssb = 1), par = 1)", "WHAM's input(?s:.*)fit_wham"),
    ],
)
def test_a_format_that_cannot_be_used_is_named_with_the_file_to_give(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    for reader in (rp.read_stock, rp.read_series, rp.read_matrix):
        if reader is not rp.read_matrix or not text.startswith("list"):
            with pytest.raises(rp.SchemaError, match=message):
                reader(tmp_path / name)


def test_a_list_or_a_pattern_gives_many_stocks_that_keep_their_own_series(tmp_path):
    for folder in ("base", "low"):
        (tmp_path / folder).mkdir()
        rdat(tmp_path / folder / "cod.rdat", made.asap())
    (tmp_path / "eel.csv").write_text("year,age,n,weight,maturity\n2000,1,10,2,0.5\n")
    table = rp.read_stock([tmp_path / "eel.csv", str(tmp_path / "*" / "*.rdat")])
    first = table.rp.ssb().filter(year=2000)
    assert first["stock"].to_list() == ["cod (base/cod.rdat)", "cod (low/cod.rdat)", "eel"]
    # The eel has no spawning time, which among the others must not count as a missing one.
    assert first["potential"].to_list() == approx([made.asap()["SSB"][0]] * 2 + [10])
    assert rp.read_stock(tmp_path / "*", "low")["stock"].unique().to_list() == ["low"]


def test_a_pattern_passes_over_a_stray_file_but_a_list_does_not(tmp_path):
    rdat(tmp_path / "cod.rdat", made.asap())
    (tmp_path / "notes.txt").write_text("to do")
    with pytest.warns(rp.DataWarning, match='"notes" was left out'):
        assert rp.read_stock(tmp_path / "*").height == 9
    with pytest.raises(rp.SchemaError, match=r"notes\.txt"):
        rp.read_stock(sorted(tmp_path.iterdir()))
    with pytest.raises(FileNotFoundError, match="matches"):
        rp.read_stock(tmp_path / "*.sso")
    with pytest.raises(rp.SchemaError, match="empty"):
        rp.read_stock([])


def test_a_models_table_is_written_without_its_descriptions(read, tmp_path):
    table = read(made.bam())
    back = rp.read_stock(rp.write_flr(table, tmp_path / "a.csv"))
    assert series(back) == series(table)
