"""Which file of a folder or an index, or which sheet of a workbook, holds which column."""

import errno
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath

from rpframe.io.files import opened
from rpframe.io.lowestoft import KINDS, is_lowestoft, kind_of, listed_files
from rpframe.io.names import KEYS, QUALIFIERS, column_of, quantity_of, words
from rpframe.io.options import Options
from rpframe.io.text import Text
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, hinted, warn

_EXTENSION = re.compile(
    r"(\.(csv|tsv|tab|txt|dat|low|vpa|prn|asc|idx|ind|xls[xmb]?|ods|rdata|rda|rds))?"
    r"(\.(gz|bz2|xz))?$",
    re.IGNORECASE,
)
# Ends the file name of a user's own column that would pass for one of ours.
OWN = "_own"
# Endings that a stock's prefix may be joined to. Short ones could end any word, so they
# count only where the same prefix starts other files too.
_CLEAR = "canum|weca|natmor|natmort|matprop|fprop|mprop|lanum|dinum|wela|wedi|natage|fatage"
_JOINED = re.compile(rf"(.+?)({_CLEAR}|west|cn|cw|sw|nm|mo|pf|pm|lf|lw|dw|ln|dn)")
_NO_COLUMN = re.compile(r".*(caton|laton|diton|fleet|tun|tuning|survey|control|la|fo|fn|ct)")
_GENERIC = ("n", "f", "m", "number", "numbers", "weight", "weights", "wt", "length", "maturity")
_NOT_A_STOCK = QUALIFIERS - {"age", "year", "unit", "units"}


def stem_of(path: Path) -> str:
    """A file's name without the extensions of tables, which say nothing about the content."""
    return _EXTENSION.sub("", path.name, count=1)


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
    return found


def assigned(
    where: str, stems: dict[str, str], options: Options, known: dict[str, str] | None = None
) -> dict[str, str]:
    """The file or sheet for each column, given each one's name without its extension.

    Some may be `known` already.
    """
    ignored = {name.lower() for name in options.ignore}
    stems = {name: stem for name, stem in stems.items() if name.lower() not in ignored}
    found = recognised(stems.values())
    chosen = dict(known or {})
    prefixes: dict[str, str] = {}
    for name, stem in stems.items():
        if stem in found and found[stem][1] not in ignored:
            prefix, column = found[stem]
            _claim(where, chosen, column, name)
            prefixes.setdefault(prefix, name)
    # Among files with no prefix, the "gonad" of gonad_weight is hardly a stock.
    odd = any(prefix and words(stems[name])[-1] in _GENERIC for prefix, name in prefixes.items())
    if len(prefixes.keys() - {""}) > 1 or (odd and "" in prefixes):
        warn("prefixes", f"{where}: {listed(prefixes.values())} were read as one stock's")
    for name, stem in stems.items():
        parts = words(stem)
        starts = (quantity_of(" ".join(parts[:count])) for count in range(len(parts), 0, -1))
        near = next((column for column in starts if column), None)
        if chosen and near and stem not in found and near not in (*chosen, *ignored):
            hint = f'if it holds {near}, rename it or pass a dict; if not, pass ignore="{name}"'
            warn(f"near {near}", hinted(f'{where}: "{name}" was passed over', hint))
    return chosen


def _claim(where: str, chosen: dict[str, str], column: str, name: str) -> None:
    if chosen.setdefault(column, name) != name:
        fault = f'{where}: {listed([chosen[column], name])} could each be "{column}"'
        hint = f'pass over one with ignore="{name}", or pass a dict of column name to file'
        raise DataError(hinted(fault, hint))


def files_of(folder: Path) -> list[Path]:
    """A folder's files, without hidden ones and the locks that spreadsheets leave."""
    paths = sorted(folder.iterdir())
    return [path for path in paths if path.is_file() and not path.name.startswith((".", "~$"))]


def in_folder(folder: Path, options: Options) -> dict[str, Path]:
    """The file for each column: by name, and by the folder's index for names we do not know."""
    paths = files_of(folder)
    # `cod.cn` has its quantity for an extension; `maturity.pdf` is no table.
    tables = [
        path
        for path in paths
        if stem_of(path) != path.name or not path.suffix or quantity_of(path.suffix)
    ]
    stems = {path.name: stem_of(path) for path in tables}
    indexed = _indexed(paths, options)
    for path in indexed.values():
        stems.pop(path.name, None)
    chosen = {column: str(path.relative_to(folder)) for column, path in indexed.items()}
    return {c: folder / name for c, name in assigned(str(folder), stems, options, chosen).items()}


def _indexed(paths: list[Path], options: Options) -> dict[str, Path]:
    pattern = r"(?i)(index|idx|ind)(\.(txt|dat|low))?$"
    indexes = [p for p in paths if re.search(pattern, p.name) and p.name not in options.ignore]
    if len(indexes) == 1 and indexes[0].stat().st_size:
        content = opened(indexes[0], options)
        if isinstance(content, Text) and listed_files(content):
            return in_index(indexes[0], content, options, strict=False)
    return {}


def in_index(index: Path, text: Text, options: Options, *, strict: bool = True) -> dict[str, Path]:
    """The file for each column among those that an index lists.

    A file whose name we do not know is placed by the kind that its header gives.
    """
    entries = {name: line for line, name in listed_files(text)}
    stems = {name: stem_of(Path(PureWindowsPath(name).name)) for name in entries}
    found, ignored = recognised(stems.values()), {name.lower() for name in options.ignore}
    chosen: dict[str, str] = {}
    paths, kinds = {}, {}
    for name, line in entries.items():
        column = found[stems[name]][1] if stems[name] in found else None
        if name.lower() in ignored or column in ignored:
            continue
        path, place = _beside(index, name), f"{index}, line {line}"
        if path is None:
            if column and strict:
                raise FileNotFoundError(errno.ENOENT, f"{place} lists a missing file", name)
            if column or not _NO_COLUMN.fullmatch("".join(words(stems[name]))):
                warn(f"absent {name}", f'{place} lists "{name}", which is not in its folder')
            continue
        if column is None and path.stat().st_size:
            content = opened(path, options)
            if isinstance(content, Text) and is_lowestoft(content):
                kind = kind_of(content)
                # Our writer gives kind 0 to a column of the user's own.
                stem = stems[name].removesuffix(OWN)
                own = kind == 0 and column_of(stem) is None and stem not in KEYS
                column = stem if own else KINDS.get(kind or 0)
                kinds[column] = kind
        if column and column not in ignored:
            _claim(str(index), chosen, column, name)
            paths[column] = path
    if "discards_n" in paths:
        # Beside discards, the kinds 2 and 3 are the landed part of the catch.
        for catch, landings in (("catch_n", "landings_n"), ("catch_weight", "landings_weight")):
            if catch in paths and landings not in paths and kinds.get(catch) in (2, 3):
                paths[landings] = paths.pop(catch)
    return paths


def _beside(index: Path, name: str) -> Path | None:
    """A listed file in the index's folder or below, in any letter case.

    An index often holds the paths of the machine that it was made on, so a path that leads
    elsewhere is looked for by its last part.
    """
    parts = PureWindowsPath(name).parts
    for route in (parts, parts[-1:]):
        here = index.parent
        for part in route:
            inside = sorted(here.iterdir()) if here.is_dir() else []
            same = [path for path in inside if path.name == part]
            same = same or [path for path in inside if path.name.lower() == part.lower()]
            if len(same) > 1:
                raise DataError(f'{index}: {listed(p.name for p in same)} could each be "{name}"')
            if not same:
                break
            here = same[0]
        else:
            if here.is_file():
                return here
    return None
