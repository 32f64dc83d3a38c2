"""Gather a chart's layers in one table, whose column names are ours and never the user's.

The keys decide where a row goes. `stock`, `scenario` and `by` make panels, `index` is the
colour, `iter` and `draw` are summarised, and any other key is a dash pattern.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import polars as pl

from rpframe.plots import layout
from rpframe.plots.labels import Labels, Trace, as_label
from rpframe.plots.sheet import LINES, Chart, Layer, Mark, Sheet
from rpframe.plots.style import PALETTE, Axis, printable
from rpframe.tables.arguments import By, names
from rpframe.tables.assumed import MARK
from rpframe.tables.columns import duplicate_error, keys_of, unchecked
from rpframe.tables.groups import Groups
from rpframe.tables.replicates import (
    COVERAGE,
    REPLICATES,
    centre,
    has_replicates,
    interval,
    over,
    pooled_labels,
    replicate_keys,
)

Value: TypeAlias = str | float | pl.Expr | pl.Series

_MOST_PANELS = 240
_WORDS = ("state", "text")


def keys_in(table: pl.DataFrame, by: By, *others: str) -> list[str]:
    """The table's keys, with those of `by` and `others` that it has."""
    return keys_of(table, [key for key in (*names(by), *others) if key in table.columns])


def models_pooled(table: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """A table in which a bootstrap's models have one name, whichever of them each group kept."""
    table = pooled_labels(table, keys)
    if "model" not in keys:
        return table
    model = pl.col("model").cast(pl.String)
    others = [key for key in keys if key not in ("model", *REPLICATES)]
    one_each = over(model.n_unique() == 1, others).all()
    if not table.select(one_each & model.str.contains("+", literal=True).any()).item():
        return table
    named = table.select(model).to_series().drop_nulls().unique()
    return table.with_columns(model=pl.lit("+".join(sorted(set("+".join(named).split("+"))))))


class Figure:
    """A chart in the making.

    Parameters
    ----------
    apart
        Keys that make panels, besides those that always do.
    series
        Columns that tell lines apart within a panel, such as `f` in a projection.
    colour
        The key that colours show.
    rows
        For a `y` axis of names: the keys that name its rows.
    stocks
        How many stocks share each panel, if they do. Each then has a named row; or a line, in a
        panel for each index. A few lines get a colour each, and many are faint behind their median.

    Attributes
    ----------
    legends, shapes, small
        As in `Sheet`, for a plot to set.
    index_words
        Words for some indices, in place of the usual ones.
    crowded
        There are too many stocks together for each to have its colour and its band.
    """

    def __init__(
        self,
        x: Axis,
        y: Axis,
        by: By,
        *,
        apart: Sequence[str] = (),
        series: Sequence[str] = (),
        colour: str = "index",
        rows: Sequence[str] = (),
        stocks: int = 0,
    ) -> None:
        self.x, self.y = x, y
        self.legends: dict[str, str] = {}
        self.shapes: dict[str, str] = {}
        self.small = False
        self.index_words: dict[str, str] = {}
        self._by = [key for key in names(by) if key not in ("index", "model")]
        self._series, self._colour, self._row_keys = list(series), colour, list(rows)
        always = [key for key in ("stock", "scenario") if key not in series]
        self._apart = [*always, *self._by, *apart]
        self.crowded = stocks > len(PALETTE)
        if stocks:
            self._apart = [key for key in self._apart if key != "stock"]
            if y.kind == "names":
                self._apart += [key for key in rows if key != colour]
                self._row_keys = ["stock"]
            else:
                self._apart += ["index", "model"]
                self._colour = colour if self.crowded else "stock"
        self._layers: dict[str, Layer] = {}
        self._traces: list[Trace] = []
        self._rows: list[pl.DataFrame] = []
        self._notes: list[tuple[str, list[dict[str, Any]]]] = []
        self._assumed: set[bool] = set()

    def note(self, text: str, about: pl.DataFrame | None = None) -> None:
        """Say something under the title, once; if it is `about` some rows, name their groups."""
        groups = []
        if about is not None:
            if not about.height:
                return
            keys = [
                key
                for key in keys_in(about, self._by, *self._series)
                if key not in replicate_keys(about, self._by)
            ]
            groups = Groups(about, keys).labels.to_dicts() or [{}]
        if (text, groups) not in self._notes:
            self._notes.append((text, groups))

    def add(
        self,
        layer: str,
        mark: Mark,
        table: pl.DataFrame,
        given: Mapping[str, Value] | None = None,
        *,
        part: str = "",
        apart: Sequence[str] = (),
        name: str = "",
        plain: bool = False,
        along: str | None = "x",
        **channels: Value,
    ) -> None:
        """Add rows to a layer.

        `channels` are `x`, `y`, `low`, `high`, `year`, `size`, `shade`, `state` and `text`, of
        which some may come `given` as a mapping. `part` names a panel of its own within each
        stock, and `name` a line in the legend. A `plain` layer is grey. Replicates are summarised
        at each value of the channel `along`; at once if that is `""`; and not at all if it is None.
        """
        channels |= given or {}
        keys, pooled = keys_in(table, self._by, *self._series), replicate_keys(table, self._by)
        self._read_marks(table)
        values = table.with_columns(
            _column(table, value).alias(f"rp:{channel}") for channel, value in channels.items()
        )
        is_joined = mark in (*LINES, "band")
        if is_joined and "x" in channels:
            place = pl.DataFrame([values[key] for key in (*keys, "rp:x")]).drop_nulls("rp:x")
            if place.is_duplicated().any():
                grain = channels["x"] if isinstance(channels["x"], str) else "rp:x"
                raise duplicate_error(values, keys, [grain])
        values = models_pooled(values, keys)
        groups = Groups(values, [key for key in keys if along is None or key not in pooled])
        rows = values.select(self._typed(channel) for channel in channels)
        rows = rows.with_columns(group=pl.Series(groups.ids, dtype=pl.Int64) + len(self._traces))
        if along is not None and has_replicates(table, self._by):
            rows = self._summarised(rows, mark, along, pooled)
        elif "low" in channels and any(name.endswith(":low") for name in table.columns):
            self.note("Medians over the replicates, with their ranges.")

        panel = tuple(key for key in groups.keys if key in (*self._apart, *apart))
        # A key that nothing else shows is left to the dashes.
        told = {*panel, *pooled, *self._row_keys, self._colour, "stock"}
        if isinstance(shade := channels.get("shade"), str):
            told.add(shade)
        dash = tuple(key for key in groups.keys if key not in told)
        traces = groups.labels.to_dicts() or [{}] * groups.count
        first = len(self._traces)
        self._traces += [Trace(each, panel, part, dash, name) for each in traces]
        if self.crowded and mark in LINES:
            self._keep(layer, "thread", rows.drop("low", "high", strict=False), plain)
            self._keep(f"{layer}:median", "curve", self._median_stock(rows, first), plain)
        elif not (self.crowded and mark == "band"):
            self._keep(layer, mark, rows, plain)

    def guide(self, part: str | None = None, **place: float) -> None:
        """Draw a grey line at `x` or `y` in each panel that there is so far, or those of a part."""
        ((channel, value),) = place.items()
        panels: dict[tuple[Any, ...], Trace] = {}
        for trace in self._traces:
            if part in (None, trace.part):
                keys = {key: trace.keys[key] for key in trace.panel}
                panels[(trace.part, *keys.items())] = Trace(keys, trace.panel, trace.part)
        first = len(self._traces)
        self._traces += panels.values()
        rows = pl.DataFrame({"group": range(first, len(self._traces))}, {"group": pl.Int64})
        self._keep("guide", "rule", rows.with_columns(pl.lit(float(value)).alias(channel)), True)

    def chart(self, heading: str) -> Chart:
        """Draw what has been added."""
        # Altair takes a second to import, so it waits for the first chart.
        from rpframe.plots.charts import draw

        return draw(self.sheet(heading))

    def sheet(self, heading: str = "") -> Sheet:
        """What has been added, laid out and worded. Without a heading, a caption must name it."""
        self._name_axis_after_part()
        noted = [each for _, groups in self._notes for each in groups]
        labels = Labels(
            [*(trace.keys for trace in self._traces), *noted], self._assumed, self.index_words
        )
        sideways = self.y.kind == "names"
        panels, across = layout.panels_in_order(self._traces, labels, sideways)
        if len(panels) > _MOST_PANELS:
            self.note(
                f"Only the first {_MOST_PANELS} of {len(panels)} panels: filter for the rest."
            )
            panels = panels[:_MOST_PANELS]
        words = layout.trace_words(self._traces, labels, self._colour, self.crowded)
        if sideways:
            words = words.hstack(layout.row_names(self._traces, labels, self._row_keys))
        named = set(words.columns) - {"group", "index", "rank"}
        order = pl.DataFrame({"panel": panels}, {"panel": pl.String}).with_row_index("order")
        rows = pl.concat(self._rows, how="diagonal")
        rows = rows.join(words.join(order, on="panel"), on="group", maintain_order="left")
        if not rows.height:
            self.note("There is nothing to draw.")
        elif self._row_keys == ["stock"]:
            rows = layout.ranked_by_value(rows)
        lines = [
            name for name, layer in self._layers.items() if layer.mark in LINES and not layer.plain
        ]
        for hidden in layout.coinciding(rows.filter(pl.col("layer").is_in(lines))):
            self.note(hidden)

        # A colour that a panel's title or a row's name explains needs no legend.
        coloured = [trace for trace in self._traces if self._colour in trace.keys]
        if any(self._colour not in (*trace.panel, *self._row_keys) for trace in coloured):
            self.legends["label"] = self._colour.capitalize()
        colours = labels.colours(self._colour)
        subject = as_label([labels.sole("stock"), *(panels if len(panels) == 1 else ())])
        return Sheet(
            heading=printable(f"{heading}: {subject}" if subject and heading else heading),
            notes=list(dict.fromkeys(labels.sentence(*note) for note in self._notes)),
            x=self.x,
            y=self.y,
            layers={
                name: layer if name == "guide" else layer._replace(channels=layer.channels | named)
                for name, layer in self._layers.items()
            },
            rows=layout.with_reach(rows, *(("x", self.x) if sideways else ("y", self.y))),
            panels=panels,
            across=6 if self.small else across,
            legends=self.legends,
            colours=colours,
            shapes=self.shapes,
            dodged=sideways and self._colour not in self._row_keys and len(colours) > 1,
            small=self.small,
        )

    def _name_axis_after_part(self) -> None:
        """A figure of one quantity names it on its axis, rather than over every panel."""
        parts = {trace.part for trace in self._traces}
        channel = "x" if self.y.kind == "names" else "y"
        axis = getattr(self, channel)
        if len(parts) == 1 and axis.title is None:
            setattr(self, channel, axis._replace(title=parts.pop() or "Potential"))
            self._traces = [trace._replace(part="") for trace in self._traces]

    def _keep(self, layer: str, mark: Mark, rows: pl.DataFrame, plain: bool) -> None:
        if mark in (*LINES, "band") and self.x.kind == "year":
            rows = layout.broken_at_gaps(rows)
        before = self._layers[layer].channels if layer in self._layers else frozenset()
        self._layers[layer] = Layer(mark, before | set(rows.columns), plain)
        rows = rows.sort("group", *(["x"] if "x" in rows.columns else []), maintain_order=True)
        self._rows.append(rows.with_columns(layer=pl.lit(layer)))

    def _read_marks(self, table: pl.DataFrame) -> None:
        """Remember whether egg production was assumed, or say so where no label will."""
        if MARK not in table.columns:
            return
        assumed = pl.Series(unchecked(table, MARK) == 1)
        if "index" in table.columns and (eggs := table["index"].cast(pl.String) == "tep").any():
            self._assumed |= set(assumed.filter(eggs))
            if "stock" in table.columns and not assumed.filter(eggs).all():
                self.note("Fecundity is assumed", table.filter(assumed & eggs).select("stock"))
        elif assumed.any():
            self.note("This rests on assumed fecundity.")

    def _typed(self, channel: str) -> pl.Expr:
        column = pl.col(f"rp:{channel}").alias(channel)
        axis = {"x": self.x, "y": self.y}.get(channel)
        if channel in _WORDS or (axis is not None and axis.kind == "names"):
            return column.cast(pl.String).map_elements(printable, return_dtype=pl.String)
        if channel in ("low", "high"):
            axis = self.x if self.y.kind == "names" else self.y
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
        summary = {column: centre(rows, column) for column in others}
        self.note(f"Medians over {' and '.join(REPLICATES[key] + 's' for key in pooled)}.")
        unranged = ("text", "rule", *(LINES if self.crowded else ()))
        ranged = "low" not in others and mark not in unranged
        if value in others and ranged:
            summary |= interval(pl.col(value))
            self.note(f"Ranges hold the middle {COVERAGE:.0%} of them.")
        if value in others:
            known = pl.col(value).is_not_null()
            if rows.select((known.any() & ~known.all()).over(on).any()).item():
                self.note("Those without a value are left out.")
        return rows.group_by(on).agg(**summary)

    def _median_stock(self, rows: pl.DataFrame, first: int) -> pl.DataFrame:
        """The median over the stocks of the traces from `first` on, as traces of its own."""
        medians: dict[tuple[Any, ...], int] = {}
        owners = []
        for trace in self._traces[first:]:
            keys = {key: value for key, value in trace.keys.items() if key != "stock"}
            if tuple(keys.values()) not in medians:
                medians[tuple(keys.values())] = len(self._traces)
                self._traces.append(trace._replace(keys=keys))
            owners.append(medians[tuple(keys.values())])
        owner = pl.Series("group", owners, pl.Int64).gather(rows["group"] - first)
        rows = rows.with_columns(owner, stock=pl.col("group"))
        rows = rows.with_columns(stocks=pl.col("stock").n_unique().over("group"))
        self.note("A faint line is a stock, and the bold one their median where half have data.")
        enough = 2 * pl.col("y").count() >= pl.col("stocks").first()
        return rows.group_by("group", "x").agg(y=pl.when(enough).then(pl.col("y").median()))


def _column(table: pl.DataFrame, value: Value) -> pl.Expr | pl.Series:
    if isinstance(value, int | float):
        return pl.lit(value)
    return table.get_column(value) if isinstance(value, str) else value
