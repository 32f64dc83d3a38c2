"""Where a forecast's recruitment goes on from: the last year class that was estimated."""

import numpy as np

from rpframe.numerics.core.arrays import Bools, Ints
from rpframe.numerics.simulation.variation import LastResidual
from rpframe.potential.estimated import estimated_year_classes
from rpframe.recruitment.fit_table import FitTable
from rpframe.stock.history import History
from rpframe.stock.units import by_year


def with_residual(history: History) -> Bools:
    """(stock, year of spawning): the year classes that have a residual."""
    estimated = estimated_year_classes(history.cube, history.lag)
    return (history.potential > 0) & (history.recruits > 0) & estimated


def last_residual(fits: FitTable, fit: Ints, history: History, stock: Ints) -> LastResidual:
    """Each draw's last residual. The stocks are alike in the years that have one."""
    value, years_ago = np.full(len(fit), np.nan), 0
    if (pairs := np.flatnonzero(with_residual(history)[0])).size:
        last = pairs[-1]
        years_ago = int(history.last_place[0] - last - history.lag)
        s, r = history.potential[stock, last, None], history.recruits[stock, last, None]
        value = np.log(r / fits.recruitment.take(fit).function()(s))[:, 0]
        if fits.fitted and {"year", "residual"} <= set(fits.table.columns) and fits.effects.height:
            # The covariates explain a part that the curve alone does not.
            each, case = np.unique(fit, return_inverse=True)
            year = np.full((len(each), 1), history.cube.year[0, last])
            own = by_year(fits, each, year, "residual")[case, 0]
            value = np.where(np.isnan(own), value, own)
    # A fit may have left the last year classes out, and its walk has gone on unseen since.
    unseen = history.last_year[0] - history.lag - fits["drift_year"][fit]
    return LastResidual(
        value=value,
        years_ago=years_ago,
        drift_years_ago=np.where(np.isnan(unseen), years_ago, unseen),
    )
