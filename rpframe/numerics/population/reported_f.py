"""The one number that an assessment reports as a year's F, by each of the usual definitions."""

from typing import Literal, TypeAlias

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, total
from rpframe.numerics.population import demography

FKind: TypeAlias = Literal[
    "mean", "apical", "weighted", "exploitation_biomass", "exploitation_numbers"
]
# The kinds that are in proportion to F at age. The others depend on the numbers at age too.
PROPORTIONAL = ("mean", "apical")


def reported_f(
    kind: FKind,
    inside: Bools,
    f: Floats,
    n: Floats,
    m: Floats,
    weight: Floats | float = np.nan,
    catch_weight: Floats | float = np.nan,
) -> Floats:
    """F over the last axis, whose classes may be of both sexes. `inside` marks the chosen ages.

    `weighted` is ln(Σ n·exp(−m) / Σ n·exp(−z)) over those ages. An exploitation rate is the dead
    catch of all ages over the stock of those ages on 1 January, in weight or in numbers.
    """
    if kind == "apical":
        return np.where(inside, f, 0).max(axis=-1)
    if kind == "mean":
        return total(np.where(inside, f, 0)) / inside.sum(axis=-1)
    counted = np.where(inside, n, 0)
    if kind == "weighted":
        unfished, fished = (total(demography.gated(np.exp(-z), counted)) for z in (m, m + f))
        return np.log(unfished / fished)
    caught = demography.gated(demography.caught(f, f + m), n)
    if kind == "exploitation_numbers":
        return total(caught) / total(counted)
    landed, stock = (np.asarray(each) for each in (catch_weight, weight))
    return total(demography.gated(landed, caught)) / total(demography.gated(stock, counted))
