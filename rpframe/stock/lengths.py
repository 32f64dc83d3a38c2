"""The life of a stock whose table has lengths and no ages."""

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, any_over, mean_known
from rpframe.numerics.population import growth
from rpframe.numerics.population.per_recruit import Schedule
from rpframe.stock.fishery import class_values
from rpframe.tables.classes import Cube
from rpframe.tables.errors import DataError, hinted, warn

# The columns that a table of lengths uses to say how its fish grow.
GROWTH_COLUMNS = {
    "l_inf": "growth_l_inf",
    "k": "growth_k",
    "t0": "growth_t0",
    "cv": "growth_cv",
    "recruit_age": "recruit_age",
    "max_age": "max_age",
    "steps": "steps_per_year",
}


def length_life(
    cube: Cube, fields: dict[str, Floats], sex_shares: Floats
) -> tuple[Schedule, Floats]:
    """The schedule of a cube's one stock, from its (sex, length) mean vectors."""
    return growth.both_sexes(
        [
            _life_of_sex(cube, sex, {name: values[sex] for name, values in fields.items()})
            for sex in range(cube.sexes)
        ],
        sex_shares,
    )


def _life_of_sex(
    cube: Cube, sex: int, fields: dict[str, Floats]
) -> tuple[dict[str, Floats], Floats]:
    name = cube.classes.groups.name(cube.ids[0])
    given: dict[str, float] = {}
    for field, column in GROWTH_COLUMNS.items():
        if column in cube:
            values = np.unique(cube.by_sex(cube[column])[0, :, sex])
            if len(values := values[~np.isnan(values)]) > 1:
                raise DataError(f'"{column}" must have one value per stock, but varies in {name}')
            if values.size:
                given[field] = float(values[0])
    curve = growth.Growth(**{"l_inf": 0.0, "k": 0.0, **given})
    for holds, rule in (
        (curve.l_inf > 0 and curve.k > 0, "growth_l_inf and growth_k must be positive"),
        (curve.cv <= 0.45, "growth_cv must be at most 0.45 (not per cent)"),
        (curve.steps in range(1, 53), "steps_per_year must be a whole number from 1 to 52"),
        (curve.max_age >= curve.recruit_age, "max_age must be at least recruit_age"),
    ):
        if not holds:
            raise DataError(f"{rule}, in {name}")
    lengths = class_values(cube)[0, : cube.ages]
    if not lengths[-1] / 5 < curve.l_inf < lengths[-1] * 5:
        raise DataError(
            f"growth_l_inf is {curve.l_inf:g}, but the lengths of {name} end at {lengths[-1]:g}: "
            "are they in the same unit?"
        )
    # A class that never held a fish has no values, and its neighbours stand in.
    if "n" in cube:
        empty = ~any_over(cube.by_sex(cube["n"])[0, :, sex] > 0, 0)
        fields = {key: _bridged(lengths, values, empty) for key, values in fields.items()}
    time = float(mean_known(fields["m_spwn"], axis=0))
    if "f_spwn" in cube and not np.allclose(fields["f_spwn"], time, equal_nan=True):
        fault = f"f_spwn differs from m_spwn in {name}, but the length model has one spawning time"
        raise DataError(hinted(fault, "give it as m_spwn, and drop f_spwn"))
    _warn_of_late_start(lengths, fields, curve, name)
    return growth.length_schedule(lengths, fields, float(np.nan_to_num(time)), curve)


def warn_of_recruit_age(cube: Cube) -> None:
    """A curve's recruits must be counted at the age from which the length model follows them."""
    if "recruits" in cube and "recruit_age" not in cube:
        warn(
            "recruit age",
            "the table's recruits are taken to be of age 0, as it has no recruit_age; if they were "
            "counted later, the points are wrong: add .with_columns(recruit_age=...)",
        )


def _bridged(lengths: Floats, values: Floats, empty: Bools) -> Floats:
    gaps, known = empty & np.isnan(values), ~np.isnan(values)
    if not (gaps.any() and known.any()):
        return values
    return np.where(gaps, np.interp(lengths, lengths[known], values[known]), values)


def _warn_of_late_start(
    lengths: Floats, fields: dict[str, Floats], curve: growth.Growth, name: str
) -> None:
    """Recruits below the first class get its values, which matters if it is fished or ripe."""
    ages = curve.recruit_age + np.arange(1200) / 12
    step = lengths[1] - lengths[0] if len(lengths) > 1 else 0
    months = np.count_nonzero(curve.length(ages) < lengths[0] - step)
    counts = (fields[key][0] > 0.05 * np.max(fields[key]) for key in ("selectivity", "output"))
    if months > 3 and any(counts):
        warn(
            "late lengths",
            f"the lengths of {name} start at {lengths[0]:g}, which its recruits take {months} "
            "months to approach, and until then they are fished and spawn like that class; add the "
            "smaller classes, or set recruit_age",
        )
