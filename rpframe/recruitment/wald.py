"""Standard errors and Wald intervals, from the covariance that is stored with each fit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.arrays import BOUNDARY, Floats, Ints, total
from rpframe.numerics.recruitment.smoothers import SMOOTHER_SETTINGS
from rpframe.numerics.recruitment.steepness import from_logit, to_logit
from rpframe.recruitment.fit_table import FitTable
from rpframe.recruitment.record import ROOT
from rpframe.recruitment.steepness import STEEP_CURVES
from rpframe.tables.columns import unchecked

# The share of a standard error over which a derivative is taken.
_STEP = 1e-5


class Term(NamedTuple):
    """One parameter of the fits `ids`. `ends` is (2, fits)."""

    name: str
    ids: Ints
    estimate: Floats
    error: Floats
    ends: Floats
    is_covariate: bool = False


def t_value(level: float, df: Floats | float) -> Floats:
    """The half-width of an interval, in standard errors."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(df, (1 + level) / 2))


def covariance_root(fits: FitTable) -> Floats:
    """(fits, 3, 3): U, where U·U' is the covariance of ln a, b and c."""
    root = np.zeros((fits.groups.count, 3, 3))
    for name, (row, column) in ROOT.items():
        root[:, row, column] = np.nan_to_num(fits[name]) if column else fits[name]
    return root


def residual_df(fits: FitTable) -> Floats:
    """Each curve's pairs less its parameters; NaN for a parameter table."""
    if not fits.fitted:
        return np.full(fits.groups.count, np.nan)
    terms = sum(fits.of(name) * len(curve.terms) for name, curve in fits.curves.items())
    covariates = np.bincount(fits.effects["fit"].to_numpy(), minlength=fits.groups.count)
    return fits["n"] - terms - covariates + (fits["fixed"] == 1)


def wald_terms(fits: FitTable, level: float) -> Iterator[Term]:
    """Every parameter of every fit of a fitted table, in the order of `tidy`."""
    sides = np.array([[-1], [1]]) * t_value(level, residual_df(fits))
    root = covariance_root(fits)
    yield from _curve_terms(fits, root, sides)
    for model, setting in SMOOTHER_SETTINGS.items():
        yield _bare(setting, np.flatnonzero(fits.of(model)), fits)
    for (name,), rows in fits.effects.partition_by("term", as_dict=True).items():
        ids, estimate, error = (rows[key].to_numpy() for key in ("fit", "estimate", "std_error"))
        yield Term(str(name), ids, estimate, error, estimate + sides[:, ids] * error, True)
    if (ids := np.flatnonzero(fits["ar1"] == 1)).size:
        rho, error = fits["rho"][ids], _rho_error(fits)[ids]
        yield Term("rho", ids, rho, error, np.clip(rho + sides[:, ids] * error, -1, 1))
    yield _bare("drift_sd", np.flatnonzero(~np.isnan(fits["drift_sd"])), fits)
    yield from _steepness_terms(fits, root, sides)


def _bare(name: str, ids: Ints, fits: FitTable) -> Term:
    """A term with an estimate and nothing else."""
    unknown = np.full((3, len(ids)), np.nan)
    return Term(name, ids, fits[name][ids], unknown[0], unknown[1:])


def _curve_terms(fits: FitTable, root: Floats, sides: Floats) -> Iterator[Term]:
    errors, fixed = np.linalg.norm(root, axis=2), fits["fixed"] == 1
    errors[:, 0] *= fits["a"]
    for name, curve in fits.curves.items():
        ids = np.flatnonzero(fits.of(name))
        unknown = np.isnan(fits["rss"]) | ((fits.status == BOUNDARY) & (not curve.linear))
        for place, term in enumerate(curve.terms):
            estimate = fits[term][ids]
            error = np.where(
                unknown | (fixed & (term == curve.fixed_term)), np.nan, errors[:, place]
            )
            reach = sides[:, ids] * error[ids]
            logs = term == "a" or curve.domains[place - 1].logarithmic
            ends = estimate * np.exp(reach / estimate) if logs else estimate + reach
            if place:
                ends = np.minimum(ends, curve.domains[place - 1].high)
            yield Term(term, ids, estimate, error[ids], ends)


def _rho_error(fits: FitTable) -> Floats:
    """The standard error of rho. Pairs that are years apart say less of it than neighbours."""
    rho, share = fits["rho"], np.ones(fits.groups.count)
    if {"year", "residual"} <= set(fits.table.columns):
        years = unchecked(fits.table, "year")
        for block in fits.groups.where(fits.was_fitted).blocks():
            gaps, own = np.diff(np.sort(block.take(years)), axis=1), rho[block.ids, None]
            information = gaps**2 * own ** (2 * gaps - 2) * (1 - own**2) / (1 - own ** (2 * gaps))
            whole = block.size == fits["n"][block.ids]
            share[block.ids] = np.where(whole, total(information) / (block.size - 1), 1)
    return np.sqrt((1 - rho**2) / (fits["n"] * share))


def _steepness_terms(fits: FitTable, root: Floats, sides: Floats) -> Iterator[Term]:
    """Steepness and r0 by the delta method, on the logit and the logarithm."""
    for name, curve in STEEP_CURVES.items():
        ids = np.flatnonzero(fits.of(name) & ~np.isnan(fits["spr0"]))
        if not ids.size:
            continue
        best, spr0 = fits.parameters.take(ids).column, fits["spr0"][ids, None]
        steps = _STEP * np.where(fits.status[ids, None, None] < BOUNDARY, root[ids], np.nan)
        up, down = (
            best._replace(log_a=best.log_a + way * steps[:, 0], b=best.b + way * steps[:, 1])
            for way in (0.5, -0.5)
        )
        h, r0 = fits["steepness"][ids], fits["r0"][ids]
        high, low = (curve.steepness(each, spr0) for each in (up, down))
        changes = high - low, to_logit(curve, high) - to_logit(curve, low)
        error, spread = np.linalg.norm(changes, axis=2) / _STEP
        error, spread = np.where(fits["fixed"][ids] == 1, np.nan, [error, spread])
        ends = from_logit(curve, to_logit(curve, h) + sides[:, ids] * spread)
        yield Term("steepness", ids, h, error, ends)
        change = np.log(curve.unfished_recruits(up, spr0) / curve.unfished_recruits(down, spr0))
        spread = np.linalg.norm(change, axis=1) / _STEP
        yield Term("r0", ids, r0, r0 * spread, r0 * np.exp(sides[:, ids] * spread))
