"""Turn a sheet into plain Vega-Lite: its marks, scales, legends and tooltips."""

import textwrap
from typing import Any

import polars as pl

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
# On a printed page, in pixels: the room for an axis of numbers and of names, and a panel's height.
_AXIS_WIDTH, _NAMES_WIDTH, _PAGE_PANEL_HEIGHT, _MOST_ACROSS_PAGE = 70, 110, 170, 3
_PRINT = {
    "font": "Helvetica, Arial, sans-serif",
    "view": {"stroke": None},
    "axis": {"labelFontSize": 11, "titleFontWeight": "normal"},
    "legend": {"orient": "bottom", "layout": {"bottom": {"direction": "vertical"}}, "columns": 3},
}
_RANGES = ("band", "range", "box")


def specification(sheet: Sheet, *, page_width: int | None = None) -> dict[str, Any]:
    """One panel as layers, and several as facets. The rows are left for the caller to add.

    With `page_width` the chart is for print: it fits that many pixels, and has no marks that only
    serve tooltips.
    """
    (width, height), across = _panel_size(sheet), max(min(sheet.across, len(sheet.panels)), 1)
    if page_width is not None:
        labels = _NAMES_WIDTH if sheet.y.kind == "names" else 0
        across = min(across, _MOST_ACROSS_PAGE)
        width = (page_width - labels) // across - _AXIS_WIDTH
        height = height if labels else min(height, _PAGE_PANEL_HEIGHT)
    letters = max(90, min(across, len(sheet.panels)) * width // 5)
    title = {"text": sheet.heading, "anchor": "start", "offset": 10, "subtitleColor": style.INK}
    notes = textwrap.wrap(" ".join(sheet.notes), letters, break_on_hyphens=False)
    layers = _Encoder(sheet, hover=page_width is None).layers()
    panel = {"layer": layers, "width": width, "height": height}
    heading = {"title": title | {"subtitle": notes}} if sheet.heading or notes else {}
    if len(sheet.panels) <= 1:
        return panel | heading
    header = {"labelFontSize": 11, "labelFontWeight": "bold", "labelLimit": width + 60}
    order = {"field": "order", "op": "min"}
    scales = {
        channel: "shared" if axis.common else "independent"
        for channel, axis in (("x", sheet.x), ("y", sheet.y))
    }
    if sheet.dodged:
        scales["yOffset"] = scales["y"]
    # A shared scale would otherwise have one axis, at the foot of each column of panels.
    axes = {"x": "independent"} | ({} if sheet.y.common else {"y": "independent"})
    return heading | {
        "spec": panel,
        "facet": {
            "field": "panel",
            "type": "nominal",
            "title": None,
            "sort": order,
            "header": header,
        },
        "columns": sheet.across if page_width is None else across,
        "align": "all",
        "resolve": {"scale": scales, "axis": axes},
    }


def for_print(sheet: Sheet, page_width: int = 660) -> dict[str, Any]:
    """A whole specification with its rows, which no setting of Altair's can reach."""
    rows = {"data": {"values": sheet.rows.to_dicts()}, "config": _PRINT}
    return specification(sheet, page_width=page_width) | rows


def _panel_size(sheet: Sheet) -> tuple[int, int]:
    count = len(sheet.panels)
    if count <= 1:
        width, height = 480, 280
    elif sheet.small and count > 6:
        width, height = 140, 90
    elif count == 2 or sheet.across == 2:
        width, height = 340, 200
    else:
        width, height = 220, 160
    if sheet.y.kind == "names" and sheet.rows.height:
        names = sheet.rows.filter(pl.col("layer") != "guide")["y"].n_unique()
        places = len(sheet.colours) if sheet.dodged else 1
        height = max(60, names * (6 * places + 8 if names > 12 else 12 * places + 14))
    return width, height


class _Encoder:
    """Encodings with scales that all of a sheet's layers share."""

    def __init__(self, sheet: Sheet, *, hover: bool) -> None:
        self._sheet, self._hover = sheet, hover
        self._axes = {"x": sheet.x, "y": sheet.y}
        self._ticks = {
            c: layout.log_ticks(sheet.rows, c, axis)
            for c, axis in self._axes.items()
            if axis.kind == "log"
        }
        self._lines = sheet.rows["line"].drop_nulls().unique(maintain_order=True).to_list()
        self._sideways = sheet.y.kind == "names"
        self._value = "x" if self._sideways else "y"

    def layers(self) -> list[dict[str, Any]]:
        """Every mark of the sheet, from the back to the front."""
        charts = [each for item in self._sheet.layers.items() for each in self._layer(*item)]
        if "floor" in self._sheet.rows.columns:
            ends = self._between("floor", "ceiling")
            unseen = {"type": "rule", "opacity": 0, "aria": False}
            charts.append(_unit(unseen, ends, {"field": "floor", "valid": True}))
        return charts

    def _layer(self, name: str, layer: Layer) -> list[dict[str, Any]]:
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
        if layer.mark in LINES and self._hover:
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


def _unit(mark: dict[str, Any], encoding: dict[str, Any], rows: dict[str, Any]) -> dict[str, Any]:
    return {"mark": mark, "encoding": encoding, "transform": [{"filter": rows}]}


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
        "change": {"zero": True, "padding": 10},
        "log": {"type": "log", "nice": False, "padding": 6},
    }
    ticks |= {"tickCount": 5, "labelSeparation": 6}
    if axis.kind == "year":
        ticks |= {"format": "d", "tickMinStep": 1, "labelExpr": _WHOLE_YEAR}
        ticks["tickOpacity"] = _AT_WHOLE_YEARS | {"value": 1}
        ticks["gridOpacity"] = _AT_WHOLE_YEARS | {"value": _GRID_OPACITY}
    elif axis.kind == "change":
        ticks |= {
            "format": "+.0%",
            "tickMinStep": 0.01,
            "labelExpr": "datum.value ? datum.label : '0'",
        }
    else:
        label = _LABEL.format(large=_EXTREME_AXIS if axis.kind == "amount" else _EXTREME)
        ticks |= {"labelExpr": label, "labelOverlap": "greedy", "labelFlush": False}
    if log_ticks:
        # Vega's own ticks leave most of a short logarithmic axis without a label.
        ticks |= {"values": log_ticks, "tickCount": len(log_ticks)}
    scale = scales[axis.kind]
    return {"field": field, "type": "quantitative", "title": title, "scale": scale, "axis": ticks}
