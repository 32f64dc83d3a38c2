"""Project a stock from each of its past years, with the recruits and mean F that did follow."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, Ints, slices
from rpframe.numerics.population import demography
from rpframe.numerics.rules import Plan
from rpframe.numerics.simulation import engine
from rpframe.potential.definitions import Mapped, factor
from rpframe.potential.placeholders import without_placeholders
from rpframe.stock.history import History
from rpframe.stock.mean_life import MeanLife, choose_years, vectors
from rpframe.stock.outlook import on_f_scale, population_of
from rpframe.tables.errors import collect_warnings

ORIGINS = 20
# An origin needs so many complete years behind it, unless fewer are to be averaged.
_LEAST_YEARS = 3
# Origins times years times classes of the stocks that are run together.
_CELLS = 2**22


class Replay(NamedTuple):
    """Projections beside what came. Amounts are (potential and catch, stock, origin, lead)."""

    # By (stock, origin), oldest first: the year, and whether a projection could start from it.
    origin: Ints
    usable: Bools
    projected: Floats
    observed: Floats

    @property
    def log_error(self) -> Floats:
        """The logarithm of observed over projected; NaN unless both are positive."""
        errors = np.log(self.observed / self.projected)
        return np.where(np.isfinite(errors), errors, np.nan)


def replay(life: MeanLife, history: History, origins: int, horizon: int) -> Replay:
    """Project from each of the years before the last, with means that end in that year.

    The means are over as many years as the life's own. An origin must have the life's ages.
    """
    stocks, years, classes = life.cube.shape
    with collect_warnings(silent=True):
        complete = choose_years(life.cube, [life.index], years).biology
    places = history.last_place[:, None] - np.arange(min(origins, years), 0, -1)
    parts = [
        _replayed(life, history, complete, places, np.arange(stocks)[part], min(horizon, years))
        for part in slices(stocks, places.shape[1] * max(years, classes * horizon), _CELLS)
    ]
    usable, projected, observed = zip(*parts, strict=True)
    return Replay(
        life.cube.year[:, :1] + places,
        np.concatenate(usable),
        np.concatenate(projected, axis=1),
        np.concatenate(observed, axis=1),
    )


def _replayed(
    life: MeanLife, history: History, complete: Bools, places: Ints, stocks: Ints, horizon: int
) -> tuple[Bools, Floats, Floats]:
    cube, complete, places = life.cube, complete[stocks], places[stocks]
    rows, origin = np.arange(len(stocks))[:, None], np.maximum(places, 0)
    so_far = np.cumsum(complete, axis=1)
    # The complete years that lie between each year and each origin, (stock, origin, year).
    between: Ints = so_far[rows, origin][..., None] - so_far[:, None]
    counts = [
        chosen[stocks].sum(axis=1)[:, None] for chosen in (life.years.biology, life.years.fishery)
    ]
    biology, fishery = (
        (complete[:, None] & (between >= 0) & (between < count[..., None])).astype(float)
        for count in counts
    )
    usable = (places >= 0) & complete[rows, origin]
    usable &= so_far[rows, origin] >= np.minimum(counts[0], _LEAST_YEARS)

    def mean(values: Floats, window: Floats) -> Floats:
        known = ~np.isnan(values)
        return (window @ np.where(known, values, 0)) / (window @ known.astype(float))

    def column(name: str) -> Floats:
        """By (stock, origin, period, class): the origin's own values, and then the means."""
        values = without_placeholders(cube, name) if name in cube else factor(cube, name)
        values = life.trimmed(values[stocks])
        means, own = mean(values, fishery if name == "landed" else biology), values[rows, origin]
        # Only a class that was empty, or not fished, lacks a mean. It takes the life's.
        means = np.where(np.isnan(means), life.means[name][stocks, None], means)
        return np.stack([np.where(np.isnan(own), means, own), means], axis=2)

    found = vectors(Mapped(life.means.names, column), life.index)
    pattern = mean(life.patterns[stocks], fishery)
    pattern = np.where(np.isnan(pattern), life.selectivity[stocks, None], pattern)
    pattern = on_f_scale(life.take(stocks), pattern)
    found["selectivity"] = np.stack([pattern, pattern], axis=2)
    found = {name: v.reshape(origin.size, 2, 1, -1) for name, v in found.items()}

    ahead = origin[..., None] + np.arange(horizon + 1)
    known = usable[..., None] & (ahead <= history.last_place[stocks, None, None])

    def following(values: Floats) -> Floats:
        """(stock, year, ...) values as (case, years from the origin, ...)."""
        later = values[stocks][rows[..., None], np.minimum(ahead, cube.shape[1] - 1)]
        inside = known.reshape(*known.shape, *[1] * (values.ndim - 2))
        return np.where(inside, later, np.nan).reshape(origin.size, *later.shape[2:])

    def at_origin(name: str) -> Floats:
        return life.trimmed(cube[name][stocks[:, None], origin]).reshape(origin.size, -1)

    joining = following(cube.by_sex(cube["n"])[..., 0])
    # The last year's recruits may be unknown. If its potential is known, they add nothing to it.
    last = (ahead == history.last_place[stocks, None, None]).reshape(origin.size, -1)
    joining[last] = np.nan_to_num(joining[last])
    numbers = at_origin("n") * np.tile(np.arange(life.ages) > 0, cube.sexes)
    paths: dict[str, Floats] = {
        name: np.empty((1, horizon, origin.size)) for name in ("potential", "catch")
    }
    engine.run(
        population=population_of(
            found, np.arange(origin.size), np.ones((cube.sexes, 1)), life.plus_group, 1
        ),
        curve=partial(np.full_like, fill_value=np.nan),
        rule=Plan(targets={"f": following(life.yearly_f).T[:, None]}),
        start=engine.Start(
            numbers=numbers.T[:, None],
            potentials=(np.full((1, 1), np.nan),),
            recruits=tuple(joining.transpose(1, 2, 0)),
            fishing=at_origin("f").T,
        ),
        years=horizon + 1,
        paths=paths,
    )
    shape = 2, *origin.shape, horizon
    projected = np.stack([path[0].T for path in paths.values()]).reshape(shape)
    observed = np.stack([following(v)[:, 1:] for v in (history.potential, _catch(life))])
    return usable, np.where(known[..., 1:], projected, np.nan), observed.reshape(shape)


def _catch(life: MeanLife) -> Floats:
    """The yield that the table's own numbers and F imply, by (stock, year)."""
    cube = life.cube
    own = vectors(cube, life.index)
    caught = demography.gated(demography.caught(cube["f"], cube["f"] + cube["m"]), cube["n"])
    weight = demography.gated(own["catch_weight"], own["landed"])
    return np.where(cube.has_row, demography.gated(weight, caught), 0).sum(axis=2)
