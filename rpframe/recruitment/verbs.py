"""The verbs of `recruitment`. A name listed here is both `rp.<name>` and a method of `.rp`."""

from rpframe.recruitment.cauchy import cauchy_cdf, cauchy_curve, cauchy_predict, cauchy_test
from rpframe.recruitment.draws import bootstrap, posterior
from rpframe.recruitment.fit_sr import fit_sr
from rpframe.recruitment.landmarks import landmarks
from rpframe.recruitment.limits import limits
from rpframe.recruitment.predict import predict
from rpframe.recruitment.validation import cross_predict, cross_validate
from rpframe.recruitment.verdict import compare_indices
from rpframe.recruitment.views import glance, tidy

__all__ = [
    "bootstrap",
    "cauchy_cdf",
    "cauchy_curve",
    "cauchy_predict",
    "cauchy_test",
    "compare_indices",
    "cross_predict",
    "cross_validate",
    "fit_sr",
    "glance",
    "landmarks",
    "limits",
    "posterior",
    "predict",
    "tidy",
]
