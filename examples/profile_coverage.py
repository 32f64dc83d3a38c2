"""How often the hockey stick's 95% intervals hold the truth, on simulated stocks.

python examples/profile_coverage.py [STOCKS]
"""

import sys

import numpy as np
import polars as pl

import rpframe as rp

SLOPE = 4.0


def simulated(stocks: int, years: int, sigma: float, changepoint: float) -> pl.DataFrame:
    """Potentials between 10 and 300, and lognormal recruits about a hockey stick."""
    random = np.random.default_rng(1)
    s = random.uniform(10, 300, stocks * years)
    r = SLOPE * np.minimum(s, changepoint) * random.lognormal(0, sigma, s.size)
    return pl.DataFrame({"iter": np.arange(s.size) // years, "potential": s, "recruits": r})


def coverage(stocks: int, years: int, sigma: float, changepoint: float) -> dict[str, float]:
    """The share of intervals that hold the true value.

    A null end of a profile interval is open. A fit that has no Wald interval is a miss.
    """
    fits = rp.fit_sr(simulated(stocks, years, sigma, changepoint), "hockey_stick")
    truth = pl.when(term="a").then(SLOPE).otherwise(changepoint)
    shares = {}
    for method in ("profile", "wald"):
        ends = pl.col("conf_low") <= truth, pl.col("conf_high") >= truth
        holds = pl.all_horizontal(end.fill_null(method == "profile") for end in ends)
        found = rp.tidy(fits, method=method).group_by("term").agg(holds.mean()).sort("term")
        shares |= {f"{method} {term}": share for term, share in found.rows()}
    return shares


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    designs = [(20, 0.5, 90), (40, 0.3, 90), (40, 0.6, 90), (40, 0.6, 30), (40, 0.6, 240)]
    rows = [
        {"years": years, "sigma": sigma, "b": b, **coverage(count, years, sigma, b)}
        for years, sigma, b in designs
    ]
    print(f"Coverage of 95% intervals in {count:,} simulated stocks", pl.DataFrame(rows), sep="\n")
