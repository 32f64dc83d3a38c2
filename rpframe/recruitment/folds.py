"""Which pairs each fold of a cross-validation trains on, and what it predicts of the rest."""

import copy
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias, runtime_checkable

import numpy as np

from rpframe.numerics.core.arrays import Floats, Ints, slices
from rpframe.numerics.recruitment import loess_folds
from rpframe.numerics.recruitment.curves import CURVES
from rpframe.numerics.recruitment.estimation import fit_curve
from rpframe.numerics.recruitment.smoothers import SMOOTHERS, fit_smoother
from rpframe.recruitment.models import FitOptions


@runtime_checkable
class Splitter(Protocol):
    """A scikit-learn cross-validation splitter."""

    def split(self, X: Any, /) -> Iterable[tuple[Any, Any]]: ...

    def get_n_splits(self) -> int: ...


Cv: TypeAlias = Literal["loo", "forward"] | Splitter


class Folds(NamedTuple):
    """Folds of one shape: their numbers, and places among a series' pairs in order of year."""

    numbers: Ints
    train: Ints
    test: Ints


class FoldPlan:
    """The folds for series of any length. Series of one length get the same folds."""

    def __init__(self, cv: Cv, min_train: int) -> None:
        if not (cv in ("loo", "forward") if isinstance(cv, str) else isinstance(cv, Splitter)):
            raise ValueError(f'cv must be "loo", "forward" or a scikit-learn splitter, not {cv!r}')
        self.cv, self.min_train = cv, min_train
        self._splits: dict[int, list[tuple[Any, Any]]] = {}

    def count(self, pairs: int) -> int:
        """How many folds so many pairs get. A splitter is asked here, once, for all workers."""
        if self.cv == "loo":
            return pairs
        return max(pairs - self.min_train, 0) if self.cv == "forward" else len(self._split(pairs))

    def folds(self, count: int, series: int) -> Iterator[Folds]:
        """The folds of `count` pairs, stacked as far as memory allows for so many series."""
        places = np.arange(count)
        if self.cv == "loo":
            for part in slices(count * (count > 1), count * series):
                left_out = places[part, None]
                yield Folds(places[part] + 1, places[:-1] + (places[:-1] >= left_out), left_out)
            return
        if self.cv == "forward":
            for number, last in enumerate(range(self.min_train, count), 1):
                yield Folds(np.array([number]), places[None, :last], places[None, last : last + 1])
            return
        for number, (train, test) in enumerate(self._split(count), 1):
            if np.max([*train, *test], initial=0) >= count:
                raise ValueError(f"cv names rows beyond the {count} usable pairs of a series")
            if len(train) and len(test):
                yield Folds(np.array([number]), np.sort(train)[None], np.sort(test)[None])

    def _split(self, count: int) -> list[tuple[Any, Any]]:
        assert not isinstance(self.cv, str)
        if count not in self._splits:
            try:
                self._splits[count] = list(copy.deepcopy(self.cv).split(np.zeros((count, 1))))
            except TypeError as error:
                raise ValueError(f"cv must split on the number of pairs alone: {error}") from None
            except ValueError as error:
                if "groups" in str(error):
                    raise ValueError(
                        f"cv cannot be a splitter that needs groups: {error}"
                    ) from None
                # The splitter wants more pairs than the series has.
                self._splits[count] = []
        return self._splits[count]


class Stack(NamedTuple):
    """Series of one length, (series, n), and each one's settings for a smoother."""

    potential: Floats
    recruits: Floats
    covariates: list[Floats]
    span: Floats
    scale: Floats


def held_out(
    model: str, stack: Stack, options: FitOptions, plan: FoldPlan
) -> tuple[Ints, Ints, Floats]:
    """Every held-out pair's place and fold, and its predicted ln R in each series."""
    count, size = stack.potential.shape
    # The span of each series' fold, by the first place that the fold holds out.
    spans = np.repeat(stack.span[:, None], size, axis=1)
    if model == "loess" and plan.cv == "loo" and size > 3:
        for series in np.flatnonzero(np.isnan(stack.span)):
            s, r = stack.potential[series], stack.recruits[series]
            best = loess_folds.best_windows(
                s, np.log(r) if options.lognormal else r, options.degree
            )
            spans[series] = np.where(best > 0, best / (size - 1), np.nan)

    places, numbers = [np.empty(0, int)], [np.empty(0, int)]
    logs: list[Floats] = [np.empty((count, 0))]
    for folds in plan.folds(size, count):
        places.append(folds.test.ravel())
        numbers.append(np.repeat(folds.numbers, folds.test.shape[1]))
        if model in SMOOTHERS:
            found = _from_smoothers(model, stack, options, folds, spans[:, folds.test[:, 0]])
        else:
            found = _from_curves(model, stack, options, folds)
        logs.append(found.reshape(count, -1))
    return np.concatenate(places), np.concatenate(numbers), np.concatenate(logs, axis=1)


def _from_curves(model: str, stack: Stack, options: FitOptions, folds: Folds) -> Floats:
    def train(values: Floats) -> Floats:
        return values.take(folds.train, axis=1).reshape(-1, folds.train.shape[1])

    def test(values: Floats) -> Floats:
        return values.take(folds.test, axis=1).reshape(-1, folds.test.shape[1])

    means = [train(column).mean(axis=1, keepdims=True) for column in stack.covariates]
    fit = fit_curve(
        CURVES[model],
        train(stack.potential),
        train(stack.recruits),
        lognormal=options.lognormal,
        covariates=[train(c) - mean for c, mean in zip(stack.covariates, means, strict=True)],
    )
    logs = CURVES[model].log_median(test(stack.potential), fit.parameters.column)
    for place, (column, mean) in enumerate(zip(stack.covariates, means, strict=True)):
        logs += fit.effects[:, place, None] * (test(column) - mean)
    return logs


def _from_smoothers(
    model: str, stack: Stack, options: FitOptions, folds: Folds, spans: Floats
) -> Floats:
    logs = np.full((len(spans), *folds.test.shape), np.nan)
    for series, fold in np.ndindex(spans.shape):
        s, train = stack.potential[series], folds.train[fold]
        smoother = fit_smoother(
            model,
            s[train],
            stack.recruits[series, train],
            lognormal=options.lognormal,
            span=float(spans[series, fold]),
            degree=options.degree,
            scale=float(stack.scale[series]),
        )
        if smoother:
            logs[series, fold] = np.log(np.maximum(smoother.median(s[folds.test[fold]]), 0))
    return logs
