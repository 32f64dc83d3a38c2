"""Refuse fits that cannot have been made in a class table's own units, or to its index."""

from collections.abc import Callable

import numpy as np

from rpframe.numerics.core.arrays import Floats, Ints, median_known
from rpframe.recruitment.fit_table import FitTable
from rpframe.stock.history import History
from rpframe.tables.columns import unchecked
from rpframe.tables.errors import DataError, hinted, warn

_REMEDY = "fit the curve to this table's own indices, or convert one of the two"

# The words for the first of some cases.
Namer = Callable[[np.ndarray], str]


def check_units(fits: FitTable, fit: Ints, history: History, stock: Ints, name: Namer) -> None:
    """Compare each case's fit with what the class table says of its stock."""
    if fits.fitted and {"year", "potential", "recruits"} <= set(fits.table.columns):
        _compare_rows(fits, fit, history, stock, name)
    potentials, recruits = history.potential, history.recruits
    smallest, (low, high) = fits["potential_min"][fit], history.extent[:, stock]
    if (apart := (smallest > 0) & ((smallest < low / 200) | (smallest > high * 20))).any():
        fault = (
            f"the fit for {name(apart)} is in other units or to another index: its potentials "
            f"start at {smallest[apart][0]:.3g}, and the table's run from "
            f"{low[apart][0]:.3g} to {high[apart][0]:.3g}"
        )
        raise DataError(hinted(fault, _REMEDY))
    # A fit to as many pairs as the table has should start at the table's smallest potential.
    paired = (potentials > 0) & (recruits > 0)
    whole = (fits["n"][fit] == paired.sum(axis=1)[stock]) & fits.lognormal[fit]
    least = np.where(paired, potentials, np.inf).min(axis=1)[stock]
    _check_ratio(np.where(whole, np.log(smallest / least), np.nan), "potential", name)
    predicted = fits.recruitment.take(fit).function()(median_known(potentials)[stock, None])
    ratio = predicted[:, 0] / median_known(recruits)[stock]
    # A drifting fit gives the last year's productivity, which may be far from the usual one.
    odd = (np.abs(np.log(ratio)) > np.log(20)) & ~(fits["drift_sd"][fit] > 0)
    if "draw" in fits.keys:
        # A few draws of a poorly known curve stray that far in the right units.
        odd &= (np.bincount(stock, odd) > np.bincount(stock) / 4)[stock]
    if odd.any():
        fault = (
            f"at the table's median potential, the fit for {name(odd)} predicts "
            f"{ratio[odd][0]:.3g} times its median recruits: are the units and the index the same?"
        )
        # Typed parameters may be meant for other numbers than the table's.
        if smallest[odd][0] > 0 and np.mean(np.abs(np.log(ratio)) > np.log(200)) > 0.5:
            raise DataError(hinted(fault, _REMEDY))
        warn("units", fault)


def compare_spr0(fits: FitTable, fit: Ints, spr0: Floats, name: Namer) -> None:
    """Without numbers, only a fitted table's potential per recruit shows its units."""
    if fits.fitted and "spr0" in fits.table.columns:
        low, high = (end[fit] for end in fits.groups.extent(unchecked(fits.table, "spr0")))
        _check_ratio(np.log(np.clip(spr0, low, high) / spr0), "spr0", name, 1.8, 20)


def _check_ratio(
    logs: Floats, what: str, name: Namer, suspect: float = 1.1, wrong: float = 1.8
) -> None:
    """Warn of, or refuse, fits whose values are exp(`logs`) times the table's."""
    sizes = np.nan_to_num(np.abs(logs), posinf=0)
    if sizes.max() > np.log(suspect):
        who, times = name(sizes == sizes.max()), np.exp(logs[sizes.argmax()])
        fault = f"the fit for {who} was made with {what} {times:.3g} times the table's"
        if sizes.max() > np.log(wrong):
            raise DataError(hinted(f"{fault}, so their units or indices differ", _REMEDY))
        warn("units", f"{fault}; the results mix the two")


def by_year(fits: FitTable, fit: Ints, years: Ints, column: str) -> Floats:
    """A fitted table's column for each case in its (case, year) years, which run without gaps."""
    rows, case = fits.groups.rows_of(fit), np.repeat(np.arange(len(fit)), fits.groups.sizes[fit])
    place = unchecked(fits.table, "year")[rows] - years[case, 0]
    shared = (place >= 0) & (place < years.shape[1])
    values = np.full(years.shape, np.nan)
    values[case[shared], place[shared].astype(int)] = unchecked(fits.table, column)[rows][shared]
    return values


def _compare_rows(fits: FitTable, fit: Ints, history: History, stock: Ints, name: Namer) -> None:
    """A fitted table says year by year what it was fitted to."""
    scatters = []
    for column, ours in (("potential", history.potential), ("recruits", history.recruits)):
        ratio = by_year(fits, fit, history.cube.year[stock], column) / ours[stock]
        logs = np.log(np.where((ratio > 0) & (ratio < np.inf), ratio, np.nan))
        _check_ratio(median_known(logs), column, name)
        scatters.append(median_known(np.abs(logs)))
    if (shifted := (scatters[0] < 1e-6) & (scatters[1] > 0.05)).any():
        warn(
            "lag",
            f"the fit for {name(shifted)} has the table's potentials but other "
            "recruits; if it was made with lag=, pass the same lag here",
        )
