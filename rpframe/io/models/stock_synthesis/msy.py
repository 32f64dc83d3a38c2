"""What a run calls MSY. It may be set at a target, or be where a search stopped."""

import math
from collections.abc import Iterator

from rpframe.io.models.guard import POOLED
from rpframe.io.models.stock_synthesis.report import Report
from rpframe.tables.arguments import percent_label

# The parts of the profile that are at the biomass target (or at F0.1 in its place), and at MSY.
_TARGET_LOOP, _MSY_LOOP = "5", "6"
# Published values this near to each other are one value.
_SAME = 1e-5
# The search for MSY stays below this multiple of the biomass target's F.
_BOUND = 3


def _f(report: Report, point: str) -> float:
    return report.quantity(f"(?:annF|Fstd)_{point}")[0]


def _basis(report: Report) -> str:
    return report.setting(r"MSY_basis:_(\S+)") or ""


def _over_target(report: Report) -> float:
    """The fleets' effort at MSY over that at the biomass target; NaN if it is not printed."""
    at_msy, at_target = (report.profiled(loop, "fmult") for loop in (_MSY_LOOP, _TARGET_LOOP))
    return at_msy / at_target if at_target > 0 else math.nan


def proxy(report: Report, target: float | None) -> str | None:
    """The point at which MSY is set, if any. `target` is that of SPR.

    While steepness is held, a biomass target is the same share per recruit in every index.
    """
    basis = _basis(report)
    if basis and not basis.startswith("set"):
        return None

    def is_at(point: str) -> bool:
        return math.isclose(_f(report, "MSY"), _f(report, point), rel_tol=_SAME)

    if target and is_at("SPR(?:tgt)?"):
        return f"f_spr{percent_label(target)}"
    if (is_at("SPR(?:tgt)?") or is_at("Btgt")) and (share := report.quantity("SPR_MSY")[0]) < 1:
        return f"f_spr{percent_label(round(share, 4))}"
    if "F0.1" in basis or (_f(report, "F01") > 0 and abs(_over_target(report) - 1) < _SAME):
        return "f_01"
    return None


def caveats(report: Report) -> Iterator[str]:
    """What shows that an MSY with no proxy is not the top of the curve of dead catch."""
    basis = _basis(report)
    if basis.startswith("set"):
        yield "the model sets its MSY at a given F, and seeks no maximum"
    elif "retained" in basis:
        yield "the model's MSY is at the most landings or profit, and ours at the most dead catch"
    elif not report.pope and abs(_over_target(report) / _BOUND - 1) < POOLED:
        yield (
            f"the model's MSY is no maximum: its search stopped at its bound, {_BOUND} times the "
            "F of its biomass target"
        )
    elif f := _better_f(report):
        yield f"the model's MSY is no maximum: its own yield is higher at an F of {f:.3g}"


def _better_f(report: Report) -> float | None:
    """The F of the highest yield that the report prints, unless that is next to its Fmsy."""

    def at(point: str) -> tuple[float, float]:
        return report.quantity(f"(?:Dead_Catch|TotYield)_{point}")[0], _f(report, point)

    (msy, f_msy), others = at("MSY"), [at("SPR(?:tgt)?"), at("Btgt")]
    rows = report.profile
    if "bycatch" in rows.header and 1 in rows["bycatch"]:
        rows = rows.only(bycatch=["1"])
    if {"tot_catch", "f_report"} <= set(rows.header):
        others += zip(rows["tot_catch"], rows["f_report"], strict=True)
    f = max((pair for pair in others if pair[0] > msy), default=(msy, f_msy))[1]
    return f if abs(f - f_msy) > POOLED * f_msy else None
