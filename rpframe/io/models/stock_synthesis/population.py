"""The model's fish and their mortality, by morph, area, year, season and age.

A morph is a sex, growth pattern, settlement and platoon.
"""

from dataclasses import dataclass

import numpy as np

from rpframe.io.models.output import ratio
from rpframe.io.models.stock_synthesis.rates import Rates
from rpframe.io.models.stock_synthesis.report import DETAIL_HINT, Report, Section
from rpframe.io.options import MAX_CELLS, within
from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.tables.errors import DataError, hinted

# Numbers have six digits, so a survival that is read from two of them is known no better.
_ROUNDING = 3e-5
# Where the search starts if the report has no natural mortality.
_FIRST_M = 0.2
# The most steps of that search, and the change in M that gives its slope.
_STEPS, _NUDGE = 30, 1e-4


@dataclass
class Morphs:
    """`n` at the start of each season; `natural` and `total` mortality over that season."""

    # The labels of all axes but age, under the report's names for them.
    axes: dict[str, Floats]
    female: Bools
    seasons: Floats
    changes_sex: bool
    n: Floats
    natural: Floats
    total: Floats
    # By morph: age 0 in the equilibrium before the first year.
    initial_recruits: Floats
    # A row of the numbers for each morph, which says what it is.
    kinds: Section

    @property
    def by_sex(self) -> bool:
        """Whether the table has a row for each sex. Fish that change sex share one."""
        return not self.female.all() and not self.changes_sex

    def summed(self, values: Floats) -> Floats:
        """A sum over the morphs of each row of the table."""
        if self.by_sex:
            return np.stack([values[self.female].sum(0), values[~self.female].sum(0)])
        return values.sum(0)

    def mixture(self) -> str:
        """What a row of the table pools, besides seasons, in words; blank if nothing."""
        morphs = self.female.sum() > 1 or (~self.female).sum() > 1 or self.changes_sex
        return " and ".join(["areas"] * (self.n.shape[1] > 1) + ["morphs"] * bool(morphs))

    def but_area(self) -> dict[str, Floats]:
        """The axes of what is the same in all areas."""
        return {name: labels for name, labels in self.axes.items() if name != "area"}


def population(report: Report) -> Morphs:
    """The years of the assessment, without the equilibria before and the forecast after."""
    section = report.section("NUMBERS_AT_AGE", "era")
    starts = section.only(**{"beg/mid": ["B"]}) if section else None
    rows = starts.only(era=["TIME"]) if starts else None
    if not starts or not rows or not rows.rows or rows.ages < 2:
        hint = f"{DETAIL_HINT}, and to its end"
        raise DataError(hinted(f"{report.name} has no NUMBERS_AT_AGE, or is cut short", hint))
    axes = {name: np.unique(rows[name]) for name in ("morph", "area", "yr", "seas")}
    n = rows.gridded(axes, fill=0)
    within(report.name, "cells", 10 * n.size, MAX_CELLS)
    if len(rows.rows) % len(axes["yr"]) or not (n >= 0).all() or not np.isfinite(n).all():
        fault = f"{rows.where} is damaged: rows are lost, or numbers are negative or undefined"
        raise DataError(hinted(fault, "check that the model converged, and copy the file again"))
    after = starts.gridded(axes | {"yr": axes["yr"][-1:] + 1}, fill=0)
    firsts = np.unique(rows["morph"], return_index=True)[1]
    morphs = Section(rows.where, rows.header, [rows.rows[first] for first in firsts])
    durations = report.setting(r"Season_Durations:? ([\d. e+-]+)")
    seasons = np.array(durations.split() if durations else [1 / n.shape[3]] * n.shape[3], float)
    if len(seasons) != n.shape[3] or not (seasons > 0).all():
        raise DataError(f"{report.name} defines {len(seasons)} seasons, but has {n.shape[3]}")
    changes_sex = not np.isnan(report.parameter("Herm"))
    following = np.concatenate([n, after], axis=2)[:, :, 1:, 0].sum(1)
    natural, total = _deaths(Rates(report, axes, morphs, seasons, n), following, changes_sex)
    initial = starts.only(era=["INIT"], seas=["1"]).gridded({"morph": axes["morph"]}, fill=0)[:, 0]
    female = morphs["sex"] == 1
    return Morphs(axes, female, seasons, changes_sex, n, natural, total, initial, morphs)


def _deaths(rates: Rates, following: Floats, pooled: bool) -> tuple[Floats, Floats]:
    """Natural and total mortality, from whichever sections are there; NaN where none tells."""
    report, n = rates.report, rates.n
    catch = report.dead_catch()
    dead = catch.gridded(rates.axes, fill=0) if catch else None
    stated = rates.natural(by_year=dead is None)
    if dead is None:
        if stated is None:
            return np.full(n.shape, np.nan), np.full(n.shape, np.nan)
        if (total := rates.total()) is not None:
            return stated, _from_z(n, stated, total, following, pooled)
    start = np.broadcast_to(_FIRST_M * rates.seasons, n.shape) if stated is None else stated
    natural, total = _mortality(n, start, dead, report.pope, following, pooled)
    # With no forecast, nothing shows how many survive the last year.
    unseen = (following.sum((0, 2)) == 0)[:, None, None] & (dead is None or stated is None)
    return np.where(unseen & (stated is None), np.nan, natural), np.where(unseen, np.nan, total)


def _mortality(
    n: Floats, natural: Floats, dead: Floats | None, pope: bool, following: Floats, pooled: bool
) -> tuple[Floats, Floats]:
    """Natural and total mortality that take the dead catch and leave the `following` numbers.

    The report's F is not the F that kills where there are discards, and most versions give no Z
    for the two oldest ages and no M by year. So F comes from the catch, and M is scaled where
    the survivors show that it changed. Without a catch or a Z, all that M does not explain is F.
    """
    fishing: Floats = np.zeros_like(n)
    length = natural / natural.sum(3, keepdims=True)
    shared = (0, 1) if pooled else (1,)
    for _ in range(_STEPS):
        if dead is not None:
            fishing = _from_catch(ratio(dead, n, 0.0), natural, pope)
        gap = _unexplained(n, natural + fishing, following, pooled)[:, None, :, None]
        gap = np.where(np.abs(gap) > _ROUNDING, gap, 0.0)
        if not gap.any():
            break
        if dead is None:
            fishing = np.maximum(fishing + gap * length, 0)
            continue
        # With more M, the same catch takes more F: at an F of 3, Z rises five times as fast as M.
        more = _from_catch(ratio(dead, n, 0.0), natural + _NUDGE * length, pope) - fishing
        rise = 1 + more.sum(3, keepdims=True) / _NUDGE
        # Fish that share a gap share a step.
        left = n.max(3, keepdims=True) * np.exp(-(natural + fishing).sum(3, keepdims=True))
        rise = ratio((rise * left).sum(shared, keepdims=True), left.sum(shared, keepdims=True), 1.0)
        rise[..., -2:] = rise[..., -2:].max(-1, keepdims=True)
        natural = np.maximum(natural + gap * length / rise, 0)
    return natural, natural + fishing


def _from_z(n: Floats, natural: Floats, stated: Floats, following: Floats, pooled: bool) -> Floats:
    """Z as it is printed. The oldest ages may have none, and get the Z that leaves their survivors.

    Where the numbers cannot show that, they have the F of the age before.
    """
    fishing = stated - natural
    for age in range(1, n.shape[-1])[-2:]:
        own = fishing[..., age]
        fishing[..., age] = np.where(np.isnan(own), fishing[..., age - 1], own)
    gap = np.abs(_unexplained(n, natural + fishing, following, pooled))
    shown = (gap[..., -1] > _ROUNDING) & (gap[..., :-2] < _ROUNDING).all(-1) & (not pooled)
    left = (entering(n) * surviving(n, natural + fishing))[..., -2:]
    free = np.isnan(stated[..., -2:])
    guessed = (left * free.any((1, 3))).sum(-1)
    more = np.log(guessed / (following[..., -1] - left.sum(-1) + guessed))
    more = np.where(shown & np.isfinite(more), more, 0.0) / n.shape[3]
    fishing[..., -2:] += free * more[:, None, :, None, None]
    return natural + np.maximum(fishing, 0)


def _from_catch(share: Floats, natural: Floats, pope: bool) -> Floats:
    """The F that takes this share of the fish in a season: at its middle, or all through it."""
    most = 1 - 1e-9
    fishing = -np.log1p(-np.minimum(share * np.exp(natural / 2), most))
    if pope:
        return fishing
    # Newton's steps on the catch equation, which is concave, so they rise from below the root.
    share = np.minimum(share, 0.999)
    fishing = -np.log1p(-share)
    for _ in range(50):
        total = np.maximum(fishing + natural, 1e-12)
        died = -np.expm1(-total)
        slope = natural / total**2 * died + fishing / total * (1 - died)
        step = ratio(share - fishing / total * died, slope, 0.0)
        fishing = fishing + step
        if not (np.abs(step) > 1e-10).any():
            break
    return fishing


def entering(n: Floats) -> Floats:
    """By morph, year and age: the fish in the first season of the year that has any."""
    everywhere = n.sum(1)
    first = (everywhere > 0).argmax(2)[:, :, None]
    return np.take_along_axis(everywhere, first, 2)[:, :, 0]


def surviving(n: Floats, mortality: Floats) -> Floats:
    """By morph, year and age: the share that lives through the seasons in which it is present."""
    return ratio((n * np.exp(-mortality)).sum(1), n.sum(1), 1.0).prod(2)


def _unexplained(n: Floats, total: Floats, following: Floats, pooled: bool) -> Floats:
    """The mortality that the next year's numbers show beyond `total`, by morph, year and age."""
    left = entering(n) * surviving(n, total)
    left = np.concatenate([left[..., :-2], left[..., -2:].sum(-1, keepdims=True)], axis=-1)
    found = following[..., 1:]
    if pooled:
        left, found = left.sum(0, keepdims=True), found.sum(0, keepdims=True)
    gap = np.where((left > 1e-100) & (found > 1e-100), np.log(left / found), 0.0)
    # The two oldest ages meet in the plus group.
    return np.concatenate([gap, gap[..., -1:]], axis=-1)
