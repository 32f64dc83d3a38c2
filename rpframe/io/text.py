"""From a path to bytes, and from bytes to text in whatever encoding it was saved."""

import bz2
import codecs
import errno
import gzip
import io
import lzma
import re
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from rpframe.io.options import MAX_BYTES, within
from rpframe.tables.errors import DataError, hinted

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1259)), "cp932", "cp949", "cp950", "gbk"]
_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_SAMPLE = 2**16


class Text(NamedTuple):
    """A file's text as UTF-8, and the code page it was taken for if it named none."""

    name: str
    data: bytes
    guessed: str | None = None

    def lines(self, most: int | None = None) -> list[str]:
        """The lines, or those that lie wholly within the first `most` bytes."""
        lines = self.data[:most].decode(errors="ignore").replace("\r\n", "\n").split("\n")
        return lines[:-1] if most is not None and len(self.data) > most else lines


def read_bytes(path: Path) -> bytes:
    """A file's bytes, if it is within the limit."""
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, "No such file or folder", str(path))
    if not path.is_file():
        raise DataError(hinted(f"{path} is not a file", "only read_stock reads a folder"))
    within(path, "bytes", path.stat().st_size, MAX_BYTES)
    return path.read_bytes()


def unpacked(name: str, data: bytes) -> bytes:
    """The content of gzip, bzip2 or xz data, within the limit. Other data is left as it is."""
    opener = next((o for start, o in _PACKED.items() if data.startswith(start)), None)
    if opener is None:
        return data
    parts, size = [], 0
    try:
        with opener(io.BytesIO(data)) as stream:
            while part := stream.read(2**24):
                parts.append(part)
                within(f"{name}, unpacked,", "bytes", size := size + len(part), MAX_BYTES)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise DataError(f"{name} is damaged or cut short: {error}") from None
    return b"".join(parts)


def decoded(name: str, data: bytes, encoding: str | None) -> Text:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-8, else by a guess."""
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    codec, guessed = marked or encoding or _unmarked_utf16(data), None
    if codec or not data.isascii():
        try:
            text = data.decode(codec or "utf-8")
        except UnicodeError as error:
            if codec:
                line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
                fault = f"{name}, line {line}: the text is not valid {codec}"
                hint = 'save it again as UTF-8, or pass its encoding, such as encoding="cp1252"'
                raise DataError(hinted(fault, hint)) from None
            text, guessed = _guessed(data)
        data = text.replace("\ufeff", "").encode(errors="replace")
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", data[:4096])) > 8:
        fault = f"{name} is not text, a workbook or an R file"
        raise DataError(hinted(fault, "save the table as CSV, and unpack an archive first"))
    if b"\0" in data:
        # Padding after a value is harmless. Within a number it marks damage, so it stays.
        data = re.sub(rb"(?<!\0)\0++(?![\d.])", b"", data).replace(b"\0", "\ufffd".encode())
    if b"\r" in data and re.search(rb"\r(?!\n)", data):
        data = re.sub(rb"\r\r?\n|\r", b"\n", data)
    # DOS programs end a file with Ctrl-Z.
    data = data.rstrip(b"\x1a\r\n") if b"\x1a" in data[-4:] else data
    if not data or data.isspace():
        raise DataError(f"{name} is empty")
    return Text(name, data, guessed)


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guessed(data: bytes) -> tuple[str, str]:
    """Text that is not UTF-8, and its code page. An edit may leave a few such bytes in UTF-8."""
    text = data.decode(errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if len(stray.findall(text)) < len(re.findall("[\x80-\u024f]", text)):
        return stray.sub(
            lambda b: bytes([ord(b[0]) & 255]).decode("cp1252", "replace"), text
        ), "utf-8 with cp1252"
    page = _code_page(data)
    return data.decode(page, errors="replace"), page


def _code_page(data: bytes) -> str:
    """Western text has lone accented letters, too few to detect; other scripts come in runs."""
    run = re.search(rb"[\x80-\xff]{4}", data)
    if run is None:
        return "cp1252"
    from charset_normalizer import from_bytes

    start = data.rfind(b"\n", 0, run.start()) + 1
    words = re.findall(rb"[^\s,;\"]+", data[start : start + _SAMPLE])
    sample = b" ".join(word for word in words if not word.isascii())
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
