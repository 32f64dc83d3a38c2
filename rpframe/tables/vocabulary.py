"""The columns that verbs know: what each means, what it may hold and what else it is called."""

from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

Kind: TypeAlias = Literal["whole", "count", "amount", "proportion", "real", "flag", "label"]
# What a column has one value for.
Grain: TypeAlias = Literal["class", "year", "stock"]
# A `key` says where a row belongs, and a `quantity` is what was observed or estimated there. A
# `setting` says how to compute with the stock, and a `note` describes it: neither is ever summed,
# averaged, projected or written as data.
Role: TypeAlias = Literal["key", "quantity", "setting", "note"]

# Keys in sorting order. The user's own (`by=`) go between the two halves.
STOCK_KEYS = ("stock", "iter", "scenario")
ANALYSIS_KEYS = ("index", "model", "draw")

INDICES = ("constant", "ssb", "fsb", "tep")
FBAR_COLUMNS = ("fbar_min", "fbar_max")

# The plain names of a year table's column that gives the age at which recruits are counted.
RECRUITMENT_AGES = ("recruitmentage", "recruitage", "recage")

# The plain names of a sample's column that may count the fish in each row.
TALLIES = ("canoatlngt", "count", "freq", "frequency", "n", "number", "numbers")

# What `sex` may hold, in any case, and whether that is female.
IS_FEMALE = {"female": True, "f": True, "male": False, "m": False}


class Column(NamedTuple):
    """One known column. Aliases are compared in lower case, without punctuation.

    With `aliases` None, no other spelling is ever taken for the column, not even in another case.
    """

    kind: Kind
    meaning: str
    aliases: tuple[str, ...] | None = ()
    example: str | None = None
    grain: Grain = "class"
    role: Role = "quantity"


def _of_stock(role: Role, kind: Kind, meaning: str) -> Column:
    return Column(kind, meaning, None, grain="stock", role=role)


def _of_year(meaning: str, aliases: tuple[str, ...] | None = ()) -> Column:
    return Column("amount", meaning, aliases, grain="year")


COLUMNS: dict[str, Column] = {
    "stock": Column(
        "label",
        "the stock's name",
        ("fishstock", "stockkeylabel", "stockname"),
        grain="stock",
        role="key",
    ),
    "iter": Column("label", "the iteration", ("iteration",), grain="stock", role="key"),
    "scenario": Column("label", "the scenario", grain="stock", role="key"),
    "year": Column("whole", "the year", ("yr", "years"), grain="year", role="key"),
    "age": Column("count", "the age in years", ("ages",), role="key"),
    "length": Column("amount", "the length", ("len", "latage", "meanlength", "lengthclass")),
    "n": Column(
        "amount",
        "numbers on 1 January",
        ("stockn", "natage", "number", "numbers", "abundance", "stocknumbers", "naa"),
    ),
    "weight": Column(
        "amount",
        "stock weight",
        (
            "stockwt",
            "stockweight",
            "wstock",
            "west",
            "sw",
            "wt",
            "waa",
            "stockmeanweight",
            "weightinstock",
        ),
    ),
    "maturity": Column(
        "proportion",
        "proportion mature",
        (
            "mat",
            "mo",
            "matprop",
            "propmat",
            "pmat",
            "ogive",
            "propmature",
            "proportionmature",
            "maturityogive",
        ),
    ),
    "sex_ratio": Column(
        "proportion", "proportion female", ("propfemale", "pfemale", "proportionfemale"), "0.5"
    ),
    "fecundity": Column(
        "amount", "eggs per mature female", ("fec",), 'pl.col("weight") * eggs_per_unit_weight'
    ),
    "female_maturity": Column("proportion", "proportion of females mature", ("femalemat", "fmat")),
    "female_weight": Column("amount", "stock weight of females", ("femalewt",)),
    "constant_maturity": Column("proportion", "an ogive that is the same in every year"),
    "m": Column(
        "amount", "natural mortality", ("natmort", "natmor", "nm", "naturalmortality"), "0.2"
    ),
    "f": Column("amount", "fishing mortality", ("harvest", "fatage", "faa", "fishingmortality")),
    "m_spwn": Column("proportion", "fraction of m before spawning", ("mprop", "pm", "propm")),
    "f_spwn": Column(
        "proportion", "fraction of f before spawning", ("harvestspwn", "fprop", "pf", "propf")
    ),
    "catch_weight": Column(
        "amount",
        "weight of the fish that count as yield",
        ("catchwt", "wcatch", "weca", "cw", "catchmeanweight", "weightincatch"),
    ),
    "landed": Column(
        "proportion", "fraction of the catch kept", ("lf", "landfrac", "landingfraction")
    ),
    "plus_group": Column("flag", "whether the oldest age includes all older fish"),
    "potential": _of_year("reproductive potential, such as SSB", ("stocksize",)),
    "recruits": _of_year("the year class spawned in that year", ("rec", "recruit", "recruitment")),
    "spr": _of_year("potential per recruit at that year's F"),
    "spr0": _of_year("potential per recruit without fishing"),
    "replacement": _of_year("the recruits that would replace the potential"),
    "constant": _of_year("spawning biomass under a constant ogive"),
    "ssb": _of_year("spawning biomass", ("spawningbiomass", "spawningstockbiomass")),
    "fsb": _of_year("female spawning biomass"),
    "tep": _of_year("total egg production"),
    "spawning_output": Column("amount", "the assessment's own spawning output per fish", None),
    "published_potential": _of_year("the year's potential as the source states it", None),
    "fecundity_assumed": Column(
        "flag", "whether the fecundity was assumed, not measured", None, role="note"
    ),
    "recruits_estimated": Column(
        "flag", "whether the assessment estimated the recruits", None, grain="year", role="note"
    ),
    "sex": Column("label", "female or male", None, role="key"),
    "fbar_min": _of_stock("setting", "amount", "the first age or length of the mean F"),
    "fbar_max": _of_stock("setting", "amount", "the last age or length of the mean F"),
    "growth_l_inf": _of_stock("setting", "amount", "the asymptotic length"),
    "growth_k": _of_stock("setting", "amount", "von Bertalanffy's k"),
    "growth_t0": _of_stock("setting", "real", "von Bertalanffy's t0"),
    "growth_cv": _of_stock("setting", "amount", "the CV of length at age"),
    "max_age": _of_stock("setting", "amount", "the age to which a length model follows a fish"),
    "steps_per_year": _of_stock("setting", "amount", "the time steps of a length model"),
    "n_unit": _of_stock("note", "label", "the unit of n"),
    "weight_unit": _of_stock("note", "label", "the unit of weight"),
    "potential_unit": _of_stock("note", "label", "the unit of published_potential"),
    "source_facts": _of_stock("note", "label", "what the assessment concluded, as JSON"),
    "source_notes": _of_stock("note", "label", "what the reader found, a sentence to a line"),
}


def columns_with(*roles: Role, grain: Grain | None = None) -> tuple[str, ...]:
    """The known columns that have one of some roles, and if it is given, a grain."""
    return tuple(
        name
        for name, column in COLUMNS.items()
        if column.role in roles and grain in (None, column.grain)
    )


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A name in lower case without punctuation: `Stock.N` is `stockn`."""
    return "".join(character for character in name.lower() if character.isalnum())


_OUR_NAME = {
    alias: name
    for name, column in COLUMNS.items()
    if column.aliases is not None
    for alias in (plain(name), *column.aliases)
}


def our_name(name: str) -> str | None:
    """The known column that a user's name stands for, if any."""
    return _OUR_NAME.get(plain(name))
