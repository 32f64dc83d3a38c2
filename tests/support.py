"""Small simulated tables, and slow obvious versions of the formulas."""

import math

import numpy as np
import polars as pl
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

FORMULAS = {
    "ricker": lambda s, a, b, c: a * s * np.exp(-b * s),
    "beverton_holt": lambda s, a, b, c: a * s / (b + s),
    "saila_lorda": lambda s, a, b, c: a * s**c * np.exp(-b * s),
    "hockey_stick": lambda s, a, b, c: a * np.minimum(s, b),
    "shepherd": lambda s, a, b, c: a * s / (1 + (s / b) ** c),
    "deriso_schnute": lambda s, a, b, c: a * s * np.maximum(1 - b * c * s, 0) ** (1 / c),
    "cushing": lambda s, a, b, c: a * s**b,
    "mean": lambda s, a, b, c: a + 0 * s,
}
TRUE = {
    "ricker": (6.0, 0.008, None),
    "beverton_holt": (400.0, 60.0, None),
    "saila_lorda": (1.5, 0.012, 1.4),
    "hockey_stick": (4.0, 90.0, None),
    "shepherd": (5.0, 100.0, 2.2),
    "deriso_schnute": (6.0, 0.012, -0.4),
    "cushing": (30.0, 0.45, None),
    "mean": (250.0, None, None),
}
CURVES = list(FORMULAS)
MODELS = [*CURVES, "loess", "cauchy"]

seeds = st.integers(0, 10**6)


def classes(seed=0, years=8, ages=5, youngest=1, plus=True):
    """A class table with every column varying by year and age."""
    random = np.random.default_rng(seed)
    rows = years * ages
    ranges = {"n": (10, 1000), "weight": (0.2, 5), "maturity": (0, 1), "sex_ratio": (0.3, 1)}
    ranges |= {"fecundity": (1e4, 1e6), "m": (0.1, 0.6), "f": (0, 1)}
    ranges |= {"m_spwn": (0, 1), "f_spwn": (0, 1)}
    return pl.DataFrame(
        {
            "year": np.repeat(np.arange(2000, 2000 + years), ages),
            "age": np.tile(np.arange(youngest, youngest + ages), years),
            **{name: random.uniform(*bounds, rows) for name, bounds in ranges.items()},
            "plus_group": plus,
        }
    )


@st.composite
def class_tables(draw):
    shape = st.integers(1, 9), st.integers(1, 6), st.integers(0, 3), st.booleans()
    return classes(draw(seeds), *(draw(each) for each in shape))


def pairs(model="ricker", seed=0, n=30, sigma=0.3):
    """A year table scattered around a known curve."""
    random = np.random.default_rng(seed)
    s = random.uniform(10, 300, n)
    r = FORMULAS[model](s, *TRUE[model]) * random.lognormal(0, sigma, n)
    return pl.DataFrame({"year": np.arange(1980, 1980 + n), "potential": s, "recruits": r})


def arrays(table, *names):
    return [table[name].cast(pl.Float64).to_numpy() for name in names or ("potential", "recruits")]


def one(table):
    """The only row of a table, by name."""
    assert table.height == 1
    return table.row(0, named=True)


def shuffled(table, seed=1):
    return table.sample(fraction=1, shuffle=True, seed=seed)


def same(left, right, rel=1e-9, **options):
    assert_frame_equal(left, right, rel_tol=rel, abs_tol=1e-300, **options)


def life(rows, output, f_multiplier=1.0):
    """Potential per recruit, walking one fish through rows of rising age."""
    alive, total = 1.0, 0.0
    for row in rows:
        f, m = row["f"] * f_multiplier, row["m"]
        if row is rows[-1] and row.get("plus_group"):
            alive /= 1 - math.exp(-f - m)
        total += (
            alive * math.exp(-f * row.get("f_spwn", 0) - m * row.get("m_spwn", 0)) * output(row)
        )
        alive *= math.exp(-f - m)
    return total


def biomass(row):
    return row["weight"] * row["maturity"]


def eggs(row):
    return row["fecundity"] * row["maturity"] * row["sex_ratio"]


def cauchy_weights(s, at, scale):
    weights = 1 / (1 + ((s - at) / scale) ** 2)
    return weights / weights.sum()


def cauchy_left_out(s, r, scale):
    keep = ~np.eye(len(s), dtype=bool)
    return np.array([cauchy_weights(s[k], at, scale) @ r[k] for at, k in zip(s, keep, strict=True)])


def fishery(seed=0, years=3, youngest=1):
    """A plausible stock at equilibrium with 1000 recruits, whose vectors never change."""
    random = np.random.default_rng(seed)
    age = np.arange(12)
    m = random.uniform(0.1, 0.25) + 0.2 * np.exp(-age)
    f = 0.4 / (1 + np.exp(random.uniform(0.5, 1.5) - age))
    n = 1000 * np.exp(-np.r_[0, np.cumsum(f + m)[:-1]])
    n[-1] /= 1 - np.exp(-f[-1] - m[-1])
    year = pl.DataFrame(
        {
            "age": age + youngest,
            "n": n,
            "weight": 8 * (1 - np.exp(-random.uniform(0.15, 0.3) * (age + 1))) ** 3,
            "maturity": (age > 0) / (1 + np.exp(random.uniform(2, 5) - age)),
            "m": m,
            "f": f,
            "m_spwn": random.uniform(0, 0.5),
            "f_spwn": random.uniform(0, 0.5),
            "plus_group": True,
        }
    )
    return pl.DataFrame({"year": range(2000, 2000 + years)}).join(year, how="cross")


def typed(model, a, b=None, c=None):
    """A parameter table as a user would type it."""
    schema = {"model": pl.String, **dict.fromkeys("abc", pl.Float64)}
    return pl.DataFrame([(model, a, b, c)], schema, orient="row")
