"""Numbers and strings in the three encodings of R's files: big-endian, native and ASCII."""

import codecs
import io
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

MISSING_INTEGER = -(2**31)


class BinaryStream:
    """Four-byte integers and eight-byte doubles, in the byte order `>` or `<`."""

    def __init__(self, data: bytes, order: str) -> None:
        self._read, self._order = io.BytesIO(data).read, order
        self._unpack = struct.Struct(f"{order}i").unpack

    def integer(self) -> int:
        """The next integer."""
        return self._unpack(self._read(4))[0]

    def string(self, length: int) -> bytes:
        """The next so many bytes."""
        if len(raw := self._read(length)) != length:
            raise EOFError
        return raw

    def numbers(self, kind: str, count: int) -> NDArray[Any]:
        """A vector of `i4` or `f8`."""
        dtype = np.dtype(self._order + kind)
        return np.frombuffer(self.string(count * dtype.itemsize), dtype).astype(kind)

    def skip_bytes(self, count: int) -> None:
        """Pass a raw vector."""
        self.string(count)


class TextStream:
    """A value to a line. Doubles are decimal or hexadecimal, and strings have C's escapes."""

    def __init__(self, data: bytes) -> None:
        self._lines = io.BytesIO(data)

    def _line(self) -> bytes:
        if not (line := self._lines.readline()):
            raise EOFError
        return line.rstrip(b"\r\n")

    def integer(self) -> int:
        """The next integer."""
        return MISSING_INTEGER if (line := self._line()) == b"NA" else int(line)

    def _double(self) -> float:
        if (line := self._line().decode()) == "NA":
            return np.nan
        return float.fromhex(line) if "x" in line.lower() else float(line)

    def string(self, length: int) -> bytes:
        """The next string, of so many bytes once it is unescaped."""
        # Python knows all of C's escapes but that of the question mark.
        parts = (part.replace(b"\\?", b"?") for part in self._line().split(b"\\\\"))
        raw = b"\\".join(codecs.decode(part, "unicode_escape").encode("latin-1") for part in parts)
        if len(raw) != length:
            raise ValueError(f"a string of {len(raw)} bytes in place of {length}")
        return raw

    def numbers(self, kind: str, count: int) -> NDArray[Any]:
        """A vector of `i4` or `f8`."""
        read = self.integer if kind == "i4" else self._double
        return np.array([read() for _ in range(count)], kind)

    def skip_bytes(self, count: int) -> None:
        """Pass a raw vector."""
        for _ in range(count):
            self._line()
