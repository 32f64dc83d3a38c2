"""Calls of the verbs of `potential` for the contract tests."""

from calls.inputs import classes, years

CALLS = {
    "indices": (classes, {}),
    "ssb": (classes, {}),
    "fsb": (classes, {}),
    "tep": (classes, {}),
    "align": (years, {"lag": 2}),
    "replacement": (years, {}),
    "replacement:average": (classes, {"method": "average"}),
    "replacement:cohort": (classes, {"method": "cohort"}),
    "index_ratios": (years, {"base": "ssb"}),
    "index_correlations": (years, {}),
    "productivity": (years, {}),
    "mean_biology": (classes, {}),
}
