"""How often a forecast's 90% interval holds what the assessment later had.

python examples/forecast_coverage.py STOCKS       # anything that rp.read_stock reads
python examples/forecast_coverage.py              # simulated stocks

The last 3, 5, 10 and 15 years are cut off in turn. The curves, the biology and the hindcast come
from the years that are left; only the fishing that followed is given, as an F or as a catch. Those
years' numbers are still the final assessment's, so its revisions are not put to the test.
"""

import sys
import warnings

import polars as pl
from polars import col

import rpframe as rp

CUTS, HORIZON, DRAWS, FEWEST_YEARS = (3, 5, 10, 15), 10, 500, 15
CURVES = ("ricker", "beverton_holt", "hockey_stick")
# What each case plans, what it checks, and whether it adds the hindcast's error.
CASES = {
    "SSB, at the F that followed": ("f", "potential", True),
    "the same with past_error=False": ("f", "potential", False),
    "catch, at the F that followed": ("f", "catch", True),
    "SSB, at the catch that followed": ("catch", "potential", True),
}


def outcomes(stocks: pl.DataFrame) -> pl.DataFrame:
    """Each year's SSB, mean F and yield."""
    z = col("f") + col("m")
    caught = col("n") * col("f") / z * (1 - (-z).exp())
    weight = "catch_weight" if "catch_weight" in stocks.columns else "weight"
    fishing = stocks.group_by("stock", "year").agg(
        f=col("f").filter(col("age").is_between("fbar_min", "fbar_max")).mean(),
        catch=(caught * col(weight)).sum(),
    )
    years = stocks.rp.ssb().select("stock", "year", "potential")
    return years.join(fishing, on=["stock", "year"]).drop_nulls().filter(col("catch") > 0)


def forecasts(stocks: pl.DataFrame, cut: int) -> pl.DataFrame:
    """For each case, stock and lead: whether the interval `held`."""
    seen = outcomes(stocks).with_columns(origin=col("year").max().over("stock") - cut)
    seen = seen.filter((col("year") <= col("origin")).sum().over("stock") >= FEWEST_YEARS)
    known = stocks.join(seen.select("stock", "origin").unique(), on="stock")
    known = known.filter(col("year") <= col("origin")).drop("origin")
    later = seen.filter(col("year") > col("origin"))
    draws = known.rp.ssb().rp.bootstrap(CURVES, DRAWS, seed=1, ar1=True)
    found = []
    for case, (target, checked, past_error) in CASES.items():
        plan = later.select("stock", "year", target)
        bands = known.rp.forecast(
            draws, min(cut, HORIZON), plan, fbar="table", past_error=past_error, seed=1
        )
        held = col(checked).is_between(f"{checked}_q05", f"{checked}_q95")
        both = later.join(bands, on=["stock", "year"])
        found.append(both.select(case=pl.lit(case), lead=col("year") - col("origin"), held=held))
    return pl.concat(found).drop_nulls()


def coverage(stocks: pl.DataFrame, cuts: tuple[int, ...] = CUTS) -> pl.DataFrame:
    """By case and lead: the share of intervals that held, and the number of `forecasts`."""
    with warnings.catch_warnings(action="ignore", category=rp.DataWarning):
        rows = pl.concat(forecasts(stocks, cut) for cut in cuts)
    shares = rows.group_by("case", "lead", maintain_order=True)
    return shares.agg(col("held").mean(), forecasts=pl.len())


def main() -> None:
    if len(sys.argv) > 1:
        stocks = rp.read_stock(sys.argv[1])
    else:
        print("The stocks are simulated.")
        stocks = rp.datasets.stocks().with_columns(fbar_min=5, fbar_max=8)
    # Some files have a share of F before spawning above 1, which is no share.
    if "f_spwn" in stocks.columns:
        stocks = stocks.with_columns(f_spwn=pl.when(col("f_spwn") <= 1).then("f_spwn"))
    shares = coverage(stocks).sort("lead", maintain_order=True)
    percent = shares.with_columns(held=(100 * col("held")).round().cast(int))
    with pl.Config(tbl_cols=-1, tbl_width_chars=140, fmt_str_lengths=40):
        print("Per cent of 90% intervals that held, by years ahead")
        print(percent.pivot("lead", index="case", values="held"))
    print("Forecasts:", shares.unique("lead", keep="first").sort("lead")["forecasts"].to_list())


if __name__ == "__main__":
    try:
        main()
    except (OSError, ValueError) as error:
        sys.exit(str(error))
