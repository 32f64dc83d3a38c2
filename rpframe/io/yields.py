"""Keep `catch_weight` and `landed`, whose product is yield, about the same fish."""

import polars as pl

from rpframe.io.names import KEYS
from rpframe.tables.columns import locate, require
from rpframe.tables.errors import SchemaError, hinted, warn


def with_yield(table: pl.DataFrame, yields: str | None) -> pl.DataFrame:
    """Make yield the whole catch or the landings; or warn if the files' own pair is neither."""
    columns = set(table.columns)
    if yields == "catch":
        # Without landings, the two weights differ for another reason: a model's seasons.
        if {"total_catch_weight", "landings_weight"} <= columns:
            table = table.drop("catch_weight", strict=False)
            table = table.rename({"total_catch_weight": "catch_weight"})
        if "landed" in columns:
            table = table.with_columns(landed_fraction="landed").drop("landed")
    elif yields == "landings":
        if "landings_weight" not in columns and "spawning_output" in columns:
            fault = "this model's output does not give the landings apart from the catch"
            raise SchemaError(hinted(fault, 'leave out yields="landings"'))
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
    if other == "discards_n" and "catch_n" in table.columns:
        caught = _unless_placeholder(table, caught)
    return pl.when(caught > 0).then(landings / caught)


def _unless_placeholder(table: pl.DataFrame, summed: pl.Expr) -> pl.Expr:
    """Landings plus discards; but the catch in a year whose discards were never filled in.

    A catch that a model fitted differs from the sum too, but to both sides.
    """
    catch, landings, discards = (pl.col(f"{part}_n") for part in ("catch", "landings", "discards"))
    year = [name for name in (*KEYS, "year") if name in table.columns] or pl.lit(0)
    gap = (catch - landings).sum()
    unfilled = (gap > 0.01 * catch.sum()) & (discards.sum() < 0.01 * gap)
    unfilled = (unfilled & (catch >= 0.99 * landings).all()).over(year)
    if (rows := table.select(unfilled & (catch > summed)).to_series()).any():
        fault = (
            "landings_n and discards_n do not add up to catch_n, and there are next to no discards "
            f"(first: {locate(table, rows.arg_true()[0])}); there, landed is landings over catch"
        )
        warn("discards", fault)
    return pl.when(unfilled).then(pl.max_horizontal(catch, landings)).otherwise(summed)
