"""How far one stock's table can be relied on."""

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats
from rpframe.potential.definitions import TIMING
from rpframe.reporting.analysis.stock import Stock
from rpframe.reporting.analysis.typical import columns_in, typical
from rpframe.tables.columns import is_numeric
from rpframe.tables.published import can_compare, own_over_published

# A stock changes sex if the females fall from over this share of the young to under the rest.
_MOSTLY = 0.7


def numeric_columns(rows: pl.DataFrame) -> list[str]:
    """The columns that hold numbers."""
    return [name for name, dtype in rows.schema.items() if is_numeric(dtype)]


def has_timing(rows: pl.DataFrame) -> bool:
    """Whether a table says when its fish spawn."""
    return any(share in rows.columns for _, share in TIMING)


def match(stock: Stock) -> tuple[list[int], Floats]:
    """The years that can be checked against the source's series, and our sum over it in each."""
    rows, numeric = stock.supplied, numeric_columns(stock.supplied)
    if not stock.classes or not can_compare(numeric):
        return [], np.empty(0)
    ratios = rows.select("year", ratio=own_over_published(numeric, columns_in(rows, "iter")))
    ratios = typical(ratios.drop_nulls().drop_nans(), ["year"], "ratio")
    return ratios["year"].cast(pl.Int64).to_list(), ratios["ratio"].to_numpy()


def loses_females(stock: Stock) -> bool:
    """Whether the young are mostly female and the old mostly male."""
    if not {"age", "sex_ratio"} <= set(numeric_columns(stock.table)):
        return False
    share = typical(stock.table, ["age"], "sex_ratio")["sex_ratio"].drop_nulls()
    return len(share) > 1 and share[0] > _MOSTLY and share[-1] < 1 - _MOSTLY


def last_catch(stock: Stock) -> int | None:
    """The last year with a catch. A model may end on a survey, and its tables on a forecast."""
    if not {"year", "catch_n"} <= set(numeric_columns(stock.table)):
        return None
    years = stock.table.filter(pl.col("catch_n").is_finite())["year"]
    return int(years.sort()[-1]) if len(years) else None


def repeats_last_f(stock: Stock) -> bool:
    """Whether the last two years have the same F at age, and the two before do not."""
    if not {"year", "age", "f"} <= set(numeric_columns(stock.table)):
        return False
    f = typical(stock.table, ["year", "age"], "f").filter(pl.col("f") > 0)
    years = f.group_by("year", maintain_order=True).agg("f")["f"].tail(3).to_list()
    return len(years) == 3 and years[0] != years[1] == years[2]


def has_no_lag(stock: Stock) -> bool:
    """Whether recruits are paired with the spawners of the year in which they are first counted."""
    if "age" not in numeric_columns(stock.table):
        return False
    return (stock.table["age"].min() if stock.settings.lag is None else stock.settings.lag) == 0


def recruits_over_r0(stock: Stock) -> float:
    """The mean year class over the unfished recruits of the assessment's curve; 0 if unknown."""
    curve = stock.record.curve
    if curve is None or not curve.r0 or stock.years is None or stock.lacking_young:
        return 0.0
    return float(stock.history["recruits"].mean() or 0) / curve.r0  # type: ignore[arg-type]


def first_weights(stock: Stock) -> tuple[float, ...]:
    """The weights of the table's first year, which runs of one stock share."""
    if not {"year", "age", "weight"} <= set(numeric_columns(stock.table)):
        return ()
    first = stock.table.filter(pl.col("year") == pl.col("year").min())
    return tuple(typical(first, ["age"], "weight")["weight"].drop_nulls())


def lost_years(stock: Stock, index: str) -> tuple[list[int], int]:
    """The years of the table's span in which an index has no value, and the length of the span."""
    own = stock.history.filter(index=index)
    first, last = own["year"][0], own["year"][-1]
    known = own.drop_nulls("potential")["year"].to_list()
    return sorted(set(range(first, last + 1)) - set(known)), last - first + 1


def borrowed(stock: Stock) -> dict[str, tuple[int, int]]:
    """For each column that is marked as filled somewhere: in how many years, and of how many."""
    rows, found = stock.supplied, {}
    for mark in (name for name in rows.columns if name.endswith("_filled")):
        years = rows.get_column("year", default=pl.zeros(rows.height, eager=True))
        if len(some := years.filter(rows[mark].cast(pl.Float64, strict=False) == 1)):
            found[mark.removesuffix("_filled")] = some.n_unique(), years.n_unique()
    return found


def plus_group_share(stock: Stock) -> float:
    """The plus group's share of the base in the last year, before any mortality in it."""
    rows = stock.supplied
    if stock.year is None or rows.schema.get("plus_group") != pl.Boolean or not stock.classes:
        return 0.0
    per_fish = pl.col("maturity") * pl.col("weight") if stock.base == "ssb" else pl.col(stock.base)
    if not set(per_fish.meta.root_names()) <= set(numeric_columns(rows)):
        return 0.0
    output = (pl.col("n") * per_fish).fill_nan(None)
    share = rows.filter(year=stock.year).select(output.filter("plus_group").sum() / output.sum())
    return float(share.item())
