"""The names that `rpframe` offers. It takes them from here on first use."""

from typing import TYPE_CHECKING

from rpframe import datasets as datasets
from rpframe import io, verbs
from rpframe import plots as plots
from rpframe.io import *  # noqa: F403
from rpframe.reporting.report import report as report
from rpframe.reporting.summary import summary as summary
from rpframe.tables.errors import DataError as DataError
from rpframe.tables.errors import DataWarning as DataWarning
from rpframe.tables.errors import SchemaError as SchemaError
from rpframe.verbs import *  # noqa: F403

# A type checker cannot read a computed `__all__`, and would take it to be empty.
if not TYPE_CHECKING:
    __all__ = ["DataError", "DataWarning", "SchemaError", "datasets", "plots", "report", "summary"]
    __all__ += [*io.__all__, *verbs.NAMES]
