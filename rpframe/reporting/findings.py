"""Plain sentences, computed from the results, on whether the choice of index matters."""

from collections.abc import Iterable
from typing import NamedTuple

import polars as pl

from rpframe.plots.style import index_order
from rpframe.reporting.analysis import Analysis, typical

# A difference in Fmsy, or a share of years judged differently, above which the index matters.
MATTERS = 0.1


class Finding(NamedTuple):
    """A sentence about one `topic`, and whether the indices `differ` in it."""

    topic: str
    differ: bool
    sentence: str


def findings(analysis: Analysis) -> tuple[str, list[str]]:
    """The verdict, and the sentences behind it."""
    basis = analysis.points if analysis.years is None else analysis.years
    if basis is None:
        return "No index could be computed, so none can be compared.", []
    compared = index_order(basis["index"])
    if len(compared) == 1:
        return f"Only {compared[0]} could be computed, so there is no other index to compare.", []
    steps = _prediction, _fishing, _per_recruit, _status
    found = [each for step in steps if (each := step(analysis))]
    if differing := [each.topic for each in found if each.differ]:
        verdict = f"The choice of index matters here: it changes {_and(differing)}."
    elif found:
        topics = _and(each.topic for each in found)
        verdict = f"The choice between {_and(compared)} makes little difference to {topics}."
    else:
        verdict = "These data cannot show whether the choice of index matters."
    if (analysis.problems["severity"] == "error").any():
        verdict += " The data have errors, listed below: correct them before relying on this."
    drift = [] if analysis.ratios is None else _drift(analysis.ratios, analysis.base)
    return verdict, [*drift, *(each.sentence for each in found)]


def _and(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def _drift(ratios: pl.DataFrame, base: str) -> list[str]:
    spread = typical(ratios.filter(pl.col("index") != base), ["index"], "ratio_cv").drop_nulls()
    if not spread.height:
        return []
    index, cv = spread.sort("ratio_cv", maintain_order=True).row(-1)
    if cv < 0.001:
        return [f"Every index is a constant multiple of {base}."]
    return [
        f"{index} departs most from {base}: their ratio varies over the years by {cv:.1%} (CV)."
    ]


def _prediction(analysis: Analysis) -> Finding | None:
    if analysis.scores is None:
        return None
    columns = "rmse_log", "skill", "rmse_diff", "rmse_diff_se"
    scores = typical(analysis.scores.filter(model=analysis.model), ["index"], *columns).drop_nulls()
    if scores.height < 2:
        return None
    topic, under = "the prediction of recruits", f"Under {analysis.model}"
    if not (scores["skill"] > 0).any():
        text = f"{under}, no index predicts held-out recruits better than their mean does."
        return Finding(topic, False, text)
    best = scores.sort("rmse_diff", maintain_order=True).row(0, named=True)
    # The floor keeps rounding from separating indices that are multiples of each other.
    beaten = pl.col("rmse_diff") > pl.max_horizontal(2 * pl.col("rmse_diff_se"), 1e-6)
    worse = scores.filter(beaten, pl.col("index") != best["index"])["index"]
    error = f"RMSE of ln R {best['rmse_log']:.3f}"
    text = f"{under}, {best['index']} predicts held-out recruits best ({error})"
    if worse.is_empty():
        return Finding(topic, False, f"{text}, but no index is worse by two standard errors.")
    return Finding(topic, True, f"{text}, and beats {_and(worse)} by over two standard errors.")


def _fishing(analysis: Analysis) -> Finding | None:
    if analysis.points is None or "f_msy" not in analysis.points.columns:
        return None
    sound = analysis.points.filter(~pl.col("status").is_in(["boundary", "too_few", "failed"]))
    points = typical(sound, ["index", "model"], "f_msy").filter(pl.col("f_msy") > 0)
    own = points.filter(model=analysis.model)
    if own.height < 2:
        return None
    difference, span = _span(own, "f_msy")
    text = f"Under {analysis.model}, Fmsy {span}"
    crash = pl.col("f_msy") >= 0.999 * pl.col("f_crash")
    if sound.filter(crash, model=analysis.model).height:
        text += " It can lie at the F that crashes the stock, so it is no safe target."
    curves = points.filter(index=analysis.base)["f_msy"].sort()
    if len(curves) > 1:
        low, high = curves[0], curves[-1]
        text += f" Across the curves for {analysis.base} it runs from {low:.3g} to {high:.3g}."
    return Finding("Fmsy", difference > MATTERS, text)


def _per_recruit(analysis: Analysis) -> Finding | None:
    """Without a curve, the F that leaves 30% of the unfished potential still tells."""
    if analysis.points is None or "f_msy" in analysis.points.columns:
        return None
    points = typical(analysis.points, ["index"], "f_spr30").filter(pl.col("f_spr30") > 0)
    if points.height < 2:
        return None
    difference, text = _span(points, "f_spr30")
    return Finding("F30%", difference > MATTERS, f"The F that leaves 30% of the potential {text}")


def _span(points: pl.DataFrame, column: str) -> tuple[float, str]:
    """How far the largest value lies above the smallest, as a share and in words."""
    ordered = points.sort(column, maintain_order=True).select("index", column)
    (least, low), (most, high) = ordered.row(0), ordered.row(-1)
    share = high / low - 1
    return share, f"runs from {low:.3g} ({least}) to {high:.3g} ({most}), a rise of {share:.0%}."


def _status(analysis: Analysis) -> Finding | None:
    if analysis.status is None:
        return None
    judged = typical(analysis.status, ["index", "year"], "relative_potential").drop_nulls()
    count = judged["index"].n_unique()
    below = pl.col("relative_potential") < 1
    years = judged.group_by("year").agg(
        below=pl.col("index").filter(below), above=pl.col("index").filter(~below), n=pl.len()
    )
    years = years.filter(n=count).sort("year")
    if count < 2 or not years.height:
        return None
    split = years.filter(pl.col("below").list.len() > 0, pl.col("above").list.len() > 0).height
    year, under, over, _ = years.row(-1)
    text = (
        f"The indices disagree on whether the stock was below its limit in {split} of "
        f"{years.height} years. In {int(year)} "
    )
    if under and over:
        text += f"it is below by {_and(under)}, but not by {_and(over)}."
    else:
        text += f"it is {'below' if under else 'at or above'} the limit by {_and(under or over)}."
    return Finding(
        "the stock's status", bool(under and over) or split > MATTERS * years.height, text
    )
