"""Calls of the verbs of `reference` for the contract tests."""

from calls.inputs import classes, curves, draws, judged, points, years

CALLS = {
    "per_recruit": (classes, {"index": ["ssb", "tep"]}),
    "contributions": (classes, {"f": [0, 0.3]}),
    "equilibrium": (classes, {"fits": draws, "f": [0, 0.3]}),
    "reference_points": (classes, {"fits": curves, "fbar": (4, 8)}),
    "reference_points:alone": (classes, {}),
    "summarise_draws": (lambda: classes().rp.reference_points(draws()), {}),
    "status": (classes, {"limit": points}),
    "status:rule": (years, {"limit": "changepoint"}),
    "status_summary": (judged, {}),
    "agreement": (judged, {}),
    "index_sensitivity": (years, {"points": points, "base": "ssb"}),
}
