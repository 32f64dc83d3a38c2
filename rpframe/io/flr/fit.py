"""A model's fit in FLR, such as an FLSAM: numbers and F, with little or no biology."""

from dataclasses import replace

import numpy as np
import polars as pl

from rpframe.io.flr import flstock
from rpframe.io.source import Format, Source
from rpframe.tables.errors import SchemaError, hinted, warn


def _read(source: Source) -> pl.DataFrame:
    if flstock.has_empty_biology(source.value):
        kind = "".join(source.value.classes[:1]) or "fit"
        fault = f"{source.name} is a fit ({kind}) with no weights or maturity"
        hint = "in R, add it to its FLStock (stock + fit), and save and give that"
        raise SchemaError(hinted(fault, hint))
    return flstock.read(source)


def with_fits(parts: list[Source], beside: list[Source]) -> list[Source]:
    """The stocks of an R file, with each FLStock that has no numbers given those of a fit `beside`.

    A fit belongs to the one such stock that has its ages and its first year. A stock with several
    fits comes once for each, under the fit's name.
    """
    inputs = [
        part
        for part in parts
        if part.format is flstock.FORMAT and np.isnan(part.value.slot("stock.n").numbers).all()
    ]
    fits: dict[int, list[Source]] = {}
    for fit in (part for part in beside if part.format is FORMAT):
        if len(owners := [stock for stock in inputs if _start(stock) == _start(fit)]) == 1:
            fits.setdefault(id(owners[0]), []).append(fit)
    joined = []
    for part in parts:
        own = fits.get(id(part), [])
        joined += [_sum(part, fit, part if len(own) == 1 else fit) for fit in own] or [part]
    return joined


def _start(part: Source) -> list[list[str]]:
    """The ages and the first year. A fit may go on for a year after the catches."""
    axes = part.value.slot("stock.n").axes
    return [*axes[:1], *(years[:1] for years in axes[1:2])]


def _sum(stock: Source, fit: Source, named: Source) -> Source:
    fault = (
        f'{stock.name} has no numbers, so it was given those of the fit "{fit.label}", and its F'
    )
    warn(f"fit {fit.label}", hinted(fault, "if that is another stock's fit, save them apart"))
    slots = {name: fit.value.slot(name) for name in ("stock.n", "harvest") if fit.value.slot(name)}
    value = replace(stock.value, attributes=stock.value.attributes | slots)
    return stock.holding(named.name, named.label, value)


FORMAT = Format(
    "a fit in FLR",
    lambda source: source.value.slot("stock.n") and source.value.slot("range"),
    stock=_read,
    last_resort=True,
)
