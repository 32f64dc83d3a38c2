"""Many stock-recruit relationships of mixed kinds behind one interface."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, Ints
from rpframe.numerics.recruitment.curves import Curve, Parameters
from rpframe.numerics.recruitment.smoothers import Smoother


class Recruitment(NamedTuple):
    """A relationship for each row: `forms[kind[row]]`, with that row's parameters.

    A row of kind −1 has no usable fit, and everything about it is NaN.
    """

    forms: Sequence[Curve | Smoother]
    kind: Ints
    parameters: Parameters

    def take(self, rows: Ints | slice) -> "Recruitment":
        """Some of the rows."""
        return Recruitment(self.forms, self.kind[rows], self.parameters.take(rows))

    def parts(self) -> Iterator[tuple[Curve | Smoother, Ints | slice]]:
        """Each form that is in use, with its rows."""
        for kind in np.flatnonzero(np.bincount(self.kind + 1)[1:]).tolist():
            rows = np.flatnonzero(self.kind == kind)
            together = rows[-1] - rows[0] < len(rows)
            yield self.forms[kind], slice(rows[0], rows[-1] + 1) if together else rows

    def each(
        self,
        of_curve: Callable[[Curve, Parameters], Floats | Bools],
        of_smoother: Callable[[Smoother], float],
    ) -> Floats:
        """One number for each row."""
        result = np.full(len(self.kind), np.nan)
        for form, rows in self.parts():
            if isinstance(form, Curve):
                result[rows] = of_curve(form, self.parameters.take(rows))
            else:
                result[rows] = of_smoother(form)
        return result

    def function(self, *, exact: bool = True) -> Callable[[Floats], Floats]:
        """Median recruits, never negative, as a function of (rows, k) potentials.

        It is made once for loops over years. Unless `exact`, smoothers are read from a table.
        """
        parts = [(form, rows, self.parameters.take(rows).column) for form, rows in self.parts()]

        if len(parts) == 1 and isinstance(parts[0][0], Curve) and self.kind.min() >= 0:
            return partial(parts[0][0].median, fit=parts[0][2])

        def median(s: Floats) -> Floats:
            recruits = np.full_like(s, np.nan, float)
            for form, rows, parameters in parts:
                if isinstance(form, Curve):
                    recruits[rows] = form.median(s[rows], parameters)
                elif exact:
                    recruits[rows] = np.maximum(form.median(s[rows]), 0)
                else:
                    recruits[rows] = np.interp(s[rows], *form.table)
            return recruits

        return median

    def several_states(self) -> Bools:
        """The rows whose equilibrium may depend on where the stock starts."""
        return self.each(lambda curve, fit: curve.depensatory(fit.b, fit.c), lambda _: 1.0) == 1

    def crash_spr(self) -> Floats:
        """The potential per recruit below which no stock persists; 0 if any will do."""
        return self.each(lambda curve, fit: curve.crash_spr(fit), lambda smooth: smooth.crash_spr())

    def separated(self, first: Floats, second: Floats) -> Bools:
        """Whether an unstable equilibrium can lie between two (rows, k) states."""
        apart = (first == 0) != (second == 0)
        for form, rows in self.parts():
            if isinstance(form, Smoother):
                potentials, recruits = form.table
                unstable = np.cumsum(np.diff(recruits / potentials, prepend=np.inf) > 0)
                ends = (np.interp(state[rows], potentials, unstable) for state in (first, second))
                apart[rows] |= np.abs(np.subtract(*ends)) > 0
        return apart

    def settle(self, spr: Floats, origin: Floats) -> Floats:
        """The stable equilibrium that a potential moves to from `origin`, for (rows, k) spr."""
        potential, origin = np.full(spr.shape, np.nan), np.broadcast_to(origin, spr.shape)
        for form, rows in self.parts():
            if isinstance(form, Smoother):
                potential[rows] = form.settle(spr[rows], origin[rows])
                continue
            fit, start = self.parameters.take(rows).column, origin[rows]
            highest = form.equilibrium(spr[rows], fit)
            if (risky := form.depensatory(fit.b, fit.c)).any():
                shrinks = (start < highest * (1 - 1e-6)) & (
                    spr[rows] * form.median(start, fit) <= start
                )
                highest = np.where(risky & shrinks, 0, highest)
            potential[rows] = highest
        return potential
