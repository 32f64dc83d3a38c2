"""Fecundity as a power of weight, for a stock that has no egg counts."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from rpframe.biology import iterations
from rpframe.biology.sexes import sex_of
from rpframe.biology.species import exponent_of
from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.potential.definitions import source
from rpframe.tables.arguments import By, Numbers, amount, amounts
from rpframe.tables.columns import floats, keys_of, locate, numbers, require
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.groups import Groups, entropy
from rpframe.tables.verb import verb

# Barneche et al. (2018): 1.29, with a 95% interval of 1.20 to 1.38.
GENERAL = (1.29, 0.09 / 1.96)
_LARGEST_EXPONENT, _EVEN = 5, 0.5


@verb
def assume_eggs(
    table: pl.DataFrame,
    /,
    exponent: Numbers | None = None,
    *,
    species: str | Mapping[str, str] | None = None,
    sex_ratio: float = _EVEN,
    draws: int | None = None,
    seed: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Add fecundity as a power of weight, as a what-if for a stock without egg counts.

    The eggs are in relative units. Their scale cancels in every F and every ratio. A measured
    value is never replaced: in a stock that has some, the gaps are filled on their scale.
    That scale gives the same sum over the measured rows. Values from an earlier call are assumed
    afresh.

    Parameters
    ----------
    exponent
        The power of `female_weight`, or else of `weight`. The default is 1.29, which Barneche
        et al. (2018) found for reproductive energy across marine fishes; 1 gives back
        spawning biomass. Several exponents become values of `scenario`.
        They are crossed with any that the table has, as in `closed, weight^1.29`.
    species
        A scientific name, to take the exponent from `datasets.fecundity_exponents()`; or a
        dictionary of such names by stock, in which case other stocks get the default.
    sex_ratio
        The proportion female, for a stock that has neither its own nor rows by `sex`.
    draws, seed
        Draw so many exponents from the uncertainty of the default or of the species'
        estimate, as values of `iter`. A table that has `iter` gets one draw for each.
        The draws are normal, and independent between stocks. Each is scaled to the same egg
        production over all years, so that the spread shows the exponent's effect and not the unit
        of weight.
    by
        Extra key columns.

    Returns
    -------
    The table with `fecundity`, the Boolean `fecundity_assumed`, and `sex_ratio` unless it has
    `sex`. A row of males gets no eggs.

    Examples
    --------
    >>> table = pl.DataFrame({"age": [3, 4], "weight": [1.0, 4.0]})
    >>> table.rp.assume_eggs(1.5).select("fecundity", "fecundity_assumed", "sex_ratio").rows()
    [(1.0, True, 0.5), (8.0, True, 0.5)]
    """
    exponents = _exponents(exponent, species, draws)
    if not 0 < amount("sex_ratio", sex_ratio) <= 1:
        raise ValueError(f"sex_ratio is the proportion female, up to 1, not {sex_ratio!r}")
    require(table, [source("female_weight", table.columns)], "assume_eggs")
    error: Floats
    if len(exponents) > 1:
        height, table = table.height, _in_scenarios(table, exponents)
        power, error = np.repeat(exponents, height), np.zeros(table.height)
    else:
        power, error = _by_species(table, species, (exponents[0], GENERAL[1]))
    keys, shift = [key for key in keys_of(table, by) if key != "sex"], None
    if draws is not None:
        runs, chance = iterations.Iterations(table, draws), entropy(seed)
        own = Groups(table, [key for key in keys if key != "iter"])
        normal = np.empty((own.count, runs.count))
        for each in range(own.count):
            normal[each] = iterations.deviates(own.seed(chance, each), "eggs", runs.count, 1)[:, 0]
        shift = error[runs.row] * normal[own.ids[runs.row], runs.draw]
        table, power, keys = runs.table, power[runs.row], list(dict.fromkeys([*keys, "iter"]))

    stocks = Groups(table, keys)
    fecundity, assumed = _fecundity(table, stocks, power, shift)
    if table.height and not assumed.any() and (exponent, species, draws) != (None, None, None):
        warn(
            "nothing assumed",
            "the table has its own fecundity, so nothing was assumed and the exponent went "
            'unused; for the what-if in its place, use .drop("fecundity") first',
        )
    marks = pl.Series("fecundity_assumed", assumed)
    return table.with_columns(
        floats("fecundity", fecundity), marks, *_ratio(table, stocks, sex_ratio)
    )


def _exponents(exponent: Numbers | None, species: object, draws: int | None) -> Floats:
    if exponent is None:
        return np.array(GENERAL[:1])
    if isinstance(exponent, str):
        raise ValueError(hinted(f"exponent must be a number, not {exponent!r}", "use species="))
    if species is not None:
        raise ValueError("give either exponent or species, not both")
    if draws is not None:
        fault = "draws= needs the exponent's uncertainty, which a typed exponent lacks"
        raise ValueError(hinted(fault, "leave exponent out, or give several as scenarios"))
    exponents = amounts("exponent", exponent)
    if exponents[-1] > _LARGEST_EXPONENT:
        fault = f"exponent is that of weight and at most {_LARGEST_EXPONENT}, not {exponents[-1]:g}"
        raise ValueError(hinted(fault, "divide an exponent of length by 3"))
    return exponents


def _in_scenarios(table: pl.DataFrame, exponents: Floats) -> pl.DataFrame:
    """The table once for each exponent. Scenarios that it has already are crossed with them."""
    labels = pl.Series("rp:exponent", [f"weight^{each:.15g}" for each in exponents])
    parts = [name for name in ("scenario",) if name in table.columns] + [labels.name]
    named = pl.concat_str(parts, separator=", ", ignore_nulls=True)
    copies = iterations.repeated(table, labels, "exponent")
    return copies.with_columns(scenario=named).drop(labels.name)


def _by_species(
    table: pl.DataFrame, species: str | Mapping[str, str] | None, default: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Each row's exponent, and its standard error."""
    if not isinstance(species, Mapping):
        power, error = default if species is None else exponent_of(species)
        return np.full(table.height, power), np.full(table.height, error)
    if "stock" not in table.columns:
        fault = 'species gives names by stock, but the table has no column "stock"'
        raise SchemaError(hinted(fault, 'pass one name, as in species="Gadus morhua"'))
    known = {stock: exponent_of(name) for stock, name in species.items()}
    stocks = Groups(table, ["stock"])
    present = stocks.labels["stock"].to_list()
    if table.height and (absent := [stock for stock in known if stock not in present]):
        warn("no such stock", f'species names the stock "{absent[0]}", which the table lacks')
    found = np.array([known.get(stock, default) for stock in present]).reshape(-1, 2)[stocks.ids]
    return found[:, 0], found[:, 1]


def _fecundity(
    table: pl.DataFrame, stocks: Groups, power: Floats, shift: Floats | None
) -> tuple[Floats, Bools]:
    """Each row's fecundity, and whether it is assumed. `shift` is a draw's step in the exponent."""

    def column(name: str, default: float) -> Floats:
        name = source(name, table.columns)
        given = name in table.columns
        return numbers(table, name, stocks.keys) if given else np.full(table.height, default)

    def total(values: Floats, rows: Bools) -> Floats:
        return stocks.reduce(np.add, np.where(rows, values, 0.0))[stocks.ids]

    female = sex_of(table).fill_null(True).to_numpy()
    weight, mature = column("female_weight", np.nan), column("female_maturity", 1) * female
    # What an earlier call assumed is no measurement, and is assumed afresh.
    earlier = column("fecundity_assumed", 0) == 1
    measured = np.where(earlier, np.nan, column("fecundity", np.nan))
    eggs = np.where(weight > 0, weight**power, weight)
    if shift is not None:
        # Each draw keeps the stock's eggs over all years. Otherwise the draws would differ by a
        # power of the unit of weight, and an interval in grams would not be the one in kg.
        drawn, fish = weight ** (power + shift), column("n", 1) * mature
        counted = fish * eggs > 0
        scale = total(fish * eggs, counted) / total(fish * drawn, counted)
        eggs = np.where(weight > 0, drawn * np.where(np.isnan(scale), 1, scale), weight)

    has_counts = total(measured, female & (measured > 0)) > 0
    assumed = np.isnan(measured) & (~has_counts | (female & (mature != 0)))
    both = female & (measured > 0) & (eggs > 0)
    scale = np.where(has_counts, total(measured, both) / total(eggs, both), 1)
    if (lost := assumed & np.isnan(scale)).any():
        where = locate(table, int(lost.argmax()), stocks.keys)
        fault = f"no row has both a fecundity and a weight to scale the gaps by (first: {where})"
        raise DataError(hinted(fault, 'use .drop("fecundity") to assume it everywhere'))
    return np.where(assumed, np.where(female, scale * eggs, 0.0), measured), assumed


def _ratio(table: pl.DataFrame, stocks: Groups, given: float) -> list[pl.Series]:
    """The column `sex_ratio`, with the given value in the stocks that cannot supply one."""
    has_column = "sex_ratio" in table.columns
    own = numbers(table, "sex_ratio", stocks.keys) if has_column else np.full(table.height, np.nan)
    own = np.where(np.isnan(own), sex_of(table).cast(pl.Float64).to_numpy(), own)
    lacking = (np.bincount(stocks.ids, ~np.isnan(own), stocks.count) == 0)[stocks.ids]
    if table.height and given != _EVEN and not lacking.any():
        warn("own sex ratio", f"sex_ratio={given:g} went unused, as the table gives its own")
    if "sex" in table.columns and not has_column:
        if lacking.any():
            warn(
                "no sex ratio",
                f"{stocks.name(stocks.ids[lacking.argmax()])} has no rows by sex, so needs a sex "
                "ratio for its eggs; add the column first, with .with_columns(sex_ratio=None)",
            )
        return []
    return [floats("sex_ratio", np.where(lacking, given, own))]
