"""Ogives that level off below 1: p = plateau / (1 + exp(−intercept − slope·x)).

This is no generalised linear model: its likelihood may have several peaks, and its best plateau may
be the bound of 1. So a few starts compete with each other and with the plain logistic.
Arrays are (samples, classes), in rising order of x.
"""

import numpy as np

from rpframe.numerics.biology import glm
from rpframe.numerics.biology.relations import expit
from rpframe.numerics.core.arrays import BOUNDARY, FAILED, OK, TOO_FEW, Bools, Floats, total

_PARAMETERS, _STEPS, _HALVINGS = 3, 200, 30
# Where a start's curve is at half height, in standard deviations of x from its mean, and its slope.
_STARTS = ((-1.0, 4.0), (0.0, 4.0), (1.0, 4.0), (0.0, 1.0))
# Deviances this close are a tie, which goes to the simpler model.
_TIE = 1e-6


def ogive(x: Floats, y: Floats, fish: Floats, plain: glm.GlmFit) -> glm.GlmFit:
    """Intercept, slope and plateau, given the `plain` logistic of the same samples.

    A plateau of 1 is that logistic, and has no variance.
    """
    enough = (x.shape[1] >= _PARAMETERS) & (total(fish) >= _PARAMETERS + glm.SPARE_FISH)
    status = np.where(enough | (plain.status != OK), plain.status, TOO_FEW)
    mean = (np.vecdot(fish, x) / total(fish))[:, None]
    spread = np.sqrt(np.vecdot(fish, (x - mean) ** 2) / total(fish))[:, None]
    z, yes, no = (x - mean) / spread, y * fish, (1 - y) * fish

    theta, settled = np.full((len(x), _PARAMETERS), np.nan), np.zeros(len(x), bool)
    rows = np.flatnonzero(status == OK)
    rising = np.where(plain.coefficients[rows, 1] < 0, -1.0, 1.0)
    theta[rows], settled[rows] = _best(z[rows], yes[rows], no[rows], rising)
    perfect = np.vecdot(fish, glm.entropy(y))
    deviance = 2 * (_loss(theta, z, yes, no) - perfect).clip(0)
    lower = deviance < plain.deviance - _TIE
    step = np.minimum(_loss_of_step(yes, no), _loss_of_step(yes[:, ::-1], no[:, ::-1]))
    status[lower & ~settled] = FAILED
    least = np.where(lower, deviance, plain.deviance)
    status[(status != TOO_FEW) & (2 * (step - perfect) <= least + _TIE)] = BOUNDARY

    p, q, jacobian = _curve(theta, z)
    slope, plateau = theta[:, 1] / spread[:, 0], expit(theta[:, 2])
    coefficients = np.column_stack([theta[:, 0] - slope * mean[:, 0], slope, plateau])
    back = np.tile(np.eye(_PARAMETERS), (len(x), 1, 1))
    back[:, 0, 1], back[:, 1, 1] = -(mean / spread)[:, 0], 1 / spread[:, 0]
    back[:, 2, 2] = plateau * (1 - plateau)
    covariance = back @ glm.inverse_information(jacobian, fish * p / q) @ back.mT
    pearson = np.vecdot(fish, np.where(y == p, 0, (y - p) ** 2 / (p * q)))

    whole = np.pad(plain.coefficients, ((0, 0), (0, 1)), constant_values=1)
    coefficients[~lower] = whole[~lower]
    covariance[~lower] = np.pad(plain.covariance, ((0, 0), (0, 1), (0, 1)))[~lower]
    pearson[~lower] = plain.pearson[~lower]
    for values in (coefficients, covariance, least, pearson):
        values[status != OK] = np.nan
    return glm.GlmFit(coefficients, covariance, status, least, pearson)


def _curve(theta: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
    """p, 1 − p, and the gradient of ln p in the line's two parameters and the plateau's logit."""
    logit, height = theta[:, :1] + theta[:, 1:2] * z, theta[:, 2:]
    to_come, short = expit(-logit), expit(-height)
    jacobian = np.stack([to_come, to_come * z, np.broadcast_to(short, z.shape)], axis=1)
    return expit(height) * expit(logit), short + expit(height) * to_come, jacobian


def _loss(theta: Floats, z: Floats, yes: Floats, no: Floats) -> Floats:
    p, q, _ = _curve(theta, z)
    return -total(np.where(yes > 0, yes * np.log(p), 0) + no * np.log(q))


def _best(z: Floats, yes: Floats, no: Floats, rising: Floats) -> tuple[Floats, Bools]:
    """The best of the starts' ends, and whether it settled."""
    best, least = np.full((len(z), _PARAMETERS), np.nan), np.full(len(z), np.inf)
    settled = np.zeros(len(z), bool)
    for centre, slope in _STARTS:
        past = rising[:, None] * z >= centre
        height = np.log((np.vecdot(yes, past) + 1) / (np.vecdot(no, past) + 1))
        start = np.column_stack([np.full(len(z), -centre * slope), rising * slope, height])
        theta, loss, done = _descend(start, z, yes, no)
        better = loss < least
        best[better], least[better], settled[better] = theta[better], loss[better], done[better]
    return best, settled


def _descend(theta: Floats, z: Floats, yes: Floats, no: Floats) -> tuple[Floats, Floats, Bools]:
    """Newton's steps, made downhill and short, until nothing more is gained."""
    loss, live = _loss(theta, z, yes, no), np.arange(len(z))
    for _ in range(_STEPS):
        if not live.size:
            break
        own = z[live], yes[live], no[live]
        step, promise = _newton_step(theta[live], *own)
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / 2, 1)
        for _ in range(_HALVINGS):
            trial = _loss(theta[live] - step, *own)
            if not (worse := ~(trial <= loss[live] * (1 + 1e-14))).any():
                break
            step[worse] /= 2
        theta[live[~worse]] -= step[~worse]
        loss[live[~worse]] = trial[~worse]
        live = live[~worse & (promise > _TIE / 1000)]
    return theta, loss, ~np.isin(np.arange(len(z)), live)


def _newton_step(theta: Floats, z: Floats, yes: Floats, no: Floats) -> tuple[Floats, Floats]:
    """The step with the Hessian's eigenvalues made positive, and the gain that it promises."""
    p, q, jacobian = _curve(theta, z)
    pull = no * p / q - yes
    hessian = (jacobian * (no * p / q**2)[:, None]) @ jacobian.mT
    line, to_come, short = np.stack([np.ones_like(z), z], axis=1), jacobian[:, 0], jacobian[:, 2, 0]
    hessian[:, :2, :2] -= (line * (pull * to_come * (1 - to_come))[:, None]) @ line.mT
    hessian[:, 2, 2] -= total(pull) * short * (1 - short)
    values, vectors = np.linalg.eigh(np.nan_to_num(hessian, posinf=0, neginf=0))
    along = np.vecdot(vectors.mT, np.vecdot(jacobian, pull[:, None])[:, None])
    scaled = along / np.maximum(np.abs(values), 1e-12)
    return np.vecdot(vectors, scaled[:, None]), np.vecdot(along, scaled) / 2


def _loss_of_step(yes: Floats, no: Floats) -> Floats:
    """The loss in the limit of an infinite slope: 0, one class on the rise, then the plateau."""
    fish, place = yes + no, np.arange(yes.shape[1]) - (yes > 0).argmax(axis=1)[:, None]

    def pooled(classes: Bools) -> tuple[Floats, Floats]:
        count = np.vecdot(fish, classes)
        share = np.vecdot(yes, classes) / count
        return share, count * glm.entropy(share)

    (first, on_rise), (level, above) = pooled(place == 0), pooled(place > 0)
    return np.where(first < level, on_rise + above, pooled(place >= 0)[1])
