"""Find the F that meets a target."""

from collections.abc import Callable

import numpy as np

from rpframe.numerics.core.arrays import Floats, Ints
from rpframe.numerics.core.search import find_root
from rpframe.numerics.simulation.engine import Decision

# No target is pursued beyond this mean F, which leaves under 1% of the fished ages.
MOST_F = 5.0
# A target is met to within this share, so a potential that near to a limit is not below it.
MET_WITHIN = 1e-9


def f_where_zero(excess: Callable[[Floats], Floats], shape: tuple[int, ...]) -> Decision:
    """The (level, case) F at which `excess`, which rises with F, is 0; else the nearer bound."""
    low, high, trial = np.zeros(shape), np.full(shape, MOST_F), np.zeros(shape)
    at_low, at_high = excess(low), excess(high)

    def at(f: Floats, cells: Ints) -> Floats:
        trial.flat[cells] = f
        return excess(trial).ravel()[cells]

    root = find_root(at, low.ravel(), high.ravel(), (at_low.ravel(), at_high.ravel()))
    f = np.select([at_low >= 0, at_high < 0], [low, high], root.reshape(shape))
    return Decision(f, (at_low > 0) | (at_high < 0))
