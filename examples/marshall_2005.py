"""Marshall et al. (2005): depensation, changepoints and status under SSB, FSB and eggs.

They found that a Northeast Arctic cod stock of smaller spawners has fewer females and fewer eggs
per tonne, so that SSB overstates its potential, and that only SSB suggested depensation. Yet no
index explained the recruits much better than another.
"""

import polars as pl
from walkthrough import Walkthrough, run

import rpframe as rp


def noisy_cod() -> pl.DataFrame:
    """The simulated cod, with about as much scatter in its recruits as the paper's has."""
    return rp.datasets.cod(sigma=0.62, compensation=40)


def analysis(show: Walkthrough) -> None:
    # The paper works by length; survey_to_eggs.py shows that step.
    stock = show.with_eggs()
    years = stock.rp.indices().filter(pl.col("index") != "constant")
    show.figure("indices", years.rp.plot.indices())

    size = "spawner_length" if "length" in stock.columns else "spawner_age"
    spawners = stock.rp.mean_biology().select("stock", "year", size)
    ratios = years.rp.index_ratios("ssb").join(spawners, on=["stock", "year"])
    ratio = pl.col("ratio")
    show.table(
        f"Figure 8: each index over SSB, and its correlation with {size}",
        ratios.filter(pl.col("index") != "ssb")
        .group_by("index", maintain_order=True)
        .agg(
            lowest=ratio.min(),
            highest=ratio.max(),
            # A constant ratio varies by rounding alone.
            correlation=pl.when(ratio.std() > 1e-9 * ratio.mean()).then(pl.corr(ratio, size)),
        ),
    )
    show.figure("8-ratios", ratios.rp.plot.ratios(standardise=False, against=size))
    show.figure("8-by-year", ratios.rp.plot.ratios())

    # The paper's recent period is its last 22 years, in which the spawners were small. Those of
    # the simulated cod are small in the same years.
    last = years["year"].max() if show.own else 2001
    recent = years.filter(pl.col("year").is_between(last - 21, last))
    periods = pl.concat(
        table.with_columns(scenario=pl.lit(name))
        for name, table in (("full", years), ("recent", recent))
    )
    keys = ["scenario", "index"]
    fits = periods.rp.fit_sr("saila_lorda")
    landmarks = fits.rp.landmarks()
    shape = landmarks.select(*keys, "potential_peak", "depensatory", "c_low", "c_high")
    show.table(
        "Table 3: Saila-Lorda fits, whose c is the paper's gamma",
        fits.rp.glance()
        .select(*keys, "b", "c", "rss", "r2", "status")
        .join(shape, on=keys, maintain_order="left"),
    )
    show.say(
        "The column depensatory is the paper's rule, which is no test. Depensation is shown only "
        "where c_low, the lower end of c's interval, is above 1."
    )
    show.figure("9-saila-lorda", fits.rp.plot.stock_recruit(landmarks, replacement=False))
    show.table(
        "Beyond the paper: does an index predict recruits better than SSB does?",
        years.rp.compare_indices(seed=1).select("index", "gain", "gain_se", "power", "verdict"),
    )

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
    show.figure("10-changepoints", sticks.rp.plot.stock_recruit("changepoint", replacement=False))
    show.table(
        "Table 5: agreement with SSB on which years are below the changepoint",
        periods.rp.status("changepoint").rp.agreement("ssb").drop("stock", "rule"),
    )
    show.say(
        "In the paper's recent period, eggs fell below their changepoint more often than SSB did. "
        "A changepoint from 22 noisy years is very uncertain, so that may go either way."
    )


def main(argv: list[str] | None = None) -> Walkthrough:
    return run(analysis, noisy_cod, argv=argv)


if __name__ == "__main__":
    main()
