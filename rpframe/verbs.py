"""Every verb. A name listed here is both `rp.<name>` and a method of `.rp` on tables."""

from rpframe import biology
from rpframe.biology import *  # noqa: F403
from rpframe.potential.comparison import (
    index_correlations,
    index_ratios,
    mean_biology,
    productivity,
)
from rpframe.potential.indices import fsb, indices, ssb, tep
from rpframe.potential.replacement import replacement
from rpframe.potential.series import align
from rpframe.recruitment.cauchy import cauchy_cdf, cauchy_curve, cauchy_predict, cauchy_test
from rpframe.recruitment.draws import bootstrap, posterior
from rpframe.recruitment.fit import fit_sr
from rpframe.recruitment.implications import landmarks, limits
from rpframe.recruitment.predict import predict
from rpframe.recruitment.validation import cross_predict, cross_validate
from rpframe.recruitment.views import glance, tidy
from rpframe.tables.check import check
from rpframe.tables.prepare import prepare

__all__ = [
    "align",
    "bootstrap",
    "cauchy_cdf",
    "cauchy_curve",
    "cauchy_predict",
    "cauchy_test",
    "check",
    "cross_predict",
    "cross_validate",
    "fit_sr",
    "fsb",
    "glance",
    "index_correlations",
    "index_ratios",
    "indices",
    "landmarks",
    "limits",
    "mean_biology",
    "posterior",
    "predict",
    "prepare",
    "productivity",
    "replacement",
    "ssb",
    "tep",
    "tidy",
]
__all__ += biology.__all__
