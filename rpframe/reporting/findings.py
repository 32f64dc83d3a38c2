"""Plain sentences, computed from the results, on what the choice of index changes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rpframe.io.published import spans
from rpframe.numerics.recruitment.index_test import SIGNIFICANCE
from rpframe.potential.definitions import MODELS_OWN
from rpframe.reporting.analysis import Analysis
from rpframe.reporting.analysis.fishing import WIDEST_INTERVAL
from rpframe.reporting.analysis.ranges import Estimate
from rpframe.reporting.analysis.stock import EXPONENT
from rpframe.reporting.wording import (
    RULES,
    Words,
    chance,
    curve,
    f_format,
    fixed,
    format_of,
    joined,
    p_value,
    percent,
    ranged,
    signed,
)

IN_A_SENTENCE = {
    "f_30": "F30%",
    "f_msy": "Fmsy",
    "depletion": "the share left of the unfished stock",
    "status": "the stock's ratio to its limit",
}
_GOOD_POWER = 0.8
# A stock can be above its limit and yet as depleted as this, which must then be said beside it.
_DEPLETED = 0.2
# The ordinary error of an assessment's last year, which no range here includes.
_NEAR = 1.2


def lead(analysis: Analysis, words: Words) -> list[str]:
    """The paragraphs that open a stock's part: what changes, the status, and the test."""
    stock = analysis.stock
    if stock.years is None and not analysis.measures:
        return ["No index could be computed, so none can be compared. The reasons are below."]
    if len(stock.indices) > 1:
        first = change(analysis, words, stock.indices[1])
    elif stock.multiples:
        first = " ".join(multiples(analysis, words))
    else:
        first = f"The only index here is {words(stock.base)}, so there is no other to compare."
    status = " ".join([*status_now(analysis, words), *fishing_now(analysis, words)])
    return [text for text in (first, status, _test_in_short(analysis, words)) if text]


def change(analysis: Analysis, words: Words, index: str) -> str:
    """What using one index in place of the base does to each quantity."""
    base = words(analysis.stock.base)
    found = {k: m.change[index] for k, m in analysis.findings.items() if index in m.change}
    if not found:
        return f"These data cannot show what using {words(index)} in place of {base} would change."
    dated = dict(IN_A_SENTENCE)
    if "depletion" in found and analysis.depletion_year != analysis.limit.year:
        dated["depletion"] += f" in {analysis.depletion_year}"
    effects = joined(f"{dated[k]} by {ranged(v, signed)}" for k, v in found.items())
    text = f"Using {words(index)} in place of {base} changes {effects}."
    if "depletion" in found:
        text += " The changes are relative, with their ranges in brackets."
    if unsure := [IN_A_SENTENCE[k] for k, v in found.items() if v.low < -0.005 < 0.005 < v.high]:
        text += f" For {joined(unsure)}, the direction is uncertain."
    if words.is_assumed(index):
        text += f" This is a what-if: {assumption(analysis)}."
    return text


def assumption(analysis: Analysis) -> str:
    """What was assumed about eggs, as a clause."""
    if "fecundity" in analysis.stock.assumed:
        return (
            "the table has no egg counts, so a female's eggs are assumed to rise as her weight "
            f"to the power {EXPONENT:g}"
        )
    return "some or all of the table's fecundity was assumed from weight, not measured"


def multiples(analysis: Analysis, words: Words) -> Iterator[str]:
    """A sentence for each set of indices that are multiples of each other."""
    stock = analysis.stock
    for kept in stock.indices:
        if twins := [index for index, each in stock.multiples.items() if each.of == kept]:
            are = "is a constant multiple" if len(twins) == 1 else "are constant multiples"
            odd = sorted({year for index in twins for year in stock.multiples[index].odd})
            subject = joined([words.start(twins[0]), *map(words, twins[1:])])
            but = f" (but for {spans(odd)})" if odd else ""
            yield (
                f"{subject} {are} of {words(kept)} in these data{but}, so they cannot be compared, "
                f"and {words(kept)} stands for {'both' if len(twins) == 1 else 'all'}."
            )


def status_now(analysis: Analysis, words: Words) -> Iterator[str]:
    """Which side of its limit the stock is on, and how firmly."""
    limit, base = analysis.limit, analysis.stock.base
    if limit.status is None or not limit.status.level:
        return
    levels = limit.status.level
    index = base if base in levels else next(iter(levels))
    own = levels[index]
    ratio = ranged(own, format_of("status", levels.values()))
    yield (
        f"In {limit.year}, {words(index)} was {ratio} times its limit, which is "
        f"{'the one given' if limit.rule == 'given' else RULES[limit.rule]}."
    )
    others = [k for k in analysis.stock.indices if k in levels and k != index]
    across = [words(k) for k in others if (levels[k].value < 1) != (own.value < 1)]
    other_side = "above" if own.value < 1 else "below"
    if across:
        yield f"By {joined(across)} the stock is {other_side} the limit instead."
    if any(_is_open(each) for each in levels.values()):
        yield "Which side of the limit it is on is not settled."
    elif others and not across:
        yield f"It is {'below' if own.value < 1 else 'above'} the limit by every index."
    usable = [rule for rule in limit.limits if rule not in (limit.rule, *limit.objections)]
    ratios = {rule: limit.ratios(rule).get(index, own.value) for rule in usable}
    if against := [RULES[k] for k, ratio in ratios.items() if (ratio < 1) != (own.value < 1)]:
        yield f"It would be {other_side} a limit set at {joined(against, 'or at')}."
    depletion = analysis.findings.get("depletion")
    left = depletion and depletion.level.get(index)
    if left and own.value >= 1 and left.value < _DEPLETED and analysis.depletion_year == limit.year:
        yield f"Even so, it is only {percent(left.value)} of the unfished stock."


def _is_open(status: Estimate) -> bool:
    return status.low <= 1 <= status.high or 1 / _NEAR < status.value < _NEAR


def fishing_now(analysis: Analysis, words: Words) -> Iterator[str]:
    """The latest F against Fmsy if there is a usable one, and otherwise against F30%."""
    fishing, base = analysis.fishing, analysis.stock.base
    usable = analysis.findings
    name, point = ("Fmsy", usable["f_msy"]) if "f_msy" in usable else ("F30%", usable.get("f_30"))
    if fishing.latest is None:
        return
    if point is None or base not in point.level:
        year, f = fishing.latest
        yield f"F in {year} was {f:.3f}, and the data support no reference point to judge it by."
        return
    (year, f), own = fishing.latest, point.level[base]
    form = f_format([f, own.value])
    side = _side(f, own)
    text = f"F in {year} was {form(f)}, {side} {name}, which is {ranged(own, form)}"
    yield text + (f" for {words(base)}." if len(point.level) > 1 else ".")
    if own.low < f < own.high and own.high > WIDEST_INTERVAL * own.low:
        yield "That range is too wide to judge by."
    sides = {k: _side(f, point.level[k]) for k in analysis.stock.indices if k in point.level}
    for other in sorted(set(sides.values()) - {side}):
        yield f"For {joined(words(k) for k in sides if sides[k] == other)} it is {other} {name}."
    if fishing.f_msy is None and fishing.curves is not None:
        yield "No curve gives an Fmsy that the data support."
        yield from crash_at_f_30(analysis)
    elif name == "Fmsy" and not analysis.recruitment.has_skill:
        yield "That Fmsy is weak, as no curve predicts recruits better than their mean does."


def crash_at_f_30(analysis: Analysis) -> Iterator[str]:
    """A sentence if some sound curve cannot sustain F30%, which is only a convention."""
    fishing, base = analysis.fishing, analysis.stock.base
    if fishing.curves is not None and fishing.f_30 is not None and base in fishing.f_30.level:
        sound = fishing.curves.filter(index=base, status="ok").sort("model")
        crashed = sound.filter(sound["f_crash"] < fishing.f_30.level[base].value)
        if crashed.height:
            names = joined(map(curve, crashed["model"]), "or")
            yield f"If the {names} curve is right, fishing at F30% would crash the stock."


def _side(f: float, point: Estimate) -> str:
    return "above" if f > point.high else "below" if f < point.low else "within the range of"


def _rows(analysis: Analysis) -> list[dict[str, Any]]:
    """The tests that could be made, in the order of the indices."""
    if (comparison := analysis.recruitment.comparison) is None:
        return []
    rows = {row["index"]: row for row in comparison.drop_nulls("p_value").to_dicts()}
    return [rows[index] for index in analysis.stock.indices if index in rows]


def _test_in_short(analysis: Analysis, words: Words) -> str:
    stock, rows = analysis.stock, _rows(analysis)
    if len(stock.indices) < 2:
        return ""
    if not rows:
        return "Which index predicts recruits better could not be tested."
    base, sentences = words(stock.base), []
    for row in rows:
        if row["verdict"] in ("better", "worse"):
            holds = "" if row["despite_drift"] == row["verdict"] else _NOT_UNDER_DRIFT
            sentences.append(
                f"{words.start(row['index'])} predicts recruits {row['verdict']} than {base} "
                f"({_p(row['p_value'])}){holds}."
            )
    if undecided := [words(row["index"]) for row in rows if row["verdict"] == "undecided"]:
        sentences.append(
            f"Whether {joined(undecided, 'or')} predicts recruits better than {base} is "
            "undecided, which is not evidence that they are equally good."
        )
    return " ".join(sentences)


_NOT_UNDER_DRIFT = ", but not once productivity is allowed to drift"


def _p(p: float) -> str:
    text = p_value(p)
    return f"p {text[0]} {text[1:]}" if text[0] in "<>" else f"p = {text}"


def tests(analysis: Analysis, words: Words) -> Iterator[str]:
    """What each test found, and how much it could have found."""
    rows, base = _rows(analysis), words(analysis.stock.base)
    for row in rows:
        name = words.start(row["index"])
        if row["verdict"] == "undecided":
            text = f"{name}: undecided."
            if (power := row["power"]) is not None:
                text += (
                    f" If it were the true driver of recruitment, {row['n']:.0f} years like these "
                    f"would show it in {chance(power)} of cases"
                )
                weak = ", so the test says little either way."
                text += weak if power < _GOOD_POWER else ", so that counts against it."
            yield text
        elif row["verdict"] != "identical":
            holds = ", also when productivity is allowed to drift"
            holds = holds if row["despite_drift"] == row["verdict"] else _NOT_UNDER_DRIFT
            yield f"{name}: {row['verdict']} than {base}{holds}."
    if any(row["verdict"] in ("better", "worse") for row in rows):
        text = "About one test in twenty names a winner by chance."
        if MODELS_OWN in analysis.stock.table.columns:
            text += (
                " Also, if the assessment assumed a stock-recruit curve, its recruits lean towards "
                "the index that it used."
            )
        yield text


def productivity(analysis: Analysis, words: Words) -> Iterator[str]:
    """The autocorrelation of recruitment about the curve, and any drift."""
    recruitment, base = analysis.recruitment, analysis.stock.base
    if recruitment.summary is None:
        return
    own = recruitment.summary.filter(index=base, model=recruitment.test_model)
    if own.height and (rho := own["rho"][0]) is not None:
        runs = rho > 2 / np.sqrt(recruitment.count)
        yield (
            f"About the {curve(recruitment.test_model)} curve for {words(base)}, the "
            f"autocorrelation of recruitment from one year to the next is {fixed(2)(rho)}"
            + (": good and poor year classes come in runs." if runs else ".")
        )
    if (drift := recruitment.drift) is None:
        return
    p, (year, last) = drift["drift_p"][0], drift.select("year", "drift").row(-1)
    if p >= SIGNIFICANCE:
        yield f"No drift in productivity was detected ({_p(p)})."
        return
    yield f"A productivity that drifts fits better than a constant one ({_p(p)})."
    if drift["status"][0] == "ok":
        yield f"For the {year} year class it was {np.exp(last):.2f} times its long-term mean."
    else:
        yield "These data cannot give the size of the drift."
    yield "The test cannot tell a lasting change from a long run of good or poor years."
