"""Roots and minima of many small problems at once.

Each problem stops by its own test, so its answer does not depend on the others.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from rpframe.numerics.core.arrays import Bools, Floats, Ints, slices

# The function's value at x for each of the problems named.
Function: TypeAlias = Callable[[Floats, Ints], Floats]
# The value (problems,) and gradient (problems, dimensions) at x (problems, dimensions).
Objective: TypeAlias = Callable[[Floats, Ints], tuple[Floats, Floats]]
# The same with the Hessian (problems, dimensions, dimensions).
CurvedObjective: TypeAlias = Callable[[Floats, Ints], tuple[Floats, Floats, Floats]]

# A start is given up when it trails its best rival by this many times what Newton's step promises.
_HOPELESS = 2000
_GOLDEN = (np.sqrt(5) - 1) / 2


def find_root(
    function: Function,
    low: Floats,
    high: Floats,
    ends: tuple[Floats, Floats] | None = None,
    tolerance: float = 1e-13,
    unit: float = 0,
) -> Floats:
    """The root between `low` and `high` by Chandrupatla's method; NaN without a sign change.

    `ends` holds the values at the two ends, if they are known. `tolerance` is relative to the
    root plus `unit`, which a root that may lie at 0 needs. SciPy has the same method, but its
    overhead per call exceeds the whole cost of one stock's fit.
    """
    live = np.arange(len(low))
    fa, fb = (function(low, live), function(high, live)) if ends is None else ends
    root = np.where(fa == 0, low, np.where(fb == 0, high, np.nan))
    live = np.flatnonzero(np.sign(fa) * np.sign(fb) < 0)
    a, b, fa, fb = low[live], high[live], fa[live], fb[live]
    step = np.clip(np.nan_to_num(fa / (fa - fb), nan=0.5), 0.05, 0.95)
    for _ in range(200):
        if not live.size:
            break
        x = a + step * (b - a)
        fx = function(x, live)
        same = (fx > 0) == (fa > 0)
        c, fc = np.where(same, a, b), np.where(same, fa, fb)
        b, fb = np.where(same, b, a), np.where(same, fb, fa)
        a, fa = x, fx
        best = np.where(np.abs(fa) < np.abs(fb), a, b)
        root[live] = best
        margin = (tolerance * (np.abs(best) + unit) + 1e-300) / np.abs(b - a)
        place, rise = (a - b) / (c - b), (fa - fb) / (fc - fb)
        smooth = (rise**2 < place) & ((1 - rise) ** 2 < 1 - place)
        inverse = fa / (fb - fc) * (fc / (fb - fa) - (c - a) / (b - a) * fb / (fc - fa))
        step = np.minimum(np.maximum(np.where(smooth, inverse, 0.5), margin), 1 - margin)
        if not (going := (margin < 0.5) & (fx != 0)).all():
            live, a, b, fa, fb, step = (v[going] for v in (live, a, b, fa, fb, step))
    return root


def lowest_dip(
    score: Callable[[Floats, Ints], tuple[Floats, Floats]],
    grid: Floats,
    cells_each: int,
    tolerance: float,
    unit: float = 0,
) -> tuple[Floats, Floats, Floats]:
    """The global minimum over a rising (points, problems) grid, given values and derivatives.

    Every dip that the grid brackets is refined, and the lowest of the dips and the two ends
    wins. Only the derivative's sign matters, so it may be scaled to make it smoother.
    `cells_each` is the working memory of one value, and the rest is as in `find_root`.

    Returns
    -------
    Each problem's best place, the value there, and the value at the grid's start.
    """
    every = np.arange(grid.shape[1])
    places, problems = grid.ravel(), np.tile(every, len(grid))
    scan = [score(places[part], problems[part]) for part in slices(grid.size, cells_each)]
    values, slopes = (np.concatenate(each).reshape(grid.shape) for each in zip(*scan, strict=True))
    step, owner = np.nonzero((slopes[:-1] < 0) & (slopes[1:] >= 0))
    dips = find_root(
        lambda x, which: score(x, owner[which])[1],
        grid[step, owner],
        grid[step + 1, owner],
        (slopes[step, owner], slopes[step + 1, owner]),
        tolerance,
        unit,
    )
    depths = np.concatenate([values[0], values[-1], score(dips, owner)[0] if len(dips) else dips])
    best = best_of(np.concatenate([every, every, owner]), depths)
    return np.concatenate([grid[0], grid[-1], dips])[best], depths[best], values[0]


def golden_minimum(function: Function, low: Floats, high: Floats, steps: int = 22) -> Floats:
    """A minimum between `low` and `high`: golden sections, then one parabolic step."""
    every = np.arange(len(low))
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    f_left, f_right = function(left, every), function(right, every)
    for _ in range(steps):
        down = f_left <= f_right
        low, high = np.where(down, low, left), np.where(down, right, high)
        x = np.where(down, high - _GOLDEN * (high - low), low + _GOLDEN * (high - low))
        fx = function(x, every)
        left, right = np.where(down, x, right), np.where(down, left, x)
        f_left, f_right = np.where(down, fx, f_right), np.where(down, f_left, fx)
    middle = (low + high) / 2
    below, at, above = (function(x, every) for x in (low, middle, high))
    curve = below - 2 * at + above
    shift = np.where(curve > 0, (below - above) / (2 * curve), 0)
    return middle + np.clip(np.nan_to_num(shift), -1, 1) * (high - low) / 2


def valleys(values: Floats, most: int) -> tuple[Ints, Ints]:
    """Each problem's lowest local minima on a grid (problems, ...), as problems and flat cells."""
    values = np.where(np.isnan(values), np.inf, values)
    lowest = np.ones(values.shape, bool)
    for axis in range(1, values.ndim):
        heights, flags = np.moveaxis(values, axis, 0), np.moveaxis(lowest, axis, 0)
        flags[1:] &= heights[1:] < heights[:-1]
        flags[:-1] &= heights[:-1] <= heights[1:]
    depth = np.where(lowest, values, np.inf).reshape(len(values), -1)
    cells = np.argsort(depth, axis=1, kind="stable")[:, :most]
    found = np.take_along_axis(depth, cells, axis=1) < np.inf
    found[:, 0] = True
    return np.nonzero(found)[0], cells[found]


def best_of(problems: Ints, values: Floats) -> Ints:
    """For each problem, in order, the place of its candidate with the lowest value."""
    order = np.lexsort([values, problems])
    return order[np.diff(problems[order], prepend=-1) > 0]


def newton_minimum(
    derivatives: Callable[[Floats, Ints], tuple[Floats, Floats, Floats]],
    start: Floats,
    low: Floats,
    high: Floats,
    scale: Callable[[Floats], Floats],
) -> tuple[Floats, Floats]:
    """The minimum in each bracket and its value, from the value and its first two derivatives.

    The slope must be negative at `low` and not at `high`. A step that leaves the bracket is
    replaced by halving it. Precision is relative to `scale` of the point.
    """
    x, live = start, np.arange(len(start))
    places, values = np.empty((2, len(start)))
    for _ in range(200):
        if not live.size:
            break
        value, slope, curvature = derivatives(x, live)
        low, high = np.where(slope < 0, x, low), np.where(slope < 0, high, x)
        step = -slope / curvature
        sound = (curvature > 0) & (x + step >= low) & (x + step <= high)
        step = np.where(sound, step, (low + high) / 2 - x)
        # Newton's error after a step is about the square of the step.
        going = np.abs(step) > np.where(sound, 1e-5, 1e-12) * scale(x) + 1e-16
        x = x + step
        places[live], values[live] = x, value + slope * step / 2
        if not going.all():
            x, low, high, live = x[going], low[going], high[going], live[going]
    return places, values


def with_differences(objective: Objective) -> CurvedObjective:
    """An objective whose Hessian is a difference of its gradients."""

    def curved(x: Floats, ids: Ints) -> tuple[Floats, Floats, Floats]:
        (count, dimensions), nudge = x.shape, 1e-7
        points = (x + nudge * np.eye(dimensions + 1, dimensions)[:, None]).reshape(-1, dimensions)
        values, slopes = objective(points, np.tile(ids, dimensions + 1))
        slopes = slopes.reshape(dimensions + 1, count, dimensions)
        hessian = (slopes[:-1] - slopes[-1]).transpose(1, 0, 2) / nudge
        return values[-count:], slopes[-1], (hessian + hessian.mT) / 2

    return curved


def descend(
    objective: CurvedObjective,
    start: Floats,
    low: Floats,
    high: Floats,
    rivals: tuple[Ints, Floats] | None = None,
) -> tuple[Floats, Floats, Bools]:
    """Damped Newton steps inside a box of one or two dimensions.

    `rivals` gives each start's problem, and each problem's best value from elsewhere. A start
    that cannot catch up with the best of its problem, or is heading for it, is then given up.

    Returns
    -------
    Each start's last point, its value, and whether it settled.
    """
    x = np.clip(start, low, high)
    live = np.arange(len(x))
    value, gradient, hessian = objective(x, live)
    reach = np.ones(len(x))
    settled = np.zeros(len(x), bool)
    for _ in range(100):
        here, slope = x[live], gradient[live]
        free = ~(((here <= low) & (slope > 0)) | ((here >= high) & (slope < 0)))
        step, convex = _newton_step(slope * free, hessian[live], free)
        length, promise = _largest(step), -np.vecdot(slope, step) / 2
        # So short a step needs no check: its error is about its square.
        done = convex & (length < 1e-5)
        if done.any():
            last = live[done]
            x[last] = np.minimum(np.maximum(here[done] + step[done], low), high)
            value[last] -= promise[done]
            settled[last] = True
        if rivals is not None:
            problems, elsewhere = rivals
            leader = best_of(problems, value)[problems[live]]
            best = np.minimum(value[leader], elsewhere[problems[live]])
            trailing = value[live] - _HOPELESS * promise > best * (1 + 1e-9)
            following = (length < 0.3) & (_largest(here + step - x[leader]) < 0.2 * length)
            done |= convex & (trailing | (following & (leader != live)))
        if done.any():
            live, here, step, length = live[~done], here[~done], step[~done], length[~done]
            if not live.size:
                break
        taken = np.minimum(length, reach[live])
        trial = here + step * (taken / np.maximum(length, 1e-300))[:, None]
        trial = np.minimum(np.maximum(trial, low), high)
        new_value, new_gradient, new_hessian = objective(trial, live)
        gain = value[live] - new_value
        better = gain >= -1e-14 * value[live]
        moved = live[better]
        x[moved], value[moved] = trial[better], new_value[better]
        gradient[moved], hessian[moved] = new_gradient[better], new_hessian[better]
        reach[live] = np.where(better, np.maximum(reach[live], 2 * taken), taken / 4)
        settled[live] = taken < 1e-7 * (1 + _largest(here))
        # On a slope that flattens out for ever, steps stay long while nothing is gained.
        flat = better & (gain <= 1e-14 * value[live]) & (taken > 1e-2)
        live = live[~settled[live] & ~flat]
        if not live.size:
            break
    return x, value, settled


def _largest(points: Floats) -> Floats:
    """The largest absolute coordinate of points in one or two dimensions."""
    return np.maximum(np.abs(points[:, 0]), np.abs(points[:, -1]))


def _newton_step(slope: Floats, hessian: Floats, free: Bools) -> tuple[Floats, Bools]:
    """Newton's step with the Hessian's eigenvalues made positive, and whether they all were."""
    slope = np.where(np.isfinite(slope), slope, 0)
    hessian = np.where(np.isfinite(hessian) & free[:, :, None] & free[:, None, :], hessian, 0)
    if slope.shape[1] == 1:
        return -slope / (np.abs(hessian[:, 0]) + 1e-200), hessian[:, 0, 0] > 0
    # The eigenvectors of a 2 × 2 matrix are a rotation, which is far quicker than `eigh`.
    first, cross, second = hessian[:, 0, 0], hessian[:, 0, 1], hessian[:, 1, 1]
    angle = np.arctan2(2 * cross, first - second) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    large = first * cos**2 + 2 * cross * cos * sin + second * sin**2
    small = first * sin**2 - 2 * cross * cos * sin + second * cos**2
    floor = 1e-14 * np.maximum(np.abs(large), np.abs(small)) + 1e-200
    along = (slope[:, 0] * cos + slope[:, 1] * sin) / np.maximum(np.abs(large), floor)
    across = (slope[:, 1] * cos - slope[:, 0] * sin) / np.maximum(np.abs(small), floor)
    step = np.array([across * sin - along * cos, -along * sin - across * cos]).T
    return step * free, small >= -floor
