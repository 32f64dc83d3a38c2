"""Weights, maturity and fecundity, as far as a report determines them."""

from typing import Literal

import numpy as np

from rpframe.io.models.output import Output, ratio, times
from rpframe.io.models.stock_synthesis import maturity as ogives
from rpframe.io.models.stock_synthesis.population import Morphs, entering
from rpframe.io.models.stock_synthesis.report import Report, Section
from rpframe.numerics.core.arrays import Floats

# The older females' output over their weight, where it is a biomass. It is below 1 if only a share
# of one sex counts or not all spawn, and above if they are weighed later in the year.
_LIKE_WEIGHT = 0.3, 1.5


def by_year(section: Section | None, axes: dict[str, Floats]) -> Floats | None:
    """An array along `axes` and age. A year is printed only where its values may change."""
    if section is None or not section.rows:
        return None
    values = np.moveaxis(section.gridded(axes), list(axes).index("yr"), 0)
    for year in range(1, len(values)):
        values[year] = np.where(np.isnan(values[year]), values[year - 1], values[year])
    return np.moveaxis(values, 0, list(axes).index("yr"))


def per_female(report: Report, fish: Morphs) -> Floats | None:
    """Spawning output by morph, year and age, with maturity in it; 0 for males."""
    axes = {name: fish.axes[name] for name in ("morph", "yr")}
    values = by_year(report.section("AGE_SELEX", "morph", "Fecund "), axes)
    return None if values is None else np.where(fish.female[:, None, None], values, 0.0)


def columns(
    report: Report,
    fish: Morphs,
    season: int,
    eggs: Floats | None,
    males: float,
    output: Output,
) -> dict[str, Floats]:
    """Means over the morphs that are there in the season of spawning.

    `eggs` is the output that the model counted, by morph, year and age. It holds a share of the
    biomass of the `males`.
    """
    n = fish.n[:, :, :, season].sum(1)
    females = fish.female[:, None, None]

    def mean(values: Floats, weights: Floats = n) -> Floats:
        values, weights = np.broadcast_arrays(values, weights)
        plain = fish.summed(values) / fish.summed(np.ones(values.shape))
        return ratio(fish.summed(times(values, weights)), fish.summed(weights), plain)

    found = {}
    if (weight := stock_weight(report, fish, season)) is not None:
        found["weight"] = mean(weight)
        if fish.changes_sex:
            found["female_weight"] = mean(weight, n * females)
    if males:
        output.notes.append(f"Spawning output counts {males:.0%} of the biomass of all males.")
    found |= _catch(report, fish, found.get("weight", np.nan))
    spawned = per_female(report, fish)
    unit = _unit(report)
    if spawned is None or (maturity := _maturity(report, fish, season, spawned, weight)) is None:
        output.notes.append("The report does not determine maturity by year, so there is none.")
        if males:
            output.cautions.append(
                "spawning output counts males, and with no maturity the females' part of it is "
                "unknown, so assumed eggs would count males too"
            )
        return found
    # A maturity is printed below the first mature age too, and for fish born after spawning.
    barren = (spawned == 0) | ((eggs == 0) & (entering(fish.n) > 0))
    maturity = np.where(barren, 0.0, maturity)
    if males and eggs is not None:
        maturity = np.where(females, maturity, males * (eggs > 0))
        output.notes.append("That share stands for the males' maturity.")
    # Where a row holds both sexes, it is the mature share of their biomass, so that `ssb` is right.
    found["maturity"] = mean(maturity, n * weight if fish.changes_sex and weight is not None else n)
    if not fish.female.all() and not males:
        output.notes.append("The model has no maturity for males; theirs is 0, so `ssb` is female.")
    if fish.changes_sex:
        found["female_maturity"] = mean(np.where(females, maturity, 0.0), n * females)
    if unit == "eggs":
        mature = mean(np.where(females, maturity, 0.0))
        found["fecundity"] = ratio(mean(np.where(barren, 0.0, spawned)), mature)
        output.notes.append("Spawning output is eggs or young, in a unit that the report omits.")
        output.notes.append("Where the report gives it, `maturity` is a share of the biomass.")
    elif unit == "weight":
        output.units = {**output.units, "potential": "tonnes"}
        output.notes.append(
            "`spawning_output` is mature weight averaged over lengths, so it may exceed "
            "`maturity` times `weight`."
        )
    return found


def stock_weight(report: Report, fish: Morphs, season: int) -> Floats | None:
    """By morph, year and age, at the start of a season."""
    weight = by_year(report.section("MEAN_BODY_WT", "morph"), fish.but_area())
    if weight is not None:
        return weight[:, :, season]
    if (section := report.section("BIOMASS_AT_AGE", "era")) is None:
        return None
    biomass = section.only(era=["TIME"], **{"beg/mid": ["B"]}).gridded(fish.axes, fill=0)
    return ratio(biomass.sum(1), fish.n.sum(1), 0.0)[:, :, season]


def _catch(report: Report, fish: Morphs, otherwise: Floats | float) -> dict[str, Floats]:
    """The dead catch of all fleets. Where there was none, a fish has its weight in the stock."""
    if (section := report.dead_catch()) is None or not section.rows:
        return _selected_weight(report, fish, otherwise)
    axes = fish.but_area() | {"fleet": np.unique(section["fleet"])}
    dead = section.gridded(axes, fill=0)
    found = {"catch_n": fish.summed(dead.sum((2, 3)))}
    if (weight := by_year(report.section("AGE_SELEX", "morph", "bodywt "), axes)) is not None:
        biomass = times(dead, weight)
        # These are the weights of the fish that a fleet meets, and discards may survive.
        scale = ratio(_dead_biomass(report, axes), biomass.sum((0, 4)), 1.0)
        total = fish.summed((biomass * np.where(scale > 0, scale, 1.0)[..., None]).sum((2, 3)))
        found["catch_weight"] = ratio(total, found["catch_n"], otherwise)
    return found


def _selected_weight(report: Report, fish: Morphs, otherwise: Floats | float) -> dict[str, Floats]:
    """With no catch at age to weigh the fleets by, their weights are of use only if they agree."""
    if (section := report.section("AGE_SELEX", "morph", "bodywt ")) is None or not section.rows:
        return {}
    weight = by_year(section, fish.but_area() | {"fleet": np.unique(section["fleet"])})
    if weight is None or not (weight == weight[:, :, :, :1]).all():
        return {}
    n = fish.n.sum(1)
    total = fish.summed(times(n, weight[:, :, :, 0]).sum(2))
    return {"catch_weight": ratio(total, fish.summed(n.sum(2)), otherwise)}


def _dead_biomass(report: Report, axes: dict[str, Floats]) -> Floats:
    """By year, season and fleet; 0 where the report does not say."""
    biomass = np.zeros([len(axes[name]) for name in ("yr", "seas", "fleet")])
    if (section := report.section("TIME_SERIES", "spawnbio")) is None:
        return biomass
    rows = section.only(era=["TIME"])
    known = np.isin(rows["yr"], axes["yr"]) & np.isin(rows["seas"], axes["seas"])
    cells = tuple(np.searchsorted(axes[name], rows[name][known]) for name in ("yr", "seas"))
    for place, fleet in enumerate(axes["fleet"]):
        if (name := f"dead(b):_{fleet:.0f}") in rows.header:
            np.add.at(biomass[..., place], cells, np.nan_to_num(rows[name][known]))
    return biomass


def _maturity(
    report: Report, fish: Morphs, season: int, spawned: Floats, weight: Floats | None
) -> Floats | None:
    """By morph, year and age. With output read in by age, what is printed is a placeholder."""
    if given_by_age(report):
        return None
    eggs = _unit(report) in ("eggs", "constant")
    found = ogives.by_age(report, fish, season, spawned, of_biomass=eggs)
    if found is None and eggs and weight is not None:
        return ogives.by_length(report, fish, season, spawned, weight)
    return found


def output_kind(report: Report, output: Output) -> Literal["biomass", "eggs"] | None:
    """Whether the output per fish is a body mass, in any unit. None if nothing shows."""
    unit = None if given_by_age(report) else _unit(report)
    if unit not in (None, "weight"):
        return "biomass" if unit == "multiple" else "eggs"
    if not {"spawning_output", "weight"} <= output.columns.keys():
        return "biomass" if unit else None
    # Older versions do not say that output was read in by age, so the values themselves must.
    count = len(output.ages)
    spawned, weight = (
        np.nansum(np.reshape(output.columns[name], (-1, len(output.years), count))[0], 0)
        for name in ("spawning_output", "weight")
    )
    per_weight = ratio(spawned, weight, 0.0)[count // 2 :].max()
    return "biomass" if _LIKE_WEIGHT[0] < per_weight < _LIKE_WEIGHT[1] else "eggs"


def given_by_age(report: Report) -> bool:
    """Whether output per female was read in, so that the parameters of biology are placeholders."""
    empirical = report.setting(r"(MEAN_BODY_WT[^\n]*\n?[^\n]*wtatage|Empirical_wt\S+ 1)")
    return bool(empirical or report.setting(r"Maturity: ([45]) "))


def _unit(report: Report) -> str | None:
    """What the parameters of fecundity make of spawning output.

    It is `weight`, a `multiple` of that, a `constant` that counts spawners, or `eggs`.
    """
    scale = report.parameter("Eggs(?:/kg_inter|_scalar|_intercept)")
    per_kg, of_weight, of_length, linear = (
        report.parameter(f"Eggs{name}") for name in ("/kg_slope", "_exp_wt", "_exp_len", "_slope")
    )
    by_weight = not np.isnan(report.parameter("Eggs_slope_[Ww]t"))
    if (scale == 1 and (per_kg == 0 or of_weight == 1)) or (
        by_weight and (scale, linear) == (0, 1)
    ):
        return "weight"
    if (
        per_kg == 0
        or of_weight == 1
        or of_length == report.parameter("Wtlen_2_Fem")
        or (by_weight and scale == 0)
    ):
        return "multiple"
    if 0 in (of_weight, of_length, linear):
        return "constant"
    return None if np.isnan(scale) else "eggs"
