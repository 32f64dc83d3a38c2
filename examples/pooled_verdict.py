"""How often does a pooled verdict name the false index, and how often the true one?

    python examples/pooled_verdict.py [--copies 40] [--like FILE] [SETTING ...]

All recruits are simulated: from a Ricker, Beverton-Holt or hockey-stick curve of SSB or of eggs.
With --like, the potentials, curves and residuals are those of the stocks in an assessment file.

A pool needs only each stock's evidence. So each stock is simulated --copies times and tested once,
and each of the 1,000 pools takes one copy of each stock at random. The pools share copies, which
adds to the error of a rate: near 2.5% its standard error is 1 point with 40 copies.
"""

import argparse
import itertools
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl

import rpframe as rp
from rpframe.numerics.core.ar1 import carried, colour
from rpframe.numerics.recruitment import index_test
from rpframe.numerics.recruitment.correlated_errors import AR1Errors
from rpframe.numerics.recruitment.curves import CURVES
from rpframe.recruitment.verdict import POOL_MODELS

try:
    from calibration import CURVES as SHAPES
    from calibration import simulate
except ImportError:
    from examples.calibration import CURVES as SHAPES
    from examples.calibration import simulate

POOLS, INDICES = 1000, ("ssb", "tep")
# A stock's years, and its SSB, eggs and recruits by (copy, year).
Stock = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
# The stocks of a pool, given the true curve, the true index and the number of copies.
Setting = Callable[[str, str, int], list[Stock]]


def runs(random: np.random.Generator, years: np.ndarray, rho: float, copies: int) -> np.ndarray:
    """AR(1) series with a variance of 1."""
    return colour(random.standard_normal((copies, len(years))), carried(np.array(rho), years))


def feedback(model: str, truth: str, copies: int, *, stocks: int, years: int, **noise) -> list:
    """Stocks whose spawners are past recruits, and whose indices vary alike."""
    table = simulate(stocks * copies, years, model, truth=truth, seed=22, **noise)
    columns = (table[c].to_numpy().reshape(stocks, copies, years) for c in (*INDICES, "recruits"))
    return [(np.arange(years), *stock) for stock in zip(*columns, strict=True)]


def older_fish(
    model: str,
    truth: str,
    copies: int,
    *,
    stocks: int,
    years: int,
    power: float,
    spread: float,
    ratio_cv: float,
    sigma: float,
    rho: float,
) -> list[Stock]:
    """Stocks in which eggs go as a power of SSB, since a large stock holds older fish."""
    random, year, found = np.random.default_rng([stocks, years]), np.arange(years), []
    for level in np.geomspace(0.7, 3, stocks):
        ssb = np.exp(spread * runs(random, year, 0.9, copies))
        eggs = ssb**power * np.exp(ratio_cv * runs(random, year, 0.5, copies))
        median = SHAPES[model](level * (ssb if truth == "ssb" else eggs))
        found.append((year, ssb, eggs, median * np.exp(sigma * runs(random, year, rho, copies))))
    return found


def like(model: str, truth: str, copies: int, *, years: pl.DataFrame) -> list[Stock]:
    """Real stocks' potentials, with recruits from the true index's own curve and residuals."""
    random, found = np.random.default_rng(22), []
    fits = years.filter(index=truth).rp.fit_sr(model, ar1=True).drop_nulls("residual")
    wide = years.pivot("index", index=["stock", "year"], values="potential")
    fits = fits.join(wide, on=["stock", "year"], maintain_order="left").drop_nulls(INDICES)
    for stock in fits.partition_by("stock"):
        year, fit = stock["year"].to_numpy(), stock["fit"][0]
        if len(year) >= 20:
            luck = np.exp(fit["sigma"] * runs(random, year, fit["rho"], copies))
            indices = (np.tile(stock[name], (copies, 1)) for name in INDICES)
            found.append((year, *indices, stock["fitted"].to_numpy() * luck))
    return found


SETTINGS: dict[str, Setting] = {
    "feedback": partial(feedback, stocks=25, years=40),
    "older_fish": partial(
        older_fish, stocks=80, years=45, power=1.08, spread=0.6, ratio_cv=0.04, sigma=0.5, rho=0.4
    ),
    "few_and_long": partial(feedback, stocks=6, years=60, rho=0.2, sigma=0.35, ratio_cv=0.1),
    "steep_eggs": partial(
        older_fish, stocks=50, years=35, power=1.25, spread=0.8, ratio_cv=0.1, sigma=0.7, rho=0.6
    ),
    "flat_eggs": partial(
        older_fish, stocks=40, years=55, power=0.85, spread=0.45, ratio_cv=0.03, sigma=0.35, rho=0
    ),
    "many": partial(
        older_fish, stocks=200, years=30, power=1.12, spread=0.5, ratio_cv=0.06, sigma=0.6, rho=0.5
    ),
}


def verdicts(stocks: list[Stock], models: tuple[str, ...]) -> tuple[float, float]:
    """The shares of pools that call eggs better than SSB, and worse."""
    curves, random, drawn = [CURVES[name] for name in models], np.random.default_rng(1), []
    for years, ssb, eggs, recruits in stocks:
        evidence, _ = index_test.evidence_for(
            curves, AR1Errors(), years, (ssb, eggs), recruits, 0, []
        )
        drawn.append(np.array(evidence)[:, random.integers(len(ssb), size=POOLS)])
    counts = np.array([[len(years)] for years, *_ in stocks])
    evidence = index_test.Evidence(*np.stack(drawn, axis=1))
    found = index_test.pooled_t_test(evidence, counts, any_shape=len(models) > 1)
    decided = found.p_value < index_test.SIGNIFICANCE
    return (decided & (found.gain > 0)).mean(), (decided & (found.gain < 0)).mean()


def study(setting: Setting, copies: int) -> pl.DataFrame:
    """Per cent of pools in which the false index wins, and the true one."""
    rows = []
    for model, truth in itertools.product(POOL_MODELS, INDICES):
        stocks = setting(model, truth, copies)
        row = {"curve": model, "true index": truth, "stocks": len(stocks)}
        for label, models in (("", POOL_MODELS), (", Ricker alone", ("ricker",))):
            better, worse = verdicts(stocks, models)
            false, found = (better, worse) if truth == "ssb" else (worse, better)
            row |= {f"false{label}": 100 * false, f"found{label}": 100 * found}
        rows.append(row)
    return pl.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("settings", nargs="*", metavar="SETTING", help=", ".join(SETTINGS))
    parser.add_argument("--copies", type=int, default=40, help="simulations of each stock")
    parser.add_argument("--like", metavar="FILE", help="a file of many assessed stocks")
    arguments = parser.parse_args()
    if unknown := set(arguments.settings) - set(SETTINGS):
        parser.error(f"no setting {', '.join(sorted(unknown))}: choose among {', '.join(SETTINGS)}")
    if arguments.copies < 2:
        parser.error("--copies must be at least 2")
    warnings.simplefilter("ignore", rp.DataWarning)
    chosen = {name: SETTINGS[name] for name in arguments.settings}
    if arguments.like:
        years = rp.read_stock(arguments.like).rp.assume_eggs().rp.indices(*INDICES)
        chosen[f"like {arguments.like}"] = partial(
            like, years=years.filter(pl.col("potential") > 0)
        )
    with pl.Config(tbl_cols=-1, float_precision=1, tbl_hide_dataframe_shape=True):
        for name, setting in (chosen or SETTINGS).items():
            print(f"\n{name}: per cent of {POOLS:,} pools, with simulated recruits")
            with np.errstate(all="ignore"):
                print(study(setting, arguments.copies), flush=True)


if __name__ == "__main__":
    main()
