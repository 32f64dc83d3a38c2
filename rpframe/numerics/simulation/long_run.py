"""Which state a stock reaches in 500 years, where its curve allows several."""

from dataclasses import replace

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.numerics.recruitment.relationships import Recruitment
from rpframe.numerics.rules import ConstantF
from rpframe.numerics.simulation import engine
from rpframe.numerics.simulation.engine import Population, Start

# Years are run in stages, of which the last two are judged.
_STAGE, _STAGES = 25, 20
# A cycle this wide, whose width changes so little in 50 years, is still there at the end.
_WIDE, _STEADY = 0.2, 0.04


def long_run(
    population: Population,
    start: Start,
    recruitment: Recruitment,
    f: Floats,
    spr: Floats,
    near: Floats,
) -> Floats:
    """The least, mean and most potential of the last 50 years, (3, case, k), at (case, k) F.

    `spr` is the potential per recruit at those F.
    Most runs arrive long before the end, and are stopped: those that have stayed well within the
    share `near` of the highest stable state, those that cannot recover, those at rest, and those
    in a steady cycle far from any other state.
    """
    # A stock that has no state but extinction needs no run.
    reached, goal = np.zeros((3, f.size)), recruitment.settle(spr, np.array(np.inf))
    live = np.flatnonzero(goal != 0)
    case = live // f.shape[1]
    population, start = population.of_cases(case), start.of_cases(case)
    window = np.empty((0, len(live)))
    # The widths of the last two stages' windows.
    spans = np.full((2, len(live)), np.nan)

    def settles(some: Bools, origin: Floats) -> Floats:
        """The state to which some of the live runs would move from a potential."""
        curves = recruitment.take(case[some])
        return curves.settle(spr.ravel()[live[some], None], origin[some, None])[:, 0]

    for stage in range(_STAGES):
        if not live.size:
            break
        # The first year is the table's last.
        years = _STAGE + (stage == 0)
        paths = {"potential": np.empty((1, _STAGE, len(live)))}
        start = engine.run(
            population=population,
            curve=recruitment.take(case).function(exact=False),
            rule=ConstantF(f=f.ravel()[None, live]),
            start=start,
            years=years,
            paths=paths,
        )
        population = replace(
            population, period=population.period[min(years, len(population.period) - 1) :]
        )
        window = np.vstack([window[-_STAGE:], paths["potential"][0]])
        least, most, aim = window.min(axis=0), window.max(axis=0), goal.ravel()[live]
        reached[:, live] = least, window.mean(axis=0), most
        span, stable = most - least, np.isfinite(aim)
        arrived = stable & (np.maximum(most - aim, aim - least) <= near[case] / 2 * aim)
        doomed = most < aim / 2
        doomed[doomed] = settles(doomed, most) == 0
        cycles = stable & (span > _WIDE * aim) & (np.abs(span / spans[0] - 1) < _STEADY)
        cycles[cycles] = settles(cycles, least / 3) == aim[cycles]
        done = arrived | doomed | cycles | ~(span > 1e-9 * most)
        going = np.flatnonzero(~done | (stage == 0))
        spans = np.stack([spans[1], span if stage else np.full_like(span, np.nan)])[:, going]
        live, case, window = live[going], case[going], window[:, going]
        population, start = population.of_cases(going), start.of_cases(going)
    return reached.reshape(3, *f.shape)
