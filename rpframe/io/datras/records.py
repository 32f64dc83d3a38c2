"""Split an exchange file into its records, under one name for each field."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import polars as pl

from rpframe.io.options import MAX_BYTES, within
from rpframe.io.source import Format, Source
from rpframe.io.text import decoded, read_bytes, unpacked
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.vocabulary import plain

# The fields that we read, as downloads have long named them, then their older and newer names.
_SPELLINGS = {
    "RecordType": ("RecordHeader",),
    "Survey": (),
    "Year": (),
    "Quarter": (),
    "Country": (),
    "Ship": ("Platform",),
    "Gear": (),
    "StNo": ("StationName",),
    "HaulNo": ("HaulNumber",),
    "HaulDur": ("HaulDuration",),
    "HaulVal": ("HaulValidity",),
    "DataType": (),
    "StatRec": ("StatisticalRectangle",),
    "SpecCodeType": ("SpeciesCodeType",),
    "SpecCode": ("SpeciesCode",),
    "ValidAphiaID": ("Valid_Aphia",),
    "AphiaID": (),
    "SpecVal": ("SpeciesValidity",),
    "CatIdentifier": ("SpeciesCategory",),
    "TotalNo": ("TotalNumber",),
    "SubFactor": ("SubsamplingFactor",),
    "Sex": ("SpeciesSex", "IndividualSex"),
    "LngtCode": ("LengthCode",),
    "LngtClass": ("LngtClas", "LengthClass"),
    "NoAtLngt": ("HLNoAtLngt", "CANoAtLngt", "NoAtALK", "NumberAtLength"),
    "Maturity": ("IndividualMaturity",),
    "MaturityScale": (),
    "PlusGr": ("AgePlusGroup",),
    "AgeRings": ("Age", "IndividualAge"),
    "IndWgt": ("IndividualWeight",),
}
_FIELD = {plain(name): ours for ours, others in _SPELLINGS.items() for name in (ours, *others)}
_WHOLE = ("Year", "Quarter", "HaulNo", "ValidAphiaID", "AphiaID", "AgeRings")
_NUMBERS = (*_WHOLE, "HaulDur", "TotalNo", "SubFactor", "LngtClass", "NoAtLngt", "IndWgt")
HAUL = ("Year", "Quarter", "Country", "Ship", "Gear", "StNo", "HaulNo")
_SPECIES = ("ValidAphiaID", "AphiaID", "SpecCode")
_MEASURED = (*HAUL, "LngtCode", "LngtClass", "NoAtLngt")
_REQUIRED = {
    "HH": (*HAUL, "HaulDur", "HaulVal", "DataType"),
    "HL": (*_MEASURED, "SubFactor"),
    "CA": (*_MEASURED, "AgeRings", "Maturity"),
}
_HEADER = re.compile(rb"Record[ _.]?(?:Type|Header)\b[\"' ]*[,;\t|\r\n]", re.IGNORECASE)
_MISSING = ["", "-9", "NA", "NULL", "NaN"]


def records(paths: list[Path]) -> dict[str, pl.DataFrame]:
    """The hauls (`HH`), lengths (`HL`) and aged fish (`CA`) of some files, with every field."""
    blank = _typed("", pl.DataFrame(schema={"line": pl.Int64}), ".")
    found = {kind: [blank] for kind in _REQUIRED}
    for path in paths:
        sections = [each for name, data in _texts(path) for each in _sections(name, data)]
        if not sections:
            fault = f"{path} has no HH, HL or CA records under a header line with RecordType"
            hint = 'download "Exchange Data" from DATRAS; other products and uploads differ'
            raise SchemaError(hinted(fault, hint))
        for kind, table in sections:
            found[kind].append(table)
    return {
        kind: pl.concat(tables) if kind == "HH" else _each_catch_once(kind, tables)
        for kind, tables in found.items()
    }


def _each_catch_once(kind: str, sections: list[pl.DataFrame]) -> pl.DataFrame:
    """The rows of all sections, without the copies that downloads which overlap leave.

    Two fish may well have equal rows, so it is a haul's whole catch of a species that is compared.
    """
    if sum(section.height > 0 for section in sections) < 2:
        return pl.concat(sections)
    rows = pl.concat(table.with_columns(section=place) for place, table in enumerate(sections))
    survey = [] if rows["Survey"].has_nulls() else ["Survey"]
    catch = [*survey, *HAUL, "code"]
    # Only what every layout of download has, so that an old one can be set against a new one.
    content = pl.struct("Sex", "LngtClass", "NoAtLngt", "AgeRings", "Maturity").hash().sum()
    code = pl.coalesce(pl.col(name).cast(pl.String) for name in reversed(_SPECIES))
    rows = rows.with_columns(code=code).with_columns(content=content.over(*catch, "section"))
    once = rows.filter(pl.col("section") == pl.col("section").min().over(*catch, "content"))
    if once.height < rows.height:
        copies = rows.height - once.height
        warn(f"copies {kind}", f"the files overlap; {copies} repeated {kind} rows were left out")
    if (split := once.filter(pl.col("section").n_unique().over(catch) > 1)).height:
        haul = ":".join(str(value) for value in split.select(HAUL).row(0))
        fault = f"the files give different {kind} records for one species in the haul {haul}"
        warn(f"split {kind}", hinted(f"{fault}, and all were kept", "pass one version of a haul"))
    return once.drop("section", "code", "content")


def _texts(path: Path) -> Iterator[tuple[str, bytes]]:
    """A file as UTF-8, or each table in a zip file."""
    data = unpacked(str(path), read_bytes(path))
    if not data.startswith(b"PK"):
        yield str(path), decoded(str(path), data, None).data
        return
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = _tables_in(archive)
            within(f"{path}, unpacked,", "bytes", sum(m.file_size for m in members), MAX_BYTES)
            contents = [(f"{path}, {m.filename}", archive.read(m)) for m in members]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise DataError(f"{path} is damaged, cut short or locked: {error}") from None
    for name, content in contents:
        yield name, decoded(name, content, None).data


def _tables_in(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    return [
        member
        for member in archive.infolist()
        if member.filename.lower().endswith((".csv", ".txt")) and member.file_size
        if not Path(member.filename).name.startswith(("._", "Disclaimer"))
    ]


def _is_exchange(source: Source) -> bool:
    """Whether a file, or the first table in a zip file, starts with records of a survey."""
    start = source.head
    if source.data.startswith(b"PK"):
        # Whatever is wrong with a zip file, the reader of workbooks will say it.
        with suppress(Exception), zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            start = archive.open(_tables_in(archive)[0]).read(2**12)
    return bool(_HEADER.search(start[:100]) and re.search(rb'\n"?(HH|HL|CA)\b', start))


def _sections(name: str, data: bytes) -> Iterator[tuple[str, pl.DataFrame]]:
    """The rows under each header line, with their kind."""
    starts = [data.rfind(b"\n", 0, header.start()) + 1 for header in _HEADER.finditer(data)]
    for start, end in pairwise([*starts, len(data)]):
        header = data[start : data.find(b"\n", start)].decode(errors="replace")
        separator = max(",;\t|", key=header.count)
        table = _fields(name, data[start:end], separator, data.count(b"\n", 0, start) + 1)
        kinds = table["RecordType"].str.to_uppercase()
        if not table.height:
            continue
        if (stray := kinds.ne_missing(kind := kinds[0]) | kinds.is_null()).any():
            fault = f"{name}, line {table['line'].filter(stray)[0]}: the record is of another kind"
            raise DataError(hinted(fault, "each kind of record needs its own header line"))
        if kind not in _REQUIRED:
            continue
        missing = [field for field in _REQUIRED[kind] if field not in table.columns]
        if kind != "HH" and set(_SPECIES).isdisjoint(table.columns):
            missing.append("SpecCode")
        if missing:
            raise SchemaError(f"{name}: the {kind} records lack {listed(missing)}")
        yield kind, _typed(name, table, "." if separator == "," else ",")


def _fields(name: str, section: bytes, separator: str, first_line: int) -> pl.DataFrame:
    """The known fields of one section as text, and each row's `line` in the file."""
    text = pl.Series("text", section.decode().split("\n")).str.strip_chars_end("\r")
    lines = text.to_frame().with_row_index("line", first_line)
    lines = lines.filter(pl.col("text").str.strip_chars(f' "{separator}\t') != "")
    bare = lines["text"].str.replace_all('"[^"]*"', "") if b'"' in section else lines["text"]
    counts = bare.str.count_matches(separator, literal=True) + 1
    if (ragged := counts != counts[0]).any():
        fault = (
            f"{name}, line {lines['line'].filter(ragged)[0]}: {counts.filter(ragged)[0]} fields, "
            f"but the header has {counts[0]}"
        )
        raise DataError(
            hinted(fault, "the file may be cut short, or hold a note; download it again")
        )
    try:
        joined = lines["text"].str.join("\n").item().encode()
        cells = pl.read_csv(joined, separator=separator, has_header=False, infer_schema=False)
    except pl.exceptions.PolarsError:
        cells = pl.DataFrame()
    if cells.height != lines.height:
        raise DataError(f"{name}: a quote is left open somewhere after line {first_line}")
    known = {_FIELD.get(plain(title or "")): place for place, title in enumerate(cells.row(0))}
    if "RecordType" not in known:
        return pl.DataFrame(schema={"RecordType": pl.String})
    fields = (pl.nth(at).str.strip_chars().alias(field) for field, at in known.items() if field)
    return cells.select(fields).with_columns(lines["line"].cast(pl.Int64))[1:]


def _typed(name: str, table: pl.DataFrame, mark: str) -> pl.DataFrame:
    """Every field, null where absent. A negative number is a code for missing."""
    columns = []
    for field in _SPELLINGS:
        if field not in table.columns:
            table = table.with_columns(pl.lit(None, pl.String).alias(field))
        # A spreadsheet or pandas may have written the code 1 as 1.0.
        text = table[field].str.replace(r"^(-?\d+)[.,]0+$", "$1")
        text = text.set(text.is_in(_MISSING).fill_null(False), None)
        if field not in _NUMBERS:
            columns.append(text)
            continue
        values = text.str.replace(mark, ".", literal=True).cast(pl.Float64, strict=False)
        sound = values.abs() < 1e15
        if field in _WHOLE:
            sound &= values == values.floor()
        if (wrong := text.is_not_null() & ~sound.fill_null(False)).any():
            line, value = table["line"].filter(wrong)[0], text.filter(wrong)[0]
            wanted = "whole number" if field in _WHOLE else "number"
            raise DataError(f'{name}, line {line}: {field} must be a {wanted}, not "{value}"')
        values = values.set((values < 0).fill_null(False), None)
        columns.append(values.cast(pl.Int64) if field in _WHOLE else values)
    return pl.DataFrame(columns)


FORMAT = Format("a DATRAS exchange file of survey samples", _is_exchange, instead="use read_datras")
