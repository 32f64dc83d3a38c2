"""The fishing that a projection is asked for: constant levels of F, or a plan of yearly targets."""

from typing import NamedTuple

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Bools, Floats, Ints, last_known
from rpframe.numerics.rules import MOST_F, TARGETS, Plan
from rpframe.projection.scenarios import serving
from rpframe.reference.thresholds import refuse_one_for_all
from rpframe.stock.history import History
from rpframe.stock.mean_life import MeanLife
from rpframe.tables.arguments import By, Numbers, amounts, names, whole
from rpframe.tables.columns import duplicate_error, integers, listed, locate, numbers, require
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.verb import Frame, eager
from rpframe.tables.vocabulary import STOCK_KEYS

# Where F comes before spawning, the years of such targets are solved together, which is slow.
_MOST_JOINT = 50
# Such a target is followed for so many years past the horizon. Each year passes on about the share
# of F that comes before spawning, so where that is a half, a thousandth of the end is left.
LOOK_AHEAD = 10


class Planned(NamedTuple):
    """The rule of some cases, from the table's last year on."""

    plan: Plan
    # Which of them name that year.
    named: Bools
    # How many years after it must be run, which may be more than are shown.
    years: int


class Fishing:
    """A verb's argument `f`.

    Attributes
    ----------
    levels
        The constant levels of F, or None for a plan.
    keys
        A plan's columns that say which cases a row is for.
    """

    def __init__(self, f: Numbers | Frame, by: By) -> None:
        self.levels: Floats | None = None
        self.keys: pl.DataFrame | None = None
        self.fished = True
        if not isinstance(f, pl.DataFrame | pl.LazyFrame):
            self.levels = amounts("f", f)
            self.fished = bool(self.levels.any())
            return
        self._rows = rows = eager(f, "f")
        require(rows, ["year"], "a plan")
        kinds = (*TARGETS, "f_multiplier")
        self._keys = [
            key for key in names([*STOCK_KEYS, *names(by), "index"]) if key in rows.columns
        ]
        given = [name for name in rows.columns if name not in (*self._keys, "year")]
        if not given or not set(given) <= set(kinds):
            fault = f"a plan's targets are among {listed(kinds)}, but it has {listed(given)}"
            raise SchemaError(hinted(fault, 'select those, with "year" and maybe "scenario"'))
        self._year = integers(rows, "year", self._keys)
        self._values = {name: numbers(rows, name, self._keys, "amount") for name in given}
        if (unclear := (~np.isnan(list(self._values.values()))).sum(axis=0) != 1).any():
            where = locate(rows, int(unclear.argmax()), self._keys)
            raise DataError(
                f"each row of a plan needs just one of {listed(kinds)} (first: {where})"
            )
        if rows.select(*self._keys, "year").is_duplicated().any():
            raise duplicate_error(rows, self._keys, ["year"])
        self.keys = rows.select(self._keys)

    @property
    def count(self) -> int:
        """The length of the engine's axis of levels."""
        return 1 if self.levels is None else len(self.levels)

    def check(self, groups: Groups) -> None:
        """Refuse a plan that cannot be meant for these cases."""
        if self.levels is not None:
            return
        if not np.isnan(self._values.get("potential", np.nan)).all():
            refuse_one_for_all(groups, "potential", self._keys)
        for key in self._keys:
            if key not in groups.keys and self._rows[key].n_unique() > 1:
                raise SchemaError(f'the plan differs by "{key}", but the table has no such column')
        unused = np.ones(self._rows.height, bool)
        unused[self._matched(groups.labels)[1]] = False
        if unused.any() and groups.count:
            where = locate(self._rows, int(unused.argmax()), self._keys)
            warn("plan rows", f"{unused.sum()} rows of the plan match no stock (first: {where})")

    def _matched(self, labels: pl.DataFrame) -> tuple[Ints, Ints]:
        """Pairs of a case and a row that serves it."""
        return serving(labels, self._rows.select(self._keys), (labels.height, len(self._year)))

    def plan(
        self,
        groups: Groups,
        ids: Ints,
        stocks: Ints,
        life: MeanLife,
        history: History,
        horizon: int,
    ) -> Planned:
        """The rule for some cases."""
        if self.levels is not None:
            constant = Plan(targets={"f": self.levels[None, :, None]})
            return Planned(constant, np.zeros(len(ids), bool), horizon)
        labels = pl.DataFrame([key.gather(ids) for key in groups.labels])
        case, row = self._matched(labels)
        ahead = self._year[row] - history.last_year[stocks[case]]
        past = ahead < 1 - history.intermediate[stocks[case]]
        if past.any():
            fault = (
                f"the plan names {self._year[row][past][0]}, but the table has that year's F for "
                f"{groups.name(ids[case[past][0]])}"
            )
            raise DataError(hinted(fault, "start it later, or set that year's f to null"))
        if (ahead > horizon).any():
            warn("plan", f"the plan runs to {self._year[row].max()}, past horizon={horizon} years")
        joint = "potential" in self._values and bool(life.schedule.f_spwn.any())
        rows = np.full((horizon + 1 + LOOK_AHEAD * joint, len(ids)), np.nan)
        late = ahead >= len(rows)
        rows[ahead[~late], case[~late]] = row[~late]
        rows = last_known(rows, axis=0)
        if (silent := np.isnan(rows[1])).any():
            year = history.last_year[stocks[silent][0]] + 1
            fault = (
                f"the plan has no row for {year}, the first year of {groups.name(ids[silent][0])}"
            )
            raise DataError(hinted(fault, "add one; f_multiplier=1 keeps the last observed F"))
        named = ~np.isnan(rows[0])
        if (unnamed := ~named & history.intermediate[stocks]).any():
            warn(
                "intermediate year",
                f"{history.last_year[stocks[unnamed][0]]} has no F and no row in the plan, for "
                f"{groups.name(ids[unnamed][0])}; it is fished at the first planned F or, before "
                "another kind of target, as in the year before: add a row for it",
            )
        rows[0] = np.where(named, rows[0], rows[1])
        targets = {name: values[rows.astype(int)] for name, values in self._values.items()}
        status_quo = last_known(life.yearly_f, axis=1)[stocks, history.last_place[stocks]]
        multiple = targets.pop("f_multiplier", np.full(rows.shape, np.nan))
        f = np.fmax(targets.get("f", np.nan), np.where(multiple == 0, 0, multiple * status_quo))
        # A last year with no F and no row is fished at the next one's F, or else as before.
        for target in targets.values():
            target[0, ~named] = np.nan
        f[0] = np.where(np.isnan(f[0]) & ~named, status_quo, f[0])
        years = horizon
        if joint:
            searched = ~np.isnan(targets["potential"])
            count = searched[: horizon + 1].sum(axis=0).max()
            whole("years with a target of potential", count, most=_MOST_JOINT)
            years += int(np.logical_and.accumulate(searched[horizon:-1]).sum(axis=0).max())
        plan = Plan(targets={k: v[: years + 1, None] for k, v in (targets | {"f": f}).items()})
        return Planned(plan, named, years)


def warn_of_capped_f(name: str, year: int) -> None:
    """Warn of a target that was not met."""
    warn(
        "capped",
        f"no F from 0 to {MOST_F:g} meets the plan's target in {year}, for {name}; the nearest "
        "F is applied, and the year is marked as capped",
    )
