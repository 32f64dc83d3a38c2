"""Two views of a fitted table, as in broom: a row per fit, and a row per parameter."""

from typing import Literal

import polars as pl

from rpframe.numerics.drift import drift_p_value
from rpframe.recruitment.fit_table import FitTable
from rpframe.recruitment.profile import profile_intervals
from rpframe.recruitment.record import STEEPNESS, SUMMARY
from rpframe.recruitment.wald import wald_terms
from rpframe.tables.arguments import By, fraction
from rpframe.tables.columns import floats
from rpframe.tables.errors import choice, warn
from rpframe.tables.results import STATUSES, Results
from rpframe.tables.verb import verb

_NUMBERS = ("estimate", "std_error", "conf_low", "conf_high")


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


@verb
def tidy(
    table: pl.DataFrame,
    /,
    level: float = 0.95,
    *,
    method: Literal["wald", "profile"] = "wald",
    by: By = None,
) -> pl.DataFrame:
    """List each fit's parameters with standard errors and intervals.

    A parameter that was fixed, or is not identified at a `boundary`, has no standard error.

    Parameters
    ----------
    level
        The intervals' coverage.
    method
        `wald` is the estimate give or take t standard errors, in logs for a parameter that
        must be positive. It is rough for the hockey stick, whose likelihood has corners.
        `profile` spans every value that a likelihood-ratio test would not reject, and an end
        that the data do not bound is null. It needs all the rows that were fitted, and is
        refused for a fit with drift or with a prior on steepness.
    by
        Extra key columns.

    Returns
    -------
    The keys, `term`, `estimate`, `std_error`, `conf_low`, `conf_high` and the fit's `status`.
    The terms are the curve's or smoother's, the covariates, and where they were asked for
    `rho`, `drift_sd`, `steepness` and `r0`.

    Examples
    --------
    >>> rp.datasets.cod().rp.fit_sr("saila_lorda").rp.tidy()["term"].to_list()
    ['a', 'b', 'c']
    >>> pairs = pl.DataFrame({"potential": [10, 20, 30, 40], "recruits": [11, 17, 33, 36]})
    >>> pairs.rp.fit_sr("beverton_holt").rp.tidy(method="profile")["conf_high"].to_list()
    [None, None]
    """
    fraction("level", level)
    choice("method", method, ("wald", "profile"))
    fits = FitTable(table, by, "tidy", fitted=True)
    columns = {"term": str, **dict.fromkeys(_NUMBERS, float), "status": str}
    results = Results(fits.groups, columns, ["estimate"])
    profiled = profile_intervals(fits, level) if method == "profile" else None
    for name, ids, estimate, error, ends, is_covariate in wald_terms(fits, level):
        if profiled is not None:
            ends = profiled[(name,) if is_covariate else name][:, ids]
        values = dict(zip(_NUMBERS, (estimate, error, *ends), strict=True))
        results.add(ids, {"term": name, "status": STATUSES[fits.status[ids]], **values})
    return results.frame()
