"""Help for the readers that record what an assessment concluded, and from which file."""

import hashlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import polars as pl

from rpframe.tables.assessment import FACTS, OwnCurve, parsed


def published(points: Mapping[str, float]) -> dict[str, float]:
    """The points that have a value. Files leave the others missing, at 0 or negative."""
    return {name: float(value) for name, value in points.items() if 0 < value < math.inf}


def curve_of(model: str, a: float, b: float, spr0: float) -> OwnCurve | None:
    """R = aS / (1 + bS), or Ricker's R = aS exp(-bS), by its steepness and R0 at `spr0`.

    None if the stock would not replace itself even without fishing.
    """
    ratio = a * spr0
    if not (1 < ratio < math.inf and 0 < b < math.inf):
        return None
    if model == "ricker":
        steepness, virgin = 0.2 * ratio**0.8, math.log(ratio) / b
    else:
        steepness, virgin = ratio / (4 + ratio), (ratio - 1) / b
    return OwnCurve(model=model, steepness=steepness, r0=virgin / spr0, spr0=spr0)


def with_origin(table: pl.DataFrame, path: Path) -> pl.DataFrame:
    """Name the file in each record that names none. A saved table keeps its model's file."""
    if FACTS not in table.columns:
        return table
    texts = table[FACTS].drop_nulls().unique().to_list()
    if not (bare := [text for text in texts if parsed(text).file is None]):
        return table
    origin = {"file": path.name, "checksum": checksum(path)}
    records = (replace(parsed(text), **origin) for text in bare)  # type: ignore[arg-type]
    named = [pl.select(record.column()).item() for record in records]
    return table.with_columns(pl.col(FACTS).replace(bare, named))


def checksum(path: Path) -> str:
    """The SHA-256 of a file as it is on disk."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def folder_checksum(folder: Path, files: Iterable[Path]) -> str:
    """The SHA-256 of what `sha256sum` prints for some of a folder's files, in order of name."""
    names = sorted({path.relative_to(folder).as_posix() for path in files})
    listing = "".join(f"{checksum(folder / name)}  {name}\n" for name in names)
    return hashlib.sha256(listing.encode(errors="surrogateescape")).hexdigest()
