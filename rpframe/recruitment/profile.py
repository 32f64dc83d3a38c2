"""Profile-likelihood intervals for the fits of a fitted table."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.arrays import BOUNDARY, Floats, centred
from rpframe.numerics.recruitment.curves import CURVES
from rpframe.numerics.recruitment.estimation import fit_curve
from rpframe.numerics.recruitment.profile import MOST_AXES, LikelihoodRegion
from rpframe.numerics.recruitment.steepness import Steepness
from rpframe.recruitment.fit_table import FitTable
from rpframe.tables.columns import numbers, require
from rpframe.tables.errors import hinted

_PURPOSE = 'tidy(method="profile")'
# About how many points of the likelihood one fit's search holds at a time.
_POINTS = 4000


class _Model(NamedTuple):
    """What fits must share to be profiled together."""

    name: str
    lognormal: bool
    ar1: bool
    fixed: bool
    covariates: tuple[str, ...]


def profile_intervals(fits: FitTable, level: float) -> dict[str | tuple[str], Floats]:
    """Each term's ends, (2, fits), or NaN. A covariate's key is its name in a tuple."""
    from scipy.special import chdtri

    require(fits.table, ["potential", "recruits", "residual"], _PURPOSE)
    _refuse_other_likelihoods(fits)
    ends: dict[str | tuple[str], Floats]
    ends = defaultdict(lambda: np.full((2, fits.groups.count), np.nan))
    series, drop = fits.series, chdtri(1, 1 - level) / 2
    for model, members in _by_model(fits).items():
        require(fits.table, [*model.covariates, *(["year"] if model.ar1 else [])], _PURPOSE)
        columns = [numbers(fits.table, name, fits.keys, "real") for name in model.covariates]
        chosen = np.isin(np.arange(fits.groups.count), members)
        pairs = series.groups.where(fits.was_fitted & chosen[series.groups.ids])
        changed = chosen & (pairs.sizes != fits["n"])
        for block in pairs.blocks(lambda _: _POINTS):
            ids, s, r = block.ids, block.take(series.potential), block.take(series.recruits)
            curve, steepness = CURVES[model.name], None
            if model.fixed and curve.has_changepoint:
                curve = curve.with_changepoint(fits["b"][ids])
            elif model.fixed:
                steepness = Steepness(fits["spr0"][ids], fits["steepness"][ids], np.zeros(len(ids)))
            years = block.take(series.year) if model.ar1 and series.year is not None else None
            covariates = [centred(block.take(column)) for column in columns]
            fit = fit_curve(
                curve,
                s,
                r,
                lognormal=model.lognormal,
                covariates=covariates,
                ar1_years=years,
                steepness=steepness,
            )
            noise = 1e-20 * (block.size if model.lognormal else np.vecdot(r, r))
            changed[ids] |= ~np.isclose(fit.rss, fits["rss"][ids], rtol=1e-5, atol=noise)
            if changed.any():
                break
            region = LikelihoodRegion(
                curve, s, r, fit, drop, model.lognormal, covariates, years, steepness
            )
            if len(region.axes) > MOST_AXES:
                fault = f"a profile of {model.name} with ar1 would take minutes for each fit"
                raise ValueError(hinted(fault, 'use method="wald", or bootstrap'))
            for term, found in region.intervals().items():
                ends[term if isinstance(term, str) else (model.covariates[term],)][:, ids] = found
        if changed.any():
            fault = f"the pairs of {fits.groups.some(changed)} have changed since it was fitted"
            raise fits.groups.refusal(changed, fault, "a profile needs them all; filter, then fit")
    return ends


def _refuse_other_likelihoods(fits: FitTable) -> None:
    if (drifts := ~np.isnan(fits["drift_sd"])).any():
        fault = (
            f"{fits.groups.some(drifts)} has drift, so its a is the state of a walk and not a "
            "parameter whose likelihood could be profiled"
        )
        raise ValueError(hinted(fault, 'use method="wald"'))
    if (prior := ~np.isnan(fits["steepness"]) & (fits["fixed"] != 1)).any():
        fault = f"{fits.groups.some(prior)} has a prior on steepness, which a profile would ignore"
        raise ValueError(hinted(fault, 'use posterior(steepness=...), or method="wald"'))


def _by_model(fits: FitTable) -> dict[_Model, list[int]]:
    covariates: dict[int, tuple[str, ...]] = defaultdict(tuple)
    for group, term in fits.effects.select("fit", "term").rows():
        covariates[group] += (term,)
    members = defaultdict(list)
    ar1, fixed = (fits["ar1"] == 1).tolist(), (fits["fixed"] == 1).tolist()
    for name in CURVES:
        for group in np.flatnonzero(fits.of(name) & (fits.status <= BOUNDARY)).tolist():
            model = _Model(name, fits.lognormal[group], ar1[group], fixed[group], covariates[group])
            members[model].append(group)
    return members
