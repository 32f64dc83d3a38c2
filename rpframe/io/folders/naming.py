"""Which file of a folder, or which sheet of a workbook, holds which column."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np
import polars as pl

from rpframe.io.matrix import Matrix
from rpframe.io.names import QUALIFIERS, quantity_of, words
from rpframe.io.options import Options
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, hinted, warn

# Ends the file name of a user's own column that would pass for one of ours.
OWN = "_own"
# Stands for a column until it is `settled`: landings in ICES's folders, length in others.
LATAGE = "latage"
# Endings that a stock's prefix may be joined to. Short ones could end any word, so they
# count only where the same prefix starts other files too.
_CLEAR = "canum|weca|natmor|natmort|matprop|fprop|mprop|lanum|dinum|wela|wedi|natage|fatage"
_JOINED = re.compile(rf"(.+?)({_CLEAR}|west|cn|cw|sw|nm|mo|pf|pm|lf|lw|dw|ln|dn)")
_GENERIC = ("n", "f", "m", "number", "numbers", "weight", "weights", "wt", "length", "maturity")
_NOT_A_STOCK = QUALIFIERS - {"age", "year", "unit", "units"}


def _split(name: str) -> tuple[str, str] | None:
    """The prefix and the column, where the last words of a name are a quantity."""
    if column := quantity_of(name):
        return "", column
    parts = words(name)
    for start in range(1, len(parts)):
        if column := quantity_of(" ".join(parts[start:])):
            return None if _NOT_A_STOCK & set(parts[:start]) else ("".join(parts[:start]), column)
    return None


def recognised(names: Iterable[str]) -> dict[str, tuple[str, str]]:
    """The prefix and the column of each name that stands for one."""
    names = list(names)
    # After a dot, one letter is a program's extension (.m, .f), not mortality.
    found = {n: split for n in names if not re.search(r"\.\w$", n) and (split := _split(n))}
    found |= {n: ("", column) for n in names if (column := quantity_of(n))}
    joined = {n: m for n in names if n not in found and (m := _JOINED.fullmatch("".join(words(n))))}
    shared = Counter([*(m[1] for m in joined.values()), *(prefix for prefix, _ in found.values())])
    for name, match in joined.items():
        clear = re.fullmatch(_CLEAR, match[2]) or shared[match[1]] > 1
        if clear and not _NOT_A_STOCK & set(words(name)) and (column := quantity_of(match[2])):
            found[name] = match[1], column
    return {
        name: (prefix, LATAGE if words(name)[-1:] == [LATAGE] else column)
        for name, (prefix, column) in found.items()
    }


def assigned(
    where: str,
    stems: dict[str, str],
    options: Options,
    known: dict[str, str] | None = None,
    elsewhere: Collection[str] = (),
) -> dict[str, str]:
    """The file or sheet for each column, given each one's name without its extension.

    Some may be `known` already, and some columns found `elsewhere`.
    """
    ignored = {name.lower() for name in options.ignore}
    stems = {name: stem for name, stem in stems.items() if name.lower() not in ignored}
    found = recognised(stems.values())
    chosen = dict(known or {})
    prefixes: dict[str, str] = {}
    for name, stem in stems.items():
        if stem in found and found[stem][1] not in ignored:
            prefix, column = found[stem]
            claim(where, chosen, column, name)
            prefixes.setdefault(prefix, name)
    # Among files with no prefix, the "gonad" of gonad_weight is hardly a stock.
    odd = any(prefix and words(stems[name])[-1] in _GENERIC for prefix, name in prefixes.items())
    if len(prefixes.keys() - {""}) > 1 or (odd and "" in prefixes):
        warn("prefixes", f"{where}: {listed(prefixes.values())} were read as one stock's")
    for name, stem in stems.items():
        parts = words(stem)
        starts = (quantity_of(" ".join(parts[:count])) for count in range(len(parts), 0, -1))
        near = next((column for column in starts if column), None)
        if (
            chosen
            and near
            and stem not in found
            and near not in (*chosen, *elsewhere, *ignored, *["length"] * (LATAGE in chosen))
        ):
            hint = f'if it holds {near}, rename it or pass a dict; if not, pass ignore="{name}"'
            warn(f"near {near}", hinted(f'{where}: "{name}" was passed over', hint))
    return chosen


def claim(where: str, chosen: dict[str, str], column: str, name: str) -> None:
    if chosen.setdefault(column, name) != name:
        fault = f'{where}: {listed([chosen[column], name])} could each be "{column}"'
        hint = f'pass over one with ignore="{name}", or pass a dict of column name to file'
        raise DataError(hinted(fault, hint))


def files_of(folder: Path) -> list[Path]:
    """A folder's files, without hidden ones and the locks that spreadsheets leave."""
    paths = sorted(folder.iterdir())
    return [path for path in paths if path.is_file() and not path.name.startswith((".", "~$"))]


def settled(matrices: dict[str, Matrix], options: Options) -> dict[str, Matrix]:
    """The same quantities, with any `latage` called what it is."""
    if LATAGE not in matrices:
        return matrices
    column = _landings_or_length(matrices)
    named = {column if name == LATAGE else name: matrix for name, matrix in matrices.items()}
    return {name: matrix for name, matrix in named.items() if name not in options.ignore}


def _landings_or_length(matrices: dict[str, Matrix]) -> str:
    """Lengths rise with age, and landings fall off. Landings come with discards or weights."""
    latage, free = matrices[LATAGE], [c for c in ("length", "landings_n") if c not in matrices]
    if not free:
        fault = f"{latage.name} could be lengths or landings, and other files hold both"
        raise DataError(hinted(fault, 'pass over it with ignore="latage"'))
    if len(free) == 1 or "age" not in latage.cells.columns:
        return free[0]
    cells = latage.cells.filter(pl.col("value") > 0)
    means = cells.group_by("age").agg(pl.col("value").median()).sort("age")["value"].to_numpy()
    rises = bool((means > 0.75 * np.maximum.accumulate(means)).all() and (means < 1e4).all())
    beside = bool(matrices.keys() & {"discards_n", "landings_weight", "discards_weight"})
    # Over a few ages, landings may well rise too.
    few = len(means) < 4
    column = "length" if rises and not (beside and few) else "landings_n"
    if (column == "length" and beside) or (not rises and few and not beside):
        why = "rise with age" if rises else "do not rise with age"
        fault = (
            f"{latage.name} may hold landings or lengths; it is taken for {column}, as they {why}"
        )
        warn(LATAGE, hinted(fault, "to settle it, call the file length or lanum"))
    return column
