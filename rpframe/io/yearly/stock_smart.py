"""NOAA's Stock SMART: its export, with a column per series, or the R package's long table."""

from collections.abc import Iterable

import polars as pl

from rpframe.io.names import year_of
from rpframe.io.source import Format, Source
from rpframe.io.tabular.cells import Cells, label, mapped, parse
from rpframe.io.tabular.grid import NUMBER, Grid
from rpframe.io.tabular.long import LINE
from rpframe.io.yearly.table import finished
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, hinted, warn
from rpframe.tables.vocabulary import plain

# What says which series a value belongs to, by its name in the export or the package.
_FIELDS = {"stockname": "stock", "species": "stock", "assessmentyear": "assessment"}
_FIELDS |= {"parameter": "metric", "metric": "metric", "description": "description"}
_FIELDS |= {"unit": "unit", "units": "unit", "assessmentid": "id"}
_LABELS = _FIELDS | {"stock": "stock"}
# The export's rows, in their order.
_ROWS = ("stock", "assessment", "metric", "description", "unit")
_YEAR = r"^[0-9]{4}([.,]0+)?$"
_METRICS = {"abundance": "potential", "recruitment": "recruits", "fmort": "fmort", "catch": "catch"}
_SPAWNERS = r"(?i)\bssb\b|spawning (stock )?biomass|^(female )?mature (female )?biomass"
_NOT_BIOMASS = r"(?i)gonad|egg|survey|index|relative|ratio|proxy|/"
_AGE = r"(?i)\bage[\s-]*([0-9]{1,2})\b(?:[^+.0-9-]|$)"


def _is_long(header: list[str]) -> bool:
    names = {plain(cell) for cell in header}
    return {"year", "metric", "value", "description"} <= names and bool(
        names & {"stockname", "species"}
    )


def _is_smart(source: Source) -> bool:
    return any(map(_is_long, source.headers[:1])) or _parameter_row(source.headers) is not None


def _parameter_row(rows: list[list[str]]) -> int | None:
    """Where the export names each column's series: below the stock, above the description."""
    for place, row in enumerate(rows[1:-1], 1):
        names = {plain(cell) for cell in row} - {""}
        labelled = "parameter" in names and "description" in map(plain, rows[place + 1])
        # Without its labels, an export is told by rows of words where a table would have values.
        worded = not any(NUMBER.fullmatch(c) for row in rows[place + 1 : place + 3] for c in row)
        bare = place > 1 and worded and names - {"year", "parameter"} <= _METRICS.keys()
        if names & _METRICS.keys() and (labelled or bare):
            return place
    return None


def _read(source: Source) -> pl.DataFrame:
    grid = source.cells
    rows = _long(grid) if _is_long(grid.rows[0]) else _wide(grid)
    rows = rows.with_columns(
        stock=mapped(rows["stock"], label),
        metric=mapped(rows["metric"], lambda name: _METRICS.get(plain(name))),
        year=mapped(rows["year"], year_of, pl.Int64),
    ).drop_nulls(["stock", "metric", "year", "value"])
    if source.options.stock in rows["stock"]:
        rows = rows.filter(stock=source.options.stock)
    cells = Cells(rows["value"], lambda row: grid.at(rows[LINE][row]))
    # Some of the other series are changes or logarithms.
    rows = rows.with_columns(value=parse(cells, source.options, grid.separator, signed=True))
    rows = _latest(source, rows.drop_nulls("value"))
    keys = ["stock", "year"]
    if (twins := rows.filter(pl.struct(*keys, "metric").is_duplicated())).height:
        fault = f'{source.name} has two series of {twins["metric"][0]} for "{twins["stock"][0]}"'
        raise DataError(hinted(fault, "export one assessment of each stock"))
    table = rows.group_by(keys).agg(pl.col(LINE).min(), pl.col("assessment_year").first())
    for metric in _METRICS.values():
        series = rows.filter(metric=metric)
        table = table.join(series.select(*keys, pl.col("value").alias(metric)), keys, "left")
        about = series.group_by("stock").agg(
            pl.col("description", "unit").first().name.prefix(f"{metric}_")
        )
        table = table.join(about, "stock", "left")
    return finished(source, _described(table))


def _long(grid: Grid) -> pl.DataFrame:
    body = grid.body(0)
    body.check_shape()
    known = _FIELDS | {"year": "year", "value": "value"}
    found = {
        known[plain(cell)]: body[p] for p, cell in enumerate(body.header) if plain(cell) in known
    }
    return pl.DataFrame({**found, LINE: body.lines})


def _wide(grid: Grid) -> pl.DataFrame:
    """Rows that say what each column holds lie above the values, and one column has the years."""
    top = grid.rows[:10]
    at = _parameter_row(top)
    assert at is not None
    series = [place for place, cell in enumerate(top[at]) if plain(cell) in _METRICS]
    names = {}
    for row in top:
        labels = (plain(cell) for place, cell in enumerate(row) if place not in series)
        if field := next((_LABELS[each] for each in labels if each in _LABELS), None):
            names[field] = row
    if not {"stock", "metric", "description"} <= names.keys():
        if at < 2:
            fault = f"{grid.name} is a Stock SMART export without its row of stock names"
            raise DataError(hinted(fault, "give it as it was exported"))
        names = dict(zip(_ROWS, top[at - 2 :], strict=False))
    body = grid.body(top.index(max(names.values(), key=len)))
    others = [place for place in range(len(body.header)) if place not in series]
    dated = {place: body[place].str.contains(_YEAR).fill_null(False) for place in others}
    if not any(rows.any() for rows in dated.values()):
        raise DataError(f"{grid.name} is a Stock SMART export with no column of years")
    years = max(dated, key=lambda place: dated[place].sum())
    body = body.where(dated[years])
    body.check_shape()
    return pl.concat(
        pl.DataFrame({"year": body[years], "value": body[place], LINE: body.lines}).with_columns(
            pl.lit("".join(row[place : place + 1]) or None, pl.String).alias(field)
            for field, row in names.items()
        )
        for place in series
    )


def _latest(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    """One assessment of each stock: of the caller's years, or the latest."""
    rows = rows.with_columns(
        pl.lit(None, pl.String).alias(name)
        for name in ("assessment", "id", "unit")
        if name not in rows
    )
    rows = rows.with_columns(assessment_year=mapped(rows["assessment"], year_of, pl.Int64))
    if (wanted := source.options.assessment) is not None:
        years = list(wanted) if isinstance(wanted, Iterable) else [wanted]
        rows = rows.filter(pl.col("assessment_year").is_in(years))
    if not rows.height:
        raise DataError(f"{source.name} has no values" + f" from {wanted}" * (wanted is not None))
    best = rows
    for mark in (pl.col("assessment_year"), pl.col("id").cast(pl.Int64, strict=False)):
        best = best.filter(mark.eq_missing(mark.max().over("stock")))
    if best.height < rows.height:
        stocks = rows.join(best, [LINE, "stock", "assessment", "id"], "anti", nulls_equal=True)[
            "stock"
        ]
        fault = f"{source.name} has several assessments of {listed(stocks.unique().sort()[:5])}"
        warn(
            "assessments", hinted(f"{fault}; the latest was read", "choose a year with assessment=")
        )
    return best


def _described(table: pl.DataFrame) -> pl.DataFrame:
    """Only the descriptions say whether abundance is SSB, and how old recruits are."""
    said, age = pl.col("potential_description"), pl.col("recruits_description").str.extract(_AGE)
    is_ssb = said.str.contains(_SPAWNERS) & ~said.str.contains(_NOT_BIOMASS)
    is_ssb &= ~pl.col("potential_unit").str.contains(_NOT_BIOMASS).fill_null(False)
    return table.with_columns(
        index=pl.when(is_ssb).then(pl.lit("ssb")).otherwise(said.fill_null("abundance")),
        recruitment_age=age.cast(pl.Float64),
    )


FORMAT = Format("a Stock SMART export", _is_smart, series=_read)
