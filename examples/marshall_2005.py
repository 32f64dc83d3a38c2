"""Marshall et al. (2005): depensation, changepoints and status under SSB, FSB and eggs."""

import polars as pl
from walkthrough import Walkthrough, run

import rpframe as rp


def analysis(show: Walkthrough) -> None:
    # The paper works by length; survey_to_eggs.py shows that step.
    years = show.stock.rp.indices().filter(pl.col("index") != "constant")
    show.figure("indices", years.rp.plot.indices())
    show.figure("ratios", years.rp.index_ratios("ssb").rp.plot.ratios())
    spawners = show.stock.rp.mean_biology().select("year", "^spawner_.*$")
    show.table("The size of the spawners, every tenth year", spawners.gather_every(10))

    recent = years.filter(pl.col("year") > pl.col("year").max() - 22)
    periods = pl.concat(
        table.with_columns(scenario=pl.lit(name))
        for name, table in (("full", years), ("recent", recent))
    )
    keys = ["scenario", "index"]
    fits = periods.rp.fit_sr("saila_lorda")
    landmarks = fits.rp.landmarks().select("potential_peak", "recruits_peak", "depensatory")
    show.table(
        "Table 3: Saila-Lorda fits, whose c is the paper's gamma",
        fits.rp.glance().select(*keys, "b", "c", "rss", "r2", "status").hstack(landmarks),
    )
    show.figure("9-saila-lorda", fits.rp.plot.stock_recruit())

    sticks = periods.rp.fit_sr("hockey_stick")
    show.table(
        "Table 4: changepoints",
        sticks.rp.glance().select(
            *keys,
            "status",
            changepoint="b",
            plateau=pl.col("a") * pl.col("b"),
            deviance=-2 * pl.col("loglik"),
        ),
    )
    show.figure("10-changepoints", sticks.rp.plot.stock_recruit())
    show.table(
        "Table 5: agreement with SSB on which years are below the changepoint",
        periods.rp.status("changepoint").rp.agreement("ssb").drop("stock", "rule"),
    )


if __name__ == "__main__":
    run(analysis, rp.datasets.cod)
