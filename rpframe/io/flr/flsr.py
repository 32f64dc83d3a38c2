"""FLR's stock-recruit object, FLSR."""

import numpy as np
import polars as pl

from rpframe.io.flr.flstock import quant_of
from rpframe.io.names import year_of
from rpframe.io.source import Format, Source
from rpframe.io.tabular.cells import Cells, parse_all
from rpframe.tables.columns import floats
from rpframe.tables.errors import SchemaError, hinted


def _read(source: Source) -> pl.DataFrame:
    """The two slots are paired by position, each under the years in which it was counted."""
    ssb, recruits = (quant_of(source.value.slot(name)) for name in ("ssb", "rec"))
    years, counted = ([year_of(label) for label in quant.labels[1]] for quant in (ssb, recruits))
    shapes = [(q.values.shape[0], *q.values.shape[2:5]) for q in (ssb, recruits)]
    if None in years or len(years) != len(counted) or shapes != [(1, 1, 1, 1)] * 2:
        fault = f"{source.name} is an FLSR without one SSB and one recruitment for each year"
        raise SchemaError(hinted(fault, "in R, sum over its units, seasons and areas first"))
    values = np.broadcast_arrays(*(q.values.reshape(len(years), -1).T for q in (ssb, recruits)))
    runs = len(values[0])
    table = pl.DataFrame({"index": "ssb", "year": years * runs})
    if runs > 1:
        table = table.with_columns(iter=np.repeat(np.arange(runs) + 1, len(years)))
    cells = [
        Cells(floats(name, each.flatten()), lambda row: f"{source.name}, year {table['year'][row]}")
        for name, each in zip(("potential", "recruits"), values, strict=True)
    ]
    table = table.with_columns(parse_all(cells, source.options)[0])
    if counted[0] is None or years[0] is None:
        return table
    return table.with_columns(recruitment_age=float(counted[0] - years[0]), recruits_aligned=True)


FORMAT = Format(
    "an FLSR", lambda source: source.value.slot("rec") and source.value.slot("ssb"), series=_read
)
