"""The verbs of `projection`. A name listed here is both `rp.<name>` and a method of `.rp`."""

from rpframe.projection.advice import advice_points
from rpframe.projection.experiment import index_experiment
from rpframe.projection.forecast import forecast, forecast_paths
from rpframe.projection.hindcast import hindcast
from rpframe.projection.project import project
from rpframe.projection.simulate import simulate
from rpframe.projection.stochastic_points import stochastic_points

__all__ = [
    "advice_points",
    "forecast",
    "forecast_paths",
    "hindcast",
    "index_experiment",
    "project",
    "simulate",
    "stochastic_points",
]
