"""Cells as numbers and labels: separators, words for missing, and what is left ambiguous."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from rpframe.io.names import UNUSED, tidy
from rpframe.io.options import Options
from rpframe.tables.errors import DataError, hinted, warn
from rpframe.tables.prepare import MISSING_WORDS

# Ends a number that a workbook stored as a number, to which no local convention applies.
EXACT = "\u2063"
MISSING = (*MISSING_WORDS, "#n/a", "<na>", "n.a.", "none", "–", "—", "--", "..", "...")
# A text that a spreadsheet would run as a formula, and the apostrophe that stops it.
FORMULA = r"'*[=+\-@\t\r]"
_CODES = (-1, -9, -99, -999, -9999, -99999, -9.9, -99.9, -999.9, -9.99, -99.99)
_MOST_CODES = 12
_OTHER = {".": ",", ",": "."}
_SEXES = dict.fromkeys(("f", "female", "females", "fem"), "female")
_SEXES |= dict.fromkeys(("m", "male", "males"), "male")


class Cells(NamedTuple):
    """The cells of one quantity, and where in the file each one is."""

    values: pl.Series
    at: Callable[[int], str]
    # The column that they are read as, if that is known.
    column: str | None = None

    def first(self, marked: pl.Series) -> str:
        """The first marked cell in words: its place and its content."""
        row = marked.arg_true()[0]
        return f'{self.at(row)}: "{str(self.values[row]).removesuffix(EXACT)[:60]}"'


def parse(
    cells: Cells, options: Options, separator: str | None = None, *, signed: bool
) -> pl.Series:
    """The cells of a file's only quantity as Float64."""
    return parse_all([cells], options, separator, signed=signed)[0][0]


def parse_all(
    columns: Sequence[Cells],
    options: Options,
    separator: str | None = None,
    parsed_with: str = ".",
    signed: bool = False,
) -> tuple[list[pl.Series], str]:
    """Each column as Float64, and the decimal mark, which the columns of one file share.

    Columns that are numbers already were `parsed_with` that mark. A negative number is refused
    as a likely code for missing; where the quantity may be `signed`, only the usual codes are.
    In a column that no verb needs it becomes null, with a warning.
    """
    texts = {
        place: _cleaned(cells.values, options)
        for place, cells in enumerate(columns)
        if cells.values.dtype == pl.String
    }
    written = [(columns[place], text) for place, text in texts.items()]
    proven = parsed_with if texts and _has_fraction(columns) else None
    mark = options.decimal or _decimal_mark(written, separator, proven)
    values = [
        _finite(
            cells, _read(cells, texts[p], mark, options) if p in texts else cells.values, options
        )
        for p, cells in enumerate(columns)
    ]
    return values if options.keeps_negatives else _uncoded(columns, values, options, signed), mark


def plainly_numeric(cells: Sequence[str], separator: str | None) -> bool:
    """Whether a column starts with numbers that can only be read with a decimal point."""
    filled = [cell for cell in cells if cell not in ("", "NA")]
    pointed = [cell for cell in filled if "." in cell]
    return all(
        re.fullmatch(r"-?(0|[1-9]\d*)(\.\d*)?([eE][-+]?\d+)?", cell) for cell in filled
    ) and (
        any(not re.fullmatch(_either("."), cell) for cell in pointed)
        or (not pointed and separator == ",")
    )


def _has_fraction(columns: Sequence[Cells]) -> bool:
    return any((c.values.head(500) % 1 > 0).any() for c in columns if c.values.dtype.is_float())


def _either(mark: str) -> str:
    """A number in which `mark` could set off decimals or thousands."""
    return rf"^[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$"


def _number(mark: str) -> str:
    """A number with this decimal mark, with or without thousands separators."""
    grouped = rf"[1-9]\d{{0,2}}(?:[{_OTHER[mark]} ']\d{{3}})+"
    return rf"^[-+]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[ed][-+]?\d+)? ?%?$"


def _cleaned(text: pl.Series, options: Options) -> pl.Series:
    """Plain lower-case text, null where it stands for a missing value."""
    if text.str.contains(r"[^\x00-\x7f\u2063]").any():
        # A raised footnote mark is not a digit, so it is made unreadable first.
        text = text.str.replace_all(r"\p{No}", "?").str.normalize("NFKC")
        text = text.str.replace_many(["−", "’", "\u200b"], ["-", "'", ""])
    text = text.str.strip_chars().str.to_lowercase()
    own = [code.strip().lower() for code in options.codes if isinstance(code, str)]
    return text.set(text.is_in([*MISSING, *own]).fill_null(False), None)


def _decimal_mark(
    columns: Sequence[tuple[Cells, pl.Series]], separator: str | None, proven: str | None
) -> str:
    """The mark that the file's own numbers prove, or an error if it matters and none does."""
    if separator != ";" and not any(t.str.contains(r",|\.\d{3}\.").any() for _, t in columns):
        if not proven:
            _warn_of_decimal_points(columns)
        return "."
    proofs = {proven: "another column"} if proven else {}
    for cells, text in columns:
        fits = {mark: text.str.contains(_number(mark)) for mark in _OTHER}
        for mark, other in _OTHER.items():
            if mark not in proofs and (only := fits[mark] & ~fits[other]).any():
                proofs[mark] = cells.first(only)
    if len(proofs) > 1:
        fault = f"decimal commas ({proofs[',']}) are mixed with points ({proofs['.']})"
        raise DataError(hinted(fault, "write every number in the file in the same way"))
    if proofs:
        return next(iter(proofs))
    for cells, text in columns:
        if (open_ := text.str.contains(_either(".,"))).any():
            raise DataError(_two_readings(cells, text, open_))
    return "."


def _warn_of_decimal_points(columns: Sequence[tuple[Cells, pl.Series]]) -> None:
    """Warn of `12.340` among the likes of `875`: no usual format writes decimals that way."""
    ambiguous = None
    for cells, text in columns:
        open_ = text.str.contains(_either("."))
        if (text.str.contains(r"\.[^\u2063]*$") & ~open_).any():
            return
        digits = text.str.extract(r"^(\d+)$").str.len_bytes().max()
        if ambiguous is None and digits == 3 and open_.any():
            ambiguous = _two_readings(cells, text, open_)
    if ambiguous:
        warn("points", f"points were read as decimal points, but {ambiguous}")


def _two_readings(cells: Cells, text: pl.Series, marked: pl.Series) -> str:
    value = text.filter(marked)[0]
    mark = "," if "," in value else "."
    small, large = value.replace(",", "."), value.replace(mark, "")
    hint = f'pass decimal="{mark}" for {small}, or decimal="{_OTHER[mark]}" for {large}'
    return hinted(f"{cells.first(marked)} could be {small} or {large}", hint)


def _read(cells: Cells, text: pl.Series, mark: str, options: Options) -> pl.Series:
    if mark == ".":
        values = text.cast(pl.Float64, strict=False)
        if values.null_count() == text.null_count():
            return values
    bare = text.str.replace_all(f"[{_OTHER[mark]} '%]", "").str.replace_many([",", "d"], [".", "e"])
    cell = pl.col("text")
    values = pl.DataFrame({"text": text, "bare": bare.cast(pl.Float64, strict=False)}).select(
        pl.when(cell.str.ends_with(EXACT))
        .then(cell.str.strip_suffix(EXACT).cast(pl.Float64, strict=False))
        .when(cell.str.contains(_number(mark)))
        .then(pl.col("bare") / pl.when(cell.str.ends_with("%")).then(100).otherwise(1))
    )[:, 0]
    if (unread := values.is_null() & text.is_not_null()).any():
        word = str(cells.values.filter(unread)[0])[:60]
        hint = f"correct it, or pass missing={word!r} if it stands for a missing value"
        raise DataError(hinted(f"{cells.first(unread)} is not a number", hint))
    grouped = text.str.contains(_either(_OTHER[mark])).fill_null(False)
    if options.decimal is None and 0 < grouped.sum() < 3:
        # Beside small numbers, a lone 1,234 is as likely a slip of the hand as a thousand.
        others = values.filter(~grouped).drop_nulls()
        if others.len() > 3 and (others < 20).all():
            fault = _two_readings(cells, text, grouped).partition("\n")[0]
            hint = f'correct it, or pass decimal="{mark}" if it is in the thousands'
            raise DataError(hinted(fault, hint))
    return values


def _finite(cells: Cells, values: pl.Series, options: Options) -> pl.Series:
    codes = [code for code in options.codes if not isinstance(code, str)]
    typed = pl.Series([code for code in options.codes if isinstance(code, str)], dtype=pl.String)
    codes.extend(typed.cast(pl.Float64, strict=False))
    if known := [float(code) for code in codes if code is not None]:
        values = values.set(values.is_in(known).fill_null(False), None)
    if not np.isfinite(float(values.sum())) and not values.is_finite().all():
        values = values.fill_nan(None)
        if (endless := values.is_infinite()).any():
            hint = 'correct it, or pass missing=float("inf") if it stands for a missing value'
            raise DataError(hinted(f"{cells.first(endless)} is not a finite number", hint))
    return values


def _uncoded(
    columns: Sequence[Cells], values: list[pl.Series], options: Options, signed: bool
) -> list[pl.Series]:
    """Refuse negative numbers, with one message that gives every code in all the columns."""
    codes: set[float] = set()
    fault, needed = "", False
    for place, (cells, own) in enumerate(zip(columns, values, strict=True)):
        if not isinstance(lowest := own.min(), float) or lowest >= 0:
            continue
        negative = (own < 0).fill_null(False)
        if signed and not own.filter(negative).is_in([float(code) for code in _CODES]).all():
            continue
        codes.update(own.filter(negative).unique())
        if not fault or (not needed and cells.column not in UNUSED):
            fault = f"{cells.first(negative)} is negative, and may be a code for missing"
        needed |= cells.column not in UNUSED
        values[place] = own.set(negative, None)
    if not codes:
        return values
    found = [f"{code:.15g}" for code in sorted(codes, reverse=True)]
    if len(found) > _MOST_CODES:
        fault += f"; so are {len(found) - 1:,} other values, down to {found[-1]}"
        hint = "if these are logarithms or residuals, give another file; missing=[] keeps them"
    else:
        fault += f"; the negative values are {', '.join(found)}" if len(found) > 1 else ""
        every = [*map(repr, options.codes), *found]
        shown = every[0] if len(every) == 1 else f"[{', '.join(every)}]"
        hint = f"pass missing={shown} if so, or missing=[] to keep negative numbers"
    if needed:
        raise DataError(hinted(fault, hint))
    unused = f"{fault}. No verb needs such a column, so its negative values were made null"
    warn(f"negative {fault}", hinted(unused, hint))
    return values


def mapped(
    values: pl.Series, read: Callable[[str], object], dtype: type[pl.DataType] = pl.String
) -> pl.Series:
    """Apply a function once to each different text."""
    seen = values.drop_nulls().unique().to_list()
    results = [read(value) for value in seen]
    if results == seen:
        return values.cast(dtype)
    return values.replace_strict(
        seen, pl.Series(results, dtype=dtype), default=None, return_dtype=dtype
    )


def label(text: str) -> str | None:
    """A name as the user meant it, without the apostrophe that keeps a spreadsheet off it."""
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ").strip().removesuffix(EXACT)
    return (text[1:] if re.match(f"'{FORMULA}", text) else text) or None


def sex_of(text: str) -> str | None:
    """`female` or `male` for the usual spellings; any other label as it is."""
    return _SEXES.get(tidy(text).rstrip("."), label(text))
