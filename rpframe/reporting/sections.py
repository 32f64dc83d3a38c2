"""One stock's part of the page, section by section."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import polars as pl

from rpframe.potential.definitions import MODELS_OWN
from rpframe.reporting import findings, provenance, tables
from rpframe.reporting.analysis import Analysis
from rpframe.reporting.analysis.fishing import PERIODS
from rpframe.reporting.analysis.limit import OTHER_LARGE
from rpframe.reporting.analysis.log import given
from rpframe.reporting.analysis.ranges import typical
from rpframe.reporting.analysis.stock import EXPONENT_ENDS
from rpframe.reporting.cautions import cautions, recent_recruitment
from rpframe.reporting.figures import Figures
from rpframe.reporting.page import (
    Block,
    Heading,
    Paragraph,
    Section,
    bullets,
)
from rpframe.reporting.wording import RULES, Words, curve, joined, percent, sentence
from rpframe.tables.published import PUBLISHED

_DEFINITIONS = {
    "ssb": "spawning stock biomass, the weight of all mature fish",
    "tep": "the eggs of all mature females",
    "fsb": "the weight of mature females",
    "constant": "SSB as if maturity at age had never changed, which shows what its changes add",
    MODELS_OWN: "the measure of spawners that the assessment itself uses",
    PUBLISHED: "the spawning stock biomass as the source states it",
}


class Sections:
    """Writes the sections. One that fails is named under "Left out", and costs no other."""

    def __init__(self, analysis: Analysis, anchor: str) -> None:
        self.analysis, self.stock = analysis, analysis.stock
        self.words = Words(analysis.stock)
        self.figures = Figures(analysis, self.words, anchor)

    def all(self) -> list[Block]:
        """Everything under the stock's name."""
        parts: dict[str, Callable[[], Iterator[Block]]] = {
            "What the choice of index changes": self._changes,
            "Can the recruits tell the indices apart?": self._test,
            "The indices": self._indices,
            "Limit and status": self._status,
            "Stock and recruitment": self._curves,
            "Reference points for fishing": self._fishing,
            "Depletion": self._depletion,
            "Replacement": self._replacement,
            "Projection": self._projection,
        }
        blocks: list[Block] = []
        for title, write in parts.items():
            if written := self.stock.log.attempt(title, partial(list[Block], write()), quiet=True):
                blocks += [Heading(title, 3), *written]
        return [*blocks, *provenance.section(self.analysis, self.words)]

    def _changes(self) -> Iterator[Block]:
        analysis, words = self.analysis, self.words
        lead = findings.lead(analysis, words)
        yield Section([Paragraph(text) for text in lead], "answer")
        if found := cautions(analysis, words):
            title = Heading("Before you rely on this", 4)
            yield Section([title, bullets(found)], "caution")
        if analysis.measures:
            yield tables.levels(analysis, words)
        if any(each.change for each in analysis.measures.values()):
            yield tables.changes(analysis, words)
        if len(self.stock.indices) > 1 and self.stock.multiples:
            yield Paragraph(" ".join(findings.multiples(analysis, words)))
        if analysis.measures:
            yield Section([bullets(self._meanings())], "note")

    def _meanings(self) -> Iterator[str | Paragraph]:
        """What each leading quantity is, and what its range covers."""
        analysis, measures = self.analysis, self.analysis.measures
        eggs = "for assumed eggs, exponents of {:.2f} to {:.2f}".format(*EXPONENT_ENDS)
        also = f" and, {eggs}" * bool("fecundity" in self.stock.assumed)
        if "f_30" in measures:
            text = " is the F that leaves 30% of a recruit's unfished spawning."
            if self.stock.years is not None:
                text += f" Its range covers the biology and selection of the last {PERIODS} years"
                text += f"{also}."
            yield Paragraph(text.strip(), "F30%")
        if (model := analysis.fishing.model) is not None:
            text = f" is the F of greatest long-term yield under the {curve(model)} curve."
            text += " Its range covers the same years"
            if resampled := analysis.fishing.resampled:
                text += f", and the 90% bootstrap interval under {joined(map(curve, resampled))}"
            text += "."
            yield Paragraph(text.strip(), "Fmsy")
        if "depletion" in measures:
            text = (
                " is the share left of the stock that the same recruits would have made unfished."
            )
            if analysis.recruitment.fits is not None:
                text += f" Its range covers the extra recruits of an unfished stock{also}."
            yield Paragraph(text.strip(), "Depletion")
        if "status" in measures:
            text = {
                "changepoint": "Its range is a 90% bootstrap interval for the limit.",
                "large_year_class": "Its range covers other choices of the year class.",
            }.get(analysis.limit.rule, "The limit is taken as exact.")
            yield Paragraph(f"is the status. {text}", "Stock / limit")
        if self.stock.iterations > 1:
            yield (
                "Every range also covers the middle 90% of the table's iterations, and so the "
                "assessment's own error only if they carry it."
            )
        else:
            yield "No range includes the error of the assessment itself, so all are too narrow."

    def _test(self) -> Iterator[Block]:
        analysis, words = self.analysis, self.words
        if analysis.recruitment.fits is None:
            if len(self.stock.indices) > 1 and self.stock.years is not None:
                why = self.stock.log.left_out["Stock-recruit curves"]
                yield Paragraph(f"No test could be made: {sentence(why)}")
            return
        if said := list(findings.tests(analysis, words)):
            yield bullets(said)
            yield tables.comparison(analysis, words)
        elif len(self.stock.indices) == 1:
            yield Paragraph("There is no second index to test.")
        else:
            yield Paragraph("No test could be made: the indices share too few years that vary.")
        yield Paragraph(" ".join(findings.productivity(analysis, words)))
        yield self.figures.residuals()

    def _indices(self) -> Iterator[Block]:
        if self.stock.years is None:
            return
        items = []
        for index in self.stock.indices:
            if (text := _DEFINITIONS.get(index)) is not None:
                if self.words.is_assumed(index):
                    text += ", with fecundity assumed from weight"
                elif unit := self.words.unit(index):
                    text += f", in {unit}"
                items.append(Paragraph(f"is {text}.", self.words.label(index)))
        if items:
            yield bullets(items)
        if not all(self.words.unit(k) or self.words.is_assumed(k) for k in self.stock.indices):
            yield Paragraph(
                "Amounts with no unit are in those of the table, which does not name them."
            )
        yield self.figures.indices()

    def _status(self) -> Iterator[Block]:
        limit = self.analysis.limit
        if limit.status is not None:
            yield Paragraph(" ".join(self._why_this_limit()))
            yield self.figures.status()
            if text := self._disagreement():
                yield Paragraph(text)
        elif limit.limits:
            why = sentence(self.stock.log.left_out["Status"])
            yield Paragraph(f"The stock's status is not judged: {why}")
        if limit.limits:
            yield tables.rules(self.analysis, self.words)

    def _why_this_limit(self) -> Iterator[str]:
        limit, base = self.analysis.limit, self.stock.base
        if limit.rule == "given":
            yield "The limit is the one given."
            judged = given(limit.status, "a limit").level
            if without := [self.words(k) for k in self.stock.indices if k not in judged]:
                yield f"None was given for {joined(without, 'or')}."
            return
        objections = limit.objections
        if self.analysis.settings.limit is not None:
            yield f"The limit is {RULES[limit.rule]}, as was asked for."
            if limit.rule in limit.objections:
                yield f"The report would not choose it, as {objections[limit.rule]}."
        elif limit.rule == "changepoint":
            yield (
                f"The limit is {RULES[limit.rule]}, below which recruitment falls with the stock. "
                "It is chosen because years lie on both sides of it and it stands up to resampling."
            )
        else:
            yield (
                f"The limit is {RULES[limit.rule]}, meaning one in the top quarter. The hockey "
                f"stick's changepoint is not used, as {objections['changepoint']}. This "
                "limit needs no curve, but one year class sets it: its range leaves that one out, "
                f"and takes the top {joined(percent(1 - q) for q in OTHER_LARGE)} as large."
            )
        if (pairs := self.analysis.recruitment.pairs) is not None:
            known = typical(
                pairs.filter(index=base), ["year"], "potential", "recruits"
            ).drop_nulls()
            below = (known["potential"] < limit.values(limit.rule)[base]).to_numpy()
            recruits = known["recruits"].to_numpy()
            if below.sum() >= 3 and (~below).sum() >= 3 and np.median(recruits[~below]) > 0:
                share = np.median(recruits[below]) / np.median(recruits[~below])
                yield (
                    f"In the {below.sum()} years with {self.words(base)} below it, the median year "
                    f"class was {percent(share)} of that in the other {(~below).sum()}."
                )
            elif below.sum() < 3:
                yield "Few or no year classes were spawned below it, so the risk there is unknown."
        yield "The limit is this report's own, and not the stock's agreed Blim."

    def _disagreement(self) -> str:
        judged = given(self.analysis.limit.judged, "a limit")
        known = typical(judged, ["index", "year"], "relative_potential").drop_nulls()
        count = known["index"].n_unique()
        years = known.group_by("year").agg(
            below=(pl.col("relative_potential") < 1).sum(), n=pl.len()
        )
        years = years.filter(n=count)
        if count < 2 or not years.height:
            return ""
        split = years.filter(pl.col("below").is_between(1, count - 1)).height
        return (
            f"The indices disagree on whether the stock was below its limit in {split} of "
            f"{years.height} years."
        )

    def _curves(self) -> Iterator[Block]:
        if self.analysis.recruitment.summary is None:
            return
        if not self.analysis.recruitment.has_skill:
            yield Paragraph(
                "No curve predicts a year class that it has not seen better than the mean does, "
                "under any index. Whatever rests on a curve is therefore weak.",
            )
        yield self.figures.curves()
        yield tables.curves(self.analysis, self.words)

    def _fishing(self) -> Iterator[Block]:
        fishing, years = self.analysis.fishing, self.analysis.settings.years
        if fishing.points is None:
            return
        if isinstance(years, str) or "year" not in self.stock.table.columns:
            period = "all years"
        elif isinstance(years, tuple | list):
            period = f"{years[0]} to {years[1]}"
        else:
            period = f"the last {years} complete years" if years > 1 else "the last complete year"
        yield Paragraph(
            f"Biology and selection are means over {period}. {_f_meaning(self.analysis)}"
        )
        yield tables.per_recruit(self.analysis, self.words)
        if fishing.per_recruit is not None:
            yield self.figures.per_recruit()
        if fishing.history is not None and fishing.history.height:
            yield self.figures.fishing()
        if fishing.curves is not None:
            yield Paragraph(" ".join([self._why_this_curve(), *self._cautions_from_curves()]))
            yield tables.msy(self.analysis, self.words)

    def _why_this_curve(self) -> str:
        fishing, base = self.analysis.fishing, self.words(self.stock.base)
        if fishing.model is None or fishing.curves is None:
            return (
                f"No curve gives an Fmsy for {base} that the data support, so F is not judged "
                "against one. F30% needs no curve, but it is a convention, and may not be safe."
            )
        usable = fishing.curves.filter(pl.col("objection").is_null(), index=self.stock.base)
        text = f"Fmsy is taken from the {curve(fishing.model)} curve"
        if usable.height == 1:
            text += f", the only one whose Fmsy is usable for {base}."
        else:
            low, high = usable["f_msy"].sort().gather([0, -1])
            text += (
                f", which fits {base} best of those whose Fmsy is usable. Across those it runs "
                f"from {low:.3f} to {high:.3f}, and its range covers them all."
            )
        return text + " It is an equilibrium value, with no allowance for risk."

    def _cautions_from_curves(self) -> Iterator[str]:
        fishing, base = self.analysis.fishing, self.stock.base
        own = given(fishing.curves, "Fmsy").filter(index=base).sort("model")
        if fishing.model is not None:
            used = own.filter(model=fishing.model)["excess"][0] or 0
            unseen = ~pl.col("model").is_in([*fishing.usable, *fishing.resampled, "hockey_stick"])
            if rivals := own.filter(unseen, pl.col("excess") < used + 2)["model"].to_list():
                yield (
                    f"The range leaves out the {joined(map(curve, rivals))} curve, which fits as "
                    "well but gives no usable Fmsy."
                )
        yield from findings.crash_at_f_30(self.analysis)

    def _depletion(self) -> Iterator[Block]:
        if self.analysis.unfished is not None:
            text = (
                "The stock is run again without fishing, with the recruits, growth and natural "
                "mortality that it had. If crowding slows growth or raises mortality, that "
                "overstates the unfished stock."
            )
            if self.analysis.recruitment.fits is not None:
                text += (
                    " More spawners might have had more recruits, so the range above also lets "
                    "them rise along fitted and resampled hockey sticks."
                )
            yield Paragraph(text)
            yield self.figures.depletion()

    def _replacement(self) -> Iterator[Block]:
        if (rows := self.analysis.replacement) is None:
            return
        counts = []
        for index in self.stock.indices:
            if (own := rows.filter(index=index)).height:
                short = (own["recruits"] < own["replacement"]).sum()
                counts.append(f"{short} of {own.height} by {self.words(index)}")
        yield Paragraph(
            "A year class replaces its parents if, at the mortality of the year of its birth, it "
            f"will spawn as much as they did. Those that fell short number {joined(counts)}.",
        )
        yield self.figures.replacement()

    def _projection(self) -> Iterator[Block]:
        analysis = self.analysis
        if analysis.outlook is None:
            return
        rates = "the given F" if analysis.settings.f is not None else "no fishing and the latest F"
        if curves := analysis.recruitment.curves:
            runs = (
                f"Each run has its own {joined(map(curve, curves), 'or')} curve from a bootstrap, "
                "so the bands carry the uncertainty of the curve as well as that of recruitment."
            )
        else:
            runs = "A smoother cannot be resampled, so the bands leave out the curve's uncertainty."
        yield Paragraph(
            f"The stock is projected under {rates}. {runs} Errors in the starting numbers and in "
            "the F applied are left out, so this compares the indices and is not catch advice.",
        )
        fits = given(analysis.recruitment.summary, "a curve").filter(index=self.stock.base)
        if not (fits["status"] == "ok").any():
            yield Paragraph(
                "The data fix no curve's shape, so the bands say little once the stock leaves the "
                "sizes that were observed.",
            )
        yield from (Paragraph(text) for text in recent_recruitment(analysis))
        yield self.figures.projection()
        yield tables.outlook(analysis, self.words)


def _f_meaning(analysis: Analysis) -> str:
    """Which ages a stock's F refers to."""
    fishing = analysis.fishing
    size = "age" if "age" in analysis.stock.table.columns else "length"
    if fishing.ages is None:
        return (
            f"F is the largest over {size}s, as the table names no Fbar range, and may differ from "
            "the assessment's F."
        )
    own = ", the table's own Fbar range" * (fishing.fbar == "table")
    first, last = fishing.ages
    ages = (
        f"that of {size} {last:g}"
        if first == last
        else f"the mean over {size}s {first:g} to {last:g}"
    )
    text = f"F is {ages}{own}."
    classes = analysis.stock.table[size]
    if own and fishing.ages == (classes.min(), classes.max()):
        text += f" That is every {size}, so it may be a file's default and not the assessment's."
    return text
