"""The verbs of `tables`. A name listed here is both `rp.<name>` and a method of `.rp`."""

from rpframe.tables.check import check
from rpframe.tables.prepare import prepare

__all__ = ["check", "prepare"]
