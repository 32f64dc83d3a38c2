"""Calls of the verbs of `recruitment` for the contract tests."""

from calls.inputs import classes, fits, years

CALLS = {
    "fit_sr": (years, {"model": ["ricker", "shepherd", "cauchy"]}),
    "fit_sr:covariates": (years, {"covariates": "spr", "ar1": True}),
    "fit_sr:deriso": (years, {"model": "deriso_schnute"}),
    "glance": (fits, {}),
    "tidy": (fits, {}),
    "predict": (fits, {}),
    "cauchy_predict": (years, {}),
    "cauchy_cdf": (years, {"at": [1e5, 1e6]}),
    "posterior": (years, {"model": ["ricker", "bevholt"], "draws": 20, "seed": 1}),
    "bootstrap": (years, {"draws": 20, "seed": 1}),
    "cross_predict": (years, {"models": ["ricker", "segreg"]}),
    "cross_validate": (years, {"models": ["ricker", "segreg"]}),
    "landmarks": (fits, {}),
    "limits": (years, {}),
    "cauchy_curve": (years, {}),
    "cauchy_test": (years, {"permutations": 49, "seed": 1}),
    "fit_sr:drift": (years, {"model": ["ricker", "bevholt"], "drift": True}),
    "fit_sr:steepness": (years, {"model": ["ricker", "bevholt"], "steepness": (0.8, 0.5)}),
    "tidy:profile": (fits, {"method": "profile"}),
    "limits:large": (years, {"rule": "large_year_class"}),
    "posterior:ar1": (years, {"draws": 20, "seed": 1, "ar1": True}),
    "bootstrap:ar1": (years, {"models": "ricker", "draws": 9, "seed": 1, "ar1": True}),
    "bootstrap:steepness": (years, {"draws": 9, "seed": 1, "steepness": (2, 0.5)}),
    "cauchy_test:ar1": (years, {"permutations": 19, "seed": 1, "ar1": True}),
    "compare_indices": (years, {"simulations": 20, "seed": 1}),
    "compare_indices:drift": (classes, {"model": "segreg", "drift": True, "simulations": 0}),
}
