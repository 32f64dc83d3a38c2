"""Find the sections of a Report.sso, and read them as numbers."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rpframe.io.options import MAX_AGE, MAX_CELLS, within
from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.core.caching import cached_property
from rpframe.tables.errors import DataError, hinted

_TITLES = re.compile(
    r"\n ?(TIME_SERIES|NUMBERS_AT_AGE|BIOMASS_AT_AGE|CATCH_AT_AGE|AGE_SELEX|PARAMETERS"
    r"|Natural_Mortality(?:_Bmark)?|MEAN_BODY_WT(?=\([Bb]egin)|Biology_at_age(?=_in_endyr)"
    r"|Z_AT_AGE_Annual_[12]|Report_Z_by_area_morph_platoon|RECRUITMENT_DIST|SPAWN_RECRUIT"
    r"|BIOLOGY|SPR/YPR_Profile|SPR_SERIES|SPR_series(?=_uses))"
    r"(?:(?<=series)|(?<=at_age)|(?<=platoon)_2|(?!\w))[^\n]*"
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
DETAIL_HINT = "run the model with detailed output on (1 in starter.ss)"
NUMBER = r"-?\d+\.?\d*(?:e[-+]?\d+)?"
# The types of fleet.
BYCATCH, PREDATOR = 2, 4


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
        if re.fullmatch(r"(?i)_|NA|-?nan\(ind\)|-?1\.#\w+", word):
            return np.nan
        try:
            return float(word)
        except ValueError:
            raise DataError(f'{self.where} is damaged: "{word[:40]}" is not a number') from None


class Report:
    """A report whose sections are split when they are asked for."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.text = name, text
        # Where the last line starts, if it has no end. Only in a typed file can it be whole.
        self._open_line = self.text.rfind("\n") if not self.text.endswith("\n") else None
        self.text += "\n" * (self._open_line is not None)
        self._titles: dict[str, list[re.Match[str]]] = {}
        for title in _TITLES.finditer(self.text):
            self._titles.setdefault(title[1], []).append(title)
        self._check_whole()

    def _check_whole(self) -> None:
        """A section that is lost must not pass for one that was switched off."""
        listed = re.findall(r"\nY +(\S+) report:(\d+)", self.text[:_CONTENTS])
        printed = Counter(re.findall(r" report:(\d+)", self.text))
        lost = [title for title, key in listed if key in _ALWAYS_PRINTED and printed[key] < 2]
        lost = [title for title in lost if title not in self._titles]
        # Older versions have no switches, and end with this section.
        last = "Z_AT_AGE_Annual_2"
        promised = f"\nX {last}" in self.text[:_CONTENTS] and "NUMBERS_AT_AGE" in self._titles
        lost += [last] * (promised and last not in self._titles)
        self._printed = bool(listed or promised)
        # Brief output has the header of the numbers, and no rows before the next section.
        if re.search(r"\n ?NUMBERS_AT_AGE\b.*\nArea .*\n\s*[A-Z#]", self.text):
            fault = f"{self.name} was written with brief output, so it has no numbers at age"
            raise DataError(hinted(fault, DETAIL_HINT))
        if lost:
            raise DataError(hinted(f"{self.name} is cut short: it lacks {lost[0]}", _CUT_HINT))

    def setting(self, pattern: str) -> str | None:
        """The first group of a pattern, looked for from the start of each line."""
        found = re.search(rf"\n ?{pattern}", self.text)
        return found[1] if found else None

    def after(self, title: str) -> str:
        """The text from a section's title to the next one that is read; blank if there is none."""
        if not (titles := self._titles.get(title)):
            return ""
        end = _TITLES.search(self.text, titles[-1].end())
        return self.text[titles[-1].start() : end.start() + 1 if end else None]

    def parameter(self, pattern: str) -> float:
        """The value of the first parameter whose name starts so; NaN if there is none."""
        found = re.search(rf"\n\d+ {pattern}\S* +(-?[\d.]+(?:e[-+]?\d+)?)\s", self._parameters)
        return float(found[1]) if found else np.nan

    def yearly_parameters(self, pattern: str) -> dict[int, float]:
        """The values of the parameters whose names are a pattern and a year."""
        found = re.findall(rf"\n\d+ {pattern}_(\d+) +({NUMBER})\s", self._parameters)
        return {int(year): float(value) for year, value in found}

    def derived(self, label: str, years: Iterable[float]) -> Floats:
        """A derived quantity such as `SSB_1990`, by year; NaN where there is none."""
        found = re.findall(rf"\n ?{label}_(\d{{1,4}}) +(\d+\.?\d*(?:e[-+]?\d+)?)(?=\s)", self.text)
        stated = {float(year): float(value) for year, value in found}
        return np.array([stated.get(year, np.nan) for year in years])

    def quantity(self, label: str) -> tuple[float, float]:
        """A positive derived quantity and its standard error; NaN where there is none."""
        found = re.search(rf"\n ?(?i:{label}) +({NUMBER})(?: +({NUMBER}))?\s", self._derived)
        # A run that did not calculate a quantity prints 0.
        if not found or not 0 < float(found[1]) < np.inf:
            return np.nan, np.nan
        return float(found[1]), float(found[2] or "nan")

    @cached_property
    def _derived(self) -> str:
        """The text from the first to the last derived quantity, to spare searches of it all."""
        start = re.search(r"\n ?(?:SSB|SPB)_\w+ +\d", self.text)
        end = start and _TITLES.search(self.text, start.start())
        return self.text[start.start() : end.end() if end else None] if start else ""

    @cached_property
    def pope(self) -> bool:
        """Whether the catch is taken at once, in the middle of each season."""
        return self.setting(r"TIME_SERIES[^\n]*(Pope)") is not None

    @cached_property
    def fleet_types(self) -> dict[int, int]:
        """By the fleet's number. Version 3.24 has no types."""
        return {fleet: kind for fleet, kind, _ in self._fleets}

    @cached_property
    def fleet_areas(self) -> dict[int, int]:
        """By the fleet's number."""
        return {fleet: area for fleet, _, area in self._fleets}

    @cached_property
    def _fleets(self) -> list[tuple[int, ...]]:
        rows = self.setting(r"Fleet fleet_type .*((?:\n\d+ +\d .*)+)") or ""
        return [tuple(map(int, row)) for row in re.findall(r"\n(\d+) +(\d) +\S+ +(\d+)", rows)]

    @cached_property
    def profile(self) -> Section:
        """The benchmarks' equilibria over a range of F; without rows if they are not printed."""
        found = re.search(
            r"\n(.* Fmult .*)(?:\nready .*)*((?:\n-?\d.*)*)", self.after("SPR/YPR_Profile")
        )
        header, *rows = (
            line.split() for line in "".join(found.groups() if found else "").lower().split("\n")
        )
        names = {"f_std": "f_report", "catch": "tot_catch"}
        whole = [row for row in rows if len(row) >= len(header)]
        return Section(f"{self.name}, SPR/YPR_Profile", [names.get(x, x) for x in header], whole)

    def profiled(self, loop: str, column: str) -> float:
        """A column's last value in one part of the profile; NaN if there is none."""
        if not {"sprloop", column} <= set(self.profile.header):
            return np.nan
        return float(next(iter(self.profile.only(sprloop=[loop])[column][::-1]), np.nan))

    def dead_catch(self) -> Section | None:
        """The fisheries' dead catch at age. What predators eat is printed with it, but is in M."""
        if (section := self.section("CATCH_AT_AGE", "fleet")) is None:
            return None
        fleets = [str(fleet) for fleet, kind in self.fleet_types.items() if kind != PREDATOR]
        dead = section.only(type=["dead"])
        return dead.only(fleet=fleets) if PREDATOR in self.fleet_types.values() else dead

    @cached_property
    def _parameters(self) -> str:
        rows = re.compile(r"(?:\n[^\n]*+)?(?:\n ?\d[^\n]*+)*+\n")
        titles = self._titles.get("PARAMETERS", [])[:5]
        return "".join(found[0] for t in titles if (found := rows.match(self.text, t.end())))

    def section(self, title: str, column: str, label: str = "") -> Section | None:
        """The section whose header has `column`; of AGE_SELEX, the rows that start with `label`."""
        for found in self._titles.get(title, [])[:5]:
            start = found.end()
            for _ in range(_NOTE_LINES):
                end = self.text.find("\n", start + 1)
                # A title in the list of contents must not take the next section's header.
                if end < 0 or _TITLES.match(self.text, start):
                    break
                if self._open_line is not None and start >= self._open_line:
                    raise DataError(hinted(f"{self.name} is cut short, at {title}", _CUT_HINT))
                words = self.text[start:end].lower().split()
                header = [_SPELLINGS.get(word, word) for word in words]
                noted = not header or not header[0][0].isalpha() or header[0].endswith(":")
                if column in header and len(header) > 2 and not noted:
                    return self._below(title, header, end, label)
                start = end
        return None

    def _below(self, title: str, header: list[str], start: int, label: str) -> Section:
        where = f"{self.name}, {title}"
        # A row starts with a number, or with a word and then a fleet.
        last = re.compile(r"\n(?!\S+ +(?:\d|NA ))" if label else r"\n(?! ?\d)")
        end = last.search(self.text, start)
        assert end
        if self._printed and self._open_line is not None and end.start() > self._open_line:
            raise DataError(hinted(f"{self.name} is cut short, within {title}", _CUT_HINT))
        lines = self.text[start + 1 : end.start()].split("\n") if end.start() > start else []
        rows = [line.split() for line in lines if line.startswith(label)]
        section = Section(where, header, rows)
        # Rows of TIME_SERIES differ in their last columns, which are not read.
        width = len(header) if section.ages else min(len(header), 21 if "len_mat" in header else 7)
        for row in rows:
            if len(row) < width or (section.ages and len(row) > width):
                fault = f"a row has {len(row)} values, not {len(header)} ({' '.join(row)[:60]} ...)"
                raise DataError(hinted(f"{where} is damaged or cut short: {fault}", _CUT_HINT))
        return section
