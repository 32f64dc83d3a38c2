"""Read one stock's year-by-age files into a class table."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import polars as pl

from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, SchemaError, doubts, warn
from rpframe.tables.prepare import prepare
from rpframe.tables.vocabulary import COLUMNS, our_name

_AT_AGE = list(COLUMNS)[list(COLUMNS).index("length") : list(COLUMNS).index("plus_group")]


def read_stock(
    source: str | PathLike[str] | Mapping[str, str | PathLike[str]], stock: str | None = None
) -> pl.DataFrame:
    """Read a folder of year-by-age CSV files, or a dict of column name to file.

    `n` sets the rows. A plus group in another file covers all older ages. Ages younger than
    the first in the maturity or F file get 0, with a warning.
    """
    if isinstance(source, Mapping):
        files = {name: Path(path) for name, path in source.items()}
    else:
        files = _files_in(Path(source))
        stock = stock or Path(source).resolve().name
    if "n" not in files:
        raise SchemaError(f"{source} has no file of numbers at age, such as n.csv or natage.csv")
    with doubts():
        table = _matrix(files["n"], "n")
        for name in _AT_AGE:
            if name in files and name != "n":
                table = _joined(table, _matrix(files[name], name), name)
    order = [name for name in ("year", "age", *_AT_AGE) if name in table.columns]
    order += ["plus_group"] * bool(table["plus_group"].any())
    label = [] if stock is None else [pl.lit(stock).alias("stock")]
    return table.select(*label, *order).sort("year", "age")


def _files_in(folder: Path) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        name = our_name(path.stem)
        if name in files:
            raise DataError(f'{listed([files[name], path])} could each be "{name}"')
        if name in _AT_AGE and path.suffix.lower() == ".csv":
            files[name] = path
    return files


def _matrix(path: Path, name: str) -> pl.DataFrame:
    wide = pl.read_csv(path, infer_schema=False)
    long = wide.unpivot(index=wide.columns[0], variable_name="age", value_name=name)
    return prepare(long, year=wide.columns[0])


def _joined(table: pl.DataFrame, other: pl.DataFrame, name: str) -> pl.DataFrame:
    oldest = other["age"].sort()[-1] if other["plus_group"].any() else None
    age = pl.col("age").clip(upper_bound=oldest)
    table = table.join(
        other.select("year", pl.col("age").alias("from"), name),
        left_on=["year", age],
        right_on=["year", "from"],
        how="left",
    ).select(*table.columns, name)
    young = pl.col("age") < other["age"].min()
    if name in ("maturity", "f") and table.select(young.any()).item():
        warn(name, f"{name} starts at age {other['age'].min()!r}; younger ages get 0")
        dated = pl.col("year").is_in(other["year"].implode())
        return table.with_columns(pl.when(young & dated).then(0.0).otherwise(name).alias(name))
    return table
