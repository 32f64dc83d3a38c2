"""A Lowestoft index: a file that lists the files of one stock."""

import errno
import re
from pathlib import Path, PureWindowsPath

import polars as pl

from rpframe.io.folders.assemble import from_files
from rpframe.io.folders.naming import OWN, claim, recognised
from rpframe.io.folders.summary import checked, summaries_in
from rpframe.io.lowestoft import KINDS, is_lowestoft, kind_of, listed_files
from rpframe.io.names import KEYS, column_of, words
from rpframe.io.source import Format, Source, folder_name, stem_of
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, SchemaError, warn

_NO_COLUMN = re.compile(r".*(caton|laton|diton|fleet|tun|tuning|survey|control|la|fo|fn|ct)")
_LANDINGS = {2: "landings_n", 3: "landings_weight"}


def _is_index(source: Source) -> bool:
    return bool(source.text and listed_files(source.text))


def _read(source: Source) -> pl.DataFrame:
    assert source.path
    if not (files := _listed(source, strict=True)):
        raise SchemaError(f"{source.name} lists no file of a quantity by year and age")
    table = from_files(source, files)
    # An index with a name of its own may be one of several in its folder.
    if not re.fullmatch(r"(?i)index|idx|ind", source.label):
        return table
    table = checked(table, source.name, summaries_in(source, [source.path.parent]))
    return table.with_columns(stock=pl.lit(folder_name(source.path)))


def indexed(folder: Source, paths: list[Path]) -> dict[str, Path]:
    """The file for each column by the index among `paths`, if there is just one."""
    pattern = r"(?i)(index|idx|ind)(\.(txt|dat|low))?$"
    found = [p for p in paths if re.search(pattern, p.name) and p.name not in folder.options.ignore]
    if len(found) == 1 and found[0].stat().st_size and _is_index(index := folder.at(found[0])):
        return _listed(index, strict=False)
    return {}


def _listed(source: Source, *, strict: bool) -> dict[str, Path]:
    """The file for each column among those that an index lists.

    A file whose name we do not know is placed by the kind that its header gives.
    """
    index, text, options = source.path, source.text, source.options
    assert index
    assert text
    entries = {name: line for line, name in listed_files(text)}
    stems = {name: stem_of(Path(PureWindowsPath(name).name)) for name in entries}
    found, ignored = recognised(stems.values()), {name.lower() for name in options.ignore}
    placed: list[tuple[str, Path, str, int | None]] = []
    for name, line in entries.items():
        column, kind = found[stems[name]][1] if stems[name] in found else None, None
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
            content = source.at(path).text
            if content and is_lowestoft(content):
                kind = kind_of(content)
                # Our writer gives kind 0 to a column of the user's own.
                stem = stems[name].removesuffix(OWN)
                own = kind == 0 and column_of(stem) is None and stem not in KEYS
                column = stem if own else KINDS.get(kind or 0)
        if column:
            placed.append((name, path, column, kind))
    # Beside discards or the whole catch, the kinds 2 and 3 are the landed part.
    held = {column for _, _, column, _ in placed}
    parted = "discards_n" in held or any(kind in (25, 26) for *_, kind in placed)
    chosen: dict[str, str] = {}
    paths = {}
    for name, path, column, kind in placed:
        if parted and kind in _LANDINGS and _LANDINGS[kind] not in held:
            column = _LANDINGS[kind]
        if column not in ignored:
            claim(str(index), chosen, column, name)
            paths[column] = path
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


FORMAT = Format("an index of other files", _is_index, stock=_read)
