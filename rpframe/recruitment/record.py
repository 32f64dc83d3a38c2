"""The struct `fit`: all that later verbs need of a fit, so that dropping rows cannot change it."""

from collections.abc import Mapping
from functools import lru_cache
from math import isfinite
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.recruitment.curves import Parameters
from rpframe.tables.columns import floats, frame_of
from rpframe.tables.results import STATUSES

_NUMBERS = ("a", "b", "c", "sigma", "rss", "loglik", "aic", "aicc", "r2")
SUMMARY: dict[str, Any] = {
    "n": pl.Int32,
    "n_dropped": pl.Int32,
    **dict.fromkeys(_NUMBERS, pl.Float64),
    "status": pl.String,
    "rho": pl.Float64,
    "potential_min": pl.Float64,
}

# The upper triangle of U, where U·U' is the covariance of ln a, b and c.
ROOT = {f"root_{row}{column}": (row, column) for row in range(3) for column in range(row, 3)}
# Covariates are stored as JSON text, because polars' `reverse` loses the type of a null list.
EFFECT = pl.Struct(
    {"term": pl.String, "mean": pl.Float64, "estimate": pl.Float64, "std_error": pl.Float64}
)
# Fields that most fits leave null, which costs no memory.
DETAIL: dict[str, Any] = {
    **dict.fromkeys(("lognormal", "ar1", "fixed", "hold"), pl.Boolean),
    **dict.fromkeys(("log_a", "power", "span", "scale", "trace", *ROOT), pl.Float64),
    "degree": pl.Int32,
    "covariates": pl.String,
}
# Fields of `detail` that only fits with that option have, so that other fits keep one type.
DRIFT = ("drift_sd", "drift_lr", "drift_year")
STEEPNESS = ("steepness", "r0", "spr0")
_OPTIONAL: dict[str, Any] = dict.fromkeys((*DRIFT, *STEEPNESS), pl.Float64)
FIT = pl.Struct({**SUMMARY, "detail": pl.Struct(DETAIL)})
_STATUSES = pl.Series("status", STATUSES.tolist())
_TYPES = SUMMARY | DETAIL | _OPTIONAL
_NOT_DECIMAL = {name for name, dtype in _TYPES.items() if dtype is not pl.Float64}
# The one field that can be infinite: the Cauchy kernel's scale.
_ENDLESS = "scale"
_NULLS = {name: pl.Series(name, [None], dtype) for name, dtype in _TYPES.items()}


def has_field(table: pl.DataFrame, name: str) -> bool:
    """Whether the `detail` of a table's `fit` has a field."""
    fit = table.get_column("fit").dtype
    detail = fit.to_schema().get("detail") if isinstance(fit, pl.Struct) else None
    return isinstance(detail, pl.Struct) and name in detail.to_schema()


def reported(parameters: Parameters) -> dict[str, Floats]:
    """Parameters as result columns. `a` is missing at a limit, or where a float cannot hold it."""
    usable = np.isnan(parameters.power) & (np.abs(parameters.log_a) < 700)
    return {"a": np.where(usable, np.exp(parameters.log_a), np.nan), **parameters._asdict()}


def fit_struct(values: Mapping[str, Any], ids: NDArray[Any]) -> pl.Series:
    """The struct for rows in the groups `ids`, from each field's values by group.

    A field that has no values is null. For one stock, making the series costs more than the fit,
    so they are made in as few calls as possible.
    """
    count = len(values["status"])
    known = _decimal_fields(values, count)
    for name, value in values.items():
        if name not in _TYPES:
            continue
        if not isinstance(value, np.ndarray):
            known[name] = value.alias(name)
        elif value.dtype.kind != "f":
            alike = count == 1 or (count > 1 and (value == value[0]).all())
            known[name] = _single(name, value.item(0)) if alike else _whole(name, value)
    detail = [*DETAIL, *(name for name in _OPTIONAL if name in values)]
    fields = {name: known.get(name, _NULLS[name]) for name in (*SUMMARY, *detail)}
    if count != 1:
        # A field that all groups share is repeated, which is quicker, and free if it is null.
        shared = {name: field for name, field in fields.items() if len(field) == 1}
        if own := [field for field in fields.values() if len(field) != 1]:
            fields |= frame_of(own)[pl.Series(ids)].to_dict()
        fields |= {name: field.new_from_index(0, len(ids)) for name, field in shared.items()}
    nested = frame_of([fields[name] for name in detail]).to_struct("detail")
    fit = frame_of([*(fields[name] for name in SUMMARY), nested]).to_struct("fit")
    return fit.new_from_index(0, len(ids)) if count == 1 else fit


def _whole(name: str, values: NDArray[Any]) -> pl.Series:
    """A field of counts, flags or statuses."""
    if name == "status":
        return _STATUSES[values]
    return pl.Series(name, values if values.dtype == bool else values.astype(np.int32))


@lru_cache(maxsize=256)
def _single(name: str, value: int) -> pl.Series:
    """`_whole` for one value. The same few come up again and again."""
    return _whole(name, np.array([value], bool if _TYPES[name] is pl.Boolean else int))


def _decimal_fields(values: Mapping[str, Any], count: int) -> dict[str, pl.Series]:
    """The fields that are given as floats, by group, but for those that are null throughout."""
    names = [
        name
        for name, value in values.items()
        if name in _TYPES and isinstance(value, np.ndarray) and value.dtype.kind == "f"
    ]
    if count == 1:
        # Slices of one series cost far less than a series each.
        given = {name: values[name].item() for name in names}
        known = {n: x for n, x in given.items() if isfinite(x) or (n == _ENDLESS and x > 0)}
        joined = pl.Series(list(known.values()), dtype=pl.Float64)
        fields = {name: joined.slice(place, 1).alias(name) for place, name in enumerate(known)}
    else:
        some = [name for name in names if not np.isnan(values[name]).all()]
        fields = {name: floats(name, values[name], infinite=name == _ENDLESS) for name in some}
    for name in fields.keys() & _NOT_DECIMAL:
        fields[name] = fields[name].cast(_TYPES[name])
    return fields
