"""What would counting eggs change? The question put to every stock in a file.

    python examples/many_stocks.py [FILE]

FILE is anything that `read_stock` reads, such as an R file of FLStocks with their agreed points.
Without it, the simulated stocks are used, less their fecundity. The figure goes to
figures/many-stocks.svg.
"""

import sys
from pathlib import Path

import polars as pl

import rpframe as rp


def main(arguments: list[str]) -> None:
    if arguments:
        stocks = rp.read_stock(arguments[0]).rp.assume_eggs()
    else:
        print("These stocks are simulated.")
        stocks = rp.datasets.stocks().drop("fecundity", "sex_ratio", "female_maturity")
        stocks = stocks.rp.assume_eggs()
    points = stocks.rp.benchmarks("tep")
    years = stocks.rp.indices("ssb", "tep")

    change = 100 * pl.col("change").drop_nulls()
    spread = {f"q{share}": change.quantile(share / 100, "linear") for share in (5, 50, 95)}
    changes = points.filter(index="tep").group_by("point").agg(stocks=change.len(), **spread)
    print("Per cent change in eggs: of an F, and of the status against an amount")
    print(changes.sort("point").with_columns(pl.selectors.float().round(1)))
    print("Do eggs predict recruits better than SSB?")
    verdicts = years.rp.compare_indices(seed=1).group_by("verdict")
    print(verdicts.agg(stocks=pl.len(), median_power=pl.col("power").median()).sort("verdict"))
    print(years.rp.compare_indices(pool=True, seed=1).rp.summary())

    Path("figures").mkdir(exist_ok=True)
    points.rp.plot.benchmarks(together=True).save("figures/many-stocks.svg")


if __name__ == "__main__":
    main(sys.argv[1:])
