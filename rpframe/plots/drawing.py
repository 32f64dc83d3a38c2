"""Turn a sheet into an Altair chart that Altair's global settings cannot break."""

import textwrap
from typing import Any

import altair as alt
import polars as pl

from rpframe.plots import style
from rpframe.plots.marks import Pen
from rpframe.plots.sheet import Chart, Sheet

# Altair refuses longer tables, but takes any number of rows as plain values.
_MOST_ROWS = 5000


class _OwnData:
    """A chart that writes its rows out itself.

    Altair passes a table through the active data transformer, which may refuse it, sample it or
    move it to a file. Plain values it leaves alone.

    It must not derive from `alt.TopLevelMixin`, whose subclasses `alt.Chart.from_dict` tries.
    """

    def to_dict(self: Any, *args: Any, **kwargs: Any) -> dict[str, Any]:
        """The chart's specification, with its rows inline."""
        chart = self.copy(deep=False)
        if isinstance(chart.data, pl.DataFrame):
            chart.data = {"values": chart.data.to_dicts()}
        kwargs["context"] = {"pre_transform": False, **(kwargs.get("context") or {})}
        return super(_OwnData, chart).to_dict(*args, **kwargs)  # type: ignore[misc]


class _Panel(_OwnData, alt.LayerChart):
    """One panel."""


class _Panels(_OwnData, alt.FacetChart):
    """Several panels."""


class _Stack(_OwnData, alt.VConcatChart):
    """Charts one above another."""


def draw(sheet: Sheet) -> Chart:
    """One panel as a layered chart, and several as a faceted one."""
    rows, (width, height) = sheet.rows, _panel_size(sheet)
    layers = Pen(sheet).layers()
    data: Any = rows if rows.height <= _MOST_ROWS else {"values": rows.to_dicts()}
    letters = max(90, min(sheet.across, len(sheet.panels)) * width // 5)
    title = alt.TitleParams(
        sheet.heading,
        subtitle=textwrap.wrap(" ".join(sheet.notes), letters, break_on_hyphens=False),
        anchor="start",
        offset=10,
        subtitleColor=style.INK,
    )
    if len(sheet.panels) <= 1:
        panel = _Panel(layer=layers, width=width, height=height, title=title)
        panel.data = data
        return panel
    header = alt.Header(labelFontSize=11, labelFontWeight="bold", labelLimit=width + 60)
    order = alt.EncodingSortField("order", op="min")
    scales: Any = {
        channel: "shared" if axis.common else "independent"
        for channel, axis in (("x", sheet.x), ("y", sheet.y))
    }
    if sheet.dodged:
        scales["yOffset"] = scales["y"]
    # A shared scale would otherwise have one axis, at the foot of each column of panels.
    axes = {"x": "independent"} | ({} if sheet.y.common else {"y": "independent"})
    return _Panels(
        data=data,
        spec=alt.LayerChart(layer=layers, width=width, height=height),
        facet=alt.Facet(field="panel", type="nominal", title=None, sort=order, header=header),
        columns=sheet.across,
        align="all",
        title=title,
        resolve=alt.Resolve(scale=alt.ScaleResolveMap(**scales), axis=axes),
    )


def stacked(charts: list[Any]) -> Chart:
    """Charts one above another, each with its own legends."""
    own: Any = dict.fromkeys(("color", "strokeDash", "shape"), "independent")
    return _Stack(vconcat=charts, spacing=30).resolve_scale(**own)


def _panel_size(sheet: Sheet) -> tuple[int, int]:
    count = len(sheet.panels)
    if count <= 1:
        width, height = 480, 280
    elif sheet.small and count > 6:
        width, height = 140, 90
    elif count == 2 or sheet.across == 2:
        width, height = 340, 200
    else:
        width, height = 220, 160
    if sheet.y.kind == "names" and sheet.rows.height:
        names = sheet.rows.filter(pl.col("layer") != "guide")["y"].n_unique()
        places = len(sheet.colours) if sheet.dodged else 1
        height = max(60, names * (6 * places + 8 if names > 12 else 12 * places + 14))
    return width, height
