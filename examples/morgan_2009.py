"""Morgan et al. (2009): reference points and productivity under four indices.

In eight stocks they found that the index changes Fmsy, status and the time to recover, and that
no index is always the most hopeful one.
"""

import altair as alt
import polars as pl
from walkthrough import Walkthrough, run

import rpframe as rp

# A smoother with more effective parameters than this is no plausible stock-recruit curve.
MOST_PARAMETERS = 7


def analysis(show: Walkthrough) -> None:
    stocks = show.with_eggs()
    years = stocks.rp.indices()
    biology = stocks.rp.mean_biology()
    show.table(
        "Figure 2: how much the mean biology varies (CV over years)",
        biology.group_by("stock", maintain_order=True).agg(pl.col("^.*_std$").std()),
    )
    show.figure("2-biology", biology.rp.plot.productivity())
    show.figure("3-ratios", years.rp.plot.ratios("constant"))

    # As in the paper: loess of R itself, the lowest recruitment held below the data, and
    # vectors averaged over all years.
    fits = by_aicc = years.rp.fit_sr("loess", "normal", below="hold")
    wiggly = fits.rp.glance().filter(pl.col("trace") > MOST_PARAMETERS)
    if wiggly.height:
        # The authors too overruled the span that AICc chose, in 6 of their 32 fits.
        spans = wiggly.select("stock", "index", span=pl.lit(0.75))
        show.table("Figure 4: smoothers that follow the noise, and so get a wider span", spans)
        spanned = years.join(spans, on=["stock", "index"], how="left")
        fits = spanned.rp.fit_sr("loess", "normal", span="span", below="hold")
    show.figure("4-loess", fits.rp.plot.stock_recruit())
    points = stocks.rp.reference_points(fits, years="all", fbar=show.fbar)
    status = stocks.rp.status(points)
    depletion = (pl.col("biomass_msy") / pl.col("biomass_virgin")).alias("of_virgin")
    shares = status.rp.status_summary().select("stock", "index", "^share_.*$", "same_years")
    show.table(
        "Table 2: reference points, and the share of years beyond the limits",
        points.select("stock", "index", "f_msy", "biomass_msy", depletion, "msy").join(
            shares, on=["stock", "index"], maintain_order="left"
        ),
    )
    show.figure("status", status.rp.plot.status())

    rates = years.rp.productivity()
    show.table(
        "Figure 5: the range of standardised potential per recruit",
        rates.group_by("stock", "index", maintain_order=True).agg(
            lowest=pl.col("spr0_std").min(), highest=pl.col("spr0_std").max()
        ),
    )
    show.figure("5-per-recruit", rates.rp.plot.productivity("spr0_std"))

    indices = years["index"].unique().to_list()
    future = stocks.rp.project("regressed_rate", 15, 0, index=indices, limit=points)
    last = future.filter(pl.col("year") == pl.col("year").max().over("stock"))
    show.table(
        "Figure 6: potential relative to the limit after a closure of 15 years",
        last.pivot("index", index="stock", values="relative_potential"),
    )
    show.figure("6-projection", future.rp.plot.projection("relative_potential"))

    changes = years.rp.index_sensitivity(points).drop("model")
    show.table("Figure 7: does an index that differs more move Fmsy more?", changes)
    if wiggly.height:
        unchanged = stocks.rp.reference_points(by_aicc, years="all", fbar=show.fbar)
        both = (changes, years.rp.index_sensitivity(unchanged))
        show.table(
            "Figure 7, both ways: with the spans overruled, and as AICc chose them",
            pl.concat(each.select("n", "correlation", "p_value").head(1) for each in both).select(
                pl.Series("spans", ["overruled", "as chosen"]), pl.all()
            ),
        )
        if not show.own:
            show.say(
                "We overruled that one span after we had seen the result, so the first "
                "correlation is no evidence of agreement with the paper. The herring's female SSB "
                "is a copy of its SSB, and is not counted."
            )
    show.say(
        "The paper has r = 0.47 from 24 points. A few stocks are too few to test that: "
        "one curve can turn it."
    )
    # Results are tidy tables, so a figure that has no plot of its own is a line of Altair.
    scatter = alt.Chart(changes, title="Change in Fmsy against the variation of each index")
    show.figure(
        "7-sensitivity",
        scatter.mark_point(filled=True, size=80).encode(
            x=alt.X("ratio_cv", title="CV of the ratio to constant-maturity SSB"),
            y=alt.Y("f_msy_change", title="Absolute change in Fmsy"),
            color=alt.Color("stock", title="Stock"),
            shape=alt.Shape("index", title="Index"),
        ),
    )


def main(argv: list[str] | None = None) -> Walkthrough:
    return run(analysis, rp.datasets.stocks, argv=argv)


if __name__ == "__main__":
    main()
