"""Check a folder's table against the SSB in its summary.csv or SSB file; a workbook's too."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np
import polars as pl

from rpframe.io.folders.naming import files_of
from rpframe.io.names import column_of, words
from rpframe.io.published import difference, ratios
from rpframe.io.source import Source, stem_of
from rpframe.numerics.core.arrays import Floats
from rpframe.tables.assessment import FDefinition
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, SchemaError, collect_warnings, hinted, warn
from rpframe.tables.published import PUBLISHED, TOLERANCE
from rpframe.tables.vocabulary import plain

# F, Fbar, mean F or full F, perhaps with its ages, as `plain` gives it.
_YEARLY_F = re.compile(r"(meanf|fullf|f(bar|mean|full)?)(ages?)?\d*")
# A mean of rounded F is within this share of the usual F; one over other ages is not.
_ROUNDED = 0.01
# In fewer years, other ages could match by chance.
_FEWEST_YEARS = 3


def is_summary(name: str) -> bool:
    """Whether a file's or a sheet's name promises the assessment's SSB."""
    return words(name) == ["summary"] or column_of(name) == "ssb"


def summaries_in(source: Source, folders: Sequence[Path]) -> list[Source]:
    """The files of some folders whose names promise the assessment's SSB."""
    return [
        source.at(path)
        for folder in folders
        for path in files_of(folder)
        if is_summary(stem_of(path)) and stem_of(path) != path.name
        if path.name not in source.options.ignore and path.stat().st_size
    ]


def checked(table: pl.DataFrame, name: str, summaries: Iterable[Source]) -> pl.DataFrame:
    """The table with `published_potential`, and a warning if its own SSB differs."""
    if not {"year", "n"} <= set(table.columns) or PUBLISHED in table.columns:
        return table
    for summary in summaries:
        if (series := _series(summary)) is not None:
            series = series.select("year", pl.col("potential").alias(PUBLISHED))
            table = table.join(series, on="year", how="left", maintain_order="left")
            _compare(table, name, _short(summary))
            break
    return table


def reported_f(table: pl.DataFrame, summaries: Iterable[Source]) -> FDefinition | None:
    """What gives the summary's F in every year: the mean over some ages, or the largest F."""
    if not {"year", "age", "f"} <= set(table.columns) or "sex" in table.columns:
        return None
    with collect_warnings(silent=True):
        series = next((x for x in map(_series, summaries) if x is not None), pl.DataFrame())
    names = [name for name in series.columns if _YEARLY_F.fullmatch(plain(name))]
    if not names or not series[names[0]].dtype.is_numeric():
        return None
    theirs = series.select("year", theirs=names[0]).filter(pl.col("theirs") > 0)
    ours = table.drop_nulls("f").sort("age").pivot("age", index="year", values="f")
    rows = theirs.join(ours, on="year").drop("year")
    if rows.height < _FEWEST_YEARS:
        return None
    own, f, ages = rows["theirs"].to_numpy(), rows.drop("theirs").to_numpy(), rows.columns[1:]
    tried = {FDefinition(kind="apical"): f.max(1)}
    for first, last in combinations_with_replacement(range(len(ages)), 2):
        span = int(ages[first]), int(ages[last])
        tried[FDefinition(kind="mean", ages=span)] = f[:, first : last + 1].mean(1)
    errors = {each: np.abs(values - own).max() for each, values in tried.items()}
    close = [each for each, error in errors.items() if error < _ROUNDED * np.median(own)]
    return min(close, key=errors.__getitem__, default=None)


def _short(summary: Source) -> str:
    return summary.path.name if summary.path else summary.label


def _series(file: Source) -> pl.DataFrame | None:
    """The table by year, with the published SSB as `potential`; None if the file has none."""
    is_ssb = column_of(file.label) == "ssb"
    try:
        if file.text and not re.search(rb"\d{4}\D", file.text.data):
            return None
        with collect_warnings(silent=True):
            if is_ssb and file.format and not file.format.series:
                series = file.matrix().cells.rename({"value": "potential"})
            else:
                header = next(iter(file.headers), [])
                value = [c for c in header if is_ssb and plain(c) in ("estimate", "value", "data")]
                # The tuna commissions write SB.
                if "ssb" not in map(column_of, header):
                    value += [cell for cell in header if words(cell) == ["sb"]]
                columns = dict.fromkeys(["ssb"] * len(value[:1]), "".join(value[:1]))
                options = replace(
                    file.options, columns=columns, sheet=None, stock=None, ignore=("recruits",)
                )
                series = replace(file, options=options).series()
    except (DataError, SchemaError) as error:
        if is_ssb or isinstance(error, DataError):
            fault = f"the table was not checked against {file.name}: {str(error).splitlines()[0]}"
            warn("summary", hinted(fault, f'correct it, or pass ignore="{_short(file)}"'))
        return None
    series = series.filter(index="ssb") if "index" in series.columns else series
    if not {"year", "potential"} <= set(series.columns) or not series["year"].is_unique().all():
        return None
    return series if series.height else None


def _compare(table: pl.DataFrame, name: str, summary: str) -> None:
    if absent := [column for column in ("weight", "maturity") if column not in table.columns]:
        fault = f"{name} has no {listed(absent)}, so it cannot give the SSB in {summary}"
        warn("published", hinted(fault, f"add a file or a column; that SSB is in {PUBLISHED}"))
        return
    years, ratio = ratios(table)
    years, ratio = np.array(years)[ratio > 0].tolist(), ratio[ratio > 0]
    if apart := difference(years, ratio, TOLERANCE):
        fault = f"{name}: against {summary}, the table's SSB is {apart}"
        warn("published", hinted(fault, _cause(table, ratio)))


def _cause(table: pl.DataFrame, ratio: Floats) -> str:
    apart = ratio[np.abs(ratio - 1) > TOLERANCE]
    if len(apart) > 2 and np.ptp(ratio) < 0.02 * ratio.mean():
        return "the factor is constant, so check the units, and whether only females are counted"
    biomass = (pl.col("n") * pl.col("weight") * pl.col("maturity")).sum().over("year")
    factor = table.select((biomass / pl.col(PUBLISHED)).median()).item()
    # Units of mass and of numbers differ by powers of a thousand.
    if 0 < (factor or 0) < np.inf and round(np.log10(factor)) % 3:
        return (
            f"that is after a factor of {10.0 ** round(np.log10(factor)):g}, which no usual unit "
            "explains, so the summary may count eggs or pups, not biomass"
        )
    if (apart > 1).mean() > 0.9 and not {"m_spwn", "f_spwn"} <= set(table.columns):
        return (
            "the files give no spawning time, so 1 January was assumed; if the stock spawns later, "
            "add the shares of mortality before it with .with_columns(m_spwn=..., f_spwn=...)"
        )
    if (apart < 1).mean() > 0.9:
        return (
            f"the table may be cut at age {table['age'].max()!s}, with the older fish left out; "
            "a TAF repository has the whole table in output/"
        )
    return "the files may come from different runs, be rounded, or lack the weights at spawning"
