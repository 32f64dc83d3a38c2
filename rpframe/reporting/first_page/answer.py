"""What the other index changes, in the assessment's own names and numbers."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rpframe.reference.benchmarks.given import DEFAULT_POINT
from rpframe.reference.benchmarks.rows import has_constant_recruits
from rpframe.reporting.analysis.points import Point
from rpframe.reporting.first_page.choice import Choice
from rpframe.reporting.numbers import Format, fine_percent, number, percent, ratio, signed, span
from rpframe.reporting.wording import COLUMNS, Words, joined
from rpframe.stock.mean_life import REASONS

_NO_POINT = {
    "no_fishing": "there was no fishing in the last years",
    "incomplete": "the last years lack values at some ages",
}


class Answer:
    """The sentences."""

    def __init__(self, choice: Choice, words: Words) -> None:
        self.choice, self.words, self.stock = choice, words, choice.stock
        self._base = words(self.stock.base)
        self._rival = words(choice.rival) if choice.rival else ""
        self._has_no_points = all(map(choice.points.is_ours, choice.points.names))

    def question(self) -> str:
        """The heading."""
        if self.choice.rival is None:
            return "Nothing to compare"
        if self.stock.base_is_eggs and self.stock.kind(self.choice.rival) in ("ssb", "fsb"):
            return f"What {self._rival} would have said"
        return f"What {self._rival} change" + "s" * (self._rival != "eggs")

    def sentences(self) -> Iterator[str]:
        """The answer."""
        choice, stock = self.choice, self.stock
        if choice.rival is None:
            yield self._why_alone()
        elif stock.base_is_eggs:
            yield self._already_eggs()
        elif stock.record.counts_males:
            yield "This stock changes sex, and the assessment counts males in SSB on purpose."
        if not choice.fs:
            yield from self._no_f()
        elif choice.points.is_ours(choice.fs[0]):
            yield from self._yardstick(choice.fs[0])
        else:
            yield from self._fishing(choice.fs[0])
        if choice.sizes:
            yield from self._status(choice.sizes[0])
        elif choice.rival and stock.year is not None:
            yield self._ratio_of_indices(choice.rival)

    def how_to_give_points(self) -> Iterator[str]:
        """For a stock with no points of its own."""
        choice, stock = self.choice, self.stock
        if not self._has_no_points or not choice.fs or choice.points.arguments is None:
            return
        ages = not stock.scale.stated.all()
        how = 'agreed={"f_msy": …, "limit": …}' + " and fbar=(first age, last age)" * ages
        if stock.settings.from_command:
            how = "--fmsy, --blim and --fbar" if ages else "--fmsy and --blim"
        yield f"To see agreed points here, run it again with {how}."

    def _why_alone(self) -> str:
        stock = self.stock
        if stock.multiples:
            twin = self.words(next(iter(stock.multiples)))
            return (
                f"In these data the ratio of {twin} to {self._base} is the same in every year, so "
                "the two cannot be compared."
            )
        if stock.settings.index and stock.indices:
            return f"There is no index here but {self._base}."
        columns = stock.supplied.columns
        if "age" in columns:
            wanted = ["n", "weight", *["maturity"] * ("spawning_output" not in columns)]
            wanted += [rate for rate in ("m", "f") if f"{rate}_spwn" in columns]
            if lacking := [COLUMNS.get(name, name) for name in wanted if name not in columns]:
                return f"We found no {joined(lacking, 'or')} at age, so cannot compute eggs."
        if stock.indices:
            return f"There is no index here but {self._base}; the annex says why."
        return "No index could be computed; the annex says why."

    def _already_eggs(self) -> str:
        unit = self.words.unit(self.stock.base)
        if unit or "fecundity" in self.stock.supplied.columns:
            how = f"in {unit}" if unit else "from fecundity"
            return f"The assessment already measures spawning output {how}, not by body weight."
        return "The assessment's spawning output is not simply the weight of the mature fish."

    def _no_f(self) -> Iterator[str]:
        stock, status = self.stock, self.choice.base(DEFAULT_POINT).status or ""
        lacking = [COLUMNS[rate] for rate in ("m", "f") if rate not in stock.table.columns]
        if stock.classes and lacking:
            yield f"We found no {joined(lacking, 'or')} at age, so can give no reference F."
        elif status in REASONS:
            yield f"We can give no reference F: {_NO_POINT.get(status, REASONS[status])}."
        elif status == "boundary":
            yield f"We can give no reference F: none brings {self._base} per recruit down to 30%."

    def _yardstick(self, point: str) -> Iterator[str]:
        own, other = self.choice.base(point), self.choice.other(point)
        found = "reference points" if self._has_no_points else "reference F"
        yield (
            f"We found no {found}, so use {self.words.point(point)} as a yardstick: the F that "
            "leaves 30% of unfished spawning per recruit."
        )
        text = f"It is {number(own.value or 0)} in {self._base}"
        if other.value is not None:
            text += f" and {number(other.value)} in {self._rival}{self._catch(own, other)}"
        yield f"{text}."

    def _fishing(self, point: str) -> Iterator[str]:
        choice = self.choice
        name, own, other = self.words.point(point), choice.base(point), choice.other(point)
        # An FLR object carries agreed points, which no assessment model gave.
        whose = "the file's" if self.stock.record.program == "FLR" else "the assessment's"
        whose, value = "the agreed" if point in choice.points.agreed else whose, own.value or 0
        if other.value is None:
            yield f"{whose.capitalize()} {name} is {number(value)}."
            yield from [f"We find no such F in {self._rival}."] * bool(choice.rival)
            return
        start = f"In {self._rival}, {whose} {name} of {number(value)} would"
        if number(value) == number(other.value):
            yield f"{start} not change{self._why_unmoved(point)}."
        else:
            yield f"{start} be {number(other.value)}{self._catch(own, other)}."
        if own.latest and other.latest and (own.latest > 1) != (other.latest > 1):
            now, before = ("above", "below")[:: 1 if other.latest > 1 else -1]
            yield f"F in {own.year} would then be {now} it, not {before}."
        yield from self._next_f(point)

    def _next_f(self, point: str) -> Iterator[str]:
        """The step to females alone, if there is one; or else the second F."""
        choice = self.choice
        if len(choice.indices) > 2:
            if (females := choice.points.get(point, choice.indices[1])) and females.value:
                name = self.words.point(point)
                yield f"Just leaving out the males would make {name} {number(females.value)}."
            return
        for second in choice.fs[1:]:
            before, after = choice.base(second).value, choice.other(second).value
            if before and after and number(before) != number(after):
                name = self.words.point(second)
                yield f"{name} would go from {number(before)} to {number(after)}."

    def _why_unmoved(self, point: str) -> str:
        constant = has_constant_recruits(self.stock.record)
        return ", as its recruitment does not depend on spawners" * (constant and point == "f_msy")

    def _catch(self, own: Point, other: Point) -> str:
        if not own.catch or other.catch is None:
            return ""
        if not round(100 * (change := other.catch / own.catch - 1)):
            return ""
        way = "more" if change > 0 else "less"
        what = "in landings" if self.stock.record.yields == "landings" else "catch"
        return f", or {percent(abs(change))} {way} {what} in the first year"

    def _status(self, point: str) -> Iterator[str]:
        own, other = self.choice.base(point), self.choice.other(point)
        assert own.latest is not None
        name = self.words.point(point)
        form: Format = ratio
        times = f"times {name}"
        if point == "potential_virgin":
            form, times = fine_percent, "of the file's unfished level (B0)"
        text = f"In {own.year} the stock was at {form(own.latest)} {times} in {self._base}"
        if other.latest is None:
            yield f"{text}."
            return
        when = f" (in {other.year})" * (other.year != own.year)
        text += f" and {form(other.latest)} in {self._rival}{when}"
        crosses = point != "potential_virgin" and (own.latest < 1) != (other.latest < 1)
        yield text + f": the other side of {name}" * crosses + "."

    def _ratio_of_indices(self, rival: str) -> str:
        stock = self.stock
        both = stock.history.filter(index=rival).join(
            stock.history.filter(pl.col("potential") > 0, index=stock.base), on="year"
        )
        both = both.filter(pl.col("year") <= stock.year).drop_nulls("potential").sort("year")
        if both.height < 2:
            return "There are too few years to compare their trends."
        values = (both["potential"] / both["potential_right"]).to_numpy()
        changes = values / values.mean() - 1
        way = "above" if changes[-1] > 0 else "below"
        now = f"{percent(abs(changes[-1]))} {way}" if round(100 * changes[-1]) else "at"
        ends = span((np.min(changes), np.max(changes)), signed)
        return (
            f"In {both['year'][-1]} the ratio of {self._rival} to {self._base} was {now} its "
            f"long-term mean (range {ends})."
        )
