"""What is particular to downloads of ICES stock assessment graphs."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import polars as pl

from rpframe.io.names import year_of
from rpframe.io.tabular.cells import mapped
from rpframe.io.tabular.grid import Body
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, hinted, warn
from rpframe.tables.vocabulary import plain

# The columns that are kept beside the year table's own, out of well over a hundred.
_KEPT = (
    *("AssessmentKey", "AssessmentYear", "Purpose", "SpeciesName", "UnitOfRecruitment"),
    *("StockSizeDescription", "StockSizeUnits", "FishingPressure", "FishingPressureDescription"),
    *("Catches", "Landings", "Discards", "Blim", "Bpa", "MSYBtrigger", "FMSY", "Flim", "Fpa"),
)
_SPELLING = {plain(name): name for name in _KEPT}


def is_download(header: Sequence[str]) -> bool:
    """Whether a header is that of an ICES download."""
    return {"assessmentkey", "recruitmentage"} <= {plain(cell) for cell in header}


def kept(header: Sequence[str]) -> list[int]:
    """The places of the other columns that are worth keeping."""
    places = {plain(cell): place for place, cell in enumerate(header)}
    return [places[name] for name in _SPELLING if name in places]


def trimmed(body: Body, places: dict[str, int]) -> Body:
    """Accept rows with an unquoted comma in a late column, as ICES writes some.

    If `Published` still holds true or false, no cell before it has slipped.
    """
    header = [_SPELLING.get(plain(cell), cell) for cell in body.header]
    anchor = next((place for place, cell in enumerate(header) if plain(cell) == "published"), -1)
    if anchor < max(*places.values(), *kept(header)) or not body.overlong().any():
        return replace(body, header=header)
    in_place = body[anchor].str.to_lowercase().is_in(["true", "false"]).fill_null(False)
    if (slipped := body.overlong() & ~in_place & body[anchor].is_not_null()).any():
        fault = f"{body.at(slipped.arg_true()[0])} has more cells than the header, before Published"
        raise DataError(hinted(fault, "put quotes round the text that holds a comma"))
    return replace(body, header=header, excused=body.lines.filter(in_place))


def chosen(name: str, table: pl.DataFrame, keys: int | Iterable[int] | None) -> pl.DataFrame:
    """One assessment of each stock: the caller's, or the latest behind advice."""
    key = pl.col("AssessmentKey")
    if "AssessmentKey" not in table.columns or not table["AssessmentKey"].dtype.is_numeric():
        if keys is not None:
            raise DataError(f"assessment= needs a column AssessmentKey, which {name} lacks")
        return table
    table = table.with_columns(
        table[column].cast(pl.Int64, strict=False)
        if table[column].dtype.is_numeric()
        else mapped(table[column], year_of, pl.Int64)
        for column in ("AssessmentKey", "AssessmentYear")
        if column in table.columns
    )
    if keys is not None:
        wanted = list(keys) if isinstance(keys, Iterable) else [keys]
        if absent := sorted(set(wanted) - set(table["AssessmentKey"])):
            raise DataError(f"{name} has no assessment {listed(absent)}")
        best = table.filter(key.is_in(wanted))
    else:
        best = table
        if "Purpose" in table.columns:
            advice = (pl.col("Purpose").cast(pl.String).str.to_lowercase() == "advice").fill_null(
                False
            )
            best = best.filter(advice.any().over("stock", key) | ~advice.any().over("stock"))
        if "AssessmentYear" in table.columns:
            year = pl.col("AssessmentYear").fill_null(0).max()
            best = best.filter(year.over("stock", key) == year.over("stock"))
    tied = best.filter(key.n_unique().over("stock") > 1)
    if tied.height:
        stock = tied["stock"][0]
        rivals = tied.filter(stock=stock)["AssessmentKey"].unique().sort()
        fault = f'{name} has several assessments of "{stock}": {listed(rivals)}'
        raise DataError(hinted(fault, "choose one for each stock with assessment="))
    left = table.join(best, on=["stock", "AssessmentKey"], how="anti", nulls_equal=True)
    if keys is None and left.height:
        fault = (
            f"{name} has several assessments of {listed(left['stock'].unique().sort()[:5])}; "
            "only the latest that was the basis for advice was read"
        )
        warn("assessments", hinted(fault, "choose by AssessmentKey with assessment="))
    return best


def described(table: pl.DataFrame) -> pl.DataFrame:
    """Name the index. ICES's stock size is SSB unless its description says otherwise."""
    if "potential" not in table.columns or "index" in table.columns:
        return table
    if "StockSizeDescription" not in table.columns:
        return table.with_columns(index=pl.lit("ssb")) if "AssessmentKey" in table else table
    said = pl.col("StockSizeDescription").cast(pl.String).drop_nulls().first().over("stock")
    spawners = said.str.contains(r"(?i)^(combined.sex )?(ssb|spawning.(stock.)?biomass)$")
    return table.with_columns(index=pl.when(~spawners).then(said).otherwise(pl.lit("ssb")))
