"""The assessment's own words, or else the field's, for our names."""

import re
from collections.abc import Iterable

from rpframe.plots.words import INDEX_WORDS, MODEL_WORDS, column_words
from rpframe.potential.definitions import MODELS_OWN
from rpframe.reference.benchmarks.given import spr_share
from rpframe.reporting.analysis.stock import Stock
from rpframe.tables.published import PUBLISHED

# The charts' labels, as they stand inside a sentence.
_INDICES = {
    **{k: text if k == "ssb" else text[0].lower() + text[1:] for k, text in INDEX_WORDS.items()},
    "tep": "eggs",
    PUBLISHED: "SSB",
    "potential": "reproductive potential",
}
_MEANINGS = {
    "ssb": "is the weight of the mature fish.",
    "fsb": "is the weight of the mature females.",
    "tep": "are the mature females times the fecundity of each.",
    "constant": "is SSB with each age's mean maturity in every year.",
    MODELS_OWN: "is the assessment's own measure of the spawning stock.",
}
_POINTS = {"potential_virgin": "B0", "trigger": "MSY Btrigger", "limit": "Blim"}
_CURVES = MODEL_WORDS | {
    "hockey_stick": "hockey-stick",
    "loess": "loess",
    "mean": "mean-recruitment",
}
RULES = {
    "given": "the agreed limit",
    "changepoint": "the hockey stick's changepoint",
    "large_year_class": "the smallest stock that gave a large year class",
    "half_max": "the stock that gives half the greatest recruitment",
    "lowest": "the smallest stock observed",
}
COLUMNS = {
    "n": "numbers",
    "m": "natural mortality",
    "f": "fishing mortality",
    "catch_weight": "catch weight",
    "female_maturity": "female maturity",
    "female_weight": "female weight",
    "sex_ratio": "sex ratio",
}
_TONNES = {("thousands", "kg"), ("number fish", "tonnes")}


class Words:
    """The names and units of one stock's indices and points."""

    def __init__(self, stock: Stock) -> None:
        self.stock, self._names = stock, dict(_INDICES)
        if stock.base == MODELS_OWN and stock.record.output == "biomass":
            self._names |= {MODELS_OWN: "SSB", "ssb": "SSB from maturity and weight"}
        elif stock.base_is_eggs:
            self._names["tep"] = "eggs from maturity and fecundity"

    def __call__(self, index: str) -> str:
        """An index's name inside a sentence."""
        return self._names.get(self.stock.kind(index), index)

    def start(self, index: str) -> str:
        """An index's name at the start of a sentence. The user's own stays as it was typed."""
        return capital(self(index)) if self.stock.kind(index) in self._names else index

    def label(self, index: str) -> str:
        """An index's name in a table or a legend."""
        return self.start(index) + " (assumed)" * self.is_assumed(index)

    def meaning(self, index: str) -> str | None:
        """What a standard index is, as the rest of a sentence that starts with its name."""
        return _MEANINGS.get(self.stock.kind(index))

    def is_assumed(self, index: str) -> bool:
        """Whether an index rests on assumed eggs, so that its size means nothing."""
        return index in self.stock.assumed

    def point(self, point: str, *, published: bool = False) -> str:
        """A point's name, as the assessment's own readers know it."""
        record = self.stock.record
        is_bam = record.program == "BAM"
        if point == "limit" and is_bam and (published or point not in self.stock.settings.agreed):
            return "MSST"
        if point == "potential_msy":
            return "SSBmsy" if is_bam else "Bmsy"
        if point.startswith("potential_") and spr_share(point):
            return f"SSB({column_words(point.replace('potential', 'f'))})"
        if (words := _POINTS.get(point, column_words(point))) != point:
            return words
        return re.sub("^(limit|potential)_", "B", re.sub("^f_", "F", point)).replace("_", " ")

    @property
    def risk_limit(self) -> str:
        """The limit that a projection is judged by."""
        rule = self.stock.settings.limit
        return RULES[rule] if isinstance(rule, str) else self.point("limit")

    def unit(self, index: str) -> str | None:
        """An index's unit, if the source states it."""
        if index == MODELS_OWN:
            unit = self.stock.stated("potential_unit")
            return "t" if unit in ("tonnes", "metric tons") else unit
        return self.biomass_unit if index in ("ssb", "fsb", "constant") else None

    @property
    def biomass_unit(self) -> str | None:
        """The unit of numbers times weight."""
        n, weight = self.stock.stated("n_unit"), self.stock.stated("weight_unit")
        if n is None or weight is None:
            return None
        return "t" if (n, weight) in _TONNES else f"{n} × {weight}"


def sentence(message: str) -> str:
    """A verb's error or warning as it was given, on one line and with its full stops."""
    lines = (line for line in map(str.strip, message.splitlines()) if line)
    return " ".join(line if line.endswith((".", "?", ":")) else f"{line}." for line in lines)


def curve(model: str) -> str:
    """A model's name, as it stands before the word curve."""
    return _CURVES.get(model, model)


def capital(text: str) -> str:
    """Text with its first letter raised, and the others left alone."""
    return text[:1].upper() + text[1:]


def joined(words: Iterable[str], last: str = "and") -> str:
    """A list in a sentence."""
    *first, final = words
    return f"{', '.join(first)} {last} {final}" if first else final


def with_unit(text: str, unit: str | None) -> str:
    """A heading, with its unit if that is known."""
    if not unit:
        return text
    return f"{text}, in {unit}" if "(" in unit else f"{text} ({unit})"
