"""The Beaufort Assessment Model's output, as .rdat text or saved from R."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from rpframe.io.models.bam_points import TONNES_IN, concluded, in_unit
from rpframe.io.models.guard import POOLED, Kind, Stated
from rpframe.io.models.output import Output, axes_of, caught, needed, padded, ratio, times
from rpframe.io.published import spans
from rpframe.io.r.values import RValue
from rpframe.io.source import Format, Source
from rpframe.numerics.core.arrays import Floats
from rpframe.numerics.population import demography
from rpframe.tables.assessment import EGG_UNIT

# By the words of `info`.
_TONNES_IN = TONNES_IN | {"metric tons": 1.0, "1000 lb": TONNES_IN["klb"]}
_FISH_IN = {"knum": 1000.0, "num": 1.0}


def _read(source: Source) -> pl.DataFrame:
    run, by_age = source.value, needed(source, "a.series")
    # `rec.lag` is 1 even where recruits of age 0 follow that year's SSB, so the ages decide.
    years, ages = axes_of(source, "N.age", run["t.series$year"].number, by_age["age"].number)
    published = _yearly(run, "SSB", years)
    time = needed(source, "parms$spawn.time").number
    fished = len((run["F.age"] or needed(source, "Z.age")).array)
    # Numbers go on for a year without catch, which is of use only if it has an SSB.
    count = min(len(years), fished + int(time == 0 and np.isfinite(published[-1])))
    n = run["N.age"].array[:count]
    m = padded(run["M.age"].array, count) if run["M.age"] else needed(source, "a.series$M").numbers
    if run["F.age"]:
        f = padded(run["F.age"].array, count)
    else:
        f = np.maximum(padded(run["Z.age"].array, count) - m, 0)
    columns: dict[str, Floats | float] = {"n": n, "m": m, "f": f, "m_spwn": time, "f_spwn": time}
    units = {"n": run["info$units.naa"].text, "potential": run["info$units.ssb"].text}
    output = Output("BAM", years[:count], ages, columns, published, units=units)
    if len(years) > count and np.isfinite(published[count:]).any():
        output.cautions.append(
            f"the SSB of {spans(years[count:])} was left out: it is a forecast, with no F "
            "for the time before spawning"
        )
    elif len(years) > count:
        output.notes.append(
            f"{spans(years[count:])} was left out: it has numbers, but no F or SSB."
        )
    elif count > fished:
        output.notes.append(f"{years[-1]} has no F, and its recruits are a forecast.")

    per_fish = _output_per_fish(source, output)
    # The last year's biology holds for all years if its output gives every year's SSB.
    spawners = padded(run["N.age.spawn"].array, count) if run["N.age.spawn"] else np.nan * n
    errors = (spawners * per_fish).sum(1) / published[:count] - 1
    steady = per_fish.ndim == 1 and bool((np.abs(errors) < 1e-4).all())
    tonnes = _tonnes(run, count)
    eggs = _counts_eggs(run, per_fish, tonnes, output)
    columns |= _biology(run, per_fish, output, steady)
    columns["spawning_output"] = per_fish * _spawners_counted(
        run, n * np.exp(-times(time, m + f)), output
    )
    if tonnes is not None:
        columns |= {"weight": tonnes, **_catch(run, tonnes, count)}
        units["weight"] = "tonnes"
    elif "weight" not in columns and by_age["weight"]:
        columns["weight"], units["weight"] = by_age["weight"].numbers, run["info$units.weight"].text
    output.assessment = concluded(run, output, fished - 1, eggs=eggs)
    _with_series(run, output)
    return output.table(source)


def _tonnes(run: RValue, count: int) -> Floats | None:
    """A fish's weight. The stated unit of `weight` is not always true, so that is not used."""
    if run["a.series$wgt.mt"]:
        return run["a.series$wgt.mt"].numbers
    unit = _TONNES_IN.get(run["info$units.biomass"].text)
    if not (unit and run["B.age"] and run["info$units.naa"].text.startswith("number")):
        return None
    biomass, n = (padded(run[name].array, count) for name in ("B.age", "N.age"))
    return unit * ratio(biomass, n)


def _counts_eggs(run: RValue, per_fish: Floats, tonnes: Floats | None, output: Output) -> bool:
    """Whether SSB is no body mass. Runs are copied from others, with their words for its unit."""
    unit = output.units["potential"]
    if re.search(EGG_UNIT, unit):
        return True
    if not any("fecund" in name for name in run["a.series"].names):
        return False
    if tonnes is None or unit not in _TONNES_IN:
        return not unit
    # A fish may grow before it spawns, but the heaviest does not double.
    if not (per_fish * _TONNES_IN[unit] > 2 * np.nan_to_num(tonnes).max()).any():
        return False
    output.units["potential"] = "eggs"
    output.notes.append(
        f'The file gives SSB in "{unit}", but a fish would outweigh itself: it was taken for eggs.'
    )
    return True


def _yearly(run: RValue, name: str, years: Sequence[int]) -> Floats:
    series = dict(zip(run["t.series$year"].numbers, run["t.series"][name].numbers, strict=False))
    return np.array([series.get(year, np.nan) for year in years])


def _with_series(run: RValue, output: Output) -> None:
    """Hand over the run's other yearly series."""
    years = output.years
    if run["t.series$logR.dev"]:
        # A deviation that was not estimated is exactly 0.
        output.recruits_estimated = np.abs(_yearly(run, "logR.dev", years)) > 0
    kinds: dict[Kind, str] = {"recruits": "recruits", "f": "F.full"}
    # Where output per fish changes by year, its yearly SPR does not have that year's throughout.
    if not (run["SSB.age.pred"] or run["reprod"]):
        kinds["spr"] = "SPR.static"
    output.stated += [Stated(kind, x, _yearly(run, x, years)) for kind, x in kinds.items()]
    if output.units.get("weight") == "tonnes":
        landed: Kind = "landings" if "landings_weight" in output.columns else "catch"
        end = "klb" if run["t.series$total.L.klb"] else "mt"
        tonnes = TONNES_IN[end] * _yearly(run, f"total.L.{end}", years)
        landings = Stated(landed, f"total.L.{end}", tonnes)
        if _catch_belies_f(run):
            cause = "the model's own catch at age is not what its own F takes"
            landings = replace(landings, tolerance=np.inf, cause=cause)
        output.stated += [landings]
        if unit := _TONNES_IN.get(run["info$units.biomass"].text):
            output.stated += [Stated("biomass", "B", unit * _yearly(run, "B", years))]


def _catch_belies_f(run: RValue) -> bool:
    """Whether the file disagrees with itself, which is no misreading and needs only a note."""
    parts = [in_unit(run, f"{part}.age.pred", _FISH_IN) for part in "LD"]
    if not (run.has("F.age", "Z.age") and parts[0].size):
        return False
    f, z = run["F.age"].array, run["Z.age"].array
    killed = run["N.age"].array[: len(f)] * demography.caught(f, z)
    counted = np.sum([padded(part, len(f)) for part in parts if part.size], axis=0)
    return bool((np.abs(counted / killed - 1)[killed > 1] > POOLED).any())


def _output_per_fish(source: Source, output: Output) -> Floats:
    """BAM's `reprod`, which has sex ratio and maturity in it; by year where the file allows."""
    run = source.value
    if run["reprod"].array.ndim == 2:
        return _held(run["reprod"].array, len(output.years))
    if run["a.series$reprod.endyr"] and not run["a.series$reprod"]:
        per_fish = run["a.series$reprod.endyr"].numbers
        output.cause = (
            "maturity changes by year in the model, and the file has only the last year's"
        )
    else:
        per_fish = needed(source, "a.series$reprod").numbers
        output.cause = "biology changes by year in the model, and the file has one set of values"
    if not run.has("SSB.age.pred", "N.age.spawn"):
        return per_fish
    yearly = ratio(run["SSB.age.pred"].array, run["N.age.spawn"].array, per_fish)
    output.notes.append(
        "Output per fish is by year, from the model's SSB at age. Maturity and weight are by age "
        "alone, so any `fecundity` carries all the change between years."
    )
    yearly = padded(yearly, len(output.years))
    return np.where(np.isnan(yearly), per_fish, yearly)


def _held(yearly: Floats, years: int) -> Floats:
    """A matrix with years down, whose last row holds for any later year."""
    return yearly[np.minimum(np.arange(years), len(yearly) - 1)]


def _spawners_counted(run: RValue, expected: Floats, output: Output) -> Floats:
    """The model's spawners over those that the table's mortality leaves; nearly always 1."""
    if not run["N.age.spawn"]:
        return np.ones_like(expected)
    counted = ratio(padded(run["N.age.spawn"].array, len(expected)), expected, 1.0)
    counted = np.where(np.abs(counted - 1) > 1e-5, counted, 1.0)
    # Fish of age 0 that are not there yet when the others spawn.
    unborn = (counted == 0).all(0)
    for column in ("maturity", "female_maturity"):
        if column in output.columns:
            output.columns[column] = np.where(unborn, 0.0, output.columns[column])
    if (odd := (counted[:, ~unborn] != 1).any(1)).any():
        output.notes.append(
            f"In {spans(np.array(output.years)[odd])} the model's spawners are not its numbers "
            "less that year's mortality; only `spawning_output` allows for that."
        )
    return counted


def _biology(
    run: RValue, per_fish: Floats, output: Output, steady: bool
) -> dict[str, Floats | float]:
    by_age = run["a.series"]

    def first(*names: str) -> Floats | None:
        return next((by_age[name].numbers for name in names if by_age[name]), None)

    female = first("prop.female", *["prop.female.endyr"] * steady)
    if run["prop.female.age"].array.ndim == 2:
        female = _held(run["prop.female.age"].array, len(output.years))
    mature, males = first("mat.female", *["mat.fem.endyr"] * steady), first("mat.male")
    found = {"length": first("length"), "weight": first("wgt.mt", "weight.spawn")}
    found |= {"female_weight": first("wgt.mt.f"), "sex_ratio": female, "maturity": mature}
    if female is not None and mature is not None:
        if males is not None and (males != mature).any():
            found["maturity"] = female * mature + (1 - female) * males
            found["female_maturity"] = mature
        if "egg" in output.units["potential"].lower():
            found["fecundity"] = ratio(per_fish, female * mature)
    return {name: values for name, values in found.items() if values is not None}


def _catch(run: RValue, weight: Floats, count: int) -> dict[str, Floats | float]:
    """Weights in tonnes, from the numbers and the mass of the landings and the dead discards."""
    parts = []
    for part in ("L", "D"):
        fish, mass = (in_unit(run, f"{part}.age.pred", units) for units in (_FISH_IN, TONNES_IN))
        if fish.size and mass.size:
            fish = padded(fish, count)
            parts.append((fish, ratio(padded(mass, count), fish, weight)))
    if len(parts) < 2:
        return {"catch_weight": parts[0][1]} if parts else {}
    (kept, landings), (lost, discards) = parts
    return caught(ratio(kept, kept + lost, 1.0), landings, discards)


FORMAT = Format(
    "BAM's output",
    lambda source: source.value.has("a.series", "t.series"),
    stock=_read,
    model=True,
)
