"""Numbers as a person would write them."""

import math
from collections.abc import Callable, Iterable

from rpframe.reporting.page import Cell

Format = Callable[[float], str]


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


def number(value: float) -> str:
    """Three figures, but every whole digit, so that a Blim of 107,297 t is recognised."""
    return fixed(0)(value) if 100 <= abs(value) < 1e10 else common_format([value])(value)


def ratio(value: float) -> str:
    """A ratio to a reference point, which is never rounded across or onto it."""
    close = value < 0.1 or (round(value, 2) == 1 and round(value, 3) != 1)
    return fixed(3 if close else 2)(value)


def percent(share: float) -> str:
    """A share in whole percent, which never rounds to none or all."""
    if 0 < share <= 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:,.0%}"


def fine_percent(share: float) -> str:
    """A share to two figures at least, for small ones that are to be compared."""
    return f"{share:.1%}" if share < 0.0995 else percent(share)


def at_most(share: float) -> str:
    """A largest error, rounded up."""
    if share > 0.1:
        return f"{math.ceil(round(100 * share, 6)):,}%"
    return f"{max(math.ceil(round(1000 * share, 6)), 1) / 10:g}%"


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


def p_is(p: float) -> str:
    """A p-value in a sentence."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.{3 if p < 0.1 else 2}f}"


def span(ends: Iterable[float], form: Format) -> str:
    """A range, or one number if its ends read the same."""
    return " to ".join(dict.fromkeys(map(form, ends)))


def cell(value: float | None, form: Format, ends: tuple[float, float] | None = None) -> Cell | None:
    """A number in a table, over its range."""
    if value is None or not math.isfinite(value):
        return None
    return Cell(form(value), value, span(ends, form), *ends) if ends else Cell(form(value), value)


def cells(values: Iterable[float | None], form: Format) -> list[Cell | None]:
    """A column of numbers."""
    return [cell(value, form) for value in values]


def _signs(text: str) -> str:
    return text.replace("-", "−")
