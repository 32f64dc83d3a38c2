"""Three simulated stocks, whose recruits depend on egg production."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from rpframe.numerics.biology import relations
from rpframe.numerics.biology.relations import logistic
from rpframe.numerics.core.ar1 import yearly_series
from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.population import demography
from rpframe.numerics.recruitment.curves import CURVES, Curve, Parameters
from rpframe.tables.arguments import amount

_YEARS = np.arange(1961, 2021)


class _Dynamics(NamedTuple):
    """A stock-recruit curve by its unfished recruits and its recruits per egg relative to that."""

    curve: Callable[[float, float, float], tuple[Curve, float, float]]
    unfished_recruits: float
    compensation: float
    sigma: float


def _ricker(recruits: float, gain: float, spr0: float) -> tuple[Curve, float, float]:
    """The curve, with its `a` and `b`."""
    return CURVES["ricker"], gain / spr0, np.log(gain) / (recruits * spr0)


def _beverton_holt(recruits: float, gain: float, spr0: float) -> tuple[Curve, float, float]:
    return CURVES["beverton_holt"], recruits * gain / (gain - 1), recruits * spr0 / (gain - 1)


def cod(*, sigma: float = 0.25, compensation: float = 20) -> pl.DataFrame:
    """A simulated cod-like stock, 1961–2020, ages 3 to 15+.

    Maturity drifts about three years younger, condition varies, and the stock collapses
    under heavy fishing and recovers. Weight, fecundity, the form of the sex ratio and the
    females' later maturity follow the relations of Marshall et al. (2005). Recruits follow
    a Ricker curve of egg production.

    The default is far cleaner than any real stock: the curve explains nine tenths of the
    variance in ln recruits. `cod(sigma=0.62, compensation=40)` has the scatter of Marshall's
    Northeast Arctic cod, and a curve that explains about a fifth, as theirs does.

    Parameters
    ----------
    sigma
        The standard deviation of ln recruits around the curve, at most 2.
    compensation
        Recruits per egg in a very small stock, over those in the unfished one: above 1, and at
        most 100. A higher value makes the collapse shallower, so the curve has less to explain.
    """
    if amount("sigma", sigma) > 2:
        raise ValueError(f"sigma is on the log scale and at most 2, not {sigma!r}")
    if not 1 < amount("compensation", compensation) <= 100:
        raise ValueError(f"compensation must be above 1 and at most 100, not {compensation!r}")
    random = np.random.default_rng(2)
    ages = np.arange(3, 16)
    growth = 1 + 0.025 * _noise(random, 0.8) + _trend({1961: -0.02, 2020: 0.03})
    length = relations.von_bertalanffy(ages, 150, 0.105, 0.6) * growth
    condition = np.exp(0.1 * _noise(random, 0.7))
    maturity = logistic(ages, _trend({1961: 9.4, 1975: 9.0, 1995: 6.8, 2020: 6.4}), 1.1)
    effort = {1961: 0.2, 1972: 0.3, 1984: 0.8, 1993: 1.2, 1998: 0.35, 2008: 0.22, 2020: 0.3}
    columns = {
        "length": length,
        "weight": relations.cod_weight(length) * condition / 1000,
        "maturity": maturity,
        "female_maturity": relations.cod_female_maturity(maturity, length),
        "sex_ratio": logistic(np.maximum(length, 80), 80, 0.07),
        "fecundity": relations.cod_fecundity(length, condition),
        "m": np.full(len(ages), 0.2),
        "f": _trend(effort) * np.exp(0.08 * _noise(random, 0.3)) * logistic(ages, 5, 1.4),
    }
    dynamics = _Dynamics(_ricker, 280_000, compensation, sigma)
    return _simulated("cod", ages, columns, dynamics, random)


def herring() -> pl.DataFrame:
    """A simulated herring-like stock, 1961–2020, ages 1 to 9+.

    It is short-lived, spawns in autumn, and has higher natural mortality when young.
    Recruits follow a Beverton-Holt curve of egg production.
    """
    random = np.random.default_rng(12)
    ages = np.arange(1, 10)
    length = relations.von_bertalanffy(ages, 32, 0.45, -0.4) * (1 + 0.02 * _noise(random, 0.6))
    weight = 7.5e-6 * length**3.05
    effort = {1961: 0.25, 1975: 0.9, 1979: 0.1, 1990: 0.45, 2005: 0.25, 2020: 0.22}
    columns = {
        "length": length,
        "weight": weight,
        "maturity": (ages > 1) * logistic(ages, 2.3 + 0.2 * _noise(random, 0.5), 2.5),
        "sex_ratio": np.full(len(ages), 0.5),
        "fecundity": 6e5 * weight**1.3 * np.exp(0.1 * _noise(random, 0.5)),
        "m": 0.28 + 0.45 * np.exp(1.0 - ages),
        "f": _trend(effort) * np.exp(0.1 * _noise(random, 0.3)) * logistic(ages, 2.2, 2.5),
        "m_spwn": np.full(len(ages), 0.67),
        "f_spwn": np.full(len(ages), 0.67),
    }
    return _simulated("herring", ages, columns, _Dynamics(_beverton_holt, 1.2e7, 10, 0.4), random)


def plaice() -> pl.DataFrame:
    """A simulated plaice-like stock, 1961–2020, ages 5 to 20+.

    It is long-lived, matures late, is mostly female when old, and is depleted at the end.
    Fecundity follows Pitt's relation as Morgan (2005) gives it. Recruits follow a
    Beverton-Holt curve of egg production.
    """
    random = np.random.default_rng(13)
    ages = np.arange(5, 21)
    length = relations.von_bertalanffy(ages, 72, 0.085, 0) * (1 + 0.025 * _noise(random, 0.85))
    effort = {1961: 0.08, 1980: 0.3, 2000: 0.55, 2010: 0.6, 2014: 0.12, 2020: 0.1}
    columns = {
        "length": length,
        "weight": 4e-6 * length**3.22,
        "maturity": logistic(ages, _trend({1961: 11, 1985: 10.5, 2020: 8}), 1.0),
        "sex_ratio": 0.45 + 0.55 * logistic(ages, 11 + 0.6 * _noise(random, 0.8), 0.7),
        "fecundity": relations.plaice_fecundity(length),
        "m": np.full(len(ages), 0.2),
        "f": _trend(effort) * np.exp(0.08 * _noise(random, 0.3)) * logistic(ages, 8.5, 1.0),
    }
    return _simulated("plaice", ages, columns, _Dynamics(_beverton_holt, 300_000, 6, 0.25), random)


def stocks() -> pl.DataFrame:
    """The three simulated stocks in one class table."""
    return pl.concat([cod(), herring(), plaice()])


def _trend(points: dict[int, float]) -> Floats:
    """A line through values in given years, (years, 1)."""
    return np.interp(_YEARS, list(points), list(points.values()))[:, None]


def _noise(random: np.random.Generator, rho: float) -> Floats:
    """AR(1) noise of unit variance, (years, 1)."""
    return yearly_series(random.standard_normal((len(_YEARS), 1)), rho)


def _simulated(
    name: str,
    ages: np.ndarray,
    columns: dict[str, Floats],
    dynamics: _Dynamics,
    random: np.random.Generator,
) -> pl.DataFrame:
    """Run the population through its years, from equilibrium under the first year's F."""
    shape = (len(_YEARS), len(ages))
    defaults = {"female_maturity": columns["maturity"], "m_spwn": 0.0, "f_spwn": 0.0}
    names = ("length", "weight", "maturity", "female_maturity", "sex_ratio", "fecundity")
    given: dict[str, Any] = defaults | columns
    at = {key: np.broadcast_to(given[key], shape) for key in (*names, "m", "f", "m_spwn", "f_spwn")}
    plus, z = ages == ages[-1], at["m"] + at["f"]
    eggs = at["female_maturity"] * at["sex_ratio"] * at["fecundity"]
    unfished = demography.at_spawning(eggs, (at["m"], at["m_spwn"]))
    eggs = demography.at_spawning(unfished, (at["f"], at["f_spwn"]))

    spr0 = demography.survivors(at["m"][0], plus) @ unfished[0]
    curve, a, b = dynamics.curve(dynamics.unfished_recruits, dynamics.compensation, spr0)
    fit = Parameters(*np.array([[np.log(a)], [b], [np.nan], [np.nan]]))
    alive = demography.survivors(z[0], plus)
    spr = np.array([alive @ eggs[0]])
    spawned = [curve.equilibrium(spr, fit)] * ages[0]
    n = np.empty(shape)
    n[0] = spawned[0] / spr * alive
    deviations = np.exp(dynamics.sigma * _noise(random, 0.3))
    for year in range(shape[0]):
        if year:
            n[year] = demography.aged(n[year - 1] * np.exp(-z[year - 1]), plus)
        n[year, :1] = curve.median(spawned[year], fit) * deviations[year]
        spawned.append(np.array([n[year] @ eggs[year]]))
    year_of, age_of = np.meshgrid(_YEARS, ages, indexing="ij")
    cells = {"year": year_of, "age": age_of, "n": n, **at, "plus_group": age_of == ages[-1]}
    return pl.DataFrame({"stock": f"simulated-{name}", **{k: v.ravel() for k, v in cells.items()}})
