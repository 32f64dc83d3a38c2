"""Two views of a fitted table, as in broom: a row per fit, and a row per parameter."""

import numpy as np
import polars as pl

from rpframe.numerics.arrays import BOUNDARY, Floats
from rpframe.numerics.curves import CURVES
from rpframe.numerics.drift import drift_p_value
from rpframe.recruitment.fit_table import FitTable
from rpframe.recruitment.record import ROOT, STEEPNESS, SUMMARY
from rpframe.tables.arguments import By, fraction
from rpframe.tables.columns import floats
from rpframe.tables.errors import warn
from rpframe.tables.results import STATUSES, Results
from rpframe.tables.verb import verb


@verb
def glance(table: pl.DataFrame, /, *, by: By = None) -> pl.DataFrame:
    """Summarise each fit in one row. The result is a parameter table.

    Returns
    -------
    The keys, then
    `n`, `n_dropped`
        Pairs used, and pairs left out for a zero.
    `a`, `b`, `c`, `sigma`, `rss`, `loglik`, `aic`, `aicc`, `r2`
        `sigma` is sqrt(rss/n), and counts as a parameter in AIC.
    `status`
        `ok`, `boundary` (fitted values hold, parameters do not), `too_few` or `failed`.
    `rho`
        The residuals' lag-1 autocorrelation; with `ar1=True`, the fitted coefficient.
    `aic_weight`, `aicc_weight`
        Akaike weights among the models of one stock and index.
    `potential_min`, `error`, `span`, `degree`, `scale`, `trace`
        The smallest potential fitted; a smoother's settings and effective parameters.
    `log_a`, `power`
        ln a, which exists where `a` overflows. If the best curve is a limit with no finite
        parameters, it is exp(log_a)·S^power.
    `drift_sd`, `drift_lr`, `drift_p`, `drift_year`
        Only with `drift=True`: the standard deviation of a year's step in ln a, twice the gain
        in restricted log-likelihood over a constant curve, its p-value, and the year of `a`.
    `steepness`, `r0`, `spr0`
        Only with `steepness=`: steepness, unfished recruits, and the mean `spr0` behind them.

    Examples
    --------
    >>> pairs = pl.DataFrame({"potential": [10, 20, 30, 40], "recruits": [5, 20, 45, 80]})
    >>> pairs.rp.fit_sr("beverton_holt").rp.glance().select("b", "status", "power").row(0)
    (None, 'boundary', 1.0)
    """
    fits = FitTable(table, by, "glance", fitted=True)
    rivals = [pl.col(key) for key in fits.keys if key != "model"] or [pl.lit(0)]
    rows = fits.rows.hstack(fits.groups.labels).with_columns(
        error=pl.when("lognormal").then(pl.lit("lognormal")).otherwise(pl.lit("normal")),
        log_a=pl.coalesce("log_a", pl.col("a").log()),
    )
    basis = pl.struct("n", "lognormal", "potential_min").filter(pl.col("aic").is_not_null())
    rows = rows.with_columns((basis.n_unique().over(rivals) <= 1).alias("rp:comparable"))
    if not rows["rp:comparable"].all():
        where = fits.groups.some(~rows["rp:comparable"].to_numpy())
        warn("weights", f"no Akaike weights for models fitted to other pairs or errors: {where}")
    weights = []
    for name in ("aic", "aicc"):
        support = ((pl.col(name).min() - pl.col(name)) / 2).exp()
        weight = (support / support.sum()).over(rivals)
        weights.append(pl.when("rp:comparable").then(weight).alias(f"{name}_weight"))
    extras = ["error", "span", "degree", "scale", "trace", "log_a", "power"]
    if "drift_sd" in fits.rows.columns:
        p_value = floats("drift_p", drift_p_value(fits["drift_lr"]))
        rows = rows.with_columns(p_value, pl.col("drift_year").cast(pl.Int64))
        extras += ["drift_sd", "drift_lr", "drift_p", "drift_year"]
    if "steepness" in fits.rows.columns:
        extras += STEEPNESS
    counts = pl.col("n", "n_dropped", "degree").cast(pl.Int64)
    return rows.with_columns(counts).select(*fits.keys, *SUMMARY, *weights, *extras)


def covariance_root(fits: FitTable) -> Floats:
    """(fits, 3, 3): U, where U·U' is the covariance of ln a, b and c."""
    root = np.zeros((fits.groups.count, 3, 3))
    for name, (row, column) in ROOT.items():
        root[:, row, column] = np.nan_to_num(fits[name]) if column else fits[name]
    return root


def residual_df(fits: FitTable) -> Floats:
    """Each curve's pairs less its parameters."""
    terms = sum(fits.of(name) * len(curve.terms) for name, curve in CURVES.items())
    covariates = np.bincount(fits.effects["fit"], minlength=fits.groups.count)
    return fits["n"] - terms - covariates + (fits["fixed"] == 1)


def t_value(level: float, df: Floats | float) -> Floats:
    """The half-width of an interval, in standard errors."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(df, (1 + level) / 2))


@verb
def tidy(table: pl.DataFrame, /, level: float = 0.95, *, by: By = None) -> pl.DataFrame:
    """List each fit's parameters with standard errors and Wald intervals.

    The intervals of parameters that must be positive are symmetric in the logarithm. A
    parameter that was fixed, or is not identified at a `boundary`, has no error. The
    hockey stick's errors are rough, as its likelihood has corners: prefer `bootstrap`.

    Parameters
    ----------
    level
        The intervals' coverage.
    by
        Extra key columns.

    Returns
    -------
    The keys, `term`, `estimate`, `std_error`, `conf_low`, `conf_high` and the fit's `status`.

    Examples
    --------
    >>> rp.datasets.cod().rp.fit_sr("saila_lorda").rp.tidy()["term"].to_list()
    ['a', 'b', 'c']
    """
    fraction("level", level)
    fits = FitTable(table, by, "tidy", fitted=True)
    numeric = dict.fromkeys(("estimate", "std_error", "conf_low", "conf_high"), float)
    results = Results(fits.groups, {"term": str, **numeric, "status": str}, ["estimate"])
    every, status = np.arange(fits.groups.count), STATUSES[fits.status]
    t = t_value(level, residual_df(fits))

    def row(estimate: Floats, error: Floats, logs: bool, t: Floats = t) -> dict[str, Floats]:
        reach = np.array([[-1], [1]]) * t * error
        low, high = estimate * np.exp(reach / estimate) if logs else estimate + reach
        return {"estimate": estimate, "std_error": error, "conf_low": low, "conf_high": high}

    errors = np.linalg.norm(covariance_root(fits), axis=2)
    errors[:, 0] *= fits["a"]
    errors[fits["fixed"] == 1, 1] = np.nan
    for name, curve in CURVES.items():
        unknown = np.isnan(fits["rss"]) | ((fits.status == BOUNDARY) & curve.positive)
        for place, term in enumerate(curve.terms):
            error = np.where(unknown, np.nan, errors[:, place])
            values = row(fits[term], error, curve.positive or term == "a")
            results.add(every, {"term": term, "status": status, **values}, fits.of(name))
    for name, term in (("loess", "span"), ("cauchy", "scale")):
        results.add(every, {"term": term, "status": status, "estimate": fits[term]}, fits.of(name))

    effects = fits.effects
    ids, term_names = effects["fit"].to_numpy(), effects["term"].to_numpy()
    values = row(effects["estimate"].to_numpy(), effects["std_error"].to_numpy(), False, t[ids])
    results.add(ids, {"term": term_names, "status": status[ids], **values})

    values = row(fits["rho"], np.sqrt((1 - fits["rho"] ** 2) / fits["n"]), False)
    values |= {name: np.clip(values[name], -1, 1) for name in ("conf_low", "conf_high")}
    results.add(every, {"term": "rho", "status": status, **values}, fits["ar1"] == 1)
    return results.frame()
