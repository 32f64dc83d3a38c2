"""The field's words for our names, and numbers as a person would write them."""

import math
from collections.abc import Callable, Iterable

from rpframe.plots.words import INDEX_WORDS, MODEL_WORDS
from rpframe.potential.definitions import MODELS_OWN
from rpframe.reporting.analysis.ranges import Estimate
from rpframe.reporting.analysis.stock import SAME, Stock
from rpframe.tables.published import PUBLISHED

Format = Callable[[float], str]

# The charts' labels, as they stand inside a sentence.
_INDICES = {
    **{
        k: words if k == "ssb" else words[0].lower() + words[1:] for k, words in INDEX_WORDS.items()
    },
    MODELS_OWN: "the model's spawning output",
    PUBLISHED: "the published SSB",
    "potential": "reproductive potential",
}
_CURVES = MODEL_WORDS | {
    "hockey_stick": "hockey-stick",
    "loess": "loess",
    "mean": "mean-recruitment",
}
RULES = {
    "given": "the limit given",
    "changepoint": "the hockey stick's changepoint",
    "large_year_class": "the smallest stock that gave a large year class",
    "half_max": "the stock that gives half the greatest recruitment",
    "share_of_msy": "30% of the stock at MSY",
    "lowest": "the smallest stock observed",
}
QUANTITIES = {"f_30": "F30%", "f_msy": "Fmsy", "depletion": "depletion", "status": "stock / limit"}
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
    """The names and units of one stock's indices."""

    def __init__(self, stock: Stock) -> None:
        self.stock = stock

    def __call__(self, index: str) -> str:
        """An index's name inside a sentence."""
        return _INDICES.get(index, index) + " (assumed)" * self.is_assumed(index)

    def start(self, index: str) -> str:
        """An index's name at the start of a sentence. The user's own stays as it was typed."""
        return capital(self(index)) if index in _INDICES else index

    def label(self, index: str) -> str:
        """An index's name in a table or a legend."""
        return capital(self(index).removeprefix("the ")) if index in _INDICES else index

    def is_assumed(self, index: str) -> bool:
        """Whether an index rests on assumed eggs, so that its size means nothing."""
        return index == "tep" and self.stock.eggs_assumed

    def unit(self, index: str) -> str | None:
        """An index's unit, if the source states it."""
        stock = self.stock
        if index in ("ssb", "fsb", "constant") and (unit := self.biomass_unit()):
            return unit
        twin, factor, _ = stock.multiples.get(MODELS_OWN, (MODELS_OWN, 1, []))
        return stock.stated("potential_unit") if index == twin and abs(factor - 1) < SAME else None

    def biomass_unit(self) -> str | None:
        """The unit of numbers times weight."""
        n, weight = self.stock.stated("n_unit"), self.stock.stated("weight_unit")
        if n is None or weight is None:
            return None
        return "tonnes" if (n, weight) in _TONNES else f"{n} × {weight}"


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
    return f"{text} ({unit})" if unit else text


def common_format(values: Iterable[float | None], figures: int = 3) -> Format:
    """One format for a column: `figures` for its middle value, and one more if others need it."""
    sizes = sorted(abs(v) for v in values if v and math.isfinite(v)) or [1.0]
    if sizes[-1] >= 1e10 or sizes[-1] < 1e-4:
        return lambda value: _signs(f"{value:.{figures - 1}e}".replace("e+", "e"))
    middle, least = (math.floor(math.log10(size)) for size in (sizes[len(sizes) // 2], sizes[0]))
    places = min(max(figures - 1 - middle, -least), figures - middle)
    return lambda value: _signs(f"{round(value, places) + 0.0:,.{max(places, 0)}f}")


def fixed(places: int) -> Format:
    """So many decimal places."""
    return lambda value: _signs(f"{round(value, places) + 0.0:,.{places}f}")


def number(value: float, figures: int = 3) -> str:
    """A number on its own."""
    return common_format([value], figures)(value)


def percent(share: float) -> str:
    """A share in whole percent, which never rounds to none or all."""
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:,.0%}"


def chance(share: float) -> str:
    """A share of simulated runs, which cannot show that something is impossible or certain."""
    return percent(min(max(share, 0.001), 0.999))


def signed(change: float) -> str:
    """A relative change in whole percent."""
    whole = round(100 * change)
    return _signs(f"{whole:+,}%") if whole else "0%"


def p_value(p: float) -> str:
    """A p-value."""
    return "<0.001" if p < 0.001 else ">0.999" if p > 0.999 else f"{p:.3f}"


def span(estimate: Estimate, form: Format) -> str:
    """An estimate's range, or nothing if its ends read the same."""
    low, high = form(estimate.low), form(estimate.high)
    return "" if low == high else f"{low} to {high}"


def ranged(estimate: Estimate, form: Format) -> str:
    """An estimate with its range, in a sentence."""
    ends = span(estimate, form)
    return form(estimate.value) + (f" ({ends})" if ends else "")


def format_of(quantity: str, estimates: Iterable[Estimate]) -> Format:
    """The format of one of the four leading quantities."""
    if quantity == "depletion":
        return percent
    if quantity == "status":
        return fixed(1 if all(each.low >= 2 for each in estimates) else 2)
    return f_format(each.value for each in estimates)


def f_format(values: Iterable[float | None]) -> Format:
    """Fishing mortalities, to the three places that advice uses, or two if all are large."""
    return fixed(2 if all(value >= 1 for value in values if value) else 3)


def _signs(text: str) -> str:
    return text.replace("-", "−")
