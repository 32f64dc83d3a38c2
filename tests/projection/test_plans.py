"""Catch options: plans, the intermediate year, and the future as a class table."""

import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx
from support import arrays, fishery, same, typed

import rpframe as rp

pytestmark = pytest.mark.filterwarnings("ignore:.*too short to tell how wrong")

CURVE = typed("bevholt", 1200, 300).with_columns(sigma=0.0)
TARGETS = dict.fromkeys(("f", "f_multiplier", "catch", "potential"), pl.Float64)


def plan(*rows, first=2003):
    """A row a year, each a kind of target and its value."""
    records = [{"year": first + place, kind: value} for place, (kind, value) in enumerate(rows)]
    return pl.DataFrame(records, {"year": pl.Int64, **TARGETS})


def test_a_plan_of_one_f_is_that_constant_f_and_its_last_row_holds():
    table = fishery()
    found = table.rp.project(CURVE, 5, plan(("f", 0.3)))
    same(found.drop("capped"), table.rp.project(CURVE, 5, 0.3))
    changing = table.rp.project(CURVE, 4, plan(("f", 0.1), ("f_multiplier", 0.5)))
    assert changing["f"].to_list() == approx([0.1, *[table["f"].max() / 2] * 3])


@pytest.mark.parametrize("youngest", [0, 1, 3])
@pytest.mark.parametrize("kind", ["catch", "potential"])
def test_targets_are_met_and_their_f_gives_the_same_future(kind, youngest):
    table = fishery(years=4, youngest=youngest)
    usual = table.rp.project(CURVE, 5, 0.3)[kind].to_numpy()
    targets = usual[1:] * [0.95, 1.02, 1.05, 1] if kind == "potential" else usual[:4] * 0.8
    found = table.rp.project(CURVE, 5, plan(*((kind, t) for t in targets), ("f", 0.2), first=2004))
    met = found[kind][1:] if kind == "potential" else found[kind][:4]
    assert met.to_list() == approx(targets, rel=1e-9)
    same(table.rp.project(CURVE, 5, found.select("year", "f")), found)


def test_a_target_out_of_reach_is_capped_marked_and_warned_of():
    with pytest.warns(rp.DataWarning, match="no F from 0 to 5 meets the plan's target in 2004"):
        found = fishery().rp.project(
            CURVE, 3, plan(("catch", 0), ("catch", 1e9), ("potential", 1e9))
        )
    assert found.select("f", "capped").rows() == [(0, False), (5, True), (0, True)]
    assert 0 < found["catch"][1] < 1e9


def test_options_stand_side_by_side_and_meet_the_same_random_numbers():
    table, noisy = fishery(), CURVE.with_columns(sigma=0.4)
    options = pl.DataFrame({"scenario": ["low", "high"], "year": 2003, "f": [0.1, 0.5]})
    found = table.rp.forecast(noisy, 4, options, seed=1, runs=50).sort("f", "year")
    assert found["scenario"].to_list() == ["low"] * 4 + ["high"] * 4
    same(
        found.drop("scenario", "p_capped"), table.rp.forecast(noisy, 4, [0.1, 0.5], seed=1, runs=50)
    )


def test_a_catch_is_taken_in_every_run_of_a_forecast():
    table, noisy = fishery(), CURVE.with_columns(sigma=0.4)
    paths = table.rp.forecast_paths(noisy, 4, plan(("catch", 300)), seed=1, runs=40)
    assert paths["catch"].to_list() == approx([300] * 160)
    assert paths["f"].n_unique() == 160
    summary = table.rp.forecast(noisy, 4, plan(("catch", 300)), seed=1, runs=40)
    assert summary["f"].to_list() == approx(
        paths.group_by("year").agg(col("f").median()).sort("year")["f"]
    )


def test_the_intermediate_year_gets_a_row_with_its_own_numbers():
    table = fishery(years=5)
    unfinished = table.with_columns(f=pl.when(col("year") < 2004).then("f"))
    options = plan(("catch", 250), ("f", 0.2), first=2004)
    found = unfinished.rp.project(CURVE, 2, options)
    assert found["year"].to_list() == [2004, 2005, 2006]
    assert (found["catch"][0], found["recruits"][0]) == approx((250, 1000))
    fished = col("f") * pl.when(col("year") == 2004).then(found["f"][0] / col("f").max()).otherwise(
        1
    )
    finished = table.with_columns(fished)
    assert found["potential"][0] == approx(finished.rp.ssb()["potential"][-1])
    same(found[1:].drop("capped"), finished.rp.project(CURVE, 2, 0.2))
    median = unfinished.rp.forecast(CURVE, 2, options, runs=2)
    assert median["potential_q50"].to_list() == approx(found["potential"])


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (plan(("f", 0.2), first=2002), "the table has that year's F"),
        (plan(("f", 0.2), first=2004), "no row for 2003"),
        (plan(("f", 0.2)).with_columns(catch=5), "just one of"),
        (plan(("f", None)), "just one of"),
        (plan(("f", -0.2)), "0 or more"),
        (plan(("f", 0.2)).rename({"catch": "tac"}), "tac"),
        (pl.concat([plan(("f", 0.2))] * 2), "duplicate"),
    ],
)
def test_a_plan_that_cannot_be_followed_is_refused(rows, fault):
    with pytest.raises(ValueError, match=fault):
        fishery().rp.project(CURVE, 3, rows)


def test_one_potential_cannot_be_the_target_of_several_indices():
    cod = rp.datasets.cod()
    with pytest.raises(rp.DataError, match="several indices"):
        cod.rp.project(cod.rp.indices().rp.fit_sr(), 2, plan(("potential", 1e5), first=2021))


def test_the_future_as_classes_sums_to_the_yearly_projection():
    cod = rp.datasets.cod()
    fits = cod.rp.tep().rp.fit_sr()
    yearly = cod.rp.project(fits, 4, 0.3, fbar=(5, 10))
    classes = cod.rp.project(fits, 4, 0.3, fbar=(5, 10), classes=True)
    assert classes.rp.tep()["potential"].to_list() == approx(yearly["potential"])
    by_year = classes.group_by("year", maintain_order=True).agg(
        catch=col("catch_n").dot("weight"), f=col("f").filter(col("age").is_between(5, 10)).mean()
    )
    same(by_year, yearly.select("year", "catch", "f"))


@pytest.mark.parametrize(
    "name", ["status_quo", "catch_then_f", "constant_catch", "landings_target"]
)
def test_plaice_forecasts_equal_flcores(data, name):
    peers = data / "peers"
    theirs = pl.read_csv(peers / "forecast_by_year.csv").filter(scenario=name)
    ple4 = pl.read_csv(peers / "at_age.csv", infer_schema_length=None).filter(stock="ple4")
    inputs = pl.read_csv(peers / "forecast_inputs.csv")
    future, measure = inputs.select("age", "catch_weight"), "catch"
    if name == "landings_target":
        future, measure = inputs.select("age", "landed", catch_weight="landings_weight"), "landings"
    curve = typed("mean", 1330043.2756574918)
    if theirs["recruitment"][0] == "ricker":
        curve = typed("ricker", 5.1971125646, 1.65466105e-6)
    is_f = col("target") == "f"
    options = theirs.select(
        "year", f=pl.when(is_f).then("value"), catch=pl.when(~is_f).then("value")
    )
    table = ple4.with_columns(plus_group=True, landed=1.0)
    found = table.rp.project(curve, 3, options, fbar=(2, 6), future=future)
    ours = arrays(found, "f", "recruits", "potential", "catch")
    assert np.array(ours) == approx(
        np.array(arrays(theirs, "fbar", "recruits", "ssb", measure)), rel=1e-8
    )
    at_age = pl.read_csv(peers / "forecast_at_age.csv").filter(scenario=name).drop("scenario")
    classes = table.rp.project(curve, 3, options, fbar=(2, 6), future=future, classes=True)
    same(classes.select(at_age.columns), at_age, rel=1e-8)


def test_a_row_with_a_null_key_serves_every_option_that_has_none_of_its_own():
    table = fishery().with_columns(stock=pl.lit("a"), f=pl.when(col("year") < 2002).then("f"))
    rows = {
        "scenario": [None, "x", "y", "y"],
        "year": [2002, 2003, 2003, 2002],
        "f": [0.3, 0.1, 0.2, 0.5],
    }
    found = table.rp.project(CURVE, 1, pl.DataFrame(rows), years=2)
    assert found.select("scenario", "f").rows() == [("x", 0.3), ("x", 0.1), ("y", 0.5), ("y", 0.2)]
    with pytest.warns(rp.DataWarning, match="2002 has no F and no row"):
        table.rp.project(CURVE, 1, plan(("f", 0.2)), years=2)
    mistyped = plan(("f", 0.2), ("f", 0.1), first=2002).with_columns(stock=pl.Series(["a", "A"]))
    with pytest.warns(rp.DataWarning, match="match no stock"):
        table.rp.project(CURVE, 1, mistyped, years=2)


def test_projected_classes_give_back_any_index_and_are_summarised_by_age():
    cod = rp.datasets.cod().with_columns(own=col("weight") ** 2, fbar_min=5, fbar_max=10)
    fits = cod.rp.indices("constant", "own").rp.fit_sr()
    yearly = cod.rp.project(fits, 3, 0.3, fbar="table")["potential"].to_list()
    classes = cod.rp.project(fits, 3, 0.3, fbar="table", classes=True)
    assert classes.rp.indices("output", by="fit_index")["potential"].to_list() == approx(yearly)
    constant = classes.filter(fit_index="constant")
    assert constant.rp.indices("constant")["potential"].to_list() == approx(yearly[:3])
    assert constant.rp.per_recruit(0.3, fbar="table").height == 1
    with pytest.raises(rp.SchemaError, match='"model"'):
        constant.rp.project("recent_rate", 1, 0.2)
    by_draw = fishery().rp.project(
        CURVE.join(pl.DataFrame({"draw": [1, 2]}), how="cross"), 1, [0.1, 0.5], classes=True
    )
    summary = by_draw.rp.summarise_draws().filter(quantity="n")
    same(
        summary.select("fbar", "age", n="median"), by_draw.filter(draw=1).select("fbar", "age", "n")
    )
