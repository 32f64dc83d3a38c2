"""Reproductive potential, stock-recruit curves and reference points, as polars verbs.

Importing the package adds `.rp` to polars DataFrames, LazyFrames and expressions.
"""

from rpframe import datasets, io, namespace, verbs
from rpframe.io import *  # noqa: F403
from rpframe.tables.errors import DataError, DataWarning, SchemaError
from rpframe.verbs import *  # noqa: F403

__version__ = "0.1.0"

__all__ = ["DataError", "DataWarning", "SchemaError", "datasets", "namespace"]
__all__ += io.__all__
__all__ += verbs.__all__
