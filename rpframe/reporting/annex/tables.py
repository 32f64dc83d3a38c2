"""The annex's tables. A column has one unit and one number format."""

from collections.abc import Callable, Iterable, Sequence

import polars as pl

from rpframe.plots.words import column_words
from rpframe.reporting.analysis import Analysis
from rpframe.reporting.analysis.log import given
from rpframe.reporting.analysis.second_opinion import PER_RECRUIT
from rpframe.reporting.numbers import (
    cell,
    cells,
    chance,
    common_format,
    fixed,
    number,
    p_value,
    ratio,
    signed,
)
from rpframe.reporting.page import Cell, Table, table
from rpframe.reporting.wording import RULES, Words, capital, curve, with_unit

Columns = dict[str, Sequence[Cell | str | None]]

_FITS = {"ok": "Fitted", "boundary": "Shape not fixed by the data"}
_BASES = {"curve": "Same curve", "spr": "Same share per recruit", "history": "Same years"}
_LIMIT_REMARKS = {
    "ok": "",
    "too_few": "There are too few years",
    "failed": "The curve could not be fitted",
    "extrapolated": "It lies outside the observed stock sizes",
    "no_maximum": "Recruitment never levels off",
}


def _in_order(rows: pl.DataFrame, analysis: Analysis, *others: str) -> pl.DataFrame:
    indices = analysis.stock.indices
    return rows.sort(pl.col("index").replace_strict(indices, range(len(indices))), *others)


def _once(values: Iterable[str], name: Callable[[str], str]) -> list[Cell]:
    """Names for a column that repeats, of which a page shows the first of each run."""
    rows = list(values)
    return [Cell(name(value), repeats=rows[:at][-1:] == [value]) for at, value in enumerate(rows)]


def points(analysis: Analysis, words: Words) -> Table:
    """Every point under every index."""
    found, stock = analysis.points, analysis.stock
    rows = [each for k in found.names for i in stock.indices if (each := found.get(k, i))]
    sized = [None if p.is_amount and words.is_assumed(p.index) else p for p in rows]
    columns: Columns = {
        "Point": _once((p.point for p in rows), words.point),
        "Index": [words.label(p.index) for p in rows],
        "Value": cells((p.value if p else None for p in sized), number),
        "Recomputed": cells((p.rebuilt if p else None for p in sized), number),
        "Latest / value": cells((p.latest for p in rows), ratio),
        with_unit("Catch", words.biomass_unit): cells((p.catch for p in rows), number),
        "Change": [None if p.index == stock.base else cell(p.change, signed) for p in rows],
        "Held": ["" if p.index == stock.base else _BASES.get(p.basis or "", "") for p in rows],
    }
    caption = (
        "A value in another index is the assessment's, moved as our own calculation moves it. The "
        "change is of the value for an F or a yield, and of latest / value for a stock size. Catch "
        "is one year's yield at that F from the last numbers at age, and is not advice."
    )
    return table("all-points", columns, caption)


def comparison(analysis: Analysis, words: Words) -> Table:
    """The test of each index against the base."""
    recruitment = analysis.recruitment
    rows = _in_order(given(recruitment.comparison, "a test").drop_nulls("p_value"), analysis)
    form = common_format(rows["gain_se"], 2)
    under_drift = rows.select(
        pl.when(pl.col("verdict") != "undecided").then("despite_drift")
    ).to_series()
    columns: Columns = {
        "Index": [words.label(index) for index in rows["index"]],
        "Years": cells(rows["n"], fixed(0)),
        "Gain": cells(rows["gain"], form),
        "Standard error": cells(rows["gain_se"], form),
        "p": cells(rows["p_value"], p_value),
        "Power": cells(rows["power"], chance),
        "Verdict": [capital(verdict) for verdict in rows["verdict"]],
        "If productivity drifts": [verdict and capital(verdict) for verdict in under_drift],
    }
    caption = (
        f"Each year class is predicted from the others by a {curve(recruitment.test_model)} curve, "
        "allowing for runs of good and poor years. The gain is how much smaller the error in log "
        f"recruits is than with {words(analysis.stock.base)}. Power is how often the index would "
        "win if it were the true driver."
    )
    return table("test", columns, caption)


def limits(analysis: Analysis, words: Words) -> Table:
    """The limit by every rule, and the stock over each that the data show."""
    stock, found = analysis.stock, given(analysis.second.limits, "a limit")
    rows = {(row["rule"], row["index"]): row for row in found.to_dicts()}
    rules = [rule for rule in RULES if rule in found["rule"]]
    own = [rows.get((rule, stock.base), {"status": "ok"}) for rule in rules]
    columns: Columns = {"Rule": [capital(RULES[rule]) for rule in rules]}
    if not words.is_assumed(stock.base):
        head = with_unit(f"Limit on {words(stock.base)}", words.unit(stock.base))
        columns[head] = cells((row.get("limit") for row in own), number)
    for index in stock.indices:
        each = [rows.get((rule, index)) for rule in rules]
        sound = [row["latest"] if row and row["status"] == "ok" else None for row in each]
        columns[f"{words.label(index)} / limit"] = cells(sound, ratio)
    columns["Remark"] = [
        _LIMIT_REMARKS.get(r["status"], "The data show no such point") for r in own
    ]
    return table("our-limits", columns, f"The limit by each rule, and {stock.year} over it.")


def curves(analysis: Analysis, words: Words) -> Table:
    """How well each curve fits and predicts."""
    rows = _in_order(given(analysis.recruitment.summary, "a curve"), analysis, "model")
    columns: Columns = {
        "Index": _once(rows["index"], words.label),
        "Curve": [capital(curve(model)) for model in rows["model"]],
        "Scatter (σ)": cells(rows["sigma"], fixed(2)),
        "Autocorrelation": cells(rows["rho"], fixed(2)),
        "ΔAICc": cells(rows["excess"], fixed(1)),
        "Skill": cells(rows["skill"], fixed(2)),
        "Fit": [_FITS.get(status, "Not fitted") for status in rows["status"]],
    }
    caption = (
        f"Fits to {analysis.recruitment.count} year classes, with lognormal errors. ΔAICc is the "
        "distance from that index's best curve; under 2 there is little to choose."
    )
    if rows["skill"].count():
        caption += " Skill above 0 means that it predicts a new year class better than the mean."
    return table("our-curves", columns, caption)


def per_recruit(analysis: Analysis, words: Words) -> Table:
    """The points that need no curve."""
    points = given(analysis.second.fishing, "reference points")
    rows = _in_order(points.group_by("index").agg(pl.col(PER_RECRUIT).max()), analysis)
    columns: Columns = {"Index": [words.label(k) for k in rows["index"]]}
    columns |= {column_words(name): cells(rows[name], number) for name in PER_RECRUIT}
    caption = "Points that need no curve. Those of yield per recruit are the same for every index."
    return table("our-per-recruit", columns, caption)


def msy(analysis: Analysis, words: Words) -> Table:
    """Fmsy under each of our curves whose shape the data fix."""
    fits = given(analysis.recruitment.summary, "a curve").select("index", "model", fit="status")
    rows = given(analysis.second.fishing, "Fmsy").join(fits, on=["index", "model"])
    sound = pl.when(pl.col("fit") == "ok").then(pl.col("f_msy", "f_crash", "msy", "extrapolation"))
    rows = _in_order(rows.with_columns(sound), analysis, "model")
    columns: Columns = {
        "Index": _once(rows["index"], words.label),
        "Curve": [capital(curve(model)) for model in rows["model"]],
        "Fmsy": cells(rows["f_msy"], number),
        "Fcrash": cells(rows["f_crash"], number),
        with_unit("MSY", words.biomass_unit): cells(rows["msy"], number),
        "Stock at MSY / largest seen": cells(rows["extrapolation"], ratio),
        "Remark": ["" if fit == "ok" else _FITS.get(fit, "Not fitted") for fit in rows["fit"]],
    }
    caption = (
        "Equilibrium values, with no allowance for risk. Do not use an Fmsy that is next to "
        "Fcrash, above which the stock cannot replace itself, or whose stock lies far from any "
        "seen. A hockey stick's is otherwise just Fmax, whatever the index."
    )
    return table("our-msy", columns, caption)


def outlook(analysis: Analysis, words: Words) -> Table:
    """The last year of the projection."""
    stock, rows = analysis.stock, given(analysis.second.outlook, "a projection")
    rows = _in_order(rows.filter(pl.col("year") == pl.col("year").max()), analysis, "f")
    now = dict(stock.history.filter(year=stock.year).select("index", "potential").rows())
    growth = [
        cell(middle / now[index], fixed(2), (low / now[index], high / now[index]))
        if now.get(index)
        else None
        for index, middle, low, high in rows.select("index", "potential", "low", "high").rows()
    ]
    catch = rows.select(pl.when(pl.col("f") > 0).then("catch")).to_series()
    columns: Columns = {
        "Index": _once(rows["index"], words.label),
        "F": cells(rows["f"], fixed(3)),
        f"Stock / that of {stock.year}": growth,
        with_unit("Catch", words.biomass_unit): cells(catch, common_format(catch)),
        f"Risk of being below {words.risk_limit}": cells(rows["risk"], chance),
    }
    caption = f"The stock in {rows['year'][0]}: medians, with the middle 90% of the runs."
    return table("our-projection", columns, caption)
