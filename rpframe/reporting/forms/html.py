"""A page as one HTML file, which needs no network and prints."""

from collections.abc import Iterable, Mapping
from html import escape

from rpframe.reporting.page import Block, Bullets, Cell, Heading, Paragraph, Picture, Section, Table

_STYLE = """
body{font:15px/1.45 Helvetica,Arial,sans-serif;color:#222;background:#fff;max-width:760px;
margin:2em auto;padding:0 1.5em;overflow-wrap:break-word}
h1{font-size:1.6em;margin:0 0 .3em}h2{font-size:1.3em;margin:.6em 0 .3em}
h3{margin:1.2em 0 .4em}h4,h5{font-size:1em;margin:1.4em 0 .2em}h5{font-style:italic}
h2,h3,h4,h5,h4+p,caption{break-after:avoid}p{margin:.6em 0}a{color:#005a8e}
section~section{border-top:2px solid #222;margin-top:2.5em}
ul{margin:.4em 0;padding-left:1.3em}.note,figcaption,caption{font-size:.87em;color:#444}
.answer,.caution{border-left:4px solid #0072b2;background:#f2f6f9;padding:.1em 1em;margin:.7em 0}
.answer{font-size:1.07em}.caution{border-color:#d55e00;background:#fdf5ee}
.table{overflow-x:auto;margin:.8em 0}table{border-collapse:collapse;font-size:.87em;width:100%}
caption{caption-side:top;text-align:left;font-size:1em;padding-bottom:.4em}
th,td{padding:.2em .5em;border-bottom:1px solid #ddd;text-align:left;vertical-align:top}
th{border-bottom-color:#222;vertical-align:bottom}tr,figure,.caution,.short{break-inside:avoid}
.n{text-align:right;font-variant-numeric:tabular-nums}td.n{white-space:nowrap}
small{display:block;color:#555}figure{margin:.8em 0}svg{max-width:100%;height:auto;display:block}
@page{size:A4;margin:16mm}
@media print{body{font-size:10pt;line-height:1.35;max-width:none;margin:0;padding:0}
.table{overflow:visible}a{color:inherit;text-decoration:none}
section~section{break-before:page;border:0;margin:0}}
"""
# The page needs nothing from outside itself, so the browser is told to allow nothing.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_HEAD = (
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width">\n'
    f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
    f'<link rel="icon" href="data:,"><style>{_STYLE}</style>\n'
)
# A table with no more rows than this is kept on one printed page.
_SHORT = 16


def as_html(title: str, blocks: Iterable[Block], drawn: Mapping[str, str]) -> str:
    """The whole file. `drawn` has the SVG of each picture, by its name."""
    body = "".join(_block(block, drawn) for block in blocks)
    head = f"<head>{_HEAD}<title>{escape(title)}</title></head>"
    return f'<!DOCTYPE html>\n<html lang="en">{head}\n<body>\n{body}</body></html>\n'


def _block(block: Block, drawn: Mapping[str, str]) -> str:
    match block:
        case Heading(text, level):
            return f"<h{level}>{escape(text)}</h{level}>\n"
        case Paragraph():
            return f"<p>{_text(block)}</p>\n"
        case Bullets(items):
            return "<ul>" + "".join(f"<li>{_text(item)}</li>\n" for item in items) + "</ul>\n"
        case Table():
            return _table(block)
        case Picture(name, _, caption):
            below = f"<figcaption>{escape(caption)}</figcaption>" * bool(caption)
            return f"<figure>{drawn[name]}{below}</figure>\n"
        case Section(blocks, kind, anchor):
            tag, marks = ("section", "") if kind == "sheet" else ("div", f' class="{kind}"')
            marks += f' id="{escape(anchor)}"' * bool(anchor)
            return f"<{tag}{marks}>\n{''.join(_block(each, drawn) for each in blocks)}</{tag}>\n"


def _text(paragraph: Paragraph) -> str:
    return f"<b>{escape(paragraph.lead)}</b> " * bool(paragraph.lead) + escape(paragraph.text)


def _table(table: Table) -> str:
    marks = [' class="n"' * numeric for numeric in table.numeric]

    def line(tag: str, cells: Iterable[Cell]) -> str:
        each = (f"<{tag}{m}>{_cell(cell)}</{tag}>" for cell, m in zip(cells, marks, strict=True))
        return f"<tr>{''.join(each)}</tr>\n"

    caption = f"<caption>{escape(table.caption)}</caption>" * bool(table.caption)
    head, body = line("th", map(Cell, table.columns)), [line("td", row) for row in table.rows]
    return (
        f'<div class="table{" short" * (len(body) <= _SHORT)}"><table>{caption}\n'
        f"<thead>{head}</thead><tbody>{''.join(body)}</tbody></table></div>\n"
    )


def _cell(cell: Cell) -> str:
    text = "" if cell.repeats else escape(cell.text)
    if cell.link:
        text = f'<a href="#{escape(cell.link)}">{text}</a>'
    return text + f" <small>{escape(cell.below)}</small>" * bool(cell.below)
