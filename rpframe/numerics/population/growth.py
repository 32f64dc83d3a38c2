"""A length-structured life: growth types that each follow their own von Bertalanffy curve.

A fish keeps its asymptotic length for life, so a length-selective fishery removes the fast
growers first, as it does at sea.
"""

from collections.abc import Iterable, Mapping, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from rpframe.numerics.biology.relations import von_bertalanffy
from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.population.per_recruit import Schedule

GROWTH_TYPES = 31
# Without a maximum age, a cohort is followed until so few are left unfished, or so long.
_NEGLIGIBLE, _MOST_YEARS = 1e-8, 300


class Growth(NamedTuple):
    """Mean growth, the CV of length at age, and how the life is cut into steps."""

    l_inf: float
    k: float
    t0: float = 0.0
    cv: float = 0.0
    recruit_age: float = 0.0
    max_age: float = np.inf
    steps: float = 4

    def length(self, age: Floats) -> Floats:
        """Mean length at age."""
        return von_bertalanffy(age, self.l_inf, self.k, self.t0)


def length_schedule(
    lengths: Floats, at_length: Mapping[str, Floats], spawning_time: float, growth: Growth
) -> tuple[dict[str, Floats], Floats]:
    """One sex's schedule as fields by (type, step), and the length at which each cell spawns.

    `at_length` has `m`, `selectivity`, `output`, `weight` and `catch_weight` for each class.
    They are interpolated between classes and held beyond the first and the last. Mortality
    and catch take the length in the middle of a step.
    """
    steps, types = int(growth.steps), GROWTH_TYPES if growth.cv else 1
    scores = np.array([NormalDist().inv_cdf((i + 0.5) / types) for i in range(types)])
    sizes = np.maximum(1 + growth.cv * scores / (scores.std() or 1), 0)[:, None]
    years = int(min(growth.max_age - growth.recruit_age + 1, _MOST_YEARS))
    ages = growth.recruit_age + np.arange(years * steps) / steps

    def midway(name: str, ages: Floats) -> Floats:
        return np.interp(sizes * growth.length(ages + 0.5 / steps), lengths, at_length[name])

    left = np.exp(-np.cumsum(midway("m", ages) / steps, axis=1)).max(axis=0)
    ages = ages[: 1 + np.count_nonzero(left > _NEGLIGIBLE)]
    step = min(int(spawning_time * steps), steps - 1)
    within = np.full((types, len(ages)), spawning_time * steps - step)
    spawning_length = sizes * growth.length(ages + within / steps)
    spawns = np.arange(len(ages)) % steps == step

    def at_spawning(name: str) -> Floats:
        return np.where(spawns, np.interp(spawning_length, lengths, at_length[name]), 0)

    fields: dict[str, Floats] = {name: midway(name, ages) / steps for name in ("m", "selectivity")}
    fields |= {name: at_spawning(name) for name in ("output", "weight")}
    fields |= {"m_spwn": within, "f_spwn": within, "catch_weight": midway("catch_weight", ages)}
    fields["share"] = np.full(within.shape, 1 / types)
    return fields, spawning_length


def both_sexes(
    lives: Sequence[tuple[dict[str, Floats], Floats]], shares: Floats
) -> tuple[Schedule, Floats]:
    """One life from those of the sexes, given their shares of the recruits."""
    steps = max(lengths.shape[1] for _, lengths in lives)

    def joined(parts: Iterable[Floats]) -> Floats:
        """A shorter life ends in steps that have no share of the fish."""
        rows = [np.pad(each, [(0, 0), (0, steps - each.shape[1])]) for each in parts]
        return np.concatenate(rows)

    fields = {name: joined(own[name] for own, _ in lives)[None] for name in lives[0][0]}
    fields["share"] *= np.repeat(shares, [len(lengths) for _, lengths in lives])[:, None]
    return Schedule(**fields, plus_group=False), joined(lengths for _, lengths in lives)


def by_class(lengths: Floats, cell_lengths: Floats, amounts: Floats) -> Floats:
    """Share each cell's amount between the two classes around it, which keeps the mean length."""
    place = np.interp(cell_lengths.ravel(), lengths, np.arange(len(lengths)))
    lower, size = place.astype(int), len(lengths) + 1
    upper = amounts.ravel() * (place - lower)
    sums = np.bincount(lower, amounts.ravel() - upper, size) + np.bincount(lower + 1, upper, size)
    return sums[:-1].astype(float)
