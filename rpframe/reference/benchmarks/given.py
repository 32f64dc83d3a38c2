"""The points that each stock starts from: those that its assessment published, and agreed ones."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.tables.arguments import amount
from rpframe.tables.assessment import Assessment
from rpframe.tables.columns import floats, listed, numbers
from rpframe.tables.errors import DataError, SchemaError, hinted
from rpframe.tables.groups import Groups
from rpframe.tables.matching import match, refuse_lost_keys
from rpframe.tables.verb import Frame, eager
from rpframe.tables.vocabulary import STOCK_KEYS

Agreed: TypeAlias = Mapping[str, float] | Frame | None

# What a stock with no F among its points gets.
DEFAULT_POINT = "f_spr30"
# The forms of a point's name, in the order of the result.
_FORMS = (
    *("f_msy", r"f_spr[\d_]+", r"f_\w+", "msy", "potential_msy"),
    *("potential_virgin", r"potential_\w+", "limit", r"limit_\w+", "trigger"),
)
_EXAMPLES = 'f_msy, f_spr40, any other "f_...", msy, potential_msy, limit (Blim) or trigger'


class Point(NamedTuple):
    """One point by stock: its value, or NaN where the stock lacks it; and who gave that."""

    value: Floats
    agreed: Bools

    @property
    def known(self) -> Bools:
        """The stocks that have it."""
        return ~np.isnan(self.value)


def is_f(point: str) -> bool:
    """Whether a point is a fishing mortality."""
    return point.startswith("f_")


def is_potential(point: str) -> bool:
    """Whether a point is an amount of potential, whose units are the index's own."""
    return not is_f(point) and point != "msy"


def spr_share(point: str) -> float | None:
    """The share of the unfished potential per recruit in a name such as `f_spr40`."""
    found = re.fullmatch(r"(?:f|potential)_spr(\d+(?:_\d+)?)", point)
    return float(found[1].replace("_", ".")) / 100 if found else None


def rank(point: str) -> tuple[int, str]:
    """A point's place in the result. Names that are no point's come last."""
    places = (place for place, form in enumerate(_FORMS) if re.fullmatch(form, point))
    return next(places, len(_FORMS)), point


def given_points(stocks: Groups, records: Sequence[Assessment], agreed: Agreed) -> dict[str, Point]:
    """Every point that some stock has. Agreed values replace published ones."""
    own = _agreed(stocks, agreed)
    distinct = {id(record): record for record in records}.values()
    found = {}
    for name in {*own, *(name for record in distinct for name in record.points)}:
        published = np.array([record.points.get(name) for record in records], float)
        value = own.get(name, np.full(stocks.count, np.nan))
        found[name] = Point(np.where(np.isnan(value), published, value), ~np.isnan(value))
    return found


def for_every_stock(stocks: Groups, agreed: Agreed) -> pl.DataFrame:
    """The agreed points as a table with a row for each stock, which serves any part of them."""
    return stocks.labels.with_columns(floats(*each) for each in _agreed(stocks, agreed).items())


def _agreed(stocks: Groups, agreed: Agreed) -> dict[str, Floats]:
    if agreed is None:
        return {}
    if isinstance(agreed, Mapping):
        _check_names(list(agreed))
        values = {k: amount(f"agreed {k}", v) for k, v in agreed.items() if v is not None}
        if amounts := [name for name in values if not is_f(name)]:
            what = f"a mapping with one {amounts[0]} for all"
            refuse_lost_keys(stocks.labels, [], "the table", whose=what, error=DataError)
        found = {name: np.full(stocks.count, value) for name, value in values.items()}
    elif isinstance(agreed, pl.DataFrame | pl.LazyFrame):
        found = _from_table(stocks, eager(agreed, "agreed"))
    else:
        raise TypeError(f'agreed must be like {{"f_msy": 0.3}}, or a table, not {agreed!r}')
    if zero := [name for name, values in found.items() if (values == 0).any()]:
        raise DataError(hinted(f"the agreed {zero[0]} is 0", "use null where there is none"))
    return found


def _from_table(stocks: Groups, table: pl.DataFrame) -> dict[str, Floats]:
    keys = [key for key in stocks.keys if key in table.columns]
    names = [name for name in table.columns if name not in (*keys, *STOCK_KEYS)]
    _check_names(names)
    refuse_lost_keys(table, keys, "agreed", STOCK_KEYS)
    refuse_lost_keys(stocks.labels, keys, "the table", whose="agreed")
    shared = pl.DataFrame([table[key] for key in keys])
    ids, rows = match(stocks.labels, shared, (stocks.count, table.height))
    if stocks.count and table.height and not ids.size:
        fault = f"agreed has no row for {stocks.name(0)}, or for any other stock of the table"
        raise DataError(hinted(fault, "spell the stocks alike in both"))
    if (several := np.bincount(ids, minlength=stocks.count) > 1).any():
        raise stocks.refusal(several, f"agreed has more than one row for {stocks.some(several)}")
    found = {name: np.full(stocks.count, np.nan) for name in names}
    for name, values in found.items():
        values[ids] = numbers(table, name, kind="amount")[rows]
    return found


def _check_names(names: Sequence[object]) -> None:
    wrong = [
        name
        for name in names
        if not isinstance(name, str)
        or rank(name)[0] == len(_FORMS)
        or not ((share := spr_share(name)) is None or 0 < share < 1)
    ]
    if wrong:
        raise SchemaError(
            hinted(f"agreed names {listed(wrong)}, which is no point", f"use {_EXAMPLES}")
        )
