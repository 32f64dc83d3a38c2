"""Say why a projection is null: the one cause that comes first."""

import numpy as np

from rpframe.stock.history import History
from rpframe.stock.mean_life import NO_YIELD, REASONS, MeanLife
from rpframe.tables.errors import warn


def warn_of_null(
    name: str, life: MeanLife, history: History, stock: int, *, has_curve: bool
) -> None:
    """Warn that a stock's projection is null, at least in part."""
    kind, cause = _cause(life, history, stock, has_curve)
    warn(f"null projection: {kind}", f"the projection of {name} is null in part: {cause}")


def _cause(life: MeanLife, history: History, stock: int, has_curve: bool) -> tuple[str, str]:
    cube, problem, year = history.cube, life.problems[stock], history.last_year[stock]
    if not has_curve:
        return "fit", "it has no usable fit"
    if problem == "incomplete":
        return problem, REASONS[problem]
    n = cube.by_sex(cube["n"])[stock, history.last_place[stock], :, 1 : life.ages]
    if (ages := np.isnan(n).any(axis=0)).any():
        return "n", f"n is missing at age {cube.age[stock, 1 + ages.argmax()]} in {year}"
    waiting = history.from_now(history.potential, -history.lag, history.lag)[stock]
    known = history.known_recruits[stock].sum(axis=1)[: history.lag]
    waiting[: len(known)] = np.where(np.isnan(known), waiting[: len(known)], 0)
    if np.isnan(waiting).any():
        spawned = year - history.lag + np.isnan(waiting).argmax()
        return (
            "potential",
            f"the potential of {spawned}, whose year class is still to come, is unknown",
        )
    if problem == "no_fishing":
        return problem, f"{REASONS[problem]}; take one from earlier years with selection_years="
    if np.isnan(life.schedule.catch_weight[stock]).any():
        return "yield", NO_YIELD
    return "overflow", "its numbers grow beyond what a float can hold"
