"""What a person sits and waits for: advice points and reports, on real stocks if they are there."""

import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import polars as pl

import rpframe as rp
from benchmarks import seconds, show

DATA = Path(__file__).resolve().parents[3] / "shared" / "data" / "assessments"
WIDOW, ICES = DATA / "ss3" / "widow_2015", DATA / "flr" / "icesdata.RData"
CURVES = ("ricker", "beverton_holt", "hockey_stick")


def advice(name: str, stock: pl.DataFrame, index: str, draws: int) -> None:
    years = stock.rp.indices(index)
    curves, limit = years.rp.bootstrap(CURVES, draws, 1), years.rp.limits("lowest")
    grid = seconds(lambda: stock.rp.simulate(curves, f_cv=0.212, f_phi=0.423, seed=1), 1)
    show(
        f"advice_points, {name}, {draws:,} draws",
        seconds(lambda: stock.rp.advice_points(curves, limit, seed=1), 2),
        ("three whole grids of F", 3 * grid),
    )


def python(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, *arguments], capture_output=True, check=True)


def run(size: float) -> None:
    draws, repeats = max(20, round(1000 * size)), 3 if size >= 1 else 1
    with warnings.catch_warnings(action="ignore"), tempfile.TemporaryDirectory() as folder:
        page = Path(folder) / "page.html"
        advice("the simulated plaice", rp.datasets.plaice(), "ssb", draws)
        polars = "importing polars", seconds(partial(python, "-c", "import polars"), repeats)
        command = partial(python, "-m", "rpframe")
        show("rpframe --help", seconds(partial(command, "--help"), repeats), polars)
        if not (WIDOW.exists() and ICES.exists()):
            print(f"  The real stocks are left out, as there is no {DATA}")
            return
        advice("widow rockfish", rp.read_stock(WIDOW), "spawning_output", draws)
        taken = seconds(partial(command, "report", WIDOW, "-o", page), repeats, 10)
        show("rpframe report, widow rockfish, from a cold start", taken, polars)

        stocks = rp.read_stock(ICES)
        names = stocks["stock"].unique().sort()
        names = names.head(max(2, round(size * len(names)))).to_list()
        for n_jobs in (None, 2):
            start = time.perf_counter()
            stocks.filter(pl.col("stock").is_in(names)).rp.report(page, n_jobs=n_jobs)
            case = (
                f"report, {len(names)} ICES stocks, {n_jobs=}: {page.stat().st_size / 1e6:.1f} MB"
            )
            show(case, time.perf_counter() - start)
