"""The points that are read off a long-term simulation."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.numerics.simulation import outcomes
from rpframe.tables.arguments import By, amount
from rpframe.tables.columns import duplicate_error, keys_of, numbers, require
from rpframe.tables.groups import Groups
from rpframe.tables.results import Results
from rpframe.tables.verb import verb

# The usual standard deviation of the logarithm of an assessed potential.
ASSESSMENT_SIGMA = 0.2
_ABOUT_THE_RUNS = ("settled", "n_excluded", "extrapolated", "boundary")


@verb
def stochastic_points(
    table: pl.DataFrame, /, sigma: float = ASSESSMENT_SIGMA, *, by: By = None
) -> pl.DataFrame:
    """Read Fmsy and the precautionary points off the result of `simulate`.

    These follow the published description of EqSim, and are not a claim to meet any body's
    guidelines for advice.

    Parameters
    ----------
    sigma
        The standard deviation of the logarithm of the assessed potential.
    by
        Extra key columns.

    Returns
    -------
    A row per group. `f_msy` maximises the smoothed median catch, `msy`, at which the median
    potential is `potential_msy`; `f_msy_lower` and `f_msy_upper` give 95% of the highest median.
    `f_p05` and `f_p50` give a 5% and a 50% risk of being below `limit`, and `limit_pa` is
    limit·exp(1.645·sigma). A point that the grid of F does not bracket is null, named in `status`,
    which also says if the points rest on runs that had not settled, or on a sample from which
    `n_excluded` draws were left out, or on a `boundary` fit, or are `extrapolated` as in
    `reference_points`.

    Examples
    --------
    >>> f = pl.Series([step / 20 for step in range(21)])
    >>> curve = pl.DataFrame({"f": f, "catch_q50": f * (1 - f)})
    >>> round(curve.rp.stochastic_points()["f_msy"][0], 3)
    0.5
    """
    amount("sigma", sigma)
    require(table, ["f", "catch_q50"], "stochastic_points (after .rp.simulate)")
    keys = keys_of(table, by)
    given = {
        name: numbers(table, name, keys) if name in table.columns else np.full(table.height, np.nan)
        for name in ("f", "catch_q50", "potential_q50", "risk", "limit", *_ABOUT_THE_RUNS)
    }
    groups = Groups(table, keys).sorted_by(given["f"])
    if not groups.rising(given["f"]):
        raise duplicate_error(table, keys, ["f"])
    points = ("f_msy", "msy", "potential_msy", "f_msy_lower", "f_msy_upper", "f_p05", "f_p50")
    columns = {**dict.fromkeys((*points, "limit", "limit_pa"), float), "status": str}
    results = Results(groups, columns | {"n_excluded": int})
    for group in groups.each():
        curve = {name: values[groups.rows(group)] for name, values in given.items()}
        f, limit = curve["f"], curve["limit"][0]
        values = {"limit": limit, "limit_pa": precautionary(limit, sigma)}
        values["n_excluded"] = curve["n_excluded"][0]
        if np.isnan(curve["catch_q50"]).any():
            results.add([group], {**values, "status": "not_simulated"})
            continue
        peak = outcomes.yield_peak(f, curve["catch_q50"])
        values |= dict(zip(("f_msy", "msy", "f_msy_lower", "f_msy_upper"), peak, strict=True))
        values["potential_msy"] = np.interp(values["f_msy"], f, curve["potential_q50"])
        far = np.interp(values["f_msy"], f, curve["extrapolated"]) > 0.5
        if not np.isnan(curve["risk"]).any():
            values["f_p05"] = outcomes.crossing(f, curve["risk"], 0.05)
            values["f_p50"] = outcomes.crossing(f, curve["risk"], 0.5)
        status = status_of(
            values, f, curve["settled"] == 0, boundary=curve["boundary"][0] == 1, extrapolated=far
        )
        results.add([group], {**values, "status": status})
    return results.frame()


def status_of(
    row: Mapping[str, Any], f: Floats, unsettled: Bools, *, boundary: bool, extrapolated: bool
) -> str:
    """What is amiss with a row of points that were read off simulations at levels of F, or `ok`."""
    points = {name: value for name, value in row.items() if name.startswith("f_")}
    reasons = {"boundary": boundary, "extrapolated": extrapolated}
    reasons |= {f"{name}_not_bracketed": np.isnan(value) for name, value in points.items()}
    reasons["unsettled"] = (unsettled & (f <= np.fmax.reduce(list(points.values())))).any()
    reasons["excluded_draws"] = row["n_excluded"] > 0
    return ", ".join(name for name, holds in reasons.items() if holds) or "ok"


def precautionary(limit: Floats, sigma: float) -> Floats:
    """The assessed potential at which the true one is above the limit with 95% probability."""
    return limit * np.exp(1.645 * sigma)
