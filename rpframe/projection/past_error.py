"""The error that a forecast adds to its runs: that of the stock's own hindcast."""

import numpy as np

from rpframe.numerics.core.arrays import Floats, any_over, last_known, mean_known
from rpframe.numerics.simulation.variation import PastError
from rpframe.potential.definitions import output
from rpframe.projection.replay import ORIGINS, replay
from rpframe.stock.history import History
from rpframe.stock.mean_life import MeanLife
from rpframe.tables.errors import warn

# With fewer errors than this, their root mean square is itself uncertain by more than a third.
_LEAST_ERRORS = 5


def past_error(life: MeanLife, history: History, horizon: int) -> PastError:
    """Each stock's error, from its last year to `horizon` years on.

    It is a root mean square, since bias is error too. A lead that has too few errors takes the
    value of the last that has enough.
    """
    errors = replay(life, history, ORIGINS, min(horizon, ORIGINS)).log_error
    counts = (~np.isnan(errors)).sum(axis=2)
    _warn_of_few(life, counts[0, :, 0])
    enough = (counts >= _LEAST_ERRORS) | (np.arange(counts.shape[2]) == 0)

    def held(values: Floats, known: np.ndarray) -> Floats:
        """(stock, lead) values as (year, stock), with a first row like the second."""
        by_lead = np.nan_to_num(last_known(np.where(known, values, np.nan), axis=1))
        return by_lead.T[np.clip(np.arange(horizon + 1) - 1, 0, by_lead.shape[1] - 1)]

    potential, catch = map(held, np.sqrt(mean_known(errors**2, axis=2)), enough)
    both = np.where(np.isnan(errors).any(axis=0), 0, errors)
    together = (both[0] * both[1]).sum(axis=1) / np.sqrt((both**2).sum(axis=2).prod(axis=0))
    # In the last year, only what had to be filled in can be wrong.
    cube = life.cube
    lacking = cube.has_row & np.isnan(output(cube, life.index)) & (cube["n"] > 0)
    potential[0] *= any_over(history.from_now(lacking, count=1)[:, 0], 1)
    catch[0] *= history.intermediate
    return PastError(potential, catch, np.clip(held(together, enough.all(axis=0)), -1, 1))


def _warn_of_few(life: MeanLife, counts: np.ndarray) -> None:
    if (few := (counts < _LEAST_ERRORS) & (life.problems == "")).any():
        count = counts[few][0]
        effect = f"rests on only {count} of its years" if count else "is left out"
        warn(
            "past error",
            f"{life.cube.name(few)} is too short to tell how wrong its projections have been: "
            f"that error {effect}, so the intervals and risks may be too small; "
            "past_error=False does without it",
        )
