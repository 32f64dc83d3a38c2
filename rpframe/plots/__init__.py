"""Charts of the verbs' results. Each is also a method: `df.rp.plot.indices()`.

They are ordinary Altair charts, and Altair is loaded when the first is drawn.
"""

from rpframe.plots.fishing import contributions, equilibrium, per_recruit, reference_points
from rpframe.plots.futures import projection, risk
from rpframe.plots.history import indices, ratios, replacement, status
from rpframe.plots.kernel import cauchy
from rpframe.plots.maturity import ogives
from rpframe.plots.recruitment import residuals, skill, stock_recruit

__all__ = [
    "cauchy",
    "contributions",
    "equilibrium",
    "indices",
    "ogives",
    "per_recruit",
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
