"""A working group's table of catch options, under SSB and under eggs.

python examples/catch_options.py                                # a simulated cod stock
python examples/catch_options.py FIT FMSY BLIM BTRIGGER         # a SAM fit and its agreed points

FIT is anything that `read_stock` reads and that states its Fbar. Only a SAM fit has the
assessment's own error, without which the risks are too small.
"""

import sys

import polars as pl
from polars import col

import rpframe as rp

DRAWS = 1000
CURVES = ("ricker", "beverton_holt", "hockey_stick")


def options_for(points: pl.DataFrame, potential: pl.DataFrame) -> pl.DataFrame:
    """Each index's target under each option, given its `potential` in the advice year."""
    targets = {
        "MSY rule": {"f": col("f_msy") * (col("potential") / col("trigger")).clip(None, 1)},
        "Fmsy": {"f": col("f_msy")},
        "F = 0": {"f": 0.0},
        "Status quo": {"f_multiplier": 1.0},
        "Reach Blim": {"potential": col("limit")},
        "Reach Btrigger": {"potential": col("trigger")},
    }
    wide = points.pivot("point", index="index", values="value").join(potential, on="index")
    each = (wide.select("index", scenario=pl.lit(k), **target) for k, target in targets.items())
    return pl.concat(each, how="diagonal")


def advice(
    stock: pl.DataFrame, drawn: pl.DataFrame | None, agreed: dict[str, float], draws: int = DRAWS
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The points, and the options for the year after the intermediate one.

    `drawn` is the stock with `draws` iterations of its last year, if there are any.
    """
    stock = stock.rp.assume_eggs()
    points = stock.rp.benchmarks("tep", base="ssb", agreed=agreed).filter(
        col("point").is_in([*agreed])
    )
    curves = stock.rp.indices("ssb", "tep").rp.bootstrap(CURVES, draws, seed=1, ar1=True)
    if drawn is not None:
        stock, curves = drawn.rp.assume_eggs(), curves.with_columns(iter="draw")

    last = stock.drop_nulls("f")["year"].max()
    year, horizon = last + 2, last + 3 - stock.drop_nulls("n")["year"].max()

    def forecast(options: pl.DataFrame) -> pl.DataFrame:
        """The years on each side of the advice year are fished as the last one was."""
        around = options.select("index", "scenario", f_multiplier=1.0)
        years = (around, options, around)
        plan = [rows.with_columns(year=when) for when, rows in enumerate(years, year - 1)]
        plan = pl.concat(plan, how="diagonal")
        return stock.rp.forecast(
            curves, horizon, plan, fbar="table", limit=points, pool=True, seed=1
        )

    start = forecast(points.select("index", scenario=pl.lit(""), f_multiplier=1.0).unique())
    start = start.filter(year=year).select("index", potential="potential_q50")
    # Each run needs another F to reach a potential, but managers must choose one: the median.
    chosen = forecast(options_for(points, start)).filter(year=year)
    ahead = forecast(chosen.select("index", "scenario", "f"))

    def of(name: str, when: int) -> pl.Expr:
        return col(name).filter(col("year") == when).first()

    table = ahead.group_by("index", "scenario").agg(
        catch=of("catch_q50", year),
        f=of("f", year),
        next_over_limit=of("potential_q50", year + 1) / of("limit", year + 1),
        change=of("potential_q50", year + 1) / of("potential_q50", year) - 1,
        risk=of("risk", year + 1),
    )
    return points, table.with_columns(year=year).sort("index", "catch", "scenario")


def main(arguments: list[str]) -> None:
    drawn = None
    if not arguments:
        print("The stock is simulated, and its points are made up.")
        stock = rp.datasets.cod().with_columns(fbar_min=5, fbar_max=10)
        values = [0.3, 1.2e6, 1.7e6]
    elif len(arguments) == 4:
        stock, values = rp.read_stock(arguments[0]), [*map(float, arguments[1:])]
        try:
            drawn = rp.read_stock(arguments[0], draws=DRAWS, seed=1)
        except ValueError as error:
            print(f"The starting numbers are taken as known: {error}")
    else:
        sys.exit(__doc__)
    agreed = dict(zip(("f_msy", "limit", "trigger"), values, strict=True))
    points, options = advice(stock, drawn, agreed)
    print(points.rp.summary())
    rounded = col(pl.Float64).round_sig_figs(3)
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=140, tbl_hide_dataframe_shape=True):
        for (index, year), rows in options.group_by("index", "year", maintain_order=True):
            assumed = " (eggs are assumed)" if index == "tep" and "fecundity" not in stock else ""
            print(f"\nCatch options for {year} by {index}{assumed}, and the risk in {year + 1}")
            print(rows.drop("index", "year").with_columns(rounded))


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (OSError, ValueError) as error:
        sys.exit(str(error))
