"""One quantity by year and age, whatever file it came from."""

import re
from dataclasses import dataclass

import polars as pl

from rpframe.tables.errors import DataError, hinted


@dataclass
class Matrix:
    """`cells` has `value`, and `year` and `age` unless the values hold for every one.

    It has `step` too if the file divides the year, and `sex` if it gives each sex.
    """

    name: str
    cells: pl.DataFrame
    # Whether the oldest age is a plus group; None if the file does not say.
    plus: bool | None = None
    title: str = ""
    # What a Lowestoft header says besides: the ages it claims, and the Fbar range.
    ages: range | None = None
    fbar: tuple[int, int] | None = None

    def labels(self, axis: str) -> list[int]:
        """The years or the ages, in rising order."""
        if axis in self.cells.columns:
            return self.cells[axis].unique().sort().to_list()
        return list(self.ages or ()) if axis == "age" else []


def refuse_harvest_rates(name: str, label: str) -> None:
    """A harvest rate is a share of the stock, and would pass for a smaller F."""
    if re.search(
        r"(?i)^\W*hr\W*$|\(hr\)|units?\W+hr\b|(harvest|exploitation)[\s_.-]*rat(e|io)", label
    ):
        fault = f'{name} holds harvest rates ("{label.strip()[:80]}"), not instantaneous F'
        raise DataError(hinted(fault, 'convert them to F, or pass ignore="f" to read the rest'))
