"""Profile-likelihood intervals: how far each parameter reaches within the likelihood's region.

Given the parameters that bend the curve (and rho), the others are linear and their reach has a
closed form. What is left is a search over at most two axes. It scans each and zooms in, which
needs no derivatives, so corners do no harm, and it finds the outermost of several dips.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.ar1 import RHO_GRID, carried, half_log_determinant
from rpframe.numerics.core.arrays import Floats, Ints, pick, slices
from rpframe.numerics.core.caching import cached_property
from rpframe.numerics.recruitment.curves import Curve, Parameters, SteepCurve
from rpframe.numerics.recruitment.estimation import Fit, spawning
from rpframe.numerics.recruitment.losses import LogLoss, NormalLoss
from rpframe.numerics.recruitment.steepness import Steepness

MOST_AXES = 2
# Steps in ln b beyond the observed potentials. The last stands for 0 or infinity.
_BEYOND = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4.5, 7, 11, 20, 50, 200])
# Each round of zooming is four times finer. Two axes multiply the work, so they get fewer.
_ROUNDS = {1: 16, 2: 10}
# Points inside the region score by an inverse hyperbolic sine, which never falls this low.
_OUTSIDE = -1000.0


class SearchAxis(NamedTuple):
    """A parameter that is searched: the (series, points) that are scanned first, rising."""

    term: str
    knots: Floats
    logarithmic: bool = False
    # Whether its ends stand for infinity, rather than for limits of the model.
    endless: bool = True


@dataclass(frozen=True)
class LikelihoodRegion:
    """For each series, the parameters whose log-likelihood is within `drop` of the best `fit`.

    The other fields are the arguments that `fit_curve` was given. A steepness must be fixed.
    """

    curve: Curve
    s: Floats
    r: Floats
    fit: Fit
    drop: float
    lognormal: bool = True
    covariates: Sequence[Floats] = ()
    ar1_years: Ints | None = None
    steepness: Steepness | None = None

    @cached_property
    def _potentials(self) -> Floats:
        return spawning(self.s)

    @cached_property
    def _linear(self) -> list[Floats]:
        """The columns of b and c, if they can be treated like covariates."""
        closed = self.lognormal and self.steepness is None
        return self.curve.linear_columns(self._potentials) if closed else []

    @cached_property
    def axes(self) -> list[SearchAxis]:
        """The parameters whose reach has no closed form."""
        axes: list[SearchAxis] = []
        if not self._linear:
            estimates = self.fit.parameters.b, self.fit.parameters.c
            free = self.curve.terms[1 : self.curve.free_terms]
            axes = [self._axis(term, value) for term, value in zip(free, estimates, strict=False)]
        if self.fit.rho is not None:
            axes.append(SearchAxis("rho", _through(RHO_GRID, self.fit.rho), endless=False))
        return axes

    def _axis(self, term: str, estimate: Floats) -> SearchAxis:
        s = self._potentials
        domain = self.curve.domains["bc".index(term)]
        if self.curve.linear:
            column = self.curve.linear_columns(s)["bc".index(term)]
            steps = 0.1 * np.sinh(np.linspace(-12, 12, 49)) / np.ptp(column, axis=1)[:, None]
            return SearchAxis(term, estimate[:, None] + steps)
        if domain.scanned:
            scale = np.log if domain.logarithmic else np.asarray
            knots = _through(scale(domain.scanned), scale(estimate))
            return SearchAxis(term, knots, domain.logarithmic, endless=domain.low == -np.inf)
        # A changepoint has a corner at each observed potential, and maybe a dip between two.
        levels = np.linspace(0, 1, 4 * s.shape[1] - 3 if self.curve.has_changepoint else 25)
        inside = np.quantile(np.log(s), levels, axis=1).T
        knots = np.hstack([inside[:, :1] - _BEYOND, inside, inside[:, -1:] + _BEYOND])
        return SearchAxis(term, _through(domain.units * knots, np.log(estimate)), True)

    @cached_property
    def terms(self) -> list[str | int]:
        """What gets an interval: the linear terms first. A covariate is known by its place."""
        bends = self.curve.terms[1:] if self._linear else ()
        derived = [] if self.steepness is None else ["r0"]
        searched = [axis.term for axis in self.axes]
        return ["a", *range(len(self.covariates)), *bends, *derived, *searched]

    def reach(self, point: list[Floats], ids: Ints, side: Floats) -> tuple[Floats, Floats]:
        """Each term's lowest or highest value at a point of the axes, and the misfit there.

        The values are (points, terms), with a and r0 in logs. A misfit above 1 is outside.
        """
        placed = zip(self.axes, point, strict=True)
        at = {axis.term: np.exp(x) if axis.logarithmic else x for axis, x in placed}
        zero, best, s = np.zeros(len(ids)), self.fit.parameters, self._potentials[ids]
        b, c = (zero, zero) if self._linear else (at.get("b", best.b[ids]), at.get("c", zero))
        shape = self.curve.log_shape(s, b[:, None], c[:, None])
        carry = None if self.ar1_years is None else carried(at["rho"], self.ar1_years[ids])
        least = self.fit.loglik[ids] - self.drop + half_log_determinant(carry)
        allowed = np.exp(-2 * least / s.shape[1] - 1) * s.shape[1] / (2 * np.pi)
        if not self.lognormal:
            normal = NormalLoss(self.r[ids], (self.s[ids] > 0) | (not self.curve.needs_spawners))
            rss = normal.score(shape)[0]
            room = np.sqrt(np.maximum(allowed - rss, 0) / (np.vecdot(normal.y, normal.y) - rss))
            log_a = normal.coefficients(shape)[:, 0] + np.log(np.maximum(1 + side * room, 0))
            return np.column_stack([log_a, *point]), rss / allowed

        columns = [column[ids] for column in (*self.covariates, *self._linear)]
        loss = LogLoss(np.log(self.r[ids]), columns, carry)
        rss, centres, covariance = loss.score(shape)[0], loss.coefficients(shape), loss.covariance
        variances, derived = np.diagonal(covariance, axis1=1, axis2=2), []
        if self.steepness is not None:
            assert isinstance(self.curve, SteepCurve)
            spr0, steepness, _ = self.steepness.take(ids)
            bare = Parameters(zero, b, c, np.full(len(ids), np.nan))
            log_a = self.curve.log_compensation(steepness) - np.log(spr0)
            log_a -= self.curve.log_slope(bare)
            rss = rss + loss.height_precision * (log_a - centres[:, 0]) ** 2
            centres = loss.coefficients_at(shape, log_a)
            variances = variances - covariance[:, 0] ** 2 / covariance[:, 0, :1]
            derived = [np.log(self.curve.unfished_recruits(bare._replace(log_a=log_a), spr0))]
        room = np.sqrt(np.maximum(allowed - rss, 0)[:, None] * np.maximum(variances, 0))
        return np.column_stack([centres + side[:, None] * room, *derived, *point]), rss / allowed

    def intervals(self) -> dict[str | int, Floats]:
        """Each term's two ends, (2, series). An end that the data do not bound is NaN."""
        shape = len(self.terms), 2, len(self.s)
        term, upper, series = (each.ravel() for each in np.indices(shape))
        side = 2.0 * upper - 1

        def value(point: list[Floats], ends: Ints) -> tuple[Floats, Floats]:
            values, misfit = self.reach(point, series[ends], side[ends])
            return pick(values, term[ends]), misfit

        def merit(point: list[Floats], ends: Ints) -> Floats:
            scores = np.empty(len(ends))
            for part in slices(len(ends), self.s.shape[1]):
                found, misfit = value([x[part] for x in point], ends[part])
                inside = np.arcsinh(side[ends[part]] * found)
                scores[part] = np.where(misfit <= 1, inside, _OUTSIDE * misfit)
            return np.where(np.isnan(scores), -np.inf, scores)

        every, knots = np.arange(len(term)), [axis.knots[series] for axis in self.axes]
        point = _climb(merit, knots, [], every, _ROUNDS.get(len(knots), 0))[1]
        found, misfit = value(point, every)
        bounded = misfit <= 1
        for place, axis in enumerate(self.axes):
            low, high = point[place] <= knots[place][:, 0], point[place] >= knots[place][:, -1]
            bounded &= ~((low | high) & (term == self.terms.index(axis.term)))
            if axis.endless:
                # Another term may tend to a limit as this one runs off, or run off with it.
                nearer = list(point)
                nearer[place] = np.where(low, knots[place][:, 1], knots[place][:, -2])
                bounded &= ~(low | high) | (np.abs(value(nearer, every)[0] - found) < 1e-3)
        ends = np.where(bounded & np.isfinite(found), found, np.nan).reshape(shape)
        if self.steepness is not None and self.curve.fixed_term is not None:
            ends[self.terms.index(self.curve.fixed_term)] = np.nan
        logs = {"a", "r0", *(axis.term for axis in self.axes if axis.logarithmic)}
        return {t: np.exp(x) if t in logs else x for t, x in zip(self.terms, ends, strict=True)}


def _through(knots: Floats, estimate: Floats) -> Floats:
    """Sorted knots for each series that include its estimate, however narrow its region is."""
    knots = np.broadcast_to(knots, (len(estimate), knots.shape[-1]))
    inside = (estimate > knots.min(axis=1)) & (estimate < knots.max(axis=1))
    return np.sort(np.column_stack([knots, np.where(inside, estimate, knots.mean(axis=1))]), axis=1)


def _climb(
    merit: Callable[[list[Floats], Ints], Floats],
    knots: list[Floats],
    chosen: list[Floats],
    problems: Ints,
    rounds: int,
) -> tuple[Floats, list[Floats]]:
    """Each problem's highest merit and its point, when the first axes are `chosen` already."""
    if len(chosen) == len(knots):
        return merit(chosen, problems), chosen
    trials = knots[len(chosen)][problems]
    for _ in range(rounds):
        width = trials.shape[1]
        wider = [*(np.repeat(x, width) for x in chosen), trials.ravel()]
        scores, points = _climb(merit, knots, wider, np.repeat(problems, width), rounds)
        best = np.arange(len(problems)) * width + scores.reshape(-1, width).argmax(axis=1)
        middle = trials.ravel()[best, None]
        below = np.where(trials < middle, trials, trials[:, :1]).max(axis=1, keepdims=True)
        above = np.where(trials > middle, trials, trials[:, -1:]).min(axis=1, keepdims=True)
        steps = np.linspace(0, 1, 5)
        trials = middle + np.hstack([(below - middle) * steps[:0:-1], (above - middle) * steps])
    return scores[best], [x[best] for x in points]
