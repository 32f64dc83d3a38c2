"""Resamples of one series, and the best of several curves through each."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.ar1 import carried, colour, likeliest_rho, whiten
from rpframe.numerics.core.arrays import BOUNDARY, Floats, Ints, centred, slices
from rpframe.numerics.recruitment.curves import Curve, Parameters, SteepCurve
from rpframe.numerics.recruitment.estimation import Fit, fit_curve
from rpframe.numerics.recruitment.steepness import Steepness, from_logit, to_logit

# A curve is bounded if it holds a stock this many times more productive than the data demand.
_AMPLE = 10
# Times that a resample's rho is improved. Each leaves about a tenth of its error.
_ROUNDS = 2


class Candidate(NamedTuple):
    """A curve, and what is assumed of its steepness."""

    curve: Curve
    steepness: Steepness | None

    def fit(
        self, s: Floats, r: Floats, years: Ints | None, rho: Floats | None, shifts: Floats
    ) -> Fit:
        """Fit resamples (draws, n) of one series; with `years`, under AR(1) residuals.

        From the `rho` that made each resample, the curve and rho are improved in turn, which is
        ten times faster than a search over every rho.

        A prior is one more observation, so it is resampled too: its centre moves by `shifts`
        standard deviations. Otherwise data that say nothing would give every draw that centre.
        """
        same = np.zeros(len(s), int)
        assumed = self.steepness and self.steepness.take(same)
        if assumed and not assumed.fixed and isinstance(self.curve, SteepCurve):
            logit = to_logit(self.curve, assumed.centre) + assumed.sd * shifts
            assumed = assumed._replace(centre=from_logit(self.curve, np.clip(logit, -25, 25)))
        fit = partial(fit_curve, self.curve.of(same), s, r, steepness=assumed)
        if years is None:
            return fit()
        fit = partial(fit, ar1_years=np.broadcast_to(years, s.shape))
        found = fit(ar1_rho=rho)
        for _ in range(_ROUNDS):
            found = fit(ar1_rho=likeliest_rho(found.residuals, years))
        return found


class Winners(NamedTuple):
    """Each resample's best fit. `place` is among the candidates; `rho` is NaN without AR(1)."""

    place: Ints
    parameters: Parameters
    status: Ints
    sigma: Floats
    rho: Floats


class _Resamples(NamedTuple):
    potential: Floats
    recruits: Floats
    rho: Floats | None


def resample(
    candidates: Sequence[Candidate],
    s: Floats,
    r: Floats,
    years: Ints | None,
    originals: Sequence[Fit],
    count: int,
    random: np.random.Generator,
) -> Winners:
    """Fit `count` resamples of the pairs.

    With `years`, what is resampled is the AR(1) innovations of `originals`, which are the
    candidates' fits to the series itself.
    """
    spr = _AMPLE * s.max() / np.exp(np.log(r).mean())
    resamples = (
        _of_pairs(s, r, count, random)
        if years is None
        else _of_innovations(candidates, originals, s, r, years, spr, count, random)
    )
    parts, priors = [], random.spawn(1)[0]
    for potential, recruits, start in resamples:
        shifts = priors.standard_normal(len(potential))
        fits = [
            candidate.fit(potential, recruits, years, start, shifts) for candidate in candidates
        ]
        scores = _scores(candidates, fits, spr)
        # Rounding must not choose between curves that coincide, such as two flat ones.
        place = np.argmax(scores <= scores.min(axis=0) + 1e-9, axis=0)
        values = np.array([[*fit.parameters, fit.status, fit.rss, _rho(fit)] for fit in fits])
        parts.append(np.column_stack([place, values[place, :, np.arange(len(place))]]))
    places, *parameters, status, rss, rho = np.concatenate(parts).T
    variance = rss / len(s)
    if years is not None:
        corrected = _unbiased(rho, len(s))
        variance, rho = variance * _widening(rho, corrected, years), corrected
    return Winners(
        places.astype(int), Parameters(*parameters), status.astype(int), np.sqrt(variance), rho
    )


def _rho(fit: Fit) -> Floats:
    return np.full(len(fit.rss), np.nan) if fit.rho is None else fit.rho


def _scores(candidates: Sequence[Candidate], fits: Sequence[Fit], spr: float) -> Floats:
    """Half the AIC, (candidates, resamples); infinite for a fit that may not win.

    A curve that nothing bounds gives no reference points, so its draws would be dropped later,
    and the rest would be those that happen to bend most. It yields to any curve that is bounded.
    """
    # A parameter that is held still counts: a changepoint is mostly read off the same pairs.
    terms = np.array([[len(candidate.curve.terms)] for candidate in candidates])
    scores = terms - np.array([np.where(f.status > BOUNDARY, -np.inf, f.loglik) for f in fits])
    if len(fits) == 1:
        return scores
    bounded = [
        np.isfinite(candidate.curve.equilibrium(np.full(len(fit.rss), spr), fit.parameters))
        for candidate, fit in zip(candidates, fits, strict=True)
    ]
    return np.where(bounded | ~np.any(bounded, axis=0), scores, np.inf)


def _unbiased(rho: Floats, count: int) -> Floats:
    """An estimate of rho with Kendall's bias removed, but by no more than half the way to 1."""
    return np.minimum(rho + np.maximum(1 + 3 * rho, 0) / count, (1 + rho) / 2)


def _widening(rho: Floats, corrected: Floats, years: Ints) -> Floats:
    """The factor on the residuals' variance if rho changes and their innovations do not."""
    before, after = (1 - carried(values, years)[:, 1:] ** 2 for values in (rho, corrected))
    return before.mean(axis=1) / after.mean(axis=1)


def _of_pairs(
    s: Floats, r: Floats, count: int, random: np.random.Generator
) -> Iterator[_Resamples]:
    for part in slices(count, len(s)):
        chosen = random.integers(len(s), size=(part.stop - part.start, len(s)))
        yield _Resamples(s[chosen], r[chosen], None)


def _of_innovations(
    candidates: Sequence[Candidate],
    fits: Sequence[Fit],
    s: Floats,
    r: Floats,
    years: Ints,
    spr: float,
    count: int,
    random: np.random.Generator,
) -> Iterator[_Resamples]:
    """New recruits at the same potentials, from a fitted curve and its resampled innovations.

    Each resample starts from one candidate, chosen by Akaike weight: were it always the best,
    that curve would win too many of them.
    """
    scores = np.maximum(_scores(candidates, fits, spr)[:, 0], -1e300)
    shares = np.cumsum(np.exp(scores.min() - scores))
    residuals = np.concatenate([fit.residuals for fit in fits])
    estimate = np.concatenate([_rho(fit) for fit in fits])
    rho = _unbiased(estimate, len(s))
    # Residuals are smaller than errors, by the share of the years that the fit used up.
    spare = np.maximum([len(s) - fit.terms - 1 for fit in fits], 1)
    variance = _widening(estimate, rho, years) * len(s) / spare
    innovations = centred(whiten(residuals, carried(estimate, years))) * np.sqrt(variance)[:, None]
    for part in slices(count, len(s)):
        size = part.stop - part.start
        source = (random.random((size, 1)) * shares[-1] > shares[:-1]).sum(axis=1)
        chosen = innovations[source[:, None], random.integers(len(s), size=(size, len(s)))]
        recruits = r * np.exp(colour(chosen, carried(rho, years)[source]) - residuals[source])
        yield _Resamples(np.tile(s, (size, 1)), recruits, np.nan_to_num(estimate[source]))
