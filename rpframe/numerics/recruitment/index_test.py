"""Which of two indices predicts recruits better, when the residuals have a memory.

Each index is fitted with correlated residuals. Recruits and predictors then become innovations,
which are independent, and each innovation is predicted from all the others. The correlation and
the bend of a curve that is not linear in logs stay as fitted to all years: a changepoint that is
chosen again jumps when one year is left out, and those jumps doubled the false winners.

Power repeats that for hundreds of simulated series at the same potentials. So a curve's bend is
chosen from a grid of shapes, which all those series share, and fitting is a matrix product.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.ar1 import shows_sign
from rpframe.numerics.core.arrays import Floats, Ints, centred, correlation, pick, slices, total
from rpframe.numerics.core.linear import orthonormalise
from rpframe.numerics.recruitment.correlated_errors import AR1Errors, CorrelatedErrors
from rpframe.numerics.recruitment.curves import Curve

# The chance of naming a winner between two indices that are equally good.
SIGNIFICANCE = 0.05
# Values of b that are tried for the data, and for each simulated series.
_FINE, _COARSE = 480, 32
# Refits that measure how much a fitted curve overstates the difference between two indices.
_BIAS_REFITS = 12
# A fall in ln R that no data can follow.
_HOPELESS_SHAPE = 1e3
# Added to the variance of a summed difference of squared errors, in units of sigma⁴. Without it,
# indices that differ only by rounding would have a winner as often as any others.
_NEGLIGIBLE = 0.1
# So many stocks measure a pool's variance by their scatter alone; with 20, the false index won up
# to 7% of pools. A share of what the years show stays as a floor, for copies have no scatter.
_MANY_STOCKS, _LEAST_SHARE = 40, 0.5


class Evidence(NamedTuple):
    """The held-out mean square errors of the base and of its rival, (stocks, series).

    `variance` is that of their difference, as the years show it.
    """

    base: Floats
    rival: Floats
    variance: Floats


class Outcome(NamedTuple):
    """The base's root mean square error less the index's, its standard error, and their test."""

    gain: Floats
    gain_se: Floats
    p_value: Floats


class _Fits(NamedTuple):
    """Fits to the innovations, (stocks, series, n), and their errors with each one left out."""

    residuals: Floats
    held_out: Floats


class _Innovations:
    """A curve's candidate shapes at potentials (stocks, n), under each of some whiteners.

    The whiteners are (stocks or 1, settings, innovations, n). Terms that are linear in ln R,
    and the noise's `background`, are solved for.
    """

    def __init__(
        self, curve: Curve, background: Floats, s: Floats, whitener: Floats, bends: int
    ) -> None:
        shapes, columns = _candidates(curve, s, bends)
        columns = [np.broadcast_to(background, s.shape), *columns]
        white = [(column[:, None, None] @ whitener.mT)[:, :, 0] for column in columns]
        self.basis = np.stack(orthonormalise(white).basis, axis=2)
        shapes = centred(shapes)[:, None] @ whitener.mT
        self.shapes = shapes - (shapes @ self.basis.mT) @ self.basis

    def least_squares(self, white: Floats) -> Floats:
        """The best shape's sum of squares, for innovations (stocks, settings, series, n)."""
        along = self.basis @ white.mT
        shapes = np.vecdot(self.shapes, self.shapes)[..., None] - 2 * self.shapes @ white.mT
        return np.vecdot(white, white) - (along**2).sum(axis=2) + shapes.min(axis=2)

    def fits(self, white: Floats, setting: Ints) -> _Fits:
        """Fit each series under its own setting, given by place as (stocks, series)."""
        stock, series = np.arange(len(setting))[:, None], np.arange(setting.shape[1])
        basis, shapes = self.basis[stock, setting], self.shapes[stock, setting]
        own = white[stock, setting, series][..., None, :]
        best = (np.vecdot(shapes, shapes) - 2 * np.vecdot(shapes, own)).argmin(axis=-1)
        residuals = (own - (own @ basis.mT) @ basis)[..., 0, :] - shapes[stock, series, best]
        # A point that alone determines a term cannot be predicted; its error is then large.
        return _Fits(residuals, residuals / np.maximum(1 - (basis**2).sum(axis=-2), 1e-6))


def _candidates(curve: Curve, s: Floats, bends: int) -> tuple[Floats, list[Floats]]:
    """Shapes of ln R to choose from, (stocks, shapes, n), and the columns of linear terms."""
    s = s / s.max(axis=1, keepdims=True)
    zero = np.zeros((len(s), 1))
    if columns := curve.linear_columns(s):
        return curve.log_shape(s, zero, zero)[:, None], columns
    logs = np.sort(np.log(s), axis=1)
    if curve.has_changepoint:
        # Halfway between even spacing and the quantiles, so neither a gap nor a cluster is missed.
        share = np.linspace(0, 1, bends)
        quantiles = np.quantile(logs, share, axis=1).T
        log_b = (quantiles + logs[:, :1] * (1 - share)) / 2
    else:
        # Evenly spaced near the data, then ever wider, out to the curve's two limits.
        share = (np.arange(bends // 2) + 0.5) / (bends // 2)
        log_b = logs[:, :1] * (1 - share) + 0.7 * np.tan(np.pi * (share - 0.5))
        log_b = np.clip(log_b, logs[:, :1] - 25, 25)
    trials = _trials(curve)
    b = np.exp(curve.domains[0].units * np.repeat(log_b, len(trials), axis=1))
    shapes = curve.log_shape(s[:, None], b[..., None], np.tile(trials, log_b.shape[1])[:, None])
    # A shape that gives no recruits at an observed potential only has to lose.
    return np.where(np.isneginf(shapes), -_HOPELESS_SHAPE, shapes), []


def _trials(curve: Curve) -> Floats:
    """The values of c that are tried; one placeholder where c is linear or absent."""
    return np.array(curve.domains[-1].trials or (1,), float)


def _likeliest(shapes: _Innovations, whitener: Floats, y: Floats, settings: Floats) -> Floats:
    """Each stock's best setting, from a parabola through the best three of evenly spaced ones."""
    squares = shapes.least_squares(y[:, None, None] @ whitener.mT)[..., 0]
    heights = np.log(np.maximum(squares, 1e-12))
    lowest = heights.argmin(axis=-1)
    middle = np.clip(lowest, 1, settings.shape[1] - 2)
    below, at, above = (pick(heights, middle + step) for step in (-1, 0, 1))
    shift = np.where(lowest == middle, (below - above) / (2 * (below - 2 * at + above)), 0)
    return settings[:, 0] + (lowest + shift) * (settings[:, 1] - settings[:, 0])


def _evidence(base: Floats, index: Floats) -> Evidence:
    """From held-out errors (..., n)."""
    base, index = base**2, index**2
    spread, count = centred(base - index), base.shape[-1]
    # The differences may still be correlated. Only what exceeds chance counts, to save power.
    alike = np.nan_to_num(correlation(spread[..., 1:], spread[..., :-1]))
    alike = np.clip(alike - count**-0.5, 0, 0.9)
    variance = np.vecdot(spread, spread) / count / (count - 1) * (1 + alike) / (1 - alike)
    return Evidence(total(base) / count, total(index) / count, variance)


def evidence_for(
    curves: Sequence[Curve],
    noise: CorrelatedErrors,
    years: Ints,
    potentials: tuple[Floats, Floats],
    recruits: Floats,
    simulations: int,
    seeds: list[list[int]],
) -> tuple[Evidence, Floats]:
    """Set an index against the base, in stocks (stocks, n) with the same pattern of years.

    `potentials` are the base's and the index's. The evidence's first series is the data, and the
    rest are simulated from the index's own fit. Also gives that fit's autocorrelation.

    Of several curves, which must have equally many parameters, each stock takes the likeliest for
    the two indices together. That favours neither. A curve for each index would be as fair, but
    the yearly differences between two curves then swell the variance, which halved the power.
    """
    y, whitener = centred(np.log(recruits)), noise.whitener(noise.settings, years)[None]
    chosen = np.zeros(len(y), int)
    if len(curves) > 1:
        fits = [
            [_IndexFit(c, noise, years, s, y, whitener).fit for s in potentials] for c in curves
        ]
        residuals = np.array([[fit.residuals[:, 0] for fit in pair] for pair in fits])
        squares = np.nan_to_num(np.vecdot(residuals, residuals).prod(axis=1), nan=np.inf)
        # Rounding must not choose between curves that coincide, such as two flat ones.
        chosen = np.argmax(squares <= squares.min(axis=0) * (1 + 1e-9), axis=0)
    evidence, rho = np.empty((len(Evidence._fields), len(y), 1 + simulations)), np.empty(len(y))
    for place in np.unique(chosen):
        own = np.flatnonzero(chosen == place)
        randoms = [np.random.default_rng(seeds[stock]) for stock in own] if simulations else []
        evidence[:, own], rho[own] = _by_one_curve(
            curves[place], noise, years, [s[own] for s in potentials], y[own], simulations, randoms
        )
    return Evidence(*evidence), rho


def _by_one_curve(
    curve: Curve,
    noise: CorrelatedErrors,
    years: Ints,
    potentials: Sequence[Floats],
    y: Floats,
    simulations: int,
    randoms: list[np.random.Generator],
) -> tuple[Evidence, Floats]:
    whitener = noise.whitener(noise.settings, years)[None]
    base, index = (_IndexFit(curve, noise, years, s, y, whitener) for s in potentials)
    found = [_evidence(base.fit.held_out, index.fit.held_out)]
    if simulations:
        overstated = _overstatement(base, index, index.shocks(_BIAS_REFITS, randoms))
        colour = np.linalg.pinv(index.whitener[:, 0]).mT
        for part in slices(simulations, len(y) * cells(curve, len(years)), 2**18):
            shocks = index.shocks(part.stop - part.start, randoms)
            series = y[:, None] + (shocks - index.fit.residuals) @ colour
            white = centred(series)[:, None] @ whitener.mT
            evidence = _evidence(base.held_out(white), index.held_out(white))
            found.append(evidence._replace(base=evidence.base - overstated))
    if isinstance(noise, AR1Errors):
        rho = np.tanh(index.setting if shows_sign(years) else np.abs(index.setting))
    else:
        rho = correlation(index.fit.residuals[:, 0, 1:], index.fit.residuals[:, 0, :-1])
    return Evidence(*(np.concatenate(parts, axis=1) for parts in zip(*found, strict=True))), rho


class _IndexFit:
    """One index's fit to ln R (stocks, n), and the means to fit other series at its potentials.

    Attributes
    ----------
    setting, whitener
        The noise's likeliest setting in each stock, and its matrix as (stocks, 1, innovations, n).
    white, fit
        The data's innovations under that setting, and the fit to them.
    """

    def __init__(
        self,
        curve: Curve,
        noise: CorrelatedErrors,
        years: Ints,
        s: Floats,
        y: Floats,
        whiteners: Floats,
    ) -> None:
        self.shapes = partial(_Innovations, curve, noise.background(years), s)
        self._coarse = self.shapes(whiteners, _COARSE)
        rough = _likeliest(self._coarse, whiteners, y, noise.settings[None])
        close = rough[:, None] + np.array([-1, 0, 1]) * (noise.settings[1] - noise.settings[0]) / 3
        near = noise.whitener(close, years)
        self.setting = _likeliest(self.shapes(near, 2 * _COARSE), near, y, close)
        self.whitener = noise.whitener(self.setting[:, None], years)
        self.white = y[:, None, None] @ self.whitener.mT
        self.fit = self.shapes(self.whitener, _FINE).fits(self.white, np.zeros((len(y), 1), int))
        self._spare = len(years) - len(curve.terms) - 1

    def shocks(self, count: int, randoms: list[np.random.Generator]) -> Floats:
        """New innovations of the size of the fit's, (stocks, count, innovations)."""
        residuals = self.fit.residuals
        normal = np.stack([each.standard_normal((count, residuals.shape[-1])) for each in randoms])
        return normal * np.sqrt(np.vecdot(residuals, residuals) / self._spare)[..., None]

    def held_out(self, white: Floats) -> Floats:
        """Other series' errors, from their innovations under each of the noise's settings."""
        return self._coarse.fits(white, self._coarse.least_squares(white).argmin(axis=1)).held_out


def _overstatement(base: _IndexFit, index: _IndexFit, shocks: Floats) -> Floats:
    """How much the index's fitted curve exaggerates the base's mean square error, (stocks, 1).

    A fitted curve has followed some noise, which the base cannot imitate. That is slight in one
    stock, but in a pool it adds up, and doubled the stated power. It is measured by doing it
    again: refit the curve with new noise, and see how much further from the base it moves.
    """
    own, rival = (each.shapes(index.whitener, 2 * _COARSE) for each in (index, base))
    signal = index.white - index.fit.residuals[:, None]
    # Each shock comes with its opposite, which cancels most of the sampling error.
    noisy = signal + np.concatenate([shocks, -shocks], axis=1)[:, None]
    same = np.zeros(noisy[:, 0].shape[:2], int)
    refitted = noisy - own.fits(noisy, same).residuals[:, None]
    # Held-out errors, as in the test itself: the curves differ most where leverage is high.
    after, before = rival.fits(refitted, same).held_out, rival.fits(signal, same[:, :1]).held_out
    return ((after**2).mean(axis=1, keepdims=True) - before**2).mean(axis=-1)


def cells(curve: Curve, count: int) -> int:
    """The working memory of one series of so many pairs."""
    return count * _COARSE * len(_trials(curve))


def t_test(evidence: Evidence, counts: Ints) -> Outcome:
    """Test each series of each stock by itself. `counts` are the stocks' numbers of pairs."""
    return pooled_t_test(Evidence(*(values[None] for values in evidence)), counts[None])


def pooled_t_test(evidence: Evidence, counts: Ints, *, any_shape: bool = False) -> Outcome:
    """Test the stocks of the first axis together.

    Each stock's difference is in units of its own mean square error, so it is close to a log
    likelihood ratio, and those add. Where the stocks disagree by more than their years explain,
    the excess joins the variance, with the few degrees of freedom that the stocks give it.

    The years overstate that variance. Under one named curve the slack covers some of its bias.
    Where each stock could take `any_shape`, it only costs power, so many stocks give it up.
    """
    from scipy.special import stdtr

    count, stocks = counts[..., None], len(counts)
    # Errors this small are rounding, and must not decide between two exact fits.
    base, index = (np.sqrt(np.maximum(squares, 1e-18)) for squares in evidence[:2])
    typical = (base + index) / 2
    weight = count / typical
    gain = (weight * (base - index)).sum(axis=0) / weight.sum(axis=0)
    within = ((evidence.variance * count**2 / typical**4).sum(axis=0) + _NEGLIGIBLE) / 4
    if any_shape and stocks >= _MANY_STOCKS:
        within = within * _LEAST_SHARE
    between = ((weight * (base - index - gain)) ** 2).sum(axis=0) * stocks / max(stocks - 1, 1)
    excess = np.maximum(between - within, 0)
    spare = within**2 / (count - 1).sum(axis=0) + excess**2 / max(stocks - 1, 1)
    gain_se = np.sqrt(within + excess) / weight.sum(axis=0)
    if stocks > 1 and gain.shape[-1] > 1:
        gain, gain_se = _with_observed_noise(gain, gain_se, within, stocks)
    return Outcome(
        gain, gain_se, 2 * stdtr((within + excess) ** 2 / spare, -np.abs(gain) / gain_se)
    )


def _with_observed_noise(
    gain: Floats, gain_se: Floats, variance: Floats, stocks: int
) -> tuple[Floats, Floats]:
    """A pool's gains and errors, with the simulated series made as noisy as the first, the data.

    Curves that overstate the difference between two indices overstate its variance too, which
    halved the power stated for Beverton-Holt. A pool's own years measure that variance well. One
    stock's do not, so the correction grows with the number of stocks.
    """
    ratio = variance[..., :1] / variance[..., 1:].mean(axis=-1, keepdims=True)
    factor, mean = np.sqrt(ratio) ** (1 - 1 / stocks), gain[..., 1:].mean(axis=-1, keepdims=True)
    gain, gain_se = gain.copy(), gain_se.copy()
    gain[..., 1:] = mean + factor * (gain[..., 1:] - mean)
    gain_se[..., 1:] *= factor
    return gain, gain_se
