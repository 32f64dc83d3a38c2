"""Fish at a constant F, or follow a target that may be of another kind each year."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from rpframe.numerics.core.arrays import Floats, Ints
from rpframe.numerics.rules.catch import take_catch
from rpframe.numerics.rules.search import f_where_zero
from rpframe.numerics.simulation.engine import Decision, Year, in_year, of_cases

# A plan that looks ahead is run again until no F moves by more than this.
_MOST_PASSES, _SETTLED = 300, 1e-11


def leave_potential(year: Year, potential: Floats, next_f: Floats) -> Decision:
    """The F that leaves `potential`. Where next year's F is not known, it is this year's."""

    def shortfall(f: Floats) -> Floats:
        fishing = year.fishing(f)
        spawned = year.spawn(year.spawning_output(fishing))
        after = year.next(year.end(spawned, year.survival(fishing)))
        fishing = after.fishing(np.where(np.isnan(next_f), f, next_f))
        return potential - after.spawn(after.spawning_output(fishing))

    return f_where_zero(shortfall, year.numbers.shape[1:])


@dataclass(frozen=True, kw_only=True)
class ConstantF:
    """The same (level, case) F in every year."""

    f: Floats

    def __call__(self, year: Year, last: Floats | None) -> Decision:
        return Decision(self.f)


def fish_at(year: Year, f: Floats, next_f: Floats) -> Decision:
    """A plan's target that is an F already."""
    return Decision(f)


# Each kind of target, under the name of its column in a plan. Its function gets the year, the
# target, and next year's F where that is known.
TARGETS: dict[str, Callable[[Year, Floats, Floats], Decision]] = {
    "f": fish_at,
    "catch": take_catch,
    "potential": leave_potential,
}


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Targets by kind, each (year, level, case), and NaN where another kind applies."""

    targets: Mapping[str, Floats]
    # Each year's F as an earlier pass found it.
    expected_f: Floats | None = None

    def __call__(self, year: Year, last: Floats | None) -> Decision:
        f, capped = np.full(year.numbers.shape[1:], np.nan), np.zeros(year.numbers.shape[1:], bool)
        ahead = self.targets["f"] if self.expected_f is None else self.expected_f
        for kind, targets in self.targets.items():
            target = in_year(targets, year.time)
            if (applies := ~np.isnan(target)).any():
                decision = TARGETS[kind](year, target, in_year(ahead, year.time + 1))
                f = np.where(applies, decision.f, f)
                capped = np.where(applies, decision.capped, capped)
        return Decision(f, capped)

    def of_cases(self, cases: Ints | slice) -> "Plan":
        """The plan of some of the cases."""
        return Plan(targets={kind: of_cases(v, cases) for kind, v in self.targets.items()})

    def follow(
        self, run: Callable[["Plan"], object], paths: Mapping[str, Floats], looks_ahead: bool
    ) -> None:
        """Have `run` fill `paths`, whose `f` and `capped` cover every year.

        Where fishing comes before spawning, the F that leaves a potential depends on the next
        year's, which may depend on the one after. Passes are then repeated until they agree.
        """
        run(self)
        if not looks_ahead or np.isnan(self.targets.get("potential", np.nan)).all():
            return
        expected = paths["f"].copy()
        for _ in range(_MOST_PASSES):
            run(replace(self, expected_f=expected.swapaxes(0, 1)))
            if not (moving := np.abs(paths["f"] - expected) > _SETTLED).any():
                return
            # More F next year means less this year, so whole steps would swing about.
            expected += 0.7 * (paths["f"] - expected)
        paths["capped"][:, :-1][moving[:, 1:]] = True
