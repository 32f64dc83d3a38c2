"""Small tables and sentences as plain text for a terminal."""

import math
import textwrap
from collections.abc import Iterable, Sequence

import polars as pl

WIDTH = 100
MOST_ROWS = 20
_WIDEST_CELL = 40


class PlainText(str):
    """Text that shows at the prompt as it does when printed."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str.__str__(self)


def cell(value: object) -> str:
    """A value in a few characters. Numbers have four significant digits."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}"
    text = escaped(str(value))
    return text if len(text) <= _WIDEST_CELL else f"{text[: _WIDEST_CELL - 3]}..."


def escaped(text: str) -> str:
    """A user's text with line breaks and terminal codes spelled out."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def count(number: int, noun: str) -> str:
    """`1 stock`, `1,200 rows`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def sentences(texts: Iterable[str]) -> list[str]:
    """Each text as lines that fit the width."""
    wrapped = (textwrap.wrap(escaped(text), WIDTH, subsequent_indent="  ") for text in texts)
    return [line for lines in wrapped for line in lines]


def grid(table: pl.DataFrame, labels: Sequence[str]) -> list[str]:
    """A table's first rows with every column. Those that do not fit go below, with the labels."""
    columns = {}
    for column in table.head(MOST_ROWS):
        texts = [cell(column.name), *map(cell, column.to_list())]
        width = max(map(len, texts))
        pad = str.rjust if column.dtype.is_numeric() else str.ljust
        columns[column.name] = [pad(text, width) for text in texts]
    left = [columns.pop(name) for name in labels]
    blocks = [list(left)]
    for texts in columns.values():
        used = sum(len(each[0]) + 2 for each in blocks[-1])
        if used + len(texts[0]) > WIDTH and len(blocks[-1]) > len(left):
            blocks.append(list(left))
        blocks[-1].append(texts)
    lines = []
    for block in blocks:
        lines += ["", *("  ".join(row).rstrip() for row in zip(*block, strict=True))]
    if table.height > MOST_ROWS:
        lines.append(f"... and {table.height - MOST_ROWS:,} more")
    return lines
