"""Take an archive of assessments through indices, fits and reference points, a file at a time.

python examples/archive.py                          # 20 simulated stocks, in this process
python examples/archive.py --stocks 1000 --jobs 2   # 60 million rows, on two local workers
python examples/archive.py --jobs 2 --dask          # on a Dask cluster on this machine
python examples/archive.py FOLDER                   # your own partitioned Parquet

Stocks are independent, so no step needs more than one partition. A worker's memory then
depends on the size of a partition, and not on that of the archive.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import joblib
import numpy as np
import polars as pl

import rpframe as rp

STOCKS_PER_FILE = 10


def write_archive(folder: Path, stocks: int, iterations: int = 100) -> None:
    """Simulated stocks of 50 years and 12 ages, whose iterations differ in numbers and biology."""
    oldest = pl.col("age") == 14
    cod = rp.datasets.cod().filter(pl.col("year") > 1970, pl.col("age") <= 14)
    cod = cod.drop("stock").with_columns(plus_group=oldest)
    for part, first in enumerate(range(0, stocks, STOCKS_PER_FILE)):
        names = [f"stock {i:04}" for i in range(first, min(first + STOCKS_PER_FILE, stocks))]
        runs = pl.DataFrame({"stock": names}).join(
            pl.DataFrame({"iter": range(iterations)}), how="cross", maintain_order="left"
        )
        table = runs.join(cod, how="cross", maintain_order="left_right")
        random = np.random.default_rng(part)
        errors = {"n": 0.1, "weight": 0.05, "fecundity": 0.1, "f": 0.1}
        table = table.with_columns(
            (pl.col(name) * random.lognormal(0, sd, table.height)).cast(pl.Float32)
            for name, sd in errors.items()
        )
        path = folder / f"part={part:03}" / "classes.parquet"
        path.parent.mkdir(parents=True)
        table.write_parquet(path, compression="lz4")


def analyse(path: Path) -> pl.DataFrame:
    """One partition's reference points: a row for each stock, iteration and index."""
    classes = pl.scan_parquet(path, hive_partitioning=True)
    fits = classes.rp.indices().filter(pl.col("index").is_in(["ssb", "tep"])).rp.fit_sr("ricker")
    # The partitions are what is shared among workers, so the verb itself stays on one.
    with joblib.parallel_config("sequential"):
        return classes.rp.reference_points(fits).collect()


def each_partition(
    folder: Path, jobs: int, work: Callable[[Path], pl.DataFrame] = analyse
) -> pl.DataFrame:
    """The results of every Parquet file under a folder. No stock may span two files."""
    paths = sorted(folder.rglob("*.parquet"))
    if not paths:
        raise FileNotFoundError(f"there are no Parquet files under {folder}")
    return pl.concat(joblib.Parallel(jobs, batch_size=1)(joblib.delayed(work)(p) for p in paths))


@contextmanager
def local_cluster(workers: int) -> Iterator[None]:
    """Send joblib's tasks to Dask. For a real cluster, give `Client` its address instead."""
    from distributed import Client, LocalCluster

    only_here = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, memory_limit="2GB", **only_here) as c,
        Client(c),
        joblib.parallel_config("dask"),
    ):
        yield


def main() -> None:
    parser = argparse.ArgumentParser(description="Reference points for an archive of stocks.")
    parser.add_argument("folder", nargs="?", type=Path, help="Parquet files of whole stocks")
    parser.add_argument("--stocks", type=int, default=20, help="how many to simulate")
    parser.add_argument("--iterations", type=int, default=100, help="for each simulated stock")
    parser.add_argument("--jobs", type=int, default=1, help="workers")
    parser.add_argument("--dask", action="store_true", help="use a local Dask cluster")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.folder or Path(scratch)
        if arguments.folder is None:
            print(f"{arguments.stocks} simulated stocks of {arguments.iterations} iterations")
            write_archive(folder, arguments.stocks, arguments.iterations)
        if arguments.dask:
            with local_cluster(arguments.jobs):
                points = each_partition(folder, -1)
        else:
            points = each_partition(folder, arguments.jobs)
    f_msy = pl.col("f_msy")
    print(
        points.group_by("stock", "index")
        .agg(pl.len(), f_msy=f_msy.median(), low=f_msy.quantile(0.05), high=f_msy.quantile(0.95))
        .sort("stock", "index")
    )


if __name__ == "__main__":
    main()
