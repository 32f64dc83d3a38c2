"""Morgan et al. (2009): reference points and productivity under four indices."""

import polars as pl
from walkthrough import Walkthrough, run

import rpframe as rp


def analysis(show: Walkthrough) -> None:
    stocks = show.stock
    years = stocks.rp.indices()
    biology = stocks.rp.mean_biology().select("stock", "^.*_std$")
    show.table(
        "Figure 2: how much the mean biology varies (CV over years)",
        biology.group_by("stock", maintain_order=True).agg(pl.all().std()),
    )
    show.figure("3-ratios", years.rp.index_ratios("constant").rp.plot.ratios())

    # As in the paper: loess of R itself, the lowest recruitment held below the data, and
    # vectors averaged over all years.
    fits = years.rp.fit_sr("loess", "normal", below="hold")
    show.figure("4-loess", fits.rp.plot.stock_recruit())
    points = stocks.rp.reference_points(fits, years="all", fbar=show.fbar)
    status = stocks.rp.status(points)
    depletion = (pl.col("biomass_msy") / pl.col("biomass_virgin")).alias("of_virgin")
    show.table(
        "Table 2: reference points, and the share of years beyond the limits",
        points.select("stock", "index", "f_msy", "biomass_msy", depletion, "msy").join(
            status.rp.status_summary().drop("model", "n_years"),
            on=["stock", "index"],
            maintain_order="left",
        ),
    )
    show.figure("status", status.rp.plot.status())

    spr0 = years.rp.productivity().group_by("stock", "index", maintain_order=True)
    show.table(
        "Figure 5: the range of standardised potential per recruit",
        spr0.agg(lowest=pl.col("spr0_std").min(), highest=pl.col("spr0_std").max()),
    )

    indices = years["index"].unique().to_list()
    future = stocks.rp.project("regressed_rate", 15, 0, index=indices, limit=points)
    show.figure("6-projection", future.rp.plot.projection())
    show.table(
        "Figure 7: does an index that differs more move Fmsy more?",
        years.rp.index_sensitivity(points).drop("model"),
    )


if __name__ == "__main__":
    run(analysis, rp.datasets.stocks)
