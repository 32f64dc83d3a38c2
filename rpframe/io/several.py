"""Many stocks in one table: the objects of a workspace, or a list of files."""

import errno
import glob
import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path, PurePath

import polars as pl

from rpframe.io.options import FilePath, Options
from rpframe.io.source import Format, Source, opened
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, SchemaError, collect_warnings, warn

# What the verbs take for a column that is absent. Among stocks that have the column, a null
# would mean a missing value instead.
_DEFAULTS: dict[str, float | str] = {"m_spwn": 0.0, "f_spwn": 0.0, "landed": 1.0}
_DEFAULTS |= {"catch_weight": "weight", "female_weight": "weight", "female_maturity": "maturity"}


def read_all(
    given: FilePath | Iterable[FilePath],
    options: Options,
    formats: Sequence[Format],
    read: Callable[[Source], pl.DataFrame],
    finish: Callable[[pl.DataFrame], pl.DataFrame] = lambda table: table,
) -> pl.DataFrame:
    """Read a path, a pattern or a list of them. Each source gives its own warnings."""
    entries = [given] if isinstance(given, str | os.PathLike) else list(given)
    if not entries:
        raise SchemaError("the list of sources is empty")
    tables: dict[Path, pl.DataFrame] = {}
    for entry in entries:
        path = Path(entry).expanduser()
        # A pattern may catch a stray file, but a file that was named must be read.
        sources = [opened(each, options, formats) for each in _matches(path)]
        for source, table in surviving(sources, read):
            assert source.path
            tables[source.path] = table
    named = _told_apart(tables)
    held = sorted({stock for table in named for stock in table["stock"].unique()})
    if options.stock is not None and len(held) == 1:
        named = [named[0].with_columns(stock=pl.lit(options.stock, pl.String))]
    elif options.stock is not None:
        if options.stock not in held:
            raise DataError(f'{given} has no stock "{options.stock}", only {listed(held[:100])}')
        named = [t.filter(stock=options.stock) for t in named if options.stock in t["stock"]]
    with collect_warnings():
        return stacked([finish(table) for table in named])


def _matches(path: Path) -> list[Path]:
    if path.exists() or not glob.has_magic(str(path)):
        return [path]
    if not (found := sorted(glob.glob(str(path), recursive=True))):
        raise FileNotFoundError(errno.ENOENT, "No file or folder matches", str(path))
    return [Path(each) for each in found]


def _told_apart(tables: dict[Path, pl.DataFrame]) -> list[pl.DataFrame]:
    """Where sources give stocks one name, add what differs in their paths."""
    # The same file may have been given in two ways.
    tables = {Path(os.path.abspath(path)): table for path, table in tables.items()}
    if len(tables) == 1:
        return list(tables.values())
    counts = Counter(stock for table in tables.values() for stock in table["stock"].unique())
    shared = pl.col("stock").is_in([stock for stock, count in counts.items() if count > 1])
    if max(counts.values()) == 1:
        return list(tables.values())
    return [
        table.with_columns(
            stock=pl.when(shared).then(pl.col("stock") + f" ({own})").otherwise("stock")
        )
        for own, table in zip(differing_parts(list(tables)), tables.values(), strict=True)
    ]


def differing_parts(paths: Sequence[PurePath]) -> list[str]:
    """Each path below the folder that all lie in; the whole path, if they are on several drives."""
    first = paths[0]
    for folder in (first, *first.parents):
        if all(path.is_relative_to(folder) for path in paths):
            return [path.relative_to(folder).as_posix() for path in paths]
    return [path.as_posix() for path in paths]


def surviving(
    sources: Sequence[Source], read: Callable[[Source], pl.DataFrame]
) -> list[tuple[Source, pl.DataFrame]]:
    """The table of each source. One that fails is left out with a warning, unless all do."""
    tables, failures = [], []
    for source in sources:
        try:
            with collect_warnings():
                tables.append((source, read(source)))
        except (DataError, SchemaError) as error:
            failures.append((source, error))
        source.close()
    if not tables:
        first = failures[0][1]
        others = "".join(f"\n\nAlso: {error}" for _, error in failures[1:10])
        raise type(first)(f"{first}{others}") if others else first
    for source, failure in failures:
        warn(f"left out {source.name}", f'"{source.label}" was left out: {failure}')
    return tables


def stacked(tables: Sequence[pl.DataFrame], *, defaults: bool = True) -> pl.DataFrame:
    """One table in the order of the stocks. `defaults` fills the columns that only some have."""
    if len(tables) == 1:
        return tables[0]
    held = {name for table in tables for name in table.columns} if defaults else set()
    filled = (
        table.with_columns(
            (pl.col(value) if isinstance(value, str) else pl.lit(value)).alias(name)
            for name, value in _DEFAULTS.items()
            if name in held and name not in table.columns
            if not isinstance(value, str) or value in table.columns
        )
        for table in tables
    )
    return pl.concat(filled, how="diagonal_relaxed").sort("stock", maintain_order=True)
