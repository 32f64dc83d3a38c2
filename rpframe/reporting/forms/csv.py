"""A table as CSV, with its numbers in full."""

import csv
import io
import re

from rpframe.reporting.page import MISSING, Cell, Table

# A spreadsheet runs a cell that starts with one of these, also after a delimiter of its own locale.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=\s*[=+\-@])")


def as_csv(table: Table) -> str:
    """A column for each of the table's, and two more for any range. A change is a share, not %."""
    columns: list[list[str | float | None]] = []
    for (head, cells), numeric in zip(table.columns.items(), table.numeric, strict=True):
        columns.append([_text(head), *(c.value if numeric else _words(c) for c in cells)])
        if any(cell.low is not None for cell in cells):
            columns.append([_text(f"{head}, low"), *(cell.low for cell in cells)])
            columns.append([_text(f"{head}, high"), *(cell.high for cell in cells)])
    # Without the byte order mark, Excel takes UTF-8 for the local code page.
    file = io.StringIO()
    file.write("\ufeff")
    csv.writer(file, lineterminator="\n").writerows(zip(*columns, strict=True))
    return file.getvalue()


def _words(cell: Cell) -> str:
    return "" if cell == MISSING else _text(cell.text + f" ({cell.below})" * bool(cell.below))


def _text(text: str) -> str:
    return _FORMULA.sub(r"\1'", text)
