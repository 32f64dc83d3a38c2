"""What F means in each stock, and each year's F on that scale."""

from functools import reduce
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rpframe.numerics.core.arrays import Bools, Floats, Ints, any_over
from rpframe.numerics.population.reported_f import PROPORTIONAL, reported_f
from rpframe.potential.definitions import source
from rpframe.tables.arguments import amount
from rpframe.tables.assessment import FACTS, assessments
from rpframe.tables.classes import Classes, Cube
from rpframe.tables.columns import require
from rpframe.tables.errors import warn
from rpframe.tables.groups import Groups
from rpframe.tables.vocabulary import FBAR_COLUMNS

Fbar: TypeAlias = tuple[float | str, float | str] | Literal["table"] | None

_KIND_WORDS = {
    "mean": "the mean F over {}",
    "apical": "the largest F over {}",
    "weighted": "the mean F over {}, weighted by numbers",
    "exploitation_biomass": "the catch as a share of the biomass of {}",
    "exploitation_numbers": "the catch as a share of the numbers of {}",
}


class FScale(NamedTuple):
    """What F means in each of some stocks, which are the last axis of every field."""

    # An `FKind`, and the first and last class that it covers; NaN for all.
    kind: NDArray[np.str_]
    classes: Floats
    # What is reported is this many times the kind's value.
    factor: Floats
    # Whether an argument or the table says so, rather than that the largest F stands in.
    stated: Bools
    # The assessment's `FDefinition` where it is the one in use, and else None.
    own: NDArray[np.object_]

    def take(self, stocks: Ints) -> "FScale":
        """Some of the stocks."""
        return FScale._make(each[..., stocks] for each in self)

    @property
    def proportional(self) -> Bools:
        """Where F is in proportion to F at age, so that it can scale a selection pattern."""
        return np.isin(self.kind, PROPORTIONAL)

    @property
    def bounds(self) -> Floats:
        """The classes over which a selection pattern has a mean of 1; NaN if its peak is 1."""
        return np.where(np.isin(self.kind, ("mean", "weighted")), self.classes, np.nan)

    def inside(self, values: Floats) -> Bools:
        """Which of some (stock, class) ages or lengths it covers."""
        first, last = self.classes[..., None]
        return ~((values < first) | (values > last))

    def words(self, stock: int) -> str:
        """One stock's F in words."""
        if (own := self.own[stock]) and own.words:
            return str(own.words)
        first, last = self.classes[:, stock]
        ages = f"ages {first:g} to {last:g}" if first < last else f"age {first:g}"
        text = _KIND_WORDS[self.kind[stock]].format("all ages" if np.isnan(first) else ages)
        if self.kind[stock] == "mean" and first == last:
            text = f"F at {ages}"
        # For the assessment's own F, the factor only makes up for what the table has pooled.
        times = f"{self.factor[stock]:.3g}"
        return text if own or times == "1" else f"{times} times {text}"


def f_scale(classes: Classes, fbar: Fbar, *, required: bool = True) -> FScale:
    """Each stock's F, as `fbar` asks for it.

    If the table is to say and does not, that is an error or a warning, unless not `required`.
    """
    count, own = classes.groups.count, isinstance(fbar, str) and fbar == "table"
    bounds, factor = np.full((2, count), np.nan), np.ones(count)
    ends = FBAR_COLUMNS if own else fbar
    if ends is not None and (not isinstance(ends, tuple | list) or len(ends) != 2):
        raise ValueError(
            f'fbar must be "table", or a pair of ages or of column names, not {fbar!r}'
        )
    if own and (not required or FACTS in classes.columns):
        ends = ends if classes.columns.issuperset(FBAR_COLUMNS) else None
    require(classes.table, [end for end in ends or () if isinstance(end, str)], f"fbar={fbar!r}")
    for place, end in enumerate(ends or ()):
        named = isinstance(end, str)
        bounds[place] = (
            classes.groups.constant(classes.table, str(end)) if named else amount("fbar", end)
        )
    stated = ~any_over(np.isnan(bounds), 0)
    bounds[:, ~stated] = np.nan
    kind = np.where(stated, "mean", "apical").astype("U24")
    definitions = np.full(count, None)
    for stock, record in enumerate(assessments(classes.table, classes.groups) if own else ()):
        if (given := record.f) is None:
            continue
        # A range in the table's columns may have been set by the user, and then comes first.
        one_age = given.ages is not None and given.ages[0] == given.ages[1]
        if not stated[stock] or (given.kind == "mean" and one_age):
            bounds[:, stock] = given.ages or np.nan
        elif given.kind not in ("mean", "weighted"):
            continue
        kind[stock], factor[stock], stated[stock] = given.kind, given.scale, True
        if given.ages is None or tuple(bounds[:, stock]) == given.ages:
            definitions[stock] = given
    if fbar is not None and required and not stated.all():
        where = classes.groups.some(~stated)
        if not own:
            raise classes.groups.refusal(~stated, f"fbar={tuple(fbar)} is missing in {where}")
        warn(
            "no fbar", f"the table has no Fbar range for {where}, so its F is the largest over ages"
        )
    return FScale(kind, bounds, factor, stated | (not own), definitions)


def defines_f(table: pl.DataFrame, groups: Groups) -> bool:
    """Whether any of a table's stocks says what its F is."""
    ranged = all(name in table.columns and table[name].count() for name in FBAR_COLUMNS)
    return ranged or any(record.f for record in assessments(table, groups))


def warn_of_other_f(classes: Classes, fbar: Fbar, scale: FScale, *, converts: bool) -> None:
    """Warn if the F that a verb works with is not the assessment's own.

    A verb that `converts` can work with an F that is not in proportion to F at age.
    """
    if fbar is None and not classes.columns.isdisjoint((*FBAR_COLUMNS, FACTS)):
        own = f_scale(classes, "table", required=False)
        if (other := (own.kind != "apical") | (own.factor != 1)).any():
            stock = int(other.argmax())
            first, last = own.classes[:, stock]
            plain = own.kind[stock] == "mean"
            name = f"Fbar (the mean from {first:g} to {last:g})" if plain else own.words(stock)
            hint = ", or drop fbar_min and fbar_max" if FACTS not in classes.columns else ""
            warn(
                "own fbar",
                f"F here is the largest over ages, not the assessment's {name.removeprefix('the ')}"
                f'; pass fbar="table" for that{hint}',
            )
    elif not converts and (other := ~scale.proportional).any():
        stock = int(other.argmax())
        used = "the plain mean" if scale.kind[stock] == "weighted" else "the largest over ages"
        warn(
            "own fbar",
            f"the F of {classes.groups.some(other)} is {scale.words(stock)}, which changes with "
            f"the numbers at age, so this verb cannot set it: its F is {used}, and cannot be "
            "compared with the assessment's",
        )


def yearly_f(cube: Cube, scale: FScale) -> Floats:
    """Each year's F on the scale of each of a cube's stocks, by (stock, year)."""
    found = mean_f(cube, cube["f"], scale.bounds)
    for kind in np.unique(scale.kind[~scale.proportional]).tolist():
        columns = (source(name, cube) for name in ("n", "m", "weight", "catch_weight"))
        n, *others = (
            cube[name] if name in cube else np.full(cube.shape, np.nan) for name in columns
        )
        inside, n = scale.inside(class_values(cube))[:, None], np.where(cube.has_row, n, 0)
        own = reported_f(kind, inside, cube["f"], n, *others)
        found = np.where((scale.kind == kind)[:, None], own, found)
    found = found * scale.factor[:, None]
    for stock, given in enumerate(scale.own):
        if given and given.by_year:
            found[stock] *= [given.by_year.get(str(year), 1) for year in cube.year[stock]]
    return found


def class_values(cube: Cube) -> Floats:
    """The age or length of each class, (stocks, classes)."""
    if cube.classes.by_age:
        return cube.age.astype(float)
    return cube.for_both(np.fmax.reduce(cube.by_sex(cube["length"]), axis=(1, 2)))


def mean_f(
    cube: Cube, f: Floats, bounds: Floats, oldest: Floats | None = None, years: slice = slice(None)
) -> Floats:
    """A cube's `f` by (stock, year): the mean between (2, stocks) bounds, or else the largest.

    `oldest` is each stock's last class, if that is not the cube's. `years` are the places wanted.
    """
    values = class_values(cube)
    first, last = bounds[..., None]
    oldest = values[:, -1:] if oldest is None else oldest[:, None]
    inside, ranged = (values >= first) & (values <= last), ~np.isnan(first)
    wrong = ranged[:, 0] & ~inside.any(axis=1)
    wrong |= ((first < values[:, :1]) | (last > oldest))[:, 0]
    if cube.classes.by_age:
        wrong |= (bounds % 1 > 0).any(axis=0)
    if wrong.any():
        stock, size = int(wrong.argmax()), cube.classes.size
        fault = (
            f"fbar runs from {first[stock, 0]:g} to {last[stock, 0]:g}, but the {size}s of "
            f"{cube.name(wrong)} run from {values[stock, 0]:g} to {oldest[stock, 0]:g}"
        )
        raise cube.refusal(
            wrong, fault, f"give the first and last {size} of the mean, within those"
        )
    # An empty class may have no F, and is then left out.
    f = f[:, years]
    counted = present = cube.inside[:, years]
    if cube.has_zeros("n"):
        counted = counted & ~(np.isnan(f) & (cube["n"][:, years] == 0))
    largest: Floats | float = np.nan
    if not ranged.all():
        # A pass for each class is quicker than NumPy's own way along so short an axis.
        largest = reduce(
            np.maximum, np.moveaxis(f if counted.all() else np.where(counted, f, 0), 2, 0)
        )
    if not ranged.any():
        return np.asarray(largest)
    used = inside.any(axis=0)
    counted = inside[:, None, used] & (counted | ~present)[..., used]
    return np.where(ranged, np.where(counted, f[..., used], 0).sum(2) / counted.sum(2), largest)
