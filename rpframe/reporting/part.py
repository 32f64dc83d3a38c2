"""One stock's first page and annex, and what the overview needs to know of it."""

from dataclasses import dataclass, field
from typing import Any

import polars as pl

from rpframe.reporting.analysis import Analysis
from rpframe.reporting.analysis.log import Log
from rpframe.reporting.analysis.points import Point
from rpframe.reporting.analysis.quality import first_weights
from rpframe.reporting.analysis.settings import Settings
from rpframe.reporting.annex import Annex
from rpframe.reporting.first_page import FirstPage
from rpframe.reporting.page import Block, Heading, Paragraph, Section
from rpframe.reporting.provenance import footer
from rpframe.reporting.wording import Words


@dataclass(frozen=True)
class Lead:
    """A leading point by its name on the page, in the base and in the other index."""

    name: str
    base: Point
    other: Point
    is_ours: bool


@dataclass(frozen=True, kw_only=True)
class Part:
    """A finished part.

    `pair` names the base and the index that is set against it, and `verdict` is their test.
    `arguments` make `benchmarks` give the first page's points from the table as it was supplied.
    """

    name: str
    page: Section
    annex: list[Block] = field(default_factory=list)
    pair: tuple[str, str] | None = None
    is_assumed: bool = False
    f: Lead | None = None
    size: Lead | None = None
    verdict: str | None = None
    remark: str = ""
    is_reproduced: bool = True
    arguments: dict[str, Any] | None = None
    assumes_eggs: bool = False
    first_weights: tuple[float, ...] = ()


def write_part(
    table: pl.DataFrame, settings: Settings, name: str, anchor: str, title: str, call: str
) -> Part:
    """Analyse one stock and write its part. If that fails outright, the part says why."""
    log = Log()
    part = log.attempt(name, lambda: _part(Analysis(table, settings), name, anchor, title, call))
    if part is not None:
        return part
    text = Paragraph(f"This stock could not be analysed: {log.left_out[name]}")
    page = Section([Heading(name, 2), Section([text], "caution")], "sheet", anchor)
    return Part(name=name, page=page, remark="Not analysed")


def _part(analysis: Analysis, name: str, anchor: str, title: str, call: str) -> Part:
    stock, points = analysis.stock, analysis.points
    words, heading, foot = Words(stock), Heading(name, 2), footer([stock.record], call)
    first = FirstPage(analysis, words, [Heading(title, 1), heading, foot])
    choice, tests, rival = first.choice, analysis.recruitment.comparison, first.choice.rival
    tested = [] if tests is None else tests.drop_nulls("p_value").select("index", "verdict").rows()

    def lead(names: list[str]) -> Lead | None:
        if not names:
            return None
        k = names[0]
        return Lead(words.point(k), choice.base(k), choice.other(k), points.is_ours(k))

    cautions = len(first.cautions + first.further)
    remarks = ["Not reproduced"] * bool(first.reading.faults)
    remarks += [f"{cautions} caution{'s' * (cautions > 1)}"] * bool(cautions)
    as_supplied = stock.lacking_young is None and stock.iterations == stock.all_iterations
    return Part(
        name=name,
        page=Section([heading, *first.blocks, foot], "sheet", anchor),
        annex=Annex(analysis, words).blocks(first.further),
        pair=None if rival is None else (words(stock.base), words(rival)),
        is_assumed=rival in stock.assumed,
        f=lead(choice.fs),
        size=lead(choice.sizes),
        verdict=dict(tested).get(rival),
        remark="; ".join(remarks),
        is_reproduced=not first.reading.faults,
        arguments=points.arguments if as_supplied else None,
        assumes_eggs=stock.assumes_eggs,
        first_weights=first_weights(stock),
    )
