"""What a figure hands over to be drawn: plain records, with nothing of Altair in them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import polars as pl

from rpframe.plots.style import Axis

if TYPE_CHECKING:
    import altair as alt

Chart: TypeAlias = "alt.LayerChart | alt.FacetChart | alt.VConcatChart"
Mark: TypeAlias = Literal[
    "line", "curve", "step", "band", "points", "stems", "text", "rule", "range", "box"
]


class Layer(NamedTuple):
    """How one layer's rows are drawn. `channels` are the columns that it fills."""

    mark: Mark
    channels: frozenset[str]
    plain: bool


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """A finished figure: the rows of all its layers, and its panels in order, `across` to a row."""

    heading: str
    notes: list[str]
    x: Axis
    y: Axis
    legends: dict[str, str]
    layers: dict[str, Layer]
    rows: pl.DataFrame
    panels: list[str]
    across: int
    small: bool
