"""What a caller can settle about a file, and the limits past which a file is refused."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from numbers import Real
from os import PathLike
from typing import Any, Literal, TypeAlias

from rpframe.tables.errors import DataError, choice, hinted

FilePath: TypeAlias = str | PathLike[str]
Missing: TypeAlias = float | str | Iterable[float | str] | None
Mark: TypeAlias = Literal[".", ","]
Anchor: TypeAlias = Literal["first", "last"]

# Bytes of one file, also after unpacking.
MAX_BYTES = 2**30
# Cells of a sheet, of a ragged text table, or of a table put together from several files.
MAX_CELLS = 50_000_000
MAX_COLUMNS = 5000
MAX_YEAR = 9999
MAX_AGE = 500
# Years from first to last in one year-by-age file.
MAX_YEARS = 2000


@dataclass(frozen=True)
class Options:
    """The readers' keyword arguments, checked. `read_stock` and `read_series` describe them."""

    decimal: Mark | None = None
    missing: Missing = None
    encoding: str | None = None
    anchor: Anchor | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    stock: str | None = None
    lag: int | None = None
    assessment: int | Iterable[int] | None = None
    draws: int | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        choice("decimal", self.decimal, (None, ".", ","))
        choice("anchor", self.anchor, (None, "first", "last"))
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except LookupError:
                raise ValueError(f"encoding {self.encoding!r} is not known") from None
        if self.missing is not None:
            one = isinstance(self.missing, str) or not isinstance(self.missing, Iterable)
            codes: tuple[Any, ...] = (self.missing,) if one else tuple(self.missing)  # type: ignore[arg-type]
            if not all(isinstance(code, str | Real) for code in codes):
                raise ValueError(f"missing takes numbers and words, not {self.missing!r}")
            object.__setattr__(self, "missing", codes)

    @property
    def codes(self) -> list[float | str]:
        """The caller's own numbers and words for a missing value."""
        return list(self.missing) if isinstance(self.missing, tuple) else []

    @property
    def keeps_negatives(self) -> bool:
        """Whether the caller said that the file has no code for missing."""
        return self.missing == ()


def within(name: object, what: str, size: float, limit: int) -> None:
    """Refuse a file that is past one of the limits."""
    if size > limit:
        fault = f"{name} is past the limit of {limit:,} {what}, with {size:,.0f}"
        raise DataError(hinted(fault, "look for a mistyped number or a stray cell, or split it"))


def optional(module: str, extra: str, purpose: str) -> Any:
    """Import a library that only some formats need."""
    try:
        return import_module(module)
    except ImportError as error:
        fault = f"reading {purpose} needs the package {module.partition('.')[0]}"
        raise ImportError(
            hinted(fault, f'in rpframe\'s folder, run pip install ".[{extra}]"')
        ) from error
