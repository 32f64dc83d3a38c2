"""Calls of the verbs of `projection` for the contract tests."""

import polars as pl

from calls.inputs import classes, curves, draws, fits, points, simulated

GRID = [step / 10 for step in range(12)]
PLAN = pl.DataFrame(
    {
        "scenario": ["steady", "quota", "quota"],
        "year": [2021, 2021, 2022],
        "f_multiplier": [1, 1, None],
        "catch": [None, None, 2e4],
    }
)
PLAIN = {"past_error": False, "seed": 1}

CALLS = {
    "project": (classes, {"fits": fits, "horizon": 5, "f": [0, 0.3], "limit": points}),
    "project:rule": (classes, {"fits": "regressed_rate", "horizon": 5, "f": 0}),
    "project:plan": (classes, {"fits": curves, "horizon": 3, "f": PLAN}),
    "project:classes": (classes, {"fits": curves, "horizon": 2, "f": 0.2, "classes": True}),
    "forecast:plan": (classes, {"draws": draws, "horizon": 3, "f": PLAN, **PLAIN}),
    "advice_points": (classes, {"draws": draws, "limit": points, "f": GRID, "seed": 1}),
    "simulate": (classes, {"draws": draws, "f": [0.1, 0.4], "limit": points, "seed": 1}),
    "stochastic_points": (simulated, {}),
    "forecast": (classes, {"draws": draws, "horizon": 4, "f": 0.3, "limit": points, **PLAIN}),
    "forecast_paths": (classes, {"draws": draws, "horizon": 4, "f": 0.3, **PLAIN}),
    "forecast:past_error": (classes, {"draws": draws, "horizon": 3, "f": PLAN, "seed": 1}),
    "hindcast": (classes, {"horizon": 3, "index": ["ssb", "tep"], "origins": 6}),
    "index_experiment": (classes, {"draws": draws, "points": points, "seed": 1}),
}
