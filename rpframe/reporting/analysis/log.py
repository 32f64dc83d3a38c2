"""What could not be done for one stock and why, and what the verbs warned of."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from rpframe.tables.errors import DataError, SchemaError, collect_warnings

T = TypeVar("T")

UNEXPECTED = "the calculation failed unexpectedly"
# Warnings on matters that the page deals with in its own words.
_ANSWERED = ("extrapolation", "untested", "not estimated")


class Log:
    """Runs the steps of a report, so that a step that fails costs only what depends on it."""

    def __init__(self) -> None:
        self.left_out: dict[str, str] = {}
        self.warnings: dict[str, str] = {}

    def attempt(self, what: str, step: Callable[[], T], *, quiet: bool = False) -> T | None:
        """The step's result, or None.

        A `quiet` step repeats another, so its warnings are old; or it runs on hundreds of
        resamples, of which some are always odd.
        """
        result = None
        with collect_warnings(silent=True) as found, np.errstate(all="ignore"):
            try:
                result = step()
            except (SchemaError, DataError) as error:
                self.left_out[what] = str(error)
            except Exception as error:  # one stock's surprise must not cost the others their page
                self.left_out[what] = f"{UNEXPECTED} ({type(error).__name__}: {error})"
        if not quiet:
            for cause, text in found.items():
                if cause not in _ANSWERED:
                    self.warnings.setdefault(cause, text)
        return result


def given(result: T | None, what: str) -> T:
    """An earlier step's result, without which this one is left out."""
    if result is None:
        raise SchemaError(f"it needs {what}")
    return result
