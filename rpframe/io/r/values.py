"""An R object as plain data, whether it was saved in binary or as text."""

import math
from dataclasses import dataclass, field

import numpy as np

from rpframe.numerics.core.arrays import Floats

_NO_NUMBERS: Floats = np.empty(0)


@dataclass(slots=True, eq=False)
class RValue:
    """Numbers (logical values too), texts or a list's items, with attributes.

    Functions, environments and other code have none of these. As in R, asking for a part that
    is not there gives `NULL`, which is false.
    """

    numbers: Floats = field(default_factory=lambda: _NO_NUMBERS)
    texts: tuple[str | None, ...] = ()
    items: tuple["RValue", ...] = ()
    attributes: dict[str, "RValue"] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.numbers.size or self.texts or self.items or self.attributes)

    def __getitem__(self, path: str) -> "RValue":
        """A list's item by its exact name, or `a$b` for an item of an item."""
        value = self
        for name in path.split("$"):
            if name not in (names := value.slot("names").texts):
                return NULL
            # A name can come twice, once with nothing in it.
            named = zip(names, value.items, strict=False)
            value = next((item for own, item in named if own == name and item), NULL)
        return value

    def has(self, *paths: str) -> bool:
        """Whether a list has all these items."""
        return all(self[path] for path in paths)

    def slot(self, name: str) -> "RValue":
        """An attribute, or the slot of an S4 object."""
        return self.attributes.get(name, NULL)

    @property
    def names(self) -> list[str]:
        """The names of the items or values."""
        return self.slot("names").labels

    @property
    def classes(self) -> list[str]:
        """The class attribute."""
        return self.slot("class").labels

    @property
    def labels(self) -> list[str]:
        """Texts, a factor's levels or numbers, as text. A missing one is blank."""
        if levels := self.slot("levels").texts:
            return [levels[int(k) - 1] or "" if 0 < k <= len(levels) else "" for k in self.numbers]
        written = (
            "" if math.isnan(x) else repr(x).removesuffix(".0") for x in self.numbers.tolist()
        )
        return [text or "" for text in self.texts] or list(written)

    @property
    def text(self) -> str:
        """The first text; blank if there is none."""
        return (self.texts[0] or "") if self.texts else ""

    @property
    def number(self) -> float:
        """The first number; NaN if there is none."""
        return float(self.numbers[0]) if self.numbers.size else math.nan

    @property
    def array(self) -> Floats:
        """The numbers of an array in its shape, or a data frame's as a matrix."""
        if self.items:
            return np.column_stack([column.numbers for column in self.items])
        shape = [int(size) for size in self.slot("dim").numbers]
        # R's arrays run through their first dimension first.
        return self.numbers.reshape(shape, order="F") if shape else self.numbers

    @property
    def axes(self) -> list[list[str]]:
        """The labels along each dimension of an array or a data frame."""
        if self.items:
            return [self.slot("row.names").labels, self.names]
        return [axis.labels for axis in self.slot("dimnames").items]


NULL = RValue()
# Lists within lists.
MAX_DEPTH = 100
# Objects in one file.
MAX_OBJECTS = 20_000_000


def named_list(items: dict[str, RValue]) -> RValue:
    """A list of these items."""
    return RValue(items=tuple(items.values()), attributes={"names": RValue(texts=tuple(items))})
