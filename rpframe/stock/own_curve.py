"""The assessment's own stock-recruit curve, in any index.

Its form, steepness, unfished recruits and bias correction are held. Only the unfished potential
per recruit is the index's own.
"""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.recruitment.curves import CURVES, Parameters, SteepCurve
from rpframe.numerics.recruitment.relationships import Recruitment
from rpframe.tables.assessment import Assessment

# `mean` recruits are those of the benchmarks, and `median` ones those about which a simulation
# varies. The `past` is the curve under which the assessment's time series was fitted.
Version: TypeAlias = Literal["mean", "median", "past"]


def why_no_curve(record: Assessment) -> str | None:
    """Why a record gives no curve that can be used, as a clause; None if it gives one."""
    if (curve := record.curve) is None:
        return "the table holds no stock-recruit curve of its assessment"
    form = CURVES.get(curve.model)
    if form is None or not (isinstance(form, SteepCurve) or not form.needs_spawners):
        return f"the assessment's stock-recruit curve ({curve.model}) is of a form that we lack"
    if not curve.r0 or (form.needs_spawners and not curve.steepness):
        return "the assessment gives no steepness and R0 for its stock-recruit curve"
    return None


def curve_values(records: Sequence[Assessment], name: str) -> Floats:
    """A field of each record's curve; NaN where it is unknown."""
    return np.array([getattr(record.curve, name, None) for record in records], float)


def own_curves(
    records: Sequence[Assessment], spr0: Floats, version: Version = "mean"
) -> Recruitment:
    """Each record's curve, at an index's unfished potential per recruit."""
    names = [None if why_no_curve(each) else each.curve and each.curve.model for each in records]
    steepness, r0, correction, sigma = (
        curve_values(records, name) for name in ("steepness", "r0", "bias_correction", "sigma")
    )
    kind, values = np.full(len(records), -1), np.full((4, len(records)), np.nan)
    for place, (name, form) in enumerate(CURVES.items()):
        if (rows := np.array([each == name for each in names], bool)).any():
            kind[rows], values[0, rows] = place, np.log(r0[rows])
            if isinstance(form, SteepCurve):
                values[:, rows] = form.from_steepness(steepness[rows], r0[rows], spr0[rows])
    values[0] += np.log(correction) - (sigma**2 / 2 if version == "median" else 0)
    return Recruitment(list(CURVES.values()), kind, Parameters(*values))
