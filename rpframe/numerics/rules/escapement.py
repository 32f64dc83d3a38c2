"""Leave a given potential for the next year."""

import numpy as np

from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.rules.search import f_where_zero
from rpframe.numerics.simulation.engine import Decision, Year


def leave_potential(year: Year, potential: Floats, next_f: Floats) -> Decision:
    """The F that leaves `potential`. Where next year's F is not known, it is this year's."""

    def shortfall(f: Floats) -> Floats:
        fishing = year.fishing(f)
        spawned = year.spawn(year.spawning_output(fishing))
        after = year.next(year.end(spawned, year.survival(fishing)))
        fishing = after.fishing(np.where(np.isnan(next_f), f, next_f))
        return potential - after.spawn(after.spawning_output(fishing))

    return f_where_zero(shortfall, year.numbers.shape[1:])
