"""Carry a change in future biology to the columns that were made from it.

A table keeps assumed eggs and a model's own output, but not their formulas. Each is a power of
weight, which the table's own rows give back.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, mean_known
from rpframe.potential.definitions import MODELS_OWN, Columns, source
from rpframe.stock.mean_life import MeanLife
from rpframe.tables.assessment import assessments
from rpframe.tables.assumed import MARK
from rpframe.tables.errors import warn

# Residuals in logarithms that are below this are rounding.
_EXACT = 1e-6


class Change(NamedTuple):
    """A life's columns by (stock, period, sample, class)."""

    life: MeanLife
    # Without the future's values, and with them.
    before: Columns
    after: Columns
    # Where the future gives a column.
    given: Callable[[str], Bools]
    # Lays (stock, class) values of the life out like those.
    laid_out: Callable[[Floats], Floats]

    def ratio(self, name: str) -> Floats:
        """How many times its former value a column is; NaN if that was 0 and it no longer is."""
        if name not in self.before:
            return np.ones(1)
        before, after = self.before[name], self.after[name]
        same = ~self.given(name) | (before == after)
        return np.where(same, 1, after / np.where(before > 0, before, np.nan))


def sources(name: str, columns: Collection[str]) -> set[str]:
    """The columns whose changes another may follow."""
    weight = source("female_weight", columns)
    if name == MODELS_OWN:
        return {"weight", "maturity", weight, "female_maturity", "sex_ratio", "fecundity"}
    return {weight} if name == "fecundity" and MARK in columns else set()


def followed(name: str, change: Change) -> Floats:
    """Assumed eggs, or the model's own output, after a change in their `sources`."""
    return _own_output(change) if name == MODELS_OWN else _assumed_eggs(change)


def _power_law(values: Floats, weight: Floats, fixed: Floats) -> tuple[Floats, Floats, Floats]:
    """The scale, exponent and largest residual of each stock's values against weight, in logs.

    Each is (stock, 1, 1, 1). The exponent is `fixed` where that is not NaN.
    """
    used = (values > 0) & (weight > 0) & np.isfinite(values)
    y, x = (np.log(np.where(used, v, np.nan)).reshape(len(used), -1) for v in (values, weight))

    def mean(each: Floats) -> Floats:
        return mean_known(each, axis=1, keepdims=True)

    centred = x - mean(x)
    spread = mean(centred**2)
    slope = np.where(spread > _EXACT**2, mean(centred * y) / spread, np.nan)
    power = np.where(np.isnan(fixed[:, None]), slope, fixed[:, None])
    level = mean(y - power * x)
    worst = np.fmax.reduce(np.abs(y - level - power * x), axis=1, keepdims=True)
    return np.exp(level)[..., None, None], power[..., None, None], worst[..., None, None]


def _assumed_eggs(change: Change) -> Floats:
    life, cube = change.life, change.life.cube
    weight, eggs = source("female_weight", cube), change.before["fecundity"]
    marked = cube[MARK] == 1
    scale, power, worst = _power_law(
        np.where(marked, cube["fecundity"], np.nan), cube[weight], np.full(len(marked), np.nan)
    )
    assumed = life.trimmed((marked & life.years.biology[..., None]).any(axis=1))
    males = (eggs == 0) & (change.before[weight] > 0)
    follows = change.given(weight) & (change.laid_out(assumed) > 0) & ~males & ~np.isnan(power)
    if life.index == "tep":
        stays = change.given(weight) & ~change.given("fecundity") & ~follows & (eggs > 0)
        if (stocks := stays.any(axis=(1, 2, 3))).any():
            warn_of_staying(weight, "fecundity", f" where it was measured, in {cube.name(stocks)}")
    new = np.where(
        worst < _EXACT, scale * change.after[weight] ** power, eggs * change.ratio(weight) ** power
    )
    return np.where(follows, new, eggs)


def _own_output(change: Change) -> Floats:
    """A biomass is in proportion to weight and maturity. Eggs follow the females' own columns."""
    cube, before = change.life.cube, change.before[MODELS_OWN]
    records = assessments(cube.classes.table, cube.classes.groups)
    kinds = np.array([records[stock].output or "" for stock in cube.ids])
    found = before
    for kind in np.unique(kinds).tolist():
        prefix = "female_" * (kind == "eggs")
        weight, mature = (source(prefix + name, cube) for name in ("weight", "maturity"))
        # Without the maturity, the output's rise with weight cannot be told from that with age.
        proportional = kind == "biomass" or mature not in cube
        if kind == "eggs" and proportional and change.given(weight).any():
            warn(
                "future output",
                f"{cube.name(kinds == kind)} has no maturity, so its {MODELS_OWN} is taken to be "
                f"in proportion to the future's {weight}; give {MODELS_OWN} in future to do better",
            )
        size: Floats = np.ones(1)
        share = change.ratio(mature)
        if weight in cube:
            each = cube[MODELS_OWN] / cube[mature] if mature in cube else cube[MODELS_OWN]
            fixed = np.full(len(kinds), 1 if proportional else np.nan)
            scale, power, _ = _power_law(each, cube[weight], fixed)
            size = change.ratio(weight) ** np.nan_to_num(power, nan=1)
        if kind == "eggs":
            size = np.where(change.given("fecundity"), change.ratio("fecundity"), size)
            share = share * change.ratio("sex_ratio")
        new = before * size * share
        if weight in cube and mature in cube:
            # A class that had no output has none to scale, and takes that of others of its weight.
            # A sex that has none at any age is not counted by the model.
            counted = (
                cube.by_sex(before > 0).any(axis=-1).repeat(before.shape[-1] // cube.sexes, -1)
            )
            usual = scale * change.after[weight] ** power * change.after[mature] * counted
            new = np.where(np.isnan(size * share), usual, new)
        found = np.where((kinds == kind)[:, None, None, None], new, found)
    return found


def warn_of_staying(changed: str, column: str, where: str = "") -> None:
    """Warn that a change does not reach a column which the user may expect it to."""
    warn(
        f"future leaves {column}",
        f'future changes "{changed}", but "{column}" stays as it was{where}; '
        "if it is to change too, give it in future",
    )
