"""Pair each fit with its stock, and refuse pairs that do not belong together."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import polars as pl

from rpframe.numerics.arrays import Floats, Ints, median_known
from rpframe.numerics.recruitment import Recruitment
from rpframe.potential.averaging import Years
from rpframe.potential.definitions import FACTORS
from rpframe.recruitment.fit_table import FitTable
from rpframe.reference.fishery import Fbar
from rpframe.reference.history import History
from rpframe.reference.lives import Life, Stocks
from rpframe.reference.thresholds import doubt_units
from rpframe.tables.arguments import By, Names, names, whole
from rpframe.tables.columns import keys_of, listed, require, unchecked
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.matching import match
from rpframe.tables.verb import Frame, eager

_UNITS = "fit the curve to this table's own indices, or convert one of the two"


class Cases:
    """Every stock under each of its fits; or, without fits, under each index.

    Attributes
    ----------
    groups
        The cases, with the keys of both tables.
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
        years: Years,
        fbar: Fbar,
        lag: int | None = None,
        by: By,
        needs: Sequence[str] = (),
        model: str | None = None,
        selection_years: Years | None = None,
    ) -> None:
        require(table, needs, purpose)
        self.lag = None if lag is None else whole("lag", lag)
        self.fits: FitTable | None = None
        if fits is None:
            analyses = pl.DataFrame({"index": names(index) or ["ssb"]})
            if model is not None:
                analyses = analyses.with_columns(model=pl.lit(model))
            own = names(by)
        else:
            rows = eager(fits, "fits")
            own = [key for key in names(by) if key in table.columns or key not in rows.columns]
            self.fits = FitTable(rows, [key for key in names(by) if key in rows.columns], purpose)
            analyses = _indexed(self.fits.groups.labels, names(index))
        self.indices: list[str] = analyses["index"].cast(pl.String).unique().sort().to_list()
        for name in self.indices:
            if name not in FACTORS and name not in table.columns:
                fault = (
                    f'the index "{name}" is none of {listed(FACTORS)}, nor a column of the table'
                )
                raise SchemaError(
                    hinted(fault, "an index of your own is a column of output per fish")
                )
        self.stocks = Stocks(table, self.indices, years, fbar, own, selection_years)
        if clash := [key for key in ("model", "draw") if key in table.columns and fits is not None]:
            raise SchemaError(f"the class table has {listed(clash)}, a key of the fits; rename it")

        groups = self.stocks.groups
        stock, fit = match(groups.labels, analyses, (groups.count, analyses.height))
        if self.fits is not None:
            _check_stocks(groups, self.fits.groups, stock, fit)
        extra = [
            column.gather(fit) for column in analyses if column.name not in self.stocks.groups.keys
        ]
        labels = pl.DataFrame(
            [*(column.gather(stock) for column in self.stocks.groups.labels), *extra]
        )
        self.groups = Groups(labels, keys_of(labels, by))
        self.stock, self.fit = stock[self.groups.firsts], fit[self.groups.firsts]

    def batches(self, *, together: bool = False) -> Iterator["Batch"]:
        """The cases of each life."""
        index = self.groups.labels["index"].cast(pl.String)
        of_index = {name: np.flatnonzero((index == name).to_numpy()) for name in self.indices}
        for life in self.stocks.lives(self.indices, together=together):
            places = np.full(self.stocks.groups.count, -1)
            places[life.ids] = np.arange(len(life.ids))
            ids = of_index[life.index]
            ids = ids[places[self.stock[ids]] >= 0]
            if ids.size:
                batch = Batch(self, life, ids, places[self.stock[ids]])
                if self.fits is not None:
                    batch.check_units(self.fits)
                yield batch


def _indexed(labels: pl.DataFrame, index: list[str]) -> pl.DataFrame:
    """The fits' keys, with the index that they were fitted to."""
    if "index" not in labels.columns:
        if len(index) > 1:
            raise ValueError('the fits have no column "index", so index= must name just one')
        return labels.with_columns(index=pl.lit((index or ["ssb"])[0]))
    if labels["index"].null_count():
        raise DataError("some fits have a null index")
    fitted = labels["index"].cast(pl.String).unique().sort()
    if index and labels.height and set(fitted) != set(index):
        fault = f"index= names {listed(index)}, but the fits are to {listed(fitted)}"
        raise DataError(hinted(fault, "leave index= out, and filter the fits if need be"))
    return labels


def _check_stocks(stocks: Groups, fits: Groups, stock: Ints, fit: Ints) -> None:
    """Refuse to give one stock's curve to another, and warn of what finds no partner."""
    for one, other, fault in (
        (stocks, fits, 'the table holds several stocks, but the fits have no column "stock"'),
        (fits, stocks, 'the fits are to several stocks, but the table has no column "stock"'),
    ):
        if "stock" in one.keys and "stock" not in other.keys and one.labels["stock"].n_unique() > 1:
            raise DataError(hinted(fault, "add the column, or filter to one stock"))
    if stocks.count and fits.count and not stock.size:
        fault = f"no fit belongs to the table: {fits.name(0)} is not for {stocks.name(0)}"
        raise DataError(hinted(fault, "their stock, iter and scenario must be equal"))
    for groups, used, lacks in (
        (stocks, stock, "no fit"),
        (fits, fit, "no rows in the class table"),
    ):
        if (alone := np.bincount(used, minlength=groups.count) == 0).any():
            warn(lacks, f"{groups.some(alone)} has {lacks}, and is left out")


class Batch:
    """Cases that share a `Life`: their ids, and each one's place among the life's stocks."""

    def __init__(self, cases: Cases, life: Life, ids: Ints, stocks: Ints) -> None:
        self.cases, self.life, self.ids, self.stocks = cases, life, ids, stocks
        self.fit = cases.fit[ids]
        self.history = History(life, cases.lag)

    @cached_property
    def recruitment(self) -> Recruitment:
        """Each case's relationship."""
        assert self.cases.fits is not None
        return self.cases.fits.recruitment.take(self.fit)

    @cached_property
    def extent(self) -> Floats:
        """Each case's smallest and largest observed potential, (2, cases)."""
        potentials = self.history.pairs[0]
        return np.stack([side.reduce(potentials, axis=1) for side in (np.fmin, np.fmax)])[
            :, self.stocks
        ]

    def _first(self, chosen: np.ndarray) -> tuple[int, str]:
        place = int(chosen.argmax())
        return place, self.cases.groups.name(self.ids[place])

    def check_units(self, fits: FitTable) -> None:
        """Compare the fits with what the class table says of the same stocks."""
        if not self.history.observed:
            self._compare_spr0(fits)
            return
        potentials, recruits = self.history.pairs
        if fits.fitted and {"year", "potential", "recruits"} <= set(fits.table.columns):
            self._compare_rows(fits)
        smallest = fits["potential_min"][self.fit]
        low, high = self.extent
        if (apart := (smallest > 0) & ((smallest < low / 200) | (smallest > high * 20))).any():
            place, name = self._first(apart)
            fault = (
                f"the fit for {name} is in other units or to another index: its potentials start "
                f"at {smallest[place]:.3g}, and the table's run from "
                f"{low[place]:.3g} to {high[place]:.3g}"
            )
            raise DataError(hinted(fault, _UNITS))
        # A fit to as many pairs as the table has should start at the table's smallest potential.
        paired = (potentials > 0) & (recruits > 0)
        whole = (fits["n"][self.fit] == paired.sum(axis=1)[self.stocks]) & fits.lognormal[self.fit]
        least = np.where(paired, potentials, np.inf).min(axis=1)[self.stocks]
        self._judge(np.where(whole, np.log(smallest / least), np.nan), "potential")
        typical = median_known(potentials)[self.stocks, None]
        ratio = self.recruitment.function()(typical)[:, 0] / median_known(recruits)[self.stocks]
        if (odd := np.abs(np.log(ratio)) > np.log(20)).any():
            place, name = self._first(odd)
            fault = (
                f"at the table's median potential, the fit for {name} predicts {ratio[place]:.3g} "
                "times its median recruits: are the units and the index the same?"
            )
            # Typed parameters may be meant for other numbers than the table's.
            if smallest[place] > 0 and np.mean(np.abs(np.log(ratio)) > np.log(200)) > 0.5:
                raise DataError(hinted(fault, _UNITS))
            warn("units", fault)

    def _judge(self, logs: Floats, name: str, doubtful: float = 1.1, wrong: float = 1.8) -> None:
        """Warn of, or refuse, fits whose values are exp(`logs`) times the table's."""
        sizes = np.nan_to_num(np.abs(logs), posinf=0)
        if sizes.max() > np.log(doubtful):
            place, who = self._first(sizes == sizes.max())
            times = np.exp(logs[place])
            fault = f"the fit for {who} was made with {name} {times:.3g} times the table's"
            if sizes.max() > np.log(wrong):
                raise DataError(hinted(f"{fault}, so their units or indices differ", _UNITS))
            warn("units", f"{fault}; the results mix the two")

    def _compare_spr0(self, fits: FitTable) -> None:
        """Without numbers, only a fitted table's potential per recruit shows its units."""
        if fits.fitted and "spr0" in fits.table.columns:
            spr0 = unchecked(fits.table, "spr0")
            low, high = (end[self.fit] for end in fits.groups.extent(spr0))
            ours = self.life.spr0[self.stocks]
            self._judge(np.log(np.clip(ours, low, high) / ours), "spr0", 1.8, 20)

    def check_limit(self, limits: Floats) -> None:
        """Warn of a limit for each case that cannot be in the table's units."""
        doubt_units(self.cases.groups, self.ids, limits, *self.extent)

    def _compare_rows(self, fits: FitTable) -> None:
        """A fitted table says year by year what it was fitted to."""
        rows, sizes = fits.groups.rows_of(self.fit), fits.groups.sizes[self.fit]
        case = np.repeat(np.arange(len(self.fit)), sizes)
        cube, stock = self.life.cube, self.stocks[case]
        year = unchecked(fits.table, "year")[rows] - cube.year[self.life.places[stock], 0]
        shared = (year >= 0) & (year < cube.shape[1])
        case, stock, place = case[shared], stock[shared], year[shared].astype(int)
        scatters = np.empty((2, len(self.fit)))
        for side, name in enumerate(("potential", "recruits")):
            ratio = (
                unchecked(fits.table, name)[rows][shared] / self.history.pairs[side, stock, place]
            )
            logs = np.full((len(self.fit), cube.shape[1]), np.nan)
            logs[case, place] = np.log(np.where((ratio > 0) & (ratio < np.inf), ratio, np.nan))
            self._judge(median_known(logs), name)
            scatters[side] = median_known(np.abs(logs))
        if (shifted := (scatters[0] < 1e-6) & (scatters[1] > 0.05)).any():
            warn(
                "lag",
                f"the fit for {self._first(shifted)[1]} has the table's potentials but other "
                "recruits; if it was made with lag=, pass the same lag here",
            )
