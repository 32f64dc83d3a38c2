"""Biology that the user gives for the years ahead."""

from collections.abc import Collection

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats
from rpframe.potential.definitions import STAND_INS, needed, source
from rpframe.stock.history import History
from rpframe.tables.classes import Classes
from rpframe.tables.columns import duplicate_error, integers, listed, numbers, require
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.matching import match
from rpframe.tables.two_sexes import female
from rpframe.tables.verb import Frame, eager


class Future:
    """A verb's argument `future`, checked against the class table."""

    def __init__(self, future: Frame, classes: Classes, indices: Collection[str]) -> None:
        self.rows = rows = eager(future, "future")
        require(rows, ["age"], "future")
        columns = classes.table.columns
        sex = ["sex"] if "sex" in columns and "sex" not in classes.keys else []
        place = [name for name in (*classes.keys, *sex, "year", "age") if name in rows.columns]
        given = [name for name in rows.columns if name not in (*place, "plus_group", "stock")]
        if wrong := [name for name in given if name not in columns or name in ("n", "f")]:
            fault = (
                f"future has {listed(wrong)}, but may only replace biology that the class table has"
            )
            raise SchemaError(
                hinted(fault, "select the keys, year, age and the columns that change")
            )
        if rows.select(place).is_duplicated().any():
            raise duplicate_error(rows, place, [])
        self._keys = [key for key in classes.keys if key in place]
        self._values = {name: numbers(rows, name, place) for name in given}
        self._females = female(rows) if "sex" in place and sex else None
        used = {"m", "m_spwn", "f_spwn", "landed", source("catch_weight", columns)}
        used |= {name for index in indices for name in needed(index, columns)}
        if not (rows.height and indices):
            return
        if used.isdisjoint(given):
            warn(
                "future unused",
                f"future changes {listed(given)}, which {listed(indices)} does not use",
            )
        for own in ("female_maturity", "female_weight"):
            if own in used and own not in given and STAND_INS[own] in given:
                warn(
                    "future females",
                    f'future changes "{STAND_INS[own]}", but the indices of females use '
                    f'"{own}", which stays as it was',
                )

    def columns(self, history: History, horizon: int) -> dict[str, Floats]:
        """Each column by (stock, year from the table's last, class); NaN where it is silent."""
        cube, rows = history.cube, self.rows
        labels = pl.DataFrame([key.gather(cube.ids) for key in cube.classes.groups.labels])
        stock, row = match(labels, rows.select(self._keys), (len(cube.ids), rows.height))
        age, ahead, years = integers(rows, "age")[row] - cube.age[stock, 0], np.ones_like(row), 2
        if "year" in rows.columns:
            ahead = integers(rows, "year")[row] - history.last_year[stock]
            # One silent year follows, to hold for all later ones.
            years = int(np.clip(ahead, 0, horizon).max(initial=0)) + 2
        if age.size and age.min() < 0 and age.max() < cube.ages - 1:
            warn(
                "future ages",
                f"future's ages start below those of {cube.classes.groups.name(cube.ids[0])} and "
                "stop short of them: are they counted from 0?",
            )
        used = (age >= 0) & (age < cube.ages) & (ahead <= horizon)
        used &= ahead >= 1 - history.intermediate[stock]
        if cube.sexes == 1 and self._females is not None:
            own = cube["sex_ratio"][stock].reshape(len(stock), -1)
            used &= np.abs(self._females[row] - np.fmax.reduce(own, axis=1)) != 1
        if (silent := np.bincount(stock[used], minlength=len(cube.ids)) == 0).any():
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
            for sex, own in enumerate(sexes):
                found[name][stock[own], ahead[own], sex * cube.ages + age[own]] = values[row[own]]
        return found
