"""Reading a long CSV of a million rows, against polars' own reader, and other formats."""

import re
import tempfile
from functools import partial
from pathlib import Path

import polars as pl

import rpframe as rp
from benchmarks import seconds, show
from benchmarks.indices import classes


def simulated_rdat(extras: int) -> str:
    """ASAP's output for 50 years and 20 ages, among many matrices that no reader needs."""
    labels = ".Dim = c(50, 20), .Dimnames = list(1970:2019, 1:20)"
    matrix = f"structure(c({', '.join(['5.000000e-001'] * 1000)}), {labels})"
    names = ["N.age", "M.age", "F.age", "maturity", *(f"other{k}" for k in range(extras))]
    return (
        f"list({', '.join(f'{name} = {matrix}' for name in names)}, "
        f"WAA.mats = list(WAA.ssb = {matrix}), options = list(frac.yr.spawn = 0), "
        f"SSB = c({', '.join(['2.5'] * 50)}))"
    )


def run(size: float) -> None:
    table = classes(max(2, round(1000 * size))).sort("stock", maintain_order=True)
    rounded = table.with_columns(pl.selectors.float().round(4))
    oldest = pl.col("age") == 20
    plus = pl.when(oldest).then(pl.lit("20+")).otherwise(pl.col("age").cast(pl.String))
    iterations = rounded.with_columns(iter=pl.col("stock").rank("dense")).drop("stock")
    slots = iterations.head(max(2000, table.height // 5000 * 1000))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "stock.csv")

        def compare(case: str, **theirs: object) -> None:
            baseline = seconds(partial(pl.read_csv, path, **theirs))
            show(case, seconds(partial(rp.read_stock, path)), ("pl.read_csv", baseline))

        table.write_csv(path)
        compare(f"long CSV, {table.height:,} rows at full precision")
        rounded.write_csv(path)
        compare("the same with 4 decimals")
        rounded.select("stock", "year", "age", "n").write_csv(path)
        compare("4 decimals, one quantity")
        rounded.sample(fraction=1, shuffle=True, seed=1).write_csv(path)
        compare("4 decimals, rows shuffled")
        rounded.with_columns(age=plus).write_csv(path)
        compare("4 decimals, ages like 20+")
        rounded.write_csv(path, separator=";", decimal_comma=True, line_terminator="\r\n")
        compare(
            "4 decimals, semicolons, decimal commas and CRLF", separator=";", decimal_comma=True
        )
        rp.write_flr(slots, path, overwrite=True)
        compare(f"FLR's long layout, {5 * slots.height:,} rows")

        rdat = Path(folder, "asap.rdat")
        rdat.write_text(simulated_rdat(max(10, round(1000 * size))))
        words = re.findall(r"\d\.\d+e[-+]\d+", rdat.read_text())
        show(
            f"a simulated ASAP .rdat file of {rdat.stat().st_size / 1e6:.0f} MB",
            seconds(partial(rp.read_stock, rdat)),
            ("float() on its numbers, already split", seconds(lambda: list(map(float, words)))),
        )

        stock = Path(folder, "cod")
        files = rp.write_lowestoft(rp.datasets.cod(), stock)
        show(f"a folder of {len(files)} Lowestoft files", seconds(partial(rp.read_stock, stock)))
