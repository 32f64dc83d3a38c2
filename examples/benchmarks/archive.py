"""An archive in partitioned Parquet, through indices, fits and reference points."""

import importlib.util
import tempfile
import time
from pathlib import Path

import polars as pl
from archive import analyse, each_partition, local_cluster, write_archive

from benchmarks import STATUS, show


def measured(path: Path) -> pl.DataFrame:
    """A partition's results, with the most memory that its worker has held so far, in MB."""
    points = analyse(path)
    lines = STATUS.read_text().splitlines() if STATUS.exists() else []
    peaks = [int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith("VmHWM")]
    return points.with_columns(peak=max(peaks, default=float("nan")))


def timed(folder: Path, where: str) -> pl.DataFrame:
    start = time.perf_counter()
    points = each_partition(folder, 2, measured)
    taken, stocks = time.perf_counter() - start, points["stock"].n_unique()
    show(f"{stocks:,} stocks x 100 iterations x 50 x 12, {where}", taken)
    each, peak = taken / stocks * 1000, points["peak"].max()
    print(f"    {each:.0f} ms a stock; a worker peaks at {peak:.0f} MB")
    return points.drop("peak")


def run(size: float) -> None:
    stocks = max(2, round(1000 * size))
    with tempfile.TemporaryDirectory() as scratch:
        tenth, whole = Path(scratch, "tenth"), Path(scratch, "whole")
        write_archive(tenth, max(1, stocks // 10))
        write_archive(whole, stocks)
        each_partition(tenth, 2)  # starts the workers
        timed(tenth, "2 local workers")
        local = timed(whole, "2 local workers")
        if importlib.util.find_spec("distributed") is None:
            print("  the Dask case needs the extra `dask`")
            return
        with local_cluster(2):
            assert timed(whole, "2 Dask workers").equals(local)
