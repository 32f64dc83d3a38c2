"""What a fit implies: the landmarks of a domed curve, and limits that need only the series."""

from rpframe.recruitment.landmarks import landmarks
from rpframe.recruitment.limits import limits

__all__ = ["landmarks", "limits"]
