"""Write under a temporary name and then replace, so that a failure leaves the old files whole."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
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
    drafts = [t if t.exists() and not t.is_file() else _hidden(t) for t in targets]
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
        _move_all(moves)
    finally:
        for draft, _ in moves:
            draft.unlink(missing_ok=True)


def _hidden(beside: Path) -> Path:
    return beside.with_name(f".{secrets.token_hex(8)}{beside.suffix}")


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """Move each draft onto its target. If one cannot be moved, undo the moves before it.

    Windows refuses to replace a file that another program has open, and nothing says so beforehand.
    """
    copies = {target: _hidden(target) for _, target in moves[:-1] if target.exists()}
    moved: list[Path] = []
    try:
        for target, copy in copies.items():
            shutil.copy2(target, copy)
        for draft, target in moves:
            draft.replace(target)
            moved.append(target)
    except BaseException as error:
        for done in moved:
            if done in copies:
                copies.pop(done).replace(done)
            else:
                done.unlink()
        if isinstance(error, PermissionError):
            fault = "nothing was written; if another program such as Excel has it open, close"
            raise PermissionError(errno.EACCES, fault, str(target)) from error
        raise
    finally:
        # Should the undoing fail too, the copies of what was replaced are all that is left of it.
        for target, copy in copies.items():
            if target not in moved or len(moved) == len(moves):
                copy.unlink(missing_ok=True)


def write_texts(texts: Mapping[Path, str], *, overwrite: bool = True) -> None:
    """Write each text to its path as UTF-8: all of them, or none."""
    with replacing(texts, overwrite=overwrite) as drafts:
        for draft, text in zip(drafts, texts.values(), strict=True):
            draft.write_text(text, encoding="utf-8", newline="\n")
