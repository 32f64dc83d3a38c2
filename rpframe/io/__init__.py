"""Read assessment files into tidy tables."""

from rpframe.io.stock import read_stock

__all__ = ["read_stock"]
