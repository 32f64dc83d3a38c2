"""How a page was made: its source, our version and the call; and a script that makes it again."""

import io
from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import Any

import numpy as np
import polars as pl

from rpframe.reporting.page import Paragraph, Section
from rpframe.tables.assessment import Assessment

# So much of a checksum identifies a file. The annex has all of it.
_CHECKSUM_DIGITS = 12
_MOST_FILES = 3
_SCRIPT = '''"""Make the report's numbers again, from the table as the report was given it.

Written by rpframe {version}. Run it with Python; it writes to the folder "again".
"""

from pathlib import Path

import polars as pl

import rpframe as rp

here = Path(__file__).parent
stock = pl.read_parquet(here / "stock.parquet")
{points}
# Every table and figure.
rp.report(
    stock,
    here / "again" / "report.html",
    files=here / "again",
{arguments})
'''
_POINTS = """
# The first page's points.
points = rp.benchmarks(
    {table},
{arguments})
print(rp.summary(points))
"""


def footer(records: Iterable[Assessment], call: str) -> Section:
    """The line at the foot of a first page."""
    files = list(dict.fromkeys((each.file, each.checksum) for each in records if each.file))
    named = [
        str(file) + (f" (SHA-256 {checksum[:_CHECKSUM_DIGITS]})" if checksum else "")
        for file, checksum in files
    ]
    source = ", ".join(named) if len(named) <= _MOST_FILES else f"{len(named)} files"
    text = f"Made by rpframe {_version()}{f' from {source}' * bool(source)}: {call}"
    return Section([Paragraph(text)], "note")


def call_text(arguments: Mapping[str, Any]) -> str:
    """The call, with those arguments that bear on the numbers and are not at their defaults."""
    given = (
        f"{name}={'<table>' if isinstance(value, pl.DataFrame) else repr(_plain(value))}"
        for name, value in arguments.items()
        if name != "title"
    )
    return f"report({', '.join(['…', *given])})"


def script(
    table: pl.DataFrame,
    arguments: Mapping[str, Any],
    points: Mapping[str, Any] | None,
    assumes_eggs: bool,
) -> dict[str, str | bytes]:
    """`script.py` and the tables that it reads. `points` are the arguments of `benchmarks`."""
    tables = {"stock": table} | {k: v for k, v in arguments.items() if isinstance(v, pl.DataFrame)}

    def lines(given: Mapping[str, Any]) -> str:
        return "".join(
            f'    {name}=pl.read_parquet(here / "{name}.parquet"),\n'
            if isinstance(value, pl.DataFrame)
            else f"    {name}={_plain(value)!r},\n"
            for name, value in given.items()
            if value is not None
        )

    start = "rp.assume_eggs(stock)" if assumes_eggs else "stock"
    first = "" if points is None else _POINTS.format(table=start, arguments=lines(points))
    text = _SCRIPT.format(version=_version(), points=first, arguments=lines(arguments))
    files: dict[str, str | bytes] = {"script.py": text}
    for name, rows in tables.items():
        rows.drop(pl.selectors.object()).write_parquet(file := io.BytesIO())
        files[f"{name}.parquet"] = file.getvalue()
    return files


def _plain(value: Any) -> Any:
    """A value in Python's own types, whose `repr` can be run."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, str | int | float | None):
        return value
    items = [_plain(each) for each in value]
    return tuple(items) if isinstance(value, tuple) else items


def _version() -> str:
    return str(import_module("rpframe").__version__)
