"""Where each stock settles at a constant F, and the reference points that follow."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rpframe.numerics.core.arrays import Bools, Floats, Ints, pick
from rpframe.numerics.core.caching import cached_property
from rpframe.numerics.core.search import find_root
from rpframe.numerics.population.per_recruit import (
    F_GRID,
    SPR,
    SPR_AND_YPR,
    PerRecruit,
    f_grid,
    highest_peak,
)
from rpframe.numerics.recruitment.relationships import Recruitment

# The least, mean and most potential at the end of a long run at (cases, k) F, for the cases named.
# It is also given spr at those F, and by case how near to an equilibrium is near enough.
Run = Callable[[Floats, Ints, Floats, Floats], Floats]

# Runs are made on the first grid, and the uneven yield that follows is searched on the second.
_RUN_GRID, _FINE_GRID = f_grid(96), f_grid(400)
# How closely, as a share of F, a switch from one stable state to another is located.
_SWITCH, _MOST_RUNS = 1e-3, 5
# How near a run must end to its equilibrium to have reached it. A curve is allowed more, as it
# may only be slow; a smoother's peaks often lie where a run lingers or cycles.
_NEAR_SMOOTHER, _NEAR_CURVE = 2e-4, 1e-2
# The step back from a crash that leaves the stock on the living side of it.
_ALIVE = 1 - 1e-10


class _Scan(NamedTuple):
    """Every case on a grid of F, and where it dies out."""

    grid: Floats
    # The yields there, and whether a long run fails to reach them.
    yields: Floats
    missed: Bools
    # The state without fishing, as from `Equilibria.at`.
    unfished: Floats
    # Whether the unfished stock is neither extinct nor unbounded.
    viable: Bools
    crash: Floats
    # The highest F at which the stock is still alive.
    ceiling: Floats


class Equilibria:
    """Cases, each a stock of `curves` with a stock-recruit relationship.

    Where there may be several stable states, `run` says which one a stock reaches. Without
    it the highest is taken.
    """

    def __init__(
        self, curves: PerRecruit, stocks: Ints, recruitment: Recruitment, run: Run | None = None
    ) -> None:
        self.curves, self.stocks, self.recruitment = curves, stocks, recruitment
        self.every = np.arange(len(stocks))
        # From each knot in F to the next, the potential from which a case finds its state.
        self.knots: Floats = np.zeros((len(stocks), 1))
        self.origins: Floats = np.full((len(stocks), 1), np.inf)
        self.unreached: Bools = np.zeros((len(stocks), 1), bool)
        if run is not None:
            self._trace(run)

    def _per_recruit(self, f: Floats, cases: Ints, sums: slice = slice(3)) -> Floats:
        return self.curves.schedule.per_recruit(f, self.stocks[cases], sums)

    def _settle(self, f: Floats, cases: Ints, origin: Floats) -> Floats:
        return self.recruitment.take(cases).settle(self._per_recruit(f, cases, SPR)[0], origin)

    def _trace(self, run: Run) -> None:
        """Find the state reached at each knot, adding knots wherever the state switches."""

        def reached(f: Floats, cases: Ints, wanted: Bools | bool = True) -> Floats:
            """For each F: itself, the equilibrium, and whether the run fails to reach it."""
            spr, recruitment = self._per_recruit(f, cases, SPR)[0], self.recruitment.take(cases)
            least, mean, most = run(f, cases, np.where(wanted, spr, 0), near[cases])
            state = recruitment.settle(spr, mean)
            away = np.maximum(most - state, state - least) > near[cases, None] * state
            return np.stack([f, state, away & (state > 0)])

        near = self.recruitment.each(
            lambda _, fit: np.full_like(fit.b, _NEAR_CURVE), lambda _: _NEAR_SMOOTHER
        )
        found = reached(np.tile(_RUN_GRID, (len(self.every), 1)), self.every)
        for attempt in range(_MOST_RUNS):
            knots, states, unreached = found
            continued = self._settle(knots[:, 1:], self.every, states[:, :-1])
            switches = ~np.isclose(continued, states[:, 1:], rtol=1e-6, atol=0, equal_nan=True)
            # A stock may leave a state before the F at which that state ends.
            switches |= self.recruitment.separated(states[:, :-1], states[:, 1:])
            wide = np.diff(knots) > _SWITCH * np.maximum(knots[:, 1:], 1e-3)
            wide &= switches | (np.diff(unreached) != 0)
            cases = np.flatnonzero(wide.any(axis=1))
            if not cases.size or attempt == _MOST_RUNS - 1:
                break
            places = np.argsort(~wide[cases], axis=1, kind="stable")[:, : wide.sum(axis=1).max()]
            low, high = (np.take_along_axis(knots[cases], places + i, axis=1) for i in (0, 1))
            wanted = np.take_along_axis(wide[cases], places, axis=1).repeat(11, axis=1)
            f = np.linspace(low, high, 13, axis=2)[..., 1:-1].reshape(len(cases), -1)
            more = np.repeat(found[..., :1], f.shape[1], axis=2)
            more[:, cases] = np.where(wanted, reached(f, cases, wanted), more[:, cases])
            found = np.concatenate([found, more], axis=2)
            found = np.take_along_axis(found, np.argsort(found[:1], axis=2, kind="stable"), axis=2)
        # A switch is placed at the start of its interval, so no F is credited with too much.
        self.knots, self.unreached = knots[:, :-1], unreached[:, :-1] + unreached[:, 1:] > 0
        self.origins = np.where(switches, states[:, 1:], states[:, :-1])

    def _between_knots(self, values: NDArray[Any], f: Floats, cases: Ints) -> NDArray[Any]:
        """The value that holds at each F, of those that hold from one knot to the next."""
        if values.shape[1] == 1:
            return values[cases]
        # One search serves all cases, as complex numbers sort by their real part first.
        knots, row = self.knots[cases], np.arange(len(cases))[:, None]
        passed = np.searchsorted((row + 1j * knots).ravel(), row + 1j * np.nan_to_num(f))
        places = np.maximum(passed - row * knots.shape[1] - 1, 0)
        return np.take_along_axis(values[cases], places, axis=1)

    def misses(self, f: Floats, cases: Ints) -> Bools:
        """Whether a long run at (cases, k) F fails to reach its equilibrium."""
        return self._between_knots(self.unreached, f, cases)

    def at(self, f: Floats, cases: Ints) -> Floats:
        """Potential, recruits, yield, biomass and spr at (cases, k) F; infinite if unbounded."""
        spr, ypr, bpr = self._per_recruit(f, cases)
        potential, recruits = self._state(f, cases, spr)
        return np.stack([potential, recruits, recruits * ypr, recruits * bpr, spr])

    def _state(self, f: Floats, cases: Ints, spr: Floats) -> tuple[Floats, Floats]:
        origin = self._between_knots(self.origins, f, cases)
        potential = self.recruitment.take(cases).settle(spr, origin)
        return potential, np.where(potential == 0, 0, potential / spr)

    def _yield(self, f: Floats, cases: Ints) -> Floats:
        spr, ypr = self._per_recruit(f, cases, SPR_AND_YPR)
        return self._state(f, cases, spr)[1] * ypr

    def _steady_yield(self, f: Floats, cases: Ints) -> Floats:
        return np.where(self.misses(f, cases), 0, self._yield(f, cases))

    def f_crash(self) -> Floats:
        """The lowest F at which the stock dies out; NaN if there is none, or if F = 0 will do."""
        crash = self.curves.f_at_spr(self.recruitment.crash_spr(), self.stocks)
        dead = self.origins == 0
        return np.fmin(crash, np.where(dead.any(axis=1), pick(self.knots, dead.argmax(1)), np.nan))

    @cached_property
    def _scan(self) -> _Scan:
        curves, traced = self.curves, self.knots.shape[1] > 1
        grid = _FINE_GRID if traced else F_GRID
        levels = np.tile(grid, (len(self.every), 1))
        if traced:
            yields = self._yield(levels, self.every)
        else:
            recruits = self._state(levels, self.every, curves.spr[self.stocks])[1]
            yields = recruits * curves.ypr[self.stocks]
        unfished = self.at(levels[:, :1], self.every)[..., 0]
        viable = (unfished[0] > 0) & (unfished[0] < np.inf)
        crash = np.where(viable, self.f_crash(), np.nan)
        ceiling = np.where(np.isnan(crash), np.inf, crash * _ALIVE)
        return _Scan(
            grid, yields, self.misses(levels, self.every), unfished, viable, crash, ceiling
        )

    def msy(self) -> dict[str, Floats]:
        """The F of the highest steady yield, and the state there."""
        scan, every, traced = self._scan, self.every, self.knots.shape[1] > 1
        steady = np.where(scan.viable[:, None], np.where(scan.missed, 0, scan.yields), np.nan)
        f_msy = highest_peak(self._steady_yield, scan.grid, steady, scan.ceiling, jumps=traced)
        if traced:
            # A state that is reached over a sliver of F lies among the knots, not on the grid.
            tried = np.c_[f_msy, np.where(np.isin(self.knots, _RUN_GRID), 0, self.knots)]
            f_msy = pick(tried, self._steady_yield(tried, every).argmax(axis=1))
        names = "potential_msy", "recruits_msy", "msy", "biomass_msy", "spr_msy"
        found = dict(zip(names, self.at(f_msy[:, None], every)[..., 0], strict=True))
        return found | {"f_msy": f_msy, "spr_msy": found["spr_msy"] / scan.unfished[4]}

    def points(self) -> dict[str, Floats]:
        """The reference points that need a stock-recruit relationship.

        With them come the `unfished` potential, even if 0 or infinite, and the highest yield
        that was `passed_over` because a long run does not reach it.
        """
        (grid, yields, missed, unfished, viable, crash, ceiling), peak = self._scan, self.msy()
        virgin = np.where(viable, unfished, np.nan)
        lower, upper = self._range(grid, yields, peak["f_msy"], 0.95 * peak["msy"])
        depleted = self.recruitment.function()(0.2 * virgin[0, :, None])[:, 0]
        return peak | {
            "f_msy_lower": lower,
            "f_msy_upper": np.where(upper > ceiling, ceiling, upper),
            "f_crash": crash,
            "potential_virgin": virgin[0],
            "biomass_virgin": virgin[3],
            "steepness": depleted / virgin[1],
            "unfished": unfished[0],
            "passed_over": np.where(missed, yields, 0).max(axis=1),
        }

    def _range(self, grid: Floats, yields: Floats, peak: Floats, target: Floats) -> Floats:
        """The nearest F on each side of the peak at which yield falls to the target."""
        poor = yields < target[:, None]
        left, right = poor & (grid < peak[:, None]), poor & (grid > peak[:, None])
        before, after = len(grid) - 1 - left[:, ::-1].argmax(axis=1), right.argmax(axis=1)
        inner = np.minimum(grid[np.minimum(before + 1, len(grid) - 1)], peak)
        low, high = (
            np.r_[grid[before], np.maximum(grid[after - 1], peak)],
            np.r_[inner, grid[after]],
        )
        exists = np.flatnonzero(np.r_[left.any(axis=1), right.any(axis=1)])
        cases, ends = exists % len(peak), np.full(2 * len(peak), np.nan)
        ends[exists] = find_root(
            lambda f, i: self._yield(f[:, None], cases[i])[:, 0] - target[cases[i]],
            low[exists],
            high[exists],
            tolerance=1e-9,
        )
        # Where yield jumps past the target, the end belongs on the near side of the jump.
        return ends.reshape(2, -1) * (1 + np.array([[2e-9], [-2e-9]]))
