"""Where the command may write, and how it writes a table."""

import errno
import glob
import os
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import polars as pl

from rpframe.io.replace import replacing
from rpframe.io.tabular.cells import FORMULA
from rpframe.tables.errors import hinted

_ELSEWHERE = "rpframe never replaces what it reads, so write somewhere else"


class Outputs:
    """Checks each output before any work is done. Files are told apart by identity, not name."""

    def __init__(self, source: str | None) -> None:
        path = Path(source or "").expanduser()
        matches = [path] if os.path.exists(path) else glob.glob(str(path), recursive=True)
        self._inputs = [Path(each) for each in matches] if source else []

    def file(self, name: str, endings: Collection[str]) -> Path:
        """A file to write. Its ending also keeps it off the files that an index file names."""
        path, real = Path(name).expanduser(), _real(name)
        if real.is_file() and not _is_our_page(real) and self._input_among([real]):
            raise ValueError(hinted(f'"{name}" is the input, or a file of it', _ELSEWHERE))
        if real.is_dir():
            raise IsADirectoryError(errno.EISDIR, "this is a folder; name a file", name)
        if path.suffix.lower() not in endings:
            raise ValueError(f'"{name}" must end in {" or ".join(endings)}')
        _require_writable(real.parent)
        return path

    def folder(self, name: str | Path, endings: Collection[str], neighbours: bool = False) -> Path:
        """A folder for files with some endings. With `neighbours`, an input may name such files."""
        real = _real(name)
        present = list(real.iterdir()) if real.is_dir() else []
        at_risk = [each for each in present if each.suffix.lower() in endings]
        if found := self._input_among(present if neighbours and at_risk else at_risk):
            raise ValueError(hinted(f'"{name}" holds the input\'s "{found.name}"', _ELSEWHERE))
        _require_writable(real)
        return Path(name).expanduser()

    def _input_among(self, paths: Iterable[Path]) -> Path | None:
        wanted = {_identity(path): path for path in paths if path.is_file()}
        inputs = _files(self._inputs, set()) if wanted else ()
        return next((wanted[each] for each in inputs if each in wanted), None)


def write_table(table: pl.DataFrame, path: Path, *, overwrite: bool, readable: bool) -> None:
    """Write Parquet, or CSV in which no text starts a spreadsheet's formula.

    An apostrophe goes before such text, and `read_stock` removes it. In a table that need not be
    `readable` by that, it also goes after a semicolon, where some locales start a new cell.
    """
    with replacing([path], overwrite=overwrite) as (draft,):
        if path.suffix.lower() == ".parquet":
            table.write_parquet(draft)
            return
        start = f"^()({FORMULA})" if readable else r"(^|[;\t\r\n])(\s*[=+\-@])"

        def guarded(texts: pl.Series) -> pl.Series:
            return texts.str.replace_all(start, "${1}'${2}")

        rows = pl.DataFrame([guarded(c) if c.dtype == pl.String else c for c in table])
        rows.columns = guarded(pl.Series(table.columns)).to_list()
        # Without a byte order mark, Excel takes UTF-8 for the local code page.
        texts = [*rows.columns, *(t for c in rows if c.dtype == pl.String for t in c.unique())]
        rows.write_csv(draft, include_bom=not all(text.isascii() for text in texts if text))


def _real(name: str | Path) -> Path:
    """Where a writer would go: through links, and back out of folders that do not exist yet."""
    return Path(os.path.realpath(os.path.expanduser(name)))


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino


def _files(paths: Iterable[Path], seen: set[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """The identity of everything at or below some paths, through links too."""
    for path in paths:
        try:
            if (identity := _identity(path)) in seen:
                continue
            seen.add(identity)
            inside = list(path.iterdir()) if path.is_dir() else []
        except OSError:  # what cannot be opened is not read either
            continue
        yield identity
        yield from _files(inside, seen)


def _is_our_page(path: Path) -> bool:
    """An earlier report may lie in the folder that it is about, and is no input."""
    return path.suffix.lower() in (".html", ".htm") and b'id="annex"' in path.read_bytes()


def _require_writable(folder: Path) -> None:
    nearest = next(each for each in (folder, *folder.parents) if each.exists())
    if not nearest.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, "this is a file, not a folder", str(nearest))
    if not os.access(nearest, os.W_OK):
        raise PermissionError(errno.EACCES, "this folder cannot be written to", str(nearest))
