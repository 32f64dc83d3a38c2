"""Our names in a scientist's words: one table for the charts and the report.

A name that is not in the table, such as an index of the user's own, stays as it is.
"""

import re

from rpframe.numerics.recruitment.curves import CURVES

INDEX_WORDS = {
    "constant": "Constant-maturity SSB",
    "ssb": "SSB",
    "fsb": "Female SSB",
    "tep": "Egg production",
    "tep_capped": "Capped egg production",
    "spawning_output": "Spawning output",
}
MODEL_WORDS = {
    **{name: curve.label for name, curve in CURVES.items()},
    "loess": "Loess",
    "cauchy": "Cauchy kernel",
    "recent_rate": "Recent recruitment rate",
    "regressed_rate": "Regressed recruitment rate",
}
RULE_WORDS = {
    "changepoint": "Changepoint",
    "half_max": "Half of maximum recruitment",
    "lowest": "Lowest observed",
    "large_year_class": "Lowest with a large year class",
}
_SEX_WORDS = {"female": "Females", "male": "Males"}
COLUMN_WORDS = {
    "potential": "Reproductive potential",
    "recruits": "Recruits",
    "fitted": "Fitted recruits",
    "catch": "Catch",
    "biomass": "Biomass",
    "f": "F",
    "year_class": "Year class",
    "ypr": "Yield per recruit",
    "spr": "Potential per recruit",
    "spr0": "Unfished potential per recruit",
    "bpr": "Biomass per recruit",
    "f_msy": "Fmsy",
    "f_msy_lower": "Lower end of the Fmsy range",
    "f_msy_upper": "Upper end of the Fmsy range",
    "f_med": "Fmed",
    "f_max": "Fmax",
    "f_01": "F0.1",
    "f_crash": "Fcrash",
    "f_lim": "Flim",
    "f_p05": "Fp05",
    "msy": "MSY",
    "biomass_msy": "Biomass at MSY",
    "potential_msy": "Potential at MSY",
    "recruits_msy": "Recruits at MSY",
    "spr_msy": "Share of unfished potential per recruit at MSY",
    "biomass_virgin": "Unfished biomass",
    "potential_virgin": "Unfished potential",
    "potential_unfished": "Potential without fishing",
    "steepness": "Steepness",
    "depletion": "Depletion",
    "limit": "Limit",
    "trigger": "Trigger",
    "risk": "Risk of being below the limit",
    "p_regained": "Chance of having reached the limit",
    "relative_potential": "Potential / limit",
    "recruit_rate": "Recruits per unit of potential",
    "mean_maturity": "Proportion mature",
    "mean_sex_ratio": "Proportion female",
    "mean_fecundity": "Fecundity",
    "spawner_age": "Mean age of the spawners",
    "spawner_length": "Mean length of the spawners",
    "skill": "Skill over the mean",
    "rmse_log": "RMSE of ln R",
    "rmse_diff": "RMSE above the best index, ± 2 SE",
}
_VALUE_WORDS = {"index": INDEX_WORDS, "model": MODEL_WORDS, "rule": RULE_WORDS, "sex": _SEX_WORDS}


def column_words(column: str) -> str:
    """A result column in words: `f_msy` is "Fmsy", and `f_spr30` is "F30%"."""
    if share := re.fullmatch(r"f_spr(\d+(?:_\d+)?)", column):
        return f"F{share[1].replace('_', '.')}%"
    if share := re.fullmatch(r"potential_spr(\d+(?:_\d+)?)", column):
        return f"Potential at F{share[1].replace('_', '.')}%"
    if column.endswith("_std") and column.removesuffix("_std") in COLUMN_WORDS:
        return f"{COLUMN_WORDS[column.removesuffix('_std')]} / its mean"
    return COLUMN_WORDS.get(column, column)


def value_words(key: str, value: str) -> str:
    """A value of `index`, `model`, `point`, `rule` or `sex` in words."""
    if key == "point":
        return column_words(value)
    words = _VALUE_WORDS.get(key, {}).get(value, value)
    # The models of a bootstrap, which keeps one of them in each draw.
    if key == "model" and set(value.split("+")) <= set(MODEL_WORDS):
        words = " or ".join(MODEL_WORDS[model] for model in value.split("+"))
    return words
