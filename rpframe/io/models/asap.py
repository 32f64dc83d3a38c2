"""ASAP 3's .rdat file."""

import re

import numpy as np
import polars as pl

from rpframe.io.conclusions import published
from rpframe.io.models.guard import Stated
from rpframe.io.models.output import Output, axes_of, caught, needed, ratio, times, weighted
from rpframe.io.r.values import RValue
from rpframe.io.source import Format, Source
from rpframe.numerics.core.arrays import Floats
from rpframe.tables.assessment import Assessment, FDefinition, OwnCurve

_POINTS = {"f_spr30": "F30", "f_spr40": "F40", "f_01": "F01", "f_max": "Fmax"}
# The end of the model's search for each of them.
_LARGEST_F = 10


def _read(source: Source) -> pl.DataFrame:
    options = source.value["options"]
    n, m, maturity, weight = (
        needed(source, path).array for path in ("N.age", "M.age", "maturity", "WAA.mats$WAA.ssb")
    )
    total = source.value["Z.age"] if not source.value["F.age"] else None
    f = np.maximum(total.array - m, 0) if total else needed(source, "F.age").array
    time = needed(source, "options$frac.yr.spawn").number
    columns: dict[str, Floats | float] = {"n": n, "weight": weight, "m": m, "f": f}
    columns |= {"m_spwn": time, "f_spwn": time, **_catch(source)}
    notes = [
        "ASAP counts ages from 1, whatever the first true age; if that is not 1, correct `age`, "
        "or recruits are paired with the wrong year."
    ]
    # The matrix that ASAP calls fecundity is maturity times weight, or a copy of maturity.
    if options["isfecund"].number == 1:
        columns["spawning_output"] = maturity
        notes.append("The model's maturity input is output per fish, so there is no `maturity`.")
    else:
        columns["maturity"] = maturity
    years, ages = axes_of(source, "N.age", source.value["parms$styr"].number, 1)
    fbar = [options[f"Freport.age{end}"].number for end in ("min", "max")]
    deviations = source.value["SR.resids$logR.dev"].numbers
    if _is_weighted(source.value):
        notes.append("The model's F is a weighted mean, which is matched in the last year only.")
    return Output(
        "ASAP",
        years,
        ages,
        columns,
        source.value["SSB"].numbers,
        fbar=fbar,
        notes=notes,
        stated=_stated(source.value, columns),
        # A deviation that was not estimated is exactly 0.
        recruits_estimated=deviations != 0 if len(deviations) == len(years) else None,
        assessment=_concluded(source.value, years[-1], fbar, columns),
    ).table(source)


def _concluded(
    run: RValue, year: int, fbar: list[float], columns: dict[str, Floats | float]
) -> Assessment:
    """ASAP's points rest on the last year alone, and its yield is the landings."""
    points = {ours: run["Fref"][theirs].number for ours, theirs in _POINTS.items()}
    points = published(points | {"potential_virgin": run["SR.parms$SR.S0"].number})
    heavier = None
    if run["WAA.mats$WAA.catch.all"]:
        # Its yield per recruit has the weights of the whole catch, even for the landed part.
        kept = times(run["WAA.mats$WAA.catch.all"].array, columns.get("landed_fraction", 1.0))
        heavier = tuple(ratio(kept, np.asarray(columns["weight"]), 0.0)[-1])
    return Assessment(
        program="ASAP",
        version=run["info$program"].text.upper().removeprefix("ASAP").strip() or None,
        output="biomass" if "maturity" in columns else "eggs",
        curve=_curve(run["SR.parms"]),
        years=(year, year),
        yield_per_weight=heavier,
        f=_reported_f(run, fbar, np.asarray(columns["f"])[-1]),
        yields="landings",
        points=points,
        at_bound=tuple(x for x in points if x in _POINTS and points[x] > 0.999 * _LARGEST_F),
    )


def _is_weighted(run: RValue) -> bool:
    return run["options$Freport.wtopt"].number > 1


def _reported_f(run: RValue, fbar: list[float], last: Floats) -> FDefinition | None:
    """A mean over ages. If weighted by numbers or biomass, the points have the last year's weights.

    With the last year's selection too, that is a fixed multiple of the plain mean.
    """
    if not (np.isfinite(fbar).all() and 1 <= fbar[0] <= fbar[1] <= len(last)):
        return None
    ages, scale = (int(fbar[0]), int(fbar[1])), 1.0
    if _is_weighted(run):
        scale = float(run["F.report"].numbers[-1:].sum() / last[ages[0] - 1 : ages[1]].mean())
    return FDefinition(kind="mean", ages=ages, scale=scale) if 0 < scale < np.inf else None


def _curve(parms: RValue) -> OwnCurve | None:
    """Beverton-Holt, in the last year's biology. With a steepness of 1 it is the mean."""
    steepness, r0, spr0 = (parms[f"SR.{name}"].number for name in ("steepness", "R0", "SPR0"))
    if not (steepness > 0.2 and r0 > 0 and spr0 > 0):
        return None
    if steepness >= 1:
        return OwnCurve(model="mean", r0=r0, spr0=spr0)
    return OwnCurve(model="beverton_holt", steepness=steepness, r0=r0, spr0=spr0)


def _stated(run: RValue, columns: dict[str, Floats | float]) -> list[Stated]:
    stated = [
        Stated("recruits", "recruits", run["SR.resids$recruits"].numbers),
        Stated("spr0", "s.per.r.vec", run["SR.annual.parms$s.per.r.vec"].numbers),
    ]
    if not _is_weighted(run):
        stated.append(Stated("f", "F.report", run["F.report"].numbers))
    if run["catch.pred"] and "landings_weight" in columns:
        landed = np.atleast_2d(run["catch.pred"].array).sum(0)
        stated.append(Stated("landings", "catch.pred", landed))
    return stated


def _catch(source: Source) -> dict[str, Floats | float]:
    """ASAP's catch is what was kept. Discards that die are apart, and each fleet has weights."""
    rates, weights = source.value["fleet.FAA"], source.value["WAA.mats"]
    fleets = [name.rpartition(".")[2] for name in rates.names if name.startswith("FAA.directed.")]
    parts = []
    for rate, weight in (("FAA.directed", "WAA.catch"), ("FAA.discarded", "WAA.discard")):
        if not fleets or not all(rates[f"{rate}.{x}"] and weights[f"{weight}.{x}"] for x in fleets):
            return (
                {"catch_weight": weights["WAA.catch.all"].array} if weights["WAA.catch.all"] else {}
            )
        f = np.stack([rates[f"{rate}.{fleet}"].array for fleet in fleets])
        mean = weighted(np.stack([weights[f"{weight}.{fleet}"].array for fleet in fleets]), f, 0)
        parts.append((f.sum(0), mean))
    (kept, landings), (lost, discards) = parts
    return caught(ratio(kept, kept + lost, 1.0), landings, discards)


FORMAT = Format(
    "ASAP's output",
    lambda source: (
        source.value["info$program"].text.upper().startswith("ASAP")
        or source.value.has("N.age", "WAA.mats")
    ),
    stock=_read,
    model=True,
)
OTHER_FILE = Format(
    "ASAP's input (.DAT) or printed report (.REP)",
    lambda source: re.match(
        rb"(?i)\s*(#\s*ASAP\s+VERSION|Age Structured Assessment Program)", source.head
    ),
    instead="give the .rdat file that the same run wrote",
)
