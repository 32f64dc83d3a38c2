"""What a Stock Synthesis run concluded: its curve, its F, its benchmark years and its points."""

import math
import re
from collections.abc import Iterator

import numpy as np

from rpframe.io.models.output import Output, ratio
from rpframe.io.models.stock_synthesis import benchmark, biology, fishing, msy
from rpframe.io.models.stock_synthesis.population import Morphs
from rpframe.io.models.stock_synthesis.recruits import Settlement
from rpframe.io.models.stock_synthesis.report import BYCATCH, Report
from rpframe.numerics.core.arrays import Floats
from rpframe.tables.arguments import percent_label
from rpframe.tables.assessment import Assessment, FDefinition, OwnCurve

# By the number of the function. The sixth is flat above the unfished stock, where no point lies.
_CURVES = {2: "ricker", 3: "beverton_holt", 4: "mean", 6: "beverton_holt"}
_CURVES |= {5: "hockey stick", 7: "survival", 8: "Shepherd", 9: "Ricker power"}
# Each point's labels, of the newer and the older versions. `{}` is the SPR target.
_POINTS = {
    "f_msy": "(?:annF|Fstd)_MSY",
    "f_spr{}": "(?:annF|Fstd)_SPR(?:tgt)?",
    "msy": "(?:Dead_Catch|TotYield)_MSY",
    "potential_msy": "SSB_MSY",
    "potential_spr{}": "SSB_SPR(?:tgt)?",
    "potential_virgin": "SSB_unfished",
}
# The part of the profile that is at the SPR target.
_SPR_LOOP = "4"
# Benchmark biology further than this from the table's could move a point by what counts as a miss.
_OTHER_BIOLOGY = 0.01
# Less than this share of the unfished stock is lost in a report's six digits.
_TRACE = 1e-6


def assessment(
    report: Report, fish: Morphs, young: Settlement, output: Output, counts_males: bool
) -> Assessment:
    """The record of a run whose table is `output`."""
    curve = _curve(report)
    target = _spr_target(report, curve)
    found = {
        point.format(percent_label(target or 0)): report.quantity(label)
        for point, label in _POINTS.items()
        if target or "{}" not in point
    }
    # An SPR target may leave no stock at all, which is printed as a trace of one.
    trace = _TRACE * np.nan_to_num(found["potential_virgin"][0])
    found = {k: pair for k, pair in found.items() if pair[0] > trace * k.startswith("potential")}
    selection = benchmark.selection_years(report, fish)
    years, apart = benchmark.biology_years(report, fish, selection)
    fishery = benchmark.fishery(report, fish, young)
    f = fishing.definition(report, fish, young, output, selection, fishery)
    per_weight = None
    if fishery and "weight" in output.columns:
        chosen = np.isin(output.years, range(years[0], years[1] + 1))
        weight = np.asarray(output.columns["weight"])[..., chosen, :].mean(-2)
        # Age 0 may be caught, yet have no weight in the stock. It keeps the table's catch weight.
        per_weight = _printed(ratio(fishery.yields, weight))
    proxy = msy.proxy(report, target)
    return Assessment(
        program=output.model,
        version=_version(report),
        output=biology.output_kind(report, output),
        counts_males=counts_males,
        curve=curve,
        years=years,
        selection_years=selection if selection != years else None,
        selectivity=_printed(fishery.f) if fishery else None,
        yield_per_weight=per_weight,
        f=f,
        yields="catch",
        points={point: value for point, (value, _) in found.items()},
        errors={point: error for point, (_, error) in found.items() if 0 < error < math.inf},
        caveats=tuple(_caveats(report, fish, f, apart, fishery is not None)),
        msy_caveats=() if proxy else tuple(msy.caveats(report)),
        msy_proxy=proxy,
    )


def notes(report: Report) -> Iterator[str]:
    """What a reader who knows the report's own figures might take for a fault."""
    virgin, unfished = (report.quantity(x)[0] for x in ("(?:SSB|SPB)_Virgin", "SSB_unfished"))
    if abs(unfished / virgin - 1) > _OTHER_BIOLOGY:
        yield (
            f"`potential_virgin` is the report's SSB_unfished, under the benchmarks' biology and "
            f"curve. It is {unfished / virgin:.3g} times SSB_Virgin, by which the report may "
            "divide for depletion."
        )


def _printed(values: Floats) -> tuple[float, ...]:
    """With no more digits than the report has, since the record stands on every row."""
    return tuple(float(f"{value:.6g}") for value in values.ravel())


def _version(report: Report) -> str | None:
    found = re.match(r"\s*(?:#|SS-)V(3\.\d+(?:[A-Za-z]|(?:\.\d+)*))", report.text)
    return found[1] if found else None


def _curve(report: Report) -> OwnCurve | None:
    """Equilibria have no bias correction."""
    function = re.search(r"Function: (\d+)|\n(\d+) # SR_Function", report.after("SPAWN_RECRUIT"))
    virgin, r0 = report.quantity("(?:SSB|SPB)_Virgin")[0], report.quantity("Recr_Virgin")[0]
    if not function or not (virgin > 0 and r0 > 0):
        return None
    number = int(function[1] or function[2])
    model = _CURVES.get(number, f"Stock Synthesis's function {number}")
    steepness = report.parameter(r"SR_(?:\S*steep|Ricker)")
    if model == "ricker":
        # Its parameter is the log of the rise in recruits per spawner, from virgin to no spawners.
        steepness = float(0.2 * np.exp(0.8 * steepness))
    unfished = report.quantity("Recr_unfished")[0]
    return OwnCurve(
        model=model,
        steepness=_known(steepness) if model != "mean" else None,
        r0=unfished if unfished > 0 else r0,
        spr0=virgin / r0,
        sigma=_known(report.parameter("SR_sigmaR")),
        rho=_known(report.parameter("SR_autocorr")),
    )


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _spr_target(report: Report, curve: OwnCurve | None) -> float | None:
    """The share of unfished output per recruit that the model's F at SPR leaves.

    Labels round it to a whole percent, and are not always there. The profile over F has it, and so
    does the curve, from the depletion at that F.
    """
    label = report.setting(r"(?:SPR|F)_\w*basis:.*(?:SPR_|\(F)(\d+(?:\.\d+)?)%")
    left = report.quantity("SSB_SPR(?:tgt)?")[0] / report.quantity("SSB_unfished")[0]
    model, h = (curve.model, curve.steepness) if curve else (None, None)
    share = left if model == "mean" else math.nan
    if h and h > 0 and model == "beverton_holt":
        share = (left * (5 * h - 1) + 1 - h) / (4 * h)
    elif h and h > 0 and model == "ricker":
        share = (5 * h) ** (1.25 * (left - 1))
    if math.isnan(share):
        share = report.profiled(_SPR_LOOP, "spr")
    if label and not (left > 0 and abs(100 * share - float(label)) < 0.5):
        return float(label) / 100
    return round(share, 3) if 0 < left < 1 and 0 < share < 1 else None


def _caveats(
    report: Report, fish: Morphs, f: FDefinition | None, apart: float, selected: bool
) -> Iterator[str]:
    """Why a yearly life in one area may miss the model's points; the likeliest first."""
    if f is None:
        yield "the table cannot give the F that the model reports"
    if BYCATCH in report.fleet_types.values():
        yield "the model may hold its bycatch fleets' F fixed, or leave their catch out of MSY"
    if apart > _OTHER_BIOLOGY:
        yield "the benchmarks' biology is not the mean of any years of the table"
    if not selected:
        yield "the report omits the benchmarks' selectivity, so we took the mean of their years"
    if mixed := fish.mixture():
        yield f"the model follows its {mixed} apart, and the table pools them"
    if len(fish.seasons) > 1:
        yield "the model fishes by season, and the table by year"
    if report.pope:
        yield "the model takes its catch at mid-year (Pope's approximation)"
