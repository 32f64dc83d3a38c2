"""Indices and replacement as expressions on numbers at age."""

from functools import reduce
from operator import mul

import numpy as np
import polars as pl

from rpframe.potential import replacement as verbs
from rpframe.potential.definitions import FACTORS, STAND_INS, TIMING
from rpframe.tables.columns import floats
from rpframe.tables.errors import DataError, hinted
from rpframe.tables.expressions import Column, bundle, expression, per_group
from rpframe.tables.rules import ONE
from rpframe.tables.vocabulary import COLUMNS

_TOO_LARGE = "an infinite number, or a proportion above 1 (is maturity or sex_ratio in per cent?)"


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
    has them, and `weight` and `maturity` where it does not.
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

    return per_group(bundle(n, "n", **columns), each_group, pl.Float64()).alias("replacement")


def _females(name: str, both: Column | None, female: Column | None) -> dict[str, Column | None]:
    """A column for both sexes and its female form. One that is given beats one in the table."""
    if both is not None and female is None:
        return {name: both}
    return {name: both, f"female_{name}": female}


def _index(n: pl.Expr, index: str, age: Column | None, **columns: Column | None) -> pl.Expr:
    """The verbs' sum in polars' own operations, so that it costs little more than a bare sum.

    A missing value is carried as NaN, which a sum does not skip. An impossible one is
    carried as an infinity, and raises once the sums are known.
    """

    def column(name: str) -> pl.Expr:
        """As floats. A column that is not given and not in the table expands to nothing."""
        value = columns[name]
        found = pl.col(f"^{name}$") if value is None else expression(value)
        return found.cast(pl.Float64).fill_null(np.nan)

    def factor(name: str) -> pl.Expr:
        options = [each for each in (name, STAND_INS.get(name)) if each in columns]
        given = [each for each in options if columns[each] is not None]
        return column(given[0]) if given else pl.coalesce(column(str(each)) for each in options)

    numbers = n.cast(pl.Float64).fill_null(np.nan)
    factors = {name: factor(name) for name in FACTORS[index]}
    ogive, *others = factors.values()
    negative = [value < 0 for value in (numbers, *factors.values())]
    shares = [value for name, value in factors.items() if COLUMNS[name].kind == "proportion"]
    mortality, endless = [], []
    for rate_name, share_name in TIMING:
        rate, share = pl.coalesce(column(rate_name), np.nan), column(share_name)
        mortality.append(pl.when((share == 0) | (rate == 0)).then(0.0).otherwise(rate * share))
        negative.append((share < 0) | (rate < 0))
        shares.append(share)
        endless.append((share > 0) & (rate == np.inf))
    term = reduce(mul, others, numbers * ogive) * (-pl.sum_horizontal(0.0, *mortality)).exp()
    too_large = [share.is_between(ONE, np.inf, closed="right") for share in shares]
    terms = (
        pl.when(pl.any_horizontal(negative))
        .then(-np.inf)
        .when(pl.any_horizontal(*too_large, *endless))
        .then(np.inf)
        .when((numbers == 0) | (ogive == 0))
        .then(0.0)
        .otherwise(term)
    )

    def checked(sums: pl.Series) -> pl.Series:
        values = sums.to_numpy()
        if np.isinf(values).any():
            cause = "a negative number" if np.isneginf(values).any() else _TOO_LARGE
            hint = "the table's .rp.check() lists the rows at fault"
            raise DataError(hinted(f"the columns of {index} hold {cause}", hint))
        return floats("", values)

    ages = pl.col("^age$") if age is None else expression(age)
    no_gap = pl.all_horizontal(pl.len() > 0, ages.max() - ages.min() < pl.len())
    sums = terms.sum().map_batches(checked, pl.Float64, is_elementwise=True)
    return pl.when(no_gap).then(sums).alias(index)
