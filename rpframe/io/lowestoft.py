"""Lowestoft VPA files: five header lines, then numbers. An index file lists several."""

import re

import numpy as np
import polars as pl

from rpframe.io.folders.assemble import lone
from rpframe.io.matrix import Matrix
from rpframe.io.names import QUANTITIES, TOTAL, column_of, year_of
from rpframe.io.options import MAX_AGE, MAX_YEAR, MAX_YEARS, Options, within
from rpframe.io.source import Format, Source
from rpframe.io.tabular.cells import MISSING, Cells, parse
from rpframe.io.tabular.grid import NUMBER
from rpframe.io.text import Text
from rpframe.tables.errors import DataError, hinted, warn

# The second number of the second line. Many programs write 2 for everything, so a name that
# we know counts for more. F and numbers are 12 and 13 in the VPA suite, and 27 and 28 in FLR.
KINDS = {2: "catch_n", 3: "catch_weight", 4: "weight", 5: "m", 6: "maturity", 7: "f_spwn"}
KINDS |= {8: "m_spwn", 12: "f", 13: "n", 22: "discards_n", 23: "discards_weight"}
KINDS |= {25: "catch_n", 26: "catch_weight", 27: "f", 28: "n"}
_FLAGS = {1: "a row per year", 2: "one row for all years", 3: "one value", 5: "a value per year"}
_HEAD = 2**13
_MOST_BYTES = 2**25

Line = tuple[int, str]


def _content(lines: list[str]) -> list[Line]:
    """The numbered lines that hold something, without their comments."""
    cut = (re.sub(r"#(?!N/A|DIV/0!|VALUE!|REF!|NUM!).*|^```.*", "", line) for line in lines)
    return [(number, line) for number, line in enumerate(cut, 1) if line.strip().strip(",;\t ")]


def _integers(line: str) -> list[int]:
    """The whole numbers with which a line starts. A remark may follow them."""
    found: list[int] = []
    for word in re.split(r"[\s,;]+", line.replace('"', " ").strip().strip(",;")):
        if not re.fullmatch(r"-?\d{1,30}(\.0*|\+)?", word):
            return [] if NUMBER.fullmatch(word) else found
        found.append(int(word.rstrip("+").partition(".")[0]))
    return found


def _header_at(lines: list[Line]) -> int | None:
    """Where the four lines of numbers start: after the title, which may be blank or several."""
    counts = [len(_integers(line)) for _, line in lines[:12]]
    for start in range(len(counts) - 3):
        if counts[start] in (1, 2) and counts[start + 1 : start + 4] == [2, 2, 1]:
            return None if _is_table(lines[: start + 4], start) else start
    return None


def _is_table(lines: list[Line], start: int) -> bool:
    """A table of two columns looks like a header, too, where one of its values is missing."""
    if _integers(lines[start][1])[0] >= 100:
        return True
    names = [re.split(r"[\s,;]+", line.strip()) for _, line in lines[:start]]
    headed = any(len(row) == 2 and column_of(row[0]) and _names_values(row[1]) for row in names)
    return (
        headed
        and not 1000 <= _integers(lines[start + 1][1])[0] <= _integers(lines[start + 1][1])[1]
    )


def _names_values(cell: str) -> bool:
    return year_of(cell.strip('"')) is not None or column_of(cell) is not None


def is_lowestoft(text: Text) -> bool:
    """Whether text starts as a Lowestoft file of one quantity does."""
    return _header_at(_content(text.lines(_HEAD))) is not None


def kind_of(text: Text) -> int | None:
    """The code for the kind of quantity in a Lowestoft file."""
    lines = _content(text.lines(_HEAD))
    codes = _integers(lines[_header_at(lines) or 0][1])
    return codes[1] if len(codes) > 1 else None


def _is_tuning(text: Text) -> bool:
    """Whether text is a Lowestoft file of fleets or surveys: 100 plus their number, then names."""
    counts = [_integers(line) for _, line in _content(text.lines(_HEAD))[1:4]]
    return len(counts) == 3 and len(counts[0]) == 1 and counts[0][0] > 100 and len(counts[2]) == 2


def listed_files(text: Text) -> list[Line]:
    """The files that an index lists below its title and sex code; none if it is no index."""
    if len(text.data) > _HEAD:
        return []
    lines = _content(text.lines())
    for start, (_, line) in enumerate(lines[:3]):
        if len(_integers(line)) == 1 and re.fullmatch(r"[\d\s,;]+", line):
            names = [(n, name.strip().strip("\"',;\t ")) for n, name in lines[start + 1 :]]
            named = [name for _, name in names if re.fullmatch(r"[^\t,;]+\.[A-Za-z]\w*", name)]
            return names if len(named) > len(names) / 2 else []
    return []


def _matrix(source: Source, column: str | None) -> Matrix:
    """Read a file of flag 1, 2, 3 or 5."""
    text, options = source.text, source.options
    assert text
    within(text.name, "bytes in a Lowestoft file", len(text.data), _MOST_BYTES)
    everything = text.lines()
    lines = _content(everything)
    start = _header_at(lines)
    assert start is not None
    header = [(f"{text.name}, line {n}", _integers(line)) for n, line in lines[start : start + 4]]
    years = _claimed(*header[1], "year", MAX_YEAR)
    within(header[1][0], "years", len(years), MAX_YEARS)
    ages = _claimed(*header[2], "age", MAX_AGE)
    place, (flag,) = header[3]
    if flag not in _FLAGS:
        known = "; ".join(f"{flag} is {meaning}" for flag, meaning in _FLAGS.items())
        raise DataError(hinted(f"{place}: the layout flag {flag} is not known", known))
    width = len(ages) if flag in (1, 2) else 1
    rows = _rows(text.name, lines[start + 4 :], width, options, by_age=flag in (1, 2))
    if not rows:
        raise DataError(f"{place}: no numbers follow the header")
    if flag in (1, 5):
        years, rows = _matched(text.name, header[1][0], years, rows, options)
    elif len(rows) > 1:
        if any(row != rows[0][1] for _, row in rows):
            fault = f"{place}: flag {flag} means {_FLAGS[flag]}, but {len(rows)} rows follow"
            raise DataError(hinted(fault, f"for a row per year, use flag {1 if flag == 2 else 5}"))
        rows = rows[:1]
    words = pl.Series([word for _, row in rows for word in row], dtype=pl.String)
    cells = Cells(words, lambda cell: f"{text.name}, line {rows[cell // width][0]}", column)
    values = (
        parse(cells, options, signed=column not in QUANTITIES).to_numpy().reshape(len(rows), width)
    )
    if flag == 1 and len(years) > 1 and years[0] > 1000 and (values[:, 0] == years).all():
        fault = f"{text.name}, line {rows[0][0]}: each row starts with its year"
        raise DataError(hinted(fault, "Lowestoft rows hold only values; remove the years"))
    if flag == 5:
        table = {"year": np.array(years), "value": values[:, 0]}
    else:
        table = {
            "year": np.repeat(years, len(ages)),
            "age": np.tile(ages, len(years)),
            "value": np.broadcast_to(values, (len(years), len(ages))).flatten(),
        }
    title = " ".join(everything[: lines[start][0] - 1])
    plus = re.search(r"; plusgroup=(\d{1,3}|none)(; fbar=\d+-\d+)?\s*$", title)
    marked = bool(re.match(r"\W*\d+\W+\d+\+", lines[start + 2][1]))
    fbar = re.search(r"; fbar=(\d{1,3})-(\d{1,3})\s*$", title)
    return Matrix(
        text.name,
        pl.DataFrame(table, nan_to_null=True),
        plus[1] == str(ages[-1]) if plus else marked or None,
        title,
        ages,
        (int(fbar[1]), int(fbar[2])) if fbar else None,
    )


def _claimed(place: str, bounds: list[int], what: str, limit: int) -> range:
    first, last = bounds
    if not 0 <= first <= last <= limit:
        fault = f"{place}: the header claims {what}s {first} to {last}"
        raise DataError(
            hinted(fault, f"{what}s must rise, and lie within the limit of 0 to {limit}")
        )
    return range(first, last + 1)


def _words(line: str, width: int, commas: bool) -> list[str]:
    """A line's values, split in the first way that gives as many as the header claims."""
    line = line.replace('"', "")
    spaced = re.findall(r"[^ \t]+", line)
    if len(spaced) == width and not re.search(r";|,(\s|$)", line):
        return spaced
    for separator in ";\t," if commas else ";\t":
        words = [word.strip() for word in line.split(separator)]
        while len(words) > width and not words[-1]:
            words.pop()
        # A blank between tabs is a missing value only if no tab is just padding.
        if len(words) == width and separator in line and not (len(spaced) > width and "" in words):
            return words
    spaced = re.findall(r"[^\s;]+", re.sub(r"(?<!,),++(\s|$)", " ", line))
    if len(spaced) > width and not any(NUMBER.fullmatch(word) for word in spaced[width:]):
        return spaced[:width]
    return spaced


def _rows(
    name: str, lines: list[Line], width: int, options: Options, *, by_age: bool
) -> list[tuple[int, list[str]]]:
    """The rows of values. Notes and totals may follow the last."""
    own = [str(code).lower() for code in options.codes]
    lines = list(lines)
    while lines:
        first, *rest = re.split(r"[\s;]+|,(?!\d)", lines[-1][1].strip().strip('"'))
        numbers = sum(bool(NUMBER.fullmatch(word)) for word in rest)
        prose = width > 1 and not numbers and any(_is_word(word, own) for word in rest)
        if not prose and (re.match(r"[-+.,]*\d", first) or first.lower() in (*MISSING, *own)):
            break
        if rest and numbers == len(rest) == width - 1 and not TOTAL.fullmatch(first):
            break
        lines.pop()
    within(name, "rows", len(lines), MAX_YEARS * 50)
    # Commas part the values, unless some line shows them inside values that are otherwise apart.
    inside = any(re.search(r"\d,\d", line) and re.search(r"\d[ \t;]+\d", line) for _, line in lines)
    commas = options.decimal != "," and width > 1 and not inside
    rows = [(number, _words(line, width, commas)) for number, line in lines]
    rows = _unwrapped(rows, width)
    if by_age and any(len(words) != width for _, words in rows):
        rows = _without_surplus(name, lines, width, commas) or rows
    for number, words in rows:
        if len(words) != width:
            fault = f"{name}, line {number} has {len(words)} values where the header means {width}"
            hint = "write NA for each missing value, or correct the header's ages or flag"
            raise DataError(hinted(fault, hint))
    return rows


def _without_surplus(
    name: str, lines: list[Line], width: int, commas: bool
) -> list[tuple[int, list[str]]]:
    """Rows that all go on alike past the header's ages, cut there as FLR and SAM cut them."""
    count = len(re.findall(r"[^\s;,]+" if commas else r"[^\s;]+", lines[0][1]))
    rows = [(number, _words(line, count, commas)) for number, line in lines]
    if count <= width or any(len(words) != count for _, words in rows):
        return []
    # Thousands set off by spaces, or years before the values, would pass for a surplus too.
    if any(re.fullmatch(r"0\d\d([.,]\d*)?", word) for _, words in rows for word in words):
        return []
    firsts = [year_of(words[0]) or 0 for _, words in rows]
    if 1800 < firsts[0] < 2200 and firsts == list(range(firsts[0], firsts[0] + len(rows))):
        fault = f"{name}, line {rows[0][0]}: each row starts with its year"
        raise DataError(hinted(fault, "Lowestoft rows hold only values; remove the years"))
    if not all(re.fullmatch(r"0([.,]0*)?|NA", w) for _, words in rows for w in words[width:]):
        fault = f"{name} has {count} values a row, not {width}; the last were left out"
        warn(f"surplus in {name}", hinted(fault, "check the header's ages, and any plus group"))
    return [(number, words[:width]) for number, words in rows]


def _is_word(text: str, codes: list[str]) -> bool:
    return text.isalpha() and len(text) > 3 and text.lower() not in (*MISSING, *codes)


def _unwrapped(rows: list[tuple[int, list[str]]], width: int) -> list[tuple[int, list[str]]]:
    """Join rows that Fortran wrapped over several lines, if every row is wrapped alike."""
    sizes = [len(words) for _, words in rows]
    count = next((n for n in range(2, min(len(sizes), width) + 1) if sum(sizes[:n]) == width), 0)
    # Lines of equal length could as well be rows under a header with too many ages.
    if not count or sizes[0] == sizes[count - 1] or sizes != sizes[:count] * (len(sizes) // count):
        return rows
    return [
        (rows[first][0], [word for _, words in rows[first : first + count] for word in words])
        for first in range(0, len(rows), count)
    ]


def _matched(
    name: str, place: str, years: range, rows: list[tuple[int, list[str]]], options: Options
) -> tuple[range, list[tuple[int, list[str]]]]:
    """Years and rows in equal number. Nothing in the file says which end is wrong."""
    count = min(len(years), len(rows))
    if len(rows) != len(years) and options.anchor is None:
        fault = (
            f"{place}: the header promises {len(years)} rows ({years[0]} to {years[-1]}), but "
            f"there are {len(rows)}, ending at line {rows[-1][0]}"
        )
        hint = (
            f'correct the header, or pass anchor="first" if the first row is {years[0]} '
            f'or anchor="last" if the last is {years[-1]}'
        )
        if len(rows) < len(years):
            raise DataError(hinted(fault, hint))
        left = f"; those from line {rows[count][0]} on were left out"
        warn(f"extra rows in {name}", hinted(fault + left, hint))
    kept = slice(-count, None) if options.anchor == "last" else slice(count)
    return years[kept], rows[kept]


FORMAT = Format(
    "a Lowestoft file",
    lambda source: source.text and is_lowestoft(source.text),
    stock=lone,
    matrix=_matrix,
)
# Its rows could pass for a table's.
FLEETS = Format(
    "a Lowestoft file of fleets or surveys",
    lambda source: source.text and _is_tuning(source.text),
    instead="give the stock's folder or its index file",
)
