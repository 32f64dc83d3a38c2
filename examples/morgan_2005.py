"""Morgan (2005): a limit and a ten-year projection for a depleted plaice stock, by index.

She found that the stock's distance from its limit depends on the index, and so does whether a
closure of ten years would regain it: under knife-edge maturity it would not.
"""

import polars as pl
from walkthrough import Walkthrough, run

import rpframe as rp


def plaice() -> pl.DataFrame:
    """The simulated plaice, whose constant ogive is the paper's knife edge."""
    return rp.datasets.plaice().with_columns(constant_maturity=pl.col("age") >= 9)


def analysis(show: Walkthrough) -> None:
    stock = show.with_eggs()
    years = stock.rp.indices()
    show.figure("2-indices", years.rp.plot.indices())
    rates = years.rp.productivity()
    show.figure("3-recruitment-rate", rates.rp.plot.productivity("recruit_rate_std"))

    fits = years.rp.fit_sr("loess", "normal")
    limits = fits.rp.limits("half_max")
    show.figure("4-limits", fits.rp.plot.stock_recruit(limits=limits))

    indices = years["index"].unique().to_list()
    future = stock.rp.project("recent_rate", 10, 0, index=indices, limit=limits)
    recent = years.filter(pl.col("year") > pl.col("year").max() - 10)
    show.figure("5-projection", future.rp.plot.projection("relative_potential", history=recent))
    last = pl.col("year") == pl.col("year").max()
    now = years.rp.status(limits).filter(last).select("index", now="relative_potential")
    then = future.filter(last).select("index", "year_regained", in_ten_years="relative_potential")
    show.table(
        "Figure 5: potential relative to the limit, now and after a closure",
        limits.select("index", "limit", "status")
        .join(now, on="index", maintain_order="left")
        .join(then, on="index", maintain_order="left"),
    )


def main(argv: list[str] | None = None) -> Walkthrough:
    return run(analysis, plaice, argv=argv)


if __name__ == "__main__":
    main()
