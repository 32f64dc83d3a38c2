"""A model's fit in FLR, such as an FLSAM: numbers and F, with little or no biology."""

import polars as pl

from rpframe.io.flr import flstock
from rpframe.io.source import Format, Source
from rpframe.tables.errors import SchemaError, hinted


def _read(source: Source) -> pl.DataFrame:
    if flstock.has_empty_biology(source.value):
        kind = "".join(source.value.classes[:1]) or "fit"
        fault = f"{source.name} is a fit ({kind}) with no weights or maturity"
        hint = "in R, add it to its FLStock (stock + fit), and save and give that"
        raise SchemaError(hinted(fault, hint))
    return flstock.read(source)


FORMAT = Format(
    "a fit in FLR",
    lambda source: source.value.slot("stock.n") and source.value.slot("range"),
    stock=_read,
    last_resort=True,
)
