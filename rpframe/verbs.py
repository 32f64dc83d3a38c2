"""Every verb. A name listed here is both `rp.<name>` and a method of `.rp` on tables."""

from rpframe.biology.fitted import add_fitted
from rpframe.biology.gaps import fill_gaps
from rpframe.biology.lengths import to_length
from rpframe.biology.ogives import fit_ogive
from rpframe.biology.powers import fit_power
from rpframe.biology.rivard import january_weight
from rpframe.biology.sexes import combine_sexes
from rpframe.biology.stratified import age_length_key, proportion_at_age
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
from rpframe.reference.agreement import agreement, index_sensitivity, status_summary
from rpframe.reference.curves import contributions, equilibrium, per_recruit
from rpframe.reference.experiment import index_experiment
from rpframe.reference.forecast import forecast, forecast_paths
from rpframe.reference.points import reference_points
from rpframe.reference.projection import project
from rpframe.reference.status import status
from rpframe.reference.stochastic import simulate, stochastic_points
from rpframe.reference.summary import summarise_draws
from rpframe.tables.check import check
from rpframe.tables.prepare import prepare

__all__ = [
    "add_fitted",
    "age_length_key",
    "agreement",
    "align",
    "bootstrap",
    "cauchy_cdf",
    "cauchy_curve",
    "cauchy_predict",
    "cauchy_test",
    "check",
    "combine_sexes",
    "contributions",
    "cross_predict",
    "cross_validate",
    "equilibrium",
    "fill_gaps",
    "fit_ogive",
    "fit_power",
    "fit_sr",
    "forecast",
    "forecast_paths",
    "fsb",
    "glance",
    "index_correlations",
    "index_experiment",
    "index_ratios",
    "index_sensitivity",
    "indices",
    "january_weight",
    "landmarks",
    "limits",
    "mean_biology",
    "per_recruit",
    "posterior",
    "predict",
    "prepare",
    "productivity",
    "project",
    "proportion_at_age",
    "reference_points",
    "replacement",
    "simulate",
    "ssb",
    "status",
    "status_summary",
    "stochastic_points",
    "summarise_draws",
    "tep",
    "tidy",
    "to_length",
]
