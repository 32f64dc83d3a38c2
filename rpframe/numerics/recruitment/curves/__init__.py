"""The parametric stock-recruit curves. A new one is a subclass of Curve, listed here."""

from rpframe.numerics.recruitment.curves.base import Curve, Parameters
from rpframe.numerics.recruitment.curves.beverton_holt import BevertonHolt
from rpframe.numerics.recruitment.curves.deriso_schnute import DerisoSchnute
from rpframe.numerics.recruitment.curves.hockey_stick import HockeyStick
from rpframe.numerics.recruitment.curves.log_linear import Cushing, Mean, Ricker, SailaLorda
from rpframe.numerics.recruitment.curves.shepherd import Shepherd
from rpframe.numerics.recruitment.curves.steep import SteepCurve

CURVES: dict[str, Curve] = {
    "ricker": Ricker(),
    "beverton_holt": BevertonHolt(),
    "saila_lorda": SailaLorda(),
    "hockey_stick": HockeyStick(),
    "shepherd": Shepherd(),
    "deriso_schnute": DerisoSchnute(),
    "cushing": Cushing(),
    "mean": Mean(),
}
ALIASES = {alias: name for name, curve in CURVES.items() for alias in curve.aliases}

__all__ = ["ALIASES", "CURVES", "Curve", "HockeyStick", "Parameters", "SteepCurve"]
