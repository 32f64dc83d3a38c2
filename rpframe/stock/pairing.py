"""Pair each fit with its stock, and refuse pairs that do not belong together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import CHUNK, Bools, Ints, slices
from rpframe.numerics.core.caching import cached_property
from rpframe.numerics.recruitment.curves import CURVES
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
from rpframe.stock.conventions import by_class, by_years, with_own_yield
from rpframe.stock.fishery import Fbar, FScale, f_scale, warn_of_other_f
from rpframe.stock.history import History
from rpframe.stock.lengths import warn_of_recruit_age
from rpframe.stock.mean_life import ChosenYears, MeanLife, before_closure, choose_years
from rpframe.stock.own_curve import Version, curve_values, own_curves, why_no_curve
from rpframe.tables.arguments import By, Names, names, whole
from rpframe.tables.assessment import Assessment, assessments
from rpframe.tables.classes import Classes, Cube, class_column
from rpframe.tables.columns import floats, keys_of, listed, require
from rpframe.tables.errors import DataError, SchemaError, choice, hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.matching import match, refuse_lost_keys
from rpframe.tables.results import Results
from rpframe.tables.verb import Frame, eager

Fits: TypeAlias = Frame | Literal["table"]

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
    `fits="table"` is the assessment's own curve, in the version `own_curve`.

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
        fits: Fits | None,
        purpose: str,
        *,
        index: Names | None,
        lag: int | None = None,
        by: By,
        needs: Sequence[str] = (),
        model: str | None = None,
        options: pl.DataFrame | None = None,
        own_curve: Version = "mean",
    ) -> None:
        require(table, needs, purpose)
        if isinstance(fits, str):
            choice("fits", fits, ["table"])
            fits = _own_fits(table, purpose, index, by, own_curve)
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
        fbar: Fbar | FScale,
        *,
        selection_years: Years | None = None,
        fished: bool = True,
        together: bool = False,
        yearly: bool = False,
        converts: bool = False,
    ) -> Iterator[FittedStocks]:
        """Every case with its stock's mean life.

        `fished` is false if F is only ever 0, so that its scale does not matter. `together` gives
        all indices the same years, and `yearly` a life for the period that ends in each year.
        A verb that `converts` F through `MeanLife.applied` and `reported` can take any scale.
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
        scale = fbar if isinstance(fbar, FScale) else f_scale(self.classes, fbar)
        if fished and not isinstance(fbar, FScale):
            warn_of_other_f(self.classes, fbar, scale, converts=converts)
        records = self.records if "table" in (years, selection_years) else []
        vectors = ["output_factor", *["selectivity"] * (selection_years in (None, "table"))]
        if years == "table" and (own := with_own_yield(self.classes, records)) is not table:
            self.classes = Classes(own, self._own_keys, sexes=True)
        for stacked, until in (
            _each_year(self.cubes()) if yearly else ((c, None) for c in self.cubes())
        ):
            for stocks, biology, fishery in by_years(stacked, records, years, selection_years):
                cube, ends = stacked.take(stocks), None if until is None else until[stocks]
                given = by_class(cube, records, *vectors) if years == "table" else {}
                for index in self.indices:
                    needs = self.indices if together else [index]
                    chosen = choose_years(cube, needs, biology, fishery, ends)
                    if fished and years == "table":
                        chosen = before_closure(cube, chosen, given)
                    life = MeanLife(cube, index, chosen, scale.take(cube.ids), given)
                    for places in _alike(chosen, self.classes.by_age):
                        own_ends = None if ends is None else ends[places]
                        yield from self._with_fits(life.take(places), own_ends)

    @cached_property
    def records(self) -> list[Assessment]:
        """What the table knows of each stock's assessment."""
        return assessments(self.classes.table, self.classes.groups)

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


def _alike(chosen: ChosenYears, by_age: bool) -> Iterator[Ints]:
    """The places of the stocks that can share a life: those with the same ages and plus group."""
    kinds = 2 * chosen.ages + chosen.plus_group if by_age else np.arange(len(chosen.ages))
    return (np.flatnonzero(kinds == kind) for kind in np.unique(kinds))


def _own_fits(
    table: pl.DataFrame, purpose: str, index: Names | None, by: By, version: Version
) -> pl.DataFrame:
    """The assessments' curves as a parameter table, by default in their own index."""
    own = MODELS_OWN if MODELS_OWN in table.columns else default_index(table)
    pairing = Pairing(table, None, purpose, index=index or own, by=by)
    stocks, records = pairing.classes.groups, pairing.records
    first_age = pairing.classes.first_place
    reasons = [why_no_curve(record) for record in records]
    for stock, record in enumerate(records):
        if record.ages and record.ages[0] != first_age[stock]:
            reasons[stock] = (
                f"its curve's recruits are of age {record.ages[0]}, not the youngest here"
            )
        elif version == "median" and record.curve and record.curve.sigma is None:
            reasons[stock] = "the assessment does not say how much recruits vary about its curve"
    if (lacking := np.array([each is not None for each in reasons], bool)).any():
        fault = (
            f'"table" asks for the curve of {stocks.some(lacking)}, but {reasons[lacking.argmax()]}'
        )
        raise stocks.refusal(lacking, fault, "fit one with .rp.fit_sr(), or type it as a table")
    columns = dict.fromkeys(("log_a", "b", "sigma", "rho"), float)
    results = Results(pairing.groups, {"model": str, **columns})
    for cases in pairing.with_lives("table", None, fished=False):
        cube, life = cases.life.cube, cases.life
        mine, spr0 = [records[stock] for stock in cube.ids], life.spr0
        if version == "past" and MODELS_OWN in cube:
            # The stated value is for the model's own output, and the first year's biology.
            ours, theirs = sums.annual_spr(cube, [life.index, MODELS_OWN], 0)
            stated = curve_values(mine, "spr0") * (ours / theirs)[:, 0]
            spr0 = np.where(np.isnan(stated), spr0, stated)
        curves = own_curves(mine, spr0, version)
        values: dict[str, Any] = {"model": np.array(list(CURVES))[curves.kind]}
        values |= {"log_a": curves.parameters.log_a, "b": curves.parameters.b}
        values |= {name: curve_values(mine, name) for name in ("sigma", "rho")}
        results.add(cases.ids, {name: each[cases.stock] for name, each in values.items()})
    return results.frame()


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
