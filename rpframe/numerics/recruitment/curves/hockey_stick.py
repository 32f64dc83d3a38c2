"""The hockey stick, solved exactly.

Between two neighbouring potentials the sum of squares has one stationary point in b. That
point, moved to the nearer end if it lies outside, is the interval's best changepoint.
"""

import numpy as np

from rpframe.numerics.core.ar1 import after, before
from rpframe.numerics.core.arrays import Floats, Ints, centred, pick, slices
from rpframe.numerics.recruitment.curves.base import Curve, Optimum
from rpframe.numerics.recruitment.losses import LogLoss, Loss, NormalLoss


class HockeyStick(Curve):
    """a·min(S, b). `changepoint` fixes b, with a value for each series."""

    label, formula = "Hockey stick", "a min(S, b)"
    aliases = ("segreg",)
    has_changepoint = True
    fixed_term = "b"

    def __init__(self, changepoint: Floats | None = None) -> None:
        self.changepoint = changepoint

    @property
    def free_terms(self) -> int:
        return 2 if self.changepoint is None else 1

    def of(self, series: Ints) -> Curve:
        return self if self.changepoint is None else HockeyStick(self.changepoint[series])

    def with_changepoint(self, changepoint: Floats) -> Curve:
        return HockeyStick(changepoint)

    def log_shape(self, s: Floats, b: Floats, c: Floats) -> Floats:
        return np.log(np.minimum(s, b))

    def gradient(self, s: Floats, b: Floats, c: Floats) -> list[Floats]:
        return [(s > b) * ((self.changepoint is None) / b)]

    def solve(self, s: Floats, loss: Loss) -> Optimum:
        if self.changepoint is not None:
            return Optimum(np.zeros(len(s), bool), self.changepoint)
        # Only correlated years need ties in their own order, which costs time.
        stable = isinstance(loss, LogLoss) and loss.carry is not None
        order = np.argsort(s, axis=1, stable=stable) + np.arange(0, s.size, s.shape[1])[:, None]
        rising = s.take(order)
        if isinstance(loss, NormalLoss):
            b, rss = _normal_intervals(rising, loss.y.take(order), loss.live.take(order) * 1.0)
        elif loss.plain:
            b, rss = _log_intervals(rising, loss.y.take(order))
        elif loss.walk is None:
            b, rss = _banded_intervals(rising, s, order, loss)
        else:
            b, rss = _general_intervals(rising, s, loss)
        place = np.argmin(np.where(np.isnan(rss), np.inf, rss), axis=1)
        best, low, high = pick(b, place), pick(rising, place), pick(rising, place + 1)
        best = np.where(best < low * (1 + 1e-11), low, best)
        best = np.where(best > high * (1 - 1e-11), high, best)
        return Optimum((best <= rising[:, 0]) | (best >= rising[:, -1]), best)

    def crossing(self, log_gain: Floats, b: Floats, c: Floats) -> Floats:
        return np.where(log_gain >= 0, np.exp(log_gain) * b, 0)

    def half_maximum(self, b: Floats, c: Floats) -> Floats:
        return b / 2


def _split_sums(values: Floats) -> tuple[Floats, Floats]:
    """Sums up to each interval, and from it on."""
    running = np.cumsum(values, axis=1)
    return running[:, :-1], running[:, -1:] - running[:, :-1]


def _log_intervals(s: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Each interval's best b, and its sum of squares less a constant."""
    x, y = np.log(s / s[:, -1:]), centred(y)
    count = s.shape[1]
    lower: Ints = np.arange(1, count)
    upper = count - lower
    below = np.cumsum(y - x, axis=1)[:, :-1]
    above = -np.cumsum(y, axis=1)[:, :-1]
    mean_below, mean_above = below / lower, above / upper
    within = np.cumsum(x * (x - 2 * y), axis=1)[:, :-1] - below * mean_below - above * mean_above
    free = mean_above - mean_below
    log_b = np.minimum(np.maximum(free, x[:, :-1]), x[:, 1:])
    return np.exp(log_b) * s[:, -1:], within + (lower * upper / count) * (free - log_b) ** 2


def _normal_intervals(s: Floats, r: Floats, live: Floats) -> tuple[Floats, Floats]:
    x = s / s[:, -1:]
    cross, squares = _split_sums(live * x * r)[0], _split_sums(live * x * x)[0]
    above, upper = _split_sums(live * r)[1], _split_sums(live)[1]
    b = np.fmin(np.fmax(above / upper * squares / cross, x[:, :-1]), x[:, 1:])
    return b * s[:, -1:], -((cross + b * above) ** 2) / (squares + upper * b * b)


def _banded_intervals(
    rising: Floats, s: Floats, order: Ints, loss: LogLoss
) -> tuple[Floats, Floats]:
    """`_log_intervals` with covariates or AR(1) residuals. `order` sorts the flattened `s`.

    But for a constant, the shape is (x − ln b)·u, where u marks the pairs below the interval. The
    sum of squares is a quadratic form in it, which ties each year to its neighbours alone. So
    running sums still serve: a pair joins with its own term, and with those of the neighbours that
    joined before it. What the height and the covariates explain is then taken out.
    """
    x = np.log(s / rising[:, -1:])
    carry = np.zeros_like(s) if loss.carry is None else loss.carry
    precision = 1 / (1 - carry**2)
    scale, tie = np.sqrt(precision), carry * precision
    own = precision + after(carry * tie)
    # Of two equal potentials, the earlier year joins first.
    back = tie * (before(s) <= s)
    ahead = after(tie - back)
    ties, tied_x = back + ahead, back * before(x) + ahead * after(x)

    def running(values: Floats) -> Floats:
        return np.cumsum(values.take(order[:, :-1]), axis=1)

    def products(white: Floats) -> tuple[Floats, Floats]:
        """Those of a whitened vector with u and with x·u, which are whitened too."""
        weights = white * scale
        weights -= after(weights * carry)
        return running(weights), running(weights * x)

    uu, ux = running(own - 2 * ties), running((own - ties) * x - tied_x)
    xx = running((own * x - 2 * tied_x) * x)
    for vector in loss.design.basis:
        by_u, by_x = products(vector)
        uu, ux, xx = uu - by_u**2, ux - by_u * by_x, xx - by_x**2
    yu, yx = products(loss.project(loss.y))
    edges, pull = x.take(order), ux - yu
    log_b = np.fmin(np.fmax(pull / uu, edges[:, :-1]), edges[:, 1:])
    return np.exp(log_b) * rising[:, -1:], xx - 2 * yx + log_b * (log_b * uu - 2 * pull)


def _general_intervals(rising: Floats, s: Floats, loss: LogLoss) -> tuple[Floats, Floats]:
    """A walk ties all years together, so running sums do not serve: regress each interval."""
    x, edges = np.log(s / rising[:, -1:]), np.log(rising / rising[:, -1:]).T
    log_b, rss = np.empty((2, len(edges) - 1, len(s)))
    for part in slices(len(edges) - 1, s.size):
        low, high = edges[:-1][part], edges[1:][part]
        flat = x > low[..., None]
        rest, step = loss.project(loss.y - x * ~flat), loss.project(flat * 1.0)
        log_b[part] = np.fmin(np.fmax(np.vecdot(rest, step) / np.vecdot(step, step), low), high)
        residual = rest - log_b[part, :, None] * step
        rss[part] = np.vecdot(residual, residual)
    return np.exp(log_b.T) * rising[:, -1:], rss.T
