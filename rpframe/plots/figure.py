"""Gather a chart's layers in one table, whose column names are ours and never the user's.

The keys decide where a row goes. `stock`, `scenario` and `by` make panels, `index` is the
colour, `iter` and `draw` are summarised, and any other key is a dash pattern.
"""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import polars as pl

from rpframe.plots.sheet import Chart as Chart
from rpframe.plots.sheet import Layer, Mark, Sheet
from rpframe.plots.style import Axis, index_order, printable
from rpframe.reference.pooling import pooled_labels
from rpframe.tables.arguments import By, names
from rpframe.tables.columns import duplicate_error, keys_of
from rpframe.tables.groups import Groups

Value: TypeAlias = str | float | pl.Expr | pl.Series

REPLICATES = ("iter", "draw")
MOST_PANELS = 240
LOW, HIGH = 0.05, 0.95
_JOINED = ("line", "curve", "step", "band")
_WORDS = ("state", "text")
_SEPARATOR = " · "


def keys_in(table: pl.DataFrame, by: By, *others: str) -> list[str]:
    """The table's keys, with those of `by` and `others` that it has."""
    return keys_of(table, [key for key in (*names(by), *others) if key in table.columns])


def over(value: pl.Expr, keys: Sequence[str]) -> pl.Expr:
    """A value within each group, or the whole table if there are no keys."""
    return value.over(keys) if keys else value


class Figure:
    """A chart in the making.

    Parameters
    ----------
    apart
        Keys that make panels, besides those that always do.
    series
        Columns that act as keys, such as `f` in a projection.
    """

    def __init__(
        self, x: Axis, y: Axis, by: By, *, apart: Sequence[str] = (), series: Sequence[str] = ()
    ) -> None:
        self.x, self.y, self.series = x, y, list(series)
        self.by = [key for key in names(by) if key not in ("index", "model")]
        self.apart = ["stock", "scenario", *self.by, *apart]
        self.layers: dict[str, Layer] = {}
        self.notes: list[str] = []
        self.legends: dict[str, str] = {}
        self.small = False
        self._rows: list[pl.DataFrame] = []
        self._parts: list[str] = []
        self._panels: dict[str, tuple[Any, ...]] = {}

    def note(self, text: str) -> None:
        """Say something under the chart's title, once."""
        if printable(text) not in self.notes:
            self.notes.append(printable(text))

    def add(
        self,
        layer: str,
        mark: Mark,
        table: pl.DataFrame,
        *,
        part: str = "",
        apart: Sequence[str] = (),
        name: str = "",
        plain: bool = False,
        along: str | None = "x",
        **channels: Value,
    ) -> None:
        """Add rows to a layer.

        `channels` are `x`, `y`, `low`, `high`, `year`, `size`, `shade`, `state` and `text`. `part`
        names a panel of its own within each stock, and `name` a line in the legend. A `plain`
        layer is grey. Replicates are summarised at each value of the channel `along`; at once
        if that is `""`; and not at all if it is None.
        """
        keys = keys_in(table, self.by, *self.series)
        values = table.with_columns(
            (pl.lit(value) if isinstance(value, int | float) else _column(table, value)).alias(
                f"rp:{channel}"
            )
            for channel, value in channels.items()
        )
        if mark in _JOINED and "x" in channels:
            place = pl.DataFrame([values[key] for key in (*keys, "rp:x")]).drop_nulls("rp:x")
            if place.is_duplicated().any():
                grain = channels["x"] if isinstance(channels["x"], str) else "rp:x"
                raise duplicate_error(values, keys, [grain])
        values = pooled_labels(values, keys)
        pooled = [key for key in REPLICATES if key in keys and key not in self.by]
        kept = [key for key in keys if along is None or key not in pooled]
        groups = Groups(values, kept)
        rows = values.select(self._typed(channel) for channel in channels)
        rows = rows.with_columns(group=pl.Series(groups.ids, dtype=pl.Int64))
        if along is not None and pooled and table.select(pooled).n_unique() > 1:
            rows = self._summarised(rows, mark, along, pooled)
        if mark in _JOINED and self.x.kind == "year":
            rows = _broken_at_gaps(rows)
        labels = self._labels(groups, [*self.apart, *apart], part, name, pooled)
        rows = rows.join(labels, on="group").sort("group", *{"x"} & set(channels))
        before = self.layers[layer].channels if layer in self.layers else frozenset()
        self.layers[layer] = Layer(mark, before | set(rows.columns), plain)
        self._rows.append(rows.with_columns(layer=pl.lit(layer)))

    def guide(self, **place: float) -> None:
        """Draw a grey line at `x` or `y` in each panel that there is so far."""
        ((channel, value),) = place.items()
        rows = pl.DataFrame({"panel": list(self._panels)}, {"panel": pl.String})
        self.layers["guide"] = Layer("rule", frozenset([channel]), plain=True)
        self._rows.append(
            rows.with_columns(pl.lit(float(value)).alias(channel), layer=pl.lit("guide"))
        )

    def _typed(self, channel: str) -> pl.Expr:
        column = pl.col(f"rp:{channel}").alias(channel)
        axis = {"x": self.x, "y": self.y}.get(channel)
        if channel in _WORDS or (axis is not None and axis.kind == "names"):
            return column.cast(pl.String).map_elements(printable, return_dtype=pl.String)
        number = column.cast(pl.Float64)
        usable = number.is_finite() & (number > 0 if axis and axis.kind == "log" else True)
        return pl.when(usable).then(number)

    def _summarised(
        self, rows: pl.DataFrame, mark: Mark, along: str, pooled: list[str]
    ) -> pl.DataFrame:
        """Medians over the replicates, and the range of the value unless it has its own."""
        on = ["group", along] if along else ["group"]
        value = "x" if self.y.kind == "names" else "y"
        others = [column for column in rows.columns if column not in on]
        summary = {
            column: pl.col(column).median()
            if rows.schema[column].is_numeric()
            else pl.col(column).mode().sort().first()
            for column in others
        }
        self.note(f"Medians over {' and '.join(pooled)}.")
        if value in others and "low" not in others and mark not in ("text", "rule"):
            summary["low"] = pl.col(value).quantile(LOW, "linear")
            summary["high"] = pl.col(value).quantile(HIGH, "linear")
            self.note(f"Ranges hold the middle {HIGH - LOW:.0%} of them.")
        if value in others:
            known = pl.col(value).is_not_null()
            if rows.select((known.any() & ~known.all()).over(on).any()).item():
                self.note("Those without a value are left out.")
        return rows.group_by(on).agg(**summary)

    def _labels(
        self, groups: Groups, apart: list[str], part: str, name: str, hidden: list[str]
    ) -> pl.DataFrame:
        """Each group's panel, index and legend entry."""
        if part not in self._parts:
            self._parts.append(part)
        rows = []
        for group, row in enumerate(groups.labels.to_dicts() or [{}] * groups.count):
            panel = [key for key in row if key in apart]
            rest = [key for key in row if key not in (*apart, "index", *hidden)]
            words = _joined([*(_word(key, row[key]) for key in panel), part])
            index = _word("index", row["index"]) if "index" in row else None
            outer = [(row[key] is None, row[key]) for key in panel if key not in ("index", "model")]
            inner = (index if "index" in panel else None, row["model"] if "model" in panel else "")
            self._panels.setdefault(words, (tuple(outer), self._parts.index(part), *inner))
            line = _joined([name, *(_word(key, row[key]) for key in rest)]) or None
            rows.append((group, words, index, line))
        schema = {"group": pl.Int64, "panel": pl.String, "index": pl.String, "line": pl.String}
        return pl.DataFrame(rows, schema, orient="row")

    def chart(self, heading: str) -> Chart:
        """Draw what has been added."""
        from rpframe.plots.drawing import draw

        indices = [None, *index_order(p[2] for p in self._panels.values() if p[2] is not None)]

        def place(panel: str) -> tuple[Any, ...]:
            outer, part, index, model = self._panels[panel]
            return outer, part, str(model), indices.index(index)

        panels = sorted(self._panels, key=place)
        if len(panels) > MOST_PANELS:
            self.note(f"Only the first {MOST_PANELS} of {len(panels)} panels: filter for the rest.")
            panels = panels[:MOST_PANELS]
        order = pl.DataFrame({"panel": panels}, {"panel": pl.String}).with_row_index("order")
        rows = pl.concat(self._rows, how="diagonal").join(order, on="panel", maintain_order="left")
        if not rows.height:
            self.note("There is nothing to draw.")
        # A panel for each F is a column of the stock's row.
        depth = -1 if "f" in self.apart else None
        stocks = len({self._panels[panel][0][:depth] for panel in panels})
        each = len(panels) // max(stocks, 1)
        across = next((n for n in (4, 3, 5, 2) if each > 1 and each % n == 0), 3 + (each > 1))
        if len(panels) == each == 4 and self.y.kind != "names":
            across = 2
        return draw(
            Sheet(
                heading=heading,
                notes=self.notes,
                x=self.x,
                y=self.y,
                legends=self.legends,
                layers=self.layers,
                rows=rows,
                panels=panels,
                across=6 if self.small else across,
                small=self.small,
            )
        )


def _column(table: pl.DataFrame, value: str | pl.Expr | pl.Series) -> pl.Expr | pl.Series:
    return table.get_column(value) if isinstance(value, str) else value


def _word(key: str, value: object) -> str:
    """A key's value for a label. A name speaks for itself, and a number needs its key."""
    if isinstance(value, str):
        return printable(value)
    number = f"{value:.12g}" if isinstance(value, float) else value
    return printable(f"F = {number}" if key == "f" else f"{key} {number}")


def _joined(words: Iterable[str]) -> str:
    return _SEPARATOR.join(word for word in words if word)


def _broken_at_gaps(rows: pl.DataFrame) -> pl.DataFrame:
    """Add an empty row after each year whose next is absent, so that no line bridges it."""
    x = pl.col("x")
    gaps = rows.sort("x").filter((x.shift(-1) - x).over("group") > 1).select("group", x + 1)
    return pl.concat([rows, gaps], how="diagonal")
