"""Years that were added for a forecast change nothing in the years before them."""

import polars as pl
import pytest
from polars import col
from polars.testing import assert_frame_equal

import rpframe as rp

COD = rp.datasets.cod()
LAST = COD["year"].max()
LIMITS = pl.DataFrame({"index": ["ssb", "tep"], "limit": [2e5, 1e13], "f_msy": 0.3})


def status(table):
    return table.rp.status(LIMITS, fbar=(5, 10))


CALLS = {
    "indices": lambda t: t.rp.indices(),
    "annual": lambda t: t.rp.replacement(),
    "average": lambda t: t.rp.replacement(method="average"),
    "recent": lambda t: t.rp.replacement(method="average", years="table"),
    "cohort": lambda t: t.rp.replacement(method="cohort"),
    "productivity": lambda t: t.rp.productivity(),
    "ratios": lambda t: t.rp.index_ratios(),
    "correlations": lambda t: t.rp.index_correlations(),
    "mean_biology": lambda t: t.rp.mean_biology(),
    "steepness": lambda t: t.rp.fit_sr("beverton_holt", steepness=0.8).rp.glance(),
    "drift": lambda t: t.rp.fit_sr(drift=True).rp.glance(),
    "limits": lambda t: t.rp.limits(),
    "compare_indices": lambda t: t.rp.compare_indices(simulations=0),
    "status": status,
    "status_summary": lambda t: status(t).rp.status_summary(),
    "agreement": lambda t: status(t).rp.agreement(),
}


@pytest.mark.filterwarnings("ignore::rpframe.DataWarning")
@pytest.mark.parametrize("n", [None, 0.0])
@pytest.mark.parametrize("name", CALLS)
def test_a_forecast_is_no_data(name, n):
    plan = COD.filter(year=LAST).with_columns(
        col("f") * 3, col("maturity") / 2, col("weight") * 2, n=pl.lit(n, pl.Float64)
    )
    longer = pl.concat([COD, *(plan.with_columns(col("year") + ahead) for ahead in (1, 2, 3))])
    found = CALLS[name](longer)
    if "year" in found.columns:
        found = found.filter(col("year") <= LAST)
    assert_frame_equal(found, CALLS[name](COD))
