"""The struct `fit`: all that later verbs need of a fit, so that dropping rows cannot change it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rpframe.numerics.arrays import Floats
from rpframe.numerics.curves import Parameters
from rpframe.tables.columns import frame_of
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
        if isinstance(value, pl.Series):
            known.append(value.alias(name))
        elif name == "status":
            known.append(_STATUSES.slice(int(value[0]), 1) if count == 1 else _STATUSES[value])
        elif name in _TYPES and value.dtype.kind != "f":
            known.append(pl.Series(name, value if value.dtype == bool else value.astype(np.int32)))
    if count == 1:
        fields = {field.name: field.new_from_index(0, len(ids)) for field in known}
    else:
        fields = {field.name: field for field in frame_of(known)[pl.Series(ids)]}

    def struct(name: str, names: Iterable[str]) -> pl.Series:
        return frame_of(
            [fields[n] if n in fields else _NULLS[n].new_from_index(0, len(ids)) for n in names]
        ).to_struct(name)

    fields["detail"] = struct("detail", [*DETAIL, *(name for name in _OPTIONAL if name in values)])
    return struct("fit", [*SUMMARY, "detail"])


def _decimal_fields(values: Mapping[str, Any], count: int) -> list[pl.Series]:
    """The fields that are given as floats, by group, but for those that are null throughout."""
    names = [
        name
        for name, value in values.items()
        if name in _TYPES and isinstance(value, np.ndarray) and value.dtype.kind == "f"
    ]
    table = np.array([values[name] for name in names])
    # Only the Cauchy kernel's scale can be infinite.
    missing = np.isnan(table) | (np.isinf(table) & [[name != "scale"] for name in names])
    table[missing] = np.nan
    joined, fields = pl.Series(table.ravel(), nan_to_null=True), []
    for place in np.flatnonzero(~missing.all(axis=1)).tolist():
        name = names[place]
        field = joined.slice(place * count, count).alias(name)
        fields.append(field if _TYPES[name] is pl.Float64 else field.cast(_TYPES[name]))
    return fields
