"""The F that a report states: its definition, and its yearly values."""

import re
from dataclasses import replace

import numpy as np

from rpframe.io.models.guard import POOLED
from rpframe.io.models.output import Output
from rpframe.io.models.stock_synthesis.benchmark import Fishery
from rpframe.io.models.stock_synthesis.population import Morphs
from rpframe.io.models.stock_synthesis.recruits import Settlement
from rpframe.io.models.stock_synthesis.report import Report
from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.population.reported_f import FKind, reported_f
from rpframe.tables.assessment import FDefinition, Span

_BASIS = r"F_(?:std_|report_){1,2}basis: *(\S*?);?_with_F=(\S+)"
# What the yearly values may have been divided by, and its label.
_DIVISORS = {r"\(F\)/\(Fmsy\)": "MSY", r"\(F\)/\(F[\d.]+%SPR\)": "SPR(?:tgt)?"}
_DIVISORS |= {r"\(F\)/\(F_at_B[\d.]+%\)": "Btgt"}
# A kind that is further than this from the reported F in most years, even when scaled, is not it.
_UNLIKE = 0.1
# One that is closer than this needs no correction.
_ALIKE = POOLED / 4
_EXPLOITATION: dict[str, FKind] = {
    "Exploit(bio)": "exploitation_biomass",
    "Exploit(num)": "exploitation_numbers",
}


def _basis(report: Report) -> tuple[str, str]:
    """How the yearly values are scaled, and what they are."""
    found = re.search(_BASIS, report.text)
    return (found[1], found[2]) if found else ("", "")


def yearly(report: Report, years: Floats) -> Floats:
    """The reported F on the scale of the reference points; NaN if it is averaged or transformed."""
    scaled, values = _basis(report)[0], report.derived("F", years)
    if int(report.setting(r"F_std averaged over N years: (\d+)") or 0) > 1:
        return values * np.nan
    for pattern, label in _DIVISORS.items():
        if re.fullmatch(pattern, scaled):
            return values * report.quantity(f"(?:annF|Fstd)_{label}")[0]
    return values if scaled == "_abs_F" else values * np.nan


def definition(
    report: Report,
    fish: Morphs,
    young: Settlement,
    output: Output,
    selection: Span,
    fishery: Fishery | None,
) -> FDefinition | None:
    """The reported F in the table's terms; None if the table cannot give it.

    Where the model's F rests on more than the table holds, the nearest kind is scaled to agree with
    the yearly values in the years of the `selection`, and each year keeps what is left over.
    """
    if (f := _nearest(report, young.shift, output.ages[-1])) is None or not roughness(f, fish):
        return f
    ages = np.tile(output.ages, 1 + fish.by_sex)
    inside = np.isin(ages, range(f.ages[0], f.ages[1] + 1) if f.ages else ages)
    shape = (1 + fish.by_sex, len(output.years), len(output.ages))
    by_class = (
        np.hstack([*np.broadcast_to(output.columns.get(name, np.nan), shape)])
        for name in ("f", "n", "m", "weight", "catch_weight")
    )
    ratios = yearly(report, fish.axes["yr"]) / reported_f(f.kind, inside, *by_class)
    known = np.isfinite(ratios) & (ratios > 0)
    chosen = known & np.isin(output.years, range(selection[0], selection[1] + 1))
    if f.kind == "apical" and fishery and fishery.summed > 0:
        scale = fishery.summed / fishery.f.max()
    elif not chosen.any():
        return None if f.kind == "apical" else f
    else:
        scale = float(ratios[chosen].mean())
        if f.kind != "apical" and np.median(np.abs(ratios[known] / scale - 1)) > _UNLIKE:
            return None
        scale = scale if abs(scale - 1) > _ALIKE else 1.0
    apart = known & (np.abs(ratios / scale - 1) > _ALIKE)
    years, factors = np.array(output.years)[apart], ratios[apart] / scale
    return replace(
        f,
        scale=scale,
        words="the sum of the fleets' fully selected F" if f.kind == "apical" else None,
        by_year={str(year): float(f"{x:.4g}") for year, x in zip(years, factors, strict=True)},
    )


def roughness(f: FDefinition, fish: Morphs) -> str:
    """Why the table gives the model's F only roughly; blank if it gives it exactly."""
    if f.kind == "apical":
        return "because the model sums its fleets' fully selected F, whose ages change"
    if f.kind == "mean" and fish.by_sex:
        return "because the model weights the sexes by their numbers"
    if f.kind.startswith("exploitation") and len(fish.seasons) > 1:
        return "because the model counts its catch by season, and its stock in the first"
    return ""


def _nearest(report: Report, shift: int, oldest: int) -> FDefinition | None:
    """The kind of F, at the table's ages, which are the report's plus `shift`."""
    basis, summary = _basis(report)[1], report.setting(r"TIME_SERIES.*BioSmry_age:_(\d+)")
    if ages := re.fullmatch(r"Z-M;_for_ages_(unweighted_)?(\d+)_(\d+)", basis):
        span = int(ages[2]) + shift, int(ages[3]) + shift
        return FDefinition(kind="mean" if ages[1] else "weighted", ages=span)
    if basis in _EXPLOITATION and summary:
        return FDefinition(kind=_EXPLOITATION[basis], ages=(int(summary) + shift, oldest))
    return FDefinition(kind="apical") if basis == "sum(full_Fs)" else None
