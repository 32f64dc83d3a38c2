"""Shelton and Morgan: did a collapsing cod stock replace itself, and will it?

They found that replacement from average mortality and biology hid how hard it had become for
northern cod to replace itself, and that half the fishing would have given it a chance.
"""

import polars as pl
from walkthrough import Walkthrough, run

import rpframe as rp


def collapsing_cod() -> pl.DataFrame:
    """The simulated cod as it would have been assessed during its collapse, as theirs was."""
    return rp.datasets.cod().filter(pl.col("year") <= 1994)


def analysis(show: Walkthrough) -> None:
    stock = show.stock
    annual = stock.rp.replacement()
    years = annual.with_columns(
        stock.rp.replacement(method=method)["replacement"].alias(f"replacement_{method}")
        for method in ("average", "cohort")
    )
    kinds = {"annual": "replacement", "average": "replacement_average"}
    show.table(
        "Figure 6: recruits against three kinds of replacement",
        years.select("year", "recruits", **kinds, cohort="replacement_cohort").tail(22),
    )
    show.figure("6-replacement", years.rp.plot.replacement(show=list(kinds.values())))

    # Dividing by the potential leaves the trend in fishing, weights and maturity.
    kinds |= {"unfished": "replacement_unfished"}
    show.table(
        "Figures 7, 8 and 10: the same per unit of potential, and without fishing",
        years.select("year", "recruits", **kinds)
        .with_columns(pl.exclude("year") / years["potential"])
        .tail(22),
    )
    rates = show.tables["Figures 7, 8 and 10"].select("year", "unfished").drop_nulls()
    (start, first), (end, last) = rates.row(0), rates.row(-1)
    show.say(
        "In the paper's Figure 8, replacement per spawner without fishing rises until 1987, as "
        f"the fish grew lighter. Here it {'rises' if last > first else 'falls'}, from {first:.2g} "
        f"in {start} to {last:.2g} in {end}."
        + ("" if show.own or last > first else " So this example does not reproduce that result.")
    )
    both = ["replacement", "replacement_average"]
    show.figure("7-per-spawner", years.rp.plot.replacement(per_spawner=True, show=both))
    unfished = {"per_spawner": True, "show": "replacement_unfished"}
    without_recruits = years.with_columns(recruits=pl.lit(None, pl.Float64))
    show.figure("8-unfished", without_recruits.rp.plot.replacement(**unfished))
    show.figure("10-unfished-and-recruits", years.rp.plot.replacement(**unfished))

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

    chances = pl.concat(
        stock.rp.replacement(f_multiplier=times).with_columns(scenario=pl.lit(name))
        for name, times in (("F as estimated", 1.0), ("Half that F", 0.5))
    ).rp.cauchy_predict()
    known = pl.col("replacement").is_not_null()
    latest = chances.filter(known)["year"].unique().top_k(3)
    show.table(
        "Figure 16: the chance that the last three year classes fall below replacement",
        chances.filter(pl.col("year").is_in(latest.implode())).select(
            "scenario", "year", "replacement", "cauchy_mean", "p_below_replacement"
        ),
    )
    show.figure("16-chances", chances.rp.plot.cauchy(years=latest.to_list()))


def main(argv: list[str] | None = None) -> Walkthrough:
    return run(analysis, collapsing_cod, argv=argv)


if __name__ == "__main__":
    main()
