"""Find the sections of a Report.sso, and read them as numbers."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rpframe.io.options import MAX_AGE, MAX_CELLS, within
from rpframe.io.text import Text
from rpframe.numerics.arrays import Floats
from rpframe.tables.errors import DataError, hinted

_TITLES = re.compile(
    r"\n ?(TIME_SERIES|NUMBERS_AT_AGE|BIOMASS_AT_AGE|CATCH_AT_AGE|AGE_SELEX|Natural_Mortality"
    r"|MEAN_BODY_WT(?=\([Bb]egin)|Biology_at_age(?=_in_endyr))(?:(?<=at_age)|(?!\w))[^\n]*"
)
_SPELLINGS = {"gender": "sex", "year": "yr", "int_age": "age", "birthseason": "birthseas"}
_SPELLINGS |= {"submorph": "platoon"}
# A header follows its title after at most so many lines of notes.
_NOTE_LINES = 8
# The list of contents lies within so many characters. It marks the sections that are on.
_CONTENTS = 100_000
# The numbers of the sections that are read, and of the dynamic B0, which comes after them.
_ALWAYS_PRINTED = ("16", "32", "35", "40", "43", "47", "48", "59")
_CUT_HINT = "copy it again, or run the model to its end"


@dataclass
class Section:
    """A section's rows, split into words. `ages` are its last columns, if it is by age."""

    where: str
    header: list[str]
    rows: list[list[str]]

    @cached_property
    def ages(self) -> int:
        """The number of columns of ages, which run from 0."""
        count = len(self.header) - self.header.index("0") if "0" in self.header else 0
        within(self.where, "ages", count - 1, MAX_AGE)
        return count

    def only(self, **wanted: Sequence[str]) -> "Section":
        """The rows that have one of the wanted words in each named column that exists."""
        rows = self.rows
        for name, words in wanted.items():
            if name in self.header:
                place = self.header.index(name)
                rows = [row for row in rows if row[place] in words]
        return Section(self.where, self.header, rows)

    def __getitem__(self, name: str) -> Floats:
        if name not in self.header:
            raise DataError(f'{self.where} has no column "{name}"')
        place = self.header.index(name)
        return self._numbers([row[place] for row in self.rows])

    def by_age(self) -> Floats:
        """A row of values by age for each row."""
        words = [word for row in self.rows for word in row[-self.ages :]]
        return self._numbers(words).reshape(len(self.rows), self.ages)

    def gridded(self, axes: Mapping[str, Floats], fill: float = np.nan) -> Floats:
        """An array along `axes`, each a column and its rising labels, and then age.

        Rows with other labels are left out. With a `fill` of 0, rows for one cell add up.
        """
        shape = [*map(len, axes.values()), self.ages]
        within(self.where, "cells", np.prod(shape, dtype=float), MAX_CELLS)
        own = [self[name] for name in axes]
        kept = np.all([np.isin(x, known) for x, known in zip(own, axes.values(), strict=True)], 0)
        places = tuple(np.searchsorted(k, x[kept]) for x, k in zip(own, axes.values(), strict=True))
        grid = np.full(shape, fill, float)
        if fill == 0:
            np.add.at(grid, places, self.by_age()[kept])
        else:
            grid[places] = self.by_age()[kept]
        return grid

    def _numbers(self, words: list[str]) -> Floats:
        try:
            return np.array(words, float)
        except ValueError:
            return np.array([self._number(word) for word in words])

    def _number(self, word: str) -> float:
        if re.fullmatch(r"_|NA|-?nan\(ind\)|-?1\.#\w+", word):
            return np.nan
        try:
            return float(word)
        except ValueError:
            raise DataError(f'{self.where} is damaged: "{word[:40]}" is not a number') from None


class Report:
    """A report whose sections are split when they are asked for."""

    def __init__(self, text: Text) -> None:
        self.name = text.name
        self.text = text.data.decode(errors="replace")
        self._titles: dict[str, list[re.Match[str]]] = {}
        for title in _TITLES.finditer(self.text):
            self._titles.setdefault(title[1], []).append(title)
        self._check_whole()

    def _check_whole(self) -> None:
        """A section that is lost must not pass for one that was switched off."""
        listed = re.findall(r"\nY +(\S+) report:(\d+)", self.text[:_CONTENTS])
        printed = Counter(re.findall(r" report:(\d+)", self.text))
        lost = [title for title, key in listed if key in _ALWAYS_PRINTED and printed[key] < 2]
        # Older versions have no switches, and end with this section.
        if (
            not listed
            and "NUMBERS_AT_AGE" in self._titles
            and "\nZ_AT_AGE_Annual_2" not in self.text
        ):
            lost = ["Z_AT_AGE"]
        if lost:
            raise DataError(hinted(f"{self.name} is cut short: it lacks {lost[0]}", _CUT_HINT))

    def setting(self, pattern: str) -> str | None:
        """The first group of a pattern, looked for from the start of each line."""
        found = re.search(rf"\n ?{pattern}", self.text)
        return found[1] if found else None

    def parameter(self, pattern: str) -> float:
        """The value of the first parameter whose name starts so; NaN if there is none."""
        found = re.search(rf"\n\d+ {pattern}\S* +(-?[\d.]+(?:e[-+]?\d+)?) ", self._parameters)
        return float(found[1]) if found else np.nan

    @cached_property
    def _parameters(self) -> str:
        found = re.search(r"\n ?PARAMETERS\b.*?\n ?DERIVED_QUANTITIES", self.text, re.DOTALL)
        return found[0] if found else ""

    def section(self, title: str, column: str, label: str = "") -> Section | None:
        """The section whose header has `column`; of AGE_SELEX, the rows that start with `label`."""
        for found in self._titles.get(title, [])[:5]:
            start = found.end()
            for _ in range(_NOTE_LINES):
                end = self.text.find("\n", start + 1)
                if end < 0:
                    raise DataError(hinted(f"{self.name} is cut short, at {title}", _CUT_HINT))
                words = self.text[start:end].lower().split()
                header = [_SPELLINGS.get(word, word) for word in words]
                if column in header and len(header) > 3 and header[0] not in ("#", "note:"):
                    return self._below(title, header, end, label)
                start = end
        return None

    def _below(self, title: str, header: list[str], start: int, label: str) -> Section:
        where = f"{self.name}, {title}"
        # A row starts with a number, or with a word and then a fleet.
        last = re.compile(r"\n(?!\S+ +(?:\d|NA ))" if label else r"\n(?! ?\d)")
        end = last.search(self.text, start)
        if end is None:
            raise DataError(hinted(f"{self.name} is cut short, within {title}", _CUT_HINT))
        lines = self.text[start + 1 : end.start()].split("\n") if end.start() > start else []
        rows = [line.split() for line in lines if line.startswith(label)]
        section = Section(where, header, rows)
        # Rows of TIME_SERIES differ in their last columns, which are not read.
        width = len(header) if section.ages else min(len(header), 21 if "len_mat" in header else 7)
        for row in rows:
            if len(row) < width or (section.ages and len(row) > width):
                fault = f"{where} is damaged: a row has {len(row)} values, not {len(header)}"
                raise DataError(hinted(f"{fault} ({' '.join(row[:12])[:80]} ...)", _CUT_HINT))
        return section
