"""Survival, reproductive output and catch by age. The last axis is age; NaN is missing."""

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, total


def gated(value: Floats, gate: Floats) -> Floats:
    """`value` times `gate`. A gate of 0 gives 0, even if the value is missing."""
    result = value * gate
    return np.where(gate == 0, 0.0, result) if np.isnan(result).any() else result


def product(first: Floats, second: Floats) -> Floats:
    """A product that is 0 if either factor is, even if the other is missing."""
    result = first * second
    return np.where((first == 0) | (second == 0), 0.0, result) if np.isnan(result).any() else result


def at_spawning(numbers: Floats, *mortalities: tuple[Floats, Floats]) -> Floats:
    """The numbers left at spawning, given pairs of a rate and its fraction before spawning."""
    if not mortalities:
        return numbers
    before = sum(product(rate, share) for rate, share in mortalities)
    return gated(np.exp(-before), numbers)


def survivors(z: Floats, plus: Bools) -> Floats:
    """Fish at each age per recruit under total mortality `z`; a plus group sums all older ages."""
    alive = np.empty(z.shape)
    alive[..., 0] = 0
    np.cumsum(z[..., :-1], axis=-1, out=alive[..., 1:])
    np.exp(np.negative(alive, out=alive), out=alive)
    if plus.any():
        if plus.shape != z.shape:
            plus = np.broadcast_to(plus, z.shape)
        alive[plus] /= -np.expm1(-z[plus])
    return alive


def potential(spawners: Floats, output: Floats) -> Floats:
    """Total output. A class with no fish or no output adds nothing, whatever else it lacks."""
    sums = np.vecdot(spawners, output)
    return total(product(spawners, output)) if np.isnan(sums).any() else sums


def caught(f: Floats, z: Floats, survival: Floats | None = None) -> Floats:
    """The share of the fish alive on 1 January that is caught in the year (Baranov).

    `survival` saves time where exp(−z) is already known.
    """
    share = -np.expm1(-z) if survival is None else 1 - survival
    share *= f
    share /= z + np.finfo(z.dtype).tiny
    return share


def aged(surviving: Floats, plus: Bools) -> Floats:
    """The survivors a year older, with no recruits yet. A plus group keeps its own."""
    older = surviving * plus
    older[..., 1:] += (surviving - older)[..., :-1]
    return older
