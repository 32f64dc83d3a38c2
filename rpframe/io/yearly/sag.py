"""ICES's stock assessment graphs: a download, or a table from the R package icesSAG."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import polars as pl

from rpframe.io.names import year_of
from rpframe.io.source import Format, Source
from rpframe.io.tabular.cells import mapped
from rpframe.io.tabular.grid import Body
from rpframe.io.tabular.long import read_long
from rpframe.io.yearly.table import finished, located, plain_table
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, hinted, warn
from rpframe.tables.vocabulary import plain

# The columns that are kept beside the year table's own, out of well over a hundred.
_KEPT = (
    *("AssessmentKey", "AssessmentYear", "Purpose", "SpeciesName", "UnitOfRecruitment"),
    *("StockSizeDescription", "StockSizeUnits", "FishingPressure", "FishingPressureDescription"),
    *("Catches", "Landings", "Discards", "Blim", "Bpa", "MSYBtrigger", "FMSY", "Flim", "Fpa"),
    *("AssessmentComponent", "F"),
)
_SPELLING = {plain(name): name for name in _KEPT}


def _is_sag(source: Source) -> bool:
    marks = ({plain(cell) for cell in header} for header in source.headers)
    return any(
        "year" in names
        and (
            names & {"assessmentkey", "stocksizedescription"}
            or {"purpose", "assessmentyear"} <= names
        )
        and names & {"ssb", "stocksize", "recruitment", "recruits", "rec"}
        for names in marks
    )


def _read(source: Source) -> pl.DataFrame:
    body, places = located(source)
    if {"assessmentkey", "recruitmentage"} <= {plain(cell) for cell in body.header}:
        table = read_long(_trimmed(body, places), places, source.options, _kept(body.header))
    else:
        table = plain_table(source, body, places)
    table = source.labelled(table)
    if source.options.stock in table["stock"]:
        table = table.filter(stock=source.options.stock)
    # icesSAG spells the names in its own way, which the result keeps.
    spelt = {name: _SPELLING[plain(name)] for name in table.columns if plain(name) in _SPELLING}
    spelt = {name: ours for name, ours in spelt.items() if ours not in table.columns}
    table = _described(_chosen(source.name, table.rename(spelt), source.options.assessment))
    return finished(source, table.rename({ours: name for name, ours in spelt.items()}))


def _kept(header: Sequence[str]) -> list[int]:
    """The places of the other columns that are worth keeping."""
    places = {plain(cell): place for place, cell in enumerate(header)}
    return [places[name] for name in _SPELLING if name in places]


def _trimmed(body: Body, places: dict[str, int]) -> Body:
    """Accept rows with an unquoted comma in a late column, as ICES writes some.

    If `Published` still holds true or false, no cell before it has slipped.
    """
    header = [_SPELLING.get(plain(cell), cell) for cell in body.header]
    anchor = next((place for place, cell in enumerate(header) if plain(cell) == "published"), -1)
    if anchor < max(*places.values(), *_kept(header)) or not body.overlong().any():
        return replace(body, header=header)
    in_place = body[anchor].str.to_lowercase().is_in(["true", "false"]).fill_null(False)
    if (slipped := body.overlong() & ~in_place & body[anchor].is_not_null()).any():
        fault = f"{body.at(slipped.arg_true()[0])} has more cells than the header, before Published"
        raise DataError(hinted(fault, "put quotes round the text that holds a comma"))
    return replace(body, header=header, excused=body.lines.filter(in_place))


def _chosen(name: str, table: pl.DataFrame, keys: int | Iterable[int] | None) -> pl.DataFrame:
    """One assessment of each stock or component: the caller's, or the latest behind advice."""
    keyed = "AssessmentKey" in table.columns and table["AssessmentKey"].dtype.is_numeric()
    if keys is not None and not keyed:
        raise DataError(f"assessment= needs a column AssessmentKey, which {name} lacks")
    table = table.with_columns(
        table[column].cast(pl.Int64, strict=False)
        if table[column].dtype.is_numeric()
        else mapped(table[column], year_of, pl.Int64)
        for column in ["AssessmentKey"] * keyed + ["AssessmentYear"]
        if column in table.columns
    )
    others = ("AssessmentYear", "Purpose", "AssessmentComponent")
    marks = ["AssessmentKey"] if keyed else [c for c in table.columns if c in others]
    if not marks:
        return table
    if keys is not None:
        wanted = list(keys) if isinstance(keys, Iterable) else [keys]
        if absent := sorted(set(wanted) - set(table["AssessmentKey"])):
            raise DataError(f"{name} has no assessment {listed(absent)}")
        return _apart(name, table.filter(pl.col("AssessmentKey").is_in(wanted)), marks, named=True)
    best = table
    if "Purpose" in table.columns:
        advice = (pl.col("Purpose").cast(pl.String).str.to_lowercase() == "advice").fill_null(False)
        best = best.filter(advice.any().over("stock", *marks) | ~advice.any().over("stock"))
    if "AssessmentYear" in table.columns:
        year = pl.col("AssessmentYear").fill_null(0).max()
        best = best.filter(year.over("stock", *marks) == year.over("stock"))
    left = table.join(best, on=["stock", *marks], how="anti", nulls_equal=True)
    if left.height:
        fault = (
            f"{name} has several assessments of {listed(left['stock'].unique().sort()[:5])}; "
            "only the latest that was the basis for advice was read"
        )
        hint = (
            "choose by AssessmentKey with assessment=" if keyed else "for another, filter the file"
        )
        warn("assessments", hinted(fault, hint))
    return _apart(name, best, marks, named=False)


def _apart(name: str, table: pl.DataFrame, marks: list[str], *, named: bool) -> pl.DataFrame:
    """Make each of a stock's components a stock, and each assessment that the caller `named`."""
    assessment = pl.struct(marks)
    if "AssessmentComponent" in table.columns:
        part = (
            pl.col("AssessmentComponent").cast(pl.String).drop_nulls().first().over("stock", *marks)
        )
        parted = (part.n_unique().over("stock") > 1) & part.is_not_null()
        table = table.with_columns(
            stock=pl.when(parted).then(pl.format("{} ({})", "stock", part)).otherwise("stock")
        )
    tied = assessment.n_unique().over("stock") > 1
    if named:
        both = pl.format("{} ({})", "stock", "AssessmentKey")
        return table.with_columns(stock=pl.when(tied).then(both).otherwise("stock"))
    if (rivals := table.filter(tied)).height:
        stock = rivals["stock"][0]
        column = next(c for c in marks if rivals.filter(stock=stock)[c].n_unique() > 1)
        found = listed(rivals.filter(stock=stock)[column].unique().sort())
        hint = "choose with assessment=" if column == "AssessmentKey" else "keep one in the file"
        raise DataError(hinted(f'{name} has several assessments of "{stock}": {found}', hint))
    return table


def _described(table: pl.DataFrame) -> pl.DataFrame:
    """Name the index. ICES's stock size is SSB unless its description or unit says otherwise."""
    if "StockSizeDescription" in table.columns and "potential" not in table.columns:
        table = table.rename({"ssb": "potential"}, strict=False)
    if "potential" not in table.columns or "index" in table.columns:
        return table
    said, unit = (
        pl.col(c).cast(pl.String).drop_nulls().first().over("stock")
        if c in table.columns
        else pl.lit(None, pl.String)
        for c in ("StockSizeDescription", "StockSizeUnits")
    )
    spawners = r"(?i)^(stock size: |combined.sex )?(ssb|spawning.(stock.)?biomass)$"
    no_mass = unit.str.contains(r"(?i)/|\bper\b|relative|index|individuals|ratio")
    unsaid = pl.when(said.is_null() & no_mass).then(pl.lit("stock size")).otherwise(pl.lit("ssb"))
    return table.with_columns(
        index=pl.when(~said.str.contains(spawners)).then(said).otherwise(unsaid)
    )


FORMAT = Format("a table of ICES's stock assessment graphs", _is_sag, series=_read)
