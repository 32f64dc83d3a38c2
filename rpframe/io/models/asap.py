"""ASAP 3's .rdat file."""

import re

import numpy as np
import polars as pl

from rpframe.io.models.output import Output, axes_of, caught, needed, ratio, weighted
from rpframe.io.source import Format, Source
from rpframe.numerics.core.arrays import Floats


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
    return Output(
        "ASAP",
        *axes_of(source, "N.age", source.value["parms$styr"].number, 1),
        columns,
        source.value["SSB"].numbers,
        fbar=[options[f"Freport.age{end}"].number for end in ("min", "max")],
        notes=notes,
    ).table(source)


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
