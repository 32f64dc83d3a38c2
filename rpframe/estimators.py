"""The stock-recruit fits as scikit-learn estimators. `X` is one column, the potential."""

from typing import Any, Literal, Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from rpframe.numerics.core.arrays import Floats, slices
from rpframe.numerics.recruitment import cauchy
from rpframe.recruitment.fit_sr import fit_sr
from rpframe.recruitment.models import MOST_SMOOTHED_PAIRS, check_scale
from rpframe.recruitment.predict import predict
from rpframe.recruitment.views import glance
from rpframe.tables.columns import numbers
from rpframe.tables.errors import DataError

__all__ = ["CauchyRegressor", "StockRecruitRegressor"]


def _pairs(estimator: BaseEstimator, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    features, recruits = validate_data(estimator, X, y, dtype=float, y_numeric=True)
    if features.shape[1] != 1:
        raise ValueError(f"X must have one column, the potential, but has {features.shape[1]}")
    # Copies, since a fit keeps its pairs and the caller may change these arrays.
    return features[:, 0].copy(), numbers(pl.DataFrame({"recruits": recruits}), "recruits").copy()


def _potentials(estimator: BaseEstimator, X: ArrayLike) -> Floats:
    check_is_fitted(estimator)
    return validate_data(estimator, X, dtype=float, reset=False)[:, 0]


class StockRecruitRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Any model of `fit_sr`, with the same arguments. It predicts median recruits.

    Attributes
    ----------
    a_, b_, c_, sigma_, status_
        As in `glance`; a parameter that the model lacks is None.
    fit_
        The fitted table, for `glance`, `tidy` and the other verbs.

    Examples
    --------
    >>> stick = StockRecruitRegressor("hockey_stick").fit([[10], [20], [30], [40]], [2, 4, 5, 5])
    >>> stick.predict([[5], [100]]).round(6).tolist()
    [1.0, 5.0]
    """

    def __init__(
        self,
        model: str = "ricker",
        error: Literal["lognormal", "normal"] = "lognormal",
        *,
        changepoint: float | None = None,
        span: float | None = None,
        degree: int = 1,
        scale: float | None = None,
        below: Literal["origin", "hold"] = "origin",
    ) -> None:
        self.model = model
        self.error = error
        self.changepoint = changepoint
        self.span = span
        self.degree = degree
        self.scale = scale
        self.below = below

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit recruits `y` to potentials `X`."""
        if not isinstance(self.model, str):
            raise TypeError("an estimator fits one model; compare several with GridSearchCV")
        s, r = _pairs(self, X, y)
        fitted = fit_sr(pl.DataFrame({"potential": s, "recruits": r}), **self.get_params())
        found: dict[str, Any] = glance(fitted).row(0, named=True)
        if found["status"] in ("too_few", "failed"):
            raise DataError(f"no {self.model} fit to {found['n']} pairs: {found['status']}")
        self.fit_, self.sigma_, self.status_ = fitted, found["sigma"], found["status"]
        self.a_, self.b_, self.c_ = (found[term] for term in "abc")
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Median recruits at potentials `X`."""
        at = _potentials(self, X)
        return predict(self.fit_, at)["fitted"].to_numpy(writable=True)


class CauchyRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """The Cauchy-weighted mean of the observed recruits, as in `cauchy_predict`.

    Parameters
    ----------
    scale
        In the units of `X`; by default chosen by leave-one-out on the training pairs, and
        then found in `scale_`.
    """

    def __init__(self, scale: float | None = None) -> None:
        self.scale = scale

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Remember the pairs, and choose the scale if none was given."""
        if isinstance(self.scale, str):
            raise TypeError(f"scale must be a number or None, not {self.scale!r}")
        check_scale(self.scale)
        s, r = _pairs(self, X, y)
        if self.scale is None and len(s) < 3:
            raise DataError(f"choosing a scale takes 3 pairs, but there are {len(s)}")
        if self.scale is None and len(s) > MOST_SMOOTHED_PAIRS:
            raise DataError(
                f"{len(s):,} pairs are too many to finish: the limit for choosing a scale is "
                f"{MOST_SMOOTHED_PAIRS:,}"
            )
        with np.errstate(all="ignore"):
            scale = cauchy.best_scale(s[None], r[None])[0][0] if self.scale is None else self.scale
        self.potential_, self.recruits_, self.scale_ = s, r, float(scale)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Mean recruits at potentials `X`."""
        at, scale = _potentials(self, X), np.asarray(self.scale_)
        with np.errstate(all="ignore"):
            parts = slices(len(at), len(self.potential_))
            return np.concatenate(
                [cauchy.weights(self.potential_, scale, at[p]) @ self.recruits_ for p in parts]
            )
