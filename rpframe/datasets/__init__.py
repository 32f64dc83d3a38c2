"""Example tables that need no download.

Apart from `hake`, the stocks are **simulated** from a fixed seed, and are not assessments of
any real stock. Their numbers are in thousands, weights in kg and lengths in cm, so biomass is
in tonnes and egg production in thousands of eggs.
"""

from rpframe.biology.species import fecundity_exponents
from rpframe.datasets.published import hake
from rpframe.datasets.simulated import cod, herring, plaice, stocks
from rpframe.datasets.survey import survey_fecundity, survey_fish, survey_lengths

__all__ = [
    "cod",
    "fecundity_exponents",
    "hake",
    "herring",
    "plaice",
    "stocks",
    "survey_fecundity",
    "survey_fish",
    "survey_lengths",
]
