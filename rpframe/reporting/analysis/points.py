"""The assessment's own points in each index, from `benchmarks`."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import polars as pl

from rpframe import verbs
from rpframe.biology.eggs import GENERAL
from rpframe.reference.benchmarks.carrying import ratio_near
from rpframe.reference.benchmarks.given import DEFAULT_POINT, is_f, is_potential, rank
from rpframe.reporting.analysis.log import given
from rpframe.reporting.analysis.stock import Stock
from rpframe.reporting.analysis.typical import columns_in, typical
from rpframe.tables.columns import require
from rpframe.tables.errors import DataError
from rpframe.tables.replicates import interval

Ends = tuple[float, float]

# The general exponent's published 95% interval.
_MARGIN = 1.96 * GENERAL[1]
GENERAL_ENDS = (GENERAL[0] - _MARGIN, GENERAL[0] + _MARGIN)
_RANGED = ("value", "latest", "change")


@dataclass(frozen=True)
class Point:
    """A row of `benchmarks`, as a median over any iterations, whose ranges are in `ends`."""

    point: str
    index: str
    value: float | None = None
    rebuilt: float | None = None
    year: int | None = None
    latest: float | None = None
    catch: float | None = None
    change: float | None = None
    basis: str | None = None
    status: str | None = None
    note: str | None = None
    ends: dict[str, Ends] | None = None

    @property
    def is_amount(self) -> bool:
        """Whether it is a size of the stock, in the index's own units."""
        return is_potential(self.point)

    def range(self, field: str) -> Ends | None:
        """The middle 90% of the iterations."""
        return (self.ends or {}).get(field)


_COLUMNS = [field.name for field in fields(Point)]


class Points:
    """One stock's points.

    Attributes
    ----------
    rows, names
        Each point by its name and index, and the names in order.
    arguments
        Those with which `benchmarks` gave them; None for a table that it cannot take.
    exponents, at_exponents
        For an assumed fecundity: a lower and a higher exponent, and the leading index's points.
    """

    def __init__(self, stock: Stock) -> None:
        self.stock, attempt = stock, stock.log.attempt
        self.arguments: dict[str, Any] | None = None
        self.agreed = dict(stock.settings.agreed)
        self._limits = attempt("The given limits", self._given_limits) or {}
        if stock.base in self._limits:
            self.agreed["limit"] = self._limits[stock.base]
        found = attempt("The assessment's points", self._benchmarks)
        if found is None:
            found = attempt("F30%", self._per_recruit, quiet=True) or []
            found += attempt("The agreed limits", self._amounts, quiet=True) or []
        self.rows = {(each.point, each.index): each for each in found}
        attempt("The given limits", self._use_given_limits)
        self.names = sorted({point for point, _ in self.rows}, key=rank)
        self.exponents: Ends | None = None
        self.at_exponents = attempt("The range over exponents", self._at_exponents, quiet=True)

    def get(self, point: str, index: str) -> Point | None:
        """One point in one index."""
        return self.rows.get((point, index))

    def is_ours(self, point: str) -> bool:
        """Whether a point is neither published nor agreed."""
        return point not in self.agreed and point not in self.stock.record.points

    def _benchmarks(self) -> list[Point]:
        stock, settings = self.stock, self.stock.settings
        stock.require("m", "f")
        given(stock.years, "an index by year")
        if not stock.scale.stated.all() and (unscaled := list(filter(is_f, self.agreed))):
            self.agreed = {k: value for k, value in self.agreed.items() if k not in unscaled}
            stock.log.left_out["The agreed F"] = "the table does not say which ages its F is of"
        arguments: dict[str, Any] = {
            "index": [stock.kind(index) for index in stock.indices[1:]] or [stock.base],
            "base": stock.base,
            "agreed": self.agreed or None,
            "fbar": settings.fbar or "table",
            "years": settings.benchmark_years,
        }
        found = self._points(verbs.benchmarks(stock.table, **arguments))
        self.arguments = arguments
        return found

    def _points(self, rows: pl.DataFrame) -> list[Point]:
        keys, ends = ["point", "index"], {}
        if "iter" in rows.columns:
            each = [
                pl.concat_list(interval(pl.col(k)).values()).alias(k)
                for k in columns_in(rows, *_RANGED)
            ]
            for row in rows.group_by(keys).agg(each).to_dicts():
                key = row.pop("point"), row.pop("index")
                ends[key] = {k: tuple(v) for k, v in row.items() if None not in v and v[0] < v[1]}
            rows = typical(rows, keys, *_COLUMNS[2:])
        found = []
        for row in rows.select(columns_in(rows, *_COLUMNS)).to_dicts():
            row["ends"] = ends.get((row["point"], row["index"]))
            row["index"] = self.stock.of_kind(row["index"]) or row["index"]
            row["year"] = row.get("year") and int(row["year"])
            found.append(Point(**row))
        return found

    def _with_changes(self, rows: pl.DataFrame, column: str) -> list[Point]:
        in_base = pl.col(column).filter(pl.col("index") == self.stock.base).first()
        change = pl.col(column) / in_base.over(columns_in(rows, "iter", "point")) - 1
        return self._points(rows.with_columns(change=change))

    def _per_recruit(self) -> list[Point]:
        """F30% for a table without years or numbers."""
        stock = self.stock
        stock.require("m", "f")
        options: dict[str, Any] = {"fbar": stock.fbar, "index": stock.indices}
        rows = verbs.reference_points(stock.table, years=stock.settings.years, **options)
        point, basis = pl.lit(DEFAULT_POINT), pl.lit("spr")
        rows = rows.select(
            *columns_in(rows, "iter", "index"), point=point, value=DEFAULT_POINT, basis=basis
        )
        self.agreed.pop(DEFAULT_POINT, None)
        return self._with_changes(rows, "value")

    def _amounts(self) -> list[Point]:
        """Agreed sizes of the stock, for a table that has its indices by year and no more."""
        stock, rows = self.stock, []
        amounts = {**stock.record.points, **self.agreed}
        if not (amounts := {k: value for k, value in amounts.items() if is_potential(k)}):
            return []
        years = given(stock.years, "an index by year")
        years = years.with_columns(iter=pl.col("iter") if "iter" in years.columns else 0)
        both = years.join(years.filter(index=stock.base), on=["iter", "year"], suffix="_base")
        for (run, index), own in both.group_by("iter", "index"):
            base, other = (
                np.tile(own[name].to_numpy(), (len(amounts), 1))
                for name in ("potential_base", "potential")
            )
            factors, near = ratio_near(np.array([*amounts.values()]), base, other)
            last = own.filter(year=stock.year)["potential"].first()
            for (point, value), factor, is_near in zip(amounts.items(), factors, near, strict=True):
                status = "ok" if is_near or index == stock.base else "extrapolated"
                rows.append((run, index, point, value * factor, last, status))
        names = ["iter", "index", "point", "value", "latest", "status"]
        found = pl.DataFrame(rows, names, orient="row", infer_schema_length=None).with_columns(
            latest=pl.col("latest") / pl.col("value"), year=stock.year, basis=pl.lit("history")
        )
        return self._with_changes(found.fill_nan(None), "latest")

    def _given_limits(self) -> dict[str, float]:
        """The caller's table of limits, by index. Without that key, it is about the base."""
        stock, limits = self.stock, self.stock.settings.limit
        if not isinstance(limits, pl.DataFrame):
            return {}
        require(limits, ["limit"], "a table of limits")
        label = pl.col("index").cast(pl.String) if "index" in limits else pl.lit(stock.base)
        limits = limits.with_columns(index=label)
        if limits.select(columns_in(limits, "index", "iter", "draw")).is_duplicated().any():
            raise DataError("the table of limits has more than one row for an index")
        twins = {k: twin for k, twin in stock.multiples.items() if stock.kind(k) == "ssb"}
        found = {}
        for kind, limit in typical(limits, ["index"], "limit").drop_nulls().rows():
            if index := stock.of_kind(kind):
                # Assumed eggs have no unit, so a limit on them is in that of `indices`.
                found[index] = limit * self._rescaled(index, kind)
            elif kind in twins:
                found.setdefault(twins[kind], limit * self._rescaled(twins[kind], kind))
        return {index: limit for index, limit in found.items() if limit > 0}

    def _rescaled(self, index: str, kind: str) -> float:
        """What takes an amount from the units of the usual index to those of the stock's own."""
        if index == kind:
            return 1.0
        usual = typical(verbs.indices(self.stock.table, kind), ["year"], "potential")
        both = self.stock.history.filter(index=index).join(usual, on="year")
        return float(both.select((pl.col("potential") / pl.col("potential_right")).median()).item())

    def _use_given_limits(self) -> None:
        """A limit that the caller gave for another index replaces the one that we would carry."""
        stock, in_base = self.stock, self.get("limit", self.stock.base)
        for index, limit in self._limits.items():
            if index != stock.base and stock.years is not None:
                last = stock.history.filter(index=index, year=stock.year)["potential"].max()
                latest = last / limit if isinstance(last, float) else None
                before = in_base.latest if in_base else None
                change = latest / before - 1 if latest and before else None
                self.rows["limit", index] = Point(
                    "limit", index, limit, None, stock.year, latest, None, change, "given", "ok"
                )

    def _at_exponents(self) -> list[dict[str, Point]] | None:
        stock = self.stock
        rival = stock.leading[-1] if stock.indices else None
        if rival not in stock.assumed or stock.exponent is None or self.arguments is None:
            return None
        self.exponents = stock.exponent - _MARGIN, stock.exponent + _MARGIN
        arguments: dict[str, Any] = self.arguments | {"index": [stock.kind(rival)]}
        found = []
        for exponent in self.exponents:
            rows = verbs.benchmarks(verbs.assume_eggs(stock.table, exponent), **arguments)
            found.append({each.point: each for each in self._points(rows) if each.index == rival})
        return found
