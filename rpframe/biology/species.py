"""Species by name, and how fast the fecundity of each rises with weight."""

import difflib
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import polars as pl

from rpframe.tables.columns import listed
from rpframe.tables.errors import hinted


class Species(NamedTuple):
    """A species' English name, and its numbers in WoRMS (the AphiaID) and in ITIS (the TSN)."""

    english: str
    aphia: int
    tsn: int


# The fishes that are aged in ICES's trawl surveys.
SURVEYED = {
    "Clupea harengus": Species("herring", 126417, 161722),
    "Dicentrarchus labrax": Species("sea bass", 126975, 170317),
    "Engraulis encrasicolus": Species("anchovy", 126426, 161831),
    "Gadus morhua": Species("cod", 126436, 164712),
    "Glyptocephalus cynoglossus": Species("witch", 127136, 172873),
    "Hippoglossoides platessoides": Species("American plaice", 127137, 172877),
    "Lepidorhombus boscii": Species("four-spot megrim", 127145, 172834),
    "Lepidorhombus whiffiagonis": Species("megrim", 127146, 172835),
    "Limanda limanda": Species("dab", 127139, 172881),
    "Lophius budegassa": Species("black-bellied anglerfish", 126554, 164502),
    "Lophius piscatorius": Species("white anglerfish", 126555, 164501),
    "Melanogrammus aeglefinus": Species("haddock", 126437, 164744),
    "Merlangius merlangus": Species("whiting", 126438, 164758),
    "Merluccius merluccius": Species("hake", 126484, 164795),
    "Micromesistius poutassou": Species("blue whiting", 126439, 164774),
    "Microstomus kitt": Species("lemon sole", 127140, 172888),
    "Molva molva": Species("ling", 126461, 164760),
    "Mullus surmuletus": Species("striped red mullet", 126986, 169418),
    "Platichthys flesus": Species("flounder", 127141, 172894),
    "Pleuronectes platessa": Species("plaice", 127143, 172902),
    "Pollachius pollachius": Species("pollack", 126440, 164728),
    "Pollachius virens": Species("saithe", 126441, 164727),
    "Sardina pilchardus": Species("sardine", 126421, 161813),
    "Scomber scombrus": Species("mackerel", 127023, 172414),
    "Scophthalmus maximus": Species("turbot", 127149, 172748),
    "Scophthalmus rhombus": Species("brill", 127150, 172749),
    "Solea solea": Species("sole", 127160, 173002),
    "Sprattus sprattus": Species("sprat", 126425, 161789),
    "Trachurus trachurus": Species("horse mackerel", 126822, 168588),
    "Trisopterus esmarkii": Species("Norway pout", 126444, 164756),
}


def fecundity_exponents() -> pl.DataFrame:
    """The exponent of weight in fecundity, by species, as `assume_eggs(species=)` uses it.

    These are our own fits, by `examples/fecundity_exponents.py`, to the egg counts that
    Barneche, Robertson, White and Marshall (2018, Science 360: 642) gathered from the
    literature and published under CC0.

    Each study and place with ten records or more gets its own `fit_power`, and a species' exponents
    are pooled with a random effect, so studies that disagree widen the standard error. Studies that
    list only yearly or regional means are left out. A species needs 20 such records, and a standard
    error of at most 0.25.

    An exponent of length is divided by 3, and an assumed standard deviation of 0.1 in that cube is
    added to its error. As a check, 222 Northwest Atlantic mackerel that were both measured and
    weighed give 0.95 ± 0.10 from length and 1.03 ± 0.08 from weight.

    Returns
    -------
    A row per `species`: `exponent`, `exponent_se`, `n` (records, of which some are means of
    several fish), `n_studies`, `measured` (`weight`, `length` or `both`) and `sources` (the
    compilation's keys). Where only length was measured, weight is taken to rise as its cube.

    Examples
    --------
    >>> rp.datasets.fecundity_exponents().filter(species="Clupea harengus")["n"].item()
    419
    """
    return _exponents().clone()


@cache
def _exponents() -> pl.DataFrame:
    return pl.read_csv(files(__package__).joinpath("fecundity_exponents.csv").read_bytes())


def plain(name: str) -> str:
    """A species' name in lower case, with single spaces."""
    return " ".join(name.replace("_", " ").lower().split())


def exponent_of(species: str) -> tuple[float, float]:
    """One species' exponent and its standard error.

    English names are only suggested: "hake" and "plaice" are other fishes in other seas.
    """
    if not isinstance(species, str):
        raise TypeError(f'species must be a scientific name, like "Gadus morhua", not {species!r}')
    rows = _exponents().select("species", "exponent", "exponent_se").rows()
    for name, exponent, error in rows:
        if plain(name) == plain(species):
            return exponent, error
    near = nearest(species, [name for name, *_ in rows])
    fault = f'there is no estimate for "{species}"; the nearest names are {listed(near)}'
    hint = (
        "rp.datasets.fecundity_exponents() lists them all; without species=, the exponent is "
        "that of marine fishes in general"
    )
    raise ValueError(hinted(fault, hint))


def nearest(wanted: str, names: list[str]) -> list[str]:
    """The three scientific names that are most like a name, in spelling or in English."""

    def likeness(name: str) -> float:
        spellings = [name, *name.split(), *SURVEYED.get(name, ())[:1]]
        return max(
            difflib.SequenceMatcher(None, plain(wanted), plain(s)).ratio() for s in spellings
        )

    return sorted(names, key=likeness, reverse=True)[:3]
