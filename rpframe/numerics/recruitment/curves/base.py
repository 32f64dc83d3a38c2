"""What every curve provides: its formula, its fit and its equilibrium."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, Ints
from rpframe.numerics.core.search import find_root
from rpframe.numerics.recruitment.losses import Loss

# A median this many times the largest recruitment ever seen is the formula's, not the data's.
OVERSHOOT = 2.0
# The share of its plateau that a curve must reach for the data to have shown that plateau.
_NEAR_PLATEAU = 0.75


class Parameters(NamedTuple):
    """Many fits of one curve. Parameters that the curve lacks are NaN.

    The best Beverton-Holt or Shepherd curve may be a limit that no finite `a` and `b`
    reach. That limit is exp(log_a)·S^power; otherwise `power` is NaN.
    """

    log_a: Floats
    b: Floats
    c: Floats
    power: Floats

    def take(self, index: Any) -> "Parameters":
        """Index every parameter alike."""
        return Parameters(self.log_a[index], self.b[index], self.c[index], self.power[index])

    @property
    def column(self) -> "Parameters":
        """With a trailing axis, to meet (fits, n) potentials."""
        return self.take((..., None))


class Optimum(NamedTuple):
    """A search's result for each series."""

    boundary: Bools
    b: Floats | float = np.nan
    c: Floats | float = np.nan
    power: Floats | float = np.nan


class Domain(NamedTuple):
    """The values that b or c may take, and where the searches of other methods look for it."""

    low: float = -np.inf
    high: float = np.inf
    # A b that is not linear in ln R has the units of potential to this power, 1 or −1.
    units: int = 0
    # A c that is not linear: the rising values that a profile scans, and the few among which the
    # test between indices chooses. The outermost stand for `low` and `high`.
    scanned: tuple[float, ...] = ()
    trials: tuple[float, ...] = ()

    @property
    def logarithmic(self) -> bool:
        """Whether the parameter is positive, so that its intervals are taken in logs."""
        return self.low == 0


REAL, POTENTIAL = Domain(), Domain(low=0, units=1)


class Curve(ABC):
    """Median recruits as ln R = ln a + `log_shape`(S; b, c)."""

    # Its name in a chart, and the median as text.
    label: str
    formula: str
    # The domain of b, and of c if it has one.
    domains: tuple[Domain, ...] = (POTENTIAL,)
    # Whether ln R is linear in them.
    linear = False
    # Other names that a user may give.
    aliases: tuple[str, ...] = ()
    # Whether the curve passes through the origin, rather than ignoring potential.
    needs_spawners = True
    # Whether b is a changepoint, which `with_changepoint` can fix.
    has_changepoint = False
    # The term that is known exactly once a changepoint or a steepness is fixed, if any.
    fixed_term: str | None = None

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of its parameters."""
        return ("a", "b", "c")[: 1 + len(self.domains)]

    @property
    def free_terms(self) -> int:
        """How many parameters a fit estimates."""
        return len(self.terms)

    def of(self, series: Ints) -> "Curve":
        """The curve for some of the series, if it holds a setting for each."""
        return self

    def with_changepoint(self, changepoint: Floats) -> "Curve":
        """The curve with each series' changepoint fixed; a curve that has none stays as it is."""
        return self

    def impossible(self, b: Floats, c: Floats) -> Bools:
        """Where a parameter is missing, or has a value that the formula cannot take."""
        wrong = np.zeros(b.shape, bool)
        for value, domain in zip((b, c), self.domains, strict=False):
            wrong |= ~((value > domain.low) & (value <= domain.high))
        return wrong

    def linear_columns(self, s: Floats) -> list[Floats]:
        """`gradient`, if ln R is linear in b and c; otherwise nothing."""
        return []

    def saila_lorda_power(self, c: Floats) -> Floats | None:
        """The power of S if the curve is a case of a·S^c·exp(−bS), which has landmarks."""
        return None

    @abstractmethod
    def log_shape(self, s: Floats, b: Floats, c: Floats) -> Floats:
        """ln(R/a) at potentials above 0."""

    @abstractmethod
    def gradient(self, s: Floats, b: Floats, c: Floats) -> list[Floats]:
        """The derivatives of `log_shape` by b and c, for those that the curve has."""

    @abstractmethod
    def solve(self, s: Floats, loss: Loss) -> Optimum:
        """The global optimum for each series of positive potentials."""

    @abstractmethod
    def crossing(self, log_gain: Floats, b: Floats, c: Floats) -> Floats:
        """The highest stable potential where S = spr·R(S), given ln(a·spr).

        It is 0 where the stock cannot replace itself, and infinite where nothing bounds it.
        """

    def log_best_survival(self, b: Floats, c: Floats) -> Floats:
        """The upper limit of ln(R/(a·S)), which sets the F at which the stock crashes."""
        return np.zeros_like(b)

    def peak(self, b: Floats, c: Floats) -> Floats:
        """The potential that gives most recruits; NaN if there is none."""
        return np.full_like(b, np.nan)

    def depensatory(self, b: Floats, c: Floats) -> Bools:
        """Whether a small stock can collapse at an F that a large one sustains."""
        return np.zeros(b.shape, bool)

    def half_maximum(self, b: Floats, c: Floats) -> Floats:
        """The potential below the peak that gives half the most recruits."""
        peak = self.peak(b, c)
        half = self.log_shape(peak, b, c) - np.log(2)
        depth = find_root(
            lambda x, i: self.log_shape(peak[i] * np.exp(-x), b[i], c[i]) - half[i],
            np.zeros_like(b),
            np.full_like(b, 500.0),
        )
        return peak * np.exp(-depth)

    def best_shape(self, s: Floats, loss: Loss) -> tuple[Bools, Parameters, Floats]:
        """`solve` as whether it is at an edge, parameters with ln a = 0, and ln R at the data."""
        optimum, values = self.solve(s, loss), np.zeros((len(Parameters._fields), len(s)))
        values[1], values[2], values[3] = optimum.b, optimum.c, optimum.power
        parameters = Parameters(*values)
        return optimum.boundary, parameters, self.log_median(s, parameters.column)

    def log_median(self, s: Floats, fit: Parameters) -> Floats:
        """ln R at potentials above 0."""
        shape = self.log_shape(s, fit.b, fit.c)
        if (limit := ~np.isnan(fit.power)).any():
            shape = np.where(limit, fit.power * np.log(s), shape)
        return fit.log_a + shape

    def median(self, s: Floats, fit: Parameters) -> Floats:
        """R at any potential."""
        recruits = np.exp(self.log_median(s, fit))
        if self.needs_spawners and (empty := s == 0).any():
            recruits = np.where(empty & ~np.isnan(fit.log_a), 0.0, recruits)
        return recruits

    def overshoots(self, fit: Parameters, s: Floats, r: Floats) -> Bools:
        """Whether each fit rises far above all its recruits, among or below its potentials."""
        highest = np.fmin(self.peak(fit.b, fit.c), s.max(axis=1))
        return self.log_median(highest, fit) > np.log(OVERSHOOT * r.max(axis=1))

    def shows_maximum(self, fit: Parameters, largest: Floats) -> Bools:
        """Whether potentials up to `largest` take in the peak, or come near to the plateau."""
        peak, half = self.peak(fit.b, fit.c), self.half_maximum(fit.b, fit.c)
        near = self.median(largest, fit) >= _NEAR_PLATEAU * 2 * self.median(half, fit)
        return np.where(np.isnan(peak), near, peak <= largest)

    def sensitivities(self, s: Floats, fit: Parameters) -> list[Floats]:
        """The derivatives of ln R by ln a, b and c. At a limit, `power` stands in for b."""
        columns = self.gradient(s, fit.b, fit.c)
        if (limit := ~np.isnan(fit.power)).any():
            by_power = np.log(s) * (fit.power != 1)
            columns = [np.where(limit, by_power * (i == 0), old) for i, old in enumerate(columns)]
        return [np.ones(np.broadcast(s, fit.b).shape), *columns]

    def equilibrium(self, spr: Floats, fit: Parameters) -> Floats:
        """`crossing` for whole fits, limits included."""
        log_gain = fit.log_a + np.log(spr)
        potential = self.crossing(log_gain, fit.b, fit.c)
        if (limit := ~np.isnan(fit.power)).any():
            potential = np.where(limit, power_crossing(log_gain, fit.power), potential)
        return np.where(np.isnan(log_gain), np.nan, potential)

    def crash_spr(self, fit: Parameters) -> Floats:
        """The potential per recruit below which no stock persists; 0 if any will do."""
        at_limit = np.where(fit.power == 1, 0, np.inf)
        best = np.where(np.isnan(fit.power), self.log_best_survival(fit.b, fit.c), at_limit)
        return np.exp(-fit.log_a - best)


def power_crossing(log_gain: Floats, power: Floats) -> Floats:
    """`Curve.crossing` for R = a·S^power."""
    unbounded = np.where((power == 1) & (log_gain < 0), 0, np.inf)
    return np.where(power < 1, np.exp(log_gain / (1 - power)), unbounded)
