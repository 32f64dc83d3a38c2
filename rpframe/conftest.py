"""The names that the docstrings' examples assume."""

from typing import Any

import polars as pl
import pytest

import rpframe as rp


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace: dict[str, Any]) -> None:
    doctest_namespace.update(pl=pl, rp=rp)
