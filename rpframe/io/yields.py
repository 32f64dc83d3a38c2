"""Keep `catch_weight` and `landed`, whose product is yield, about the same fish."""

import polars as pl

from rpframe.tables.columns import locate, require
from rpframe.tables.errors import hinted, warn


def with_yield(table: pl.DataFrame, yields: str | None) -> pl.DataFrame:
    """Make yield the whole catch or the landings; or warn if the files' own pair is neither."""
    columns = set(table.columns)
    if yields == "catch":
        if "total_catch_weight" in columns:
            table = table.drop("catch_weight", strict=False)
            table = table.rename({"total_catch_weight": "catch_weight"})
        if "landed" in columns:
            table = table.with_columns(landed_fraction="landed").drop("landed")
    elif yields == "landings":
        require(table, ["landings_weight"], 'yields="landings"')
        if "landed" not in columns:
            table = table.with_columns(landed=_landed(table))
        if "catch_weight" in columns and "total_catch_weight" not in columns:
            table = table.rename({"catch_weight": "total_catch_weight"})
        table = table.with_columns(catch_weight="landings_weight")
    elif {"landed", "landings_weight"} <= columns and columns & {"catch_weight", "weight"}:
        weight = "catch_weight" if "catch_weight" in columns else "weight"
        apart = (table[weight] - table["landings_weight"]).abs() > 1e-3 * table[weight]
        if (mixed := apart & (table["landed"] < 1) & (table["landed"] > 0)).any():
            fault = (
                f"yield is {weight} times landed, but the landed fish weigh landings_weight, "
                f"which differs (first: {locate(table, mixed.arg_true()[0])})"
            )
            warn("yield", hinted(fault, 'pass yields="landings" or yields="catch"'))
    return table


def _landed(table: pl.DataFrame) -> pl.Expr:
    """The landed share of the numbers caught; null where nothing was caught."""
    if "landed_fraction" in table.columns:
        return pl.col("landed_fraction")
    other = "catch_n" if "catch_n" in table and "discards_n" not in table else "discards_n"
    require(table, ["landings_n", other], 'yields="landings"')
    landings = pl.col("landings_n")
    caught = pl.col(other) if other == "catch_n" else landings + pl.col(other)
    if "catch_n" in table.columns:
        caught = caught.fill_null(pl.col("catch_n"))
    return pl.when(caught > 0).then(landings / caught)
