"""Cerviño et al.: egg production, steepness and MSY points for southern hake."""

import polars as pl
from walkthrough import Walkthrough, run

import rpframe as rp

INDICES = ["ssb", "fsb", "tep_capped", "tep"]


def analysis(show: Walkthrough) -> None:
    print("\nPer recruit: the paper's Table 1, with growth and selectivity that are assumptions.")
    hake = rp.datasets.hake()
    points = hake.rp.reference_points(index=INDICES).sort("f_spr35", descending=True)
    show.table(
        "Table 3, left: F at a share of the unfished potential",
        points.select("index", "^f_(spr|max|01).*$"),
    )
    show.figure("6-per-recruit", hake.rp.per_recruit(index=INDICES).rp.plot.per_recruit())
    shares = hake.rp.contributions([0, 0.35, 0.7], INDICES)
    show.table(
        "Figure 8: the mean length of the potential, by F",
        shares.pivot("f", index="index", values="mean_length", aggregate_function="first"),
    )
    show.figure("8-contributions", shares.rp.plot.contributions())

    print(
        "\nThe hake's series are not public, so the curves are fitted to an age-structured stock."
    )
    years = show.stock.rp.indices().filter(pl.col("index") != "constant")
    show.table("Figure 3: correlations", years.rp.index_correlations().drop("stock"))
    draws = years.rp.posterior(["ricker", "beverton_holt"], draws=1000, seed=1)
    points = show.stock.rp.reference_points(draws, fbar=show.fbar)
    medians = points.rp.summarise_draws().pivot(
        "quantity", index=["index", "model"], values="median"
    )
    show.table(
        "Table 2: posterior medians",
        draws.group_by("index", "model", maintain_order=True)
        .agg(pl.col("a", "b", "dic").median(), tau=(pl.col("sigma") ** -2).median())
        .with_columns(medians["steepness"]),
    )
    show.table(
        "Table 3, right: MSY points",
        medians.select("index", "model", "msy", "f_msy", "f_crash", "spr_msy"),
    )
    show.figure("7-posterior-points", points.rp.plot.reference_points())


if __name__ == "__main__":
    run(analysis, rp.datasets.cod)
