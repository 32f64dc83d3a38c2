"""The answer, the figure and the table that open a report on several stocks."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from rpframe.plots.figure import Figure
from rpframe.plots.style import Axis
from rpframe.reporting.numbers import cell, number, ratio, signed, span
from rpframe.reporting.page import Block, Cell, Heading, Paragraph, Picture, Section, Table, table
from rpframe.reporting.part import Lead, Part
from rpframe.reporting.wording import capital, joined

_MOST_NAMED = 5
_VERDICTS = {"better": "Better", "worse": "Worse", "undecided": "Cannot tell"}


def overview(parts: Sequence[Part], foot: Block) -> Section:
    """Every stock on one scale. The table is also the page's table of contents."""
    blocks: list[Block] = [Heading("Overview", 2)]
    if missed := [part for part in parts if not part.is_reproduced]:
        text = f"We do not fully reproduce the assessment of {_named(missed)}; see each one's page."
        blocks.append(Section([Paragraph(text)], "caution"))
    blocks.append(Section(list(_answer(parts)), "answer"))
    return Section([*blocks, *_figure(parts), _table(parts), foot], "sheet", "overview")


def _named(parts: Sequence[Part]) -> str:
    return f"{len(parts)} stocks" if len(parts) > _MOST_NAMED else joined(p.name for p in parts)


def _change(lead: Lead | None) -> float | None:
    return lead.other.change if lead else None


def _answer(parts: Sequence[Part]) -> Iterator[Paragraph]:
    alike = Counter(part.first_weights for part in parts if part.first_weights)
    if runs := [part for part in parts if alike[part.first_weights] > 1]:
        yield Paragraph(
            f"{'All' if len(runs) == len(parts) else len(runs)} of these share their first "
            "year's weights with another, so may be runs or scenarios of one stock. They are "
            "not separate evidence."
        )
    noun = "run" if len(runs) == len(parts) else "stock"
    for pair, count in Counter(part.pair for part in parts if part.pair).most_common():
        own, (base, rival) = [part for part in parts if part.pair == pair], pair
        where = f"all {count}" if count == len(parts) else f"{count} of the {len(parts)}"
        lead = f"{capital(rival)} in place of {base}, for {where} {noun}s."
        yield Paragraph(" ".join([*_changes(own, noun), *_evidence(own, base, rival)]), lead)
    if assumed := sum(part.is_assumed for part in parts):
        which = "" if assumed == len(parts) else f" for {assumed} of the {noun}s"
        yield Paragraph(
            f"Fecundity is assumed from weight{which}, not measured. Nothing was refitted, and "
            f"each {noun}'s page says what was held fixed."
        )
    if alone := [part for part in parts if part.pair is None]:
        yield Paragraph(f"For {_named(alone)} there are no two indices to compare.")


def _changes(parts: Sequence[Part], noun: str) -> Iterator[str]:
    changes: dict[str, list[float]] = {}
    for leads in ([part.f for part in parts], [part.size for part in parts]):
        for lead in leads:
            if lead and (change := _change(lead)) is not None:
                name = f"The stock's ratio to {lead.name}" if lead.base.is_amount else lead.name
                name += ", our yardstick where we found no agreed F," * lead.is_ours
                changes.setdefault(name, []).append(change)
    for name, values in changes.items():
        if len(values) == 1:
            yield f"{name} changes by {signed(values[0])} (1 {noun})."
        else:
            ends = span((min(values), max(values)), signed)
            middle = signed(float(np.median(values)))
            yield f"{name} changes by a median of {middle} ({len(values)} {noun}s: {ends})."
    judged = [
        (part, (size.base.latest < 1) != (size.other.latest < 1))
        for part in parts
        if (size := part.size) and size.base.point != "potential_virgin"
        if size.base.latest and size.other.latest
    ]
    if crossed := [part for part, crosses in judged if crosses]:
        yield f"The side of that point changes for {_named(crossed)}."
    elif judged:
        yield f"No {noun} changes side."


def _evidence(parts: Sequence[Part], base: str, rival: str) -> Iterator[str]:
    counts = Counter(part.verdict for part in parts if part.verdict in _VERDICTS)
    found = {
        "undecided": "cannot tell the two apart",
        "better": f"follow {rival} better",
        "worse": f"follow {base} better",
    }
    if said := [f"{text} in {counts[k]}" for k, text in found.items() if counts[k]]:
        yield f"Of {counts.total()} tested, the recruits {joined(said)}."
    if counts["better"] or counts["worse"]:
        yield "One test in twenty names a winner by chance."


def _table(parts: Sequence[Part]) -> Table:
    pairs = list({part.pair for part in parts if part.pair})
    base, rival = pairs[0] if len(pairs) == 1 else ("its own index", "the other")
    rows = []
    for part in parts:
        f, size = part.f, part.size
        below = " to ".join(part.pair or ()) * (len(pairs) > 1)
        rows.append(
            [
                Cell(part.name, below=below, link=part.page.anchor),
                f and f.name + " (ours)" * f.is_ours,
                f and cell(f.base.value, number),
                f and cell(f.other.value, number),
                cell(_change(f), signed),
                size and f"{size.base.year} / {size.name}",
                size and cell(size.base.latest, ratio),
                size and cell(size.other.latest, ratio),
                _VERDICTS.get(part.verdict or ""),
                part.remark,
            ]
        )
    head = ["Stock", "F point", f"F in {base}", f"F in {rival}", "Change in F", "Stock ratio"]
    head += [f"Ratio in {base}", f"Ratio in {rival}", f"Recruits from {rival}", "Remarks"]
    return table("overview", dict(zip(head, zip(*rows, strict=True), strict=True)))


def _figure(parts: Sequence[Part]) -> Iterator[Picture]:
    """Each quantity's changes in rising order."""
    figure = Figure(Axis("Stocks, in order of change", "year"), Axis("Change", "change"), None)
    drawn = False
    for title, leads in (
        ("F point", [p.f for p in parts]),
        ("Stock ratio", [p.size for p in parts]),
    ):
        found = sorted(
            (change, f"{part.name}: {signed(change)}")
            for part, lead in zip(parts, leads, strict=True)
            if (change := _change(lead)) is not None
        )
        if len(found) > _MOST_NAMED:
            rows = pl.DataFrame(found, ["y", "text"], orient="row").with_row_index("x", 1)
            figure.add("change", "points", rows, part=title, x="x", y="y", text="text")
            drawn = True
    if drawn:
        figure.guide(y=0)
        yield Picture("changes", figure.sheet(), "Each dot is a stock of the table below.")
