"""One R expression as text, as `dput` and the .rdat files of ASAP, BAM and VPA have it.

Only constants, `c`, `list` and `structure` are understood. Nothing is evaluated.
"""

import math
import re

import numpy as np

from rpframe.io.options import MAX_CELLS, within
from rpframe.io.r.values import MAX_DEPTH, MAX_OBJECTS, NULL, RValue
from rpframe.io.text import Text
from rpframe.tables.errors import DataError, hinted

_BLANK = r"(?:\s++|\#[^\n]*+)*+"
_START = re.compile(rf"{_BLANK}(?:[\w.]++\s*+<-\s*+)?(?=(?:structure|list)\s*+\()".encode())
_TOKEN = re.compile(
    rf"""{_BLANK}(?:
        (?P<text>"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|`[^`]*+`)
        |(?P<undefined>-?1\.\#[A-Z]++\d*+(?:e[-+]\d++)?|-?nan(?:\(ind\))?(?![\w.]))
        |(?P<range>-?\d{{1,9}}:-?\d{{1,9}})
        |(?P<number>[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?)L?
        |(?P<word>-?[A-Za-z.][\w.]*+)
        |(?P<mark>.|\Z)
    )(?P<next>\s*+[(=])?""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
# The rest of a vector of plain numbers, which is most of any file.
_PLAIN = re.compile(r"[-+\d.,eE\sNA]++(?=\))", re.ASCII)
_WORDS = dict.fromkeys(("NA", "NaN", "NA_real_", "NA_integer_", "NA_character_"), math.nan)
_WORDS |= {"TRUE": 1.0, "FALSE": 0.0, "T": 1.0, "F": 0.0}
_WORDS |= {"Inf": math.inf, "-Inf": -math.inf, "inf": math.inf, "-inf": -math.inf}
_EMPTY = ("numeric", "integer", "character", "logical")
_ATTRIBUTES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames", ".Label": "levels"}


def is_dput(head: bytes) -> bool:
    """Whether text starts, after any comments, as an R list."""
    return bool(_START.match(head))


def parsed(text: Text) -> RValue:
    """The object that the text writes out."""
    start = _START.match(text.data)
    reader = _Reader(text.name, text.data.decode(errors="replace"))
    reader.place = len(start[0].decode(errors="replace")) if start else 0
    value = reader.value(reader.token(), 0)
    if (last := reader.token())["mark"] != "":
        raise reader.unexpected(last)
    return value


class _Reader:
    def __init__(self, name: str, text: str) -> None:
        self.name, self.text = name, text
        self.place = self.count = self.expanded = 0

    def token(self) -> re.Match[str]:
        self.count += 1
        within(self.name, "objects", self.count, MAX_OBJECTS)
        found = _TOKEN.match(self.text, self.place)
        assert found
        self.place = found.end()
        return found

    def unexpected(self, token: re.Match[str]) -> DataError:
        if token["mark"] in ("", '"'):
            fault = f"{self.name} is cut short: it ends inside a list or a text"
            return DataError(hinted(fault, "copy it again, or run the model to its end"))
        line = self.text.count("\n", 0, token.end()) + 1
        fault = f'{self.name}, line {line}: "{token[0].strip()[-40:]}" is not plain R data'
        hint = "only constants, c(), list() and structure() are read, and nothing is run"
        return DataError(hinted(fault, hint))

    def value(self, token: re.Match[str], depth: int) -> RValue:
        """The value that starts with a token."""
        within(self.name, "levels of nesting", depth, MAX_DEPTH)
        word = token["word"]
        if token["next"]:
            if token["next"][-1] == "(" and word in ("c", "list", "structure", *_EMPTY):
                return self._call(word, depth + 1)
        elif token["text"]:
            return RValue(texts=(_unquoted(token["text"]),))
        elif token["number"] or token["undefined"] or word in _WORDS:
            return RValue(np.array([float(token["number"] or _WORDS.get(word, math.nan))]))
        elif token["range"]:
            first, last = map(int, token["range"].split(":"))
            self.expanded += abs(last - first) + 1
            within(self.name, "cells", self.expanded, MAX_CELLS)
            return RValue(np.linspace(first, last, abs(last - first) + 1))
        elif word == "NULL":
            return NULL
        raise self.unexpected(token)

    def _call(self, function: str, depth: int) -> RValue:
        if function == "c" and (plain := _PLAIN.match(self.text, self.place)):
            try:
                numbers = np.array(plain[0].replace("NA", "nan").split(","), float)
            except ValueError:
                pass  # Token by token, the fault gets its line.
            else:
                self.place = plain.end() + 1
                return RValue(numbers)
        names, values = self._arguments(depth)
        if function in _EMPTY or not values:
            return NULL
        if function == "structure":
            given = {_ATTRIBUTES.get(n, n): v for n, v in zip(names[1:], values[1:], strict=True)}
            first = values[0]
            return RValue(first.numbers, first.texts, first.items, first.attributes | given)
        attributes = {"names": RValue(texts=tuple(names))} if any(names) else {}
        if function == "list":
            return RValue(items=tuple(values), attributes=attributes)
        if any(value.texts for value in values):
            texts = tuple(label for value in values for label in value.labels)
            return RValue(texts=texts, attributes=attributes)
        return RValue(np.concatenate([value.numbers for value in values]), attributes=attributes)

    def _arguments(self, depth: int) -> tuple[list[str], list[RValue]]:
        names: list[str] = []
        values: list[RValue] = []
        while (token := self.token())["mark"] != ")":
            name = ""
            if (token["next"] or "").endswith("=") and (token["word"] or token["text"]):
                name, token = token["word"] or _unquoted(token["text"]), self.token()
            names.append(name)
            values.append(self.value(token, depth))
            if (token := self.token())["mark"] == ")":
                break
            if token["mark"] != "," or token["next"]:
                raise self.unexpected(token)
        if token["next"]:
            raise self.unexpected(token)
        return names, values


def _unquoted(text: str) -> str:
    return re.sub(r"""\\([\\"'])""", r"\1", text[1:-1])
