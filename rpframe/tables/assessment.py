"""What a table knows of its assessment: its curve, its conventions and its published points.

They are facts about a whole stock, and are kept as JSON in one text column, so that they survive
`filter`, `concat`, Parquet and CSV. One more fact is one more field.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
import polars as pl

from rpframe.numerics.population.reported_f import FKind
from rpframe.tables.errors import DataError, hinted
from rpframe.tables.groups import Groups

FACTS = "source_facts"
# A unit of spawning output that is no body mass.
EGG_UNIT = "(?i)egg|gonad|fecund|pup"
Span: TypeAlias = tuple[int, int]
# Files print fewer digits than this, and the text stands on every row.
_DIGITS = 10


@dataclass(frozen=True, kw_only=True)
class OwnCurve:
    """The assessment's stock-recruit curve."""

    # `beverton_holt`, `ricker`, `mean`, or other words for a form that we lack.
    model: str
    steepness: float | None = None
    # Unfished recruits of both sexes at the youngest age, in the units of `n`.
    r0: float | None = None
    # As the time series uses it. The benchmarks use that of their own years.
    spr0: float | None = None
    # What multiplies the whole curve to give mean recruits, as in the benchmarks.
    bias_correction: float = 1.0
    sigma: float | None = None
    rho: float | None = None


@dataclass(frozen=True, kw_only=True)
class FDefinition:
    """What the assessment reports as F: `scale` times the `kind`, over some ages."""

    kind: FKind
    ages: Span | None = None
    scale: float = 1.0
    # Where that is only the nearest that the table can give: what the model's F really is, and
    # by year what the nearest must be multiplied by to give it.
    words: str | None = None
    by_year: Mapping[str, float] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """What a reader found beside the numbers. The biology itself is always the table's."""

    program: str | None = None
    version: str | None = None
    # The file's name without its folder, and its SHA-256.
    file: str | None = None
    checksum: str | None = None
    # What `spawning_output` counts. Anything that is not a body mass is `eggs`.
    output: Literal["biomass", "eggs"] | None = None
    # Whether it is a biomass of both sexes, in a stock that changes sex.
    counts_males: bool = False
    curve: OwnCurve | None = None
    # The benchmark years of the biology, and those of the selection if they are others.
    years: Span | None = None
    selection_years: Span | None = None
    # The table's ages as it was read. The next three are by those: the females', then the males'.
    ages: Span | None = None
    # The benchmarks' dead F on any scale, where it is not the mean of the table's in those years.
    selectivity: tuple[float, ...] | None = None
    # Their yield per fish killed, over the table's mean `weight` in those years.
    yield_per_weight: tuple[float, ...] | None = None
    # Their output per fish, over the table's mean `spawning_output` in those years.
    output_factor: tuple[float, ...] | None = None
    f: FDefinition | None = None
    yields: Literal["catch", "landings"] | None = None
    # The published points under our names, and their standard errors.
    points: Mapping[str, float] = field(default_factory=dict)
    errors: Mapping[str, float] = field(default_factory=dict)
    # For a point such as `potential_spr30`, the recruits that it is for, if not the curve's.
    point_recruits: Mapping[str, float] = field(default_factory=dict)
    # The year of its own stock status, where its spawning series goes on after that.
    status_year: int | None = None
    # The point of which `limit` is a stated share, and that share.
    limit_share: tuple[str, float] | None = None
    # The points that lie at a bound of the model's own search, and so are no optimum.
    at_bound: tuple[str, ...] = ()
    # Known reasons why a yearly life in one area may miss the points, as clauses.
    caveats: tuple[str, ...] = ()
    # Those that bear on MSY's points alone.
    msy_caveats: tuple[str, ...] = ()
    # The F, as a point's name, at which the model sets its MSY if it seeks no maximum.
    msy_proxy: str | None = None

    def column(self) -> pl.Expr:
        """The record as the column `source_facts`."""
        text = json.dumps(_plain(self), separators=(",", ":"), ensure_ascii=False)
        return pl.lit(text.encode(errors="replace").decode(), pl.String).alias(FACTS)


NO_FACTS = Assessment()


def _plain(value: Any) -> Any:
    """A value as JSON holds it, without the fields that are unknown or at their defaults."""
    if is_dataclass(value):
        own = {each.name: (_plain(getattr(value, each.name)), each) for each in fields(value)}
        return {k: v for k, (v, each) in own.items() if v not in (None, [], {}, each.default)}
    if isinstance(value, Mapping):
        return {key: item for key, each in value.items() if (item := _plain(each)) is not None}
    if isinstance(value, tuple | list | np.ndarray):
        return [_plain(each) for each in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return float(f"{value:.{_DIGITS}g}") if math.isfinite(value) else None
    return value


def _built(kind: type, given: dict[str, Any]) -> Any:
    """A record from its JSON. Fields that a later version added are passed over."""
    values = {each.name: given[each.name] for each in fields(kind) if each.name in given}
    for name, value in values.items():
        if name in _NESTED:
            values[name] = _built(_NESTED[name], value)
        elif isinstance(value, list):
            values[name] = tuple(math.nan if each is None else each for each in value)
    return kind(**values)


_NESTED = {"curve": OwnCurve, "f": FDefinition}


@lru_cache(maxsize=1024)
def parsed(text: str | None) -> Assessment:
    """The record in one cell of the column."""
    if not text:
        return NO_FACTS
    try:
        if not isinstance(given := json.loads(text), dict):
            raise TypeError("it is no record")
        return _built(Assessment, given)
    except (ValueError, TypeError) as error:
        fault = f'the column "{FACTS}" is not as a reader wrote it ({error})'
        raise DataError(hinted(fault, "read the assessment again, or drop the column")) from None


def assessments(table: pl.DataFrame, groups: Groups) -> list[Assessment]:
    """Each group's record, from the first of its rows that has one."""
    if FACTS not in table.columns or table[FACTS].null_count() == table.height:
        return [NO_FACTS] * groups.count
    column, rows = table[FACTS], groups.firsts
    if column.has_nulls():
        known = np.where(column.is_null().to_numpy(), table.height - 1, np.arange(table.height))
        first = groups.reduce(np.minimum, known)
        rows = np.where(groups.ids[first] == np.arange(groups.count), first, rows)
    return [parsed(text) for text in column.gather(rows).cast(pl.String).to_list()]
