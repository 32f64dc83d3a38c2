"""Write under a temporary name and then replace, so that a failure leaves the old files whole."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(paths: Iterable[Path], *, overwrite: bool = True) -> Iterator[list[Path]]:
    """A temporary path for each of `paths`. They take their places once all have been written.

    A link keeps pointing at its file, and a file keeps its permissions.
    """
    targets = [Path(os.path.realpath(path)) for path in paths]
    for target in targets:
        if target.is_dir():
            raise IsADirectoryError(errno.EISDIR, "a folder has this name", str(target))
        if target.exists() and not overwrite:
            raise FileExistsError(errno.EEXIST, "pass overwrite=True to replace", str(target))
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "the file is read-only", str(target))
    # A device or a pipe cannot be replaced, only written to.
    drafts = [
        t if t.exists() and not t.is_file() else t.with_name(f".{secrets.token_hex(8)}{t.suffix}")
        for t in targets
    ]
    moves = [(draft, t) for draft, t in zip(drafts, targets, strict=True) if draft != t]
    try:
        for target in targets:
            target.parent.mkdir(parents=True, exist_ok=True)
        yield drafts
        for draft, target in moves:
            # A full disk may show only when the data is flushed.
            with draft.open("ab") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
        for draft, target in moves:
            draft.replace(target)
    finally:
        for draft, _ in moves:
            draft.unlink(missing_ok=True)


def write_texts(texts: Mapping[Path, str], *, overwrite: bool = True) -> None:
    """Write each text to its path as UTF-8: all of them, or none."""
    with replacing(texts, overwrite=overwrite) as drafts:
        for draft, text in zip(drafts, texts.values(), strict=True):
            draft.write_text(text, encoding="utf-8", newline="\n")
