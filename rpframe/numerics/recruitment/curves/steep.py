"""Curves that can be written with a steepness."""

from abc import abstractmethod

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.numerics.recruitment.curves.base import Curve, Parameters


class SteepCurve(Curve):
    """A curve whose steepness h depends only on its compensation ratio.

    That ratio is the slope at the origin times spr0, the potential per recruit without fishing.
    h is the share of the unfished recruits that a fifth of the unfished potential gives.
    """

    most_steepness: float

    @abstractmethod
    def log_compensation(self, steepness: Floats) -> Floats:
        """The logarithm of the compensation ratio."""

    @abstractmethod
    def steepness_at(self, log_compensation: Floats) -> Floats:
        """The inverse of `log_compensation`."""

    @abstractmethod
    def log_compensation_at_logit(self, logit: Floats) -> tuple[Floats, Floats]:
        """`log_compensation` and its derivative, at the logit of h's place in its range."""

    @abstractmethod
    def survival_drop(self, fall: Floats, relative: Floats) -> tuple[Floats, Floats]:
        """How far ln(R/S) lies below its value at the origin, and its derivative by `fall`.

        It is `fall` at some potential, and the result is for `relative` times that potential.
        """

    @abstractmethod
    def from_slope(self, log_slope: Floats, fall: Floats, s: Floats) -> Parameters:
        """The curve with a slope at the origin, whose ln(R/S) is lower by `fall` at `s`."""

    def is_flat(self, steepness: Floats) -> Bools:
        """Where a steepness leaves recruitment constant, with no b to estimate."""
        return np.zeros(steepness.shape, bool)

    def log_slope_by_b(self, b: Floats) -> Floats:
        """The derivative of `log_slope` by b."""
        return np.zeros_like(b)

    def log_slope(self, fit: Parameters) -> Floats:
        """The logarithm of the slope at the origin."""
        return fit.log_a + np.where(np.isnan(fit.power), self.log_best_survival(fit.b, fit.c), 0)

    def steepness(self, fit: Parameters, spr0: Floats) -> Floats:
        """Each fit's steepness."""
        return self.steepness_at(self.log_slope(fit) + np.log(spr0))

    def unfished_recruits(self, fit: Parameters, spr0: Floats) -> Floats:
        """r0, which is infinite where nothing bounds the stock."""
        return self.equilibrium(spr0, fit) / spr0

    def from_steepness(self, steepness: Floats, r0: Floats, spr0: Floats) -> Parameters:
        """The curve with this steepness and these unfished recruits."""
        compensation = self.log_compensation(steepness)
        return self.from_slope(compensation - np.log(spr0), compensation, r0 * spr0)
