"""Stock Synthesis's options that a sum of spawning output does not show, and the guard on them."""

import math
import warnings

import numpy as np
import pytest
from made_synthesis import Run
from polars import col
from pytest import approx

import rpframe as rp
from rpframe.io.models.stock_synthesis import biology, recruits, yearly

# It spawns a third into its third quarter, which older versions take for a third of a year.
MID_SEASON = {"effort": (0.3, 0.2, 0.1, 0.4), "season": 2, "stretch": 1 / 3}
EARLY_FISHERY = {"effort": (0.9, 0.1)}


def by_year(table, value):
    return table.group_by("year", maintain_order=True).agg(value)[:, 1].to_list()


def yields(table):
    z = col("m") + col("f")
    return by_year(table, (col("n") * col("f") / z * (1 - (-z).exp()) * col("catch_weight")).sum())


def test_mortality_before_spawning_is_at_the_rates_of_its_season(tmp_path):
    run = Run(**MID_SEASON)
    table = rp.read_stock(run.write(tmp_path))
    assert table["m_spwn"].to_numpy() == approx(0.5 + 1 / 3, abs=1e-4)
    assert table["f_spwn"].to_numpy() == approx(0.3 + 0.2 + 0.1 * 4 / 3, abs=1e-3)
    assert table.filter(year=2005)["spawning_output"].to_list() == approx(
        run.output(run.weight(2005)), rel=1e-5
    )
    assert table.rp.ssb()["potential"].to_list() == approx(
        [run.rows[y]["output"] for y in run.years], rel=1e-4
    )


def test_more_than_the_years_f_before_spawning_leaves_the_right_spawners(tmp_path):
    run = Run(**MID_SEASON | {"effort": (0.3, 0.4, 0.28, 0.02)})
    table = rp.read_stock(run.write(tmp_path))
    assert table["f_spwn"].max() == 1
    assert table.rp.ssb()["potential"].to_list() == approx(
        [run.rows[y]["output"] for y in run.years], rel=1e-4
    )
    assert "more than the year's F before spawning" in table["source_notes"][0]


@pytest.mark.parametrize("changes", [[], [("RECRUITMENT_DIST", "OFF")]], ids=["listed", "inferred"])
def test_recruits_are_counted_when_they_settle_and_still_grow_into_the_next_age(tmp_path, changes):
    run = Run(settle=0.25)
    young = rp.read_stock(run.write(tmp_path, *changes)).filter(age=0)
    assert young["n"].to_list() == approx([run.recruits[year] for year in run.years], rel=1e-5)
    assert young["m"].to_numpy() == approx(0.75 * run.M, rel=1e-4)
    left = young["n"] * (-young["m"] - young["f"]).exp()
    assert left.to_list() == approx([run.rows[year]["left"][0] for year in run.years], rel=1e-4)


def test_what_a_predator_eats_is_natural_mortality(tmp_path):
    run = Run(predation=0.2)
    last = rp.read_stock(run.write(tmp_path)).filter(year=2010)
    assert last["m"].to_numpy() == approx(0.5, abs=1e-4)
    assert last["f"].to_list() == approx([run.f(2010) * x for x in run.SELECTED], rel=1e-4)
    assert last["catch_n"].to_list() == approx(run.rows[2010]["dead"][0], rel=1e-5)


def test_fish_below_the_first_mature_age_are_not_mature(tmp_path):
    last = rp.read_stock(Run().write(tmp_path)).filter(year=2010)
    assert last["maturity"].to_list() == approx([0, 0, *Run.MATURE[2:]])


def test_the_yearly_catch_equation_gives_a_seasonal_fisherys_yield(tmp_path):
    run = Run(**EARLY_FISHERY)
    table = rp.read_stock(run.write(tmp_path))
    catches = [sum(run.rows[year]["catch"]) for year in run.years]
    assert yields(table) == approx(catches, rel=1e-4)
    assert by_year(table, (col("catch_n") * col("total_catch_weight")).sum()) == approx(
        catches, rel=1e-4
    )
    assert yields(rp.read_stock(tmp_path, yields="catch")) == approx(catches, rel=1e-4)
    assert "total_catch_weight" not in rp.read_stock(Run().write(tmp_path)).columns


def test_brief_output_is_told_from_a_cut(tmp_path):
    text = Run().text()
    start, end = text.index("\n", text.index("Area Sex Settlement")), text.index("\n\nCATCH_AT")
    (tmp_path / "Report.sso").write_text(text[:start] + text[end:])
    with pytest.raises(rp.DataError, match=r"brief output(?s:.*)detailed output on"):
        rp.read_stock(tmp_path)


def counted_twice(patch):
    right = yearly.mortality

    def wrong(fish, settled, season, elapsed):
        rates, later = right(fish, settled, season, elapsed), right(fish, settled, 3, elapsed - 1)
        whole = right(fish, settled, season, 1)
        return rates | {k: rates[k] + later[k] - whole[k] for k in ("m_spwn", "f_spwn")}

    patch.setattr(yearly, "mortality", wrong)


def mature_too_early(patch):
    right = biology.columns
    patch.setattr(
        biology,
        "columns",
        lambda *given: right(*given) | {"maturity": np.ones((10, 6)) * Run.MATURE},
    )


@pytest.mark.parametrize(
    ("options", "misread", "words"),
    [
        (MID_SEASON, counted_twice, "own SPR"),
        (
            {"settle": 0.25},
            lambda patch: patch.setattr(recruits, "_delays", lambda *_: np.zeros(1)),
            "own Recr",
        ),
        (
            {"predation": 0.2},
            lambda patch: patch.setattr(biology.Report, "fleet_types", {}),
            "own SPR",
        ),
        ({}, mature_too_early, "own SpawnBio"),
        (
            EARLY_FISHERY,
            lambda patch: patch.setattr(yearly, "yield_weights", lambda *_: {}),
            "own dead",
        ),
    ],
    ids=["mid-season", "settlement", "predator", "maturity", "yield"],
)
def test_a_misreading_that_keeps_the_spawning_output_warns(
    tmp_path, monkeypatch, options, misread, words
):
    misread(monkeypatch)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rp.read_stock(Run(**options).write(tmp_path))
    said = " ".join(str(each.message) for each in caught)
    assert words in said
    assert "published_potential" not in said


ROUGH = [0.5, -0.6, 0.4, 0.0004, -0.7, 0.3, 0.05, -0.02, 0.6, -0.4]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ([None] * 3, [0.0]),
        ([0.0, 0.0], [None]),
        ([0.002 * k for k in range(12)], [0.03, 0.02, 0.01, 0.01]),
    ],
    ids=["fixed", "zero", "next to zero"],
)
def test_recruits_are_estimated_only_where_deviations_are_free_and_informed(
    tmp_path, before, after
):
    table = rp.read_stock(Run(deviations=(*before, *ROUGH, *after)).write(tmp_path))
    flags = by_year(table, col("recruits_estimated").all())
    assert flags == [False] * len(before) + [True] * len(ROUGH) + [False] * len(after)


def test_deviations_that_are_printed_as_zero_are_taken_from_the_parameters(tmp_path):
    run = Run(deviations=(0.0,) * 10)
    assert not rp.read_stock(run.write(tmp_path))["recruits_estimated"].any()
    listed = "".join(f"\n9 Main_RecrDev_{y} {math.cos(2 * y):.3f} _" for y in run.years[2:])
    table = rp.read_stock(run.write(tmp_path, ("PARAMETERS", "PARAMETERS" + listed)))
    assert by_year(table, col("recruits_estimated").all()) == [False] * 2 + [True] * 8


def test_a_report_without_its_deviations_does_not_say_which_were_estimated(tmp_path):
    assert "recruits_estimated" not in rp.read_stock(
        Run().write(tmp_path, ("SPAWN_RECRUIT", "OFF"))
    )
