"""Steepness as a user gives it: the argument `steepness=`, and columns of a parameter table."""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import TypeAlias

import numpy as np

from rpframe.numerics.core.arrays import Floats, mean_known
from rpframe.numerics.recruitment.curves import CURVES, SteepCurve
from rpframe.numerics.recruitment.steepness import LEAST_STEEPNESS, Steepness
from rpframe.potential.series import Series
from rpframe.tables.columns import require
from rpframe.tables.errors import DataError, hinted, warn
from rpframe.tables.groups import Groups

# A number, or the name of a column with a value for each group.
Setting: TypeAlias = float | str
SteepnessArgument: TypeAlias = Setting | tuple[Setting, Setting] | None

STEEP_CURVES = {name: curve for name, curve in CURVES.items() if isinstance(curve, SteepCurve)}


def check_steepness(value: SteepnessArgument, models: Sequence[str]) -> None:
    """Refuse a `steepness=` that is malformed, or that none of the models has."""
    if value is None:
        return
    if not set(models) & set(STEEP_CURVES):
        raise ValueError(
            f"steepness applies only to the model {' or '.join(STEEP_CURVES)}: in the others "
            "it does not determine the slope at the origin"
        )
    centre, sd = _parts(value)
    if isinstance(sd, Real) and not 0 < float(sd) < np.inf:
        raise ValueError(f"steepness's sd must be above 0, not {sd!r}; one number fixes it")
    if isinstance(centre, Real):
        for model in models:
            if rule := broken_range(model, np.array([centre], float), prior=sd is not None):
                raise ValueError(f"{rule}, not {centre!r}")
        if np.isnan(float(centre)):
            raise ValueError("steepness must be a number, not nan")


def _parts(value: object) -> tuple[Setting, Setting | None]:
    """The centre, and the prior's sd or None."""
    if isinstance(value, Real | str) and not isinstance(value, bool):
        return value, None  # type: ignore[return-value]
    parts = list(value) if isinstance(value, Iterable) and not isinstance(value, dict | set) else []
    if len(parts) != 2 or not all(isinstance(part, Real | str) for part in parts):
        raise ValueError(f"steepness must be a number, a column or (centre, sd), not {value!r}")
    return parts[0], parts[1]


def broken_range(model: str, values: Floats, *, prior: bool = False) -> str | None:
    """The rule that some steepnesses break for a model, if any. NaN breaks none."""
    if model not in STEEP_CURVES:
        return None
    most = STEEP_CURVES[model].most_steepness
    if not ((values <= LEAST_STEEPNESS) | (values >= most if prior else values > most)).any():
        return None
    upper = "below" if prior else "at most"
    return f"the steepness of {model} must lie above {LEAST_STEEPNESS} and {upper} {most:g}"


def steepness_for(
    series: Series, pairs: Groups, value: SteepnessArgument, models: Sequence[str]
) -> Steepness:
    """What a checked argument assumes of each group, with the mean `spr0` of its `pairs`."""
    require(series.table, ["spr0"], "steepness, which is relative to the unfished stock,")
    given, spread = _parts(value)
    centre, sd = series.setting("steepness", given), series.setting("steepness", spread or 0)
    for model in models:
        if rule := broken_range(model, centre, prior=spread is not None):
            raise DataError(hinted(rule, f'check the column "{given}"'))
    if spread is not None and (wrong := (sd == 0) | np.isinf(sd)).any():
        raise pairs.refusal(
            wrong, f"steepness's sd must be finite and above 0, in {pairs.some(wrong)}"
        )
    spr0, column = np.full(pairs.count, np.nan), series["spr0"]
    for block in pairs.blocks():
        spr0[block.ids] = mean_known(block.take(column), axis=1)
    unknown = ~(spr0 > 0) | np.isnan(centre + sd)
    if (lacking := unknown & (pairs.sizes > 0)).any():
        where = pairs.some(lacking)
        warn("steepness", f"spr0 or the steepness is null or 0 in {where}, so that fit fails")
    # A prior stays a prior in the groups that lack it, whose fits fail for want of spr0.
    return Steepness(np.where(unknown, np.nan, spr0), centre, np.nan_to_num(sd, nan=1))
