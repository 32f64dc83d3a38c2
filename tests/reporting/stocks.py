"""Simulated stocks for the report's tests."""

import re

import numpy as np
import polars as pl
from polars import col

import rpframe as rp

ODD = "a\"b' </script><img src=x onerror=alert(1)>&amp;"
HEADINGS = [
    "Every point, in every index",
    "The indices",
    "Can the recruits tell the indices apart?",
    "Our stock-recruit curves",
    "Our limits",
    "Our reference points for fishing",
    "Depletion",
    "Replacement",
    "Projection",
    "Data and assumptions",
]


def cod():
    return rp.datasets.cod().filter(col("year") > 1995)


def short():
    return cod().filter(col("year") > 2014)


def without_eggs():
    return cod().select("year", "age", "n", "weight", "maturity", "m", "f", "plus_group")


def series(curve, noise=0.2, count=40):
    """A year table whose spawners have no trend."""
    random = np.random.default_rng(1)
    ssb = random.permutation(np.linspace(10, 100, count))
    recruits = curve(ssb) * np.exp(random.normal(0, noise, count))
    return pl.DataFrame({"year": range(count), "ssb": ssb, "recruits": recruits})


def numbers(text):
    return [float(each) for each in re.findall(r"-?\d[\d.]*\d|\d", text.replace(",", ""))]
