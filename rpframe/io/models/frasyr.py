"""A VPA of the R package frasyr, or a fit of frasam: tables with ages down and years across."""

import numpy as np
import polars as pl

from rpframe.io.models.guard import Stated
from rpframe.io.models.output import Output, ages_in, needed
from rpframe.io.names import year_of
from rpframe.io.source import Format, Source
from rpframe.numerics.core.arrays import Floats
from rpframe.tables.assessment import Assessment

# `maa` is maturity.
_FRAMES = {"n": "naa", "f": "faa", "weight": "input$dat$waa", "maturity": "input$dat$maa"}
_FRAMES |= {"m": "input$dat$M"}
_OPTIONAL = {"catch_n": "input$dat$caa", "catch_weight": "input$dat$waa.catch"}
# By `ssb.def`: spawning at the year's start, middle or end.
_TIMES = {"i": 0.0, "m": 0.5, "l": 1.0}


def _read(source: Source) -> pl.DataFrame:
    run = source.value
    ages, labels = needed(source, "naa").axes
    years = [year_of(label) or -1 for label in labels]

    def by_year(path: str) -> Floats:
        frame = needed(source, path)
        own = dict(zip(map(year_of, frame.axes[1]), frame.array.T, strict=True))
        return np.array([own.get(year, np.full(len(ages), np.nan)) for year in years])

    frames = _FRAMES | {column: path for column, path in _OPTIONAL.items() if run[path]}
    arrays = {column: by_year(path) for column, path in frames.items()}
    notes = []
    unfished = run["input$last.catch.zero"].number == 1
    program = "frasam" if "sam" in run.classes else "frasyr"
    # A VPA's last recruits are then a forecast; or the assessor may have set them.
    assumed = program == "frasyr" and (unfished or bool(run["input$rec.new"]))
    current = [int(year) for year in run["input$fc.year"].numbers if year in years]
    if unfished:
        arrays["f"][-1] = np.nan
        notes.append(f"{years[-1]} has no catch yet, so it has no F.")
    stated = run["ssb.coef"] or run["input$ssb.coef"]
    time = stated.number if stated else _TIMES.get(run["input$ssb.def"].text, 0.0)
    plus = run["input$plus.group"]
    return Output(
        program,
        years,
        ages_in(ages),
        {**arrays, "m_spwn": time, "f_spwn": time},
        np.nansum(by_year("ssb"), 1) if run["ssb"] else np.empty(0),
        plus.number == 1 if plus else None,
        notes=notes,
        stated=[Stated("biomass", "baa", np.nansum(by_year("baa"), 1))] if run["baa"] else [],
        recruits_estimated=[year < years[-1] for year in years] if assumed else None,
        assessment=Assessment(
            output="biomass",
            selection_years=(min(current), max(current)) if current else None,
        ),
    ).table(source)


FORMAT = Format(
    "a fit of frasyr or frasam",
    lambda source: source.value.has("naa", "faa", "input$dat"),
    stock=_read,
    model=True,
)
