"""The scenarios of a plan and of future biology, which multiply a projection's cases."""

from collections.abc import Callable

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Ints
from rpframe.stock.pairing import Pairing
from rpframe.tables.matching import match


def serving(labels: pl.DataFrame, keys: pl.DataFrame, counts: tuple[int, int]) -> tuple[Ints, Ints]:
    """`match`, where a null key serves every case, and comes before the rows that name it."""
    shared = [key for key in keys if key.name in labels.columns]
    given = np.array([key.is_not_null() for key in shared], bool).reshape(len(shared), counts[1]).T
    pairs = [np.empty((2, 0), np.int64)]
    for pattern in sorted(np.unique(given, axis=0), key=np.count_nonzero):
        rows = np.flatnonzero((given == pattern).all(axis=1))
        own = [key.gather(rows) for key, used in zip(shared, pattern, strict=True) if used]
        case, row = match(labels, pl.DataFrame(own), (counts[0], len(rows)))
        pairs.append(np.stack([case, rows[row]]))
    case, row = np.hstack(pairs)
    return case, row


def in_scenarios(paired: Callable[..., Pairing], *keys: pl.DataFrame | None) -> Pairing:
    """A pairing with each case once for every scenario that some tables of keys name for it.

    A case for which they name none has a null scenario. Cases that have scenarios keep them.
    """
    pairing = paired()
    named = [each.unique() for each in keys if each is not None and "scenario" in each.columns]
    if not named or "scenario" in pairing.groups.keys:
        return pairing
    labels = pairing.groups.labels
    labels = labels.select(
        key for key in labels.columns if key == "index" or any(key in each for each in named)
    ).unique()
    options, covered = [], np.zeros(labels.height, bool)
    for own in (each.drop_nulls("scenario") for each in named):
        case, row = serving(labels, own, (labels.height, own.height))
        options.append(labels[case].with_columns(own["scenario"].gather(row)))
        covered[case] = True
    options.append(labels.filter(~covered))
    return paired(options=pl.concat(options, how="diagonal_relaxed").unique())
