"""Cerviño et al.: egg production, steepness and MSY points for southern hake.

They found that counting eggs lowers the F that leaves a given share of the unfished potential,
but steepens the stock-recruit curve by more, so that Fmsy rises.
"""

import polars as pl
from walkthrough import Walkthrough, run

import rpframe as rp

ABOUT = (
    "This hake is not simulated: its biology is the paper's Table 1, and its curves are the "
    "medians of Table 2. The paper gives no growth, mortality or selection, so those are our "
    "assumptions. One number, 50% selection at 15 cm, was tuned on the left half of Table 3. "
    "Nothing was tuned on the right half."
)
# The paper's SSB, fSSB, EPct and EPexp.
INDICES = ["ssb", "fsb", "tep_capped", "tep"]
HALF_SELECTED = 15

# Table 2, whose eggs are counted in units a thousand times ours.
CURVES = pl.DataFrame(
    {
        "index": INDICES * 2,
        "model": ["ricker"] * 4 + ["beverton_holt"] * 4,
        "a": [15.12, 19.50, 0.48e-3, 0.54e-3, 97.35, 90.84, 85.96, 86.47],
        "b": [0.0656, 0.0813, 0.0018e-3, 0.0021e-3, 2.98, 1.44, 34.56e3, 33.52e3],
    }
)
PAPER_PER_RECRUIT = pl.DataFrame(
    {
        "index": INDICES,
        "f_spr30": [0.23, 0.21, 0.19, 0.16],
        "f_spr35": [0.20, 0.18, 0.16, 0.14],
        "f_spr40": [0.17, 0.16, 0.14, 0.12],
    }
)
PAPER_MSY = CURVES.select("index", "model").with_columns(
    steepness=pl.Series([4.42, 5.16, 6.78, 8.74, 0.962, 0.979, 0.990, 0.993]),
    msy=pl.Series([14.84, 15.68, 17.09, 17.64, 22.81, 21.59, 20.94, 20.72]),
    f_msy=pl.Series([0.56, 0.58, 0.59, 0.60, 0.23, 0.23, 0.24, 0.24]),
    f_crash=pl.Series([1.21, 1.05, 0.97, 0.94, 1.69, 1.55, 1.53, 1.49]),
    spr_msy=pl.Series([0.10, 0.07, 0.05, 0.03, 0.31, 0.28, 0.24, 0.19]),
)


def hake() -> pl.DataFrame:
    """The bundled hake, caught from a smaller size."""
    selected = 1 / (1 + (-0.2 * (pl.col("length") - HALF_SELECTED)).exp())
    return rp.datasets.hake().with_columns(f=0.7 * selected)


def beside(paper: pl.DataFrame, ours: pl.DataFrame) -> pl.DataFrame:
    """Each of the paper's columns after ours."""
    keys = [name for name in ("index", "model") if name in paper.columns]
    both = paper.join(ours, on=keys, suffix="_ours", maintain_order="left")
    return both.select(
        *keys,
        *(
            column
            for name in paper.drop(keys).columns
            for column in (pl.col(f"{name}_ours").alias(name), pl.col(name).alias(f"{name}_paper"))
        ),
    )


def steepness_check(show: Walkthrough, stock: pl.DataFrame) -> None:
    """How far the paper's steepnesses for SSB are a check of ours."""
    ricker, saturating = (
        CURVES.join(PAPER_MSY, on=["index", "model"])
        .filter(index="ssb")
        .sort("model", descending=True)
        .rows(named=True)
    )
    inferred = (5 * ricker["steepness"]) ** 1.25 / ricker["a"]
    implied = saturating["a"] * inferred / (4 * saturating["b"] + saturating["a"] * inferred)
    ours = stock.rp.per_recruit(0.0)["spr"].item()
    show.say(
        f"The paper does not give its unfished SSB per recruit, on which steepness rests. Ours is "
        f"{ours:.2f}, which gives the steepnesses above. Its {ricker['steepness']} for Ricker "
        f"needs {inferred:.2f}, a number that we inferred from it, and that gives {implied:.3f} "
        f"for Beverton-Holt, where the paper has {saturating['steepness']}. So the two are one "
        "check, that the formulas agree with each other, and not two."
    )


def analysis(show: Walkthrough) -> None:
    stock, indices, curves = show.with_eggs(), INDICES, CURVES
    if show.own:
        # The hake's series are not public, but yours allow the paper's Bayesian fits.
        years = stock.rp.indices().filter(pl.col("index") != "constant")
        indices = years["index"].unique().to_list()
        show.table("Figure 3: correlations", years.rp.index_correlations().drop("stock"))
        curves = years.rp.posterior(["ricker", "beverton_holt"], draws=500, seed=1, ar1=True)
        show.table(
            "Table 2: posterior medians",
            curves.group_by("index", "model", maintain_order=True).agg(
                pl.col("a", "b", "dic").median(), tau=(pl.col("sigma") ** -2).median()
            ),
        )
        show.figure("4-curves", years.rp.plot.stock_recruit(draws=curves))

    per_recruit = stock.rp.reference_points(index=indices, fbar=show.fbar)
    per_recruit = per_recruit.select(PAPER_PER_RECRUIT.columns)
    show.table(
        "Table 3, left: F at a share of the unfished potential",
        per_recruit if show.own else beside(PAPER_PER_RECRUIT, per_recruit),
    )
    points = stock.rp.reference_points(curves, fbar=show.fbar)
    medians = points.group_by("index", "model", maintain_order=True).agg(
        pl.col(PAPER_MSY.columns[2:]).median()
    )
    show.table(
        "Table 3, right: steepness and MSY points",
        medians if show.own else beside(PAPER_MSY, medians),
    )
    if not show.own:
        steepness_check(show, stock)
    for model in ("ricker", "beverton_holt"):
        steepness = points.filter(model=model).rp.plot.reference_points("steepness")
        show.figure(f"5-steepness-{model}", steepness)
    spr = stock.rp.per_recruit(index=indices, fbar=show.fbar)
    show.figure("6-per-recruit", spr.filter(pl.col("f") <= 1).rp.plot.per_recruit())
    show.figure("7-points", points.rp.plot.reference_points(["f_msy", "f_spr35"]))

    shares = stock.rp.contributions([0, 0.35, 0.7], indices, fbar=show.fbar)
    size = "mean_length" if "mean_length" in shares.columns else "mean_age"
    show.table(
        f"Figure 8: the {size.replace('_', ' ')} of the potential, by F",
        shares.pivot("f", index="index", values=size, aggregate_function="first"),
    )
    show.figure("8-contributions", shares.rp.plot.contributions())


def main(argv: list[str] | None = None) -> Walkthrough:
    return run(analysis, hake, ABOUT, argv)


if __name__ == "__main__":
    main()
