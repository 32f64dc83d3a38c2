"""Stochastic futures of one stock: many draws of its curve, at several levels of F."""

from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from rpframe.numerics import demography
from rpframe.numerics.arrays import Floats, Ints, slices
from rpframe.numerics.population import Population, Start, Year, summed
from rpframe.numerics.recruitment import Recruitment

# Cells of numbers at age that are stepped together: few enough to stay in cache.
_CELLS = 2**16
# Recruitment deviations are cut at so many standard deviations.
_TRIM = 3


class Measured(NamedTuple):
    """The index that managers see: its factors by (ages, 1, biology years), and their errors.

    `output` is per fish, net of M before spawning. Each error is the standard deviation of a
    yearly shock, to the logit of a proportion or, where that is None, to the logarithm.
    """

    output: Floats
    errors: list[tuple[float, Floats | None]]


class Setup(NamedTuple):
    """Everything about a simulation but the levels of F.

    `biology` holds each year that M, output and weights are drawn from; `selectivity` and
    `landed` each year that the fishery is drawn from. `start` has a case for each draw, or
    is None to start at the age structure of each F with `recruits` a year.
    """

    biology: Year
    selectivity: Floats
    landed: Floats
    plus: bool
    lag: int
    recruitment: Recruitment
    sigma: Floats
    rho: Floats
    recruits: Floats
    # Each draw's place among all `draws`, which picks its random numbers.
    places: Ints
    draws: int
    seed: list[int]
    years: int
    kept: int
    f_cv: float = 0.0
    f_phi: float = 0.0
    trigger: float = 0.0
    start: Start | None = None
    measured: Measured | None = None


class _Noise(NamedTuple):
    """Random numbers by (year, draw), the same whatever the F, the index or the trigger."""

    biology: Ints
    fishery: Ints
    f_error: Floats
    deviation: Floats
    shocks: Floats


def _noise(setup: Setup) -> _Noise:
    streams = np.random.default_rng(setup.seed).spawn(5)
    shape, places = (setup.years, setup.draws), setup.places

    def years(stream: int, pool: Floats) -> Ints:
        return streams[stream].integers(pool.shape[2], size=shape, dtype=np.int32)[:, places]

    def series(stream: int, rho: Floats | float) -> Floats:
        return demography.autocorrelated(streams[stream].standard_normal(shape)[:, places], rho)

    f_spread = setup.f_cv / np.sqrt(1 - setup.f_phi**2)
    errors = len(setup.measured.errors) if setup.measured else 0
    return _Noise(
        years(0, setup.biology.m),
        years(1, setup.selectivity),
        np.exp(f_spread * series(2, setup.f_phi)),
        np.exp(setup.sigma * np.clip(series(3, setup.rho), -_TRIM, _TRIM)),
        streams[4].standard_normal((errors, *shape))[..., places],
    )


def simulate(setup: Setup, f: Floats) -> Floats:
    """Potential, recruits and catch in the kept years: (3, levels, years, draws)."""
    draws, ages = len(setup.places), len(setup.selectivity)
    paths = np.empty((3, len(f), setup.kept, draws))
    with np.errstate(all="ignore"):
        noise = _noise(setup)
        # Draws of one model lie together, and a chunk of one model is quicker.
        edges = {*np.flatnonzero(np.diff(setup.recruitment.kind))[:8] + 1, draws}
        edges |= {part.start for part in slices(draws, ages * len(f), _CELLS)}
        for part in starmap(slice, pairwise(sorted(edges))):
            chunk = _Noise(*(values[..., part] for values in noise))  # type: ignore[arg-type]
            _run(setup, f[:, None], part, chunk, paths[..., part])
    return paths


def _run(setup: Setup, target: Floats, part: slice, noise: _Noise, paths: Floats) -> None:
    curve = setup.recruitment.take(part).function(exact=False)
    population = Population(_start(setup, target, part), len(target), curve)
    pool = np.stack([-setup.biology.m, *setup.biology[2:]])
    f = np.broadcast_to(target, population.numbers.shape[1:])
    fishing, survival = np.empty((2, *population.numbers.shape))
    first_kept = setup.years - setup.kept
    for time in range(setup.years):
        minus_m, *rest = pool.take(noise.biology[time], axis=3)
        selectivity = setup.selectivity.take(noise.fishery[time], axis=2)
        year = Year(minus_m, selectivity, *rest)
        population.begin(noise.deviation[time])
        if setup.trigger:
            # Spawning may follow some of the fishing, which is not yet set: last year's stands in.
            seen = _seen(setup.measured, year, noise.biology[time], noise.shocks[:, time])
            output = seen.spawning_output(selectivity * f) if year.f_spwn.any() else seen.output
            f = target * np.minimum(summed(population.numbers, output) / setup.trigger, 1)
        np.multiply(selectivity * noise.f_error[time], f, out=fishing)
        potential = population.spawn(year.spawning_output(fishing))
        np.exp(np.subtract(minus_m, fishing, out=survival), out=survival)
        if time >= first_kept:
            weight = year.catch_weight * setup.landed.take(noise.fishery[time], axis=2)
            catch = population.catch(fishing, fishing - minus_m, survival, weight)
            for path, values in zip(paths, (potential, population.recruits, catch), strict=True):
                path[:, time - first_kept] = values
        population.age(survival)


def _seen(measured: Measured | None, year: Year, biology: Ints, shocks: Floats) -> Year:
    """The year as managers see it."""
    if measured is None:
        return year
    output = measured.output.take(biology, axis=2)
    for (spread, proportions), shock in zip(measured.errors, shocks, strict=True):
        if spread:
            odds = np.exp(spread * shock)
            true = 0 if proportions is None else np.nan_to_num(proportions.take(biology, axis=2))
            output = output * odds / (1 + true * (odds - 1))
    return year._replace(output=output)


def _start(setup: Setup, f: Floats, part: slice) -> Start:
    if setup.start is not None:
        numbers, potentials, plus = setup.start
        return Start(numbers[..., part], [each[..., part] for each in potentials], plus)
    mean = Year(*(field.mean(axis=2, keepdims=True) for field in setup.biology))
    fishing = setup.selectivity.mean(axis=2, keepdims=True) * f
    oldest = (np.arange(len(fishing)) == len(fishing) - 1) & setup.plus
    numbers = demography.survivors((fishing + mean.m).T, oldest).T * setup.recruits[part]
    potential = summed(numbers, np.broadcast_to(mean.spawning_output(fishing), numbers.shape))
    numbers[0] -= setup.recruits[part]
    return Start(numbers, [potential] * setup.lag, setup.plus)
