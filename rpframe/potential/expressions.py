"""Indices and replacement as expressions on numbers at age."""

from collections.abc import Sequence
from functools import reduce
from operator import mul

import numpy as np
import polars as pl

from rpframe.potential import replacement as verbs
from rpframe.potential.definitions import FACTORS, STAND_INS, TIMING
from rpframe.tables.columns import floats
from rpframe.tables.errors import DataError, hinted, warn
from rpframe.tables.expressions import (
    Column,
    expression,
    named,
    optional,
    per_group,
    refuse_unequal,
    spread,
)
from rpframe.tables.rules import ONE, ROUNDED_ONE, ZERO
from rpframe.tables.vocabulary import COLUMNS, IS_FEMALE

_TOO_LARGE = "an infinite number, or a proportion above 1 (is maturity or sex_ratio in per cent?)"
_NO_SEX_RATIO = '{} needs "sex_ratio": add the column, or pass sex_ratio=0.5'


def ssb(
    n: pl.Expr,
    /,
    weight: Column = "weight",
    maturity: Column = "maturity",
    *,
    age: Column | None = None,
    m: Column | None = None,
    f: Column | None = None,
    m_spwn: Column | None = None,
    f_spwn: Column | None = None,
) -> pl.Expr:
    """Sum spawning biomass over numbers at age, by the rules of the verb `ssb`.

    Each argument is a column's name, an expression or a number. Those that default to
    None use the column of their own name if there is one.

    Examples
    --------
    >>> table = pl.DataFrame({"n": [100, 50], "weight": [1, 3]})
    >>> table.select(pl.col("n").rp.ssb(maturity=0.5)).item()
    125.0
    """
    timing = {"m": m, "f": f, "m_spwn": m_spwn, "f_spwn": f_spwn}
    return _index(n, "ssb", age, weight=weight, maturity=maturity, **timing)


def fsb(
    n: pl.Expr,
    /,
    weight: Column | None = None,
    maturity: Column | None = None,
    sex_ratio: Column = "sex_ratio",
    *,
    female_maturity: Column | None = None,
    age: Column | None = None,
    m: Column | None = None,
    f: Column | None = None,
    m_spwn: Column | None = None,
    f_spwn: Column | None = None,
) -> pl.Expr:
    """Sum female spawning biomass over numbers at age. Arguments are as in `ssb`.

    Unless they are given, `female_weight` and `female_maturity` are used where the table
    has them, and `weight` and `maturity` where it does not. Where the column `sex` says female
    or male, the females' rows count in full and the males' not at all, whatever `sex_ratio` is.
    """
    timing = {"m": m, "f": f, "m_spwn": m_spwn, "f_spwn": f_spwn}
    females = _females("weight", weight, None) | _females("maturity", maturity, female_maturity)
    return _index(n, "fsb", age, sex_ratio=sex_ratio, **females, **timing)


def tep(
    n: pl.Expr,
    /,
    fecundity: Column = "fecundity",
    maturity: Column | None = None,
    sex_ratio: Column = "sex_ratio",
    *,
    female_maturity: Column | None = None,
    age: Column | None = None,
    m: Column | None = None,
    f: Column | None = None,
    m_spwn: Column | None = None,
    f_spwn: Column | None = None,
) -> pl.Expr:
    """Sum egg production over numbers at age. Arguments are as in `fsb`."""
    timing = {"m": m, "f": f, "m_spwn": m_spwn, "f_spwn": f_spwn}
    females = _females("maturity", maturity, female_maturity)
    return _index(n, "tep", age, fecundity=fecundity, sex_ratio=sex_ratio, **females, **timing)


def replacement(
    n: pl.Expr,
    /,
    index: str = "ssb",
    f_multiplier: float = 1.0,
    *,
    age: Column = "age",
    m: Column = "m",
    f: Column | None = None,
    weight: Column | None = None,
    maturity: Column | None = None,
    sex_ratio: Column | None = None,
    fecundity: Column | None = None,
    female_maturity: Column | None = None,
    m_spwn: Column | None = None,
    f_spwn: Column | None = None,
    plus_group: Column | None = None,
) -> pl.Expr:
    """The recruits that would replace one year's potential. Arguments are as in `ssb`.

    `index="constant"` needs the column `constant_maturity`, as one year has no mean ogive.

    Examples
    --------
    >>> table = pl.DataFrame({"age": [1, 2], "n": [100, 50], "weight": 1, "maturity": 1})
    >>> table.select(pl.col("n").rp.replacement(m=0, f=0)).item()
    75.0
    """
    columns: dict[str, Column | None] = {"age": age, "m": m, "f": f, "plus_group": plus_group}
    columns |= {"m_spwn": m_spwn, "f_spwn": f_spwn, "sex_ratio": sex_ratio, "fecundity": fecundity}
    columns |= _females("weight", weight, None) | _females("maturity", maturity, female_maturity)
    own = "constant_maturity" if index == "constant" else index
    if own not in FACTORS and columns.get(own) is None:
        columns[own] = own

    def each_group(rows: pl.DataFrame) -> pl.Series:
        one_year = rows.with_columns(year=0)
        return verbs.replacement(one_year, index, "annual", f_multiplier, by="group")["replacement"]

    needed = per_group(each_group, pl.Float64(), n, "n", columns | {"sex": None})
    return named(needed, n, "replacement")


def _females(name: str, both: Column | None, female: Column | None) -> dict[str, Column | None]:
    """A column for both sexes and its female form. One that is given beats one in the table."""
    if both is not None and female is None:
        return {name: both}
    return {name: both, f"female_{name}": female}


def _index(n: pl.Expr, index: str, age: Column | None, **columns: Column | None) -> pl.Expr:
    """The verbs' sum in polars' own operations, so that it costs little more than a bare sum.

    A missing value is carried as NaN, which a sum does not skip. An impossible one is
    carried as an infinity, and raises once the sums are known. An expression of a column that
    the table lacks expands to nothing, so it costs nothing.
    """

    def column(name: str) -> pl.Expr:
        value = columns[name]
        return _filled(optional(name) if value is None else expression(value))

    def factor(name: str) -> pl.Expr:
        if name == "sex_ratio":
            return _sex_ratio(columns[name])
        options = [each for each in (name, STAND_INS.get(name)) if each in columns]
        given = [each for each in options if columns[each] is not None]
        return column(given[0]) if given else pl.coalesce(column(str(each)) for each in options)

    numbers = _filled(spread(n))
    factors = {name: factor(name) for name in FACTORS[index]}
    negative = [value < ZERO for value in (numbers, *factors.values())]
    shares = {name: value for name, value in factors.items() if COLUMNS[name].kind == "proportion"}
    ogive, *others = (factors | {k: v.clip(upper_bound=1) for k, v in shares.items()}).values()
    mortality, endless = [], []
    for rate_name, share_name in TIMING:
        rate, share = pl.coalesce(column(rate_name), np.nan), column(share_name)
        before = rate * share.clip(upper_bound=1)
        mortality.append(pl.when((share == 0) | (rate == 0)).then(0.0).otherwise(before))
        negative.append((share < ZERO) | (rate < ZERO))
        shares[share_name] = share
        endless.append((share > 0) & (rate == np.inf))
    term = reduce(mul, others, numbers * ogive) * (-pl.sum_horizontal(0.0, *mortality)).exp()
    idle = [ogive == 0]
    if "sex_ratio" in factors:
        idle.append((_sex() == 0) & (factors["sex_ratio"] == 0))  # males need no fecundity
    term = pl.when((numbers != 0) & ~pl.any_horizontal(idle)).then(term).otherwise(0.0)
    impossible = (
        pl.when(pl.any_horizontal(negative))
        .then(-np.inf)
        .when(pl.any_horizontal(False, *endless))
        .then(np.inf)
    )
    terms = pl.when(impossible.is_null()).then(term).otherwise(impossible)

    def checked(inputs: Sequence[pl.Series]) -> pl.Series:
        sums, largest, whole, unsexed, stray, *lengths = (each.to_numpy() for each in inputs)
        if lengths:
            refuse_unequal("n", *lengths)
        if unsexed.any():
            raise pl.exceptions.ColumnNotFoundError(_NO_SEX_RATIO.format(index))
        if stray.any():
            fault = "beside females and males, sex holds other values"
            raise DataError(hinted(fault, "drop those rows if they are totals, or recode them"))
        if np.isinf(sums).any() or (largest > ROUNDED_ONE).any():
            cause = "a negative number" if np.isneginf(sums).any() else _TOO_LARGE
            hint = "the table's .rp.check() lists the rows at fault"
            raise DataError(hinted(f"the columns of {index} hold {cause}", hint))
        if (largest > ONE).any():
            warn("rounded", f"a proportion in {index} is up to 1% over 1, and is taken as 1")
        return floats(inputs[0].name, np.where(whole, sums, np.nan))

    largest = pl.max_horizontal(0.0, *(share.max().fill_nan(0) for share in shares.values()))
    unsexed = _is_unsexed(columns.get("sex_ratio"))
    stray = pl.any_horizontal(False, (_is_mixed() & _sex().is_nan().any()).fill_null(False))
    lengths = [] if n.meta.is_column() else [numbers.len(), terms.len()]
    inputs = [terms.sum(), largest, _has_no_gap(age), unsexed, stray, *lengths]
    return named(pl.map_batches(inputs, checked, pl.Float64, is_elementwise=True), n, index)


def _filled(column: pl.Expr) -> pl.Expr:
    return column.cast(pl.Float64).fill_null(np.nan)


def _sex() -> pl.Expr:
    """1 for a female, 0 for a male and NaN for anything else, if the table has a column `sex`."""
    word = optional("sex").cast(pl.String).str.strip_chars().str.to_lowercase()
    return _filled(word.replace_strict(IS_FEMALE, default=None, return_dtype=pl.Boolean))


def _is_mixed() -> pl.Expr:
    """Whether a group has both sexes, if the table has a column `sex`."""
    return (_sex() == 0).any() & (_sex() == 1).any()


def _is_default(sex_ratio: Column | None) -> bool:
    return isinstance(sex_ratio, str) and sex_ratio == "sex_ratio"


def _sex_ratio(given: Column | None) -> pl.Expr:
    """The share of a row that is female: by its sex, if it has one."""
    assert given is not None
    ratio = _filled(optional("sex_ratio") if _is_default(given) else expression(given))
    return pl.coalesce(_sex().fill_nan(None), ratio, np.nan)


def _is_unsexed(sex_ratio: Column | None) -> pl.Expr:
    """Whether an index of the females has nothing to tell them by."""
    if not _is_default(sex_ratio):
        return pl.lit(False)
    return pl.all_horizontal(True, optional("sex_ratio", "sex").len() < 0)


def _has_no_gap(age: Column | None) -> pl.Expr:
    """Whether a group has rows, and with ages, no fewer than their span: in each sex too."""
    ages = optional("age") if age is None else expression(age)
    known = pl.coalesce(ages, pl.int_range(pl.len()))
    sexes = [_sex() == female for female in (0, 1)]
    spans = [pl.when(sex).then(known).max() - pl.when(sex).then(known).min() for sex in sexes]
    gaps = [(span >= sex.sum()).fill_null(False) for span, sex in zip(spans, sexes, strict=True)]
    whole = pl.all_horizontal(pl.len() > 0, ages.max() - ages.min() < pl.len(), *(~g for g in gaps))
    return whole.fill_null(False)
