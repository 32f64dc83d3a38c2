"""The model's spawning output: its series, and the fish that it was summed from."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rpframe.io.models.output import times
from rpframe.io.models.stock_synthesis import biology
from rpframe.io.models.stock_synthesis.population import Morphs
from rpframe.io.models.stock_synthesis.report import Report
from rpframe.numerics.core.arrays import Floats
from rpframe.tables.errors import DataError

# Sums that agree this well differ only by the report's six digits.
_PRINTED_DIGITS = 2e-5
# The female fraction of a report that lists none.
_EVEN = 0.5


class Spawning(NamedTuple):
    """Output by morph, year and age, and how the model came by it."""

    output: Floats | None
    # How much of the season is gone by then.
    elapsed: float
    # The share that spawns in a model of one sex.
    females: float = 1.0
    # The share of the males' biomass that is added, where fish change sex.
    males: float = 0.0


def published(report: Report, fish: Morphs) -> tuple[int, Floats]:
    """The season of spawning, counted from 0, and SpawnBio by year."""
    section = report.section("TIME_SERIES", "spawnbio")
    years = fish.axes["yr"]
    if section is None:
        season = int(report.setting(r"Spawn_seas: (\d+)") or 1) - 1
        return season, report.derived("(?:SSB|SPB)", years)
    rows = section.only(era=["TIME"])
    spawn, year = rows["spawnbio"], rows["yr"]
    if not (given := spawn > 0).any():
        raise DataError(f"{rows.where} has no SpawnBio; did the model converge?")
    season = int(np.searchsorted(fish.axes["seas"], rows["seas"][given][0]))
    return season, np.array([spawn[given & (year == each)].sum() for each in years])


def spawned(report: Report, fish: Morphs, season: int, series: Floats) -> Spawning:
    """The reading of the report that gives its `series`.

    The report leaves some things unsaid, which only its own series can settle.
    """
    month = float(report.setting(r"Spawn_month: ([\d.]+)") or 0)
    gone = (month - 1) / 12 - fish.seasons[:season].sum()
    stated = report.setting(r"Spawn_timing_in_season: ([\d.e-]+)")
    if of_year := report.setting(r"spawntiming as frac. of year: ([\d.e-]+)"):
        gone = gone if month else float(of_year) - fish.seasons[:season].sum()
    elapsed = float(stated) if stated else gone / fish.seasons[season]
    elapsed = elapsed if 1e-4 < elapsed <= 1 else 0.0
    per_female = biology.per_female(report, fish)
    if per_female is None:
        return Spawning(None, elapsed)
    # Before 3.30.23 a share of the season was taken for a share of the year. Early versions
    # do not print the month.
    said = month or stated or of_year
    timings = [elapsed, elapsed / fish.seasons[season]] if said else [k / 24 for k in range(24)]
    # A model of one sex may count only the female fraction.
    female = float(np.nan_to_num(report.parameter("FracFemale"), nan=_EVEN))
    shares = [1.0, female] if fish.female.all() and 0 < female < 1 else [1.0]
    weight = biology.stock_weight(report, fish, season) if fish.changes_sex else None
    per_male = np.where(fish.female[:, None, None], 0.0, 0.0 if weight is None else weight)
    best, least = None, np.inf
    for timing in dict.fromkeys(timings):
        alive = fish.n[:, :, :, season] * np.exp(-times(timing, fish.total[:, :, :, season]))
        readings = partial(_readings, fish, alive.sum(1), later=season > 0 or timing > 0)
        options = [(share, 0.0) for share in shares]
        if per_male.any():
            options += [(1.0, _males(series, readings(per_female)[0], readings(per_male)[0]))]
        for females, males in options:
            eggs, error = _closest(readings(females * per_female + times(males, per_male)), series)
            # An option must fit far better than the plain reading to be believed.
            if best is None or error < least / 10:
                best, least = Spawning(eggs, timing, females, males), error
            if not least > _PRINTED_DIGITS:
                return best
    assert best
    return best


def _males(series: Floats, females: Floats, males: Floats) -> float:
    """The share of the males' biomass that makes up the series. Only the control file states it."""
    shares = (series - females.sum((0, 2))) / males.sum((0, 2))
    shares = shares[np.isfinite(shares)]
    return float(np.clip(np.median(shares), 0, 1).round(3)) if shares.size else 0.0


def _readings(fish: Morphs, alive: Floats, per_fish: Floats, later: bool) -> list[Floats]:
    """The ways in which the model may have summed a year's output, the usual one first."""
    everyone = times(alive, per_fish)
    # Age 0 is printed even where it arrives after spawning, as it does unless that is `later`.
    older = everyone * (np.arange(alive.shape[-1]) > 0)
    # In the first year, the recruits of the equilibrium before it may still be in their place.
    first = older.copy()
    first[:, 0, 0] = fish.initial_recruits * per_fish[:, 0, 0]
    # The last year's row of output per female can be overwritten by the forecast's.
    usual = everyone if later else older
    last = usual.copy()
    last[:, -1] = times(alive[:, -1], per_fish[:, -2:][:, 0])
    last[:, -1, 0] *= later
    return [usual, older if later else everyone, first, last]


def _closest(readings: list[Floats], series: Floats) -> tuple[Floats, float]:
    """Each year's first reading that gives the published sum, else the usual; the median error."""
    errors = np.abs(np.array([eggs.sum((0, 2)) for eggs in readings]) / series - 1)
    chosen = (errors < _PRINTED_DIGITS).argmax(0)
    eggs = np.choose(chosen[:, None], readings)
    return eggs, float(np.median(np.choose(chosen, errors)))
