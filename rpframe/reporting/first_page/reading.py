"""What was read, and how closely we reproduce it."""

from collections.abc import Iterator

import numpy as np

from rpframe.reference.benchmarks.carrying import OF_MSY
from rpframe.reference.benchmarks.given import is_f
from rpframe.reference.benchmarks.rows import TOLERANCE
from rpframe.reporting.analysis.quality import has_timing, match
from rpframe.reporting.first_page.choice import Choice
from rpframe.reporting.numbers import at_most, fine_percent, number
from rpframe.reporting.wording import Words, joined
from rpframe.stock.own_curve import why_no_curve
from rpframe.tables.published import PUBLISHED

# These hold the results of an assessment, and are not the model that made them.
_CONTAINERS = {"FLR": "An FLR stock object", "TAF": "Tables in TAF's layout"}


class Reading:
    """The sentences. `faults` says what we do not reproduce, and is empty if there is nothing."""

    def __init__(self, choice: Choice, words: Words) -> None:
        self.choice, self.words, self.stock = choice, words, choice.stock
        self._years, ratio = match(self.stock)
        self._errors = ratio - 1
        self._missed = [name for name in choice.shown if choice.is_missed(name)]
        self.faults = [*self._series_fault(), *self._point_faults()]

    def source(self) -> str:
        """The program and the years."""
        stock, record = self.stock, self.stock.record
        program = " ".join(filter(None, (record.program, record.version)))
        kind = "age" if "age" in stock.table.columns else "length" if stock.classes else "year"
        what = f"Results of {program}" if program else f"A table by {kind}"
        what = _CONTAINERS.get(record.program or "", what)
        if stock.year is not None:
            first = stock.history.drop_nulls("potential")["year"].sort()[0]
            what += f", {first}–{stock.year}"
        if stock.all_iterations > 1:
            what += f"; medians of {stock.iterations} of its {stock.all_iterations} iterations"
        return f"{what}."

    def agreement(self) -> Iterator[str]:
        """What we do reproduce, and what could not be checked."""
        choice, base, parts = self.choice, self.words(self.stock.base), []
        if self._years and self._series_error <= TOLERANCE:
            parts.append(f"its {base} within {at_most(self._series_error)}")
        published = [name for name in choice.shown if choice.is_published(name)]
        checked = [k for k in published if k not in self._missed and choice.base(k).rebuilt]
        if checked:
            most = at_most(max(abs(self.miss(name) or 0) for name in checked))
            whole = len(checked) == len(choice.shown) and not choice.left_out
            which = "the points below" if whole else joined(map(self.words.point, checked))
            parts.append(f"{which} within {most}")
        if parts:
            yield f"We reproduce {', and '.join(parts)}."
        if not self._years and self.stock.classes and self.stock.year is not None:
            yield f"We summed {base} from its numbers at age, with no published series as a check."
        if taken := [name for name in published if name not in (*checked, *self._missed)]:
            are = "is" if len(taken) == 1 else "are"
            yield f"Its {joined(map(self.words.point, taken))} {are} taken as the file gives."
        elsewhere = [
            k for k in choice.points.names if choice.is_missed(k) and k not in choice.shown
        ]
        if elsewhere and not self.faults:
            yield f"We do not match its {joined(map(self.words.point, elsewhere))} (see the annex)."
        record = self.stock.record
        if "f_msy" in record.at_bound and "f_msy" not in choice.shown:
            yield "Its Fmsy lies at a bound of the model's search, so we leave that out."
        for name in sorted(record.points.keys() & choice.points.agreed.keys()):
            theirs = f"{self.words.point(name, published=True)} of {number(record.points[name])}"
            yield f"The value given in the call replaces its {theirs}."

    def miss(self, point: str) -> float | None:
        """How far our own calculation of a published point is from it."""
        own = self.choice.base(point)
        unscaled = is_f(point) and not self.stock.scale.stated.all()
        if not self.choice.is_published(point) or not own.value or own.rebuilt is None or unscaled:
            return None
        return own.rebuilt / own.value - 1

    @property
    def _series_error(self) -> float:
        return float(np.abs(self._errors).max(initial=0))

    def _series_fault(self) -> Iterator[str]:
        if self._series_error <= TOLERANCE:
            return
        errors, base = self._errors, self.words(self.stock.base)
        apart = errors[np.abs(errors) > TOLERANCE]
        way = "too high" if (apart > 0).all() else "too low" if (apart < 0).all() else "off"
        yield (
            f"Our {base} is up to {fine_percent(self._series_error)} {way}, in {len(apart)} of "
            f"{len(errors)} years."
        )
        if way == "too high" and self.stock.base != PUBLISHED and not has_timing(self.stock.table):
            yield "We found no spawning time, and took 1 January."

    def _point_faults(self) -> Iterator[str]:
        if not self._missed and not self.choice.left_out:
            return
        misses = {self.words.point(name): self.miss(name) for name in self._missed}
        off = [
            f"{name} is {fine_percent(abs(miss))} {'higher' if miss > 0 else 'lower'}"
            for name, miss in misses.items()
            if miss is not None
        ]
        if off:
            yield f"Against the file, our {joined(off)}."
        if lacking := [name for name, miss in misses.items() if miss is None]:
            yield f"We cannot check its {joined(lacking, 'or')}."
        if misses:
            yield f"Treat {'its change' if len(misses) == 1 else 'their changes'} below as rough."
        if left_out := list(map(self.words.point, self.choice.left_out)):
            them = "it" if len(left_out) == 1 else "them"
            yield f"We cannot rebuild its {joined(left_out, 'or')}, so do not convert {them}."
        causes = self._causes([*self._missed, *self.choice.left_out])
        said = f"Likely cause{'s' * (len(causes) > 1)}: {'; '.join(causes)}."
        yield said if causes else "We do not know the cause."

    def _causes(self, missed: list[str]) -> list[str]:
        """The likeliest cause, and another if that one cannot explain every miss."""
        record, settings = self.stock.record, self.stock.settings
        if settings.fbar not in (None, "table") or settings.benchmark_years != "table":
            return ["the ages of F or the years were chosen in the call, and may not be its own"]
        found, caveats = [], list(record.caveats)
        if not self.stock.scale.stated.all() and any(map(is_f, missed)):
            found.append("we cannot follow its definition of F")
            # A reader that found no definition gives that as its first caveat.
            missed, caveats = [k for k in missed if not is_f(k)], caveats[record.f is None :]
        if missed and record.curve is not None and why_no_curve(record):
            found.append(f"we lack its stock-recruit curve ({record.curve.model})")
        elif missed:
            found += [*record.msy_caveats * any(k in OF_MSY for k in missed), *caveats][:1]
        return [cause.replace("the table", "rpframe") for cause in found]
