"""What the readers are pointed at, and what a format is."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from rpframe.io.conclusions import with_origin
from rpframe.io.matrix import Matrix
from rpframe.io.options import Options
from rpframe.io.r.binary import is_r
from rpframe.io.r.values import NULL, RValue
from rpframe.io.tabular.cells import EXACT
from rpframe.io.tabular.excel import Workbook, is_workbook
from rpframe.io.tabular.grid import Grid, grid_of
from rpframe.io.text import Text, decoded, read_bytes, unpacked
from rpframe.numerics.core.caching import cached_property
from rpframe.tables.errors import DataError, SchemaError, hinted

_EXTENSION = re.compile(
    r"(\.(csv|tsv|tab|txt|dat|low|vpa|prn|asc|idx|ind|xls[xmb]?|ods|rdata|rda|rds|rdat|sso))?"
    r"(\.(gz|bz2|xz))?$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Format:
    """One kind of source: how to tell it, and a function for each thing that it can give."""

    # Completes "the file is ...".
    name: str
    recognises: Callable[["Source"], object]
    stock: Callable[["Source"], pl.DataFrame] | None = None
    series: Callable[["Source"], pl.DataFrame] | None = None
    # Also given the column that the quantity is wanted as, if that is known.
    matrix: Callable[["Source", str | None], Matrix] | None = None
    # What to give in its place, where it cannot be used at all.
    instead: str = ""
    # Whether it is an assessment model's own output.
    model: bool = False
    # Whether it is passed over when it lies beside something better.
    last_resort: bool = False
    # Whether it can give draws of its estimates, or may hold something that can.
    drawn: bool = False


@dataclass
class Source:
    """A folder, a file, a workbook's sheet or an R object. A file is opened when first needed."""

    # For messages.
    name: str
    # The stock's name, unless the content or the caller gives another.
    label: str
    options: Options
    formats: Sequence[Format]
    path: Path | None = None
    sheet: Grid | None = None
    value: RValue = NULL
    # Agreed points that were saved in the same file as its only stock.
    points_beside: RValue = NULL

    def at(self, path: Path) -> "Source":
        """Another file or folder, to be read with the same options."""
        return opened(path, self.options, self.formats)

    def holding(self, name: str, label: str, content: Grid | RValue) -> "Source":
        """A sheet or an object inside this file."""
        inner = replace(self, name=name, label=label, path=None, sheet=None, value=NULL)
        return (
            replace(inner, sheet=content)
            if isinstance(content, Grid)
            else replace(inner, value=content)
        )

    @cached_property
    def folder(self) -> Path | None:
        """The path, if it is a folder's."""
        return self.path if self.path and self.path.is_dir() else None

    @cached_property
    def data(self) -> bytes:
        """A file's bytes, unpacked."""
        return unpacked(self.name, read_bytes(self.path)) if self.path and not self.folder else b""

    @cached_property
    def book(self) -> Workbook | None:
        """The file as a workbook, if it is one."""
        return Workbook(self.name, self.data) if is_workbook(self.data) else None

    @cached_property
    def text(self) -> Text | None:
        """The file as text, unless it is a workbook or R saved it."""
        if not self.path or self.folder or is_r(self.data) or is_workbook(self.data):
            return None
        return decoded(self.name, self.data, self.options.encoding)

    @property
    def head(self) -> bytes:
        """The start of a text file, by which most formats are told."""
        return self.text.data[: 2**14] if self.text else b""

    @cached_property
    def cells(self) -> Grid:
        """Text, a sheet or an R data frame as rows of cells; anything else has none."""
        if self.text:
            return grid_of(self.text)
        if "data.frame" not in self.value.classes:
            return self.sheet or Grid(self.name, [], [])
        columns = [
            [
                label + EXACT * ("." in label and not column.texts and not column.classes)
                for label in column.labels
            ]
            for column in self.value.items
        ]
        rows = [self.value.names, *map(list, zip(*columns, strict=True))]
        return Grid(self.name, rows, list(range(len(rows))))

    @property
    def headers(self) -> list[list[str]]:
        """The first rows of a table, without turning all of a data frame into cells."""
        return [self.value.names] if "data.frame" in self.value.classes else self.cells.rows[:10]

    @cached_property
    def format(self) -> Format | None:
        """The first format to recognise it. Only an R object can have none."""
        return next((each for each in self.formats if each.recognises(self)), None)

    def stock(self) -> pl.DataFrame:
        """The class table."""
        if not self.format or not self.format.stock:
            raise self._refusal("a stock by year and age")
        if not self.format.drawn:
            refuse_draws(f"{self.name} is {self.format.name}", self.options)
        with self._guarded():
            table = self.labelled(self.format.stock(self))
        if self.path and not self.folder:
            table = with_origin(table, self.path)
        return table

    def series(self) -> pl.DataFrame:
        """The year table, with recruits by year class."""
        if not self.format or not self.format.series:
            raise self._refusal("a series of stock and recruits")
        with self._guarded():
            return self.labelled(self.format.series(self))

    def matrix(self, column: str | None = None) -> Matrix:
        """The only quantity, or the one called `column`."""
        if not self.format or not self.format.matrix:
            raise self._refusal("one quantity by year and age")
        return self.format.matrix(self, column)

    def close(self) -> None:
        """Let go of the file's content, so that many files need no more memory than one."""
        for held in ("data", "book", "text", "cells"):
            self.__dict__.pop(held, None)

    def labelled(self, table: pl.DataFrame) -> pl.DataFrame:
        """A table with the source's label for `stock`, unless it has names of its own."""
        if "stock" in table.columns and table["stock"].count():
            return table
        return table.with_columns(stock=pl.lit(self.label, pl.String))

    def _refusal(self, wanted: str) -> SchemaError:
        known = self.format
        if known is None:
            return SchemaError(f"{self.name} is not {wanted}")
        uses = ["pass it on its own to read_stock (.rp.indices() then gives its series)"]
        uses = uses * bool(known.stock) + ["use read_series"] * bool(known.series)
        hint = known.instead or ", or ".join(uses)
        return SchemaError(hinted(f"{self.name} is {known.name}, not {wanted}", hint))

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Give a clear error where the parts of a model's output do not fit together."""
        if self.value is NULL and not (self.format and self.format.model):
            yield
            return
        try:
            with np.errstate(all="ignore"):
                yield
        except (DataError, SchemaError):
            raise
        except (ValueError, LookupError, OverflowError) as error:
            fault = f"{self.name} is damaged, or laid out in a way that is not known ({error})"
            raise DataError(hinted(fault, "have the model write it again")) from error


def refuse_draws(what: str, options: Options) -> None:
    """Refuse `draws=` for a source that has nothing to draw from."""
    if options.draws is not None:
        fault = f"{what}, which has no covariance of the last year's numbers and F to draw from"
        raise SchemaError(hinted(fault, "only a SAM fit has one; leave out draws="))


def opened(path: Path, options: Options, formats: Sequence[Format]) -> Source:
    """A file or a folder as a source."""
    label = path.resolve().name if path.is_dir() else stem_of(path)
    return Source(str(path), label, options, formats, path)


def stem_of(path: Path) -> str:
    """A file's name without the extensions of tables, which say nothing about the content."""
    return _EXTENSION.sub("", path.name, count=1)


def folder_name(path: Path) -> str:
    """The name of the folder that a file lies in."""
    return path.absolute().parent.resolve().name
