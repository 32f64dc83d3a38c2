"""Gamma fits of power laws: weight on length, and fecundity on size and condition."""

from itertools import combinations
from typing import Any

import numpy as np
import polars as pl

from rpframe.biology import samples
from rpframe.numerics.biology import glm
from rpframe.numerics.core.arrays import Floats
from rpframe.tables.arguments import By, Names, names
from rpframe.tables.columns import keys_of, locate, numbers, require
from rpframe.tables.errors import warn
from rpframe.tables.groups import Groups
from rpframe.tables.results import STATUSES, Results
from rpframe.tables.verb import verb

PREDICTOR_TEST = ("deviance", "f", "p")


@verb
def fit_power(
    table: pl.DataFrame, /, response: str, on: Names, by: By = None, *, weights: str | None = None
) -> pl.DataFrame:
    """Fit ln E[y] = intercept + Σ exponent·ln x with gamma errors.

    The fit is of the mean, so its predictions need no correction for the logarithm.

    Parameters
    ----------
    response, on
        The column to explain, and one predictor or several. A row in which one is missing or
        0 is left out, and zeros are warned of.
    by
        Extra keys: each group is fitted alone. `cohort` is year − age unless it is a column.
    weights
        For rows that are sample means, the column with the number of fish behind each.

    Returns
    -------
    A row per group: `intercept` and each `<predictor>_exponent`, their standard errors
    (`_se`), `dispersion` (the squared coefficient of variation), the sampled ranges
    `<predictor>_min` and `_max`, `n` and `n_dropped` (rows), `status` and `response`.
    The status is `ok`, `failed`, or `too_few`: no more rows than parameters, or predictors that are
    constant or collinear.

    Then `deviance`, `df_residual`, `null_deviance`, and `lack_of_fit_p`, which tests whether
    the line bends on the log scale. Each predictor's test is `<predictor>_deviance`, the
    deviance that dropping it adds, with `_f` and `_p`. The covariances, such as
    `intercept_length_cov`, serve `add_fitted(draws=)`.

    The bend is tested by the score for the square of the fitted logarithm. Each predictor is tested
    given the others, so their order does not matter. Table 1 of Marshall et al. (2005) adds them in
    turn: its row for condition is `condition_deviance`, and its row for length is `length_deviance`
    of the fit on length alone.

    Examples
    --------
    >>> fish = pl.DataFrame({"length": [10, 20, 30, 40], "weight": [10, 80, 270, 640]})
    >>> round(fish.rp.fit_power("weight", "length")["length_exponent"].item(), 6)
    3.0
    """
    samples.column_names(response=response, weights=weights)
    if not (predictors := names(on)):
        raise ValueError("on is empty: name at least one predictor")
    require(table, [response, *predictors, *names(weights)], "fit_power")
    table = samples.with_cohort(table, names(by))
    keys = keys_of(table, by)
    groups = Groups(table, keys)
    y, *xs = (numbers(table, name, keys, "amount") for name in (response, *predictors))
    fish = samples.counts(table, weights, keys)
    samples.warn_of_unused(table, weights, [response, *predictors, *keys])
    used = fish > 0
    for name, values in zip((response, *predictors), (y, *xs), strict=True):
        used &= values > 0
        if (zero := values == 0).any():
            warn(
                "zeros",
                f"{name} is 0 in {zero.sum()} rows, which have no logarithm and are left out "
                f"(first: {locate(table, int(zero.argmax()), keys)}); see n_dropped",
            )

    terms = ["intercept", *(f"{name}_exponent" for name in predictors)]
    errors = [f"{term}_se" for term in terms]
    ranges = [f"{name}_{end}" for name in predictors for end in ("min", "max")]
    columns: dict[str, type] = dict.fromkeys([*terms, *errors, "dispersion", *ranges], float)
    notes = {"n": int, "n_dropped": int, "status": str, "response": str}
    misfit = {"deviance": float, "df_residual": int, "null_deviance": float, "lack_of_fit_p": float}
    tests = [f"{name}_{part}" for name in predictors for part in PREDICTOR_TEST]
    pairs = covariance_columns(predictors)
    results = Results(groups, columns | notes | misfit | dict.fromkeys([*tests, *pairs], float))
    kept = groups.where(used)
    dropped = groups.sizes - kept.sizes
    for block in kept.blocks():
        at = [block.take(x) for x in xs]
        design = [np.ones(at[0].shape), *map(np.log, at)]
        sample = block.take(y), block.take(fish)
        fit, df = glm.gamma(design, *sample), block.size - len(design)
        ends = [end(x, axis=1) for x in at for end in (np.min, np.max)]
        estimates = (*fit.coefficients.T, *fit.errors.T, fit.pearson / df, *ends)
        row: dict[str, Any] = dict(zip(columns, estimates, strict=True))
        row |= zip([*misfit, *tests], _analysis(fit, design, *sample), strict=True)
        row |= {name: fit.covariance[:, i, j] for name, (i, j) in pairs.items()}
        row |= {"n": block.size, "n_dropped": dropped[block.ids], "status": STATUSES[fit.status]}
        results.add(block.ids, row | {"response": response})
    row = {"n": 0, "n_dropped": dropped, "status": "too_few", "response": response}
    results.add(np.arange(groups.count), row, kept.sizes == 0)
    return results.frame()


def covariance_columns(predictors: list[str]) -> dict[str, tuple[int, int]]:
    """The name of each covariance between two parameters, and its place in their matrix."""
    terms = enumerate(["intercept", *predictors])
    return {f"{a}_{b}_cov": (i, j) for (i, a), (j, b) in combinations(terms, 2)}


def _analysis(fit: glm.GlmFit, design: list[Floats], y: Floats, fish: Floats) -> list[Floats]:
    """The analysis of deviance: the model's columns, then each predictor's."""
    df = y.shape[1] - len(design)
    fitted = ~np.isnan(fit.deviance)
    null = np.where(fitted, glm.gamma_null_deviance(y, fish), np.nan)
    bend = glm.gamma_bend(fit, design, y, fish)
    # In a perfect fit the residuals are rounding error.
    bend[fit.deviance <= 1e-20 * null] = np.nan
    columns = [fit.deviance, np.where(fitted, df, np.nan), null, glm.f_tail(bend, df - 1)]
    for dropped in range(1, len(design)):
        rest = design[:dropped] + design[dropped + 1 :]
        less = glm.gamma(rest, y, fish).deviance if len(rest) > 1 else null
        gain = np.maximum(less - fit.deviance, 0)
        ratio = gain / (fit.pearson / df)
        columns += [gain, ratio, glm.f_tail(ratio, df)]
    return columns
