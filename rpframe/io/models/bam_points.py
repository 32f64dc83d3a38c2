"""What a run of BAM concluded: its curve, its selection and its reference points."""

import math
import re
from collections.abc import Mapping

import numpy as np

from rpframe.io.conclusions import published
from rpframe.io.models.output import Output, ratio
from rpframe.io.r.values import RValue
from rpframe.numerics.core.arrays import Floats
from rpframe.tables.arguments import percent_label
from rpframe.tables.assessment import Assessment, FDefinition, OwnCurve

# By the ending of a name, such as `msy.klb`.
TONNES_IN = {"klb": 0.45359237, "mt": 1.0}
# Files have seven digits.
_SAME = 1e-5


def in_unit(part: RValue, name: str, units: Mapping[str, float]) -> Floats:
    """A quantity that runs give in one of several units, which ends its name; empty if absent."""
    found = (size * part[f"{name}.{end}"].array for end, size in units.items())
    return next((values for values in found if values.size), np.empty(0))


def concluded(run: RValue, output: Output, last: int, *, eggs: bool) -> Assessment:
    """The record of a run whose last year with F is at the place `last` of the output's years."""
    shape = len(output.years), len(output.ages)
    biology = {name: np.broadcast_to(x, shape)[last] for name, x in output.columns.items()}
    in_tonnes = output.units.get("weight") == "tonnes"
    points, recruits = _points(run, in_tonnes)
    total = run["sel.age$sel.v.wgted.tot"].numbers
    selected = total.shape == shape[1:] and total.max() > 0
    caveats = [] if selected else ["the file does not give the selection of its benchmarks"]
    if run["a.series$M"] and not np.allclose(run["a.series$M"].numbers, biology["m"], _SAME):
        caveats.append("its benchmarks use another M than the last year's")
    per_fish = (run["a.series$reprod"] or run["a.series$reprod.endyr"]).numbers
    factor = ratio(per_fish, biology["spawning_output"], 1.0)
    return Assessment(
        program="BAM",
        output="eggs" if eggs else "biomass",
        counts_males=_counts_males(biology, per_fish),
        curve=_curve(run),
        years=(output.years[last], output.years[last]),
        selectivity=tuple(total) if selected else None,
        yield_per_weight=_yield_per_weight(run, biology, total, in_tonnes) if selected else None,
        output_factor=None if np.allclose(factor, 1, _SAME) else tuple(factor),
        f=FDefinition(kind="apical", scale=1 / total.max() if selected else 1.0),
        yields="landings",
        points=points,
        point_recruits=recruits,
        status_year=output.years[last] if last + 1 < len(output.years) else None,
        limit_share=_limit_share(run["parms"], points),
        at_bound=_at_bound(run, points),
        caveats=tuple(caveats),
    )


def _counts_males(biology: dict[str, Floats], per_fish: Floats) -> bool:
    """Whether the fish change sex, and the output is the mature weight of both sexes."""
    if not {"sex_ratio", "maturity", "weight"} <= biology.keys():
        return False
    both = np.allclose(per_fish, biology["maturity"] * biology["weight"], rtol=0.01)
    return bool(both and np.ptp(biology["sex_ratio"]) > 0)


def _points(run: RValue, in_tonnes: bool) -> tuple[dict[str, float], dict[str, float]]:
    """The points, and the recruits of each SSB at a proxy F: in many runs, the years' mean."""
    parms = run["parms"]
    names = {
        "f_msy": "Fmsy",
        "potential_msy": "SSBmsy",
        "potential_virgin": "SSB0",
        "limit": "msst",
    }
    points = {ours: parms[theirs].number for ours, theirs in names.items()}
    if in_tonnes:
        points["msy"] = float(in_unit(parms, "msy", TONNES_IN)[:1].sum())
    given = {name: part[name].number for part in (parms, run["spr.brps"]) for name in part.names}
    labels = {name: name[1:] for name in given if re.fullmatch(r"F[1-9]\d", name)}
    if 0 < (level := given.get("SPR.proxy.level", 0)) < 1:
        labels["Fproxy"] = percent_label(level)
    elif same := [label for name, label in labels.items() if given[name] == given.get("Fproxy")]:
        labels["Fproxy"] = same[0]
    recruits = {}
    for name, label in labels.items():
        potential = f"potential_spr{label}"
        ours = {f"f_spr{label}": name, potential: f"SSB.{name}"}
        points |= {point: given[theirs] for point, theirs in ours.items() if theirs in given}
        if f"R.{name}" in given:
            recruits[potential] = given[f"R.{name}"]
    return published(points), published(recruits)


def _curve(run: RValue) -> OwnCurve | None:
    parms = run["parms"]
    form = next((form for form in ("BH", "Ricker", "Mean") if parms[f"{form}.biascorr"]), None)
    r0 = (parms[f"{form}.R0"] or parms["R0"]).number
    if form is None or not r0 > 0:
        return None
    steepness = parms[f"{form}.steep"].number
    if form == "Ricker":
        # BAM's parameter is the log of the compensation ratio.
        steepness = 0.2 * math.exp(0.8 * steepness)
    known = {"steepness": steepness, "spr0": parms["SSB0"].number / r0}
    known |= {"sigma": parms["R.sigma.par"].number, "rho": parms["R.autocorr"].number}
    return OwnCurve(
        model={"BH": "beverton_holt", "Ricker": "ricker", "Mean": "mean"}[form],
        r0=r0,
        bias_correction=parms[f"{form}.biascorr"].number,
        **{name: value for name, value in known.items() if math.isfinite(value)},
    )


def _yield_per_weight(
    run: RValue, biology: dict[str, Floats], total: Floats, in_tonnes: bool
) -> tuple[float, ...] | None:
    """The landed share of the dead fish, times the weight of landed fish over `weight`."""
    if "weight" not in biology:
        return None
    landed = (run["sel.age$sel.v.wgted.L"] or run["sel.age$sel.v.wgted.tot"]).numbers
    by_age = run["a.series"]
    name = next((name for name in by_age.names if re.search(r"wgted\.L\b", name)), None)
    heavier = ratio(by_age[name].numbers, biology["weight"], 1.0) if name else np.ones(len(total))
    if name and in_tonnes and (unit := name.rpartition(".")[2]) in TONNES_IN:
        heavier *= TONNES_IN[unit]
    else:
        # Other models name their units loosely. There is no MSY then, and Fmsy needs no unit.
        heavier /= 10 ** np.round(np.log10(np.median(heavier)))
    return tuple(ratio(landed, total, 0.0) * heavier)


def _limit_share(parms: RValue, points: dict[str, float]) -> tuple[str, float] | None:
    """The point of which the limit is a stated fraction, 1 − M, or else a whole per cent."""
    stated = [parms[name].number for name in parms.names if name.startswith("smsy2msst")]
    stated.append(1 - parms["M.constant"].number)
    limit = points.get("limit", math.nan)
    for share in (*stated, *(percent / 100 for percent in range(1, 101))):
        for name, value in points.items():
            if name.startswith("potential") and math.isclose(share * value, limit, rel_tol=_SAME):
                return name, share
    return None


def _at_bound(run: RValue, points: dict[str, float]) -> tuple[str, ...]:
    """BAM picks each F from a grid. One at the grid's end is no optimum, nor what goes with it."""
    bound = []
    for name, value in points.items():
        grid = run["eq.series$F.eq" if name == "f_msy" else "pr.series$F.spr"].numbers
        if name.startswith("f_") and grid.size and value >= grid.max() * (1 - _SAME):
            bound += [name, f"potential_{name[2:]}", *["msy"] * (name == "f_msy")]
    return tuple(name for name in bound if name in points)
