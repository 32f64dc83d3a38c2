"""From the records of an exchange file to tables of aged fish and length frequencies."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import polars as pl

from rpframe.biology.species import SURVEYED, nearest, plain
from rpframe.io.datras.maturity import SKIPPED_AS, mature
from rpframe.io.datras.records import HAUL, records
from rpframe.io.options import FilePath
from rpframe.tables.arguments import Names, names
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, SchemaError, choice, collect_warnings, hinted, warn

# By LngtCode: the file's units in a cm, and the width of a class in cm.
_UNITS = {".": 10, "0": 10, "1": 1, "2": 1, "5": 1}
_WIDTHS = {".": 0.1, "0": 0.5, "1": 1.0, "2": 2.0, "5": 5.0}
_SEXES = {"F": "female", "B": "female", "M": "male"}
_HAUL_VALIDITIES = ("V", "S", "P", "N", "I", "C", "A", "M")
# By SpecVal: invalid information, and an incomplete length composition.
_UNUSABLE = ("0", "3")


class Survey(NamedTuple):
    """The aged fish and the length frequencies of a trawl survey."""

    fish: pl.DataFrame
    lengths: pl.DataFrame


def read_datras(
    path: FilePath | Iterable[FilePath],
    species: int | str | Iterable[int | str] | None = None,
    *,
    skipped: str | None = None,
    stages: Mapping[str, bool | None] | None = None,
    hauls: Names = "V",
) -> Survey:
    """Read an exchange file of ICES's DATRAS into `.fish` and `.lengths`.

    Aged fish whose haul the file does not list are kept. Catch that was only counted, or whose
    `SpecVal` calls it invalid or incomplete, is not in `lengths`. Counts are multiplied by
    `SubFactor` and 60 over `HaulDur`, unless `DataType` C says that they are per hour already. Such
    hauls should have a `SubFactor` of 1; where it is larger and `TotalNo` bears it out, it is
    applied.

    Parameters
    ----------
    path
        The zip file as downloaded, the CSV file in it, or a list of such files.
    species
        One or several WoRMS AphiaIDs, such as 126436, or for the usual species their
        scientific or English names. The default is all.
        Old files have only ITIS codes, which are translated for those 30 usual species.
    skipped
        What to make of fish that are resting or skip spawning (stages 5, 65 and E):
        `"mature"`, `"immature"` for an ogive of that year's spawners, or `"null"`. If none is
        chosen they are mature, with a warning if they are over a tenth of the staged fish.
    stages
        Your own meaning for any stage, as in `{"I": False, "II": True}`. Abnormal fish are
        null unless named here. So are codes of no known meaning, with a warning.
    hauls
        The values of `HaulVal` to keep. The default is the valid hauls.

    Returns
    -------
    Both tables have `year`, `quarter`, `haul`, `species` (the AphiaID), `sex` (`female`, `male`
    or null), `length` (cm, the lower bound of its class) and `n`; then `length_width`, `survey`,
    `country` and `rectangle`. In `lengths`, `n` is the catch per hour. In `fish` it counts the
    fish in the row, so pass `weights="n"`; `fish` also has `age`, `weight` (g), the raw
    `stage`, `mature` and `plus_group`.
    `haul` joins year, quarter, country, ship, gear, station and haul number, and is null for fish
    of no one haul.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "survey.csv"
    >>> _ = path.write_text(
    ...     "RecordType,Year,Quarter,Country,Ship,Gear,StNo,HaulNo,ValidAphiaID,"
    ...     "Sex,LngtCode,LngtClass,Maturity,AgeRings,CANoAtLngt\\n"
    ...     "CA,2020,1,DK,26D4,TVL,7,1,126436,F,.,415,62,3,2\\n"
    ... )
    >>> rp.read_datras(path, "cod").fish.select("sex", "length", "age", "mature", "n").row(0)
    ('female', 41.5, 3, True, 2.0)
    """
    stages = {} if stages is None else stages
    if not isinstance(stages, Mapping):
        raise TypeError(f'stages must be a dictionary, such as {{"II": True}}, not {stages!r}')
    choice("skipped", skipped, (*SKIPPED_AS, None))
    for meaning in stages.values():
        choice("each of stages", meaning, (True, False, None))
    for validity in names(hauls) or [""]:
        choice("hauls", validity, _HAUL_VALIDITIES)
    wanted = None if species is None else _aphia_ids(species)
    paths = [
        Path(each).expanduser() for each in ([path] if isinstance(path, str | PathLike) else path)
    ]
    if not paths:
        raise ValueError("path is empty: name at least one file")

    with collect_warnings():
        found = records(paths)
        if found["HL"].height and not found["HH"].height:
            fault = f"{paths[0]} has length frequencies, but not the hauls (HH) that scale them"
            raise SchemaError(hinted(fault, "download HH too, and pass both files as a list"))
        aged, measured = _of_species([found["CA"], found["HL"]], wanted)
        aged, measured = (_in_hauls(rows, found["HH"], names(hauls)) for rows in (aged, measured))
        return Survey(_fish(aged, mature(aged, skipped, stages)), _lengths(measured))


def _aphia_ids(species: int | str | Iterable[int | str]) -> list[int]:
    several = (
        species if isinstance(species, Iterable) and not isinstance(species, str) else [species]
    )
    known = {plain(n): each.aphia for name, each in SURVEYED.items() for n in (name, each.english)}
    ids = []
    for each in several:
        if isinstance(each, Integral) or (isinstance(each, str) and each.isdecimal()):
            ids.append(int(each))
        elif not isinstance(each, str):
            raise TypeError(f"species takes AphiaIDs and names, not {each!r}")
        elif plain(each) in known:
            ids.append(known[plain(each)])
        else:
            near = listed(nearest(each, list(SURVEYED)))
            fault = f'the species "{each}" is not known by name; the nearest names are {near}'
            raise ValueError(hinted(fault, "any species can be given by its WoRMS AphiaID"))
    if not ids:
        raise ValueError("species is empty: name at least one, or pass None for all")
    return ids


def _of_species(tables: list[pl.DataFrame], wanted: list[int] | None) -> list[pl.DataFrame]:
    """The rows of some species, with the AphiaID in `species`. Old files give only a TSN."""
    code, kind = pl.col("SpecCode").cast(pl.Int64, strict=False), pl.col("SpecCodeType")
    by_tsn = code.replace_strict({s.tsn: s.aphia for s in SURVEYED.values()}, default=None)
    # The two lists of numbers overlap, so a code of no stated kind counts only if we know it.
    known = pl.when(code.is_in([s.aphia for s in SURVEYED.values()])).then(code).otherwise(by_tsn)
    by_code = pl.when(kind == "W").then(code).when(kind == "T").then(by_tsn)
    aphia = pl.coalesce("ValidAphiaID", "AphiaID", by_code.when(kind.is_null()).then(known))
    tables = [table.with_columns(species=aphia) for table in tables]
    every = pl.concat(tables)
    if wanted is None:
        if unnamed := every.filter(pl.col("species").is_null(), code.is_not_null()).height:
            warn("unnamed", f"species is null in {unnamed} rows, whose code has no AphiaID here")
        return tables
    commonest = (
        every["species"].drop_nulls().value_counts().sort("count", "species", descending=True)
    )
    if absent := [each for each in wanted if each not in commonest["species"]]:
        name = {each.aphia: f" ({each.english})" for each in SURVEYED.values()}
        shown = ", ".join(f"{each}{name.get(each, '')}" for each in commonest["species"].head(10))
        raise DataError(f"there is no species {absent[0]}; the commonest are {shown or 'none'}")
    return [table.filter(pl.col("species").is_in(wanted)) for table in tables]


def _in_hauls(rows: pl.DataFrame, hauls: pl.DataFrame, kept: list[str]) -> pl.DataFrame:
    """Rows with their haul's fields. Those of no listed haul stay, with `listed` null."""
    named = all(table["Survey"].null_count() == 0 for table in (rows, hauls))
    keys = ["Survey", *HAUL] if named else list(HAUL)
    if (twice := hauls.filter(hauls.select(keys).is_duplicated())).height:
        first = twice.select(_haul_name()).item(0, 0)
        raise DataError(hinted(f"the haul {first} is listed twice", "pass each download once"))
    fields = ("HaulDur", "HaulVal", "DataType", "StatRec")
    joined = rows.drop(fields).join(
        hauls.select(*keys, *fields, listed=True),
        keys,
        how="left",
        nulls_equal=True,
        maintain_order="left",
    )
    chosen = joined.filter(pl.col("listed").is_null() | pl.col("HaulVal").is_in(kept))
    if joined.height and not chosen.height:
        warn("no hauls", f"no haul with these fish has a HaulVal of {listed(kept)}; see hauls=")
    return chosen


def _haul_name() -> pl.Expr:
    return pl.concat_str([pl.col(key).cast(pl.String).fill_null("") for key in HAUL], separator=":")


def _table(rows: pl.DataFrame, n: pl.Expr, **own: pl.Expr | pl.Series | str) -> pl.DataFrame:
    """The columns that both tables have, around those of one."""
    code = pl.col("LngtCode")
    per_cm = code.replace_strict(_UNITS, default=None, return_dtype=pl.Float64)
    if (odd := rows.filter(per_cm.is_null(), pl.col("LngtClass").is_not_null())).height:
        codes = listed(odd["LngtCode"].fill_null("-9").unique().sort())
        warn("unit", f"lengths with the LngtCode {codes} have no known unit, so count as missing")
    return rows.select(
        year="Year",
        quarter="Quarter",
        haul=pl.when(pl.col("HaulNo").is_not_null() | pl.col("listed")).then(_haul_name()),
        species="species",
        sex=pl.col("Sex")
        .str.to_uppercase()
        .replace_strict(_SEXES, default=None, return_dtype=pl.String),
        length=pl.col("LngtClass") / per_cm,
        n=n,
        **own,
        length_width=code.replace_strict(_WIDTHS, default=None, return_dtype=pl.Float64),
        survey="Survey",
        country="Country",
        rectangle="StatRec",
    )


def _fish(rows: pl.DataFrame, spawners: pl.Series) -> pl.DataFrame:
    return _table(
        rows,
        pl.col("NoAtLngt"),
        age="AgeRings",
        weight=pl.when(pl.col("IndWgt") > 0).then("IndWgt"),
        stage="Maturity",
        mature=spawners,
        plus_group=pl.col("PlusGr").eq_missing("+"),
    )


def _lengths(rows: pl.DataFrame) -> pl.DataFrame:
    """Numbers per hour. Rows of catch that was only counted or weighed are no frequencies."""
    rows = rows.filter(
        pl.col("LngtClass").is_not_null(), ~pl.col("SpecVal").is_in(_UNUSABLE).fill_null(False)
    )
    kind, factor, minutes = pl.col("DataType"), pl.col("SubFactor"), pl.col("HaulDur")
    # Numbers per hour should have a SubFactor of 1. Some have not, and their total bears it out.
    raised = (pl.col("NoAtLngt") * factor).sum().over(*HAUL, "species", "CatIdentifier", "Sex")
    subsampled = (factor > 1) & ((raised / pl.col("TotalNo") - 1).abs() < 0.01)
    per_hour = pl.col("NoAtLngt") * (
        pl.when(kind == "C")
        .then(pl.when(subsampled).then(factor).otherwise(1))
        .when(kind.is_in(["R", "S", "P"]), factor > 0, minutes > 0)
        .then(factor * 60 / minutes)
    )
    table = _table(rows, per_hour).drop_nulls("length")
    if (lost := table.filter(pl.col("n").is_null())).height:
        warn(
            "not scaled",
            f"{lost.height} of {table.height} rows of length frequencies are left out, as they "
            "lack their haul, its DataType or HaulDur, or their SubFactor or count (first: haul "
            f"{lost['haul'][0]})",
        )
    return table.drop_nulls("n")
