"""The population engine: the one year loop under every projection, simulation and long run.

`run` takes a `Population`, a recruitment curve, a `Rule` that sets each year's F, `Noise` that was
drawn beforehand, and a `Start`. Their arrays share these axes:

class
    An age; with two sexes, the females' ages and then the males'.
level
    One of several ways of fishing that are run side by side.
case
    A stock under one fit or draw. It is the last and longest axis, so NumPy loops over it fastest.
year
    Counted from 0. The last row of an array holds for all later years.

An axis of length 1 serves every level or case. The arithmetic keeps the precision of its inputs.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Protocol, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from rpframe.numerics.core.arrays import Bools, Floats, Ints
from rpframe.numerics.core.caching import cached_property
from rpframe.numerics.population import demography

# Median recruits at (case, k) potentials.
RecruitFunction: TypeAlias = Callable[[Floats], Floats]

_MOST_ITERATIONS = 200


def in_year(values: NDArray[Any], year: int) -> NDArray[Any]:
    """One year's row of an array."""
    return values[min(year, len(values) - 1)]


def of_cases(values: NDArray[Any], cases: Ints | slice) -> NDArray[Any]:
    """Some cases' part of an array, unless it serves them all."""
    return values if values.shape[-1] == 1 else values[..., cases]


@dataclass(frozen=True, kw_only=True)
class Population:
    """How the fish live and are caught. The vectors are (class, period, sample).

    `period` says which period's vectors apply, by (year, case). Noise then picks one sample of the
    first four, the biology, and another of the fishery's `selectivity` and `landed`.
    """

    m: Floats
    # Per fish alive on 1 January, if there were no fishing.
    output: Floats
    f_spwn: Floats
    catch_weight: Floats
    selectivity: Floats
    landed: Floats
    period: Ints
    # How recruits divide, (sex, case).
    sex_shares: Floats
    plus_group: bool
    lag: int

    def of_cases(self, cases: Ints | slice) -> Self:
        """The population of some of the cases."""
        period, shares = of_cases(self.period, cases), of_cases(self.sex_shares, cases)
        return replace(self, period=period, sex_shares=shares)

    @cached_property
    def fished_before_spawning(self) -> bool:
        """Whether a year's potential depends on its F."""
        return bool(self.f_spwn.any())

    @cached_property
    def has_gaps(self) -> bool:
        """Whether the fishery has unknown values, which do not matter where F is 0."""
        return any(np.isnan(v).any() for v in (self.selectivity, self.landed, self.catch_weight))

    @cached_property
    def spawns_own_recruits(self) -> bool:
        """Whether a year class adds to the very potential that it came from."""
        youngest = self.output[:: len(self.output) // len(self.sex_shares)]
        return not self.lag and bool((youngest > 0).any())


@dataclass(frozen=True, kw_only=True)
class Noise:
    """What chance does, by (year, case). None means that it does nothing."""

    biology_sample: Ints | None = None
    fishery_sample: Ints | None = None
    # May also be by (year, sex, level, case).
    recruit_factor: Floats | None = None
    f_factor: Floats | None = None


@dataclass(frozen=True, kw_only=True)
class Start:
    """The state on 1 January of a year, with whatever is already known of what follows."""

    # Before recruits join, (class, level, case).
    numbers: Floats
    # Those of the `lag` years before, oldest first, each (level, case).
    potentials: tuple[Floats, ...]
    # The first years' recruits, each (sex, case); NaN where the curve is to give them.
    recruits: tuple[Floats, ...] = ()
    # The first year's F, (class, case); NaN where the rule is to set it.
    fishing: Floats | None = None

    def of_cases(self, cases: Ints | slice) -> "Start":
        """The state of some of the cases."""
        return with_arrays(self, lambda values: of_cases(values, cases))


Record = TypeVar("Record", Population, Noise, Start)


def with_arrays(record: Record, change: Callable[[Any], Any]) -> Record:
    """A record with a change made to each of its arrays."""

    def changed(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(changed, value))
        return change(value) if isinstance(value, np.ndarray) else value

    return replace(record, **{f.name: changed(getattr(record, f.name)) for f in fields(record)})


class Decision(NamedTuple):
    """A year's F by (level, case), and where it was held at a bound short of its target."""

    f: Floats
    capped: Bools | bool = False


class Rule(Protocol):
    """Sets each year's F. `last` is the F that it set the year before."""

    def __call__(self, year: "Year", last: Floats | None, /) -> Decision: ...


class Year:
    """The stock in one year, which can say what any F would do to it.

    A method's `out` is an array like `numbers` in which it may put its result.
    """

    def __init__(
        self,
        population: Population,
        curve: RecruitFunction,
        noise: Noise,
        start: Start,
        time: int = 0,
    ) -> None:
        self.population, self.curve, self.noise = population, curve, noise
        self.start, self.time, self.numbers = start, time, start.numbers
        self._youngest = self.numbers[:: len(self.numbers) // len(population.sex_shares)]
        self._carried = self._youngest.copy() if len(self._youngest) == len(self.numbers) else None
        if population.lag:
            self._recruit(start.potentials[0])

    def biology(self, vectors: Floats) -> Floats:
        """This year's values, (class, 1, case), of vectors that are laid out like the biology."""
        return self._sampled(vectors, self.noise.biology_sample)

    def _fishery(self, vectors: Floats) -> Floats:
        return self._sampled(vectors, self.noise.fishery_sample)

    def _sampled(self, vectors: Floats, samples: Ints | None) -> Floats:
        classes, periods, count = vectors.shape
        column = np.zeros(1, int) if samples is None else in_year(samples, self.time)
        if periods > 1:
            column = column + count * in_year(self.population.period, self.time)
        return vectors.reshape(classes, 1, -1).take(column, axis=2)

    def _recruit(self, potential: Floats) -> None:
        """Set the year class that joins. With only one age, it joins last year's survivors."""
        joining = self.curve(potential.T).T[None]
        if self.noise.recruit_factor is not None:
            joining = joining * in_year(self.noise.recruit_factor, self.time)
        if len(shares := self.population.sex_shares) > 1:
            joining = joining * shares[:, None]
        if self.start.recruits:
            known = self.start.recruits[0][:, None]
            joining = np.where(np.isnan(known), joining, known)
        self.recruits = joining.sum(axis=0) if len(joining) > 1 else joining[0]
        self._youngest[...] = joining if self._carried is None else self._carried + joining

    def fishing(self, f: Floats, out: Floats | None = None) -> Floats:
        """F by (class, level, case) at a mean of `f`."""
        selectivity = self._fishery(self.population.selectivity)
        fishing = np.multiply(selectivity, f, out=out)
        if self.population.has_gaps:
            fishing = np.where(f == 0, 0, fishing)
        if (known := self.start.fishing) is None:
            return fishing
        return np.where(np.isnan(known[:, None]), fishing, known[:, None])

    def spawning_output(
        self, fishing: Floats | None, output: Floats | None = None, out: Floats | None = None
    ) -> Floats:
        """Output per fish alive on 1 January: the stock's own, unless another is given."""
        output = self.biology(self.population.output) if output is None else output
        if fishing is None or not self.population.fished_before_spawning:
            return output
        share = self.biology(self.population.f_spwn)
        if self.population.has_gaps:
            return demography.at_spawning(output, (fishing, share))
        left = np.multiply(fishing, -share, out=out)
        return np.multiply(np.exp(left, out=left), output, out=out)

    def spawn(self, output: Floats) -> Floats:
        """The potential, (level, case). At lag 0 its year class joins at once."""
        if self.population.lag:
            return summed(self.numbers, output)
        self._youngest[...] = 0 if self._carried is None else self._carried
        potential = summed(self.numbers, output)
        self._recruit(potential)
        for _ in range(_MOST_ITERATIONS if self.population.spawns_own_recruits else 0):
            before, potential = potential, summed(self.numbers, output)
            self._recruit(potential)
            if not (np.abs(potential - before) > 1e-14 * potential).any():
                break
        return potential

    def survival(self, fishing: Floats, out: Floats | None = None) -> Floats:
        """The share of each class that lives through the year."""
        exponent = np.subtract(-self.biology(self.population.m), fishing, out=out)
        return np.exp(exponent, out=exponent)

    def catch(self, fishing: Floats, survival: Floats, out: Floats | None = None) -> Floats:
        """The yield, (level, case), once `spawn` has been called."""
        population = self.population
        weight = self.biology(population.catch_weight) * self._fishery(population.landed)
        caught = demography.caught(
            fishing, np.add(fishing, self.biology(population.m), out=out), survival
        )
        if population.has_gaps:
            weight = np.where(caught == 0, 0, weight)
        return summed(np.multiply(caught, self.numbers, out=out), weight)

    def end(self, potential: Floats, survival: Floats, out: Floats | None = None) -> Start:
        """Where next year starts."""
        shape = len(self._youngest), -1, *self.numbers.shape[1:]
        now = self.numbers.reshape(shape)
        older = (np.empty_like(self.numbers) if out is None else out).reshape(shape)
        survival = survival.reshape(shape[0], -1, *survival.shape[1:])
        np.multiply(now[:, :-1], survival[:, :-1], out=older[:, 1:])
        older[:, 0] = 0
        if self.population.plus_group:
            older[:, -1] += now[:, -1] * survival[:, -1]
        return Start(
            numbers=older.reshape(self.numbers.shape),
            potentials=(*self.start.potentials, potential)[1:],
            recruits=self.start.recruits[1:],
        )

    def next(self, start: Start) -> Self:
        """The following year."""
        return type(self)(self.population, self.curve, self.noise, start, self.time + 1)


def summed(numbers: Floats, each: Floats) -> Floats:
    """The sum over classes of numbers times a value per fish."""
    if each.shape[1:] == (1, numbers.shape[2]):
        return np.einsum("akd,ad->kd", numbers, each[:, 0])
    return np.einsum("akd,akd->kd", numbers, np.broadcast_to(each, numbers.shape))


def run(
    *,
    population: Population,
    curve: RecruitFunction,
    rule: Rule,
    noise: Noise = Noise(),
    start: Start,
    years: int,
    paths: Mapping[str, Floats],
) -> Start:
    """Step through the years, fill `paths`, and return where the year after them would start.

    `paths` has an array of (level, year, case) for whichever are wanted of `potential`, `recruits`,
    `catch`, `f` and `capped`, and of (class, level, year, case) for `numbers` and `fishing`. If
    they hold fewer years than are run, they get the last.
    """
    levels, kept, cases = next(iter(paths.values())).shape[-3:]
    shape = len(start.numbers), levels, cases
    start = replace(
        start,
        numbers=np.array(np.broadcast_to(start.numbers, shape), order="C"),
        potentials=tuple(np.broadcast_to(each, shape[1:]) for each in start.potentials),
    )
    chance = noise.biology_sample, noise.fishery_sample, noise.f_factor
    steady_from = years if any(each is not None for each in chance) else len(population.period) + 1
    # Fresh arrays each year would cost more than the arithmetic where the allocator keeps none.
    spare, *work = np.empty((4, *shape), start.numbers.dtype)
    last = None
    for time in range(years):
        year = Year(population, curve, noise, start, time)
        f, capped = rule(year, last)
        # While the vectors and F stay as they were, so does all that follows from them.
        if f is not last or time < steady_from:
            realised = f if noise.f_factor is None else f * in_year(noise.f_factor, time)
            fishing = year.fishing(realised, work[0])
            output = year.spawning_output(fishing, out=work[1])
            survival = year.survival(fishing, work[2])
        potential, last = year.spawn(output), f
        if (place := time - years + kept) >= 0:
            found = {"potential": potential, "recruits": year.recruits, "f": realised}
            found |= {"capped": np.asarray(capped), "numbers": year.numbers, "fishing": fishing}
            for name, path in paths.items():
                path[..., place, :] = (
                    found[name] if name in found else year.catch(fishing, survival, spare)
                )
        start, spare = year.end(potential, survival, spare), year.numbers
    return start


def equilibrium_start(population: Population, f: Floats, recruits: Floats) -> Start:
    """The age structure of the mean vectors at (level, 1) F, with each case's yearly `recruits`."""

    def mean(vectors: Floats) -> Floats:
        return vectors[:, -1].mean(axis=1)

    fishing = demography.gated(mean(population.selectivity), f)
    z = (fishing + mean(population.m)).reshape(len(f), len(population.sex_shares), -1)
    oldest = (np.arange(z.shape[2]) == z.shape[2] - 1) & population.plus_group
    joining = population.sex_shares * recruits
    numbers = demography.survivors(z, oldest).transpose(1, 2, 0)[..., None] * joining[:, None, None]
    output = demography.at_spawning(mean(population.output), (fishing, mean(population.f_spwn)))
    flat = numbers.reshape(-1, *numbers.shape[2:])
    potential = summed(flat, np.broadcast_to(output, fishing.shape).T[..., None])
    flat[:: z.shape[2]] -= joining[:, None]
    return Start(numbers=flat, potentials=(potential,) * population.lag)
