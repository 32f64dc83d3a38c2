"""Which maturity stages are mature, by ICES's vocabularies TS_Maturity and TS_MaturityScale."""

from collections.abc import Mapping

import polars as pl

from rpframe.tables.columns import listed
from rpframe.tables.errors import warn

# Each scale's immature stages, then those that are maturing, spawning, spent or recovering.
_SCALES = {
    "four stages": (("1",), ("2", "3", "4")),
    "five stages, Spain": (("51",), ("52", "53", "54", "55")),
    "six stages": (("61",), ("62", "63", "64")),
    "six stages, Spain": (("S1",), ("S2", "S3", "S4", "S5", "S6")),
    "SMSF": (("A", "Ba"), ("B", "Bb", "C", "Ca", "Cb", "D", "Da", "Db")),
    "Netherlands, old": (("R1_1",), ("R1_2", "R1_3", "R1_4")),
    "Netherlands, new": (("R2_2",), ("R2_4", "R2_6", "R2_8")),
    "redfish": (("RF1",), ("RF2", "RF3", "RF4", "RF5", "RF6")),
    "out of scale": (("I", "Eg"), ("M", "Be")),
}
SKIPPED_AS = {"mature": True, "immature": False, "null": None}
_SKIPPED, _ABNORMAL = ("5", "65", "E"), ("6", "66", "F")
# The vocabulary lists these steps of the Baltic countries' own scales, but gives them no meaning.
_NATIONAL = ("II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X")
# What turns a bare digit into the vocabulary's code, where a file names the scale.
_PREFIXES = {"M1": "", "M4": "", "M5": "5", "M6": "6", "S6": "S", "MRF6": "RF"}
_PREFIXES |= {"R1": "R1_", "R2": "R2_"}


def mature(fish: pl.DataFrame, skipped: str | None, stages: Mapping[str, bool | None]) -> pl.Series:
    """Whether each fish is mature; null, with a warning, for a code of no known meaning."""
    meaning: dict[str, bool | None] = dict.fromkeys(_ABNORMAL) | dict.fromkeys(
        _SKIPPED, SKIPPED_AS[skipped or "mature"]
    )
    for immature, spawners in _SCALES.values():
        meaning |= dict.fromkeys(immature, False) | dict.fromkeys(spawners, True)
    meaning = {code.upper(): value for code, value in meaning.items()}
    chosen = {str(code).upper(): value for code, value in stages.items()}

    stage, scale = pl.col("Maturity").str.to_uppercase(), pl.col("MaturityScale").fill_null("M4")
    prefix = scale.str.to_uppercase().replace_strict(_PREFIXES, default="?")
    code = pl.when(stage.str.contains(r"^\d$")).then(prefix + stage).otherwise(stage)
    own = stage.is_in(list(chosen))
    unknown = ~own & ~code.is_in(list(meaning))
    # If only a scale's immature fish kept their meaning, they would drag the ogive down.
    cruise = ("Year", "Quarter", "Country", "species")
    orphaned = ~own & (stage == "I") & (unknown & stage.is_in(_NATIONAL)).any().over(cruise)
    value = (
        pl.when(own)
        .then(
            stage.replace_strict(chosen, default=None, return_dtype=pl.Boolean) if chosen else None
        )
        .when(~orphaned)
        .then(code.replace_strict(meaning, default=None, return_dtype=pl.Boolean))
    )
    lost = fish.filter(unknown | orphaned)
    if lost.height:
        codes = lost["Maturity"].unique().sort()
        reason = (
            " (national scales, whose steps differ between countries and years; I is left out "
            "with the rest, or only immature fish would remain)"
        )
        warn(
            "unknown stages",
            f"mature is null in {lost.height} of {fish.height} rows, from "
            f"{listed(lost['Country'].unique().sort())}, with the stages {listed(codes.head(20))}"
            f"{reason if codes.is_in(_NATIONAL).any() else ''}; say what they mean, as in "
            f'stages={{"{codes[-1]}": True}}',
        )
    fish = fish.with_columns(mature=value, resting=~own & code.is_in(_SKIPPED))
    resting = fish.drop_nulls("mature").select(
        (pl.col("resting") * pl.col("NoAtLngt")).sum() / pl.col("NoAtLngt").sum()
    )
    if skipped is None and (share := resting.item()) > 0.1:
        warn(
            "skipped",
            f"{share:.0%} of the staged fish are resting or skip spawning, and count as mature; "
            'choose skipped="mature", "immature" (they lay no eggs that year) or "null"',
        )
    return fish["mature"]
