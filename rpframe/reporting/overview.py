"""The table and the figure that open a report on several stocks."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from rpframe.plots.figure import Figure
from rpframe.plots.style import Axis
from rpframe.reporting.analysis.ranges import Estimate
from rpframe.reporting.findings import IN_A_SENTENCE
from rpframe.reporting.page import (
    Block,
    Cell,
    Heading,
    Paragraph,
    Picture,
    Section,
    table,
)
from rpframe.reporting.part import Part
from rpframe.reporting.tables import with_range
from rpframe.reporting.wording import QUANTITIES, capital, fixed, joined, ranged, signed, span

# The figure is cut into blocks of so many stocks, each of which fits a printed page.
_ROWS = 55
# A range that reaches beyond this change is cut there, so that it does not set the scale.
_WIDEST = 1.0


def overview(parts: Sequence[Part]) -> Block:
    """Every stock on one scale. The table is also the page's table of contents."""
    blocks: list[Block] = [Section([Paragraph(text) for text in _summary(parts)], "answer")]
    blocks += [_table(parts), *_figures(parts)]
    return Section([Heading("Overview", 2), *blocks], "sheet", "overview")


def _rival(part: Part) -> str:
    """The index that leads a stock's part, or nothing if it has only its base."""
    return [*part.labels, "", ""][1]


def _change(part: Part, quantity: str) -> Estimate | None:
    return part.measures[quantity].change.get(_rival(part)) if quantity in part.measures else None


def _pair(part: Part) -> str:
    base, rival, *_ = part.labels.values()
    return f"{rival} against {base}"


def _summary(parts: Sequence[Part]) -> Iterator[str]:
    compared = [part for part in parts if _rival(part)]
    for pair, count in Counter(map(_pair, compared)).most_common():
        own, effects = [part for part in compared if _pair(part) == pair], []
        for quantity in ("f_30", "depletion"):
            if values := [found.value for part in own if (found := _change(part, quantity))]:
                spread = Estimate(float(np.median(values)), min(values), max(values))
                effects.append(f"{ranged(spread, signed)} in {IN_A_SENTENCE[quantity]}")
        where = f"all {count}" if count == len(parts) else f"{count} of the {len(parts)}"
        text = f"{pair}, for {where} stocks:"
        if effects and count > 1:
            text += f" the median change, with the least and greatest, is {joined(effects)}."
        else:
            text += f" the change is {joined(effects) if effects else 'unknown'}."
        verdicts = Counter(part.verdicts.get(_rival(part), "not tested") for part in own)
        counts = joined(
            f"{verdict} for {times}" if count > 1 else verdict
            for verdict, times in verdicts.most_common()
        )
        yield f"{text} Whether it predicts recruits better or worse: {counts}."
    if any(part.verdicts for part in parts):
        yield (
            "Undecided means that a stock's recruits cannot tell, not that the indices are equally "
            "good. About one test in twenty names a winner by chance."
        )
    if any("(assumed)" in part.labels.get("tep", "") for part in parts):
        yield "Assumed egg production is a what-if from weight alone: no eggs were counted."
    if alone := len(parts) - len(compared):
        yield f"In {alone} of {len(parts)} stocks there are no two indices to compare."


def _table(parts: Sequence[Part]) -> Block:
    several, rows = len({_pair(part) for part in parts if _rival(part)}) > 1, []
    for part in parts:
        status = part.measures.get("status")
        level = status and status.level.get(next(iter(part.labels)))
        verdict = part.verdicts.get(_rival(part))
        rows.append(
            [
                Cell(
                    part.name, below=part.labels.get(_rival(part), "") * several, link=part.anchor
                ),
                *(with_range(_change(part, quantity), signed) for quantity in QUANTITIES),
                verdict and capital(verdict),
                level
                and Cell(
                    fixed(2)(level.value), level.value, f"{span(level, fixed(2))} in {part.year}"
                ),
                Cell(str(part.cautions), part.cautions),
            ]
        )
    head = ["Stock", *(f"Change in {name}" for name in QUANTITIES.values())]
    head += ["Predicts recruits", "Stock / limit", "Cautions"]
    caption = (
        "The relative change from each stock's base index, with its range beneath, and its status "
        "by the base. Depletion is the share left, so a fall is a poorer stock. A dash marks what "
        "the data do not support. Each name leads to the stock's cautions, limit and other indices."
    )
    return table("overview", dict(zip(head, zip(*rows, strict=True), strict=True)), caption)


def _figures(parts: Sequence[Part]) -> Iterator[Block]:
    shown = [name for name in QUANTITIES if any(_change(part, name) for part in parts)]
    drawn = [part for part in parts if any(_change(part, name) for name in shown)]
    drawn.sort(key=lambda part: _change(part, shown[0]) or Estimate(np.inf, 0, 0))
    blocks = np.array_split(np.arange(len(drawn)), -(-len(drawn) // _ROWS)) if drawn else []
    for number, block in enumerate([drawn[place] for place in places] for places in blocks):
        x, y = Axis(None, "change", common=True), Axis(None, "names", common=True)
        figure = Figure(x, y, None, rows=["stock"], series=["stock", "pair"], colour="pair")
        caption = (
            "The same changes on one scale, with their ranges. Left of 0, the other index gives a "
            "lower F or a poorer stock than the base does."
        )
        ends: list[float] = []
        for name in shown:
            found = [(p.name, _pair(p), *c) for p in block if (c := _change(p, name))]
            rows = pl.DataFrame(found, ["stock", "pair", "x", "low", "high"], orient="row")
            values = {end: pl.col(end).clip(-_WIDEST, _WIDEST) for end in ("x", "low", "high")}
            figure.add("change", "points", rows, values, part=capital(QUANTITIES[name]))
            ends += [end for row in found for end in row[2:]]
        figure.guide(x=0)
        if max(map(abs, ends)) > _WIDEST:
            caption += " Changes beyond the scale are drawn at its edge."
        yield Picture(f"overview{number + 1}", figure.sheet(), caption)
