"""Take a given catch, such as a TAC."""

from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.rules.search import f_where_zero
from rpframe.numerics.simulation.engine import Decision, Year


def take_catch(year: Year, catch: Floats, next_f: Floats) -> Decision:
    """The F that yields `catch`."""

    def excess(f: Floats) -> Floats:
        fishing = year.fishing(f)
        year.spawn(year.spawning_output(fishing))
        return year.catch(fishing, year.survival(fishing)) - catch

    return f_where_zero(excess, year.numbers.shape[1:])
