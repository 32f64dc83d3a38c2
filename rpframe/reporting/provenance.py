"""Where a stock's numbers come from: the match to its source, and what was assumed or lost."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rpframe.io.published import difference, spans
from rpframe.potential.definitions import MODELS_OWN, STAND_INS, TIMING, needed
from rpframe.reporting.analysis import Analysis
from rpframe.reporting.analysis.ranges import columns_in, typical
from rpframe.reporting.analysis.stock import EXPONENT, EXPONENT_ENDS, Stock
from rpframe.reporting.page import (
    Block,
    Cell,
    Heading,
    Paragraph,
    bullets,
    table,
)
from rpframe.reporting.wording import COLUMNS, Words, capital, joined, percent, sentence
from rpframe.tables.columns import is_numeric, locate
from rpframe.tables.published import PUBLISHED, TOLERANCE, can_compare, own_over_published

# A mismatch with the source's series, or a share of years lost, that is said on the first screen.
_SERIOUS, _MANY_LOST = 0.05, 0.1
# The causes of the verbs' warnings that are said there too.
_GRAVE = ("survival", "plus group")


def cautions(analysis: Analysis, words: Words) -> Iterator[str]:
    """The faults of the data that bear on every result."""
    stock = analysis.stock
    if (stock.problems["severity"] == "error").any():
        yield "The data have errors, listed at the end: correct them before relying on this."
    for cause in _GRAVE:
        if text := analysis.log.warnings.get(cause):
            yield capital(sentence(text))
    if "tep" in stock.indices and _loses_females(stock):
        yield (
            "Most young fish are female and most old ones male, as in a species that changes sex. "
            "Egg production ignores the males, which fishing removes first, so it can flatter the "
            "stock."
        )
    _, ratio = _match(stock)
    if ratio.size and np.abs(ratio - 1).max() > _SERIOUS:
        yield _match_in_words(stock)
    if stock.years is not None:
        lost, count = _lost(stock, stock.base)
        if len(lost) > _MANY_LOST * count:
            yield _lost_in_words(stock, words, stock.base)


def section(analysis: Analysis, words: Words) -> Iterator[Block]:
    """The last section of a stock's part."""
    stock = analysis.stock
    yield Heading("Data and assumptions", 3)
    if stock.classes:
        yield Paragraph(_match_in_words(stock))
    if notes := stock.stated("source_notes"):
        yield Heading("Notes from reading the file", 4)
        yield bullets(notes.splitlines())
    if assumed := [*_assumptions(stock), *_losses(analysis, words)]:
        yield Heading("Assumed, filled in or lost", 4)
        yield bullets(assumed)
    yield from _left_out(analysis, words)
    yield from _problems(stock.problems)
    if warnings := [text for cause, text in analysis.log.warnings.items() if cause not in _GRAVE]:
        yield Heading("Warnings from the calculations", 4)
        yield bullets(sentence(text) for text in warnings)


def _numeric(rows: pl.DataFrame) -> list[str]:
    return [name for name, dtype in rows.schema.items() if is_numeric(dtype)]


def _loses_females(stock: Stock) -> bool:
    if not {"age", "sex_ratio"} <= set(_numeric(stock.table)):
        return False
    share = typical(stock.table, ["age"], "sex_ratio")["sex_ratio"].drop_nulls()
    return len(share) > 1 and share[0] > 0.7 and share[-1] < 0.3


def _match(stock: Stock) -> tuple[list[int], np.ndarray]:
    """The years that can be checked against the source's series, and our sum over it in each."""
    rows, numeric = stock.supplied, _numeric(stock.supplied)
    if not can_compare(numeric):
        return [], np.empty(0)
    ratios = rows.select("year", ratio=own_over_published(numeric, columns_in(rows, "iter")))
    ratios = typical(ratios.drop_nulls().drop_nans(), ["year"], "ratio")
    return ratios["year"].cast(pl.Int64).to_list(), ratios["ratio"].to_numpy()


def _match_in_words(stock: Stock) -> str:
    years, ratio = _match(stock)
    own = MODELS_OWN in stock.supplied.columns
    what = "spawning output" if own else "SSB"
    if not years:
        return "The table has no published SSB to check ours against. Compare the two yourself."
    if (apart := difference(years, ratio, TOLERANCE)) is None:
        most = max(np.ceil(1e4 * np.abs(ratio - 1).max()) / 100, 0.01)
        return (
            f"The {what} summed from this table matches the source's own to within {most:g}% in "
            f"all {len(years)} years that can be checked."
        )
    text = f"Against the source's own series, the {what} summed from this table is {apart}."
    if not own and not _has_timing(stock.supplied) and np.median(ratio) > 1 + TOLERANCE:
        return text + (
            " The table has no spawning time, so 1 January was assumed. If the stock spawns later, "
            "add the shares of mortality before spawning as the columns m_spwn and f_spwn."
        )
    return text + " Look for missing ages, rounded values, or files from different runs."


def _has_timing(rows: pl.DataFrame) -> bool:
    return any(share in rows.columns for _, share in TIMING)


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
    if "fecundity" in stock.assumed:
        low, high = EXPONENT_ENDS
        yield (
            f"Fecundity is assumed, not measured: it is weight to the power {EXPONENT:g} (95% "
            f"interval {low:.2f} to {high:.2f}), which Barneche et al. (2018) found for "
            "reproductive energy across marine fishes. It may not hold for this stock, and it "
            "misses any change in condition. These eggs have no unit."
        )
    elif stock.eggs_assumed:
        yield "Some or all of the fecundity had been assumed from weight before this report."
    if "sex_ratio" in stock.assumed:
        yield "Egg production assumes that half of every age is female, as no sex ratio is given."
    if PUBLISHED in stock.indices:
        yield "The table cannot give an SSB of its own, so the source's published series is used."
    if not stock.classes or stock.years is None:
        return
    if "sex" in rows.columns and rows["sex"].n_unique() > 1:
        yield "The two sexes are analysed as one stock, in which only the females count for eggs."
    elif "tep" in stock.indices and "female_maturity" not in rows.columns:
        yield "The table has one maturity ogive, which is taken to hold for females."
    if not _has_timing(rows):
        yield "Spawning is taken to be on 1 January, as the table gives no spawning time."
    if "f" in rows.columns and "catch_weight" not in rows.columns:
        yield f"The stock's {STAND_INS['catch_weight']}s stand in for those of the catch."
    if "age" in rows.columns and "plus_group" not in rows.columns:
        yield "The table names no plus group, so fish are taken to die after the oldest age."
    if fixed := [name for name in ("weight", "maturity", "fecundity") if _is_fixed(stock, name)]:
        yield (
            f"{capital(joined(fixed))} at age {'is' if len(fixed) == 1 else 'are'} the same in "
            "every year, so no index here can show a real change in "
            f"{'it' if len(fixed) == 1 else 'them'}."
        )


def _is_fixed(stock: Stock, name: str) -> bool:
    rows = stock.supplied
    if not {name, "age"} <= set(_numeric(rows)):
        return False
    values = pl.col(name).drop_nulls().n_unique().over(columns_in(rows, "iter", "sex", "age"))
    return bool(rows.select(values.max() <= 1).item())


def _lost(stock: Stock, index: str) -> tuple[list[int], int]:
    """The years of the table's span in which an index has no value, and the length of the span."""
    own = stock.history().filter(index=index)
    first, last = own["year"][0], own["year"][-1]
    known = own.drop_nulls("potential")["year"].to_list()
    return sorted(set(range(first, last + 1)) - set(known)), last - first + 1


def _lost_in_words(stock: Stock, words: Words, index: str) -> str:
    lost, count = _lost(stock, index)
    text = f"{words.start(index)} is unknown in {len(lost)} of {count} years ({spans(lost)})"
    if not stock.classes:
        return text + "."
    used = ["n", *needed(index, stock.table.columns), *(name for pair in TIMING for name in pair)]
    gaps = stock.problems.filter(
        pl.col("year").is_in(lost),
        pl.col("column").is_in(used if _has_timing(stock.table) else used[:-4]),
        pl.col("problem").str.ends_with("is missing"),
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


def _losses(analysis: Analysis, words: Words) -> Iterator[str]:
    stock, seen = analysis.stock, [list[int]()]
    for index in stock.indices if stock.years is not None else ():
        if (lost := _lost(stock, index)[0]) not in seen:
            seen.append(lost)
            yield _lost_in_words(stock, words, index)
    if smooth := analysis.recruitment.smooth:
        share = len(smooth) / stock.history()["year"].n_unique()
        yield (
            f"The year classes of {spans(smooth)} ({percent(share)} of the series) follow a smooth "
            "path, as when a model takes them from its own curve for want of data. They are no "
            "evidence, so they are left out of the curves, the test, the limit and replacement."
        )


def _left_out(analysis: Analysis, words: Words) -> Iterator[Block]:
    reasons: dict[str, list[str]] = {}
    for what, why in analysis.log.left_out.items():
        name = words.label(what.removeprefix("Index ")) if what.startswith("Index ") else what
        reasons.setdefault(sentence(why), []).append(name)
    if reasons:
        yield Heading("Left out", 4)
        yield bullets(Paragraph(why, f"{'; '.join(what)}:") for why, what in reasons.items())


def _problems(problems: pl.DataFrame) -> Iterator[Block]:
    yield Heading("Problems in the data", 4)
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
