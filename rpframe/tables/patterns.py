"""Column names that polars would take for patterns, such as `^area$` and `*`.

While a verb runs, such a name has a space after it, wherever it appears.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl


def safe_spellings(columns: Iterable[str]) -> dict[str, str]:
    """A spelling for each of the names that is a pattern."""
    return {name: f"{name} " for name in columns if is_pattern(name)}


def is_pattern(name: str) -> bool:
    """Whether `pl.col(name)` would not mean the column of that name."""
    return name == "*" or (name[:1] == "^" and name[-1:] == "$")


def respelled(value: Any, spellings: Mapping[str, str]) -> Any:
    """An argument or a result with some names changed, also where a cell holds one."""
    if isinstance(value, str):
        return spellings.get(value, value)
    if type(value) in (list, tuple):
        return type(value)(respelled(item, spellings) for item in value)
    if not isinstance(value, pl.DataFrame):
        return value
    # A method of Series runs as an expression, so it too needs a harmless name.
    return pl.DataFrame(
        [
            (column.alias("").replace(spellings) if column.dtype == pl.String else column).alias(
                spellings.get(column.name, column.name)
            )
            for column in value
        ]
    )
