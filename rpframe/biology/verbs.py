"""The verbs of `biology`. A name listed here is both `rp.<name>` and a method of `.rp`."""

from rpframe.biology.add_fitted import add_fitted
from rpframe.biology.eggs import assume_eggs
from rpframe.biology.gaps import fill_gaps
from rpframe.biology.lengths import to_length
from rpframe.biology.ogives import fit_ogive
from rpframe.biology.powers import fit_power
from rpframe.biology.rivard import january_weight
from rpframe.biology.sexes import combine_sexes
from rpframe.biology.stratified import age_length_key, proportion_at_age

__all__ = [
    "add_fitted",
    "age_length_key",
    "assume_eggs",
    "combine_sexes",
    "fill_gaps",
    "fit_ogive",
    "fit_power",
    "january_weight",
    "proportion_at_age",
    "to_length",
]
