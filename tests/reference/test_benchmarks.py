"""`benchmarks` on simulated stocks, against slow obvious loops."""

import math
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from plots.charts_drawn import drawn
from polars import col
from pytest import approx
from scipy.optimize import brentq, minimize_scalar
from support import biomass, fishery, life, one, same

import rpframe as rp
from rpframe.tables.assessment import Assessment, FDefinition, OwnCurve

STEEPNESS, R0, EXPONENT = 0.7, 1000.0, 1.4
TABLE = fishery(youngest=0)
ROWS = TABLE.filter(year=2002).to_dicts()
FBAR = np.mean([row["f"] for row in ROWS[3:7]])


def eggs(row):
    return row["maturity"] * row["weight"] ** EXPONENT


def share(f, output):
    return life(ROWS, output, f / FBAR) / life(ROWS, output, 0)


def f_leaving(part, output):
    return brentq(lambda f: share(f, output) - part, 0, 5, xtol=1e-12)


def caught(row, f):
    fishing = row["f"] * f / FBAR
    z = fishing + row["m"]
    return fishing / z * (1 - math.exp(-z)) * row["weight"]


def recruits(f, output):
    """At equilibrium under Beverton-Holt, in terms of steepness alone."""
    left = share(f, output)
    return max(0, R0 * (4 * STEEPNESS * left - (1 - STEEPNESS)) / ((5 * STEEPNESS - 1) * left))


def steady_yield(f, output):
    unspawned = [row | {"f_spwn": 0, "m_spwn": 0} for row in ROWS]
    return recruits(f, output) * life(unspawned, lambda row: caught(row, f), f / FBAR)


def msy_points(output):
    best = minimize_scalar(
        lambda f: -steady_yield(f, output), bounds=(0.01, 0.5), options={"xatol": 1e-10}
    )
    return {
        "f_msy": best.x,
        "f_spr40": f_leaving(0.4, output),
        "msy": -best.fun,
        "potential_msy": recruits(best.x, output) * life(ROWS, output, best.x / FBAR),
        "potential_virgin": R0 * life(ROWS, output, 0),
    }


def assessed(table=TABLE, **changes):
    """The stock as a model's reader would give it, with the right points published."""
    record = Assessment(
        output="biomass",
        curve=OwnCurve(model="beverton_holt", steepness=STEEPNESS, r0=R0),
        f=FDefinition(kind="mean", ages=(3, 6)),
        points=msy_points(biomass),
    )
    own = (col("weight") * col("maturity")).alias("spawning_output")
    return table.with_columns(own, replace(record, **changes).column())


def in_eggs(table, exponent=EXPONENT):
    return table.rp.assume_eggs(exponent=exponent)


def row(result, index, point):
    return one(result.filter(index=index, point=point))


def test_points_are_rebuilt_and_carried_with_steepness_held():
    result = in_eggs(assessed()).rp.benchmarks()
    before, after = msy_points(biomass), msy_points(eggs)
    assert result["index"].unique().sort().to_list() == ["spawning_output", "tep"]
    assert result["status"].eq("ok").all()
    for point in before:
        base, other = row(result, "spawning_output", point), row(result, "tep", point)
        assert base["value"] == approx(before[point], rel=1e-9)
        assert base["rebuilt"] == approx(before[point], rel=1e-5)
        assert base["change"] == 0
        assert other["basis"] == ("spr" if point == "f_spr40" else "curve")
        assert (other["fecundity_assumed"], base["fecundity_assumed"]) == (True, False)
        if not point.startswith("potential"):
            assert other["value"] == approx(after[point], rel=1e-5)
            assert other["change"] == approx(after[point] / before[point] - 1, abs=1e-5)
        else:
            # The table is at equilibrium with 1000 recruits.
            now, then = (1000 * life(ROWS, output) for output in (eggs, biomass))
            assert other["latest"] == approx(now / after[point], rel=1e-5)
            assert base["latest"] == approx(then / before[point])
            assert other["change"] == approx(other["latest"] / base["latest"] - 1)


def test_latest_f_and_the_catch_of_one_year():
    found = row(assessed().rp.benchmarks(), "spawning_output", "f_spr40")
    f = f_leaving(0.4, biomass)
    assert (found["year"], found["latest"]) == (2002, approx(FBAR / f))
    assert found["catch"] == approx(sum(each["n"] * caught(each, f) for each in ROWS))


def test_a_missed_point_differs_and_moves_as_ours_does():
    points = msy_points(biomass) | {"f_spr40": 1.1 * f_leaving(0.4, biomass)}
    result = in_eggs(assessed(points=points, caveats=("it has two areas",))).rp.benchmarks()
    assert result.filter(status="differs")["point"].to_list() == ["f_spr40"] * 2
    other = row(result, "tep", "f_spr40")
    assert other["value"] == approx(1.1 * f_leaving(0.4, eggs))
    assert "9.1% lower" in other["note"]
    assert "it has two areas" in other["note"]


def test_rebuilt_is_ours_so_another_m_moves_it():
    result = assessed().with_columns(col("m") * 1.3).rp.benchmarks()
    assert result["value"].to_list() == approx(list(msy_points(biomass).values()))
    assert result["status"].eq("differs").all()


def test_a_published_f_is_not_set_against_another_scale():
    found = row(assessed().rp.benchmarks(fbar=(0, 1)), "spawning_output", "f_spr40")
    assert (found["status"], found["latest"]) == ("differs", None)
    assert "fbar" in found["note"]
    same(assessed().rp.benchmarks(fbar=(3, 6)), assessed().rp.benchmarks())


def test_a_curve_that_we_lack_is_named():
    table = assessed(curve=OwnCurve(model="survival", r0=R0))
    found = row(table.rp.benchmarks(), "spawning_output", "f_msy")
    assert (found["status"], found["rebuilt"]) == ("differs", None)
    assert "survival" in found["note"]


def test_an_agreed_f_keeps_its_share_of_the_unfished_potential():
    result = in_eggs(TABLE).rp.benchmarks(agreed={"f_msy": 0.25}, fbar=(3, 6))
    assert result.select("index", "basis").rows() == [("ssb", "spr"), ("tep", "spr")]
    assert row(result, "ssb", "f_msy")["rebuilt"] is None
    assert row(result, "tep", "f_msy")["value"] == approx(f_leaving(share(0.25, biomass), eggs))


@pytest.mark.parametrize(("limit", "status"), [(0.9, "ok"), (0.1, "extrapolated")])
def test_an_agreed_amount_is_carried_by_the_nearest_years(limit, status):
    table = rp.datasets.cod()
    years = table.rp.indices("ssb", "tep").pivot("index", index="year", values="potential")
    limit *= years["ssb"].min()
    nearest = sorted(years.rows(named=True), key=lambda year: abs(math.log(year["ssb"] / limit)))
    ratio = math.exp(np.mean([math.log(year["tep"] / year["ssb"]) for year in nearest[:5]]))
    found = row(table.rp.benchmarks("tep", agreed={"limit": limit}), "tep", "limit")
    assert found["value"] == approx(limit * ratio)
    assert found["latest"] == approx(years["tep"][-1] / (limit * ratio))
    assert (found["basis"], found["status"]) == ("history", status)


def test_a_stock_without_an_f_gets_our_f30():
    found = one(TABLE.rp.benchmarks(fbar=(3, 6)))
    assert (found["point"], found["value"]) == ("f_spr30", approx(f_leaving(0.3, biomass)))
    assert "our own" in found["note"]


def test_a_closed_fishery_keeps_its_last_selection():
    table = fishery(youngest=0, years=6).with_columns(col("f") * (col("year") < 2003))
    with pytest.warns(rp.DataWarning, match="last 3 years with fishing"):
        found = one(table.rp.benchmarks(fbar=(3, 6)))
    assert (found["value"], found["latest"]) == (approx(f_leaving(0.3, biomass)), 0)


def test_assumed_eggs_differ_from_the_base_by_the_assumption_alone():
    # The model's output is not maturity times weight, and the file may have no maturity.
    odd = assessed().with_columns(col("spawning_output") * (1 + col("age") / 10))
    for table in (odd, odd.drop("maturity")):
        assert in_eggs(table, 1).rp.benchmarks()["change"].abs().max() < 1e-6
        found = row(in_eggs(table).rp.benchmarks(), "tep", "f_spr40")
        assert found["rebuilt"] == approx(f_leaving(0.4, lambda r: eggs(r) * (1 + r["age"] / 10)))


@pytest.mark.parametrize("dropped", [[], ["maturity"]])
def test_a_base_of_eggs_is_compared_with_ssb(dropped):
    table = assessed(output="eggs", points=msy_points(eggs)).drop(dropped)
    table = table.with_columns(col("spawning_output") * col("weight") ** (EXPONENT - 1))
    result = in_eggs(table).rp.benchmarks()
    assert result["index"].unique().sort().to_list() == ["spawning_output", "ssb"]
    found = row(result, "ssb", "f_msy")
    assert found["value"] == approx(msy_points(biomass)["f_msy"], rel=1e-5)
    assert found["fecundity_assumed"] == bool(dropped)


def test_a_stock_that_changes_sex_shows_the_step_to_females_alone():
    table = assessed(counts_males=True).with_columns(sex_ratio=1 - col("age") / 14)
    result = in_eggs(table).rp.benchmarks()
    for index, output in (("fsb", biomass), ("tep", eggs)):
        expected = f_leaving(0.4, lambda r, output=output: output(r) * (1 - r["age"] / 14))
        assert row(result, index, "f_spr40")["value"] == approx(expected)


def test_assumed_eggs_keep_a_sex_ratio_that_varies():
    table = in_eggs(TABLE.with_columns(sex_ratio=0.4 + col("age") / 25))
    found = row(table.rp.benchmarks(fbar=(3, 6)), "tep", "f_spr30")
    assert found["value"] == approx(f_leaving(0.3, lambda r: eggs(r) * (0.4 + r["age"] / 25)))


def test_an_amount_of_assumed_eggs_is_in_the_units_of_the_index():
    table = in_eggs(assessed().with_columns(col("spawning_output") * 1000), 1.2)
    found = row(table.rp.benchmarks(), "tep", "potential_msy")
    assert found["latest"] * found["value"] == approx(table.rp.tep()["potential"][-1])


def test_a_point_at_the_bound_of_the_models_search_is_not_carried():
    table = in_eggs(assessed(points={"f_msy": 10.0}, at_bound=("f_msy",)))
    assert table.rp.benchmarks().select("value", "change", "status").rows() == [
        (10, 0, "boundary"),
        (None, None, "boundary"),
    ]


def test_an_msy_that_is_set_at_a_proxy_moves_with_it():
    f = f_leaving(0.4, biomass)
    table = assessed(points={"f_msy": f, "msy": steady_yield(f, biomass)}, msy_proxy="f_spr40")
    result, f = in_eggs(table).rp.benchmarks().filter(index="tep"), f_leaving(0.4, eggs)
    assert result["value"].to_list() == approx([f, steady_yield(f, eggs)])
    assert result["status"].eq("ok").all()


@pytest.mark.parametrize("lazy", [False, True])
def test_an_output_whose_unit_says_eggs_gets_no_eggs_on_top(lazy):
    table = TABLE.with_columns(
        spawning_output=col("maturity") * col("weight") ** EXPONENT,
        potential_unit=pl.lit("gonad weight (t)"),
    )
    result = in_eggs(table.lazy() if lazy else table).rp.benchmarks(fbar=(3, 6)).lazy().collect()
    assert result["index"].to_list() == ["spawning_output", "ssb"]
    assert result["value"].to_list() == approx([f_leaving(0.3, eggs), f_leaving(0.3, biomass)])


def test_an_agreed_f_that_the_curve_does_not_give_keeps_its_share_per_recruit():
    agreed = msy_points(biomass)["f_msy"] / 2
    found = row(in_eggs(assessed()).rp.benchmarks(agreed={"f_msy": agreed}), "tep", "f_msy")
    assert found["basis"] == "spr"
    assert found["value"] == approx(f_leaving(share(agreed, biomass), eggs))


def test_eggs_of_a_stock_that_changes_sex_are_also_set_against_its_females():
    table = assessed(output="eggs", points={"f_spr40": 0.1}).with_columns(
        sex_ratio=0.8 ** col("age")
    )
    table = table.with_columns(col("spawning_output") * col("sex_ratio") * col("weight") ** 0.2)
    result = table.rp.benchmarks()
    females = f_leaving(0.4, lambda r: biomass(r) * 0.8 ** r["age"])
    assert row(result, "fsb", "f_spr40")["rebuilt"] == approx(females)
    assert row(result, "ssb", "f_spr40")["rebuilt"] == approx(f_leaving(0.4, biomass))


def test_status_is_in_the_assessments_own_yearly_f_where_the_table_gives_it_roughly():
    rough = FDefinition(kind="mean", ages=(3, 6), scale=1.1, by_year={"2002": 0.8})
    table = assessed(f=rough, points={"f_msy": 0.2})
    assert table.rp.benchmarks()["latest"].item() == approx(FBAR * 1.1 * 0.8 / 0.2)
    own = table.rp.status(500, 0.2, fbar="table").filter(index="ssb")
    assert own["f"].to_list() == approx([FBAR * 1.1] * (own.height - 1) + [FBAR * 1.1 * 0.8])
    assert table.rp.status(500, 0.2, fbar=(3, 6))["f"][-1] == approx(FBAR)


def test_years_added_for_a_forecast_change_nothing():
    table = in_eggs(assessed())
    added = table.filter(year=2002).with_columns(col("year") + 1, col("weight") * 2, n=0.0)
    same(pl.concat([table, added]).rp.benchmarks(), table.rp.benchmarks())


def test_stocks_from_a_model_stack_with_others_and_take_their_own_agreed_points():
    first = in_eggs(assessed()).with_columns(stock=pl.lit("a"))
    second = in_eggs(fishery(1)).with_columns(stock=pl.lit("b"), fbar_min=3, fbar_max=6)
    agreed = pl.DataFrame({"stock": ["b", "elsewhere"], "f_msy": [0.2, 0.9]})
    together = pl.concat([second, first], how="diagonal").rp.benchmarks(agreed=agreed)
    same(together, pl.concat([first.rp.benchmarks(), second.rp.benchmarks(agreed={"f_msy": 0.2})]))


def test_iterations_give_a_paired_interval():
    tables = [fishery(seed).with_columns(iter=seed) for seed in range(5)]
    arguments = {"index": "tep", "agreed": {"f_msy": 0.2}, "fbar": (3, 6)}
    each = [
        one(in_eggs(t).rp.benchmarks(**arguments).filter(index="tep"))["change"] for t in tables
    ]
    pooled = in_eggs(pl.concat(tables)).rp.benchmarks(**arguments).rp.summarise_draws()
    assert one(pooled.filter(index="tep", quantity="change"))["median"] == approx(np.median(each))


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"agreed": {"f_msy": 0.3}}, rp.DataError, "pass fbar="),
        ({"agreed": {"Blim": 300}}, rp.SchemaError, '"Blim", which is no point'),
        ({"agreed": {"f_spr140": 0.3}}, rp.SchemaError, "no point"),
        ({"agreed": {"limit": 0}}, rp.DataError, "is 0"),
        ({"agreed": {"limit": -1}}, ValueError, "agreed limit"),
        ({"agreed": 0.3}, TypeError, "agreed must be"),
        ({"agreed": pl.DataFrame({"stock": ["x"], "limit": [1]})}, rp.DataError, "no row"),
        ({"agreed": pl.DataFrame({"stock": ["a", "a"], "limit": 1})}, rp.DataError, "more than"),
        ({"index": "tep"}, rp.SchemaError, "fecundity"),
        ({"base": ["ssb"]}, TypeError, "one index"),
    ],
)
def test_bad_arguments_are_named(arguments, error, words):
    with pytest.raises(error, match=words):
        TABLE.with_columns(stock=pl.lit("a")).rp.benchmarks(**arguments)


def test_one_amount_is_not_given_to_several_stocks():
    with pytest.raises(rp.DataError, match="one limit for all"):
        pl.concat([rp.datasets.cod(), rp.datasets.herring()]).rp.benchmarks(agreed={"limit": 1e5})


def test_the_plot_and_the_summary_show_the_changes():
    result = in_eggs(assessed()).rp.benchmarks()
    dots = drawn(result.rp.plot.benchmarks()).filter(layer="point")
    expected = f_leaving(0.4, eggs) / f_leaving(0.4, biomass) - 1
    assert (dots.height, one(dots.filter(y="F40%"))["x"]) == (5, approx(expected, rel=1e-3))
    lines = [line.split()[:2] for line in result.rp.summary().splitlines()]
    assert lines[3:5] == [["f_msy", "spawning_output"], ["f_msy", "tep"]]
