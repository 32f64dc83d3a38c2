"""Shelton and Morgan: did a collapsing cod stock replace itself, and will it?"""

import polars as pl
from walkthrough import Walkthrough, run

import rpframe as rp


def analysis(show: Walkthrough) -> None:
    # Like the authors, look at the stock as it was assessed during its collapse.
    stock = show.stock if show.own else show.stock.filter(pl.col("year") <= 1994)
    annual = stock.rp.replacement()
    others = {
        method: stock.rp.replacement(method=method)["replacement"]
        for method in ("average", "cohort")
    }
    show.table(
        "Figure 6: recruits against three kinds of replacement",
        annual.select("year", "recruits", annual="replacement", **others).tail(20),
    )
    show.figure("6-replacement", annual.rp.plot.replacement())

    ricker = annual.rp.fit_sr("ricker", "normal")
    show.table(
        "Equation 8: a Ricker curve with normal error", ricker.rp.tidy().drop("stock", "index")
    )
    show.figure("11-stock-recruit", ricker.rp.plot.stock_recruit())

    test = annual.rp.cauchy_test(permutations=999, seed=1)
    show.table(
        "Figures 13 and 15: leave-one-out sums of squares, and randomisation tests",
        test.select(pl.selectors.float()).unpivot(variable_name="quantity"),
    )
    show.figure("13-cauchy", annual.rp.plot.cauchy())

    unseen = pl.concat(
        stock.rp.replacement(f_multiplier=times)
        .rp.cauchy_predict()
        .with_columns(f_multiplier=times)
        for times in (1.0, 0.5)
    ).filter(pl.col("recruits").is_null())
    show.table(
        "Figure 16: the chance that the year classes not yet seen fall below replacement",
        unseen.select("f_multiplier", "year", "replacement", "cauchy_mean", "p_below_replacement"),
    )


if __name__ == "__main__":
    run(analysis, rp.datasets.cod)
