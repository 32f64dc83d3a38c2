"""HTML from text, tables and charts. Text is escaped here and nowhere else."""

import itertools
import re
from collections.abc import Iterable
from html import escape
from importlib import import_module
from types import ModuleType
from xml.etree import ElementTree

import polars as pl

from rpframe.plots.figure import Chart
from rpframe.tables.errors import hinted

_STYLE = """
body{font:15px/1.5 system-ui,sans-serif;color:#222;background:#fff;max-width:1240px;
margin:2em auto;padding:0 1.5em;overflow-wrap:anywhere}
h2{border-top:2px solid #222;padding-top:.6em;margin-top:2em}h3{margin:2em 0 .4em}
p,li{max-width:52em}li{white-space:pre-line}a{color:#0072b2}
.verdict{background:#f2f6f9;border-left:4px solid #0072b2;padding:.6em 1em;font-weight:600}
.table{overflow-x:auto;margin:1em 0}table{border-collapse:collapse;font-size:13px}
th,td{padding:.2em .8em;border-bottom:1px solid #ddd;text-align:left;vertical-align:top;
overflow-wrap:break-word}
.number{text-align:right;font-variant-numeric:tabular-nums;white-space:nowrap}
figure{margin:1em 0;break-inside:avoid}svg{max-width:100%;height:auto}
"""
# The page needs nothing from outside itself, so the browser is told to allow nothing.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


class Html(str):
    """Text that is already markup."""


def tag(name: str, *content: str, **attributes: str) -> Html:
    """An element. Content that is not `Html` is escaped."""
    marks = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    inside = "".join(part if isinstance(part, Html) else escape(part) for part in content)
    return Html(f"<{name}{marks}>{inside}</{name}>" + "\n" * (name not in ("a", "b", "td", "th")))


def bullets(items: Iterable[str]) -> Html:
    """A list."""
    return tag("ul", *(tag("li", item) for item in items))


def table(rows: pl.DataFrame) -> Html:
    """A table, with numbers to three figures. Columns that are empty throughout are dropped."""
    columns = [c for c in rows if c.count() and (c.dtype != pl.String or (c != "").any())]
    kinds = [{"class_": "number"} if c.dtype.is_numeric() else {} for c in columns]
    head = tag("tr", *(tag("th", c.name, **kind) for c, kind in zip(columns, kinds, strict=True)))
    body = [
        tag("tr", *(tag("td", _cell(c, row), **k) for c, k in zip(columns, kinds, strict=True)))
        for row in range(rows.height)
    ]
    return tag("div", tag("table", tag("thead", head), tag("tbody", *body)), class_="table")


def _cell(column: pl.Series, row: int) -> str:
    value = column[row]
    if not isinstance(value, float):
        return "–" if value is None else str(value)
    rounded = float(f"{value:.3g}")
    if 1000 <= abs(rounded) < 1e7:
        return f"{rounded:,.0f}"
    return re.sub(r"e\+?(-?)0?", r"e\1", f"{value:.3g}")


def page(title: str, body: Iterable[Html]) -> str:
    """The whole file."""
    head = Html(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f'<link rel="icon" href="data:,"><style>{_STYLE}</style>\n'
    )
    whole = tag("html", tag("head", head, tag("title", title)), tag("body", *body), lang="en")
    return f"<!DOCTYPE html>\n{whole}"


class Renderer:
    """Draws the charts of one page as inline SVG, which needs neither scripts nor a network."""

    def __init__(self) -> None:
        try:
            self._converter: ModuleType = import_module("vl_convert")
        except ImportError as error:
            fault = "the report draws its charts with vl-convert-python, which is not installed"
            raise ImportError(hinted(fault, "pip install vl-convert-python")) from error
        self._count = itertools.count()

    def __call__(self, chart: Chart) -> Html:
        drawn = self._converter.vegalite_to_svg(chart.to_dict(validate=False), allowed_base_urls=[])
        root, ids = ElementTree.fromstring(drawn), {}
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
            if "id" in element.attrib:
                ids[element.attrib["id"]] = new = f"svg{next(self._count)}"
                element.set("id", new)
        for element in list(root.iter()):
            # Invisible points serve a live chart's tooltips, and would triple the file.
            element[:] = [child for child in element if child.get("opacity") != "0"]
            for name in ("clip-path", "fill", "stroke"):
                if (value := element.get(name, "")).startswith("url(#"):
                    element.set(name, f"url(#{ids[value[5:-1]]})")
            if element.tag in ("path", "line") and (label := element.get("aria-label")):
                ElementTree.SubElement(element, "title").text = label.replace("; ", "\n")
                for name in ("aria-label", "aria-roledescription", "role"):
                    element.attrib.pop(name, None)
        return tag("figure", Html(ElementTree.tostring(root, encoding="unicode")))
