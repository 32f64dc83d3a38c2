"""One logit regression with additive factors, in which some levels may separate.

A level that is all one class has an infinite effect, but the other effects still have finite
estimates: those from the rows that are not fitted perfectly. So those rows are found first.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rpframe.numerics import glm
from rpframe.numerics.arrays import BOUNDARY, FAILED, OK, TOO_FEW, Bools, Floats, Ints

_ZERO = 1e-7


class Cells(NamedTuple):
    """A line for every combination of the factors' levels, sampled or not.

    `fit` has each line's intercept, then the common slope if there is one. `limit` is 0 or 1
    where a line without a slope must tend to that, and NaN elsewhere.
    """

    levels: Ints
    fit: glm.Fit
    limit: Floats


def fit_cells(factors: Sequence[Ints], x: Floats | None, y: Floats, fish: Floats) -> Cells:
    """Fit proportions `y` on factors, given as level numbers, and on a slope in `x`."""
    levels = [np.unique(factor) for factor in factors]
    combinations = list(itertools.product(*levels))
    cells = np.array(combinations, np.int64).reshape(len(combinations), len(levels))
    design = _indicators(factors, levels, len(y))
    # (cell, term, parameter): each term of a cell's line as a sum of the parameters.
    terms = _indicators(list(cells.T), levels, len(cells))[:, None, :]
    if x is not None:
        middle, spread = x.mean(), np.ptp(x) or 1.0
        design = np.column_stack([design, (x - middle) / spread])
        terms = np.pad(terms, ((0, 0), (0, 1), (0, 1)))
        terms[:, :, -1] = -middle / spread, 1 / spread

    spanned, unknown = _spaces(design)
    status = np.where(_free_of(terms, unknown), BOUNDARY, TOO_FEW)
    if fish.sum() < spanned.shape[1] + glm.SPARE_FISH:
        status[:] = TOO_FEW
    perfect = _separated(design, y)
    spanned, unknown = _spaces(design[~perfect])
    finite = _free_of(terms, unknown) & (status == BOUNDARY)
    coefficients = np.full(terms.shape[:2], np.nan)
    covariance = np.full((*terms.shape[:2], terms.shape[1]), np.nan)
    if finite.any():
        columns = list((design[~perfect] @ spanned).T[:, None, :])
        fit = glm.logit(columns, y[None, ~perfect], fish[None, ~perfect], np.array([OK]))
        wanted = terms[finite] @ spanned
        coefficients[finite] = wanted @ fit.coefficients[0]
        covariance[finite] = wanted @ fit.covariance[0] @ wanted.mT
        status[finite] = OK if fit.status[0] == OK else FAILED
    limit = np.full(len(cells), np.nan)
    if x is None and (edge := status == BOUNDARY).any():
        pulls = (design[perfect] * (2 * y[perfect, None] - 1)) @ unknown
        limit[edge] = _limits(terms[edge, 0] @ unknown, pulls)
    return Cells(cells, glm.Fit(coefficients, covariance, np.ones(len(cells)), status), limit)


def _indicators(factors: Sequence[Ints], levels: Sequence[Ints], rows: int) -> Floats:
    columns = [factor[:, None] == own[1:] for factor, own in zip(factors, levels, strict=True)]
    return np.hstack([np.ones((rows, 1)), *columns])


def _spaces(design: Floats) -> tuple[Floats, Floats]:
    """Orthonormal bases of the parameter directions that some rows determine, and of the rest."""
    values, vectors = np.linalg.eigh(design.T @ design)
    known = values > 1e-12 * values.max()
    return vectors[:, known], vectors[:, ~known]


def _free_of(terms: Floats, unknown: Floats) -> Bools:
    size = np.abs(terms).max(axis=2, keepdims=True)
    return np.logical_and.reduce(np.abs(terms @ unknown) <= _ZERO * size, axis=(1, 2))


def _separated(design: Floats, y: Floats) -> Bools:
    """The rows that some direction fits ever better while it fits no other row worse."""
    pure = (y == 0) | (y == 1)
    pulls = (design * (2 * y[:, None] - 1)) @ _spaces(design[~pure])[1]
    pulls[np.abs(pulls) < 1e-10] = 0
    movable = pure & (np.abs(pulls) > _ZERO).any(axis=1)
    perfect = np.zeros(len(y), bool)
    if not movable.any():
        return perfect
    from scipy.optimize import linprog

    # Each round finds a direction that frees more rows. Rows already freed need no constraint,
    # because enough of the earlier directions outweighs any harm to them.
    while (left := np.flatnonzero(movable & ~perfect)).size:
        rows = pulls[left]
        best = linprog(-rows.sum(axis=0), -rows, np.zeros(len(rows)), bounds=(-1, 1))
        if best.x is None or not (freed := rows @ best.x > 10 * _ZERO).any():
            break
        perfect[left[freed]] = True
    return perfect


def _limits(cells: Floats, pulls: Floats) -> Floats:
    """1 for cells that rise along every separating direction, and 0 for those that fall."""
    from scipy.optimize import nnls

    distinct, places = np.unique(cells.round(10), axis=0, return_inverse=True)
    limits = np.full(len(distinct), np.nan)
    for place, cell in enumerate(distinct):
        for sign, limit in ((1, 1.0), (-1, 0.0)):
            if nnls(pulls.T, sign * cell)[1] < 10 * _ZERO:
                limits[place] = limit
    return limits[places.ravel()]
