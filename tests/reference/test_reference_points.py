import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars import col
from pytest import approx
from support import MODELS, biomass, class_tables, eggs, fishery, life, one, same, seeds, typed

import rpframe as rp

far_from_the_data = pytest.mark.filterwarnings("ignore:the potential at MSY is")

FBAR = ("fbar_min", "fbar_max")
fisheries = st.builds(fishery, seeds)


@given(class_tables(), st.floats(0, 3))
def test_per_recruit_equals_a_loop_over_mean_vectors(table, f):
    table = table.with_columns(catch_weight=col("weight") + 1, landed=col("sex_ratio"))
    ages = table["age"].min(), table["age"].max()
    recent = table.filter(col("year") > col("year").max() - 3)
    pattern = recent.with_columns(f=f * col("f") / col("f").mean().over("year"))
    rows = pattern.group_by("age").mean().sort("age").rows(named=True)
    found = one(table.rp.per_recruit(f, "tep", fbar=ages))
    assert found["spr"] == approx(life(rows, eggs))
    assert found["bpr"] == approx(life(rows, lambda row: row["weight"]))

    def caught(row):
        z = row["f"] + row["m"]
        return row["f"] / z * (1 - np.exp(-z)) * row["catch_weight"] * row["landed"]

    assert found["ypr"] == approx(life([row | {"m_spwn": 0, "f_spwn": 0} for row in rows], caught))


@given(class_tables())
def test_potential_per_recruit_falls_as_f_rises(table):
    assert (table.rp.per_recruit(np.linspace(0, 3, 20))["spr"].diff().drop_nulls() < 0).all()


def test_per_recruit_and_indices_use_the_same_spawning_time():
    table = pl.DataFrame({"year": [1], "age": 1, "weight": 1, "maturity": 1, "m": 0.2, "f": 0.4})
    table = table.with_columns(f_spwn=0.25, m_spwn=0.5, plus_group=False)
    assert table.rp.per_recruit(0.4)["spr"].item() == approx(0.8187308)


def test_fully_recruited_f_is_the_largest_over_ages_even_if_the_peak_moves():
    table = pl.DataFrame({"year": [1, 1, 2, 2], "age": [1, 2] * 2, "f": [0.2, 0.1, 0.3, 0.6]})
    table = table.with_columns(weight=1, maturity=1, m=0, plus_group=False)
    assert table.rp.per_recruit(1)["spr"].item() == approx(1 + np.exp(-1))


def test_a_closure_does_not_dilute_the_selection_pattern():
    table = rp.datasets.plaice().with_columns(col("f") * (col("age") * col("year")).sin().abs())
    table = table.with_columns(col("weight", "maturity").last().over("age"))
    closed = table.with_columns(f=col("f") * (col("year") != 2018))
    others = table.filter(col("year") != 2018).rp.per_recruit(years=4, fbar=(9, 14))
    same(closed.rp.per_recruit(years=5, fbar=(9, 14)), others)


def test_an_unfished_age_needs_no_catch_weight():
    table = fishery().with_columns(f=col("f") * (col("age") > 1))
    gappy = table.with_columns(catch_weight=pl.when(col("age") > 1).then("weight"))
    same(gappy.rp.reference_points(), table.rp.reference_points())
    assert gappy.rp.per_recruit(0.3)["ypr"].item() > 0


def test_the_last_complete_years_are_used():
    table = rp.datasets.cod()
    unfinished = table.with_columns(f=pl.when(col("year") < 2020).then("f"))
    same(unfinished.rp.per_recruit(), table.rp.per_recruit(years=(2017, 2019)))
    with pytest.warns(rp.DataWarning, match="last complete year .* is 2010"):
        table.with_columns(weight=pl.when(col("year") <= 2010).then("weight")).rp.per_recruit()
    with pytest.raises(rp.DataError, match="holds no year"):
        table.rp.per_recruit(years=(1900, 1910))


def test_years_from_before_the_plus_group_moved_are_not_averaged_in():
    table = fishery(years=6).with_columns(plus_group=True)
    moved = table.filter((col("year") < 2004) | (col("age") <= 6))
    with pytest.warns(rp.DataWarning, match="4 of the chosen years are left out"):
        found = moved.rp.per_recruit(years="all")
    same(found, moved.filter(col("year") >= 2004).rp.per_recruit())


@pytest.mark.parametrize("fbar", [(2, 16), (0, 4), (5, 3), (2.5, 4)])
def test_an_fbar_outside_the_ages_is_refused(fbar):
    with pytest.raises(rp.DataError, match="run from 1 to 12"):
        fishery().rp.reference_points(fbar=fbar)


def test_a_yield_that_never_peaks_has_no_f_max():
    table = fishery().with_columns(weight=1, f=0.3, m=0.2, plus_group=True)
    found = one(table.rp.reference_points(spr=0.025))
    assert (found["f_max"], found["status"]) == (None, "no_f_max")
    assert "no peak" in found["note"]
    assert found["f_01"] == approx(0.2 * (np.sqrt(10) - 1))
    curve = table.rp.per_recruit([0, found["f_spr02_5"], found["f_spr35"]])["spr"]
    assert (curve / curve[0]).to_list() == approx([1, 0.35, 0.025])


def test_an_undeclared_plus_group_is_warned_of_when_it_matters():
    table = fishery().drop("plus_group")
    with pytest.warns(rp.DataWarning, match="9% of unfished recruits"):
        table.with_columns(m=0.2).rp.reference_points()
    assert table.with_columns(m=0.3).rp.reference_points().height == 1


@given(fisheries, st.floats(0.3, 0.95))
def test_the_order_of_the_points(table, steepness):
    spr0 = life(table.filter(year=2000).rows(named=True), biomass, 0)
    b = 1000 * spr0 * (1 - steepness) / (4 * steepness)
    curves = pl.concat([typed("beverton_holt", 1000, b), typed("mean", 1000)])
    bending, flat = table.drop("n").rp.reference_points(curves).rows(named=True)
    assert bending["steepness"] == approx(steepness)
    assert bending["f_01"] < bending["f_max"]
    assert bending["f_msy_lower"] < bending["f_msy"] <= bending["f_max"]
    assert bending["f_msy"] < bending["f_msy_upper"]
    assert flat["f_msy"] == approx(flat["f_max"])
    assert flat["f_crash"] is None


def test_cervinos_steepness():
    table = pl.DataFrame({"age": [1], "weight": 3.17, "maturity": 1, "m": 9, "f": 1})
    curves = pl.concat([typed("beverton_holt", 97.35, 2.98), typed("ricker", 15.12, 0.0656)])
    assert table.rp.reference_points(curves)["steepness"].to_list() == approx(
        [0.962, 4.42], rel=1e-3
    )


@pytest.mark.parametrize("stock", ["cod", "herring"])
@pytest.mark.parametrize("model", MODELS)
@far_from_the_data
def test_the_points_lie_on_the_equilibrium_curve_and_a_long_projection_reaches_them(stock, model):
    table = getattr(rp.datasets, stock)()
    fits = table.rp.tep().rp.fit_sr(model)
    found = one(table.rp.reference_points(fits))
    curve = table.rp.equilibrium(fits, np.linspace(0, 3, 601))
    assert found["msy"] >= curve.filter(col("status") != "not_reached")["catch"].max() * (1 - 1e-9)
    assert found["potential_virgin"] == approx(curve["potential"][0])
    edges = [found[name] for name in ("f_msy_lower", "f_msy_upper") if found[name] is not None]
    assert (table.rp.equilibrium(fits, edges)["catch"] >= 0.95 * found["msy"] * (1 - 1e-6)).all()
    assert table.rp.equilibrium(fits, edges[0] * 0.9999)["catch"].item() < 0.95 * found["msy"]
    end = table.rp.project(fits, 500, found["f_msy"]).row(-1, named=True)
    assert (end["catch"], end["potential"]) == approx(
        (found["msy"], found["potential_msy"]), rel=1e-4
    )
    if found["f_crash"] is not None:
        sides = table.rp.equilibrium(fits, found["f_crash"] * np.array([0.999, 1.001]))
        assert sides["potential"][0] > sides["potential"][1] == 0


@pytest.mark.parametrize("model", ["ricker", "hockey_stick", "saila_lorda", "loess"])
def test_an_index_proportional_to_ssb_changes_no_f(model):
    table = rp.datasets.plaice().with_columns(fecundity=col("weight") * 4.7e8, sex_ratio=0.5)
    points = table.rp.reference_points(table.rp.indices("tep", "ssb").rp.fit_sr(model))
    same(points.select("^f_.*$", "msy").head(1), points.select("^f_.*$", "msy").tail(1), rel=1e-6)


def test_a_hockey_stick_may_peak_at_its_crash():
    table = fishery().drop("n")
    crash = table.rp.reference_points()["f_max"].item() / 2
    spr, ypr = table.rp.per_recruit(crash).select("spr", "ypr").row(0)
    found = one(table.rp.reference_points(typed("hockey_stick", 1 / spr, 500)))
    assert [found[name] for name in ("f_msy", "f_crash", "f_msy_upper")] == approx([crash] * 3)
    assert (found["potential_msy"], found["msy"]) == approx((500, 500 / spr * ypr))


def test_with_depensation_the_state_is_the_one_reached_from_the_last_year():
    table = fishery(years=4)
    now = table.rp.ssb().row(0, named=True)
    s, rate = now["potential"], 1 / now["spr"]
    curve = typed("saila_lorda", rate / s**2 * np.exp(0.3), 0.3 / s, 3)
    levels = np.linspace(0, 1.5, 31)
    crashes = []
    for depletion in (1.5, 0.9):
        stock = table.with_columns(col("n") * depletion)
        ends = stock.rp.project(curve, 2000, levels).filter(col("year") == col("year").max())
        states = stock.rp.equilibrium(curve, levels)["potential"].to_numpy()
        assert (states > 0).tolist() == (ends["potential"] > 1e-6).to_list()
        crashes.append(stock.rp.reference_points(curve)["f_crash"].item())
        assert levels[states > 0].max() <= crashes[-1] < levels[states == 0].min()
    assert crashes[1] < crashes[0]
    with pytest.warns(rp.DataWarning, match="highest state"):
        assert table.drop("n").rp.reference_points(curve)["f_crash"].item() > crashes[0]


def test_f_med_replaces_the_median_rate_of_recruitment():
    table = rp.datasets.cod()
    years = table.rp.ssb()
    f_med = table.rp.reference_points()["f_med"].item()
    rate = (years["recruits"] / years["potential"]).median()
    assert table.rp.per_recruit(f_med)["spr"].item() == approx(1 / rate)


def test_a_point_that_does_not_exist_is_null_with_its_reason():
    curves = pl.concat(
        curve.with_columns(draw=place)
        for place, curve in enumerate(
            [typed("ricker", 1e-3, 1e-3), typed("ricker", 5, -1e-3), typed("bevholt", 5, -1)]
        )
    )
    with pytest.warns(rp.DataWarning, match="impossible"):
        points = fishery().drop("n").rp.reference_points(curves).sort("draw")
    assert points["status"].to_list() == ["not_viable", "unbounded", "failed"]
    assert points.select(col("f_msy", "msy", "f_crash").null_count()).row(0) == (3, 3, 3)
    assert points["f_max"].null_count() == 0


def test_a_boundary_fit_gives_its_finite_points_and_keeps_its_status():
    flat = typed("beverton_holt", 1000, 0).with_columns(status=pl.lit("boundary"))
    found = one(fishery().rp.reference_points(flat))
    assert (found["status"], found["f_msy"]) == ("boundary", approx(found["f_max"]))


def test_stocks_without_a_usable_life_do_not_stop_the_rest():
    cases = [fishery(), fishery().with_columns(f=0.0), fishery().with_columns(m=np.nan)]
    table = pl.concat(each.with_columns(stock=i) for i, each in enumerate(cases))
    points = table.rp.reference_points()
    assert points["status"].to_list() == ["ok", "no_fishing", "incomplete"]
    assert points["spr0"][1] == approx(points["spr0"][0])
    with pytest.warns(rp.DataWarning, match="no fishing"):
        assert table.filter(stock=1).rp.per_recruit([0, 1])["spr"].null_count() == 1


@pytest.mark.parametrize("view", [lambda fits: fits, rp.glance])
@pytest.mark.parametrize("model", ["ricker", "beverton_holt"])
@pytest.mark.parametrize("change", [col("weight") * 1000, col("weight") / 1000, col("n") * 1000])
def test_fits_in_other_units_are_refused(view, model, change):
    cod = rp.datasets.cod()
    with pytest.raises(rp.DataError, match="units"):
        cod.with_columns(change).rp.reference_points(view(cod.rp.fit_sr(model)))


def test_fits_for_another_index_or_stock_are_refused():
    cod, stocks = rp.datasets.cod(), rp.datasets.stocks()
    eggs_fit = cod.rp.tep().rp.fit_sr()
    for table, fits, options, message in [
        (cod, eggs_fit.drop("index"), {}, "units or indices"),
        (cod, cod.rp.fsb().rp.fit_sr().with_columns(index=pl.lit("tep")), {}, "units or indices"),
        (cod, eggs_fit, {"index": "ssb"}, 'the fits are to "tep"'),
        (cod.drop("fecundity"), eggs_fit, {}, "fecundity"),
        (rp.datasets.herring(), eggs_fit, {}, "no fit belongs"),
        (stocks, eggs_fit.drop("stock"), {}, 'several values of "stock"'),
        (cod.drop("stock"), stocks.rp.fit_sr(), {}, 'several values of "stock"'),
    ]:
        with pytest.raises(ValueError, match=message):
            table.rp.reference_points(fits, **options)
    with pytest.warns(rp.DataWarning, match="has no fit"):
        assert stocks.rp.reference_points(eggs_fit).height == 1
    with pytest.warns(rp.DataWarning, match="same lag"):
        cod.rp.reference_points(cod.rp.ssb(lag=5).rp.fit_sr())
    with pytest.warns(rp.DataWarning, match="units"):
        cod.rp.reference_points(typed("ricker", 0.6, 2e-4))


def test_draws_are_summarised_with_a_bootstraps_models_pooled():
    table = rp.datasets.herring()
    points = table.rp.reference_points(table.rp.bootstrap(["ricker", "bevholt", "segreg"], 60, 1))
    found = one(points.rp.summarise_draws(0.8).filter(quantity="f_msy"))
    assert "+" in found["model"]
    expected = np.quantile(points["f_msy"].drop_nulls(), [0.1, 0.5, 0.9])
    assert [found[name] for name in ("low", "median", "high")] == approx(expected)
    assert found["n"] + found["n_missing"] == 60
    apart = table.rp.reference_points(table.rp.posterior(["ricker", "bevholt"], 9, 1))
    assert apart.rp.summarise_draws().filter(quantity="msy")["n"].to_list() == [9, 9]


@pytest.fixture
def flr(data):
    """The peers' stocks, with yield as landings."""
    peers = data / "peers"
    about = pl.read_csv(peers / "stocks.csv").select(
        "stock", *FBAR, col("plus_group").is_not_null()
    )
    landings, discards = col("landings_n"), col("discards_n").fill_null(0)
    return (
        pl.read_csv(peers / "at_age.csv", infer_schema_length=None)
        .join(about, on="stock")
        .with_columns(catch_weight="landings_weight", landed=landings / (landings + discards))
        # FLBRP averages in the zero weights of empty classes, which a trace of fish makes data.
        .with_columns(col("n").clip(1e-9))
    )


def test_per_recruit_equals_flbrp(data, flr):
    theirs = pl.read_csv(data / "peers" / "brp_per_recruit.csv", infer_schema_length=None)
    ours = flr.rp.per_recruit(fbar=FBAR).select("stock", "spr", "ypr")
    same(ours, theirs.sort("stock", "fbar").select("stock", "spr", "ypr"))


@pytest.mark.filterwarnings("ignore::rpframe.DataWarning")
def test_points_equal_the_exact_solutions(data, flr):
    peers = data / "peers"
    curves = pl.read_csv(peers / "brp_refpts.csv", infer_schema_length=None)
    points = flr.rp.reference_points(curves.select("stock", "model", "a", "b").unique(), fbar=FBAR)
    names = {
        "msy": "f_msy",
        "crash": "f_crash",
        "f0.1": "f_01",
        "fmax": "f_max",
        "spr.30": "f_spr30",
    }
    exact = pl.read_csv(peers / "brp_refpts_exact.csv", infer_schema_length=None)
    assert exact.filter(status="ok").height == 117
    for row in exact.rows(named=True):
        found, point = one(points.filter(stock=row["stock"], model=row["model"])), row["refpt"]
        if row["status"] == "invalid_sr":
            assert found["msy"] is None
        elif point == "virgin":
            assert (found["potential_virgin"], found["biomass_virgin"]) == approx(
                (row["ssb"], row["biomass"])
            )
        else:
            assert found[names[point]] == (row["harvest"] and approx(row["harvest"], abs=1e-6))
        if point == "msy" and row["status"] == "ok":
            ours = [found[name] for name in ("msy", "potential_msy", "biomass_msy", "recruits_msy")]
            assert ours == approx([row[name] for name in ("yield", "ssb", "biomass", "rec")])


def test_our_own_boundary_fits_give_no_absurd_msy(flr):
    cod = flr.filter(stock="codWB")
    points = cod.rp.reference_points(cod.rp.fit_sr(["ricker", "bevholt"]), fbar=FBAR)
    assert points.select("msy", "status").rows() == [(None, "boundary")] * 2


def test_a_last_year_of_numbers_alone_does_not_remove_the_plus_group():
    table = fishery()
    survivors = table.filter(year=2002).select(col("year") + 1, "age", "n")
    same(pl.concat([table, survivors], how="diagonal").rp.per_recruit(), table.rp.per_recruit())


def test_subtler_mismatches_of_units_are_refused():
    cod = rp.datasets.cod()
    pounds = cod.with_columns(col("weight") * 2.2)
    for fits in (cod.rp.fit_sr().rp.glance(), cod.rp.posterior(draws=5, seed=1)):
        with pytest.raises(rp.DataError, match="units"):
            pounds.rp.reference_points(fits)
    with pytest.raises(rp.DataError, match="spr0"):
        cod.drop("n").with_columns(col("weight") * 1000).rp.reference_points(cod.rp.fit_sr())
    with pytest.raises(TypeError, match="fits takes a polars"):
        cod.rp.equilibrium(None)


@pytest.mark.parametrize("model", ["loess", "cauchy", "saila_lorda"])
@far_from_the_data
def test_long_projections_of_real_stocks_reach_msy(flr, model):
    fits = flr.rp.fit_sr(model)
    points = flr.rp.reference_points(fits, fbar=FBAR).drop_nulls("f_msy")
    assert points.height >= 6
    for found in points.rows(named=True):
        stock, own = (table.filter(stock=found["stock"]) for table in (flr, fits))
        end = stock.rp.project(own, 500, found["f_msy"], fbar=FBAR)["catch"][-1]
        assert end == approx(found["msy"], rel=1e-2 if model == "saila_lorda" else 1e-3)
