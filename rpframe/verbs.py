"""Every verb. A name listed here is both `rp.<name>` and a method of `.rp` on tables."""

from rpframe import biology
from rpframe.biology import *  # noqa: F403
from rpframe.potential.indices import fsb, indices, ssb, tep
from rpframe.potential.replacement import replacement
from rpframe.potential.series import align
from rpframe.recruitment.cauchy import cauchy_cdf, cauchy_curve, cauchy_predict, cauchy_test
from rpframe.recruitment.fit import fit_sr
from rpframe.recruitment.predict import predict
from rpframe.recruitment.views import glance, tidy
from rpframe.tables.check import check
from rpframe.tables.prepare import prepare

__all__ = [
    "align",
    "cauchy_cdf",
    "cauchy_curve",
    "cauchy_predict",
    "cauchy_test",
    "check",
    "fit_sr",
    "fsb",
    "glance",
    "indices",
    "predict",
    "prepare",
    "replacement",
    "ssb",
    "tep",
    "tidy",
]
__all__ += biology.__all__
