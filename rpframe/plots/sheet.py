"""What a figure hands over to be drawn: plain records, with nothing of Altair in them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import polars as pl

from rpframe.plots.style import Axis

if TYPE_CHECKING:
    import altair as alt

Chart: TypeAlias = "alt.LayerChart | alt.FacetChart | alt.VConcatChart"
# A `line` has a dot at each value and a `curve` has none. A `thread` is one faint line of many.
Mark: TypeAlias = Literal[
    "line", "curve", "thread", "step", "band", "points", "stems", "text", "rule", "range", "box"
]
LINES = ("line", "curve", "thread", "step")


class Layer(NamedTuple):
    """How one layer's rows are drawn. `channels` are the columns that it fills."""

    mark: Mark
    channels: frozenset[str]
    plain: bool


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """A finished figure.

    Attributes
    ----------
    rows
        The rows of all the layers, under our own column names.
    panels, across
        The panels' titles in order, and how many stand in a row.
    legends
        The title of each channel that has a legend.
    colours, shapes
        The colour of each `label`, and the shape of each `state`.
    dodged
        On an axis of names, each colour has its own place within a name's row.
    small
        There may be dozens of panels, which need little room each.
    """

    heading: str
    notes: list[str]
    x: Axis
    y: Axis
    layers: dict[str, Layer]
    rows: pl.DataFrame
    panels: list[str]
    across: int
    legends: dict[str, str]
    colours: dict[str, str]
    shapes: dict[str, str]
    dodged: bool
    small: bool
