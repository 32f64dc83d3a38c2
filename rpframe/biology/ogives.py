"""Binomial logit fits of maturity or sex."""

import math
from typing import Any

import numpy as np
import polars as pl

from rpframe.biology import samples
from rpframe.biology.ogive_checks import warn_of_misfit, warn_of_unseen_plateau
from rpframe.numerics.biology import glm
from rpframe.numerics.biology import plateau as levelling
from rpframe.numerics.biology.factor_logit import fit_cells
from rpframe.numerics.biology.relations import expit
from rpframe.numerics.core.arrays import Bools, Floats, Ints
from rpframe.tables.arguments import By, amount, fraction, names
from rpframe.tables.columns import keys_of, listed, require
from rpframe.tables.errors import DataError, hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.results import STATUSES, Results
from rpframe.tables.verb import verb

LINE = ("intercept", "slope", "x50", "intercept_se", "slope_se", "x50_se", "intercept_p", "slope_p")
LEVEL = ("proportion", "intercept", "intercept_se")
MISFIT = {
    "deviance": float,
    "df_residual": int,
    "null_deviance": float,
    "dispersion": float,
    "lack_of_fit_p": float,
}
SLOPE_EXTRAS = {
    "slope_deviance": float,
    "slope_deviance_p": float,
    "intercept_slope_cov": float,
    "x50_outside": bool,
}
INFLATION = "variance_inflation"
PLATEAU = ("plateau", "plateau_se", "plateau_p", "intercept_plateau_cov", "slope_plateau_cov")
FACTOR_TEST = {"deviance": float, "df": int, "p": float}
_MOST_LEVELS, _MOST_CELLS, _MOST_ENTRIES = 1000, 100_000, 100_000_000
# With fewer fish to a class than this, on average, the deviance does not follow χ².
_FISH_PER_CLASS = 10
_EVEN = 0.5


@verb
def fit_ogive(
    table: pl.DataFrame,
    /,
    response: str,
    on: str | None = "age",
    by: By = None,
    weights: str | None = None,
    *,
    factors: By = None,
    threshold: float | None = None,
    held: float = _EVEN,
    plateau: bool = False,
) -> pl.DataFrame:
    """Fit logit(p) = intercept + slope·x to maturity or sex, from single fish or counts.

    A curve that misses its sample by more than chance, and by over 0.05, is warned of.

    Parameters
    ----------
    response
        A Boolean, 0/1 or proportion column. Maturity stages are refused.
    on
        The continuous predictor, or None for a model of `factors` alone.
    by
        Extra keys: each group is fitted alone. `cohort` is year − age unless it is a column.
    weights
        The column with the number of fish in each row. A column `n` counts only if named here.
    factors
        Columns whose levels add to the intercept of one fit with a common slope. The result
        then has a row for every combination of levels, sampled or not. Its `intercept` includes
        those levels' effects; `slope`, `n`, the tests and the range belong to the whole fit.
        A level that separates makes only its own rows `boundary`, and a combination that the
        sample cannot determine is `too_few`.
    threshold, held
        Fit only fish at or above `threshold`, and predict `held` below it. As in Marshall et
        al. (2005), the curve need not meet `held` there.
    plateau
        Estimate the level at which the curve flattens, as it does below 1 where adults skip
        spawning: p = plateau / (1 + exp(−intercept − slope·x)). `x50` is then where half of the
        plateau is reached. It cannot be combined with `factors`.

    Returns
    -------
    A row per group: `intercept`, `slope`, `x50`, their standard errors (`_se`), the Wald
    p-values `intercept_p` and `slope_p`, the sampled range `x_min` and `x_max`, `n` (fish),
    `n_dropped` (rows with a missing value), `status`, and the names `response`, `on` and
    `weights`. The errors are binomial, that of `x50` by the delta method. Estimates are null
    unless `status` is `ok`. It is `boundary` for a sample that separates, is all one class or
    jumps to its plateau; `too_few` for fewer fish than parameters plus two, or fewer values of
    x than parameters; or `failed`. With `on=None`, `proportion` takes the place of the slope's
    columns, and a `boundary` row keeps its limit of 0 or 1.

    Then the analysis of deviance, with fish that share every predictor as one class:
    `deviance`, `df_residual`, `null_deviance`, `dispersion` (Pearson's χ² over `df_residual`:
    near 1 if the curve fits and the fish are independent) and `lack_of_fit_p` (the deviance
    against χ²; null with under ten fish to a class on average, where that test fails). Each
    term's test is the deviance that dropping it adds: `slope_deviance` and `slope_deviance_p`,
    and `<factor>_deviance`, `_df` and `_p`, which are Morgan's (2005) χ² for cohort and age.
    `x50_outside` marks an `x50` beyond the sampled range; more than that range beyond, or at a
    negative age or size, it is null. `intercept_slope_cov` and `information` (Σ n·p·(1 − p)
    over a row's fish) serve `add_fitted(draws=)`. So does `variance_inflation`, by which it
    multiplies the binomial variances. With Pearson's χ² on ν degrees of freedom, over the classes
    whose n·p·(1 − p) is at least 1, that is 1 + (χ² − ν) / max(ν − 2, 1), and never below 1.

    With `plateau`, last come `plateau`, `plateau_se`, its covariances, and `plateau_p`: the
    one-sided likelihood-ratio test against a plateau of 1. Where 1 fits best, the row is the
    plain logistic's, and `plateau_se` is 0.

    Examples
    --------
    >>> fish = pl.DataFrame({"age": [3, 5], "mature": [0.2, 0.8], "fish": [50, 50]})
    >>> round(fish.rp.fit_ogive("mature", weights="fish")["x50"].item(), 6)
    4.0
    """
    samples.column_names(response=response, on=on, weights=weights)
    classed = names(factors)
    require(table, [response, *names(on), *names(weights)], "fit_ogive")
    table = samples.with_cohort(table, [*names(by), *classed])
    require(table, classed, "fit_ogive")
    keys = [key for key in keys_of(table, by) if key not in classed]
    if twice := [name for name in classed if name in (on, *names(by))]:
        fault = f"{listed(twice)} cannot be a factor and also be in on= or by="
        raise ValueError(hinted(fault, "for a model of factors alone, pass on=None"))
    if not isinstance(plateau, bool | np.bool_):
        fault = f"plateau must be True or False, not {plateau!r}"
        raise TypeError(hinted(fault, 'a known plateau is the column "plateau" of a typed ogive'))
    if plateau and (classed or on is None):
        fault = "plateau=True needs a continuous predictor and no factors"
        raise ValueError(hinted(fault, "fit the levels apart with by="))
    groups = Groups(table, keys)
    y, fish = samples.outcomes(table, response, keys), samples.counts(table, weights, keys)
    x = np.zeros(table.height) if on is None else samples.predictor(table, on, keys)
    if weights is None and ((y > 0) & (y < 1)).any():
        warn(
            "unweighted",
            f'"{response}" holds proportions, but without weights= each row counts as one fish, '
            "so the standard errors mean little; name the column of sample sizes",
        )
    samples.warn_of_unused(table, weights, [response, *names(on), *keys, *classed])
    for name in classed:
        samples.refuse_codes(table, name, keys)
    levels = {name: _levels(table, name) for name in classed}
    missing = np.isnan(x + y + fish + sum(codes for codes, _ in levels.values()))
    used = ~missing & (fish > 0)
    fixed: dict[str, Any] = {}
    if threshold is not None:
        if on is None:
            raise ValueError("threshold needs a continuous predictor, but on is None")
        fixed = {"threshold": amount("threshold", threshold)}
        fixed["held"] = held if held in (0, 1) else fraction("held", held)
        used &= x >= threshold
    elif held != _EVEN:
        warn("held", f"held={held!r} goes unused without threshold=")

    columns: dict[str, type] = dict.fromkeys(
        LEVEL if on is None else (*LINE, "x_min", "x_max"), float
    )
    columns |= dict.fromkeys(fixed, float) | {"n": float, "n_dropped": int, "status": str}
    labels = {"response": response, "on": on, "weights": weights}
    columns |= dict.fromkeys(labels, str) | MISFIT | ({} if on is None else SLOPE_EXTRAS)
    columns |= {f"{name}_{part}": kind for name in classed for part, kind in FACTOR_TEST.items()}
    columns |= {"information": float} if classed else {}
    columns |= dict.fromkeys((INFLATION, *(PLATEAU if plateau else ())), float)
    if clash := [name for name in classed if name in columns]:
        raise ValueError(f"the factor {listed(clash)} has the name of a column of the result")
    results = Results(groups, dict.fromkeys(classed, int) | columns)
    ids = groups.ids
    n = np.bincount(ids, np.where(used, fish, 0), groups.count)
    dropped = np.bincount(ids, missing, groups.count)

    def add(group: Ints, values: dict[str, Any]) -> None:
        results.add(group, values | fixed | labels | {"n": n[group], "n_dropped": dropped[group]})

    cells = _tally(ids, [codes for codes, _ in levels.values()], x, y, fish, used)
    sampled = Groups(cells, ["group"])
    group, x, y, fish = (cells[name].to_numpy() for name in ("group", "x", "y", "fish"))
    fitted = np.full(cells.height, np.nan)
    if classed or on is None:
        codes = [cells[f"factor {place}"].to_numpy() for place in range(len(classed))]
        for each in sampled.each():
            rows = sampled.rows(each)
            own = {name: code[rows] for name, code in zip(classed, codes, strict=True)}
            found, fitted[rows] = _with_factors(own, x[rows] if on else None, y[rows], fish[rows])
            add(group[rows[:1]], found)
    else:
        for block in sampled.blocks():
            found, curves = _alone(block.take(x), block.take(y), block.take(fish), plateau)
            block.put(fitted, curves)
            add(block.take(group)[:, 0], found)
    add(np.flatnonzero(n == 0), {"status": "too_few"})
    result = results.frame()
    if on is not None:
        remedy = "if it levels off below 1, pass plateau=True" + (" with by=" if classed else "")
        remedy = "use the observed proportions if no curve suits" if plateau else remedy
        warn_of_misfit(cells.with_columns(fitted=fitted), groups, on, remedy)
    if plateau:
        warn_of_unseen_plateau(result, keys)
    if on in samples.SIZES:
        result = result.with_columns(pl.when(pl.col("x50") >= 0).then(pl.col("x50", "x50_se")))
    return result.with_columns(values.gather(result[name]) for name, (_, values) in levels.items())


def _levels(table: pl.DataFrame, name: str) -> tuple[Floats, pl.Series]:
    """Each row's level number, NaN if it is missing, and the levels in order."""
    levels = Groups(table, [name])
    column = table[name].fill_nan(None) if table[name].dtype.is_float() else table[name]
    return np.where(column.is_null().to_numpy(), np.nan, levels.ids), levels.labels[name]


def _tally(
    ids: Ints, factors: list[Floats], x: Floats, y: Floats, fish: Floats, used: Bools
) -> pl.DataFrame:
    """Fish that share every predictor as one row, which leaves the estimates as they are."""
    cell = {"group": ids, **{f"factor {i}": codes for i, codes in enumerate(factors)}, "x": x}
    rows = pl.DataFrame(cell | {"yes": y * fish, "no": (1 - y) * fish})
    sums = (rows if used.all() else rows.filter(used)).group_by(list(cell)).sum().sort(list(cell))
    total = pl.col("yes") + pl.col("no")
    return sums.with_columns(
        pl.col("^factor .*$").cast(pl.Int64), fish=total, y=pl.col("yes") / total
    )


def _line(fit: glm.GlmFit, low: Floats, high: Floats) -> dict[str, Any]:
    """The columns that describe a line. The error of `x50` is by the delta method."""
    (intercept, slope), errors = fit.coefficients.T[:2], fit.errors.T[:2]
    x50 = -intercept / slope
    beyond = np.maximum(low - x50, x50 - high)
    # A nearly flat curve crosses one half somewhere, but that says nothing about these fish.
    x50 = np.where((np.abs(slope) * (high - low) > 1e-12) & (beyond <= high - low), x50, np.nan)
    variance = errors[0] ** 2 + 2 * x50 * fit.covariance[:, 0, 1] + (x50 * errors[1]) ** 2
    p = np.vectorize(math.erfc, otypes=[float])(np.abs([intercept, slope] / errors) / math.sqrt(2))
    values = (intercept, slope, x50, *errors, np.sqrt(variance) / np.abs(slope), *p)
    return dict(zip(LINE, values, strict=True)) | {
        "x_min": low,
        "x_max": high,
        "status": STATUSES[fit.status],
        "intercept_slope_cov": fit.covariance[:, 0, 1],
        "x50_outside": np.where(np.isnan(beyond), np.nan, beyond > 0),
    }


def _misfit(fit: glm.GlmFit, rank: int, y: Floats, fish: Floats) -> dict[str, Any]:
    """The columns of `MISFIT`, for samples of (sample, class)."""
    df, fitted = y.shape[1] - rank, ~np.isnan(fit.deviance)
    testable = fish.mean(axis=1) >= _FISH_PER_CLASS
    return {
        "deviance": fit.deviance,
        "df_residual": np.where(fitted, df, np.nan),
        "null_deviance": np.where(fitted, glm.logit_null_deviance(y, fish), np.nan),
        "dispersion": fit.pearson / df if df > 0 else np.nan,
        "lack_of_fit_p": np.where(testable, glm.chi_squared_tail(fit.deviance, df), np.nan),
    }


def _telling(fish: Floats, fitted: Floats) -> Bools:
    """The classes that can show overdispersion.

    Where the curve is near 0 or 1, most classes add nothing to χ² and one odd fish adds hundreds.
    """
    return fish * fitted * (1 - fitted) >= 1


def _inflation(y: Floats, fish: Floats, fitted: Floats, rank: int) -> dict[str, Any]:
    """The factor on the variances, for samples of (sample, class).

    Dividing by ν − 2, as in the variance of Student's t, allows for the dispersion's own error.
    """
    telling = _telling(fish, fitted)
    pearson = np.where(telling, fish * (y - fitted) ** 2 / (fitted * (1 - fitted)), 0).sum(axis=1)
    df = telling.sum(axis=1) - rank
    excess = np.where(df > 0, (pearson - df).clip(0) / np.maximum(df - 2, 1), 0)
    return {INFLATION: np.where(np.isnan(fitted).all(axis=1), np.nan, 1 + excess)}


def _slope_test(gain: Floats, df: int) -> dict[str, Any]:
    return {"slope_deviance": gain, "slope_deviance_p": glm.chi_squared_tail(gain, df)}


def _alone(x: Floats, y: Floats, fish: Floats, plateau: bool) -> tuple[dict[str, Any], Floats]:
    """The columns and curves of ogives without factors, from (sample, class) in rising `x`."""
    plain = glm.ogive(x, y, fish)
    fit = levelling.ogive(x, y, fish, plain) if plateau else plain
    rank = fit.coefficients.shape[1]
    misfit = _misfit(fit, rank, y, fish)
    gain = np.maximum(misfit["null_deviance"] - fit.deviance, 0)
    values = _line(fit, x[:, 0], x[:, -1]) | misfit | _slope_test(gain, rank - 1)
    curves = expit(fit.coefficients[:, :1] + fit.coefficients[:, 1:2] * x)
    curves = curves * fit.coefficients[:, 2:] if plateau else curves
    values |= _inflation(y, fish, curves, rank)
    if not plateau:
        return values, curves
    # 1 is the plateau's bound, where half of all samples gain nothing.
    gain = plain.deviance - fit.deviance
    p = np.where(gain == 0, 1, glm.chi_squared_tail(gain, 1) / 2)
    own = (fit.coefficients[:, 2], fit.errors[:, 2], p, *fit.covariance[:, 2, :2].T)
    return values | dict(zip(PLATEAU, own, strict=True)), curves


def _with_factors(
    factors: dict[str, Ints], x: Floats | None, y: Floats, fish: Floats
) -> tuple[dict[str, Any], Floats]:
    """The columns of one fit with factors, and its proportion for each class."""
    sizes = [len(np.unique(codes)) for codes in factors.values()]
    if sum(sizes) > _MOST_LEVELS or math.prod(sizes) > _MOST_CELLS:
        fault = f"the factors {listed(factors)} have too many levels: {sizes}"
        raise DataError(hinted(fault, "give a continuous predictor as on=, or fit apart with by="))
    if sum(sizes) * len(y) > _MOST_ENTRIES:
        fault = f"{sum(sizes)} levels at {len(y):,} distinct values are too many for one fit"
        raise DataError(hinted(fault, "round the predictor, or fit apart with by="))
    cells = fit_cells(list(factors.values()), x, y, fish)
    fit = cells.fit
    values: dict[str, Any] = dict(zip(factors, cells.levels.T, strict=True))
    values |= _misfit(fit, cells.rank, y[None], fish[None]) | {"information": cells.information}
    # A level without a telling class spends none of their degrees of freedom.
    telling = _telling(fish, cells.fitted)
    spent = 1 + (x is not None) + sum(len(set(c[telling])) - 1 for c in factors.values())
    values |= _inflation(y[None], fish[None], cells.fitted[None], max(min(cells.rank, spent), 0))
    tests = [
        (np.maximum(less.deviance - fit.deviance, 0), cells.rank - less.rank)
        for less in cells.without
    ]
    for name, (gain, df) in zip(factors, tests, strict=False):
        test = (gain, df, glm.chi_squared_tail(gain, df))
        values |= {f"{name}_{part}": each for part, each in zip(FACTOR_TEST, test, strict=True)}
    if x is not None:
        line = _line(fit, x.min(keepdims=True), x.max(keepdims=True))
        return values | line | _slope_test(*tests[-1]), cells.fitted
    intercept = fit.coefficients[:, 0]
    level = (
        np.where(np.isnan(intercept), cells.limit, expit(intercept)),
        intercept,
        fit.errors[:, 0],
    )
    values |= dict(zip(LEVEL, level, strict=True)) | {"status": STATUSES[fit.status]}
    return values, cells.fitted
