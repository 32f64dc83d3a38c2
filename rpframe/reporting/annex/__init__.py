"""One stock's part of the annex: all its points, then our own curves and limits, then its data."""

from collections.abc import Callable, Iterator
from functools import partial

from rpframe.reporting.analysis import Analysis
from rpframe.reporting.analysis.recruitment import RECENT
from rpframe.reporting.annex import data, figures, tables
from rpframe.reporting.numbers import number, p_is, percent, span
from rpframe.reporting.page import Block, Heading, Paragraph, Picture, bullets
from rpframe.reporting.wording import Words, curve, joined, sentence

OPENING = (
    "But for the first table of points, what follows comes from curves and limits that we fitted "
    "to the assessment's output. None of it is agreed, it can differ from the assessment for "
    "reasons that have nothing to do with eggs, and no status follows from it."
)
BRIEF = " With so many stocks it is abridged; a report on one of them has more."


class Annex:
    """Writes the sections. One that fails is named under "Left out", and costs no other."""

    def __init__(self, analysis: Analysis, words: Words) -> None:
        self.analysis, self.words = analysis, words
        self.stock, self.recruitment = analysis.stock, analysis.recruitment
        self.second = analysis.second

    def blocks(self, cautions: list[str]) -> list[Block]:
        """Everything under the stock's name. `cautions` are those that the first page lacks."""
        parts: dict[str, Callable[[], Iterator[Block]]] = {
            "Further cautions": lambda: iter([bullets(cautions)] if cautions else []),
            "Every point, in every index": self._points,
            "The indices": self._indices,
            "Can the recruits tell the indices apart?": self._test,
            "Our stock-recruit curves": self._curves,
            "Our limits": self._limits,
            "Our reference points for fishing": self._fishing,
            "Depletion": self._depletion,
            "Replacement": self._replacement,
            "Projection": self._projection,
        }
        blocks: list[Block] = []
        for title, write in parts.items():
            if written := self.stock.log.attempt(title, partial(list[Block], write()), quiet=True):
                blocks += [Heading(title, 4), *written]
        return [*blocks, *data.section(self.stock, self.words)]

    def _figure(self, draw: Callable[[Analysis, Words], Picture]) -> Iterator[Picture]:
        if not self.analysis.settings.brief:
            yield draw(self.analysis, self.words)

    def _points(self) -> Iterator[Block]:
        points, notes = self.analysis.points, dict[str, dict[str, None]]()
        if points.names:
            yield tables.points(self.analysis, self.words)
        for each in points.rows.values():
            if each.note:
                notes.setdefault(each.note, {})[self.words.point(each.point)] = None
        if notes:
            yield bullets(Paragraph(sentence(k), f"{joined(v)}:") for k, v in notes.items())

    def _indices(self) -> Iterator[Block]:
        stock, words = self.stock, self.words
        if stock.years is None:
            return
        said = [
            Paragraph(text, words.label(k)) for k in stock.indices if (text := words.meaning(k))
        ]
        said += [
            Paragraph(
                f"is a constant multiple of {words(twin)}, so it is left out.", words.label(k)
            )
            for k, twin in stock.multiples.items()
        ]
        yield from [bullets(said)] * bool(said)
        yield from self._figure(figures.indices)

    def _test(self) -> Iterator[Block]:
        if (found := self.recruitment.comparison) is not None and found["p_value"].count():
            yield tables.comparison(self.analysis, self.words)
            yield Paragraph(
                "Undecided is not evidence that two indices are equally good. About one test in "
                "twenty names a winner by chance, and an assessment with a stock-recruit curve "
                "draws its recruits towards the index that it used."
            )

    def _curves(self) -> Iterator[Block]:
        recruitment = self.recruitment
        if recruitment.summary is None:
            return
        yield tables.curves(self.analysis, self.words)
        yield from self._figure(figures.curves)
        text = (
            f"The curves describe the whole series. The last {RECENT} year classes averaged "
            f"{percent(recruitment.recent_level())} of what the {curve(recruitment.best)} curve "
            "expects from their spawners."
        )
        if recruitment.drift is not None:
            text += f" The test for a drift in productivity gives {p_is(recruitment.drift)}."
        yield Paragraph(text)
        yield from self._figure(figures.residuals)

    def _limits(self) -> Iterator[Block]:
        if self.second.limits is not None:
            if self.second.risk_rule != "given":
                yield Paragraph(f"The limit that was asked for is {self.words.risk_limit}.")
            yield tables.limits(self.analysis, self.words)

    def _fishing(self) -> Iterator[Block]:
        second, words = self.second, self.words
        if second.fishing is None:
            return
        yield tables.per_recruit(self.analysis, words)
        if "f_msy" in second.fishing.columns:
            yield tables.msy(self.analysis, words)
        if second.resampled is not None and second.resampled.height:
            found = {index: rest for index, *rest in second.resampled.rows()}
            each = [
                f"{number(middle)} ({span((low, high), number)}) in {words(index)}"
                + f", where {percent(1 - share)} of resamples give none" * (share < 1)
                for index in self.stock.indices
                if index in found
                for middle, low, high, share in [found[index]]
            ]
            opening = "Over a bootstrap of the curves, Fmsy and its 90% interval are"
            yield Paragraph(f"{opening} {'; and '.join(each)}.")

    def _depletion(self) -> Iterator[Block]:
        if (rows := self.second.depletion) is None:
            return
        known = rows.drop_nulls()
        year = known.filter(known["year"] <= self.stock.year)["year"].sort()[-1]
        last = dict(known.filter(year=year).select("index", "depletion").rows())
        left = [f"{percent(last[k])} in {self.words(k)}" for k in self.stock.indices if k in last]
        yield Paragraph(
            "The stock is run again without fishing, with the recruits, growth and natural "
            "mortality that it had. That is not the equilibrium unfished stock of an assessment. "
            f"In {year} the share left was {joined(left)}."
        )
        yield from self._figure(figures.depletion)

    def _replacement(self) -> Iterator[Block]:
        if (rows := self.second.replacement) is None:
            return
        counts = []
        for index in self.stock.indices:
            if (own := rows.filter(index=index)).height:
                short = (own["recruits"] < own["replacement"]).sum()
                counts.append(f"{short} of {own.height} by {self.words(index)}")
        yield Paragraph(
            "A year class replaces its parents if, at the mortality of the year of its birth, it "
            f"will spawn as much as they did. Those that fell short number {joined(counts)}."
        )
        yield from self._figure(figures.replacement)

    def _projection(self) -> Iterator[Block]:
        recruitment = self.recruitment
        if self.second.outlook is None:
            return
        rates = (
            "the given F" if self.stock.settings.f is not None else "no fishing and the latest F"
        )
        rates += ", here the largest over ages" * (not self.stock.f_is_proportional)
        if recruitment.draws is None:
            runs = f"under the {curve(recruitment.best)} curve, whose uncertainty is left out"
        else:
            names = joined(map(curve, recruitment.curves), "or")
            runs = f"and each run has its own {names} curve from a bootstrap"
        yield Paragraph(
            f"The stock is projected at {rates}, {runs}. The starting numbers and the F are taken "
            "as known, so this compares the indices and is not catch advice."
        )
        yield tables.outlook(self.analysis, self.words)
        yield from self._figure(figures.projection)
