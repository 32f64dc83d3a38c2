import subprocess
import sys
from functools import partial

import polars as pl
import pytest
from joblib import parallel_config
from polars import col

import rpframe as rp
from rpframe.tables.errors import warn
from rpframe.tables.parallel import in_parallel, in_parts

STOCKS = rp.datasets.stocks()
KEYS = ["stock", "iter", "scenario", "index", "model", "draw"]


@pytest.mark.parametrize("backend", ["sequential", "threading", "loky", "multiprocessing"])
def test_results_and_warnings_come_back_from_every_backend(backend):
    with parallel_config(backend, n_jobs=2):
        assert in_parallel(pow, [(2, 3), (3, 2), (5, 1)], None) == [8, 9, 5]
        with pytest.warns(rp.DataWarning, match="far away"):
            in_parallel(warn, [("cause", "far away")] * 2, None)


def test_serial_work_does_not_import_joblib():
    code = (
        "import sys; from rpframe.tables.parallel import in_parallel;"
        "assert in_parallel(abs, [(-1,)], None) == [1] and 'joblib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("n_jobs", [0, 1.5, "2"])
def test_n_jobs_must_count_workers(n_jobs):
    with pytest.raises(ValueError, match="n_jobs must be"):
        in_parallel(abs, [], n_jobs)


def test_parts_give_the_result_of_the_whole():
    draws = STOCKS.rp.bootstrap(draws=7, seed=1)
    points = partial(rp.per_recruit, f=[0, 0.2])
    with parallel_config("threading"):
        assert in_parts(points, [STOCKS.reverse()], KEYS, 2).equals(points(STOCKS))
        curves = partial(rp.equilibrium, f=[0, 0.2])
        assert in_parts(curves, [STOCKS, draws], KEYS, 2).equals(curves(STOCKS, draws))


def test_parts_hide_no_mismatch_between_two_tables():
    fits = STOCKS.rp.fit_sr()
    last = col("stock") == STOCKS["stock"].max()
    curves = partial(rp.equilibrium, f=0.2)
    with parallel_config("threading"):
        with pytest.warns(rp.DataWarning, match="has no fit"):
            in_parts(curves, [STOCKS, fits.filter(~last)], KEYS, 2)
        with pytest.warns(rp.DataWarning, match="no rows in the class table"):
            in_parts(curves, [STOCKS.filter(~last), fits], KEYS, 2)
        with pytest.raises(rp.DataError, match='several values of "stock"'):
            in_parts(curves, [STOCKS, fits.filter(last).drop("stock")], KEYS, 2)
        assert in_parts(rp.ssb, [STOCKS.clear()], KEYS, 2).schema == STOCKS.rp.ssb().schema


def test_an_error_in_a_worker_keeps_its_type():
    broken = STOCKS.with_columns(n=pl.lit(-1))
    with pytest.raises(rp.DataError, match="n must be 0 or more"):
        in_parts(rp.ssb, [broken], KEYS, 2)
