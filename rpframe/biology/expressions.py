"""Curves of biology as expressions. Other arguments are column names, expressions or numbers.

A missing value gives null, and an impossible one, such as a negative length, a `DataError`.
Values that cannot be in the unit that a published relation needs give a `DataWarning`.
"""

import math
from collections.abc import Callable

import numpy as np
import polars as pl

from rpframe.biology import rivard
from rpframe.numerics.biology import relations
from rpframe.numerics.core.arrays import Floats
from rpframe.tables.columns import floats, numbers
from rpframe.tables.errors import choice, warn
from rpframe.tables.expressions import Column, all_rows, expression, row_by_row
from rpframe.tables.vocabulary import Kind

# Any other argument is an amount.
_KINDS: dict[str, Kind] = {
    "maturity": "proportion",
    **dict.fromkeys(("value", "at", "x50", "slope", "intercept", "exponent", "t0"), "real"),
}
_GRAMS = {"g": 1, "kg": 1000}
# Bounds in cm that a table's median length and its longest keep to, with room to spare. Below
# them lie metres, and weights in kg; above them mm, and weights in g.
_ANY_COD, _SPAWNING_COD, _SPAWNING_PLAICE = (2, 250), (20, 250), (10, 120)


def logistic(
    x: pl.Expr,
    /,
    x50: Column | None = None,
    slope: Column = "slope",
    *,
    intercept: Column | None = None,
) -> pl.Expr:
    """An ogive, 1/(1 + exp(−slope·(x − x50))). Give `x50`, or the log odds' `intercept`.

    Examples
    --------
    >>> pl.DataFrame({"age": [5]}).select(pl.col("age").rp.logistic(5, 1.2)).item()
    0.5
    """
    if intercept is None and x50 is not None:
        return _each(relations.logistic, value=x, x50=x50, slope=slope)
    if intercept is None or x50 is not None:
        raise ValueError("logistic takes either x50 or intercept")
    return _each(
        lambda at, a, b: relations.expit(a + b * at), value=x, intercept=intercept, slope=slope
    )


def knife_edge(x: pl.Expr, /, at: Column) -> pl.Expr:
    """An ogive that is 0 below `at`, and 1 from there on."""
    return _each(lambda value, edge: np.heaviside(value - edge, 1), value=x, at=at)


def power_law(
    x: pl.Expr,
    /,
    intercept: Column,
    exponent: Column,
    *,
    base: float = math.e,
    inverse: bool = False,
) -> pl.Expr:
    """The y of log y = intercept + exponent·log x, in natural logs or with `base=10`.

    With `inverse=True` it is the x for a given y, such as the length at a weight.

    Examples
    --------
    >>> table = pl.DataFrame({"length": [10], "weight": [10_000]})
    >>> table.select(pl.col("length").rp.power_law(-2, 3, base=10)).item()
    10.0
    >>> round(table.select(pl.col("weight").rp.power_law(-2, 3, base=10, inverse=True)).item(), 6)
    100.0
    """
    choice("base", base, (math.e, 10))

    def formula(size: Floats, a: Floats, b: Floats) -> Floats:
        if inverse:
            a, b = np.where(b == 0, np.nan, -a / b), 1 / b
        return relations.power_law(a, (size, b), base10=base == 10)

    return _each(formula, size=x, intercept=intercept, exponent=exponent)


def von_bertalanffy(age: pl.Expr, /, l_inf: Column, k: Column, t0: Column = 0.0) -> pl.Expr:
    """Length at age, l_inf·(1 − exp(−k·(age − t0))), and 0 before `t0`."""
    return _each(relations.von_bertalanffy, time=age, l_inf=l_inf, k=k, t0=t0)


def relative_condition(
    weight: pl.Expr,
    /,
    intercept: Column,
    exponent: Column,
    length: Column = "length",
    *,
    base: float = math.e,
) -> pl.Expr:
    """Kn: weight over the standard weight at that length, which is given as in `power_law`."""
    standard = power_law(expression(length), intercept, exponent, base=base)
    remedy = "weight and length must be in the units of the standard, which is often g and cm"
    return _each(
        lambda own, usual: _near_one(own / usual, "relative condition", remedy),
        weight=weight,
        standard=standard,
    )


def fulton_k(weight: pl.Expr, /, length: Column = "length", scale: Column = 100.0) -> pl.Expr:
    """Fulton's K, scale·weight/length³. The default suits grams and cm; use 1e5 for kg and cm."""

    def formula(w: Floats, size: Floats, by: Floats) -> Floats:
        k = by * w / size**3
        remedy = "scale=100 suits g and cm; pass 1e5 for kg and cm, or for g and mm"
        return _near_one(k, "Fulton's K", remedy) if (by == 100).all() else k

    return _each(formula, weight=weight, length=length, scale=scale)


def cod_female_maturity(maturity: pl.Expr, /, length: Column = "length") -> pl.Expr:
    """Female maturity from that of both sexes, for Northeast Arctic cod of a length in cm.

    Equation 9 of Marshall et al. (2005) is subtracted from 42.5 to 97.5 cm, as they did,
    and a result below 0 is 0.
    """

    def corrected(both: Floats, cm: Floats) -> Floats:
        cm = _in_cm(cm, "cod_female_maturity", _ANY_COD)
        return np.where((cm < 42.5) | (cm > 97.5), both, relations.cod_female_maturity(both, cm))

    return _each(corrected, maturity=maturity, length=length)


def cod_weight(length: pl.Expr, /, relation: str = "long_term", *, unit: str = "g") -> pl.Expr:
    """Weight in `"g"` or `"kg"` at a length in cm, for Northeast Arctic cod (Marshall et al. 2005).

    `"long_term"` is the stock's mean (equation 12), and `"prespawning"` that of ripe
    females (equation 10).
    """
    choice("relation", relation, relations.COD_WEIGHTS)
    choice("unit", unit, _GRAMS)
    return _each(
        lambda cm: (
            relations.cod_weight(_in_cm(cm, "cod_weight", _ANY_COD), relation) / _GRAMS[unit]
        ),
        length=length,
    )


def cod_length(weight: pl.Expr, /, unit: str, relation: str = "long_term") -> pl.Expr:
    """Length in cm at a weight in `"g"` or `"kg"`: the inverse of `cod_weight`.

    It leads from an assessment's weights at age to the relations that need lengths.

    Examples
    --------
    >>> table = pl.DataFrame({"weight": [9.237]})
    >>> round(table.select(pl.col("weight").rp.cod_length("kg", "prespawning")).item(), 1)
    100.0
    """
    choice("relation", relation, relations.COD_WEIGHTS)
    choice("unit", unit, _GRAMS)

    def formula(mass: Floats) -> Floats:
        cm = relations.cod_length(mass * _GRAMS[unit], relation)
        if _median(cm) < _SPAWNING_COD[0] or (cm > _ANY_COD[1]).any():
            warn(
                "unit",
                f"weights of up to {np.nanmax(mass):g} {unit} make cod of up to "
                f'{np.nanmax(cm):.0f} cm; is unit="{unit}" right?',
            )
        return cm

    return _each(formula, weight=weight)


def cod_fecundity(length: pl.Expr, /, condition: Column = 1.0) -> pl.Expr:
    """Eggs per female at a length in cm and a relative condition Kn, for Northeast Arctic cod.

    This is equation 11 of Marshall et al. (2005), in eggs rather than their millions.

    Examples
    --------
    >>> table = pl.DataFrame({"length": [100]})
    >>> round(table.select(pl.col("length").rp.cod_fecundity()).item(), -4)
    4330000.0
    """

    def formula(cm: Floats, kn: Floats) -> Floats:
        remedy = "it is weight in g over cod_weight(), so multiply weights in kg by 1000"
        kn = _near_one(kn, "the condition in cod_fecundity", remedy)
        return relations.cod_fecundity(_in_cm(cm, "cod_fecundity", _SPAWNING_COD), kn)

    return _each(formula, length=length, condition=condition)


def plaice_fecundity(length: pl.Expr, /) -> pl.Expr:
    """Eggs per female at a length in cm, for Grand Bank American plaice.

    This is Pitt's relation as Morgan (2005) gives it, in eggs rather than thousands.
    """
    return _each(
        lambda cm: relations.plaice_fecundity(_in_cm(cm, "plaice_fecundity", _SPAWNING_PLAICE)),
        length=length,
    )


def january_weight(
    midyear: pl.Expr,
    /,
    year: Column = "year",
    age: Column = "age",
    *,
    edges: str = "null",
    plus_group: Column | None = None,
) -> pl.Expr:
    """Weights on 1 January, by the rules of the verb. Use `.over("stock")` for several stocks."""
    choice("edges", edges, rivard.EDGES)
    return all_rows(
        lambda rows: rivard.january_weight(rows, "midyear", edges=edges)["weight"],
        midyear,
        "midyear",
        year=year,
        age=age,
        plus_group=plus_group,
    )


def _median(values: Floats) -> float:
    positive = values[values > 0]
    return float(np.median(positive)) if positive.size else math.nan


def _in_cm(length: Floats, relation: str, bounds: tuple[float, float]) -> Floats:
    """Lengths, with a warning if they cannot be this species' in cm."""
    if _median(length) < bounds[0] or (length > bounds[1]).any():
        warn(
            "unit",
            f"{relation} takes lengths in cm, but these run from {np.nanmin(length):g} to "
            f"{np.nanmax(length):g}; convert other units, and get lengths from weights with "
            'cod_length("kg") or power_law(inverse=True)',
        )
    return length


def _near_one(ratio: Floats, name: str, remedy: str) -> Floats:
    """A measure of condition, with a warning if most values are powers of ten from 1."""
    if (median := _median(ratio)) < 0.05 or median > 20:
        warn("condition", f"{name} should be near 1, but is typically {median:.3g}; {remedy}")
    return ratio


def _each(formula: Callable[..., Floats], **columns: Column) -> pl.Expr:
    """A formula of checked columns, row by row, named after the first."""

    def checked(table: pl.DataFrame) -> pl.Series:
        values = [numbers(table, name, kind=_KINDS.get(name, "amount")) for name in columns]
        return floats("", formula(*values))

    return row_by_row(checked, columns)
