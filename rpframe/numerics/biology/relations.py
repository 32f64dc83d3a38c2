"""Curves of fish biology, and the relations that the source papers fitted."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rpframe.numerics.core.arrays import Floats

Value: TypeAlias = NDArray[Any] | float

# Marshall et al. (2005), equations 12 and 10: ln grams against ln cm.
COD_WEIGHTS = {"long_term": (-4.836, 3.014), "prespawning": (-5.472, 3.171)}


def expit(logit: Value) -> Floats:
    """The proportion that has these log odds."""
    return 1 / (1 + np.exp(-logit))


def logistic(x: Value, x50: Value, slope: Value) -> Floats:
    """An ogive that passes one half at `x50`."""
    return expit(slope * (x - x50))


def power_law(intercept: Value, *terms: tuple[Value, Value], base10: bool = False) -> Floats:
    """The y for which log y = intercept + Σ exponent·log x, given pairs of x and exponent."""
    log = np.log10 if base10 else np.log
    total = np.asarray(intercept)
    for x, exponent in terms:
        total = total + np.where(exponent == 0, 0 * x, exponent * log(x))
    return 10**total if base10 else np.exp(total)


def von_bertalanffy(age: Value, l_inf: Value, k: Value, t0: Value) -> Floats:
    """Length at age, which is 0 until `t0`."""
    return np.maximum(l_inf * (1 - np.exp(-k * (age - t0))), 0)


def cod_weight(length: Value, relation: str = "long_term") -> Floats:
    """Grams at a length in cm, for Northeast Arctic cod."""
    intercept, exponent = COD_WEIGHTS[relation]
    return power_law(intercept, (length, exponent))


def cod_length(grams: Value, relation: str) -> Floats:
    """The inverse of `cod_weight`."""
    intercept, exponent = COD_WEIGHTS[relation]
    return power_law(-intercept / exponent, (grams, 1 / exponent))


def cod_fecundity(length: Value, condition: Value) -> Floats:
    """Eggs at a length in cm and a relative condition (Marshall et al. 2005, equation 11)."""
    return 1e6 * power_law(-15.090, (length, 3.595), (condition, 1.578))


def plaice_fecundity(length: Value) -> Floats:
    """Eggs at a length in cm, for American plaice (Pitt 1964, in Morgan 2005)."""
    return 1000 * power_law(-2.68, (length, 3.17), base10=True)


def cod_female_maturity(maturity: Value, length: Value) -> Floats:
    """Maturity of both sexes less the females' lag (Marshall et al. 2005, equation 9)."""
    lag = np.exp(-318.81 + 154.28 * np.log(length) - 18.79 * np.log(length) ** 2)
    return np.maximum(maturity - lag, 0)
