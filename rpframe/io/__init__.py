"""Read assessment files into tidy tables, and write tables back."""

from rpframe.io.datras.survey import read_datras
from rpframe.io.series import read_series
from rpframe.io.stock import read_matrix, read_stock
from rpframe.io.write import write_flr, write_lowestoft

__all__ = [
    "read_datras",
    "read_matrix",
    "read_series",
    "read_stock",
    "write_flr",
    "write_lowestoft",
]
