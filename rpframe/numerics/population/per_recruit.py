"""Potential, yield and biomass per recruit against F, and the points that they alone define."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, Ints, any_over, pick, slices
from rpframe.numerics.core.caching import cached_property
from rpframe.numerics.core.search import best_of, find_root, golden_minimum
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
        fishery = self.selectivity, self.selectivity * self.f_spwn, self.share * self.catch_weight
        per_spawner = (demography.gated(each, left) for each in (self.output, self.weight))
        fields = self.m, *map(np.nan_to_num, fishery), *per_spawner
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

    def per_recruit(self, f: Floats, stocks: Ints) -> Floats:
        """spr, ypr and bpr, each like `f`, which is (len(stocks), k)."""
        result = np.empty((3, *f.shape))
        cells = self.m[0].size
        for rows in slices(len(f), f.shape[1] * cells, _CELLS):
            fields = self._by_step if len(self.m) == 1 else self._by_step.take(stocks[rows], axis=3)
            for columns in slices(f.shape[1], cells, _CELLS):
                result[:, rows, columns] = self._sums(fields[..., None, :], f[rows, columns].T).mT
        if self._unknown_if_fished.any():
            result[self._unknown_if_fished[:, stocks, None] & (f != 0)] = np.nan
        return result

    def _sums(self, fields: Floats, f: Floats) -> Floats:
        """The sums over steps and types at (k, stock) F. The long axes come last, for speed."""
        m, selectivity, before_spawning, catch_weight, output, weight = fields
        fishing = selectivity * f
        z = fishing + m
        # The share that lives through each step, after a row for the recruits themselves.
        alive = np.ones((len(z) + 1, *z.shape[1:]))
        np.exp(np.negative(z, out=alive[1:]), out=alive[1:])
        alive, dying = alive[:-1], 1 - alive[1:]
        if z[0].size < _LONG_ROW:
            np.multiply.accumulate(alive, axis=0, out=alive)
        else:
            for step in range(1, len(z)):
                alive[step] *= alive[step - 1]
        if self.plus_group:
            alive[-1] /= dying[-1]
        spawning = alive * np.exp(-before_spawning * f) if self._fished_before_spawning else alive
        caught = alive * dying * fishing / (z + _TINY)
        pairs = (spawning, output), (caught, catch_weight), (spawning, weight)
        # Added one after another, so that a stock's last bits do not depend on its neighbours.
        terms = np.empty((*z.shape[:2], 3, *z.shape[2:]))
        for place, (fish, each) in enumerate(pairs):
            np.multiply(fish, each, out=terms[:, :, place])
        return terms.sum(axis=(0, 1))

    @cached_property
    def _fished_before_spawning(self) -> bool:
        return bool(self._by_step[2].any())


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
        sections = 0 if jumps else 16
        top = golden_minimum(
            lambda f, _: -response(f[:, None], problems)[:, 0], low, high, sections
        )
        candidates = np.stack([top, edge, middle], axis=1)
        heights = np.nan_to_num(response(candidates, problems))
        winner = best_of(problems, -heights.max(axis=1))
        best[problems[winner]] = pick(candidates, heights.argmax(axis=1))[winner]
    return best


class PerRecruit:
    """A schedule's curves on the grid of F, and their reference points for each stock."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self.stocks = np.arange(len(schedule.m))
        self.spr, self.ypr, self.bpr = schedule.per_recruit(
            np.broadcast_to(F_GRID, (len(self.stocks), len(F_GRID))), self.stocks
        )

    def _yield(self, f: Floats, stocks: Ints) -> Floats:
        return self.schedule.per_recruit(f, stocks)[1]

    def f_at_spr(self, spr: Floats, stocks: Ints) -> Floats:
        """The F that leaves each potential per recruit."""
        return falls_to(
            lambda f, i: self.schedule.per_recruit(f, stocks[i])[0], F_GRID, self.spr[stocks], spr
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
