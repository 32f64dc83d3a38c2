"""A saved result of r4ss's `SS_output`.

It holds a report's sections as data frames. They are written out as a report again, so that one
reduction reads both.
"""

import re
from collections.abc import Iterator

from rpframe.io.models.stock_synthesis.report import DETAIL_HINT, Report
from rpframe.io.r.values import RValue
from rpframe.io.source import Source
from rpframe.tables.errors import DataError, hinted

# The report's words, and the names that versions of r4ss give the value.
_SETTINGS = {
    "Season_Durations:": ("seasdurations",),
    "Spawn_month:": ("Spawn_month",),
    "Spawn_seas:": ("Spawn_seas", "spawnseas"),
    "Spawn_timing_in_season:": ("Spawn_timing_in_season",),
    "Empirical_wt_at_age(0,1):": ("wtatage_switch",),
    "Maturity:": ("Maturity_option",),
    "SPR_report_basis:": ("SPRratioLabel",),
    "F_report_basis:": ("F_std_basis", "F_report_basis"),
}
_SECTIONS = {
    "RECRUITMENT_DIST": "recruitment_dist$recruit_dist",
    "SPR/YPR_Profile": "equil_yield",
    "SPR_SERIES": "sprseries",
    "AGE_SELEX": "ageselex",
    "NUMBERS_AT_AGE": "natage",
    "BIOMASS_AT_AGE": "batage",
    "CATCH_AT_AGE": "catage",
    "Natural_Mortality": "Natural_Mortality",
    "Natural_Mortality_Bmark": "Natural_Mortality_Bmark",
    "Biology_at_age_in_endyr": "endgrowth",
    "BIOLOGY": "biology",
    "MEAN_BODY_WT(Begin)": "mean_body_wt",
    "Z_AT_AGE_Annual_1": "M_at_age",
    "Z_AT_AGE_Annual_2": "Z_at_age",
    "Report_Z_by_area_morph_platoon": "Z_by_area",
}
_POPE = 1


def is_list(source: Source) -> bool:
    """Whether an R object is one run, as `SS_output` reads it."""
    return source.value.has("SS_version", "derived_quants")


def report_of(source: Source) -> Report:
    """The report that the list was read from, as far as it is needed."""
    run = source.value
    if "Era" not in run["natage"].names:
        fault = (
            f"{source.name} is a Stock Synthesis run from r4ss, but lacks numbers at age (natage)"
        )
        hint = f"give the whole result of SS_output(), or the run's Report.sso; {DETAIL_HINT}"
        raise DataError(hinted(fault, hint))
    return Report(source.name, "\n".join(_lines(run)) + "\n")


def _lines(run: RValue) -> Iterator[str]:
    yield f"#V{' '.join(_words(run['SS_version'])).removeprefix('SS-').lstrip('#V')}"
    for label, names in _SETTINGS.items():
        words = next((_words(run[name]) for name in names if run[name]), ["NA"])
        if "NA" not in words:
            yield f"{label} {' '.join(words)} "
    yield "Fleet fleet_type timing area"
    fleets = zip(_words(run["fleet_type"]), _words(run["fleet_area"]), strict=False)
    yield from (f"{fleet} {kind} NA {area}" for fleet, (kind, area) in enumerate(fleets, 1))
    yield from _table("PARAMETERS", run["parameters"], columns=3)
    yield from _table("DERIVED_QUANTITIES", run["derived_quants"], columns=3)
    age = "".join(f" BioSmry_age:_{age}" for age in _words(run["summary_age"]))
    pope = " Pope's_approx" * (run["F_method"].number == _POPE)
    yield from _table(f"TIME_SERIES{age}{pope}", run["timeseries"])
    yield from _table(f"SPAWN_RECRUIT Function: {' '.join(_words(run['SRRtype']))}", run["recruit"])
    for title, name in _SECTIONS.items():
        yield from _table(title, run[name])


def _table(title: str, frame: RValue, columns: int | None = None) -> Iterator[str]:
    cells = [_words(column) for column in frame.items[:columns]]
    if cells and all(cells):
        # R may have put an X before the ages, and a dot for the slash.
        header = (re.sub(r"^X(?=\d+$)|\s", "", name) for name in frame.names[:columns])
        yield from ("", title, " ".join(header).replace("Beg.Mid", "Beg/Mid"))
        yield from map(" ".join, zip(*cells, strict=True))


def _words(values: RValue) -> list[str]:
    return ["_".join(label.split()) or "NA" for label in values.labels]
