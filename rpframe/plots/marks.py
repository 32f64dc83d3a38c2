"""Turn a sheet's layers into Altair marks, with their scales, legends and tooltips."""

from typing import Any

import altair as alt

from rpframe.plots import layout, style
from rpframe.plots.sheet import LINES, Layer, Sheet
from rpframe.plots.style import Axis

_NUMBER = ",.5~g"
_LABEL = "{large} ? replace(format(datum.value, '.4~e'), 'e+', 'e') : format(datum.value, ',.6~r')"
_EXTREME = "datum.value != 0 && (abs(datum.value) >= 1e6 || abs(datum.value) < 1e-4)"
# On an axis from 0, value/index is the last tick, so all its ticks get the same notation.
_EXTREME_AXIS = (
    "datum.value != 0 && (datum.value >= 1e6 * datum.index || datum.value < 1e-3 * datum.index)"
)
# Over a few years Vega puts ticks between them, whatever the least step that it is given.
_WHOLE_YEAR = "datum.value % 1 ? '' : format(datum.value, 'd')"
_AT_WHOLE_YEARS = {"condition": {"test": "datum.value % 1", "value": 0}}
_GRID_OPACITY = 0.15
# A theme may ask for lines that bridge missing values.
_LINE = {"type": "line", "strokeWidth": 1.6, "invalid": "break-paths-filter-domains"}
_MARKS: dict[str, dict[str, Any]] = {
    "line": _LINE,
    "curve": _LINE | {"strokeWidth": 1.8},
    "thread": _LINE | {"strokeWidth": 0.8, "opacity": 0.25},
    "step": _LINE | {"interpolate": "step-after"},
    "band": {"type": "area", "opacity": 0.15, "invalid": _LINE["invalid"]},
    "points": {"type": "point", "filled": True, "size": 32, "opacity": 0.9},
    "stems": {"type": "rule", "opacity": 0.5},
    "text": {"type": "text", "align": "left", "dx": 4, "dy": -5, "fontSize": 9},
    "rule": {"type": "rule", "strokeWidth": 1.1},
    "range": {"type": "rule", "strokeWidth": 1.3},
    "box": {"type": "rule", "strokeWidth": 4},
}
_MOST_LISTED = 8
_RANGES = ("band", "range", "box")


class Pen:
    """Encodings with scales that all of a sheet's layers share."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._axes = {"x": sheet.x, "y": sheet.y}
        self._ticks = {
            c: layout.log_ticks(sheet.rows, c, axis)
            for c, axis in self._axes.items()
            if axis.kind == "log"
        }
        self._lines = sheet.rows["line"].drop_nulls().unique(maintain_order=True).to_list()
        self._sideways = sheet.y.kind == "names"
        self._value = "x" if self._sideways else "y"

    def layers(self) -> list[alt.Chart]:
        """Every mark of the sheet, from the back to the front."""
        charts = [each for item in self._sheet.layers.items() for each in self._layer(*item)]
        if "floor" in self._sheet.rows.columns:
            ends = self._between("floor", "ceiling")
            unseen = {"type": "rule", "opacity": 0, "aria": False}
            charts.append(_unit(unseen, ends, {"field": "floor", "valid": True}))
        return charts

    def _layer(self, name: str, layer: Layer) -> list[alt.Chart]:
        """A layer, behind it any range that it has, and on a line the points for tooltips."""
        rows = self._sheet.rows.filter(layer=name)
        has = {column for column in layer.channels if rows[column].count()}
        has |= layer.channels & {"x", "y"}
        kinds: list[str] = [layer.mark, "points"] if layer.mark == "stems" else [layer.mark]
        if "low" not in has:
            kinds = [kind for kind in kinds if kind not in _RANGES]
        elif layer.mark not in _RANGES:
            kinds = ["band" if layer.mark in LINES else "range", kinds[-1]]
        marks = [(kind, _MARKS[kind]) for kind in kinds]
        if layer.mark in LINES:
            shown = layer.mark == "line" and not layer.plain
            dots = {"size": 9, "opacity": 1} if shown else {"size": 60, "opacity": 0}
            marks.append(("dots", _MARKS["points"] | dots))
        charts = []
        for kind, plain_mark in marks:
            mark = plain_mark | {"color": style.INK if layer.plain else style.NO_INDEX}
            if name == "guide":
                mark["opacity"] = 0.6
            elif kind == "points" and self._sideways:
                mark["size"] = 40 if rows["y"].n_unique() > 12 else 80
            elif kind == "text" and self._sideways:
                mark |= {"align": "center", "dx": 0, "dy": -10}
            encoding = self._place(kind, has) | self._look(kind, has, layer.plain)
            if name != "guide" and kind in ("points", "dots", "rule"):
                encoding["tooltip"] = self._tooltip(has)
            else:
                mark["aria"] = False
            charts.append(_unit(mark, encoding, {"field": "layer", "equal": name}))
        return charts

    def _between(self, low: str, high: str) -> dict[str, Any]:
        value = self._value
        return {
            value: _position(low, self._axes[value], self._ticks.get(value)),
            f"{value}2": {"field": high},
        }

    def _place(self, kind: str, has: set[str]) -> dict[str, Any]:
        place = {
            c: _position(c, axis, self._ticks.get(c)) for c, axis in self._axes.items() if c in has
        }
        if self._sideways and "y" in has:
            place["y"]["sort"] = {"field": "rank", "op": "min"}
            # A shared scale would otherwise have a row for the guides, which have no name.
            names = self._sheet.rows.filter(self._sheet.rows["layer"] != "guide").sort("rank", "y")
            if self._sheet.y.common:
                place["y"]["scale"] = {"domain": names["y"].unique(maintain_order=True).to_list()}
            if self._sheet.dodged:
                scale = {"domain": list(self._sheet.colours)}
                place["yOffset"] = {"field": "label", "type": "nominal", "scale": scale}
        if kind in _RANGES:
            place |= self._between("low", "high")
        if kind == "stems":
            place["y2"] = {"datum": 0}
        return place

    def _look(self, kind: str, has: set[str], plain: bool) -> dict[str, Any]:
        look: dict[str, Any] = {}
        legends, colours = self._sheet.legends, self._sheet.colours
        if kind in (*LINES, "band"):
            look["detail"] = {"field": "group", "type": "nominal"}
        if "shade" in has:
            look["color"] = _legend(
                "shade", legends["shade"], {"scheme": "viridis"}, **self._steps("shade")
            )
        elif "label" in has and not plain:
            scale = {"domain": list(colours), "range": list(colours.values())}
            symbol: dict[str, Any] = {"symbolOpacity": 1, "symbolType": "circle", "labelLimit": 260}
            look["color"] = _legend("label", legends.get("label"), scale, **symbol)
            if "label" not in legends:
                look["color"]["legend"] = None
        if "line" in has and kind in (*LINES, "rule"):
            dashes = [style.DASHES[i % len(style.DASHES)] for i in range(len(self._lines))]
            scale = {"domain": self._lines, "range": dashes}
            symbol = {"symbolType": "stroke", "symbolSize": 700, "symbolStrokeColor": style.INK}
            look["strokeDash"] = _legend(
                "line", None, scale, labelLimit=260, symbolOpacity=1, **symbol
            )
        if kind == "points":
            if "year" in has and "year" in legends:
                fading = {"range": [0.25, 1], "zero": False}
                look["opacity"] = _legend("year", legends["year"], fading, **self._steps("year"))
            if "size" in has:
                look["size"] = _legend(
                    "size", legends["size"], {"range": [6, 110], "zero": False}, tickCount=3
                )
            if "state" in has:
                present = set(self._sheet.rows["state"])
                shapes = {k: shape for k, shape in self._sheet.shapes.items() if k in present}
                scale = {"domain": list(shapes), "range": list(shapes.values())}
                look["shape"] = _legend(
                    "state", None, scale, symbolFillColor=style.INK, labelLimit=260
                )
        if kind == "text":
            look["text"] = {"field": "text", "type": "nominal"}
        return look

    def _steps(self, column: str) -> dict[str, Any]:
        """A legend of a few years lists them, or Vega would put half years between."""
        values = self._sheet.rows[column].drop_nulls().unique().sort().to_list()
        return {"format": "~f"} | ({"values": values} if len(values) <= _MOST_LISTED else {})

    def _tooltip(self, has: set[str]) -> list[dict[str, Any]]:
        x, y, rows = self._sheet.x, self._sheet.y, self._sheet.rows
        titles = {"panel": "Panel", "stock": "Stock", "label": "Index", "line": "Series"}
        titles |= {"year": "Year", "x": x.title or "Value"}
        titles |= {"y": y.title or ("Name" if self._sideways else "Value")}
        titles |= {"low": "Low", "high": "High", "state": "State", "text": "Note"}
        titles |= self._sheet.legends
        tips = []
        for field, title in titles.items():
            if field in has and (field != "panel" or rows["panel"].max()):
                # Vega-Lite pastes a tooltip's title into an expression, unescaped.
                tip = {"field": field, "type": "nominal", "title": _bare(title)}
                if rows.schema[field].is_numeric():
                    whole = field == "year" or (field == "x" and x.kind == "year")
                    number = "d" if whole else "~f" if field == "shade" else _NUMBER
                    tip |= {"type": "quantitative", "format": number}
                tips.append(tip)
        return tips


def _unit(mark: dict[str, Any], encoding: dict[str, Any], rows: dict[str, Any]) -> alt.Chart:
    """A chart whose mark and encodings are Altair's own objects, which the user can edit."""
    channels: dict[str, Any] = {}
    for channel, value in encoding.items():
        name = channel[0].upper() + channel[1:]
        if isinstance(value, list):
            channels[channel] = [alt.Tooltip(**each) for each in value]
        else:
            channels[channel] = getattr(alt, f"{name}Datum" if "datum" in value else name)(**value)
    transform: Any = [{"filter": rows}]
    return alt.Chart(
        mark=alt.MarkDef(**mark), encoding=alt.FacetedEncoding(**channels), transform=transform
    )


def _bare(text: str) -> str:
    return style.printable(text).replace("\\", "∖").replace('"', "″")


def _legend(field: str, title: str | None, scale: dict[str, Any], **legend: Any) -> dict[str, Any]:
    kind = "quantitative" if field in ("shade", "year", "size") else "nominal"
    heading = title and style.printable(title)
    return {"field": field, "type": kind, "title": heading, "scale": scale, "legend": legend}


def _position(field: str, axis: Axis, log_ticks: list[float] | None) -> dict[str, Any]:
    title = axis.title and style.printable(axis.title)
    ticks: dict[str, Any] = {"gridColor": style.INK, "gridOpacity": _GRID_OPACITY}
    if axis.kind == "names":
        ticks |= {"labelLimit": 260, "grid": axis.common}
        return {"field": field, "type": "nominal", "title": title, "sort": None, "axis": ticks}
    scales: dict[str, dict[str, Any]] = {
        "year": {"zero": False, "nice": False, "padding": 5},
        "amount": {"zero": True},
        "share": {"domain": [0, 1]},
        "number": {"zero": False, "padding": 10},
        "log": {"type": "log", "nice": False, "padding": 6},
    }
    ticks |= {"tickCount": 5, "labelSeparation": 6}
    if axis.kind == "year":
        ticks |= {"format": "d", "tickMinStep": 1, "labelExpr": _WHOLE_YEAR}
        ticks["tickOpacity"] = _AT_WHOLE_YEARS | {"value": 1}
        ticks["gridOpacity"] = _AT_WHOLE_YEARS | {"value": _GRID_OPACITY}
    else:
        label = _LABEL.format(large=_EXTREME_AXIS if axis.kind == "amount" else _EXTREME)
        ticks |= {"labelExpr": label, "labelOverlap": "greedy", "labelFlush": False}
    if log_ticks:
        # Vega's own ticks leave most of a short logarithmic axis without a label.
        ticks |= {"values": log_ticks, "tickCount": len(log_ticks)}
    scale = scales[axis.kind]
    return {"field": field, "type": "quantitative", "title": title, "scale": scale, "axis": ticks}
