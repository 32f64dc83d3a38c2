"""When recruits settle, how many they are then, and which of them the model estimated."""

import re
from dataclasses import dataclass

import numpy as np

from rpframe.io.models.stock_synthesis.population import Morphs, entering
from rpframe.io.models.stock_synthesis.report import NUMBER, Report
from rpframe.numerics.core.arrays import Bools, Floats

# Two numbers of six digits that are the same differ by less than this.
_SAME = 1e-4
_LONGEST_LAG = 2
# A deviation this small is 0: its prior alone set it.
_NONE = 1e-3
# Where data say nothing, deviations stay next to 0 for years. An estimated one is within this share
# of their usual size in one year of five, and neighbours are alike. So it takes a run this long,
# or half that at an end of the series, where data are thinnest.
_QUIET, _QUIET_YEARS = 0.25, 8


@dataclass(frozen=True)
class Settlement:
    """The fish that enter each year, by morph, year and age, with recruits as they settle."""

    numbers: Floats
    # The report's youngest age that has fish. Those that settle in the next year leave 0 empty.
    age: int
    # What is added to the report's ages, so that each is the years since spawning.
    shift: int
    within_season: bool

    def spawned(self, years: Floats) -> Floats:
        """When the youngest fish of these years were spawned."""
        return years - self.age - self.shift

    def notes(self) -> list[str]:
        """What the table's reader should know."""
        later = (
            f"Recruits settle in the year after their spawning, so each age is the report's plus "
            f"{self.shift}, which pairs them with the right spawners."
        )
        within = (
            "Recruits settle within a season. `n` counts them then, and their `m` runs from then; "
            "the report's number is taken back to the season's start."
        )
        return [later] * bool(self.shift) + [within] * self.within_season


def settlement(report: Report, fish: Morphs) -> Settlement:
    """`Recr_` lists recruits by year of spawning, which shows how much later they are counted."""
    printed = entering(fish.n)
    age = int((printed > 0).any((0, 1)).argmax())
    season = (fish.n[..., age].sum(1) > 0).argmax(2)
    natural = np.take_along_axis(fish.natural[..., age].mean(1), season[..., None], 2)[..., 0]
    rate = np.nan_to_num(natural / fish.seasons[season])
    stated, delays = report.derived("Recr", fish.axes["yr"]), _delays(report, fish)

    def settled(lag: int) -> Floats:
        if delays is not None:
            # The model takes them back by the M of the year of their spawning.
            then = np.maximum(np.arange(rate.shape[1]) - lag, 0)
            return printed[..., age] * np.exp(-rate[:, then] * delays[:, None])
        # Without the table of settlements, the delay is the one that explains most years.
        gaps = (
            np.log(printed[:, lag:, age].sum(0) / stated[: len(stated) - lag]) / rate.mean(0)[lag:]
        )
        delay = np.median(gaps) if gaps.size else 0.0
        return printed[..., age] * np.exp(
            -rate * (delay if 0.01 < delay < fish.seasons.max() else 0)
        )

    def matches(lag: int) -> bool:
        ours = settled(lag).sum(0)[lag:]
        return bool(np.isclose(stated[: len(ours)], ours, rtol=_SAME, atol=0).mean() > 0.9)

    lag = next(filter(matches, range(min(_LONGEST_LAG + 1, len(stated) - 1))), None)
    numbers = printed.copy()
    if lag is not None or delays is not None:
        numbers[..., age] = settled(lag or 0)
    return Settlement(numbers, age, max((lag or 0) - age, 0), bool((numbers < printed).any()))


def _delays(report: Report, fish: Morphs) -> Floats | None:
    """By morph, the years from the start of its season to its settlement; None if not printed."""
    section = report.section("RECRUITMENT_DIST", "time_w/in_seas")
    if section is None or not section.rows or "settlement" not in fish.kinds.header:
        return None
    delays = dict(zip(section["settle_timing#"], section["time_w/in_seas"], strict=True))
    return np.array([delays.get(timing, 0.0) for timing in fish.kinds["settlement"]])


def estimated(report: Report, spawned: Floats) -> Bools | None:
    """Whether the data set the size of the year classes that were `spawned` in these years."""
    row = r"\n(\d+)(?: +\S+){5} +(\S+) +\S+ +(Fixed|Init_age|Early|Main|Late)\b"
    if not (rows := re.findall(row, report.after("SPAWN_RECRUIT"))):
        return None
    free = {int(year): float(value) for year, value, _ in rows if re.fullmatch(NUMBER, value)}
    main = [int(year) for year, _, era in rows if era == "Main" and int(year) in free]
    if all(abs(free[year]) < _NONE for year in main):
        # The curve of survival takes its deviations inside, and prints them as 0 here.
        free |= report.yearly_parameters(r"(?:Early|Main)_RecrDev")
    years = np.array([year for year in sorted(free) if year >= spawned[0]], int)
    sizes = np.abs([free[year] for year in years])
    usual = np.sqrt(np.mean(np.square([free[year] for year in main] or [0.0])))
    quiet = sizes < _QUIET * usual
    informed = sizes >= _NONE
    for run in np.split(np.arange(len(years)), np.flatnonzero(np.diff(quiet)) + 1):
        at_end = np.isin([0, len(years) - 1], run).any()
        if len(run) >= _QUIET_YEARS / (1 + at_end) and quiet[run].all():
            informed[run] = False
    # Between estimated years, a deviation is next to 0 by chance.
    informed[1:-1] |= informed[:-2] & informed[2:]
    return np.isin(spawned, years[informed])
