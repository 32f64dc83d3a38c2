"""A page as Markdown that GitHub, Pandoc and Quarto read alike, and as plain text."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from html import escape
from urllib.parse import quote

from rpframe.reporting.page import Block, Bullets, Cell, Heading, Paragraph, Picture, Section, Table

# What any of the three takes for markup wherever it stands; then dashes, dots and addresses, which
# they would set differently or link; then what opens a list, a rule or a definition.
_ACTIVE = re.compile(
    r"""[\\`*_{}\[\]#|~^$@"]|-(?=-)|\.(?=\.)|(?<=www)\.|:(?=[^\s\d])|^[-+=:(%](?!\d+%?$)"""
)
_NUMBERED = re.compile(r"^(\d+|[a-zA-Z]|[ivxlcIVXLC]+)([.)])(?=\s|$)")
_WIDTH = 88


def as_markdown(blocks: Iterable[Block], folder: str) -> str:
    """The whole file. Each picture is a PNG of its name in `folder`, which lies beside it."""
    return "\n\n".join(text for block in blocks for text in _block(block, folder)) + "\n"


def as_text(blocks: Iterable[Block]) -> str:
    """The words and tables, for a terminal."""
    return "\n\n".join(text for block in blocks for text in _plain(block))


def _block(block: Block, folder: str) -> Iterator[str]:
    match block:
        case Heading(text, level):
            yield f"{'#' * level} {_escaped(text)}"
        case Paragraph():
            yield _paragraph(block)
        case Bullets(items):
            yield "\n".join(f"- {_paragraph(item)}" for item in items)
        case Table(_, columns, caption):
            yield from [_escaped(caption)] * bool(caption)
            rows = [[_escaped(head) for head in columns]]
            rows += [[_cell(cell) for cell in row] for row in block.rows]
            # Pandoc makes a column as wide as its dashes.
            widths = [min(max(3, *map(len, cells)), 40) for cells in zip(*rows, strict=True)]
            rule = ["-" * w + ":" * right for w, right in zip(widths, block.numeric, strict=True)]
            yield "\n".join(f"| {' | '.join(row)} |" for row in (rows[0], rule, *rows[1:]))
        case Picture(name, _, caption):
            yield f"![]({quote(f'{folder}/{name}.png', errors='surrogateescape')})"
            yield from [f"*{_escaped(caption)}*"] * bool(caption)
        case Section(blocks, _, anchor):
            yield from [f'<a id="{anchor}"></a>'] * bool(anchor)
            for each in blocks:
                yield from _block(each, folder)


def _escaped(text: str) -> str:
    text = _ACTIVE.sub(r"\\\g<0>", _one_line(text))
    return escape(_NUMBERED.sub(r"\1\\\2", text), quote=False)


def _one_line(text: str) -> str:
    """Text without the control characters that would end a row, or drive a terminal."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split())


def _paragraph(paragraph: Paragraph) -> str:
    return f"**{_escaped(paragraph.lead)}** " * bool(paragraph.lead) + _escaped(paragraph.text)


def _cell(cell: Cell) -> str:
    if cell.repeats:
        return ""
    text = f"[{_escaped(cell.text)}](#{cell.link})" if cell.link else _escaped(cell.text)
    return text + f" ({_escaped(cell.below)})" * bool(cell.below)


def _plain(block: Block) -> Iterator[str]:
    match block:
        case Heading(text, _):
            yield _one_line(text)
        case Paragraph(text, lead):
            yield _wrapped(f"{lead} {text}")
        case Bullets(items):
            yield "\n".join(_wrapped(f"- {lead} {text}", "  ") for text, lead in items)
        case Table(_, columns, _):
            rows = [
                [*map(_one_line, columns)],
                *([_one_line(c.text) for c in r] for r in block.rows),
            ]
            widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
            forms = [f"{'<>'[right]}{w}" for w, right in zip(widths, block.numeric, strict=True)]
            yield "\n".join("  ".join(map(format, row, forms)).rstrip() for row in rows)
        case Section(blocks, _, _):
            yield from (text for each in blocks for text in _plain(each))


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        _one_line(text),
        _WIDTH,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
