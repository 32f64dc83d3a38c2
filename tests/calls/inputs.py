"""Tables of two stocks that the calls share."""

from functools import cache

import polars as pl

import rpframe as rp


@cache
def classes():
    return pl.concat([rp.datasets.cod(), rp.datasets.herring()])


@cache
def years():
    return classes().rp.indices("ssb", "tep")


@cache
def fits():
    return years().rp.fit_sr(["ricker", "hockey_stick", "loess"])


@cache
def curves():
    return years().rp.fit_sr(["ricker", "saila_lorda"])


@cache
def draws():
    return years().rp.bootstrap(["ricker", "bevholt"], 12, seed=1)


@cache
def points():
    return classes().rp.reference_points(years().rp.fit_sr())


@cache
def simulated():
    return classes().rp.simulate(draws(), [0.1, 0.3, 0.5, 0.7, 1], limit=points(), seed=1)


def judged():
    return classes().rp.status(points())
