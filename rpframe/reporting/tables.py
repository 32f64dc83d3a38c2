"""The tables of one stock's part. A column has one unit and one number format."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import polars as pl

from rpframe.reporting.analysis import Analysis
from rpframe.reporting.analysis.fishing import MOST_OVER_LARGEST
from rpframe.reporting.analysis.log import given
from rpframe.reporting.analysis.ranges import Estimate, typical
from rpframe.reporting.page import (
    Block,
    Cell,
    table,
)
from rpframe.reporting.wording import (
    QUANTITIES,
    RULES,
    Format,
    Words,
    capital,
    chance,
    common_format,
    curve,
    f_format,
    fixed,
    format_of,
    p_value,
    signed,
    span,
    with_unit,
)

# Cells by heading. None is shown as a dash.
Columns = dict[str, Sequence[Cell | str | None]]

_FITS = {"ok": "Fitted", "boundary": "Shape not fixed by the data"}


def with_range(estimate: Estimate | None, form: Format) -> Cell | None:
    """A cell with a value over its range."""
    if estimate is None:
        return None
    value, low, high = estimate
    return Cell(form(value), value, span(estimate, form), low, high)


def _cells(values: Iterable[float | None], form: Format) -> list[Cell | None]:
    return [None if value is None else Cell(form(value), value) for value in values]


def _in_order(rows: pl.DataFrame, analysis: Analysis, *others: str) -> pl.DataFrame:
    indices = analysis.stock.indices
    return rows.sort(pl.col("index").replace_strict(indices, range(len(indices))), *others)


def _once(values: Iterable[str], name: Callable[[str], str]) -> list[str]:
    """Names for a column that repeats, written where they change."""
    rows = list(values)
    return ["" if rows[:at][-1:] == [value] else name(value) for at, value in enumerate(rows)]


def _heads(analysis: Analysis) -> dict[str, str]:
    years = {"depletion": analysis.depletion_year, "status": analysis.limit.year}
    return {
        name: capital(QUANTITIES[name]) + (f", {years[name]}" if name in years else "")
        for name in analysis.measures
    }


def levels(analysis: Analysis, words: Words) -> Block:
    """The four leading quantities under each index."""
    indices = analysis.stock.indices
    columns: Columns = {"Index": [words.label(k) for k in indices]}
    for name, head in _heads(analysis).items():
        level = analysis.measures[name].level
        columns[head] = [with_range(level.get(k), format_of(name, level.values())) for k in indices]
    caption = "Each quantity under each index, with its range beneath."
    if any(None in cells for cells in columns.values()):
        caption += " A dash marks what the data do not support."
    return table("levels", columns, caption)


def changes(analysis: Analysis, words: Words) -> Block:
    """Their changes from the base index."""
    base, *others = analysis.stock.indices
    columns: Columns = {"Index": [words.label(k) for k in others]}
    for name, head in _heads(analysis).items():
        columns[head] = [with_range(analysis.measures[name].change.get(k), signed) for k in others]
    caption = (
        f"The relative change from {words(base)}. These ranges can be narrower, because what moves "
        "both indices alike cancels."
    )
    return table("changes", columns, caption)


def comparison(analysis: Analysis, words: Words) -> Block:
    """The test of each index against the base."""
    recruitment = analysis.recruitment
    rows = _in_order(given(recruitment.comparison, "a test").drop_nulls("p_value"), analysis)
    form = common_format(rows["gain_se"], 2)
    columns: Columns = {
        "Index": [words.label(index) for index in rows["index"]],
        "Years": _cells(rows["n"], fixed(0)),
        "Gain": _cells(rows["gain"], form),
        "Standard error": _cells(rows["gain_se"], form),
        "p": _cells(rows["p_value"], p_value),
        "Power": _cells(rows["power"], chance),
        "Verdict": [capital(verdict) for verdict in rows["verdict"]],
    }
    caption = (
        f"Each year class is predicted from the others by a {curve(recruitment.test_model)} curve, "
        "allowing for runs of good and poor years. The gain is how much smaller the error in log "
        f"recruits is than with {words(analysis.stock.base)}."
    )
    return table("test", columns, caption)


def rules(analysis: Analysis, words: Words) -> Block:
    """The limit by every rule, and the stock against each that is usable."""
    limit, stock = analysis.limit, analysis.stock
    order = sorted(limit.limits, key=lambda rule: (rule != limit.rule, rule in limit.objections))
    # A limit that cannot be trusted is shown, but the stock is not judged by it.
    judges = [k for k in order if k in (limit.rule, "lowest") or k not in limit.objections]
    values = [limit.values(rule).get(stock.base) for rule in order]
    columns: Columns = {"Rule": [capital(RULES[k]) for k in order]}
    if not words.is_assumed(stock.base):
        head = with_unit(f"Limit on {words(stock.base)}", words.unit(stock.base))
        columns[head] = _cells(values, common_format(values))
    ratios = {rule: limit.ratios(rule) for rule in judges}
    for index in stock.indices:
        own = [ratios.get(rule, {}).get(index) for rule in order]
        columns[f"{words.label(index)} / limit"] = _cells(own, fixed(2))
    columns["Remark"] = [
        "Used here"
        if rule == limit.rule and limit.status is not None
        else capital(limit.objections.get(rule, "usable"))
        for rule in order
    ]
    when = f", and the stock over each in {limit.year}" * (limit.status is not None)
    return table("limits", columns, f"The limit by each rule{when}.")


def curves(analysis: Analysis, words: Words) -> Block:
    """How well each curve fits and predicts."""
    rows = _in_order(given(analysis.recruitment.summary, "a curve"), analysis, "model")
    columns: Columns = {
        "Index": _once(rows["index"], words.label),
        "Curve": [capital(curve(model)) for model in rows["model"]],
        "Scatter (σ)": _cells(rows["sigma"], fixed(2)),
        "Autocorrelation": _cells(rows["rho"], fixed(2)),
        "ΔAICc": _cells(rows["excess"], fixed(1)),
        "Skill": _cells(rows["skill"], fixed(2)),
        "Fit": [_FITS.get(status, "Not fitted") for status in rows["status"]],
    }
    caption = (
        f"Fits to {analysis.recruitment.count} year classes, with lognormal errors. ΔAICc is the "
        "distance from that index's best curve; under 2 there is little to choose. Skill above 0 "
        "means that the curve predicts a year class that it has not seen better than the mean does."
    )
    return table("curves", columns, caption)


def per_recruit(analysis: Analysis, words: Words) -> Block:
    """The points that need no curve."""
    heads = {"f_spr30": "F30%", "f_spr35": "F35%", "f_spr40": "F40%", "f_01": "F0.1"}
    heads |= {"f_max": "Fmax"}
    points = given(analysis.fishing.points, "reference points")
    rows = _in_order(typical(points, ["index"], *heads), analysis)
    form = f_format(value for name in heads for value in rows[name])
    columns: Columns = {"Index": [words.label(k) for k in rows["index"]]}
    columns |= {head: _cells(rows[name], form) for name, head in heads.items()}
    caption = "Points that need no curve. Those of yield per recruit are the same for every index."
    return table("per-recruit", columns, caption)


def msy(analysis: Analysis, words: Words) -> Block:
    """Fmsy under every curve, and why any is not used."""
    fishing = analysis.fishing
    rows = _in_order(given(fishing.curves, "Fmsy"), analysis, "model")
    sound, usable = pl.col("status") == "ok", pl.col("objection").is_null()
    rows = rows.with_columns(
        pl.when(sound).then(pl.col("f_msy", "f_crash")), pl.when(usable).then("msy")
    )

    def remark(row: dict[str, Any]) -> str:
        if row["objection"] is not None:
            return f"Not usable: {row['objection']}"
        return "Used here" if row["model"] == fishing.model else "Usable"

    form = f_format([*rows["f_msy"], *rows["f_crash"]])
    columns: Columns = {
        "Index": _once(rows["index"], words.label),
        "Curve": [capital(curve(model)) for model in rows["model"]],
        "Fmsy": _cells(rows["f_msy"], form),
        "Fcrash": _cells(rows["f_crash"], form),
        with_unit("MSY", words.biomass_unit()): _cells(rows["msy"], common_format(rows["msy"])),
        "Remark": [remark(row) for row in rows.to_dicts()],
    }
    caption = "Fmsy under each curve. Above Fcrash the stock cannot replace itself."
    return table("msy", columns, caption)


def outlook(analysis: Analysis, words: Words) -> Block:
    """The last year of the projection."""
    rows = given(analysis.outlook, "a projection").filter(pl.col("year") == pl.col("year").max())
    rows = _in_order(rows, analysis, "f")
    latest = analysis.stock.history().drop_nulls("potential").group_by("index").last()
    now, year = dict(latest.select("index", "potential").rows()), latest["year"].sort()[-1]
    growth, remarks = [], []
    for index, *ends in rows.select("index", "potential", "low", "high").rows():
        growth.append(Estimate(*(end / now[index] for end in ends)) if now[index] else None)
        far = ends[0] > MOST_OVER_LARGEST * analysis.stock.observed(index)[1]
        remarks.append("Far above any stock observed" * far)
    catch = rows.select(pl.when(pl.col("f") > 0).then("catch")).to_series()
    columns: Columns = {
        "Index": _once(rows["index"], words.label),
        "F": _cells(rows["f"], f_format(rows["f"])),
        f"Stock / that of {year}": [with_range(each, fixed(2)) for each in growth],
        with_unit("Catch", words.biomass_unit()): _cells(catch, common_format(catch)),
        "Risk of being below the limit": _cells(rows["risk"], chance),
        "Remark": remarks,
    }
    caption = f"The stock in {rows['year'][0]}: medians, with 90% of the runs beneath."
    return table("projection", columns, caption)
