"""The verbs of `potential`. A name listed here is both `rp.<name>` and a method of `.rp`."""

from rpframe.potential.comparison import (
    index_correlations,
    index_ratios,
    productivity,
)
from rpframe.potential.indices import fsb, indices, ssb, tep
from rpframe.potential.mean_biology import mean_biology
from rpframe.potential.replacement import replacement
from rpframe.potential.series import align

__all__ = [
    "align",
    "fsb",
    "index_correlations",
    "index_ratios",
    "indices",
    "mean_biology",
    "productivity",
    "replacement",
    "ssb",
    "tep",
]
