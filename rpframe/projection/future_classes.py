"""A projection's numbers and vectors as a class table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats, Ints
from rpframe.numerics.population import demography
from rpframe.potential.definitions import output
from rpframe.stock.outlook import Outlook
from rpframe.tables.classes import Classes
from rpframe.tables.results import CodedText
from rpframe.tables.vocabulary import FBAR_COLUMNS, columns_with

_BIOLOGY = set(columns_with("quantity", grain="class")) - {"n", "f", "plus_group"}


def class_columns(classes: Classes) -> dict[str, type]:
    """The columns after the keys: the engine's own, and the biology that the table has."""
    present = [name for name in classes.table.columns if name not in classes.keys]
    biology = [name for name in present if name in _BIOLOGY]
    place: dict[str, type] = {"fbar": float, "year": int, "sex": str, "age": int}
    if "sex" not in present:
        del place["sex"]
    if "maturity" in present:
        biology.append("constant_maturity")
    ranges = [name for name in FBAR_COLUMNS if name in present]
    numbers = dict.fromkeys(("n", "f", "catch_n", *biology, "output", *ranges), float)
    return place | numbers | {"plus_group": bool}


def class_values(
    outlook: Outlook, stocks: Ints, paths: Mapping[str, Floats], columns: Mapping[str, type]
) -> dict[str, Any]:
    """Those columns but `year` by (case, level, year, class), from the engine's paths."""
    life = outlook.life
    cube = life.cube
    period = np.minimum(np.arange(paths["f"].shape[1]), outlook.periods - 1)
    own = (
        "year",
        "sex",
        "age",
        "plus_group",
        "fbar",
        "n",
        "f",
        "catch_n",
        "output",
        "capped",
        "f_target",
        *FBAR_COLUMNS,
    )
    vectors = {name: outlook.columns[name] for name in columns if name not in own}
    vectors["output"] = output(outlook.columns, life.index)
    values: dict[str, Any] = {name: v[stocks][:, None, period, 0] for name, v in vectors.items()}
    # The ages that `fbar` is the mean of, which need not be the table's own.
    values |= dict(zip(FBAR_COLUMNS, life.fbar[:, stocks, None, None, None], strict=True))
    n, f = (paths[name].transpose(3, 1, 2, 0) for name in ("numbers", "fishing"))
    age, sex = (
        np.tile(np.arange(outlook.ages), cube.sexes),
        np.repeat(range(cube.sexes), outlook.ages),
    )
    values |= {"n": n, "f": f, "catch_n": n * demography.caught(f, f + values["m"])}
    values["fbar"] = paths["f"].transpose(2, 0, 1)[..., None]
    values["age"] = cube.age[stocks, :1, None, None] + age
    values["plus_group"] = (age == outlook.ages - 1) & life.plus_group
    if "sex" in columns:
        values["sex"] = CodedText(("female", "male"), sex)
        if cube.sexes == 1:
            firsts = cube.classes.groups.firsts[cube.ids[stocks]]
            words = cube.classes.table["sex"].cast(pl.String).gather(firsts).to_list()
            values["sex"] = CodedText(words, np.arange(len(words))[:, None, None, None])
    return values
