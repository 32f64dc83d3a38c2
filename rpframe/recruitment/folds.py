"""Which pairs each fold of a cross-validation trains on, and which it predicts."""

import copy
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias, runtime_checkable

import numpy as np

from rpframe.numerics.arrays import Ints, slices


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


class Plan:
    """The folds for series of any length. Series of one length get the same folds."""

    def __init__(self, cv: Cv, min_train: int) -> None:
        if not (cv in ("loo", "forward") if isinstance(cv, str) else isinstance(cv, Splitter)):
            raise ValueError(f'cv must be "loo", "forward" or a scikit-learn splitter, not {cv!r}')
        self.cv, self.min_train = cv, min_train
        self._splits: dict[int, list[tuple[Any, Any]]] = {}

    def folds(self, count: int, series: int) -> Iterator[Folds]:
        """The folds of `count` pairs, stacked as far as memory allows for so many series."""
        places = np.arange(count)
        if self.cv == "loo":
            for part in slices(count * (count > 1), count * series):
                left_out = places[part, None]
                yield Folds(places[part] + 1, places[:-1] + (places[:-1] >= left_out), left_out)
            return
        for number, (train, test) in enumerate(self._split(count), 1):
            if np.max([*train, *test], initial=0) >= count:
                raise ValueError(f"cv names rows beyond the {count} usable pairs of a series")
            if len(train) and len(test):
                yield Folds(np.array([number]), np.sort(train)[None], np.sort(test)[None])

    def _split(self, count: int) -> list[tuple[Any, Any]]:
        if isinstance(self.cv, str):
            return [(np.arange(last), [last]) for last in range(self.min_train, count)]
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
