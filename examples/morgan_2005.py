"""Morgan (2005): a limit and a ten-year projection for a depleted plaice stock, by index."""

import polars as pl
from walkthrough import Walkthrough, run

import rpframe as rp


def analysis(show: Walkthrough) -> None:
    stock = show.stock
    if not show.own:
        stock = stock.with_columns(constant_maturity=pl.col("age") >= 9)  # the knife edge
    years = stock.rp.indices()
    show.figure("2-indices", years.rp.plot.indices())
    rates = years.rp.productivity().pivot("index", index="year", values="recruit_rate_std")
    show.table("Figure 3: standardised recruitment rate, every fifth year", rates.gather_every(5))

    fits = years.rp.fit_sr("loess", "normal")
    limits = fits.rp.limits("half_max")
    show.figure("4-limits", fits.rp.plot.stock_recruit(limits=limits))

    indices = years["index"].unique().to_list()
    future = stock.rp.project("recent_rate", 10, 0, index=indices, limit=limits)
    show.figure("5-projection", future.rp.plot.projection())
    last = pl.col("year") == pl.col("year").max()
    now = years.rp.status(limits).filter(last).select("index", "limit", now="relative_potential")
    then = future.filter(last).select("year_regained", in_ten_years="relative_potential")
    show.table(
        "Figure 5: potential relative to the limit, now and after a closure",
        now.hstack(then).with_columns(limits["status"]),
    )


if __name__ == "__main__":
    run(analysis, rp.datasets.plaice)
