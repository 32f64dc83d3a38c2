"""Which state a stock reaches in 500 years, where its curve allows several."""

from dataclasses import replace

import numpy as np

from rpframe.numerics import engine
from rpframe.numerics.arrays import Floats, Ints
from rpframe.numerics.engine import Population, Start
from rpframe.numerics.recruitment import Recruitment
from rpframe.numerics.rules import ConstantF

# Years are run in stages, of which the last two are judged.
_STAGE, _STAGES = 25, 20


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
    share `near` of the highest stable state, those that cannot recover, and those at rest.
    """
    # A stock that has no state but extinction needs no run.
    reached, goal = np.zeros((3, f.size)), recruitment.settle(spr, np.array(np.inf))
    live = np.flatnonzero(goal != 0)
    case = live // f.shape[1]
    population, start = _of_cases(population, start, case)
    window = np.empty((0, len(live)))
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
        doomed = most < aim / 2
        low = recruitment.take(case[doomed])
        doomed[doomed] = low.settle(spr.ravel()[live[doomed], None], most[doomed, None])[:, 0] == 0
        away = np.maximum(most - aim, aim - least) > near[case] / 2 * aim
        moving = (away | np.isinf(aim)) & (most - least > 1e-9 * most) & ~doomed
        going = np.flatnonzero(moving | (stage == 0))
        live, case, window = live[going], case[going], window[:, going]
        population, start = _of_cases(population, start, going)
    return reached.reshape(3, *f.shape)


def _of_cases(population: Population, start: Start, cases: Ints) -> tuple[Population, Start]:
    period, shares = population.period[:, cases], population.sex_shares[:, cases]
    return (
        replace(population, period=period, sex_shares=shares),
        engine.with_arrays(start, lambda values: values[..., cases]),
    )
