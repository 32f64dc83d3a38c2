"""Colours, axes and the words for quantities: what all charts have in common."""

import re
import zlib
from collections.abc import Iterable
from typing import Literal, NamedTuple

from rpframe.tables.vocabulary import INDICES

# From the colour-blind-safe palettes of Okabe and Ito, and of Tol.
INDEX_COLOURS = dict(zip(INDICES, ("#E69F00", "#0072B2", "#009E73", "#CC79A7"), strict=True))
_SPARE = ("#D55E00", "#56B4E9", "#332288", "#882255", "#999933", "#44AA99")
INK, NO_INDEX = "#444444", "#14305A"
DASHES = ([1, 0], [7, 3], [2, 2], [9, 3, 2, 3], [14, 4], [1, 5], [4, 6], [9, 2, 2, 2, 2, 2])

_TITLES = {
    "potential": "Potential",
    "recruits": "Recruits",
    "fitted": "Fitted recruits",
    "catch": "Catch",
    "biomass": "Biomass",
    "year_class": "Year class",
    "ypr": "Yield per recruit",
    "spr": "Potential per recruit",
    "bpr": "Biomass per recruit",
    "risk": "Risk of being below the limit",
    "p_regained": "Chance of having reached the limit",
    "relative_potential": "Potential / limit",
    "skill": "Skill over the mean",
    "rmse_log": "RMSE of ln R",
    "rmse_diff": "RMSE above the best index, ± 2 SE",
}
# Quantities in the index's own units, so that two indices may never share their axis.
_IN_INDEX_UNITS = ("potential", "potential_msy", "potential_virgin", "spr", "spr0", "limit")


class Axis(NamedTuple):
    """An axis. An `amount` starts at 0, a `share` runs from 0 to 1, a `number` fits its data."""

    title: str | None
    kind: Literal["year", "amount", "share", "number", "log", "names"] = "amount"


YEAR = Axis("Year", "year")
F = Axis("F")


def title(column: str) -> str:
    """A result column in words."""
    return _TITLES.get(column, column)


def unit_keys(column: str) -> list[str]:
    """The keys, beyond the stock's, that change a column's units."""
    return ["index"] if column in _IN_INDEX_UNITS else []


def index_order(indices: Iterable[str]) -> list[str]:
    """The standard indices from least biology to most, then the user's own."""
    present = set(indices)
    return [name for name in INDICES if name in present] + sorted(present - set(INDICES))


def colours(indices: Iterable[str]) -> dict[str, str]:
    """Each index's colour. One of the user's own gets it from its name, or the next free one."""
    chosen: dict[str, str] = {}
    for name in index_order(indices):
        start = zlib.crc32(name.encode()) % len(_SPARE)
        turn = _SPARE[start:] + _SPARE[:start]
        free = next((colour for colour in turn if colour not in chosen.values()), turn[0])
        chosen[name] = INDEX_COLOURS.get(name, free)
    return chosen


def printable(text: str) -> str:
    """Text that is safe wherever a chart goes, and looks the same.

    Neither SVG nor a Vega expression can hold control characters. Altair pastes a chart into a
    script element unescaped, so an invisible word joiner keeps `</script>` from ending it.
    """
    text = re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]", " ", text)
    return re.sub(r"<(?=[/!])", "<\u2060", text)
