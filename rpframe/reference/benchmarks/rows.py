"""The rows of `benchmarks` for stocks that share a life: each point, carried to each index."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rpframe.numerics.core.arrays import Bools, Floats, Ints, any_over, pick, total
from rpframe.numerics.core.caching import cached_property
from rpframe.numerics.population import demography
from rpframe.numerics.population.per_recruit import F_LIMIT
from rpframe.potential.last_year import observed_years
from rpframe.reference.benchmarks.carrying import (
    NEAR_FACTOR,
    OF_MSY,
    OF_YIELD,
    Definitions,
    ratio_near,
)
from rpframe.reference.benchmarks.given import Point, is_f, is_potential, spr_share
from rpframe.reference.benchmarks.rivals import Rivals
from rpframe.stock.fishery import yearly_f
from rpframe.stock.mean_life import NO_YIELD, REASONS, MeanLife
from rpframe.stock.own_curve import why_no_curve
from rpframe.tables.assessment import Assessment
from rpframe.tables.assumed import MARK
from rpframe.tables.results import CodedText

# A rebuilt point that misses the published one by more than this share `differs`. Models search
# on grids and print few digits, so closer agreement cannot be asked.
TOLERANCE = 0.02
# Where yield at two values of F is within this share, the peak between them is too flat to place.
_FLAT_YIELD = 0.005
_UNKNOWN_CAUSE = (
    "the model may have an option that one yearly life in one area does not follow, or the table "
    "was changed after it was read"
)
_NO_SCALE = "the table does not say how the assessment defines F"


class _Carried(NamedTuple):
    """A point in one index, by stock."""

    # Our own calculation. For the base it is NaN where no definition gives the point.
    rebuilt: Floats
    # What the base's value is multiplied by.
    factor: Floats
    basis: NDArray[np.str_]
    # Whether it rests on years in which the stock was nowhere near the point.
    far: Bools | bool = False


class Benchmarks:
    """Some stocks' points, which are given by stock, as are the `records`.

    `departures` are the arguments that the caller gave in place of the assessment's own.
    """

    def __init__(
        self,
        life: MeanLife,
        records: Sequence[Assessment],
        points: Mapping[str, Point],
        departures: Sequence[str],
    ) -> None:
        self.life, self.records, self.points, self.departures = life, records, points, departures
        self.cube, self.base, self.stocks = life.cube, life.index, np.arange(len(records))
        self.rivals = Rivals(life.cube, life.index, records)
        self._definitions: dict[str, Definitions] = {}
        self._defined: dict[tuple[str, str], Floats] = {}

    def _of(self, index: str) -> Definitions:
        if index not in self._definitions:
            schedule = self.life.schedule
            if index != self.base:
                schedule = self.life.with_output(self.rivals.per_fish(index, self.life.means))
            self._definitions[index] = Definitions(schedule, self.records)
        return self._definitions[index]

    def _by_definition(self, index: str, point: str) -> Floats:
        """A point as its definition gives it, with an F on the assessment's scale."""
        key = self.base if point in OF_YIELD else index, point
        if key not in self._defined:
            found = self._of(key[0])[point]
            if point == "limit":
                found = self._limit(index)
            self._defined[key] = self._reported(found) if is_f(point) else found
        return self._defined[key]

    def _limit(self, index: str) -> Floats:
        """A limit that the assessment states as a share of another point."""
        found = np.full(len(self.stocks), np.nan)
        shares = [record.limit_share for record in self.records]
        for other, share in {each for each in shares if each}:
            own = (
                np.array([each == (other, share) for each in shares]) & ~self._point("limit").agreed
            )
            found = np.where(own, share * self._by_definition(index, other), found)
        return found

    def _point(self, name: str) -> Point:
        nothing = np.full(len(self.stocks), np.nan)
        return self.points.get(name, Point(nothing, nothing > 0))

    def _reported(self, f: Floats) -> Floats:
        return self.life.reported(f[:, None], self.stocks)[:, 0]

    def _applied(self, f: Floats) -> Floats:
        return self.life.applied(f[:, None], self.stocks)[:, 0]

    def _same_share(self, index: str, point: str) -> tuple[Floats, Floats]:
        """A given F, and the F that leaves as much of the unfished potential in an index."""
        base = self._of(self.base)
        f = self._applied(np.where(self.life.scale.stated, self._point(point).value, np.nan))
        return f, self._of(index).f_leaving(base.per_recruit(f)[0] / base.spr0)

    def _carried(self, index: str, point: str) -> _Carried:
        value, in_base = self._point(point).value, self._by_definition(self.base, point)
        per_recruit = is_f(point) and (spr_share(point) is not None or point in OF_YIELD)
        # An agreed value that the curve does not give came from elsewhere, and cannot move with it.
        foreign = self._point(point).agreed & (np.abs(in_base / value - 1) > TOLERANCE)
        defined = ((in_base > 0) & ~foreign) | per_recruit
        fallback = "history" if is_potential(point) else "spr"
        held = np.array([point in record.point_recruits for record in self.records])
        basis = np.where(defined, np.where(per_recruit | held, "spr", "curve"), fallback)
        if index == self.base or point in OF_YIELD:
            return _Carried(in_base, np.ones(len(value)), basis)
        carried = self._moved(index, point, defined, basis)
        # A bound of the model's search is no point, and nothing can be said of where it would go.
        bound = np.array([point in each.at_bound for each in self.records])
        bound &= ~self._point(point).agreed
        return carried._replace(
            rebuilt=np.where(bound & ~defined, np.nan, carried.rebuilt),
            factor=np.where(bound, np.nan, carried.factor),
        )

    def _moved(self, index: str, point: str, defined: Bools, basis: NDArray[np.str_]) -> _Carried:
        value, in_base = self._point(point).value, self._by_definition(self.base, point)
        rebuilt = self._by_definition(index, point)
        if (defined | np.isnan(value)).all():
            return _Carried(rebuilt, rebuilt / in_base, basis)
        near: Bools | bool = True
        other: Floats
        if is_f(point):
            other = self._reported(self._same_share(index, point)[1]) / value
        elif is_potential(point):
            series = self.rivals.potential(self.base), self.rivals.potential(index)
            other, near = ratio_near(value, *series)
        else:
            # Without a curve, the same share of the unfished potential gives the same recruits.
            before, after = map(self._of(self.base).per_recruit, self._same_share(index, "f_msy"))
            other = after[1] / before[1]
        factor = np.where(defined, rebuilt / in_base, other)
        far = ~defined & ~np.asarray(near)
        return _Carried(np.where(defined, rebuilt, value * other), factor, basis, far)

    def row(self, index: str, point: str) -> dict[str, Any]:
        """The columns of one index and point, by stock. A point that none gave is our own."""
        carried, given = self._carried(index, point), self._point(point)
        in_base = self._by_definition(self.base, point)
        start = np.where(given.known, given.value, in_base)
        value = np.where(given.known | (start > 0), start * carried.factor, carried.rebuilt)
        row: dict[str, Any] = {"index": index, "point": point, "base": self.base, "value": value}
        row |= {
            "rebuilt": carried.rebuilt,
            "basis": carried.basis,
            MARK: self.rivals.assumed(index),
        }
        row["change"] = np.where(np.isnan(value), np.nan, carried.factor - 1)
        if is_f(point):
            # A published F on another scale cannot be set against the years', nor fished at.
            scaled = self.life.scale.stated | ~given.known
            if "fbar" in self.departures:
                scaled &= given.agreed | ~(np.abs(in_base / given.value - 1) > TOLERANCE)
            row["year"], f = self._latest(self._f)
            row["latest"] = np.where(scaled, f / value, np.nan)
            row["catch"] = self._catch(self._applied(np.where(scaled, value, carried.rebuilt)))
        elif is_potential(point):
            base, own = self.rivals.potential(self.base), self.rivals.potential(index)
            status_year = np.array([record.status_year for record in self.records], float)
            base = np.where(self.cube.year > status_year[:, None], np.nan, base)
            row["year"], last = self._latest(np.where(np.isnan(base), np.nan, own))
            row["latest"] = last / value
            in_base = self._latest(np.where(np.isnan(own), np.nan, base))[1] / start
            row["change"] = row["latest"] / in_base - 1
        return row | self._verdict(index, point, carried, value)

    @cached_property
    def _f(self) -> Floats:
        return np.where(observed_years(self.cube), yearly_f(self.cube, self.life.scale), np.nan)

    def _latest(self, values: Floats) -> tuple[Floats, Floats]:
        """The last year in which (stock, year) values are known, and the value then."""
        last = _last_place(~np.isnan(values))
        found = pick(values, last)
        return np.where(np.isnan(found), np.nan, pick(self.cube.year, last)), found

    @cached_property
    def _numbers(self) -> Floats:
        """(stock, class) numbers on 1 January of the last year that has them all."""
        n = self.life.trimmed(self.cube["n"])
        whole = observed_years(self.cube) & ~any_over(np.isnan(n), 2)
        return n[self.stocks, _last_place(whole)]

    def _catch(self, f: Floats) -> Floats:
        """One year's yield at an F, under the benchmarks' selection and weights."""
        if not self.cube.classes.by_age:
            return f * np.nan
        life = self.life.schedule
        m, selectivity, weight = (
            each.reshape(len(f), -1) for each in (life.m, life.selectivity, life.catch_weight)
        )
        fishing = selectivity * f[:, None]
        return total(self._numbers * demography.caught(fishing, fishing + m) * weight)

    def _verdict(self, index: str, point: str, carried: _Carried, value: Floats) -> dict[str, Any]:
        """The status and the note, worded once for each distinct case."""
        given, in_base = self._point(point), self._by_definition(self.base, point)
        miss = in_base / given.value - 1
        flat = np.zeros(len(value), bool)
        if point == "f_msy" and (np.abs(miss) > TOLERANCE).any():
            at_theirs = self._of(self.base).settled(self._applied(given.value))[2]
            flat = at_theirs >= (1 - _FLAT_YIELD) * self._by_definition(self.base, "msy")
        no_yield = any_over(np.isnan(self.life.schedule.catch_weight), (1, 2))
        states = (
            *(given.known, given.agreed, self.life.scale.stated, self.life.problems, no_yield),
            *(np.isnan(in_base), np.abs(miss) > TOLERANCE, np.nan_to_num(miss).round(3), flat),
            *(np.isnan(value), np.broadcast_to(carried.far, value.shape)),
        )
        cases: dict[tuple[Any, ...], int] = {}
        words, places = [], []
        for record, *state in zip(self.records, *(each.tolist() for each in states), strict=True):
            if (key := (id(record), *state)) not in cases:
                cases[key] = len(cases)
                words.append(self._words(index, point, record, _State(*state)))
            places.append(cases[key])
        statuses, notes = zip(*words, strict=True)
        return {
            "status": CodedText(statuses, np.array(places)),
            "note": CodedText(notes, np.array(places)),
        }

    def _words(
        self, index: str, point: str, record: Assessment, state: "_State"
    ) -> tuple[str, str | None]:
        found: list[tuple[str, str]] = []
        published = state.given and not state.agreed
        # A limit, or an Fmsy where there is no curve, was agreed upon: no definition gives it.
        computed = spr_share(point) is not None or point in OF_YIELD
        if record.curve is not None:
            computed |= point in (*OF_MSY, "potential_virgin")
            computed |= point == "limit" and record.limit_share is not None
        lacking = REASONS.get(state.problem)
        of_msy = record.msy_caveats if point in OF_MSY else ()
        proxy = record.msy_proxy if point in OF_MSY and published else None
        if point in (*OF_MSY, *OF_YIELD) and state.no_yield:
            lacking = lacking or NO_YIELD
        if published and point in record.at_bound:
            found.append(
                ("boundary", "the published value lies at a bound of the model's own search")
            )
        elif published and is_f(point) and not state.scaled:
            found.append(("differs", f"{_NO_SCALE}, so ours is the largest over ages; pass fbar="))
        elif state.missed:
            way, whose = (
                "higher" if state.miss > 0 else "lower",
                "agreed" if state.agreed else "published",
            )
            causes = [*of_msy, *record.caveats]
            if self.departures:
                causes = [f"the given {' or '.join(self.departures)} is not the assessment's"]
            if state.flat and not proxy:
                causes.insert(0, f"yield differs by under {_FLAT_YIELD:.1%} between the two")
            if state.agreed:
                causes = ["it was agreed by another method than the assessment's own"]
            text = f"ours is {abs(state.miss):.1%} {way} than the {whose} value"
            found.append(
                ("differs", f"{text}; likely cause: {'; '.join(causes) or _UNKNOWN_CAUSE}")
            )
        elif published and computed and state.undefined:
            no_curve = None if is_f(point) and point != "f_msy" else why_no_curve(record)
            why = lacking or no_curve or f"we find no such point up to F = {F_LIMIT:g}"
            found.append(("differs", "; ".join([f"we cannot rebuild it: {why}", *of_msy])))
        if state.absent and not (published and point in record.at_bound):
            why = lacking or "the index lacks values in the years needed, or no F gives that point"
            found.append((state.problem or "boundary", f"it has no value in this index: {why}"))
        elif state.far:
            text = f"in no year was the stock within a factor of {NEAR_FACTOR:g} of it"
            found.append(("extrapolated", f"{text}, so the ratio of the indices there is a guess"))
        if not state.given:
            scale = "" if state.scaled else ", and F is the largest over ages"
            found.append(("ok", f"no F was published or agreed, so this point is our own{scale}"))
        elif proxy:
            found.append(("ok", f"the assessment seeks no maximum, and sets its MSY at {proxy}"))
        elif index != self.base and point in OF_YIELD:
            found.append(("ok", "it rests on yield alone, so no index moves it"))
        elif index != self.base and point in ("f_msy", "msy") and has_constant_recruits(record):
            found.append(("ok", "the assessment's recruitment is constant, so no index moves it"))
        return (found[0][0], "; ".join(text for _, text in found)) if found else ("ok", None)


class _State(NamedTuple):
    """All that one row's status and note depend on."""

    given: bool
    agreed: bool
    # Whether the scale of F is known.
    scaled: bool
    # Why the life is of no use, as a key of REASONS; and whether its yield is unknown.
    problem: str
    no_yield: bool
    # Whether no definition gave the base's value, whether that missed, and by what share.
    undefined: bool
    missed: bool
    miss: float
    flat: bool
    # Whether this index has no value, and whether its value is extrapolated.
    absent: bool
    far: bool


def has_constant_recruits(record: Assessment) -> bool:
    """Whether the assessment's curve is flat, so that no index moves its Fmsy."""
    return record.curve is not None and (
        record.curve.model == "mean" or record.curve.steepness == 1
    )


def _last_place(flags: Bools) -> Ints:
    return flags.shape[1] - 1 - flags[:, ::-1].argmax(axis=1)
