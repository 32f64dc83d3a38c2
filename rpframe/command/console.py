"""Plain lines on any console: the answer on standard output, and all else on standard error."""

import os
import re
import sys
import threading
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from rpframe.command.hints import as_options

# Work is announced once it has taken this long, and in a log again at longer intervals.
PATIENCE_SECONDS, REMINDER_SECONDS = 1.5, 15.0

_SPELT = dict(zip("−–—×·‘’“”", "---x*''\"\"", strict=True))
_SPELT |= {"≥": ">=", "≤": "<=", "±": "+/-", "→": "->", "≈": "~"}
# A name in a file must not move the cursor or recolour the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def show(text: str) -> None:
    """Print part of the answer."""
    _write(sys.stdout, text)


def tell(text: str) -> None:
    """Print a remark. If nobody is listening, the work goes on."""
    with suppress(OSError, ValueError):
        _write(sys.stderr, text)


def explained(error: BaseException) -> str:
    """An error in words."""
    if isinstance(error, OSError) and error.strerror:
        named = "" if error.filename is None else f"{os.fsdecode(error.filename)}: "
        return named + as_options(error.strerror)
    if isinstance(error, ValueError | OSError | ImportError):
        return as_options(str(error))
    if isinstance(error, MemoryError):
        return "there is not enough memory; take one stock at a time with --stock"
    return (
        f"rpframe did not expect this input ({type(error).__name__}: {error})\n"
        'Hint: "rpframe check FILE" may find the cause, and --traceback shows where it arose'
    )


@contextmanager
def plain() -> Iterator[None]:
    """Give each warning once, as a line, and meet a closed pipe here and not on the way out."""
    given: set[str] = set()

    def as_line(message: Warning | str, *_: object, **__: object) -> None:
        if (text := str(message)) not in given:
            given.add(text)
            tell(f"Warning: {as_options(text)}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = as_line
        try:
            yield
        finally:
            _write(sys.stdout, "", end="")


@contextmanager
def working(what: str) -> Iterator[None]:
    """Say what is being done if it takes long. On a terminal, the verbs add their own bar."""
    done = threading.Event()

    def announce() -> None:
        if done.wait(PATIENCE_SECONDS):
            return
        tell(f"{what} ...")
        seconds = PATIENCE_SECONDS
        while sys.stderr and not sys.stderr.isatty() and not done.wait(REMINDER_SECONDS):
            seconds += REMINDER_SECONDS
            tell(f"{what} ... {seconds:.0f} s")

    thread = threading.Thread(target=announce, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _write(stream: TextIO | None, text: str, end: str = "\n") -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    letters = (c if c.isascii() else _nearest(c, encoding) for c in _CONTROL.sub(" ", text))
    try:
        stream.write("".join(letters) + end)
        stream.flush()
    except OSError:
        # Python flushes again as it exits, and would report the same fault with a traceback.
        with suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


def _nearest(letter: str, encoding: str) -> str:
    """A letter that the console has: itself, a look-alike, or itself without its accent."""
    if letter.encode(encoding, "ignore"):
        return letter
    bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _SPELT.get(letter, bare or "?")
