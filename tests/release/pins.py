"""What a release promises, as data: its signatures, its results, and files that it stored.

Each folder is named after the commit of a release, which made its pins from simulated stocks. A
later folder has only the results that are new or have gained columns. Replace a result only where
it was wrong, and say why in the commit:

    PYTHONPATH=.:tests python tests/release/pins.py CALL...
"""

import inspect
import sys
import warnings
from pathlib import Path

import polars as pl
from calls import CALLS

import rpframe as rp
from rpframe import estimators

HERE = Path(__file__).parent
RELEASES = "fb9ddbd", "fba79f0"
ROWS_KEPT = 40


def public():
    """Every public function and class, by the name that a user writes."""
    found = {}
    for prefix, module in (("rp", rp), ("rp.plots", rp.plots), ("rp.datasets", rp.datasets)):
        found |= {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
    for name in ("CauchyRegressor", "StockRecruitRegressor"):
        found[f"rp.estimators.{name}"] = getattr(estimators, name)
    table = pl.DataFrame().rp
    for prefix, accessor in (
        ("df.rp", table),
        ("df.rp.plot", table.plot),
        ("e.rp", pl.col("x").rp),
    ):
        names = [name for name in dir(accessor) if not name.startswith("_")]
        found |= {f"{prefix}.{name}": getattr(accessor, name) for name in names}
    return found


def parameters(function):
    """Each parameter in words: its name, its kind and its default."""
    if not callable(function) or (inspect.isclass(function) and issubclass(function, Exception)):
        return []
    return [
        f"{each.name} {each.kind.name}"
        + ("" if each.default is each.empty else f" {each.default!r}")
        for each in inspect.signature(function).parameters.values()
    ]


def result(name):
    """Evenly spaced rows of one of the contract's calls, with their row numbers."""
    table, arguments = CALLS[name]
    arguments = {key: value() if callable(value) else value for key, value in arguments.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rp.DataWarning)
        rows = getattr(table().rp, name.partition(":")[0])(**arguments)
    numbered = rows.with_row_index("row").with_columns(pl.len().alias("rows"))
    return numbered.select("row", "rows", *rows.columns).gather_every(rows.height // ROWS_KEPT + 1)


def pinned_results():
    """The file of every pinned result, with the name of its call."""
    paths = [path for release in RELEASES for path in sorted((HERE / release).glob("results/*"))]
    return {path: path.stem.replace("-", ":") for path in paths}


if __name__ == "__main__":
    for path, call in pinned_results().items():
        if call in sys.argv[1:]:
            columns = pl.read_parquet_schema(path)
            result(call).select(*columns).write_parquet(path, statistics=False)
