"""Do the verdicts, intervals and tests hold their stated rates? A study on simulated stocks.

    python examples/calibration.py [--stocks 1000] [STUDY ...]

The stocks have what misleads ordinary tests: their residuals are autocorrelated, and their
spawners are past recruits. A rate near 5% from 1,000 stocks has a standard error of 0.7 points.
"""

import argparse
import itertools
import warnings
from collections.abc import Iterator

import numpy as np
import polars as pl

import rpframe as rp

# Each curve gives one recruit at a potential of 1.
RICKER_A, RICKER_B, HALF_SATURATION = np.exp(1.4), 1.4, 0.4
CURVES = {
    "ricker": lambda s: RICKER_A * s * np.exp(-RICKER_B * s),
    "beverton_holt": lambda s: (1 + HALF_SATURATION) * s / (HALF_SATURATION + s),
    "hockey_stick": lambda s: np.minimum(s / 0.8, 1),
    "mean": np.ones_like,
}
MODELS = ["ricker", "beverton_holt", "hockey_stick"]
# An ordinary stock, and one with precise recruitment and indices that differ widely.
ORDINARY, TELLING = {"sigma": 0.5, "ratio_cv": 0.2}, {"sigma": 0.3, "ratio_cv": 0.4}
SPIN_UP, MATURITY, SURVIVAL, SPAWNERS_PER_RECRUIT = 30, 3, 0.65, 0.2


def simulate(
    stocks: int,
    years: int = 40,
    model: str = "ricker",
    rho: float = 0.6,
    *,
    truth: str | None = None,
    sigma: float = 0.5,
    ratio_cv: float = 0.2,
    drift: float = 0.0,
    seed: int = 1,
) -> pl.DataFrame:
    """Simulated stocks with the indices `ssb` and `tep`, whose ratio wanders.

    Recruits follow the index named by `truth`. Without one they follow the spawners, from which
    both indices stray equally. `drift` is the yearly standard deviation of a walk in ln a.
    """
    random = np.random.default_rng([seed, years, round(100 * rho), list(CURVES).index(model)])

    def wandering(memory: float) -> np.ndarray:
        values = random.standard_normal((SPIN_UP + years, stocks))
        for year in range(1, len(values)):
            values[year] = memory * values[year - 1] + np.sqrt(1 - memory**2) * values[year]
        return values

    luck = sigma * wandering(rho)
    luck[SPIN_UP:] += drift * wandering(0)[SPIN_UP:].cumsum(axis=0)
    survival = SURVIVAL ** np.exp(0.25 * wandering(0.9))
    output = {name: np.exp(ratio_cv / np.sqrt(2) * wandering(0.7)) for name in ("ssb", "tep")}
    spawners, recruits = np.ones((2, *luck.shape))
    for year in range(MATURITY, len(luck)):
        matured = SPAWNERS_PER_RECRUIT * recruits[year - MATURITY]
        spawners[year] = survival[year] * spawners[year - 1] + matured
        potential = spawners[year] * (output[truth][year] if truth else 1)
        recruits[year] = CURVES[model](potential) * np.exp(luck[year])
    columns = {"recruits": recruits, **{name: spawners * each for name, each in output.items()}}
    return pl.DataFrame(
        {
            "stock": np.repeat(np.arange(stocks), years),
            "year": np.tile(np.arange(years), stocks),
            **{name: values[SPIN_UP:].T.ravel() for name, values in columns.items()},
        }
    )


def share(verdicts: pl.DataFrame, *words: str) -> float:
    """The share of verdicts that are one of these words."""
    return verdicts["verdict"].is_in(words).mean()


def named(table: pl.DataFrame, model: str = "ricker", **options: object) -> float:
    """The share of stocks in which a winner is named."""
    return share(table.rp.compare_indices(model=model, simulations=0, **options), "better", "worse")


def false_winners(stocks: int) -> Iterator[dict]:
    """Winners named between two equally good indices."""
    for model, years, rho in itertools.product(MODELS, (25, 40, 60), (0, 0.4, 0.8)):
        rates = {
            kind: named(simulate(stocks, years, model, rho, **noise), model)
            for kind, noise in (("ordinary", ORDINARY), ("telling", TELLING))
        }
        yield {"model": model, "years": years, "rho": rho, **rates}


def standard_errors(stocks: int) -> Iterator[dict]:
    """Equally good indices that cross_validate puts over two standard errors apart."""
    for rho in (0, 0.6, 0.8):
        table = simulate(stocks, rho=rho)
        apart = (pl.col("rmse_diff") > 2 * pl.col("rmse_diff_se")).sum() / stocks
        yield {
            "rho": rho,
            "years independent": table.drop("year").rp.cross_validate().select(apart).item(),
            "corrected": table.rp.cross_validate().select(apart).item(),
        }


def power(stocks: int) -> Iterator[dict]:
    """How often the true index is found, and the mean power that was stated for it."""
    cases = (40, 0.6, ORDINARY), (60, 0, TELLING), (60, 0.6, TELLING)
    for model, (years, rho, noise) in itertools.product(MODELS, cases):
        table = simulate(stocks, years, model, rho, truth="tep", **noise)
        verdicts = table.rp.compare_indices(model=model, simulations=50, seed=1)
        rates = {"found": share(verdicts, "better"), "stated": verdicts["power"].mean()}
        rates["wrong"] = share(verdicts, "worse")
        yield {"model": model, "years": years, "rho": rho, **noise, **rates}


def pooled(stocks: int) -> Iterator[dict]:
    """Pools of ordinary stocks: false winners, and how often the true index is found."""
    for model, size in itertools.product(MODELS, (4, 25)):
        count, pool = size * (stocks // 2 if size < 10 else stocks // 4), pl.col("stock") // size
        equal = simulate(count, 40, model, seed=size).with_columns(iter=pool)
        true = simulate(count, 40, model, truth="tep", seed=size).with_columns(iter=pool)
        verdicts = true.rp.compare_indices(model=model, pool=True, simulations=10, seed=1)
        rates = {"found": share(verdicts, "better"), "stated": verdicts["power"].mean()}
        yield {"model": model, "stocks": size, "false": named(equal, model, pool=True), **rates}


def drifting(stocks: int) -> Iterator[dict]:
    """Productivity drifts, and tep is ssb with a trend that recruits do not follow."""
    trend = np.exp(np.random.default_rng(1).normal(0, 0.01, stocks))
    for model, rho, drift in itertools.product(MODELS, (0, 0.4), (0.1, 0.2)):
        equal = simulate(stocks, 50, model, rho, drift=drift)
        trended = simulate(stocks, 50, model, rho, truth="ssb", drift=drift)
        trended = trended.with_columns(
            tep=pl.col("ssb") * pl.lit(pl.Series(trend)).gather("stock") ** pl.col("year")
        )
        row = {"model": model, "rho": rho, "drift": drift}
        for label, allowed in (("", False), (", drift=True", True)):
            verdicts = trended.rp.compare_indices(model=model, simulations=0, drift=allowed)
            row[f"equal{label}"] = named(equal, model, drift=allowed)
            row[f"trend{label}"] = share(verdicts, "better")
        yield row


def coverage(draws: pl.DataFrame, **truths: float) -> dict[str, float]:
    """The share of stocks whose middle 90% of draws holds each true value."""
    holds = [
        pl.lit(value)
        .is_between(pl.col(name).quantile(0.05), pl.col(name).quantile(0.95))
        .alias(name)
        for name, value in truths.items()
    ]
    return draws.group_by("stock").agg(holds).drop("stock").mean().row(0, named=True)


def intervals(stocks: int) -> Iterator[dict]:
    """Coverage of 90% intervals for Ricker's parameters, from 40 years."""
    for rho, verb, ar1 in itertools.product((0, 0.6), ("posterior", "bootstrap"), (False, True)):
        table = simulate(stocks // 2, rho=rho, truth="ssb").drop("tep")
        draws = getattr(table.rp, verb)("ricker", 200, 1, ar1=ar1)
        covered = coverage(draws, a=RICKER_A, b=RICKER_B, sigma=ORDINARY["sigma"])
        yield {"rho": rho, "verb": verb, "ar1": ar1, **covered}


def kernel_test(stocks: int) -> Iterator[dict]:
    """cauchy_test's rejections at 5%, where recruits ignore the spawners and where they do not."""
    for model, rho, ar1 in itertools.product(
        ("mean", "hockey_stick"), (0, 0.6, 0.8), (False, True)
    ):
        table = simulate(stocks, 40, model, rho, truth="ssb").drop("tep")
        tests = table.rp.cauchy_test(99, 1, ar1=ar1).select("p_value", "p_value_blend")
        rejected = tests.select((pl.all() <= 0.05).mean()).row(0, named=True)
        yield {"recruits follow": model, "rho": rho, "ar1": ar1, **rejected}


STUDIES = {
    study.__name__: study
    for study in (false_winners, standard_errors, power, pooled, drifting, intervals, kernel_test)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(STUDIES))
    parser.add_argument("--stocks", type=int, default=1000, help="simulated stocks in each case")
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"no study {', '.join(sorted(unknown))}: choose among {', '.join(STUDIES)}")
    if arguments.stocks < 8:
        parser.error("--stocks must be at least 8")
    # Several cases ignore autocorrelation on purpose, to show what that costs.
    warnings.simplefilter("ignore", rp.DataWarning)
    with pl.Config(tbl_rows=-1, tbl_cols=-1, float_precision=3, tbl_hide_dataframe_shape=True):
        for name in arguments.studies or STUDIES:
            print(f"\n{name}, on simulated stocks. {STUDIES[name].__doc__}")
            print(pl.DataFrame(list(STUDIES[name](arguments.stocks))), flush=True)


if __name__ == "__main__":
    main()
