"""Which column a header, a file name or a sheet name stands for, and what a label says."""

import re
import unicodedata

from rpframe.io.options import MAX_AGE, MAX_YEAR
from rpframe.tables.vocabulary import COLUMNS, columns_with, our_name, plain

# Columns that assessments hold and no verb reads.
_KEPT = {
    "catch_n": ("canum", "catage", "cn", "caa", "catchnumbers", "catchnumber", "catchno"),
    "landings_n": ("lanum", "landingsnumbers", "landn", "landno"),
    "landings_weight": ("landingswt", "wela", "lw", "landmeanweight", "landingweight"),
    "discards_n": ("dinum", "discardn", "discardsnumbers", "discardnumbers"),
    "discards_weight": ("discardswt", "wedi", "dw", "dismeanweight", "discardweight"),
    "total_catch_weight": (),
    "landed_fraction": (),
    "sex": ("gender",),
    "fbar_min": ("minfbar",),
    "fbar_max": ("maxfbar",),
}
_KEPT_NAME = {alias: name for name, aliases in _KEPT.items() for alias in (plain(name), *aliases)}
# Names that are clear for a file, but would not be for a column.
_FILE_NAMES = {"sw0": "weight", "catchatage": "catch_n", "ln": "landings_n", "dn": "discards_n"}
_FILE_NAMES |= {"datage": "discards_n", "wdiscards": "discards_weight"}
_FILE_NAMES |= {"wlandings": "landings_weight"}
_FILE_NAMES |= {"landingsatage": "landings_n", "discardsatage": "discards_n"}

_SPINE = list(COLUMNS)
QUANTITIES = (
    *_SPINE[_SPINE.index("length") : _SPINE.index("plus_group")],
    *(name for name in _KEPT if not name.startswith(("sex", "fbar"))),
)
# Quantities that add up over ages. The others are per fish.
COUNTS = ("n", "catch_n", "landings_n", "discards_n")
# Quantities that no verb reads.
UNUSED = tuple(name for name in QUANTITIES if name in _KEPT)
# What the readers add about a stock or a year. None is a quantity.
DESCRIPTIONS = (*columns_with("note", grain="stock"), "recruits_estimated")
# Keys of a class table in sorting order.
KEYS = ("stock", "iter", "scenario", "sex", "unit", "season", "area")

# A word that makes a name mean something else: `survey_n`, `ssb_low`.
QUALIFIERS = frozenset(
    "survey index fleet cpue tuning cv sd se var log ln low lower high upper lo hi lwr upr ci "  # noqa: SIM905
    "min max res resid residual residuals male males female females per rel relative lag "
    "lagged cohort cohorts catch landings discards total pred fitted dev age year unit units "
    "description ratio lim pa msy log10 log2 mature immature gonad liver deviation deviations "
    "devs anomaly trigger retro".split()
)
_UNITS = (
    r"[\s_.,-]+(?:in[\s_.]+)?"
    r"(?:kg|g|t|kt|tonnes|tons|cm|mm|thousands|millions|1000s?|'?000s?)\.?\s*$"
)
# A unit that makes a quantity relative: eggs per gram are not eggs, nor M:F a proportion.
_RATIO = re.compile(
    r"(?i)(?:/|\bper\b)\s*(?:k?g|grams?|spawners?|ssb|recruits?)\b|\b[mf]\s*[:/]\s*[mf]\b"
)
_YEAR = re.compile(r"(?:x|y|yr|year)?[\s_.]*(\d{1,4})(?:[.,]0+)?\s*\**", re.ASCII)
_AGE = re.compile(
    r"(?:x(?=age))?(?:ages?|[axnfmw]|mat|wt)?[\s_.:]*(>=)?\s*(\d{1,3})(?:[.,]0+)?"
    r"\s*(?:y|yrs?|years?|wr)?[\s_]*"
    r"(\+|\.|p|plus|(?:\+|\.|plus)\s*(?:gp|group)|(?:and|&|or) (?:older|over))?\s*\**",
    re.ASCII,
)
_PLUS = re.compile(r"(?:x\.|age\s*)?(?:\+|\+?\s*gp\.?\+?|(?:\+|plus)[\s._-]*(?:gp|group)?|pg)")
TOTAL = re.compile(
    r"\W*(?:(?:grand |sub-?)?totals?|totale?s?|sums?|summe|somme|all|mean|average|avg|median|"
    r"geomean|fbar|f bar|sop|totalnum|tonsland|sopcof)(?![a-z]).*",
    re.IGNORECASE | re.DOTALL,
)


def words(name: str) -> list[str]:
    """A name's words in lower case, without units: `StockWt (kg)` is `stock`, `wt`."""
    name = unicodedata.normalize("NFKC", name[:200])
    name = re.sub(_UNITS, "", re.sub(r"[(\[].*?[)\]]", _unless_qualified, name), flags=re.I)
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())


def _unless_qualified(bracket: re.Match[str]) -> str:
    inside = set(re.findall(r"[a-z]+", bracket[0].lower()))
    qualified = inside & (QUALIFIERS - {"age", "year", "per", "unit", "units"})
    return bracket[0] if qualified or _RATIO.search(bracket[0]) else " "


def column_of(header: str) -> str | None:
    """The column that a header stands for: `Stock weights at age (kg)` is `weight`."""
    whole = "".join(words(header))
    short = re.sub(r"(?<=.)(?:at|by)age$", "", whole)
    for form in (whole, short, short.removeprefix("mean")):
        for name in (form, re.sub(r"(?<=weight)s", "", form)):
            if found := our_name(name) or _KEPT_NAME.get(name):
                return found
    return None


def quantity_of(name: str) -> str | None:
    """The quantity at age that the whole of a file's or sheet's name stands for."""
    found = _FILE_NAMES.get("".join(words(name))) or column_of(name)
    return found if found in QUANTITIES else None


def tidy(label: str) -> str:
    """A label in lower case, with full-width and other look-alike characters made plain."""
    # A raised footnote mark is not a digit.
    label = re.sub("[¹²³⁰⁴-⁹]", "*", label[:200])
    return unicodedata.normalize("NFKC", label).strip().lower().replace("≥", ">=")


def year_of(label: str) -> int | None:
    """The year in `1990`, `X1990` or `2020*`."""
    found = _YEAR.fullmatch(tidy(label))
    return int(found[1]) if found else _whole(label, MAX_YEAR)


def age_of(label: str) -> tuple[int | None, bool] | None:
    """The age in a label and whether it is a plus group. `+gp` has no age of its own."""
    if found := _AGE.fullmatch(tidy(label)):
        # R turns the header 10+ into X10., but a bare "10." is only a number.
        plus = bool(found[1] or found[3]) and not re.fullmatch(r"\d+\.", found[0])
        if re.fullmatch(r"\.\d+", found[0]) or int(found[2]) > MAX_AGE:
            return None
        return int(found[2]), plus
    if _PLUS.fullmatch(tidy(label)):
        return None, True
    age = _whole(label, MAX_AGE)
    return None if age is None else (age, False)


def _whole(label: str, limit: int) -> int | None:
    """A whole number in exponent notation, or a year given a thousands separator."""
    label = tidy(label)
    if re.fullmatch(r"[12][, ']\d{3}", label, re.ASCII) and limit > 1000:
        return int(label[0] + label[2:])
    if re.fullmatch(r"\d+(\.\d*)?e[+-]?\d{1,3}", label, re.ASCII):
        value = float(label)
        return int(value) if value.is_integer() and value <= limit else None
    return None
