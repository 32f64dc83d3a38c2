"""A folder: a file for each quantity, or a model's run."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import polars as pl

from rpframe.io.folders.assemble import from_files
from rpframe.io.folders.index import indexed
from rpframe.io.folders.naming import assigned, files_of
from rpframe.io.folders.summary import checked, summaries_in
from rpframe.io.names import QUANTITIES, column_of, quantity_of
from rpframe.io.source import Format, Source, stem_of
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, SchemaError, hinted
from rpframe.tables.vocabulary import plain

_REPORT = r"(?i)report\.sso(\.(gz|bz2|xz))?"
# What a model's output is usually called. Its format is still told from its content.
_OUTPUTS = (_REPORT, r"(?i).*\.rdat(\.(gz|bz2|xz))?", r"(?i).*\.(rdata|rda|rds)")
# Names of a table that holds several quantities by age, beside a file for each of the others.
_BIOLOGY = ("biology", "bio", "lifehistory")


def quantities_in(source: Source, elsewhere: Collection[str] = ()) -> dict[str, Path]:
    """The file for each column: by name, and by the folder's index for names we do not know.

    The columns that are found `elsewhere` are not missed here.
    """
    assert source.folder
    paths = files_of(source.folder)
    # `cod.cn` has its quantity for an extension; `maturity.pdf` is no table.
    tables = [
        path
        for path in paths
        if stem_of(path) != path.name or not path.suffix or quantity_of(path.suffix)
        if not any(re.fullmatch(pattern, path.name) for pattern in _OUTPUTS)
    ]
    stems = {path.name: stem_of(path) for path in tables}
    listed_ = indexed(source, paths)
    for path in listed_.values():
        stems.pop(path.name, None)
    chosen = {column: str(path.relative_to(source.folder)) for column, path in listed_.items()}
    names = assigned(source.name, stems, source.options, chosen, elsewhere)
    files = {column: source.folder / name for column, name in names.items()}
    for path in tables if files else ():
        if plain(stem_of(path)) in _BIOLOGY and path.name not in source.options.ignore:
            files |= {c: path for c in _quantities_of(source.at(path)) if c not in files}
    return files


def _quantities_of(table: Source) -> list[str]:
    """The quantities in the header of a long table by age; none if it is anything else."""
    with suppress(DataError, SchemaError):
        for header in table.headers:
            if "age" in (columns := [column_of(cell) for cell in header]):
                return [c for c in QUANTITIES if c in columns and c not in table.options.ignore]
    return []


def outputs_in(source: Source) -> list[Path]:
    """The files of a folder that may be a model's output, of the most telling kind there is."""
    assert source.folder
    paths = [path for path in files_of(source.folder) if path.name not in source.options.ignore]
    kinds = ([p for p in paths if re.fullmatch(pattern, p.name)] for pattern in _OUTPUTS)
    return next(filter(None, kinds), [])


def _read(source: Source) -> pl.DataFrame:
    assert source.folder
    outputs = outputs_in(source)
    # Stock Synthesis leaves dozens of other files, which need not be looked at.
    is_run = bool(outputs and re.fullmatch(_REPORT, outputs[0].name))
    if not is_run and (files := quantities_in(source)):
        return checked(
            from_files(source, files), source.name, summaries_in(source, [source.folder])
        )
    paths = [path for path in files_of(source.folder) if path.name not in source.options.ignore]
    tables = outputs[:1] if is_run else [path for path in paths if stem_of(path) != path.name]
    for candidates in (tables, outputs):
        if len(candidates) == 1:
            return replace(source.at(candidates[0]), label=source.label).stock()
    held = listed(path.name for path in paths[:30]) if paths else "no files"
    hint = (
        "use names such as n.csv, sw.dat or matprop.txt, or pass one file, a dict of column name "
        f'to file, or for many stocks a list or a pattern such as "{source.folder.name}/*"'
    )
    raise SchemaError(
        hinted(f"{source.name} has no file named for a quantity; it has {held}", hint)
    )


FORMAT = Format("a folder", lambda source: source.folder, stock=_read, drawn=True)
