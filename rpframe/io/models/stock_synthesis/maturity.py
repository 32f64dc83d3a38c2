"""The females' maturity, of which a report has only the last year's and that by length.

The mature fish of a young age are heavier than its mean. Where output is eggs, SSB is the index
that it is compared with, and that bias would be as large as their difference. So maturity is then
the mature share of an age's biomass, which gives the model's own `mature_bio`.
"""

import re

import numpy as np

from rpframe.io.models.guard import POOLED
from rpframe.io.models.output import ratio, times
from rpframe.io.models.stock_synthesis.population import Morphs
from rpframe.io.models.stock_synthesis.report import NUMBER, Report, Section
from rpframe.numerics.core.arrays import Floats

# The mature weight per female, in newer and older versions.
_MATURE_WEIGHT = ("mat_f_wtatage", "mat_bio")
# By length, the columns of weight, maturity and their output, in newer and older versions.
_BY_LENGTH = (("wt_f", "mat", "mat*fec"), ("wt_len_f", "mat_len", "spawn"))
# A report prints six digits.
_PRINTED = 1e-4


def by_age(
    report: Report, fish: Morphs, season: int, spawned: Floats, *, of_biomass: bool
) -> Floats | None:
    """By morph, year and age, if the last year's holds for all years."""
    if (section := report.section("Biology_at_age", "len_mat")) is None:
        return None
    rows = section.only(seas=[f"{fish.axes['seas'][season]:.0f}"], sex=["1"])
    at_length, at_age = rows["len_mat"], rows["age_mat"]
    # A model with no ogive by age may print -1 for it. Beside a flat one, both are placeholders.
    if rows.rows and (at_age == -1).all() and np.ptp(at_length) > _PRINTED:
        at_age = np.ones(len(at_age))
    if not rows.rows or not all(((x >= 0) & (x <= 1)).all() for x in (at_length, at_age)):
        return None
    share = _biomass_share(rows) if of_biomass else None
    maturity = np.where(fish.female[:, None, None], np.nan, np.zeros(spawned[:, :1].shape))
    morph = np.searchsorted(fish.axes["morph"], rows["morph"])
    maturity[morph, 0, rows["age"].astype(int)] = at_length * at_age if share is None else share
    # Growth in the plus group moves its output a little, but not its maturity.
    steady = np.allclose(
        spawned[..., :-1], spawned[:, -1:, :-1], rtol=1e-3, atol=1e-6 * spawned.max()
    )
    fixed = (at_length == 1).all() and np.isnan(report.parameter(r"Mat\S*(?:BLK|DEV|ENV|Trend)"))
    return maturity if steady or fixed else None


def _biomass_share(rows: Section) -> Floats | None:
    """The mature weight over the mean weight, at the start of the season or else in its middle."""
    name = next((name for name in _MATURE_WEIGHT if name in rows.header), None)
    if name is None or not {"wt_beg", "wt_mid"} <= set(rows.header) or not rows[name].any():
        return None
    share = ratio(rows[name], rows["wt_beg"], 0.0)
    if share.max() > 1 + _PRINTED:
        share = ratio(rows[name], rows["wt_mid"], 0.0)
    return np.minimum(share, 1)


def by_length(
    report: Report, fish: Morphs, season: int, spawned: Floats, weight: Floats
) -> Floats | None:
    """By morph, year and age: the mature weight that goes with each output, over the weight.

    That holds only if maturity goes by length alone, so it must give the report's own series.
    """
    section = report.section("BIOLOGY", "bin")
    names = section and next((x for x in _BY_LENGTH if set(x) <= set(section.header)), None)
    if section is None or not names or not section.rows:
        return None
    rows = section.only(gp=["1"])
    per_fish, mature, output = (rows[name] for name in names)
    if not (output > 0).any() or (np.diff(output) < 0).any():
        return None
    mature_weight = np.interp(
        spawned, np.r_[0, output[output > 0]], np.r_[0, (per_fish * mature)[output > 0]]
    )
    maturity = np.minimum(ratio(mature_weight, weight, 0.0), 1)
    ours = times(fish.n[:, :, :, season].sum(1), times(maturity, weight)).sum((0, 2))
    errors = np.abs(ours / mature_biomass(report, fish.axes["yr"]) - 1)
    return maturity if np.median(errors) < POOLED else None


def mature_biomass(report: Report, years: Floats) -> Floats:
    """The report's own series of the mature females' weight; NaN where it has none."""
    found = re.search(r"(?s)\n([^\n]*) mature_bio\b(.*)", report.after("SPAWN_RECRUIT"))
    before = len(found[1].split()) - 1 if found else 0
    rows = re.findall(rf"\n(\d+)(?: +\S+){{{before}}} +({NUMBER})(?=\s)", found[2] if found else "")
    stated = {float(year): float(value) for year, value in reversed(rows)}
    return np.array([stated.get(year) or np.nan for year in years])
