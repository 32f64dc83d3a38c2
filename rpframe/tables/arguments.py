"""Checks of the arguments that several verbs share."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np

from rpframe.numerics.core.arrays import Floats

Names: TypeAlias = str | Sequence[str]
By: TypeAlias = Names | None
Numbers: TypeAlias = float | Iterable[float]


def names(value: By) -> list[str]:
    """One name, several or none as a list without repeats."""
    if value is None:
        return []
    if isinstance(value, str):
        return [value]
    if isinstance(value, Mapping) or not isinstance(value, Iterable):
        raise TypeError(f"expected a name or a list of names, not {value!r}")
    return list(dict.fromkeys(value))


def whole(argument: str, value: object, least: int = 0, most: float = np.inf) -> int:
    """A whole number of at least `least`. Work of a size above `most` could not finish."""
    if isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer():
        count = int(value) if isinstance(value, Integral) else int(float(value))
        if count > most:
            raise ValueError(f"{argument}={count:,} is too large to finish: the limit is {most:,}")
        if count >= least:
            return count
    raise ValueError(f"{argument} must be a whole number, {least} or more, not {value!r}")


def amount(argument: str, value: object) -> float:
    """A finite number that is not negative."""
    if isinstance(value, Real) and 0 <= float(value) < np.inf:
        return float(value)
    raise ValueError(f"{argument} must be a finite number, 0 or more, not {value!r}")


def amounts(argument: str, values: Numbers) -> Floats:
    """One or several amounts, in rising order and without repeats."""
    if isinstance(values, Mapping):
        raise TypeError(
            f"{argument} takes a number or a list of numbers, not the mapping {values!r}"
        )
    if isinstance(values, np.ndarray):
        values = np.atleast_1d(values)
    if isinstance(values, Sized) and len(values) > 10**6:
        raise ValueError(f"{argument} has {len(values):,} values: the limit is 1,000,000")
    several = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    checked = np.unique([amount(argument, value) for value in several])
    if not checked.size:
        raise ValueError(f"{argument} is empty: give at least one value")
    return checked


def fraction(argument: str, value: object) -> float:
    """A number strictly between 0 and 1."""
    if isinstance(value, Real) and 0 < float(value) < 1:
        return float(value)
    raise ValueError(f"{argument} must lie between 0 and 1 (not per cent), but is {value!r}")


def percent_label(share: float) -> str:
    """The suffix that a share gives a column name: 0.05 is `05`, 0.025 is `02_5`."""
    units, _, decimals = f"{share * 100:.6f}".rstrip("0").partition(".")
    return units.zfill(2) + (f"_{decimals}" if decimals else "")


def quantile_labels(quantiles: Numbers) -> dict[str, float]:
    """Checked probabilities, each under its column suffix (`q05`)."""
    shares = [fraction("quantiles", float(q)) for q in amounts("quantiles", quantiles)]
    return {f"q{percent_label(share)}": share for share in shares}
