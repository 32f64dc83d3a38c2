"""Workbooks, as a grid for each sheet. Formulas give their stored values; nothing is run."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import polars as pl

from rpframe.io.options import MAX_BYTES, MAX_CELLS, MAX_COLUMNS, optional, within
from rpframe.io.tabular.cells import EXACT
from rpframe.io.tabular.grid import Grid
from rpframe.tables.errors import DataError, hinted

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'c (?:[^<>]{0,80}? )?r="([A-Z]{1,3})(\d{1,9})"[^<>/]*>')


def is_workbook(data: bytes) -> bool:
    """Whether data is packed as .xlsx, .xlsb and .ods are, or as .xls is."""
    return data.startswith((_ZIP, _XLS))


class Workbook:
    """A workbook whose sheets are read when they are asked for."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name = name
        fastexcel = optional("fastexcel", "excel", "workbooks")
        with self._guarded():
            if data.startswith(_ZIP):
                _check_size(name, data)
            self._reader = fastexcel.read_excel(data)
            self.sheets: list[str] = self._reader.sheet_names

    def grid(self, sheet: str) -> Grid:
        """A sheet's cells as text, with numbers at full precision."""
        grid = Grid(f'{self.name}, sheet "{sheet}"', [], [])
        with self._guarded():
            # As text, numbers are rounded; as numbers, text is parsed; only numbers are Boolean.
            texts, numbers, flags = (self._as(sheet, t) for t in ("string", "float", "boolean"))
        within(grid.name, "columns", texts.width, MAX_COLUMNS)
        rows = zip(texts.iter_rows(), numbers.iter_rows(), flags.iter_rows(), strict=True)
        for line, row in enumerate(rows, 1):
            cells = [_cell(*views) for views in zip(*row, strict=True)]
            if any(cells) and not cells[0].startswith("# "):
                grid.rows.append(cells)
                grid.lines.append(line)
        return grid

    def _as(self, sheet: str, dtype: str) -> pl.DataFrame:
        loaded = self._reader.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=dtype)
        return loaded.to_polars() if loaded.width and loaded.height else pl.DataFrame()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (DataError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:
            # A damaged file can make the Rust library panic, which is no Exception.
            fault = f"{self.name} cannot be read as a workbook ({str(error).partition(chr(10))[0]})"
            hint = "save it again as .xlsx without a password, and unpack a zip archive first"
            raise DataError(hinted(fault, hint)) from error


def _cell(text: str | None, number: float | None, flag: Any) -> str:
    if flag is None or number is None or text in ("true", "false"):
        return (text or "").strip()
    return str(int(number)) if number.is_integer() else f"{number!r}{EXACT}"


def _check_size(name: str, data: bytes) -> None:
    """A sheet is held as a full rectangle, so one stray far cell would take all memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        within(f"{name}, unpacked,", "bytes", sum(m.file_size for m in members), MAX_BYTES)
        for member in members:
            if re.fullmatch(r"xl/worksheets/[^/]*\.xml", member.filename):
                width = height = 0
                for found in _FILLED_CELL.finditer(archive.read(member)):
                    column = 0
                    for letter in found[1]:
                        column = column * 26 + letter - ord("@")
                    width, height = max(width, column), max(height, int(found[2]))
                within(name, "cells in a sheet", width * height, MAX_CELLS)
