"""The result of `benchmarks` in the shape of reference points, for the verbs that take those."""

import polars as pl

from rpframe.tables.arguments import By, names
from rpframe.tables.columns import duplicate_error, keys_of, require
from rpframe.tables.errors import DataError, hinted

_POINTS = ("limit", "trigger", "f_msy", "potential_msy")


def is_benchmarks(table: pl.DataFrame) -> bool:
    """Whether a table has a row for each point, rather than a column."""
    return {"point", "value"} <= set(table.columns)


def point_keys(table: pl.DataFrame, by: By) -> list[str]:
    """The keys of benchmarks, with those of another table's `by` that they have."""
    return keys_of(table, [key for key in names(by) if key in table.columns])


def by_point(table: pl.DataFrame, by: By, share: float) -> pl.DataFrame:
    """A row per group and index, with `limit`, `trigger`, `f_msy` and `potential_msy`.

    A stock that has no limit gets `share` of its potential at MSY. `status` is the limit's.
    """
    require(table, ["index"], "a table of benchmarks")
    keys = point_keys(table, by)
    if table.select(*keys, "point").is_duplicated().any():
        raise duplicate_error(table, keys, ["point"])

    def of(point: str, column: str = "value") -> pl.Expr:
        return pl.col(column).filter(pl.col("point").cast(pl.String) == point).first()

    def limits(column: str, otherwise: pl.Expr) -> pl.Expr:
        # A limit that has no value in one index must not become another point there.
        stated = (pl.col("point").cast(pl.String) == "limit").any()
        return pl.when(stated).then(of("limit", column)).otherwise(otherwise)

    columns = {point: of(point).cast(pl.Float64) for point in _POINTS}
    columns["limit"] = limits("value", share * of("potential_msy")).cast(pl.Float64)
    if "status" in table.columns:
        columns["status"] = limits("status", of("potential_msy", "status"))
    return table.group_by(keys, maintain_order=True).agg(**columns)


def require_point(table: pl.DataFrame, *points: str) -> None:
    """Refuse benchmarks that have none of some points."""
    if table.height and not table["point"].cast(pl.String).is_in(points).any():
        fault = f'the benchmarks have no point "{points[0]}"'
        raise DataError(hinted(fault, f'give it: .rp.benchmarks(agreed={{"{points[0]}": ...}})'))
