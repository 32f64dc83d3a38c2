"""Reproductive potential, stock-recruit curves and reference points, as polars verbs.

Importing the package adds `.rp` to polars DataFrames, LazyFrames and expressions.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from rpframe import datasets, io, plots, verbs
from rpframe import namespace as namespace
from rpframe.io import *  # noqa: F403
from rpframe.reporting.report import report
from rpframe.reporting.summary import summary
from rpframe.tables.errors import DataError, DataWarning, SchemaError
from rpframe.verbs import *  # noqa: F403

__version__ = "0.2.0"

__all__ = ["DataError", "DataWarning", "SchemaError", "datasets", "plots", "report", "summary"]
__all__ += io.__all__
__all__ += verbs.NAMES


if TYPE_CHECKING:
    from rpframe import estimators as estimators
else:

    def __getattr__(name: str) -> ModuleType:
        """Load the module that needs scikit-learn on first use."""
        if name == "estimators":
            return import_module("rpframe.estimators")
        raise AttributeError(f"module 'rpframe' has no attribute {name!r}")
