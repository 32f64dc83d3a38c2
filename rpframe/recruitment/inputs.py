"""What the verbs that fit afresh must say of their input: options left behind, and memory."""

from statistics import NormalDist

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats
from rpframe.recruitment.fit_sr import without_fit
from rpframe.recruitment.models import FitOptions
from rpframe.tables.arguments import By
from rpframe.tables.errors import warn
from rpframe.tables.groups import Groups

# At this autocorrelation, intervals should be half as wide again as independence makes them.
_SERIOUS = 0.4
# The chance that a call on independent residuals warns, however many groups it has.
_FALSE_ALARMS = 0.01


def pairs_only(table: pl.DataFrame, by: By, purpose: str, options: FitOptions) -> pl.DataFrame:
    """A table without its fit. Warns of that fit's options if `options` do not repeat them."""
    if isinstance(table.schema.get("fit"), pl.Struct) and table.height:
        detail = table["fit"].struct.field("detail").struct.unnest()

        def has(field: str) -> bool:
            return field in detail.columns and detail[field].is_not_null().any()

        # `fixed` marks a steepness that was held, as well as a changepoint.
        fixed = detail["fixed"] & (detail["steepness"].is_null() if has("steepness") else True)
        left = {
            'error="normal"': options.lognormal and not detail["lognormal"].all(),
            "ar1=True": detail["ar1"].any() and not options.ar1,
            "a fixed changepoint": fixed.any() and options.changepoint is None,
            "covariates": has("covariates") and not options.covariates,
            "drift=True": has("drift_sd") and not options.drift,
            "a steepness": has("steepness") and options.steepness is None,
        }
        if lost := [name for name, dropped in left.items() if dropped]:
            warn(
                "options of a fit",
                f"the table was fitted with {' and '.join(lost)}, but {purpose} fits its pairs "
                "afresh, with only the options that it is given itself",
            )
    return without_fit(table, by)


def warn_of_autocorrelation(pairs: Groups, rho: Floats, consequence: str) -> None:
    """Warn if any group's residuals, with lag-1 autocorrelation `rho`, are clearly dependent."""
    if not (tested := ~np.isnan(rho)).any():
        return
    # Among independent residuals the estimate is about normal, with mean −1/n and variance 1/n.
    chance = NormalDist().inv_cdf(1 - _FALSE_ALARMS / int(tested.sum())) / np.sqrt(pairs.sizes)
    if (clear := rho > np.maximum(chance - 1 / pairs.sizes, _SERIOUS)).any():
        warn(
            "autocorrelation",
            f"the residuals of {pairs.some(clear)} are autocorrelated ({rho[clear][0]:.2f}), but "
            f"the years were taken as independent, so {consequence}; pass ar1=True",
        )
