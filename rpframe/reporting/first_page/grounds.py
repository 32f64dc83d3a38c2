"""What the answer rests on, whether the recruits bear it out, and what could overturn it."""

from collections.abc import Iterator

from rpframe.biology.eggs import GENERAL
from rpframe.io.published import spans
from rpframe.potential.averaging import USUAL_YEARS
from rpframe.reference.benchmarks.carrying import OF_YIELD
from rpframe.reference.benchmarks.given import is_f, spr_share
from rpframe.reporting.analysis import Analysis, quality
from rpframe.reporting.analysis.recruitment import FEWEST_PAIRS
from rpframe.reporting.annex.data import filled
from rpframe.reporting.first_page.choice import Choice
from rpframe.reporting.numbers import (
    chance,
    fine_percent,
    fixed,
    number,
    p_is,
    percent,
    ratio,
    span,
)
from rpframe.reporting.wording import Words, joined
from rpframe.stock.own_curve import why_no_curve
from rpframe.tables.assumed import MARK

# A plus group with this share of the spawning, or years lost to this share, is a caution.
_HEAVY_PLUS_GROUP, _MANY_LOST = 1 / 3, 0.1
# A curve with steepness cannot average so many times its R0 by chance.
_ABOVE_R0 = 2
_GOOD_POWER = 0.8
_WHENCE = ", as reproductive energy does across marine fishes (Barneche et al. 2018)"


def fecundity(choice: Choice, words: Words) -> Iterator[str]:
    """Whether fecundity was measured or assumed, and the answer under other exponents."""
    stock, rival = choice.stock, choice.rival
    if rival is None or stock.kind(rival) not in ("tep", "ssb", "fsb"):
        return
    if rival not in stock.assumed:
        if stock.base_is_eggs:
            yield "Spawning output and weights are the assessment's own; we assumed no fecundity."
        elif stock.kind(rival) == "tep":
            yield "Fecundity is as measured or modelled in the data; we assumed none."
        return
    if stock.base_is_eggs:
        yield (
            "We found no maturity, so SSB is worked back from spawning output, assumed to rise as "
            f"weight to the power {stock.exponent or GENERAL[0]:.3g}."
        )
    elif stock.exponent is None:
        partly = stock.classes and MARK in stock.table.columns
        yield f"Fecundity is {'in part ' * partly}assumed from weight, not measured."
    else:
        whence = _WHENCE * (stock.exponent == GENERAL[0])
        yield (
            "Fecundity is assumed, not measured: a fish's eggs rise as its weight to the power "
            f"{stock.exponent:.3g}{whence}."
        )
    yield from _other_exponents(choice, words)


def _other_exponents(choice: Choice, words: Words) -> Iterator[str]:
    points, found = choice.points, []
    if not points.at_exponents or points.exponents is None:
        return
    for point in (*choice.fs[:1], *choice.sizes[:1]):
        field, form = ("value", number) if is_f(point) else ("latest", ratio)
        ends = [v for each in points.at_exponents if (v := getattr(each.get(point), field, None))]
        if len(ends) == 2 and choice.other(point).basis != "given":
            name = words.point(point)
            if is_f(point):
                found.append(f"{name} at {span(ends, form)}")
            elif point == "potential_virgin":
                found.append(f"the stock at {span(ends, fine_percent)} of {name}")
            else:
                found.append(f"the stock at {span(ends, form)} times {name}")
    if found:
        yield f"Powers of {span(points.exponents, fixed(2))} put {', and '.join(found)}."


def held(choice: Choice, words: Words) -> Iterator[str]:
    """What stayed as the assessment has it."""
    stock, record = choice.stock, choice.stock.record
    moved = [each for name in choice.shown if (each := choice.other(name)).value]
    if not moved:
        return
    kept = ["numbers at age"] * (stock.year is not None and "age" in stock.table and stock.classes)
    if any(each.basis != "history" and each.basis != "given" for each in moved):
        kept.append(_years(choice))
    if record.curve is not None and any(each.basis == "curve" for each in moved):
        steepness = record.curve.steepness
        held = f"steepness ({steepness:.3g}) and R0" if steepness else "mean recruitment"
        kept.append("R0" if why_no_curve(record) else held)
    if kept:
        yield f"Held fixed: {'; '.join(kept)}." + " Nothing was refitted." * bool(record.program)
    shares = [
        k.point for k in moved if k.basis == "spr" and is_f(k.point) and not spr_share(k.point)
    ]
    if shares := [words.point(name) for name in shares if name not in OF_YIELD]:
        leaves = "leaves" if len(shares) == 1 else "leave"
        yield f"The new {joined(shares)} {leaves} the same share of unfished spawning per recruit."
    if sizes := [words.point(each.point) for each in moved if each.basis == "history"]:
        are, it = ("is", "it") if len(sizes) == 1 else ("are", "each")
        yield (
            f"{joined(sizes)} {are} converted by the ratio of {words(choice.indices[-1])} to "
            f"{words(stock.base)} in the five years when the stock was nearest {it}."
        )


def _years(choice: Choice) -> str:
    stock, years = choice.stock, choice.stock.settings.benchmark_years
    if "year" not in stock.table.columns:
        return "selectivity and biology"
    if years == "table" and stock.record.years:
        return "the assessment's benchmark selectivity and biology"
    years = USUAL_YEARS if years == "table" else years
    if isinstance(years, int):
        last = "year" if years == 1 else f"{years} years"
        return f"the selectivity and biology of the last {last}"
    period = f"{years} years" if isinstance(years, str) else f"{years[0]}–{years[1]}"
    return f"the mean selectivity and biology of {period}"


def recruits(analysis: Analysis, choice: Choice, words: Words) -> Iterator[str]:
    """The test of the leading index against the base."""
    stock, found, rival = analysis.stock, analysis.recruitment.comparison, choice.rival
    if rival is None:
        return
    rows = [] if found is None else found.filter(index=rival).drop_nulls("p_value").to_dicts()
    if not rows:
        few = analysis.recruitment.count < FEWEST_PAIRS
        yield (
            "There are too few estimated year classes to test it."
            if few
            else "We could not test it."
        )
        return
    (row,), base = rows, words(stock.base)
    # Age 0 on 1 January may come from the autumn before, unless the model says not.
    same = ", from the same year's spawners" * (
        quality.has_no_lag(stock) and not stock.record.curve
    )
    # ASAP calls the youngest age 1, whatever it is.
    if (
        stock.record.program == "ASAP"
        and stock.settings.lag is None
        and not quality.has_no_lag(stock)
    ):
        same = ", if its youngest age is truly 1" * (stock.table["age"].min() == 1)
    evidence = f"({row['n']:.0f} year classes{same}, {p_is(row['p_value'])})"
    if row["verdict"] not in ("better", "worse"):
        yield f"No: neither predicts recruitment clearly better {evidence}."
        if (row["power"] or 0) < _GOOD_POWER:
            yield "The test is weak here, so that does not show them to be equally good."
        else:
            yield f"A real advantage would have shown {chance(row['power'])} of the time."
        return
    first, second = (words(rival), base)[:: 1 if row["verdict"] == "better" else -1]
    holds = row["despite_drift"] == row["verdict"]
    yield (
        f"{'Yes' if holds else 'Perhaps'}: recruitment follows {first} better than {second} "
        f"{evidence}{'' if holds else ', but not if productivity drifts over time'}."
    )
    curve = stock.record.curve
    if row["verdict"] == "worse" and (curve is None or curve.model != "mean"):
        yield f"Any stock-recruit curve inside the assessment would favour {base}."


def cautions(analysis: Analysis, choice: Choice, words: Words) -> Iterator[str]:
    """What could change the conclusion, the gravest first."""
    stock, warned = analysis.stock, analysis.log.warnings
    if (errors := stock.problems.filter(severity="error")).height:
        yield f"The data have errors, listed in the annex, such as: {errors['problem'].sort()[0]}."
    if "The agreed F" in analysis.log.left_out:
        yield "The agreed F is left out, as we do not know the ages that it is a mean of."
    if "units" in warned and choice.sizes:
        yield f"{words.point(choice.sizes[0])} may not be in the units of the {words(stock.base)}."
    if "survival" in warned:
        yield "F and M as read do not account for the numbers at age, which puts any F in doubt."
    if "plus group" in warned:
        yield "The oldest age looks like a plus group, but was not read as one."
    if choice.rival is None:
        return
    if stock.record.counts_males or (stock.of_kind("tep") and quality.loses_females(stock)):
        why = "" if stock.record.counts_males else "The stock seems to change sex. "
        yield f"{why}Counting only females ignores any shortage of males, so can flatter the stock."
    elif stock.base_is_eggs and stock.kind(choice.rival) == "fsb":
        yield "The share of females changes with age. The annex has SSB of both sexes too."
    yield from filled(stock)
    if (
        "potential_virgin" in choice.sizes
        and (excess := quality.recruits_over_r0(stock)) > _ABOVE_R0
    ):
        yield f"Recruits averaged {excess:.1f} times the file's R0, so its B0 is no guide."
    caught, f = quality.last_catch(stock), choice.fs[0] if choice.fs else None
    if caught is not None and stock.year is not None and stock.year > caught + 1:
        yield f"The file has no catch after {caught}, so its later years may be a forecast."
    elif caught and f and not choice.points.is_ours(f) and (choice.base(f).year or 0) > caught:
        yield f"The file has no catch for {caught + 1}, so that year's F is poorly known."
    elif f and quality.repeats_last_f(stock):
        yield "The last year's F is a copy of the year before's, so that year may be assumed."
    if far := [words.point(k) for k in choice.sizes if choice.other(k).status == "extrapolated"]:
        yield f"In no year was the stock near {joined(far, 'or')}, so that conversion is a guess."
    if (
        choice.rival in stock.assumed
        and (share := quality.plus_group_share(stock)) > _HEAVY_PLUS_GROUP
    ):
        yield (
            f"The plus group holds about {percent(round(share, 1))} of {words(stock.base)}. Its "
            "fish are all given one weight, so the change may be understated."
        )
    if stock.years is not None:
        lost, count = quality.lost_years(stock, choice.rival)
        if len(lost) > _MANY_LOST * count:
            yield f"Values are missing in {len(lost)} of {count} years ({spans(lost)})."
