"""The model's spawning output: its series, and the fish that it was summed from."""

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


def spawned(
    report: Report, fish: Morphs, season: int, series: Floats
) -> tuple[Floats | None, float, float]:
    """Output by morph, year and age; how much of the season is gone by then; who spawns in it.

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
        return None, elapsed, 1.0
    # Before 3.30.23 a share of the season was taken for a share of the year. Early versions
    # do not print the month.
    said = month or stated or of_year
    timings = [elapsed, elapsed / fish.seasons[season]] if said else [k / 24 for k in range(24)]
    # A model of one sex may count only the female fraction.
    female = float(np.nan_to_num(report.parameter("FracFemale"), nan=_EVEN))
    shares = [1.0, female] if fish.female.all() and 0 < female < 1 else [1.0]
    best = None
    for timing in dict.fromkeys(timings):
        alive = fish.n[:, :, :, season] * np.exp(-times(timing, fish.total[:, :, :, season]))
        for share in shares:
            readings = _readings(fish, alive.sum(1), share * per_female, season > 0 or timing > 0)
            eggs, error = _closest(readings, series)
            # An option must fit far better than the plain reading to be believed.
            if best is None or error < best[0] / 10:
                best = error, eggs, timing, share
            if not best[0] > _PRINTED_DIGITS:
                return best[1:]
    assert best
    return best[1:]


def _readings(fish: Morphs, alive: Floats, per_female: Floats, later: bool) -> list[Floats]:
    """The ways in which the model may have summed a year's output, the usual one first."""
    everyone = times(alive, per_female)
    # Age 0 is printed even where it arrives after spawning, as it does unless that is `later`.
    older = everyone * (np.arange(alive.shape[-1]) > 0)
    # In the first year, the recruits of the equilibrium before it may still be in their place.
    first = older.copy()
    first[:, 0, 0] = fish.initial_recruits * per_female[:, 0, 0]
    # The last year's row of output per female can be overwritten by the forecast's.
    usual = everyone if later else older
    last = usual.copy()
    last[:, -1] = times(alive[:, -1], per_female[:, -2:][:, 0])
    last[:, -1, 0] *= later
    return [usual, older if later else everyone, first, last]


def _closest(readings: list[Floats], series: Floats) -> tuple[Floats, float]:
    """Each year's first reading that gives the published sum, else the usual; the median error."""
    errors = np.abs(np.array([eggs.sum((0, 2)) for eggs in readings]) / series - 1)
    chosen = (errors < _PRINTED_DIGITS).argmax(0)
    eggs = np.choose(chosen[:, None], readings)
    return eggs, float(np.median(np.choose(chosen, errors)))
