"""The one rule for a stock's last year, after which a table's years are a forecast's."""

import numpy as np

from rpframe.numerics.core.arrays import Bools, Ints, any_over
from rpframe.tables.classes import Cube


def last_place(cube: Cube) -> Ints:
    """The place of each stock's last year: the last that has fish, besides its recruits.

    Later years were added for a forecast. Their weights and F are assumptions, and no verb takes
    them for data. A table without any numbers ends in its last row.
    """
    last = np.full(len(cube.ids), cube.shape[1] - 1)
    if "n" not in cube:
        return last
    older = cube.by_sex(cube["n"])[..., int(cube.ages > 1 and cube.classes.by_age) :]
    if any_over(older[:, -1] > 0, (1, 2)).all():
        return last
    return last - any_over(older > 0, (2, 3))[:, ::-1].argmax(axis=1)


def observed_years(cube: Cube) -> Bools:
    """(stock, year): the years that have rows, up to the last."""
    return cube.has_year & (np.arange(cube.shape[1]) <= last_place(cube)[:, None])
