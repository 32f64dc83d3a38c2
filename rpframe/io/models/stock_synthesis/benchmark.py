"""The biology and the fishery under which the model found its reference points.

A report stores both in rows for the third year before its first.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from rpframe.io.models.output import ratio, times
from rpframe.io.models.stock_synthesis import biology, yearly
from rpframe.io.models.stock_synthesis.population import Morphs
from rpframe.io.models.stock_synthesis.recruits import Settlement
from rpframe.io.models.stock_synthesis.report import PREDATOR, Report, Section
from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.population import demography
from rpframe.tables.assessment import Span

_STORED = 3
# Means that are this near to each other differ only by the report's digits.
_ALIKE = 2e-5


@dataclass(frozen=True)
class Fishery:
    """The benchmarks' dead F and their yield per fish killed, by the table's sexes and ages."""

    f: Floats
    yields: Floats
    # The sum of the fleets' fully selected F, on the scale of `f`.
    summed: float


def _stored(section: Section | None, fish: Morphs) -> Section | None:
    """A section's rows for the benchmarks, unless they were left empty."""
    if section and "yr" in section.header:
        section = section.only(yr=[f"{fish.axes['yr'][0] - _STORED:.0f}"])
    return section if section and section.rows and np.nansum(section.by_age()) > 0 else None


def selection_years(report: Report, fish: Morphs) -> Span:
    """The years of the mean selectivity. Most versions print only the forecast's."""
    stated = report.setting(r"Benchmark_years: +\d+ +\d+ +(\d+ +\d+)")
    stated = stated or report.setting(r".*With_MeanSel_From: (\d+ - \d+)") or ""
    years = fish.axes["yr"]
    first, last = np.clip(
        [*map(int, re.findall(r"\d+", stated))] or [years[-1]] * 2, *years[[0, -1]]
    )
    return int(min(first, last)), int(last)


def biology_years(report: Report, fish: Morphs, selection: Span) -> tuple[Span, float]:
    """The years whose mean biology is nearest to the benchmarks', and the share by which it is off.

    Only the newest versions print them, and they may be years of the forecast. If the years of the
    `selection` serve as well as any, it is those.
    """
    natural = report.section("Natural_Mortality", "yr") or report.section(
        "Natural_Mortality_Bmark", "0"
    )
    weight = report.section("MEAN_BODY_WT", "morph")
    weights = biology.by_year(weight, fish.but_area())
    output = biology.per_female(report, fish)
    rate = (fish.natural / fish.seasons[:, None]).mean((1, 3))
    pairs = [
        (
            report.section("AGE_SELEX", "morph", "Fecund "),
            None if output is None else output[fish.female],
        ),
        (weight, None if weights is None else weights.mean(2)),
        (natural, rate),
    ]
    ours, theirs = [], []
    for section, values in pairs:
        if (rows := _stored(section, fish)) and values is not None and np.isfinite(values).all():
            # Age 0 is there for only a part of the year.
            stored = rows.by_age().mean(0)[1:]
            ours.append(values.mean(0)[:, 1:] / stored.sum())
            theirs.append(stored / stored.sum())
    if not ours:
        return selection, 0.0
    sums = np.cumsum(np.pad(np.hstack(ours), ((1, 0), (0, 0))), axis=0)
    chosen = np.isin(fish.axes["yr"], range(selection[0], selection[1] + 1))
    best = selection, float(np.abs(np.hstack(ours)[chosen].mean(0) - np.hstack(theirs)).sum())
    for end in range(len(sums) - 1, 0, -1):
        if best[1] < _ALIKE:
            break
        lengths = np.arange(1, end + 1)
        means = (sums[end] - sums[end - lengths]) / lengths[:, None]
        errors = np.abs(means - np.hstack(theirs)).sum(1)
        # Of equal spans, the latest and shortest is taken.
        place = int((errors <= errors.min() + _ALIKE).argmax())
        if errors[place] < best[1] - _ALIKE:
            best = (
                (int(fish.axes["yr"][end - 1 - place]), int(fish.axes["yr"][end - 1])),
                errors[place],
            )
    return best


def fishery(report: Report, fish: Morphs, young: Settlement) -> Fishery | None:
    """The fleets' F at age, applied to the last year's fish and reduced as any year's is.

    It is printed from version 3.30.13 on.
    """
    if (rows := _stored(report.section("AGE_SELEX", "morph", "F "), fish)) is None:
        return None
    fleets = np.array(
        [x for x in np.unique(rows["fleet"]) if report.fleet_types.get(x) != PREDATOR]
    )
    axes = {"morph": fish.axes["morph"], "seas": fish.axes["seas"], "fleet": fleets}
    weights = _stored(report.section("AGE_SELEX", "morph", "bodywt "), fish)
    if weights is None:
        return None
    dying, heavier = _discards(report, axes)
    f = rows.gridded(axes, fill=0) * dying * fish.seasons[:, None, None]
    areas = np.array([report.fleet_areas.get(fleet, 1) for fleet in fleets])
    there = areas == fish.axes["area"][:, None]
    fishing, landed = (
        np.einsum("msfa,rf->mrsa", values, there)[:, :, None]
        for values in (f, f * weights.gridded(axes, fill=0) * heavier)
    )
    natural = fish.natural[:, :, -1:]
    weight = ratio(landed, fishing, 0.0)
    if report.pope:
        # The rates are then shares of the fish that are alive at mid-season.
        taken, fishing = fishing * np.exp(-natural / 2), -np.log1p(-fishing)
    else:
        taken = demography.caught(fishing, natural + fishing)
    more = natural + fishing - fish.total[:, :, -1:]
    n = fish.n[:, :, -1:] * np.exp(more - np.cumsum(more, axis=3))
    year = replace(fish, n=n, natural=natural, total=natural + fishing)
    rates = yearly.mortality(year, young.numbers[:, -1:], 0, 0.0)
    caught = times(n * taken, weight)
    even = fish.summed(young.numbers[:, -1:]) * demography.caught(
        rates["f"], rates["m"] + rates["f"]
    )
    per_fish = ratio(fish.summed(caught.sum((1, 3))), even, 0.0)
    found = rates["f"][..., 0, young.age :], per_fish[..., 0, young.age :]
    selected = _stored(report.section("AGE_SELEX", "morph", "Asel2 "), fish)
    peaks = [x.gridded(axes, fill=0).max((0, 3)) for x in (rows, selected or rows)]
    summed = float(fish.seasons @ ratio(peaks[0], peaks[1], 0.0).sum(1)) if selected else np.nan
    return Fishery(*found, summed) if np.isfinite(found).all() and found[0].any() else None


def _discards(report: Report, axes: dict[str, Floats]) -> tuple[Floats, Floats]:
    """The share of the fish that a fleet meets that die, and their weight over the mean of all."""

    def rows(label: str) -> Floats:
        section = report.section("AGE_SELEX", "morph", f"{label} ")
        assert section
        return section.gridded(axes, fill=0)

    dying = ratio(rows("dead_nums"), rows("sel_nums"), 1.0)
    return dying, ratio(ratio(rows("dead*wt"), rows("sel*wt"), 1.0), dying, 1.0)
