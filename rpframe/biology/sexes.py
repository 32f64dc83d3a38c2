"""Turn a class table with a row for each sex into one with a sex ratio."""

import numpy as np
import polars as pl

from rpframe.biology.pooling import MORTALITY, Pool
from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.numerics.population.demography import gated, product
from rpframe.potential.definitions import source
from rpframe.tables import two_sexes
from rpframe.tables.arguments import By, names
from rpframe.tables.classes import class_column
from rpframe.tables.columns import (
    duplicate_error,
    floats,
    integers,
    keys_of,
    listed,
    locate,
    numbers,
    require,
)
from rpframe.tables.errors import DataError, SchemaError, hinted
from rpframe.tables.groups import Groups
from rpframe.tables.verb import verb

_OGIVES = ("maturity", "constant_maturity")
_OF_FEMALES = ("female_maturity", "female_weight", "fecundity")
_COUNTS = ("catch_n", "landings_n", "discards_n")
_AMOUNTS = (
    "n",
    "spawning_output",
    *_COUNTS,
    "weight",
    "catch_weight",
    *_OGIVES,
    *_OF_FEMALES,
    *MORTALITY,
)


@verb
def combine_sexes(table: pl.DataFrame, /, *, by: By = None) -> pl.DataFrame:
    """Merge the female and male rows of a class table into one row with a `sex_ratio`.

    Numbers, survivors and `ssb` are those of both sexes together; `fsb` and `tep` are those
    of the females. For that, `sex_ratio` and `weight` are means at spawning time, `maturity`
    is the mature share of the biomass, and mortality and its timing are pooled by survival.

    Parameters
    ----------
    by
        Extra key columns. The column `sex` holds `female` and `male`, or `F` and `M`, in
        any case. Every class needs a row for each.

    Returns
    -------
    A class table without `sex`, with `sex_ratio`, `female_maturity` and `female_weight`, and
    with the females' `fecundity`. A column of the user's own is null where the sexes differ.

    - `m` leaves as many survivors without fishing, −ln(Σ n·e^(−m) / Σ n), and `f` as many with it.
    - `m_spwn` and `f_spwn` leave as many fish at spawning. `m_spwn` is added if only `f_spwn` is
      given.
    - `sex_ratio`, `weight` and `spawning_output` are means over the fish alive at spawning. An
      immature sex without a weight is passed over.
    - `length` is the mean on 1 January, and `female_length` the females' own.
    - `landed` is a mean over the catch, and `catch_weight` over the landings.
    - `catch_n`, `landings_n` and `discards_n` are sums.
    - `plus_group` and `<column>_filled` are true if they are for either sex.

    Examples
    --------
    >>> table = pl.DataFrame({"age": 5, "sex": ["F", "M"], "n": [60, 40], "weight": [2, 1]})
    >>> table.rp.combine_sexes().select("n", "sex_ratio", "weight", "female_weight").row(0)
    (100.0, 0.6, 1.6, 2.0)
    """
    size = class_column(table)
    require(table, ["sex", size, "n"], "combine_sexes")
    if "sex_ratio" in table.columns:
        fault = 'the table has both "sex" and "sex_ratio", which would be computed from n'
        raise SchemaError(hinted(fault, 'use .drop("sex_ratio")'))
    grain = [name for name in ("year", size) if name in table.columns]
    keys = [key for key in keys_of(table, by) if key not in ("sex", *grain)]
    female = _is_female(table, keys)
    table = table.with_columns(
        pl.Series(name, (numbers if name == "length" else integers)(table, name, keys))
        for name in grain
    )
    classes = Groups(table, [*keys, *grain])
    females = np.bincount(classes.ids, female, classes.count)
    if ((females > 1) | (classes.sizes - females > 1)).any():
        raise duplicate_error(table.with_columns(sex=female), keys, [*grain, "sex"])
    if (single := classes.sizes < 2).any():
        fault = f"only one sex has a row for {classes.some(single)}"
        raise DataError(hinted(fault, "add the other, with n = 0 for no fish or null for unknown"))
    hers, his = np.empty((2, classes.count), np.int64)
    hers[classes.ids[female]], his[classes.ids[~female]] = (
        np.nonzero(female)[0],
        np.nonzero(~female)[0],
    )

    given = {name: numbers(table, name, keys) for name in _AMOUNTS if name in table.columns}
    pool = Pool(classes.ids, classes.count, given)
    ratio = pool.mean(female.astype(float), pool.spawning)
    pooled = {"n": pool.total, **_biomass(pool), **pool.mortality(), "sex_ratio": ratio}
    own = {
        name: given[source(name, given)][hers]
        for name in _OF_FEMALES
        if source(name, given) in given
    }
    if "female_maturity" in own:
        # A class without females adds nothing, whatever their row lacks.
        lacking = (ratio == 0) & np.isnan(list(own.values())).any(axis=0)
        own["female_maturity"] = np.where(lacking, 0.0, own["female_maturity"])
    if "catch_weight" in given:
        landings = product(pool.catch(), given.get("landed", np.ones(table.height)))
        pooled["catch_weight"] = pool.mean_or_plain(given["catch_weight"], landings)
    if "spawning_output" in given:
        pooled["spawning_output"] = pool.mean(given["spawning_output"], pool.spawning)
    pooled |= {name: pool.sum(given[name]) for name in _COUNTS if name in given}
    if size == "age" and "length" in table.columns:
        length = numbers(table, "length", keys)
        pooled["length"], own["female_length"] = pool.mean(length, pool.n), length[hers]

    computed = [floats(name, values) for name, values in (pooled | own).items()]
    for name, dtype in table.schema.items():
        if name == "plus_group" or (name.endswith("_filled") and dtype == pl.Boolean):
            marked = numbers(table, name, keys, "flag") == 1
            computed.append(pl.Series(name, marked[hers] | marked[his]))
    if "fecundity_assumed" in table.columns:
        computed.append(table["fecundity_assumed"].gather(hers))
    rows = table.drop("sex")
    agreed = [_agreed(column.gather(hers), column.gather(his)) for column in rows]
    return pl.DataFrame(agreed).with_columns(computed)


def sex_of(table: pl.DataFrame) -> pl.Series:
    """True for a row of females, false for one of males, and null if it does not say."""
    if "sex" not in table.columns:
        return pl.repeat(None, table.height, dtype=pl.Boolean, eager=True)
    return floats("sex", two_sexes.female(table)).cast(pl.Boolean)


def with_sex(table: pl.DataFrame, by: By) -> list[str]:
    """`by` and `sex`, for a verb that treats the rows of each sex on their own."""
    return names([*names(by), *(["sex"] if "sex" in table.columns else [])])


def _is_female(table: pl.DataFrame, keys: list[str]) -> Bools:
    """Which rows are of females. Every row must say."""
    sex, female = table["sex"].cast(pl.String), sex_of(table)
    if female.null_count():
        wrong = sex.filter(female.is_null()).fill_null("null").unique().sort().head(10)
        where = locate(table, int(female.is_null().arg_true()[0]), keys)
        fault = f"sex must be female or male (F or M), but holds {listed(wrong)} (first: {where})"
        raise DataError(hinted(fault, 'recode it with pl.col("sex").replace_strict({...})'))
    return female.to_numpy()


def _biomass(pool: Pool) -> dict[str, Floats]:
    """Mean weight, and ogives whose product with it gives the mature biomass."""
    given, fish = pool.columns, pool.spawning
    ogives = [name for name in _OGIVES if name in given]
    pooled = {name: pool.mean(given[name], fish) for name in ogives}
    if "weight" not in given:
        return pooled
    weight = given["weight"]
    # Immature fish need no weight, so they must not make the other sex's unknown.
    immature = np.all([given[name] == 0 for name in ogives], axis=0) & bool(ogives)
    pooled["weight"] = pool.mean(weight, np.where(immature & np.isnan(weight), 0.0, fish))
    biomass = pool.sum(fish) * pooled["weight"]
    for name in ogives:
        share = pool.sum(product(fish, gated(weight, given[name]))) / biomass
        pooled[name] = np.where(biomass > 0, np.minimum(share, 1), pooled[name])
    return pooled


def _agreed(hers: pl.Series, his: pl.Series) -> pl.Series:
    return hers.zip_with(hers.eq_missing(his), hers.clear(len(hers)))
