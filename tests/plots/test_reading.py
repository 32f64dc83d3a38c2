"""A chart must not mislead its reader: its words, its scales, and Altair's settings."""

import json
import pickle

import altair as alt
import numpy as np
import polars as pl
import pytest
from plots.charts_drawn import cod, drawn, fits, notes, svg, words, years
from polars import col
from pytest import approx

from rpframe.plots.words import column_words, value_words


def ticks(chart, axis):
    """The labels of the first X or Y axis, as Vega draws them."""
    found = next(g for g in svg(chart).iter() if g.get("aria-label", "").startswith(f"{axis}-axis"))
    labels = next(g for g in found.iter() if "role-axis-label" in g.get("class", ""))
    return [label.text for label in labels if label.text and label.get("opacity") != "0"]


def span(chart, axis):
    values = [float(text.replace("−", "-").replace(",", "")) for text in ticks(chart, axis)]
    return max(values) - min(values)


def stocks(count):
    """Stock k is 10^k times as large as the first, and grows by k a year."""
    k = col("stock")
    rows = pl.DataFrame({"stock": range(count)}).join(
        pl.DataFrame({"year": [1, 2, 3]}), how="cross"
    )
    return rows.with_columns(potential=10.0**k * (10 + k * (col("year") - 2)))


def test_indices_that_are_proportional_but_for_rounding_draw_flat():
    ssb = np.random.default_rng(1).uniform(1, 2, 30)
    table = pl.DataFrame({"year": range(30), "ssb": ssb, "fsb": ssb * 0.37 / 3})
    chart = table.rp.plot.ratios()
    assert drawn(chart)["y"].n_unique() > 1
    assert span(chart, "Y") >= 0.1
    assert "hide each other: Female SSB; SSB" in notes(chart)
    assert span(table.rp.plot.ratios(standardise=False), "Y") >= 0.01


def test_rounding_noise_is_flat_in_points_scores_and_residuals():
    both = {"index": ["ssb", "fsb"], "model": "ricker"}
    points = pl.DataFrame(both | {"f_msy": [0.3, 0.3 + 1e-12]})
    scores = pl.DataFrame(both | {"rmse_log": 1.0, "rmse_diff": [0.0, 1e-16]})
    s = np.arange(1.0, 13)
    exact = pl.DataFrame({"potential": s, "recruits": 4 * s * np.exp(-0.2 * s)})
    assert span(points.rp.plot.reference_points(), "X") >= 0.02
    assert span(scores.rp.plot.skill("rmse_diff"), "X") >= 0.01
    assert span(exact.rp.plot.residuals(), "Y") >= 0.05


@pytest.mark.parametrize("horizon", [1, 2, 3])
def test_a_short_projection_names_each_year_once_and_its_f_in_few_digits(horizon):
    chart = (
        cod().rp.project(fits().filter(index="ssb"), horizon, 0.289141746172).rp.plot.projection()
    )
    assert ticks(chart, "X") == [str(2021 + year) for year in range(horizon)]
    assert set(drawn(chart)["line"]) == {"F = 0.289"}


def test_close_levels_of_f_get_the_digits_that_tell_them_apart():
    table = pl.DataFrame({"f": [0.28914, 0.28921], "year": 1, "potential": 1.0})
    assert set(drawn(table.rp.plot.projection())["line"]) == {"F = 0.2891", "F = 0.2892"}


def test_a_short_logarithmic_axis_has_labels_on_both_sides_of_the_limit():
    table = pl.DataFrame({"year": [1, 2], "relative_potential": [0.75, 1.7]})
    assert {"0.8", "1", "1.6"} <= set(ticks(table.rp.plot.status(), "Y"))


def test_labels_are_in_words():
    text = set(words(svg(cod().rp.reference_points(fits()).rp.plot.reference_points())))
    assert {"Egg production", "SSB", "Fmsy", "Biomass at MSY"} <= text
    assert not {"tep", "ssb", "f_msy"} & text
    assert [column_words(name) for name in ("f_spr30", "f_spr12_5", "mine")] == [
        "F30%",
        "F12.5%",
        "mine",
    ]
    assert value_words("model", "hockey_stick+ricker") == "Hockey stick or Ricker"


def test_a_users_index_that_reads_like_ours_keeps_its_own_panel():
    table = pl.DataFrame({"index": ["ssb", "SSB"], "year": 1, "potential": [1, 1000]})
    assert drawn(table.rp.plot.indices())["panel"].n_unique() == 2


@pytest.mark.parametrize(
    "name", ["indices", "ratios", "stock_recruit", "depletion", "per_recruit", "reference_points"]
)
def test_assumed_eggs_are_labelled_and_nothing_else_is(name):
    chart = getattr(cod().drop("fecundity").rp.assume_eggs().rp.plot, name)()
    marked = drawn(chart).filter(col("label").str.contains("assumed"))
    assert set(marked["label"]) == {"Egg production (assumed)"}
    assert "assumed" not in getattr(cod().rp.assume_eggs().rp.plot, name)().to_json(validate=False)


def test_stocks_whose_eggs_are_assumed_are_named_among_others():
    table = pl.DataFrame(
        {
            "stock": ["a", "b"],
            "index": "tep",
            "year": 1,
            "potential": 1.0,
            "fecundity_assumed": [False, True],
        }
    )
    chart = table.rp.plot.indices(relative=True)
    assert set(drawn(chart)["label"]) == {"Egg production (partly assumed)"}
    assert "Fecundity is assumed: b." in notes(chart)


def test_many_stocks_share_one_panel_with_their_median():
    chart = stocks(9).rp.plot.indices(relative=True)
    assert isinstance(chart, alt.LayerChart)
    assert drawn(chart, "potential").filter(x=3).sort("y")["y"].to_list() == approx(
        1 + np.arange(9) / 10
    )
    assert drawn(chart, "potential:median")["y"].to_list() == approx([0.6, 1, 1.4])
    lines = [g for g in svg(chart).iter() if "mark-line" in g.get("class", "")]
    assert sum(map(len, lines)) == 9 + 1


def test_the_median_of_stocks_stops_where_few_have_data():
    table = stocks(9).filter((col("year") > 1) | (col("stock") < 3))
    median = drawn(table.rp.plot.indices(relative=True), "potential:median")
    assert median["y"].is_null().to_list() == [True, False, False]


def test_stocks_are_together_or_apart_as_asked():
    assert drawn(stocks(9).rp.plot.indices(relative=True, together=False))["panel"].n_unique() == 9
    assert "relative=True" in notes(stocks(9).rp.plot.indices())
    few = drawn(stocks(3).rp.plot.indices(together=True))
    assert (few["panel"].n_unique(), few["label"].n_unique()) == (1, 3)


def test_many_stocks_points_are_rows_in_order_of_size_unless_they_have_units():
    f = [0.3, 0.1, 0.7, 0.2, 0.5, 0.4, 0.6]
    points = pl.DataFrame({"stock": list("abcdefg"), "f_msy": f, "msy": 1.0})
    assert ticks(points.rp.plot.reference_points(), "Y") == list("cgefadb")
    assert drawn(points.rp.plot.reference_points("msy"))["panel"].n_unique() == 7
    with pytest.raises(ValueError, match="own units"):
        points.rp.plot.reference_points("msy", together=True)


@pytest.mark.parametrize(
    ("name", "options"),
    [("default", {"max_rows": 5}), ("json", {}), ("csv", {}), ("vegafusion", {})],
)
def test_a_data_transformer_changes_nothing(name, options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    charts = [
        years().rp.plot.indices(relative=True).properties(width=300),
        years().rp.plot.cauchy(),
    ]
    before = [chart.to_dict(validate=False) for chart in charts]
    with alt.data_transformers.enable(name, **options):
        assert [chart.to_dict(validate=False) for chart in charts] == before
    assert not list(tmp_path.iterdir())


def test_stocks_whose_bootstraps_kept_different_models_still_share_a_panel():
    models = ["ricker", "ricker", "ricker", "hockey_stick"]
    keys = {"stock": list("aabb"), "index": "ssb", "model": models, "draw": [1, 2, 1, 2]}
    points = pl.DataFrame(keys | {"f_msy": 0.2})
    for table in (points, points.rp.summarise_draws()):
        chart = table.rp.plot.reference_points(together=True)
        assert chart.title.text == "Reference points (Hockey stick or Ricker)"
        assert drawn(chart)["panel"].n_unique() == 1


def test_a_theme_cannot_make_a_line_bridge_a_gap():
    table = pl.DataFrame({"year": [1, 2, 5, 6], "potential": 1.0})
    picture = svg(table.rp.plot.indices().configure_mark(invalid="filter"))
    groups = [g for g in picture.iter() if "mark-line" in g.get("class", "")]
    assert [path.get("d").count("M") for group in groups for path in group] == [2]


def test_charts_combine_pickle_and_save(tmp_path):
    one, several = years().rp.plot.indices(relative=True), fits().rp.plot.residuals()
    (pickle.loads(pickle.dumps(one)) & several).save(tmp_path / "both.json")
    assert len(json.loads((tmp_path / "both.json").read_text())["datasets"]) == 2
