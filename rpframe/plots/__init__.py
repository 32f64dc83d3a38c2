"""Charts of the verbs' results. Each is also a method: `df.rp.plot.indices()`.

They are ordinary Altair charts, and Altair is loaded when the first is drawn.
"""

from rpframe.plots.changes import benchmarks
from rpframe.plots.fishing import contributions, equilibrium, per_recruit
from rpframe.plots.futures import projection, risk
from rpframe.plots.history import depletion, indices, ratios, status
from rpframe.plots.kernel import cauchy
from rpframe.plots.maturity import ogives
from rpframe.plots.points import reference_points
from rpframe.plots.rates import productivity, replacement
from rpframe.plots.recruitment import residuals, stock_recruit
from rpframe.plots.scores import skill

__all__ = [
    "benchmarks",
    "cauchy",
    "contributions",
    "depletion",
    "equilibrium",
    "indices",
    "ogives",
    "per_recruit",
    "productivity",
    "projection",
    "ratios",
    "reference_points",
    "replacement",
    "residuals",
    "risk",
    "skill",
    "status",
    "stock_recruit",
]
