"""A text table or a sheet as rows of cells, each row knowing its line in the file."""

import csv
import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from rpframe.io.names import TOTAL, column_of
from rpframe.io.options import MAX_CELLS, MAX_COLUMNS, within
from rpframe.io.text import Text
from rpframe.tables.errors import DataError, hinted, warn
from rpframe.tables.prepare import MISSING_WORDS

# A longer file is split by polars. Only its start is split here, to find the header.
HEAD_BYTES = 2**16
# A header must come within this many rows that are not blank.
HEADER_ROWS = 100
NUMBER = re.compile(r"\s*+[-+−]?[.,]?\d[\d.,'’\s]*+(?:[eEdD][-+]?\d++)?\s*+%?\u2063?\s*+")
_LINE, _CELLS, _FILLED = "line", "cells", "filled"


@dataclass
class Grid:
    """The rows that are not blank. `separator` is None for a sheet, and " " for any spacing."""

    name: str
    rows: list[list[str]]
    lines: list[int]
    separator: str | None = None
    text: Text | None = None
    complete: bool = True
    # Lines that start with # but hold numbers.
    muted: list[int] = field(default_factory=list)

    def at(self, line: int) -> str:
        """A line in words, to start a message with."""
        return f"{self.name}, {'line' if self.separator else 'row'} {line}"

    def header(self, row: int) -> list[str]:
        """A row as a header. R's `write.table` gives the row names no header cell."""
        cells, below = self.rows[row], self.rows[row + 1 : row + 4]
        if below and all(len(r) == len(cells) + 1 and r[-1] for r in below):
            numbered = [r[0] for r in below] == ["1", "2", "3"][: len(below)]
            dated = all(re.fullmatch(r"(1[89]|20)\d\d", r[0]) for r in below)
            dated &= self.separator == " " and not any(column_of(cell) == "year" for cell in cells)
            if numbered or dated or re.fullmatch(r"(?i)(x|age.?)?\d+", cells[0]):
                return ["", *cells]
        return cells

    def holds(self, character: str, row: int) -> bool:
        """Whether the file's text has a character anywhere below a row."""
        data = self.text.data if self.text else b""
        return data.find(character.encode(), _offset(data, self.lines[row])) >= 0

    def body(self, row: int, numeric: Collection[int] = (), mark: str = ".") -> "Body":
        """The rows below a header. Columns in `numeric` may come back as numbers already."""
        header = self.header(row)
        if not self.complete and self.text and self.separator:
            for typed in (numeric, ()) if numeric else ((),):
                frame = _at_once(
                    self.text.data, self.separator, self.lines[row], header, typed, mark
                )
                if frame is not None:
                    return Body(self, header, frame, mark)
            within(self.name, "cells", self.text.data.count(b"\n") * len(header), MAX_CELLS)
            return _split(self.text, self.separator, None).under(header, row)
        return self.under(header, row)

    def under(self, header: list[str], row: int) -> "Body":
        """The rows that have been split, below a header."""
        rows, width = self.rows[row + 1 :], len(header)
        within(self.name, "cells", len(rows) * width, MAX_CELLS)
        cells = {
            str(place): pl.Series(
                [r[place] or None if place < len(r) else None for r in rows], dtype=pl.String
            )
            for place in range(width)
        }
        shape = {
            _LINE: self.lines[row + 1 :],
            _CELLS: [len(r) for r in rows],
            _FILLED: [_filled(r) for r in rows],
        }
        counts = {name: pl.Series(values, dtype=pl.Int64) for name, values in shape.items()}
        return Body(self, header, pl.DataFrame(cells | counts))


@dataclass
class Body:
    """The cells below a header, as a column for each of the header's places."""

    grid: Grid
    header: list[str]
    frame: pl.DataFrame
    # The decimal mark of any columns that are numbers already.
    mark: str = "."
    # Lines that have too many cells, but none out of place among those that are read.
    excused: pl.Series | None = None

    def __getitem__(self, place: int) -> pl.Series:
        return self.frame[str(place)]

    @property
    def lines(self) -> pl.Series:
        """Each row's line in the file."""
        return self.frame[_LINE]

    def at(self, row: int) -> str:
        """A row in words."""
        return self.grid.at(self.lines[row])

    def where(self, kept: pl.Series) -> "Body":
        """Some of the rows."""
        return self if kept.all() else replace(self, frame=self.frame.filter(kept))

    def data(
        self, labelled: pl.Series, labels: Collection[int], values: Collection[int], what: str
    ) -> pl.Series:
        """The rows that are data. One with no valid label must be a note or a total.

        A word such as "all" marks a total only among the `labels`, or if those are blank.
        """
        if not labelled.any():
            raise DataError(f"{self.grid.name} has no row with a valid {what} below its header")
        last = labelled.arg_true()[-1]
        others = self.frame.filter(~labelled).select(pl.nth(range(len(self.header))))
        for row, raw in zip((~labelled).arg_true(), others.iter_rows(), strict=True):
            cells = ["" if cell is None else str(cell).strip() for cell in raw]
            numbers = [place for place in values if NUMBER.fullmatch(cells[place])]
            text = [cell for cell in cells if cell and not NUMBER.fullmatch(cell)]
            wordy = sum(cell.lower() not in MISSING_WORDS for cell in text)
            prose = self.grid.separator == " " and wordy > max(len(numbers), 1)
            marks = [cells[place] for place in labels if cells[place]] or text
            if not numbers or prose or any(TOTAL.fullmatch(cell) for cell in marks):
                continue
            if row == last + 1 and not any(c for p, c in enumerate(cells) if p not in values):
                warn("total", f"{self.at(row)} has no {what}; it was taken for a total, left out")
                continue
            shown = ", ".join(cells)[:80]
            fault = f"{self.at(row)} holds numbers, but no valid {what}: {shown}"
            raise DataError(hinted(fault, "correct the row, or start it with # to leave it out"))
        return labelled

    def overlong(self) -> pl.Series:
        """The rows with more cells than the header, if only blank ones."""
        if _CELLS not in self.frame.columns:
            return pl.repeat(False, self.frame.height, eager=True)
        return self.frame[_CELLS] > len(self.header)

    def check_shape(self) -> None:
        """Refuse rows whose cells may have slipped into the wrong columns."""
        if _CELLS not in self.frame.columns:
            return
        width = _filled(self.header)
        long = self.overlong()
        if self.excused is not None:
            long &= ~self.lines.is_in(self.excused.implode())
        spare, long = long, long & (self.frame[_FILLED] > width)
        if self.grid.separator == "," and spare.any() and not (long.any() or spare.all()):
            fault = f"{self.at(spare.arg_true()[0])} ends in a comma more than the other rows"
            warn("spare comma", f"{fault}; check that no number or text in it holds a comma")
        short = self.frame[_CELLS] < width
        if (wrong := long | short).any():
            row = (long if long.any() else wrong).arg_true()[0]
            fault = f"{self.at(row)} has {self.frame[_CELLS][row]} cells under a header of {width}"
            if long.any():
                hint = "put quotes round any text or number that holds the separator"
                raise DataError(hinted(fault, hint))
            if self.grid.separator == " ":
                raise DataError(hinted(fault, "write NA for each missing value"))
            warn("short row", f"{fault}; the last ones were taken as missing")


def grid_of(text: Text) -> Grid:
    """Split text at the separator that sets the most numbers apart."""
    head = text.lines(HEAD_BYTES)
    if not head:
        raise DataError(f"{text.name}, line 1 is longer than {HEAD_BYTES:,} bytes")
    told = re.fullmatch(r'"?sep=([^\w"#])"?[,;\t]*', head[0], re.IGNORECASE)
    numbered = "\n".join(line for line in head[:HEADER_ROWS] if re.search(r"\d\W+\d", line))
    if set(padded := re.findall(r"([,;]?)\t+", numbered)) in ({","}, {";"}):
        # The tabs only line up cells that a comma or a semicolon sets off.
        text = text._replace(data=re.sub(rb"(?<=%b)\t+" % padded[0].encode(), b" ", text.data))
        head = text.lines(HEAD_BYTES)
    sample = [line[:400] for line in head if re.search(r"\d", line)]
    sample = sample[:20] + sample[20:][-20:]
    if not sample:
        return _split(text, max(",;\t", key="".join(head).count), HEAD_BYTES)
    scores = {separator: _score(sample, separator) for separator in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    if not scores[best] or (scores[best] < len(sample) and _score(sample, " ") > scores[best]):
        best = " "
    return _split(text, told[1] if told and told[1].isascii() else best, HEAD_BYTES)


def _score(lines: list[str], separator: str) -> int:
    rows = (next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines)
    return sum(bool(NUMBER.fullmatch(cell)) for row in rows if len(row) > 1 for cell in row)


def _split(text: Text, separator: str, most: int | None) -> Grid:
    complete = most is None or len(text.data) <= most
    grid = Grid(text.name, [], [], separator, text, complete)
    lines = text.lines(most)
    if separator == " ":
        lines = [_bracketed(line.replace("\t", " ").strip()) for line in lines]
    if any("#" in line for line in lines):
        lines = _without_comments(lines, grid, separator)
    # A last line of our own shows whether a quote was left open and swallowed the rest.
    ended = (f"{line}\n" for line in (*lines, ""))
    reader, line = csv.reader(ended, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > len(lines) and cells and complete:
                raise DataError(f"{grid.at(line)}: a quote opens and never closes")
            if reader.line_num > line + 1 and any(_swallowed(c, separator) for c in cells):
                raise DataError(f"{grid.at(line)}: a stray quote takes in the rows below it")
            cells = [cell.strip() for cell in cells]
            if any(cells) and not cells[0].startswith("```"):
                within(grid.at(line), "columns", len(cells), MAX_COLUMNS)
                grid.rows.append(cells)
                grid.lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"{grid.at(line)} cannot be split into cells: {error}") from None
    return grid


def _bracketed(line: str) -> str:
    """Keep a name such as `R(age 1)` in one cell where spaces set the cells off."""
    if "(" not in line or '"' in line:
        return line
    return re.sub(r"(?<!\S)[^\s()]++\([^\s()]++ [^()]{1,30}+\)(?!\S)", r'"\g<0>"', line)


def _swallowed(cell: str, separator: str) -> bool:
    return any(_score([line[:400]], separator) > 2 for line in cell.split("\n")[1:-1])


def _without_comments(lines: list[str], grid: Grid, separator: str) -> list[str]:
    """Cut at a # that starts a cell, follows a number or stands alone; not `#N/A`, `net #2`."""
    start = rf"(?:^|(?<={re.escape(separator)}))"
    error = r"(?!N/A|NV\b|DIV/0|VALUE!|REF!|NUM!|NAME\?|NULL!|#{2,}(?:[,;\t]|$))"
    pattern = re.compile(
        rf'({start} *+"(?:[^"]|"")*+")'
        rf'|({start} *+(?:[-+\d.,eE]{{1,40}}+|NA)?+ *+|(?<=")[ ]*+)#{error}.*|(?<=[ \t])#(?: .*)?$',
        re.MULTILINE,
    )
    cut = pattern.sub(lambda found: found[1] or found[2] or "", "\n".join(lines)).split("\n")
    grid.muted += [
        number
        for number, (line, left) in enumerate(zip(lines, cut, strict=True), 1)
        if not left and re.match(r"#\w", line) and _score([line[:400]], separator) > 2
    ]
    return cut


def _at_once(
    data: bytes, separator: str, skip: int, header: list[str], numeric: Collection[int], mark: str
) -> pl.DataFrame | None:
    """The body as polars reads it, or None unless that is sure to be what `_split` would give."""
    start, width = _offset(data, skip), len(header)
    if separator == " " or data.find(b"#", start) >= 0:
        return None
    # A file cut off at an opening quote makes polars panic.
    if re.search(rb'(?<![^,;|\t\n])"\s*$', data[-9:]):
        return None
    schema = {str(place): pl.Float64 if place in numeric else pl.String for place in range(width)}
    try:
        frame = pl.read_csv(
            data,
            has_header=False,
            separator=separator,
            skip_lines=skip,
            schema=schema,
            decimal_comma=mark == "," and bool(numeric),
            row_index_name=_LINE,
            row_index_offset=skip + 1,
            null_values={str(place): "NA" for place in numeric} or None,
        )
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None
    # polars pads a short row with nulls, so count the separators if the last column has any.
    if frame[str(width - 1)].has_nulls():
        rows = frame.select(pl.any_horizontal(pl.exclude(_LINE).is_not_null()).sum()).item()
        body = np.frombuffer(data, np.uint8, offset=start)
        if np.count_nonzero(body == ord(separator)) != rows * (width - 1):
            return None
    # A line break in a cell would put the lines' numbers out.
    if data.find(b'"', start) >= 0:
        texts = pl.selectors.string().unique().str.contains_any(["\n", '"']).any()
        if any(column.any() for column in frame.select(texts)):
            return None
    return pl.DataFrame([frame[name] for name in (*schema, _LINE)])


def _offset(data: bytes, lines: int) -> int:
    """Where the text after so many lines starts."""
    start = 0
    for _ in range(lines):
        start = data.find(b"\n", start) + 1 or len(data)
    return start


def _filled(cells: list[str]) -> int:
    """The number of cells up to the last that is not blank."""
    count = len(cells)
    while count and not cells[count - 1]:
        count -= 1
    return count
