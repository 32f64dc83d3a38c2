"""Lay a figure's rows out: the order of its panels and named rows, and how far axes reach."""

import math
from collections.abc import Sequence
from typing import Any

import polars as pl

from rpframe.plots.labels import Labels, Trace, as_label
from rpframe.plots.style import Axis, printable

# A fitted axis spans at least this share of the size of its values.
_LEAST_SPAN = 0.1
# Lines closer than this share of a panel's height, and of their own size, look like one.
_UNSEEN = 0.01
_LOG_STEPS = {
    0.5: (1, 1.1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9),
    1.0: (1, 1.5, 2, 3, 5, 7),
    2.5: (1, 2, 5),
    math.inf: (1,),
}
_WITHIN_STOCK = ("model", "index", "f")


def trace_words(traces: Sequence[Trace], labels: Labels, colour: str, stocks: bool) -> pl.DataFrame:
    """A row for each trace, numbered by `group`, with its panel and its entries in the legends."""
    rows = []
    for trace in traces:
        dash = [key for key in trace.dash if key != "index" or not labels.sole(key)]
        words = {
            "panel": _panel_title(trace, labels),
            "index": printable(str(trace.keys["index"])) if "index" in trace.keys else None,
            "label": labels.of(trace.keys, [colour]) or None,
            "line": as_label([trace.name, labels.of(trace.keys, dash)]) or None,
            "stock": labels.of(trace.keys, ["stock"]) or None,
        }
        rows.append(words)
    columns = ["panel", "index", "label", "line", *(["stock"] if stocks else [])]
    return pl.DataFrame(rows, dict.fromkeys(columns, pl.String)).with_columns(
        group=pl.int_range(pl.len())
    )


def row_names(traces: Sequence[Trace], labels: Labels, keys: list[str]) -> pl.DataFrame:
    """Each trace's name on an axis of names, as `y`, and the `rank` of that name."""
    orders = {key: labels.in_order(key) for key in keys}
    places = [
        tuple(orders[key].index(trace.keys[key]) for key in keys if key in trace.keys)
        for trace in traces
    ]
    ranks = {place: rank for rank, place in enumerate(sorted(set(places)))}
    names = [labels.of(trace.keys, keys) or " " for trace in traces]
    columns = {"y": names, "rank": [ranks[place] for place in places]}
    return pl.DataFrame(columns, {"y": pl.String, "rank": pl.Int64})


def _panel_title(trace: Trace, labels: Labels) -> str:
    return as_label([labels.naming(trace.keys, trace.panel), trace.part])


def panels_in_order(
    traces: Sequence[Trace], labels: Labels, named_rows: bool
) -> tuple[list[str], int]:
    """The panels' titles by stock, part, model, index and F, and how many to put in a row."""
    parts = list(dict.fromkeys(trace.part for trace in traces))
    keys = {key for trace in traces for key in trace.panel}
    ranks = {key: {v: i for i, v in enumerate(labels.in_order(key))} for key in keys}
    places: dict[str, tuple[Any, ...]] = {}
    for trace in traces:
        rank = {key: ranks[key][trace.keys[key]] for key in trace.panel}
        inner = [rank.pop(key, -1) for key in _WITHIN_STOCK]
        place = (tuple(rank.values()), parts.index(trace.part), *inner)
        places.setdefault(_panel_title(trace, labels), place)
    each = len(places) // max(len({place[0] for place in places.values()}), 1)
    if len({place[-1] for place in places.values()}) > 1:
        each = len({place[-1] for place in places.values()})
    across = next((n for n in (4, 3, 5, 2) if each > 1 and each % n == 0), 3 + (each > 1))
    if len(places) == each == 4 and not named_rows:
        across = 2
    return sorted(places, key=places.__getitem__), across


def ranked_by_value(rows: pl.DataFrame) -> pl.DataFrame:
    """Named rows in the order of their values in the first panel, the largest on top."""
    value = pl.col("x").filter(pl.col("order") == pl.col("order").min()).median().over("y")
    return rows.with_columns(rank=(-value).rank("dense").cast(pl.Int64).fill_null(rows.height))


def with_reach(rows: pl.DataFrame, channel: str, axis: Axis) -> pl.DataFrame:
    """Add `floor` and `ceiling`, which the axis must include, to one row of each flat panel."""
    values = [name for name in (channel, "low", "high") if name in rows.columns]
    if axis.kind not in ("number", "log") or not values:
        return rows
    scope = pl.lit(0) if axis.common else pl.col("panel")
    ends = rows.select(
        least=pl.min_horizontal(values).min().over(scope),
        most=pl.max_horizontal(values).max().over(scope),
        first=pl.col("panel").is_first_distinct(),
    )
    middle = (pl.col("least") + pl.col("most")) / 2
    span = pl.max_horizontal(_LEAST_SPAN * middle.abs(), axis.least_span)
    flat = pl.col("first") & (pl.col("most") - pl.col("least") < span)
    ends = ends.select(
        floor=pl.when(flat).then(middle - span / 2), ceiling=pl.when(flat).then(middle + span / 2)
    )
    return rows.hstack(ends) if ends["floor"].count() else rows


def log_ticks(rows: pl.DataFrame, channel: str, axis: Axis) -> list[float]:
    """Round values for a logarithmic axis: the more to a decade, the fewer a panel spans."""
    values = [name for name in (channel, "low", "high") if name in rows.columns]
    if channel == "x":
        values = values[:1]
    if not values or not rows[values[0]].count():
        return []
    spans = rows.group_by(pl.lit(0) if axis.common else "panel").agg(
        least=pl.min_horizontal(values).min().log10(), most=pl.max_horizontal(values).max().log10()
    )
    least, most, decades = spans.select(
        pl.col("least").min(),
        pl.col("most").max(),
        span=(pl.col("most") - pl.col("least")).median(),
    ).row(0)
    steps = next(steps for widest, steps in _LOG_STEPS.items() if decades <= widest)
    powers = range(math.floor(least) - 1, math.ceil(most) + 1)
    return [float(f"{step}e{power}") for power in powers for step in steps]


def coinciding(lines: pl.DataFrame) -> list[str]:
    """Sentences on the colours whose lines hide each other in every panel that they share."""
    if not lines.height or lines["label"].n_unique() < 2:
        return []
    place = ["layer", "panel", "line", "x"]
    y = pl.col("y")
    height = pl.max_horizontal(y.max() - y.min(), _LEAST_SPAN * y.abs().max()).over("panel")
    points = lines.drop_nulls(["label", "y"]).select(*place, "label", "y", height=height)
    points = points.unique([*place, "label"])
    pairs = points.join(points, on=place, nulls_equal=True).filter(
        pl.col("label") < pl.col("label_right")
    )
    same = (y - pl.col("y_right")).abs() <= _UNSEEN * pl.min_horizontal(y.abs(), "height")
    pairs = pairs.group_by("label", "label_right").agg(same=same.all() & (pl.len() > 1))
    hidden = pairs.filter("same").sort("label", "label_right")
    # Of three lines that are one, the first names the other two.
    hidden = hidden.filter(~pl.col("label").is_in(hidden["label_right"].implode()))
    groups = hidden.group_by("label", maintain_order=True).agg("label_right")
    return [
        f"Lines that hide each other: {'; '.join([first, *rest])}." for first, rest in groups.rows()
    ]


def broken_at_gaps(rows: pl.DataFrame) -> pl.DataFrame:
    """Add an empty row after each year whose next is absent, so that no line bridges it."""
    x = pl.col("x")
    gaps = rows.sort("x").filter((x.shift(-1) - x).over("group") > 1).select("group", x + 1)
    return pl.concat([rows, gaps], how="diagonal")
