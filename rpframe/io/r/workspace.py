"""A file of R objects, in binary or as text. Each object that we recognise is read."""

import re
from collections.abc import Iterator
from typing import Literal

import polars as pl

from rpframe.io.flr.fit import with_fits
from rpframe.io.r import binary, dput
from rpframe.io.r.values import NULL, RValue, named_list
from rpframe.io.several import stacked, surviving
from rpframe.io.source import Format, Source
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, SchemaError, hinted

# What FLR's users call the agreed points that they save beside a stock.
_POINTS = r"(?i)ref[._]?(pts|points)"
_NOTHING = {
    "stock": ("FLStock", "save an FLStock, or a fit of SAM, WHAM, frasyr, ASAP or BAM"),
    "series": ("FLSR", "save an FLSR, or a table from icesSAG or Stock SMART, or write a CSV"),
}


def _read(source: Source, what: Literal["stock", "series"]) -> pl.DataFrame:
    objects = _objects(source)
    found = list(_recognised(source, objects, ()))
    if not found:
        kind, hint = _NOTHING[what]
        raise SchemaError(
            hinted(f"{source.name} holds no {kind}, only {listed(objects.names[:30])}", hint)
        )
    usable = [pair for pair in found if getattr(pair[1].format, what)]
    best = [pair for pair in usable if pair[1].format and not pair[1].format.last_resort]
    if source.options.draws:
        best = [pair for pair in best if pair[1].format and pair[1].format.drawn] or best
    parts = _named(source, best or usable or found[:1])
    if what == "stock" and best:
        parts = with_fits(parts, [part for _, part in usable])
    wanted = [part for part in parts if part.label == source.options.stock]
    wanted = wanted or [part for _, part in usable if part.label == source.options.stock][:1]
    if len(parts) == 1 and not wanted and parts[0].format and parts[0].format.model:
        # Every lone fit is called "fit".
        parts[0].label, parts[0].name = source.label, source.name
    if len(parts) > 1:
        for part in parts:
            part.points_beside = NULL
    tables = surviving(wanted or parts, Source.stock if what == "stock" else Source.series)
    return stacked(
        [table for _, table in tables], defaults=any(p.format and p.format.model for p in parts)
    )


def _objects(source: Source) -> RValue:
    if source.text:
        return named_list({source.label: dput.parsed(source.text)})
    top = binary.parsed(source.name, source.data)
    return top if binary.is_workspace(source.data) else named_list({source.label: top})


def _recognised(
    file: Source, objects: RValue, path: tuple[str, ...]
) -> Iterator[tuple[str, Source]]:
    """Each object of a known format and the list that it is in, through lists at any depth."""
    names = objects.names
    points = [objects[name] for name in names if re.fullmatch(_POINTS, name)]
    for place, value in enumerate(objects.items):
        if not value.items and (value.numbers.size or value.texts or not value.attributes):
            continue
        label = names[place] if place < len(names) else ""
        label = label or f"{path[-1] if path else file.label}_{place + 1}"
        part = file.holding(f'{file.name}, stock "{label}"', label, value)
        part.points_beside = points[0] if len(points) == 1 else NULL
        if part.format:
            yield ".".join(path), part
        else:
            yield from _recognised(file, value, (*path, label))


def _named(file: Source, found: list[tuple[str, Source]]) -> list[Source]:
    """Tell objects of one name apart by the lists that they are in."""
    labels = [part.label for _, part in found]
    for parent, part in found:
        if parent and labels.count(part.label) > 1:
            part.label = f"{parent}.{part.label}"
            part.name = f'{file.name}, stock "{part.label}"'
    if len({part.label for _, part in found}) < len(found):
        raise DataError(f"{file.name} holds several stocks under one name: {listed(labels[:30])}")
    return [part for _, part in found]


FORMAT = Format(
    "an R file",
    lambda source: binary.is_r(source.data) or dput.is_dput(source.head),
    stock=lambda source: _read(source, "stock"),
    series=lambda source: _read(source, "series"),
    drawn=True,
)
