"""Age-structured populations stepped through the years.

Arrays are (ages, fishing levels, cases), so that the long axis is the one that NumPy loops
over fastest. Deterministic projections and stochastic simulations share this one model.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from rpframe.numerics import demography
from rpframe.numerics.arrays import Floats
from rpframe.numerics.per_recruit import Schedule


class Year(NamedTuple):
    """One year's vectors, each (ages, 1, cases). `output` is net of M before spawning."""

    m: Floats
    selectivity: Floats
    f_spwn: Floats
    output: Floats
    catch_weight: Floats

    @classmethod
    def of(cls, life: Schedule) -> "Year":
        """The vectors of an age-structured schedule, with a case for each of its stocks."""
        output = demography.at_spawning(life.output, (life.m, life.m_spwn))
        fields = life.m, life.selectivity, life.f_spwn, output, life.catch_weight
        return cls(*(np.ascontiguousarray(field.T) for field in fields))

    def spawning_output(self, fishing: Floats) -> Floats:
        """Output per fish alive on 1 January."""
        if not self.f_spwn.any():
            return self.output
        return demography.at_spawning(self.output, (fishing, self.f_spwn))


class Start(NamedTuple):
    """Where each case begins.

    `numbers` are those on 1 January before recruits join, (ages, 1 or levels, cases).
    `potentials` are those of the `lag` years before, oldest first, each (1 or levels, cases).
    """

    numbers: Floats
    potentials: list[Floats]
    plus: bool


def summed(numbers: Floats, each: Floats) -> Floats:
    """The sum over ages of numbers times a value per fish."""
    if each.shape[1] == 1:
        return np.einsum("akd,ad->kd", numbers, each[:, 0])
    return np.einsum("akd,akd->kd", numbers, each)


class Population:
    """Numbers at age, and the potentials whose year classes have yet to recruit."""

    def __init__(self, start: Start, levels: int, curve: Callable[[Floats], Floats]) -> None:
        ages, _, cases = start.numbers.shape
        self.numbers = np.array(np.broadcast_to(start.numbers, (ages, levels, cases)))
        self.waiting = deque(np.broadcast_to(each, (levels, cases)) for each in start.potentials)
        self.lagged, self.plus, self.curve = bool(start.potentials), start.plus, curve
        self._spare = np.empty_like(self.numbers)

    def _recruit(self, potential: Floats, deviation: Floats | float) -> Floats:
        recruits = self.curve(potential.T).T * deviation
        self.numbers[0] += recruits
        return recruits

    def begin(self, deviation: Floats | float = 1.0) -> None:
        """Start a year: the year class spawned `lag` years ago joins."""
        self.deviation = deviation
        if self.lagged:
            self.recruits = self._recruit(self.waiting.popleft(), deviation)

    def spawn(self, output: Floats) -> Floats:
        """The year's potential. At lag 0 its year class joins at once."""
        potential = summed(self.numbers, output)
        if self.lagged:
            self.waiting.append(potential)
        else:
            self.recruits = self._recruit(potential, self.deviation)
        return potential

    def catch(self, fishing: Floats, z: Floats, survival: Floats, catch_weight: Floats) -> Floats:
        """The year's yield."""
        return summed(self.numbers * demography.caught(fishing, z, survival), catch_weight)

    def age(self, survival: Floats) -> None:
        """End a year."""
        older, now = self._spare, self.numbers
        np.multiply(now[:-1], survival[:-1], out=older[1:])
        older[0] = 0
        if self.plus:
            older[-1] += now[-1] * survival[-1]
        self.numbers, self._spare = older, now


def project(
    start: Start, curve: Callable[[Floats], Floats], f: Floats, years: Iterable[Year]
) -> Floats:
    """Potential, recruits and catch, (3, years, levels, cases), at constant (levels, 1) F."""
    population, path = Population(start, len(f), curve), []
    for year in years:
        fishing = demography.gated(year.selectivity, f)
        population.begin()
        potential = population.spawn(year.spawning_output(fishing))
        z = fishing + year.m
        survival = np.exp(-z)
        catch = population.catch(fishing, z, survival, year.catch_weight)
        path.append([potential, population.recruits, catch])
        population.age(survival)
    return np.array(path).swapaxes(0, 1)


def long_run(start: Start, curve: Callable[[Floats], Floats], f: Floats, year: Year) -> Floats:
    """Run 500 years at (levels, cases) F: the least, mean and most potential of the last 50."""
    fishing = year.selectivity * f
    survival, output = np.exp(-fishing - year.m), year.spawning_output(fishing)
    population, last = Population(start, len(f), curve), np.empty((50, *f.shape))
    for count in range(500):
        population.begin()
        last[count % 50] = population.spawn(output)
        population.age(survival)
    return np.stack([last.min(axis=0), last.mean(axis=0), last.max(axis=0)])
