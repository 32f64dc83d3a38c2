"""Two views of a fitted table, as in broom: a row per fit, and a row per parameter."""

from typing import Literal

import numpy as np
import polars as pl

from rpframe.numerics.recruitment.drift import drift_p_value
from rpframe.recruitment.fit_table import FitTable
from rpframe.recruitment.profile import profile_intervals
from rpframe.recruitment.record import STEEPNESS, SUMMARY
from rpframe.recruitment.wald import wald_terms
from rpframe.tables.arguments import By, fraction
from rpframe.tables.columns import floats
from rpframe.tables.errors import choice, warn
from rpframe.tables.groups import Groups
from rpframe.tables.results import STATUSES, Results
from rpframe.tables.verb import verb

_ERRORS = pl.Series("error", ["normal", "lognormal"])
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
    a, error = fits["a"], _ERRORS[fits.lognormal.astype(np.uint32)]
    computed = [
        error,
        floats("log_a", np.where(np.isnan(fits["log_a"]), np.log(a), fits["log_a"])),
        *_akaike_weights(fits),
        *(fits.rows[name].cast(pl.Int64) for name in ("n", "n_dropped", "degree")),
    ]
    names = [*SUMMARY, "aic_weight", "aicc_weight", "error", "span", "degree", "scale", "trace"]
    names += ["log_a", "power"]
    if "drift_sd" in fits.rows.columns:
        computed.append(floats("drift_p", drift_p_value(fits["drift_lr"])))
        computed.append(fits.rows["drift_year"].cast(pl.Int64))
        names += ["drift_sd", "drift_lr", "drift_p", "drift_year"]
    if "steepness" in fits.rows.columns:
        names += STEEPNESS
    columns = {column.name: column for column in (*fits.rows, *computed)}
    return fits.groups.labels.hstack([columns[name] for name in names])


def _akaike_weights(fits: FitTable) -> list[pl.Series]:
    """Each fit's weight by AIC and AICc among the models fitted to the same pairs."""
    rivals = Groups(fits.groups.labels, [key for key in fits.keys if key != "model"])
    scored = ~np.isnan(fits["aic"])
    apart = np.zeros(rivals.count, bool)
    for name in ("n", "lognormal", "potential_min"):
        low, high = rivals.extent(np.where(scored, fits[name], np.nan))
        apart |= low < high
    if (incomparable := apart[rivals.ids]).any():
        where = fits.groups.some(incomparable)
        warn("weights", f"no Akaike weights for models fitted to other pairs or errors: {where}")
    weights = []
    for name in ("aic", "aicc"):
        score = np.where(incomparable, np.nan, fits[name])
        support = np.exp((rivals.reduce(np.fmin, score)[rivals.ids] - score) / 2)
        shares = support / rivals.reduce(np.add, np.fmax(support, 0))[rivals.ids]
        weights.append(floats(f"{name}_weight", shares))
    return weights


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
        refused with drift, with a prior on steepness, and for Shepherd's curve with `ar1`.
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
        if not ids.size:
            continue
        if profiled is not None:
            ends = profiled[(name,) if is_covariate else name][:, ids]
        values = dict(zip(_NUMBERS, (estimate, error, *ends), strict=True))
        results.add(ids, {"term": name, "status": STATUSES[fits.status[ids]], **values})
    return results.frame()
