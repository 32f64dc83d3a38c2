"""What a Stock Synthesis run concluded, from a simulated report."""

import math

import pytest
from made_synthesis import Run
from pytest import approx

import rpframe as rp
from rpframe.tables.assessment import FACTS, FDefinition, OwnCurve, parsed

KINDS = {
    "_abs_F;_with_F=Z-M;_for_ages_unweighted_2_4": FDefinition(kind="mean", ages=(2, 4)),
    "(F)/(Fmsy);_with_F=Z-M;_for_ages_2_4": FDefinition(kind="weighted", ages=(2, 4)),
    "_abs_F;_with_F=Exploit(bio)": FDefinition(kind="exploitation_biomass", ages=(1, 5)),
    "_abs_F;_with_F=Exploit(num)": FDefinition(kind="exploitation_numbers", ages=(1, 5)),
    "_abs_F;_with_F=sum(full_Fs)": FDefinition(
        kind="apical",
        scale=approx(1 / 0.8, rel=1e-4),
        words="the sum of the fleets' fully selected F",
    ),
}
NO_FLEETS = ("\nF 1 1998", "\nX 1 1998")


def record(run, folder, *changes):
    return parsed(rp.read_stock(run.write(folder, *changes))[FACTS][0])


def test_the_curve_the_points_and_their_errors_are_kept(tmp_path):
    run = Run()
    found = record(run, tmp_path)
    assert (found.program, found.version) == ("Stock Synthesis", "3.30.18.00")
    assert (found.output, found.yields, found.caveats) == ("biomass", "catch", ())
    spr0 = approx(run.virgin / run.R0, rel=1e-5)
    assert found.curve == OwnCurve(
        model="beverton_holt", steepness=0.7, r0=1000, spr0=spr0, sigma=0.6
    )
    assert found.points == approx(run.points, rel=1e-5)
    assert found.errors == approx({point: x / 10 for point, x in run.points.items()}, rel=1e-5)


@pytest.mark.parametrize("changes", [[], [NO_FLEETS]], ids=["new", "old"])
@pytest.mark.parametrize("basis", KINDS)
def test_f_is_defined_as_the_model_reports_it(tmp_path, basis, changes):
    assert record(Run(basis=basis), tmp_path, *changes).f == KINDS[basis]


def test_an_f_of_another_kind_warns(tmp_path):
    with pytest.warns(rp.DataWarning, match="own reported F"):
        record(Run(), tmp_path, ("unweighted_2_4", "2_4"))


@pytest.mark.parametrize("years", [(2003, 2003), (2002, 2005), (2001, 2010)])
def test_the_benchmark_years_are_those_whose_mean_is_the_stored_biology(tmp_path, years):
    run = Run(growth=0.05, biology=years)
    found = record(run, tmp_path)
    weights = [run.weight(year)[3] for year in range(found.years[0], found.years[1] + 1)]
    assert sum(weights) / len(weights) == approx(run.benchmark_weight()[3])
    assert (found.selection_years or found.years) == (2010, 2010)
    assert not found.caveats


def test_biology_that_no_years_give_is_a_caveat(tmp_path):
    run = Run()
    run.benchmark_weight = lambda: [1.2 * weight for weight in run.weight(2010)]
    assert "not the mean of any years" in record(run, tmp_path).caveats[0]


def test_the_benchmark_selection_is_the_stored_f(tmp_path):
    found = record(Run(effort=(0.7, 0.3)), tmp_path)
    assert found.selectivity == approx([0.5 * x for x in Run.SELECTED], rel=1e-4)
    old = record(Run(), tmp_path, NO_FLEETS)
    assert old.selectivity is None
    assert "omits the benchmarks' selectivity" in old.caveats[0]


def test_an_age_with_no_weight_in_the_stock_still_counts_in_the_yield(tmp_path):
    run = type("Young", (Run,), {"SELECTED": (0.8, 0.8, 0.6, 0.8, 0.8, 0.7)})()
    start, weights = run.text().split("MEAN_BODY_WT")
    (tmp_path / "Report.sso").write_text(f"{start}MEAN_BODY_WT{weights.replace(' 0.2 ', ' 0 ')}")
    table = rp.read_stock(tmp_path)
    assert table.filter(age=0)["weight"].max() == 0
    rebuilt = dict(table.rp.benchmarks().select("point", "rebuilt").rows())
    assert rebuilt == approx(run.points, rel=1e-3)


def test_an_unfished_output_that_is_not_the_virgin_one_is_noted(tmp_path):
    def notes(run):
        return rp.read_stock(run.write(tmp_path))["source_notes"][0]

    run = Run(growth=0.05, biology=(2003, 2003))
    assert f"{1.05 / 1.3:.3g} times SSB_Virgin" in notes(run)
    assert "SSB_Virgin" not in notes(Run())


def test_a_rickers_parameter_becomes_a_steepness(tmp_path):
    changes = ("Function: 3", "Function: 2"), ("SR_BH_steep 0.7", "SR_Ricker_beta 1.5")
    curve = record(Run(), tmp_path, *changes).curve
    # Recruits are R0 * d * exp(beta * (1 - d)) at a depletion of d.
    assert (curve.model, curve.steepness) == ("ricker", approx(0.2 * math.exp(1.5 * (1 - 0.2))))


def test_the_spr_target_is_not_guessed_under_a_curve_that_we_lack(tmp_path):
    other = "Function: 3", "Function: 7"
    assert "f_spr40" not in record(Run(), tmp_path, other).points
    assert "f_spr40" in record(Run(), tmp_path, other, ("1-SPR", "(1-SPR)/(1-SPR_40%)")).points
    profile = "SPR/YPR_Profile\nSPRloop Iter Fmult SPR\n3 1 1 0.5\n4 1 1 0.4\n\nAGE_SELEX"
    assert "f_spr40" in record(Run(), tmp_path, other, ("AGE_SELEX", profile)).points


def profile(*rows):
    lines = "SPR/YPR_Profile", "SPRloop Iter Fmult F_report Tot_Catch", *rows
    return "AGE_SELEX", "\n".join(lines) + "\n\nAGE_SELEX"


def stating(*lines):
    return "Recr_Virgin", "\n".join(lines) + "\nRecr_Virgin"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (profile("0 1 1 0.9 9999"), "higher at an F of 0.9"),
        (profile("5 1 0.2 0.1 1", "6 1 0.599 0.3 1"), "stopped at its bound"),
        (stating("MSY_basis:_set_Fmsy_using_input_Fmult"), "at a given F"),
        (stating("MSY_basis:_find_Fmsy_to_maximize_retained_catch"), "most landings"),
    ],
)
def test_an_msy_that_is_no_maximum_is_a_caveat_of_msy_alone(tmp_path, change, words):
    found = record(Run(), tmp_path, change)
    assert words in found.msy_caveats[0]
    assert (found.caveats, found.msy_proxy) == ((), None)


def test_an_msy_that_is_set_at_a_target_names_it(tmp_path):
    run = Run()
    assert (record(run, tmp_path).msy_proxy, record(run, tmp_path).msy_caveats) == (None, ())
    biomass = stating(f"annF_Btgt {run.points['f_msy']:.6g} 0", "SPR_MSY 0.416373 0")
    assert record(run, tmp_path, biomass).msy_proxy == "f_spr41_64"
    slope = stating("annF_F01 0.3 0"), profile("5 1 0.4 0.3 1", "6 1 0.4 0.3 1")
    assert record(run, tmp_path, *slope).msy_proxy == "f_01"
    run.points["f_msy"] = run.points["f_spr40"]
    assert record(run, tmp_path).msy_proxy == "f_spr40"
    assert record(run, tmp_path, stating("MSY_basis:_calculate_FMSY")).msy_proxy is None


def test_a_run_without_benchmarks_has_no_points(tmp_path):
    run = Run()
    run.points.update(dict.fromkeys(run.points, 0.0))
    assert not record(run, tmp_path).points


@pytest.mark.parametrize(
    ("changes", "kind"),
    [
        ([("kg_slope_wt_Fem 0", "kg_slope_wt_Fem 0.2")], "eggs"),
        ([("kg_inter_Fem 1", "kg_inter_Fem 300")], "biomass"),
        ([("Season_Dur", "Empirical_wt_at_age(0,1): 1\nSeason_Dur")], "biomass"),
    ],
)
def test_a_multiple_of_weight_is_a_biomass(tmp_path, changes, kind):
    assert record(Run(), tmp_path, *changes).output == kind


def test_output_that_was_read_in_by_age_is_eggs_if_it_is_unlike_weight(tmp_path):
    run = type("Pups", (Run,), {"MATURE": (0, 0, 2, 3, 4, 4)})()
    assert record(run, tmp_path).output == "eggs"
