import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx
from scipy import stats
from support import one, pairs, same, shuffled

import rpframe as rp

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
    assert found.select("correlation", "p_value").row(0) == approx(
        tuple(stats.pearsonr(cvs, changes))
    )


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
