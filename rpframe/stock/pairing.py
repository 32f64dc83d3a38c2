"""Pair each fit with its stock, and refuse pairs that do not belong together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import CHUNK, Bools, Ints, slices
from rpframe.numerics.recruitment.relationships import Recruitment
from rpframe.potential import sums
from rpframe.potential.averaging import Years, check_years
from rpframe.potential.definitions import (
    FACTORS,
    MODELS_OWN,
    default_index,
    require_indices,
    source,
)
from rpframe.recruitment.fit_table import FitTable
from rpframe.stock import units
from rpframe.stock.fishery import Fbar, fbar_bounds, warn_of_own_range
from rpframe.stock.history import History
from rpframe.stock.lengths import warn_of_recruit_age
from rpframe.stock.mean_life import MeanLife, choose_years
from rpframe.tables.arguments import By, Names, names, whole
from rpframe.tables.classes import Classes, Cube, class_column
from rpframe.tables.columns import floats, keys_of, listed, require
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.matching import match, refuse_lost_keys
from rpframe.tables.verb import Frame, eager

_FITS = "the table of fits"


@dataclass(frozen=True, kw_only=True)
class FittedStocks:
    """Cases that can be computed together. A case is one stock under one fit, or one index."""

    # By case: its group in the result, its place in `history` and `life`, and its fit.
    ids: Ints
    stock: Ints
    fit: Ints
    # None without fits.
    recruitment: Recruitment | None
    history: History
    life: MeanLife
    # By stock, where there is a life for each year: the year in which its period ends.
    until: Ints | None = None


class Pairing:
    """Every stock under each of its fits; or, without fits, under each index.

    `options` are the keys of a third table, such as a plan's scenarios, that multiply the cases.

    Attributes
    ----------
    groups
        The cases, with the keys of all the tables.
    stock, fit
        Each case's group in the class table and in the fits.
    """

    def __init__(
        self,
        table: pl.DataFrame,
        fits: Frame | None,
        purpose: str,
        *,
        index: Names | None,
        lag: int | None = None,
        by: By,
        needs: Sequence[str] = (),
        model: str | None = None,
        options: pl.DataFrame | None = None,
    ) -> None:
        require(table, needs, purpose)
        self.lag = None if lag is None else whole("lag", lag, most=1000)
        self.fits: FitTable | None = None
        self._own_keys = names(by)
        if fits is None:
            analyses = pl.DataFrame({"index": names(index) or [default_index(table)]})
            if model is not None:
                analyses = analyses.with_columns(model=pl.lit(model))
        else:
            rows = eager(fits, "fits")
            self._own_keys = [k for k in names(by) if k in table.columns or k not in rows.columns]
            self.fits = FitTable(rows, [key for key in names(by) if key in rows.columns], purpose)
            analyses = _indexed(self.fits.groups.labels, names(index), default_index(table))
        clash = [key for key in ("model", "draw") if key in table.columns]
        if clash and (fits is not None or model is not None):
            raise SchemaError(f"the class table has {listed(clash)}, a key of the fits; rename it")
        self.indices: list[str] = analyses["index"].cast(pl.String).unique().sort().to_list()
        if unknown := [name for name in self.indices if name not in (*FACTORS, *table.columns)]:
            fault = (
                f'the index "{unknown[0]}" is none of {listed(FACTORS)}, nor a column of the table'
            )
            raise SchemaError(hinted(fault, "an index of your own is a column of output per fish"))
        require_indices(table, self.indices, ["m"], self._own_keys)
        self.classes = Classes(table, self._own_keys, sexes=True)

        stocks = self.classes.groups
        stock, fit = match(stocks.labels, analyses, (stocks.count, analyses.height))
        if self.fits is not None:
            _check_stocks(stocks, self.fits.groups, stock, fit)
        labels = _side_by_side(stocks.labels, stock, analyses, fit)
        if options is not None and options.width:
            case, option = match(labels, options, (labels.height, options.height))
            if len(np.unique(case)) < labels.height:
                alone = Groups(
                    labels.filter(~np.isin(np.arange(labels.height), case)), labels.columns
                )
                raise DataError(f"the plan has no row for {alone.name(0)}")
            labels, stock, fit = (
                _side_by_side(labels, case, options, option),
                stock[case],
                fit[case],
            )
        self.groups = Groups(labels, keys_of(labels, by))
        self.stock, self.fit = stock[self.groups.firsts], fit[self.groups.firsts]

    def name(self, ids: Ints, chosen: Bools) -> str:
        """The first chosen of some cases, in words."""
        return self.groups.name(ids[chosen.argmax()])

    def with_drift_year(self, result: pl.DataFrame) -> pl.DataFrame:
        """A result that says, if the fits drift, which year's productivity it rests on."""
        if self.fits is None or "drift_year" not in self.fits.rows.columns:
            return result
        keys = [key for key in self.groups.keys if key in result.columns and key != "draw"]
        years = self.groups.labels.select(keys).with_columns(
            floats("drift_year", self.fits["drift_year"][self.fit]).cast(pl.Int64)
        )
        last = years.group_by(keys).agg(pl.col("drift_year").max())
        return result.join(last, on=keys, how="left", nulls_equal=True, maintain_order="left")

    def cases_of(self, history: History) -> tuple[Ints, Ints]:
        """The cases of a history's stocks and index, and each one's place among those stocks."""
        of_index = (self.groups.labels["index"].cast(pl.String) == history.index).to_numpy()
        stocks = history.cube.ids
        cases = np.flatnonzero(of_index & np.isin(self.stock, stocks))
        order = np.argsort(stocks, kind="stable")
        first = np.searchsorted(stocks[order], self.stock[cases])
        end = np.searchsorted(stocks[order], self.stock[cases], "right")
        # A stock repeats where it has a life for each year.
        count = end - first
        places = np.repeat(end - np.cumsum(count), count) + np.arange(count.sum())
        cases, places = np.repeat(cases, count), order[places]
        if self.fits is not None and history.observed and cases.size:
            units.check_units(
                self.fits, self.fit[cases], history, places, partial(self.name, cases)
            )
        return cases, places

    def cubes(self) -> Iterator[Cube]:
        """The stocks in cubes that have one lag each."""
        # Large ones, as the searches that follow cost nearly as much for few stocks as for many.
        for cube in self.classes.cubes(chunks=16):
            lags = sums.lags(cube, self.lag) * cube.classes.by_age
            yield from (cube.take(np.flatnonzero(lags == lag)) for lag in np.unique(lags))

    def with_lives(
        self,
        years: Years,
        fbar: Fbar,
        *,
        selection_years: Years | None = None,
        fished: bool = True,
        together: bool = False,
        yearly: bool = False,
    ) -> Iterator[FittedStocks]:
        """Every case with its stock's mean life.

        `fished` is false if F is only ever 0, so that its scale does not matter. `together` gives
        all indices the same years, and `yearly` a life for the period that ends in each year.
        """
        table = self.classes.table
        for argument, value in (("years", years), ("selection_years", selection_years)):
            if value is not None:
                check_years(value, argument)
            if "year" not in table.columns and isinstance(value, tuple | list):
                raise SchemaError(f'{argument}={value} needs a column "year"')
        lengths = ["growth_l_inf", "growth_k"] if class_column(table) == "length" else []
        yields = [] if MODELS_OWN in table.columns else [source("catch_weight", table.columns)]
        require_indices(table, self.indices, ["m", "f", *yields, *lengths], self._own_keys)
        bounds = fbar_bounds(self.classes, fbar)
        if fished:
            warn_of_own_range(self.classes, fbar)
        for cube, until in (
            _each_year(self.cubes()) if yearly else ((c, None) for c in self.cubes())
        ):
            for index in self.indices:
                needs = self.indices if together else [index]
                chosen = choose_years(cube, needs, years, selection_years, until)
                kinds = 2 * chosen.ages + chosen.plus_group
                if not self.classes.by_age:
                    kinds = np.arange(len(kinds))
                for places in (np.flatnonzero(kinds == kind) for kind in np.unique(kinds)):
                    part = cube.take(places)
                    life = MeanLife(part, index, chosen.take(places), bounds[:, part.ids])
                    yield from self._with_fits(life, None if until is None else until[places])

    def _with_fits(self, life: MeanLife, until: Ints | None) -> Iterator[FittedStocks]:
        history = History(life.cube, life.index, self.lag)
        ids, stock = self.cases_of(history)
        if not ids.size:
            return
        fits, fit = self.fits, self.fit[ids]
        if fits is not None and not life.cube.classes.by_age:
            warn_of_recruit_age(life.cube)
        if fits is not None:
            history.warn_of_survival()
        if fits is not None and not history.observed:
            units.compare_spr0(fits, fit, life.spr0[stock], partial(self.name, ids))
        yield FittedStocks(
            ids=ids,
            stock=stock,
            fit=fit,
            recruitment=None if fits is None else fits.recruitment.take(fit),
            history=history,
            life=life,
            until=until,
        )


def _each_year(cubes: Iterator[Cube]) -> Iterator[tuple[Cube, Ints]]:
    """Cubes in which a stock stands once for each of its years, with those years."""
    for cube in cubes:
        stock, place = np.nonzero(cube.has_year)
        for part in slices(len(stock), cube.shape[1] * cube.shape[2], 8 * CHUNK):
            yield cube.take(stock[part]), cube.year[stock[part], place[part]]


def _side_by_side(
    left: pl.DataFrame, rows: Ints, right: pl.DataFrame, others: Ints
) -> pl.DataFrame:
    """Matched rows of two tables of keys, with each key once."""
    extra = [column.gather(others) for column in right if column.name not in left.columns]
    return pl.DataFrame([*(column.gather(rows) for column in left), *extra])


def _indexed(labels: pl.DataFrame, index: list[str], default: str) -> pl.DataFrame:
    """The fits' keys, with the index that they were fitted to."""
    if "index" not in labels.columns:
        if len(index) > 1:
            raise ValueError('the fits have no column "index", so index= must name just one')
        return labels.with_columns(index=pl.lit((index or [default])[0]))
    if labels["index"].null_count():
        raise DataError("some fits have a null index")
    fitted = labels["index"].cast(pl.String).unique().sort()
    if index and labels.height and set(fitted) != set(index):
        fault = f"index= names {listed(index)}, but the fits are to {listed(fitted)}"
        raise DataError(hinted(fault, "leave index= out, and filter the fits if need be"))
    return labels


def _check_stocks(stocks: Groups, fits: Groups, stock: Ints, fit: Ints) -> None:
    """Refuse to give one stock's curve to another, and warn of what finds no partner."""
    refuse_lost_keys(stocks.labels, fits.keys, "the table", whose=_FITS, error=DataError)
    refuse_lost_keys(fits.labels, stocks.keys, _FITS, error=DataError)
    if stocks.count and fits.count and not stock.size:
        fault = f"no fit belongs to the table: {fits.name(0)} is not for {stocks.name(0)}"
        raise DataError(hinted(fault, "their stock, iter and scenario must be equal"))
    for groups, used, lacks in (
        (stocks, stock, "no fit"),
        (fits, fit, "no rows in the class table"),
    ):
        if (alone := np.bincount(used, minlength=groups.count) == 0).any():
            warn(lacks, f"{groups.some(alone)} has {lacks}, and is left out")
