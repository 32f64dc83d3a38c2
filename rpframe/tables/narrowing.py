"""Let a lazy verb read only the columns that it needs.

Which those are is a guess, and a wrong guess must cost time, never a wrong result. So the verb
still sees every column's name, but an unread column holds a placeholder that cannot be read
as numbers or text. If the verb fails, it is run again on the whole table.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import polars as pl

from rpframe.tables.columns import DUPLICATES
from rpframe.tables.errors import DataError
from rpframe.tables.patterns import is_pattern
from rpframe.tables.vocabulary import ANALYSIS_KEYS, COLUMNS, RECRUITMENT_AGES, TALLIES, plain

Run = Callable[[pl.DataFrame], pl.DataFrame]

# It takes no memory, and can be cast neither to numbers nor to text.
_PLACEHOLDER = pl.Array(pl.Null, 1)

_KNOWN = {*COLUMNS, *ANALYSIS_KEYS, "fit", "fitted", "residual", "cohort", "recruits_aligned"}
_KNOWN |= {"growth_l_inf", "growth_k", "growth_t0", "growth_cv", "max_age", "steps_per_year"}
# The plain names of columns that a verb looks at only to warn that they were passed over.
_DOUBTED = {*RECRUITMENT_AGES, *TALLIES, "species", "survey", "quarter"}
_OF_YIELD = {"catch_weight", "landed", "fbar_min", "fbar_max"}
_OF_OTHER_INDICES = {"constant_maturity", "spawning_output", "published_potential"}
# Known columns that the verbs most often run on large scans have no use for.
_UNUSED = {
    "indices": _OF_YIELD,
    "ssb": {*_OF_YIELD, *_OF_OTHER_INDICES, "sex_ratio", "fecundity"}
    | {"female_maturity", "female_weight"},
    "fsb": {*_OF_YIELD, *_OF_OTHER_INDICES, "fecundity"},
    "tep": {*_OF_YIELD, *_OF_OTHER_INDICES, "weight", "female_weight"},
}
# These go through all columns by their types, and would pass over a placeholder.
_SWEEPING = ("check", "summarise_draws")


def needed(verb: str, columns: list[str], result: list[str], arguments: Iterable[Any]) -> list[str]:
    """The columns that a verb is likely to use: ours, those it is told of, and those it keeps."""
    # A summary of fits or limits is narrow already, and its columns are not in the vocabulary.
    summary = "limit" in columns or ("model" in columns and "fit" not in columns)
    if verb in _SWEEPING or summary or any(map(is_pattern, columns)):
        return columns
    known = _KNOWN - _UNUSED.get(verb, set())
    if verb in _UNUSED and "age" in columns:
        known.remove("length")
    if "sex" in columns:
        known.add("sex_ratio")  # it is checked against the sexes
    wanted = {*known, *result, *_named(arguments)}
    ambiguous = () if verb in _UNUSED else _DOUBTED
    return [name for name in columns if name in wanted or plain(name) in ambiguous]


def _named(arguments: Iterable[Any]) -> Iterator[str]:
    """Every word in some arguments that could be a column's name."""
    for value in arguments:
        if isinstance(value, str):
            yield value
        elif isinstance(value, list | tuple | set):
            yield from _named(value)
        elif isinstance(value, pl.DataFrame | pl.LazyFrame):
            yield from value.collect_schema()
            if isinstance(value, pl.DataFrame) and "index" in value.columns:
                yield from _named(value["index"].unique().to_list())


def padded(rows: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    """Some of a table's columns, with a placeholder for each of the others."""
    unread = pl.Series([[None]], dtype=_PLACEHOLDER).new_from_index(0, rows.height)
    read = {column.name: column for column in rows}
    return pl.DataFrame([read[name] if name in read else unread.alias(name) for name in columns])


def run_narrow(
    run: Run, whole: pl.LazyFrame, columns: list[str], rows: pl.DataFrame
) -> pl.DataFrame:
    """Run a verb on the columns that were read, or failing that on the whole table."""
    try:
        return run(padded(rows, columns))
    except Exception as error:
        # A fault in the values stands, but that of duplicates names the columns that differ.
        if isinstance(error, DataError) and DUPLICATES not in str(error):
            raise
    return run(whole.collect())
