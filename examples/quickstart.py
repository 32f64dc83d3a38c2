"""Egg production, a stock-recruit curve, replacement and the chance of missing it.

python examples/quickstart.py          # a simulated cod stock
python examples/quickstart.py PATH     # your own assessment: a model's output, or a folder

It also writes rpframe-report.html in the current folder.
"""

import argparse
import sys

import polars as pl

import rpframe as rp


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("path", nargs="?", help="a file or folder; default: a simulated cod")
    path = parser.parse_args().path
    stock = rp.read_stock(path) if path else rp.datasets.cod()
    print(f"Stock: {path or 'a simulated cod, not a real assessment'}")
    print(f"The whole analysis, with charts: {stock.rp.report('rpframe-report.html').resolve()}")

    # The report is made of verbs such as these, which you can chain yourself.
    years = stock.rp.indices()
    if "tep" in years["index"]:
        index = "tep"
    elif "ssb" in years["index"]:
        index = "ssb"
        print("Egg production needs sex_ratio and fecundity, so this uses spawning biomass.")
    else:
        index = "spawning_output"
        print("The file has no maturity, so this uses the model's own spawning output.")
    result = years.filter(index=index).rp.fit_sr("ricker")
    if "spr" in result.columns:
        result = result.rp.replacement()
    else:
        print("Replacement needs m and f, so it is left out.")
    result = result.rp.cauchy_predict()

    shown = ["index", "year", "potential", "recruits", "fitted", "replacement", "cauchy_mean"]
    shown = [name for name in (*shown, "p_below_replacement") if name in result.columns]
    with pl.Config(tbl_cols=-1, tbl_width_chars=120, tbl_formatting="ASCII_FULL_CONDENSED"):
        print(result.select(shown).with_columns(pl.selectors.float().round_sig_figs(3)))


if __name__ == "__main__":
    try:
        main()
    except (rp.SchemaError, rp.DataError, OSError) as error:
        sys.exit(f"{type(error).__name__}: {error}")
