"""Calls of the verbs of `projection` for the contract tests."""

from calls.inputs import classes, draws, fits, points, simulated

CALLS = {
    "project": (classes, {"fits": fits, "horizon": 5, "f": [0, 0.3], "limit": points}),
    "project:rule": (classes, {"fits": "regressed_rate", "horizon": 5, "f": 0}),
    "simulate": (classes, {"draws": draws, "f": [0.1, 0.4], "limit": points, "seed": 1}),
    "stochastic_points": (simulated, {}),
    "forecast": (classes, {"draws": draws, "horizon": 4, "f": 0.3, "limit": points, "seed": 1}),
    "forecast_paths": (classes, {"draws": draws, "horizon": 4, "f": 0.3, "seed": 1}),
    "index_experiment": (classes, {"draws": draws, "points": points, "seed": 1}),
}
