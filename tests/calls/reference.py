"""Calls of the verbs of `reference` for the contract tests."""

import warnings

from calls.inputs import classes, curves, draws, judged, points, years


def points_of_draws():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the potential at MSY is")
        return classes().rp.reference_points(draws())


CALLS = {
    "per_recruit": (classes, {"index": ["ssb", "tep"]}),
    "contributions": (classes, {"f": [0, 0.3]}),
    "equilibrium": (classes, {"fits": draws, "f": [0, 0.3]}),
    "reference_points": (classes, {"fits": curves, "fbar": (4, 8)}),
    "reference_points:alone": (classes, {}),
    "reference_points:yearly": (classes, {"fits": lambda: years().rp.fit_sr(), "yearly": True}),
    "benchmarks": (classes, {}),
    "benchmarks:agreed": (classes, {"agreed": {"f_msy": 0.3, "f_spr40": 0.2}, "fbar": (4, 8)}),
    "depletion": (classes, {"fits": lambda: years().rp.fit_sr("beverton_holt")}),
    "depletion:alone": (classes, {"index": ["ssb", "tep"]}),
    "summarise_draws": (points_of_draws, {}),
    "status": (classes, {"limit": points}),
    "status:rule": (years, {"limit": "changepoint"}),
    "status_summary": (judged, {}),
    "agreement": (judged, {}),
    "index_sensitivity": (years, {"points": points, "base": "ssb"}),
}
