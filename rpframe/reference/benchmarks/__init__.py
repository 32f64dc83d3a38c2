"""The assessment's own reference points, ours beside them, and the same in other indices."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Bools, median_known
from rpframe.potential import sums
from rpframe.potential.averaging import Years
from rpframe.potential.definitions import MODELS_OWN, require_indices
from rpframe.reference.benchmarks.given import (
    DEFAULT_POINT,
    Agreed,
    Point,
    for_every_stock,
    given_points,
    is_f,
    is_potential,
    rank,
)
from rpframe.reference.benchmarks.rivals import DEFAULT_RIVALS, can_compute
from rpframe.reference.benchmarks.rows import TOLERANCE, Benchmarks
from rpframe.reference.thresholds import warn_of_units
from rpframe.stock.fishery import Fbar, FScale, f_scale
from rpframe.stock.pairing import FittedStocks, Pairing
from rpframe.tables.arguments import By, Names, names
from rpframe.tables.assumed import MARK
from rpframe.tables.columns import keys_of, unchecked
from rpframe.tables.errors import warn
from rpframe.tables.groups import Groups
from rpframe.tables.results import Results
from rpframe.tables.verb import KNOWN, verb

_COLUMNS = {
    **dict.fromkeys(("index", "point"), str),
    **dict.fromkeys(("value", "rebuilt"), float),
    "year": int,
    **dict.fromkeys(("latest", "catch", "change"), float),
    **dict.fromkeys(("basis", "status", "note", "base"), str),
    MARK: bool,
}


@verb(reads=KNOWN, marks=None)
def benchmarks(
    table: pl.DataFrame,
    /,
    index: Names | None = None,
    *,
    base: str | None = None,
    agreed: Agreed = None,
    fbar: Fbar = "table",
    years: Years = "table",
    by: By = None,
) -> pl.DataFrame:
    """Reproduce the assessment's reference points, then change the index and nothing else.

    A point is carried to another index by holding what it came from. Under the assessment's
    `curve`, its form, steepness and R0 are held. For F40% and its kin, and for an agreed F, it is
    the share of the unfished potential per recruit (`spr`). An agreed amount, such as Blim, is
    multiplied by the ratio of the indices in the five years in which the stock was nearest to it
    (`history`). An assessment that was fitted again in the new index would differ somewhat.

    Parameters
    ----------
    index
        The indices to set beside the base. By default: `tep` if the table has a fecundity, as
        from `assume_eggs`; `ssb` if the base is eggs already; and `fsb` where it adds something.
        Assumed eggs are the base's own output times weight^(exponent − 1).
    base
        The index in which the points were set: `spawning_output`, or else `ssb`.
    agreed
        Points that add to the file's own, or replace them: a mapping such as `{"f_msy": 0.3,
        "limit": 1e5, "trigger": 1.4e5}`, or a table with `stock` and a column for each point.
    fbar, years
        As in `per_recruit`. By default they are the assessment's own.
    by
        Extra key columns.

    Returns
    -------
    A row per group, `index` and `point`. A stock with no F among its points gets `f_spr30`.

    `value`
        The number to quote: for the base the published or agreed one, and for another index that
        number, moved as our own calculation moves it.
    `rebuilt`
        Our own calculation. Null for the base where no definition gives an agreed value.
    `year`, `latest`
        The last year with an estimate, and its F or potential over `value`.
    `catch`
        For an F, one year's yield at it from the last year's numbers, with the benchmarks'
        selection and weights. It is not advice.
    `change`
        Relative to the base: of `value` for an F or a yield, and of `latest` for a potential.
    `basis`, `status`, `note`
        The status is `differs` where `rebuilt` misses the published value by over 2%, and the
        note gives the likely cause; `extrapolated`; `boundary`; or else `ok`.
    `base`, `fecundity_assumed`
        The base's name, and whether this row rests on an assumed fecundity.

    Examples
    --------
    >>> cod = rp.datasets.cod().drop("fecundity").rp.assume_eggs()
    >>> points = cod.rp.benchmarks("tep", agreed={"f_msy": 0.3}, fbar=(5, 10))
    >>> points.select("index", pl.col("value").round(2), "basis").rows()
    [('ssb', 0.3, 'spr'), ('tep', 0.22, 'spr')]
    """
    if base is not None and not isinstance(base, str):
        raise TypeError(f"base must be the name of one index, not {base!r}")
    keys = keys_of(table, by)
    tables = _by_base(table, keys, base)
    if len(tables) > 1:
        agreed = for_every_stock(Groups(table, keys), agreed)
    parts = [
        _with_base(part, own, names(index), agreed, fbar, years, by) for own, part in tables.items()
    ]
    if len(parts) == 1:
        return parts[0]
    return pl.concat(parts).sort(keys, nulls_last=True, maintain_order=True)


def _by_base(table: pl.DataFrame, keys: list[str], base: str | None) -> dict[str, pl.DataFrame]:
    """The rows under each base. Stocks from a model may be stacked with others."""
    if base is not None or MODELS_OWN not in table.columns:
        return {base or "ssb": table}
    if not table[MODELS_OWN].has_nulls():
        return {MODELS_OWN: table}
    stocks = Groups(table, keys)
    own = (stocks.reduce(np.add, ~np.isnan(unchecked(table, MODELS_OWN))) > 0)[stocks.ids]
    parts = {MODELS_OWN: table.filter(own), "ssb": table.filter(~own)}
    return {name: part for name, part in parts.items() if part.height}


def _with_base(
    table: pl.DataFrame,
    base: str,
    asked: list[str],
    agreed: Agreed,
    fbar: Fbar,
    years: Years,
    by: By,
) -> pl.DataFrame:
    pairing = Pairing(table, None, "benchmarks", index=base, by=by, needs=["year", "n"])
    stocks, columns = pairing.classes.groups, pairing.classes.columns
    require_indices(table, [name for name in asked if not can_compute(name, base, columns)], [], by)
    rivals = asked or [name for name in DEFAULT_RIVALS if can_compute(name, base, columns)]
    points = given_points(stocks, pairing.records, agreed)
    scale = f_scale(pairing.classes, fbar, required=fbar != "table")
    _refuse_agreed_f(stocks, points, scale)
    departures = [name for name, value in (("fbar", fbar), ("years", years)) if value != "table"]

    results = Results(stocks, _COLUMNS)
    for cases in pairing.with_lives(years, scale):
        ids = cases.life.cube.ids
        own = _own_points(cases, points, stocks)
        records = [pairing.records[stock] for stock in ids]
        found = Benchmarks(cases.life, records, own, departures)
        wanted = {name: point.known for name, point in own.items()}
        no_f = ~_any([known for name, known in wanted.items() if is_f(name)], len(ids))
        wanted[DEFAULT_POINT] = wanted.get(DEFAULT_POINT, False) | no_f
        for name in sorted({base, *rivals}):
            shown = np.full(len(ids), True) if asked or name == base else found.rivals.shown(name)
            for point in sorted(wanted, key=rank):
                if (keep := shown & wanted[point]).any():
                    results.add(ids, found.row(name, point), keep)
    return results.frame()


def _any(masks: Sequence[Bools], count: int) -> Bools:
    return np.logical_or.reduce([np.zeros(count, bool), *masks])


def _refuse_agreed_f(stocks: Groups, points: Mapping[str, Point], scale: FScale) -> None:
    agreed = _any([point.agreed for name, point in points.items() if is_f(name)], stocks.count)
    if (unknown := agreed & ~scale.stated).any():
        fault = f"an F was agreed for {stocks.some(unknown)}, whose table does not define its F"
        hint = "pass fbar=(first, last) for a mean over ages, or fbar=None for the largest F"
        raise stocks.refusal(unknown, fault, hint)


def _own_points(
    cases: FittedStocks, points: Mapping[str, Point], stocks: Groups
) -> dict[str, Point]:
    """The points of some stocks, without published amounts that are not in the base's units."""
    cube, history = cases.life.cube, cases.history
    own = {k: Point(value[cube.ids], agreed[cube.ids]) for k, (value, agreed) in points.items()}
    other = np.zeros(len(cube.ids), bool)
    if history.index != MODELS_OWN and MODELS_OWN in cube:
        ratio = median_known(history.potential / sums.potential(cube, MODELS_OWN))
        other = np.abs(ratio - 1) > TOLERANCE
    for name, point in own.items():
        if not is_potential(name):
            continue
        if (dropped := other & point.known & ~point.agreed).any():
            warn(
                "other base",
                f"the published potentials of {cube.name(dropped)} are in {MODELS_OWN}, not in the "
                f"base {history.index}, and are left out",
            )
            point.value[dropped] = np.nan
        if name in ("limit", "trigger") or point.agreed.any():
            warn_of_units(stocks, cube.ids, point.value, *history.extent, name=name)
    return own
