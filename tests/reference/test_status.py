import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx
from scipy import stats
from support import one, pairs, same, shuffled

import rpframe as rp
from rpframe.tables.assessment import Assessment, FDefinition, OwnCurve

COD = rp.datasets.cod()


@pytest.mark.filterwarnings("ignore:the potential at MSY is")
def test_reference_points_give_30_per_cent_of_potential_at_msy_and_their_own_f():
    fits = COD.rp.indices("ssb", "tep").rp.fit_sr(["ricker", "bevholt"])
    points = COD.rp.reference_points(fits, fbar=(5, 10))
    status = COD.rp.status(points)
    f = (
        COD.filter(col("age").is_between(5, 10))
        .group_by("year")
        .agg(col("f").mean())
        .sort("year")["f"]
    )
    summary = status.rp.status_summary()
    for point, counted in zip(points.rows(named=True), summary.rows(named=True), strict=True):
        years = status.filter(index=point["index"], model=point["model"])
        below = COD.rp.indices(point["index"])["potential"] < 0.3 * point["potential_msy"]
        assert years["below_limit"].to_list() == below.to_list()
        assert years["f"].to_list() == approx(f.to_list())
        shares = counted["share_below_limit"], counted["share_above_f_limit"]
        assert shares == approx((below.mean(), (f > point["f_msy"]).mean()))
    same(COD.rp.status(fits, fbar=(5, 10)), status)
    with pytest.raises(rp.DataError, match="other ages"):
        COD.rp.status(points, fbar=(4, 8))


def test_a_year_table_keeps_its_rows_and_takes_rules_or_numbers():
    table = shuffled(pairs("hockey_stick", sigma=0)).with_columns(f=col("year") % 2)
    result = table.rp.status("changepoint", f_limit=0.5)
    assert result.select(table.columns).equals(table)
    assert result["relative_potential"].to_numpy() == approx(table["potential"].to_numpy() / 90)
    assert result["above_f_limit"].sum() == 15
    summary = table.rp.status(["lowest", "changepoint"]).rp.status_summary()
    assert summary["share_below_limit"].to_list() == [(table["potential"] < 90).mean(), 0]


def test_agreement_counts_the_years_that_both_indices_judge():
    wide = pl.DataFrame(
        {"year": range(8), "ssb": [9, 9, 9, 1, 1, 9, 1, None], "tep": [9, 9, 9, 1, 1, 1, 9, 1]}
    ).with_columns(fsb=col("ssb") / 2)
    limits = pl.DataFrame({"index": ["ssb", "tep", "fsb"], "limit": [5, 5, 2]})
    status = shuffled(wide.rp.status(limits))
    assert status.rp.agreement().rows() == [
        ("fsb", 7, 4, 3, 0, 0, 1.0),
        ("tep", 7, 3, 2, 1, 1, approx(5 / 7)),
    ]
    assert status.rp.status_summary()["same_years"].to_list() == [False] * 3
    assert status.filter(col("index") != "tep").rp.status_summary()["same_years"].all()


def test_limits_that_do_not_fit_the_table_are_refused():
    years = COD.rp.indices("ssb", "tep")
    with pytest.raises(rp.DataError, match="several indices"):
        years.rp.status(1e5)
    with pytest.raises(rp.DataError, match=r'no row for .* "tep"'):
        years.rp.status(COD.rp.limits("lowest"))
    with pytest.raises(rp.SchemaError, match="status"):
        years.rp.agreement()


def test_the_correlation_of_an_indexs_cv_with_its_change_in_f_msy():
    stocks = rp.datasets.stocks()
    years = stocks.rp.indices()
    points = stocks.rp.reference_points(years.rp.fit_sr())
    wide = years.pivot("index", index=["stock", "year"], values="potential")
    cvs, changes = [], []
    for row in points.filter(col("index") != "constant").rows(named=True):
        ratio = (
            wide.filter(stock=row["stock"]).select(col(row["index"]) / col("constant")).to_series()
        )
        cvs.append(ratio.std() / ratio.mean())
        changes.append(
            abs(row["f_msy"] - one(points.filter(stock=row["stock"], index="constant"))["f_msy"])
        )
    found = stocks.rp.index_sensitivity(points)
    assert found.select("ratio_cv", "f_msy_change").to_numpy() == approx(np.c_[cvs, changes])
    # The herring's sex ratio is constant, so its fsb repeats its ssb.
    distinct = np.unique(np.round(np.c_[cvs, changes], 9), axis=0)
    assert found["n"][0] == len(distinct) == 8
    assert found.select("correlation", "p_value").row(0) == approx(
        tuple(stats.pearsonr(*distinct.T))
    )


@pytest.mark.parametrize("base", ["constant", "ssb"])
def test_copies_iterations_and_scenarios_are_no_further_evidence(base):
    stocks = rp.datasets.stocks().drop("female_maturity").with_columns(sex_ratio=0.5)

    def tested(table, *indices):
        years = table.rp.indices("constant", "ssb", "tep", *indices)
        found = years.rp.index_sensitivity(table.rp.reference_points(years.rp.fit_sr()), base)
        return found.select("n", pl.col("correlation", "p_value").round(9)).unique().rows()

    assert tested(stocks, "fsb") == tested(stocks)
    for key in ("iter", "scenario"):
        twice = pl.concat(stocks.with_columns(pl.lit(i).alias(key)) for i in (1, 2))
        assert tested(twice) == tested(stocks)


def test_an_observed_f_is_pooled_over_iterations_and_kept_over_draws():
    table = pl.concat(COD.with_columns(col("f") * (1 + i / 50), iter=i) for i in (1, 2, 3))
    draws = table.rp.bootstrap("ricker", draws=4, seed=1, ar1=True)
    status = table.rp.status(table.rp.reference_points(draws)).filter(year=2000)
    pooled = status.rp.summarise_draws(pool=True)
    assert set(pooled["n"] + pooled["n_missing"]) == {12}
    assert one(pooled.filter(quantity="f"))["median"] == approx(status.filter(iter=2)["f"][0])
    assert status.rp.summarise_draws()["f"].n_unique() == 3


def test_stocks_in_different_indices_each_take_their_own_limit():
    years = pl.DataFrame(
        {"stock": ["a", "b"], "index": ["ssb", "relative"], "year": 1, "potential": [900.0, 0.4]}
    )
    limits = pl.DataFrame({"stock": ["a", "b"], "limit": [1000.0, 0.3]})
    assert years.rp.status(limits)["below_limit"].to_list() == [True, False]
    for table, limit in ((years, 5), (years.with_columns(stock=pl.lit("a")), limits)):
        with pytest.raises(rp.DataError, match="cannot serve several"):
            table.rp.status(limit)


def test_a_planned_f_after_the_last_year_is_not_judged():
    last = COD["year"].max()
    planned = COD.filter(year=last).with_columns(col("year") + 1, n=pl.lit(None, pl.Float64))
    status = pl.concat([COD, planned]).rp.status(1e5, 0.3, fbar=(5, 10))
    assert status.select("f", "above_f_limit").row(-1) == (None, None)
    same(status.rp.status_summary(), COD.rp.status(1e5, 0.3, fbar=(5, 10)).rp.status_summary())
    years = pl.DataFrame({"year": [1, 2, 3, 4], "potential": [5, None, 5, None], "f": 0.5})
    assert years.rp.status(4, 0.3)["above_f_limit"].to_list() == [True, True, True, None]


def test_drift_reaches_the_changepoint_and_is_named_in_status():
    fading = COD.rp.ssb().with_columns(col("recruits") * 0.97 ** (col("year") - 1960))
    fits = fading.rp.fit_sr("ricker", drift=True)
    stick = fading.rp.fit_sr("hockey_stick", drift=True).rp.limits("changepoint")
    assert stick["limit"].item() != fading.rp.limits("changepoint")["limit"].item()
    same(fits.rp.limits("changepoint"), stick)
    with pytest.warns(rp.DataWarning, match="ar1=True, but limits fits its pairs afresh"):
        fading.rp.fit_sr(ar1=True).rp.limits("changepoint")
    year, fits = fading.drop_nulls("recruits")["year"].max(), COD.rp.fit_sr(drift=True)
    assert set(COD.rp.status(fits, fbar=(5, 10))["drift_year"]) == {year}


def assessed(**facts):
    curve = OwnCurve(model="beverton_holt", steepness=0.8, r0=3e5)
    return COD.with_columns(Assessment(curve=curve, **facts).column())


@pytest.mark.filterwarnings("ignore:the potential at MSY is")
def test_the_assessments_own_curve_judges_its_own_kind_of_f():
    table = assessed(f=FDefinition(kind="weighted", ages=(5, 10)))
    points = table.rp.reference_points("table", fbar="table")
    status = table.rp.status("table")
    same(status, table.rp.status(points))
    same(status.lazy(), table.lazy().rp.status("table", fbar="table"))
    assert status["limit"][0] == approx(0.3 * points["potential_msy"].item())
    alive = col("n") * (-col("m")).exp()
    f = (alive.sum() / (alive * (-col("f")).exp()).sum()).log()
    by_year = COD.filter(col("age").is_between(5, 10)).group_by("year").agg(f).sort("year")
    assert status["f"].to_list() == approx(by_year["n"].to_list())
    plain = table.rp.reference_points("table", fbar=(5, 10))
    for limit, fbar in ((points, (5, 10)), (plain, "table")):
        with pytest.raises(rp.DataError, match="weighted by numbers"):
            table.rp.status(limit, fbar=fbar)
    with pytest.raises(rp.SchemaError, match="needs the ages"):
        table.rp.ssb().rp.status("table")


def test_replacement_averages_each_stocks_own_benchmark_years():
    spans = {"a": (1980, 1990), "b": None, "c": (2000, 2004)}
    table = pl.concat(assessed(years=y).with_columns(stock=pl.lit(s)) for s, y in spans.items())
    found = table.rp.replacement(method="average", years="table")
    for stock, span in spans.items():
        own = table.filter(stock=stock).rp.replacement(method="average", years=span or 3)
        same(found.filter(stock=stock), own)


def test_indices_are_compared_when_each_has_its_own_model():
    fits = pl.concat([COD.rp.indices("constant").rp.fit_sr("bevholt"), COD.rp.fit_sr("ricker")])
    points = COD.rp.reference_points(fits)
    status = COD.rp.status(points)
    assert status.rp.status_summary()["same_years"].to_list() == [False, False]
    assert status.rp.agreement()["n_years"].item() == 60
    assert COD.rp.index_sensitivity(points)["f_msy_change"].item() == abs(points["f_msy"].diff()[1])
    assert status.filter(index="ssb").rp.status_summary()["same_years"].item() is None


def test_a_limit_in_other_units_is_warned_of():
    with pytest.warns(rp.DataWarning, match="units"):
        COD.rp.status(500)
    with pytest.warns(rp.DataWarning, match="units"):
        COD.rp.project("recent_rate", 1, 0, limit=5e8)
