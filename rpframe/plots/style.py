"""Colours and axes: what all charts have in common."""

import re
import zlib
from collections.abc import Iterable
from typing import Literal, NamedTuple

from rpframe.potential.definitions import MODELS_OWN
from rpframe.tables.vocabulary import INDICES

# But for the brown, from the colour-blind-safe palettes of Okabe and Ito, and of Tol.
INDEX_COLOURS = dict(
    zip(
        (*INDICES, MODELS_OWN), ("#E69F00", "#0072B2", "#009E73", "#CC79A7", "#7F4F24"), strict=True
    )
)
PALETTE = ("#D55E00", "#56B4E9", "#332288", "#882255", "#999933", "#44AA99")
# Both show on a dark theme as well as on white.
INK, NO_INDEX = "#6b6b6b", "#3F6CA6"
DASHES = ([1, 0], [7, 3], [2, 2], [9, 3, 2, 3], [14, 4], [1, 5], [4, 6], [9, 2, 2, 2, 2, 2])

# Quantities in the index's own units, so that two indices may never share their axis.
_IN_INDEX_UNITS = r"(potential|limit|trigger)(_.*)?|spr0?"
# Quantities in a stock's own weights or numbers, so that two stocks may not share theirs.
_IN_STOCK_UNITS = r"(biomass|recruits|catch)(_.*)?|msy|ypr|bpr|year_class"


class Axis(NamedTuple):
    """An axis.

    Attributes
    ----------
    kind
        An `amount` starts at 0 and a `share` runs from 0 to 1. A `number` or `log` fits its data,
        but always spans a tenth of their size, so that rounding noise is drawn as the flat line
        that it is. A `change` is a share, shown in per cent on both sides of 0.
    least_span
        For values around 0, which have no size to take a tenth of.
    common
        The quantity has no units, so all panels get the same scale.
    """

    title: str | None
    kind: Literal["year", "amount", "share", "number", "change", "log", "names"] = "amount"
    least_span: float = 0
    common: bool = False


YEAR = Axis("Year", "year")
F = Axis("F")


def unit_keys(column: str) -> list[str]:
    """The keys, beyond the stock's, that change a column's units."""
    return ["index"] if re.fullmatch(_IN_INDEX_UNITS, column) else []


def has_units(column: str) -> bool:
    """Whether a column's size depends on the units of the stock's data."""
    return bool(re.fullmatch(f"{_IN_INDEX_UNITS}|{_IN_STOCK_UNITS}", column))


def index_order(indices: Iterable[str]) -> list[str]:
    """The standard indices from least biology to most, then the user's own."""
    present = set(indices)
    known = [name for name in INDEX_COLOURS if name in present]
    return known + sorted(present - set(known))


def index_colours(indices: Iterable[str]) -> dict[str, str]:
    """Each index's colour. One of the user's own gets it from its name, or the next free one."""
    chosen: dict[str, str] = {}
    for name in index_order(indices):
        start = zlib.crc32(name.encode()) % len(PALETTE)
        turn = PALETTE[start:] + PALETTE[:start]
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
