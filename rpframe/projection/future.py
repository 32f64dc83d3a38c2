"""Biology that the user gives for the years ahead."""

from collections.abc import Collection

import numpy as np
import polars as pl

from rpframe.potential.definitions import FACTORS, MODELS_OWN, STAND_INS, needed, source
from rpframe.projection.plans import LOOK_AHEAD
from rpframe.projection.scenarios import serving
from rpframe.stock.dependents import sources, warn_of_staying
from rpframe.stock.history import History
from rpframe.stock.outlook import Changes
from rpframe.stock.pairing import Pairing
from rpframe.tables.arguments import By, names
from rpframe.tables.assumed import MARK
from rpframe.tables.columns import duplicate_error, integers, listed, numbers, require
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.two_sexes import female
from rpframe.tables.verb import Frame, eager
from rpframe.tables.vocabulary import STOCK_KEYS

_SELECTION = "selectivity"


def future_keys(future: Frame | None, by: By) -> pl.DataFrame | None:
    """The columns of a verb's argument `future` that say which cases a row is for."""
    if future is None:
        return None
    rows = eager(future, "future")
    return rows.select(key for key in names([*STOCK_KEYS, *names(by)]) if key in rows.columns)


class Future:
    """A verb's argument `future`, checked against the class table and the cases."""

    def __init__(self, future: Frame, pairing: Pairing) -> None:
        self.rows = rows = eager(future, "future")
        require(rows, ["age"], "future")
        classes, columns = pairing.classes, pairing.classes.table.columns
        sex = ["sex"] if "sex" in columns and "sex" not in classes.keys else []
        self._keys = [key for key in names([*classes.keys, "scenario"]) if key in rows.columns]
        place = [name for name in (*self._keys, *sex, "year", "age") if name in rows.columns]
        given = [name for name in rows.columns if name not in (*place, "plus_group", "stock")]
        allowed = {*columns, _SELECTION} - {"n", "f"}
        if wrong := [name for name in given if name not in allowed]:
            fault = (
                f"future has {listed(wrong)}, but may only replace biology that the class table "
                f'has, and "{_SELECTION}"'
            )
            raise SchemaError(
                hinted(fault, "select the keys, year, age and the columns that change")
            )
        if rows.select(place).is_duplicated().any():
            raise duplicate_error(rows, place, [])
        self._values = {
            name: numbers(rows, name, place, "amount" if name == _SELECTION else None)
            for name in given
        }
        self._females = female(rows) if "sex" in place and sex else None
        # Whether a stock of the class table may have several futures.
        self.has_scenarios = "scenario" in self._keys and "scenario" not in classes.keys
        if rows.height and pairing.groups.count:
            _warn_of_unreached(given, columns, pairing.indices)
        if "scenario" in self._keys and pairing.groups.count:
            known = pairing.groups.labels.select("scenario").unique()
            named = rows.select("scenario").drop_nulls().unique(maintain_order=True)
            used = serving(known, named, (known.height, named.height))[1]
            if (stray := np.setdiff1d(np.arange(named.height), used)).size:
                name = named.item(int(stray[0]), 0)
                warn("future scenario", f'the scenario "{name}" of future matches no stock')

    def changes(self, history: History, horizon: int, scenario: pl.Series | None) -> Changes:
        """The changes for some stocks, in the one `scenario` if the future `has_scenarios`.

        They run on past `horizon`, since a target of potential looks ahead.
        """
        cube, rows = history.cube, self.rows
        labels = [key.gather(cube.ids) for key in cube.classes.groups.labels]
        if scenario is not None:
            labels.append(scenario.new_from_index(0, len(cube.ids)))
        stock, row = serving(
            pl.DataFrame(labels), rows.select(self._keys), (len(cube.ids), rows.height)
        )
        age, ahead, years = integers(rows, "age")[row] - cube.age[stock, 0], np.ones_like(row), 2
        if dated := "year" in rows.columns:
            ahead = integers(rows, "year")[row] - history.last_year[stock]
            # One silent year follows, to hold for all later ones.
            years = int(np.clip(ahead, 0, horizon + LOOK_AHEAD + 1).max(initial=0)) + 2
        if age.size and age.min() < 0 and age.max() < cube.ages - 1:
            warn(
                "future ages",
                f"future's ages start below those of {cube.classes.groups.name(cube.ids[0])} and "
                "stop short of them: are they counted from 0?",
            )
        used = (age >= 0) & (age < cube.ages) & (ahead >= 0) & (ahead < years - dated)
        if cube.sexes == 1 and self._females is not None:
            own = cube["sex_ratio"][stock].reshape(len(stock), -1)
            used &= np.abs(self._females[row] - np.fmax.reduce(own, axis=1)) != 1
        shown = used & (ahead >= 1 - history.intermediate[stock]) & (ahead <= horizon)
        silent = np.bincount(stock[shown], minlength=len(cube.ids)) == 0
        # A scenario that only the plan names is meant to keep the usual biology.
        if silent.any() and (scenario is None or row.size):
            warn(
                "future",
                f"future has no row for the projected years and ages of {cube.name(silent)}",
            )
        sexes = [used] * cube.sexes
        if cube.sexes == 2 and self._females is not None:
            if np.isnan(self._females[row[used]]).any():
                raise DataError(
                    "sex in future must be female or male; leave the column out for both"
                )
            sexes = [used & (self._females[row] == flag) for flag in (1, 0)]
        found = {
            name: np.full((len(cube.ids), years, cube.shape[2]), np.nan) for name in self._values
        }
        for name, values in self._values.items():
            for sex, own in enumerate(each & ~np.isnan(values[row]) for each in sexes):
                found[name][stock[own], ahead[own], sex * cube.ages + age[own]] = values[row[own]]
            if not dated:
                found[name][:, 0] = found[name][:, 1]
        return Changes(found, history.intermediate & dated)


def _warn_of_unreached(given: list[str], columns: list[str], indices: Collection[str]) -> None:
    """Warn of changes that no result uses, or that stop short of an index."""
    direct = {name for index in indices for name in needed(index, columns)}
    used = {"m", "m_spwn", "f_spwn", "landed", _SELECTION, source("catch_weight", columns)}
    used |= direct.union(*(sources(name, columns) for name in direct if name not in given))
    if used.isdisjoint(given):
        warn(
            "future unused", f"future changes {listed(given)}, which {listed(indices)} does not use"
        )
        return
    for own in ("female_maturity", "female_weight"):
        if own in used and own in columns and own not in given and STAND_INS[own] in given:
            warn(
                "future females",
                f'future changes "{STAND_INS[own]}", but the indices of females use '
                f'"{own}", which stays as it was',
            )
    if "fecundity" in direct - set(given) and MARK not in columns and "weight" in given:
        warn_of_staying("weight", "fecundity")
    for index in set(indices) - {*FACTORS, MODELS_OWN, *given}:
        for name in {"weight", "maturity", "fecundity"}.intersection(given):
            warn_of_staying(name, index)
