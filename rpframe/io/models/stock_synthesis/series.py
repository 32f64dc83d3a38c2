"""The yearly series that a report states, besides its spawning output."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rpframe.io.models.guard import EXACT, POOLED, UNKNOWN, Stated
from rpframe.io.models.output import Output, padded
from rpframe.io.models.stock_synthesis import biology, fishing, maturity
from rpframe.io.models.stock_synthesis.population import Morphs
from rpframe.io.models.stock_synthesis.recruits import Settlement
from rpframe.io.models.stock_synthesis.report import PREDATOR, Report, Section
from rpframe.numerics.core.arrays import Bools, Floats
from rpframe.tables.assessment import FDefinition

# The model follows a recruit of each area and morph apart, and the table follows their mean. In
# public files, morphs put the two up to 8% apart. Areas do more, and that deserves a warning.
_MIXED = 0.1


def stated(
    report: Report, fish: Morphs, young: Settlement, output: Output, noted: Bools
) -> Iterator[Stated]:
    """What the table must give back. In the `noted` years it is known to differ per recruit."""
    years = fish.axes["yr"]
    yield Stated("recruits", "Recr", report.derived("Recr", young.spawned(years)), EXACT)
    if output.units.get("potential") == "tonnes" and not fish.changes_sex:
        yield Stated("ssb", "SpawnBio", output.published, at_most=True)
    elif "fecundity" in output.columns and not np.any(output.columns["m_spwn"]):
        yield Stated("ssb", "mature_bio", maturity.mature_biomass(report, years), _MIXED / 2)
    catch, biomass = _totals(report, years)
    yield Stated("catch", "dead(B)", catch)
    if f := output.assessment and output.assessment.f:
        yield from _fishing(report, fish, f, catch / biomass)
    for each in _per_recruit(report, fish):
        yield replace(each, values=np.where(noted, np.nan, padded(each.values, len(years))))


def _totals(report: Report, years: Floats) -> tuple[Floats, Floats]:
    """The fisheries' dead catch, and the summary biomass at the start of the year."""
    catch = biomass = np.full(len(years), np.nan)
    if (section := report.section("TIME_SERIES", "spawnbio")) is not None:
        rows, types = section.only(era=["TIME"]), report.fleet_types
        eaten = {f"dead(b):_{fleet}" for fleet in types if types[fleet] == PREDATOR}
        if fleets := [x for x in rows.header if x.startswith("dead(b):") and x not in eaten]:
            catch = np.sum([_yearly(rows, name, years) for name in fleets], 0)
        if "bio_smry" in rows.header:
            biomass = _yearly(rows.only(seas=["1"]), "bio_smry", years)
    return catch, biomass


def _fishing(report: Report, fish: Morphs, f: FDefinition, rate: Floats) -> Iterator[Stated]:
    """The reported F. `rate` is the exploitation rate from the model's own totals."""
    reported = Stated("f", "reported F", fishing.yearly(report, fish.axes["yr"]))
    if rough := fishing.roughness(f, fish):
        rough += "; status and benchmarks allow for that"
        yield replace(reported, tolerance=np.inf if f.kind == "apical" else _MIXED, cause=rough)
    elif f.kind == "exploitation_biomass" and biology.given_by_age(report):
        # With empirical weights, version 3.30.14 weighs the stock as in the year before.
        yield Stated("f", "dead(B) over Bio_smry", rate)
        yield replace(
            reported, tolerance=np.inf, cause="because that is not its catch over its biomass"
        )
    else:
        yield reported


def _per_recruit(report: Report, fish: Morphs) -> Iterator[Stated]:
    """The model's equilibrium under each year's F and biology, or else its virgin one."""
    years, mixed = fish.axes["yr"], fish.mixture()
    limits = (_MIXED, f"because {mixed} are pooled") if mixed else (POOLED, UNKNOWN)
    section = report.section("SPR_SERIES", "spr") or report.section("SPR_series", "spr")
    if section is None:
        virgin = report.quantity("(?:SSB|SPB)_Virgin")[0] / report.quantity("Recr_Virgin")[0]
        yield Stated("spr0", "virgin output over R0", np.array([virgin]), *limits)
        return
    spr = _yearly(section, "spr", years)
    yield Stated("spr", "SPR", spr, *limits)
    if fished := next((name for name in section.header if name.endswith("fished/r")), None):
        yield Stated("spr0", "SSBzero over R0", _yearly(section, fished, years) / spr, *limits)


def _yearly(rows: Section, name: str, years: Floats) -> Floats:
    """A column's sum in each year; NaN in a year that has no row."""
    own = rows["yr"] == years[:, None]
    return np.where(own.any(1), np.where(own, rows[name], 0).sum(1), np.nan)
