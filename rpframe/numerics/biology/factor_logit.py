"""One logit regression with additive factors, in which some levels may separate.

A level that is all one class has an infinite effect, but the other effects still have finite
estimates: those from the rows that are not fitted perfectly. So those rows are found first.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rpframe.numerics.biology import glm
from rpframe.numerics.biology.relations import expit
from rpframe.numerics.core.arrays import BOUNDARY, FAILED, OK, TOO_FEW, Bools, Floats, Ints

_ZERO = 1e-7


class Misfit(NamedTuple):
    """How far a model is from its rows, and how many parameters the rows determine."""

    deviance: float
    rank: int


class FactorCells(NamedTuple):
    """A line for every combination of the factors' levels, sampled or not.

    Attributes
    ----------
    fit
        Each line's intercept, then the common slope if there is one.
    limit
        0 or 1 where a line without a slope must tend to that, and NaN elsewhere.
    information
        Σ n·p·(1 − p) over each line's fish, from which `intercept_errors` recovers the
        covariance between the lines.
    rank, without
        The model's number of parameters, and the misfit without each factor, then the slope.
    fitted
        The model's proportion for each row of the sample.
    """

    levels: Ints
    fit: glm.GlmFit
    limit: Floats
    information: Floats
    rank: int
    without: list[Misfit]
    fitted: Floats


def fit_cells(factors: Sequence[Ints], x: Floats | None, y: Floats, fish: Floats) -> FactorCells:
    """Fit proportions `y` on factors, given as level numbers, and on a slope in `x`."""
    levels = [np.unique(factor) for factor in factors]
    combinations = list(itertools.product(*levels))
    cells = np.array(combinations, np.int64).reshape(len(combinations), len(levels))
    design = _indicators(factors, levels, len(y))
    # (cell, term, parameter): each term of a cell's line as a sum of the parameters.
    terms = _indicators(list(cells.T), levels, len(cells))[:, None, :]
    widths = [len(own) - 1 for own in levels]
    if x is not None:
        middle, spread = x.mean(), np.ptp(x) or 1.0
        design = np.column_stack([design, (x - middle) / spread])
        terms = np.pad(terms, ((0, 0), (0, 1), (0, 1)))
        terms[:, :, -1] = -middle / spread, 1 / spread
        widths.append(1)

    spanned, unknown = _spaces(design)
    rank = spanned.shape[1]
    enough = fish.sum() >= rank + glm.SPARE_FISH
    status = np.where(_free_of(terms, unknown) & enough, BOUNDARY, TOO_FEW)
    perfect = _separated(design, y)
    fit, spanned, unknown = _fit_rows(design[~perfect], y[~perfect], fish[~perfect])
    finite = _free_of(terms, unknown) & (status == BOUNDARY)
    wanted = np.where(finite[:, None, None], terms @ spanned, np.nan)
    coefficients, covariance = wanted @ fit.coefficients[0], wanted @ fit.covariance[0] @ wanted.mT
    coefficients[~finite], covariance[~finite] = np.nan, np.nan
    status[finite] = OK if fit.status[0] == OK else FAILED
    limit = np.full(len(cells), np.nan)
    if x is None and (edge := status == BOUNDARY).any():
        pulls = (design[perfect] * (2 * y[perfect, None] - 1)) @ unknown
        limit[edge] = _limits(terms[edge, 0] @ unknown, pulls)

    logit = design[~perfect] @ spanned @ fit.coefficients[0]
    cell = np.zeros(len(y), np.int64)
    for factor, own in zip(factors, levels, strict=True):
        cell = cell * len(own) + np.searchsorted(own, factor)
    weight = fish[~perfect] * expit(logit) * expit(-logit)
    information = np.bincount(cell[~perfect], weight, len(cells)).astype(float)
    term_of = np.repeat(np.arange(-1, len(widths)), [1, *widths])
    predictors = np.column_stack([*factors, np.zeros(len(y)) if x is None else x])
    without = [
        _misfit(design[:, term_of != term], np.delete(predictors, term, axis=1), y, fish)
        for term in range(len(widths))
    ]
    misfits = (fit.deviance, fit.pearson) if enough else np.full((2, 1), np.nan)
    lines = glm.GlmFit(coefficients, covariance, status, *misfits)
    fitted = y.copy()
    fitted[~perfect] = expit(logit)
    return FactorCells(cells, lines, limit, information, rank, without, fitted)


def intercept_errors(
    factors: Sequence[Ints], information: Floats, normals: Floats
) -> tuple[Floats, Floats]:
    """Joint sampling errors of the lines' intercepts at a known slope, and their variances.

    `normals` are standard ones, (line, draw). Each line's fish put an error in the score whose
    variance is their information, and the additive model spreads it over all the lines.
    """
    design = _indicators(factors, [np.unique(factor) for factor in factors], len(information))
    weighted = design * np.sqrt(information)[:, None]
    spread = design @ np.linalg.pinv(weighted.T @ weighted, rcond=1e-12, hermitian=True)
    return spread @ (weighted.T @ normals), np.vecdot(spread, design)


def _fit_rows(design: Floats, y: Floats, fish: Floats) -> tuple[glm.GlmFit, Floats, Floats]:
    """A fit of rows that do not separate, in the directions they determine; and the `_spaces`."""
    spanned, unknown = _spaces(design)
    if not len(y):
        nothing = glm.GlmFit(
            np.zeros((1, 0)), np.zeros((1, 0, 0)), np.array([OK]), *np.zeros((2, 1))
        )
        return nothing, spanned, unknown
    columns = list((design @ spanned).T[:, None, :])
    return glm.logit(columns, y[None], fish[None], np.array([OK])), spanned, unknown


def _misfit(design: Floats, predictors: Floats, y: Floats, fish: Floats) -> Misfit:
    """The misfit of a smaller model, from a fit in which rows that it cannot tell apart are one.

    Rows that separate are fitted perfectly in the limit, so add nothing to the deviance.
    """
    ids, firsts = np.zeros(len(y), np.int64), np.zeros(1, np.int64)
    for column in predictors.T:
        ids = ids * len(y) + np.unique(column, return_inverse=True)[1]
        _, firsts, ids = np.unique(ids, return_index=True, return_inverse=True)
    yes, no = np.bincount(ids, y * fish), np.bincount(ids, (1 - y) * fish)
    design, share, pooled = design[firsts], yes / (yes + no), (yes + no).astype(float)
    within = 2 * (pooled @ glm.entropy(share) - fish @ glm.entropy(y))
    rest = ~_separated(design, share)
    fit = _fit_rows(design[rest], share[rest], pooled[rest])[0]
    return Misfit(float(fit.deviance[0] + within), _spaces(design)[0].shape[1])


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
