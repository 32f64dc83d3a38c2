"""HTML from text, tables and charts. Text is escaped here and nowhere else."""

import itertools
from collections.abc import Collection, Iterable, Sequence
from html import escape
from importlib import import_module
from types import ModuleType
from typing import Any
from xml.etree import ElementTree

from rpframe.plots.figure import Figure
from rpframe.plots.vega_lite import for_print
from rpframe.tables.errors import hinted

_STYLE = """
body{font:15px/1.5 system-ui,sans-serif;color:#222;background:#fff;max-width:760px;
margin:2em auto;padding:0 1.5em;overflow-wrap:break-word}
h1{font-size:1.7em;margin-bottom:.3em}
h2{border-top:2px solid #222;padding-top:.6em;margin:1.2em 0 0}
h3{margin:1.8em 0 .4em}h4{margin:1.2em 0 .2em}h2,h3,h3+p,h4,caption{break-after:avoid}
a{color:#005a8e}
ul{margin:.4em 0;padding-left:1.3em}.note,figcaption,caption{font-size:.87em;color:#444}
nav{font-size:.87em;margin:.6em 0}nav ol{columns:3 13em;margin:.2em 0;padding-left:1.8em}
.verdict,.caution{border-left:4px solid #0072b2;background:#f2f6f9;padding:.1em 1em;margin:1em 0}
.caution{border-color:#d55e00;background:#fdf5ee}.verdict p,.caution h4{margin:.6em 0}
.table{overflow-x:auto;margin:1em 0}table{border-collapse:collapse;font-size:.87em;width:100%}
caption{caption-side:top;text-align:left;font-size:1em;padding-bottom:.4em}
th,td{padding:.25em .5em;border-bottom:1px solid #ddd;text-align:left;vertical-align:top}
th{border-bottom-color:#222;vertical-align:bottom}tr,figure,.caution,.short{break-inside:avoid}
.number{text-align:right;font-variant-numeric:tabular-nums}td.number{white-space:nowrap}
small{display:block;color:#555}figure{margin:1.2em 0}svg{max-width:100%;height:auto;display:block}
#overview th,#overview td{padding:.25em .35em}#overview small{white-space:normal}
#overview table{font-size:.8em}#overview .short{break-inside:auto}
@page{margin:16mm}
@media print{body{font-size:10pt;max-width:none;margin:0;padding:0}.table{overflow:visible}
a{color:inherit;text-decoration:none}section+section{break-before:page}}
"""
# The page needs nothing from outside itself, so the browser is told to allow nothing.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_INLINE = ("a", "b", "i", "small", "td", "th")
# A table with no more rows than this is kept on one printed page.
_SHORT = 16


class Html(str):
    """Text that is already markup."""


class Heading(Html):
    """The text of a section's heading, which gets its anchor when the part is put together."""


def heading(text: str) -> Heading:
    """Start a section."""
    return Heading(escape(text))


def together(*content: str) -> Html:
    """Several pieces as one. Content that is not `Html` is escaped."""
    # A lone surrogate, as from a file name in another encoding, cannot be written as UTF-8.
    text = "".join(part if isinstance(part, Html) else escape(part) for part in content)
    return Html(text.encode(errors="replace").decode())


def tag(name: str, *content: str, **attributes: str) -> Html:
    """An element. Content that is not `Html` is escaped."""
    marks = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    return Html(f"<{name}{marks}>{together(*content)}</{name}>" + "\n" * (name not in _INLINE))


def bullets(items: Iterable[str]) -> Html:
    """A list."""
    return tag("ul", *(tag("li", item) for item in items))


def stacked(text: str, below: str) -> Html:
    """A cell with a smaller second line, such as a range."""
    return together(text, " ", tag("small", below)) if below else together(text)


def table(
    head: Sequence[str],
    rows: Sequence[Sequence[str | None]],
    caption: str = "",
    *,
    numeric: Collection[int] = (),
) -> Html:
    """A table of text, with its `numeric` columns set right. Empty columns are dropped."""
    kept = [place for place in range(len(head)) if any(row[place] for row in rows)]

    def line(cell: str, values: Sequence[str | None]) -> Html:
        kinds = [{"class_": "number"} if place in numeric else {} for place in kept]
        texts = ["–" if (text := values[place]) is None else text for place in kept]
        return tag("tr", *(tag(cell, text, **k) for text, k in zip(texts, kinds, strict=True)))

    parts = [tag("caption", caption)] if caption else []
    parts += [tag("thead", line("th", head)), tag("tbody", *(line("td", row) for row in rows))]
    return tag("div", tag("table", *parts), class_="table" + " short" * (len(rows) <= _SHORT))


def page(title: str, body: Iterable[Html]) -> str:
    """The whole file."""
    head = Html(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f'<link rel="icon" href="data:,"><style>{_STYLE}</style>\n'
    )
    whole = tag("html", tag("head", head, tag("title", title)), tag("body", *body), lang="en")
    return f"<!DOCTYPE html>\n{whole}"


def converter() -> ModuleType:
    """The library that draws the charts."""
    try:
        return import_module("vl_convert")
    except ImportError as error:
        fault = "the report draws its charts with vl-convert-python, which is not installed"
        raise ImportError(hinted(fault, "pip install vl-convert-python")) from error


class Renderer:
    """Draws Vega-Lite as inline SVG, which needs neither scripts nor a network.

    Each part of a page has its own, whose `prefix` keeps the elements' ids apart.
    """

    def __init__(self, prefix: str) -> None:
        self._ids = (f"{prefix}-svg{number}" for number in itertools.count())

    def figure(self, figure: Figure, caption: str) -> Html:
        """A chart with its caption."""
        return tag("figure", self(for_print(figure.sheet())), tag("figcaption", caption))

    def __call__(self, chart: dict[str, Any]) -> Html:
        drawn = converter().vegalite_to_svg(chart, allowed_base_urls=[])
        root, ids = ElementTree.fromstring(drawn), {}
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
            if "id" in element.attrib:
                ids[element.attrib["id"]] = new = next(self._ids)
                element.set("id", new)
        for element in list(root.iter()):
            if (value := element.get("clip-path", "")).startswith("url(#"):
                element.set("clip-path", f"url(#{ids[value[5:-1]]})")
            # A point's description becomes the text that shows on hovering over it.
            if element.tag == "path" and (label := element.get("aria-label")):
                ElementTree.SubElement(element, "title").text = label
                for name in ("aria-label", "aria-roledescription", "role"):
                    element.attrib.pop(name, None)
        return Html(ElementTree.tostring(root, encoding="unicode"))
