"""One stock's whole part of the page, and what the overview needs to know of it."""

from dataclasses import dataclass, field

import polars as pl

from rpframe.reporting.analysis import Analysis
from rpframe.reporting.analysis.log import Log
from rpframe.reporting.analysis.ranges import Measure
from rpframe.reporting.analysis.settings import Settings
from rpframe.reporting.cautions import cautions
from rpframe.reporting.page import (
    Heading,
    Paragraph,
    Section,
)
from rpframe.reporting.sections import Sections


@dataclass(frozen=True, kw_only=True)
class Part:
    """A finished part.

    `labels` names the stock's indices, the base first, and `verdicts` gives each one's test.
    """

    name: str
    anchor: str
    page: Section
    labels: dict[str, str] = field(default_factory=dict)
    measures: dict[str, Measure] = field(default_factory=dict)
    verdicts: dict[str, str] = field(default_factory=dict)
    year: int | None = None
    cautions: int = 0


def write_part(table: pl.DataFrame, settings: Settings, name: str, anchor: str) -> Part:
    """Analyse one stock and write its part. If that fails outright, the part says why."""
    log = Log()
    part = log.attempt(name, lambda: _part(Analysis(table, settings), name, anchor))
    if part is not None:
        return part
    text = Paragraph(f"This stock could not be analysed: {log.left_out[name]}")
    page = Section([Heading(name, 2), Section([text], "caution")], "sheet", anchor)
    return Part(name=name, anchor=anchor, page=page, cautions=1)


def _part(analysis: Analysis, name: str, anchor: str) -> Part:
    sections = Sections(analysis, anchor)
    page = Section([Heading(name, 2), *sections.all()], "sheet", anchor)
    tests = analysis.recruitment.comparison
    tested = [] if tests is None else tests.drop_nulls("p_value").select("index", "verdict").rows()
    found = Log().attempt("", lambda: cautions(analysis, sections.words))
    return Part(
        name=name,
        anchor=anchor,
        page=page,
        labels={index: sections.words.label(index) for index in analysis.stock.indices},
        measures=analysis.findings,
        verdicts=dict(tested),
        year=analysis.limit.year if "status" in analysis.measures else None,
        cautions=len(found or ()),
    )
