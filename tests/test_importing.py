"""The package loads on first use, whichever way it is first used."""

import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import rpframe as rp

FIRST_USES = [
    "import rpframe, polars as pl; assert pl.select(pl.lit(3).rp.logistic(3, 1)).item() == 0.5",
    "from rpframe.reporting.report import report; import rpframe; assert rpframe.report is report",
    "from rpframe import *; assert 'potential' in tep(datasets.cod()).columns",
    """
import rpframe as rp, polars as pl
from concurrent.futures import ThreadPoolExecutor
uses = "rp.tep", "rp.plots.indices", "rp.datasets.cod", "rp.io.read_stock", "pl.DataFrame().rp.tep"
assert all(map(callable, ThreadPoolExecutor(5).map(lambda use: eval(use, globals()), uses)))
""",
]


@pytest.mark.parametrize("code", FIRST_USES, ids=["accessor", "module", "star", "threads"])
def test_any_first_use_works(code):
    command = [sys.executable, "-W", "error", "-c", code]
    root = Path(__file__).parents[1]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_names_can_be_listed_and_a_wrong_one_is_an_attribute_error():
    assert {"tep", "read_stock", "report", "DataError", "plots"} <= set(dir(rp))
    assert "tep" in dir(pl.DataFrame.rp)
    assert pl.LazyFrame.rp.tep.__doc__ == rp.tep.__doc__
    assert not any(hasattr(rp, name) for name in ("tepp", "no.such", "_private"))
