"""Charts are checked by the rows that they draw, and by what Vega makes of them."""

import inspect
import json
import subprocess
import sys
from functools import cache

import altair as alt
import numpy as np
import polars as pl
import pytest
from plots.charts_drawn import cod, drawn, fish, fits, notes, svg, words, years
from polars import col
from pytest import approx

import rpframe as rp

ODD = "a\"b'.c[0]\\ </script><b>&"


RESULTS = {
    "indices": years,
    "ratios": lambda: years().rp.index_ratios("ssb"),
    "stock_recruit": fits,
    "residuals": fits,
    "productivity": lambda: years().rp.fit_sr(drift=True),
    "depletion": lambda: cod().rp.depletion(index=["ssb", "tep"]),
    "replacement": lambda: years().rp.replacement(),
    "cauchy": lambda: years().rp.cauchy_predict(),
    "skill": lambda: years().rp.cross_validate(["ricker", "cushing"]),
    "ogives": lambda: fish().rp.fit_ogive("mature", by="year"),
    "per_recruit": lambda: cod().rp.per_recruit([0, 0.2, 0.4], ["ssb", "tep"]),
    "equilibrium": lambda: cod().rp.equilibrium(fits(), [0, 0.2, 0.4]),
    "contributions": lambda: cod().rp.contributions(0.2, ["ssb", "tep"]),
    "reference_points": lambda: cod().rp.reference_points(years().rp.bootstrap(draws=9, seed=1)),
    "benchmarks": lambda: cod().rp.benchmarks(agreed={"f_msy": 0.3, "limit": 1e6}, fbar=(5, 10)),
    "status": lambda: years().rp.status("lowest"),
    "projection": lambda: cod().rp.forecast(fits(), 3, [0, 0.3], runs=20, seed=1),
    "risk": lambda: cod().rp.simulate(
        fits(), [0.1, 0.3], limit=years().rp.limits("lowest"), runs=10, seed=1
    ),
}
each_plot = pytest.mark.parametrize("name", RESULTS)


@cache
def result(name):
    return RESULTS[name]()


def test_every_plot_is_tried():
    assert set(RESULTS) == set(rp.plots.__all__)


@each_plot
def test_it_renders_with_tooltips_and_users_text_as_text(name):
    table = result(name).with_columns(stock=pl.lit(ODD))
    if "index" in table.columns:
        table = table.with_columns(col("index").replace("tep", f"eggs {ODD}"))
    chart = getattr(table.lazy().rp.plot, name)()
    picture = svg(chart)
    assert any(ODD[:22] in text for text in words(picture))
    assert any("mark-symbol" in group.get("class", "") and len(group) for group in picture.iter())
    assert '"tooltip"' in chart.to_json(validate=False)
    assert "</script><b>" not in chart.to_json(validate=False)


@each_plot
def test_no_line_runs_through_two_groups(name):
    table = result(name)
    for key, by in (("scenario", None), (ODD, ODD)):
        both = pl.concat(table.with_columns(pl.lit(value).alias(key)) for value in "ab")
        rows, one = (
            drawn(getattr(rp.plots, name)(both, by=by)),
            drawn(getattr(rp.plots, name)(table)),
        )
        assert rows.height == 2 * one.height
        assert rows["panel"].n_unique() == 2 * one["panel"].n_unique()


@each_plot
def test_equal_iterations_draw_as_one_and_row_order_changes_nothing(name):
    table = result(name)
    thrice = (
        pl.DataFrame({"iter": [1, 2, 3]})
        .join(table, how="cross")
        .sample(fraction=1, shuffle=True, seed=1)
    )
    place = ["layer", "panel", "index", "line", "x", "y"]
    one, many = (drawn(getattr(rp.plots, name)(each)) for each in (table, thrice))
    if name in ("cauchy", "reference_points", "stock_recruit"):
        layer = {"cauchy": "cdf", "reference_points": "point", "stock_recruit": "curve"}[name]
        one, many = one.filter(layer=layer), many.filter(layer=layer)
    if name == "cauchy":
        assert many.height == 3 * one.height
        many = many.unique(place)
    one, many = (each.select(place).sort(place) for each in (one, many))
    for column in place:
        assert many[column].to_list() == approx(one[column].to_list())


@each_plot
def test_an_empty_table_gives_a_chart_that_says_so(name):
    chart = getattr(rp.plots, name)(result(name).head(0))
    assert "nothing to draw" in chart.to_json(validate=False)


@each_plot
def test_the_method_has_the_signature_and_docstring_of_the_function(name):
    function, method = getattr(rp.plots, name), getattr(cod().rp.plot, name)
    assert method.__doc__ == function.__doc__
    assert f".rp.plot.{name}(" in function.__doc__.partition("Examples")[2]
    arguments = list(inspect.signature(function).parameters)
    assert list(inspect.signature(method).parameters) == arguments[1:]


@pytest.mark.parametrize(
    "name", sorted(set(RESULTS) - {"benchmarks", "ogives", "projection", "risk"})
)
def test_a_class_table_needs_no_arguments(name):
    rows = drawn(getattr(cod().rp.plot, name)())
    assert set(rows["index"].drop_nulls()) == {"constant", "ssb", "fsb", "tep"}


@pytest.mark.parametrize("name", ["ogives", "projection", "risk", "indices", "per_recruit"])
def test_the_wrong_table_is_refused(name):
    with pytest.raises(rp.SchemaError):
        getattr(pl.DataFrame({"a": [1]}).rp.plot, name)()


def test_altair_is_not_loaded_by_the_accessor():
    code = "import sys, polars, rpframe; polars.DataFrame().rp.plot; print('altair' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_eggs_and_tonnes_never_share_an_axis():
    points = result("reference_points")
    for chart in (
        years().rp.plot.indices(),
        fits().rp.plot.stock_recruit(),
        result("projection").rp.plot.projection(history=years()),
        result("risk").rp.plot.risk("potential"),
        result("equilibrium").rp.plot.equilibrium(show="potential"),
        result("per_recruit").rp.plot.per_recruit("spr", relative=False),
        result("ratios").rp.plot.ratios(standardise=False),
        points.rp.plot.reference_points("potential_msy"),
        points.rp.summarise_draws().rp.plot.reference_points("potential_virgin"),
    ):
        assert drawn(chart).group_by("panel").agg(col("index").n_unique())["index"].max() == 1
        assert (chart.resolve.scale.x, chart.resolve.scale.y) == ("independent", "independent")


def test_an_index_keeps_its_colour_whatever_its_company():
    def colours(*names):
        chart = cod().with_columns(lipid="weight").rp.indices(*names).rp.plot.indices(relative=True)
        scale = chart.to_dict()["layer"][0]["encoding"]["color"]["scale"]
        return dict(zip(scale["domain"], scale["range"], strict=True))

    together = colours("constant", "ssb", "fsb", "tep", "lipid")
    assert len(set(together.values())) == 5
    assert colours("tep", "lipid").items() <= together.items()


def test_years_have_no_separator_and_eggs_are_readable():
    table = pl.DataFrame({"year": [1999, 2000, 2001], "potential": [1e14, 3e14, 2e14]})
    labels = words(svg(table.rp.plot.indices()))
    assert {"2000", "3e14"} <= set(labels)
    assert "2,000" not in labels


def test_a_line_breaks_at_absent_and_missing_years():
    table = pl.DataFrame(
        {"year": [1, 2, 5, 6, 7, 8, 9], "potential": [1, 2, 3, 4, np.nan, 5, 6]}, strict=False
    )
    groups = [g for g in svg(table.rp.plot.indices()).iter() if "mark-line" in g.get("class", "")]
    assert [path.get("d").count("M") for group in groups for path in group] == [3]


def test_a_forgotten_key_is_named():
    both = pl.concat(years().with_columns(area=pl.lit(area)) for area in "ab")
    with pytest.raises(rp.DataError, match='by="area"'):
        both.rp.plot.indices()


def test_iterations_become_a_median_and_a_band():
    table = pl.DataFrame({"iter": range(3001)}).join(pl.DataFrame({"year": [1, 2]}), how="cross")
    chart = table.with_columns(potential=col("iter") * col("year")).rp.plot.indices()
    assert drawn(chart).select("low", "y", "high").rows() == [(150, 1500, 2850), (300, 3000, 5700)]
    assert "Medians over iter" in notes(chart)


def test_long_tables_are_drawn_whole_without_a_change_of_settings():
    before = alt.data_transformers.active, dict(alt.data_transformers.options)
    table = pl.DataFrame({"year": range(5001), "potential": 1.0})
    spec = json.loads(table.rp.plot.indices().to_json(validate=False))
    assert [len(rows) for rows in spec["datasets"].values()] == [5001]
    assert (alt.data_transformers.active, alt.data_transformers.options) == before


def test_too_many_panels_are_cut_and_that_is_said():
    chart = pl.DataFrame({"stock": range(300), "year": 1, "potential": 1}).rp.plot.indices()
    assert drawn(chart).sort("order")["panel"].to_list() == [f"stock {i}" for i in range(240)]
    assert "240 of 300" in notes(chart)


def test_relative_indices_are_scaled_on_the_years_that_they_share():
    table = pl.DataFrame({"year": [1, 2, 3], "ssb": [1, 3, 20], "tep": [10, 30, None]})
    rows = drawn(table.rp.plot.indices(relative=True))
    assert rows["y"].to_list() == approx([0.5, 1.5, 10, 0.5, 1.5, None])


def test_the_curve_the_limit_and_the_replacement_line_are_where_they_belong():
    s = np.arange(1.0, 13)
    table = pl.DataFrame({"potential": s, "recruits": 4 * s * np.exp(-0.2 * s), "spr": 2.0})
    chart = table.rp.plot.stock_recruit(limits=3)
    x, y = drawn(chart, "curve").select("x", "y").to_numpy().T
    assert y == approx(4 * x * np.exp(-0.2 * x))
    assert drawn(chart, "limit")["x"].to_list() == [3]
    assert drawn(chart, "spr").select("x", "y").rows() == [(0, 0), (12, 6)]


def test_points_are_drawn_once_for_several_models_and_each_index_has_its_limit():
    chart = years().rp.fit_sr(["ricker", "cushing"]).rp.plot.stock_recruit("lowest")
    assert drawn(chart, "pairs").height == years()["recruits"].count()
    lowest = years().group_by("index").agg(col("potential").min())
    assert dict(drawn(chart, "limit").select("index", "x").rows()) == dict(lowest.rows())


def test_a_failed_fit_keeps_its_points_and_is_named():
    chart = years().head(2).rp.plot.stock_recruit()
    assert drawn(chart, "pairs").height == 2
    assert "too_few" in notes(chart)


def test_year_classes_below_replacement_are_marked():
    table = pl.DataFrame({"year": [1, 2], "potential": 10, "spr": 2, "recruits": [4, 6]})
    states = drawn(table.rp.plot.replacement(), "recruits")["state"].to_list()
    assert states == ["Below replacement", "At or above"]


def test_the_cauchy_distribution_uses_the_scale_of_the_table():
    table = pl.DataFrame({"potential": [1, 2, 3, 4, 5], "recruits": [10, 20, 30, 40, 50]})
    chart = table.rp.cauchy_predict(scale=1).rp.plot.cauchy(at=1)
    weights = 1 / (1 + np.arange(5) ** 2)
    assert drawn(chart, "cdf")["y"].to_list() == approx([0, *np.cumsum(weights) / weights.sum()])
    assert drawn(chart, "scale")["x"].to_list() == [1]


def test_ogives_show_weighted_proportions_under_any_column_name():
    sample = pl.DataFrame({ODD: [3, 3, 5], "mature": [0.1, 0.5, 0.8], "fish": [30, 10, 50]})
    chart = sample.rp.fit_ogive("mature", ODD, weights="fish").rp.plot.ogives(sample)
    points = drawn(chart, "samples").select("x", "y", "size").to_numpy()
    assert points == approx(np.array([[3, 0.2, 40], [5, 0.8, 50]]))
    x, y = drawn(chart, "ogive").select("x", "y").to_numpy().T
    assert y == approx(1 / (1 + 4.0 ** (4 - x)))
    assert ODD in words(svg(chart))


def test_reference_points_show_quantiles_and_count_missing_draws():
    draws = pl.DataFrame({"draw": range(102), "f_msy": [*range(101), None]})
    chart = draws.rp.plot.reference_points()
    assert drawn(chart, "point").select("low", "x", "high").row(0) == approx((5, 50, 95))
    assert drawn(chart, "box").select("low", "high").row(0) == (25, 75)
    assert "does not exist in 1 " in notes(chart)


def test_fans_pair_the_quantiles_from_the_outside_in():
    levels = {"q02_5": 1, "q25": 2, "q50": 3, "q75": 4, "q97_5": 5}
    table = pl.DataFrame({"year": [1, 2], **{f"potential_{q}": v for q, v in levels.items()}})
    rows = drawn(table.rp.plot.projection()).filter(x=1)
    assert rows.select("low", "y", "high").rows() == [(1, None, 5), (2, None, 4), (None, 3, None)]


def test_a_collapsed_stock_is_not_lost_on_a_logarithmic_axis():
    table = pl.DataFrame({"year": [1, 2], "potential": [0, 20], "f": [0.1, 0.4]})
    rows = drawn(table.rp.status(10, 0.2).rp.plot.status(), "status")
    assert rows["y"].to_list() == approx([0, 2, 0.5, 2])
