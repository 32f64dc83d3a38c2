"""Year classes that the assessment did not estimate are no evidence for any fit."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import rpframe as rp
from rpframe.potential.estimated import estimated_year_classes
from rpframe.tables.assessment import Assessment
from rpframe.tables.classes import Classes

FLAG = "recruits_estimated"
COD = rp.datasets.cod()
FIRST, YOUNGEST = COD["year"].min(), COD["age"].min()
FLAGGED = COD.with_columns((pl.col("year") >= FIRST + 12).alias(FLAG))
YEARS = FLAGGED.rp.indices("ssb", "tep")
BLANKED = YEARS.with_columns(recruits=pl.when(FLAG).then("recruits")).drop(FLAG)


@pytest.mark.parametrize("lag", [None, 0, 5])
@pytest.mark.parametrize("lazy", [False, True])
def test_the_mark_moves_with_the_recruits(lag, lazy):
    years = (FLAGGED.lazy() if lazy else FLAGGED).rp.ssb(lag).lazy().collect()
    counted = pl.col("year") + (YOUNGEST if lag is None else lag)
    expected = years.select(pl.when(counted <= COD["year"].max()).then(counted >= FIRST + 12))
    assert years[FLAG].to_list() == expected.to_series().to_list()
    (cube,) = Classes(FLAGGED).cubes()
    assert estimated_year_classes(cube, lag)[0].tolist() == years[FLAG].fill_null(True).to_list()


@pytest.mark.parametrize("lazy", [False, True])
def test_the_mark_stays_with_its_year_class_when_recruits_are_counted_older(lazy):
    read = FLAGGED.with_columns(Assessment(ages=(YOUNGEST, COD["age"].max())).column())
    older = (read.lazy() if lazy else read).filter(pl.col("age") >= YOUNGEST + 2)
    assert older.rp.ssb().lazy().collect()[FLAG].equals(read.rp.ssb()[FLAG])


def test_align_moves_the_mark():
    series = pl.DataFrame({"year": [1, 2, 3], "recruits": [5, 6, 7], FLAG: [False, False, True]})
    assert series.rp.align(1)[FLAG].to_list() == [False, True, None]


CALLS = {
    "curve": lambda t: t.rp.fit_sr("beverton_holt", ar1=True).rp.tidy(method="profile"),
    "drift": lambda t: t.rp.fit_sr(drift=True).select("fitted", "residual", "drift"),
    "steepness": lambda t: t.rp.fit_sr(steepness=1.5).rp.glance(),
    "loess": lambda t: t.rp.fit_sr("loess").rp.predict(),
    "kernel": lambda t: t.rp.fit_sr("cauchy", "normal").rp.limits("half_max"),
    "bootstrap": lambda t: t.rp.bootstrap(draws=20, seed=1, ar1=True),
    "posterior": lambda t: t.rp.posterior(draws=20, seed=1, ar1=True),
    "limits": lambda t: t.rp.limits(["changepoint", "large_year_class", "lowest"]),
    "cross_validate": lambda t: t.rp.cross_validate(),
    "compare_indices": lambda t: t.rp.compare_indices(simulations=0),
    "cauchy_predict": lambda t: t.rp.cauchy_predict().select("cauchy_mean"),
    "cauchy_test": lambda t: t.rp.cauchy_test(19, seed=1, ar1=True),
    "cauchy_cdf": lambda t: t.filter(index="ssb").rp.cauchy_cdf(3e5),
    "cauchy_curve": lambda t: t.rp.cauchy_curve(),
    "cross_predict": lambda t: t.rp.cross_predict().select("year", "predicted"),
    "replacement": lambda t: t.rp.replacement().select("replacement", "below_replacement"),
    "productivity": lambda t: t.rp.productivity().select("recruit_rate", "recruit_rate_std"),
    "cauchy plot": lambda t: t.rp.plot.cauchy().vconcat[0].data,
    "replacement plot": lambda t: t.rp.plot.replacement().data,
    "correlations": lambda t: t.rp.index_correlations(),
    "expression": lambda t: t.filter(index="ssb").select(pl.col("recruits").rp.fit_sr()),
    "kernel expression": lambda t: t.filter(index="ssb").select(
        pl.col("recruits").rp.cauchy_predict(scale=1e4)
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_an_unestimated_year_class_counts_as_a_missing_one_and_is_told_of_once(name):
    with pytest.warns(rp.DataWarning, match=f"{12 - YOUNGEST} year classes.*not estimate") as said:
        found = CALLS[name](YEARS)
    assert len(said) == 1
    assert_frame_equal(found, CALLS[name](BLANKED))


@pytest.mark.filterwarnings("ignore:.*did not estimate")
def test_a_smoother_is_rebuilt_from_its_own_pairs_without_the_mark():
    fits = YEARS.rp.fit_sr("loess")
    assert_frame_equal(fits.drop(FLAG).rp.predict(), BLANKED.rp.fit_sr("loess").rp.predict())


@pytest.mark.filterwarnings("ignore:.*did not estimate")
def test_the_plot_shows_the_pairs_of_the_fit():
    found, expected = (t.rp.fit_sr().rp.plot.stock_recruit() for t in (YEARS, BLANKED))
    points = [chart.data.filter(layer="pairs")["y"].sort() for chart in (found, expected)]
    np.testing.assert_allclose(*points)
    assert "did not estimate" in " ".join(found.title.subtitle)


@pytest.mark.parametrize(
    "call",
    [
        lambda t: t.rp.fit_sr(["ricker", "loess"]).rp.glance(),
        lambda t: t.rp.bootstrap(draws=5, ar1=True),
        lambda t: t.rp.posterior(draws=5),
        lambda t: t.rp.limits(["changepoint", "half_max", "large_year_class"]),
        lambda t: t.rp.cross_validate(),
    ],
)
def test_a_stock_with_no_estimated_recruits_has_too_few(call):
    with pytest.warns(rp.DataWarning, match="leaves none"):
        found = call(COD.with_columns(pl.lit(False).alias(FLAG)))
    assert set(found["status"]) == {"too_few"}


def test_an_unknown_mark_leaves_nothing_out():
    unknown = COD.with_columns(pl.lit(None, pl.String).alias(FLAG))
    assert_frame_equal(unknown.rp.fit_sr().rp.glance(), COD.rp.fit_sr().rp.glance())


def test_f_med_replaces_the_median_rate_of_the_estimated_year_classes():
    f_med = FLAGGED.rp.reference_points()["f_med"].item()
    rate = BLANKED.filter(index="ssb").select((pl.col("recruits") / pl.col("potential")).median())
    assert COD.rp.per_recruit(f_med)["spr"].item() == pytest.approx(1 / rate.item())
