"""What would counting eggs change? The question put to every stock in a file, in one query.

    python examples/many_stocks.py [FILE]

FILE is anything that `read_stock` reads, such as an R file of FLStocks. Without it, the simulated
stocks are used, less their fecundity. The figure goes to figures/many-stocks.svg.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import altair as alt
import polars as pl
from polars import col

import rpframe as rp

# The published exponent of weight, between the ends of its 95% interval.
EXPONENTS = {"low": 1.2, "change": 1.29, "high": 1.38}
INDICES = ["ssb", "tep"]
QUANTITIES = {"f_spr30": "F30%", "depletion": "Depletion (potential over unfished)"}
VERDICTS = {"undecided": "#767676", "better": "#0072b2", "worse": "#d55e00"}


class Answers(NamedTuple):
    """Verdicts by stock and over all stocks, and the per cent by which eggs move each quantity."""

    verdicts: pl.DataFrame
    pooled: pl.DataFrame
    changes: pl.DataFrame


def possible(stocks: pl.DataFrame) -> pl.DataFrame:
    """Impossible values made missing, so that one stock cannot stop the rest."""
    errors = rp.check(stocks).filter(severity="error").drop_nulls(["column", "value"])
    for (stock, column), rows in errors.group_by("stock", "column", maintain_order=True):
        print(f"{stock}: {rows['problem'][0]}, so {rows.height} values are taken as missing")
        wrong = (col("stock") == stock) & col(column).is_in(rows["value"].to_list())
        stocks = stocks.with_columns(pl.when(~wrong).then(column))
    return stocks


def answers(stocks: pl.DataFrame, simulations: int = 200) -> Answers:
    """Assume eggs for all stocks, and compare them with spawning biomass."""
    years = stocks.lazy().rp.assume_eggs().rp.indices(*INDICES)
    eggs = stocks.lazy().rp.assume_eggs(EXPONENTS.values())
    fbar = "table" if "fbar_min" in stocks.columns else None
    keys = ["stock", "scenario", "index"]
    points = eggs.rp.reference_points(fbar=fbar, index=INDICES).select(*keys, "f_spr30")
    latest = eggs.rp.depletion(index=INDICES).drop_nulls("depletion").group_by(keys)
    latest = latest.agg(col("depletion").sort_by("year").last())

    def change(exponent: float) -> pl.Expr:
        values = [col("value").filter(index=i, scenario=f"weight^{exponent}") for i in INDICES]
        return 100 * (values[1].first() / values[0].first() - 1)

    changes = (
        points.join(latest, keys, how="left")
        .unpivot(list(QUANTITIES), index=keys, variable_name="quantity")
        .group_by("stock", "quantity")
        .agg(**{name: change(exponent) for name, exponent in EXPONENTS.items()})
        .sort("quantity", "stock")
    )
    verdicts = years.rp.compare_indices(simulations=simulations, seed=1)
    pooled = years.rp.compare_indices(pool=True, simulations=simulations, seed=1)
    return Answers(*pl.collect_all([verdicts, pooled, changes]))


def figure(found: Answers) -> alt.FacetChart:
    """A row per stock: how far each quantity moves, and whether the recruits favour the eggs."""
    rows = found.changes.drop_nulls("change").join(
        found.verdicts.select("stock", "verdict"), "stock"
    )
    rows = rows.with_columns(col("quantity").replace(QUANTITIES), zero=0)
    order = found.changes.filter(quantity="f_spr30").sort("change", nulls_last=True)["stock"]
    stock = alt.Y("stock:N", sort=order.to_list(), title=None)
    colour = alt.Color(
        "verdict:N",
        scale=alt.Scale(domain=list(VERDICTS), range=list(VERDICTS.values())),
        legend=alt.Legend(
            title="Eggs as a predictor of recruits, against SSB", orient="top", titleLimit=0
        ),
    )
    x = {"title": "Change from SSB to eggs (%)"}
    base = alt.Chart(rows, width=260, height=alt.Step(11))
    layers = (
        base.mark_rule(color="black").encode(alt.X("min(zero):Q", **x))
        + base.mark_rule().encode(alt.X("low:Q", **x), stock, colour, x2="high:Q")
        + base.mark_circle(size=36, opacity=1).encode(alt.X("change:Q", **x), stock, colour)
    )
    title = alt.Title(
        "What counting eggs would change",
        subtitle="Fecundity is assumed to rise as weight to the power 1.29 (lines: 1.20 to 1.38)",
    )
    panels = alt.Column("quantity:N", sort=list(QUANTITIES.values()), title=None)
    return layers.facet(column=panels, title=title)


def main(arguments: list[str]) -> None:
    if arguments:
        stocks = possible(rp.read_stock(arguments[0]))
    else:
        print("These stocks are simulated.")
        stocks = rp.datasets.stocks().drop("fecundity", "sex_ratio", "female_maturity")
    found = answers(stocks)
    change = col("change").drop_nulls()
    tables = {
        "Do eggs predict recruits better than SSB?": found.verdicts.group_by("verdict")
        .agg(stocks=pl.len(), median_power=col("power").median())
        .sort("verdict"),
        "All stocks together": found.pooled.select(
            "n_stocks", "gain", "gain_se", "p_value", "power", "verdict"
        ),
        "Per cent change from SSB to eggs": found.changes.group_by(
            "quantity", maintain_order=True
        ).agg(stocks=change.len(), least=change.min(), median=change.median(), most=change.max()),
    }
    with pl.Config(tbl_formatting="ASCII_FULL_CONDENSED", tbl_hide_dataframe_shape=True):
        for title, table in tables.items():
            print(title, table.with_columns(pl.selectors.float().round_sig_figs(2)), sep="\n")
    Path("figures").mkdir(exist_ok=True)
    figure(found).save("figures/many-stocks.svg")


if __name__ == "__main__":
    main(sys.argv[1:])
