"""Potential, yield and biomass per recruit against F, and the points that they alone define."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, Ints, any_over, pick, slices
from rpframe.numerics.core.caching import cached_property
from rpframe.numerics.core.search import best_of, find_root
from rpframe.numerics.population import demography

# Points are looked for up to this F. One that lies beyond it does not exist.
F_LIMIT = 20.0

# Values at (problems, k) fishing mortalities, for the problems named.
Response: TypeAlias = Callable[[Floats, Ints], Floats]


def f_grid(steps: int) -> Floats:
    """0, and then evenly on a log scale up to F_LIMIT."""
    return np.r_[0, np.geomspace(2e-3, F_LIMIT, steps)]


F_GRID = f_grid(64)
# Cells in a working array; and the row from which a loop of whole rows beats NumPy's `accumulate`.
_CELLS, _LONG_ROW = 2**15, 100
_TINY = np.finfo(float).tiny
# The place of yield among the three sums, and the first sums alone.
_YPR, SPR, YPR, SPR_AND_YPR = 1, slice(1), slice(1, 2), slice(2)
# A slope is a difference over this share of F on each side, which balances rounding and curvature.
_NUDGE = 1e-5


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The life of a recruit. Each field is (stocks, types, time steps).

    A type is a sex, or in a length model a growth type of one sex, and has its `share` of the
    recruits at every step. An age-structured stock has a step for each age. Rates are per step.
    `output`, `weight` and `catch_weight` are per fish; the last is 0 for fish that are not kept.
    """

    m: Floats
    selectivity: Floats
    m_spwn: Floats
    f_spwn: Floats
    output: Floats
    weight: Floats
    catch_weight: Floats
    share: Floats
    # Whether the last step holds all later ones.
    plus_group: bool

    def numbers(self, fishing: Floats, stocks: Ints) -> Floats:
        """Fish per recruit at the start of each step, under (stocks, k, types, steps) F."""
        m = self.m[stocks, None]
        oldest = self.plus_group & (np.arange(m.shape[3]) == m.shape[3] - 1)
        return demography.survivors(fishing + m, oldest) * self.share[stocks, None]

    def spawners(self, f: Floats, stocks: Ints) -> Floats:
        """Fish per recruit that spawn at (len(stocks), k) F, by (stocks, k, types, steps)."""
        fishing = demography.gated(self.selectivity[stocks, None], f[..., None, None])
        natural = self.m[stocks, None], self.m_spwn[stocks, None]
        alive = self.numbers(fishing, stocks)
        return demography.at_spawning(alive, (fishing, self.f_spwn[stocks, None]), natural)

    @cached_property
    def _by_step(self) -> Floats:
        """What `per_recruit` needs, by (field, step, type, stock), with no gaps in the fishery."""
        left = self.share * np.exp(-demography.product(self.m, self.m_spwn))
        fishery = -self.selectivity, self.selectivity * self.f_spwn, self.share * self.catch_weight
        *pattern, catch_weight = map(np.nan_to_num, fishery)
        output, weight = (demography.gated(each, left) for each in (self.output, self.weight))
        # The least M keeps 0 / 0 out of the share that is caught.
        fields = -np.maximum(self.m, _TINY), *pattern, output, catch_weight, weight
        return np.ascontiguousarray(np.transpose(fields, (0, 3, 2, 1)))

    @cached_property
    def _unknown_if_fished(self) -> Bools:
        """Whether spr, ypr and bpr depend on a gap in the fishery, (3, stock)."""
        pattern, timing, weight = (
            any_over(np.isnan(each), (1, 2))
            for each in (
                self.selectivity,
                demography.gated(self.f_spwn, self.selectivity),
                self.catch_weight,
            )
        )
        return np.array([timing, pattern | weight, timing])

    def per_recruit(self, f: Floats, stocks: Ints, sums: slice = slice(3)) -> Floats:
        """spr, ypr and bpr, or those of them in `sums`; each like `f`, (len(stocks), k)."""
        wanted = range(3)[sums]
        result = np.empty((len(wanted), *f.shape))
        cells, needed = self.m[0].size, self._by_step[: 3 + wanted.stop]
        for rows in slices(len(f), f.shape[1] * cells, _CELLS):
            fields = needed if len(self.m) == 1 else _of_stocks(needed, stocks[rows])
            for columns in slices(f.shape[1], cells, _CELLS):
                found = self._sums(fields[..., None, :], f[rows, columns].T, wanted)
                for place, each in enumerate(found):
                    result[place, rows, columns] = each.T
        if self._unknown_if_fished.any():
            result[self._unknown_if_fished[sums, stocks, None] & (f != 0)] = np.nan
        return result

    def _sums(self, fields: Floats, f: Floats, wanted: range) -> Iterator[Floats]:
        """The sums over steps and types at (k, stock) F. The long axes come last, for speed."""
        minus_m, minus_selectivity, before_spawning = fields[:3]
        minus_f = minus_selectivity * f
        minus_z = minus_f + minus_m
        # The share that lives through each step, after a row for the recruits themselves.
        alive = np.empty((len(minus_z) + 1, *minus_z.shape[1:]))
        alive[0] = 1
        np.exp(minus_z, out=alive[1:])
        alive, dying = alive[:-1], 1 - alive[1 if _YPR in wanted else -1 :]
        if short := minus_z[0].size < _LONG_ROW:
            np.multiply.accumulate(alive, axis=0, out=alive)
        else:
            for step in range(1, len(alive)):
                alive[step] *= alive[step - 1]
        if self.plus_group:
            alive[-1] /= dying[-1]
        spawning = alive
        if self._fished_before_spawning and list(wanted) != [_YPR]:
            spawning = alive * np.exp(before_spawning * -f)
        for place in wanted:
            if place == _YPR:
                dying *= alive
                dying *= np.divide(minus_f, minus_z, out=minus_f)
                terms = np.multiply(dying, fields[3 + place], out=minus_z)
            else:
                terms = spawning * fields[3 + place]
            # Added one after another, so that a stock's last bits do not depend on its neighbours.
            terms = terms.reshape(-1, *terms.shape[2:])
            yield np.add.accumulate(terms)[-1] if short else terms.sum(axis=0)

    @cached_property
    def _fished_before_spawning(self) -> bool:
        return bool(self._by_step[2].any())


def _of_stocks(fields: Floats, stocks: Ints) -> Floats:
    """Some places on the last axis, without a copy if they follow each other."""
    run = stocks[-1] - stocks[0] == len(stocks) - 1 and (stocks[1:] > stocks[:-1]).all()
    return fields[..., stocks[0] : stocks[-1] + 1] if run else fields.take(stocks, axis=-1)


def falls_to(response: Response, grid: Floats, values: Floats, target: Floats) -> Floats:
    """The first F at which a response falls to its target, given its `values` on a grid.

    NaN if it starts at or below the target, or never gets there.
    """
    place = np.argmax(values <= target[:, None], axis=1)
    found = np.flatnonzero((place > 0) & (target > 0))
    roots = np.full(len(values), np.nan)
    after = place[found]
    roots[found] = find_root(
        lambda f, i: response(f[:, None], found[i])[:, 0] - target[found[i]],
        grid[after - 1],
        grid[after],
        (values[found, after - 1] - target[found], values[found, after] - target[found]),
    )
    return roots


def highest_peak(
    response: Response, grid: Floats, values: Floats, ceiling: Floats, *, jumps: bool = False
) -> Floats:
    """The F of a response's highest local maximum, given its `values` on a grid; NaN if none.

    Above `ceiling` the response is 0. It may rise right up to that edge, which is then a peak.
    With `jumps` it may have other edges too, and finer grids close in on each peak first.
    """
    inner = values[:, 1:-1]
    peaks = (inner >= values[:, :-2]) & (inner > values[:, 2:] * (1 + 1e-12))
    peaks[:, 0] |= ceiling <= grid[1]
    peaks &= np.isfinite(values).all(axis=1, keepdims=True)
    tallest = np.argsort(np.where(peaks, -inner, np.inf), axis=1)[:, : 8 if jumps else 3]
    problems, rank = np.nonzero(np.take_along_axis(peaks, tallest, axis=1))
    place = tallest[problems, rank] + 1
    reach = np.array([[-1], [1]]) * (3 if jumps else 1)
    low, high = grid[np.clip(place + reach, 0, len(grid) - 1)]
    high = np.fmin(high, ceiling[problems])
    best = np.full(len(values), np.nan)
    if problems.size:
        middle, edge = np.fmin(grid[place], high), high
        for steps in (100, 20, 20, 20) * jumps:
            finer = np.linspace(low, high, steps + 1, axis=1)
            at = np.nan_to_num(response(finer, problems)).argmax(axis=1)
            low, middle, high = (pick(finer, np.clip(at + step, 0, steps)) for step in (-1, 0, 1))
        top = _level_point(lambda f, i: response(f, problems[i]), low, high)
        top = np.where(np.isnan(top), middle, top)
        candidates = np.stack([top, edge, middle], axis=1)
        heights = np.nan_to_num(response(candidates, problems))
        winner = best_of(problems, -heights.max(axis=1))
        best[problems[winner]] = pick(candidates, heights.argmax(axis=1))[winner]
    return best


def _level_point(response: Response, low: Floats, high: Floats) -> Floats:
    """Where a response stops rising between two F, or NaN. It is never tried outside them."""
    nudge = np.minimum(_NUDGE * high, (high - low) / 4)

    def slope(f: Floats, problems: Ints) -> Floats:
        sides = response(f[:, None] + nudge[problems, None] * np.array([-1, 1]), problems)
        return sides[:, 1] - sides[:, 0]

    return find_root(slope, low + nudge, high - nudge, tolerance=1e-8)


class PerRecruit:
    """A schedule's curves on the grid of F, and their reference points for each stock."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self.stocks = np.arange(len(schedule.m))
        grid = np.broadcast_to(F_GRID, (len(self.stocks), len(F_GRID)))
        self.spr, self.ypr = schedule.per_recruit(grid, self.stocks, SPR_AND_YPR)

    def _yield(self, f: Floats, stocks: Ints) -> Floats:
        return self.schedule.per_recruit(f, stocks, YPR)[0]

    def f_at_spr(self, spr: Floats, stocks: Ints) -> Floats:
        """The F that leaves each potential per recruit."""
        return falls_to(
            lambda f, i: self.schedule.per_recruit(f, stocks[i], SPR)[0],
            F_GRID,
            self.spr[stocks],
            spr,
        )

    def f_max(self) -> Floats:
        """The F at which yield per recruit peaks."""
        return highest_peak(self._yield, F_GRID, self.ypr, np.full(len(self.stocks), np.inf))

    def f_01(self) -> Floats:
        """The F at which the slope of yield per recruit is a tenth of that at the origin."""
        step = 1e-5

        def slope(f: Floats, stocks: Ints) -> Floats:
            nearby = self._yield(f[:, None] + step * np.arange(3), stocks)
            return (2 * nearby[:, 1] - 1.5 * nearby[:, 0] - 0.5 * nearby[:, 2]) / step

        target = slope(np.zeros(len(self.stocks)), self.stocks) / 10
        # The slope equals a chord's somewhere along it, so two chords bracket the point.
        place = np.argmax(np.diff(self.ypr) / np.diff(F_GRID) <= target[:, None], axis=1)
        low, high = F_GRID[np.maximum(place - 1, 0)], F_GRID[place + 1]
        root = find_root(lambda f, i: slope(f, i) - target[i], low, high, tolerance=1e-9)
        return np.where(target > 0, root, np.nan)
