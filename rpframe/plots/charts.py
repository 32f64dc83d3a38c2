"""Wrap a sheet's Vega-Lite in an Altair chart that Altair's global settings cannot break."""

from typing import Any

import altair as alt
import polars as pl

from rpframe.plots.sheet import Chart, Sheet
from rpframe.plots.vega_lite import specification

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
    """A sheet's specification as Altair's own objects, which the user can edit."""
    rows, spec = sheet.rows, specification(sheet)
    data: Any = rows if rows.height <= _MOST_ROWS else {"values": rows.to_dicts()}
    if "title" in spec:
        spec["title"] = alt.TitleParams(**spec["title"])
    panel = spec.get("spec", spec)
    panel["layer"] = [_unit(**layer) for layer in panel["layer"]]
    if panel is spec:
        chart = _Panel(**spec)
        chart.data = data
        return chart
    own = {"spec": alt.LayerChart, "facet": alt.Facet, "resolve": alt.Resolve}
    spec["resolve"]["scale"] = alt.ScaleResolveMap(**spec["resolve"]["scale"])
    return _Panels(data=data, **spec | {key: kind(**spec[key]) for key, kind in own.items()})


def _unit(mark: dict[str, Any], encoding: dict[str, Any], transform: Any) -> alt.Chart:
    channels: dict[str, Any] = {}
    for channel, value in encoding.items():
        name = channel[0].upper() + channel[1:]
        if isinstance(value, list):
            channels[channel] = [alt.Tooltip(**each) for each in value]
        else:
            channels[channel] = getattr(alt, f"{name}Datum" if "datum" in value else name)(**value)
    return alt.Chart(
        mark=alt.MarkDef(**mark), encoding=alt.FacetedEncoding(**channels), transform=transform
    )


def stacked(charts: list[Any]) -> Chart:
    """Charts one above another, each with its own legends."""
    own: Any = dict.fromkeys(("color", "strokeDash", "shape"), "independent")
    return _Stack(vconcat=charts, spacing=30).resolve_scale(**own)
