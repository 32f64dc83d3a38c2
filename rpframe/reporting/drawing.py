"""The few kinds of mark that the report's figures use.

They are plain Vega-Lite rather than Altair charts, so that no theme or data transformer that the
user has enabled can reach the page.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

import polars as pl

from rpframe.plots.style import printable
from rpframe.reporting.markup import Html, Renderer, tag

INK = "#444444"
_DASHES = {"solid": [1, 0], "dashed": [6, 3], "dotted": [2, 2]}
STROKES = tuple(_DASHES)
# A panel's width by the number side by side, so that a figure fits a printed page.
_WIDTHS = {1: 620, 2: 285, 3: 175}
_CONFIG = {
    "font": "Helvetica, Arial, sans-serif",
    "view": {"stroke": None},
    "axis": {"gridColor": "#eeeeee", "labelFontSize": 11, "titleFontWeight": "normal"},
    "title": {"fontSize": 12, "anchor": "start", "frame": "group"},
}
_FORMATS = {"year": "d", "share": ".0%", "change": "+.0%"}


class Pen(NamedTuple):
    """How one series is drawn, and its name in the legend."""

    name: str
    colour: str = INK
    stroke: str = "solid"


class Axis(NamedTuple):
    """An axis. An `amount` or a `share` starts at 0, and the others fit their data."""

    title: str | None
    kind: Literal["year", "amount", "share", "change", "number", "names"] = "amount"
    top: float | None = None


YEAR = Axis(None, "year")


class Panel:
    """One pair of axes. Each method takes a table whose columns are x and y, in that order."""

    def __init__(self, x: Axis, y: Axis, title: str = "", height: int = 170) -> None:
        self.x, self.y, self.title, self.height = x, y, title, height
        self._layers: dict[str, list[dict[str, Any]]] = {}

    def line(self, rows: pl.DataFrame, pen: Pen) -> None:
        """A line, broken where a value or a year is missing."""
        if self.x.kind == "year" and rows.height:
            year = rows.to_series(0).sort()
            every = pl.DataFrame({year.name: range(year[0], year[-1] + 1)})
            rows = every.join(rows, on=year.name, how="left", maintain_order="left")
        self._add("line", rows, pen, "x", "y")

    def band(self, rows: pl.DataFrame, pen: Pen) -> None:
        """A ribbon, from the columns x, low and high."""
        self._add("area", rows, pen, "x", "y", "y2")

    def points(self, rows: pl.DataFrame, pen: Pen) -> None:
        """Dots. A third column is the text that shows on hovering."""
        self._add("circle", rows.drop_nulls(), pen, "x", "y", "tip")

    def ranges(self, rows: pl.DataFrame, pen: Pen) -> None:
        """Level bars, from the columns low, high and y."""
        self._add("rule", rows, pen, "x", "x2", "y")

    def level(self, axis: Literal["x", "y"], value: float, pen: Pen) -> None:
        """A line across the panel at one value."""
        self._add(f"rule {axis}", pl.DataFrame({axis: [float(value)]}), pen, axis)

    def _add(self, mark: str, rows: pl.DataFrame, pen: Pen, *fields: str) -> None:
        layer = self._layers.setdefault(mark, [])
        style = {"series": len(layer), "colour": pen.colour, "dash": _DASHES[pen.stroke]}
        layer += [dict(zip(fields, map(_plain, row), strict=True)) | style for row in rows.rows()]

    def spec(self, width: int, names: Sequence[str] = ()) -> dict[str, Any]:
        """The panel as Vega-Lite. On an axis of names, y is a place among `names`."""
        layers = [self._layer(mark, rows, width, names) for mark, rows in self._layers.items()]
        title = {"title": {"text": printable(self.title), "limit": width}} if self.title else {}
        return {"width": width, "height": self.height, "layer": layers} | title

    def _layer(
        self, mark: str, rows: list[dict[str, Any]], width: int, names: Sequence[str]
    ) -> dict[str, Any]:
        kind, _, only = mark.partition(" ")
        channels = {"x": _channel("x", self.x, width), "y": _channel("y", self.y, self.height)}
        if self.y.kind == "names":
            channels["y"] = _names_channel(names, labelled=self.y.title is not None)
        encoding = {name: each for name, each in channels.items() if only in ("", name)}
        encoding["color"] = {"field": "colour", "type": "nominal", "scale": None}
        look: dict[str, Any] = {"type": kind, "aria": kind == "circle", "clip": kind != "circle"}
        if kind == "circle":
            encoding["description"] = {"field": "tip"}
            look |= {"size": 28, "opacity": 0.85}
        else:
            encoding["detail"] = {"field": "series", "type": "nominal"}
        if kind == "area":
            encoding["y2"], look["opacity"] = {"field": "y2"}, 0.18
        elif kind != "circle":
            encoding["strokeDash"] = {"field": "dash", "type": "nominal", "scale": None}
            look["strokeWidth"] = 1.8 if kind == "line" else 1.2
        if mark == "rule":
            encoding["x2"] = {"field": "x2"}
        return {"data": {"values": rows}, "mark": look, "encoding": encoding}


def _plain(value: object) -> object:
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return printable(value) if isinstance(value, str) else value


def _channel(name: str, axis: Axis, pixels: int) -> dict[str, Any]:
    look: dict[str, Any] = {"title": axis.title and printable(axis.title)}
    look["tickCount"] = max(pixels // (70 if name == "x" else 36), 3)
    scale: dict[str, Any] = {"zero": axis.kind in ("amount", "share", "change")}
    if axis.kind in _FORMATS:
        look |= {"format": _FORMATS[axis.kind], "tickMinStep": 1 if axis.kind == "year" else 0.01}
        if axis.kind == "change":
            look["labelExpr"] = "datum.value ? datum.label : '0'"
    else:
        large = "abs(datum.value) >= 1e3 && abs(datum.value) < 1e12"
        short = "replace(format(datum.value, '.3~s'), 'G', 'bn')"
        look["labelExpr"] = f"{large} ? {short} : format(datum.value, ',.4~g')"
    if axis.kind == "year":
        scale["nice"], look["grid"] = False, False
    if axis.top is not None:
        scale["domain"] = [-axis.top if axis.kind == "change" else 0, axis.top]
    return {"field": name, "type": "quantitative", "axis": look, "scale": scale}


def _names_channel(names: Sequence[str], *, labelled: bool) -> dict[str, Any]:
    look: dict[str, Any] = {
        "title": None,
        "values": [*range(len(names))],
        "ticks": False,
        "domain": False,
    }
    look |= {"labels": labelled, "labelExpr": "names[datum.value]", "labelLimit": 170}
    scale = {"domain": [len(names) - 0.5, -0.5], "nice": False, "zero": False}
    look |= {"labelOverlap": False, "labelPadding": 6}
    return {"field": "y", "type": "quantitative", "axis": look, "scale": scale}


def figure(
    draw: Renderer,
    panels: Sequence[Panel],
    pens: Iterable[Pen],
    caption: str,
    names: Sequence[str] = (),
) -> Html:
    """Panels side by side, with a legend and a caption. `names` label the rows of a dot plot."""
    columns = len(panels) if names or len(panels) <= 3 else 2 if len(panels) == 4 else 3
    width = 560 // columns - 20 if names else _WIDTHS[columns]
    chart = {
        "concat": [panel.spec(width, names) for panel in panels],
        "columns": columns,
        "params": [{"name": "names", "value": [printable(name) for name in names]}],
        "config": _CONFIG,
    }
    keys = [
        tag("span", tag("i", style=f"border-top:3px {p.stroke} {p.colour}"), p.name, class_="key")
        for p in pens
    ]
    return tag("figure", draw(chart), *keys, tag("figcaption", caption))
