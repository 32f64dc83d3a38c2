"""The verbs of `projection`. A name listed here is both `rp.<name>` and a method of `.rp`."""

from rpframe.projection.advice import advice_points
from rpframe.projection.experiment import index_experiment
from rpframe.projection.forecast import forecast, forecast_paths
from rpframe.projection.project import project
from rpframe.projection.stochastic import simulate, stochastic_points

__all__ = [
    "advice_points",
    "forecast",
    "forecast_paths",
    "index_experiment",
    "project",
    "simulate",
    "stochastic_points",
]
