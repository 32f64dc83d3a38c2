"""Uncertainty about a curve as a table of draws: from its posterior, or by bootstrap."""

from typing import Any, Literal

import numpy as np
import polars as pl

from rpframe.numerics import estimation
from rpframe.numerics.arrays import BOUNDARY, TOO_FEW, Floats, Ints, slices
from rpframe.numerics.curves import CURVES, Parameters
from rpframe.numerics.posterior import Priors, sample
from rpframe.potential.series import Series
from rpframe.recruitment.fit_sr import without_fit
from rpframe.recruitment.models import model_names
from rpframe.recruitment.record import reported
from rpframe.tables.arguments import By, Names, amount, whole
from rpframe.tables.errors import choice
from rpframe.tables.groups import entropy
from rpframe.tables.results import STATUSES, Results
from rpframe.tables.verb import verb

_COLUMNS = {
    "model": str,
    "draw": int,
    **dict.fromkeys(("a", "b", "c", "sigma", "rho"), float),
    "status": str,
    "n": int,
    **dict.fromkeys(("potential_min", "log_a", "power"), float),
}
# Cerviño's upper bounds on b, for biomass in thousand tonnes.
_CERVINO_B_MAX = {"ricker": 2.0, "beverton_holt": 1000.0}


@verb
def posterior(
    table: pl.DataFrame,
    /,
    model: Names = "ricker",
    draws: int = 1000,
    seed: int | None = None,
    *,
    priors: Literal["scaled", "cervino"] = "scaled",
    b_max: float | str | None = None,
    log_a: tuple[float, float] | None = None,
    tau: tuple[float, float] | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Draw independently from the posterior of a Ricker or Beverton-Holt curve.

    Parameters
    ----------
    model
        `ricker`, `beverton_holt` or both. The error is lognormal.
    draws, seed
        How many draws for each group, and what makes them repeatable.
    priors
        `scaled` does not depend on units: ln a is flat, τ = 1/sigma² is Gamma(0.001, 0.001),
        and b is uniform up to 100/(mean potential) for Ricker or 10 times the largest
        potential for Beverton-Holt. `cervino` is ln a ~ N(0, precision 0.001),
        τ ~ Gamma(1, 0.1), and b up to 2 or 1000, which suits potential in thousand tonnes.
    b_max, log_a, tau
        Replace one prior: b's upper bound (a number or a column), ln a's (mean, precision),
        or τ's (shape, rate).
    by
        Extra key columns.

    Returns
    -------
    A parameter table with a row per `draw`. `rho` is the autocorrelation of that draw's
    residuals. `dic` and its effective number of parameters `p_dic` describe the whole fit.
    The `status` is `boundary` if b presses on a bound of its prior, which then shapes the result.

    Examples
    --------
    >>> rp.datasets.cod().rp.posterior("ricker", draws=500, seed=1).height
    500
    """
    models = sorted(model_names(model, tuple(_CERVINO_B_MAX)))
    count, seed = whole("draws", draws, 1), entropy(seed)
    choice("priors", priors, ("scaled", "cervino"))
    cervino = priors == "cervino"
    log_a = log_a or (0.0, 0.001 if cervino else 0.0)
    tau = tau or ((1.0, 0.1) if cervino else (0.001, 0.001))
    for name, value in (("log_a's precision", log_a[1]), ("tau", tau[0]), ("tau", tau[1])):
        amount(name, value)
    if not np.isfinite(log_a[0]):
        raise ValueError(f"log_a's mean must be finite, not {log_a[0]!r}")
    series = Series(without_fit(table, by), by, "posterior")
    pairs, bounds = series.pairs(lognormal=True), series.setting("b_max", b_max)
    if ((bounds <= 0) | np.isinf(bounds)).any():
        raise ValueError(f"b_max must be positive and finite, not {b_max!r}")
    results = Results(pairs, {**_COLUMNS, "dic": float, "p_dic": float})
    for group in pairs.each():
        rows = pairs.rows(group)
        s, r = series.potential[rows], series.recruits[rows]
        for name in models:
            values: dict[str, Any] = {"model": name, "draw": np.arange(1, count + 1)}
            if len(rows) < 3 or not np.ptp(s):
                results.add(group, {**values, "status": "too_few"})
                continue
            scaled = 100 / s.mean() if name == "ricker" else 10 * s.max()
            bound = np.nan_to_num(bounds[group], nan=_CERVINO_B_MAX[name] if cervino else scaled)
            random = np.random.default_rng(pairs.seed(seed, group))
            drawn = sample(CURVES[name], s, r, Priors(bound, log_a, tau), count, random)
            parameters = Parameters(drawn.log_a, drawn.b, *np.full((2, count), np.nan))
            values |= _described(name, parameters, series, rows)
            values |= {"sigma": drawn.sigma, "dic": drawn.dic, "p_dic": drawn.effective_terms}
            odd = drawn.bounded or not np.ptp(r)
            results.add(group, {**values, "status": "boundary" if odd else "ok"})
    return results.frame()


@verb
def bootstrap(
    table: pl.DataFrame,
    /,
    models: Names = ("ricker", "hockey_stick"),
    draws: int = 1000,
    seed: int | None = None,
    *,
    by: By = None,
) -> pl.DataFrame:
    """Resample the pairs with replacement, and keep the best model of each resample.

    The best has the lowest AIC, so among curves with as many parameters it is the likeliest.
    The error is lognormal. Indices with the same years get the same resamples.

    Parameters
    ----------
    models
        One parametric curve or several.
    draws, seed
        How many resamples for each group, and what makes them repeatable.
    by
        Extra key columns.

    Returns
    -------
    A parameter table with a row per `draw`, in that order. `rho` is the lag-1
    autocorrelation of the draw's residuals on the original series; it needs `year`.

    Examples
    --------
    >>> draws = rp.datasets.cod().rp.bootstrap(["ricker", "mean"], draws=200, seed=1)
    >>> draws["model"].unique().to_list()
    ['ricker']
    """
    names = sorted(model_names(models, tuple(CURVES)))
    count, seed = whole("draws", draws, 1), entropy(seed)
    series = Series(without_fit(table, by), by, "bootstrap")
    pairs = series.pairs(lognormal=True)
    results = Results(pairs, _COLUMNS)
    for group in pairs.each():
        rows, numbers = pairs.rows(group), np.arange(1, count + 1)
        if len(rows) < 2:
            results.add(group, {"model": names[0], "draw": numbers, "status": "too_few"})
            continue
        random = np.random.default_rng(pairs.seed(seed, group))
        for part in slices(count, len(rows)):
            chosen = rows[random.integers(len(rows), size=(len(numbers[part]), len(rows)))]
            results.add(group, {"draw": numbers[part], **_best_of(names, series, rows, chosen)})
    return results.frame()


def _best_of(names: list[str], series: Series, rows: Ints, chosen: Ints) -> dict[str, Any]:
    """Fit every model to every resample, and describe each resample's winner."""
    s, r = series.potential[chosen], series.recruits[chosen]
    fits = [estimation.fit_curve(CURVES[name], s, r) for name in names]
    scores = [np.where(fit.status > BOUNDARY, np.inf, fit.terms - fit.loglik) for fit in fits]
    # Rounding must not choose between curves that coincide, such as two flat ones.
    winner = np.argmax(scores <= np.min(scores, axis=0) + 1e-9, axis=0)
    columns: dict[str, Floats] = {}
    status = np.full(len(s), TOO_FEW)
    for place, (name, fit) in enumerate(zip(names, fits, strict=True)):
        won = winner == place
        status[won] = fit.status[won]
        values = _described(name, fit.parameters.take(won), series, rows)
        for column, value in {**values, "sigma": np.sqrt(fit.rss[won] / len(rows))}.items():
            columns.setdefault(column, np.full(len(s), np.nan))[won] = value
    return {"model": np.array(names)[winner], "status": STATUSES[status], **columns}


def _described(model: str, parameters: Parameters, series: Series, rows: Ints) -> dict[str, Any]:
    """Draws of one curve as columns, with their autocorrelation on the original series."""
    s, y = series.potential[rows], np.log(series.recruits[rows])
    rho = np.full(len(parameters.b), np.nan)
    if series.year is not None:
        for part in slices(len(rho), len(rows)):
            residuals = y - CURVES[model].log_median(s, parameters.take(part).column)
            rho[part] = estimation.autocorrelation(residuals, series.year[rows])
    return {**reported(parameters), "rho": rho, "n": len(s), "potential_min": s.min()}
