"""The series that a model's file states are rebuilt from its table, whatever the model."""

import math
import warnings

import numpy as np
import pytest
from made_files import AGES, MATURITY, WEIGHT, YEARS, F, M, N, spawned

from rpframe.io.models.guard import EXACT, Stated
from rpframe.io.models.output import Output
from rpframe.io.options import Options
from rpframe.io.source import Source

COLUMNS = {"n": N, "m": M, "f": F, "weight": WEIGHT, "maturity": MATURITY, "m_spwn": 0.5}
COLUMNS |= {"catch_weight": 2 * WEIGHT, "landed_fraction": 0.8, "landings_weight": 2.2 * WEIGHT}


def per_recruit(year, fished):
    alive, total = 1.0, 0.0
    for age in [0, 1, *[2] * 200]:
        total += alive * math.exp(-M[year, age] / 2) * WEIGHT[year, age] * MATURITY[year, age]
        alive *= math.exp(-M[year, age] - fished * F[year, age])
    return total


KILLED = (N * F / (F + M) * (1 - np.exp(-F - M)) * WEIGHT).sum(1)
RIGHT = {
    "recruits": N[:, 0],
    "biomass": (N * WEIGHT).sum(1),
    "ssb": np.array(spawned(WEIGHT * MATURITY, 0.5)),
    "catch": 2 * KILLED,
    "landings": 0.8 * 2.2 * KILLED,
    "f": F[:, 1:].mean(1),
    "spr": np.array([per_recruit(year, 1) / per_recruit(year, 0) for year in range(3)]),
    "spr0": np.array([per_recruit(year, 0) for year in range(3)]),
}


def read(*stated, columns=COLUMNS):
    output = Output("a model", YEARS, AGES, columns, RIGHT["ssb"], fbar=(2, 3), stated=[*stated])
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.simplefilter("always")
        table = output.table(Source("run", "run", Options(), ()))
    return [str(each.message) for each in caught], table["source_notes"][0]


@pytest.mark.parametrize("kind", RIGHT)
def test_a_series_that_is_given_back_is_quiet_and_another_warns(kind):
    assert read(Stated(kind, "X", RIGHT[kind], EXACT)) == ([], "Read from a model.")
    (said,), _ = read(Stated(kind, "X", RIGHT[kind] / [1, 1.05, 1], cause="a mistake"))
    assert "own X" in said
    assert "up to 5% high in 1 of 3 years (2001); probably a mistake" in said


def test_a_difference_that_the_reader_expects_is_a_note():
    said, notes = read(Stated("spr", "SPR", RIGHT["spr"] / 0.95, tolerance=0.1, cause="pooling"))
    assert not said
    assert "up to 5% low in 3 of 3 years (2000-2002); probably pooling." in notes


def test_ssb_may_be_below_a_mean_over_lengths():
    assert not read(Stated("ssb", "SpawnBio", 1.2 * RIGHT["ssb"], at_most=True))[0]
    assert read(Stated("ssb", "mature_bio", 1.2 * RIGHT["ssb"]))[0]


def test_what_either_side_lacks_is_not_compared():
    lacking = {name: values for name, values in COLUMNS.items() if name != "catch_weight"}
    assert not read(Stated("catch", "X", np.ones(3)), columns=lacking)[0]
    assert not read(Stated("recruits", "X", np.array([np.nan, N[1, 0]])))[0]
