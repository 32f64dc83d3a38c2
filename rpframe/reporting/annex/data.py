"""Where a stock's numbers come from: the match to its source, and what was assumed or lost."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rpframe.biology.eggs import GENERAL
from rpframe.io.published import difference, spans
from rpframe.potential.definitions import MODELS_OWN, STAND_INS, TIMING, needed
from rpframe.potential.estimated import ESTIMATED, is_estimated
from rpframe.reporting.analysis.points import GENERAL_ENDS
from rpframe.reporting.analysis.quality import (
    borrowed,
    has_timing,
    lost_years,
    match,
    numeric_columns,
)
from rpframe.reporting.analysis.stock import Stock
from rpframe.reporting.analysis.typical import columns_in
from rpframe.reporting.numbers import fixed, span
from rpframe.reporting.page import Block, Cell, Heading, Paragraph, bullets, table
from rpframe.reporting.wording import COLUMNS, Words, capital, joined, sentence
from rpframe.tables.columns import locate
from rpframe.tables.published import PUBLISHED, TOLERANCE


def section(stock: Stock, words: Words) -> Iterator[Block]:
    """The last section of a stock's part."""
    yield Heading("Data and assumptions", 4)
    if stock.record.checksum:
        yield Paragraph(f"The SHA-256 of {stock.record.file} is {stock.record.checksum}.")
    if stock.classes:
        yield Paragraph(_match_in_words(stock, words))
    if notes := stock.stated("source_notes"):
        yield Heading("Notes from reading the file", 5)
        yield bullets(notes.splitlines())
    if assumed := [*_assumptions(stock), *_losses(stock, words)]:
        yield Heading("Assumed, filled in or lost", 5)
        yield bullets(assumed)
    yield from _left_out(stock, words)
    yield from _problems(stock.problems)
    if stock.log.warnings:
        yield Heading("Warnings from the calculations", 5)
        yield bullets(sentence(text) for text in stock.log.warnings.values())


def filled(stock: Stock) -> Iterator[str]:
    """A sentence for each column whose values were in part borrowed."""
    for name, (some, count) in borrowed(stock).items():
        yield (
            f"{capital(COLUMNS.get(name, name))} was filled in, not sampled, at some or all ages "
            f"in {some} of {count} years."
        )


def _match_in_words(stock: Stock, words: Words) -> str:
    years, ratio = match(stock)
    own = MODELS_OWN in stock.supplied.columns
    what = words(stock.base)
    if not years:
        return "The table has no published SSB to check ours against. Compare the two yourself."
    if (apart := difference(years, ratio, TOLERANCE)) is None:
        most = max(np.ceil(1e4 * np.abs(ratio - 1).max()) / 100, 0.01)
        return (
            f"The {what} summed from this table matches the source's own to within {most:g}% in "
            f"all {len(years)} years that can be checked."
        )
    text = f"Against the source's own series, the {what} summed from this table is {apart}."
    if not own and not has_timing(stock.supplied) and np.median(ratio) > 1 + TOLERANCE:
        return text + (
            " The table has no spawning time, so 1 January was assumed. If the stock spawns later, "
            "add the shares of mortality before spawning as the columns m_spwn and f_spwn."
        )
    return text + " Look for missing ages, rounded values, or files from different runs."


def _assumptions(stock: Stock) -> Iterator[str]:
    rows = stock.table
    if stock.all_iterations > 1:
        yield (
            f"Results are medians over {stock.iterations} of the {stock.all_iterations} "
            "iterations, each analysed alone. All were checked for problems."
        )
    if stock.lacking_young is not None:
        columns, age = stock.lacking_young
        yield (
            f"Ages below {age:g} have no {joined((COLUMNS.get(k, k) for k in columns), 'or')} and "
            f"few or no spawners, so they were set aside and recruits are counted at age {age:g}. "
            f'To do the same in your own work, use .filter(pl.col("age") >= {age:g}).'
        )
    if stock.assumed and stock.exponent is not None:
        yield (
            f"Fecundity is assumed, not measured: it is weight to the power {stock.exponent:.3g}. "
            f"Barneche et al. (2018) found {GENERAL[0]} (95% interval "
            f"{span(GENERAL_ENDS, fixed(2))}) for reproductive energy across marine fishes. It may "
            "not hold for this stock, and it misses any change in condition. An index that rests "
            "on it has no unit."
        )
    yield from filled(stock)
    if PUBLISHED in stock.indices:
        yield "The table cannot give an SSB of its own, so the source's published series is used."
    if not stock.classes or stock.years is None:
        return
    if "sex" in rows.columns and rows["sex"].n_unique() > 1:
        yield "The two sexes are analysed as one stock, in which only the females count for eggs."
    elif stock.of_kind("tep") and "female_maturity" not in rows.columns:
        yield "The table has one maturity ogive, which is taken to hold for females."
    if not has_timing(rows):
        yield "Spawning is taken to be on 1 January, as the table gives no spawning time."
    if "f" in rows.columns:
        yield _yield_in_words(stock)
    if "f" in rows.columns and "catch_weight" not in rows.columns:
        yield f"The stock's {STAND_INS['catch_weight']}s stand in for those of the catch."
    if "age" in rows.columns and "plus_group" not in rows.columns:
        yield "The table names no plus group, so fish are taken to die after the oldest age."
    if steady := [name for name in ("weight", "maturity", "fecundity") if _is_fixed(stock, name)]:
        yield (
            f"{capital(joined(steady))} at age {'is' if len(steady) == 1 else 'are'} the same in "
            "every year, so no index here can show a real change in "
            f"{'it' if len(steady) == 1 else 'them'}."
        )


def _yield_in_words(stock: Stock) -> str:
    ours = (
        "the landings alone" if "landed" in stock.table else "all the catch, with any dead discards"
    )
    text = f"The yield of our own reference points and projection is {ours}."
    if stock.record.yields is None:
        return text
    return f"{text} That of the assessment's points is its {stock.record.yields}."


def _is_fixed(stock: Stock, name: str) -> bool:
    rows = stock.supplied
    if not {name, "age"} <= set(numeric_columns(rows)):
        return False
    values = pl.col(name).drop_nulls().n_unique().over(columns_in(rows, "iter", "sex", "age"))
    return bool(rows.select(values.max() <= 1).item())


def _lost_in_words(stock: Stock, words: Words, index: str) -> str:
    lost, count = lost_years(stock, index)
    text = f"There is no value of {words(index)} in {len(lost)} of {count} years ({spans(lost)})"
    if not stock.classes:
        return text + "."
    used = [
        "n",
        *needed(stock.kind(index), stock.table.columns),
        *(name for pair in TIMING for name in pair),
    ]
    gaps = stock.problems.filter(
        pl.col("year").is_in(lost),
        pl.col("column").is_in(used if has_timing(stock.table) else used[:-4]),
        pl.col("value").is_null(),
    )
    if not gaps.height or "age" not in gaps.columns:
        return text + ", as rows are absent. Add them to regain those years."
    columns = joined(COLUMNS.get(k, k) for k in gaps["column"].unique().sort())
    ages = gaps["age"].cast(pl.Int64).unique().sort().to_list()
    text += f", for want of {columns} at age{'s' * (len(ages) > 1)} {spans(ages)}."
    if lost == [stock.table["year"].max()]:
        return text + " That is usual for an assessment's last year."
    if ages[0] == stock.table["age"].min() and len(ages) <= 2:
        return text + f' Fill those values, or use .filter(pl.col("age") > {ages[-1]}).'
    return text + " Fill those values to regain the years."


def _losses(stock: Stock, words: Words) -> Iterator[str]:
    seen = [list[int]()]
    for index in stock.indices if stock.years is not None else ():
        if (lost := lost_years(stock, index)[0]) not in seen:
            seen.append(lost)
            yield _lost_in_words(stock, words, index)
    if stock.years is not None and ESTIMATED in stock.years.columns:
        fixed_years = stock.years.filter(~is_estimated(stock.years))["year"].unique().sort()
        if len(fixed_years):
            yield (
                f"The assessment did not estimate the year classes of {spans(fixed_years)}, so "
                "they are left out of the test, our curves and limits, and replacement."
            )


def _left_out(stock: Stock, words: Words) -> Iterator[Block]:
    reasons: dict[str, list[str]] = {}
    for what, why in stock.log.left_out.items():
        name = words.label(what.removeprefix("Index ")) if what.startswith("Index ") else what
        reasons.setdefault(sentence(why), []).append(name)
    if reasons:
        yield Heading("Left out", 5)
        yield bullets(Paragraph(why, f"{'; '.join(what)}:") for why, what in reasons.items())


def _problems(problems: pl.DataFrame) -> Iterator[Block]:
    yield Heading("Problems in the data", 5)
    # The match with the source has its own paragraph.
    problems = problems.filter(pl.col("column").ne_missing(PUBLISHED))
    if not problems.height:
        yield Paragraph("The checks for impossible and missing values found none.")
        return
    place = columns_in(problems, "year", "age", "length")
    rows: list[list[Cell | str]] = []
    for (severity, problem), own in problems.sort("severity", "problem", *place).group_by(
        "severity", "problem", maintain_order=True
    ):
        first = locate(own, 0) if any(own[name][0] is not None for name in place) else ""
        if own["value"][0] is not None:
            first += f": {own['value'][0]:.6g}"
        rows.append(
            [
                capital(severity),
                problem,
                Cell(f"{own.height:,}", own.height),
                first,
                own["hint"][0] or "",
            ]
        )
    head = ["Kind", "Problem", "Rows", "First", "Effect or remedy"]
    yield table("problems", dict(zip(head, zip(*rows, strict=True), strict=True)))
