"""The life of a stock whose table has lengths and no ages."""

import numpy as np

from rpframe.numerics import growth
from rpframe.numerics.arrays import Floats, mean_known
from rpframe.numerics.per_recruit import Schedule
from rpframe.reference.fishery import class_values
from rpframe.tables.classes import Cube
from rpframe.tables.errors import DataError, hinted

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


def length_life(cube: Cube, place: int, fields: dict[str, Floats]) -> tuple[Schedule, Floats]:
    """The schedule of one stock of a cube, from its (1, classes) mean vectors."""
    name = cube.classes.groups.name(cube.ids[place])
    given: dict[str, float] = {}
    for field, column in GROWTH_COLUMNS.items():
        if column in cube:
            cube.classes.checked(column, "real" if field == "t0" else "amount")
            values = np.unique(cube[column][place])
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
    lengths = class_values(cube)[place]
    if not lengths[-1] / 5 < curve.l_inf < lengths[-1] * 5:
        raise DataError(
            f"growth_l_inf is {curve.l_inf:g}, but the lengths of {name} end at {lengths[-1]:g}: "
            "are they in the same unit?"
        )
    time = float(mean_known(fields["m_spwn"], axis=1)[0])
    if "f_spwn" in cube and not np.allclose(fields["f_spwn"], time, equal_nan=True):
        fault = f"f_spwn differs from m_spwn in {name}, but the length model has one spawning time"
        raise DataError(hinted(fault, "give it as m_spwn, and drop f_spwn"))
    at_length = {field: values[0] for field, values in fields.items()}
    return growth.length_schedule(lengths, at_length, float(np.nan_to_num(time)), curve)
