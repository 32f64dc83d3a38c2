"""The .rdat file of NOAA's VPA/ADAPT."""

import re

import numpy as np
import polars as pl

from rpframe.io.models.guard import Stated
from rpframe.io.models.output import Output, axes_of, needed
from rpframe.io.source import Format, Source
from rpframe.numerics.core.arrays import Floats
from rpframe.tables.assessment import Assessment, FDefinition

_MATRICES = {"n": "stocknumbers", "weight": "spstockwt", "maturity": "maturity", "m": "natmort"}
_MATRICES |= {"f": "fcalc"}
_OPTIONAL = {"catch_weight": "catchwt", "catch_n": "catchnumbers"}


def _read(source: Source) -> pl.DataFrame:
    run = source.value
    years, ages = axes_of(source, "fcalc" if run["fcalc"].axes else "stocknumbers")
    years = years[: len(run["fcalc"].array)]
    matrices = _MATRICES | {column: name for column, name in _OPTIONAL.items() if run[name]}
    columns: dict[str, Floats | float] = {
        column: needed(source, name).array[: len(years)] for column, name in matrices.items()
    }
    columns |= {f"{rate}_spwn": needed(source, f"{rate}spawn").number for rate in "mf"}
    ranges = (re.fullmatch(r"avgf(\d{1,3})_(\d{1,3})", name) for name in run.names)
    fbar = next(filter(None, ranges), None)
    span = (int(fbar[1]), int(fbar[2])) if fbar else None
    return Output(
        "NOAA's VPA",
        years,
        ages,
        columns,
        run["ssb"].array.sum(1) if run["ssb"] else np.empty(0),
        {"yes": True, "no": False}.get(run["runopt$plusgroup"].text.lower()),
        span or (),
        notes=["The survivors after the last year of catch were left out: they have no biology."],
        stated=[Stated("f", "avgf", run[fbar[0]]["avgf"].numbers)] if fbar else [],
        assessment=Assessment(
            program="NOAA's VPA",
            output="biomass",
            f=FDefinition(kind="mean", ages=span) if span else None,
        ),
    ).table(source)


FORMAT = Format(
    "the output of NOAA's VPA",
    lambda source: source.value.has("stocknumbers", "fcalc"),
    stock=_read,
    model=True,
)
INPUT = Format(
    "the input of NOAA's VPA",
    lambda source: re.match(
        rb"(?i)\s*VPA(/ADAPT)? +V(ersion)? ?\d[\d.]*[\s#]*MODEL ID", source.head
    ),
    instead="give the .rdat file that the same run wrote",
)
