"""Put a figure's keys into words: the titles of its panels, and its legends' entries."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from rpframe.plots.style import PALETTE, index_colours, index_order, printable
from rpframe.plots.words import value_words

_SEPARATOR = " · "
_MOST_NAMED = 2


class Trace(NamedTuple):
    """One line, or one set of points: its keys, and which of them name its panel and its dash."""

    keys: Mapping[str, Any]
    panel: tuple[str, ...]
    part: str
    dash: tuple[str, ...] = ()
    name: str = ""


class Labels:
    """The words for all the values that a figure's keys take.

    They are chosen together, since no two values of a key may read the same.

    Parameters
    ----------
    assumed
        The marks `fecundity_assumed` that the rows of egg production had.
    indices
        Words for some indices, in place of the usual ones.
    """

    def __init__(
        self, keys: Iterable[Mapping[str, Any]], assumed: set[bool], indices: Mapping[str, str]
    ) -> None:
        self._values: dict[str, dict[Any, None]] = defaultdict(dict)
        for each in keys:
            for key, value in each.items():
                self._values[key][value] = None
        self._words = {key: _words(key, list(values)) for key, values in self._values.items()}
        if True in assumed and "tep" in self._values["index"]:
            self._words["index"]["tep"] += " (partly assumed)" if False in assumed else " (assumed)"
        for index in indices.keys() & self._values["index"].keys() if indices else ():
            self._words["index"][index] = printable(indices[index])

    def of(self, keys: Mapping[str, Any], chosen: Iterable[str]) -> str:
        """The words for those of the chosen keys that there are."""
        return as_label(self._words[key][keys[key]] for key in chosen if key in keys)

    def sole(self, key: str) -> str:
        """The words for a key that has one value in the whole figure, which need saying once."""
        words = list(self._words.get(key, {}).values())
        return words[0] if len(words) == 1 else ""

    def naming(self, keys: Mapping[str, Any], chosen: Iterable[str]) -> str:
        """The words for the chosen keys. The name of the only stock is left to the heading."""
        return self.of(keys, [key for key in chosen if key != "stock" or not self.sole(key)])

    def sentence(self, text: str, groups: list[dict[str, Any]]) -> str:
        """A note, with the first of any groups that it is about."""
        if not groups:
            return printable(text)
        named = "; ".join(self.naming(group, group) for group in groups[:_MOST_NAMED])
        more = f" and {len(groups) - _MOST_NAMED} more" if len(groups) > _MOST_NAMED else ""
        return printable(f"{text}: {named}{more}." if named else f"{text}.")

    def in_order(self, key: str) -> list[Any]:
        """A key's values, as a reader expects them."""
        values = self._values[key]
        if key == "index" and all(isinstance(value, str) for value in values):
            return index_order(values)
        return sorted(values, key=lambda value: (value is None, value))

    def colours(self, key: str) -> dict[str, str]:
        """The colour for the words of each of a key's values."""
        values = self.in_order(key)
        if key == "index":
            own = index_colours(map(str, values))
            return {self._words[key][value]: own[str(value)] for value in values}
        return {self._words[key][v]: PALETTE[i % len(PALETTE)] for i, v in enumerate(values)}


def as_label(words: Iterable[str]) -> str:
    """Several labels as one."""
    return _SEPARATOR.join(word for word in words if word)


def _words(key: str, values: list[Any]) -> dict[Any, str]:
    """A name speaks for itself. A number needs its key, and just the digits to tell it apart."""
    for digits in range(3, 18):
        words = {value: printable(_word(key, value, digits)) for value in values}
        if len(set(words.values())) == len(words):
            return words
    # A user's index "SSB" beside our "ssb".
    return {value: printable(str(value)) for value in values}


def _word(key: str, value: object, digits: int) -> str:
    if isinstance(value, str):
        return value_words(key, value)
    if isinstance(value, float):
        value = f"{value:.0f}" if 10**digits <= abs(value) < 1e7 else f"{value:.{digits}g}"
    if key == "f":
        return f"F = {value}"
    return str(value) if key in ("year", "cohort") else f"{key} {value}"
