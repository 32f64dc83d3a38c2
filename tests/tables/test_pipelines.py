"""Lazy queries on workers, and the example of an archive."""

import importlib.util
from pathlib import Path

import polars as pl
import pytest
from joblib import parallel_config
from joblib.parallel import ThreadingBackend
from support import same

import rpframe as rp


class Counting(ThreadingBackend):
    """Threads that note when they are started."""

    started = 0

    def start_call(self):
        self.started += 1


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_it_is_collect_that_must_be_inside_parallel_config(engine):
    cod, backend = rp.datasets.cod(), Counting()
    draws = cod.rp.bootstrap(draws=5, seed=1)
    with parallel_config(backend, n_jobs=2):
        query = cod.lazy().rp.forecast(draws, 2, [0.1, 0.2], seed=1).filter(pl.col("f") > 0)
    alone = query.collect(engine=engine)
    assert not backend.started
    with parallel_config(backend, n_jobs=2):
        assert query.collect(engine=engine).equals(alone)
    assert backend.started


def test_an_archive_gives_by_partition_what_it_gives_whole(tmp_path):
    path = Path(__file__).parents[2] / "examples" / "archive.py"
    spec = importlib.util.spec_from_file_location("archive", path)
    archive = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(archive)
    archive.write_archive(tmp_path, stocks=12, iterations=2)
    whole = pl.read_parquet(tmp_path)
    assert whole.height == 12 * 2 * 50 * 12
    expected = whole.rp.reference_points(whole.rp.indices("ssb", "tep").rp.fit_sr())
    same(archive.each_partition(tmp_path, jobs=1), expected)
