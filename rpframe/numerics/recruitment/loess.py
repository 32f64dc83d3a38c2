"""Tricube local regression, as R's loess with a direct surface and no robustness steps."""

import numpy as np

from rpframe.numerics.core.arrays import Floats, Ints, slices, total

# Longer series try this many evenly spread window sizes rather than every one.
_MOST_WINDOWS = 100


def smallest_window(degree: int) -> int:
    """The fewest neighbours that leave a local fit a residual: the farthest has no weight."""
    return degree + 3


def window(span: float, count: int) -> int:
    """The neighbours that a span takes in."""
    return int(span * count + 1e-7)


def weights(s: Floats, at: Floats, neighbours: int | Ints, degree: int) -> Floats:
    """Each target's weights on the observations: (targets, n), or (windows, targets, n)."""
    offsets = s - at[:, None]
    distances = np.abs(offsets)
    reach = np.sort(distances, axis=1).T[np.asarray(neighbours) - 1][..., None]
    x = offsets / np.where(reach > 0, reach, np.inf)
    near = np.maximum(1 - np.abs(x * x * x), 0)
    kernel = near * near * near
    # Where the whole window lies at one distance, its points share the weight equally.
    if (tied := reach <= distances.min(axis=1, keepdims=True) * (1 + 1e-12)).any():
        kernel = np.where(tied, distances <= reach * (1 + 1e-12), kernel)
    kernel /= total(kernel)[..., None]

    # Polynomials that are orthogonal under the kernel, each with its value at the target.
    result = kernel.copy()
    basis: list[tuple[Floats, Floats]] = [(np.ones(1), np.ones(1))]
    for power in range(1, degree + 1):
        column, value = x**power, np.zeros(1)
        size = np.vecdot(kernel * column, column)[..., None]
        for earlier, its_value in basis:
            along = total(kernel * earlier * column)[..., None]
            column, value = column - along * earlier, value - along * its_value
        left = np.vecdot(kernel * column, column)[..., None]
        scale = np.where(left > 1e-20 * size, 1 / np.sqrt(left), 0)
        basis.append((column * scale, value * scale))
        result += kernel * basis[-1][0] * basis[-1][1]
    return result


def windows(count: int, degree: int) -> Ints:
    """The numbers of neighbours among which a span is chosen, from the most down."""
    return np.arange(count, smallest_window(degree) - 1, -(1 + count // _MOST_WINDOWS))


def least_aicc(tried: Ints, rss: Floats, trace: Floats, squares: Floats, count: int) -> Ints:
    """Of the windows on the last axis, the first with Hurvich's least AICc; 0 if it is undefined.

    `squares` is the sum of y², which sets the size of rounding.
    """
    rss = np.maximum(rss, 1e-24 * squares[..., None])
    scores = np.log(rss / count + 1e-300) + 1 + 2 * (trace + 1) / (count - trace - 2)
    scores = np.where(count - trace - 2 > 1e-9, scores, np.inf)
    least = scores.min(axis=-1, keepdims=True)
    return np.where(least[..., 0] < np.inf, tried[np.argmax(scores <= least + 1e-10, axis=-1)], 0)


def best_window(s: Floats, y: Floats, degree: int) -> int | None:
    """The neighbours that minimise Hurvich's AICc, the most among equals; None if undefined."""
    count, tried = len(s), windows(len(s), degree)
    if not tried.size:
        return None
    rss, trace = np.empty((2, len(tried)))
    for part in slices(len(tried), count * count):
        hat = weights(s, s, tried[part], degree)
        residuals = y - hat @ y
        rss[part], trace[part] = np.vecdot(residuals, residuals), np.trace(hat, axis1=1, axis2=2)
    return int(least_aicc(tried, rss, trace, np.vecdot(y, y), count)) or None
