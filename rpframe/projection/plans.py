"""The fishing that a projection is asked for: constant levels of F, or a plan of yearly targets."""

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Bools, Floats, Ints, last_known
from rpframe.numerics.rules import MOST_F, TARGETS, Plan
from rpframe.reference.thresholds import refuse_one_for_all
from rpframe.stock.history import History
from rpframe.stock.mean_life import MeanLife
from rpframe.tables.arguments import By, Numbers, amounts, names, whole
from rpframe.tables.columns import duplicate_error, integers, listed, locate, numbers, require
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.matching import match
from rpframe.tables.verb import Frame, eager
from rpframe.tables.vocabulary import STOCK_KEYS

# Where F comes before spawning, the years of such targets are solved together, which is slow.
_MOST_JOINT = 50


class Fishing:
    """A verb's argument `f`.

    Attributes
    ----------
    levels
        The constant levels of F, or None for a plan.
    scenarios
        A plan's keys, a row for each of its options.
    """

    def __init__(self, f: Numbers | Frame, by: By) -> None:
        self.levels: Floats | None = None
        self.scenarios: pl.DataFrame | None = None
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
        if "scenario" in self._keys:
            own = rows.filter(pl.col("scenario").is_not_null() | pl.col("scenario").is_null().all())
            named = [key for key in self._keys if key == "scenario" or not own[key].has_nulls()]
            self.scenarios = own.select(named).unique()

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
        """Pairs of a case and a row. A null key serves every case, and comes before those named."""
        keys = self._rows.select(key for key in self._keys if key in labels.columns)
        given = (
            np.array([key.is_not_null() for key in keys], bool)
            .reshape(keys.width, len(self._year))
            .T
        )
        pairs = [np.empty((2, 0), np.int64)]
        for pattern in sorted(np.unique(given, axis=0), key=np.count_nonzero):
            rows = np.flatnonzero((given == pattern).all(axis=1))
            own = pl.DataFrame(
                [key.gather(rows) for key, used in zip(keys, pattern, strict=True) if used]
            )
            case, row = match(labels, own, (labels.height, len(rows)))
            pairs.append(np.stack([case, rows[row]]))
        case, row = np.hstack(pairs)
        return case, row

    def plan(
        self,
        groups: Groups,
        ids: Ints,
        stocks: Ints,
        life: MeanLife,
        history: History,
        horizon: int,
    ) -> tuple[Plan, Bools]:
        """The rule for some cases, from the table's last year on, and which of them name it."""
        if self.levels is not None:
            return Plan(targets={"f": self.levels[None, :, None]}), np.zeros(len(ids), bool)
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
        if (late := ahead > horizon).any():
            warn("plan", f"the plan runs to {self._year[row].max()}, past horizon={horizon} years")
        rows = np.full((horizon + 1, len(ids)), np.nan)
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
        if "potential" in targets and life.schedule.f_spwn.any():
            searched = ~np.isnan(targets["potential"])
            whole(
                "years with a target of potential", np.sum(searched, axis=0).max(), most=_MOST_JOINT
            )
        status_quo = last_known(life.yearly_f, axis=1)[stocks, history.last_place[stocks]]
        multiple = targets.pop("f_multiplier", np.full(rows.shape, np.nan))
        f = np.fmax(targets.get("f", np.nan), np.where(multiple == 0, 0, multiple * status_quo))
        # A last year with no F and no row is fished at the next one's F, or else as before.
        for target in targets.values():
            target[0, ~named] = np.nan
        f[0] = np.where(np.isnan(f[0]) & ~named, status_quo, f[0])
        return Plan(targets={k: v[:, None] for k, v in (targets | {"f": f}).items()}), named


def warn_of_capped_f(name: str, year: int) -> None:
    """Warn of a target that was not met."""
    warn(
        "capped",
        f"no F from 0 to {MOST_F:g} meets the plan's target in {year}, for {name}; the nearest "
        "F is applied, and the year is marked as capped",
    )
