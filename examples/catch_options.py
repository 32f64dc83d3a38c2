"""The reference points and the catch options of an advice sheet, for each index.

python examples/catch_options.py             # a simulated cod stock
python examples/catch_options.py STOCK       # anything that rp.read_stock reads
"""

import sys

import polars as pl
from polars import col

import rpframe as rp


def advice(
    stock: pl.DataFrame, fbar: object, draws: int = 500
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The points, and the options for the year after the intermediate one."""
    if "fecundity" not in stock.columns:
        stock = stock.rp.assume_eggs()
    years = stock.rp.indices("ssb", "tep")
    limits = years.rp.limits("large_year_class")
    at_limit = years.join(limits.select("index", "limit"), on="index")
    curves = at_limit.rp.bootstrap(
        ["ricker", "hockey_stick"], draws, 1, changepoint="limit", ar1=True
    )
    points = stock.rp.advice_points(curves, limits, fbar=fbar, seed=1)

    # The advice is for the year after the first that has no F. That first one is fished as before.
    last = stock.drop_nulls("f")["year"].max()
    year = last + 2
    targets = {
        "Fmsy": {"f": col("f_msy")},
        "Fmsy, lower": {"f": col("f_msy_lower")},
        "Fmsy, upper": {"f": col("f_msy_upper")},
        "F = 0": {"f": 0.0},
        "F as before": {"f_multiplier": 1.0},
        "Flim": {"f": col("f_lim")},
        "leave Bpa": {"potential": col("limit_pa")},
    }
    options = pl.concat(
        (
            points.select("index", scenario=pl.lit(name), year=year, **target)
            for name, target in targets.items()
        ),
        how="diagonal",
    ).filter(pl.any_horizontal(col("f", "f_multiplier", "potential").is_not_null()))
    before = options.select("index", "scenario", year=col("year") - 1, f_multiplier=1.0)
    # The year after is needed only for its potential, and is fished as before too.
    plan = pl.concat([before, options, before.with_columns(col("year") + 2)], how="diagonal")
    horizon = year + 1 - stock.drop_nulls("n")["year"].max()
    # Every run would meet a target exactly, but managers must choose one F: take the median.
    chosen = stock.rp.forecast(curves, horizon, plan, fbar=fbar, seed=1).select(
        "index", "scenario", "year", "f"
    )
    ahead = stock.rp.forecast(curves, horizon, chosen, fbar=fbar, limit=limits, seed=1)

    def of(name: str, when: int) -> pl.Expr:
        return col(name).filter(col("year") == when).first()

    table = ahead.group_by("index", "scenario").agg(
        catch=of("catch_q50", year),
        f=of("f", year),
        potential_next=of("potential_q50", year + 1),
        change=of("potential_q50", year + 1) / of("potential_q50", year) - 1,
        risk=of("risk", year + 1),
    )
    return points, table.with_columns(year=year).sort("index", "catch")


def main() -> None:
    if len(sys.argv) > 1:
        stock = rp.read_stock(sys.argv[1])
        fbar = "table" if "fbar_min" in stock.columns else None
    else:
        print("The stock is simulated.")
        stock, fbar = rp.datasets.cod(), (5, 10)
    points, options = advice(stock, fbar)
    rounded = col(pl.Float64).round_sig_figs(3)
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=140, tbl_hide_dataframe_shape=True):
        shown = "index", "limit", "limit_pa", "f_lim", "f_msy", "f_msy_se", "f_p05", "status"
        print(points.select(shown).with_columns(rounded))
        for (index, year), rows in options.group_by("index", "year", maintain_order=True):
            assumed = " (eggs are assumed)" if index == "tep" and "fecundity" not in stock else ""
            print(f"\nCatch options for {year}, by {index}{assumed}")
            print(rows.drop("index", "year").with_columns(rounded))


if __name__ == "__main__":
    try:
        main()
    except (OSError, ValueError) as error:
        sys.exit(str(error))
