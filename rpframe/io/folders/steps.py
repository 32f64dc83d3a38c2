"""From half years or quarters to years."""

from dataclasses import replace

import polars as pl

from rpframe.io.matrix import Matrix
from rpframe.io.names import COUNTS
from rpframe.tables.errors import warn

_CELL = ["year", "age"]
# The numbers by which each step's value counts towards the year's.
_WEIGHTS = {"catch_weight": "catch_n", "landed": "catch_n", "landings_weight": "landings_n"}
_WEIGHTS |= {"discards_weight": "discards_n"}


def yearly(matrices: dict[str, Matrix]) -> dict[str, Matrix]:
    """Numbers and biology are those of the first step. Catches and mortality add up."""
    stepped = {c: m.cells.sort("step") for c, m in matrices.items() if "step" in m.cells.columns}
    if not stepped:
        return matrices
    value = pl.col("value")
    total = pl.when(value.null_count() == 0).then(value.sum())
    steps = max(cells["step"].n_unique() for cells in stepped.values())
    per_year = _rates_are_yearly(stepped, steps)
    matrices = dict(matrices)
    for column, cells in stepped.items():
        if column == "n":
            # Recruits may arrive after the first step.
            whole = value.filter(value > 0).first().fill_null(value.first())
        elif column in ("m", "f"):
            whole = total / (steps if per_year else 1)
        elif column in COUNTS:
            whole = total
        elif column in _WEIGHTS:
            whole = value.mean()
            if (counts := stepped.get(_WEIGHTS[column])) is not None:
                cells = cells.join(counts.rename({"value": "n"}), [*_CELL, "step"], "left")
                n = pl.col("n").filter(value.is_not_null()).sum()
                whole = pl.when(n > 0).then((value * pl.col("n")).sum() / n).otherwise(whole)
        else:
            whole = value.first()
        cells = cells.group_by(_CELL).agg(whole.alias("value"))
        matrices[column] = replace(matrices[column], cells=cells)
    rates = "averaged" if per_year else "summed"
    warn(
        "steps",
        f"{matrices[next(iter(stepped))].name} has {steps} steps a year; numbers and biology are "
        f"those of the first, catches were summed and mortality was {rates}",
    )
    return matrices


def _rates_are_yearly(stepped: dict[str, pl.DataFrame], steps: int) -> bool:
    """Whether the fall in numbers between steps shows rates per year, not per step."""
    if not {"n", "m", "f"} <= stepped.keys():
        return False
    n, m, f = (stepped[column].rename({"value": column}) for column in ("n", "m", "f"))
    cells = n.join(m, [*_CELL, "step"]).join(f, [*_CELL, "step"]).sort("step")
    fall = (pl.col("n") / pl.col("n").shift(-1).over(_CELL)).log() / (pl.col("m") + pl.col("f"))
    shares = cells.select(fall).to_series()
    share = shares.filter(shares.is_finite()).median()
    return isinstance(share, float) and abs(share - 1 / steps) < abs(share - 1)
