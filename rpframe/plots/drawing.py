"""Turn a figure into an Altair chart. Only this module imports Altair."""

from typing import Any

import altair as alt
import polars as pl

from rpframe.plots import style
from rpframe.plots.sheet import Chart, Layer, Sheet
from rpframe.plots.style import Axis

# Altair refuses longer tables, but takes any number of rows as plain values.
_MOST_ROWS = 5000
_NUMBER = ",.5~g"
_LABEL = "{large} ? replace(format(datum.value, '.4~e'), 'e+', 'e') : format(datum.value, ',.6~r')"
_EXTREME = "datum.value != 0 && (abs(datum.value) >= 1e6 || abs(datum.value) < 1e-4)"
# On an axis from 0, value/index is the last tick, so all its ticks get the same notation.
_EXTREME_AXIS = (
    "datum.value != 0 && (datum.value >= 1e6 * datum.index || datum.value < 1e-3 * datum.index)"
)
_MARKS: dict[str, dict[str, Any]] = {
    "line": {"type": "line", "strokeWidth": 1.6},
    "curve": {"type": "line", "strokeWidth": 1.8},
    "step": {"type": "line", "strokeWidth": 1.6, "interpolate": "step-after"},
    "band": {"type": "area", "opacity": 0.15},
    "points": {"type": "point", "filled": True, "size": 32, "opacity": 0.9},
    "stems": {"type": "rule", "opacity": 0.5},
    "text": {"type": "text", "align": "left", "dx": 4, "dy": -5, "fontSize": 9},
    "rule": {"type": "rule", "strokeWidth": 1.1},
    "range": {"type": "rule", "strokeWidth": 1.3},
    "box": {"type": "rule", "strokeWidth": 4},
}


def draw(sheet: Sheet) -> Chart:
    """One panel as a layered chart, and several as a faceted one."""
    rows, heading, panels, across = sheet.rows, sheet.heading, sheet.panels, sheet.across
    if sheet.y.kind == "names":
        ranks = {
            name: rank for rank, name in enumerate(style.index_order(rows["index"].drop_nulls()))
        }
        rank = pl.col("index").replace_strict(ranks, default=0, return_dtype=pl.Int64)
        rows = rows.with_columns(rank=rank if sheet.y.title is None else pl.lit(0))
    pen = _Pen(sheet, rows)
    layers = [each for name, layer in sheet.layers.items() for each in pen.layers(name, layer)]
    data: Any = rows if rows.height <= _MOST_ROWS else {"values": rows.to_dicts()}
    width, height = (480, 280) if len(panels) <= 1 else (220, 160)
    if sheet.small and len(panels) > 6:
        width, height = 140, 90
    elif 1 < len(panels) <= 2 or across == 2:
        width, height = 340, 200
    if sheet.y.kind == "names" and rows.height:
        offsets = max(len(pen.colours), 1) if pen.offset else 1
        height = max(60, rows["y"].n_unique() * (12 * offsets + 14))
    layered = alt.LayerChart(layer=layers, width=width, height=height)
    subtitle = _wrapped(sheet.notes, max(80, min(across, len(panels)) * width // 5))
    if len(panels) <= 1:
        heading = ": ".join(filter(None, [heading, *panels]))
    title = alt.TitleParams(
        heading, subtitle=subtitle, anchor="start", offset=10, subtitleColor=style.INK
    )
    if len(panels) <= 1:
        layered.data = data
        return layered.properties(title=title)
    header = alt.Header(labelFontSize=11, labelFontWeight="bold", labelLimit=width + 60)
    order = alt.EncodingSortField("order", op="min")
    facet = alt.Facet(field="panel", type="nominal", title=None, sort=order, header=header)
    free = {
        channel: "shared" if sheet.small and axis.kind == "share" else "independent"
        for channel, axis in (("x", sheet.x), ("y", sheet.y))
    }
    if pen.offset:
        free["yOffset"] = "independent"
    resolve = alt.Resolve(scale=alt.ScaleResolveMap(**free))  # type: ignore[arg-type]
    return alt.FacetChart(
        data=data,
        spec=layered,
        facet=facet,
        columns=across,
        align="all",
        title=title,
        resolve=resolve,
    )


def stacked(charts: list[Any]) -> Chart:
    """Charts one above another, each with its own legends."""
    if len(charts) == 1:
        return charts[0]
    own: Any = dict.fromkeys(("color", "strokeDash", "shape"), "independent")
    return alt.vconcat(*charts, spacing=30).resolve_scale(**own)


def _wrapped(notes: list[str], width: int) -> list[str]:
    """Notes as lines that are about as wide as the chart."""
    lines: list[str] = []
    for note in notes:
        if lines and len(lines[-1]) + len(note) < width:
            lines[-1] += f" {note}"
        else:
            lines.append(note)
    return lines


class _Pen:
    """Encodings with scales that all of a figure's layers share."""

    def __init__(self, sheet: Sheet, rows: pl.DataFrame) -> None:
        self.sheet, self.rows = sheet, rows
        self.colours = style.colours(rows["index"].drop_nulls().unique())
        self.lines = rows["line"].drop_nulls().unique(maintain_order=True).to_list()
        self.sideways = sheet.y.kind == "names"
        self.offset = self.sideways and sheet.y.title is not None and len(self.colours) > 1

    def layers(self, name: str, layer: Layer) -> list[alt.Chart]:
        """A layer, behind it any range that it has, and on a line the points for tooltips."""
        rows = self.rows.filter(layer=name)
        has = {column for column in layer.channels if rows[column].count()}
        has |= layer.channels & {"x", "y"}
        joined = layer.mark in ("line", "curve", "step")
        marks: list[tuple[str, dict[str, Any]]] = [(layer.mark, _MARKS[layer.mark])]
        if "low" in has and layer.mark not in ("band", "range", "box"):
            behind = "band" if joined else "range"
            marks = [(behind, _MARKS[behind]), *marks[layer.mark == "stems" :]]
        if layer.mark == "stems":
            marks.append(("points", _MARKS["points"]))
        if joined:
            shown = layer.mark == "line" and not layer.plain
            dots = {"size": 9, "opacity": 1} if shown else {"size": 60, "opacity": 0}
            marks.append(("dots", _MARKS["points"] | dots))
        charts = []
        for kind, mark in marks:
            if kind in ("band", "range", "box") and "low" not in has:
                continue
            colour = style.INK if layer.plain else style.NO_INDEX
            faint = {"opacity": 0.45} if name == "guide" else {}
            if kind == "points" and self.sideways:
                mark = mark | {"size": 80}
            spec: dict[str, Any] = {
                "mark": mark | {"color": colour} | faint,
                "encoding": self._place(kind, has) | self._look(kind, has, layer.plain),
                "transform": [{"filter": {"field": "layer", "equal": name}}],
            }
            if name != "guide" and kind in ("points", "dots", "rule"):
                spec["encoding"]["tooltip"] = self._tooltip(has)
            else:
                spec["mark"]["aria"] = False
            charts.append(_unit(spec))
        return charts

    def _place(self, kind: str, has: set[str]) -> dict[str, Any]:
        axes = {"x": self.sheet.x, "y": self.sheet.y}
        place = {c: _position(c, axis) for c, axis in axes.items() if c in has}
        if self.sideways and "y" in has:
            place["y"]["sort"] = {"field": "rank", "op": "min"}
        value = "x" if self.sideways else "y"
        if kind in ("band", "range", "box"):
            place |= {value: _position("low", axes[value]), f"{value}2": {"field": "high"}}
        if kind == "stems":
            place["y2"] = {"datum": 0}
        if self.offset and "y" in has:
            place["yOffset"] = {"field": "index", "type": "nominal", "sort": list(self.colours)}
        return place

    def _look(self, kind: str, has: set[str], plain: bool) -> dict[str, Any]:
        look: dict[str, Any] = {}
        legends = self.sheet.legends
        if kind in ("line", "curve", "step", "band"):
            look["detail"] = {"field": "group", "type": "nominal"}
        if "shade" in has:
            look["color"] = _legend("shade", legends["shade"], {"scheme": "viridis"}, format="~f")
        elif "index" in has and not plain:
            scale = {"domain": list(self.colours), "range": list(self.colours.values())}
            look["color"] = _legend("index", "Index", scale, symbolOpacity=1, symbolType="circle")
        if "line" in has and "shade" not in has and kind in ("line", "curve", "step", "rule"):
            dashes = [style.DASHES[i % len(style.DASHES)] for i in range(len(self.lines))]
            scale = {"domain": self.lines, "range": dashes}
            symbol = {"symbolType": "stroke", "symbolSize": 700, "symbolStrokeColor": style.INK}
            look["strokeDash"] = _legend("line", None, scale, labelLimit=260, **symbol)
        if kind == "points":
            if "year" in has and "year" in legends:
                fading = {"range": [0.25, 1], "zero": False}
                look["opacity"] = _legend(
                    "year", legends["year"], fading, format="d", tickMinStep=1
                )
            if "size" in has:
                look["size"] = _legend("size", legends["size"], {"range": [6, 110]}, tickCount=3)
            if "state" in has:
                scale = {"range": ["circle", "triangle-down", "square", "cross", "diamond"]}
                look["shape"] = _legend("state", None, scale, symbolFillColor=style.INK)
        if kind == "text":
            look["text"] = {"field": "text", "type": "nominal"}
        return look

    def _tooltip(self, has: set[str]) -> list[dict[str, Any]]:
        x, y = self.sheet.x, self.sheet.y
        titles = {"panel": "Panel", "index": "Index", "line": "Series", "year": "Year"}
        titles |= {"x": x.title or "Value", "y": y.title or ("Name" if self.sideways else "Value")}
        titles |= {"low": "Low", "high": "High", "state": "State", "text": "Note"}
        titles |= self.sheet.legends
        tips = []
        for field, title in titles.items():
            if field in has and (field != "panel" or self.rows["panel"].max()):
                # Vega-Lite pastes a tooltip's title into an expression, unescaped.
                tip = {"field": field, "type": "nominal", "title": _bare(title)}
                if self.rows.schema[field].is_numeric():
                    whole = field == "year" or (field == "x" and x.kind == "year")
                    number = "d" if whole else "~f" if field == "shade" else _NUMBER
                    tip |= {"type": "quantitative", "format": number}
                tips.append(tip)
        return tips


def _unit(spec: dict[str, Any]) -> alt.Chart:
    """A chart whose mark and encodings are Altair's own objects, which the user can edit."""
    channels = {}
    for channel, value in spec["encoding"].items():
        name = channel[0].upper() + channel[1:]
        if isinstance(value, list):
            channels[channel] = [alt.Tooltip(**each) for each in value]
        else:
            channels[channel] = getattr(alt, name + "Datum" * ("datum" in value))(**value)
    encoding = alt.FacetedEncoding(**channels)  # type: ignore[arg-type]
    return alt.Chart(
        mark=alt.MarkDef(**spec["mark"]), encoding=encoding, transform=spec["transform"]
    )


def _bare(text: str) -> str:
    return style.printable(text).replace("\\", "∖").replace('"', "″")


def _legend(field: str, title: str | None, scale: dict[str, Any], **legend: Any) -> dict[str, Any]:
    kind = "quantitative" if field in ("shade", "year", "size") else "nominal"
    heading = title and style.printable(title)
    return {"field": field, "type": kind, "title": heading, "scale": scale, "legend": legend}


def _position(field: str, axis: Axis) -> dict[str, Any]:
    title = axis.title and style.printable(axis.title)
    if axis.kind == "names":
        labels = {"labelLimit": 220}
        return {"field": field, "type": "nominal", "title": title, "sort": None, "axis": labels}
    scale: dict[str, Any] = {
        "year": {"zero": False, "nice": False, "padding": 5},
        "amount": {"zero": True},
        "share": {"domain": [0, 1]},
        "number": {"zero": False, "padding": 10},
        "log": {"type": "log", "nice": False, "padding": 6},
    }[axis.kind]  # type: ignore[assignment]
    ticks: dict[str, Any] = {"tickCount": 5, "gridColor": "#eeeeee", "labelSeparation": 6}
    if axis.kind == "year":
        ticks |= {"format": "d", "tickMinStep": 1}
    else:
        label = _LABEL.format(large=_EXTREME_AXIS if axis.kind == "amount" else _EXTREME)
        if axis.kind == "log":
            # Vega leaves some ticks of a logarithmic axis without a label.
            label = f"datum.label == '' ? '' : {label}"
        ticks |= {"labelExpr": label, "labelOverlap": "greedy", "labelFlush": False}
    return {"field": field, "type": "quantitative", "title": title, "scale": scale, "axis": ticks}
