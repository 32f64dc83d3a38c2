"""Egg production, a stock-recruit curve, replacement and the chance of missing it.

python examples/quickstart.py            # a simulated cod stock
python examples/quickstart.py FOLDER     # your own year-by-age files

It also writes rpframe-report.html in the current folder.
"""

import argparse
import sys

import polars as pl

import rpframe as rp


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", help="one stock's files; default: a simulated cod")
    folder = parser.parse_args().folder
    stock = rp.read_stock(folder) if folder else rp.datasets.cod()
    print(f"Stock: {folder or 'a simulated cod, not a real assessment'}")

    if {"sex_ratio", "fecundity"} <= set(stock.columns):
        potential = stock.rp.tep()
    else:
        print("Egg production needs sex_ratio and fecundity, so this uses spawning biomass.")
        potential = stock.rp.ssb()
    result = potential.rp.fit_sr("saila_lorda")
    if "spr" in result.columns:
        result = result.rp.replacement()
    else:
        print("Replacement needs m and f, so it is left out.")
    result = result.rp.cauchy_predict()

    shown = ["index", "year", "potential", "recruits", "fitted", "replacement", "cauchy_mean"]
    shown = [name for name in (*shown, "p_below_replacement") if name in result.columns]
    with pl.Config(tbl_cols=-1, tbl_width_chars=120, tbl_formatting="ASCII_FULL_CONDENSED"):
        print(result.select(shown).with_columns(pl.selectors.float().round_sig_figs(3)))
    print(f"The whole analysis, with charts: {stock.rp.report('rpframe-report.html').resolve()}")


if __name__ == "__main__":
    try:
        main()
    except (rp.SchemaError, rp.DataError, OSError) as error:
        sys.exit(f"{type(error).__name__}: {error}")
