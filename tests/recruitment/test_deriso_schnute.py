"""The Deriso-Schnute curve: its special cases and its bound. Tests of all curves do the rest."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.optimize import minimize
from support import FORMULAS, TRUE, arrays, fishery, one, pairs, same, typed

import rpframe as rp

MODEL = "deriso_schnute"


@pytest.mark.parametrize(
    ("model", "a", "b", "own"),
    [
        ("ricker", 9.0, 4e-4, (9.0, 4e-4, 0.0)),
        ("beverton_holt", 1200.0, 400.0, (3.0, 1 / 400, -1.0)),
    ],
)
def test_it_has_the_reference_points_of_its_special_cases(model, a, b, own):
    stock = fishery().drop("n")
    points = [stock.rp.reference_points(fit) for fit in (typed(MODEL, *own), typed(model, a, b))]
    assert points[0]["f_msy"].item() > 0
    same(*(each.drop("model") for each in points), rel=1e-6)


def test_beverton_holts_pairs_give_c_of_minus_one():
    found, (a, b, _) = (
        one(pairs("beverton_holt", sigma=0).rp.fit_sr(MODEL).rp.glance()),
        TRUE["beverton_holt"],
    )
    assert (found["a"], found["b"], found["c"]) == approx((a / b, 1 / b, -1))


@pytest.mark.parametrize("error", ["lognormal", "normal"])
def test_a_steeper_fall_than_the_parabola_stops_at_the_bound(error):
    s = np.linspace(10, 95, 20)
    table = pl.DataFrame({"potential": s, "recruits": FORMULAS[MODEL](s, 5, 0.01 / 3, 3)})
    found = one(table.rp.fit_sr(MODEL, error).rp.glance())
    assert (found["c"], found["status"]) == (approx(1), "boundary")


def test_there_are_no_recruits_beyond_the_zero_and_no_c_above_one():
    assert typed(MODEL, 4, 0.02, 0.5).rp.predict([50, 100, 900])["fitted"].to_list() == approx(
        [50, 0, 0]
    )
    with pytest.warns(rp.DataWarning, match="impossible"):
        assert typed(MODEL, 4, 0.02, 1.5).rp.predict(5)["fitted"].item() is None


def test_it_works_in_draws_in_the_index_test_and_in_a_plot():
    years = rp.datasets.cod().rp.indices("ssb", "tep")
    assert set(years.rp.bootstrap(MODEL, 20, seed=1)["model"]) == {MODEL}
    gains = [years.rp.compare_indices(model=m, simulations=0)["gain"][0] for m in (MODEL, "ricker")]
    assert gains[0] == approx(gains[1], abs=0.02)
    assert "Deriso-Schnute" in years.rp.fit_sr([MODEL, "ricker"]).rp.plot.stock_recruit().to_json(
        validate=False
    )


@pytest.mark.filterwarnings("ignore::rpframe.DataWarning")
def test_no_local_search_beats_it_on_real_stocks(data):
    series = rp.read_series(data / "series" / "ices-2022.csv").drop_nulls(["potential", "recruits"])
    for table in series.filter(pl.col("potential") * pl.col("recruits") > 0).partition_by("stock")[
        ::7
    ]:
        s, r = arrays(table)

        def squares(point, s=s, r=r):
            with np.errstate(all="ignore"):
                shape = FORMULAS[MODEL](s / s.max(), 1, np.exp(point[0]), min(point[1], 1))
                return np.nan_to_num(np.log(r / shape).var() * len(s), nan=1e9)

        starts = [(b, c) for b in (-1, 2) for c in (-1.1, 0.1)]
        best = min(minimize(squares, start, method="Nelder-Mead").fun for start in starts)
        assert one(table.rp.fit_sr(MODEL).rp.glance())["rss"] <= best * (1 + 1e-9)
