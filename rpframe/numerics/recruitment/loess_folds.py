"""Loess's best window in every fold of a leave-one-out, without smoothing each fold afresh.

Leaving out a point changes a local fit only if the point lies in that fit's window. The window
then takes in one more neighbour and loses the point, which is the familiar deletion formula of
least squares. So the fits to the whole series serve every fold, at n² a window rather than n³.
"""

import numpy as np

from rpframe.numerics.core.arrays import Floats, Ints, slices, total
from rpframe.numerics.recruitment import loess

# Where less of a point than this is left unexplained, the deletion formula loses its digits.
_UNSTABLE = 1e-7


def best_windows(s: Floats, y: Floats, degree: int) -> Ints:
    """`loess.best_window` without each point in turn; 0 where only refitting the fold can tell."""
    count = len(s) - 1
    windows = loess.windows(count, degree)
    offsets = s - s[:, None]
    order = np.argsort(np.abs(offsets), axis=1, kind="stable")
    reaches, rank = np.take_along_axis(np.abs(offsets), order, axis=1).T, np.argsort(order, axis=1)
    if not windows.size or not reaches[windows.min() - 1].all():
        return np.zeros(len(s), int)

    # Arrays are (windows, target, point left out), and a fold does not score its own point.
    scored = 1 - np.eye(len(s))
    rss, trace = np.empty((2, len(windows), len(s)))
    unstable = np.zeros(len(s), bool)
    for part in slices(len(windows), offsets.size, 2**14):
        sizes = np.union1d(windows[part], windows[part] + 1)
        same, wider = (np.searchsorted(sizes, windows[part] + step) for step in (0, 1))
        smooth, own, smooth_without, own_without, spare = _local_fits(
            offsets / reaches[sizes - 1][..., None], y, degree
        )
        inside = rank < windows[part, None, None]
        residuals = y[:, None] - np.where(inside, smooth_without[wider], smooth[same])
        rss[part] = np.einsum("wtp,wtp,tp->wp", residuals, residuals, scored)
        owns = np.where(inside, own_without[wider], own[same])
        trace[part] = np.einsum("wtp,tp->wp", owns, scored)
        unstable |= ((spare[wider] < _UNSTABLE) & (scored > 0)).any(axis=(0, 1))
    best = loess.least_aicc(windows, rss.T, trace.T, scored @ y**2, count)
    return np.where(unstable, 0, best)


def _local_fits(x: Floats, y: Floats, degree: int) -> tuple[Floats, ...]:
    """Local fits, from offsets (windows, targets, n) in units of each window's reach.

    Gives each target's smooth and its weight on itself; the same without each point; and one
    less each point's leverage.
    """
    near = np.maximum(1 - np.abs(x * x * x), 0)
    kernel = near * near * near
    kernel /= total(kernel)[..., None]
    at_target = np.arange(x.shape[1])
    # Sums over polynomials that are orthonormal under the kernel, beginning with the constant.
    basis: list[Floats] = []
    leverage: Floats | float = 1.0
    to_target: Floats | float = 1.0
    fitted = np.vecdot(kernel, y)[..., None] * np.ones(len(y))
    for power in range(1, degree + 1):
        column = x**power
        size = np.vecdot(kernel * column, column)[..., None]
        column = column - np.vecdot(kernel, column)[..., None]
        for earlier in basis:
            column -= np.vecdot(kernel * earlier, column)[..., None] * earlier
        left = np.vecdot(kernel * column, column)[..., None]
        column *= np.where(left > 1e-20 * size, 1 / np.sqrt(left), 0)
        basis.append(column)
        leverage = leverage + column * column
        to_target = to_target + column * column[:, at_target, at_target, None]
        fitted += np.vecdot(kernel * column, y)[..., None] * column
    weights, spare = kernel * to_target, 1 - kernel * leverage
    smooth, own, own_kernel = (v[:, at_target, at_target, None] for v in (fitted, weights, kernel))
    pull = weights / np.maximum(spare, _UNSTABLE)
    return smooth, own, smooth - pull * (y - fitted), own + pull * to_target * own_kernel, spare
