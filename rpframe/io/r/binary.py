"""R's .RData, .rda and .rds files. Data is kept; code is stepped over, and never run."""

import re
import struct

import numpy as np

from rpframe.io.options import MAX_CELLS, within
from rpframe.io.r.streams import MISSING_INTEGER, BinaryStream, TextStream
from rpframe.io.r.values import MAX_DEPTH, MAX_OBJECTS, NULL, RValue
from rpframe.tables.errors import DataError, hinted

_START = re.compile(
    rb"(RD[XAB][23]\r?\n)?(?:(X)\n(?=\0\0)|(A)\r?\n(?=[23]\r?\n)|(B)\n(?=[\0\2\3]\0))"
)

# An item starts with one integer: its type in the low byte, and these flags.
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_SYMBOL, _PAIRS, _ENVIRONMENT, _STRING, _COMPLEX, _TEXTS, _LIST = 1, 2, 4, 9, 15, 16, 19
_EXPRESSIONS, _BYTE_CODE, _POINTER, _WEAK, _RAW, _S4, _COMPACT = 20, 21, 22, 23, 24, 25, 238
_REFERENCE = 255
_NUMBERS = {10: "i4", 13: "i4", 14: "f8"}
_BUILT_IN = (7, 8)
# Pairlists, functions, promises, calls and dots: attributes, a tag and two items.
_LINKED = (_PAIRS, 3, 5, 6, 17)
_EMPTY = (241, 242, 250, 251, 252, 253, 254)
_NAMESPACES = (247, 248, 249)
# Within byte code, the cells of a call.
_CELLS_WITH_ATTRIBUTES, _SEEN_CELL, _SHARED_CELL = (239, 240), 243, 244
_CELLS = (_PAIRS, 6, *_CELLS_WITH_ATTRIBUTES, _SEEN_CELL, _SHARED_CELL)


def is_r(data: bytes) -> bool:
    """Whether unpacked data is something that R saved."""
    return data.startswith((b"RDX2", b"RDX3")) or bool(_START.match(data))


def is_workspace(data: bytes) -> bool:
    """Whether R's data is several objects by name, whatever the file's extension."""
    return data.startswith(b"RD")


def parsed(name: str, data: bytes) -> RValue:
    """The object in an .rds file, or a workspace as a list."""
    hint = "copy it again, or in R save the one object with saveRDS()"
    if not (start := _START.match(data)):
        raise DataError(hinted(f"{name} is an R file that is damaged or cut short", hint))
    body = data[start.end() :]
    stream = TextStream(body) if start[3] else BinaryStream(body, ">" if start[2] else "<")
    try:
        # The format's version, then those of the R that wrote it and of the oldest that reads it.
        version, _, _ = (stream.integer() for _ in range(3))
        if version == 3:
            stream.string(stream.integer())  # the name of the writer's encoding
        return _Walker(name, stream, len(data)).item(0)
    except DataError:
        raise
    except Exception as error:
        # The walk trusts the file, so damage can surface as any exception.
        cause = "it ends too soon" if isinstance(error, struct.error | EOFError) else error
        fault = f"{name} is an R file that is damaged or cut short ({cause})"
        raise DataError(hinted(fault, hint)) from error


class _Walker:
    """Reads the items of a stream, which has no offsets, in their order."""

    def __init__(self, name: str, stream: BinaryStream | TextStream, size: int) -> None:
        self.name, self.stream, self.size, self.integer = name, stream, size, stream.integer
        # What a later item may refer back to. Only symbols have content.
        self.earlier: list[RValue] = []
        self.count = self.expanded = 0

    def item(self, depth: int) -> RValue:
        """The next item."""
        within(self.name, "levels of nesting", depth, MAX_DEPTH)
        flags = self._flags()
        kind = flags & 255
        if kind == _PAIRS:
            return self._pairs(flags, depth + 1)
        if kind == _COMPACT:
            return self._compact(depth + 1)
        if kind == _LIST:
            value = RValue(items=tuple(self.item(depth + 1) for _ in range(self._length())))
        elif (leaf := self._leaf(flags)) is not None:
            value = leaf
        else:
            self._step_over(flags)
            return NULL
        if _attributes_follow(flags):
            value.attributes = _by_name(self.item(depth + 1))
        return value

    def _flags(self) -> int:
        self.count += 1
        if self.count > MAX_OBJECTS:
            within(self.name, "objects", self.count, MAX_OBJECTS)
        return self.integer()

    def _length(self) -> int:
        if not 0 <= (length := self.integer()) <= self.size:
            raise ValueError(f"a length of {length}")
        return length

    def _string(self) -> str | None:
        if (kind := self._flags() & 255) != _STRING:
            raise ValueError(f"type {kind} in place of a string")
        return self._characters()

    def _characters(self) -> str | None:
        if (length := self.integer()) == -1:
            return None
        raw = self.stream.string(length)
        try:
            return raw.decode()
        except UnicodeDecodeError:
            return raw.decode("cp1252", errors="replace")

    def _leaf(self, flags: int) -> RValue | None:
        """An item that holds no other, without its attributes; None if it is of another type."""
        kind = flags & 255
        if kind in _EMPTY:
            return NULL
        if kind == _REFERENCE:
            return self.earlier[(flags >> 8 or self.integer()) - 1]
        if kind == _SYMBOL:
            self.earlier.append(RValue(texts=(self._string(),)))
            return self.earlier[-1]
        if kind in _NUMBERS:
            values = self.stream.numbers(_NUMBERS[kind], self._length())
            # This also quiets R's NA, a signalling NaN of which NumPy would warn.
            missing = values == MISSING_INTEGER if values.dtype.kind == "i" else np.isnan(values)
            return RValue(np.where(missing, np.nan, values))
        if kind == _TEXTS:
            return RValue(texts=tuple([self._string() for _ in range(self._length())]))
        if kind in _NAMESPACES:
            self.integer()
            for _ in range(self._length()):
                self._string()
            self.earlier.append(NULL)
        elif kind == _STRING or kind in _BUILT_IN:
            self._characters()
        elif kind == _COMPLEX:
            self.stream.numbers("f8", 2 * self._length())
        elif kind == _RAW:
            self.stream.skip_bytes(self._length())
        elif kind == _WEAK:
            self.earlier.append(NULL)
        elif kind != _S4:
            return None
        return RValue()

    def _pairs(self, flags: int, depth: int) -> RValue:
        """A pairlist, such as a workspace or an object's attributes, as a list."""
        names, items = [], []
        while flags & 255 == _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                self.item(depth)
            names.append(self.item(depth).text if flags & _HAS_TAG else "")
            items.append(self.item(depth))
            flags = self._flags()
        # The end is NULL, or in a compact vector a setting that we do not need.
        self._step_over(flags)
        return RValue(items=tuple(items), attributes={"names": RValue(texts=tuple(names))})

    def _compact(self, depth: int) -> RValue:
        """A vector that R stored in short: `1:n`, numbers yet to become text, or a wrapped one."""
        about, state, attributes = (self.item(depth) for _ in range(3))
        kind = about.items[0].text
        inner = state.items[0] if state.items else NULL
        value = RValue()
        if kind.startswith("compact_"):
            length, first, step = state.numbers
            # A few bytes can claim any length. Past the limit, the vector is left empty.
            if 0 <= length <= MAX_CELLS - self.expanded:
                self.expanded += int(length)
                value.numbers = first + step * np.arange(int(length), dtype=float)
        elif kind == "deferred_string":
            value.texts = tuple(RValue(inner.numbers).labels)
        elif kind.startswith("wrap_"):
            value = RValue(inner.numbers, inner.texts, inner.items)
        value.attributes = _by_name(attributes)
        return value

    def _step_over(self, flags: int) -> None:
        """Pass an item and all that it holds. Code nests deeply, so this keeps its own stack."""
        waiting = [*reversed(self._contents(flags))]
        while waiting:
            what, count = waiting.pop()
            if count > 1:
                waiting.append((what, count - 1))
            if count:
                waiting += reversed(self._next(what))

    def _next(self, what: str) -> list[tuple[str, int]]:
        """Read the start of an item or a part of byte code, and say what it holds."""
        if what == "constants":
            return [("constant", self._length())]
        kind = self._flags()
        if what == "item":
            return self._contents(kind)
        if kind == _BYTE_CODE and what == "constant":
            return [("item", 1), ("constants", 1)]
        if kind not in _CELLS:
            return [("item", 1)]
        if kind in (_SEEN_CELL, _SHARED_CELL):
            self.integer()
            if kind == _SEEN_CELL:
                return []
            kind = self.integer()
        return [("item", 1 + (kind in _CELLS_WITH_ATTRIBUTES)), ("cell", 2)]

    def _contents(self, flags: int) -> list[tuple[str, int]]:
        kind, attributes = flags & 255, int(_attributes_follow(flags))
        if kind in _LINKED:
            return [("item", attributes + bool(flags & _HAS_TAG) + 2)]
        if kind in (_LIST, _EXPRESSIONS):
            return [("item", self._length() + attributes)]
        if kind == _COMPACT:
            return [("item", 3)]
        if kind == _BYTE_CODE:
            self.integer()
            return [("item", 1), ("constants", 1), ("item", attributes)]
        if kind == _POINTER:
            self.earlier.append(NULL)
            return [("item", 2 + attributes)]
        if kind == _ENVIRONMENT:
            self.earlier.append(NULL)
            self.integer()
            return [("item", 4)]
        if self._leaf(flags) is None:
            raise ValueError(f"an item of the unknown type {kind}")
        return [("item", attributes)]


def _attributes_follow(flags: int) -> bool:
    # A reference keeps its number where other items have their flags.
    kind = flags & 255
    return bool(flags & _HAS_ATTRIBUTES) and kind not in (_REFERENCE, _SYMBOL, *_EMPTY)


def _by_name(pairs: RValue) -> dict[str, RValue]:
    return dict(zip(pairs.names, pairs.items, strict=False))
